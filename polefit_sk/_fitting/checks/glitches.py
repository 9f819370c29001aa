"""Rows that their neighbours cannot explain.

Even a narrow resonance has wings, from which a local rational function predicts its peak. A glitch
has no wings. If a second glitch lies among the neighbours, a spare pole of the function absorbs it.
"""

import numpy as np
from scipy.ndimage import median_filter

from polefit_sk._conventions.signs import local_scale
from polefit_sk._fitting.checks import noise
from polefit_sk._utils.typing import Complexes, Floats, Indices, Mask

# The number of neighbours, and the degrees of the numerator and the denominator; cheapest first.
_PREDICTORS = ((6, 3, 0), (6, 2, 1), (12, 3, 3), (16, 5, 5))
_MOST_PASSES = 20
_ROWS_AT_ONCE = 1024  # each takes about 15 kB


def find_glitches(omega: Floats, chi: Complexes, threshold: float, min_size: float) -> Mask:
    """Mark glitches among finite rows at ascending ω, the most glaring first."""
    kept = np.arange(omega.size)
    nearest = _PREDICTORS[0][0]
    for _ in range(_MOST_PASSES):
        if kept.size <= nearest + 1:
            break
        score = _scores(omega[kept], chi[kept], min_size)
        # A glitch also spoils the predictions beside it, so those wait for the next pass.
        beside = score[_neighbours(np.arange(kept.size), kept.size, nearest)].max(axis=1)
        glitch = (score > threshold) & (score >= beside)
        if not glitch.any():
            break
        kept = kept[~glitch]
    return ~np.isin(np.arange(omega.size), kept)


def _scores(omega: Floats, chi: Complexes, min_size: float) -> Floats:
    """Return how far each row is from its best prediction, in units of the uncertainty."""
    scale = median_filter(local_scale(chi), 3, mode="mirror")
    miss, uncertainty = np.full((2, omega.size), np.inf)
    for count, *degrees in _PREDICTORS:
        if count >= omega.size:
            break
        doubtful = np.flatnonzero(miss > min_size)
        for start in range(0, doubtful.size, _ROWS_AT_ONCE):
            rows = doubtful[start : start + _ROWS_AT_ONCE]
            neighbours = _neighbours(rows, omega.size, count)
            offset = omega[neighbours] - omega[rows, None]
            predicted, error = _predict(offset, chi[neighbours] / scale[rows, None], *degrees)
            miss[rows] = np.minimum(miss[rows], np.abs(predicted - chi[rows] / scale[rows]))
            uncertainty[rows] = np.minimum(uncertainty[rows], error)
    doubt = np.maximum(uncertainty, noise.level(miss))
    return np.where(miss > min_size, miss / (doubt + 1e-12), 0.0)


def _neighbours(rows: Indices, total: int, count: int) -> Indices:
    """Return the `count` rows around each of `rows`, without that row itself."""
    first = np.clip(rows - count // 2, 0, total - 1 - count)
    window = first[:, None] + np.arange(count)
    return np.where(window >= rows[:, None], window + 1, window)


def _predict(
    offset: Floats, values: Complexes, numerator: int, denominator: int
) -> tuple[Complexes, Floats]:
    """Fit P/Q, with Q(0) = 1, to each row of values; return it at offset 0, and its uncertainty."""
    offset = offset / (np.abs(offset).max(axis=1, keepdims=True) + 1e-300)
    powers = offset[:, :, None] ** np.arange(numerator + 1)
    of_denominator = -values[:, :, None] * powers[:, :, 1 : denominator + 1]
    design = np.concatenate([powers, of_denominator], axis=2)
    inverse = np.linalg.pinv(design, rtol=1e-10)
    coefficients = inverse @ values[:, :, None]
    residual = values - (design @ coefficients)[:, :, 0]
    scatter = np.linalg.norm(residual, axis=1) / np.sqrt(design.shape[1] - design.shape[2])
    return coefficients[:, 0, 0], scatter * np.hypot(1, np.linalg.norm(inverse[:, 0], axis=1))
