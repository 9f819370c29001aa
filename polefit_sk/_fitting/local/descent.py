"""The outer problem: Levenberg-Marquardt on the poles, with the inequalities linearised.

With r the residual and J its Jacobian in all the parameters, a step δ solves

    minimise ‖r − Jδ‖² + λ·cost·‖δ_poles‖²   subject to   normalsᵀδ ≥ bounds.

Only the poles are damped, and only their part of δ is taken: the amplitudes are then solved for
afresh, as in variable projection. λ follows the gain ratio, and a step that raises the cost is
undone (Nocedal and Wright, Numerical Optimization, chapter 10).
"""

import numpy as np

from polefit_sk._fitting.local.least_squares import solve_constrained
from polefit_sk._fitting.local.problem import LEAST_RIDGE, Candidates, Problem
from polefit_sk._utils.typing import Floats

# A cost this low, for data of norm 1, is round-off.
_EXACT = 1e-24
# The factor on the damping, against the gain ratio: the actual over the predicted fall in cost.
_GAIN_RATIOS, _DAMPING_FACTOR = np.array([[-1, 0, 0.25, 0.5, 0.9], [6, 4, 1.5, 1, 0.15]])


def descend(problem: Problem, candidates: Candidates, steps: int, tolerance: float) -> None:
    """Improve a stack of candidates in place.

    Each takes up to `steps` steps, and stops once the next is predicted to save less than the
    fraction `tolerance` of its cost.
    """
    places = np.arange(len(candidates.cost))
    moving = candidates
    for _ in range(steps):
        step, predicted = _propose(problem, moving)
        is_active = predicted > tolerance * moving.cost + _EXACT
        if not is_active.all():
            candidates.put(places, moving)
            if not is_active.any():
                return
            places, moving = places[is_active], moving.take(is_active)
            step, predicted = step[is_active], predicted[is_active]
        solved = problem.solve(moving.coordinates + step)
        gain_ratio = (moving.cost - solved.cost) / predicted
        damping = moving.damping * damping_factor(gain_ratio)
        worse = ~(gain_ratio > 0)
        if not worse.all():
            before, moving = moving, problem.linearise(solved)
            if worse.any():
                moving.put(worse, before.take(worse))
        moving.damping[:] = damping
    candidates.put(places, moving)


def damping_factor(gain_ratio: Floats | float) -> Floats:
    """Return the factor on λ after a step, for every descent of the engine. NaN is a failure."""
    return np.interp(np.fmax(gain_ratio, -1), _GAIN_RATIOS, _DAMPING_FACTOR)


def _propose(problem: Problem, now: Candidates) -> tuple[Floats, Floats]:
    """Return the steps (B, 2, J) of the coordinates, and the predicted falls (B,) in cost."""
    n_linear = problem.layout.n_linear
    ridge = LEAST_RIDGE * now.gram.diagonal(0, 1, 2)
    ridge[:, 1:n_linear] = now.ridge[:, 1:]
    ridge[:, n_linear:] += (now.damping * now.cost)[:, None]
    step = solve_constrained(
        now.gram, now.descent, problem.layout.free, ridge, now.normals, now.bounds
    )
    curvature = (now.gram @ step[:, :, None])[:, :, 0]
    predicted = np.vecdot(step, 2 * now.descent - curvature)
    return step[:, n_linear:].reshape(now.coordinates.shape), predicted
