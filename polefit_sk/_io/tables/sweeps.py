"""Tables that run through their axis several times, as at one temperature after another."""

import numpy as np

from polefit_sk._io.tables.blocks import Block
from polefit_sk._io.tables.labels import Label
from polefit_sk._utils.typing import Floats, Mask
from polefit_sk.exceptions import SpectrumFileError

# Repeats that typically agree this well are one measurement, made again.
_SAME_SAMPLE = 0.02


def one_sweep(
    block: Block, labels: list[Label], omega: Floats, values: Floats, wanted: int | None
) -> Mask:
    """Say which rows belong to the wanted sweep, counted from 1; without one, all must.

    The k-th row at each frequency is of sweep k, whether the sweeps follow or interleave.
    """
    order = np.argsort(omega, kind="stable")
    first = np.searchsorted(omega[order], omega)  # in `order`, of the rows at each frequency
    sweep = np.argsort(order) - first + 1
    if wanted is not None:
        if wanted > sweep.max():
            raise SpectrumFileError(f"its last sweep is number {sweep.max()}. Lower sweep=.")
        return np.asarray(sweep == wanted)
    repeats = (sweep > 1) & np.isfinite(omega + values + values[order[first]])
    if repeats.mean() > 1 / 3:  # two tables that overlap share far fewer
        before, now = values[order[first]][repeats], values[repeats]
        has_moved = np.median(np.abs(now - before) - _SAME_SAMPLE * np.abs(before)) > 0
        places = [at for at, label in enumerate(labels) if label.role == "condition"]
        conditions = {tuple(row.cells[at : at + 1]) for row in block.rows for at in places[:1]}
        if has_moved or (len(conditions) > 1 and np.any(now != before)):
            raise SpectrumFileError(
                f"its axis repeats with other values, in {sweep.max()} sweeps, which are not one "
                "spectrum. Take one, as with sweep=1 for the first."
            )
    return np.ones(omega.size, dtype=bool)
