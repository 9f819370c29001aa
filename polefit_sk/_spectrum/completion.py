"""n from the loss alone and one known value, by the singly subtractive Kramers-Kronig relation.

The real part of ñ, or of ε, is a constant plus a transform of its imaginary part f. With x = ln ω,
that is the convolution (1/π) P∫ f(u) (1 + coth(u − x)) du. On an even grid, the principal value is
twice the sum over the points at an odd distance (Maclaurin's rule), which one FFT gives for all x.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from polefit_sk._conventions.loss import k_from_alpha
from polefit_sk._conventions.units import parse_band, span_text
from polefit_sk._utils.checks import check_number
from polefit_sk._utils.typing import Floats, Mask

# The grid has this many points between the closest rows, and a size within these limits.
_POINTS_PER_ROW = 4
_SIZES = (2**15, 2**21)
# So far from the rows, as a factor in ω, n no longer changes.
_FAR = 1e3
# A table ends inside an absorption band if its loss there is above the first share of its peak, or
# above the second and highest at the very end.
_CUT_OFF = 0.1
_RISING = 0.01


def completed(
    omega: Floats, values: Mapping[str, Floats], known_index: Any, is_used: Mask | bool = True
) -> tuple[dict[str, Floats], str]:
    """Return n and k from k or α, or ε′ and ε″ from ε″, and a statement of what was assumed."""
    if not (isinstance(known_index, tuple | list) and len(known_index) == 2):
        raise ValueError("known_index must be n and its place, as in known_index=(1.5, '800nm').")
    n, place = check_number("The known index", known_index[0], 0), known_index[1]
    known = parse_band(f"{place}-{place}" if isinstance(place, str) else (place, place))[0]
    ((role, loss),) = values.items()
    loss = k_from_alpha(loss, omega) if role == "alpha" else loss
    is_used = is_used & np.isfinite(loss) & (omega > 0)
    rows, rank = np.unique(omega[is_used], return_inverse=True)
    if rows.size < 3 or not np.isfinite(known):
        raise ValueError("known_index= needs three rows of the loss, and a finite frequency.")
    heights = np.bincount(rank, loss[is_used]) / np.bincount(rank)
    heights *= np.sign(heights.sum())  # a loss may be written as negative

    transform = _transform(rows, heights, known)
    change = transform(omega) - transform(known)
    found = {"n": n + change, "k": loss}
    if role == "eps2":
        k = np.interp(known, rows, heights, 0, 0) / (2 * n)
        found = {"eps1": n**2 - k**2 + change, "eps2": loss}
    assumed = (
        f"n was computed from the loss and from n = {n:g} at {span_text(known)}, assuming that "
        f"the loss fades beyond the rows. {_doubt(rows, heights)}"
    )
    return found, assumed


def _transform(rows: Floats, heights: Floats, known: float) -> Callable[[Any], Floats]:
    """Return the real part that belongs to a loss, as a function of ω, up to a constant."""
    # Beyond each end, the loss fades over a third of the table's octaves, and at most over one.
    fade = min((rows[-1] / rows[0]) ** (1 / 3), 2)
    knots = np.concatenate([[rows[0] / fade], rows, [rows[-1] * fade]])
    low, high = np.clip(known, [rows[0] / _FAR, knots[-1]], [knots[0], rows[-1] * _FAR])
    span = np.log(high / low)
    size = int(np.clip(_POINTS_PER_ROW * span / np.diff(np.log(rows)).min(), *_SIZES))
    grid, step = np.geomspace(low, high, size), span / (size - 1)

    distances = np.arange(1 - size, size)
    kernel, is_odd = np.zeros(distances.size), distances % 2 == 1
    kernel[is_odd] = -2 * step / np.pi / np.tanh(step * distances[is_odd])
    loss, length = np.interp(grid, knots, np.pad(heights, 1)), next_fast_len(kernel.size)
    real = irfft(rfft(loss, length) * rfft(kernel, length), length)[size - 1 : 2 * size - 1]
    return lambda omega: np.interp(omega, grid, real)


def _doubt(rows: Floats, heights: Floats) -> str:
    """Say how much the loss beyond the rows may matter."""
    shares = heights / (heights.max() or 1.0)
    # Free carriers absorb little at first, and then lower n far more than their loss suggests.
    in_last_octave = shares[rows <= 2 * rows[0]]
    is_rising = _RISING < shares[0] >= 0.95 * in_last_octave.max()
    ends = [end for end in (0, -1) if shares[end] > _CUT_OFF or (end == 0 and is_rising)]
    if not ends:
        return "What absorbs further out typically puts n off by up to 2 %."
    places = " and ".join(
        f"{shares[end]:.0%} of its peak loss at {span_text(rows[end])}" for end in ends
    )
    return (
        f"That is wrong here: the table ends inside an absorption band, with {places}. The loss "
        "outside the table matters, so n may be off by 10 % or more. Extend it, or measure n."
    )
