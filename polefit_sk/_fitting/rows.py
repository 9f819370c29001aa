"""The weighted rows that a fit sees, and their compression for long spectra."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polefit_sk._utils.typing import Complexes, Floats, Indices


@dataclass(frozen=True)
class Rows:
    """Samples of χ at ascending ω, with cost = Σ weight·|residual|².

    `loss_weight` multiplies the imaginary part of each residual.
    """

    omega: Floats
    chi: Complexes
    weight: Floats
    loss_weight: float = 1.0

    def __len__(self) -> int:
        return self.omega.size

    @cached_property
    def s(self) -> Complexes:
        return self.omega * np.complex128(1j)

    @cached_property
    def root_weight(self) -> Floats:
        return np.sqrt(self.weight)

    @cached_property
    def target(self) -> Floats:
        return self.as_real(self.chi * self.root_weight)

    def as_real(self, values: Complexes) -> Floats:
        """Interleave the real and the weighted imaginary parts along the last axis."""
        if self.loss_weight != 1:
            values = values.real + 1j * self.loss_weight * values.imag
        return values.view(float)

    def sizes(self, residual: Complexes) -> Floats:
        """Return the weighted size of each row's residual."""
        return self.root_weight * np.hypot(residual.real, self.loss_weight * residual.imag)

    def error(self, predicted: Complexes, norm: float) -> float:
        """Return the weighted error of a prediction, relative to the weighted data."""
        size = np.linalg.norm(self.sizes(self.chi), norm)
        return float(np.linalg.norm(self.sizes(predicted - self.chi), norm) / (size or 1.0))

    def compressed(self, bins: int) -> "Rows":
        """Return up to 2·bins rows where a smooth model has the same cost, but for a constant.

        Each bin becomes the two nodes of its own Gauss rule, with values from its least-squares
        line. Unlike a subset this averages noise out, and unlike bin means it is exact for
        curvature.
        """
        if len(self) <= 2 * bins:
            return self
        starts = self._bin_starts(bins)
        counts = np.diff(starts, append=len(self))
        total = np.add.reduceat(self.weight, starts)
        share = self.weight / np.repeat(total, counts)

        def mean(values: np.ndarray) -> np.ndarray:
            return np.add.reduceat(share * values, starts)

        centre, level = mean(self.omega), mean(self.chi)
        offset = self.omega - np.repeat(centre, counts)
        deviation = self.chi - np.repeat(level, counts)
        variance = mean(offset**2)
        wide = variance > (1e-12 * centre) ** 2
        variance = np.where(wide, variance, 1.0)
        slope = wide * mean(offset * deviation) / variance
        skew = mean(offset**3) / variance / 2
        reach = np.sqrt(skew**2 + variance)
        nodes = np.stack([skew - reach, skew + reach]) * wide
        shares = np.where(wide, 0.5 + np.outer([0.5, -0.5], skew / reach), [[1.0], [0.0]])

        kept = shares.T > 0
        return replace(
            self,
            # Round-off must not carry a node past the first row, which may be next to zero.
            omega=np.maximum(centre + nodes, self.omega[starts]).T[kept],
            chi=(level + slope * nodes).T[kept],
            weight=(total * shares).T[kept],
        )

    def _bin_starts(self, bins: int) -> Indices:
        """Make bins narrow where χ moves, without leaving any wide in rows or in log ω."""
        # Across several rows, or in a dense spectrum noise would be all that moves.
        lag = len(self) // (32 * bins)
        padded = np.pad(self.chi, lag, mode="edge")
        movement = np.abs(padded[2 * lag + 1 :] - padded[: -2 * lag - 1])
        movement *= np.sqrt(self.root_weight[1:] * self.root_weight[:-1])
        spacing = np.diff(self.omega) / self.omega[1:]
        steps = np.full(movement.size, 0.5 / movement.size)
        for measure, importance in ((movement, 2.0), (spacing, 1.0)):
            steps += importance * measure / (measure.sum() or 1.0)
        # A step longer than a bin would waste bins on a single gap.
        for _ in range(3):
            steps = np.minimum(steps, steps.sum() / bins)
        position = np.concatenate([[0.0], np.cumsum(steps)])
        label = (position * ((bins - 0.3183) / position[-1])).astype(int)
        return np.flatnonzero(np.diff(label, prepend=-1))
