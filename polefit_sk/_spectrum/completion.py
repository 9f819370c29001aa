"""n from the loss alone and one known value, by the singly subtractive Kramers-Kronig relation.

The real part of ñ, or of ε, is a constant plus (2/π) P∫ ω′ f(ω′)/(ω′² − ω²) dω′, where f is its
imaginary part. With f linear between the rows, that integral is a sum over the kinks of f.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import xlogy

from polefit_sk._conventions.loss import k_from_alpha
from polefit_sk._conventions.units import parse_band, span_text
from polefit_sk._utils.checks import check_number
from polefit_sk._utils.typing import Floats

# A longer table is averaged into this many rows, since the work grows as their square.
_MOST_ROWS = 4000
# A table ends inside an absorption band if its loss there is above this share of its peak.
_CUT_OFF = 0.1


def completed(
    omega: Floats, values: Mapping[str, Floats], known_index: Any
) -> tuple[dict[str, Floats], str]:
    """Return n and k from k or α, or ε′ and ε″ from ε″, and a statement of what was assumed."""
    if not (isinstance(known_index, tuple | list) and len(known_index) == 2):
        raise ValueError("known_index must be n and its place, as in known_index=(1.5, '800nm').")
    n, place = check_number("The known index", known_index[0], 0), known_index[1]
    known = parse_band(f"{place}-{place}" if isinstance(place, str) else (place, place))[0]
    ((role, loss),) = values.items()
    loss = k_from_alpha(loss, omega) if role == "alpha" else loss
    is_used = np.isfinite(loss) & (omega > 0)
    rows, rank = np.unique(omega[is_used], return_inverse=True)
    if rows.size < 3 or not np.isfinite(known):
        raise ValueError("known_index= needs three rows of the loss, and a finite frequency.")
    bins = rank * min(rows.size, _MOST_ROWS) // rows.size
    rows, heights = (np.bincount(bins, x[is_used]) / np.bincount(bins) for x in (omega, loss))
    heights *= np.sign(heights.sum())  # a loss may be written as negative

    # Beyond each end, the loss fades over a third of the table's octaves, and at most over one.
    fade = min((rows[-1] / rows[0]) ** (1 / 3), 2)
    knots = np.concatenate([[rows[0] / fade], rows, [rows[-1] * fade]]) / rows[-1]
    kinks = np.diff(np.diff(np.pad(heights, 1)) / np.diff(knots), prepend=0, append=0)

    def transform(at: float) -> float:
        gaps, sums = knots - at / rows[-1], knots + at / rows[-1]
        return float(kinks @ (xlogy(gaps, np.abs(gaps)) + xlogy(sums, sums)) / np.pi)

    change = np.interp(omega, rows, [*map(transform, rows)]) - transform(known)
    found = {"n": n + change, "k": loss}
    if role == "eps2":
        k = np.interp(known, rows, heights, 0, 0) / (2 * n)
        found = {"eps1": n**2 - k**2 + change, "eps2": loss}
    assumed = (
        f"n was computed from the loss and from n = {n:g} at {span_text(known)}, assuming that "
        "the loss fades beyond the rows."
    )
    end = 0 if heights[0] > heights[-1] else -1
    if heights[end] <= _CUT_OFF * heights.max():
        return found, f"{assumed} What absorbs further out typically puts n off by up to 2 %."
    return found, (
        f"{assumed} That is wrong here: the table ends inside an absorption band, with "
        f"{heights[end] / heights.max():.0%} of its peak loss at {span_text(rows[end])}. So n may "
        "be off by several percent or more. Extend the table beyond that band, or measure n."
    )
