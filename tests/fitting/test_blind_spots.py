"""Materials that matter by a small difference, spectra of many lines, and advice that is true."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polefit_sk import fit_for, load_material, make_spectrum
from polefit_sk.exceptions import FitWarning

pytestmark = pytest.mark.slow

PLEXIGLASS = "organic/poly_methyl_methacrylate/Zhang-Mitsubishi"


def index_of(fit, wavelength):
    return np.dot([1, 1j], fit.model_.nk(wavelength, unit="um"))


def measured_index(data):
    return np.sqrt(data.chi.values + 1).conj()


@pytest.mark.parametrize("solver", ["meep", "openems", "tidy3d"])
@pytest.mark.parametrize("key", ["main/H2O/Hale", "glass/soda-lime/Vogt-10ppm"])
def test_a_rounded_table_of_a_glass_keeps_its_dispersion(key, solver):
    rows = load_material(key, (0.4, 0.8))
    n = index_of(fit_for(solver, load_material(key), band=(0.4, 0.8)), rows.wavelength).real
    true = measured_index(rows).real
    assert np.std(n - true) < 0.15 * np.std(true)


@settings(max_examples=12)
@given(st.floats(1.3, 2.2), st.floats(0.002, 0.02), st.sampled_from([3, 4]), st.floats(0, 1e-6))
def test_dispersion_survives_any_rounding_and_a_trace_of_loss(n, slope, digits, k):
    wavelength = np.linspace(0.4, 0.8, 21)
    true = n + slope / wavelength**2
    data = make_spectrum(wavelength=wavelength, unit="um", n=true.round(digits), k=k)
    assert np.std(index_of(fit_for("meep", data), wavelength).real - true) < 0.1 * np.std(true)


@pytest.mark.ignores("band")
def test_a_grazing_mirror_reflects_x_rays_as_the_table_says():
    key, band = "main/Al2O3/Rodriguez_de_Marcos", "0.6-1.4keV"
    rows = load_material(key, band)
    found = index_of(fit_for("meep", load_material(key), band=band), rows.wavelength)
    true = measured_index(rows)
    assert np.abs((found - true) / (1 - true)).max() < 0.045

    sine = np.sin(np.radians(1.8))
    inside = np.sqrt(np.array([found, true]) ** 2 - 1 + sine**2)
    reflectances = np.abs((sine - inside) / (sine + inside)) ** 2
    np.testing.assert_allclose(*reflectances, atol=0.025)


def test_a_difference_that_cannot_be_kept_is_warned_of():
    wavelength = np.linspace(0.4, 0.8, 40)
    rising = make_spectrum(wavelength=wavelength, unit="um", n=1.5 + 0.03 * wavelength)
    with pytest.warns(FitWarning, match="variation of the index is off"):
        fit_for("meep", rising)
    energy = np.linspace(600, 1400, 40)
    delta = 1e-3 * (1 + 0.6 * np.sin(energy / 40))
    with pytest.warns(FitWarning, match="index (from 1 )?is off"):
        fit_for("meep", make_spectrum(energy=energy, n=1 - delta, k=1e-5))


def test_a_plasma_whose_susceptibility_passes_through_zero_takes_one_term():
    energy = np.linspace(1, 4, 61)
    plasma = make_spectrum(energy=energy, epsilon=2 - 4 / (energy**2 + 1e-3j * energy))
    assert fit_for("meep", plasma).J_p_ == 1


def test_a_weak_edge_gets_the_terms_that_it_needs():
    resist = load_material("other/microresist_ma-N1407/Sarkar")
    assert fit_for("meep", resist, band=(0.4, 0.8)).accuracy_["absorptance"] < 0.02


def test_an_edge_on_a_coarse_table_gets_them_too():
    rows = [0.3, 0.35, 0.37, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2]
    silicon = load_material("main/Si/Green-2008")
    index = measured_index(silicon.sel(omega=silicon.wavelength.round(3).isin(rows)))
    coarse = make_spectrum(
        wavelength=rows[::-1], unit="um", n=index.real.round(2), k=index.imag.round(3)
    )
    assert fit_for("meep", coarse).accuracy_["absorptance"] < 0.025


def test_the_advice_to_allow_more_terms_works_on_many_lines():
    data, band = load_material(PLEXIGLASS), (2.5, 15)
    with pytest.warns(FitWarning, match="still gaining.*Raise max_J_p="):
        assert fit_for("meep", data, band=band).J_p_ == 8
    assert fit_for("meep", data, band=band, max_J_p=25).diagnoses_ == ()


def test_the_data_are_blamed_where_more_terms_do_not_help():
    data, band = load_material("main/SiO/Hass"), (3, 14)
    with pytest.warns(FitWarning, match="check_spectrum"):
        default = fit_for("meep", data, band=band)
    with pytest.warns(FitWarning, match="index is off"):
        larger = fit_for("meep", data, band=band, J_p=2 * default.J_p_)
    assert larger.accuracy_["index"] > 0.9 * default.accuracy_["index"]


def test_a_loose_tolerance_is_blamed_and_not_the_data():
    silicon, band = load_material("main/Si/Green-2008"), (0.25, 1.0)
    with pytest.warns(FitWarning, match="too loose for that. Leave tol= out"):
        fit_for("meep", silicon, band=band, tol=0.5)
    assert fit_for("meep", silicon, band=band).diagnoses_ == ()


def test_the_group_index_is_judged_in_the_band_alone():
    def n(wavelength):
        return np.sqrt(1 + 1.2 * wavelength**2 / (wavelength**2 - 0.09) - 0.01 * wavelength**2)

    wavelength, band = np.geomspace(0.4, 3, 24), (0.52, 2.2)
    data = make_spectrum(wavelength=wavelength, unit="um", n=n(wavelength))
    with pytest.warns(FitWarning, match="group index"):
        fit = fit_for("fdtdx", data, band=band, J_p=1)
    inside = wavelength[(wavelength > band[0]) & (wavelength < band[1])]
    at = np.array([*band, *inside]) * [[1 - 1e-6], [1 + 1e-6]]
    misses = [index_of(fit, each).real - n(each) for each in at]
    group_miss = misses[0] - (misses[1] - misses[0]) / 2e-6
    assert fit.accuracy_["group_index"] == pytest.approx(np.sqrt(np.mean(group_miss**2)), rel=0.05)
