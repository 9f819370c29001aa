"""The rule for the size of a model: a term is added only if it lowers the leave-one-out error.

Let mᵢ and Mᵢ be the residuals of a smaller and of a larger model on row i, when that row is left
out of the fit (`local.leverage`). If the larger model has p more parameters, its gain on the row is

    gᵢ = mᵢ − (1 + price)ᵖ Mᵢ.

The larger model is better if the mean gain exceeds its standard error. The standard error comes
from the gᵢ themselves, so nothing is assumed about how the noise varies. The residuals are not
squared, because the few noisiest rows would then decide.

One row may carry a sharp feature that no other row can predict. That is not noise, so the row on
which the larger model depends most is left out of the mean.

The error of ε says little about the dispersion of a transparent material, because n varies so
little over a band. For such a material the judge's goals for the contrast and the group index must
be met too, and a term is also added if it halves the miss of those.

No passive medium may equal the target of a model that is matched to a grid, and terms spent on the
difference would not show in a simulation. There the judge must also find each term worth its cost.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.choosing.judge import Judge
from polefit_sk._fitting.choosing.verdict import GOOD_COST, term_cost
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import ROUND_OFF

# Every term slows the user's simulation, so each parameter must lower the error by this fraction.
_PRICE = 0.02
# The search stops after this many orders without a gain. An absorption edge needs two more terms.
_PATIENCE = 2


def is_better(larger: Fit, smaller: Fit) -> bool:
    """Say whether the larger model has the lower leave-one-out error."""
    assert larger.misses is not None
    assert smaller.misses is not None
    fitted, left_out = larger.misses
    price = (1 + _PRICE) ** (larger.n_parameters - smaller.n_parameters)
    gain = smaller.misses[1] - price * left_out - ROUND_OFF
    gain = np.delete(gain, np.argmax(left_out - fitted))  # the most influential row
    return bool(gain.size and gain.mean() > gain.std() / np.sqrt(gain.size))


def is_determined(fit: Fit) -> bool:
    """Say whether the rows hold at least as many values as the model has parameters."""
    assert fit.misses is not None
    values_per_row = 1 if fit.layout.kinds[0].is_undamped else 2
    return np.count_nonzero(fit.layout.free) <= values_per_row * fit.misses.shape[1]


class Goal(NamedTuple):
    """The error below which no further term is tried.

    A goal without a judge is the user's `tol`. The order then rises until that is met.
    """

    error: float
    judge: Judge | None

    def is_met(self, fit: Fit) -> bool:
        if self._excess(fit) > 1:
            return False
        if self.judge and self.judge.grid and self.judge(fit.chi).cost() < GOOD_COST:
            return True
        return fit.error <= self.error

    def prefers(self, larger: Fit, smaller: Fit) -> bool:
        """Say whether the larger model is better, by its error or by the judge's figures."""
        if self.judge and self.judge.grid:
            costs = [self.judge(f.chi).cost() + term_cost(f.n_terms) for f in (larger, smaller)]
            if costs[0] > costs[1]:
                return False
        if is_better(larger, smaller):
            return True
        before = self._excess(smaller)
        if before == 1 or larger.error > max(smaller.error, self.error):
            return False
        return self._excess(larger) <= max(before / 2, 1)

    def _excess(self, fit: Fit) -> float:
        return self.judge.excess(fit.chi) if self.judge else 1.0


def best_of(fits: Sequence[Fit], goal: Goal) -> int:
    """Return the place of the smallest fit that meets the goal, or else of the best."""
    by_size = sorted(range(len(fits)), key=lambda at: (fits[at].n_parameters, fits[at].error))
    best = by_size[0]
    for place in by_size:
        if goal.is_met(fits[place]):
            return place
        if goal.prefers(fits[place], fits[best]):
            best = place
    return best


def rising_orders(fit_order: Callable[[int], Fit], most: int, goal: Goal) -> tuple[list[Fit], int]:
    """Return the fits of the orders 1, 2, … that were worth trying, and the order to take.

    The order rises until the goal is met, or until further terms stop helping. The last order that
    helped is taken, unless a higher one meets the user's `tol`.
    """
    is_binding = goal.judge is None
    path, best = [fit_order(1)], 1
    for order in range(2, most + 1):
        last = path[-1]
        is_in_reach = is_binding and last.error < 2 * goal.error
        if goal.is_met(last) or (order > best + _PATIENCE and not is_in_reach):
            break
        fit = fit_order(order)
        if not is_determined(fit):
            break
        path.append(fit)
        if goal.prefers(fit, path[best - 1]):
            best = order
    if is_binding and goal.is_met(path[-1]):
        return path, len(path)
    return path, best
