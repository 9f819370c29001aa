"""A table of χ, and the weightings: what each part of each row's residual is divided by."""

from dataclasses import dataclass

import numpy as np

from polefit_sk._conventions.signs import is_lossless, local_scale, loss_scale, nk_from_chi
from polefit_sk._fitting.noise import loss_noise
from polefit_sk._fitting.rows import Rows
from polefit_sk._utils.options import FitOptions, lowest_floor
from polefit_sk._utils.typing import Complexes, Floats

# Where the loss is lost in noise, its scale is this multiple of the noise. The noise then adds
# 0.3 % to the error, which is about what a good fit leaves.
ABOVE_NOISE = 300


@dataclass(frozen=True)
class Table:
    """Samples of χ at ascending ω, in the package's sign, with the user's positive weights.

    `std` holds the error bars of n and of k as its two parts, if the data have any.
    """

    omega: Floats
    chi: Complexes
    weight: Floats
    std: Complexes | None = None
    is_assumed: bool = False

    def index_error(self, predicted: Complexes) -> float:
        """Return the RMS miss of ñ = n + ik, as a fraction of max(|ñ|, 1)."""
        (n, k), (model_n, model_k) = nk_from_chi(self.chi), nk_from_chi(predicted)
        squares = ((model_n - n) ** 2 + (model_k - k) ** 2) / local_scale(self.chi)
        return float(np.sqrt(np.average(squares, weights=self.weight)))

    def dropped_absorption(self, predicted: Complexes) -> float:
        """Return the largest k, over max(|ñ|, 1), that a model lacks where it has under half."""
        k, model_k = nk_from_chi(self.chi)[1], nk_from_chi(predicted)[1]
        return float(np.max((k - model_k) * (model_k < k / 2) / np.sqrt(local_scale(self.chi))))


def weighted_rows(table: Table, options: FitOptions) -> Rows:
    """Return the rows with the weighting that the options name."""
    if options.weighting == "std":
        return _rows_with_error_bars(table, float(options.loss_weight))
    if options.weighting == "optical":
        return optical_rows(table, options, lowest_floor(options), known_noise(table, options))
    weight = table.weight / table.weight.max()
    if options.weighting == "relative":
        weight = weight / local_scale(table.chi) ** 2
    return Rows(table.omega, table.chi, _above_underflow(weight), float(options.loss_weight))


def optical_rows(table: Table, options: FitOptions, loss_floor: float, noise: Floats) -> Rows:
    """Return rows whose error is `error_optical`, except where Im χ is lost in this noise.

    Without that allowance, a row whose noisy loss happens to be tiny would get a huge weight.
    """
    weight, real = table.weight / table.weight.max(), local_scale(table.chi)
    loss = np.maximum(loss_scale(table.chi, loss_floor), np.minimum(ABOVE_NOISE * noise, real))
    weights = _above_underflow(weight / real**2), options.loss_weight * real / loss
    return Rows(table.omega, table.chi, *weights, reference=np.sqrt(weight))


def known_noise(table: Table, options: FitOptions) -> Floats:
    """Return the noise on Im χ that the rows prove or their error bars state, if it matters."""
    loss = loss_scale(table.chi, lowest_floor(options))
    noise = loss_noise(table.chi, loss, options.passive)
    if table.std is None:
        return noise
    n, k = nk_from_chi(table.chi)
    stated = 2 * np.hypot(n * np.nan_to_num(table.std.imag), k * np.nan_to_num(table.std.real))
    return np.maximum(noise, stated) if np.any(loss < 3 * stated) else noise


def _rows_with_error_bars(table: Table, loss_weight: float) -> Rows:
    """Return rows whose cost is χ². As δε = 2ñ δñ, rotating by the phase of ñ parts δn from δk."""
    std = table.std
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
    n, k = nk_from_chi(table.chi)
    size = np.maximum(np.hypot(n, k), np.abs(std))
    relative = table.weight / table.weight.mean()
    # A k that is exactly 0 was not measured, and a lossless model cannot miss it.
    of_loss = 0.0 if is_lossless(table.chi) else loss_weight**2
    return Rows(
        table.omega,
        table.chi,
        relative / (2 * size * std.real) ** 2,
        loss_weight * std.real / std.imag,
        phase=np.exp(1j * np.arctan2(k, n)),
        variance=np.outer(relative, [1.0, of_loss]),
    )


def _above_underflow(weight: Floats) -> Floats:
    return np.maximum(weight, np.finfo(float).tiny ** 0.25)  # for products of weights too
