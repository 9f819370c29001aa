"""Each law against a published value, another form of it, or a numerical integral."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import EV, omega_of
from scipy import constants
from scipy.integrate import quad
from scipy.interpolate import PchipInterpolator

from polefit_sk import export, fit_for, laws, load_material
from polefit_sk.exceptions import DataWarning

# Gabriel, Lau and Gabriel, Phys. Med. Biol. 41, 2271 (1996).
MUSCLE = [
    (50, 7.234e-12, 0.1),
    (7000, 353.678e-9, 0.1),
    (1.2e6, 318.31e-6, 0.1),
    (2.5e7, 2.274e-3, 0),
]
# Schott's N-BK7.
BK7 = [1.03961212, 0.231792344, 1.01046945], [0.00600069867, 0.0200179144, 103.560653]


def epsilon(data):
    """With e^{−iωt}, as the laws are written."""
    return (data.chi.values + 1).conj()


@pytest.mark.parametrize(
    ("megahertz", "permittivity", "conductivity"),
    [(0.01, 25909, 0.3408), (1, 1836.4, 0.5027), (900, 55.03, 0.943)],
)
def test_cole_cole_gives_the_published_values_of_muscle(megahertz, permittivity, conductivity):
    muscle = laws.cole_cole(4, MUSCLE, conductivity=0.2, band=f"{megahertz}-10000MHz")
    loss = conductivity / (constants.epsilon_0 * 2e6 * np.pi * megahertz)
    assert epsilon(muscle)[0] == pytest.approx(permittivity + 1j * loss, rel=2e-4)


@given(st.floats(0.2, 1), st.floats(0.2, 1))
def test_havriliak_negami_agrees_with_its_polar_form(alpha, beta):
    data = laws.havriliak_negami(2.5, [(3, 1e-6, alpha, beta)], band="1kHz-1GHz")
    x, angle = (data.omega.values * 1e-6) ** alpha, np.pi * alpha / 2
    size = 3 * (1 + 2 * x * np.cos(angle) + x**2) ** (-beta / 2)
    phase = beta * np.arctan2(x * np.sin(angle), 1 + x * np.cos(angle))
    np.testing.assert_allclose(epsilon(data), 2.5 + size * np.exp(1j * phase), rtol=1e-10)


def test_sellmeier_and_cauchy_give_the_catalogues_index():
    at_d = np.sqrt(epsilon(laws.sellmeier(*BK7, band=(0.4, 0.5875618)))[0])
    assert at_d == pytest.approx(1.51680, abs=5e-6)
    # Cauchy's two coefficients for this glass are a coarser fit.
    at_d = np.sqrt(epsilon(laws.cauchy(1.5046, 0.00420, band=(0.4, 0.5875618)))[0])
    assert at_d == pytest.approx(1.51680, abs=5e-5)
    assert epsilon(laws.cauchy(1, 0, 16, band=(1, 2)))[0] == pytest.approx(4)


@settings(max_examples=25)
@given(st.floats(0, 3), st.floats(2, 5), st.floats(0.3, 12))
def test_tauc_lorentz_agrees_with_a_kramers_kronig_integral(gap, centre, width):
    def loss(e):
        line = 100 * centre * width / ((e**2 - centre**2) ** 2 + (width * e) ** 2)
        return line * max(e - gap, 0) ** 2 / e

    def real_part(at):
        near = quad(lambda e: e * loss(e) / (e + at), gap + 1e-12, 20, weight="cauchy", wvar=at)[0]
        return 1.2 + 2 / np.pi * (
            near + quad(lambda e: e * loss(e) / (e**2 - at**2), 20, np.inf)[0]
        )

    data = laws.tauc_lorentz(1.2, gap, [(100, centre, width)], band="0.71-6eV")[
        {"omega": slice(0, None, 57)}
    ]
    expected = [real_part(at) + 1j * loss(at) for at in data.omega.values / EV]
    np.testing.assert_allclose(epsilon(data), expected, rtol=1e-5)


@pytest.mark.parametrize(("potential", "band"), [(0.4, "1-30THz"), (0.2, "1-5um"), (0, "1-5um")])
def test_graphene_agrees_with_tidy3d(potential, band):
    import tidy3d

    data = laws.graphene(potential, 1e-13, thickness="10nm", band=band).isel(
        omega=slice(0, None, 20)
    )
    omega = data.omega.values
    sigma = -1j * omega * constants.epsilon_0 * 1e-8 * (epsilon(data) - 1)
    theirs = tidy3d.Graphene(mu_c=potential, temp=300, gamma=1 / (2e-13 * EV))
    expected = theirs.numerical_conductivity(omega / (2 * np.pi))
    np.testing.assert_allclose(sigma.real, expected.real, rtol=1e-5)
    # Tidy3D's integral for the imaginary part differs from ours by 1.2 % of the universal value.
    np.testing.assert_allclose(sigma.imag, expected.imag, rtol=1e-5, atol=8e-7)


def test_undoped_graphene_has_the_universal_conductivity():
    data = laws.graphene(0, 1e-12, temperature=0, thickness="1nm", band="400-800nm")
    sigma = data.omega.values * constants.epsilon_0 * 1e-9 * epsilon(data).imag
    np.testing.assert_allclose(sigma, constants.e**2 / (4 * constants.hbar), rtol=1e-6)


media = st.builds(complex, st.floats(-50, 50).filter(lambda x: abs(x) > 0.1), st.floats(0.01, 20))


@given(media, media, st.floats(0, 1))
def test_a_mixture_is_passive_and_solves_its_rule(host, inclusion, fraction):
    def polarisability(a, b):
        return (a - b) / (a + 2 * b)

    garnett, bruggeman = (
        epsilon(laws.mixture(host, inclusion, fraction, rule, band="1-2eV"))[0]
        for rule in ("maxwell-garnett", "bruggeman")
    )
    assert min(garnett.imag, bruggeman.imag) > 0
    expected = fraction * polarisability(inclusion, host)
    assert polarisability(garnett, host) == pytest.approx(expected, abs=1e-7)
    of_host = (1 - fraction) * polarisability(host, bruggeman)
    assert fraction * polarisability(inclusion, bruggeman) == pytest.approx(-of_host, abs=1e-7)


def test_lossless_media_mix_to_a_value_between_them():
    assert epsilon(laws.mixture(1, 4, 0.5, "bruggeman", band="1-2eV"))[0] == pytest.approx(
        (2.5 + np.sqrt(38.25)) / 4
    )


def test_gold_in_water_is_red():
    colloid = laws.mixture(load_material("water"), load_material("gold"), 1e-3, band="450-800nm")
    assert colloid.wavelength[epsilon(colloid).imag.argmax()] == pytest.approx(0.523, abs=0.005)
    assert "Christy" in colloid.attrs["citation"]


@pytest.mark.parametrize(
    ("solver", "law"),
    [
        ("gprmax", lambda: laws.cole_cole(4, MUSCLE, 0.2, band="0.1-10GHz")),
        ("gprmax", lambda: laws.havriliak_negami(2.5, [(3, 1e-9, 0.8, 0.5)], band="0.1-10GHz")),
        ("meep", lambda: laws.sellmeier(*BK7, band="400-1600nm")),
        ("fdtdx", lambda: laws.cauchy(1.45, 0.0036, band="400-800nm")),
        ("meep", lambda: laws.tauc_lorentz(1.15, 1.2, [(122, 3.45, 2.54)], band="400-800nm")),
        ("meep", lambda: laws.graphene(0.4, 1e-13, thickness="10nm", band="5-20um")),
        ("meep", lambda: laws.mixture(2.25, load_material("gold"), 0.1, band="400-800nm")),
    ],
)
def test_a_law_goes_to_a_solver(solver, law):
    fit = fit_for(solver, law())
    assert fit.accuracy_["index"] < 0.015
    assert export.stable_cell_size(fit, solver) > 0


@pytest.mark.parametrize(
    ("law", "arguments", "message"),
    [
        (laws.cole_cole, (4, [(50, 1e-11, 1)]), "α must be below 1"),
        (laws.cole_cole, (4, [(50, 1e-11)]), "Δε, τ, α"),
        (laws.cole_cole, (4, [(-50, 1e-11, 0)]), "Δε"),
        (laws.cole_cole, (4, [], -1), "conductivity"),
        (laws.havriliak_negami, (4, [(3, 1e-6, 0.8, 2)]), "αβ"),
        (laws.sellmeier, ([1, 2], [0.01]), "one number for each term"),
        (laws.sellmeier, ([1], [0.36]), "resonance in the band"),
        (laws.cauchy, (1.5, -4200), "must be in µm"),
        (laws.tauc_lorentz, (1, -1, [(100, 3, 2)]), "gap"),
        (laws.tauc_lorentz, (1, 1, [(100, 3, 0)]), "C must be"),
        (laws.mixture, (1, 4, 30), "not in percent"),
        (laws.mixture, (1, 4, 0.3, "looyenga"), "bruggeman"),
    ],
)
def test_parameters_outside_a_laws_range_are_refused(law, arguments, message):
    with pytest.raises(ValueError, match=message):
        law(*arguments, band="400-800nm")


@pytest.mark.parametrize(
    ("law", "arguments", "band", "unit"),
    [
        (laws.sellmeier, (BK7[0], np.multiply(BK7[1], 1e6)), "400-800nm", "µm², and not in nm²"),
        (laws.sellmeier, ([1.2, 1], [0, 9e3]), "400-800nm", "µm², and not in nm²"),
        (laws.sellmeier, (BK7[0], np.multiply(BK7[1], 1e-12)), "400-800nm", "not in m²"),
        (laws.cauchy, (1.5, 4.2e-15), "400-800nm", "not in m²"),
        (laws.cole_cole, (4, [(50, 7.23, 0.1)]), "0.1-10GHz", "seconds"),
        (laws.havriliak_negami, (4, [(50, 0.2, 0.9, 1)]), "0.1-1THz", "seconds"),
        (laws.tauc_lorentz, (1, 1200, [(122, 3450, 2540)]), "1-5eV", "eV"),
        (partial(laws.graphene, thickness="10nm"), (0.4, 0.1), "1-10THz", "seconds"),
        (partial(laws.graphene, thickness="10nm"), (400, 1e-13), "1-10THz", "meV"),
    ],
)
def test_a_parameter_in_the_wrong_unit_is_warned_of(law, arguments, band, unit):
    with pytest.warns(DataWarning, match=f"Check that it is given in .*{unit}"):
        law(*arguments, band=band)


@pytest.mark.filterwarnings("error")
def test_parameters_in_the_right_unit_are_not_doubted():
    assert laws.cole_cole(4, MUSCLE, band="10Hz-100GHz").chi[0].real > 1e7
    assert laws.cole_cole(4, MUSCLE, band="50-100GHz").chi[0].real > 10
    assert laws.sellmeier(*BK7, band="0.3-2.5um").chi[0].real > 1
    with pytest.raises(ValueError, match="Divide a B in nm² by 1e6"):
        laws.cauchy(1.45, 3600, band="400-800nm")


def test_a_mixture_resolves_its_resonance_between_the_rows_of_its_table():
    silver = load_material("main/Ag/Johnson")
    at = np.geomspace(0.35, 0.6, 20_000)
    index = PchipInterpolator(
        np.log(silver.omega), np.sqrt(silver.chi.values + 1).conj().view(float).reshape(-1, 2)
    )
    metal = index(np.log(omega_of(at))).view(complex).ravel() ** 2
    share = 0.05 * (metal - 2.25) / (metal + 4.5)
    exact = 2.25 * (1 + 2 * share) / (1 - share)
    found = laws.mixture(2.25, "main/Ag/Johnson", 0.05, band="350-600nm")
    assert epsilon(found).imag.max() == pytest.approx(exact.imag.max(), rel=0.003)
    assert found.wavelength.values[[-1, 0]] == pytest.approx([0.35, 0.6])


def test_a_mixture_takes_names_and_keeps_its_band_or_refuses():
    named = laws.mixture("silica", "silver", 0.01, band="0.4-3um")
    assert "Yang" in named.citation
    assert named.wavelength.values[[-1, 0]] == pytest.approx([0.4, 3])
    with pytest.raises(ValueError, match=r"Johnson covers only 187.9 to 1937 nm"):
        laws.mixture("silica", "main/Ag/Johnson", 0.01, band="0.4-3um")
