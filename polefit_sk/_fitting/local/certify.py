"""The last step of a fit: amplitudes that are passive at every frequency, not just on a grid."""

from dataclasses import replace

import numpy as np

from polefit_sk._fitting.local.growth import growth_shares
from polefit_sk._fitting.local.loss import LossRows, loss_normals
from polefit_sk._fitting.local.problem import Problem, basis
from polefit_sk._fitting.sections import Sections
from polefit_sk._model.passivity import probe_gain
from polefit_sk._utils.typing import Floats

# The loss is held above a fraction of the size of its terms. These are tried in turn.
_MARGINS = (1e-11, 1e-9, 1e-8, 1e-7, 1e-7, 1e-6, 1e-6, 1e-5, 1e-5, 1e-4, 1e-3, 1e-2)
# The places at which a band of gain gets further inequalities, between two of its probes.
_FILL = np.linspace(0, 1, 8, endpoint=False)[:, None]


def certify(problem: Problem, sections: Sections) -> Sections:
    """Return the best amplitudes for these poles that pass the algebraic test of passivity."""
    sections = sections.separated()
    if problem.grid is None:
        return sections

    stacked = sections.gamma[None], sections.w2[None]
    design = problem.rows.as_real(basis(problem.rows, *stacked)[0])
    u = LossRows(problem.grid, *stacked).u.ravel()
    for margin in _MARGINS:
        sections = _solve(problem, design, sections, u, margin)
        missed = gain_frequencies(sections)
        if missed.size == 0:
            return sections
        u = np.concatenate([u, missed**2])

    # Sections that are each passive have a passive sum, whatever round-off does.
    kinds = tuple(replace(kind, has_b=False, signed=False) for kind in problem.layout.kinds)
    safe = replace(problem, layout=replace(problem.layout, kinds=kinds))
    return _solve(safe, design, sections, np.empty(0), 0.0)


def _solve(
    problem: Problem, design: Floats, before: Sections, u: Floats, margin: float
) -> Sections:
    """Solve for the amplitudes, with the loss held above a margin at the squared frequencies u."""
    layout, size = problem.layout, len(before)
    normals = np.vstack([np.zeros(u.size), loss_normals(before.gamma, before.w2, u)])
    # In pole-residue form the round-off of a leaks into b, so the margin of b allows for both.
    b_size = np.abs(before.b) + np.abs(before.a) / np.hypot(before.gamma, np.sqrt(before.w2))
    sizes = np.concatenate([[0.0], np.abs(before.a), b_size])
    sizes[~layout.free[: layout.n_linear]] = 0.0
    signs = np.eye(layout.n_linear)[:, layout.non_negative]
    bounds = np.concatenate([margin * sizes @ np.abs(normals), np.zeros(signs.shape[1])])
    normals = np.hstack([normals, signs])
    if problem.stability:
        plane, bound = problem.stability_plane(before.w2[None])
        normals = np.hstack([normals, plane.T])
        bounds = np.append(bounds, bound)
        growth = _growth_normals(problem, before)
        normals = np.hstack([normals, -growth])
        bounds = np.append(bounds, np.full(growth.shape[1], -1.0))
    if problem.planes:
        of_planes = problem.planes.normals(before.gamma[None], before.w2[None])[0]
        normals = np.hstack([normals, of_planes])
        bounds = np.append(bounds, problem.planes.least)
    linear = problem.solve_linear(design, normals[None], bounds[None])[0][0]
    return replace(before, constant=float(linear[0]), a=linear[1 : 1 + size], b=linear[1 + size :])


def _growth_normals(problem: Problem, sections: Sections) -> Floats:
    """Return the derivatives (1 + 2J, m) of the slow growth, which must be at most 1."""
    assert problem.stability
    if not problem.layout.can_have_gain:
        return np.empty((problem.layout.n_linear, 0))
    step, _, eps_inf_weight = problem.stability
    least_eps_inf = 1 + eps_inf_weight * sections.constant
    by_a = growth_shares(least_eps_inf, sections.a, sections.gamma, sections.w2, step)
    return np.vstack([np.zeros(by_a.shape[1]), by_a, np.zeros_like(by_a)])


def gain_frequencies(sections: Sections) -> Floats:
    """Return ascending frequencies that fill the bands of gain; none for a passive model."""
    probes, gain = probe_gain(*sections.partial_fractions())
    if not gain.any():
        return np.empty(0)
    padded = np.concatenate([[probes[0] / 30], probes, [probes[-1] * 30]])
    at = np.flatnonzero(gain) + 1
    to_neighbours = [padded[at + side] / padded[at] for side in (-1, 1)]
    return np.unique([padded[at] * ratio**_FILL for ratio in to_neighbours])
