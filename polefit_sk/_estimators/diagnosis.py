"""What a user should know about a finished fit, with what to try next."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from polefit_sk._conventions.signs import is_lossless, nk_from_chi
from polefit_sk._model import describe_gain
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.typing import Complexes, Mask

POOR_ERROR = 0.05
LARGE_POINTWISE_ERROR = 0.3
TRANSPARENT_K = 1e-6
LARGE_K_ERROR = 1e-4


def transparent_k_error(chi: Complexes, predicted: Complexes) -> float:
    """Return the largest error of k on the transparent rows; NaN if there are none."""
    clear = _transparent(chi)
    if not clear.any():
        return np.nan
    return float(np.max(np.abs(nk_from_chi(predicted[clear])[1] - nk_from_chi(chi[clear])[1])))


def _transparent(chi: Complexes) -> Mask:
    return np.abs(nk_from_chi(chi)[1]) <= TRANSPARENT_K


def diagnose(
    estimator: Any, chi: Complexes, error: float, own: Diagnosis | None
) -> Iterator[Diagnosis]:
    """Yield the warnings for a fit whose minimised error is `error`; `own` is the family's."""
    model = estimator.model_
    if not model.is_causal:
        yield Diagnosis(
            "not_causal",
            "The model is not causal: a pole has Im Ω < 0, and a time-domain run would diverge. "
            "Use method='refined', or another J.",
        )
    elif estimator.passive and not model.is_passive:
        yield Diagnosis(
            "not_passive",
            f"The model is not passive: it has {describe_gain(model)}. Use method='refined'.",
        )

    if own is not None:
        yield own
    elif error > max(POOR_ERROR, getattr(estimator, "tol", 0)):
        yield Diagnosis("poor", f"The fit is poor: its error is {100 * error:.3g} %. {advice(chi)}")
    if (
        estimator.weighting == "uniform"
        and estimator.error_2_ < POOR_ERROR
        and estimator.error_pointwise_ > LARGE_POINTWISE_ERROR
    ):
        yield Diagnosis(
            "uneven",
            f"error_2 is {100 * estimator.error_2_:.3g} %, but the pointwise error is "
            f"{100 * estimator.error_pointwise_:.3g} %: the rows of large |ε| dominate the fit. "
            "Use weighting='relative', or a narrower band.",
        )
    if estimator.error_k_transparent_ > LARGE_K_ERROR and _transparent(chi).mean() > 0.1:
        yield Diagnosis(
            "loss",
            f"Where the data are transparent, the model's k is off by up to "
            f"{estimator.error_k_transparent_:.2g}. If that loss matters, fit the transparent "
            "band alone with lossless=True, or raise loss_weight.",
        )


def advice(chi: Complexes) -> str:
    """Name the likeliest mend for a poor fit of these data."""
    if is_lossless(chi):
        return (
            "Without loss, n cannot rise with wavelength or have a resonance in the band. "
            "Supply k, or narrow the band."
        )
    return "Allow more poles, narrow the band, or check the data for noise, gain and wrong units."
