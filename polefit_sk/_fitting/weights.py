"""A table of χ, and the weightings: what each part of each row's residual is divided by."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polefit_sk._conventions.signs import contrast_scale, is_lossless, local_scale, nk_from_chi
from polefit_sk._fitting.options import Options
from polefit_sk._fitting.rows import GOOD_ERROR, Rows
from polefit_sk._utils.typing import Complexes, Floats

# In balanced rows, the loss has this many times the share of the cost that ε as a whole has.
_LOSS_SHARE = 3.0


@dataclass(frozen=True)
class Table:
    """Samples of χ at ascending ω, in the package's sign, with the user's positive weights.

    `std` holds the error bars of n and of k as its two parts, if the data have any. `band` is
    where the model must be good, if the rows reach beyond that. `is_assumed` says that most rows
    were filled in between a few measured ones.
    """

    omega: Floats
    chi: Complexes
    weight: Floats
    std: Complexes | None = None
    is_assumed: bool = False
    band: tuple[float, float] | None = None
    # The name of the unit of ω, if that is known.
    unit: str | None = None

    @cached_property
    def scale(self) -> Floats:
        """The size against which optical weights measure each row's ε."""
        return contrast_scale(self.omega, self.chi)

    def loss_scale(self, loss_floor: float) -> Floats:
        """Return the size against which they measure each row's loss."""
        return np.abs(self.chi.imag) + loss_floor * self.scale


def weighted_rows(table: Table, options: Options, loss_floor: float | None = None) -> Rows:
    """Return the rows with the weighting that the options name, and their floor or another."""
    if options.weighting == "std":
        return _rows_with_error_bars(table, float(options.loss_weight))
    if options.weighting == "optical":
        return _optical_rows(table, options, loss_floor or options.lowest_floor)
    weight = table.weight / table.weight.max()
    if options.weighting == "relative":
        weight = weight / local_scale(table.chi) ** 2
    return Rows(table.omega, table.chi, _above_underflow(weight), float(options.loss_weight))


def _optical_rows(table: Table, options: Options, loss_floor: float) -> Rows:
    """Return rows whose error is `error_optical`, unless the index is near 1.

    A loss within its error bar counts for less.
    """
    loss = np.maximum(table.loss_scale(loss_floor), _unknown_loss(table, loss_floor))
    return _with_loss_weight(table, options.loss_weight * table.scale / loss)


def balanced_rows(table: Table, options: Options, loss_floor: float, predicted: Complexes) -> Rows:
    """Return rows for one step of reweighted least squares towards a symmetric measure of the loss.

    Under optical weights, a loss that is too low has an error of at most 100 %, while one that is
    too high has an unbounded error. With m the loss of the model and d that of the data, the
    measure 4 ln((m + d)²/4md) agrees with the squared optical error when m is near d. Elsewhere it
    grows only as a logarithm, in both directions. Its gradient is that of (m − d)² under the weight
    2/(m(m + d)).

    The larger this measure is beside the error of ε as a whole, the less weight it gets. A loss
    that is noisy or out of reach therefore does not spoil the index.
    """
    real = table.scale
    # A slab of 20 wavelengths shows a loss down to about 0.003 |ε|.
    floor = np.maximum(min(loss_floor, 0.003) * real, _unknown_loss(table, loss_floor))
    data = np.maximum(-table.chi.imag, 0) + floor
    model = np.maximum(-predicted.imag, 0) + floor
    loss_miss = 4 * np.log1p((model - data) ** 2 / (4 * model * data))
    whole_miss = np.abs((predicted - table.chi) / real) ** 2
    ratio = (whole_miss @ table.weight) / (loss_miss @ table.weight + 1e-300)
    share = min(_LOSS_SHARE * ratio, 1.0)
    squared_weight = 1 + share * real**2 * 2 / (model * (model + data))
    return _with_loss_weight(table, options.loss_weight * np.sqrt(squared_weight))


def _with_loss_weight(table: Table, loss_weight: Floats) -> Rows:
    weight = table.weight / table.weight.max()
    relative = _above_underflow(weight / table.scale**2)
    return Rows(table.omega, table.chi, relative, loss_weight, reference=np.sqrt(weight))


def _unknown_loss(table: Table, loss_floor: float) -> Floats | float:
    """Return the least scale for a miss of the loss, where error bars reach down to no loss.

    A row whose loss happens to be far below its error bar would otherwise get a huge weight.
    """
    if table.std is None:
        return 0.0
    n, k = nk_from_chi(table.chi)
    error_bar = 2 * np.hypot(n * np.nan_to_num(table.std.imag), k * np.nan_to_num(table.std.real))
    if np.all(table.loss_scale(loss_floor) >= 3 * error_bar):
        return 0.0
    # A miss by one error bar then counts as much as a good fit's miss on any other row.
    return np.minimum(error_bar / GOOD_ERROR, table.scale)


def _rows_with_error_bars(table: Table, loss_weight: float) -> Rows:
    """Return rows whose cost is χ².

    Since δε = 2ñ δñ, rotating a residual by the phase of ñ separates δn from δk.
    """
    std = table.std
    if std is None:
        raise ValueError(
            "weighting='std' needs error bars. Give make_spectrum n_std and k_std, or the file "
            "columns of those names."
        )
    is_usable = (std.real > 0) & (std.imag > 0) & np.isfinite(std)
    if count := np.count_nonzero(~is_usable):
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
    """Raise tiny weights so far that a product of several of them does not underflow."""
    return np.maximum(weight, np.finfo(float).tiny ** 0.25)
