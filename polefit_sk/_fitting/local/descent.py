"""The outer problem: damped Gauss-Newton on the poles, with the constraints linearised."""

import numpy as np

from polefit_sk._fitting.local.least_squares import solve_constrained
from polefit_sk._fitting.local.problem import LEAST_RIDGE, Candidates, Problem
from polefit_sk._utils.typing import Floats

# A cost this low, for data of norm 1, is round-off.
_EXACT = 1e-24
# The factor on the damping, against the share of its promise that a step has kept.
_KEPT, _DAMPING_FACTOR = np.array([[-1, 0, 0.25, 0.5, 0.9], [6, 4, 1.5, 1, 0.15]])


def descend(problem: Problem, candidates: Candidates, steps: int, tolerance: float) -> None:
    """Improve a stack in place, until a step promises less than `tolerance` of the cost."""
    places = np.arange(len(candidates.cost))
    moving = candidates
    for _ in range(steps):
        step, promise = _propose(problem, moving)
        hopeful = promise > tolerance * moving.cost + _EXACT
        if not hopeful.all():
            candidates.put(places, moving)
            if not hopeful.any():
                return
            places, moving = places[hopeful], moving.take(hopeful)
            step, promise = step[hopeful], promise[hopeful]
        trial = problem.evaluate(moving.coordinates + step)
        kept = (moving.cost - trial.cost) / promise
        worse = ~(kept > 0)
        if worse.any():
            trial.put(worse, moving.take(worse))
        trial.damping[:] = moving.damping * np.interp(kept, _KEPT, _DAMPING_FACTOR)
        moving = trial
    candidates.put(places, moving)


def _propose(problem: Problem, now: Candidates) -> tuple[Floats, Floats]:
    """Return a step of the coordinates, and the fall in cost that the linearisation promises."""
    n_linear = problem.layout.n_linear
    ridge = LEAST_RIDGE * now.gram.diagonal(0, 1, 2)
    ridge[:, 1:n_linear] = now.ridge[:, 1:]
    ridge[:, n_linear:] += (now.damping * now.cost)[:, None]
    step = solve_constrained(
        now.gram, now.descent, problem.layout.free, ridge, now.normals, now.bounds
    )
    promise = np.vecdot(step, 2 * now.descent - (now.gram @ step[:, :, None])[:, :, 0])
    return step[:, n_linear:].reshape(now.coordinates.shape), promise
