"""The textbook parameters of many fits, as variables of one Dataset."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from polefit_sk._conventions.units import convert, find_unit
from polefit_sk._estimators.tracking import tracks
from polefit_sk._utils.typing import Indices

# The first is that of a fit that failed, or that lacks the parameter.
_STATUSES = "", "ok", "fixed", "on a bound", "undetermined"


class Parameters(NamedTuple):
    """Those of one fit by name, and their units.

    Each is (3,) or (3, terms): its value, its error, and the place of its status in `_STATUSES`.
    """

    values: dict[str, np.ndarray]
    units: dict[str, str]
    keeps_order: bool = False
    caveat: str = ""

    @classmethod
    def of(cls, fit: Any) -> "Parameters":
        """Return those of a fitted estimator, which are none unless it is of a textbook family."""
        if not hasattr(fit, "parameters_"):
            return cls({}, {})
        found, errors, status = fit.parameters_, fit.parameters_std_, fit.parameters_status_
        coded = np.vectorize(_STATUSES.index, otypes=[float])
        values = {
            name: np.array([found[name].values, errors[name].values, coded(status[name].values)])
            for name in found
        }
        units = {name: found[name].units for name in found}
        return cls(values, units, fit._evidence.fit.keeps_order, fit.std_caveat_ or "")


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
        value, error, code = (
            each.reshape(*shape, *each.shape[1:]) for each in table.swapaxes(0, 1)
        )
        variables[unused(name)] = xr.Variable(own, value, {"units": units[name]})
        variables[unused(f"{name}_std")] = xr.Variable(own, error, {"units": units[name]})
        status = np.array(_STATUSES, dtype=object)[np.nan_to_num(code).astype(int), ...]
        variables[unused(f"{name}_status")] = xr.Variable(own, status)
    if tables:
        caveats = np.array([member.caveat for member in members], dtype=object)
        variables[unused("std_caveat")] = xr.Variable(dims, caveats.reshape(shape))
    return fits.assign(variables)


def _stacked(members: Sequence[Parameters], name: str, unit: str) -> np.ndarray:
    """Return one parameter of all the members in one unit, with NaN where a member lacks it."""
    shape = max(member.values[name].shape for member in members if name in member.values)
    table = np.full((len(members), *shape), np.nan)
    for row, member in zip(table, members, strict=True):
        if name in member.values:
            values = member.values[name]
            if (own := find_unit(member.units[name])) and (wanted := find_unit(unit)):
                values = np.array([*convert(values[:2], own, wanted), values[2]])
            row[..., : values.shape[-1]] = values
    return table
