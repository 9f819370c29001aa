"""Tameness (`_model.tameness`) as linear inequalities on the amplitudes.

The roof is the lowest of three planes, so a χ that lies above any one of them lies above the roof.
Each frequency takes the plane that is lowest at its present χ′. The poles descend under those
inequalities, and the planes are then chosen again (the convex-concave method).
"""

from dataclasses import replace

import numpy as np

from polefit_sk._fitting.local.descent import descend
from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.local.problem import Planes, Problem, Solved
from polefit_sk._fitting.sections import Sections
from polefit_sk._model.tameness import Roof, probes
from polefit_sk._utils.typing import Complexes, Floats

# Each round takes a few rough steps. The rounds end when one keeps this share of the cost.
_STEPS = 4
_TOLERANCE = 1e-2
_STALLED = 0.9
_MOST_ROUNDS = 8
# Frequencies to a decade. With fewer than `_FINE`, a finished fit dips under the roof between them.
_COARSE = 16
_FINE = 40
# Between two frequencies χ can cut a corner of the roof. So the fit aims above it, by a fixed
# margin and by a share of −χ′, with which the steps of χ grow.
_MARGIN = 0.05
_RELATIVE_MARGIN = 0.035
# An added section is tried at this many w above the band, each with these γ/w.
_PLACES = 6
_WIDTHS = (0.3, 1.2)
# A second one starts at this fraction of the w of the first.
_SECOND = 0.35


def tamed(problem: Problem, start: Sections, fixed_eps_inf: float | None) -> tuple[Problem, Floats]:
    """Return the problem with inequalities that keep a model tame, and poles (2, J) for it.

    Sections of the start that have no amplitude are first put where they serve best.
    """
    domain, lowest = problem.domain, fixed_eps_inf or 1.0
    coordinates, linear = _best_start(problem, start, lowest)

    def under_planes(per_decade: int) -> Problem:
        gamma, w2 = domain.decode(coordinates, problem.layout)
        omega = _frequencies(np.sqrt(w2[0]) + 0.5j * gamma[0], domain, per_decade)
        return replace(problem, planes=_planes(omega, gamma, w2, linear, lowest))

    cost = np.inf
    for _ in range(_MOST_ROUNDS):
        rough = under_planes(_COARSE)
        candidate = rough.evaluate(coordinates)
        cost = min(cost, candidate.cost[0])
        descend(rough, candidate, _STEPS, _TOLERANCE)
        coordinates, linear = candidate.coordinates, candidate.linear
        if candidate.cost[0] > _STALLED * cost:
            break
        cost = candidate.cost[0]
    return under_planes(_FINE), coordinates[0]


def _best_start(problem: Problem, start: Sections, lowest: float) -> tuple[Floats, Floats]:
    """Return the poles (1, 2, J) and amplitudes (1, 1 + 2J) after placing the idle sections."""
    domain, layout = problem.domain, problem.layout
    starts, linear = _placed(start, domain)
    gamma, w2 = domain.decode(domain.confine(starts, layout)[0], layout)
    omega = _frequencies(np.empty(0, complex), domain, _COARSE)

    def solved_under_planes_of(linear: Floats) -> Solved:
        return replace(problem, planes=_planes(omega, gamma, w2, linear, lowest)).solve(starts)

    solved = solved_under_planes_of(solved_under_planes_of(linear).linear)
    best = np.argmin(np.vecdot(solved.residual, solved.residual))
    return solved.coordinates[[best]], solved.linear[[best]]


def _placed(start: Sections, domain: Domain) -> tuple[Floats, Floats]:
    """Return poles and amplitudes with the idle sections at some places above the band.

    The first takes over the constant, since what ε∞ stands for in a real material absorbs.
    """
    idle = np.flatnonzero((start.a == 0) & (start.b == 0))
    w = np.repeat(np.geomspace(1.3, domain.ceiling, _PLACES), len(_WIDTHS))[:, None]
    width = np.resize(_WIDTHS, w.shape)
    if not idle.size:
        w = width = w[:1]
    gamma, w2, a, b = (np.tile(x, (len(w), 1)) for x in (start.gamma, start.w2, start.a, start.b))
    w = w * _SECOND ** np.arange(idle.size)
    gamma[:, idle], w2[:, idle] = width * w, w**2
    a[:, idle[:1]] = max(start.constant, 1) * w2[:, idle[:1]]
    constant = np.full((len(w), 1), 0.0 if idle.size else start.constant)
    return domain.encode(gamma, w2), np.hstack([constant, a, b])


def _frequencies(poles: Complexes, domain: Domain, per_decade: int) -> Floats:
    """Return ω from far below the band to well beyond the highest pole that is allowed."""
    above = probes(poles, domain.bottom, 5 * domain.ceiling, per_decade)
    below = probes(poles, domain.bottom / 100, domain.bottom, per_decade // 4)
    return np.append(below, above)


def _planes(omega: Floats, gamma: Floats, w2: Floats, linear: Floats, lowest: float) -> Planes:
    """Return the inequalities for B models, whose ε∞ is `lowest` plus their linear unknown c."""
    s: Complexes = omega.astype(complex) * 1j
    a, b = np.split(linear[:, 1:, None], 2, axis=1)
    chi = np.sum((a + b * s) / ((s + gamma[:, :, None]) * s + w2[:, :, None]), axis=1)
    height, slope, lift = Roof.above(chi, lowest + linear[:, :1])
    # The loss is −Im χ, which is Re(iχ).
    return Planes(s, 1j - slope + _RELATIVE_MARGIN, -lift, height + lift * (lowest - 1) + _MARGIN)
