"""Turning a section into a simpler kind: a Drude term, a conductivity, a relaxation, a pure pole.

Each of these is a limit of an oscillator, so the search finds oscillators near the limits, and
this step tries the limits themselves.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polefit_sk._fitting.local.descent import descend
from polefit_sk._fitting.local.problem import Candidates, Problem
from polefit_sk._fitting.sections import Kind
from polefit_sk._utils.typing import Floats

_STEPS = 8
_TOLERANCE = 1e-3


def worth_of_a_parameter(n_rows: int) -> float:
    """Return the factor by which dropping a parameter may raise the cost, roughly as in the BIC."""
    return float(np.clip((2 * n_rows) ** (1 / n_rows), 1.02, 1.3))


def retype(
    problem: Problem, coordinates: Floats, simpler: Sequence[Kind]
) -> tuple[Problem, Floats]:
    """Return the problem with simpler kinds where they do as well, and its coordinates."""
    if not simpler:
        return problem, coordinates
    best = _descended(problem, coordinates)
    for place in np.argsort(coordinates[1]).tolist():
        for kind in simpler:
            gamma, w2 = problem.domain.decode(best.coordinates[0], problem.layout)
            now = problem.layout.kinds[place]
            limit = _limit(kind, gamma[place], w2[place], problem.domain.bottom)
            if limit is None or kind.n_parameters > now.n_parameters or kind == now:
                continue
            gamma[place], w2[place] = limit
            kinds = (*problem.layout.kinds[:place], kind, *problem.layout.kinds[place + 1 :])
            changed = replace(problem, layout=replace(problem.layout, kinds=kinds))
            trial = _descended(changed, problem.domain.encode(gamma, w2))
            allowance = 1.0
            if kind.n_parameters < now.n_parameters:
                allowance = worth_of_a_parameter(len(problem.rows))
            if trial.cost[0] < allowance * best.cost[0]:
                problem, best = changed, trial
    return problem, best.coordinates[0]


def _descended(problem: Problem, coordinates: Floats) -> Candidates:
    candidate = problem.evaluate(coordinates[None])
    descend(problem, candidate, _STEPS, _TOLERANCE)
    return candidate


def _limit(kind: Kind, gamma: float, w2: float, bottom: float) -> tuple[float, float] | None:
    """Return γ and w² of a section as this kind, or None if it is nowhere near that limit."""
    w = np.sqrt(w2)
    # `slow` is the distance of the slower pole from 0. A section without w has its pole at γ.
    slow = w or gamma
    if w and gamma:
        slow = min(w, w2 / gamma)
    is_overdamped = gamma > w

    if kind.has_w:  # an undamped pole
        is_sharp = w and gamma < 0.01 * w
        return (0.0, w2) if is_sharp and not bottom <= w <= 1 else None
    if not kind.has_gamma:  # a conductivity
        return (0.0, 0.0) if slow < bottom or not w else None
    if kind.has_b:  # a relaxation
        return (slow, 0.0) if is_overdamped else None
    return (gamma, 0.0) if slow < bottom or is_overdamped else None  # a Drude term
