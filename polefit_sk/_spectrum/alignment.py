"""A spectrum between two others, whose edges and peaks lie at different frequencies.

With x = ln ω, a feature of the first at x − s/2 is in the second at x + s/2. The shift s(x) is
linear between a few knots, and makes the two most alike in ε and in the logarithm of the loss. At a
share t of the way, that feature lies at x + (t − ½)s, and has the mixed value of the two.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import least_squares

from polefit_sk._conventions.signs import chi_from_nk, local_scale, nk_from_chi
from polefit_sk._utils.typing import Complexes, Floats

_KNOTS = 5
_POINTS = 300
# Rigid shifts to start from, as fractions of the span in ln ω.
_STARTS = np.linspace(-0.3, 0.3, 61)
# A loss below this fraction of |ε| counts as none.
_LOSS_FLOOR = 1e-3
# Losses that differ by a factor of e count as much as this relative difference in ε.
_LOSS_WEIGHT = 0.03
# Keeps the shift small and even where the spectra have no feature to go by.
_STIFFNESS = 0.1


class Curve:
    """χ as a smooth function of ln ω, which is constant beyond the rows."""

    def __init__(self, omega: Floats, chi: Complexes) -> None:
        self.omega, first = np.unique(omega, return_index=True)
        n, k = nk_from_chi(chi[first])
        self._rows = np.log(self.omega)
        self._index = PchipInterpolator(self._rows, [n, k], axis=1)

    def __call__(self, x: Floats) -> Complexes:
        n, k = self._index(self.clipped(x))
        return chi_from_nk(np.maximum(n, 0), k)

    def clipped(self, x: Floats) -> Floats:
        return np.clip(x, self._rows[0], self._rows[-1])


def between(first: Curve, second: Curve, share: float, omega: Floats) -> Complexes:
    """Return χ a share of the way from one spectrum to the next, at ω that both cover."""
    x = np.log(omega)
    middle = np.linspace(x[0], x[-1], _POINTS)
    shift = _best_shift(first, second, middle)
    moved = np.maximum.accumulate(middle + (share - 0.5) * shift)
    shift = np.interp(x, moved, shift)
    in_first, in_second = x - share * shift, x + (1 - share) * shift
    of_first = _continued(first, in_first, second, shift)
    of_second = _continued(second, in_second, first, -shift)
    mixed = (1 - share) * of_first + share * of_second
    most_gain = np.maximum(np.maximum(first(in_first).imag, second(in_second).imag), 0)
    return np.asarray(mixed.real + 1j * np.minimum(mixed.imag, most_gain))


def _continued(curve: Curve, x: Floats, other: Curve, shift: Floats) -> Complexes:
    """Return a spectrum, which beyond its rows goes on as the other one does."""
    return curve(x) + other(x + shift) - other(curve.clipped(x) + shift)


def _best_shift(first: Curve, second: Curve, x: Floats) -> Floats:
    knots, span = np.linspace(x[0], x[-1], _KNOTS), x[-1] - x[0]

    def misses(at_knots: Floats) -> Floats:
        shift = np.interp(x, knots, at_knots)
        one, other = first(x - shift / 2), second(x + shift / 2)
        scale = (local_scale(one) + local_scale(other)) / 2
        floor = _LOSS_FLOOR * scale
        of_loss = _LOSS_WEIGHT * np.log((floor + abs(one.imag)) / (floor + abs(other.imag)))
        of_epsilon = ((one - other) / scale).view(float)
        of_rows = np.append(of_epsilon, of_loss) / np.sqrt(x.size)
        penalty = _STIFFNESS * np.append(np.diff(at_knots), at_knots.mean() / 3)
        return np.append(of_rows, penalty)

    starts = [np.full(_KNOTS, span * fraction) for fraction in _STARTS]
    start = min(starts, key=lambda shift: np.linalg.norm(misses(shift)))
    found = least_squares(misses, start, x_scale=span / 100, bounds=(-span / 2, span / 2))
    return np.interp(x, knots, found.x)
