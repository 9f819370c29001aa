"""What a fit would have missed each row by, had that row been left out.

Near its optimum a fit is linear least squares, whose predictions are the hat matrix times the
data. With H the 2 × 2 block of that matrix for the two parts of a row, and r their residual, the
fit to all the other rows misses this one by (1 − H)⁻¹ r (Allen, Technometrics 16, 1974).

The hat matrix is Q Qᵀ, where Q is the orthonormal factor of the Jacobian. Whatever else holds the
parameters lowers it, and enters as further rows of the Jacobian: the ridge, the inequalities that
bind, and the limited distance that a pole can go.
"""

from dataclasses import replace

import numpy as np

from polefit_sk._fitting.local.problem import Problem
from polefit_sk._fitting.rows import Rows
from polefit_sk._utils.typing import Floats

# Among more rows than this none has much leverage, and each is given the mean.
_MOST_ROWS = 4096
# An inequality binds when it has this little room, and then counts as its inverse times a row.
_TIGHT = 1e-6
# Without a row a pole moves about this far in its coordinates. The linearisation alone
# would let a line that rests on that row go anywhere.
_REACH = 0.5


def left_out_misses(problem: Problem, rows: Rows, coordinates: Floats, residual: Floats) -> Floats:
    """Return the size (n,) of each row's miss when it is left out.

    `coordinates` (2, J) are the poles of a fit to the rows, and `residual` (n, 2) its miss.
    """
    if len(rows) > _MOST_ROWS:
        mean_leverage = np.count_nonzero(problem.layout.free) / residual.size
        return np.hypot(*residual.T) / (1 - mean_leverage)
    factor = _orthonormal_factor(replace(problem, rows=rows), coordinates)
    by_row = factor[: residual.size].reshape(len(rows), 2, -1)
    kept = (1 + _TIGHT) * np.eye(2) - by_row @ by_row.mT
    return np.hypot(*np.linalg.solve(kept, residual[:, :, None])[:, :, 0].T)


def _orthonormal_factor(problem: Problem, coordinates: Floats) -> Floats:
    """Return Q, whose first 2n rows belong to the data."""
    solved = problem.solve(coordinates[None])
    model, layout = problem.linearise(solved), problem.layout
    jacobian = problem.rows.as_real(solved.columns)[0].T
    variance = model.cost[0] / len(jacobian)
    held = np.full(layout.free.size, variance / _REACH**2)
    held[: layout.n_linear] = model.ridge[0]
    scale = 1 / np.sqrt(model.gram[0].diagonal() + held + 1e-300)[layout.free]

    normals = model.normals[0, layout.free].T * scale
    lengths = np.linalg.norm(normals, axis=1)
    binds = (-model.bounds[0] < _TIGHT * lengths) & (lengths > 0)
    stacked = [
        jacobian[:, layout.free] * scale,
        np.diag(np.sqrt(held[layout.free]) * scale),
        normals[binds] / (_TIGHT * lengths[binds, None]),
    ]
    return np.linalg.qr(np.vstack(stacked))[0]
