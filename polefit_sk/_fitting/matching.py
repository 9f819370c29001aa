"""The model that behaves most like the data on one Yee grid.

The search aims at the medium that makes the grid carry the true wavenumber, and the judge measures
what the grid makes of each model (`_model.yee`). That medium need not be passive: on a coarse grid
its index falls with frequency. The fit then takes what its terms can reach.

The grid has a dispersion of its own, which may be all that a transparent material needs. So the
smallest model that is tried is a constant.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from polefit_sk._conventions.units import MICROMETRE, length_text
from polefit_sk._fitting.contest import Contest
from polefit_sk._fitting.judge import Judge
from polefit_sk._fitting.policy import Candidate, Policy, best_model
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.sections import CONSTANT
from polefit_sk._fitting.task import Outcome, Task
from polefit_sk._fitting.weights import Table
from polefit_sk._model.yee import YeeGrid

# With fewer cells to the wavelength in the material, a surface reflects too wrongly to be of use.
_FEWEST_CELLS = 4
# Limits on the poles, as multiples of the top frequency.
_POLE_RATIOS = (1.5, 2.0, 3.0)


def matched_model(table: Table, task: Task, grid: YeeGrid) -> Outcome:
    """Return the best model of a table for a grid. It is no worse there than the plain model."""
    _check_resolved(table, grid)
    judge = Judge(table, task.options.passive, grid)
    target = replace(table, chi=grid.medium_for(table.omega, table.chi))
    matching = _Matching(target, task, judge)

    def cost(outcome: Outcome, per_term: int = 1) -> float:
        assert isinstance(outcome.fit, Fit)
        return judge(outcome.fit.chi).cost(per_term * outcome.fit.n_terms)

    # Either search may find no model that is stable on the cell, while the other finds one.
    plain = None
    with suppress(ValueError):
        plain = best_model(table, task)
    try:
        outcomes = [matching.cold()]
    except ValueError:
        if plain is None:
            raise
        outcomes = [matching.moved(plain)]
    if task.chooses_order and task.tol is None:
        outcomes.insert(0, Policy(target, replace(task, families=((CONSTANT,),)), judge).cold())
    best = min(outcomes, key=cost)
    if plain and cost(plain, per_term=0) < cost(best, per_term=0):
        return min(matching.moved(plain), plain, key=cost)
    return best


class _Matching(Policy):
    """The choices for a table that holds the target of a grid."""

    def moved(self, plain: Outcome) -> Outcome:
        """Return the plain model refitted to the target, or as it is if that is not stable."""
        assert isinstance(plain.fit, Fit)
        start = Candidate(plain.fit, self._rows(plain.loss_floor), plain.loss_floor)
        moved = list(self._on_cell(start, (*_POLE_RATIOS, self.task.options.max_pole_ratio)))
        return self._outcome(self._best_of(moved), path=[]) if moved else plain

    def _ends_the_search(self, candidate: Candidate) -> bool:
        """A higher floor may be as good with fewer terms, since the target is not quite causal."""
        return candidate.fit.n_terms <= 1 and self._is_good(candidate)

    def _may_gain_from_a_higher_floor(self, candidate: Candidate) -> bool:
        return True

    def _best_of(self, candidates: Collection[Candidate]) -> Candidate:
        """Return the good candidate with the fewest terms, or else that of the least cost."""
        good = filter(self._is_good, candidates)
        smallest = min(good, key=lambda each: each.fit.n_terms, default=None)
        return smallest or super()._best_of(candidates)

    def _finished(self, contest: Contest, floor: float) -> Candidate:
        """Of two models that will do, take that with the nearer poles.

        Meep smooths only ε∞ at a surface, and nearer poles leave more of ε to that.
        """
        best, task = super()._finished(contest, floor), self.task
        assert task.solver is not None
        if not task.solver.smooths_surfaces or task.tol is not None:
            return best
        for trial in self._on_cell(best, _POLE_RATIOS):
            if self._is_good(trial) or self._cost(trial) <= self._cost(best):
                return trial
        return best

    def _on_cell(self, start: Candidate, ratios: Iterable[float]) -> Iterator[Candidate]:
        """Yield a candidate refitted under each limit on its poles, where it is then stable."""
        task, on_grid = self.task, self._on_grid(start.rows)
        assert on_grid is not None
        assert task.cell is not None
        for ratio in ratios:
            options = replace(task.options, max_pole_ratio=min(ratio, task.options.max_pole_ratio))
            limited = replace(on_grid, task=replace(task, options=options))
            fit = limited.refitted(start.fit, task.cell)
            if on_grid.cell_of(fit) >= task.cell:
                yield start._replace(fit=fit, rounding=on_grid.rounding(fit))


def _check_resolved(table: Table, grid: YeeGrid) -> None:
    index = np.maximum(np.sqrt(np.abs(table.chi + 1)), 1)
    coarsest = np.min(MICROMETRE.from_omega(table.omega) / index) / _FEWEST_CELLS
    if grid.cell > coarsest:
        raise ValueError(
            f"Cells of {length_text(grid.cell)} do not resolve the wavelength or the skin depth in "
            f"this material, so no model can be matched to them. Use "
            f"cell_size={length_text(coarsest)!r} or finer, or leave match_grid= out."
        )
