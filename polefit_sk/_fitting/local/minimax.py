"""The ∞-norm, by Lawson's iteration: least squares, reweighted by its own residuals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.compression import compress
from polefit_sk._fitting.local.certify import certify
from polefit_sk._fitting.local.descent import descend
from polefit_sk._fitting.local.polish import on_rows
from polefit_sk._fitting.local.problem import Problem
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._utils.typing import Floats

_BINS = 192
# A row keeps this share of the largest emphasis, so that it can return when its error grows.
_LEAST_EMPHASIS = 1e-7


class Emphasised(NamedTuple):
    """Poles, with the factors on the weights under which least squares reaches `error`."""

    error: float
    coordinates: Floats
    emphasis: Floats


def emphasise(rows: Rows, emphasis: Floats) -> Rows:
    """Return the rows with their weights multiplied, and scaled to the same sum."""
    weight = rows.weight * emphasis
    return replace(rows, weight=weight * (rows.weight.sum() / weight.sum()))


def least_worst(
    problem: Problem, rows: Rows, starts: Floats, emphasis: Floats, rounds: int
) -> Emphasised:
    """Run Lawson's iteration from each of a stack of starts, and return the best outcome."""
    outcomes = (_reweight(problem, rows, start, emphasis, rounds) for start in starts)
    return min(outcomes, key=lambda outcome: outcome.error)


def _reweight(
    problem: Problem, rows: Rows, coordinates: Floats, emphasis: Floats, rounds: int
) -> Emphasised:
    """Return the round of Lawson's iteration whose largest residual was smallest."""
    problem = on_rows(problem, rows)
    best = Emphasised(np.inf, coordinates, emphasis)
    damping = None
    for _ in range(rounds):
        problem = replace(problem, rows=compress(emphasise(rows, emphasis), _BINS))
        candidate = problem.evaluate(coordinates[None])
        if damping is not None:
            candidate.damping[:] = np.clip(damping, 1e-4, 10)
        descend(problem, candidate, steps=1, tolerance=1e-6)
        coordinates, damping = candidate.coordinates[0], candidate.damping
        predicted = problem.sections(coordinates, candidate.linear[0]).chi(rows.omega)
        error = rows.error(predicted, np.inf)
        if error < best.error:
            best = Emphasised(error, coordinates, emphasis)
        sizes = rows.sizes(predicted - rows.chi)
        # The weighted mean square bounds the minimax error from below.
        if emphasis @ sizes**2 >= 0.99 * emphasis.sum() * sizes.max() ** 2 or error < 1e-10:
            break
        emphasis = emphasis * sizes
        emphasis = np.maximum(emphasis / emphasis.max(), _LEAST_EMPHASIS)
    return best


def certified(problem: Problem, rows: Rows, found: Emphasised) -> Fit:
    """Certify the outcome of `least_worst`."""
    problem = on_rows(problem, emphasise(rows, found.emphasis))
    candidate = problem.solve(found.coordinates[None])
    sections = certify(problem, problem.sections(found.coordinates, candidate.linear[0]))
    error = rows.error(sections.chi(rows.omega), np.inf)
    return Fit(sections, problem.layout, found.coordinates, error)
