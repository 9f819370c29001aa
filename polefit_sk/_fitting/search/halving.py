"""Successive halving: all starts take a few steps, and only the best go on to take more."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.local.descent import descend
from polefit_sk._fitting.local.problem import Candidates, Problem
from polefit_sk._utils.typing import Floats

_TOLERANCE = 2e-3
# Two models are alike when no pole differs by more than this fraction of its width.
_ALIKE = 0.15


class Round(NamedTuple):
    """Steps of descent, and how many candidates are kept after them."""

    steps: int
    kept: int


def successive_halving(problem: Problem, starts: Floats, rounds: Sequence[Round]) -> Candidates:
    """Return the best descendants of starts (B, 2, J), by rising cost."""
    candidates = problem.evaluate(starts)
    for steps, kept in rounds:
        descend(problem, candidates, steps, _TOLERANCE)
        candidates = best_distinct(problem, candidates, kept)
    return candidates


def best_distinct(problem: Problem, candidates: Candidates, count: int) -> Candidates:
    """Return the best candidates by cost, passing over any with the poles of a better one."""
    gamma, w2 = problem.domain.decode(candidates.coordinates, problem.layout)
    lines = np.sort(np.sqrt(w2) + 0.5j * gamma)
    widths = np.abs(lines[:, None] - lines.conj()) + 0.03 * problem.domain.bottom
    distances = np.abs(lines[:, None] - lines)
    unlike = (distances > _ALIKE * widths).any(axis=2).tolist()
    chosen: list[int] = []
    for index in np.argsort(candidates.cost, kind="stable").tolist():
        if len(chosen) < count and all(unlike[index][other] for other in chosen):
            chosen.append(index)
    return candidates.take(np.array(chosen))
