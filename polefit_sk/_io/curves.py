"""The curves that a file or a database entry holds, and their merger onto one axis.

The *role* of a curve or a column is the quantity that it gives, such as ``"n"`` or ``"eps2"``.
"""

import html
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import xarray as xr

from polefit_sk._conventions import loss, signs
from polefit_sk._conventions.units import MICROMETRE, Unit, parse_band
from polefit_sk._io.formulas import refractive_index
from polefit_sk._io.request import NeedsOption, Request
from polefit_sk._io.tables.labels import ERROR_BARS, VALUE_SETS
from polefit_sk._spectrum.dataset import build_spectrum, finish_reading
from polefit_sk._utils.typing import Band, Complexes, Floats, Mask
from polefit_sk.exceptions import SpectrumFileError

FORMULA_ROWS = 200


@dataclass(frozen=True)
class Tabulated:
    """Values in any order, at ω in rad/s and the same points as wavelengths in µm."""

    omega: Floats
    wavelength: Floats
    values: Floats

    @classmethod
    def at_omega(cls, omega: Floats, values: Floats) -> Self:
        return cls(omega, MICROMETRE.from_omega(omega), values)

    @property
    def span(self) -> tuple[float, float]:
        return float(self.wavelength.min()), float(self.wavelength.max())

    def grid(self, shortest: float, longest: float, band: Band | None) -> Floats:
        return self.wavelength[(self.wavelength >= shortest) & (self.wavelength <= longest)]

    def left_out(self, role: str, shortest: float, longest: float) -> Iterator[str]:
        """Name the rows that interpolation over a span of wavelengths does not use."""
        rows = np.unique(self.wavelength)
        first = rows[rows <= shortest].max(initial=rows[0])
        last = rows[rows >= longest].min(initial=rows[-1])
        if beyond := np.count_nonzero((self.wavelength < first) | (self.wavelength > last)):
            yield f"{beyond} of the rows of {role}, where the other part is not given"
        if repeats := self.wavelength.size - rows.size:
            yield f"{repeats} of the rows of {role}, whose frequency appears twice"

    def at(self, wavelength: Floats) -> Floats:
        if np.array_equal(wavelength, self.wavelength):
            return self.values
        # Interpolate linearly, because a spline would swing below zero where k falls steeply.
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


Curve = Tabulated | Formula


@dataclass(frozen=True)
class Contents:
    """What every format's reader returns: curves by role, and an account of how they were read."""

    curves: dict[str, Curve]
    unit: Unit = MICROMETRE
    columns: list[str] = field(default_factory=list)
    format: str = "delimited text"
    citation: str = ""
    comments: str = ""


def to_spectrum(contents: Contents, request: Request) -> xr.Dataset:
    """Merge the curves into a Dataset, whose attributes say what was read."""
    omega, values = _merged(contents.curves, request)
    bars = {role: values.pop(role) for role in ERROR_BARS if role in values}
    attrs = {"source": request.source, "citation": contents.citation, "comments": contents.comments}
    if contents.columns:
        attrs |= {
            "format": contents.format,
            "columns": ", ".join(contents.columns),
            "axis_unit": contents.unit.name,
            "unused": "; ".join(dict.fromkeys(request.unused)),
        }
    if request.thickness is not None and "sheet1" not in values:
        raise SpectrumFileError(
            "it holds no sheet's conductivity, in siemens. Leave thickness= out."
        )
    if request.thickness is None and "sheet1" in values:
        raise NeedsOption(
            "it holds a sheet's conductivity. Name the thickness of the layer that is to stand for "
            "the sheet, as with thickness='10nm'."
        )
    if "sheet1" in values:
        sigma = np.asarray(values["sheet1"] + 1j * values.get("sheet2", 0.0), dtype=complex)
        chi = loss.chi_from_sheet(sigma, omega, request.thickness, request.convention)
    else:
        chi = to_chi(omega, values, request.convention)
    if request.magnetic == "mu":
        attrs["quantity"] = "mu"
    data = build_spectrum(omega, chi, attrs, **bars)
    data = finish_reading(data, request.band if request.cuts else None)
    if contents.columns:
        is_used = np.isfinite(chi) & np.isin(omega, data.omega.values)
        data.attrs["first_row"] = _quoted_row(omega, chi, is_used, contents.unit, request.magnetic)
    return data


