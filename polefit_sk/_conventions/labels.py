"""The unit that an array says it has: xarray's ``units`` attribute, or a quantity's own."""

import re
from typing import Any

import numpy as np

from polefit_sk._conventions.units import Unit, find_unit, parse_unit

# Two axes in different units must agree to this fraction, which allows for their rounding.
AXES_AGREE = 0.02


def label_of(values: Any) -> str | None:
    """Return the unit of a pint or astropy quantity, bare or in a DataArray, or its attribute."""
    inner = values.data if hasattr(values, "attrs") and hasattr(values, "dims") else values
    if hasattr(inner, "magnitude"):
        return f"{inner.units:D}"
    if isinstance(inner, np.ndarray) and hasattr(inner, "unit"):
        return str(inner.unit)
    return getattr(values, "attrs", {}).get("units") or None


def unit_of(values: Any) -> Unit | None:
    """Return the unit of a labelled axis; None if it has no label, or one that is stale."""
    text = label_of(values)
    return parse_unit(text) if text and not is_stale(values) else None


def unit_of_column(frame: Any) -> Unit | None:
    """Return the unit in the name of a data frame's one column, as in ``wavelength_nm``."""
    names = [*getattr(frame, "columns", ())]
    heading = str(names[0]) if len(names) == 1 else ""
    named = re.fullmatch(r"\w+?[ _(\[/]+(?:in[ _])?(.+?)[)\]]?", heading)
    return find_unit(named[1]) if named and len(named[1]) > 1 else None


def is_stale(values: Any) -> bool:
    """Say whether a label disagrees with the array's own coordinates.

    xarray keeps ``units`` through arithmetic, so ``omega / 1e15`` still says rad/s.
    """
    return abs(_log_ratio(values)) > AXES_AGREE


def check_label(values: Any, bare_unit: str | None) -> None:
    """Refuse a stale label, unless the numbers can be taken as frequencies in `bare_unit`."""
    if not is_stale(values):
        return
    claimed = parse_unit(label_of(values))
    # Shifted frequencies are still in their unit, which a factor like 2π or 1000 would change.
    is_shifted = claimed.name == bare_unit and abs(_log_ratio(values)) < np.log(5)
    if claimed.is_wavelength or not (bare_unit is None or is_shifted):
        raise ValueError(
            f"The array is labelled {claimed.name}, but its own coordinates say otherwise; "
            "arithmetic keeps a label. State its unit, as in array.assign_attrs(units='nm'), "
            "or pass its bare .values."
        )


def _log_ratio(values: Any) -> float:
    """Return the largest |log| of ω by the label over ω by a coordinate; 0 if there is none."""
    unit = find_unit(str(label_of(values)))
    if unit is None or not hasattr(values, "coords") or hasattr(values.data, "magnitude"):
        return 0.0
    worst = 0.0
    for name, coordinate in values.coords.variables.items():
        other = find_unit(str(label_of(coordinate)))
        is_axis = name in ("omega", "wavelength", values.name) and coordinate.dims == values.dims
        if other and is_axis:
            with np.errstate(all="ignore"):  # ω may be 0
                ratio = unit.to_omega(np.abs(values.values)) / other.to_omega(coordinate.values)
                logs = np.log(ratio)
            worst = max(worst, np.abs(logs[np.isfinite(logs)]).max(initial=0))
    return float(worst)
