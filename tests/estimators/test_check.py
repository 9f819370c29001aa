"""The Kramers-Kronig test of the data."""

import json

import numpy as np
import pytest
from oracles import lorentz
from scipy.integrate import quad

from polefit_sk import check_spectrum, load_material, make_spectrum
from polefit_sk._cli import main
from polefit_sk._fitting.triangles import triangles

CLEAN = [("main/Ge/Nunley", (0.25, 1.5)), ("main/Si/Green-2008", None), ("main/Au/McPeak", None)]


def test_a_triangle_of_loss_has_the_real_part_of_the_integral():
    knots, omega = np.array([1.0, 1.2, 1.7]), np.array([0.3, 1.1, 1.5, 4, 900])

    def integrand(x, at):
        return 2 / np.pi * x * np.interp(x, knots, [0, 1, 0]) / (x + at)

    expected = [
        quad(integrand, 1, 1.7, (at,), weight="cauchy", wvar=at, epsabs=0, epsrel=1e-7, limit=200)[
            0
        ]
        for at in omega
    ]
    np.testing.assert_allclose(triangles(knots, omega)[0].real, expected, rtol=1e-5)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.slow
def test_consistent_spectra_pass(noise):
    random, found = np.random.default_rng(0), []
    for _ in range(40):
        omega = np.linspace(0.5, 6, rows := random.choice([60, 150, 400]))
        lines = random.uniform([0.02, 0, 25 / rows], [1, 8, 1.5], (random.integers(1, 25), 3))
        epsilon = 1 + sum(lorentz(omega, *line) for line in lines)
        epsilon -= random.choice([0, 50]) / (omega**2 - 0.1j * omega)
        epsilon += (
            noise
            * np.maximum(abs(epsilon), 1)
            * (random.standard_normal((rows, 2)) @ [1, 1j])
            / 2**0.5
        )
        found.append(check_spectrum(omega, epsilon - 1))
    assert np.mean([result.consistent for result in found]) >= 0.95
    assert np.median([result.noise for result in found]) == pytest.approx(noise, abs=0.002)


@pytest.mark.parametrize("entry", CLEAN, ids=str)
@pytest.mark.slow
def test_each_fault_of_a_measured_table_is_named(entry):
    data = load_material(*entry)
    omega, epsilon = data.omega.values, data.chi.values + 1
    assert check_spectrum(data).consistent
    faults = [
        ("swap", omega, -epsilon.conj()),
        ("axis", omega, epsilon[::-1]),
        ("axis", 1 / omega, epsilon),
    ]
    for cause, axis, values in faults:
        result = check_spectrum(axis, values - 1)
        assert not result.consistent
        assert result.cause == cause
    for row in (omega.size // 4, omega.size // 2, 4 * omega.size // 5):
        result = check_spectrum(
            omega, epsilon * np.where(np.arange(omega.size) < row, 1, 1.03**2) - 1
        )
        assert not result.consistent
        assert result.cause == "seam"
        assert abs(np.searchsorted(omega, result.location) - row) <= 2


def test_an_index_that_needs_a_loss_and_a_table_that_is_too_short():
    wavelength = np.linspace(0.4, 0.8, 20)
    assert (
        check_spectrum(
            make_spectrum(wavelength=wavelength, unit="um", n=2 + np.sin(16 * wavelength))
        ).cause
        == "no loss"
    )
    with pytest.raises(ValueError, match="needs 12 frequencies"):
        check_spectrum([1, 2, 3], [1, 1, 1])


@pytest.mark.slow
def test_the_command_says_where_and_draws(capsys, tmp_path):
    line = ["check", "main/GaAs/Papatryfonos", "--band", "0.3-0.87um"]
    assert main([*line, "--plot", str(tmp_path / "check.png")]) == 0
    assert "Inconsistent" in capsys.readouterr().out
    assert (tmp_path / "check.png").read_bytes().startswith(b"\x89PNG")
    assert main([*line, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["consistent"], result["inconsistency"]) == (
        False,
        pytest.approx(0.034, abs=0.005),
    )
