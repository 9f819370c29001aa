"""Passivity as linear inequalities on (a, b), at frequencies that follow the poles.

With u = ω² and δ = u − w², a section is (a + ibω)/(−δ + iγω). Times the conjugate of its
denominator, that has the imaginary part −ω(aγ + bδ)/Q, where Q = δ² + γ²u. So the loss −Im χ/ω is

    L = Σ T,   with   T = (aγ + bδ)/Q,

and L ≥ 0 at one u is one linear inequality. For a step of the poles it is linearised by

    ∂L/∂log γ = (aγ − 2γ²uT)/Q   and   ∂L/∂w² = (2δT − b)/Q.

Some of the frequencies move with a pole, which adds ∂L/∂u = −Σ (∂L/∂w² + γ²T/Q) times their speed.
"""

import numpy as np

from polefit_sk._fitting.local.domain import Domain
from polefit_sk._utils.typing import Floats

# Points this far outside the band stand for the limits 0 and ∞.
_LIMIT = 1e8


def loss_normals(gamma: Floats, w2: Floats, u: Floats) -> Floats:
    """Return the derivatives (2J, m) of one model's loss by a and b, at squared frequencies."""
    gamma, detuning = gamma[:, None], u - w2[:, None]
    inverse = 1 / (detuning**2 + gamma**2 * u)
    return np.vstack([gamma * inverse, detuning * inverse])


class LossGrid:
    """Where passivity is imposed: a fixed logarithmic grid, and a cluster round each pole."""

    def __init__(self, domain: Domain, density: int, extra: Floats | tuple[()] = ()) -> None:
        bottom, ceiling = domain.bottom, domain.ceiling
        in_band = density * (8 + int(3 * np.log10(1 / bottom)))
        parts = [
            [bottom / _LIMIT, _LIMIT],
            extra,
            np.geomspace(bottom / 100, bottom, 6 * density, endpoint=False),
            np.geomspace(bottom, 1, in_band, endpoint=False),
            np.geomspace(1, 5 * ceiling, 10 * density),
        ]
        self.fixed = np.concatenate(parts) ** 2
        # A cluster's offsets in log u are reach·(γ/w)^power. They run from a line out to its wings.
        ramp = np.linspace(0, 1, 5 * density)
        reach = np.interp(ramp, [0, 0.25, 1], [0.3 / density, 0.9, 2.2])
        power = np.interp(ramp, [0, 0.25, 1], [1.0, 0.9, 0.15])
        self.reach, self.power = np.concatenate([-reach, reach]), np.tile(power, 2)


class LossRows:
    """The inequalities of B candidates whose poles are (B, J), at m frequencies each."""

    def __init__(self, grid: LossGrid, gamma: Floats, w2: Floats) -> None:
        self._grid = grid
        self._gamma, self._w2 = gamma[:, :, None], w2[:, :, None]
        self._centre = self._w2 + grid.fixed[0]
        self._width = np.minimum(self._gamma / np.sqrt(self._centre), 1.0)
        self._offset = grid.reach * self._width**grid.power
        self._cluster = self._centre * np.exp(self._offset)
        self.u = np.empty((len(gamma), 1, grid.fixed.size + self._cluster[0].size))
        self.u[:, 0, : grid.fixed.size] = grid.fixed
        self.u[:, 0, grid.fixed.size :] = self._cluster.reshape(len(gamma), -1)
        self._detuning = self.u - self._w2
        self._inverse = 1 / (self._detuning**2 + self._gamma**2 * self.u)

    def __len__(self) -> int:
        return self.u.shape[2]

    def write_normals(self, by_a: Floats, by_b: Floats) -> None:
        """Write the derivatives of the loss by a and by b, each (B, J, m)."""
        np.multiply(self._gamma, self._inverse, out=by_a)
        np.multiply(self._detuning, self._inverse, out=by_b)

    def write_slopes(self, a: Floats, b: Floats, by_log_gamma: Floats, by_w2: Floats) -> None:
        """Write the derivatives of the loss by log γ and by w², each (B, J, m)."""
        a_gamma, b = a[:, :, None] * self._gamma, b[:, :, None]
        terms = (a_gamma + b * self._detuning) * self._inverse
        widened = terms * self._gamma**2
        np.multiply(a_gamma - 2 * self.u * widened, self._inverse, out=by_log_gamma)
        np.multiply(2 * self._detuning * terms - b, self._inverse, out=by_w2)

        # A cluster moves with its pole. Held still, it would pin a narrow line in place.
        moving = np.s_[:, :, self._grid.fixed.size :]
        by_u = -(by_w2[moving] + widened[moving] * self._inverse[moving]).sum(axis=1)
        by_log_u = by_u.reshape(self._cluster.shape) * self._cluster
        stretch = np.where(self._width < 1, by_log_u * self._offset * self._grid.power, 0.0)
        # These are writeable views of each section's derivatives on its own cluster.
        blocks = (*self._cluster.shape[:2], *self._cluster.shape[1:])
        own_gamma = np.einsum("bjjk->bjk", by_log_gamma[moving].reshape(blocks))
        own_w2 = np.einsum("bjjk->bjk", by_w2[moving].reshape(blocks))
        own_gamma += stretch
        own_w2 += (by_log_u - stretch / 2) / self._centre
