"""Cross-validation that suits a spectrum."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from polefit_sk._spectrum.samples import MAX_ROWS, read_samples
from polefit_sk._utils.checks import check_integer
from polefit_sk._utils.typing import Indices

__all__ = ["InterleavedKFold"]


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
