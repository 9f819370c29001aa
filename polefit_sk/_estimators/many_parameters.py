"""The textbook parameters of many fits, as variables of one Dataset."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from polefit_sk._conventions.units import convert, find_unit
from polefit_sk._estimators.tracking import tracks
from polefit_sk._utils.typing import Indices


class Parameters(NamedTuple):
    """Those of one fit by name, each with its error as (2,) or (2, terms), and their units."""

    values: dict[str, np.ndarray]
    units: dict[str, str]
    keeps_order: bool = False

    @classmethod
    def of(cls, fit: Any) -> "Parameters":
        """Return those of a fitted estimator, which are none unless it is of a textbook family."""
        if not hasattr(fit, "parameters_"):
            return cls({}, {})
        found, errors = fit.parameters_, fit.parameters_std_
        values = {name: np.array([found[name].values, errors[name].values]) for name in found}
        units = {name: found[name].units for name in found}
        return cls(values, units, fit._evidence.fit.keeps_order)


def with_parameters(
    fits: xr.Dataset, members: Sequence[Parameters], path: Indices | None
) -> xr.Dataset:
    """Add the parameters of each member to the fits, and track their terms if there is a path."""
    units = {name: unit for member in reversed(members) for name, unit in member.units.items()}
    tables = {name: _stacked(members, name, unit) for name, unit in units.items()}
    by_term = {name: table for name, table in tables.items() if table.ndim == 3}
    if by_term and path is not None and not any(member.keeps_order for member in members):
        value = {name: table[:, 0] for name, table in by_term.items()}
        place = value["resonance_frequency" if "damping" in value else "relaxation_time"]
        orders = tracks(place + 0.5j * value.get("damping", 0), value["strength"] + 0j, path)
        tables |= {name: np.take_along_axis(x, orders[:, None], 2) for name, x in by_term.items()}

    def unused(name: str) -> str:
        return f"fitted_{name}" if name in fits.coords or name in fits.dims else name

    dims, shape = fits["status"].dims, fits["status"].shape
    variables = {}
    for name, table in tables.items():
        own = (*dims, unused("term")) if name in by_term else dims
        for suffix, column in zip(("", "_std"), table.swapaxes(0, 1), strict=True):
            values = column.reshape(*shape, *column.shape[1:])
            variables[unused(name + suffix)] = xr.Variable(own, values, {"units": units[name]})
    return fits.assign(variables)


def _stacked(members: Sequence[Parameters], name: str, unit: str) -> np.ndarray:
    """Return one parameter of all the members in one unit, with NaN where a member lacks it."""
    shape = max(member.values[name].shape for member in members if name in member.values)
    table = np.full((len(members), *shape), np.nan)
    for row, member in zip(table, members, strict=True):
        if name in member.values:
            values = member.values[name]
            if (own := find_unit(member.units[name])) and (wanted := find_unit(unit)):
                values = convert(values, own, wanted)
            row[..., : values.shape[-1]] = values
    return table
