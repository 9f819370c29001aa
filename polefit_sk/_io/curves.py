"""n and k given apart, as tables or formulas, and their merger onto one axis."""

import html
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from polefit_sk._conventions.signs import chi_from_nk
from polefit_sk._conventions.units import MICROMETRE, parse_band
from polefit_sk._io.formulas import refractive_index
from polefit_sk._utils.typing import Band, Complexes, Floats

FORMULA_ROWS = 200


@dataclass(frozen=True)
class Tabulated:
    """n or k at wavelengths in µm, in any order."""

    wavelength: Floats
    values: Floats

    @property
    def span(self) -> tuple[float, float]:
        return float(self.wavelength.min()), float(self.wavelength.max())

    def grid(self, shortest: float, longest: float, band: Band | None) -> Floats:
        return self.wavelength[(self.wavelength >= shortest) & (self.wavelength <= longest)]

    def at(self, wavelength: Floats) -> Floats:
        # Linear, because a spline would swing below zero where k falls to nothing.
        order = np.argsort(self.wavelength, kind="stable")
        return np.interp(wavelength, self.wavelength[order], self.values[order])


@dataclass(frozen=True)
class Formula:
    """n as a numbered formula, valid on a span of wavelengths in µm."""

    number: int
    coefficients: Sequence[float]
    span: tuple[float, float]

    def grid(self, shortest: float, longest: float, band: Band | None) -> Floats:
        if band is not None:
            long_end, short_end = MICROMETRE.from_omega(parse_band(band))
            if short_end <= longest and long_end >= shortest:
                shortest, longest = max(shortest, short_end), min(longest, long_end)
        return np.geomspace(shortest, longest, FORMULA_ROWS)

    def at(self, wavelength: Floats) -> Floats:
        return refractive_index(self.number, self.coefficients, wavelength)


def merge(
    n: Tabulated | Formula, k: Tabulated | None, band: Band | None, note: Callable[[str, str], None]
) -> tuple[Floats, Complexes]:
    """Return ω in rad/s and χ, on the rows of both curves where they overlap."""
    if k is not None and (k.span[0] > n.span[1] or k.span[1] < n.span[0]):
        note(
            "no_overlap",
            f"k is given on {k.span[0]:g} to {k.span[1]:g} µm, where n is not. "
            "The spectrum has n alone, with k = 0.",
        )
        k = None
    if isinstance(n, Tabulated) and (k is None or np.array_equal(n.wavelength, k.wavelength)):
        wavelength, index = n.wavelength, n.values
        extinction = np.zeros_like(index) if k is None else k.values
    else:
        curves = [n] if k is None else [n, k]
        shortest = max(curve.span[0] for curve in curves)
        longest = min(curve.span[1] for curve in curves)
        wavelength = np.unique(np.concatenate([c.grid(shortest, longest, band) for c in curves]))
        # A band's end, converted twice, must not stand beside the tabulated row that it names.
        wavelength = wavelength[np.diff(wavelength, prepend=0) > 1e-12 * wavelength]
        index = n.at(wavelength)
        extinction = np.zeros_like(index) if k is None else k.at(wavelength)
    return MICROMETRE.to_omega(wavelength), chi_from_nk(index, extinction)


def plain_text(markup: str | None) -> str:
    """Turn the database's HTML into one line, keeping the address of each DOI."""
    text = re.sub(r'<a href="(https://doi\.org/[^"]*)">([^\n]*?)</a>', r"\2 \1", markup or "")
    text = re.sub(r"</?[a-zA-Z][^<>]*>", "", re.sub(r"<br\s*/?>", " ", text))
    return " ".join(html.unescape(text).split())
