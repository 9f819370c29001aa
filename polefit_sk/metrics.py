"""Errors of a prediction, and scorers for searches.

Errors are fractions. A scorer is the negated error, so that greater is better, and is called as
``scorer(estimator, X, y=None, sample_weight=None)``. It takes every form of input that ``fit``
takes, and a Pipeline too. It skips rows of weight zero and rows with no measurement. A model
that is matched to a grid is scored on what that grid makes of it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metadata_routing import MetadataRequest

from polefit_sk._conventions.signs import local_scale, loss_scale
from polefit_sk._conventions.units import is_between
from polefit_sk._model.unwrap import simulated, unwrap
from polefit_sk._spectrum.band import covering
from polefit_sk._spectrum.samples import Samples, read_samples
from polefit_sk._utils.arrays import check_same_length, check_weight, complex_vector, real_vector
from polefit_sk._utils.checks import check_number
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.options import LOSS_FLOOR
from polefit_sk._utils.typing import Complexes, Floats
from polefit_sk.exceptions import FitWarning

__all__ = [
    "error_2",
    "error_inf",
    "error_optical",
    "error_pointwise",
    "scorer_2",
    "scorer_inf",
    "scorer_optical",
    "scorer_pointwise",
]


def error_2(
    chi_true: ArrayLike, chi_pred: ArrayLike, *, sample_weight: ArrayLike | None = None
) -> float:
    """Return ‖χ̂ − χ‖₂ / ‖χ‖₂.

    Parameters
    ----------
    chi_true, chi_pred : array-like of shape (n,)
        Measured and predicted susceptibility, in one sign convention.
    sample_weight : array-like of shape (n,), optional
        Weights of the squared terms of both norms. Rows of weight zero are ignored.

    Returns
    -------
    float
        The error as a fraction.

    Examples
    --------
    >>> error_2([3, 4j], [3, 5j])
    0.2
    """
    chi, residual, factor = _compared(chi_true, chi_pred, sample_weight)
    return _ratio(np.linalg.norm(factor * np.abs(residual)), np.linalg.norm(factor * chi))


def error_inf(
    chi_true: ArrayLike, chi_pred: ArrayLike, *, sample_weight: ArrayLike | None = None
) -> float:
    """Return ‖χ̂ − χ‖∞ / ‖χ‖∞; the arguments are those of `error_2`.

    Each row counts with the square root of its weight.

    Examples
    --------
    >>> error_inf([3, 4j], [3, 5j])
    0.25
    """
    chi, residual, factor = _compared(chi_true, chi_pred, sample_weight)
    return _ratio(np.max(factor * np.abs(residual)), np.max(factor * np.abs(chi)))


def error_pointwise(
    chi_true: ArrayLike, chi_pred: ArrayLike, *, sample_weight: ArrayLike | None = None
) -> float:
    """Return the largest ``abs(χ̂ − χ) / max(abs(ε), 1)``; the arguments are those of `error_2`.

    Every row of positive weight counts in full.

    Examples
    --------
    >>> error_pointwise([1, 99], [2, 100])
    0.5
    """
    chi, residual, _ = _compared(chi_true, chi_pred, sample_weight)
    return float(np.max(np.abs(residual) / local_scale(chi)))


def error_optical(
    chi_true: ArrayLike,
    chi_pred: ArrayLike,
    *,
    sample_weight: ArrayLike | None = None,
    loss_floor: float = LOSS_FLOOR,
) -> float:
    """Return the RMS relative error of the real part and of the loss, each against its own size.

    With δ = χ̂ − χ, s = max(abs(ε), 1) and t = abs(Im ε) + loss_floor·s, this is the root of the
    mean of (Re δ/s)² + (Im δ/t)². The other arguments are those of `error_2`.

    Parameters
    ----------
    loss_floor : float, default=1e-4
        The least loss that matters, as a fraction of s.

    Examples
    --------
    A loss that is 50 % too high, which `error_2` puts at 0.5 %:

    >>> round(error_optical([10 + 0.1j], [10 + 0.15j]), 2)
    0.49
    """
    chi, residual, factor = _compared(chi_true, chi_pred, sample_weight)
    scale = loss_scale(chi, check_number("loss_floor", loss_floor, 0))
    sizes = np.hypot(residual.real / local_scale(chi), residual.imag / scale)
    return _ratio(np.linalg.norm(factor * sizes), np.linalg.norm(factor))


def _compared(
    chi_true: Any, chi_pred: Any, sample_weight: Any
) -> tuple[Complexes, Complexes, Floats]:
    """Return χ, the residual and the root of the weight, on the rows that count."""
    chi, predicted = complex_vector("chi_true", chi_true), complex_vector("chi_pred", chi_pred)
    weight = np.ones(chi.size)
    if sample_weight is not None:
        weight = check_weight("sample_weight", real_vector("sample_weight", sample_weight))
    check_same_length(chi_true=chi, chi_pred=predicted, sample_weight=weight)
    used = weight > 0
    if not used.any():
        raise ValueError("There is no row to compare: the input is empty or all of weight zero.")
    if not np.isfinite(chi[used]).all():
        raise ValueError("chi_true holds NaN or infinity. Give those rows a sample_weight of 0.")
    residual = predicted[used] - chi[used]
    return chi[used], np.where(np.isnan(residual), np.inf, residual), np.sqrt(weight[used])


def _ratio(error: Any, size: Any) -> float:
    """Divide an error by the size of the data. If χ = 0, any error at all is infinite."""
    if size:
        return float(error / size)
    return np.inf if error else 0.0


def _has_other_sign(fit: Any, samples: Samples, predicted: Complexes, weight: Floats) -> bool:
    """Say whether the data are in the other sign convention than a passive fit was given."""
    may_differ = getattr(fit, "convention", None) == "auto"
    if samples.is_signed:
        may_differ = getattr(fit, "convention_", None) == "physics"
    if not (may_differ and getattr(fit, "passive", False)):
        return False
    own, other = (
        error_2(samples.chi, x, sample_weight=weight) for x in (predicted, predicted.conj())
    )
    return other < own / 2


def _extrapolation(fit: Any, samples: Samples, weight: Floats) -> Iterator[Diagnosis]:
    """Warn if no scored row lies in the band of a fit."""
    if not (hasattr(fit, "_own_omega") and fit.model_.band and weight.any()):
        return
    omega = fit._own_omega(fit._with_unit(samples))[weight > 0]
    if not is_between(omega, *fit.model_.band).any():
        yield Diagnosis(
            "extrapolation",
            "Every scored row lies beyond the fitted band, so this score measures extrapolation. "
            "In a search, use cv=polefit_sk.model_selection.InterleavedKFold().",
        )


@dataclass(frozen=True, repr=False)
class _Scorer:
    """Stands in for `make_scorer`, which needs a y and cannot see the marks of cleaners."""

    error: Callable[..., float]

    def __call__(self, estimator: Any, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        steps, estimator = unwrap(estimator)
        for step in steps:
            X = step.transform(X)
        samples = read_samples(X, y, sample_weight)
        weight = samples.measured_weight
        if (band := getattr(estimator, "band", None)) is not None:
            # A solver's model is scored on its band, unless this fold has no row there.
            rows = np.flatnonzero(weight)
            needed = covering(samples.in_rad_per_s().omega[rows], band)
            if needed.any():
                weight[rows[~needed]] = 0.0
        predicted = simulated(estimator, X)
        emit(_extrapolation(estimator, samples, weight), FitWarning)
        if _has_other_sign(estimator, samples, predicted, weight):
            predicted = np.conj(predicted)
        return -self.error(samples.chi, predicted, sample_weight=weight)

    def __repr__(self) -> str:
        return self.error.__name__.replace("error", "scorer")

    def __reduce__(self) -> str:
        return repr(self)  # its public name

    def get_metadata_routing(self) -> MetadataRequest:
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=True)
        return request

    def _accept_sample_weight(self) -> bool:
        # scikit-learn calls this private hook when a search has several scorers and weights.
        return True


#: The negated `error_2`, for ``scoring=``.
scorer_2 = _Scorer(error_2)
#: The negated `error_inf`, for ``scoring=``.
scorer_inf = _Scorer(error_inf)
#: The negated `error_optical`, for ``scoring=``, with the default `loss_floor`.
scorer_optical = _Scorer(error_optical)
#: The negated `error_pointwise`, for ``scoring=``.
scorer_pointwise = _Scorer(error_pointwise)
