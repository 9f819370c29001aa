"""A search, a score and a plot that work from habit."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import polefit_sk as pf
from polefit_sk import RationalSusceptibility, fit_for, load_material, make_spectrum
from polefit_sk.exceptions import FitWarning
from polefit_sk.metrics import scorer_2
from polefit_sk.model_selection import InterleavedKFold, SpectrumSearchCV
from polefit_sk.plotting import FitDisplay, SearchDisplay
from polefit_sk.preprocessing import MaskNonFinite

OMEGA = np.linspace(1e15, 5e15, 40)
CHI = 18e30 / (9e30 - OMEGA**2 - 0.4e15j * OMEGA)


@pytest.mark.filterwarnings("default::polefit_sk.exceptions.FitWarning")
def test_a_search_has_the_scores_of_scikit_learn_and_only_the_winners_warnings(gold, capfd):
    pipeline = Pipeline(
        [("clean", MaskNonFinite()), ("fit", RationalSusceptibility(method="paper"))]
    )
    grid = {"fit__J": [4, 6, 8], "fit__J_p": [2, 3]}
    with warnings.catch_warnings(record=True, action="always") as caught:
        search = clone(SpectrumSearchCV(pipeline, grid, n_jobs=2)).fit(gold)
    assert capfd.readouterr().err == ""
    expected = [dict(search.best_estimator_[-1].diagnoses_)["not_causal"]]
    assert [str(each.message) for each in caught if each.category is FitWarning] == expected
    with warnings.catch_warnings(action="ignore"):
        plain = GridSearchCV(pipeline, grid, scoring=scorer_2, cv=InterleavedKFold())
        plain.fit(gold.omega, gold.chi)
    np.testing.assert_allclose(*(each.cv_results_["mean_test_score"] for each in (search, plain)))
    again = pickle.loads(pickle.dumps(search))
    assert (again.cv, again.score(gold)) == (None, plain.score(gold.omega, gold.chi))


def test_a_search_over_j_is_told_that_it_decides_nothing():
    with pytest.warns(FitWarning, match="J has no effect.*Search over J_p alone"):
        SpectrumSearchCV(RationalSusceptibility(J_p=1), {"J": [2, 4]}, cv=2).fit(OMEGA, CHI)
    search = SpectrumSearchCV(RationalSusceptibility(), {"J_p": [1, 2]}, cv=2).fit(OMEGA, CHI)
    assert len(SearchDisplay.from_estimator(search, ax=Figure().subplots()).ax_.texts) == 2


def test_a_score_reads_either_sign():
    spectrum = make_spectrum(omega=OMEGA, chi=CHI)
    assert RationalSusceptibility(J_p=1).fit(spectrum).score(OMEGA, CHI) > -1e-6
    assert RationalSusceptibility(J_p=1).fit(OMEGA, CHI).score(spectrum) > -1e-6
    stated = RationalSusceptibility(J_p=1, convention="engineering").fit(spectrum)
    assert stated.score(OMEGA, CHI) < -1


@pytest.mark.parametrize("name", ["wavelength_nm", "Wavelength (nm)", "λ [nm]"])
def test_the_name_of_a_frames_column_labels_it(name):
    frame = pd.DataFrame({name: 2e9 * np.pi * 299_792_458 / OMEGA})
    fit = RationalSusceptibility(J_p=1).fit(frame, CHI)
    assert (fit.model_.unit, fit.poles_[0].imag) == ("rad/s", pytest.approx(0.2e15))
    np.testing.assert_allclose(fit.predict(frame), CHI)


def test_the_band_of_a_fit_is_shown_and_sets_the_scale():
    silicon = load_material("main/Si/Green-2008")
    fit = fit_for("meep", silicon, band="500-800nm")
    *_, errors = FitDisplay.from_estimator(fit, silicon, ax=Figure().subplots()).axes_
    assert errors.lines[0].get_ydata().max() < 1.5
    (shade,) = errors.patches
    assert errors.transData.inverted().transform(shade.get_window_extent())[:, 0].tolist() in (
        pytest.approx([0.5, 0.8]),
        pytest.approx([0.8, 0.5]),
    )


@pytest.mark.ignores("inaccurate")
@pytest.mark.slow
def test_a_matched_estimator_is_scored_on_what_its_grid_carries():
    data = pf.load_material("main/Si/Green-2008", "600-1000nm")
    matched = pf.SolverSusceptibility(solver="meep", cell_size="20nm", match_grid="1d", J_p=3)
    medium = matched.fit(data).predict(data)
    np.testing.assert_array_equal(medium, matched.model_.chi(data.omega))
    # Yee's dispersion relation along an axis, at Meep's Courant number of 1/2.
    half_cell = np.pi * 0.02 / data.wavelength.values
    carried = np.arcsin(np.sqrt(medium + 1) * 2 * np.sin(half_cell / 2)) / half_cell
    expected = pf.metrics.error_2(data.chi, carried**2 - 1)
    assert expected < matched.error_2_ / 4
    assert -matched.score(data) == pytest.approx(expected)

    candidates = {terms: clone(matched).set_params(J_p=terms) for terms in (1, 3)}
    results = pf.ModelComparison(candidates).fit(data).results_.sel(model="3")
    assert (results.error_2.item(), results["rank"].item()) == (pytest.approx(expected), 1)
    assert results.cv_error_2 < 3 * expected
    assert SpectrumSearchCV(matched, {"J_p": [1, 3]}).fit(data).best_params_ == {"J_p": 3}


@pytest.mark.parametrize("scoring", ["r2", ["r2"], {"a": "neg_mean_squared_error"}])
def test_the_names_of_scikit_learns_scorers_are_refused(gold, scoring):
    search = SpectrumSearchCV(pf.RationalSusceptibility(), {"J_p": [1]}, scoring=scoring)
    for estimator in search, pf.RationalSusceptibilityCV(scoring=scoring):
        with pytest.raises(ValueError, match="scorer_2, scorer_inf"):
            estimator.fit(gold)


def test_too_many_rows_are_refused_before_any_candidate_is_fitted(monkeypatch):
    monkeypatch.delattr(pf.RationalSusceptibility, "_task")
    omega = np.linspace(1, 2, 1_000_001)
    with pytest.raises(ValueError, match=r"^1,000,001 rows are above the limit"):
        SpectrumSearchCV(pf.RationalSusceptibility(), {"J_p": [1]}).fit(omega, omega - 1j)
