"""Spectra from the formulas that papers print, ready for `~polefit_sk.fit_for`.

Each is sampled on a `band`: two wavelengths in µm, or a text such as ``"400-800nm"`` or
``"0.1-10GHz"``. The formulas are written for e^{−iωt}. A paper that has j for −i gives the same
parameters.
"""

from collections.abc import Callable, Iterable, Sequence
from numbers import Number
from typing import Any

import numpy as np
import xarray as xr
from scipy import constants
from scipy.special import expit

from polefit_sk._conventions.units import MICROMETRE, parse_band, parse_unit, span_text
from polefit_sk._io.sources import load_source
from polefit_sk._model.textbook import checked_terms
from polefit_sk._spectrum.alignment import Curve
from polefit_sk._spectrum.band import overlap, uncovered
from polefit_sk._spectrum.dataset import make_spectrum
from polefit_sk._spectrum.samples import Samples, read_samples
from polefit_sk._utils.checks import check_choice, check_number
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.typing import Band, Complexes, FilePath, Floats
from polefit_sk.exceptions import DataWarning

__all__ = [
    "cauchy",
    "cole_cole",
    "graphene",
    "havriliak_negami",
    "mixture",
    "sellmeier",
    "tauc_lorentz",
]

_ROWS = 400
# A mixture gets a further row wherever its ε changes by more than this fraction between two.
_LARGEST_CHANGE = 0.05
_HALVINGS = 12
_Terms = Iterable[Sequence[float]]


def cole_cole(eps_inf: float, terms: _Terms, conductivity: float = 0, *, band: Band) -> xr.Dataset:
    """Return ε = ε∞ + Σ Δε/(1 + (−iωτ)^(1 − α)) + iσ/(ε₀ω), as for tissues.

    Each term is (Δε, τ, α), with τ in seconds and 0 ≤ α < 1. The conductivity σ is in S/m. The
    source is Cole and Cole, J. Chem. Phys. 9, 341 (1941).

    Examples
    --------
    >>> cole_cole(4, [(50, 7.23e-12, 0.1)], conductivity=0.2, band="0.1-10GHz").attrs["source"]
    'Cole-Cole law'
    """
    listed = checked_terms("terms", terms, "Δε", "τ", "α")
    if any(alpha >= 1 for *_, alpha in listed):
        raise ValueError("α must be below 1. The exponent is 1 − α, so 0 gives a Debye term.")
    general = [(strength, time, 1 - alpha, 1) for strength, time, alpha in listed]
    return _relaxations("Cole-Cole", eps_inf, general, conductivity, band)


def havriliak_negami(
    eps_inf: float, terms: _Terms, conductivity: float = 0, *, band: Band
) -> xr.Dataset:
    """Return ε = ε∞ + Σ Δε/(1 + (−iωτ)^α)^β + iσ/(ε₀ω), as for polymers.

    Each term is (Δε, τ, α, β), with τ in seconds, 0 < α ≤ 1 and 0 < αβ ≤ 1. The conductivity σ is
    in S/m. The source is Havriliak and Negami, Polymer 8, 161 (1967).

    Examples
    --------
    >>> havriliak_negami(2.5, [(3, 1e-6, 0.8, 0.5)], band="1kHz-1GHz").sizes["omega"]
    400
    """
    listed = checked_terms("terms", terms, "Δε", "τ", "α", "β")
    if not all(alpha <= 1 and 0 < alpha * beta <= 1 for *_, alpha, beta in listed):
        raise ValueError("α and αβ must be above 0 and at most 1. With both 1, a term is Debye's.")
    return _relaxations("Havriliak-Negami", eps_inf, listed, conductivity, band)


def _relaxations(name: str, eps_inf: float, terms: _Terms, sigma: float, band: Band) -> xr.Dataset:
    omega = _rows(band)
    sigma = check_number("conductivity", sigma, 0, inclusive=True)
    epsilon = check_number("eps_inf", eps_inf, 0) + 1j * sigma / (constants.epsilon_0 * omega)
    for strength, time, alpha, beta in terms:
        epsilon += strength / (1 + (-1j * omega * check_number("τ", time, 0)) ** alpha) ** beta
        # Relaxations this slow are measured at a few hertz, and show nothing far above that.
        if time > 0.05 and time * omega[0] > 1e4:
            _doubt_unit(f"τ = {time:g} s relaxes far below the band", "seconds, as in 7.2e-12")
    return _spectrum(name, omega, epsilon)


