"""What all the estimators share."""

import warnings
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from polefit_sk import _signs, metrics
from polefit_sk._checks import check_choice, check_integer, check_number
from polefit_sk._estimators.diagnosis import concerns, transparent_k_error
from polefit_sk._model import PoleResidueModel
from polefit_sk._samples import Samples, read_samples
from polefit_sk._typing import Complexes
from polefit_sk._units import parse_unit
from polefit_sk.exceptions import FitWarning
from polefit_sk.fitting._refined import Solution
from polefit_sk.fitting._rows import Rows
from polefit_sk.fitting._search import Options
from polefit_sk.fitting._threads import one_blas_thread

MAX_PAIRS = 50
MAX_RESTARTS = 10_000

# A generated __init__ only stores, as scikit-learn asks, and lets subclasses share parameters.
ONLY_INIT: dict[str, Any] = {"repr": False, "eq": False}


def describe_spectrum_input(tags: Tags) -> Tags:
    """Set the tags of an estimator whose X is one column of frequencies."""
    tags.input_tags.one_d_array = True
    tags.input_tags.positive_only = True
    return tags


class PoleEstimator(RegressorMixin, BaseEstimator):
    """An estimator whose fitted state is a `PoleResidueModel`."""

    def predict(self, X: Any) -> Complexes:
        """Return χ in the sign convention that `fit` was given.

        Parameters
        ----------
        X : array-like of shape (n,) or (n, 1), DataArray or Dataset
            Frequencies. Bare numbers are in the unit of the fit; a DataArray's ``units``
            attribute is honoured.

        Returns
        -------
        ndarray of complex, shape (n,)
            One value for every row, marked or not.
        """
        check_is_fitted(self)
        samples, unit = read_samples(X), self.model_.unit
        omega = samples.omega
        if unit is not None and samples.unit is not None:
            omega = samples.omega_in(parse_unit(unit), "predict")
        return self.model_.chi(omega, convention=self.convention_)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the negated `~polefit_sk.metrics.error_2`, so that greater is better.

        The arguments are those of `fit`. Rows of weight zero and rows with no measurement are
        skipped.
        """
        return metrics.scorer_2(self, X, y, sample_weight)

    def _store(
        self, model: PoleResidueModel, samples: Samples, convention: str, n_parameters: int
    ) -> None:
        chi = _signs.switch_convention(samples.chi, convention)
        self.model_, self.convention_, self.n_parameters_ = model, convention, n_parameters
        self.poles_, self.amplitudes_, self.eps_inf_ = model.poles, model.amplitudes, model.eps_inf
        predicted = _signs.switch_convention(self.predict(samples.labelled_omega()), convention)
        self.error_2_ = metrics.error_2(chi, predicted)
        self.error_inf_ = metrics.error_inf(chi, predicted)
        self.error_pointwise_ = metrics.error_pointwise(chi, predicted)
        self.error_k_transparent_ = transparent_k_error(chi, predicted)
        self.n_features_in_ = 1

    def __sklearn_tags__(self) -> Tags:
        tags = describe_spectrum_input(super().__sklearn_tags__())
        tags.target_tags.required = False  # a Dataset holds its own χ
        return tags


@dataclass(frozen=True)
class Outcome:
    """What one run of a fitting function gives."""

    poles: Complexes
    amplitudes: Complexes
    eps_inf: float
    error: float
    n_parameters: int
    attributes: dict[str, Any] = field(default_factory=dict)
    concern: str | None = None

    @classmethod
    def of(cls, solution: Solution, concern: str | None = None, **attributes: Any) -> Self:
        """Describe what the engine found, with the estimator's own fitted attributes."""
        poles, amplitudes = solution.partial_fractions()
        figures = solution.eps_inf, solution.error, solution.n_parameters
        return cls(poles, amplitudes, *figures, attributes, concern)


@dataclass(**ONLY_INIT, kw_only=True)
class FitOptions(PoleEstimator):
    """The parameters that every family takes; `RationalSusceptibility` documents them."""

    norm: int | str = 2
    weighting: str = "uniform"
    loss_weight: float = 1.0
    eps_inf: float | None = None
    passive: bool = True
    convention: str = "auto"
    max_pole_ratio: float = 10.0
    n_restarts: int = 0
    random_state: Any = 0