def _quoted_row(
    omega: Floats, chi: Complexes, is_used: Mask, unit: Unit, magnetic: str | None
) -> str:
    """Write a row that can be checked by eye: the first with a loss, which confirms both parts."""
    has_loss = is_used & (omega > 0) & (chi.imag != 0)
    row = int(np.argmax(has_loss if has_loss.any() else is_used))
    place = f"at {unit.from_omega(omega[row]):.6g} {unit.name}"
    if magnetic:
        name = "mu" if magnetic == "mu" else "eps"
        value = chi[row] + 1
        return f"{place}, {name}' = {value.real:.6g} and {name}'' = {0.0 - value.imag:.6g}"
    n, k = signs.nk_from_chi(chi[row])
    return f"{place}, n = {n:.6g} and k = {k + 0.0:.6g}"


def to_chi(omega: Floats, values: Mapping[str, Floats], convention: str) -> Complexes:
    """Return χ, in the package's sign, from one value set."""
    if "delta" in values:
        return signs.chi_from_nk(1 - values["delta"], values["beta"])
    if "alpha" in values:
        return signs.chi_from_nk(values["n"], loss.k_from_alpha(values["alpha"], omega))
    if "n" in values:
        return signs.chi_from_nk(values["n"], values.get("k", np.zeros(1)))
    if "tan_delta" in values:
        return signs.chi_from_loss_tangent(values["eps1"], values["tan_delta"])
    if "sigma" in values:
        return values["eps1"] - 1 - 1j * loss.loss_from_conductivity(values["sigma"], omega)
    chi = np.asarray(values["eps1"] - 1 + 1j * values.get("eps2", 0.0), dtype=complex)
    return signs.to_package_sign(chi, convention)


def _merged(curves: Mapping[str, Curve], request: Request) -> tuple[Floats, dict[str, Floats]]:
    """Return ω in rad/s and the values, on the rows of both curves where they overlap."""
    held = [role for role in curves if role not in ERROR_BARS]
    roles = next((roles for roles in VALUE_SETS.values() if {*roles} == {*held}), None)
    if roles is None or roles == ("k",):
        advice = "Keep one table, with n or with ε."
        if held in (["k"], ["alpha"], ["eps2"]):
            real_part = "ε′" if "eps2" in held else "n"
            advice = f"Read the file with {real_part}, and name this one with k_path= (--k-path)."
        raise SpectrumFileError(f"it holds {' and '.join(held)}. {advice}")
    both = [curves[roles[0]], curves[roles[-1]]]  # the same curve twice, if there is no loss
    real, last = both
    if last.span[0] > real.span[1] or last.span[1] < real.span[0]:
        if roles[0] == "delta":
            raise SpectrumFileError("its δ and β have no band in common. Check their axes.")
        request.note(
            "no_overlap",
            f"{roles[1]} is given on {last.span[0]:g} to {last.span[1]:g} µm, where {roles[0]} is "
            f"not. The spectrum has {roles[0]} alone, with k = 0.",
        )
        request.unused.append(f"all the rows of {roles[1]}")
        return _merged({roles[0]: real}, request)

    tables = [curve for curve in both if isinstance(curve, Tabulated)]
    if len(tables) == 2 and np.array_equal(tables[0].omega, tables[1].omega):
        omega, wavelength = tables[0].omega, tables[0].wavelength
    else:
        shortest, longest = max(c.span[0] for c in both), min(c.span[1] for c in both)
        grids = [curve.grid(shortest, longest, request.band) for curve in both]
        wavelength = np.unique(np.concatenate(grids))
        # Converting a band's end twice can give a row that differs from a tabulated one by
        # round-off. Keep only one of the two.
        wavelength = wavelength[np.diff(wavelength, prepend=0) > 1e-12 * wavelength]
        omega = MICROMETRE.to_omega(wavelength)
        for role, curve in zip(roles, both, strict=False):
            if isinstance(curve, Tabulated):
                request.unused.extend(curve.left_out(role, shortest, longest))
    return omega, {role: curve.at(wavelength) for role, curve in curves.items()}


def plain_text(markup: str | None) -> str:
    """Turn the database's HTML into one line, keeping the address of each DOI."""
    text = re.sub(r'<a href="(https://doi\.org/[^"]*)">([^\n]*?)</a>', r"\2 \1", markup or "")
    text = re.sub(r"</?[a-zA-Z][^<>]*>", "", re.sub(r"<br\s*/?>", " ", text))
    return " ".join(html.unescape(text).split())
