"""Cross-validation that suits a spectrum."""

import warnings
from collections.abc import Iterator
from numbers import Integral
from typing import Any, Self

import numpy as np
import xarray as xr
from sklearn.model_selection import BaseCrossValidator, GridSearchCV, check_cv

from polefit_sk._model.unwrap import unwrap
from polefit_sk._spectrum.samples import MAX_ROWS, check_row_count, read_samples, split_spectrum
from polefit_sk._utils.checks import check_integer
from polefit_sk._utils.diagnoses import Diagnosis, emit, quiet
from polefit_sk._utils.typing import Indices
from polefit_sk.exceptions import FitWarning
from polefit_sk.metrics import scorer_2

__all__ = ["InterleavedKFold", "SpectrumSearchCV"]


class InterleavedKFold(BaseCrossValidator):
    """Deal the frequencies out to the folds in turn, whatever the order of the rows.

    Every fold then spans the band and scores interpolation. Plain ``KFold`` holds out whole
    bands of a sorted spectrum, and so scores extrapolation.

    Rows of one frequency share a fold. Rows of weight zero or without a measurement are dealt
    separately, so that the folds have equal shares of the usable rows.

    Parameters
    ----------
    n_splits : int, default=5
        Number of folds, at least 2.

    Examples
    --------
    >>> [test.tolist() for _, test in InterleavedKFold(2).split([3.0, 1.0, 2.0, 4.0])]
    [[0, 1], [2, 3]]
    """

    def __init__(self, n_splits: int = 5) -> None:
        self.n_splits = check_integer("n_splits", n_splits, 2, MAX_ROWS)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds; the arguments are ignored."""
        return self.n_splits

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Indices, Indices]]:
        """Yield the indices of the training and the test rows of each fold.

        Parameters
        ----------
        X, y
            A spectrum in any form that ``fit`` takes, or its frequencies alone.
        groups : None
            Ignored.
        """
        samples = read_samples(X, y)
        usable = samples.usable
        frequencies, rank = np.unique(samples.omega[usable], return_inverse=True)
        if frequencies.size < self.n_splits:
            raise ValueError(
                f"n_splits={self.n_splits} is more than the {frequencies.size} usable "
                "frequencies. Use fewer folds."
            )
        fold = np.empty(usable.size, dtype=int)
        fold[usable] = rank
        fold[~usable] = np.arange(np.count_nonzero(~usable))
        fold %= self.n_splits
        for index in range(self.n_splits):
            yield np.flatnonzero(fold != index), np.flatnonzero(fold == index)


class SpectrumSearchCV(GridSearchCV):
    """scikit-learn's ``GridSearchCV``, with the input and the defaults that suit a spectrum.

    Most candidates are poor on purpose, so only the winner's warnings are given. The parameters
    not listed here, and the fitted attributes, are those of ``GridSearchCV``.

    Parameters
    ----------
    scoring : scorer or dict of them, default=scorer_2
        From `polefit_sk.metrics`, since scikit-learn's own refuse complex values.
    cv : int, splitter or iterable of (train, test), optional
        None is 5, and an integer means `InterleavedKFold`.

    Examples
    --------
    >>> from polefit_sk import RationalSusceptibility, load_material
    >>> search = SpectrumSearchCV(RationalSusceptibility(), {"J_p": [1, 5]})
    >>> search.fit(load_material("main/Au/Johnson")).best_params_
    {'J_p': 5}
    """

    def __init__(
        self,
        estimator: Any,
        param_grid: Any,
        *,
        scoring: Any = scorer_2,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        error_score: float | str = np.nan,
        return_train_score: bool = False,
    ) -> None:
        super().__init__(
            **{name: x for name, x in locals().items() if name not in ("self", "__class__")}
        )

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Search and refit. X and y are in any form that an estimator's ``fit`` takes."""
        if isinstance(X, xr.Dataset):  # which scikit-learn cannot split
            X = split_spectrum(X)[1]
        _check_scoring(self.scoring)
        if getattr(unwrap(self.estimator)[1], "band", None) is None:  # a solver's band cuts rows
            check_row_count(len(split_spectrum(X)[0]))
        given: Any = self.get_params(deep=False)["cv"]
        self.cv = _splitter(given)
        try:
            # scikit-learn hands the filter on to its workers, which `quiet` does not reach.
            with quiet(), warnings.catch_warnings(action="ignore", category=FitWarning):
                super().fit(X, y, **params)
        finally:
            self.cv = given
        winner = unwrap(self)[1]
        warned = getattr(winner, "_warned", getattr(winner, "diagnoses_", ()))
        emit([*self._idle_j(), *warned], FitWarning)
        return self

    def _idle_j(self) -> Iterator[Diagnosis]:
        defaults, tried = self.estimator.get_params(), self.cv_results_["params"]
        for name in {name for cell in tried for name in cell if name.rpartition("__")[2] == "J"}:
            cells, stem = [defaults | cell for cell in tried], name.removesuffix("J")
            is_refined = all(cell.get(f"{stem}method") == "refined" for cell in cells)
            # A J below J_p does decide the number of pairs.
            is_cap = any((c.get(name) or np.inf) < (c.get(f"{stem}J_p") or 0) for c in cells)
            if is_refined and not is_cap and len({cell.get(name) for cell in cells}) > 1:
                yield Diagnosis(
                    "unused",
                    "J has no effect with the default method, except that it caps the pairs and "
                    "sets one starting point. Search over J_p alone, or use method='paper'.",
                )


def _check_scoring(scoring: Any) -> None:
    """Refuse the names of scikit-learn's scorers, which would score every candidate as NaN."""
    given: Any = scoring if isinstance(scoring, list | tuple | set) else [scoring]
    given = scoring.values() if isinstance(scoring, dict) else given
    if name := next((each for each in given if isinstance(each, str)), None):
        raise ValueError(
            f"scikit-learn's scorers, such as {name!r}, cannot take complex values. Import "
            "scorer_2, scorer_inf, scorer_optical or scorer_pointwise from polefit_sk.metrics, "
            "and pass that itself."
        )


def _splitter(cv: Any) -> Any:
    """Return the splitter for a `cv` parameter. A number of folds gives interleaved ones."""
    if cv is None or isinstance(cv, Integral):
        return InterleavedKFold(5 if cv is None else int(cv))
    return check_cv(cv)
