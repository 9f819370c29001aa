"""The ∞-norm, by Lawson's iteration: least squares, reweighted by its own residuals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polefit_sk._typing import Floats
from polefit_sk.fitting._certify import certify
from polefit_sk.fitting._descent import descend
from polefit_sk.fitting._polish import Fit, on_rows
from polefit_sk.fitting._problem import Problem
from polefit_sk.fitting._rows import Rows

_BINS = 192
# A row keeps this share of the largest emphasis, so that it can return when its error grows.
_LEAST_EMPHASIS = 1e-7


class Emphasised(NamedTuple):
    """A shape, with the factors on the weights under which least squares reaches `error`."""

    error: float
    shape: Floats
    emphasis: Floats


def emphasise(rows: Rows, emphasis: Floats) -> Rows:
    """Return the rows with their weights multiplied, and scaled to the same sum."""
    weight = rows.weight * emphasis
    return replace(rows, weight=weight * (rows.weight.sum() / weight.sum()))


def least_worst(
    problem: Problem, rows: Rows, shapes: Floats, emphasis: Floats, rounds: int
) -> Emphasised:
    """Run Lawson's iteration from each of a stack of shapes, and return the best outcome."""
    outcomes = (_reweight(problem, rows, shape, emphasis, rounds) for shape in shapes)
    return min(outcomes, key=lambda outcome: outcome.error)


def _reweight(
    problem: Problem, rows: Rows, shape: Floats, emphasis: Floats, rounds: int
) -> Emphasised:
    """Return the round of Lawson's iteration that had the least worst residual."""
    problem = on_rows(problem, rows)
    best = Emphasised(np.inf, shape, emphasis)
    damping = None
    for _ in range(rounds):
        problem = replace(problem, rows=emphasise(rows, emphasis).compressed(_BINS))
        candidate = problem.evaluate(shape[None])
        if damping is not None:
            candidate.damping[:] = np.clip(damping, 1e-4, 10)
        descend(problem, candidate, 1, 1e-6)
        shape, damping = candidate.shape[0], candidate.damping
        predicted = problem.sections(shape, candidate.linear[0]).chi(rows.omega)
        error = rows.error(predicted, np.inf)
        if error < best.error:
            best = Emphasised(error, shape, emphasis)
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
    candidate = problem.evaluate(found.shape[None])
    sections = certify(problem, problem.sections(found.shape, candidate.linear[0]))
    return Fit(sections, found.shape, rows.error(sections.chi(rows.omega), np.inf))
