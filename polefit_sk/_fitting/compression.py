"""Compression of a long spectrum into a few rows that give a smooth model nearly the same cost.

The rows are sorted into bins. Each bin is replaced by the two nodes of its Gauss quadrature rule,
with values from the least-squares line through its rows. A subset of the rows would keep their
noise, and the means of the bins would miss the curvature; the two nodes do neither.

If the real and the imaginary part of χ have different weights, they share the nodes. Each part then
has its own line, and its own weights on the nodes.
"""

from typing import Any

import numpy as np

from polefit_sk._fitting.rows import Rows
from polefit_sk._utils.typing import Floats, Indices

# A part keeps at least this fraction of a bin's weight on each of the nodes.
_LEAST_FRACTION = 0.02


class _Bins:
    """Weighted moments of ω within each bin."""

    def __init__(self, omega: Floats, weight: Floats, starts: Indices) -> None:
        self._starts, self._counts = starts, np.diff(starts, append=omega.size)
        self.total = np.add.reduceat(weight, starts)
        self._fraction = weight / self.spread(self.total)
        self.centre = self.mean(omega)
        self._offset = omega - self.spread(self.centre)
        variance = self.mean(self._offset**2)
        self.wide = variance > (1e-12 * self.centre) ** 2
        self._variance = np.where(self.wide, variance, 1.0)

    def spread(self, values: Any) -> Any:
        return np.repeat(values, self._counts)

    def mean(self, values: Any) -> Any:
        return np.add.reduceat(self._fraction * values, self._starts)

    def gauss_rule(self) -> tuple[Floats, Floats]:
        """Return the offsets (2, bins) of the nodes from the centre, and their fractions."""
        skew = self.mean(self._offset**3) / self._variance / 2
        reach = np.sqrt(skew**2 + self._variance)
        offsets = np.stack([skew - reach, skew + reach])
        fractions = 0.5 + np.outer([0.5, -0.5], skew / reach)
        # A bin without width has a single node, at its centre.
        return np.where(self.wide, offsets, 0.0), np.where(self.wide, fractions, [[1.0], [0.0]])

    def line(self, values: Any, offsets: Floats) -> Any:
        """Return the least-squares line of some values, at offsets from the centre."""
        level = self.mean(values)
        deviation = values - self.spread(level)
        slope = np.where(self.wide, self.mean(self._offset * deviation), 0.0) / self._variance
        return level + slope * offsets


def compress(rows: Rows, count: int) -> Rows:
    """Return up to 2·count rows."""
    if len(rows) <= 2 * count:
        return rows
    starts = _bin_starts(rows, count)
    one_weight = np.ndim(rows.loss_weight) == 0 and rows.phase is None
    bins = _Bins(rows.omega, rows.weight * (1 if one_weight else rows.loss_weight), starts)
    offsets, fractions = bins.gauss_rule()
    # Round-off must not carry a node past the first row, which may be next to zero.
    omega = np.maximum(bins.centre + offsets, rows.omega[starts])
    kept = fractions.T > 0
    if one_weight:
        chi, weight = bins.line(rows.chi, offsets), bins.total * fractions
        return Rows(omega.T[kept], chi.T[kept], weight.T[kept], rows.loss_weight)

    phase = np.exp(1j * np.angle(bins.mean(1.0 if rows.phase is None else rows.phase)))
    rotated = rows.chi * bins.spread(phase)
    of_real_part = _Bins(rows.omega, rows.weight, starts)
    real, weight = _part(of_real_part, rotated.real, omega)
    of_loss = _Bins(rows.omega, rows.weight * rows.loss_weight**2, starts)
    imaginary, loss_weight = _part(of_loss, rotated.imag, omega)
    return Rows(
        omega.T[kept],
        ((real + 1j * imaginary) / phase).T[kept],
        weight.T[kept],
        np.sqrt(loss_weight.T[kept] / weight.T[kept]),
        None if rows.phase is None else np.stack([phase, phase]).T[kept],
    )


def _part(bins: _Bins, values: Floats, nodes: Floats) -> tuple[Floats, Floats]:
    """Return one part's values at the nodes, and weights there that keep its centre."""
    offsets = nodes - bins.centre
    gap = nodes[1] - nodes[0]
    first = np.divide(offsets[1], gap, out=np.ones_like(gap), where=gap > 0)
    first = np.clip(first, _LEAST_FRACTION, 1 - _LEAST_FRACTION)
    return bins.line(values, offsets), bins.total * np.stack([first, 1 - first])


def _bin_starts(rows: Rows, count: int) -> Indices:
    """Return the first row of each bin.

    The bins are narrow where χ or the weight of the loss changes fast. No bin spans too many rows,
    or too wide a range of log ω.
    """
    # In a dense spectrum the change is taken over several rows, since neighbours differ by noise.
    lag = len(rows) // (32 * count)

    def movement(values: Any) -> Floats:
        padded = np.pad(values, lag, mode="edge")
        return np.abs(padded[2 * lag + 1 :] - padded[: -2 * lag - 1])

    root = np.sqrt(rows.weight)
    measures = [
        (movement(rows.chi) * np.sqrt(root[1:] * root[:-1]), 2.0),
        (np.diff(rows.omega) / rows.omega[1:], 1.0),
    ]
    if np.ndim(rows.loss_weight):
        measures.append((movement(np.log(rows.loss_weight)), 2.0))
    steps = np.full(len(rows) - 1, 0.5 / (len(rows) - 1))
    for measure, importance in measures:
        steps += importance * measure / (measure.sum() or 1.0)
    # A step longer than a bin would waste bins on a single gap.
    for _ in range(3):
        steps = np.minimum(steps, steps.sum() / count)
    position = np.concatenate([[0.0], np.cumsum(steps)])
    # The irregular fraction keeps the edges of the bins off the rows of an even grid. Round-off
    # would otherwise decide on which side such a row falls.
    label = (position * ((count - 0.3183) / position[-1])).astype(int)
    return np.flatnonzero(np.diff(label, prepend=-1))
