"""What all the estimators share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from polefit_sk import metrics
from polefit_sk._conventions import signs
from polefit_sk._conventions.labels import check_label
from polefit_sk._conventions.units import parse_unit
from polefit_sk._estimators.diagnosis import Shortfall, diagnose, transparent_k_error
from polefit_sk._estimators.error_bars import ErrorBarsMixin, Evidence, curve_std
from polefit_sk._estimators.warm import warm_fit
from polefit_sk._fitting import Fit, Fitter, Rows, one_blas_thread, weighted_rows
from polefit_sk._model import PoleResidueModel
from polefit_sk._spectrum.samples import Samples, read_samples, split_spectrum
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.options import LOSS_FLOOR, ONLY_INIT, FitOptions, check_options
from polefit_sk._utils.typing import Complexes, Floats
from polefit_sk.exceptions import FitWarning


def describe_spectrum_input(tags: Tags) -> Tags:
    """Set the tags of an estimator whose X is one column of frequencies."""
    tags.input_tags.one_d_array = True
    tags.input_tags.positive_only = True
    return tags


class PoleEstimator(RegressorMixin, BaseEstimator):
    """An estimator whose fitted state is a `PoleResidueModel`."""

    loss_floor: float = LOSS_FLOOR

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Return χ in the sign convention that `fit` was given.

        Parameters
        ----------
        X : array-like of shape (n,) or (n, 1), DataArray or Dataset
            Frequencies. Bare numbers are in the unit of the fit; a DataArray's ``units``
            attribute is honoured.
        return_std : bool, default=False
            Whether to return standard errors too. They come from the scatter of the data, or
            with ``weighting="std"`` from their error bars.

        Returns
        -------
        chi : ndarray of complex, shape (n,)
            One value for every row, marked or not.
        std : ndarray of complex, shape (n,)
            With `return_std`: the standard errors of the real and of the imaginary part.
        """
        check_is_fitted(self)
        check_label(split_spectrum(X)[0], self.model_.unit)
        omega = self._own_omega(read_samples(X))
        chi = self.model_.chi(omega, convention=self.convention_)
        return (chi, curve_std(self, omega)) if return_std else chi

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the negated `~polefit_sk.metrics.error_2`, so that greater is better.

        The arguments are those of `fit`. Rows of weight zero and rows with no measurement are
        skipped.
        """
        return metrics.scorer_2(self, X, y, sample_weight)

    def _store(
        self, model: PoleResidueModel, samples: Samples, convention: str, n_parameters: int
    ) -> Complexes:
        """Assign the shared fitted attributes, and return the model on the rows."""
        chi = signs.switch_convention(samples.chi, convention)
        self.model_, self.convention_, self.n_parameters_ = model, convention, n_parameters
        self.poles_, self.amplitudes_, self.eps_inf_ = model.poles, model.amplitudes, model.eps_inf
        predicted = model.chi(self._own_omega(samples))
        self.error_2_ = metrics.error_2(chi, predicted)
        self.error_inf_ = metrics.error_inf(chi, predicted)
        self.error_pointwise_ = metrics.error_pointwise(chi, predicted)
        self.error_optical_ = metrics.error_optical(chi, predicted, loss_floor=self.loss_floor)
        self.error_k_transparent_ = transparent_k_error(chi, predicted)
        self.n_features_in_ = 1
        return predicted

    def _own_omega(self, samples: Samples) -> Floats:
        if self.model_.unit is None or samples.unit is None:
            return samples.omega
        return samples.omega_in(parse_unit(self.model_.unit), "predict")

    def __sklearn_tags__(self) -> Tags:
        tags = describe_spectrum_input(super().__sklearn_tags__())
        tags.target_tags.required = False  # a Dataset holds its own χ
        return tags


@dataclass(**ONLY_INIT)
class FittedByEngine(FitOptions, ErrorBarsMixin, PoleEstimator):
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
        check_options(self)
        samples = self._read(X, y, sample_weight)
        with one_blas_thread():
            warm = self._fit_warm(samples)
            self._store_fit(samples, *(warm or self._fit_either_sign(samples)))
        self.warm_started_ = warm is not None
        emit(self.diagnoses_, FitWarning)
        return self

    def _read(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        return read_samples(X, y, sample_weight).for_fitting()

    def _store_fit(self, samples: Samples, convention: str, rows: Rows, found: Any) -> None:
        poles, amplitudes = found.partial_fractions()
        model = PoleResidueModel(
            poles,
            amplitudes,
            found.eps_inf,
            unit=samples.unit_name,
            band=(samples.omega[0], samples.omega[-1]),
            source=samples.source,
            citation=samples.citation,
        )
        predicted = self._store(model, samples, convention, found.n_parameters)
        self.error_minimised_ = found.error
        self._evidence = (
            Evidence(found, rows, self.weighting == "std") if isinstance(found, Fit) else None
        )
        self._store_own(found, samples)
        self.diagnoses_ = tuple(self._diagnose(found, rows, predicted))

    def _fit_rows(self, rows: Rows) -> Any:
        """Call one fitting function, and return its result."""
        raise NotImplementedError

    def _fitter(self, rows: Rows) -> tuple[Fitter, int | None]:
        """Return the engine for these rows, and the order to fit unless that is chosen."""
        raise NotImplementedError

    def _fit_warm(self, samples: Samples) -> tuple[str, Rows, Fit] | None:
        """Polish the last model, if that was asked for and it suits these data."""
        if not (self.warm_start and self._evidence) or self.model_.unit != samples.unit_name:
            return None
        is_free = self.convention == "auto" and not self.passive
        convention = (
            self.convention_ if is_free else signs.resolve_convention(samples.chi, self.convention)
        )
        rows, previous = rows_of(samples, convention, self), self._evidence.fit
        fitter, order = self._fitter(rows)
        found = warm_fit(fitter, previous, rows) if fitter.could_give(previous, order) else None
        return (
            None
            if found is None or not self._accepts(found, previous, rows)
            else (convention, rows, found)
        )

    def _accepts(self, found: Fit, previous: Fit, rows: Rows) -> bool:
        """Say whether a warm fit meets what only this family asks."""
        return True

    def _store_own(self, found: Any, samples: Samples) -> None:
        """Assign the fitted attributes that only this family has."""
        raise NotImplementedError

    def _shortfall(self, found: Any, rows: Rows) -> Shortfall:
        """Say above which error this family warns, and what would mend it."""
        raise NotImplementedError

    def _diagnose(self, found: Any, rows: Rows, predicted: Complexes) -> Iterable[Diagnosis]:
        return diagnose(self, rows, predicted, self._shortfall(found, rows))

    def _fit_either_sign(self, samples: Samples) -> tuple[str, Rows, Any]:
        def attempt(convention: str) -> tuple[str, Rows, Any]:
            rows = rows_of(samples, convention, self)
            return convention, rows, self._fit_rows(rows)

        lossy = attempt(signs.resolve_convention(samples.chi, self.convention))
        if self.passive or self.convention != "auto" or signs.is_lossless(samples.chi):
            return lossy
        # Where gain is allowed the sign of Im χ proves nothing, but only one reading is causal.
        other = attempt(next(name for name in signs.CONVENTIONS if name != lossy[0]))
        return other if other[2].error < lossy[2].error / 2 - 1e-9 else lossy


def rows_of(samples: Samples, convention: str, options: FitOptions) -> Rows:
    """Return samples that are ready for fitting as weighted rows, in the package's sign."""
    chi = signs.switch_convention(samples.chi, convention)
    return weighted_rows(samples.omega, chi, samples.weight, samples.std, options)


def wants_lossless(lossless: bool | str, chi: Complexes) -> bool:
    """Resolve the `lossless` parameter for these data."""
    return signs.is_lossless(chi) if lossless == "auto" else bool(lossless)
