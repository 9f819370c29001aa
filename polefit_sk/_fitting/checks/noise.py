"""Estimates of the noise in a spectrum, for the standard errors, the check and warm starts.

Noise is what changes from one row to the next, and misfit is what neighbouring rows share. So the
mean product of neighbouring residuals measures the misfit, and the rest of their mean square the
noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from polefit_sk._conventions.signs import local_scale
from polefit_sk._fitting.rows import Rows
from polefit_sk._utils.typing import Floats

# The level of the noise is taken as constant over this many rows, which gives it to about 20 %.
_WINDOW = 25
# A residual is misfit when neighbours share this much of it, and more than chance would.
_SHARED = 0.3
# Noise exceeds this many standard deviations about once in a thousand times.
_DEVIATIONS = 3.0


class Split(NamedTuple):
    """The mean square of a residual, as the part that neighbours share and the rest.

    `chance` is the most that noise alone would seem to share.
    """

    shared: float
    white: float
    chance: float


def split(residual: Floats) -> Split:
    """Split a residual (n, 2) of rows at ascending ω."""
    total = float(np.sum(residual**2)) / len(residual)
    products = residual[1:] * residual[:-1] if len(residual) > 1 else np.zeros(2)
    shared = max(2 * float(products.mean()), 0.0)
    chance = _DEVIATIONS * 2 * float(products.std()) / np.sqrt(products.size)
    white = max(total - shared, 0.0)
    # Cap the allowance: a few large residuals would otherwise make any misfit look like noise.
    return Split(shared, white, min(chance, 2 * white))


def is_noise(residual: Floats) -> bool:
    """Say whether a residual (n, 2) is noise, so that no smooth model would do much better."""
    shared, white, chance = split(residual)
    return bool(shared <= max(_SHARED * (shared + white), chance))


def highest_chi2(n_rows: int) -> float:
    """Return the largest reduced χ² that agrees with error bars which may be 10 % too small."""
    return 1.1**2 * (1 + _DEVIATIONS / np.sqrt(n_rows))


def level(misses: Floats) -> Floats:
    """Return the running median of residuals, which a few outliers among them do not move."""
    # Padded here, as SciPy 1.15 mirrors wrongly an array that is shorter than the window.
    half = _WINDOW // 2
    return median_filter(np.pad(misses, half, mode="reflect"), _WINDOW)[half:-half]


def covariance(rows: Rows, residual: Floats, span: Floats) -> tuple[Floats, Floats]:
    """Return the covariance (n, 2, 2) of the noise, and the residual in units of its trend.

    `residual` (n, 2) is that of a fit whose Jacobian has the orthonormal basis `span` (n, 2, p).
    If the weights do not match the noise, the error of the fit hides the noise of the quiet rows.
    The residual is therefore first changed into that of a linearised fit with matching weights.
    """
    for _ in range(3):  # the trend has settled by then
        trend = _trend(rows, residual)
        basis = np.linalg.qr((span / trend[:, :, None]).reshape(residual.size, -1))[0]
        whitened = (residual / trend).ravel()
        whitened = (whitened - basis @ (whitened @ basis)).reshape(-1, 2)
        residual = whitened * trend
    # A fit absorbs the share of each row's variance that its leverage gives.
    leverage = np.vecdot(basis, basis)
    kept = np.sqrt(np.maximum(1 - leverage, 1e-6)).reshape(-1, 2)
    products = gaussian_filter1d(_outer(whitened), _WINDOW // 4, axis=0)
    expected = gaussian_filter1d(_outer(kept), _WINDOW // 4, axis=0)
    return products / expected * _outer(trend), whitened


def _outer(parts: Floats) -> Floats:
    """Return the outer product (n, 2, 2) of each row's two parts with themselves."""
    return parts[:, :, None] * parts[:, None, :]


def _trend(rows: Rows, residual: Floats) -> Floats:
    """Return the size (n, 2) of the noise, fitted as a power law in |ε| and in the weight."""
    trend = np.ones_like(residual)
    if len(rows) < _WINDOW // 2:
        return trend
    sizes = np.sqrt(gaussian_filter1d(residual**2, 1, axis=0))
    for part, factor in enumerate((1.0, rows.loss_weight)):
        weight = rows.weight * factor**2
        design = np.column_stack(
            [np.ones(len(rows)), np.log(local_scale(rows.chi)), np.log(weight)]
        )
        floor = 1e-9 * sizes[:, part].max() + 1e-150
        powers = np.linalg.lstsq(design, np.log(sizes[:, part] + floor), rcond=1e-8)[0]
        trend[:, part] = np.exp(design @ powers)
    return trend
