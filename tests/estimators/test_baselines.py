from xml.etree import ElementTree

import numpy as np
import pytest
from oracles import EV, is_exactly_passive
from sklearn.pipeline import make_pipeline

from polefit_sk import (
    CriticalPoints,
    Debye,
    Drude,
    DrudeLorentz,
    Lorentz,
    ModelComparison,
    RationalSusceptibility,
    load_material,
    make_spectrum,
    published,
)
from polefit_sk.exceptions import FitWarning
from polefit_sk.preprocessing import MaskNonFinite

AU, SI, GAAS = "main/Au/Johnson", "main/Si/Green-1995", "main/GaAs/Jellison"


def textbook_epsilon(parameters, omega):
    """Rebuild ε, for e^{−iωt}, from the formulas in the docstrings."""
    p = {name: value.values for name, value in parameters.items()}
    w, epsilon = omega[:, None], p["eps_inf"]
    if "plasma_frequency" in p:
        epsilon = epsilon - p["plasma_frequency"] ** 2 / (
            omega**2 + 1j * p["drude_damping"] * omega
        )
    if "relaxation_time" in p:
        return epsilon + np.sum(p["strength"] / (1 - 1j * w * p["relaxation_time"]), axis=1)
    if "strength" not in p:
        return epsilon
    size, w0, gamma = p["strength"], p["resonance_frequency"], p["damping"]
    if "phase" in p:
        turn = np.exp(1j * p["phase"])
        terms = size * w0 * (turn / (w0 - w - 1j * gamma) + 1 / turn / (w0 + w + 1j * gamma))
    else:
        terms = size * w0**2 / (w0**2 - w**2 - 1j * gamma * w)
    return epsilon + terms.sum(axis=1)


@pytest.mark.parametrize(
    ("key", "estimator", "best_known"),
    [
        (AU, Drude(), 12.61),
        (AU, DrudeLorentz(1), 3.847),
        (AU, DrudeLorentz(2), 3.279),
        (AU, DrudeLorentz(3), 2.918),
        (AU, CriticalPoints(2), 1.033),
        (AU, Lorentz(4, signed=True), 1.094),
        (SI, Lorentz(2), 14.56),
        (SI, Lorentz(4), 13.31),
        (SI, CriticalPoints(2, drude=False), 5.597),
        (SI, Lorentz(6, signed=True), 0.810),
        (GAAS, Lorentz(6, signed=True), 1.437),
    ],
    ids=str,
)
@pytest.mark.ignores("inaccurate")
def test_textbook_parameters_reach_the_best_known_error(key, estimator, best_known):
    data = load_material(key)
    parameters = estimator.fit(data).parameters_
    chi = textbook_epsilon(parameters, data.omega.values).conj() - 1
    np.testing.assert_allclose(chi, estimator.predict(data), rtol=1e-8)
    assert 100 * np.linalg.norm(chi - data.chi) / np.linalg.norm(data.chi) <= 1.03 * best_known
    assert is_exactly_passive(estimator.model_)
    assert all(value.attrs["units"] for value in parameters.values())
    if not getattr(estimator, "signed", False):
        assert all((value >= 0).all() for name, value in parameters.items() if name != "phase")


# The last oscillator lies far above the table, whose rounding to five digits hides it from
# uniform weights.
@pytest.mark.parametrize(("weighting", "terms"), [("uniform", 4), ("relative", 5)])
def test_rakics_parameters_come_back(weighting, terms):
    found = DrudeLorentz(5, weighting=weighting).fit(load_material("main/Au/Rakic-LD")).parameters_
    f = found.strength * (found.resonance_frequency / (9.03 * EV)) ** 2
    ours = np.array([f, found.resonance_frequency / EV, found.damping / EV])
    published_values = [
        [0.024, 0.010, 0.071, 0.601, 4.384],
        [0.415, 0.830, 2.969, 4.304, 13.32],
        [0.241, 0.345, 0.870, 2.494, 2.214],
    ]
    np.testing.assert_allclose(ours[:, :terms], np.array(published_values)[:, :terms], rtol=3e-3)
    assert (found.plasma_frequency / (9.03 * EV)) ** 2 == pytest.approx(0.760, rel=1e-3)
    assert found.drude_damping / EV == pytest.approx(0.053, rel=1e-3)


def test_an_oscillator_that_is_not_needed_has_no_strength_and_is_not_counted():
    omega = np.linspace(1, 5, 40)
    fit = Lorentz(3).fit(omega, 18 / (9 - omega**2 - 0.2j * omega))
    assert sorted(fit.parameters_.strength.values) == [0, 0, pytest.approx(2)]
    assert (fit.poles_.size, fit.n_parameters_) == (2, 4)


