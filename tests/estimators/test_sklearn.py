"""The stock searches and checks of scikit-learn."""

import pickle

import numpy as np
import pytest
import sklearn
from oracles import lorentz
from sklearn.base import clone
from sklearn.model_selection import (
    GridSearchCV,
    cross_val_predict,
    cross_val_score,
    validation_curve,
)
from sklearn.utils.estimator_checks import parametrize_with_checks

import polefit_sk
from polefit_sk import RationalSusceptibility, RationalSusceptibilityCV, metrics, preprocessing
from polefit_sk.model_selection import InterleavedKFold

GRID = {"J": [2, 4, 6, 8], "J_p": [1, 2, 3, 4]}
BOTH = {"2": metrics.scorer_2, "inf": metrics.scorer_inf}
NEEDS_COLUMNS = {
    "check_dont_overwrite_parameters": "it takes X[:, 0] of an X that has only one dimension",
    "check_n_features_in_after_fitting": "it indexes columns of X, which has only one dimension",
}


@parametrize_with_checks(
    [
        RationalSusceptibility(),
        RationalSusceptibility(method="paper", max_J_p=2),
        RationalSusceptibilityCV(J_p=[1, 2], cv=2),
        polefit_sk.ModelComparison({"Drude": polefit_sk.Drude()}, cv=2),
        polefit_sk.SolverSusceptibility(),
        polefit_sk.SolverSusceptibility(solver="meep"),
        polefit_sk.Drude(),
        polefit_sk.Lorentz(),
        polefit_sk.DrudeLorentz(),
        polefit_sk.CriticalPoints(),
        polefit_sk.Debye(),
        preprocessing.MaskNonFinite(),
        preprocessing.MaskOutliers(),
        preprocessing.MaskGain(),
        preprocessing.SelectBand("1-3eV", unit="eV"),
        preprocessing.ToOmega("eV"),
    ],
    legacy=False,
    expected_failed_checks=lambda _: NEEDS_COLUMNS,
)
@pytest.mark.ignores("inaccurate", "static_row", "unphysical")
def test_estimator_checks(estimator, check):
    check(estimator)


def search(method="refined", cv=None, **options):
    estimator = RationalSusceptibility(method=method)
    return GridSearchCV(
        estimator, GRID, error_score="raise", cv=cv or InterleavedKFold(3), **options
    )


def scores(fitted):
    return np.array([value for key, value in fitted.cv_results_.items() if "mean_test" in key])


@pytest.mark.parametrize("method", ["refined", "paper"])
@pytest.mark.parametrize(
    "scoring", [None, metrics.scorer_2, metrics.scorer_inf, metrics.scorer_pointwise]
)
@pytest.mark.ignores("unphysical")
def test_a_grid_search_under_each_scorer(silicon, method, scoring):
    fitted = search(method, scoring=scoring).fit(silicon.omega, silicon.chi)
    assert np.isfinite(scores(fitted)).all()
    assert fitted.best_params_["J_p"] >= 3
    assert -0.15 < fitted.score(silicon.omega, silicon.chi) < 0


@pytest.mark.parametrize("method", ["refined", "paper"])
@pytest.mark.ignores("unphysical")
@pytest.mark.slow
def test_every_form_of_search_agrees(silicon, method):
    def run(*data, n_jobs=None, **weights):
        return scores(search(method, scoring=BOTH, refit="2", n_jobs=n_jobs).fit(*data, **weights))

    serial = run(silicon.omega.values, silicon.chi.values)
    np.testing.assert_array_equal(run(silicon.chi), serial)
    np.testing.assert_allclose(run(silicon.omega, silicon.chi, n_jobs=2), serial, rtol=1e-9)
    weighted = run(silicon.chi, sample_weight=np.linspace(1, 9, 76))
    assert np.isfinite(weighted).all()
    assert not np.allclose(weighted, serial)


@pytest.mark.must_warn("gap", "extrapolation")
def test_the_default_folds_run_too(silicon):
    assert np.isfinite(scores(search(cv=3).fit(silicon.chi))).all()


