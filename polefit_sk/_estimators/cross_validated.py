"""The search over J and J_p, with the defaults that suit a spectrum."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import KW_ONLY, dataclass, fields
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr
from sklearn.base import clone
from sklearn.metrics import check_scoring
from sklearn.utils.parallel import Parallel, delayed

from polefit_sk import metrics
from polefit_sk._conventions.signs import switch_convention
from polefit_sk._estimators.base import PoleEstimator, table_of
from polefit_sk._estimators.error_bars import ErrorBarsMixin
from polefit_sk._estimators.rational import RationalSusceptibility, fit_each_order
from polefit_sk._fitting import ROUND_OFF, Options, default_hunt, one_blas_thread, weighted_rows
from polefit_sk._spectrum.samples import Samples, read_samples
from polefit_sk._utils.checks import check_integer
from polefit_sk._utils.diagnoses import emit, quiet
from polefit_sk._utils.options import (
    MAX_CHOSEN_PAIRS,
    MAX_PAIRS,
    ONLY_INIT,
    FitOptions,
    check_options,
    chooses_floor,
    norm_of,
)
from polefit_sk._utils.public import public
from polefit_sk._utils.typing import Complexes, Floats, Indices
from polefit_sk.exceptions import FitWarning
from polefit_sk.model_selection import _check_scoring, _splitter

_DEFAULT_PAPER_J = range(1, 13)


@public
@dataclass(**ONLY_INIT)
class RationalSusceptibilityCV(FitOptions, ErrorBarsMixin, PoleEstimator):
    """Choose `J` and `J_p` by cross-validation, and fit the choice to all the rows.

    It takes the fewest pairs whose mean score is within one standard error of the best.
    The parameters not listed here go to `RationalSusceptibility`, whose fitted attributes it
    also has.

    Parameters
    ----------
    J : int or sequence of int, optional
        Values to try. None: 1 to 12 for the paper's method, and a single value for the refined
        one, where `J` only sets one of the starting points.
    J_p : int or sequence of int, optional
        Values to try. None: 1 to 8.
    cv : int, splitter, iterable of (train, test) or None, default=5
        None is 5, and an integer means `~polefit_sk.model_selection.InterleavedKFold`.
    scoring : scorer, optional
        None: the scorer of `norm` with uniform weights, the pointwise one with relative weights,
        and otherwise the error that the fit minimises.
    n_jobs : int, optional
        Number of parallel fits, as in joblib.

    Attributes
    ----------
    cv_results_ : xarray.Dataset
        ``test_score`` over ``J``, ``J_p`` and ``split``; ``mean_test_score`` and its
        ``standard_error`` over ``J`` and ``J_p``.
    best_params_ : dict
        The chosen ``J`` and ``J_p``.
    best_score_ : float
        Their mean score.
    best_estimator_ : RationalSusceptibility
        Their fit to all the rows.

    Examples
    --------
    >>> omega = np.linspace(1, 5, 60)
    >>> noise = 1 + 0.01 * np.random.default_rng(0).standard_normal(60)
    >>> chi = 18 / (9 - omega**2 + 0.4j * omega) * noise
    >>> RationalSusceptibilityCV(J_p=[1, 2, 3]).fit(omega, chi).J_p_
    1
    """

    J: int | Iterable[int] | None = None
    J_p: int | Iterable[int] | None = None
    _: KW_ONLY
    method: str = "refined"
    lossless: bool | str = "auto"
    relative_degree: int = 0
    cv: Any = 5
    scoring: Any = None
    n_jobs: int | None = None

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Search and refit; the arguments are those of `RationalSusceptibility.fit`."""
        kept = _grid("J_p", range(1, MAX_CHOSEN_PAIRS + 1) if self.J_p is None else self.J_p)
        if self.J is not None:
            hunted = _grid("J", self.J)
        elif self.method == "paper":
            hunted = list(_DEFAULT_PAPER_J)
        else:
            hunted = [min(default_hunt(kept[-1]), MAX_PAIRS)]
        shared = [field.name for field in fields(FitOptions)]
        names = (*shared, "method", "lossless", "relative_degree")
        template = RationalSusceptibility(**{name: getattr(self, name) for name in names})

        samples = read_samples(X, y, sample_weight)
        used = samples.for_fitting()  # so that bad data are refused once, and not in every fold
        omega = samples.labelled_omega()
        check_options(template)
        _check_scoring(self.scoring)
        folds = list(_splitter(self.cv).split(omega, samples.chi))
        if self.scoring is None:
            scorer = _default_scorer(_with_one_floor(template, kept[-1], samples), samples)
        else:
            scorer = partial(_score_with, check_scoring(self, self.scoring), samples)
        scores = Parallel(n_jobs=self.n_jobs)(
            delayed(_score_fold)(clone(template).set_params(J=J), kept, samples, fold, scorer)
            for J in hunted
            for fold in folds
        )
        by_cell = np.reshape(scores, (len(hunted), len(folds), len(kept))).transpose(0, 2, 1)
        self.cv_results_ = _summarise(by_cell, {"J": hunted, "J_p": kept})
        self.best_params_ = _simplest_near_best(self.cv_results_)
        self.best_score_ = float(self.cv_results_["mean_test_score"].sel(self.best_params_))

        # Only this last fit may start warm. The previous model may have seen a fold's test rows.
        previous: Any = template
        if self.warm_start:
            previous = getattr(self, "best_estimator_", template)
        best = copy(previous).set_params(**template.get_params() | self.best_params_)
        with quiet():
            best.fit(omega, samples.chi)
        self.best_estimator_ = best
        self.__dict__.update({name: x for name, x in vars(best).items() if name.endswith("_")})
        self._store(best.model_, used, best.convention_, best.n_parameters_, best.loss_floor_)
        self._evidence = best._evidence
        emit(best.diagnoses_, FitWarning)
        return self


