"""The nine dispersion formulas of refractiveindex.info, with λ in µm."""

from collections.abc import Callable, Sequence

import numpy as np

from polefit_sk._utils.typing import Floats

_LONGEST = 17  # coefficients; a shorter list ends in zeros
_HERZBERGER_POLE = 0.028  # µm²


def _pairs(c: Floats) -> list[Floats]:
    """Split into (factor, parameter) pairs; a zero factor marks an unused term."""
    return [pair for pair in c.reshape(-1, 2) if pair[0] != 0]


def _powers(wl: Floats, c: Floats) -> Floats:
    return sum((factor * wl**power for factor, power in _pairs(c)), np.zeros_like(wl))


def _sellmeier(wl: Floats, c: Floats, pole_power: int) -> Floats:
    terms = (b * wl**2 / (wl**2 - pole**pole_power) for b, pole in _pairs(c[1:]))
    return np.sqrt(sum(terms, np.full_like(wl, 1 + c[0])))


def _mixed(wl: Floats, c: Floats) -> Floats:
    terms = (b * wl**p / (wl**2 - pole**q) for b, p, pole, q in (c[1:5], c[5:9]) if b != 0)
    return np.sqrt(sum(terms, c[0] + _powers(wl, c[9:])))


def _gas(wl: Floats, c: Floats) -> Floats:
    return sum((b / (pole - wl**-2) for b, pole in _pairs(c[1:])), np.full_like(wl, 1 + c[0]))


def _herzberger(wl: Floats, c: Floats) -> Floats:
    pole = 1 / (wl**2 - _HERZBERGER_POLE)
    return c[0] + c[1] * pole + c[2] * pole**2 + c[3] * wl**2 + c[4] * wl**4 + c[5] * wl**6


def _retro(wl: Floats, c: Floats) -> Floats:
    refraction = c[0] + c[1] * wl**2 / (wl**2 - c[2]) + c[3] * wl**2
    return np.sqrt((1 + 2 * refraction) / (1 - refraction))


def _exotic(wl: Floats, c: Floats) -> Floats:
    return np.sqrt(c[0] + c[1] / (wl**2 - c[2]) + c[3] * (wl - c[4]) / ((wl - c[4]) ** 2 + c[5]))


FORMULAS: dict[int, Callable[[Floats, Floats], Floats]] = {
    1: lambda wl, c: _sellmeier(wl, c, pole_power=2),
    2: lambda wl, c: _sellmeier(wl, c, pole_power=1),
    3: lambda wl, c: np.sqrt(c[0] + _powers(wl, c[1:])),
    4: _mixed,
    5: lambda wl, c: c[0] + _powers(wl, c[1:]),
    6: _gas,
    7: _herzberger,
    8: _retro,
    9: _exotic,
}


# The number of coefficients in each term after the first.
_TERM_SIZES = {4: (4, 4, 2, 2, 2, 2), 7: (1,) * 5, 8: (2, 1), 9: (2, 3)}


def incomplete_term(formula: int, coefficients: Sequence[float]) -> str | None:
    """Describe a last term that lacks coefficients, or coefficients that no term takes."""
    rest, sizes = list(coefficients[1:]), _TERM_SIZES.get(formula, ())
    endless = (2,) * len(rest) if formula <= 6 else ()  # these take any number of further pairs
    for term, size in enumerate((*sizes, *endless), start=2):
        if 0 < len(rest) < size and rest[0]:
            return (
                f"term {term} of formula {formula} is incomplete: it starts with {rest[0]:g}, and "
                f"has {len(rest)} of its {size} coefficients"
            )
        rest = rest[size:]
    return f"formula {formula} has no term for its last {len(rest)} numbers" if any(rest) else None


def refractive_index(formula: int, coefficients: Sequence[float], wavelength: Floats) -> Floats:
    """Evaluate a formula; n is NaN where it has no real value."""
    odd_length = 2 * (len(coefficients) // 2) + 1  # a constant, and whole pairs
    padded = np.zeros(max(_LONGEST, odd_length))
    padded[: len(coefficients)] = coefficients
    with np.errstate(all="ignore"):  # some stated ranges reach across a pole of their formula
        n = FORMULAS[formula](wavelength, padded)
    return np.where(np.isfinite(n), n, np.nan)