def sellmeier(B: Sequence[float], C: Sequence[float], *, band: Band) -> xr.Dataset:
    """Return n² = 1 + Σ B λ²/(λ² − C), with λ in µm and C in µm², as glass catalogues print it.

    Square C first if a paper gives the wavelength of a resonance. A constant is a term with C = 0.
    The source is Sellmeier, Ann. Phys. 219, 272 (1871).

    Examples
    --------
    >>> sellmeier([1.25], [0], band="400-800nm").chi[0].real.item()
    1.25
    """
    if np.ndim(B) != 1 or np.shape(B) != np.shape(C):
        raise ValueError("B and C must be lists with one number for each term.")
    omega = _rows(band)
    squares, epsilon = MICROMETRE.from_omega(omega) ** 2, np.ones(_ROWS)
    for strength, pole in zip(B, C, strict=True):
        if squares[-1] <= check_number("C", pole, -np.inf) <= squares[0]:
            raise ValueError(f"C = {pole:g} µm² puts a resonance in the band. Narrow the band.")
        epsilon += check_number("B", strength, -np.inf) * squares / (squares - pole)
    poles = [pole for pole in C if pole > 0]
    # A resonance at 50 nm has C = 2500 nm², and 2.5e-15 m².
    if poles and min(poles) > squares[0] and (min(poles) > 2500 or epsilon.min() < 1):
        _doubt_unit("Every C puts its resonance beyond the band's long end", "µm², and not in nm²")
    elif poles and max(poles) < 1e-9:
        _doubt_unit("Every C is nearly 0", "µm², and not in m²")
    return _spectrum("Sellmeier", omega, _positive(epsilon))


def cauchy(A: float, B: float, C: float = 0, *, band: Band) -> xr.Dataset:
    """Return n = A + B/λ² + C/λ⁴, with λ in µm, as ellipsometers print it.

    The source is Cauchy, Mémoire sur la dispersion de la lumière (1836).

    Examples
    --------
    >>> cauchy(1.4, 0.1, band=(0.5, 1)).chi[0].real.round(6).item()
    1.25
    """
    omega = _rows(band)
    powers = [check_number(name, x, -np.inf) for name, x in zip("CBA", (C, B, A), strict=True)]
    n = np.polyval(powers, MICROMETRE.from_omega(omega) ** -2)
    if np.abs(n).max() > 20:
        raise ValueError(
            "No transparent material has so large an index. λ must be in µm, so that B is in "
            "µm² and C in µm⁴. Divide a B in nm² by 1e6, and a C in nm⁴ by 1e12."
        )
    if 0 < abs(B) < 1e-9:
        _doubt_unit(f"B = {B:g} is nearly 0", "µm², and not in m²")
    return _spectrum("Cauchy", omega, _positive(n) ** 2)


def tauc_lorentz(eps_inf: float, gap: float, terms: _Terms, *, band: Band) -> xr.Dataset:
    """Return ε″ = Σ A E₀ C (E − gap)²/(E((E² − E₀²)² + C²E²)) above the gap, and 0 below it.

    ε′ is ε∞ plus the Kramers-Kronig transform of that. Each term is (A, E₀, C), in eV like the
    gap. The source is Jellison and Modine, doi:10.1063/1.118064, with its erratum (1996).

    Examples
    --------
    >>> silicon = tauc_lorentz(1.15, 1.2, [(122, 3.45, 2.54)], band="1-5eV")
    >>> abs(silicon.chi[0].imag.item())
    0.0
    """
    omega, gap = _rows(band), check_number("gap", gap, 0, inclusive=True)
    energy = parse_unit("eV").from_omega(omega)
    epsilon = np.full(_ROWS, check_number("eps_inf", eps_inf, 0, inclusive=True), dtype=complex)
    for amplitude, centre, width in checked_terms("terms", terms, "A", "E₀", "C"):
        size = amplitude * check_number("E₀", centre, 0) * check_number("C", width, 0)
        if max(gap, centre) > 50:
            _doubt_unit("The gap or an E₀ lies among X-rays", "eV, and not in meV or nm")
        line = size / ((energy**2 - centre**2) ** 2 + (width * energy) ** 2)
        epsilon += 1j * line * np.maximum(energy - gap, 0) ** 2 / energy
        # The transform's integrand is rational, so it is a sum of logarithms over its six poles.
        shift = np.sqrt(complex(centre**2 - width**2 / 4) or 1e-10)
        of_line = [sign * shift + side * 0.5j * width for sign in (1, -1) for side in (1, -1)]
        poles = np.array(np.broadcast_arrays(energy, -energy, *of_line))
        gaps = poles[:, None] - poles + np.eye(6)[:, :, None]
        logarithms = (poles - gap) ** 2 * np.log(gap - poles + 1e-300) / gaps.prod(axis=1)
        epsilon -= 2 * size / np.pi * logarithms.sum(axis=0).real
    return _spectrum("Tauc-Lorentz", omega, epsilon)


