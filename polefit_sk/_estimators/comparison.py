"""Several estimators on one spectrum."""

import copyreg
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, replace
from operator import methodcaller
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from polefit_sk import metrics
from polefit_sk._conventions.units import RAD_PER_S, parse_band
from polefit_sk._estimators.base import describe_spectrum_input
from polefit_sk._estimators.baselines import CriticalPoints, Drude, DrudeLorentz, Lorentz
from polefit_sk._estimators.cross_validated import held_out_error
from polefit_sk._estimators.fixed import FixedModel, as_estimator
from polefit_sk._estimators.for_solver import SolverSusceptibility
from polefit_sk._estimators.nested import are_alike, parameters_named, with_warm_start
from polefit_sk._estimators.pickling import PicklesDiagnoses
from polefit_sk._estimators.rational import RationalSusceptibility
from polefit_sk._model.unwrap import final_estimator, simulated
from polefit_sk._spectrum.band import covering
from polefit_sk._spectrum.samples import Samples, read_samples
from polefit_sk._utils.checks import check_integer
from polefit_sk._utils.diagnoses import Diagnosis, emit, quiet
from polefit_sk._utils.options import (
    MAX_PAIRS,
    ONLY_INIT,
    FitOptions,
    check_options,
    lowest_floor,
)
from polefit_sk._utils.public import public
from polefit_sk._utils.text import aligned, html_table, one_line, reason
from polefit_sk._utils.typing import Complexes, Indices
from polefit_sk.exceptions import FitWarning
from polefit_sk.model_selection import _splitter

# For each variable of the results: its heading, and the factor and the format for printing it.
_COLUMNS = {
    "n_poles": ("poles", 1, ".0f"),
    "n_parameters": ("params", 1, ".0f"),
    "error_2": ("2-norm %", 100, ".3g"),
    "error_inf": ("inf-norm %", 100, ".4g"),
    "error_pointwise": ("pointwise %", 100, ".4g"),
    "error_optical": ("optical %", 100, ".4g"),
    "cv_error_2": ("CV 2 %", 100, ".3g"),
    "cv_error_inf": ("CV inf %", 100, ".4g"),
    "cv_error_optical": ("CV optical %", 100, ".4g"),
    "bic": ("BIC", 1, ".0f"),
}
_FAILED = dict.fromkeys(_COLUMNS, np.nan) | {"is_causal": False, "is_passive": False}


def usual_candidates(pairs: int = 3, **options: Any) -> dict[str, Any]:
    """Return every family with the same number of pairs, and a single Drude term."""
    check_integer("J_p", pairs, 1, MAX_PAIRS)
    return {
        "Drude": Drude(**options),
        "Lorentz": Lorentz(pairs, **options),
        "signed Lorentz": Lorentz(pairs, signed=True, **options),
        "Drude-Lorentz": DrudeLorentz(pairs - 1, **options),
        "critical points": CriticalPoints(max(pairs - 1, 1), drude=pairs > 1, **options),
        "rational": RationalSusceptibility(J_p=pairs, **options),
    }


