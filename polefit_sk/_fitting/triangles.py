"""A piecewise linear loss, with its exact Kramers-Kronig transform."""

import numpy as np

from polefit_sk._utils.typing import Complexes, Floats

# Beyond this many of its widths, a triangle of loss is treated as a point, to avoid cancellation.
_FAR = 1000


def triangles(knots: Floats, omega: Floats) -> Complexes:
    """Return χ (knots − 2, rows) for a loss that rises to 1 at one knot and is 0 at the next."""
    left, peak, right = knots[:-2, None], knots[1:-1, None], knots[2:, None]
    rising = (omega - left) / (peak - left)
    falling = (right - omega) / (right - peak)
    loss = np.maximum(np.minimum(rising, falling), 0)
    # Integrating by parts twice leaves second differences of x log|x|.
    both = knots[:, None] - omega, knots[:, None] + omega
    primitive = sum(x * np.log(np.abs(x) + 1e-300) for x in both)
    near = np.diff(np.diff(primitive, axis=0) / np.diff(knots)[:, None], axis=0)
    centre, width = (left + peak + right) / 3, right - left
    is_far = np.abs(omega - centre) > _FAR * width
    far = width * centre / np.where(is_far, centre**2 - omega**2, 1.0)
    return np.asarray(np.where(is_far, far, near) / np.pi - 1j * loss)
