"""The entry to the engine, which makes the choices that an expert would.

Optical weights fit the loss on a logarithmic scale, down to a floor. Where the terms cannot follow
it that far, or it is noise, a low floor gives up the index for nothing. Which floor is best cannot
be told from the data alone, so the floors are candidates, and the `judge` chooses:

1. **Draft** the best family and order (`contest`) under each floor in turn, until one is good
   or a higher floor has stopped helping.
2. **Finish** the draft that the judge ranks first. If it is not good, refit it under a symmetric
   measure of the loss as well (`weights.balanced_rows`), and keep the better of the two.
3. Make it safe in **single precision and stable** on the solver's grid (`on_grid`). If that spoils
   it, finish the next draft too.

Other weights, and a floor that the user gives, make one candidate. A warm start keeps the last
fit's choices, and only moves its poles.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from polefit_sk._conventions.signs import local_scale
from polefit_sk._fitting.contest import Contest, keeping_lines_broad, new_fitter
from polefit_sk._fitting.judge import FAR_OFF, GOOD, Judge
from polefit_sk._fitting.noise import is_noise
from polefit_sk._fitting.on_grid import OnGrid
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import ROUND_OFF, Rows
from polefit_sk._fitting.sections import CONDUCTIVITY
from polefit_sk._fitting.task import Outcome, Step, Task
from polefit_sk._fitting.weights import Table, balanced_rows, optical_rows, weighted_rows
from polefit_sk._utils.options import chooses_floor, lowest_floor, norm_of

# At the last of these floors, optical weights are little else than relative ones.
_FLOORS = (1e-4, 1e-3, 1e-2, 1e-1, 1.0)
# A warm fit's error may exceed the last by the first factor, or by the second if it is all noise.
# An error lower by the second is suspect too: the last spectrum was then a bad one.
_ALIKE, _ALIKE_IN_NOISE = 1.25, 3.0
# A spectrum is of another kind when the last model is this much further off than noise allows.
_JUMP = 0.2
# Nobody refines a usual grid this many times for a conductor, which is then a mirror.
_UNRESOLVED = 30


def best_model(
    table: Table, task: Task, previous: Fit | None = None, floor: float = 0.0
) -> Outcome:
    """Return the best model of a table.

    Parameters
    ----------
    table : Table
        n rows of χ at ascending ω, no two of them equal.
    task : Task
        The kinds of term, the options, and the solver if there is one.
    previous : Fit, optional
        A fit for the same task, whose poles are the start if they suit this table.
    floor : float
        The loss floor that `previous` had.
    """
    policy = _Policy(table, task, Judge(table, task.options.passive))
    if previous is not None and (outcome := policy.warm(previous, floor)):
        return outcome
    return policy.cold()


def each_order(table: Table, task: Task, orders: list[int]) -> Iterator[Outcome]:
    """Yield what `best_model` gives for some orders of one family and floor, from one search."""
    options, rows = task.options, weighted_rows(table, task.options)
    fitter = new_fitter(rows, task, task.families[0])
    for order in orders:
        fit = fitter.fit(order)
        expected = fit.expected(norm_of(options))
        yield Outcome(replace(fit, misses=None), rows, lowest_floor(options), expected)


class _Candidate(NamedTuple):
    """A model, and the rows whose error it minimises. `rounding` is that of single precision."""

    fit: Fit
    rows: Rows
    floor: float
    is_finished: bool = False
    rounding: float = 0.0
    is_stand_in: bool = False


@dataclass(frozen=True)
class _Policy:
    """The choices for one table and task."""

    table: Table
    task: Task
    judge: Judge

    def cold(self) -> Outcome:
        """Return the best model that a search finds."""
        floors = self._floors()
        contests, candidates = {}, {}
        for floor in floors:
            rows = self._rows(floor)
            contests[floor] = Contest(rows, self.task, self.judge)
            candidates[floor] = _Candidate(contests[floor].draft, rows, floor)
            if len(floors) == 1 or self._is_good(candidates[floor]):
                candidates[floor] = self._finished(contests[floor], floor)
                if self._is_good(candidates[floor]):
                    break
            leader = min(candidates.values(), key=self._cost)
            if leader.floor < floor and not self._may_gain_from_a_higher_floor(leader):
                break

        while not (best := min(candidates.values(), key=self._cost)).is_finished:
            candidates[best.floor] = self._finished(contests[best.floor], best.floor)
        return self._outcome(best, contests[best.floor].path)

    def warm(self, previous: Fit, floor: float) -> Outcome | None:
        """Return the last model polished on this table, or None if a search might do better."""
        task, kinds, rows = self.task, previous.layout.kinds, self._rows(floor)
        simpler = task.solver.simpler(kinds) if task.solver else ()
        if not any(
            all(kind in (own, *simpler) for kind, own in zip(kinds, family, strict=False))
            for family in task.families
        ):
            return None
        with np.errstate(all="ignore"):  # an undamped pole may lie on a row
            before = rows.error(previous.chi(rows.omega), 2)
        if not before < _JUMP + _ALIKE_IN_NOISE * previous.error:
            return None

        on_grid = self._on_grid(rows)
        cell = (task.cell or on_grid.cell_of(previous)) if on_grid else None
        polished = _Candidate(self._refitted(previous, rows, cell), rows, floor)
        best = self._balanced_if_better(polished, cell)
        if on_grid and on_grid.cell_of(best.fit) < (task.cell or 0):
            return None
        outcome = self._outcome(best, path=[])._replace(is_warm=True)
        error = outcome.fit.error
        alike = _ALIKE_IN_NOISE if is_noise(rows.residual(best.fit.chi(rows.omega))) else _ALIKE
        has_lost_tol = task.chooses_order and previous.error <= (task.tol or 0) < error
        is_alike = previous.error / _ALIKE_IN_NOISE < error < alike * previous.error
        return outcome if (is_alike or error < ROUND_OFF) and not has_lost_tol else None

    def _floors(self) -> list[float]:
        """Return the floors to try. One below every row's loss would repeat the first draft."""
        if not chooses_floor(self.task.options):
            return [lowest_floor(self.task.options)]
        least_loss = np.min(np.abs(self.table.chi.imag) / local_scale(self.table.chi))
        return [_FLOORS[0], *(floor for floor in _FLOORS[1:] if floor > least_loss)]

    def _rows(self, floor: float) -> Rows:
        if self.task.options.weighting == "optical":
            return optical_rows(self.table, self.task.options, floor)
        return weighted_rows(self.table, self.task.options)

    def _on_grid(self, rows: Rows) -> OnGrid | None:
        grid = self.task.solver.grid if self.task.solver else None
        return OnGrid(rows, self.task, grid, self.judge) if grid else None

    def _is_good(self, candidate: _Candidate) -> bool:
        return self.judge(candidate.fit.chi).is_good(candidate.rounding)

    def _may_gain_from_a_higher_floor(self, candidate: _Candidate) -> bool:
        """Say whether the loss may have cost a model its index, or led it to follow noise."""
        verdict = self.judge(candidate.fit.chi)
        return verdict.index.rms > GOOD.index or verdict.is_scatter("absorptance")

    def _cost(self, candidate: _Candidate) -> float:
        return self.judge(candidate.fit.chi).cost(candidate.fit.n_terms, candidate.rounding)

    def _finished(self, contest: Contest, floor: float) -> _Candidate:
        """Return a contest's winner, balanced if that helps, and made safe for the solver."""
        best = self._balanced_if_better(_Candidate(contest.winner, contest.rows, floor, True))
        on_grid = self._on_grid(best.rows)
        if on_grid is None:
            return best
        if conductor := self._stand_in(best.fit, on_grid):
            return best._replace(fit=conductor, is_stand_in=True)
        fit = on_grid.made_safe(best.fit)
        return best._replace(fit=fit, rounding=on_grid.rounding(fit))

    def _balanced_if_better(self, candidate: _Candidate, cell: float | None = None) -> _Candidate:
        # A `tol` is a limit on the optical error itself, which other weights would raise.
        if (
            not chooses_floor(self.task.options)
            or self.task.tol is not None
            or self._is_good(candidate)
        ):
            return candidate
        steps = [candidate]
        policy = replace(self, task=keeping_lines_broad(self.task, candidate.fit, candidate.rows))
        for _ in range(2):  # further steps gain little
            last = steps[-1].fit
            predicted = last.chi(self.table.omega)
            rows = balanced_rows(self.table, self.task.options, candidate.floor, predicted)
            last = replace(last, error=rows.error(predicted, norm_of(self.task.options)))
            steps.append(candidate._replace(fit=policy._refitted(last, rows, cell), rows=rows))
        return min(steps, key=self._cost)

    def _refitted(self, fit: Fit, rows: Rows, cell: float | None) -> Fit:
        if cell is not None and (on_grid := self._on_grid(rows)):
            return on_grid.refitted(fit, cell)
        return new_fitter(rows, self.task, fit.layout.kinds).refit(fit)

    def _stand_in(self, fit: Fit, on_grid: OnGrid) -> Fit | None:
        """Return a conductivity, if it will do and a fit's terms are too fast for the grid."""
        task = self.task
        too_fine = task.cell or on_grid.wanted_cell / _UNRESOLVED
        if (CONDUCTIVITY,) not in task.families or on_grid.cell_of(fit) >= too_fine:
            return None
        alone = replace(task, families=((CONDUCTIVITY,),))
        conductor = Contest(on_grid.rows, alone, self.judge).winner
        if task.tol is None:
            will_do = self.judge(conductor.chi).index.rms <= FAR_OFF.index
        else:
            will_do = conductor.error <= task.tol
        return conductor if will_do else None

    def _outcome(self, best: _Candidate, path: list[Fit]) -> Outcome:
        norm, fit = norm_of(self.task.options), best.fit
        if chooses_floor(self.task.options):
            fit = _restated(fit, self._rows(best.floor), norm)
        if path:  # the chosen order's draft gives way to the finished model
            larger = [] if best.is_stand_in else path[fit.n_terms or 1 :]
            smaller = path[: max(fit.n_terms - 1, 0)]
            path = [*smaller, fit, *larger]
        steps = tuple(
            Step(each.error, each.expected(norm), self.judge(each.chi).figures()) for each in path
        )
        expected, fit = fit.expected(norm), replace(fit, misses=None)
        return Outcome(fit, best.rows, best.floor, expected, steps)


def _restated(fit: Fit, rows: Rows, norm: float) -> Fit:
    """Return a fit with its errors under these weights, since balanced ones would flatter it."""
    assert fit.misses is not None
    predicted = fit.chi(rows.omega)
    error, sizes = rows.error(predicted, norm), rows.sizes(predicted - rows.chi)
    fitted, left_out = fit.misses
    growth = np.divide(left_out, fitted, out=np.ones_like(fitted), where=fitted > 0)
    scale = np.sqrt(np.mean(sizes**2)) if norm == 2 else sizes.max()
    misses = np.stack([sizes, growth * sizes]) * error / (scale or 1.0)
    return replace(fit, error=error, misses=misses)
