"""What the noise of a spectrum is. Weights, warm starts, error bars and warnings all ask here.

Noise is what changes from one row to the next, and misfit is what neighbouring rows share. So the
mean product of neighbouring residuals measures the misfit, and the rest of their mean square the
noise. Before there is a fit, noise shows as a zigzag, since a spectrum that the rows resolve does
not turn on two rows running.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d

from polefit_sk._conventions.signs import local_scale
from polefit_sk._fitting.rows import Rows
from polefit_sk._utils.typing import Complexes, Floats

# Rows over which the level of the noise is taken for constant: enough to know it to a fifth.
_WINDOW = 25
# A residual is misfit when neighbours share this much of it, and more than chance would.
_SHARED = 0.3
# Chance reaches this many standard deviations about once in a thousand.
_DEVIATIONS = 3.0
_MEDIAN = 0.6745  # of |noise|, in standard deviations
# Noise below this fraction of the loss leaves the loss good enough to divide by.
_HARMLESS = 0.1
# Noise is proved when it costs as much as missing the whole loss on this many rows. One unresolved
# line can cost one.
_PROOF = 1.5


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
    # Where a few rows rule, their scatter would excuse anything.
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


def loss_noise(chi: Complexes, loss_scale: Floats, passive: bool) -> Floats:
    """Return the noise on Im χ by row, or zeros unless zigzags and gain prove that it matters.

    Roughness alone is no proof, since a coarse table is rough too.
    """
    steps = np.diff(chi.imag)
    turns = steps[1:] * steps[:-1] < 0
    shown = np.zeros(chi.size)
    shown[1:-2] = np.abs(steps[1:-1]) * (turns[1:] & turns[:-1])
    between = np.convolve(loss_scale, [0.5, 0.5])[1:]  # at the middle of each step
    # A zigzag spans about two standard deviations, and gain is an error of at least its size.
    has_gain = passive & (2 * chi.imag > loss_scale) & np.any(chi.imag < 0)
    witnesses = np.flatnonzero((shown > _HARMLESS * between) | has_gain)
    if not _matters(np.where(has_gain, 1.0, shown / between)):
        return np.zeros(chi.size)
    sizes = np.maximum(shown / 2, chi.imag * has_gain)[witnesses]
    # Rows that are smoother than the witnesses come from a better measurement.
    return np.minimum(np.interp(np.arange(chi.size), witnesses, level(sizes)), _roughness(chi))


def may_hide_noise(chi: Complexes, loss_scale: Floats) -> bool:
    """Say whether the loss turns on some row by a fair part of itself, as noise would make it."""
    steps = np.diff(chi.imag)
    turn = np.minimum(np.abs(steps[1:]), np.abs(steps[:-1]))
    return bool(np.linalg.norm(turn * (steps[1:] * steps[:-1] < 0) / loss_scale[1:-1]) > _HARMLESS)


def loss_noise_about(chi: Complexes, predicted: Complexes, loss_scale: Floats) -> Floats | None:
    """Return the noise on Im χ by row that a smooth model leaves, if that is all and it matters."""
    miss, scale = predicted - chi, local_scale(chi)
    noise = scale * level(np.abs(miss.imag) / scale) / _MEDIAN
    # Against both losses, so that a smooth miss of a small loss shows, and no one row rules.
    residual = np.column_stack(
        [miss.real / scale, miss.imag / (loss_scale + np.abs(predicted.imag))]
    )
    # That level must show on the very rows where it would matter. Noise gives about 0.6 there.
    cost = np.minimum(noise / loss_scale, 1) ** 2
    is_seen = cost @ np.minimum(np.abs(miss.imag) / (noise + 1e-300), 1) > 0.3 * cost.sum()
    # A long table can show that slight noise is noise, where a short one cannot.
    matters = cost.sum() > (_HARMLESS if chi.size >= _WINDOW else _PROOF)
    return noise if matters and is_seen and is_noise(residual) else None


def _matters(relative_noise: Floats) -> bool:
    return bool(np.sum(np.minimum(relative_noise[relative_noise > _HARMLESS], 1) ** 2) > _PROOF)


def _roughness(chi: Complexes) -> Floats:
    curvature = np.abs(np.convolve(chi.imag, [1, -2, 1], "same"))
    curvature[[0, -1]] = curvature[[1, -2]]
    return uniform_filter1d(curvature, _WINDOW, mode="mirror")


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
