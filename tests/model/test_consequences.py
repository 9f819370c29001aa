"""What follows from the poles: derivatives, dispersion, roots, a state space and modes."""

import math

import modes
import numpy as np
import pytest
import xarray as xr
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import signal
from scipy.constants import c

from polefit_sk import PoleResidueModel, RationalSusceptibility, load_material
from polefit_sk._conventions.units import _UNITS
from polefit_sk.exceptions import DataWarning

CONVENTIONS = st.sampled_from(["engineering", "physics"])
UNITS = st.sampled_from([unit.name for unit in _UNITS if not unit.is_wavelength])
SIZE = st.floats(0.2, 5)


@st.composite
def models(draw):
    """Models in eV: perhaps empty, and with mirror pairs, real poles and a pole at 0."""
    return PoleResidueModel.from_terms(
        draw(st.floats(1, 5)),
        drude=draw(st.lists(st.tuples(SIZE, SIZE), max_size=1)),
        lorentz=draw(st.lists(st.tuples(SIZE, SIZE, st.floats(0.05, 0.35)), max_size=2)),
        debye=draw(st.lists(st.tuples(SIZE, st.floats(1e-16, 1e-15)), max_size=1)),
        unit="eV",
    )


def scale_of(unit):
    """One eV in a unit."""
    return PoleResidueModel([1j], [-1j], unit="eV").to_unit(unit).poles[0].imag


@given(models(), UNITS, CONVENTIONS, st.integers(1, 3))
def test_a_derivative_is_cauchys_integral(model, unit, convention, order):
    model, scale = model.to_unit(unit), scale_of(unit)
    centre = scale * (2 + (0.7j if convention == "physics" else -0.7j))
    circle = 0.2 * scale * np.exp(2j * np.pi * np.arange(64) / 64)
    values = model.epsilon(centre + circle, convention=convention)
    expected = math.factorial(order) * np.mean(values / (circle / scale) ** order)
    for method in model.chi, model.epsilon:
        found = method(centre, convention=convention, derivative=order) * scale**order
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-9)


@given(models(), UNITS, CONVENTIONS, st.sampled_from([0, -2, 0.5, -1 + 0.3j]))
def test_the_roots_are_all_the_places_of_a_value(model, unit, convention, value):
    assume(np.unique(model.poles.round(3)).size == model.poles.size)
    model = model.to_unit(unit)
    roots = model.roots(value, convention=convention)
    assert roots.size == model.poles.size
    off_axis = roots + 1e-300  # a root may lie on the imaginary axis, among the poles
    slopes = model.epsilon(off_axis, convention=convention, derivative=1)
    steps = (model.epsilon(off_axis, convention=convention) - value) / slopes
    assert np.all(np.abs(steps) < 1e-9 * scale_of(unit))


def test_the_longitudinal_phonon_obeys_lyddane_sachs_and_teller():
    crystal = PoleResidueModel.from_terms(6.5, lorentz=[(3.2, 793, 0)], unit="1/cm")
    assert crystal.roots() == pytest.approx(793 * np.sqrt(9.7 / 6.5) * np.array([-1, 1]))
    with pytest.raises(ValueError, match="one finite number"):
        crystal.roots([0, 1])


@given(models(), UNITS)
def test_the_state_space_has_the_transfer_function_chi(model, unit):
    model, omega = model.to_unit(unit), 1.3 * scale_of(unit)
    system = model.state_space()
    assert not any(np.iscomplexobj(each) for each in (system.A, system.B, system.C, system.D))
    states = np.linalg.solve(1j * omega * np.eye(model.poles.size) - system.A, system.B)
    assert (system.C @ states + system.D).item() == pytest.approx(model.chi(omega), abs=1e-9)
    assert not np.triu(system.A, 2).any()


@given(models())
def test_scipys_impulse_response_is_ours(model):
    assume(model.poles.size)
    times = np.linspace(0, 10, 50)
    _, found = signal.impulse(model.state_space(), T=times)
    np.testing.assert_allclose(found, model.impulse_response(times), atol=1e-8)


@pytest.mark.parametrize("unit", ["rad/s", "THz", "eV", "1/cm"])
def test_a_label_on_the_times_counts(unit):
    model = PoleResidueModel.from_terms(debye=[(2, 3e-12)], unit=unit)
    for times in (
        xr.DataArray([3.0], attrs={"units": "ps"}),
        xr.DataArray([3e3], attrs={"units": "fs"}),
    ):
        fallen = model.impulse_response(times) / model.impulse_response([0.0])
        assert fallen == pytest.approx(np.exp(-1))
    with pytest.raises(ValueError, match="no unit of time"):
        model.impulse_response(xr.DataArray([3.0], attrs={"units": "nm"}))


