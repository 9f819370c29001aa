"""Ordinary uses of the estimators in which an answer could easily mislead."""

import inspect
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import reproduce_paper
from sklearn.model_selection import GridSearchCV

from polefit_sk import (
    CriticalPoints,
    DrudeLorentz,
    Lorentz,
    RationalSusceptibility,
    batch,
    export,
    fit_for,
    fit_many,
    load_material,
)
from polefit_sk.exceptions import FitWarning
from polefit_sk.model_selection import InterleavedKFold

OMEGA = np.arange(300.0, 600, 4)


def line(width, centre=401):
    return 2 + 3 * centre**2 / (centre**2 - OMEGA**2 - 1j * width * OMEGA)


@pytest.mark.parametrize(
    "hold",
    [
        {"bounds": {"damping": (0.01, 10)}},
        {"bounds": {"damping": (0, None)}},
        {"start": {"damping": 1, "resonance_frequency": 401, "strength": 3}},
        {"start": {"damping": 1.5}},
    ],
)
@pytest.mark.parametrize(("width", "centre"), [(1, 401), (1.9, 401), (0.1, 402.3), (0.3, 400.1)])
def test_the_users_bounds_or_start_replace_the_least_width(hold, width, centre):
    fit = Lorentz(1, **hold).fit(OMEGA, line(width, centre))
    found = [each.item() for each in fit.parameters_.values()]
    assert found == pytest.approx([3, 3, centre, width], rel=1e-6)


def test_without_them_the_warning_names_that_width():
    with pytest.warns(FitWarning, match=r"width of 2, .* bounds=\{'damping': \(0, None\)\}"):
        Lorentz(1).fit(OMEGA, line(1))


def test_the_command_has_that_advice_as_a_flag(polefit, tmp_path):
    rows = np.c_[OMEGA, line(1).real + 1, line(1).imag]
    np.savetxt(tmp_path / "line.csv", rows, delimiter=",", header="cm-1,eps1,eps2", comments="")
    command = "fit line.csv --family lorentz --terms 1 --table-unit 1/cm"
    with warnings.catch_warnings(action="always"):
        assert "--bounds damping=0:" in " ".join(polefit(command).err.split())
    assert not polefit(f"{command} --bounds damping=0:").err


@pytest.mark.ignores("inaccurate")
@pytest.mark.parametrize("estimator", [Lorentz(1), RationalSusceptibility(J_p=1)])
def test_no_error_is_ok_while_the_least_width_spoils_the_fit(estimator):
    fit = estimator.fit(OMEGA, line(1.9))
    assert "least width" in fit.std_caveat_
    assert "ok" not in fit.poles_status_
    if hasattr(fit, "parameters_"):
        assert fit.parameters_status_.eps_inf == "on a bound"


def test_a_batch_has_the_caveat_and_the_status_of_each_parameter(tmp_path):
    data, estimator = load_material("main/VO2/Oguntoye-20C"), DrudeLorentz(3, weighting="relative")
    with warnings.catch_warnings(action="ignore"):
        fits = fit_many(estimator, {"cold": data, "empty": ([], [])})
        alone = estimator.fit(data)
    batch.save_fits(fits, tmp_path / "fits.nc")
    for each in fits, batch.load_fits(tmp_path / "fits.nc"):
        assert each.std_caveat.values.tolist() == [alone.std_caveat_, ""]
        for name, status in alone.parameters_status_.items():
            np.testing.assert_array_equal(each[f"{name}_status"].sel(spectrum="cold"), status)


@pytest.fixture
def arrays(gold):
    return gold.omega.values / 1e15, gold.chi.values


def test_a_score_beyond_the_band_warns_and_its_advice_works(arrays):
    grid = {"J": [2, 4, 6, 8], "J_p": [2, 3, 4]}
    with pytest.warns(FitWarning, match="measures extrapolation.*InterleavedKFold"):
        GridSearchCV(RationalSusceptibility(), grid).fit(*arrays)
    search = GridSearchCV(RationalSusceptibility(), grid, cv=InterleavedKFold()).fit(*arrays)
    assert search.best_score_ > -0.03


