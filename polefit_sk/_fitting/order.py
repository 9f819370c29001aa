"""Choosing the number of sections."""

import math
from collections.abc import Sequence

from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.search.continuation import Search

# A pole is free to seek out the largest fluctuation, so it fits more noise than the linear
# parameter that the Bayesian information criterion allows for.
_PENALTY = 1.5
# Orders in a row that may bring nothing before the search stops.
_PATIENCE = 2


def information_criterion(
    squared_error: float, n_values: int, n_parameters: int, penalty: float = 1.0
) -> float:
    """Return the Bayesian information criterion, up to a constant of the data."""
    misfit = n_values * math.log(max(squared_error, 1e-300) / n_values)
    return misfit + penalty * n_parameters * math.log(n_values)


def fewest_sections(
    search: Search, rows: Rows, n_parameters: Sequence[int], n_values: int, tol: float
) -> Fit:
    """Return the smallest fit that meets `tol`, or else the largest that does not fit noise.

    `n_parameters` counts the real parameters of each order, and `n_values` the real data.
    """
    best, best_score, best_order = search.fit(1), math.inf, 1
    for order, count in enumerate(n_parameters, start=1):
        if order > 1 and count > n_values:
            break
        fit = search.fit(order)
        error = rows.error(fit.sections.chi(rows.omega), 2)
        # Per degree of freedom, or a few rows would always be interpolated.
        variance = error**2 * n_values / max(n_values - count, 1)
        score = information_criterion(variance, n_values, count, _PENALTY)
        if score < best_score:
            best, best_score, best_order = fit, score, order
        if best.error <= tol or order - best_order >= _PATIENCE:
            break
    return best
