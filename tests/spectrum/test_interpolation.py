"""Spectra between the members of a series."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import lorentz

from polefit_sk import interpolate_spectra, load_material, make_spectrum, search_materials

pytestmark = pytest.mark.filterwarnings("ignore:.*rows have gain")
ENERGY = np.linspace(1, 4, 200)
SERIES = [
    "other/AlAs-GaAs/Aspnes-",
    "other/AlAs-GaAs/Papatryfonos-",
    "main/Si/Sik-",
    "main/Si/Vuye-",
    "other/Si-Ge/Jellison-",
]


def line_at(centre):
    return make_spectrum(energy=ENERGY, chi=3 + lorentz(ENERGY, 0.5, centre, 0.1 * centre))


def chi_on(data, omega):
    return np.interp(omega, data.omega, data.chi)


def index_miss(chi, true):
    found, true = np.sqrt(chi + 1), np.sqrt(true + 1)
    return np.sqrt(np.mean(np.abs((found - true) / np.maximum(np.abs(true), 1)) ** 2))


@settings(max_examples=15)
@given(share=st.floats(0.05, 0.95), ratio=st.floats(1.1, 1.4))
def test_a_line_moves_and_does_not_double(share, ratio):
    found = interpolate_spectra({0: line_at(2), 1: line_at(2 * ratio)}, at=share)
    assert index_miss(found.chi.values, line_at(2 * ratio**share).chi.values) < 0.005
    assert found.chi.imag.max() <= 0


def test_left_out_members_are_nearer_than_by_mixing():
    ratios = []
    for start in SERIES:
        keys = [key for key in search_materials("") if key.startswith(start)]
        members = {float(key.removeprefix(start).rstrip("C")): load_material(key) for key in keys}
        values, logarithms = sorted(members), []
        for low, at, high in zip(values, values[1:], values[2:], strict=False):
            found = interpolate_spectra({low: members[low], high: members[high]}, at)
            assert found.chi.imag.max() <= 0
            true = members[at].sel(omega=slice(*found.omega.values[[0, -1]]))
            share = (at - low) / (high - low)
            mixed = (1 - share) * chi_on(members[low], true.omega)
            mixed += share * chi_on(members[high], true.omega)
            ours, plain = (
                index_miss(x, true.chi.values) for x in (chi_on(found, true.omega), mixed)
            )
            logarithms.append(np.log(ours / plain))
        ratios.append(np.mean(logarithms))
    assert np.exp(np.mean(ratios)) < 0.75


def test_the_error_to_expect_is_that_of_the_nearest_inner_member():
    members = {t: load_material(f"main/Si/Vuye-{t}C") for t in (20, 100, 200, 300)}
    attrs = interpolate_spectra(members, at=57).attrs
    left_out = interpolate_spectra({t: members[t] for t in (20, 200)}, at=100)
    miss = index_miss(left_out.chi.values, chi_on(members[100], left_out.omega))
    assert attrs["expected_index"] == pytest.approx(miss, rel=0.05)
    assert "from 20 and 200, the member at 100" in attrs["expected_error"]
    assert left_out.attrs["expected_error"].startswith("unknown")
    xr.testing.assert_identical(interpolate_spectra(members, at=200), members[200])


def test_what_cannot_be_interpolated_is_refused():
    with pytest.raises(ValueError, match="outside the series, which runs from 0 to 1"):
        interpolate_spectra({0: line_at(2), 1: line_at(3)}, at=1.5)
    with pytest.raises(ValueError, match="share no band"):
        interpolate_spectra({0: line_at(2), 1: make_spectrum(energy=[5, 6], n=2)}, at=0.5)
    with pytest.raises(ValueError, match="Each key"):
        interpolate_spectra({"cold": line_at(2), "hot": line_at(3)}, at=0.5)


def test_plain_mixing_is_exact_for_a_density_of_free_carriers():
    energy = np.linspace(0.4, 2, 161)

    def doped(density):
        epsilon = 3.9 - 0.4 * density / (energy**2 + 0.1j * energy)
        return make_spectrum(energy=energy, epsilon=epsilon)

    found = interpolate_spectra({4: doped(4), 10: doped(10)}, 7, align=False)
    np.testing.assert_allclose(found.chi, doped(7).chi, rtol=1e-9)


def test_equal_members_keep_their_gain():
    energy = np.linspace(1, 3, 81)
    epsilon = 9 + lorentz(energy, 1, 2.8, 0.3) - lorentz(energy, 0.02, 1.5, 0.1)
    member = make_spectrum(energy=energy, epsilon=epsilon, convention="engineering")
    found = interpolate_spectra(dict.fromkeys((1, 2, 3), member), 1.5)
    assert member.chi.imag.max() > 0.1
    np.testing.assert_allclose(found.chi, member.chi, atol=1e-6)


def test_a_series_of_crystals_gives_a_crystal():
    series = {at: {"x": line_at(at), "y": line_at(at), "z": line_at(at + 0.2)} for at in (2, 2.2)}
    found = interpolate_spectra(series, 2.1)
    for axis in "xyz":
        alone = interpolate_spectra({at: each[axis] for at, each in series.items()}, 2.1)
        xr.testing.assert_equal(found[axis], alone)
    with pytest.raises(ValueError, match="different kinds"):
        interpolate_spectra({2: series[2], 2.2: line_at(2.2)}, 2.1)
