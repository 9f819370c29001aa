"""Properties of the default method."""

import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import EV, is_exactly_passive, lorentz, omega_of
from threadpoolctl import threadpool_info, threadpool_limits

from polefit_sk import RationalSusceptibility, load_material, make_spectrum
from polefit_sk.exceptions import FitWarning
from polefit_sk.published import deinega_john_silicon

OMEGA = np.linspace(0.5, 5, 60)


def pair(pole, amplitude):
    return amplitude / (OMEGA - pole) - np.conj(amplitude) / (OMEGA + np.conj(pole))


def assert_same_model(first, second, factor=1.0):
    np.testing.assert_allclose(first.poles_ * factor, second.poles_, rtol=1e-6)
    np.testing.assert_allclose(first.amplitudes_ * factor, second.amplitudes_, rtol=1e-6)
    assert first.eps_inf_ == pytest.approx(second.eps_inf_, rel=1e-6)


@pytest.mark.parametrize(
    ("chi", "poles"),
    [
        (
            pair(1.5 + 0.2j, -2 - 0.1j) + pair(3.5 + 0.4j, -3 + 0.05j),
            [1.5 + 0.2j, -1.5 + 0.2j, 3.5 + 0.4j, -3.5 + 0.4j],
        ),
        (-64 / (OMEGA**2 - 0.1j * OMEGA), [0, 0.1j]),
        (70 / (1 + 1j * OMEGA / 2), [2j]),
        (lorentz(OMEGA, 3, 2, 5), [1j, 4j]),
    ],
    ids=["mirror pairs", "Drude", "Debye", "overdamped"],
)
def test_known_models_come_back(chi, poles):
    fit = RationalSusceptibility(tol=1e-6).fit(OMEGA, chi + 1.5)
    strong = fit.poles_[np.abs(fit.amplitudes_) > 1e-5]
    np.testing.assert_allclose(
        np.sort(strong.round(5)), np.sort(np.array(poles, complex)), atol=1e-5
    )
    assert fit.eps_inf_ == pytest.approx(2.5, abs=1e-5)
    assert fit.error_2_ < 1e-7


def test_a_double_pole_is_split_without_harm():
    fit = RationalSusceptibility(J_p=1).fit(OMEGA, lorentz(OMEGA, 3, 2, 4))
    assert fit.error_2_ < 1e-7


@pytest.mark.must_warn("inaccurate")
def test_one_oscillator_with_defaults_and_with_noise():
    f = 1 / np.linspace(0.4, 0.8, 40)
    epsilon = 4 + 18 / (9 - f**2 - 0.2j * f)
    fit = RationalSusceptibility().fit(f, epsilon - 1)
    assert (fit.J_p_, fit.eps_inf_) == (1, pytest.approx(4, rel=1e-6))
    assert fit.poles_[0] == pytest.approx(np.sqrt(8.99) + 0.1j, rel=1e-6)
    assert fit.amplitudes_[0] == pytest.approx(-9 / np.sqrt(8.99), rel=1e-6)
    for seed in range(20):
        noise = np.random.default_rng(seed).standard_normal((40, 2)) @ [0.01, 0.01j]
        assert RationalSusceptibility().fit(f, epsilon * (1 + noise) - 1).J_p_ == 1


@pytest.mark.parametrize("J_p", [2, None])
def test_unit_order_and_sign_do_not_matter(gold, J_p):
    omega, chi = gold.omega.values, gold.chi.values
    usual = RationalSusceptibility(J_p=J_p).fit(omega, chi)
    for unit in (1e15, EV):
        assert_same_model(RationalSusceptibility(J_p=J_p).fit(omega / unit, chi), usual, unit)
    for order in (np.arange(49)[::-1], np.random.default_rng(0).permutation(49)):
        assert RationalSusceptibility(J_p=J_p).fit(omega[order], chi[order]).model_ == usual.model_
    physics = RationalSusceptibility(J_p=J_p).fit(omega, chi.conj())
    assert physics.model_ == usual.model_
    np.testing.assert_array_equal(physics.predict(omega), usual.predict(omega).conj())


def test_the_global_generator_is_neither_used_nor_touched():
    script = """
import sys, numpy as np
from polefit_sk import RationalSusceptibility, load_material
np.random.seed(int(sys.argv[1]))
before = np.random.get_state()[1:3]
fit = RationalSusceptibility(J_p=3, n_restarts=2).fit(load_material("main/Au/Johnson"))
after = np.random.get_state()[1:3]
assert (before[0] == after[0]).all() and before[1] == after[1]
print(fit.poles_.tolist(), fit.amplitudes_.tolist())
"""
    first, second = (subprocess.check_output([sys.executable, "-c", script, s]) for s in "12")
    assert first == second != b""