@dataclass(**ONLY_INIT)
class FittedByEngine(FitOptions):
    """An estimator that hands weighted rows to one fitting function."""

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit a spectrum.

        Parameters
        ----------
        X : array-like of shape (n,) or (n, 1), DataArray or Dataset
            Frequencies in any unit and order, or a whole spectrum: a Dataset, or a complex
            DataArray over ``omega``. Poles come back in the unit of X.
        y : array-like of shape (n,), optional
            χ = ε − 1, unless X holds it.
        sample_weight : array-like of shape (n,), optional
            Weights of the squared residuals, times any ``weight`` coordinate. Rows of weight
            zero are ignored whatever they hold.

        Returns
        -------
        self
        """
        options = self._engine_options()
        samples = read_samples(X, y, sample_weight).for_fitting()
        with one_blas_thread():
            convention, outcome = self._fit_either_sign(samples, options)
            model = PoleResidueModel(
                outcome.poles,
                outcome.amplitudes,
                outcome.eps_inf,
                unit=None if samples.unit is None else samples.unit.name,
                band=(samples.omega[0], samples.omega[-1]),
                source=samples.source,
                citation=samples.citation,
            )
            self._store(model, samples, convention, outcome.n_parameters)
        self.__dict__.update(outcome.attributes)
        chi = _signs.switch_convention(samples.chi, convention)
        for message in concerns(self, chi, outcome.error, outcome.concern):
            warnings.warn(message, FitWarning, stacklevel=2)
        return self

    def _fit_rows(self, rows: Rows, samples: Samples, options: Options) -> Outcome:
        raise NotImplementedError

    def _fit_either_sign(self, samples: Samples, options: Options) -> tuple[str, Outcome]:
        weight = samples.weight / samples.weight.max()
        if self.weighting == "relative":
            weight = weight / _signs.local_scale(samples.chi) ** 2
        weight = np.maximum(weight, np.finfo(float).tiny ** 0.25)  # products must not underflow

        def attempt(convention: str) -> tuple[str, Outcome]:
            chi = _signs.switch_convention(samples.chi, convention)
            rows = Rows(samples.omega, chi, weight, float(self.loss_weight))
            return convention, self._fit_rows(rows, samples, options)

        lossy = attempt(_signs.resolve_convention(samples.chi, self.convention))
        if self.passive or self.convention != "auto" or _signs.is_lossless(samples.chi):
            return lossy
        # Where gain is allowed the sign of Im χ proves nothing, but only one reading is causal.
        other = attempt(next(name for name in _signs.CONVENTIONS if name != lossy[0]))
        return other if other[1].error < lossy[1].error / 2 - 1e-9 else lossy

    def _engine_options(self) -> Options:
        check_choice("norm", self.norm, (2, "inf", np.inf))
        check_choice("weighting", self.weighting, ("uniform", "relative"))
        check_choice("passive", self.passive, (True, False))
        check_number("loss_weight", self.loss_weight, 0)
        eps_inf = None if self.eps_inf is None else check_number("eps_inf", self.eps_inf, 0)
        n_restarts = check_integer("n_restarts", self.n_restarts, 0, MAX_RESTARTS)
        return Options(
            norm=2 if self.norm == 2 else np.inf,
            eps_inf=eps_inf,
            passive=bool(self.passive),
            max_pole_ratio=_check_pole_ratio(self.max_pole_ratio),
            n_restarts=n_restarts,
            seed=check_random_state(self.random_state).randint(2**31) if n_restarts else 0,
        )


def _check_pole_ratio(value: Any) -> float:
    if not 1.2 <= check_number("max_pole_ratio", value, 0) <= 1e6:
        raise ValueError(f"max_pole_ratio must be from 1.2 to 1e6; got {value!r}.")
    return float(value)


def wants_lossless(lossless: Any, chi: Complexes) -> bool:
    """Resolve the `lossless` parameter for these data."""
    check_choice("lossless", lossless, ("auto", True, False))
    return _signs.is_lossless(chi) if lossless == "auto" else bool(lossless)
