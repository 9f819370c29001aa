import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from polefit_sk import (
    Drude,
    ModelComparison,
    RationalSusceptibility,
    load_material,
    metrics,
    plotting,
)
from polefit_sk.model_selection import InterleavedKFold
from polefit_sk.preprocessing import MaskOutliers


@pytest.fixture
def ax():
    figure = Figure(figsize=(6.4, 6.8), layout="constrained")
    yield figure.subplots()
    figure.savefig(io.BytesIO(), format="png")
    for legend in filter(None, (axes.get_legend() for axes in figure.axes)):
        assert all(figure.bbox.contains(*corner) for corner in legend.get_window_extent().corners())


def drawn(axes):
    return {line.get_label(): line.get_xydata().T for line in axes.lines}


@pytest.mark.parametrize(
    ("quantity", "axis", "first_row", "label"),
    [
        ("nk", None, (1.937, 0.92, 13.78), "Wavelength (µm)"),
        ("epsilon", "energy", (0.64, -189.04, 25.355), "Photon energy (eV)"),
        ("chi", "omega", (0.9725, -190.04, 25.355), "$\\omega$ ($10^{15}$ rad/s)"),
    ],
)
def test_data_and_model_in_each_quantity(gold, ax, quantity, axis, first_row, label):
    physics = gold.chi.conj()
    fit = RationalSusceptibility(J_p=3).fit(physics)
    display = plotting.FitDisplay.from_estimator(fit, physics, quantity=quantity, axis=axis, ax=ax)
    real, loss, errors = display.axes_
    for name, tolerance in (("data", 1e-3), ("model", 0.01)):
        assert (*drawn(real)[name][:, 0], drawn(loss)[name][1, 0]) == pytest.approx(
            first_row, rel=tolerance
        )
    assert errors.lines[0].get_ydata().max() == pytest.approx(100 * fit.error_pointwise_)
    assert errors.get_xlabel() == label


def test_masked_rows_and_the_model_beyond_its_band(silicon, ax):
    silicon.chi[30] *= 1.3
    pipe = make_pipeline(MaskOutliers(), RationalSusceptibility(J_p=4)).fit(silicon)
    lines = drawn(plotting.FitDisplay.from_estimator(pipe, silicon, extend=2, ax=ax).axes_[0])
    assert lines["masked"][0] == pytest.approx([0.7])
    assert lines["model"][0, [0, -1]] == pytest.approx([2, 0.125])


def test_wide_data_get_logarithmic_axes(ax):
    data = load_material("main/Al/Ordal")
    real, loss, _ = plotting.FitDisplay.from_estimator(Drude().fit(data), data, ax=ax).axes_
    assert (real.get_xscale(), loss.get_yscale()) == ("log", "log")


def test_bare_frequencies_are_drawn_as_given(ax):
    fit = Drude().fit([1, 2], [-9 + 1j, -2 + 0.1j])
    with pytest.raises(ValueError, match="needs the unit"):
        plotting.FitDisplay.from_estimator(fit, [1, 2], [-9 + 1j, -2], axis="energy", ax=ax)
    display = plotting.FitDisplay.from_estimator(fit, [1, 2], [-9 + 1j, -2], ax=ax)
    assert drawn(display.axes_[0])["data"].tolist() == [[1, 2], [-8, -1]]


def test_a_comparison_shows_every_name_as_text(gold, ax):
    names = ["_hidden", "costs $5^^ or $6", "a long name for a Drude model"]
    comparison = ModelComparison(dict.fromkeys(names, Drude()), cv=None).fit(gold)
    display = plotting.ComparisonDisplay.from_estimator(comparison, gold, ax=ax)
    assert len(display.axes_[0].get_legend().texts) == 4


def test_poles_and_zeros(silicon, ax):
    fit = RationalSusceptibility(J_p=2).fit(silicon)
    lines = drawn(plotting.PoleZeroDisplay.from_estimator(fit, ax=ax).ax_)
    np.testing.assert_allclose([1e15, 1e15j] @ lines["poles"], fit.poles_)
    np.testing.assert_allclose(fit.model_.chi([1e15, 1e15j] @ lines["zeros"]), 0, atol=1e-9)


def test_error_against_J(silicon, ax):
    paper = RationalSusceptibility(J_p=4, method="paper")
    lines = drawn(
        plotting.ErrorCurveDisplay.from_estimator(paper, silicon, values=[5, 6], ax=ax).ax_
    )
    assert (lines["2-norm"][1, 1], lines["$\\infty$-norm"][1, 1]) == pytest.approx(
        (1.08, 3.08), abs=0.01
    )


@pytest.mark.must_warn("unphysical")
def test_the_heat_map_of_a_stock_search(silicon, ax):
    search = GridSearchCV(
        RationalSusceptibility(method="paper"),
        {"J": [6, 2, 4], "J_p": [2, 4]},
        scoring={"2": metrics.scorer_2, "inf": metrics.scorer_inf},
        refit="inf",
        cv=InterleavedKFold(),
    ).fit(silicon.chi)
    cells = plotting.SearchDisplay.from_estimator(search, ax=ax).ax_.images[0].get_array()
    assert cells.shape == (2, 3)
    assert cells[1, 2] == pytest.approx(-100 * search.cv_results_["mean_test_inf"][1])
