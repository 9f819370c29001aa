"""The inner problem: the best passive amplitudes for given poles, and its linearisation.

With s = iω and D = s² + γs + w² for each section, the model χ = c + Σ (a + bs)/D is linear in c, a
and b. Its columns are 1, 1/D and s/D, each times the rows' weights. As ∂D/∂w² = 1 and ∂D/∂γ = s,

    ∂χ/∂w² = −(a + bs)/D²   and   ∂χ/∂log γ = γs · ∂χ/∂w².

`Domain.w2_slope` takes the first to the coordinate of w. These are the Jacobian's other columns.

Every inequality is a column of `normals`, in this order: the loss at m frequencies (`loss`),
stability on a grid and the `Planes` if those are asked, the signs of unsigned amplitudes, and the
two limits of each coordinate. For a step away from a model, the bound of each is the negative of
its slack.

Shapes: B candidates, J sections, n rows, and p = 1 + 4J parameters (c, a…, b…, γ…, w…).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.local.least_squares import solve_constrained
from polefit_sk._fitting.local.loss import LossGrid, LossRows
from polefit_sk._fitting.restrictions import Stability
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import Layout, Sections
from polefit_sk._utils.typing import Complexes, Floats, Indices, Mask

# This ridge, relative to each column's norm, is just enough for a Cholesky factor to exist.
LEAST_RIDGE = 1e-14
# For data of norm 1, a smaller term would be exactly at its bound of zero but for round-off.
_NEGLIGIBLE = 1e-11
# The longest step in each coordinate of a pole.
_LONGEST_STEP = 1.5
# A unit step of the coordinates is charged this fraction of the cost.
_FIRST_DAMPING = 0.03


class Planes(NamedTuple):
    """Inequalities Re(direction·Σ terms) + by_constant·c ≥ least, at m values of s.

    All but `s` are (B, m), or (1, m) if the candidates share them.
    """

    s: Complexes
    direction: Complexes
    by_constant: Floats
    least: Floats

    def inverse(self, gamma: Floats, w2: Floats) -> Complexes:
        """Return 1/D (B, J, m) for poles (B, J)."""
        return 1 / ((self.s + gamma[:, :, None]) * self.s + w2[:, :, None])

    def normals(self, gamma: Floats, w2: Floats) -> Floats:
        """Return the derivatives (B, 1 + 2J, m) by c, a and b."""
        by_a = self.direction[:, None] * self.inverse(gamma, w2)
        by_constant = np.broadcast_to(self.by_constant[:, None], (len(gamma), 1, self.s.size))
        return np.hstack([by_constant, by_a.real, (by_a * self.s).real])


class Solved(NamedTuple):
    """A stack of B sets of J poles with their best amplitudes, on n rows.

    `columns` and `normals` have room for the derivatives by the poles, so that nothing is copied.
    """

    coordinates: Floats  # (B, 2, J)
    gamma: Floats  # (B, J)
    w2: Floats  # (B, J)
    linear: Floats  # (B, 1 + 2J): c, a…, b…
    ridge: Floats  # (B, 1 + 2J)
    residual: Floats  # (B, 2n)
    cost: Floats  # (B,): the sum of squares, with the ridge
    columns: Complexes  # (B, p, n)
    inverse: Complexes  # (B, J, n): of each section's denominator
    loss: LossRows | None
    normals: Floats  # (B, p, m)
    bounds: Floats  # (B, m)


class Candidates(NamedTuple):
    """A stack of B models, each linearised in all its p = 1 + 4J parameters."""

    coordinates: Floats  # (B, 2, J)
    linear: Floats  # (B, 1 + 2J): c, a…, b…
    ridge: Floats  # (B, 1 + 2J)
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
    """Rows to fit with a layout of sections. Without a `grid`, gain is allowed.

    `ridge` is relative to the norm of each term, and `size_ridge` to that of its real part.
    """

    rows: Rows
    domain: Domain
    layout: Layout
    grid: LossGrid | None
    ridge: float = LEAST_RIDGE
    size_ridge: float = 0.0
    stability: Stability | None = None
    planes: Planes | None = None

    def evaluate(self, coordinates: Floats) -> Candidates:
        """Solve for the amplitudes of poles at `coordinates` (B, 2, J), and linearise there."""
        return self.linearise(self.solve(coordinates))

    def solve(self, coordinates: Floats) -> Solved:
        """Confine poles (B, 2, J) to the domain, and find their best passive amplitudes."""
        rows, layout = self.rows, self.layout
        coordinates, low, high = self.domain.confine(coordinates, layout)
        gamma, w2 = self.domain.decode(coordinates, layout)
        of_a, of_b, _, _ = self._blocks

        columns, inverse = basis(rows, gamma, w2, extra=2 * len(layout))
        design = rows.as_real(columns[:, : layout.n_linear])
        loss = None if self.grid is None else LossRows(self.grid, gamma, w2)
        n_loss = 0 if loss is None else len(loss)
        normals = np.zeros((len(gamma), layout.free.size, n_loss + self._simple_normals.shape[1]))
        normals[:, :, n_loss:] = self._simple_normals
        if loss is not None:
            loss.write_normals(normals[:, of_a, :n_loss], normals[:, of_b, :n_loss])

        # The inner problem has the inequalities on the amplitudes, and none of those on the poles.
        n_inner = n_loss + self._n_further + np.count_nonzero(layout.non_negative)
        inner = normals[:, : layout.n_linear, :n_inner]
        least = np.zeros((len(gamma), n_inner))
        if self.stability:
            inner[:, :, n_loss], least[:, n_loss] = self.stability_plane(w2)
        if self.planes:
            of_planes = self._of_planes(n_loss)
            inner[:, :, of_planes] = self.planes.normals(gamma, w2)
            least[:, of_planes] = self.planes.least
        linear, ridge = self.solve_linear(design, inner, least)

        residual = rows.target - (linear[:, None, :] @ design)[:, 0]
        cost = np.vecdot(residual, residual) + np.vecdot(ridge * linear, linear)
        slack = np.maximum((linear[:, None, :] @ inner)[:, 0] - least, 0.0)
        room = np.concatenate([coordinates - low, high - coordinates], axis=1)
        room = np.minimum(room, _LONGEST_STEP).reshape(len(room), -1)
        bounds = -np.hstack([slack, room])
        return Solved(
            coordinates,
            gamma,
            w2,
            linear,
            ridge,
            residual,
            cost,
            columns,
            inverse,
            loss,
            normals,
            bounds,
        )

    def linearise(self, solved: Solved) -> Candidates:
        """Add the derivatives of the residual and of the inequalities by the poles."""
        of_a, of_b, of_gamma, of_w = self._blocks
        linear, columns, normals = solved.linear, solved.columns, solved.normals
        s = self.rows.s
        a, b = linear[:, of_a], linear[:, of_b]

        w2_slope = self.domain.w2_slope(solved.w2)[:, :, None]
        by_w2 = (a[:, :, None] + b[:, :, None] * s) * solved.inverse
        by_w2 *= columns[:, of_a]
        np.multiply(by_w2, -solved.gamma[:, :, None] * s, out=columns[:, of_gamma])
        np.multiply(by_w2, -w2_slope, out=columns[:, of_w])
        if solved.loss is not None:
            of_loss = normals[:, :, : len(solved.loss)]
            solved.loss.write_slopes(a, b, of_loss[:, of_gamma], of_loss[:, of_w])
            of_loss[:, of_w] *= w2_slope
        n_loss = 0 if solved.loss is None else len(solved.loss)
        if self.stability:
            plane = normals[:, :, n_loss]
            plane[:, of_w] = -a * plane[:, of_a] ** 2 * w2_slope[:, :, 0]
        if planes := self.planes:
            numerator = a[:, :, None] + b[:, :, None] * planes.s
            inverse = planes.inverse(solved.gamma, solved.w2)
            by_w2 = -planes.direction[:, None] * numerator * inverse**2
            of_planes = self._of_planes(n_loss)
            normals[:, of_gamma, of_planes] = (by_w2 * planes.s).real * solved.gamma[:, :, None]
            normals[:, of_w, of_planes] = by_w2.real * w2_slope

        jacobian = self.rows.as_real(columns)
        descent = (jacobian @ solved.residual[:, :, None])[:, :, 0]
        descent[:, : self.layout.n_linear] -= solved.ridge * linear
        gram = jacobian @ jacobian.mT
        damping = np.full(len(linear), _FIRST_DAMPING)
        return Candidates(
            solved.coordinates,
            linear,
            solved.ridge,
            solved.cost,
            gram,
            descent,
            normals,
            solved.bounds,
            damping,
        )

    def stability_plane(self, w2: Floats) -> tuple[Floats, float]:
        """Return the normals (B, 1 + 2J) and the bound of `Stability` as an inequality."""
        assert self.stability
        step, headroom, eps_inf_weight = self.stability
        by_constant = np.full((len(w2), 1), eps_inf_weight)
        by_a = -1 / (4 / step**2 - w2)
        return np.hstack([by_constant, by_a, np.zeros_like(w2)]), -headroom

    def solve_linear(
        self, design: Floats, normals: Floats, bounds: Floats | float
    ) -> tuple[Floats, Floats]:
        """Return the constrained amplitudes and their ridge, each (B, 1 + 2J).

        `design` is (B, 1 + 2J, 2n), and the amplitudes x keep normalsᵀx ≥ bounds.
        """
        gram = design @ design.mT
        squared_norms = gram.diagonal(0, 1, 2)
        ridge = self.ridge * squared_norms
        if self.size_ridge:
            real_parts = design[:, :, ::2]
            ridge += self.size_ridge * np.vecdot(real_parts, real_parts)
        ridge[:, 0] = 0.0  # a ridge on the constant would push part of it into a far pole
        free = self.layout.free[: self.layout.n_linear]
        linear = solve_constrained(gram, design @ self.rows.target, free, ridge, normals, bounds)
        linear[self.layout.non_negative & (linear * np.sqrt(squared_norms) < _NEGLIGIBLE)] = 0.0
        return linear, ridge

    def sections(self, coordinates: Floats, linear: Floats) -> Sections:
        """Return the model of one candidate."""
        of_a, of_b, _, _ = self._blocks
        gamma, w2 = self.domain.decode(coordinates, self.layout)
        return Sections(float(linear[0]), linear[of_a], linear[of_b], gamma, w2)

    @property
    def _n_further(self) -> int:
        """The number of inequalities for stability and for the planes."""
        return bool(self.stability) + (self.planes.s.size if self.planes else 0)

    def _of_planes(self, n_loss: int) -> slice:
        return slice(n_loss + bool(self.stability), n_loss + self._n_further)

    @cached_property
    def _blocks(self) -> list[slice]:
        """The places of a, b, γ and w among the parameters."""
        size = len(self.layout)
        return [slice(1 + block * size, 1 + (block + 1) * size) for block in range(4)]

    @cached_property
    def _simple_normals(self) -> Floats:
        """Room for the further inequalities, and the normals of the signs and the poles' limits."""
        identity = np.eye(self.layout.free.size)
        signs = identity[:, np.flatnonzero(self.layout.non_negative)]
        of_poles = identity[:, self.layout.n_linear :]
        room = np.zeros((len(identity), self._n_further))
        return np.hstack([room, signs, of_poles, -of_poles])


def basis(rows: Rows, gamma: Floats, w2: Floats, extra: int = 0) -> tuple[Complexes, Complexes]:
    """Return the weighted columns (B, 1 + 2J + extra, n) of poles (B, J), and 1/D (B, J, n).

    The columns are 1, 1/D… and s/D…, and then `extra` unset ones for the caller to fill.
    """
    count, size = gamma.shape
    inverse = np.empty((count, size, len(rows)), dtype=complex)
    np.subtract(w2[:, :, None], rows.omega**2, out=inverse.real)
    np.multiply(gamma[:, :, None], rows.omega, out=inverse.imag)
    np.reciprocal(inverse, out=inverse)
    columns = np.empty((count, 1 + 2 * size + extra, len(rows)), dtype=complex)
    columns[:, 0] = rows.factor
    by_a = np.multiply(inverse, columns[:, :1], out=columns[:, 1 : 1 + size])
    np.multiply(by_a, rows.s, out=columns[:, 1 + size : 1 + 2 * size])
    return columns, inverse