def graphene(
    chemical_potential: float,
    scattering_time: float,
    temperature: float = 300,
    *,
    thickness: str,
    band: Band,
) -> xr.Dataset:
    """Return the in-plane ε of a layer, such as ``"10nm"`` thick, that conducts as graphene does.

    The chemical potential µ is in eV, the scattering time τ in s, and the temperature in K. With
    E = ħω, Kubo's formula at 0 K is σ = (ie²/πħ)(µ/(E + iħ/τ) + ¼ ln((2µ − E)/(2µ + E))), and this
    is averaged over the thermal spread of µ. The source is Falkovsky, J. Phys. Conf. Ser. 129,
    012004 (2008). A paper's scattering rate Γ is usually 1/2τ.

    Examples
    --------
    >>> graphene(0.4, 1e-13, thickness="10nm", band="1-10THz").attrs["source"]
    'graphene, by the Kubo formula'
    """
    omega, rate = _rows(band), 1 / check_number("scattering_time", scattering_time, 0)
    potential = check_number("chemical_potential", chemical_potential, -np.inf)
    temperature = check_number("temperature", temperature, 0, inclusive=True)
    if scattering_time > 1e-9:
        _doubt_unit(
            f"No graphene scatters only every {scattering_time:g} s", "seconds, as in 1e-13"
        )
    if abs(potential) > 3:
        _doubt_unit(f"No graphene is doped to {potential:g} eV", "eV, and not in meV")
    thermal = max(temperature, 1e-6) * constants.k / constants.e
    energy, width = (parse_unit("eV").from_omega(each) for each in (omega, rate))
    spread = np.linspace(-25, 25, 5001)
    levels, weights = np.abs(potential + thermal * spread), np.cosh(spread / 2) ** -2
    within_bands = np.average(levels, weights=weights) / (energy + 1j * width)
    # The logarithm is rounded over one step between the levels. Its phase is averaged exactly.
    ratios = (2 * levels - energy[:, None] + 0.01j * thermal) / (2 * levels + energy[:, None])
    lower, upper = (expit((potential + side * energy / 2) / thermal) for side in (1, -1))
    between_bands = np.average(np.log(np.abs(ratios)), 1, weights) - 1j * np.pi * (lower - upper)
    sigma = 1j * constants.e**2 / (np.pi * constants.hbar) * (within_bands + between_bands / 4)
    source = "graphene, by the Kubo formula"
    return make_spectrum(omega=omega, sheet_conductivity=sigma, thickness=thickness, source=source)


def mixture(
    host: xr.Dataset | FilePath | complex,
    inclusion: xr.Dataset | FilePath | complex,
    fraction: float,
    rule: str = "maxwell-garnett",
    *,
    band: Band | None = None,
) -> xr.Dataset:
    """Return the effective ε of spheres that fill a `fraction` f of the volume of a host.

    Each medium is a spectrum, a name, a key, a file, or a number that is its permittivity. Both
    must cover the `band`, which by default is all that they share. Rows are added where the mixture
    resonates between those of its tables.

    With P(a, b) = (a − b)/(a + 2b), the rule ``"maxwell-garnett"`` is
    P(ε, host) = f P(inclusion, host), and ``"bruggeman"`` is
    f P(inclusion, ε) + (1 − f) P(host, ε) = 0. The source is Markel, J. Opt. Soc. Am. A 33, 1244
    (2016).

    Examples
    --------
    >>> mixture(1, 4, 0.5, band="400-800nm").chi[0].real.item()
    1.0
    """
    check_choice("rule", rule, ("maxwell-garnett", "bruggeman"))
    if (f := check_number("fraction", fraction, 0, inclusive=True)) > 1:
        raise ValueError(f"fraction must be from 0 to 1, and not in percent; got {fraction!r}.")
    media = [x if isinstance(x, Number) else _table(x, band) for x in (host, inclusion)]
    tables = [medium for medium in media if isinstance(medium, Samples)]
    of_host, of_inclusion = map(_permittivity, media)
    omega = _shared_rows(tables, band)
    for halvings_left in reversed(range(_HALVINGS + 1)):
        epsilon = _mixed(of_host(omega), of_inclusion(omega), f, rule)
        # The loss of a weak resonance counts against its own size.
        loss = np.abs(epsilon.imag) + 1e-3 * np.abs(epsilon)
        change = np.abs(np.diff(epsilon)) / np.maximum(np.abs(epsilon[1:]), 1)
        is_coarse = np.maximum(change, np.abs(np.diff(np.log(loss))) / 4) > _LARGEST_CHANGE
        if not (is_coarse.any() and halvings_left):
            break
        omega = np.union1d(omega, np.sqrt(omega[1:] * omega[:-1])[is_coarse])
    data = _spectrum(rule.title(), omega, epsilon)
    return data.assign_attrs(citation=" ".join(table.citation for table in tables).strip())


