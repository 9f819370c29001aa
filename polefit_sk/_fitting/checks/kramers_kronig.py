"""The causal, passive spectrum nearest to a table, with as many lines as the table can show.

A few poles fit the bulk of the spectrum. Their residual is fitted by a piecewise linear loss, with
knots in the band and far outside it, together with its exact Kramers-Kronig transform. That is a
linear least-squares problem, in which the total loss is held non-negative at the knots.
"""

from typing import NamedTuple

import numpy as np

from polefit_sk._conventions.signs import is_lossless, local_scale
from polefit_sk._fitting.fitter import Fitter
from polefit_sk._fitting.local.least_squares import solve_constrained
from polefit_sk._fitting.options import Options
from polefit_sk._fitting.sections import GENERAL, UNDAMPED
from polefit_sk._fitting.triangles import triangles
from polefit_sk._fitting.weights import Table, weighted_rows
from polefit_sk._utils.typing import Complexes, Floats

_PAIRS = 6
_ROWS_PER_PAIR = 5
_MOST_KNOTS = 600  # in the band
# On each side of the band, the knots reach out by the first factor, in the second number of steps.
_REACH = 100
_STEPS_OUTSIDE = 14
_RIDGE = 1e-9


class Nearest(NamedTuple):
    """The residual of the nearest passive medium, as model less data over max(|ε|, 1).

    `freedom` is an orthonormal basis of the changes that the fit could still make. Its rows are the
    real and the imaginary part of each data row in turn.
    """

    residual: Complexes
    freedom: Floats


def nearest_passive(omega: Floats, chi: Complexes) -> Nearest:
    """Fit rows at ascending ω, in the package's sign."""
    options = Options(weighting="relative")
    kind = UNDAMPED if is_lossless(chi) else GENERAL
    pairs = min(_PAIRS, omega.size // _ROWS_PER_PAIR)
    rows = weighted_rows(Table(omega, chi, np.ones(omega.size)), options)
    bulk = Fitter(rows, [kind] * pairs, options).fit()

    scale = local_scale(chi)
    knots = _knots(np.unique(omega[omega > 0]) / omega[-1])
    columns = np.vstack([np.ones(omega.size), triangles(knots, omega / omega[-1])]) / scale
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
    residual = (heights @ design - target).view(complex)
    return Nearest(residual, freedom=np.linalg.qr(design[is_free].T)[0])


def _knots(omega: Floats) -> Floats:
    evenly_spread = np.linspace(0, omega.size - 1, _MOST_KNOTS).round().astype(int)
    inside = omega[np.unique(evenly_spread)]
    first, last = np.log(inside[1] / inside[0]), np.log(inside[-1] / inside[-2])
    below, above = (
        np.exp(np.geomspace(min(spacing, 1.0), np.log(_REACH), _STEPS_OUTSIDE))
        for spacing in (first, last)
    )
    return np.concatenate([[0.0], inside[0] / below[::-1], inside, inside[-1] * above])