@pytest.mark.parametrize("key", ["main/Au/Johnson", "main/Si/Green-1995", "main/SiO2/Malitson"])
@pytest.mark.slow
def test_more_pairs_never_fit_worse(key):
    data = load_material(key)
    errors = [RationalSusceptibility(J_p=J_p).fit(data).error_2_ for J_p in range(1, 9)]
    assert np.all(np.diff(errors) <= 0)


@pytest.mark.must_warn("inaccurate")
def test_the_chosen_order_is_the_fewest_within_tol(silicon):
    chosen = RationalSusceptibility(tol=0.01).fit(silicon)
    assert (
        chosen.error_2_ <= 0.01 < RationalSusceptibility(J_p=chosen.J_p_ - 1).fit(silicon).error_2_
    )
    assert chosen.model_ == RationalSusceptibility(J_p=chosen.J_p_).fit(silicon).model_
    with pytest.warns(FitWarning, match="cap of 2 terms"):
        assert RationalSusceptibility(max_J_p=2).fit(silicon).J_p_ == 2


def test_no_spike_hides_between_noisy_samples():
    noise = np.random.default_rng(3).standard_normal((60, 2)) @ [0.05, 0.05j]
    chi = lorentz(OMEGA, 2, 3, 1) + noise
    fit = RationalSusceptibility(J_p=8).fit(OMEGA, chi)
    fine = np.linspace(OMEGA[0], OMEGA[-1], 50_000)
    assert np.abs(fit.predict(fine) - lorentz(fine, 2, 3, 1)).max() < 3 * np.abs(noise).max()


@pytest.mark.parametrize("ratio", [2, 10])
def test_poles_keep_within_the_bound(gold, ratio):
    fit = RationalSusceptibility(J_p=4, max_pole_ratio=ratio).fit(gold)
    assert np.abs(fit.poles_).max() <= ratio * gold.omega.max().item() * (1 + 1e-9)


def test_a_fixed_eps_inf_is_kept(gold):
    fixed = RationalSusceptibility(J_p=2, eps_inf=3.3).fit(gold)
    assert fixed.eps_inf_ == 3.3
    assert RationalSusceptibility(J_p=2).fit(gold).error_2_ < fixed.error_2_ < 0.03


def test_loss_weight_trades_the_real_part_for_the_loss(silicon):
    plain, heavy = (
        RationalSusceptibility(J_p=2, loss_weight=weight).fit(silicon).predict(silicon)
        - silicon.chi.values
        for weight in (1, 10)
    )
    assert np.linalg.norm(heavy.imag) < np.linalg.norm(plain.imag)
    assert np.linalg.norm(heavy.real) > np.linalg.norm(plain.real)


def test_whole_weights_are_repeated_rows(gold):
    counts = np.random.default_rng(0).integers(1, 4, 49)
    omega, chi = gold.omega.values, gold.chi.values
    weighted = RationalSusceptibility(J_p=2).fit(omega, chi, sample_weight=counts)
    repeated = RationalSusceptibility(J_p=2).fit(omega.repeat(counts), chi.repeat(counts))
    np.testing.assert_allclose(weighted.predict(omega), repeated.predict(omega), rtol=1e-3)


@pytest.mark.parametrize("sign", [np.asarray, np.conj])
def test_a_gain_medium_is_fitted_in_either_convention(sign):
    chi = sign(2 - lorentz(OMEGA, 0.1, 3, 0.3))
    fit = RationalSusceptibility(J_p=1, passive=False).fit(OMEGA, chi)
    np.testing.assert_allclose(fit.predict(OMEGA), chi, rtol=1e-7)
    assert fit.model_.is_causal
    assert not fit.model_.is_passive


def test_a_static_row_is_ordinary_data():
    omega = np.linspace(0, 5, 40)
    assert RationalSusceptibility(J_p=1).fit(omega, lorentz(omega, 2, 3, 0.5)).error_2_ < 1e-8


def test_lossless_data_that_rise_with_wavelength_fit_poorly_and_say_so():
    data = make_spectrum(wavelength=[0.275, 0.260, 0.255], unit="um", n=[2.92, 2.68, 2.33])
    with pytest.warns(FitWarning, match="index is off.*cannot rise with wavelength"):
        fit = RationalSusceptibility().fit(data)
    n, _ = fit.model_.nk(np.linspace(0.255, 0.275, 2000), unit="um")
    assert is_exactly_passive(fit.model_)
    assert 2.33 <= n.min() <= n.max() <= 2.92


