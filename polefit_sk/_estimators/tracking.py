"""Following poles through a series or a map."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from polefit_sk._utils.typing import Complexes, Indices

# Against the change of a pole, that of its amplitude counts this much: it settles crossings.
_AMPLITUDE = 0.03


def winding_path(shape: Sequence[int]) -> Indices:
    """Return the flat indices of a grid, in an order in which each is next to the one before."""
    path = np.zeros(1, dtype=np.intp)
    for size in shape:
        lines = size * path[:, None] + np.arange(size)
        lines[1::2] = lines[1::2, ::-1]
        path = lines.ravel()
    return path


def align(poles: Complexes, amplitudes: Complexes, path: Indices) -> None:
    """Reorder each row, padded with NaN, so that along the path a column is one pole throughout."""
    last = np.full((2, poles.shape[1]), complex(np.nan, np.nan))
    for row in path:
        now = np.array([poles[row], amplitudes[row]])
        with np.errstate(invalid="ignore"):
            gap = np.abs(last[:, :, None] - now[:, None, :])
            change = gap / (np.abs(last[:, :, None]) + np.abs(now[:, None, :]) + 1e-300)
        # A column that is still free costs more than any pole, so that it is taken last.
        cost = np.nan_to_num(change[0] ** 2 + (_AMPLITUDE * change[1]) ** 2, nan=2.0)
        ties = 1e-12 * np.abs(np.subtract.outer(*[np.arange(len(cost))] * 2))
        now = now[:, linear_sum_assignment(cost + ties)[1]]
        poles[row], amplitudes[row] = now
        last = np.where(np.isnan(now), last, now)
