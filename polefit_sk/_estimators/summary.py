"""How good a solver's model is, in words for someone who has not read the manual."""

from collections.abc import Callable
from typing import Any

import numpy as np

from polefit_sk._conventions.signs import nk_from_chi
from polefit_sk._fitting import Outcome, Rows, Table
from polefit_sk._utils.options import LOSS_FLOOR
from polefit_sk._utils.text import percent
from polefit_sk._utils.typing import Complexes

# The loss is not followed where it is off by this factor, either way, on two rows running.
_LOSS_FACTOR = 2.0

# Writes one ω, or the span between two.
_Where = Callable[..., str]


def accuracy_notes(fit: Any, table: Table, outcome: Outcome, where: _Where) -> dict[str, str]:
    """Return how far a fitted estimator's n and k are off, and what fewer terms would cost."""
    worst, predicted = [], fit.model_.chi(table.omega)
    for name, data, model in zip("nk", nk_from_chi(table.chi), nk_from_chi(predicted), strict=True):
        row = np.abs(model - data).argmax()
        place = f"at {where(table.omega[row])}, where it is {data[row]:.3g}"
        miss = abs(model[row] - data[row])
        worst.append(f"{name} by up to {miss:.2g} ({place})" if miss else f"{name} is exact")
    index = percent(table.index_error(predicted))
    notes = {"index": f"off by {index} RMS; {worst[0]}, and {worst[1]}"}

    meaning = {"optical": "of eps' and of the loss, each against its own size"}.get(
        fit.weighting, f"of eps, with {fit.weighting} weights"
    )
    if fit.weighting == "optical" and fit.loss_floor_ != LOSS_FLOOR:
        meaning += f"; a loss below {fit.loss_floor_:g} |eps| counts little"
    if outcome.noise is not None and outcome.noise.any():
        meaning += ", allowing for the noise on the loss"
    between = f", and expect {percent(fit.error_expected_)} between them"
    notes["error"] = (
        f"{percent(fit.error_minimised_)} on the rows{between * (fit.error_expected_ >= 0)} "
        f"({meaning})"
    )
    if outcome.path is not None and (chosen := fit.order_path_.chosen) > 1:
        # A fit of that order would raise its floor, and then state a lower error.
        may_yield = fit.weighting == "optical" and fit.loss_floor == "auto" and fit.loss_floor_ < 1
        notes["fewer terms"] = "; ".join(
            f"J_p={order} would have about {percent(error)} and {percent(expected)}"
            + ", or follow less of the loss" * bool(may_yield and loses_index)
            for order in range(chosen - 1, max(chosen - 3, 0), -1)
            for error, expected, loses_index in [outcome.path[order - 1]]
        )
    return notes


def unfollowed_loss(rows: Rows, predicted: Complexes, where: _Where) -> tuple[bool, str] | None:
    """Find the longest stretch on which the loss is far off, for rows with optical weights.

    Return whether it is too high there, and a sentence that says where and by how much.
    """
    scale = np.sqrt(rows.weight) / rows.reference * rows.loss_weight
    ratio = 1 - (predicted.imag + np.abs(rows.chi.imag)) * scale
    sides = (ratio > _LOSS_FACTOR) * 1 - (ratio < 1 / _LOSS_FACTOR)
    stretches = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(sides)) + 1)
    stretch = max(stretches, key=lambda each: each.size * abs(sides[each[0]]))
    is_high = bool(sides[stretch[0]] > 0)
    row = stretch[np.abs(np.log(np.maximum(ratio[stretch], 1e-300))).argmax()]
    if not sides[row] or (stretch.size < 2 and ratio[row] < _LOSS_FACTOR**3):
        return None
    (_, k), (_, model_k) = nk_from_chi(rows.chi[row]), nk_from_chi(predicted[row])
    span = where(*np.unique(rows.omega[stretch[[0, -1]]]))
    return is_high, (
        f"The loss is too {'high' if is_high else 'low'} {'from' if stretch.size > 1 else 'at'} "
        f"{span}: k is {model_k:.2g} at {where(rows.omega[row])}, where the data have "
        f"{k + 0.0:.2g}."
    )
