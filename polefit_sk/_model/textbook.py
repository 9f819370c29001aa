"""Poles and amplitudes from the parameters of textbook terms. With s = iω, a term is

a/(s² + γs + w²) for Drude and Lorentz, or strength/(s + rate) for Debye and a conductivity.
"""

import cmath
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from polefit_sk._conventions.labels import label_of
from polefit_sk._conventions.units import (
    MICROMETRE,
    VACUUM_PERMITTIVITY,
    Unit,
    find_unit,
    parse_band,
)
from polefit_sk._utils.checks import check_number
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.typing import Band, Complexes

# A critically damped term has a double pole, which is split by this fraction of its damping.
_SPLIT = 1e-6
# So has an undamped Drude term, which gets this fraction of its plasma frequency as its damping.
_LEAST_DAMPING = 1e-8


def partial_fractions(
    drude: Any, lorentz: Any, debye: Any, conductivity: float, unit: Unit
) -> Iterator[tuple[complex, complex]]:
    """Yield each pole with its amplitude, in `unit`."""
    for plasma, damping in checked_terms("drude", drude, "plasma frequency", "damping", unit=unit):
        yield from _oscillator(plasma**2, damping or _LEAST_DAMPING * plasma, 0.0)
    for strength, centre, damping in checked_terms(
        "lorentz", lorentz, "strength", "frequency", "damping", unit=unit
    ):
        if centre == 0:
            raise ValueError("A Lorentz term needs a frequency. At 0 it is a Drude term.")
        yield from _oscillator(strength * centre**2, damping, centre**2)
    for strength, time in checked_terms("debye", debye, "strength", "relaxation time", unit=unit):
        rate = float(unit.from_omega(1 / check_number("A relaxation time", time, 0)))
        yield 1j * rate, -1j * strength * rate
    if conductivity := check_number("conductivity", conductivity, 0, inclusive=True):
        yield 0j, -1j * float(unit.from_omega(conductivity / VACUUM_PERMITTIVITY))


def doubts_of_band(poles: Complexes, band: Band, unit: Unit) -> Iterator[Diagnosis]:
    """Question a band in µm that is far from every pole, and that would suit them in `unit`."""
    omega, sizes = np.array(parse_band(band)), np.abs(poles[poles != 0])
    low, high = sorted(MICROMETRE.from_omega(omega))

    def is_near(ends: Any, factor: float) -> bool:
        return bool(np.any((sizes > ends[0] / factor) & (sizes < ends[1] * factor)))

    if is_near((low, high), 3) and not is_near(unit.from_omega(omega), 10):
        yield Diagnosis(
            "band",
            f"A band without a unit is in µm, and {low:g} to {high:g} µm is far from every term. "
            f"Give its unit, as in band='{low:g}-{high:g} {unit.name}'.",
        )


def checked_terms(
    option: str, given: Any, *names: str, unit: Unit | None = None
) -> list[list[float]]:
    """Return the checked numbers of each term. Only a strength may be negative."""
    terms = [list(term) if isinstance(term, Iterable) else [] for term in given]
    if any(len(term) != len(names) for term in terms):
        raise ValueError(f"{option} must be a list of terms, each ({', '.join(names)}).")
    labels = (find_unit(label_of(value) or "") for term in terms for value in term)
    if stated := next((label for label in labels if label not in (None, unit)), None):
        raise ValueError(
            f"A number in {option} is labelled {stated.name}. Use unit={stated.name!r}."
        )
    lowest = [-cmath.inf if name == "strength" else 0 for name in names]
    return [
        [
            check_number(f"The {name} of a term in {option}", value, least, inclusive=True)
            for name, value, least in zip(names, term, lowest, strict=True)
        ]
        for term in terms
    ]


def _oscillator(a: float, gamma: float, w2: float) -> Iterator[tuple[complex, complex]]:
    if a == 0:
        return
    half_gap = cmath.sqrt(w2 - gamma**2 / 4)
    if abs(half_gap) < _SPLIT * gamma:
        half_gap = complex(_SPLIT * gamma)
    pole = 1j * gamma / 2 + half_gap
    # The product of the two poles is −w², which keeps the digits of a slow one.
    other = -pole.conjugate() if half_gap.real else 1j * w2 / pole.imag
    amplitude = -a / (pole - other)
    yield pole, amplitude
    yield other, -amplitude
