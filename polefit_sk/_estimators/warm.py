"""Warm starts: whether a neighbour's poles suit a spectrum, so that no search is needed."""

from typing import Any

import numpy as np
from sklearn.base import clone

from polefit_sk._estimators.diagnosis import is_scatter
from polefit_sk._fitting import Fit, Fitter, Rows

# The error may differ from the neighbour's by the first factor, or by the second if it is all
# scatter. A far lower error is suspect too: the neighbour was then a bad site.
_ALIKE, _ALIKE_IN_SCATTER = 1.25, 3.0
# A spectrum is of another kind when the neighbour's model is this far off, and far worse than it
# was at home.
_JUMP = 0.2
_MOSTLY = 0.6  # of the residual changes from row to row, in scatter
_EXACT = 1e-7


def warm_fit(fitter: Fitter, previous: Fit, rows: Rows) -> Fit | None:
    """Return the neighbour's model polished on these rows, or None if a search might do better."""
    with np.errstate(all="ignore"):  # an undamped pole may lie on a row
        before = rows.error(previous.chi(rows.omega), 2)
    if not before < _JUMP + _ALIKE_IN_SCATTER * previous.error:
        return None
    found = fitter.refit(previous)
    low, high = sorted((found.error, previous.error))
    if found.error < _EXACT or high < _ALIKE * low:
        return found
    return (
        found
        if high < _ALIKE_IN_SCATTER * low and is_scatter(rows, found.chi(rows.omega), _MOSTLY)
        else None
    )


def with_warm_start(estimator: Any) -> Any:
    """Return an unfitted copy that starts warm wherever it can, in a pipeline too."""
    estimator = clone(estimator)
    if "paper" in parameters_named(estimator, "method").values():
        return estimator
    return estimator.set_params(**dict.fromkeys(parameters_named(estimator, "warm_start"), True))


def parameters_named(estimator: Any, option: str) -> dict[str, Any]:
    """Return the parameters of this name, at any depth of a pipeline or search."""
    parameters = estimator.get_params().items()
    return {path: value for path, value in parameters if path.rpartition("__")[2] == option}
