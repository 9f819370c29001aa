"""Models of a transparent medium, on three undamped poles that depend on the band alone.

Meep steps each distinct term in the whole cell, and merges terms whose poles are equal. So all the
media that are fitted on one band cost three terms together, with no joint fit. ε∞ and the strengths
are linear, and come from non-negative least squares. Each subset of the poles is solved under
several penalties on the part of χ that lies in the terms, and the ranking then chooses.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.optimize import nnls

from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import CONSTANT, UNDAMPED, Layout, Sections
from polefit_sk._fitting.task import Task
from polefit_sk._utils.typing import Complexes, Floats

# One pole lies at this fraction of the bottom of the band, where it acts as a Drude term.
_BELOW = 0.1
# Two lie at these multiples of its top. The near one bends n, and the far one tilts it.
_ABOVE = (1.3, 2.75)
# A pole is left out if a row beyond the band comes within this factor of it.
_CLEARANCE = 1.05
# The weights of χ in the terms, relative to that of the residual.
_PENALTIES = (0.0, 0.001, 0.003, 0.01)


def fits_on_shared_poles(rows: Rows, task: Task) -> Iterator[Fit]:
    """Yield the models of up to the task's number of terms, each distinct one once."""
    band, bottom, top = task.table.band, rows.omega[0], rows.omega[-1]
    if band is not None and band[0] > 0 and np.isfinite(band[1]):
        bottom, top = band
    # In these units the poles of every medium on this band are the very same numbers.
    omega = rows.omega / top
    highest = task.options.max_pole_ratio * omega[-1]
    poles = [w for w in _ABOVE if _CLEARANCE * omega[-1] < w <= highest]
    if 0 < _CLEARANCE * _BELOW * bottom < rows.omega[0]:
        poles.append(_BELOW * bottom / top)

    for size in range(min(len(poles), task.most_terms, len(rows) - 1) + 1):
        for subset in combinations(poles, size):
            w2 = np.array(subset) ** 2
            columns = np.column_stack([np.ones_like(omega), 1 / (w2 - omega[:, None] ** 2)])
            for penalty in _PENALTIES if size else _PENALTIES[:1]:
                solution, leverage = _solved(rows, columns, penalty)
                if solution[1:].all():  # otherwise a smaller subset gives it
                    yield _as_fit(rows, solution, w2, top, columns @ solution, leverage)


def has_shared_poles(poles: Complexes, band: tuple[float, float]) -> bool:
    """Say whether a model has poles, and only those that the media of a band share."""
    shared = np.array([_BELOW * band[0], *(band[1] * each for each in _ABOVE)])
    return bool(poles.size and np.isclose(np.abs(poles)[:, None], shared).any(axis=1).all())


def _solved(rows: Rows, columns: Floats, penalty: float) -> tuple[Floats, Floats]:
    """Return the constant and the strengths, and the leverage of each row on them."""
    root = np.sqrt(rows.weight)
    weighted = root[:, None] * columns
    in_terms = penalty * weighted
    in_terms[:, 0] = 0
    orthonormal, triangle = np.linalg.qr(np.vstack([weighted, in_terms]))
    of_data = orthonormal[: len(rows)]
    solution = nnls(triangle, (root * rows.chi.real) @ of_data)[0]
    return solution, np.sum(of_data**2, axis=1)


def _as_fit(
    rows: Rows, solution: Floats, w2: Floats, scale: float, predicted: Floats, leverage: Floats
) -> Fit:
    constant, strengths = float(solution[0]), solution[1:]
    kinds = (UNDAMPED,) * w2.size
    if not kinds:
        kinds, strengths, w2 = (CONSTANT,), np.zeros(1), np.zeros(1)
    zeros = np.zeros_like(w2)
    error = rows.error(predicted.astype(complex), 2)
    fitted = rows.sizes(predicted - rows.chi)
    left_out = fitted / np.maximum(1 - leverage, 1e-6)
    return Fit(
        Sections(constant, strengths, zeros, zeros, w2),
        Layout(kinds, fit_constant=True),
        coordinates=np.zeros((2, w2.size)),
        error=error,
        scale=scale,
        at_limit=np.ones((2, w2.size), dtype=bool),  # the poles are not fitted
        misses=np.stack([fitted, left_out]) * error / (np.sqrt(np.mean(fitted**2)) or 1.0),
    )
