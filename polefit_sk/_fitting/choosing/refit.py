"""The two ways to a model: a search from nothing, and a refit from the poles of a candidate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polefit_sk._fitting.choosing.candidate import Candidate, Limits
from polefit_sk._fitting.choosing.order import Goal, best_of, rising_orders
from polefit_sk._fitting.fitter import Fitter
from polefit_sk._fitting.grid.stability import CELL_MARGIN, highest_pole_ratio
from polefit_sk._fitting.restrictions import Restrictions
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import DEBYE, UNDAMPED, Kind, Layout, Sections
from polefit_sk._fitting.task import Task
from polefit_sk._utils.options import LEAST_POLE_RATIO

# This ridge holds back terms that cancel, which single precision and discrete time would spoil. A
# term may be ten times the size of the data for one percent of the cost.
_SIZE_RIDGE = 1e-4


def refit(candidate: Candidate, limits: Limits) -> Candidate:
    """Return the model within some limits that is nearest to a candidate, on the same rows."""
    fitter = new_fitter(candidate.task, candidate.rows, candidate.fit.layout.kinds, limits)
    fit = fitter.refit(candidate.fit)
    return replace(candidate, fit=fit, limits=limits, search=None, replaced_error=None)


def draft(
    task: Task,
    floor: float,
    limits: Limits,
    families: Sequence[tuple[Kind, ...]],
    neighbour: Fitter | None = None,
) -> Candidate:
    """Return the model of a quick search, in the family and of the order that `order` prefers.

    A `neighbour` is the search under another floor, whose poles save most of the work.
    """
    rows = task.rows(floor)
    fitters = [new_fitter(task, rows, kinds, limits, neighbour) for kinds in families]
    if not task.chooses_order:
        fits = [fitter.draft(len(fitter.kinds)) for fitter in fitters]
        place = int(np.argmin([fit.error for fit in fits]))
        return Candidate(task, fits[place], rows, floor, limits, fitters[place])

    goal = Goal(task.goal_on(rows), task.judge if task.is_free_in_size else None)
    # Only a finished model can be compared with the user's `tol`.
    paths = [
        rising_orders(fitter.draft if task.is_free_in_size else fitter.fit, len(fitter.kinds), goal)
        for fitter in fitters
    ]
    fits = [path[order - 1] for path, order in paths]
    place = best_of(fits, goal)
    return Candidate(task, fits[place], rows, floor, limits, fitters[place], paths[place][0])


def finished(candidate: Candidate) -> Candidate:
    """Return a draft after the full search at its order, which also certifies it."""
    if candidate.search is None:
        return candidate
    return replace(candidate, fit=candidate.search.fit(len(candidate.fit.layout)), search=None)


def without_poles(task: Task, floor: float, kind: Kind) -> Candidate:
    """Return the best model of one section that has no pole to move, such as a conductivity."""
    limits, zero = Limits.of(task), np.zeros(1)
    start = Fit(Sections(0.0, zero, zero, zero, zero), Layout((kind,), True), zero, error=0.0)
    found = refit(Candidate(task, start, task.rows(floor), floor, limits), limits)
    return replace(found, drafts=[found.fit] if task.chooses_order else ())


def new_fitter(
    task: Task, rows: Rows, kinds: tuple[Kind, ...], limits: Limits, neighbour: Fitter | None = None
) -> Fitter:
    """Return the search for one family, within some limits and what the solver asks."""
    solver, damping = task.solver, limits.damping
    damping = damping._replace(guards_ends=solver is not None, drude=limits.caution * damping.drude)
    restrictions = Restrictions(damping=damping, is_tame=limits.is_tame)
    if solver is not None and solver.grid is not None:
        simpler = solver.simpler(kinds)
        if rows.omega[0] == 0:  # the χ of a conductor is infinite there
            simpler = tuple(kind for kind in simpler if kind in (UNDAMPED, DEBYE))
        stability = None
        if limits.cell and resolves_band(task, limits.cell):
            stability = solver.grid.stability(CELL_MARGIN * limits.cell)
        ridge = limits.caution * _SIZE_RIDGE
        restrictions = replace(restrictions, simpler=simpler, size_ridge=ridge, stability=stability)
    options = replace(task.options, eps_inf=limits.eps_inf, max_pole_ratio=limits.max_pole_ratio)
    return Fitter(rows, kinds, options, restrictions, task.is_free_in_size, neighbour)


def resolves_band(task: Task, cell: float) -> bool:
    """Say whether the time step of a cell leaves room for poles above the band."""
    assert task.grid is not None
    return highest_pole_ratio(task.table.omega[-1], task.grid, cell) > LEAST_POLE_RATIO