_FoldScorer = Callable[[RationalSusceptibility, Indices], float]


def _with_one_floor(
    template: RationalSusceptibility, most: int, samples: Samples
) -> RationalSusceptibility:
    """Fix the loss floor by a first fit, since errors under different floors are not comparable."""
    if not chooses_floor(template):
        return template
    with quiet():
        pilot = clone(template).set_params(max_J_p=most).fit(samples.labelled_omega(), samples.chi)
    return clone(template).set_params(loss_floor=pilot.loss_floor_)


def _default_scorer(options: FitOptions, samples: Samples) -> _FoldScorer:
    if options.weighting not in ("uniform", "relative"):
        return partial(_score_weighted, options, samples)
    if options.weighting == "relative":
        return partial(_score_with, metrics.scorer_pointwise, samples)
    scorer = metrics.scorer_2 if options.norm == 2 else metrics.scorer_inf
    return partial(_score_with, scorer, samples)


def _score_fold(
    template: RationalSusceptibility,
    orders: list[int],
    samples: Samples,
    fold: tuple[Indices, Indices],
    scorer: _FoldScorer,
) -> list[float]:
    train, test = fold
    template = _with_one_floor(template, orders[-1], samples.take(train))
    with quiet(), one_blas_thread():  # the small candidates are poor on purpose
        return [scorer(fit, test) for fit in fit_each_order(template, samples.take(train), orders)]


def _score_with(scorer: Any, samples: Samples, fit: RationalSusceptibility, test: Indices) -> float:
    held_out = samples.take(test)
    return float(scorer(fit, held_out.labelled_omega(), held_out.chi))


def _score_weighted(
    options: FitOptions, samples: Samples, fit: RationalSusceptibility, test: Indices
) -> float:
    return -held_out_error(samples, test, fit.predict(samples.omega[test]), options)


def held_out_error(
    samples: Samples, test: Indices, predicted: Complexes, options: FitOptions
) -> float:
    """Return the error that a fit minimises, on some rows, with the weights of all the rows."""
    usable = np.flatnonzero(samples.usable)
    usable = usable[np.argsort(samples.omega[usable], kind="stable")]
    convention = samples.convention(options.convention)
    all_rows = weighted_rows(table_of(samples.take(usable), convention), Options.of(options))

    # The place of each sample among the weighted rows, or −1 if it is not among them.
    place = np.full(samples.omega.size, -1)
    place[usable] = np.arange(usable.size)
    is_scored = place[test] >= 0
    rows = all_rows.take(place[test][is_scored])
    return rows.error(switch_convention(predicted[is_scored], convention), norm_of(options))


def scores_over_grid(
    results: Mapping[str, Any], n_splits: int, metric: str = "score"
) -> xr.Dataset:
    """Arrange the ``cv_results_`` of a scikit-learn search over J and J_p as a Dataset."""
    cells = [
        {name.rpartition("__")[2]: value for name, value in candidate.items()}
        for candidate in results["params"]
    ]
    if any(cell.keys() - {"J", "J_p"} or None in cell.values() for cell in cells):
        raise ValueError("The search must vary J and J_p over integers, and nothing else.")
    cells = [{"J": 0, "J_p": 0} | cell for cell in cells]  # 0 stands for one that is not varied
    axes = {name: sorted({cell[name] for cell in cells}) for name in ("J", "J_p")}
    scores = np.full((len(axes["J"]), len(axes["J_p"]), n_splits), np.nan)
    rows, columns = (np.searchsorted(axes[name], [cell[name] for cell in cells]) for name in axes)
    for split in range(n_splits):
        scores[rows, columns, split] = results[f"split{split}_test_{metric}"]
    return _summarise(scores, axes)


def _summarise(scores: Floats, axes: Mapping[str, list[int]]) -> xr.Dataset:
    n_splits = scores.shape[2]
    with np.errstate(invalid="ignore"):  # a pole on a held-out row scores −∞
        spread = scores.std(axis=2) / np.sqrt(max(n_splits - 1, 1))
    variables = {
        "test_score": (("J", "J_p", "split"), scores),
        "mean_test_score": (("J", "J_p"), scores.mean(axis=2)),
        "standard_error": (("J", "J_p"), spread),
    }
    return xr.Dataset(variables, axes)


def _grid(name: str, values: Any) -> list[int]:
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed:
        raise ValueError(f"{name} is empty. Give at least one value to try.")
    return sorted({check_integer(name, value, 1, MAX_PAIRS) for value in listed})


def _simplest_near_best(results: xr.Dataset) -> dict[str, int]:
    """Return the cell with the fewest pairs among those within one standard error of the best."""
    mean = np.nan_to_num(results["mean_test_score"].values, nan=-np.inf)
    best = np.unravel_index(mean.argmax(), mean.shape)
    margin = np.nan_to_num(results["standard_error"].values[best]) + ROUND_OFF
    hunted, kept = np.meshgrid(results["J"], results["J_p"], indexing="ij")
    near = mean >= mean[best] - margin
    pairs = np.minimum(hunted, kept)
    cells = zip(pairs[near], -mean[near], hunted[near], kept[near], strict=True)
    *_, J, J_p = min(cells)
    return {"J": int(J), "J_p": int(J_p)}
