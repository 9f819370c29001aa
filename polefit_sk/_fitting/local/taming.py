"""Tameness (`_model.tameness`) as linear inequalities, at frequencies outside the band.

The roof is concave, so a χ that lies above any one of its three straight pieces lies above the
roof. Each frequency takes the piece at its present χ′, which is linear in the amplitudes. The poles
descend under those inequalities, and the pieces are then chosen again (the convex-concave method).
"""

from dataclasses import replace

import numpy as np

from polefit_sk._fitting.local.descent import descend
from polefit_sk._fitting.local.problem import Planes, Problem
from polefit_sk._fitting.sections import Sections
from polefit_sk._model.tameness import K, Roof, probes
from polefit_sk._utils.typing import Floats

_ROUNDS = int(K("ROUNDS", 3))
_STEPS = int(K("STEPS", 5))
_SOLVES = int(K('SOLVES',2))
_TOLERANCE = 1e-2
_PER_DECADE = 16
# The fit aims this much above the roof, so that it stays above it between the frequencies.
_MARGIN = K("MARGIN", 0.1)
# The roof rises to its height over this factor from an end of the band, where the data decide.
_RAMP = K("RAMP", 1.1)


def tamed(problem: Problem, start: Sections, fixed_eps_inf: float | None) -> tuple[Problem, Floats]:
    """Return the problem with inequalities that keep a model tame, and poles (2, J) for it.

    Sections of the start that have no amplitude are first put where they serve best.
    """
    domain, layout = problem.domain, problem.layout
    starts, amplitudes = _placed(start, domain)
    solved = problem.solve(starts)._replace(linear=amplitudes)
    omega = _frequencies(np.empty(0, complex), domain)
    for _ in range(_SOLVES):
        planes = _planes(omega, solved.gamma, solved.w2, solved.linear, fixed_eps_inf)
        solved = replace(problem, planes=planes).solve(starts)
    best = np.argmin(np.vecdot(solved.residual, solved.residual))
    coordinates, linear = solved.coordinates[[best]], solved.linear[[best]]

    for steps in [_STEPS] * _ROUNDS + [0]:
        gamma, w2 = domain.decode(coordinates, layout)
        omega = _frequencies(np.sqrt(w2[0]) + 0.5j * gamma[0], domain)
        problem = replace(problem, planes=_planes(omega, gamma, w2, linear, fixed_eps_inf))
        if steps:
            candidate = problem.evaluate(coordinates)
            descend(problem, candidate, steps, _TOLERANCE)
            coordinates, linear = candidate.coordinates, candidate.linear
    return problem, coordinates[0]


def _placed(start, domain):
    idle = np.flatnonzero((start.a == 0) & (start.b == 0))
    w = np.repeat(np.geomspace(1.3, domain.ceiling, int(K("NW",6))), 2)[:, None]
    width = np.resize([0.4, 1.2], w.shape)
    if not idle.size:
        w = width = w[:1]
    gamma, w2, a, b = (np.tile(x, (len(w), 1)) for x in (start.gamma, start.w2, start.a, start.b))
    w = w * K("SEC",0.5) ** np.arange(idle.size)
    gamma[:, idle], w2[:, idle] = width * w, w**2
    a[:, idle[:1]] = max(start.constant, K("A0",1)) * w2[:, idle[:1]]
    return domain.encode(gamma, w2), np.hstack([np.zeros((len(w), 1)), a, b])


def _frequencies(poles, domain):
    above = probes(poles, domain.bottom, 5 * domain.ceiling, _PER_DECADE)
    below = probes(poles, domain.bottom / 100, domain.bottom, _PER_DECADE // 2)
    return np.append(below, above)


def _planes(omega, gamma, w2, linear, fixed_eps_inf) -> Planes:
    s = 1j * omega
    a, b = np.split(linear[:, 1:, None], 2, axis=1)
    chi = np.sum((a + b * s) / ((s + gamma[:, :, None]) * s + w2[:, :, None]), axis=1)
    height, slope = Roof.above(chi, fixed_eps_inf or 1 + linear[:, :1])
    # The loss is −Im χ, which is Re(iχ).
    return Planes(s, 1j - slope, height + _MARGIN)
