"""Choosing the number of sections."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from polefit_sk._fitting.local.problem import basis
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.search.starts import usefulness

# A pole is free to seek out the largest fluctuation, so it fits more noise than the linear
# parameter that the Bayesian information criterion allows for.
_PENALTY = 1.5
# Orders in a row that may bring nothing before the search stops.
_PATIENCE = 2
# The wings of a narrow line must explain this many times the variance of one value.
_WINGS = 100


def information_criterion(
    squared_error: float, n_values: int, n_parameters: int, penalty: float = 1.0
) -> float:
    """Return the Bayesian information criterion, up to a constant of the data."""
    misfit = n_values * math.log(max(squared_error, 1e-300) / n_values)
    return misfit + penalty * n_parameters * math.log(n_values)


def fewest_sections(fit_order: Callable[[int], Fit], most: int, rows: Rows, tol: float) -> Fit:
    """Return the smallest fit that meets `tol`, or else the largest that does not fit noise."""
    best, best_score, best_order = fit_order(1), math.inf, 1
    n_values = len(rows) * (1 if best.layout.kinds[0].is_undamped else 2)
    for order in range(1, most + 1):
        fit = fit_order(order)
        count = sum(kind.n_parameters for kind in fit.layout.kinds) + fit.layout.fit_constant
        if order > 1 and count > n_values:
            break
        error = rows.error(fit.sections.chi(rows.omega), 2)
        # Per degree of freedom, or a few rows would always be interpolated.
        variance = error**2 * n_values / max(n_values - count, 1)
        score = information_criterion(variance, n_values, count, _PENALTY)
        if score < best_score:
            best, best_score, best_order = fit, score, order
        if best.error <= tol or order - best_order >= _PATIENCE:
            break
    return best


def rests_on_two_rows(fit: Fit, rows: Rows) -> bool:
    """Say whether some narrow line would not be missed without the two rows nearest to it.

    A real line has wings, and a stray row has none.
    """
    sections = fit.sections
    centres = np.sqrt(sections.w2)
    below, above = np.searchsorted(rows.omega, [centres - sections.gamma, centres + sections.gamma])
    in_reach = (centres + sections.gamma > rows.omega[0]) & (centres - sections.gamma < 1)
    for place in np.flatnonzero((above - below <= 2) & in_reach & (sections.gamma > 0)):
        weight = rows.weight.copy()
        weight[np.argsort(np.abs(rows.omega - centres[place]))[:2]] = 0.0
        others = replace(rows, weight=weight)
        design = others.as_real(basis(others, sections.gamma[None], sections.w2[None])[0][0])
        gain = usefulness(design @ design.T, design @ others.target)[place]
        variance = np.mean(others.sizes(sections.chi(rows.omega) - rows.chi) ** 2) / 2
        if gain < _WINGS * variance:
            return True
    return False
