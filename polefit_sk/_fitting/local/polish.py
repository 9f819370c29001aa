"""Finishes one candidate: it descends to convergence on all the rows, and is then certified."""

from dataclasses import replace

import numpy as np

from polefit_sk._fitting.compression import compress
from polefit_sk._fitting.local.certify import certify, gain_frequencies
from polefit_sk._fitting.local.descent import descend
from polefit_sk._fitting.local.loss import LossGrid
from polefit_sk._fitting.local.problem import Problem
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._utils.typing import Floats

_STEPS = 60
_ATTEMPTS = 3
# A long spectrum converges on this many bins, and then takes a few steps on nearly all its rows.
_BINS = 1024
_LAST_BINS = 32_768
_LAST_STEPS = 5


def on_rows(
    problem: Problem, rows: Rows, extra: Floats | tuple[()] = (), finer: int = 0
) -> Problem:
    """Move a problem from the search's rows and grid to those of a finished fit."""
    grid = None if problem.grid is None else LossGrid(problem.domain, 2 + finer, extra)
    return replace(problem, rows=compress(rows, _BINS), grid=grid)


def polish(
    problem: Problem, rows: Rows, coordinates: Floats, norm: float, tolerance: float = 1e-5
) -> Fit:
    """Return the certified least-squares fit to the rows that is nearest to poles (2, J).

    Descent stops when a step would save less than the fraction `tolerance` of the cost. The fit's
    error is stated in `norm`.
    """
    fits, extra = [], np.empty(0)
    for attempt in range(_ATTEMPTS):
        problem = on_rows(problem, rows, extra, attempt)
        candidate = problem.evaluate(coordinates[None])
        descend(problem, candidate, _STEPS, tolerance)
        if problem.rows is not rows:
            problem = replace(problem, rows=compress(rows, _LAST_BINS))
            candidate = problem.evaluate(candidate.coordinates)
            descend(problem, candidate, _LAST_STEPS, tolerance)
        coordinates = candidate.coordinates[0]
        on_grid = problem.sections(coordinates, candidate.linear[0])
        sections = certify(problem, on_grid)
        error = rows.error(sections.chi(rows.omega), norm)
        fits.append(Fit(sections, problem.layout, coordinates, error))
        if error <= 1.002 * rows.error(on_grid.chi(rows.omega), norm) + 1e-9:
            break
        # The model had gain between the grid's points. Add points there, and descend again.
        extra = np.concatenate([extra, gain_frequencies(on_grid.separated())[::3]])
    return min(fits, key=lambda fit: fit.error)
