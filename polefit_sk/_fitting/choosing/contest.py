"""The best of a task's families and orders, under one set of weights."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.choosing.judge import Judge
from polefit_sk._fitting.choosing.order import Goal, best_of, is_better, rising_orders
from polefit_sk._fitting.fitter import Fitter
from polefit_sk._fitting.local.domain import BROAD
from polefit_sk._fitting.restrictions import Restrictions, Stability
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import DEBYE, UNDAMPED, Kind
from polefit_sk._fitting.task import Task
from polefit_sk._utils.typing import Indices

# This ridge holds back terms that cancel, which single precision and discrete time would spoil.
_SIZE_RIDGE = 1e-4
# A real line has wings, so a narrow one must lower the error on the other rows by this fraction.
_NARROW_SURCHARGE = 0.25


class _Entry(NamedTuple):
    """The best draft of one family, its search, and the drafts of the orders that were tried."""

    draft: Fit
    fitter: Fitter
    path: list[Fit]


class Contest:
    """Drafts every family and order. Only the best draft is finished, once `winner` is read.

    `path` holds the drafts of the winning family, one for each order that was tried.
    """

    def __init__(
        self, rows: Rows, task: Task, judge: Judge, stability: Stability | None = None
    ) -> None:
        self.rows, self._task, self._stability = rows, task, stability
        is_positive = task.solver is not None and task.solver.has_only_positive_terms
        # Only optical weights spend further terms on what the judge measures.
        mends = task.options.weighting == "optical" and judge.is_measured
        goal = Goal(goal_of(rows, task), judge if task.tol is None else None, mends, is_positive)
        entries = [self._entry(kinds, goal) for kinds in task.families]
        drafts = [entry.draft for entry in entries]
        if task.chooses_order:
            place = best_of(drafts, goal)
        else:
            place = int(np.argmin([draft.error for draft in drafts]))
        self.draft, self._fitter, self.path = entries[place]
        self._fitters = [entry.fitter for entry in entries]

    def _entry(self, kinds: tuple[Kind, ...], goal: Goal) -> _Entry:
        task = self._task
        fitter = new_fitter(self.rows, task, kinds, self._stability)
        if task.chooses_order:
            # Only a finished model can be compared with the user's `tol`.
            fit_order = fitter.draft if task.tol is None else fitter.fit
            path, order = rising_orders(fit_order, len(kinds), goal)
            return _Entry(path[order - 1], fitter, path)
        return _Entry(fitter.draft(len(kinds)), fitter, path=[])

    @cached_property
    def winner(self) -> Fit:
        """The finished model.

        One stray row can justify a narrow line. So a narrow line is kept only if it also lowers
        the error on the other rows.
        """
        if not self._task.chooses_order:
            return min((fitter.fit() for fitter in self._fitters), key=lambda fit: fit.error)
        fit = self._fitter.fit(len(self.draft.layout))
        nearest = _rows_under_narrow_lines(fit, self.rows)
        if self._task.tol is not None or not nearest.size:
            return fit
        task = _with_broad_lines(self._task)
        broad = new_fitter(self.rows, task, fit.layout.kinds, self._stability).refit(fit)
        return fit if is_better(fit, broad, nearest, _NARROW_SURCHARGE) else broad


def keeping_lines_broad(task: Task, fit: Fit, rows: Rows) -> Task:
    """Return the task for refitting a contest's winner, so that no untested narrow line arises."""
    if task.chooses_order and not _rows_under_narrow_lines(fit, rows).size:
        return _with_broad_lines(task)
    return task


def _with_broad_lines(task: Task) -> Task:
    return replace(task, damping=task.damping._replace(in_band=BROAD))


def _rows_under_narrow_lines(fit: Fit, rows: Rows) -> Indices:
    """Return the two nearest rows of each line in the band whose width spans at most two rows."""
    centres, widths = np.sqrt(fit.sections.w2), fit.sections.gamma
    omega = rows.omega / fit.scale
    below, at, above = np.searchsorted(omega, [centres - widths, centres, centres + widths])
    is_narrow = above - below <= 2
    is_in_band = (at > 0) & (at < omega.size)
    at = at[is_narrow & is_in_band]
    return np.concatenate([at - 1, at])


def goal_of(rows: Rows, task: Task) -> float:
    """Return the error below which no further term is tried."""
    if task.tol is not None:
        return task.tol
    if rows.variance is not None:  # the error at which the reduced χ² is 1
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
        if rows.omega[0] == 0:  # the χ of a conductor is infinite there
            simpler = tuple(kind for kind in simpler if kind in (UNDAMPED, DEBYE))
        restrictions = replace(
            restrictions,
            simpler=simpler,
            size_ridge=task.caution * _SIZE_RIDGE,
            stability=stability,
        )
    return Fitter(rows, kinds, task.options, restrictions, is_quick=task.is_free_in_size)