@public
@dataclass(**ONLY_INIT)
class ModelComparison(PicklesDiagnoses, BaseEstimator):
    """Fit named estimators to one spectrum, and rank them by cross-validated error.

    All are measured on the same rows: those that have a value and a positive weight. Where a
    `SolverSusceptibility` names a band, all are fitted and measured on the rows of that band.

    Parameters
    ----------
    estimators : mapping or sequence of (str, estimator), optional
        Estimators of this package, pipelines or searches that end in one, or finished
        `PoleResidueModel` values. None: every family with three pairs.
    cv : int, splitter or None, default=5
        An integer means `~polefit_sk.model_selection.InterleavedKFold`. None skips
        cross-validation and ranks by the information criterion.
    n_jobs : int, optional
        Number of candidates fitted in parallel, as in joblib.
    weighting : str, optional
        The weighting of every candidate. None leaves each its own. If all have optical weights,
        the ranking is by ``cv_error_optical``, and otherwise by ``cv_error_2``.
    loss_floor : float or "auto", optional
        The loss floor of every candidate. The optical errors are taken at this floor if it is a
        number, and otherwise at the lowest ``loss_floor_`` of the candidates.
    warm_start : bool, default=False
        Start each candidate's fit to all the rows from its previous one. The fits of the folds
        always run a full search.

    Attributes
    ----------
    results_ : xarray.Dataset
        Over ``model``: ``error_2``, ``error_inf``, ``error_pointwise`` and ``error_optical`` of
        the fit; ``cv_error_2``, ``cv_error_inf`` and ``cv_error_optical`` of all held-out
        predictions together; ``n_poles``; ``n_parameters``;
        ``bic``, the Bayesian information criterion, lower being better;
        ``is_causal``; ``is_passive``; ``rank``, from 1; and ``status``, which is ``"ok"`` or
        why the candidate failed. Errors are fractions, and NaN after a failure.
    estimators_ : dict
        The fitted candidates by name.
    best_estimator_ : estimator
        The one of rank 1.
    diagnoses_ : tuple of (cause, message)
        One for each candidate that failed.

    Examples
    --------
    >>> from polefit_sk import load_material
    >>> candidates = {"Drude": Drude(), "rational": RationalSusceptibility(J_p=2)}
    >>> comparison = ModelComparison(candidates).fit(load_material("main/Au/Johnson"))
    >>> comparison.results_["rank"].values
    array([2, 1])
    """

    estimators: Mapping[str, Any] | Sequence[tuple[str, Any]] | None = None
    _: KW_ONLY
    cv: Any = 5
    n_jobs: int | None = None
    weighting: str | None = None
    loss_floor: float | str | None = None
    warm_start: bool = False

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit every candidate; the arguments are those of `RationalSusceptibility.fit`."""
        candidates = self._candidates()
        optical = FitOptions(weighting="optical")
        if self.loss_floor is not None:
            optical = replace(optical, loss_floor=self.loss_floor)
        check_options(optical)
        by_loss = _weightings(candidates) == {"optical"}
        samples = _within_band(read_samples(X, y, sample_weight), candidates)
        # Refuse bad data here, and not in every candidate. A pipeline may still mask missing rows.
        checked = samples.take(samples.finite) if samples.finite.any() else samples
        checked.for_fitting()
        folds = []
        if self.cv is not None:
            folds = list(_splitter(self.cv).split(samples.labelled_omega(), samples.chi))

        trials = Parallel(n_jobs=self.n_jobs)(
            delayed(_trial)(self._start(name, candidate), samples, folds)
            for name, candidate in candidates.items()
        )
        failures = [
            f"{name} {trial.status}"
            for name, trial in zip(candidates, trials, strict=True)
            if trial.status != "ok"
        ]
        fitted = [trial.estimator for trial in trials]
        if all(estimator is None for estimator in fitted):
            raise ValueError(f"Every candidate failed. {failures[0]}")
        if optical.loss_floor == "auto":
            floors = (final_estimator(fit).loss_floor_ for fit in fitted if fit is not None)
            optical = replace(optical, loss_floor=min(floors))
        records = [_record(trial, samples, folds, optical, by_loss) for trial in trials]
        self.diagnoses_ = tuple(Diagnosis("failed", failure) for failure in failures)
        emit(self.diagnoses_, FitWarning)

        variables = {name: ("model", [record[name] for record in records]) for name in records[0]}
        results = xr.Dataset(variables, {"model": list(candidates)})
        held_out = results["cv_error_optical" if by_loss else "cv_error_2"]
        order = np.lexsort((results["bic"], held_out))
        self.results_ = results.assign(rank=("model", np.argsort(order) + 1))
        self.estimators_ = {
            name: fit for name, fit in zip(candidates, fitted, strict=True) if fit is not None
        }
        self.best_estimator_ = fitted[order[0]]
        self.n_features_in_ = 1
        return self

    def table(self) -> str:
        """Return the results as text, best first, with errors in percent.

        Examples
        --------
        >>> comparison = ModelComparison({"Drude": Drude()}, cv=None).fit([1, 2], [-9 + 1j, -2])
        >>> comparison.table().split()[:3]
        ['model', 'rank', 'poles']
        """
        rows, notes = self._table()
        return "\n".join([aligned(rows), *notes])

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        """Show a notebook the results once there are any, in place of scikit-learn's diagram."""
        if not hasattr(self, "results_"):
            return dict(super()._repr_mimebundle_(**options))
        return {"text/plain": self.table(), "text/html": self._html()}

    @property
    def _repr_html_(self) -> Callable[[], str]:
        return self._html if hasattr(self, "results_") else super()._repr_html_

    def _html(self) -> str:
        rows, notes = self._table()
        return html_table("; ".join(["Models, the best first", *notes]), rows)

    def _table(self) -> tuple[list[list[str]], list[str]]:
        check_is_fitted(self)
        rows = [["model", "rank", *(heading for heading, _, _ in _COLUMNS.values()), "passive"]]
        notes = []
        for index in np.argsort(self.results_["rank"].values):
            result = self.results_.isel(model=index)
            name, status = one_line(result["model"].item()), result["status"].item()
            cells = [
                "-" if np.isnan(result[key]) else format(factor * float(result[key]), form)
                for key, (_, factor, form) in _COLUMNS.items()
            ]
            passive = "yes" if result["is_passive"] else "NO"
            if np.isnan(result["n_poles"]):  # the fit has failed
                passive = "-"
            rows.append([name, str(result["rank"].item()), *cells, passive])
            if status != "ok":
                notes.append(f"{name} {status}")
        return rows, notes

    _as_estimator = staticmethod(as_estimator)  # pickles call this

    def _candidates(self) -> dict[str, Any]:
        given = usual_candidates() if self.estimators is None else self.estimators
        try:
            named = dict(given)
        except (TypeError, ValueError):
            named = {}
        if not named or len(named) < len(given):
            raise ValueError(
                "estimators must give each candidate its own name, as in {'Drude': Drude()}."
            )
        return {str(name): self._configured(candidate) for name, candidate in named.items()}

    def _start(self, name: str, candidate: Any) -> Any:
        """Return the candidate, or for a warm start its last fit if it has not changed since."""
        if not self.warm_start:
            return candidate
        candidate = with_warm_start(candidate)
        last = getattr(self, "estimators_", {}).get(name)
        if last is not None and are_alike(last, candidate):
            return deepcopy(last)
        return candidate

    def _configured(self, candidate: Any) -> Any:
        estimator = clone(as_estimator(candidate))
        for option, value in (("weighting", self.weighting), ("loss_floor", self.loss_floor)):
            if value is not None:
                estimator.set_params(**dict.fromkeys(parameters_named(estimator, option), value))
        return estimator

    def __sklearn_tags__(self) -> Tags:
        return describe_spectrum_input(super().__sklearn_tags__())


