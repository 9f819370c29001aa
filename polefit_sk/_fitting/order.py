"""The rule for the size of a model: a term is added only if it lowers the leave-one-out error.

Let mᵢ and Mᵢ be what a smaller and a larger model miss row i by when it is left out
(`local.leverage`), and let the larger have p more parameters. Its gain on that row is

    gᵢ = mᵢ − (1 + price)ᵖ Mᵢ,

and it is the better model if the mean gain is above its standard error. That comes
from the gᵢ themselves, so nothing is assumed of how the noise varies. The misses are not squared,
or the noisiest few rows would decide.

One row may carry a sharp feature that no other row can predict. That is no noise, so the row that
the larger model leans on most has no say.

The error of ε says little about a transparent material's dispersion, since n varies so little over
a band. There the judge's group index must be met too, and a term that halves its miss is added.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.judge import Judge
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import ROUND_OFF
from polefit_sk._utils.typing import Indices

# Every term slows the user's simulation, so each parameter must lower the error by this fraction.
_PRICE = 0.02
# Orders in a row that may bring nothing before the search stops: an edge takes two terms at once.
_PATIENCE = 2


def pays(
    larger: Fit, smaller: Fit, without: Indices | tuple[()] = (), surcharge: float = 0.0
) -> bool:
    """Say whether a model is better than one with no more parameters, some rows aside."""
    assert larger.misses is not None
    assert smaller.misses is not None
    fitted, left_out = larger.misses
    price = (1 + surcharge) * (1 + _PRICE) ** (larger.n_parameters - smaller.n_parameters)
    gain = smaller.misses[1] - price * left_out - ROUND_OFF
    gain = np.delete(gain, [np.argmax(left_out - fitted), *without])
    return bool(gain.size and gain.mean() > gain.std() / np.sqrt(gain.size))


class Goal(NamedTuple):
    """The error below which no further term is tried.

    A goal without a judge is the user's `tol`: it alone decides, and it is met if it can be.
    """

    error: float
    judge: Judge | None

    def is_met(self, fit: Fit) -> bool:
        return fit.error <= self.error and self._dispersion_excess(fit) == 1

    def prefers(self, larger: Fit, smaller: Fit) -> bool:
        """Say whether a model is better than one with no more parameters."""
        if pays(larger, smaller):
            return True
        before = self._dispersion_excess(smaller)
        if before == 1 or larger.error > max(smaller.error, self.error):
            return False
        return self._dispersion_excess(larger) <= max(before / 2, 1)

    def _dispersion_excess(self, fit: Fit) -> float:
        return self.judge.dispersion_excess(fit.chi) if self.judge else 1.0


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

    The orders rise until the goal is met, or they have stopped paying. The last that paid is
    taken, unless the user's `tol` was met.
    """
    is_binding = goal.judge is None
    path, best = [fit_order(1)], 1
    for order in range(2, most + 1):
        last = path[-1]
        is_in_reach = is_binding and last.error < 2 * goal.error
        if goal.is_met(last) or (order - best > _PATIENCE and not is_in_reach):
            break
        fit = fit_order(order)
        assert fit.misses is not None
        n_values = fit.misses.shape[1] * (1 if fit.layout.kinds[0].is_undamped else 2)
        if np.count_nonzero(fit.layout.free) > n_values:
            break
        path.append(fit)
        if goal.prefers(fit, path[best - 1]):
            best = order
    if is_binding and goal.is_met(path[-1]):
        return path, len(path)
    return path, best
