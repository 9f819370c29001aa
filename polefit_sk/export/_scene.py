"""The error that a grid itself makes in a medium's index."""

import numpy as np
from scipy.optimize import brentq

from polefit_sk._conventions.units import MICROMETRE
from polefit_sk._model.yee import YeeGrid
from polefit_sk._utils.typing import Complexes, Floats

# The cell is named at which the grid's own error in the index is this large.
STATED_GRID_ERROR = 0.01


def grid_error(omega: Floats, epsilon: Complexes, courant: float, cell: float) -> float:
    """Return the largest error that cells in µm make in the index, for a wave along an axis."""
    carried = YeeGrid("", "1d", cell, courant).carried(omega, epsilon - 1) + 1
    index = np.sqrt(epsilon)
    relative = np.abs(np.sqrt(carried / epsilon) - 1)
    return float(np.max(relative * np.abs(index) / np.maximum(np.abs(index), 1)))


def accurate_cell(omega: Floats, epsilon: Complexes, courant: float) -> float:
    """Return the cell in µm at which `grid_error` is `STATED_GRID_ERROR`."""
    index = np.maximum(np.sqrt(np.abs(epsilon)), 1)
    # On this cell the shortest wave is at the very limit of what a grid carries.
    coarsest = float(np.min(MICROMETRE.from_omega(omega) / index)) / np.pi

    def excess(share: float) -> float:
        return grid_error(omega, epsilon, courant, share * coarsest) - STATED_GRID_ERROR

    return coarsest * brentq(excess, 1e-3, 1) if excess(1) > 0 else coarsest