def _reduce_fixed_model(fixed: FixedModel) -> tuple[Any, ...]:
    """Pickle by way of the class that made it, so that a pickle names no private class."""
    return methodcaller("_as_estimator", fixed.model), (ModelComparison,), fixed.__getstate__()


copyreg.pickle(FixedModel, _reduce_fixed_model)


def _weightings(candidates: dict[str, Any]) -> set[str]:
    by_candidate = (parameters_named(each, "weighting") for each in candidates.values())
    return {weighting for found in by_candidate for weighting in found.values()}


def _within_band(samples: Samples, candidates: dict[str, Any]) -> Samples:
    """Give weight 0 to the rows that the candidates' band does not need."""
    bands = {
        name: part.band
        for name, candidate in candidates.items()
        for part in (candidate, *candidate.get_params().values())
        if isinstance(part, SolverSusceptibility) and part.band is not None
    }
    if not bands or samples.unit is None:
        return samples
    (first_name, band), *others = bands.items()
    for name, other in others:
        if not np.allclose(parse_band(other), parse_band(band)):
            raise ValueError(
                f"{first_name} has the band {band!r} and {name} has {other!r}, so their errors "
                "do not compare. Give all the candidates the same band."
            )
    usable = samples.usable
    is_needed = usable.copy()
    is_needed[usable] = covering(samples.omega_in(RAD_PER_S, "A band")[usable], band)
    if not is_needed.any():  # each candidate will report that the band has no rows
        return samples
    return replace(samples, weight=np.where(is_needed, samples.weight, 0.0))


