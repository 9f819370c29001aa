"""Following poles through a series or a map."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from polefit_sk._utils.typing import Complexes, Indices

# The weight of a change in amplitude, beside that of the pole. It tells two crossing poles apart.
_AMPLITUDE = 0.03


def winding_path(shape: Sequence[int]) -> Indices:
    """Return the flat indices of a grid, in an order in which each is next to the one before."""
    path = np.zeros(1, dtype=np.intp)
    for size in shape:
        lines = size * path[:, None] + np.arange(size)
        lines[1::2] = lines[1::2, ::-1]
        path = lines.ravel()
    return path


def tracks(poles: Complexes, amplitudes: Complexes, path: Indices) -> Indices:
    """Return the order of each NaN-padded row in which a column follows one pole along the path."""
    last = np.full((2, poles.shape[1]), complex(np.nan, np.nan))
    orders = np.empty(poles.shape, dtype=int)
    for row in path:
        now = np.array([poles[row], amplitudes[row]])
        with np.errstate(invalid="ignore"):
            gap = np.abs(last[:, :, None] - now[:, None, :])
            change = gap / (np.abs(last[:, :, None]) + np.abs(now[:, None, :]) + 1e-300)
        # An empty column costs more than any pole, so that it is taken last.
        cost = np.nan_to_num(change[0] ** 2 + (_AMPLITUDE * change[1]) ** 2, nan=2.0)
        places = np.arange(len(cost))
        ties = 1e-12 * np.abs(places[:, None] - places)  # of equal choices, keep the order
        orders[row] = linear_sum_assignment(cost + ties)[1]
        now = now[:, orders[row]]
        last = np.where(np.isnan(now), last, now)
    return orders