def test_drude_through_one_point():
    found = Drude(eps_inf=1).fit([1 / 0.5], [-10.811 + 0.3126j]).parameters_
    assert found.plasma_frequency == pytest.approx(6.57877, abs=1e-5)
    assert found.drude_damping == pytest.approx(0.057830, abs=1e-6)


def test_relaxation_times_are_in_seconds_over_many_decades():
    hertz = np.append(0, np.geomspace(1, 1e11, 100))
    epsilon = 3 + 70 / (1 - 2j * np.pi * hertz * 8e-11) + 900 / (1 - 2j * np.pi * hertz * 1e-3)
    found = Debye(2).fit(make_spectrum(frequency=hertz, unit="Hz", epsilon=epsilon)).parameters_
    np.testing.assert_allclose(found.relaxation_time, [1e-3, 8e-11], rtol=1e-6)
    np.testing.assert_allclose(found.strength, [900, 70], rtol=1e-6)


@pytest.mark.must_warn("inaccurate")
def test_a_drude_term_cannot_match_a_static_row():
    with pytest.warns(FitWarning, match="infinite on the row at ω = 0"):
        fit = DrudeLorentz(1).fit([0, 1, 2], [3, 4 - 1j, 1 - 3j])
    assert np.isfinite(fit.predict([0])).all()


@pytest.mark.parametrize("family", [Drude, Lorentz, DrudeLorentz, CriticalPoints, Debye])
@pytest.mark.ignores("inaccurate")
def test_every_family_takes_the_shared_options(gold, family):
    weight = (np.arange(49) > 9).astype(float)
    weighted = family(norm="inf").fit(gold, sample_weight=weight)
    assert weighted.model_ == family(norm="inf").fit(gold.isel(omega=slice(10, None))).model_
    assert weighted.error_inf_ <= family(n_restarts=1).fit(gold, sample_weight=weight).error_inf_


@pytest.mark.parametrize(
    ("key", "model", "theirs", "J", "J_p", "ours"),
    [
        (AU, published.barchiesi_grosges_gold(), (9.97, 6.64), 8, 2, (3.01, 1.27)),
        (SI, published.deinega_john_silicon(), (8.51, 15.63), 6, 4, (1.08, 3.08)),
    ],
    ids=["gold", "silicon"],
)
def test_the_papers_validation(key, model, theirs, J, J_p, ours):
    candidates = {
        "published": model,
        "paper": RationalSusceptibility(J, J_p, method="paper"),
        "refined": RationalSusceptibility(J, J_p),
    }
    comparison = ModelComparison(candidates).fit(load_material(key))
    errors = 100 * comparison.results_[["error_2", "error_inf"]].to_dataarray().values.T
    np.testing.assert_allclose(errors[:2], [theirs, ours], atol=0.005)
    assert comparison.results_["rank"].sel(model="refined") == 1
    assert comparison.results_.n_parameters.values.tolist() == [
        {AU: 6, SI: 8}[key],
        4 * J_p,
        4 * J_p + 1,
    ]
    assert comparison.results_.is_passive.sel(model="published") == (key == AU)
    assert f"{theirs[0]}" in comparison.table()


def test_one_failure_does_not_lose_the_rest(gold):
    gold.chi[3] = np.nan
    candidates = [("bare", Drude()), ("cleaned", make_pipeline(MaskNonFinite(), Drude()))]
    with pytest.warns(FitWarning, match="bare failed: chi is NaN"):
        comparison = ModelComparison(candidates, n_jobs=2).fit(gold)
    assert comparison.results_["rank"].values.tolist() == [2, 1]
    assert comparison.results_.cv_error_2.isnull().values.tolist() == [True, False]
    assert list(comparison.estimators_) == ["cleaned"]
    assert "bare failed" in comparison.table()


def test_candidates_need_their_own_names(gold):
    with pytest.raises(ValueError, match="its own name"):
        ModelComparison([("a", Drude()), ("a", Debye())]).fit(gold)


def test_a_notebook_shows_a_model_and_a_comparison_as_tables(gold):
    comparison = ModelComparison({"<b>Drude": Drude(), "rational": RationalSusceptibility(J_p=2)})
    assert "ModelComparison" in comparison._repr_html_()
    table = ElementTree.fromstring(comparison.fit(gold)._repr_mimebundle_()["text/html"])
    assert [row[0].text for row in table.iter("tr")] == ["model", "rational", "<b>Drude"]
    table = ElementTree.fromstring(comparison.best_estimator_.model_._repr_html_())
    assert "main/Au/Johnson" in table.find("caption").text
    assert len(table.findall("tr")) == 1 + np.sum(comparison.best_estimator_.poles_.real >= 0)
