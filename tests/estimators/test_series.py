"""Warm starts, tracked poles, and the work that a cross-validated search shares."""

import joblib
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from oracles import lorentz
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import polefit_sk
from polefit_sk import (
    RationalSusceptibility,
    RationalSusceptibilityCV,
    fit_for,
    fit_many,
    load_material,
    search_materials,
)
from polefit_sk._estimators.tracking import winding_path
from polefit_sk.batch import get_model, load_fits, save_fits
from polefit_sk.model_selection import InterleavedKFold
from polefit_sk.preprocessing import MaskNonFinite

OMEGA = xr.DataArray(np.linspace(1, 6, 60), dims="omega", attrs={"units": "eV"})


def series(chi, noise=0.003):
    return (chi * np.random.default_rng(0).normal(1, noise, chi.shape)).assign_coords(omega=OMEGA)


@pytest.mark.parametrize(
    "estimator",
    [
        RationalSusceptibility(J_p=4),
        RationalSusceptibility(tol=0.03),
        RationalSusceptibility(J_p=3, weighting="optical"),
        RationalSusceptibility(J_p=2, norm="inf"),
        RationalSusceptibilityCV(J_p=[3], cv=2),
        polefit_sk.Lorentz(4, signed=True),
        polefit_sk.CriticalPoints(3, drude=False),
    ],
    ids=str,
)
@pytest.mark.ignores("inaccurate")
@pytest.mark.slow
def test_a_warm_start_reaches_the_error_of_a_search(estimator):
    cold, warm = (load_material(f"main/Si/Vuye-{t}C", (0.27, 0.6)) for t in (200, 250))
    fit = clone(estimator).set_params(warm_start=True).fit(cold)
    assert not fit.warm_started_
    assert fit.fit(warm).warm_started_
    assert fit.error_minimised_ <= 1.02 * estimator.fit(warm).error_minimised_


def test_poles_that_do_not_suit_give_way_to_a_search(gold, silicon):
    fit = RationalSusceptibility(J_p=3, warm_start=True).fit(gold).fit(silicon)
    assert (fit.warm_started_, fit.model_) == (
        False,
        RationalSusceptibility(J_p=3).fit(silicon).model_,
    )
    assert fit.set_params(J_p=4).fit(silicon).J_p_ == 4


@pytest.mark.must_warn("inaccurate")
def test_a_solvers_fit_and_a_comparison_start_warm(gold):
    fit = fit_for("openems", gold, J_p=3, cell_size="10nm", warm_start=True)
    assert fit.fit(gold).warm_started_
    assert polefit_sk.export.stable_cell_size(fit, "openems") >= 0.01
    comparison = polefit_sk.ModelComparison({"Drude": polefit_sk.Drude()}, cv=2, warm_start=True)
    assert comparison.fit(gold).fit(gold).best_estimator_.warm_started_


@pytest.mark.must_warn("batch")
def test_no_pole_of_silicon_changes_place_with_temperature():
    keys = sorted(search_materials("main/Si/Vuye"), key=lambda key: int(key.split("-")[1][:-1]))
    spectra, estimator = {key: load_material(key) for key in keys}, RationalSusceptibility(J_p=4)

    def stays(fits):
        poles = fits.poles.values
        return (
            np.abs(poles[1:, :, None] - poles[:-1, None, :]).argmin(axis=2) == np.arange(8)
        ).all()

    tracked, plain = fit_many(estimator, spectra, track=True), fit_many(estimator, spectra)
    assert stays(tracked)
    assert not stays(plain)
    assert (tracked.error_2 <= 1.02 * plain.error_2).all()


def test_two_lines_keep_their_places_as_they_cross():
    centre = xr.DataArray(np.linspace(2.5, 4.5, 41), dims="step")
    chi = lorentz(OMEGA, 1, centre, 0.3) + lorentz(OMEGA, 1, 7 - centre, 0.9)
    poles = fit_many(RationalSusceptibility(J_p=2), series(chi), track=True).poles
    assert (poles.imag.std("step") < 0.02).all()


@pytest.mark.must_warn("batch")
def test_a_transition_and_a_bad_site_are_marked_and_searched(tmp_path):
    step = xr.DataArray(np.arange(12), dims="step")
    chi = series(
        xr.where(step < 8, lorentz(OMEGA, 2, 3 + step / 100, 0.4), lorentz(OMEGA, 300, 0.4, 0.5))
    )
    chi[2] = np.random.default_rng(1).normal(3, 3, 60) - 1j
    chi[5] = np.nan
    pipe = make_pipeline(MaskNonFinite(), RationalSusceptibility(J_p=1))
    tracked = fit_many(pipe, chi, track=True)
    assert np.flatnonzero(tracked.restarted).tolist() == [2, 3, 8]
    np.testing.assert_allclose(tracked.error_2, fit_many(pipe, chi).error_2, rtol=1e-3)
    save_fits(tracked, tmp_path / "fits.nc")
    xr.testing.assert_identical(load_fits(tmp_path / "fits.nc"), tracked)
    assert get_model(tracked, step=9).is_passive


def test_a_tracked_map_does_not_depend_on_the_workers():
    x, y = xr.DataArray(np.arange(15), dims="x"), xr.DataArray(np.arange(18), dims="y")
    chi, estimator = (
        series(lorentz(OMEGA, 2, 3 + x / 50 + y / 70, 0.4)),
        RationalSusceptibility(J_p=1),
    )
    serial = fit_many(estimator, chi, track=True)
    assert abs(abs(serial.poles) - (3 + x / 50 + y / 70)).max() < 0.01
    assert not serial.restarted.any()
    for backend in ("loky", "threading"):
        with joblib.parallel_config(backend=backend):
            xr.testing.assert_identical(fit_many(estimator, chi, n_jobs=2, track=True), serial)


@given(st.lists(st.integers(1, 4), max_size=4))
def test_the_path_visits_every_site_by_single_steps(shape):
    path = winding_path(shape)
    assert sorted(path) == list(range(np.prod(shape, dtype=int)))
    places = np.transpose(np.unravel_index(path, shape or [1]))
    assert (np.abs(np.diff(places, axis=0)).sum(axis=1) == 1).all()


@pytest.mark.must_warn("inaccurate")
def test_a_shared_search_scores_as_separate_fits_do(silicon):
    shared = RationalSusceptibilityCV(J=6, J_p=range(1, 5), cv=3).fit(silicon).cv_results_
    separate = GridSearchCV(
        RationalSusceptibility(J=6), {"J_p": range(1, 5)}, cv=InterleavedKFold(3)
    )
    separate.fit(silicon.omega, silicon.chi)
    np.testing.assert_allclose(
        shared.mean_test_score.squeeze(), separate.cv_results_["mean_test_score"], rtol=1e-9
    )


@pytest.mark.ignores("inaccurate")
@pytest.mark.slow
def test_no_held_out_row_informs_its_fold(silicon):
    def first_fold(chi):
        seen = []
        search = RationalSusceptibilityCV(J_p=[2, 3], cv=3, warm_start=True, weighting="optical")
        search.set_params(scoring=lambda fit, X, y: seen.append(fit.model_) or 0.0)
        search.fit(silicon).fit(silicon.omega, chi)
        return seen[6:8]

    spoiled = silicon.chi.copy()
    spoiled[::3] *= 2
    assert first_fold(spoiled) == first_fold(silicon.chi)
