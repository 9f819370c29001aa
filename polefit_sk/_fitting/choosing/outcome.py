"""What the engine answers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.checks.noise import highest_chi2
from polefit_sk._fitting.choosing.candidate import Candidate
from polefit_sk._fitting.choosing.judge import Judge
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._utils.typing import Complexes


class Step(NamedTuple):
    """One order that was tried: its error, its expected error, and the judge's figures."""

    error: float
    error_expected: float
    accuracy: dict[str, float]


class Outcome(NamedTuple):
    """A model, the weighted rows that it was fitted to, and how it was chosen.

    `fit` has the model's sections. The paper's procedure gives none, and has `hunted` pairs.
    `path` has the orders that were tried, from 1, if the order was chosen. The last two fields are
    those of `Candidate`.
    """

    poles: Complexes
    amplitudes: Complexes
    eps_inf: float
    error: float
    rows: Rows
    loss_floor: float
    judge: Judge
    fit: Fit | None = None
    hunted: int | None = None
    error_expected: float = np.nan
    path: tuple[Step, ...] = ()
    is_warm: bool = False
    needed_cell: float | None = None
    free_error: float | None = None

    @classmethod
    def of(cls, chosen: Candidate) -> "Outcome":
        judge, norm = chosen.task.judge, chosen.task.options.norm
        fit, path = _restated(chosen), list(chosen.drafts)
        if path:  # the finished model replaces the draft of its order
            order = max(fit.n_terms, 1)
            larger = path[order:] if chosen.needed_cell is None else []
            path = [*path[: order - 1], fit, *larger]
        steps = (Step(each.error, each.expected(norm), judge(each.chi).figures()) for each in path)
        return cls(
            *fit.partial_fractions(),
            fit.eps_inf,
            fit.error,
            chosen.rows,
            chosen.floor,
            judge,
            replace(fit, misses=None),
            error_expected=fit.expected(norm),
            path=tuple(steps),
            is_warm=chosen.is_warm,
            needed_cell=chosen.needed_cell,
            free_error=chosen.free_error,
        )

    @property
    def n_terms(self) -> int:
        return self.fit.n_terms if self.fit else (self.poles.size + 1) // 2

    @property
    def n_parameters(self) -> int:
        return self.fit.n_parameters if self.fit else 2 * self.poles.size

    @property
    def meets_error_bars(self) -> bool:
        """Whether the rows were weighted by their error bars, and the model lies within them."""
        if self.fit is None:
            return False
        return self.fit.reduced_chi2(self.rows) < highest_chi2(len(self.rows))


def _restated(candidate: Candidate) -> Fit:
    """Return a fit with its errors under the user's weights. Balanced ones understate them."""
    task, fit = candidate.task, candidate.fit
    if not task.options.chooses_floor:
        return fit
    rows, norm = task.rows(candidate.floor), task.options.norm
    predicted, error = fit.chi(rows.omega), candidate.stated_error
    if fit.misses is None:
        return replace(fit, error=error)
    sizes = rows.sizes(predicted - rows.chi)
    # Leaving a row out makes its residual grow by about the same factor under either weights.
    fitted, left_out = fit.misses
    growth = np.divide(left_out, fitted, out=np.ones_like(fitted), where=fitted > 0)
    scale = np.sqrt(np.mean(sizes**2)) if norm == 2 else sizes.max()
    misses = np.stack([sizes, growth * sizes]) * error / (scale or 1.0)
    return replace(fit, error=error, misses=misses)
