"""The entry point of the engine, which chooses the weights and makes a model ready for a solver.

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

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.contest import Contest, keeping_lines_broad, new_fitter
from polefit_sk._fitting.judge import FAR_OFF, Judge
from polefit_sk._fitting.noise import is_noise
from polefit_sk._fitting.on_grid import OnGrid
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import ROUND_OFF, Rows
from polefit_sk._fitting.sections import CONDUCTIVITY, Kind
from polefit_sk._fitting.task import Outcome, Step, Task
from polefit_sk._fitting.weights import Table, balanced_rows, weighted_rows
from polefit_sk._utils.options import MAX_PAIRS, chooses_floor, lowest_floor, norm_of

# At the last of these floors, optical weights are little else than relative ones.
_FLOORS = (1e-4, 1e-3, 1e-2, 1e-1, 1.0)
# A warm fit's error may exceed the previous one by the first factor, or by the second if it is all
# noise. An error that has fallen by the second factor shows that the previous spectrum was bad.
_ALIKE, _ALIKE_IN_NOISE = 1.25, 3.0
# A warm start is not tried if the previous model's error on the new rows has grown by this much.
_JUMP = 0.2
# A conductor that needs cells this many times finer than usual is simulated as a mirror.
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
    policy = Policy(table, task, Judge(table, task.options.passive))
    if previous is not None and (outcome := policy.warm(previous, floor)):
        return outcome
    return policy.cold()


def gains_from_a_higher_cap(table: Table, task: Task, outcome: Outcome, judge: Judge) -> bool:
    """Say whether a fit with twice the cap on its terms is closer in what is furthest off."""
    fit, most = outcome.fit, max(map(len, task.families))
    if not (task.chooses_order and isinstance(fit, Fit) and most < MAX_PAIRS):
        return False
    if task.tol is not None or outcome.is_warm:
        return fit.n_terms == most
    if len(outcome.path) < most:  # the order stopped rising by itself
        return False
    families = tuple((2 * kinds)[:MAX_PAIRS] for kinds in task.families if len(kinds) == most)
    try:
        larger = best_model(table, replace(task, families=families)).fit
    except ValueError:  # it is not stable on the cell that was asked for
        return False
    assert isinstance(larger, Fit)
    return judge(larger.chi).share_of_limit < 0.98 * judge(fit.chi).share_of_limit


def each_order(table: Table, task: Task, orders: list[int]) -> Iterator[Outcome]:
    """Yield what `best_model` gives for some orders of one family and floor, from one search."""
    options, rows = task.options, weighted_rows(table, task.options)
    fitter = new_fitter(rows, task, task.families[0])
    for order in orders:
        fit = fitter.fit(order)
        expected = fit.expected(norm_of(options))
        yield Outcome(replace(fit, misses=None), rows, lowest_floor(options), expected)


class Candidate(NamedTuple):
    """A model, and the weighted rows whose error it minimises.

    `rounding` is the relative change of ε in the solver's single precision. `needed_cell` is that
    of `Outcome`.
    """

    fit: Fit
    rows: Rows
    floor: float
    is_finished: bool = False
    rounding: float = 0.0
    needed_cell: float | None = None


@dataclass(frozen=True)
class Policy:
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
            candidates[floor] = Candidate(contests[floor].draft, rows, floor)
            if len(floors) == 1 or self._ends_the_search(candidates[floor]):
                candidates[floor] = self._finished(contests[floor], floor)
                if self._ends_the_search(candidates[floor]):
                    break
            leader = self._best_of(candidates.values())
            if leader.floor < floor and not self._may_gain_from_a_higher_floor(leader):
                break

        best = self._best_of(candidates.values())
        while not best.is_finished:
            candidates[best.floor] = self._finished(contests[best.floor], best.floor)
            best = self._best_of(candidates.values())
        return self._outcome(best, contests[best.floor].path)

    def warm(self, previous: Fit, floor: float) -> Outcome | None:
        """Return the previous model refitted to this table, or None if a search might do better."""
        if not any(self._is_of_family(previous, family) for family in self.task.families):
            return None
        rows = self._rows(floor)
        with np.errstate(all="ignore"):  # an undamped pole may lie on a row
            error_before = rows.error(previous.chi(rows.omega), 2)
        if not error_before < _JUMP + _ALIKE_IN_NOISE * previous.error:
            return None

        on_grid = self._on_grid(rows)
        cell = None
        if on_grid:
            cell = self.task.cell or on_grid.cell_of(previous)
        refitted = Candidate(self._refitted(previous, rows, cell), rows, floor)
        best = self._balanced_if_better(refitted, cell)
        if on_grid and on_grid.cell_of(best.fit) < (self.task.cell or 0):
            return None

        outcome = self._outcome(best, path=[])._replace(is_warm=True)
        error = outcome.fit.error
        if self.task.chooses_order and previous.error <= (self.task.tol or 0) < error:
            return None
        residual = rows.residual(best.fit.chi(rows.omega))
        allowed_growth = _ALIKE_IN_NOISE if is_noise(residual) else _ALIKE
        is_alike = previous.error / _ALIKE_IN_NOISE < error < allowed_growth * previous.error
        return outcome if is_alike or error < ROUND_OFF else None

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

    def _rows(self, floor: float) -> Rows:
        return weighted_rows(self.table, self.task.options, floor)

    def _on_grid(self, rows: Rows) -> OnGrid | None:
        grid = self.task.solver.grid if self.task.solver else None
        return OnGrid(rows, self.task, grid, self.judge) if grid else None

    def _is_good(self, candidate: Candidate) -> bool:
        return self.judge(candidate.fit.chi).is_good(candidate.rounding)

    def _ends_the_search(self, candidate: Candidate) -> bool:
        return self._is_good(candidate)

    def _may_gain_from_a_higher_floor(self, candidate: Candidate) -> bool:
        """Say whether following the loss may have spoiled the index, or fitted noise."""
        verdict = self.judge(candidate.fit.chi)
        return not verdict.keeps_index or verdict.is_scatter("absorptance")

    def _best_of(self, candidates: Collection[Candidate]) -> Candidate:
        if len(candidates) == 1:  # judging a long table takes much time and memory
            return next(iter(candidates))
        return min(candidates, key=self._cost)

    def _cost(self, candidate: Candidate) -> float:
        return self.judge(candidate.fit.chi).cost(candidate.fit.n_terms, candidate.rounding)

    def _finished(self, contest: Contest, floor: float) -> Candidate:
        """Return a contest's winner, balanced if that helps, and made safe for the solver."""
        winner = Candidate(contest.winner, contest.rows, floor, is_finished=True)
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
        policy = replace(self, task=keeping_lines_broad(self.task, candidate.fit, candidate.rows))
        steps = [candidate]
        for _ in range(2):  # further steps gain little
            predicted = steps[-1].fit.chi(self.table.omega)
            rows = balanced_rows(self.table, options, candidate.floor, predicted)
            start = replace(steps[-1].fit, error=rows.error(predicted, norm_of(options)))
            steps.append(candidate._replace(fit=policy._refitted(start, rows, cell), rows=rows))
        return self._best_of(steps)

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

    def _outcome(self, best: Candidate, path: list[Fit]) -> Outcome:
        norm, fit = norm_of(self.task.options), best.fit
        if chooses_floor(self.task.options):
            fit = _restated(fit, self._rows(best.floor), norm)
        if path:  # the finished model replaces the draft of its order
            order = max(fit.n_terms, 1)
            smaller = path[: order - 1]
            larger = path[order:] if best.needed_cell is None else []
            path = [*smaller, fit, *larger]
        steps = tuple(
            Step(each.error, each.expected(norm), self.judge(each.chi).figures()) for each in path
        )
        expected, fit = fit.expected(norm), replace(fit, misses=None)
        return Outcome(fit, best.rows, best.floor, expected, steps, needed_cell=best.needed_cell)


def _restated(fit: Fit, rows: Rows, norm: float) -> Fit:
    """Return a fit with its errors under these weights. Balanced weights would understate them."""
    assert fit.misses is not None
    predicted = fit.chi(rows.omega)
    error = rows.error(predicted, norm)
    sizes = rows.sizes(predicted - rows.chi)
    # Leaving a row out makes its residual grow by about the same factor under either weights.
    fitted, left_out = fit.misses
    growth = np.divide(left_out, fitted, out=np.ones_like(fitted), where=fitted > 0)
    scale = np.sqrt(np.mean(sizes**2)) if norm == 2 else sizes.max()
    misses = np.stack([sizes, growth * sizes]) * error / (scale or 1.0)
    return replace(fit, error=error, misses=misses)
