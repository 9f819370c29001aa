"""The entry to the engine, which makes the choices that an expert would, in this order:

1. **Weights.** Under optical weights, allow for noise on the loss (`noise`).
2. **Loss floor.** Missing a loss altogether costs a row 100 %, but too high a loss costs without
   bound. Terms that cannot follow k down an edge would therefore rather drop the main absorption.
   So the floor rises, a decade at a time, until the index is kept.
3. **Family and order**, under each floor (`contest`, `order`).
4. **Single precision and stability** on the solver's grid (`on_grid`).

A warm start keeps the last fit's choices, and only moves its poles.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from polefit_sk._conventions.signs import loss_scale
from polefit_sk._fitting.contest import Contest, new_fitter
from polefit_sk._fitting.noise import is_noise, loss_noise_about, may_hide_noise
from polefit_sk._fitting.on_grid import OnGrid
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import CONDUCTIVITY, GENERAL
from polefit_sk._fitting.task import Outcome, Task
from polefit_sk._fitting.weights import ABOVE_NOISE, Table, known_noise, optical_rows, weighted_rows
from polefit_sk._utils.options import MAX_CHOSEN_PAIRS, FitOptions, lowest_floor, norm_of
from polefit_sk._utils.typing import Floats

# At the last of these floors, optical weights are little else than relative ones.
_FLOORS = (1e-4, 1e-3, 1e-2, 1e-1, 1.0)
# The index is kept while its RMS error, and any absorption that is dropped, are below this: about
# the spread between measurements of one material. Where no floor reaches that, it is kept within
# one and a half times the least error.
_INDEX_KEPT = 0.04
# A warm fit's error may exceed the last by the first factor, or by the second if it is all noise.
# An error lower by the second is suspect too: the last spectrum was then a bad one.
_ALIKE, _ALIKE_IN_NOISE = 1.25, 3.0
# A spectrum is of another kind when the last model is this much further off than noise allows.
_JUMP = 0.2
_EXACT = 1e-7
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
    if previous is not None and (outcome := _warm(table, task, previous, floor)):
        return outcome
    options, noise = task.options, None
    if options.weighting == "optical":
        noise = _loss_noise(table, options)
        if noise.any():  # the weights then let a loss that is far off pass for 1 %
            task = replace(task, goal=1 / ABOVE_NOISE)
        floor, contest, fit = _lowest_floor_that_keeps_the_index(table, task, noise)
    else:
        floor, contest = lowest_floor(options), Contest(weighted_rows(table, options), task)
        fit = _finished(table, task, contest)[0]
    # A conductor that stands in for terms was not on their path.
    path = contest.path if fit.layout.kinds != (CONDUCTIVITY,) else [fit][: len(contest.path)]
    if not path:
        return _outcome(fit, contest.rows, options, floor, noise)
    # The chosen order's draft gives way to the finished model.
    path = [*path[: len(fit.layout) - 1], fit, *path[len(fit.layout) :]]
    errors = [
        (each.error, each.expected(norm_of(options)), _index_lost(table, each) > _INDEX_KEPT)
        for each in path
    ]
    return _outcome(fit, contest.rows, options, floor, noise)._replace(path=np.array(errors))


def each_order(table: Table, task: Task, orders: list[int]) -> Iterator[Outcome]:
    """Yield what `best_model` gives for some orders of one family, from one search."""
    options, rows = task.options, weighted_rows(table, task.options)
    if options.weighting == "optical":
        rows = optical_rows(table, options, lowest_floor(options), _loss_noise(table, options))
    fitter = new_fitter(rows, task, task.families[0])
    for order in orders:
        yield _outcome(fitter.fit(order), rows, options, lowest_floor(options), None)


def _outcome(
    fit: Fit, rows: Rows, options: FitOptions, floor: float, noise: Floats | None
) -> Outcome:
    expected = fit.expected(norm_of(options))
    return Outcome(replace(fit, misses=None), rows, floor, expected, noise=noise)


def _loss_noise(table: Table, options: FitOptions) -> Floats:
    """Return the noise on Im χ. Where a few rows hint at it, ask a fit that cannot chase it."""
    noise, loss = known_noise(table, options), loss_scale(table.chi, lowest_floor(options))
    if noise.any() or not may_hide_noise(table.chi, loss):
        return noise
    options = FitOptions(weighting="relative", passive=options.passive)
    pilot = Task(
        options, ((GENERAL,) * MAX_CHOSEN_PAIRS,), chooses_order=True, goal=1 / ABOVE_NOISE
    )
    smooth = Contest(weighted_rows(table, options), pilot).draft
    found = loss_noise_about(table.chi, smooth.chi(table.omega), loss)
    return noise if found is None else found


def _finished(table: Table, task: Task, contest: Contest) -> tuple[Fit, float]:
    """Return the winner, made safe for the solver, and what single precision does to its ε."""
    fit = contest.winner
    if not (task.solver and task.solver.grid):
        return fit, 0.0
    on_grid = OnGrid(contest.rows, task, task.solver.grid)
    # Where only terms too fast for the grid can follow a good conductor, take its conductivity.
    too_fine = task.cell or on_grid.wanted_cell / _UNRESOLVED
    if (CONDUCTIVITY,) in task.families and on_grid.cell_of(fit) < too_fine:
        conductor = Contest(on_grid.rows, replace(task, families=((CONDUCTIVITY,),))).winner
        is_accurate = task.tol is not None and conductor.error <= task.tol
        if is_accurate or (task.tol is None and _index_lost(table, conductor) <= _INDEX_KEPT):
            return conductor, 0.0
    fit = on_grid.made_safe(fit)
    return fit, on_grid.rounding(fit)


def _index_lost(table: Table, fit: Fit) -> float:
    predicted = fit.chi(table.omega)
    return max(table.index_error(predicted), table.dropped_absorption(predicted))


def _lowest_floor_that_keeps_the_index(
    table: Table, task: Task, noise: Floats
) -> tuple[float, Contest, Fit]:
    options, tried = task.options, []
    for floor in _FLOORS if options.loss_floor == "auto" else [lowest_floor(options)]:
        contest = Contest(optical_rows(table, options, floor, noise), task)
        fit, error = None, _index_lost(table, contest.draft)
        if error <= _INDEX_KEPT:
            # A tiny loss can also need terms so sharp that rounding moves the index.
            fit, rounding = _finished(table, task, contest)
            error = max(_index_lost(table, fit), rounding)
            if error <= _INDEX_KEPT:
                return floor, contest, fit
        tried.append((error, floor, contest, fit))
    least = min(error for error, *_ in tried)
    _, floor, contest, fit = next(each for each in tried if not each[0] > 1.5 * least)
    return floor, contest, fit or _finished(table, task, contest)[0]


def _warm(table: Table, task: Task, previous: Fit, floor: float) -> Outcome | None:
    """Return the last model polished on this table, or None if a search might do better."""
    options, kinds, noise = task.options, previous.layout.kinds, None
    simpler = task.solver.simpler(kinds) if task.solver else ()
    if not any(
        all(kind in (own, *simpler) for kind, own in zip(kinds, family, strict=False))
        for family in task.families
    ):
        return None
    if options.weighting == "optical":
        rows = optical_rows(table, options, floor, noise := _loss_noise(table, options))
    else:
        rows = weighted_rows(table, options)
    with np.errstate(all="ignore"):  # an undamped pole may lie on a row
        before = rows.error(previous.chi(rows.omega), 2)
    if not before < _JUMP + _ALIKE_IN_NOISE * previous.error:
        return None

    if task.solver and task.solver.grid:
        on_grid = OnGrid(rows, task, task.solver.grid)
        fit = on_grid.refitted(previous, task.cell or on_grid.cell_of(previous))
        if on_grid.cell_of(fit) < (task.cell or 0):
            return None
    else:
        fit = new_fitter(rows, task, kinds).refit(previous)
    alike = _ALIKE_IN_NOISE if is_noise(rows.residual(fit.chi(rows.omega))) else _ALIKE
    has_lost_tol = task.chooses_order and previous.error <= (task.tol or 0) < fit.error
    is_alike = previous.error / _ALIKE_IN_NOISE < fit.error < alike * previous.error
    if has_lost_tol or not (is_alike or fit.error < _EXACT):
        return None
    return _outcome(fit, rows, options, floor, noise)._replace(is_warm=True)
