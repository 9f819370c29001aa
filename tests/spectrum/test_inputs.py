"""What fit and predict accept, and what they refuse."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import EV
from sklearn.exceptions import NotFittedError

from polefit_sk import RationalSusceptibility

OMEGA, CHI = [1.0, 2.0, 3.0], [2 - 1j, 1 - 1j, 0.5 - 1j]


def test_every_form_of_input_gives_the_same_poles(gold):
    omega, chi = gold.omega.values, gold.chi.values
    forms = [
        (gold,),
        (gold.chi,),
        (gold.omega, gold.chi),
        (gold.wavelength, gold.chi),
        (omega.tolist(), chi.tolist()),
        (omega[:, None], chi[:, None]),
        (pd.Series(omega), pd.Series(chi)),
        (pd.DataFrame({"omega": omega}), chi),
    ]
    fits = [RationalSusceptibility(J_p=2).fit(*form) for form in forms]
    for fit, form in zip(fits, forms, strict=True):
        np.testing.assert_allclose(fit.poles_, fits[0].poles_, rtol=1e-7)
        assert fit.score(*form) == pytest.approx(-fit.error_2_)
    assert [fit.model_.unit for fit in fits] == ["rad/s"] * 4 + [None] * 4
    assert all("Johnson" in fit.model_.citation for fit in fits[:4])


def test_fitted_attributes_make_the_documented_formula(gold):
    fit = RationalSusceptibility(J_p=3).fit(gold)
    terms = fit.amplitudes_ / (gold.omega.values[:, None] - fit.poles_)
    np.testing.assert_allclose(fit.predict(gold), fit.eps_inf_ - 1 + terms.sum(axis=1))
    assert np.all(np.diff(np.abs(fit.amplitudes_)) <= 0)
    np.testing.assert_allclose(fit.predict(-gold.omega), fit.predict(gold.omega).conj(), rtol=1e-14)


def test_a_unit_is_kept_and_honoured(gold):
    energy = xr.DataArray(gold.omega.values / EV, attrs={"units": "eV"})
    fit = RationalSusceptibility(J_p=2).fit(energy, gold.chi.values)
    assert fit.model_.unit == "eV"
    for axis in (gold, gold.omega, gold.wavelength):
        np.testing.assert_allclose(fit.predict(axis), fit.predict(energy.values), rtol=1e-9)


def test_rows_of_weight_zero_are_ignored_whatever_they_hold(gold):
    omega = np.append(gold.omega, [np.nan, -1.0, 3e15])
    chi = np.append(gold.chi, [1, np.inf, 1e300j])
    fit = RationalSusceptibility(J_p=2).fit(omega, chi, sample_weight=[1] * 49 + [0] * 3)
    assert fit.model_ == RationalSusceptibility(J_p=2).fit(omega[:49], chi[:49]).model_


def test_a_weight_coordinate_counts_once(gold):
    weight = np.linspace(1, 9, 49)
    data = gold.assign_coords(weight=("omega", weight))
    expected = RationalSusceptibility(J_p=2).fit(gold, sample_weight=weight).model_
    assert RationalSusceptibility(J_p=2).fit(data.omega, data.chi).model_ == expected


@pytest.mark.parametrize("method", ["paper", "refined"])
@pytest.mark.ignores("inaccurate", "unphysical")
def test_inputs_are_not_modified(gold, method):
    arrays = gold.omega.values[::-1].copy(), gold.chi.values[::-1].conj(), np.arange(49.0)
    for array in arrays:
        array.flags.writeable = False
    before = gold.copy(deep=True)
    RationalSusceptibility(4, 2, method=method).fit(*arrays).fit(gold)
    xr.testing.assert_identical(gold, before)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, np.nan, 3], CHI), "omega is NaN"),
        ((OMEGA, [1, np.nan, 3]), "chi is NaN.*MaskNonFinite"),
        ((OMEGA, np.ma.masked_array(CHI, [0, 1, 0])), "chi is NaN"),
        ((OMEGA, CHI[:2]), "lengths differ"),
        (([], []), "empty"),
        (([-1, 2, 3], CHI), "negative"),
        (([1j, 2, 3], CHI), "must be real"),
        (([0, 0, 0], CHI), "positive value"),
        (([1e-20, 2, 3], CHI), "decades"),
        ((["a", "b", "c"], CHI), "numbers"),
        ((np.ones((3, 2)), CHI), "shape"),
        ((OMEGA,), "requires y"),
        ((OMEGA, CHI, [1, -1, 1]), "negative"),
        ((OMEGA, CHI, [0, 0, 0]), "weight zero"),
        ((OMEGA, CHI, [1, 1]), "lengths differ"),
        ((np.ones(1_000_001), np.ones(1_000_001)), "limit"),
        ((xr.DataArray(OMEGA, attrs={"units": "furlong"}), CHI), "Unknown unit"),
        ((xr.Dataset({"n": ("omega", OMEGA)}),), "no variable 'chi'"),
    ],
)
def test_bad_data_are_refused_with_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        RationalSusceptibility().fit(*arguments)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("J", value) for value in (0, -1, 2.5, 10**9, "3", True)],
        ("J_p", 51),
        ("max_J_p", 0),
        ("method", "best"),
        ("norm", 1),
        ("weighting", None),
        ("loss_weight", 0),
        ("eps_inf", np.nan),
        ("passive", "yes"),
        ("lossless", "no"),
        ("convention", "optics"),
        ("tol", -1),
        ("n_restarts", -1),
        ("max_pole_ratio", 1),
        ("relative_degree", 1),
    ],
)
def test_bad_options_are_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        RationalSusceptibility(**{name: value}).fit(OMEGA, CHI)


def test_predict_needs_a_fit():
    with pytest.raises(NotFittedError):
        RationalSusceptibility().predict(OMEGA)


@pytest.mark.parametrize("method", ["paper", "refined"])
def test_vacuum_is_fitted(method):
    assert RationalSusceptibility(method=method).fit(OMEGA, [0, 0, 0]).error_2_ == 0