def test_weights_reach_scorers_under_metadata_routing(silicon):
    weight, folds = np.linspace(1, 9, 76), InterleavedKFold(2)
    with sklearn.config_context(enable_metadata_routing=True):
        estimator = RationalSusceptibility().set_fit_request(sample_weight=True)
        grid = GridSearchCV(estimator, {"J_p": [2]}, scoring=BOTH, refit="2", cv=folds)
        grid.fit(silicon.omega, silicon.chi, sample_weight=weight)
    train, test = next(folds.split(silicon))
    fit = RationalSusceptibility(J_p=2).fit(silicon.chi[train], sample_weight=weight[train])
    expected = fit.score(silicon.chi[test], sample_weight=weight[test])
    assert grid.cv_results_["split0_test_2"][0] == pytest.approx(expected)


def test_the_other_tools_of_model_selection(silicon):
    estimator, data = RationalSusceptibility(J_p=4), (silicon.omega, silicon.chi)
    folds = InterleavedKFold()
    assert cross_val_score(estimator, silicon.chi, cv=folds).min() > -0.1
    assert metrics.error_2(silicon.chi, cross_val_predict(estimator, *data, cv=folds)) < 0.05
    train, _ = validation_curve(estimator, *data, param_name="J_p", param_range=[1, 2, 3], cv=folds)
    assert np.all(np.diff(train, axis=0) > 0)
    assert (
        pickle.loads(pickle.dumps(estimator.fit(*data))).model_
        == clone(estimator).fit(*data).model_
    )


def test_folds_interleave_by_frequency_in_any_row_order():
    omega = np.random.default_rng(0).permutation(np.repeat(np.arange(12.0), 2))
    tests = [test for _, test in InterleavedKFold(3).split(omega)]
    assert [sorted(set(omega[test])) for test in tests] == [list(range(k, 12, 3)) for k in range(3)]
    assert sorted(np.concatenate(tests)) == list(range(24))
    with pytest.raises(ValueError, match="fewer folds"):
        next(InterleavedKFold().split([1, 2]))


def test_metrics_by_hand():
    true, predicted = [3 + 4j, -1, 0], [3 + 4j, -1 + 0.5j, 1j]
    assert metrics.error_2(true, predicted) == pytest.approx((1.25 / 26) ** 0.5)
    assert metrics.error_2(true, predicted, sample_weight=[1, 4, 0]) == pytest.approx(29**-0.5)
    assert metrics.error_inf(true, predicted) == 0.2
    assert metrics.error_pointwise(true, predicted) == 1
    with pytest.raises(ValueError, match="NaN"):
        metrics.error_2([np.nan], [1])


@pytest.mark.slow
def test_cross_validation_finds_two_oscillators_in_noise():
    omega = np.linspace(1, 6, 80)
    chi = 1 + lorentz(omega, 2, 2.5, 0.4) + lorentz(omega, 1, 4.5, 0.6)
    chosen = []
    for seed in range(10):
        noise = np.random.default_rng(seed).standard_normal((80, 2)) @ [0.01, 0.01j]
        chosen.append(RationalSusceptibilityCV(J_p=range(1, 5)).fit(omega, chi * (1 + noise)).J_p_)
    assert chosen.count(2) >= 9


@pytest.mark.must_warn("inaccurate")
def test_cross_validation_takes_the_simplest_within_one_standard_error(silicon):
    fitted = RationalSusceptibilityCV(J=[4, 6, 9], J_p=[3, 5, 8], method="paper").fit(silicon)
    mean, error = fitted.cv_results_.mean_test_score, fitted.cv_results_.standard_error
    best = mean.argmax(...)
    good = mean >= mean[best] - error[best]
    assert mean.dims == ("J", "J_p")
    assert fitted.best_score_ < mean.max()
    assert good.sel(fitted.best_params_)
    assert not good.sel(J_p=slice(fitted.J_p_ - 1)).any()
    np.testing.assert_array_equal(fitted.predict(silicon), fitted.best_estimator_.predict(silicon))
