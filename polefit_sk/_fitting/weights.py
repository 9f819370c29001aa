"""The weightings: what each part of each row's residual is divided by."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from polefit_sk._conventions.signs import local_scale, loss_scale, nk_from_chi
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


def weighted_rows(
    omega: Floats, chi: Complexes, weight: Floats, std: Complexes | None, options: FitOptions
) -> Rows:
    """Return rows at ascending ω with the weighting that the options name.

    `std` holds the error bars of n and of k as its two parts, if the data have any.
    """
    loss_weight = float(options.loss_weight)
    if options.weighting == "std":
        return _rows_with_error_bars(omega, chi, weight, std, loss_weight)
    weight = weight / weight.max()
    if options.weighting == "optical":
        return optical_rows(omega, chi, weight, options.loss_floor, loss_weight, std)
    if options.weighting == "relative":
        weight = weight / local_scale(chi) ** 2
    return Rows(omega, chi, _above_underflow(weight), loss_weight)


def optical_rows(
    omega: Floats,
    chi: Complexes,
    weight: Floats,
    loss_floor: float,
    loss_weight: float = 1.0,
    std: Complexes | None = None,
) -> Rows:
    """Return rows whose error is `error_optical`, except where the loss is lost in noise."""
    real, loss = local_scale(chi), loss_scale(chi, loss_floor)
    noise = _noise_of_loss(chi, loss_floor)
    if std is not None:
        n, k = nk_from_chi(chi)
        stated = 2 * np.hypot(n * np.nan_to_num(std.imag), k * np.nan_to_num(std.real))
        noise = np.maximum(noise, stated) if np.any(loss < 3 * stated) else noise
    loss = np.maximum(loss, np.minimum(_ABOVE_NOISE * noise, real))
    weights = _above_underflow(weight / real**2), loss_weight * real / loss
    return Rows(omega, chi, *weights, yardstick=np.sqrt(weight))


def _rows_with_error_bars(
    omega: Floats, chi: Complexes, weight: Floats, std: Complexes | None, loss_weight: float
) -> Rows:
    """Return rows whose cost is χ². As δε = 2ñ δñ, turning by the phase of ñ parts δn from δk."""
    if std is None:
        raise ValueError(
            "weighting='std' needs error bars. Give make_spectrum n_std and k_std, or the file "
            "columns of those names."
        )
    if count := np.count_nonzero(~((std.real > 0) & (std.imag > 0) & np.isfinite(std))):
        raise ValueError(
            f"n_std or k_std is missing or zero in {count} of {std.size} rows. Give every row "
            "both, or use weighting='optical'."
        )
    n, k = nk_from_chi(chi)
    size = np.maximum(np.hypot(n, k), np.abs(std))
    turn = np.exp(1j * np.arctan2(k, n))
    return Rows(
        omega, chi, weight / (2 * size * std.real) ** 2, loss_weight * std.real / std.imag, turn
    )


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
