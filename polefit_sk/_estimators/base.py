"""What all the estimators share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from polefit_sk import metrics
from polefit_sk._conventions import signs
from polefit_sk._conventions.labels import check_label, label_of
from polefit_sk._conventions.units import RAD_PER_S, parse_unit
from polefit_sk._estimators.error_bars import ErrorBarsMixin, Evidence, curve_std
from polefit_sk._estimators.pickling import PicklesDiagnoses, gather_report
from polefit_sk._fitting import (
    ROUND_OFF,
    Outcome,
    Table,
    Task,
    best_model,
    completed,
    from_state,
    one_blas_thread,
    to_state,
)
from polefit_sk._model import PoleResidueModel, with_report
from polefit_sk._model.report import Report
from polefit_sk._model.sampling import simulated_chi
from polefit_sk._spectrum.band import skipped
from polefit_sk._spectrum.samples import Samples, read_samples, split_spectrum
from polefit_sk._utils.arrays import complex_vector
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.options import LOSS_FLOOR, ONLY_INIT, FitOptions, check_options
from polefit_sk._utils.typing import Complexes, Floats
from polefit_sk.exceptions import FitWarning

_TRANSPARENT_K = 1e-6


def describe_spectrum_input(tags: Tags) -> Tags:
    """Set the tags of an estimator whose X is one column of frequencies."""
    tags.input_tags.one_d_array = True
    tags.input_tags.positive_only = True
    return tags


class PoleEstimator(PicklesDiagnoses, RegressorMixin, BaseEstimator):
    """An estimator whose fitted state is a `PoleResidueModel`."""

    _given_unit: str | None = None

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Return χ in the sign convention that `fit` was given.

        Parameters
        ----------
        X : array-like of shape (n,) or (n, 1), DataArray or Dataset
            Frequencies. Bare numbers are in the unit that `fit` was given; a DataArray's ``units``
            attribute is honoured. They may be complex, in the convention that `fit` was given.
        return_std : bool, default=False
            Whether to return standard errors too. They come from the scatter of the data, or
            with ``weighting="std"`` from their error bars.

        Returns
        -------
        chi : ndarray of complex, shape (n,)
            One value for every row, including rows of weight zero.
        std : ndarray of complex, shape (n,)
            With `return_std`: the standard errors of the real and of the imaginary part.
        """
        check_is_fitted(self)
        is_labelled = isinstance(X, xr.DataArray) and "omega" not in X.coords
        axis = X if is_labelled else split_spectrum(X)[0]
        if (points := complex_vector("omega", axis)).imag.any():
            if return_std:
                raise ValueError("Standard errors need real frequencies. Leave return_std= out.")
            unit = self.model_.unit and (label_of(axis) or self._given_unit)
            return self.model_.chi(points, unit=unit, convention=self.convention_)
        omega = self._omega_of(X)
        chi = self.model_.chi(omega, convention=self.convention_)
        if return_std:
            return chi, curve_std(self, omega)
        return chi

    def _simulated(self, X: Any) -> Complexes:
        """Return what `predict` does, or for a matched model what its grid makes of that."""
        chi = simulated_chi(self.model_, self._omega_of(X))
        return signs.switch_convention(chi, self.convention_)

    def _omega_of(self, X: Any) -> Floats:
        check_is_fitted(self)
        check_label(split_spectrum(X)[0], self.model_.unit)
        return self._own_omega(self._with_unit(read_samples(X)))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the negated `~polefit_sk.metrics.error_2`, so that greater is better.

        The arguments are those of `fit`. Rows of weight zero and rows with no measurement are
        skipped. A model that is matched to a grid is scored on what that grid makes of it.
        """
        return metrics.scorer_2(self, X, y, sample_weight)

    def _store(
        self,
        model: PoleResidueModel,
        samples: Samples,
        convention: str,
        n_parameters: int,
        loss_floor: float = LOSS_FLOOR,
    ) -> None:
        """Assign the shared fitted attributes."""
        chi = signs.switch_convention(samples.chi, convention)
        self.model_ = model
        self.poles_ = model.poles
        self.amplitudes_ = model.amplitudes
        self.eps_inf_ = model.eps_inf
        self.convention_ = convention
        self.n_parameters_ = n_parameters
        predicted = model.chi(self._own_omega(samples))
        self.error_2_ = metrics.error_2(chi, predicted)
        self.error_inf_ = metrics.error_inf(chi, predicted)
        self.error_pointwise_ = metrics.error_pointwise(chi, predicted)
        self.error_optical_ = metrics.error_optical(chi, predicted, loss_floor=loss_floor)
        self.error_k_transparent_ = _transparent_k_error(chi, predicted)
        self._given_unit = samples.given_unit.name if samples.given_unit else None
        self.loss_floor_ = loss_floor
        self.n_features_in_ = 1

    def _with_unit(self, samples: Samples) -> Samples:
        """Give bare numbers the unit that the fit's X had."""
        if samples.unit or self._given_unit in (None, self.model_.unit):
            return samples
        omega = parse_unit(self._given_unit).to_omega(samples.omega)
        return replace(samples, omega=omega, unit=RAD_PER_S)

    def _own_omega(self, samples: Samples) -> Floats:
        if self.model_.unit is None or samples.unit is None:
            return samples.omega
        return samples.omega_in(parse_unit(self.model_.unit), "predict")

    def __getstate__(self) -> dict[str, Any]:
        # The evidence is stored as plain values, so that a pickle names no private class.
        state = super().__getstate__()
        if evidence := state.get("_evidence"):
            state["_evidence"] = to_state(evidence.fit, evidence.rows)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if isinstance(state.get("_evidence"), dict):
            state["_evidence"] = Evidence(*from_state(state["_evidence"]))
        gather_report(state)
        super().__setstate__(state)

    def __sklearn_tags__(self) -> Tags:
        tags = describe_spectrum_input(super().__sklearn_tags__())
        tags.target_tags.required = False  # a Dataset holds its own χ
        return tags