def _table(source: Any, band: Band | None) -> Samples:
    data = load_source(source, band)
    if not isinstance(data, xr.Dataset | xr.DataArray):
        raise ValueError("A medium must be one spectrum or a number. Of a crystal, give one axis.")
    return read_samples(data).in_rad_per_s().for_fitting()


def _permittivity(medium: Any) -> Callable[[Floats], Complexes]:
    """Return ε as a function of ω, with e^{−iωt}."""
    if isinstance(medium, Samples):
        curve = Curve(medium.omega, medium.chi)
        return lambda omega: curve(np.log(omega)).conj() + 1
    return lambda omega: np.full(omega.size, medium.real + 1j * abs(medium.imag))


def _shared_rows(tables: list[Samples], band: Band | None) -> Floats:
    """Return the tables' rows in a band with its two ends, or even rows if those are few."""
    if not tables and band is None:
        raise ValueError("Two numbers have no frequencies. Give a band, as in band='400-800nm'.")
    ends = (0.0, np.inf) if band is None else parse_band(band)
    for table in tables:
        span = table.omega[table.omega > 0][0], table.omega[-1]
        if band is not None and uncovered(span, parse_band(band)):
            raise ValueError(
                f"{table.source or 'A medium'} covers only {span_text(*span)}, and not the band "
                f"{band!r}. Narrow the band, or take another table."
            )
        ends = overlap(ends, span)
    if ends[0] >= ends[1]:
        raise ValueError("The media share no band. Check their ranges.")
    even = _rows(tuple(MICROMETRE.from_omega(ends)))
    rows = np.concatenate([even[[0, -1]], *(table.omega for table in tables)])
    rows = np.unique(rows[(rows >= even[0]) & (rows <= even[-1])])
    return rows if rows.size > _ROWS else even


def _mixed(a: Complexes, b: Complexes, f: float, rule: str) -> Complexes:
    if rule == "maxwell-garnett":
        return a + 3 * f * a * (b - a) / (b + 2 * a - f * (b - a))
    # The right root is the one that is lossy when both media are.
    pairs = np.array([[x, x.real + 1j * np.maximum(x.imag, 1e-9 * abs(x))] for x in (a, b)])
    middle = (2 - 3 * f) * pairs[0] + (3 * f - 1) * pairs[1]
    root, lossy = np.sqrt(middle**2 + 8 * pairs[0] * pairs[1])
    return (middle[0] + root * np.copysign(1, (root * lossy.conj()).real * lossy.imag)) / 4


def _doubt_unit(fact: str, unit: str) -> None:
    emit([Diagnosis("unit", f"{fact}. Check that it is given in {unit}.")], DataWarning, 4)


def _rows(band: Band) -> Floats:
    low, high = parse_band(band)
    if not 0 < low < high < np.inf:
        raise ValueError(f"The band {band!r} needs two different, finite and positive ends.")
    return np.geomspace(low, high, _ROWS)


def _positive(values: np.ndarray) -> Floats:
    if np.any(values <= 0):
        raise ValueError("The formula gives no positive index on this band. Its λ must be in µm.")
    return values


def _spectrum(law: str, omega: Floats, epsilon: Complexes | Floats) -> xr.Dataset:
    return make_spectrum(omega=omega, epsilon=epsilon, convention="physics", source=f"{law} law")
