"""Finds the axis of each value column.

If a table has several axis columns, either they agree, or each belongs to its own value columns.
"""

import numpy as np

from polefit_sk._conventions.labels import AXES_AGREE
from polefit_sk._conventions.units import MICROMETRE, Unit, units_of
from polefit_sk._io.request import Request, unit_hint
from polefit_sk._io.tables.blocks import Block
from polefit_sk._io.tables.cells import cell_at
from polefit_sk._io.tables.columns import axis_of, spelled
from polefit_sk._io.tables.labels import Label
from polefit_sk._utils.typing import Floats
from polefit_sk.exceptions import SpectrumFileError

# A column "wl" with a value above this is too likely to be in nm to be taken for µm.
_DOUBTFUL_WL = 100


def read_axes(
    block: Block,
    labels: list[Label],
    numbers: dict[int, Floats],
    places: list[int],
    request: Request,
) -> tuple[Unit, int, dict[int, Floats]]:
    """Return the unit and place of the main axis, and ω in rad/s for each value column.

    ω is NaN on the rows that a shorter grid leaves empty.
    """
    axes = [at for at, label in enumerate(labels) if label.role == "axis"]
    main = min(axes, key=lambda at: _rank(labels[at], request.unit))
    label = labels[main]
    if label.fault:
        raise SpectrumFileError(
            f"the heading of its axis is not understood: {label.fault}. Write it as in "
            "'wavelength (nm)', with the unit that it has."
        )
    stated = label.unit or _usual_unit(block, request, numbers[main])
    unit = request.settle_unit(label._replace(unit=stated))
    omega = unit.to_omega(numbers[main].real)
    others = [at for at in axes if at != main and not labels[at].fault]
    if all(_agrees(labels[at], numbers[at].real, omega, unit) for at in others):
        _check_positive(block, main, unit, omega, np.ones(omega.size, dtype=bool))
        return unit, main, dict.fromkeys(places, omega)

    own = {at: axis_of(labels, at) for at in places}
    no_values = ("axis", "skip", "condition", None)
    with_values = {
        axis_of(labels, at) for at, each in enumerate(labels) if each.role not in no_values
    }
    if not {main, *others} <= with_values:
        one = [Label(None) if at in axes and at != main else each for at, each in enumerate(labels)]
        raise SpectrumFileError(
            "its axis columns disagree. Correct them, or name the right one, as in "
            f"columns={spelled(one, places)!r} for column {main + 1}."
        )
    grids = {}
    for at, axis in own.items():
        same_name = labels[axis].quantity in ("", label.quantity) and not labels[axis].fault
        its_unit = labels[axis].unit
        if its_unit is None:
            its_unit = unit if same_name else request.settle_unit(labels[axis])
        grids[at] = its_unit.to_omega(numbers[axis].real)
        is_empty = np.isnan(numbers[axis]) & np.isnan(numbers[at])
        _check_positive(block, axis, its_unit, grids[at], ~is_empty)
    if max(map(np.nanmin, grids.values())) > min(map(np.nanmax, grids.values())):
        raise SpectrumFileError("its axis columns disagree, and share no band. Check their units.")
    return unit, main, grids


def _rank(label: Label, given: Unit | None) -> tuple[bool, ...]:
    """Put first an axis that has a unit, or one that the caller's unit measures."""
    suits = given is None or label.may_be_in(given)
    return (
        bool(label.fault),
        label.unit is None,
        given is not None and label.unit != given,
        not suits,
    )


def _agrees(label: Label, values: Floats, omega: Floats, main: Unit) -> bool:
    """Say whether a second axis is the first again, in its own unit or in any that it may have."""
    if label.unit:
        units = [label.unit]
    elif label.quantity in ("", main.quantity):
        units = [main, *(unit for unit in units_of(main.quantity) if unit != main)]
    else:
        units = units_of(label.quantity)
    return any(
        np.allclose(unit.to_omega(values), omega, rtol=0 if unit == main else AXES_AGREE, atol=0)
        for unit in units
    )


def _check_positive(block: Block, place: int, unit: Unit, omega: Floats, used: np.ndarray) -> None:
    is_valid = np.isfinite(omega) & (omega >= 0)
    bad = np.flatnonzero(used & ~is_valid)
    if bad.size or not used.any():
        row = block.rows[bad[0] if bad.size else 0]
        raise SpectrumFileError(
            f"line {row.line}: {cell_at(row.cells, place)!r} is no {unit.quantity}. "
            "Every row needs a positive one."
        )


def _usual_unit(block: Block, request: Request, axis: Floats) -> Unit | None:
    """Return µm under "wl", which is how refractiveindex.info heads its files."""
    headings = [heading.lower() for heading in block.headings if heading]
    if request.unit is not None or "wl" not in headings:
        return None
    # That site's tables may run on into the far infrared, but few start there.
    is_the_sites = headings in (["wl", "n"], ["wl", "k"])
    is_large = axis.real > _DOUBTFUL_WL
    if is_large.all() or (is_large.any() and not is_the_sites):
        return None
    if not is_the_sites:
        hint = unit_hint(Label("axis", quantity="wavelength"))
        request.note(
            "unit", f"'wl' is read as µm, as at refractiveindex.info. If it is not: {hint}"
        )
    return MICROMETRE
