"""Tables that run through their axis several times, as at one temperature after another."""

import numpy as np

from polefit_sk._io.request import NeedsOption, Request
from polefit_sk._io.tables.blocks import Block
from polefit_sk._io.tables.cells import cell_at
from polefit_sk._utils.typing import Floats, Indices, Mask
from polefit_sk.exceptions import SpectrumFileError

# Repeats that typically agree this well are one measurement, made again.
_SAME_SAMPLE = 0.02


def one_sweep(
    block: Block,
    omega: Floats,
    values: Floats,
    request: Request,
    is_part: bool,
) -> Mask:
    """Say which rows belong to the wanted sweep. If none is named, the table must have only one.

    The k-th row at each frequency belongs to sweep k, whether the sweeps follow each other or are
    interleaved. `is_part` says that the other part of ε comes from another block or file.
    """
    order = np.argsort(omega, kind="stable")
    first = np.searchsorted(omega[order], omega)  # the place in `order` of a frequency's first row
    sweep = np.argsort(order) - first + 1
    if request.sweep is not None and not (is_part and sweep.max() == 1):
        check_sweep(request.sweep, sweep.max())
        return np.asarray(sweep == request.sweep)

    repeats = (sweep > 1) & np.isfinite(omega + values + values[order[first]])
    if repeats.mean() > 1 / 3:  # two tables that overlap share far fewer
        before, now = values[order[first]][repeats], values[repeats]
        has_moved = np.median(np.abs(now - before) - _SAME_SAMPLE * np.abs(before)) > 0
        conditions = _conditions(block, sweep)
        # A part is interpolated onto the rows of the other, which leaves one value at each.
        if has_moved or ((conditions or is_part) and np.any(now != before)):
            raise NeedsOption(
                f"its axis repeats with other values, in {sweep.max()} sweeps{conditions}, which "
                "are not one spectrum. Take one, as with sweep=1 for the first.",
                {"sweep": 1},
            )
    return np.ones(omega.size, dtype=bool)


def check_sweep(wanted: int, count: int) -> None:
    """Refuse a sweep that the file does not have."""
    if wanted > count:
        raise SpectrumFileError(f"its last sweep is number {count}. Lower sweep=.")


def _conditions(block: Block, sweep: Indices) -> str:
    """Say what tells the sweeps apart, if a column such as the temperature does."""
    place = next((at for at, label in enumerate(block.labels) if label.role == "condition"), None)
    if place is None or len({cell_at(row.cells, place) for row in block.rows}) == 1:
        return ""
    starts = np.unique(sweep, return_index=True)[1]
    values = [cell_at(block.rows[start].cells, place) for start in starts[:12]]
    return f" with {block.heading(place)!r} at {', '.join(values)}"
