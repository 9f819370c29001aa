"""Optical weights: the loss through all its decades, and the warnings when it is missed."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import is_exactly_passive, lorentz
from scipy.interpolate import PchipInterpolator
from spectra import OPTICAL

import polefit_sk
from polefit_sk import (
    ModelComparison,
    RationalSusceptibility,
    RationalSusceptibilityCV,
    fit_many,
    load_material,
    make_spectrum,
    metrics,
)
from polefit_sk.exceptions import DataWarning

pytestmark = pytest.mark.slow


def optical(**options):
    return RationalSusceptibility(weighting="optical", **options)


def index(chi):
    return np.sqrt(np.asarray(chi) + 1).conj()


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


@pytest.fixture
def solar_silicon():
    return load_material("main/Si/Green-2008", (0.3, 1.1))


def test_the_metric_by_hand():
    true, predicted = [2 + 4j, -1], [2.5 + 3j, -1 + 1e-4j]
    first = 0.1**2 + (1 / 4.0005) ** 2
    assert metrics.error_optical(true, predicted) == pytest.approx(((first + 1) / 2) ** 0.5)
    assert metrics.error_optical(
        true, predicted, sample_weight=[0, 3], loss_floor=0.1
    ) == pytest.approx(1e-3)


@pytest.mark.ignores("gap")
def test_the_reference_spectra_come_near_the_best_known_error():
    excess = []
    for case in OPTICAL:
        fit = optical(J_p=case.J_p, loss_floor=1e-4).fit(data := case.load())
        assert is_exactly_passive(fit.model_)
        assert fit.error_minimised_ == pytest.approx(fit.error_optical_)
        assert metrics.scorer_optical(fit, data) == pytest.approx(-fit.error_optical_)
        excess.append(100 * fit.error_optical_ / case.best_known)
    assert np.mean(np.less(excess, 1.05)) >= 0.85
    assert max(excess) < 1.25


def test_k_is_followed_through_five_decades(solar_silicon):
    k = index(solar_silicon.chi).imag
    assert k.max() > 1e5 * k.min()
    found = index(optical(J_p=6).fit(solar_silicon).predict(solar_silicon)).imag
    assert rms(found / k - 1) < 0.02


@pytest.mark.parametrize("family", ["Drude", "Lorentz", "DrudeLorentz", "CriticalPoints", "Debye"])
@pytest.mark.must_warn("inaccurate")
def test_every_family_lowers_its_optical_error(family):
    silver, estimator = load_material("main/Ag/Johnson"), getattr(polefit_sk, family)
    fit = estimator(weighting="optical", loss_floor=0.01).fit(silver)
    assert fit.error_optical_ < estimator(loss_floor=0.01).fit(silver).error_optical_
    assert fit.error_optical_ == metrics.error_optical(
        silver.chi, fit.predict(silver), loss_floor=0.01
    )


def test_the_infinity_norm_lowers_the_worst_row(solar_silicon):
    def worst(norm):
        predicted = optical(J_p=4, norm=norm).fit(solar_silicon).predict(solar_silicon)
        pairs = zip(solar_silicon.chi.values, predicted, strict=True)
        return max(metrics.error_optical(*pair) for pair in pairs)

    assert worst("inf") < 0.8 * worst(2)


def test_searches_comparisons_and_batches_take_optical_weights(solar_silicon):
    expected = optical(J_p=5).fit(solar_silicon).error_optical_
    search = RationalSusceptibilityCV(J_p=[2, 5], weighting="optical").fit(solar_silicon)
    scored = RationalSusceptibilityCV(
        J_p=[2, 5], weighting="optical", scoring=metrics.scorer_optical
    )
    assert search.best_score_ == pytest.approx(scored.fit(solar_silicon).best_score_)
    assert search.error_optical_ == pytest.approx(expected, rel=0.05)
    assert fit_many(optical(J_p=5), {"Si": solar_silicon}).error_optical.item() == expected

    plain = RationalSusceptibility(J_p=5).fit(solar_silicon).model_
    candidates = {"2-norm": plain, "refitted": RationalSusceptibility(J_p=5)}
    results = ModelComparison(candidates, weighting="optical").fit(solar_silicon).results_
    assert results.error_optical.sel(model="refitted") == pytest.approx(expected)
    assert results["rank"].values.tolist() == [2, 1]
    assert results.error_2.argmin("model") == 0


def test_the_papers_method_refuses(gold):
    with pytest.raises(ValueError, match="needs method='refined'"):
        optical(method="paper").fit(gold)


@pytest.mark.parametrize(
    "recorded",
    [np.asarray, np.abs, lambda k: np.maximum(k, 0)],
    ids=["signed", "folded", "clipped"],
)
@pytest.mark.parametrize("seed", range(3))
def test_noise_where_a_spectrum_turns_transparent_does_not_take_over(recorded, seed):
    clean = load_material("main/TiO2/Siefke", (0.25, 1))
    true = index(clean.chi)
    n, k = np.random.default_rng(seed).normal([true.real, true.imag], 0.005)
    fit = optical(J_p=4).fit(clean.omega, (n - 1j * recorded(k)) ** 2 - 1)
    assert rms(index(fit.predict(clean)) / true - 1) < 0.005


def test_a_long_spectrum_fits_as_well_as_a_few_of_its_rows(solar_silicon):
    given_omega, given_index = solar_silicon.omega.values, index(solar_silicon.chi)
    omega = np.geomspace(given_omega[0], given_omega[-1], 20_000)
    n, log_k = PchipInterpolator(given_omega, [given_index.real, np.log(given_index.imag)], axis=1)(
        omega
    )
    chi = (n - 1j * np.exp(log_k)) ** 2 - 1
    few = optical(J_p=6).fit(omega[::143], chi[::143])
    assert optical(J_p=6).fit(omega, chi).error_optical_ <= metrics.error_optical(
        chi, few.predict(omega)
    )


@pytest.mark.parametrize("key", ["main/Ag/Johnson", "main/Ag/McPeak", "main/Si/Aspnes"])
def test_a_chosen_order_has_no_line_on_one_or_two_rows_and_no_warning(key):
    fit = optical().fit(data := load_material(key))
    omega = data.omega.values
    for pole in fit.poles_[(fit.poles_.real > omega[0]) & (fit.poles_.real < omega[-1])]:
        assert np.sum(np.abs(omega - pole.real) < 2 * pole.imag) > 2
    assert fit.diagnoses_ == ()


def test_a_real_narrow_line_is_kept():
    omega = np.linspace(1, 5, 60)
    assert (
        optical().fit(omega, lorentz(omega, 2, 4, 1) + lorentz(omega, 0.02, 2, 0.04)).error_optical_
        < 1e-6
    )


def test_a_circuit_board_has_its_loss_tangent_only_with_optical_weights():
    hertz = np.geomspace(1e6, 1e11, 101)
    epsilon = 3.9 + 0.9 / 8 * np.log10((1e12 + 1j * hertz) / (1e4 + 1j * hertz))
    data = make_spectrum(frequency=hertz, unit="Hz", epsilon=epsilon)
    assert RationalSusceptibility().fit(data).error_optical_ > 0.1
    found = optical().fit(data).predict(data) + 1
    np.testing.assert_allclose(found.imag / found.real, epsilon.imag / epsilon.real, rtol=0.03)


def test_many_signs_of_one_cause_give_one_warning():
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = RationalSusceptibility().fit(load_material("main/Al/Rakic", (0.2, 25)))
    ((cause, message),) = fit.diagnoses_
    assert [str(warning.message) for warning in caught] == [message]
    assert cause == "loss"
    assert "rows of large |ε| dominate" in message


@pytest.mark.parametrize("weighting", ["uniform", "optical"])
@pytest.mark.must_warn("inaccurate")
def test_a_cap_that_stops_the_fit_is_named(weighting):
    omega = np.linspace(0.5, 8, 400)
    chi = sum(lorentz(omega, 0.1 / w, w, 0.1) for w in range(1, 8))
    ((cause, message),) = (
        RationalSusceptibility(max_J_p=4, weighting=weighting).fit(omega, chi).diagnoses_
    )
    assert cause == "cap"
    assert "Raise max_J_p" in message
    assert "noise" not in message


def test_a_table_of_n_minus_ik_is_told_which_sign_was_taken(gold):
    n, k = index(gold.chi).real, index(gold.chi).imag
    with pytest.warns(DataWarning, match="takes the table for the other sign, n − ik") as caught:
        data = make_spectrum(omega=gold.omega, n=n, k=-k)
    assert "MaskGain" not in str(caught[0].message)
    assert optical(J_p=4).fit(data).model_.nk(gold.omega)[1] == pytest.approx(k, rel=0.1)


@given(
    seed=st.integers(0, 10**6),
    rows=st.sampled_from([1, 7, 40, 400]),
    decades=st.sampled_from([0.3, 6]),
)
@pytest.mark.ignores("inaccurate")
def test_any_data_give_a_finite_passive_model(seed, rows, decades):
    random = np.random.default_rng(seed)
    omega = 10 ** (decades * random.random(rows)).round(2)
    chi = random.normal(0, 5, rows) + 1j * random.normal(1, 1, rows) * 10 ** random.uniform(
        -9, 2, rows
    )
    fit = optical(J_p=2).fit(omega, chi)
    assert np.isfinite(fit.error_optical_)
    assert is_exactly_passive(fit.model_)
