import numpy as np
import pytest
from oracles import lorentz
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from spectra import PAPER

from polefit_sk import RationalSusceptibility, RationalSusceptibilityCV, load_material, metrics
from polefit_sk.model_selection import InterleavedKFold
from polefit_sk.preprocessing import MaskGain, MaskNonFinite, MaskOutliers, SelectBand, ToOmega

MISSING, SPOILED = [5, 40], [15, 48, 64]
each_form = pytest.mark.parametrize(
    "form",
    [
        lambda d: (d.omega.values, d.chi.values),
        lambda d: (d.omega, d.chi),
        lambda d: (d.chi,),
        lambda d: (d,),
    ],
    ids=["arrays", "DataArrays", "chi", "Dataset"],
)


@pytest.fixture
def dirty(silicon):
    data = silicon.copy(deep=True)
    data.chi[MISSING] = np.nan
    data.chi[SPOILED] *= 1.3
    return data


@each_form
def test_a_pipeline_recovers_the_clean_fit(silicon, dirty, form):
    pipe = make_pipeline(MaskNonFinite(), MaskOutliers(), RationalSusceptibility(J_p=4))
    pipe.fit(*form(dirty))
    assert [np.flatnonzero(step.marked_).tolist() for step in pipe[:2]] == [MISSING, SPOILED]
    clean = RationalSusceptibility(J_p=4).fit(silicon).error_2_
    assert metrics.error_2(silicon.chi, pipe.predict(form(dirty)[0])) <= 1.25 * clean
    # Scoring skips the rows with no measurement, and not the spoiled ones.
    measured = dirty.dropna("omega")
    expected = -metrics.error_2(measured.chi, pipe.predict(measured))
    assert (
        pipe.score(*form(dirty)) == metrics.scorer_2(pipe, *form(dirty)) == pytest.approx(expected)
    )
    assert "weight" not in dirty.coords


@each_form
@pytest.mark.must_warn("inaccurate")
def test_a_search_as_the_last_step_scores_clean_rows_only(dirty, form):
    search = GridSearchCV(
        RationalSusceptibility(), {"J_p": [2, 4]}, cv=InterleavedKFold(), error_score="raise"
    )
    for last in (search, RationalSusceptibilityCV(J_p=[2, 4])):
        pipe = make_pipeline(MaskNonFinite(), MaskOutliers(), last).fit(*form(dirty))
        assert pipe[-1].best_params_["J_p"] == 4
        assert pipe[-1].best_score_ > -0.03


@pytest.mark.parametrize("scoring", [None, metrics.scorer_inf])
def test_a_search_around_a_pipeline_scores_the_band_only(silicon, scoring):
    silicon.chi[MISSING] = np.nan
    pipe = make_pipeline(MaskNonFinite(), SelectBand("450-1000nm"), RationalSusceptibility())
    grid = {"rationalsusceptibility__J_p": [1, 2]}
    search = GridSearchCV(pipe, grid, scoring=scoring, cv=InterleavedKFold(3), error_score="raise")
    assert search.fit(silicon.chi).best_score_ > -0.005
    assert metrics.scorer_2(search, silicon) > -0.005
    assert np.isfinite(search.predict(silicon.omega)).sum() == 76


def test_any_single_glitch_in_silicon_is_found(silicon):
    for row in range(76):
        chi = silicon.chi.values * np.where(np.arange(76) == row, 1.3, 1)
        assert np.flatnonzero(MaskOutliers().fit(silicon.omega, chi).marked_).tolist() == [row]


@pytest.mark.parametrize("case", PAPER, ids=lambda case: case.key)
def test_clean_spectra_keep_their_rows(case):
    assert MaskOutliers().fit(case.load()).marked_.mean() <= 0.02


def test_real_lines_are_kept_however_narrow():
    assert not MaskOutliers().fit(load_material("organic/polystyrene/Zhang")).marked_.any()
    omega = np.linspace(1, 3, 101)
    chi = lorentz(omega, 1, 5, 1) + lorentz(omega, 0.01, 2, 0.004)
    assert np.abs(chi[50]) > 3 * np.abs(chi[[49, 51]]).max() / 1.5
    assert not MaskOutliers().fit(omega, chi).marked_.any()


@pytest.mark.filterwarnings("ignore::polefit_sk.exceptions.DataWarning")
def test_gain_is_marked_and_round_off_is_not():
    sapphire = load_material("main/Al2O3/Querry-o")
    for chi in (sapphire.chi, sapphire.chi.conj()):
        np.testing.assert_array_equal(MaskGain().fit(chi).marked_, sapphire.chi.imag > 0)
    assert not MaskGain().fit(load_material("main/CdS/Treharne")).marked_.any()


def test_bare_wavelengths_go_through_ToOmega(gold):
    pipe = make_pipeline(ToOmega("nm"), SelectBand((0.4, 0.8)), RationalSusceptibility(J_p=2))
    pipe.fit(1000 * gold.wavelength.values, gold.chi.values)
    direct = RationalSusceptibility(J_p=2).fit(load_material("main/Au/Johnson", (0.4, 0.8)))
    np.testing.assert_allclose(
        pipe.predict([500.0]), direct.model_.chi([500], unit="nm"), rtol=1e-6
    )
    np.testing.assert_allclose(pipe.predict(gold), direct.predict(gold), rtol=1e-5)
    with pytest.raises(ValueError, match="ToOmega"):
        SelectBand((0.4, 0.8)).fit(gold.omega.values)


def test_a_pipeline_may_ask_for_the_default_output(silicon):
    pipe = make_pipeline(MaskOutliers(), RationalSusceptibility(J_p=4))
    assert pipe.set_output(transform="default").fit(silicon).score(silicon) > -0.01
    with pytest.raises(ValueError, match="would lose the marks"):
        pipe.set_output(transform="pandas")


def test_more_rows_than_can_be_fitted_are_not_searched_for_outliers():
    with pytest.raises(ValueError, match="above the limit"):
        MaskOutliers().fit(np.arange(1_000_001), np.ones(1_000_001))
