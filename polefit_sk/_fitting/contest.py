"""The best of a task's families and orders, under one set of weights."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from polefit_sk._fitting.fitter import Fitter
from polefit_sk._fitting.judge import Judge
from polefit_sk._fitting.local.domain import BROAD
from polefit_sk._fitting.order import Goal, best_of, pays, rising_orders
from polefit_sk._fitting.restrictions import Restrictions, Stability
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import DEBYE, UNDAMPED, Kind
from polefit_sk._fitting.task import Task
from polefit_sk._utils.typing import Indices

# Against terms that cancel, which single precision and discrete time would spoil.
_SIZE_RIDGE = 1e-4
# A real line has wings. By this much they must lower the error on the other rows.
_NARROW_SURCHARGE = 0.25


class Contest:
    """Drafts of every family and order, of which only the winner is finished, and when asked for.

    `path` has the winner's family at each order that was tried.
    """

    def __init__(
        self, rows: Rows, task: Task, judge: Judge, stability: Stability | None = None
    ) -> None:
        self.rows, self._task, self._stability = rows, task, stability
        goal = Goal(goal_of(rows, task), judge if task.tol is None else None)
        entries = []
        for kinds in task.families:
            fitter = new_fitter(rows, task, kinds, stability)
            if task.chooses_order:
                # Only a finished model can be held to a number.
                fit_order = fitter.draft if task.tol is None else fitter.fit
                path, order = rising_orders(fit_order, len(kinds), goal)
                entries.append((path[order - 1], fitter, path))
            else:
                is_alone = len(task.families) == 1
                entries.append(((fitter.draft if is_alone else fitter.fit)(len(kinds)), fitter, []))

        fits = [entry[0] for entry in entries]
        errors = [fit.error for fit in fits]
        place = best_of(fits, goal) if task.chooses_order else int(np.argmin(errors))
        self.draft, self._fitter, self.path = entries[place]

    @cached_property
    def winner(self) -> Fit:
        """The finished model. A stray row can buy a narrow line, so those must pay without it."""
        fit = self._fitter.fit(len(self.draft.layout))
        nearest = _rows_under_narrow_lines(fit, self.rows)
        if not (self._task.chooses_order and self._task.tol is None and nearest.size):
            return fit
        task = _with_broad_lines(self._task)
        broad = new_fitter(self.rows, task, fit.layout.kinds, self._stability).refit(fit)
        return fit if pays(fit, broad, nearest, _NARROW_SURCHARGE) else broad


def keeping_lines_broad(task: Task, fit: Fit, rows: Rows) -> Task:
    """Return the task for refitting a contest's winner, so that no untested narrow line arises."""
    if task.chooses_order and not _rows_under_narrow_lines(fit, rows).size:
        return _with_broad_lines(task)
    return task


def _with_broad_lines(task: Task) -> Task:
    return replace(task, damping=task.damping._replace(in_band=BROAD))


def _rows_under_narrow_lines(fit: Fit, rows: Rows) -> Indices:
    """Return the two rows nearest to each line in the band that is no wider than they are."""
    centres, widths = np.sqrt(fit.sections.w2), fit.sections.gamma
    omega = rows.omega / fit.scale
    below, at, above = np.searchsorted(omega, [centres - widths, centres, centres + widths])
    at = at[(above - below <= 2) & (at > 0) & (at < omega.size)]
    return np.concatenate([at - 1, at])


def goal_of(rows: Rows, task: Task) -> float:
    """Return the error below which no further term is tried."""
    if task.tol is not None:
        return task.tol
    if rows.variance is not None:  # that of a reduced χ² of 1
        return float(np.sqrt(rows.variance.sum()) / (np.linalg.norm(rows.sizes(rows.chi)) or 1.0))
    return task.goal


def new_fitter(
    rows: Rows, task: Task, kinds: tuple[Kind, ...], stability: Stability | None = None
) -> Fitter:
    """Return the search for one family, within what the task's solver asks."""
    solver, damping = task.solver, task.damping
    damping = damping._replace(guards_ends=solver is not None, drude=task.caution * damping.drude)
    restrictions = Restrictions(damping=damping)
    if solver is not None and solver.grid is not None:
        simpler = solver.simpler(kinds)
        if rows.omega[0] == 0:  # where a conductor is infinite
            simpler = tuple(kind for kind in simpler if kind in (UNDAMPED, DEBYE))
        restrictions = replace(
            restrictions,
            simpler=simpler,
            size_ridge=task.caution * _SIZE_RIDGE,
            stability=stability,
        )
    return Fitter(
        rows, kinds, task.options, restrictions, is_quick=task.chooses_order and task.tol is None
    )