@pytest.mark.parametrize("J_p", [None, 1, 5])
def test_one_or_two_rows(J_p):
    two = make_spectrum(wavelength=[0.5, 0.6], unit="um", n=2, k=0.5)
    assert is_exactly_passive(RationalSusceptibility(J_p=J_p).fit(two).model_)
    one = RationalSusceptibility(J_p=J_p).fit(
        make_spectrum(wavelength=0.5, unit="um", epsilon=-9.811 + 0.3126j)
    )
    assert one.error_2_ < 1e-8
    assert one.eps_inf_ >= 1
    assert is_exactly_passive(one.model_)


def test_glass_is_exactly_lossless():
    glass = load_material("main/SiO2/Malitson", band=(0.4, 2))
    fit = RationalSusceptibility(J_p=3).fit(glass)
    assert np.all(fit.predict(np.linspace(1e13, 1e17, 999)).imag == 0)
    assert not np.any((abs(fit.poles_) >= omega_of(2)) & (abs(fit.poles_) <= omega_of(0.4)))
    np.testing.assert_allclose(
        fit.model_.nk(glass.omega)[0], np.sqrt(glass.chi.real + 1), atol=1e-5
    )


@pytest.mark.parametrize("J_p", [None, 3])
def test_a_constant_index_needs_no_pole(J_p):
    data = make_spectrum(wavelength=np.linspace(1.5, 2.5, 20), unit="um", n=1.44, k=0)
    model = RationalSusceptibility(J_p=J_p).fit(data).model_
    assert model.poles.size == 0
    np.testing.assert_allclose(model.nk(np.geomspace(1e10, 1e20, 99)), [[1.44] * 99, [0] * 99])


def test_transparent_silicon():
    clear = load_material("main/Si/Green-2008", band=(1.2, 1.45))
    assert np.all(RationalSusceptibility(lossless=True).fit(clear).model_.nk(clear.omega)[1] == 0)
    with pytest.warns(FitWarning, match="absorptance is too high.*weighting='optical'"):
        broad = RationalSusceptibility().fit(load_material("main/Si/Green-2008"))
    assert broad.error_k_transparent_ >= 0.99 * broad.model_.nk(clear.omega)[1].max() > 0


def test_samples_of_a_model_with_gain_get_a_passive_fit():
    source, omega = deinega_john_silicon(), omega_of(np.linspace(0.3, 1, 80))
    assert not source.is_passive
    assert source.gain_bands()[0] == pytest.approx((0, 1.14 * EV), rel=5e-3)
    fit = RationalSusceptibility(J_p=2).fit(omega, source.chi(omega))
    assert is_exactly_passive(fit.model_)
    assert fit.error_2_ < 0.005


def test_a_long_noisy_spectrum_is_fitted_down_to_its_noise():
    omega = np.linspace(0.5, 5, 100_000)
    clean = lorentz(omega, 2, 3, 0.4) + lorentz(omega, 0.02, 1.2, 0.004)
    noise = np.random.default_rng(0).standard_normal((omega.size, 2)) @ [0.05, 0.05j]
    fit = RationalSusceptibility(J_p=2).fit(omega, clean + noise)
    assert np.linalg.norm(fit.predict(omega) - clean) < 0.02 * np.linalg.norm(noise)


def test_twenty_pairs():
    omega = np.linspace(0.5, 11, 1000)
    chi = sum(lorentz(omega, 0.1 / w, w, 0.1) for w in np.linspace(1, 10, 20))
    fit = RationalSusceptibility(J_p=20).fit(omega, chi)
    assert fit.error_2_ < 1e-6
    assert fit.model_.is_passive


def test_blas_threads_are_restored_after_fits_in_threads(gold):
    with threadpool_limits(2, user_api="blas"), ThreadPoolExecutor(3) as pool:
        before = threadpool_info()
        list(pool.map(lambda J_p: RationalSusceptibility(J_p=J_p).fit(gold), [1, 2, 3] * 2))
        assert threadpool_info() == before


@given(
    seed=st.integers(0, 10**6),
    rows=st.integers(1, 40),
    decades=st.sampled_from([0.001, 0.3, 3, 12]),
    J_p=st.sampled_from([None, 1, 3]),
    norm=st.sampled_from([2, "inf"]),
    static=st.booleans(),
)
@pytest.mark.ignores("inaccurate")
@pytest.mark.slow
def test_any_data_give_a_finite_passive_model(seed, rows, decades, J_p, norm, static):
    random = np.random.default_rng(seed)
    omega = 10 ** (random.uniform(-20, 20) + decades * random.random(rows))
    omega[1:2] *= not static
    chi = random.standard_normal((rows, 2)) @ [1, 1j] * 10 ** random.uniform(-4, 4)
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        fit = RationalSusceptibility(J_p=J_p, norm=norm).fit(omega, chi)
    assert (fit.error_2_ if norm == 2 else fit.error_inf_) <= 1 + 1e-6
    assert fit.eps_inf_ >= 1
    assert is_exactly_passive(fit.model_)
