"""The curves that a file or a database entry holds, and their merger onto one axis.

The *role* of a curve or a column is the quantity that it gives, such as ``"n"`` or ``"eps2"``.
"""

import html
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from polefit_sk._conventions.units import MICROMETRE, Unit, parse_band
from polefit_sk._io.formulas import refractive_index
from polefit_sk._io.request import Request
from polefit_sk._io.tables.labels import VALUE_ROLES, VALUE_SETS
from polefit_sk._utils.typing import Band, Floats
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


class Member(NamedTuple):
    """The curves of one spectrum, how they were read, and the `columns` that read them alone."""

    curves: dict[str, Curve]
    columns: Sequence[str] = ()
    choice: str = ""


@dataclass(frozen=True)
class Contents:
    """What every format's reader returns. `members` has "" or a crystal's axes, and maybe "mu"."""

    members: dict[str, Member]
    unit: Unit = MICROMETRE
    format: str = "delimited text"
    citation: str = ""
    comments: str = ""
    origin: str = ""

    @property
    def roles(self) -> set[str]:
        return {role for member in self.members.values() for role in member.curves}


def joined(
    parts: Sequence[Contents], join: Callable[[dict[int, Member]], dict[str, Curve]]
) -> Contents:
    """Unite blocks or files. `join` gets a member from each that has it, under its number."""
    names = dict.fromkeys(name for part in parts for name in part.members)
    members = {}
    for name in names if names.keys() <= {"", "mu"} else filter(None, names):
        shared = "mu" if name == "mu" else ""  # a part without axes serves each of them
        found = (part.members.get(name) or part.members.get(shared) for part in parts)
        holders = {at: member for at, member in enumerate(found) if member}
        columns = dict.fromkeys(column for each in holders.values() for column in each.columns)
        members[name] = Member(join(holders), list(columns), next(iter(holders.values())).choice)
    return replace(parts[0], members=members)


def merged(curves: Mapping[str, Curve], request: Request) -> tuple[Floats, dict[str, Floats]]:
    """Return ω in rad/s and the values, on the rows of both curves where they overlap."""
    held = [role for role in curves if role in VALUE_ROLES]
    is_loss_alone = held in (["k"], ["alpha"], ["eps2"])
    if request.known_index is not None:
        if not is_loss_alone:
            raise SpectrumFileError(
                f"it holds {' and '.join(held)}, and known_index= completes k, α or ε″ alone. "
                "Leave known_index= out."
            )
        table = curves[held[0]]
        assert isinstance(table, Tabulated)
        return table.omega, {held[0]: table.values}
    roles = next((roles for roles in VALUE_SETS.values() if {*roles} == {*held}), None)
    if roles is None or roles == ("k",):
        advice = "Keep one table, with n or with ε."
        if is_loss_alone:
            real_part = "ε′" if "eps2" in held else "n"
            advice = (
                f"Read the file with {real_part}, and name this one with k_path= (--k-path). Or "
                "give n at one place, as in known_index=(1.5, '800nm')."
            )
        elif held in (["sigma"], ["tan_delta"]):
            advice = "That is only the loss. Add the real permittivity, in a column headed eps1."
        raise SpectrumFileError(f"it holds {' and '.join(held)}. {advice}")
    if roles[0] == "sigma1" and "eps_inf" not in curves:
        raise SpectrumFileError(
            "it holds a complex conductivity, which is only the carriers' part of ε. Add a column "
            "headed eps_inf, with the permittivity of the material without them."
        )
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
        return merged({roles[0]: real}, request)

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
