"""The weightings: what each part of each row's residual is divided by."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from polefit_sk._conventions.signs import local_scale, loss_scale
from polefit_sk._fitting.rows import Rows
from polefit_sk._utils.options import FitOptions
from polefit_sk._utils.typing import Complexes, Floats

# Where the loss is lost in noise, its scale is this multiple of the noise. The noise then adds
# 0.3 % to the error, which is about what a good fit leaves.
_ABOVE_NOISE = 300
# A dip is a row with under this share of the loss on each side of it.
_DIP = 0.3
# Noise is proved by this many dips within a window of rows.
_DIPS, _WINDOW = 3, 25
# The median of |second difference| of white noise, in standard deviations.
_MEDIAN_CURVATURE = 0.6745 * 6**0.5


def weighted_rows(omega: Floats, chi: Complexes, weight: Floats, options: FitOptions) -> Rows:
    """Return rows at ascending ω with the weighting that the options name."""
    weight, loss_weight = weight / weight.max(), float(options.loss_weight)
    if options.weighting == "optical":
        return optical_rows(omega, chi, weight, options.loss_floor, loss_weight)
    if options.weighting == "relative":
        weight = weight / local_scale(chi) ** 2
    return Rows(omega, chi, _above_underflow(weight), loss_weight)


def optical_rows(
    omega: Floats, chi: Complexes, weight: Floats, loss_floor: float, loss_weight: float = 1.0
) -> Rows:
    """Return rows whose error is `error_optical`, except where the loss is lost in noise."""
    real, loss = local_scale(chi), loss_scale(chi, loss_floor)
    loss = np.maximum(loss, np.minimum(_ABOVE_NOISE * _noise_of_loss(chi, loss_floor), real))
    weights = _above_underflow(weight / real**2), loss_weight * real / loss
    return Rows(omega, chi, *weights, yardstick=np.sqrt(weight))


def _above_underflow(weight: Floats) -> Floats:
    return np.maximum(weight, np.finfo(float).tiny ** 0.25)  # for products of weights too


def _noise_of_loss(chi: Complexes, loss_floor: float) -> Floats:
    """Return the noise on Im χ by row, or zeros unless somewhere it is as large as the loss.

    A row whose noisy loss happens to be tiny would get a huge weight. Roughness alone is no proof
    of noise, since a coarse table is rough too. The proof is a loss that dips below zero and comes
    back, or that keeps dipping to nothing.
    """
    loss, floor = -chi.imag, loss_floor * local_scale(chi)
    if loss.size < 5:
        return np.zeros(loss.size)
    padded = np.pad(loss, 2, mode="edge")
    before, after = np.maximum(padded[:-4], padded[1:-3]), np.maximum(padded[3:-1], padded[4:])
    beside = np.minimum(before, after)
    is_lowest = (loss < padded[1:-3]) & (loss <= padded[3:-1])
    dips = is_lowest & (loss < _DIP * beside) & (beside - loss > floor)
    proved = dips & (_WINDOW * uniform_filter1d(dips * 1.0, _WINDOW, mode="constant") > _DIPS - 0.5)
    proved |= is_lowest & (loss < -floor) & (beside > loss / 2)
    if not proved.any():
        return np.zeros(loss.size)
    curvature = np.pad(np.abs(np.diff(loss, 2)), 1, mode="edge")
    rough = median_filter(curvature, _WINDOW, mode="mirror") / _MEDIAN_CURVATURE
    at = np.flatnonzero(proved)
    level = median_filter(np.maximum(rough, (beside - loss) / 3)[at], _WINDOW, mode="mirror")
    # Rows that are smoother than the proof come from a better measurement.
    local = uniform_filter1d(curvature, _WINDOW, mode="mirror")
    return np.minimum(np.interp(np.arange(loss.size), at, level), local)
