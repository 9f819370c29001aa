"""The inner problem: the best passive amplitudes for given poles, and its linearisation."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polefit_sk._typing import Complexes, Floats, Indices, Mask
from polefit_sk.fitting._domain import Domain
from polefit_sk.fitting._least_squares import solve_constrained
from polefit_sk.fitting._loss import LossGrid, LossRows
from polefit_sk.fitting._rows import Rows
from polefit_sk.fitting._sections import Layout, Sections

# Relative to each column's norm: just enough to keep a Cholesky factor in existence.
LEAST_RIDGE = 1e-14
# A term this small, for data of norm 1, is a bound of zero that round-off has missed.
_NEGLIGIBLE = 1e-11
# In each coordinate of a shape.
_LONGEST_STEP = 1.5
# A unit step of a shape is charged this fraction of the cost.
_FIRST_DAMPING = 0.03


class Candidates(NamedTuple):
    """A stack of B models, each linearised in all its p = 1 + 4J parameters."""

    shape: Floats  # (B, 2, J)
    linear: Floats  # (B, 1 + 2J): c, a…, b…
    cost: Floats  # (B,)
    gram: Floats  # (B, p, p)
    descent: Floats  # (B, p)
    normals: Floats  # (B, p, m): a step must keep normalsᵀ step ≥ bounds
    bounds: Floats  # (B, m)
    damping: Floats  # (B,)

    def take(self, chosen: Indices | Mask | slice) -> "Candidates":
        return Candidates(*(field[chosen] for field in self))

    def join(self, others: "Candidates") -> "Candidates":
        return Candidates(*map(np.concatenate, zip(self, others, strict=True)))

    def put(self, places: Indices | Mask, others: "Candidates") -> None:
        for field, replacement in zip(self, others, strict=True):
            field[places] = replacement


@dataclass(frozen=True)
class Problem:
    """Rows to fit with a layout of sections. Without a `grid`, gain is allowed."""

    rows: Rows
    domain: Domain
    layout: Layout
    grid: LossGrid | None
    ridge: float = LEAST_RIDGE

    def evaluate(self, shape: Floats) -> Candidates:
        """Confine a stack of shapes, solve for their amplitudes, and linearise there."""
        rows, layout = self.rows, self.layout
        shape, low, high = self.domain.confine(shape, layout)
        gamma, w2 = self.domain.decode(shape, layout)
        count, n_linear = len(shape), layout.n_linear
        of_a, of_b, of_gamma, of_w = self._blocks

        # Both arrays have room for the shape's derivatives, so that nothing is copied later.
        columns, inverse = basis(rows, gamma, w2, spare=2 * len(layout))
        design = rows.as_real(columns[:, :n_linear])
        loss = None if self.grid is None else LossRows(self.grid, gamma, w2)
        n_loss = 0 if loss is None else len(loss)
        n_inner = n_loss + np.count_nonzero(layout.non_negative)
        normals = np.zeros((count, layout.free.size, n_loss + self._simple_normals.shape[1]))
        normals[:, :, n_loss:] = self._simple_normals
        if loss is not None:
            loss.write_normals(normals[:, of_a, :n_loss], normals[:, of_b, :n_loss])
        inner_normals = normals[:, :n_linear, :n_inner]
        linear, ridge = self.solve_linear(design, inner_normals, 0.0)

        # The rest linearises the residual and the inequalities in the shape as well.
        a, b = linear[:, of_a], linear[:, of_b]
        residual = rows.target - (linear[:, None, :] @ design)[:, 0]
        pull = ridge * linear
        cost = np.vecdot(residual, residual) + np.vecdot(pull, linear)

        w2_slope = self.domain.w2_slope(w2)[:, :, None]
        by_w2 = (a[:, :, None] + b[:, :, None] * rows.s) * inverse
        by_w2 *= columns[:, of_a]
        np.multiply(by_w2, -gamma[:, :, None] * rows.s, out=columns[:, of_gamma])
        np.multiply(by_w2, -w2_slope, out=columns[:, of_w])
        jacobian = rows.as_real(columns)
        descent = (jacobian @ residual[:, :, None])[:, :, 0]
        descent[:, :n_linear] -= pull
        if loss is not None:
            loss.write_slopes(a, b, normals[:, of_gamma, :n_loss], normals[:, of_w, :n_loss])
            normals[:, of_w, :n_loss] *= w2_slope

        slack = np.maximum((linear[:, None, :] @ inner_normals)[:, 0], 0.0)
        room = np.minimum(np.concatenate([shape - low, high - shape], axis=1), _LONGEST_STEP)
        bounds = -np.concatenate([slack, room.reshape(count, -1)], axis=1)
        gram = jacobian @ jacobian.mT
        damping = np.full(count, _FIRST_DAMPING)
        return Candidates(shape, linear, cost, gram, descent, normals, bounds, damping)

    def solve_linear(
        self, design: Floats, normals: Floats, bounds: Floats | float
    ) -> tuple[Floats, Floats]:
        """Return the constrained amplitudes of a stack of design matrices, and their ridge."""
        gram = design @ design.mT
        squared_norms = gram.diagonal(0, 1, 2)
        ridge = self.ridge * squared_norms
        ridge[:, 0] = 0.0  # or it would push part of a constant into a far pole
        free = self.layout.free[: self.layout.n_linear]
        linear = solve_constrained(gram, design @ self.rows.target, free, ridge, normals, bounds)
        linear[self.layout.non_negative & (linear * np.sqrt(squared_norms) < _NEGLIGIBLE)] = 0.0
        return linear, ridge

    def sections(self, shape: Floats, linear: Floats) -> Sections:
        """Return the model of one candidate."""
        of_a, of_b, _, _ = self._blocks
        gamma, w2 = self.domain.decode(shape, self.layout)
        return Sections(float(linear[0]), linear[of_a], linear[of_b], gamma, w2)

    @cached_property
    def _blocks(self) -> list[slice]:
        size = len(self.layout)
        return [slice(1 + block * size, 1 + (block + 1) * size) for block in range(4)]

    @cached_property
    def _simple_normals(self) -> Floats:
        """Normals of the limits on one parameter: signs, then lower and upper shape limits."""
        identity = np.eye(self.layout.free.size)
        signs = identity[:, np.flatnonzero(self.layout.non_negative)]
        of_shape = identity[:, self.layout.n_linear :]
        return np.hstack([signs, of_shape, -of_shape])


def basis(rows: Rows, gamma: Floats, w2: Floats, spare: int = 0) -> tuple[Complexes, Complexes]:
    """Return the weighted columns 1, 1/D…, s/D… with `spare` unset ones after them, and 1/D."""
    count, size = gamma.shape
    inverse = np.empty((count, size, len(rows)), dtype=complex)
    np.subtract(w2[:, :, None], rows.omega**2, out=inverse.real)
    np.multiply(gamma[:, :, None], rows.omega, out=inverse.imag)
    np.reciprocal(inverse, out=inverse)
    columns = np.empty((count, 1 + 2 * size + spare, len(rows)), dtype=complex)
    columns[:, 0] = rows.root_weight
    by_a = np.multiply(inverse, columns[:, :1], out=columns[:, 1 : 1 + size])
    np.multiply(by_a, rows.s, out=columns[:, 1 + size : 1 + 2 * size])
    return columns, inverse
