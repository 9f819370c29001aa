"""A few rows on which a smooth model has the cost of many, but for a constant.

Each bin becomes the two nodes of its own Gauss rule, with values from its least-squares line.
Unlike a subset this averages noise out, and unlike bin means it is exact for curvature. Where the
two parts of χ have weights of their own they share the nodes, and each has its own line and its
own weights on them.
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
        fractions = np.where(self.wide, 0.5 + np.outer([0.5, -0.5], skew / reach), [[1.0], [0.0]])
        return np.stack([skew - reach, skew + reach]) * self.wide, fractions

    def line(self, values: Any, offsets: Floats) -> Any:
        """Return the least-squares line of some values, at offsets from the centre."""
        level = self.mean(values)
        deviation = values - self.spread(level)
        return level + self.wide * self.mean(self._offset * deviation) / self._variance * offsets


def compress(rows: Rows, count: int) -> Rows:
    """Return up to 2·count rows."""
    if len(rows) <= 2 * count:
        return rows
    starts = _bin_starts(rows, count)
    one_weight = np.ndim(rows.loss_weight) == 0 and rows.phase is None
    bins = _Bins(rows.omega, rows.weight * (1 if one_weight else rows.loss_weight), starts)
    offsets, fractions = bins.gauss_rule()
    # Round-off must not carry a node past the first row, which may be next to zero.
    omega, kept = np.maximum(bins.centre + offsets, rows.omega[starts]), fractions.T > 0
    if one_weight:
        chi, weight = bins.line(rows.chi, offsets), bins.total * fractions
        return Rows(omega.T[kept], chi.T[kept], weight.T[kept], rows.loss_weight)

    phase = np.exp(1j * np.angle(bins.mean(1.0 if rows.phase is None else rows.phase)))
    rotated = rows.chi * bins.spread(phase)
    real, weight = _part(_Bins(rows.omega, rows.weight, starts), rotated.real, omega)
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
    offsets, gap = nodes - bins.centre, nodes[1] - nodes[0]
    first = np.clip(offsets[1] / np.where(gap > 0, gap, 1.0), _LEAST_FRACTION, 1 - _LEAST_FRACTION)
    first = np.where(gap > 0, first, 1 - _LEAST_FRACTION)
    return bins.line(values, offsets), bins.total * np.stack([first, 1 - first])


def _bin_starts(rows: Rows, count: int) -> Indices:
    """Make bins narrow where χ or the weight of the loss moves, and none wide in rows or log ω."""
    # Across several rows, or in a dense spectrum noise would be all that moves.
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
    # Any fraction that is no simple ratio keeps the edges off the rows of an even grid, where
    # round-off would decide their bins.
    label = (position * ((count - 0.3183) / position[-1])).astype(int)
    return np.flatnonzero(np.diff(label, prepend=-1))
