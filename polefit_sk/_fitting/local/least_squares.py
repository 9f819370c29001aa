"""Small least-squares problems with linear inequalities, a stack at a time."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import nnls

from polefit_sk._utils.typing import Floats, Mask

_TINY = 1e-300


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

    # Solve the dual of each problem that violates an inequality.
    last = np.zeros(size + 1)
    last[size] = 1.0
    for index in np.flatnonzero(violations > 0):
        matrix, violation = system[index], violations[index]
        # An inequality with this much slack never binds, and it would spoil the scaling.
        matrix = matrix[:, matrix[size] > -1e8 * violation]
        matrix[size] /= violation
        try:
            multipliers, distance = nnls(matrix, last, maxiter=30 * size)
        except RuntimeError:  # it can cycle among nearly parallel planes
            distance = 0.0
        if distance > 1e-9:
            solution[index] += matrix[:size] @ multipliers * (violation / distance**2)
        else:
            solution[index] = 0.0
    return (solution[:, None, :] @ factors)[:, 0]
