"""What the noise of a spectrum is, for the standard errors, the check and warm starts.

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

# Rows over which the level of the noise is taken for constant: enough to know it to a fifth.
_WINDOW = 25
# A residual is misfit when neighbours share this much of it, and more than chance would.
_SHARED = 0.3
# Chance reaches this many standard deviations about once in a thousand.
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
    """Return the reduced χ² up to which a model meets error bars that are right to a tenth."""
    return 1.1**2 * (1 + _DEVIATIONS / np.sqrt(n_rows))


def level(misses: Floats) -> Floats:
    """Return the typical size, round each row, of misses among which a few are gross."""
    # Padded here, as SciPy 1.15 mirrors wrongly an array that is shorter than the window.
    half = _WINDOW // 2
    return median_filter(np.pad(misses, half, mode="reflect"), _WINDOW)[half:-half]


def covariance(rows: Rows, residual: Floats, span: Floats) -> tuple[Floats, Floats]:
    """Return the covariance (n, 2, 2) of the noise, and the residual in units of its trend.

    `residual` (n, 2) is that of a fit whose Jacobian has the orthonormal basis `span` (n, 2, p).
    Under the wrong weights, the error of the fit swamps the noise of the quiet rows. So the
    residual is first taken to that of the linearised fit with the right ones.
    """
    for _ in range(3):  # the trend has settled by then
        trend = _trend(rows, residual)
        basis = np.linalg.qr((span / trend[:, :, None]).reshape(residual.size, -1))[0]
        whitened = (residual / trend).ravel()
        whitened = (whitened - basis @ (whitened @ basis)).reshape(-1, 2)
        residual = whitened * trend
    kept = np.sqrt(np.maximum(1 - np.vecdot(basis, basis), 1e-6)).reshape(-1, 2)
    products, expected, scale = (
        each[:, :, None] * each[:, None, :] for each in (whitened, kept, trend)
    )
    products, expected = (
        gaussian_filter1d(each, _WINDOW // 4, axis=0) for each in (products, expected)
    )
    return products / expected * scale, whitened


def _trend(rows: Rows, residual: Floats) -> Floats:
    """Return the size of the noise on each part, as a power of ε and of the weight."""
    trend = np.ones_like(residual)
    if len(rows) >= _WINDOW // 2:
        sizes = np.sqrt(gaussian_filter1d(residual**2, 1, axis=0))
        for part, factor in enumerate((1.0, rows.loss_weight)):
            logs = np.log(
                [np.full(len(rows), np.e), local_scale(rows.chi), rows.weight * factor**2]
            ).T
            floor = 1e-9 * sizes[:, part].max() + 1e-150
            trend[:, part] = np.exp(
                logs @ np.linalg.lstsq(logs, np.log(sizes[:, part] + floor), rcond=1e-8)[0]
            )
    return trend