def test_a_search_in_the_papers_norm_says_nothing_of_layers(arrays, polefit):
    paper, grid = RationalSusceptibility(method="paper"), {"J": [4, 6, 8, 10], "J_p": [2, 3, 4]}
    with warnings.catch_warnings(record=True, action="always") as caught:
        GridSearchCV(paper, grid, cv=InterleavedKFold()).fit(*arrays)
    assert all(str(each.message).startswith("The model is not") for each in caught)

    fit = RationalSusceptibility(J_p=3).fit(load_material("main/Si/Green-2008"))
    assert "absorptance is off" in fit.diagnoses_[0].message
    assert "absorptance is off" in " ".join(export.pole_table(fit).replace("#", "").split())
    with warnings.catch_warnings(action="always"):
        printed = polefit("fit main/Si/Green-2008 --J-p 3").err
    assert "absorptance is off" in " ".join(printed.split())


@pytest.mark.parametrize("estimator", [RationalSusceptibility(J_p=3), DrudeLorentz()])
def test_wavelengths_in_the_place_of_omega_are_named(gold, estimator):
    with pytest.warns(FitWarning, match="seems to hold wavelengths"):
        estimator.fit(gold.wavelength.values, gold.chi.values)


def test_a_weak_line_is_found_as_the_docstring_says():
    omega, noise = np.linspace(300, 500, 801), np.random.default_rng(0).normal(0, 1e-3, (801, 2))
    lines = (a * w**2 / (w**2 - omega**2 - 8j * omega) for a, w in ((3, 400), (0.03, 430)))
    chi = sum(lines) + noise @ [1, 1j]
    assert "stops at an error of 1 %" in " ".join(RationalSusceptibility.__doc__.split())
    with warnings.catch_warnings(action="ignore"):
        assert RationalSusceptibility().fit(omega, chi).J_p_ == 1
    assert RationalSusceptibility(tol=1e-3).fit(omega, chi).J_p_ == 2


def test_an_export_says_when_it_gives_up_the_gvd_and_how_to_keep_it():
    def fitted(**options):
        fit = fit_for("meep", "main/SiO2/Malitson", band="1.2-1.7um", **options)
        text = " ".join(export.meep_source(fit, medium_only=True).replace("#", "").split())
        return fit.model_.gvd(1.25, unit="um"), text

    assert "and the GVD have paid for that. To keep them, use weighting='relative'" in fitted()[1]
    gvd, text = fitted(weighting="relative")
    assert gvd == pytest.approx(1.9, abs=0.4)
    assert "GVD" not in text


def test_the_gallery_names_the_orders_at_which_silicons_error_rises(silicon):
    with warnings.catch_warnings(action="ignore"):
        fits = [RationalSusceptibility(J, J, method="paper").fit(silicon) for J in range(1, 11)]
    rising = np.flatnonzero(np.diff([fit.error_2_ for fit in fits]) > 0) + 2
    assert "rises at J = {}, {}, {} and {}".format(*rising) in inspect.getsource(reproduce_paper)


def test_each_family_says_which_width_its_damping_is():
    omega = np.linspace(90, 110, 400)
    chi = 1e4 / (1e4 - omega**2 - 2j * omega)  # its loss is 2 wide at half its height
    for family, word, damping in (Lorentz(1), "full", 2), (CriticalPoints(1, False), "half", 1):
        assert family.fit(omega, chi).parameters_.damping.item() == pytest.approx(damping)
        assert f"{word} width" in family.__doc__


@pytest.mark.ignores("misfit", "inaccurate")
def test_the_manual_scales_the_errors_of_poles_part_by_part(gold):
    page = (Path(__file__).parents[2] / "docs/trust.md").read_text("utf-8")
    (expression,) = re.findall(r"print\((fit.poles_std_.real.*?)\)", page)
    fit = RationalSusceptibility(J_p=4).fit(gold)
    assert np.isinf(fit.poles_std_).any()
    assert not np.isnan(eval(expression)).any()
