"""The causal, passive spectrum nearest to a table, with as many lines as the table can show.

A few poles take the bulk of the spectrum. What they leave is fitted by a loss that is linear
between knots, in the band and far outside it, together with its exact Kramers-Kronig partner. That
is linear least squares, with the total loss held non-negative at the knots.
"""

from typing import NamedTuple

import numpy as np

from polefit_sk._conventions.signs import is_lossless, local_scale
from polefit_sk._fitting.fitter import Fitter
from polefit_sk._fitting.local.least_squares import solve_constrained
from polefit_sk._fitting.sections import GENERAL, UNDAMPED
from polefit_sk._fitting.weights import Table, weighted_rows
from polefit_sk._utils.options import FitOptions
from polefit_sk._utils.typing import Complexes, Floats

_PAIRS, _ROWS_PER_PAIR = 6, 5
_MOST_KNOTS = 600  # in the band
# Outside, they run from one spacing away to this factor beyond the band, in so many steps.
_REACH, _STEPS_OUTSIDE = 100, 14
# From this many of its widths away a triangle acts as a point, whose formula loses no digits.
_FAR = 1000
_RIDGE = 1e-9


class Nearest(NamedTuple):
    """`residual` is model less data, and `freedom` the orthonormal directions still open to it.

    Both are relative to max(|ε|, 1), and `freedom` has the two parts of each row in turn.
    """

    residual: Complexes
    freedom: Floats


def nearest_passive(omega: Floats, chi: Complexes) -> Nearest:
    """Fit rows at ascending ω, in the package's sign."""
    options, scale = FitOptions(weighting="relative"), local_scale(chi)
    kinds = [UNDAMPED if is_lossless(chi) else GENERAL] * min(_PAIRS, omega.size // _ROWS_PER_PAIR)
    bulk = Fitter(
        weighted_rows(Table(omega, chi, np.ones(omega.size)), options), kinds, options
    ).fit()
    knots = _knots(np.unique(omega[omega > 0]) / omega[-1])
    columns = np.vstack([np.ones(omega.size), _triangles(knots, omega / omega[-1])]) / scale
    design = columns.view(float)
    target = ((chi - bulk.chi(omega)) / scale).view(float)

    with np.errstate(all="ignore"):  # an undamped pole may lie on a knot
        loss = np.nan_to_num(-bulk.chi(knots[1:-1] * omega[-1]).imag)
    least = -np.maximum(np.append(bulk.eps_inf - 1, loss), 0)
    gram, size = design @ design.T, len(design)
    heights = solve_constrained(
        gram[None],
        (design @ target)[None],
        np.ones(size, bool),
        _RIDGE * gram.diagonal()[None],
        np.eye(size)[None],
        least[None],
    )[0]
    is_free = (heights - least) * np.sqrt(gram.diagonal()) > 1e-7
    return Nearest((heights @ design - target).view(complex), np.linalg.qr(design[is_free].T)[0])


def _knots(omega: Floats) -> Floats:
    inside = omega[np.unique(np.linspace(0, omega.size - 1, _MOST_KNOTS).round().astype(int))]
    first, last = np.log(inside[1] / inside[0]), np.log(inside[-1] / inside[-2])
    below, above = (
        np.exp(np.geomspace(min(spacing, 1.0), np.log(_REACH), _STEPS_OUTSIDE))
        for spacing in (first, last)
    )
    return np.concatenate([[0.0], inside[0] / below[::-1], inside, inside[-1] * above])


def _triangles(knots: Floats, omega: Floats) -> Complexes:
    """Return χ (knots − 2, rows) for a loss that rises to 1 at one knot and is 0 at the next."""
    left, peak, right = knots[:-2, None], knots[1:-1, None], knots[2:, None]
    loss = np.maximum(
        np.minimum((omega - left) / (peak - left), (right - omega) / (right - peak)), 0
    )
    # Integrating by parts twice leaves second differences of x log|x|.
    both = knots[:, None] - omega, knots[:, None] + omega
    primitive = sum(x * np.log(np.abs(x) + 1e-300) for x in both)
    near = np.diff(np.diff(primitive, axis=0) / np.diff(knots)[:, None], axis=0)
    centre, width = (left + peak + right) / 3, right - left
    is_far = np.abs(omega - centre) > _FAR * width
    far = width * centre / np.where(is_far, centre**2 - omega**2, 1.0)
    return np.asarray(np.where(is_far, far, near) / np.pi - 1j * loss)
