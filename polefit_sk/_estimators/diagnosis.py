"""What a user should know about a finished fit, with what to try next.

However many signs there are that a fit is inaccurate, they make one diagnosis with one mend.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from polefit_sk._conventions.signs import is_lossless, nk_from_chi
from polefit_sk._fitting import Rows, Table, known_noise, noise, optical_rows
from polefit_sk._model import PoleResidueModel, describe_gain
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.options import FitOptions
from polefit_sk._utils.text import percent
from polefit_sk._utils.typing import Complexes, Mask

POOR_ERROR = 0.05
# An error that no scatter of a measurement excuses.
HUGE_ERROR = 0.3
_LARGE_LOSS_ERROR = 0.1
_TRANSPARENT_K, _LARGE_K_ERROR = 1e-6, 1e-4
# Fewer rows cannot show that a residual is noise.
_ROWS_FOR_SCATTER = 10


def transparent_k_error(chi: Complexes, predicted: Complexes) -> float:
    """Return the largest error of k on the transparent rows; NaN if there are none."""
    clear = _transparent(chi)
    if not clear.any():
        return np.nan
    return float(np.max(np.abs(nk_from_chi(predicted[clear])[1] - nk_from_chi(chi[clear])[1])))


def unphysical(model: PoleResidueModel, passive: bool) -> Iterator[Diagnosis]:
    """Find what would make a simulation diverge."""
    if not model.is_causal:
        yield Diagnosis(
            "not_causal",
            "The model is not causal: a pole has Im Ω < 0, and a time-domain run would diverge. "
            "Use method='refined', or another J=.",
        )
    elif passive and not model.is_passive:
        message = f"The model is not passive: it has {describe_gain(model)}. Use method='refined'."
        yield Diagnosis("not_passive", message)


def is_at_noise(fit: Any, rows: Rows, predicted: Complexes) -> bool:
    """Say whether a fitted estimator is as close as its error bars, or a measured loss, allow."""
    if fit.weighting == "optical":
        return _is_scatter(rows, predicted, fit.error_minimised_)
    return bool(fit.reduced_chi2_ < noise.highest_chi2(len(rows)))


def shortfall(error: float, rows: Rows) -> str:
    """State an error that is above its limit."""
    verdict = "The fit is poor" if error > POOR_ERROR else "The fit falls short"
    message = f"{verdict}: its error is {percent(error)}."
    if is_lossless(rows.chi) and error > POOR_ERROR / 5:
        message += (
            " Without loss, n cannot rise with wavelength or have a resonance in the band, "
            "so the data may lack their k."
        )
    return message


def hidden_by_weights(fit: Any, table: Table, predicted: Complexes) -> Diagnosis | None:
    """Find what weights other than optical ones have hidden, and say it without a mend."""
    if fit.weighting == "optical":
        return None
    alike = Table(table.omega, table.chi, np.ones(table.omega.size))
    options = FitOptions(loss_floor=fit.loss_floor_, passive=fit.passive)
    optical = optical_rows(alike, options, fit.loss_floor_, known_noise(alike, options))
    miss = optical.residual(predicted)[:, 1]
    loss_error = float(np.sqrt(np.mean(miss**2)))

    found, cause = [], "uneven"
    if loss_error > _LARGE_LOSS_ERROR and not _is_scatter(optical, predicted, loss_error):
        cause = "loss"
        found.append(
            f"The loss is off by {percent(loss_error)} RMS and up to "
            f"{percent(np.abs(miss).max())}, so a simulation will absorb the wrong amount."
        )
        if fit.error_k_transparent_ > _LARGE_K_ERROR and _transparent(table.chi).mean() > 0.1:
            found.append(
                "Where the data are transparent, the model's k is off by up to "
                f"{fit.error_k_transparent_:.2g}."
            )
    if fit.weighting == "uniform" and fit.error_2_ < POOR_ERROR < HUGE_ERROR < fit.error_pointwise_:
        found.append(
            f"The rows of large |ε| dominate: error_2 is {percent(fit.error_2_)}, but the "
            f"pointwise error is {percent(fit.error_pointwise_)}."
        )
    return Diagnosis(cause, " ".join(found)) if found else None


def use_optical_weights(fit: Any) -> str:
    """Advise optical weights, and whatever else they need."""
    if getattr(fit, "method", "refined") == "paper":
        return "Use weighting='optical' and method='refined'."
    if getattr(fit, "lossless", "auto") not in ("auto", False):
        return "Use weighting='optical' and lossless=False."
    return "Use weighting='optical'."


def _is_scatter(rows: Rows, predicted: Complexes, error: float) -> bool:
    is_testable = error < HUGE_ERROR and len(rows) >= _ROWS_FOR_SCATTER
    return is_testable and noise.is_noise(rows.residual(predicted))


def _transparent(chi: Complexes) -> Mask:
    return np.abs(nk_from_chi(chi)[1]) <= _TRANSPARENT_K