@dataclass(**ONLY_INIT)
class FittedByEngine(FitOptions, ErrorBarsMixin, PoleEstimator):
    """An estimator that validates, hands a `Task` to the engine, and stores the outcome."""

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
            self._store_fit(samples, *self._fit_either_sign(samples))
        emit(self._warned, FitWarning)
        return self

    @property
    def _warned(self) -> list[Diagnosis]:
        """The diagnoses that `fit` warns of. The rest only say what the user's own choice costs."""
        return [each for each in self.diagnoses_ if each.cause not in self._chosen_causes]

    @property
    def _chosen_causes(self) -> tuple[str, ...]:
        """The causes that follow from uniform weights with a given order."""
        return ("loss", "uneven") if self.weighting == "uniform" else ()

    def _read(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        return read_samples(X, y, sample_weight).with_holes().for_fitting()

    def _task(self, table: Table) -> Task:
        """Say what the engine is to find."""
        raise NotImplementedError

    def _store_own(self, outcome: Outcome, samples: Samples) -> None:
        """Assign the fitted attributes that only this family has."""
        raise NotImplementedError

    @property
    def _size_option(self) -> str | None:
        """The parameter to raise for more terms, if there is one."""
        raise NotImplementedError

    def _table(self, samples: Samples, convention: str) -> Table:
        return table_of(samples.merged(), convention)

    def _fit_either_sign(self, samples: Samples) -> tuple[str, Table, Outcome]:
        """Return the sign convention of the data, their table, and its fit."""
        convention = samples.convention(self.convention)
        table = self._table(samples, convention)
        outcome = self._fit_table(table)
        is_settled = self.passive or self.convention != "auto" or outcome.is_warm
        if is_settled or signs.is_lossless(samples.chi):
            return convention, table, outcome

        # If gain is allowed, the sign of Im χ proves nothing. But only one reading is causal.
        other_convention = next(name for name in signs.CONVENTIONS if name != convention)
        other_table = self._table(samples, other_convention)
        other = self._fit_table(other_table)
        if other.error < outcome.error / 2 - ROUND_OFF:
            return other_convention, other_table, other
        return convention, table, outcome

    def _fit_table(self, table: Table) -> Outcome:
        # The previous model is a useful start only if the parameters have not changed.
        is_alike = getattr(self, "_fitted_with", None) == self._settings(table.unit)
        if self.warm_start and is_alike and self._evidence:
            return best_model(self._task(table), self._evidence.fit, self.loss_floor_)
        return best_model(self._task(table))

    def _settings(self, unit: str | None) -> dict[str, str]:
        """Return everything that decides a fit, apart from its data."""
        names = self.__dataclass_fields__.keys() - {"warm_start"}
        settings = {name: repr(value) for name, value in vars(self).items() if name in names}
        return settings | {"unit": str(unit)}

    def _store_fit(self, samples: Samples, convention: str, table: Table, outcome: Outcome) -> None:
        task = self._task(table)
        model = PoleResidueModel(
            outcome.poles,
            outcome.amplitudes,
            outcome.eps_inf,
            unit=samples.unit_name,
            band=(samples.omega[0], samples.omega[-1]),
            source=samples.source,
            citation=samples.citation,
            matched_grid=task.matched_grid,
        )
        self._store(model, samples, convention, outcome.n_parameters, outcome.loss_floor)
        self.error_minimised_ = outcome.error
        self.error_expected_ = outcome.error_expected
        self.warm_started_ = outcome.is_warm
        self._fitted_with = self._settings(samples.unit_name)
        self._evidence = Evidence(outcome.fit, outcome.rows) if outcome.fit else None
        self._store_own(outcome, samples)

        known = Report(
            samples.quantity,
            samples.origin,
            band=table.band,
            cell=task.cell,
            unit=model.unit,
            error_2=self.error_2_,
            error_optical=self.error_optical_,
            diagnoses=(
                *skipped(samples.holes, table.band, model.unit),
                *self._caveats(samples, table),
            ),
        )
        if samples.bridge is not None:  # the errors are stated against the rows as they were given
            task = self._task(self._table(replace(samples, bridge=None), convention))
            outcome = outcome._replace(judge=task.judge)
        report = completed(known, model, outcome, task, self._size_option)
        with_report(model, report)
        self.accuracy_, self.diagnoses_ = report.accuracy, report.diagnoses

    def _caveats(self, samples: Samples, table: Table) -> Iterator[Diagnosis]:
        """Yield the warnings about the rows and the options, which do not depend on the fit."""
        return iter(())


def _transparent_k_error(chi: Complexes, predicted: Complexes) -> float:
    """Return the largest error of k on the transparent rows; NaN if there are none."""
    k, predicted_k = signs.nk_from_chi(chi)[1], signs.nk_from_chi(predicted)[1]
    is_transparent = np.abs(k) <= _TRANSPARENT_K
    if not is_transparent.any():
        return np.nan
    return float(np.abs(predicted_k - k)[is_transparent].max())


def table_of(samples: Samples, convention: str) -> Table:
    """Convert checked and sorted samples into the engine's table."""
    chi = signs.switch_convention(samples.chi, convention)
    if samples.bridge is not None:
        chi = chi + samples.bridge
    is_assumed = bool(samples.assumed)
    return Table(
        samples.omega, chi, samples.weight, samples.std, is_assumed, unit=samples.unit_name
    )


def wants_lossless(lossless: bool | str, chi: Complexes) -> bool:
    """Resolve the `lossless` parameter for these data."""
    return signs.is_lossless(chi) if lossless == "auto" else bool(lossless)
