"""What a user should know about a finished fit, with what to try next.

However many signs there are that a fit is inaccurate, they make one diagnosis.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from polefit_sk._conventions.signs import is_lossless, nk_from_chi
from polefit_sk._fitting import Rows, optical_rows
from polefit_sk._model import describe_gain
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.typing import Complexes, Mask

POOR_ERROR = 0.05
_LARGE_POINTWISE_ERROR = 0.3
# RMS relative errors of the loss: one that is large unless it is scatter, and one that always is.
_LARGE_LOSS_ERROR, _HUGE_LOSS_ERROR = 0.1, 0.3
_TRANSPARENT_K, _LARGE_K_ERROR = 1e-6, 1e-4
# A residual is scatter when this share of its RMS changes from one row to the next.
_WHITE = 0.8
_WITHIN_ERROR_BARS = 2.0  # as a reduced χ²


class Shortfall(NamedTuple):
    """A family's account of its size: the error to warn above, and why it is no larger."""

    limit: float
    cause: str
    explanation: str


def transparent_k_error(chi: Complexes, predicted: Complexes) -> float:
    """Return the largest error of k on the transparent rows; NaN if there are none."""
    clear = _transparent(chi)
    if not clear.any():
        return np.nan
    return float(np.max(np.abs(nk_from_chi(predicted[clear])[1] - nk_from_chi(chi[clear])[1])))


def is_scatter(rows: Rows, predicted: Complexes, share: float = _WHITE) -> bool:
    """Say whether neighbouring rows miss independently, so that no smooth model does better."""
    residual = rows.as_real((predicted - rows.chi) * rows.factor).reshape(-1, 2)
    jumps = np.sum(np.diff(residual, axis=0) ** 2) / 2
    return bool(len(rows) >= 10 and jumps > share**2 * np.sum(residual**2))


def diagnose(
    fit: Any, rows: Rows, predicted: Complexes, shortfall: Shortfall
) -> Iterator[Diagnosis]:
    """Yield the diagnoses of a fitted estimator, given its prediction on the rows."""
    model = fit.model_
    if not model.is_causal:
        yield Diagnosis(
            "not_causal",
            "The model is not causal: a pole has Im Ω < 0, and a time-domain run would diverge. "
            "Use method='refined', or another J=.",
        )
    elif fit.passive and not model.is_passive:
        message = f"The model is not passive: it has {describe_gain(model)}. Use method='refined'."
        yield Diagnosis("not_passive", message)

    if fit.reduced_chi2_ < _WITHIN_ERROR_BARS:
        return
    signs = [*_size(fit, rows, predicted, shortfall), *_weights(fit, rows, predicted)]
    if signs:
        yield Diagnosis(signs[0].cause, " ".join(sign.message for sign in signs))


def _size(fit: Any, rows: Rows, predicted: Complexes, shortfall: Shortfall) -> Iterator[Diagnosis]:
    error = fit.error_minimised_
    if error <= shortfall.limit:
        return
    # The relative scatter of a measured loss is often above any limit.
    is_excusable = rows.yardstick is not None and shortfall.limit >= POOR_ERROR
    is_excusable &= shortfall.cause != "terms"
    if is_excusable and error < _HUGE_LOSS_ERROR and is_scatter(rows, predicted):
        return
    verdict = "The fit is poor" if error > POOR_ERROR else "The fit falls short"
    message = f"{verdict}: its error is {_percent(error)}. {shortfall.explanation}"
    if is_lossless(rows.chi) and error > POOR_ERROR / 5:
        message += (
            " Without loss, n cannot rise with wavelength or have a resonance in the band, "
            "so the data may lack their k."
        )
    yield Diagnosis(shortfall.cause, message)


def _weights(fit: Any, rows: Rows, predicted: Complexes) -> Iterator[Diagnosis]:
    """Find what weights other than optical ones have hidden."""
    if fit.weighting == "optical":
        return
    optical = optical_rows(rows.omega, rows.chi, np.ones(len(rows)), fit.loss_floor)
    miss = (predicted - rows.chi).imag * optical.factor * optical.loss_weight
    loss_error = float(np.sqrt(np.mean(miss**2)))
    mend = "Use weighting='optical'"
    if getattr(fit, "method", "refined") == "paper":
        mend += " and method='refined'"
    elif getattr(fit, "lossless", "auto") not in ("auto", False):
        mend += " and lossless=False"

    found, cause = [], "loss"
    if loss_error > _LARGE_LOSS_ERROR and (
        loss_error > _HUGE_LOSS_ERROR or not is_scatter(optical, predicted)
    ):
        found.append(
            f"The loss is off by {_percent(loss_error)} RMS and up to "
            f"{_percent(np.abs(miss).max())}, so a simulation will absorb the wrong amount."
        )
        if fit.error_k_transparent_ > _LARGE_K_ERROR and _transparent(rows.chi).mean() > 0.1:
            found.append(
                "Where the data are transparent, the model's k is off by up to "
                f"{fit.error_k_transparent_:.2g}."
            )
    if (
        fit.weighting == "uniform"
        and fit.error_2_ < POOR_ERROR
        and fit.error_pointwise_ > _LARGE_POINTWISE_ERROR
    ):
        cause = "loss" if found else "uneven"
        found.append(
            f"The rows of large |ε| dominate: error_2 is {_percent(fit.error_2_)}, but the "
            f"pointwise error is {_percent(fit.error_pointwise_)}."
        )
        mend += ", or weighting='relative' if the loss does not matter"
    if found:
        yield Diagnosis(cause, " ".join([*found, f"{mend}."]))


def _transparent(chi: Complexes) -> Mask:
    return np.abs(nk_from_chi(chi)[1]) <= _TRANSPARENT_K


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g} %" if fraction < 9.99 else f"{100 * fraction:,.0f} %"
