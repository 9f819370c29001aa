"""Reads a family's `start`, `fixed` and `bounds` into the engine's vectors."""

from collections.abc import Iterator, Mapping
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from polefit_sk._conventions.labels import label_of
from polefit_sk._conventions.units import convert, find_unit
from polefit_sk._fitting import FREQUENCIES, Formula, Holds, Table
from polefit_sk._utils.arrays import bare
from polefit_sk._utils.checks import check_number
from polefit_sk._utils.options import FitOptions
from polefit_sk._utils.typing import Floats

_OPTIONS = "start", "fixed", "bounds"
# These would make a term singular at 0, so they keep this fraction of their usual size.
_POSITIVE = ("drude_damping", "resonance_frequency", "relaxation_time")
_TINY = 1e-9


def read_holds(
    family: Any, formula: Formula, factors: Floats, units: dict[str, str], table: Table
) -> Holds:
    """Return the holds in the unit of a table, given the factors from that to the user's units."""
    holds = _read(family, formula, factors, units, table)
    given = {option: dict(getattr(family, option) or {}) for option in _OPTIONS}
    names = dict.fromkeys(name for entries in given.values() for name in entries)
    fewer = []
    for name in names if 2 <= len(names) <= 3 else ():
        relaxed = copy(family)
        for option, entries in given.items():
            setattr(relaxed, option, {key: x for key, x in entries.items() if key != name})
        fewer.append(read_holds(relaxed, formula, factors, units, table))
    return holds._replace(fewer=tuple(fewer))


def _read(
    family: Any, formula: Formula, factors: Floats, units: dict[str, str], table: Table
) -> Holds:
    names, last, top = formula.names, formula.kinds[-1], table.omega[-1]
    number = partial(_in_unit, units)
    start = np.full(names.size, np.nan)
    may_be_negative = (names == "phase") | ((names == "strength") & last.signed & ~last.underdamped)
    low, high = np.where(may_be_negative, -np.inf, 0.0), np.full(names.size, np.inf)
    high[names == "damping"] = np.inf if last.has_gamma else 0.0
    high[names == "plasma_frequency"] = np.inf if table.omega[0] > 0 else 0.0
    least_eps_inf = 1.0  # unless the user asks for less

    for at, bounds in _entries(family, "bounds", formula):
        if np.shape(np.array(bounds, dtype=object)) != (2,):
            raise ValueError(
                f"The bounds of {names[at]} must be (lowest, highest); got {bounds!r}."
            )
        lowest, highest = (
            open_end if end is None or np.all(end == open_end) else number("bounds", names[at], end)
            for open_end, end in zip((-np.inf, np.inf), bounds, strict=True)
        )
        low[at], high[at] = max(low[at], lowest), min(high[at], highest)
        if not low[at] <= high[at]:
            raise ValueError(f"The bounds {bounds!r} leave {names[at]} no value that it can have.")
        if at == 0 and (np.isfinite(lowest) or highest < 1):
            least_eps_inf = 0.0

    fixed = list(_entries(family, "fixed", formula))
    if family.eps_inf:
        fixed.append((0, family.eps_inf))
    for option, entries in (("fixed", fixed), ("start", _entries(family, "start", formula))):
        for at, value in entries:
            start[at] = number(option, names[at], value)
            if not low[at] <= start[at] <= high[at]:
                raise ValueError(
                    f"{option}= gives {names[at]} the value {start[at]:g}, outside its limits of "
                    f"{low[at]:g} to {high[at]:g}. Those come from bounds= and fixed=, and from "
                    "the family, which has no negative term unless it is signed, and no damping if "
                    "it is lossless."
                )
            if option == "fixed":
                low[at] = high[at] = start[at]
    low[0] = max(low[0], np.fmin(least_eps_inf, start[0]))

    usual = np.where(names == "relaxation_time", 1 / top, top)
    least = np.where(np.isin(names, _POSITIVE), _TINY * usual, -np.inf)
    start, low, high = (np.maximum(each / factors, least) for each in (start, low, high))
    if family.max_pole_ratio != FitOptions.max_pole_ratio:  # a hold overrules only the default
        rates = np.where(names == "relaxation_time", 1 / np.maximum(high, _TINY / top), low)
        is_rate = np.isin(names, [*_POSITIVE, "damping"])
        if np.any(beyond := is_rate & (rates > family.max_pole_ratio * top * (1 + _TINY))):
            raise ValueError(
                f"{names[beyond][0]} is held beyond what max_pole_ratio= allows. Raise that, or "
                "change fixed= or bounds=."
            )
    options = {option: getattr(family, option) or {} for option in _OPTIONS}
    has_list = any(_is_list(option, x) for option in options for x in options[option].values())
    given = [at for option in ("start", "bounds") for at, _ in _entries(family, option, formula)]
    is_released = np.isin(np.arange(names.size), given) & (names == "damping")
    return Holds(start, low, high, has_list, is_released)


def _in_unit(units: dict[str, str], option: str, name: str, value: Any) -> float:
    """Return a number in the unit of its parameter, from the unit that it may be labelled with."""
    number, label = check_number(f"In {option}=, {name}", bare(value), -np.inf), label_of(value)
    if label in (None, units[name], "dimensionless"):
        return number
    source, target = find_unit(str(label)), find_unit(units[name])
    if name not in FREQUENCIES or source is None or target is None:
        raise ValueError(
            f"In {option}=, {name} is labelled {label!r}, and is needed in {units[name]!r}. "
            "Convert it, and give a plain number."
        )
    return float(convert(np.array(number), source, target))


def _is_list(option: str, given: Any) -> bool:
    """Tell a list with an entry for each term from one entry, which for bounds is a pair."""
    is_sequence = isinstance(given, list | tuple) or np.ndim(given) > 0
    if option != "bounds" or not is_sequence:
        return is_sequence
    return len(given) != 2 or any(np.ndim(entry) for entry in given)


def _entries(family: Any, option: str, formula: Formula) -> Iterator[tuple[int, Any]]:
    """Yield each entry of an option, with its place in the vector."""
    given, names = getattr(family, option), formula.names
    known = ", ".join(dict.fromkeys(names))
    if not isinstance(given, Mapping | None):
        raise ValueError(f"{option} must be a mapping from names to values. The names are {known}.")
    for name, value in (given or {}).items():
        places = np.flatnonzero(names == name).tolist()
        if not places:
            raise ValueError(
                f"{option}= names {name!r}, which is no parameter. Use one of {known}."
            )
        entries = list(value) if _is_list(option, value) else [value] * len(places)
        if len(entries) != len(places):
            raise ValueError(
                f"{option}= has {len(entries)} entries for {name}, and the model has "
                f"{len(places)}. Give one for all terms, or a list with one or None for each term."
            )
        yield from ((at, x) for at, x in zip(places, entries, strict=True) if x is not None)