class _Trial(NamedTuple):
    """A candidate's fit, and its predictions of all the rows and of the held-out ones."""

    estimator: Any = None
    predicted: Complexes | None = None
    held_out: Complexes | None = None
    status: str = "ok"


def _trial(candidate: Any, samples: Samples, folds: list[tuple[Indices, Indices]]) -> _Trial:
    omega, chi = samples.labelled_omega(), samples.chi
    trial, stage = _Trial(), "failed"
    try:
        with quiet():  # the table shows what the warnings would say
            estimator = candidate.fit(omega, chi)
            final_estimator(estimator)  # refuses an estimator of another package
            trial = _Trial(estimator, simulated(estimator, omega))
            stage = "failed in cross-validation"
            held_out = [
                simulated(clone(candidate).fit(omega[train], chi[train]), omega[test])
                for train, test in folds
            ]
    except Exception as error:  # one failure must not stop the other candidates
        return trial._replace(status=f"{stage}: {reason(error)}")
    return trial._replace(held_out=np.concatenate(held_out)) if folds else trial


def _record(
    trial: _Trial,
    samples: Samples,
    folds: list[tuple[Indices, Indices]],
    optical: FitOptions,
    by_loss: bool,
) -> dict[str, Any]:
    """Return one candidate's row of the results."""
    record = {**_FAILED, "status": trial.status}
    if trial.predicted is not None:
        record |= _training_record(trial.estimator, samples, trial.predicted, optical, by_loss)
    if trial.held_out is not None:
        rows = np.concatenate([test for _, test in folds])
        chi, weight = samples.chi[rows], samples.measured_weight[rows]
        record["cv_error_2"] = metrics.error_2(chi, trial.held_out, sample_weight=weight)
        record["cv_error_inf"] = metrics.error_inf(chi, trial.held_out, sample_weight=weight)
        record["cv_error_optical"] = held_out_error(samples, rows, trial.held_out, optical)
    return record


def _training_record(
    estimator: Any, samples: Samples, predicted: Complexes, optical: FitOptions, by_loss: bool
) -> dict[str, Any]:
    final = final_estimator(estimator)
    chi, weight = samples.chi, samples.measured_weight
    errors = (metrics.error_2, metrics.error_inf, metrics.error_pointwise)
    record = {each.__name__: each(chi, predicted, sample_weight=weight) for each in errors}
    record["error_optical"] = metrics.error_optical(
        chi, predicted, sample_weight=weight, loss_floor=lowest_floor(optical)
    )
    error = record["error_2"]
    if by_loss:
        error = held_out_error(samples, np.arange(chi.size), predicted, optical)
    n_values = 2 * int(np.count_nonzero(weight))
    misfit = n_values * np.log(max(error**2, 1e-300) / n_values)
    return record | {
        "n_poles": final.poles_.size,
        "n_parameters": final.n_parameters_,
        "bic": misfit + final.n_parameters_ * np.log(n_values),
        "is_causal": final.model_.is_causal,
        "is_passive": final.model_.is_passive,
    }
