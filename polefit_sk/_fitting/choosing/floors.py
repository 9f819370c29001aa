"""The search over loss floors, which gives one finished candidate.

Optical weights fit the loss on a logarithmic scale, down to a floor. If the terms cannot follow the
loss that far, or if it is noise, a low floor spoils the index and gains nothing. The data alone do
not show which floor is best. So each floor gives a candidate, and the `judge` chooses among them:

1. **Draft** a model under each floor in turn. A draft comes from a quick search for the best family
   and order (`contest`). Stop when one is good, or when a higher floor no longer helps.
2. **Finish** the draft that the judge ranks first. If it is not good, also refit it under a
   symmetric measure of the loss (`weights.balanced_rows`), and keep the better of the two.
3. Make it **safe** in single precision and stable on the solver's grid (`on_grid`). If that makes
   it worse than the next draft, finish that draft too.

With other weights, or with a floor that the user gives, there is only one candidate. A warm start
keeps the choices of the previous fit, and only moves its poles.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polefit_sk._fitting.checks.noise import is_noise
from polefit_sk._fitting.choosing.candidate import Candidate, cheapest
from polefit_sk._fitting.choosing.contest import Contest, keeping_lines_broad, new_fitter
from polefit_sk._fitting.choosing.judge import Judge
from polefit_sk._fitting.choosing.on_grid import OnGrid
from polefit_sk._fitting.choosing.verdict import FAR_OFF
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import ROUND_OFF, Rows
from polefit_sk._fitting.sections import CONDUCTIVITY, Kind
from polefit_sk._fitting.task import Task
from polefit_sk._fitting.weights import Table, balanced_rows, weighted_rows
from polefit_sk._utils.options import chooses_floor, lowest_floor, norm_of

# At the last of these floors, optical weights are little else than relative ones.
_FLOORS = (1e-4, 1e-3, 1e-2, 1e-1, 1.0)
# A warm fit's error may exceed the previous one by the first factor, or by the second if it is all
# noise. An error that has fallen by the second factor shows that the previous spectrum was bad.
_ALIKE, _ALIKE_IN_NOISE = 1.25, 3.0
# A warm start is not tried if the previous model's error on the new rows has grown by this much.
_JUMP = 0.2
# A conductor that needs cells this many times finer than usual is simulated as a mirror.
_UNRESOLVED = 30


@dataclass(frozen=True)
class FloorSearch:
    """The search for one task. For a matched model, `table` is the target that its grid sets."""

    table: Table
    task: Task
    judge: Judge

    def cold(self) -> Candidate:
        """Return the best model that a search finds."""
        floors = self._floors()
        contests, candidates = {}, {}
        for floor in floors:
            rows = self.rows(floor)
            contests[floor] = Contest(rows, self.task, self.judge)
            candidates[floor] = Candidate(contests[floor].draft, rows, floor, is_draft=True)
            if len(floors) == 1 or self._ends_the_search(candidates[floor]):
                candidates[floor] = self._finished(contests[floor], floor)
                if self._ends_the_search(candidates[floor]):
                    break
            leader = self.leader(candidates.values())
            if leader.floor < floor and not self._may_gain_from_a_higher_floor(leader):
                break

        best = self.leader(candidates.values())
        while best.is_draft:
            candidates[best.floor] = self._finished(contests[best.floor], best.floor)
            best = self.leader(candidates.values())
        return self.restated(best)._replace(drafts=contests[best.floor].path)

    def warm(self, previous: Fit, floor: float) -> Candidate | None:
        """Return the previous model refitted to this table, or None if a search might do better."""
        if not any(self._is_of_family(previous, family) for family in self.task.families):
            return None
        if previous.fixed_eps_inf != self.task.options.eps_inf:  # it was held against a staircase
            options = replace(self.task.options, eps_inf=previous.fixed_eps_inf)
            return replace(self, task=replace(self.task, options=options)).warm(previous, floor)
        rows = self.rows(floor)
        with np.errstate(all="ignore"):  # an undamped pole may lie on a row
            error_before = rows.error(previous.chi(rows.omega), 2)
        if not error_before < _JUMP + _ALIKE_IN_NOISE * previous.error:
            return None

        on_grid = self._on_grid(rows)
        cell = None
        if on_grid:
            cell = self.task.cell or on_grid.cell_of(previous)
        refitted = Candidate(self._refitted(previous, rows, cell), rows, floor, is_warm=True)
        best = self.restated(self._balanced_if_better(refitted, cell))
        if on_grid and on_grid.cell_of(best.fit) < (self.task.cell or 0):
            return None

        error = best.fit.error
        if self.task.chooses_order and previous.error <= (self.task.tol or 0) < error:
            return None
        residual = rows.residual(best.fit.chi(rows.omega))
        allowed_growth = _ALIKE_IN_NOISE if is_noise(residual) else _ALIKE
        is_alike = previous.error / _ALIKE_IN_NOISE < error < allowed_growth * previous.error
        return best if is_alike or error < ROUND_OFF else None

    def moved(self, start: Candidate, **changes: Any) -> Candidate | None:
        """Return a model refitted to its rows with some options changed; None if not stable."""
        task = replace(self.task, options=replace(self.task.options, **changes))
        on_grid = replace(self, task=task)._on_grid(start.rows)
        assert on_grid is not None
        cell = task.cell or min(on_grid.cell_of(start.fit), on_grid.wanted_cell)
        fit = on_grid.refitted(start.fit, cell)
        if on_grid.cell_of(fit) < cell:
            return None
        return start._replace(fit=fit, rounding=on_grid.rounding(fit))

    def is_allowed(self, candidate: Candidate) -> bool:
        """Say whether a model meets the task's `tol`, and is stable on its cell."""
        on_grid, fit, task = self._on_grid(candidate.rows), candidate.fit, self.task
        assert on_grid is not None
        meets_tol = task.tol is None or fit.error <= task.tol
        return meets_tol and (task.cell is None or on_grid.cell_of(fit) >= task.cell)

    def rows(self, floor: float) -> Rows:
        return weighted_rows(self.table, self.task.options, floor)

    def _is_of_family(self, fit: Fit, family: tuple[Kind, ...]) -> bool:
        """Say whether a search within a family could have given a fit's kinds of section."""
        kinds = fit.layout.kinds
        simpler = self.task.solver.simpler(kinds) if self.task.solver else ()
        return all(kind in (own, *simpler) for kind, own in zip(kinds, family, strict=False))

    def _floors(self) -> list[float]:
        """Return the floors to try. One below every row's loss would repeat the first draft."""
        if not chooses_floor(self.task.options):
            return [lowest_floor(self.task.options)]
        least_loss = np.min(np.abs(self.table.chi.imag) / self.table.scale)
        return [_FLOORS[0], *(floor for floor in _FLOORS[1:] if floor > least_loss)]

    def _on_grid(self, rows: Rows) -> OnGrid | None:
        grid = self.task.solver.grid if self.task.solver else None
        return OnGrid(rows, self.task, grid, self.judge) if grid else None

    def _is_good(self, candidate: Candidate) -> bool:
        return self.judge(candidate.fit.chi).is_good(candidate.rounding)

    def _ends_the_search(self, candidate: Candidate) -> bool:
        # The target of a grid is not quite causal, so a higher floor may be good with fewer terms.
        return self._is_good(candidate) and not (self.judge.grid and candidate.fit.n_terms > 1)

    def _may_gain_from_a_higher_floor(self, candidate: Candidate) -> bool:
        """Say whether following the loss may have spoiled the index, or fitted noise."""
        verdict = self.judge(candidate.fit.chi)
        return bool(self.judge.grid) or not verdict.keeps_index or verdict.is_scatter("absorptance")

    def leader(self, candidates: Collection[Candidate]) -> Candidate:
        """Return the cheapest. On a grid, terms beyond those of a good model would not show."""
        if self.judge.grid and (good := list(filter(self._is_good, candidates))):
            return min(good, key=lambda candidate: candidate.fit.n_terms)
        return cheapest(candidates, self.judge)

    def _finished(self, contest: Contest, floor: float) -> Candidate:
        """Return a contest's winner, balanced if that helps, and made safe for the solver."""
        winner = Candidate(contest.winner, contest.rows, floor)
        best = self._balanced_if_better(winner)
        on_grid = self._on_grid(best.rows)
        if on_grid is None:
            return best
        if conductor := self._conductor(best.fit, on_grid):
            return best._replace(fit=conductor, needed_cell=on_grid.cell_of(best.fit))
        fit = on_grid.made_safe(best.fit)
        return best._replace(fit=fit, rounding=on_grid.rounding(fit))

    def _balanced_if_better(self, candidate: Candidate, cell: float | None = None) -> Candidate:
        """Return the best of a candidate and its refits under a symmetric measure of the loss."""
        options = self.task.options
        # A `tol` is a limit on the optical error itself, which other weights would raise.
        if not chooses_floor(options) or self.task.tol is not None or self._is_good(candidate):
            return candidate
        search = replace(self, task=keeping_lines_broad(self.task, candidate.fit, candidate.rows))
        steps = [candidate]
        for _ in range(2):  # further steps gain little
            predicted = steps[-1].fit.chi(self.table.omega)
            rows = balanced_rows(self.table, options, candidate.floor, predicted)
            start = replace(steps[-1].fit, error=rows.error(predicted, norm_of(options)))
            steps.append(candidate._replace(fit=search._refitted(start, rows, cell), rows=rows))
        return self.leader(steps)

    def _refitted(self, fit: Fit, rows: Rows, cell: float | None) -> Fit:
        if cell is not None and (on_grid := self._on_grid(rows)):
            return on_grid.refitted(fit, cell)
        return new_fitter(rows, self.task, fit.layout.kinds).refit(fit)

    def _conductor(self, fit: Fit, on_grid: OnGrid) -> Fit | None:
        """Return a plain conductivity, if that is accurate and the fit needs too fine a grid."""
        task = self.task
        too_fine = task.cell or on_grid.wanted_cell / _UNRESOLVED
        if (CONDUCTIVITY,) not in task.families or on_grid.cell_of(fit) >= too_fine:
            return None
        alone = replace(task, families=((CONDUCTIVITY,),))
        conductor = Contest(on_grid.rows, alone, self.judge).winner
        if task.tol is not None:
            return conductor if conductor.error <= task.tol else None
        verdict = self.judge(conductor.chi)
        will_do = verdict.index.rms <= FAR_OFF.index or verdict.is_mirror(task.cell)
        return conductor if will_do else None

    def restated(self, candidate: Candidate) -> Candidate:
        """Give a model its errors under the user's weights. Balanced ones would understate them."""
        if not chooses_floor(self.task.options):
            return candidate
        fit, rows, norm = candidate.fit, self.rows(candidate.floor), norm_of(self.task.options)
        predicted = fit.chi(rows.omega)
        error = rows.error(predicted, norm)
        if fit.misses is None:
            return candidate._replace(fit=replace(fit, error=error))
        sizes = rows.sizes(predicted - rows.chi)
        # Leaving a row out makes its residual grow by about the same factor under either weights.
        fitted, left_out = fit.misses
        growth = np.divide(left_out, fitted, out=np.ones_like(fitted), where=fitted > 0)
        scale = np.sqrt(np.mean(sizes**2)) if norm == 2 else sizes.max()
        misses = np.stack([sizes, growth * sizes]) * error / (scale or 1.0)
        return candidate._replace(fit=replace(fit, error=error, misses=misses))