@pytest.mark.parametrize("unit", ["rad/s", "eV", "THz"])
def test_a_fit_of_silica_has_the_group_index_and_the_gvd_of_its_formula(unit):
    data = load_material("main/SiO2/Malitson", "0.4-2um")
    model = RationalSusceptibility(J_p=3).fit(data).model_.to_unit(unit)
    # The rows are samples of Sellmeier's formula, and a polynomial follows them to round-off.
    index = np.polynomial.Chebyshev.fit(data.wavelength, np.sqrt(data.chi.real + 1), 30)
    at = np.array([0.5, 0.8, 1.55])
    group_index = index(at) - at * index.deriv()(at)
    gvd = 1e27 * (at * 1e-6) ** 3 / (2 * np.pi * c**2) * index.deriv(2)(at) * 1e12
    assert model.group_index(at, unit="um") == pytest.approx(group_index, rel=1e-6)
    assert model.gvd(at, unit="um") == pytest.approx(gvd, rel=1e-3)


def test_a_plasma_has_the_reciprocal_of_its_index_as_group_index():
    plasma = PoleResidueModel.from_terms(drude=[(1, 1e-6)], unit="eV")
    assert plasma.group_index([2.0]) == pytest.approx(1 / np.sqrt(0.75))


def test_the_empty_model_has_no_dispersion_and_a_gvd_needs_a_unit():
    glass = PoleResidueModel([], [], 2.25, unit="eV")
    assert [*glass.group_index([1.0]), *glass.gvd([1.0]), *glass.roots()] == [1.5, 0]
    with pytest.raises(ValueError, match="does not know its unit"):
        PoleResidueModel([], [], 2.25).gvd([1.0])
    with pytest.raises(ValueError, match="must be real"):
        glass.group_index([1 + 1j])


@pytest.fixture(scope="module")
def gold_over_ev():
    gold = load_material("main/Au/Johnson")
    return RationalSusceptibility(J_p=3).fit(
        1.239841984 / gold.wavelength.values, gold.chi.values.conj()
    )


def test_an_imaginary_frequency_on_the_side_of_the_poles_is_warned_of(gold_over_ev):
    with pytest.warns(DataWarning, match="convention='physics'"):
        gold_over_ev.model_.epsilon(3j)
    assert gold_over_ev.model_.epsilon(3j, convention="physics") == pytest.approx(12.46, abs=0.01)


def test_predict_takes_complex_frequencies_in_the_convention_of_the_fit(gold_over_ev):
    assert gold_over_ev.predict([3j, 2 - 0.2j]) == pytest.approx([11.46, -10.80 - 3.63j], abs=0.01)
    with pytest.raises(ValueError, match="need real frequencies"):
        gold_over_ev.predict([3j], return_std=True)


def test_complex_frequencies_keep_their_unit(gold):
    fit = RationalSusceptibility(J_p=2).fit(gold)
    expected = fit.model_.to_unit("eV").chi([2 + 0.1j])
    for value, unit in (2 + 0.1j, "eV"), (1239.841984 / (2 + 0.1j), "nm"):
        assert fit.predict(xr.DataArray([value], attrs={"units": unit})) == pytest.approx(expected)


@pytest.mark.parametrize("order", [1, 3, 6])
def test_the_examples_slab_has_the_modes_of_the_closed_form(order):
    constant = PoleResidueModel([], [], 3.5**2, unit="1/um")
    exact = (order * np.pi - 1j * np.log(4.5 / 2.5)) / (2 * np.pi * 3.5 * modes.THICKNESS)
    assert modes.slab_mode(constant, order) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_mode_of_the_dispersive_slab_is_a_pole_of_airys_formula(order):
    silicon = modes.fitted("main/Si/Green-2008", "400-1200nm")
    omega = modes.slab_mode(silicon, order)
    n = np.sqrt(silicon.epsilon(omega, convention="physics"))
    round_trip = ((n - 1) / (n + 1)) ** 2 * np.exp(4j * np.pi * omega * n * modes.THICKNESS)
    assert omega.imag < 0
    assert round_trip == pytest.approx(1, abs=1e-10)


def test_a_silver_sphere_rings_where_the_table_has_minus_two():
    data = load_material("main/Ag/McPeak", "330-400nm")
    expected = np.interp(-2, data.chi.real + 1, data.wavelength)
    silver = modes.fitted("main/Ag/McPeak", "330-600nm")
    assert np.abs(1 / silver.roots(-2).real - expected).min() < 0.001
