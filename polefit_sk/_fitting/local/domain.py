"""Where the poles may lie, and the coordinates in which they are moved.

The *coordinates* of J sections are an array (..., 2, J) of log γ and log(1 + w²/w₀²). Causality
then needs no constraint, and w can still reach the 0 of a Drude term in one step.
"""

from functools import cached_property

import numpy as np

from polefit_sk._fitting.restrictions import LeastDamping
from polefit_sk._fitting.sections import Layout
from polefit_sk._utils.typing import Floats, Mask

# The least γ outside the band, relative to w or to the bottom of the band.
_LEAST_DAMPING = 1e-6
# The floor on γ inside the band fades over this fraction of a sample spacing outside it.
_FADE = 0.003
# The least w, relative to the bottom of the band, of an oscillator that needs a finite strength.
_LEAST_FREQUENCY = 1e-3
# An undamped pole keeps at least this relative distance from the band.
_CLEARANCE = 1e-3
# An underdamped section keeps γ below this multiple of w; 2 would be a double pole.
_NEARLY_CRITICAL = 1.999
# A line whose γ is this many spacings of the rows is determined by more than two of them.
BROAD = 2.5
# A table with so few rows cannot show the wings of a line, so all its lines are broad.
_TOO_FEW = 3
_AT_LIMIT = 1e-6  # in a coordinate


class Domain:
    """The limits that the sampling of a spectrum, scaled to end at ω = 1, puts on the poles."""

    def __init__(
        self,
        omega: Floats,
        max_pole_ratio: float,
        highest_w: float = np.inf,
        damping: LeastDamping | None = None,
    ) -> None:
        damping = damping or LeastDamping()
        samples = np.unique(omega[omega > 0])
        if samples.size <= _TOO_FEW:
            damping = damping._replace(in_band=BROAD, guards_ends=True)
        self.bottom = float(samples[0])
        self.ceiling = max_pole_ratio
        self.has_static_row = bool(omega[0] == 0)
        self._highest_w = min(highest_w, max_pole_ratio)
        self._nearby, self._outside = damping.nearby, damping.outside
        self._w0_squared = (0.3 * self.bottom) ** 2

        # `_below` and `_above` are where the next samples beyond the two ends would lie.
        if samples.size > 1:
            self._below, self._above = samples[0] ** 2 / samples[1], 1 / samples[-2]
            gaps = np.diff(samples)
            middles = samples[:-1] + gaps / 2
        else:
            self._below, self._above = 0.2, 5.0
            gaps = np.ones(1)
            middles = samples

        # The floor on γ is piecewise linear in w. It follows the gaps, and fades outside the band.
        fade = 1.0 if damping.guards_ends else _FADE
        below = self.bottom + fade * (self._below - self.bottom)
        above = 1 + fade * (self._above - 1)
        at_zero = damping.drude * self.bottom
        least = gaps * damping.in_band
        self._knots = np.concatenate([[0.0, below, self.bottom], middles, [1.0, above]])
        self._least_gamma = np.concatenate([[at_zero, 0.0, least[0]], least, [least[-1], 0.0]])

    def least_gamma(self, w: Floats) -> Floats:
        """Return the narrowest line at w that cannot hide between the samples."""
        spacing = np.interp(w, self._knots, self._least_gamma)
        if self._nearby:
            spacing = np.maximum(spacing, np.interp(w, [0, 2, 3], [0, 2 * self._nearby, 0]))
        if self._outside:  # this floor fades towards the band, where a steep edge needs sharp poles
            distance = np.maximum(w - 1, self.bottom - w)
            spacing = np.maximum(spacing, np.minimum(self._outside * w, 2 * distance))
        return np.maximum(spacing, _LEAST_DAMPING * (w + self.bottom))

    def clip(self, gamma: Floats, w2: Floats) -> tuple[Floats, Floats]:
        """Bring the γ and w² of a linear solve near enough to the limits to compute with."""
        far = 1e3 * self.ceiling
        least_w2 = _LEAST_DAMPING * self._w0_squared if self.has_static_row else 0.0
        w2 = np.clip(w2, least_w2, far**2)
        return np.clip(gamma, self.least_gamma(np.sqrt(w2)), far), w2

    def decode(self, coordinates: Floats, layout: Layout) -> tuple[Floats, Floats]:
        """Return γ and w²."""
        gamma = np.where(layout.has_gamma, np.exp(coordinates[..., 0, :]), 0.0)
        return gamma, self._w0_squared * np.expm1(coordinates[..., 1, :])

    def encode(self, gamma: Floats, w2: Floats) -> Floats:
        """Return the coordinates of sections, which may still be outside the limits."""
        log_gamma = np.log(np.maximum(gamma, _LEAST_DAMPING * self.bottom))
        return np.stack([log_gamma, self._encode_w2(w2)], axis=-2)

    def w2_slope(self, w2: Floats) -> Floats:
        """Return the derivative of w² by its coordinate."""
        return w2 + self._w0_squared

    def confine(self, coordinates: Floats, layout: Layout) -> tuple[Floats, Floats, Floats]:
        """Return the nearest allowed coordinates (..., 2, J), and their lower and upper limits."""
        low, high = np.empty((2, *coordinates.shape))
        low[..., 1, :], high[..., 1, :] = self._frequency_limits(coordinates[..., 1, :], layout)
        position = np.minimum(np.maximum(coordinates[..., 1, :], low[..., 1, :]), high[..., 1, :])
        w = np.sqrt(self._w0_squared * np.expm1(position))
        low[..., 0, :] = np.log(self.least_gamma(w))
        high[..., 0, :] = np.log(self.ceiling)
        if layout.has_underdamped:
            widest = np.where(layout.underdamped, _NEARLY_CRITICAL * w, self.ceiling)
            high[..., 0, :] = np.log(np.minimum(widest, self.ceiling))
        if not layout.unrestricted:
            low = np.minimum(low, high)
        return np.minimum(np.maximum(coordinates, low), high), low, high

    def at_limit(self, coordinates: Floats, layout: Layout) -> Mask:
        """Say which coordinates lie at one of their limits."""
        coordinates, low, high = self.confine(coordinates, layout)
        return np.minimum(coordinates - low, high - coordinates) < _AT_LIMIT

    def _encode_w2(self, w2: Floats | float) -> Floats:
        return np.log1p(np.divide(w2, self._w0_squared))

    @cached_property
    def _marks(self) -> Floats:
        """The coordinates of the least w, of w just below and just above the band, and the most."""
        least = _LEAST_FREQUENCY * self.bottom
        below = np.clip(self._below, 0.9 * self.bottom, (1 - _CLEARANCE) * self.bottom)
        above = min(np.clip(self._above, 1 + _CLEARANCE, 1.1), self._highest_w)
        return self._encode_w2(np.array([least, below, above, self._highest_w]) ** 2)

    def _frequency_limits(
        self, position: Floats, layout: Layout
    ) -> tuple[Floats | float, Floats | float]:
        least, below, above, most = self._marks
        if layout.unrestricted:
            return (least if self.has_static_row else 0.0), most
        low, high = np.where(layout.has_w, least, 0.0), np.where(layout.has_w, most, 0.0)
        if layout.has_undamped:
            # Such a pole stays on its side of the band. A row at ω = 0 leaves only one side.
            is_above = (position > (below + above) / 2) | self.has_static_row
            low = np.where(layout.undamped & is_above, above, low)
            high = np.where(layout.undamped & ~is_above, below, high)
        return low, high
