"""Small least-squares problems with linear inequalities, a stack at a time."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import nnls

from polefit_sk._utils.typing import Floats, Mask

_TINY = 1e-300
# Nine moves in ten are shorter than this multiple of the worst violation.
_REACH = 4.0
# A smaller residual of the dual shows that the inequalities contradict each other.
_INFEASIBLE = 1e-9


def solve_constrained(
    gram: Floats, rhs: Floats, free: Mask, ridge: Floats, normals: Floats, bounds: Floats | float
) -> Floats:
    """Minimise xᵀ(gram + diag ridge)x − 2 rhsᵀx subject to normalsᵀx ≥ bounds.

    Shapes: `gram` (B, p, p), `rhs` and `ridge` (B, p), `normals` (B, p, m), `bounds` (B, m).
    Variables that are not `free` stay zero. The Cholesky factor turns each problem into one of
    least distance, whose dual is non-negative least squares (Lawson and Hanson, chapter 23).
    A problem that cannot be solved gets x = 0.
    """
    count, size = rhs.shape
    # Scale the matrix to a unit diagonal, and overwrite it with its inverse Cholesky factor.
    scale = free / np.sqrt(gram.diagonal(0, 1, 2) + ridge + _TINY)
    factors = gram * scale[:, None, :] * scale[:, :, None]
    factors.reshape(count, -1)[:, :: size + 1] = 1.0  # the diagonal
    for factor in factors:
        lower, failed = dpotrf(factor, lower=True)
        factor[...] = 0.0 if failed else dtrtri(lower, lower=True, overwrite_c=True)[0]
    factors *= scale[:, None, :]

    # In the new variables the problem is to move the free solution the least distance that meets
    # the inequalities. Each column of `system` is a unit normal, above the distance to its plane.
    solution = (factors @ rhs[:, :, None])[:, :, 0]
    system = np.empty((count, size + 1, normals.shape[2]))
    directions = np.matmul(factors, normals, out=system[:, :size])
    np.subtract(bounds, (solution[:, None, :] @ directions)[:, 0], out=system[:, size])
    system /= np.sqrt(np.einsum("bpm,bpm->bm", directions, directions) + _TINY)[:, None, :]
    violations = system[:, size].max(axis=1, initial=0.0)

    for index in np.flatnonzero(violations > 0):
        move = _shortest_move(system[index], violations[index])
        solution[index] = 0.0 if move is None else solution[index] + move
    return (solution[:, None, :] @ factors)[:, 0]


def _shortest_move(planes: Floats, violation: float) -> Floats | None:
    """Return the shortest move (p,) that meets some inequalities (p + 1, m), or None if none does.

    A plane that is farther away than the move is long cannot bind, so the dual has only near ones.
    """
    planes[-1] /= violation
    last = np.zeros(len(planes))
    last[-1] = 1.0
    reach = _REACH
    while True:
        near = planes.compress(planes[-1] > -reach, axis=1)
        try:
            multipliers, residual = nnls(near, last, maxiter=30 * len(planes))
        except RuntimeError:  # it can cycle among nearly parallel planes
            return None
        if not residual > _INFEASIBLE:
            return None
        if reach * residual >= 1:  # the move is shorter than 1/residual
            return near[:-1] @ multipliers * (violation / residual**2)
        reach = _REACH / residual
