"""The entry point of the engine: it gathers the candidates for a task, and takes the cheapest.

The first candidate comes from the search over loss floors (`floors`). For most tasks it is the only
one.

For a model that is matched to a grid, that search aims at the medium that makes the grid carry the
true wavenumber, and the judge measures what the grid makes of each model (`_model.yee`). That
medium need not be passive: on a coarse grid its index falls with frequency. So there are two more
candidates. One is a constant, because the grid's own dispersion may be all that a transparent
material needs. The other is the plain model, so that matching never makes a model worse.

For a solver that smooths only ε∞ at a face, a dielectric also pays for its staircase, and
`smoothing` adds candidates that have little. If that on the shared poles will do, no search runs.

The holds of a textbook family are applied last, to the model that was chosen without them.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from polefit_sk._conventions.units import MICROMETRE, length_text
from polefit_sk._fitting.choosing.candidate import Candidate, cheapest
from polefit_sk._fitting.choosing.contest import new_fitter
from polefit_sk._fitting.choosing.floors import FloorSearch
from polefit_sk._fitting.choosing.judge import Judge
from polefit_sk._fitting.choosing.outcome import Outcome
from polefit_sk._fitting.choosing.smoothing import Smoothing
from polefit_sk._fitting.paper import fit_paper
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.sections import CONSTANT, DEBYE
from polefit_sk._fitting.task import Task
from polefit_sk._fitting.textbook.held import Holding, Holds
from polefit_sk._fitting.weights import Table, weighted_rows
from polefit_sk._model.staircase import is_dielectric
from polefit_sk._model.yee import YeeGrid
from polefit_sk._utils.options import RationalOptions, lowest_floor, norm_of

# With fewer cells to the wavelength in the material, a surface reflects too wrongly to be of use.
_FEWEST_CELLS = 4
# Limits on the poles of a plain model that is moved to a grid, as multiples of the top frequency.
_POLE_RATIOS = (1.5, 2.0, 3.0)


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
    options = task.options
    judge = Judge(table, options.passive, task.matched_grid, _pays_for_staircase(table, task))
    if isinstance(options, RationalOptions) and options.method == "paper":
        return _by_the_paper(table, task, options, judge)
    best = cheapest(_candidates(table, task, judge, previous, floor), judge)
    if task.prefers_relaxations and any(kind.has_w for kind in best.fit.layout.kinds):
        best = _relaxations(table, task, judge, best) or best
    if task.holds:
        best = _held(FloorSearch(table, task, judge), task.holds, best)
    return Outcome.of(best, judge, norm_of(options))


def each_order(table: Table, task: Task, orders: list[int]) -> Iterator[Outcome]:
    """Yield what `best_model` gives for some orders of one family and floor, from one search."""
    options = task.options
    rows, judge = weighted_rows(table, options), Judge(table, options.passive)
    fitter = new_fitter(rows, task, task.families[0])
    for order in orders:
        candidate = Candidate(fitter.fit(order), rows, lowest_floor(options))
        yield Outcome.of(candidate, judge, norm_of(options))


def _pays_for_staircase(table: Table, task: Task) -> bool:
    """Say whether the solver smooths ε∞, and the fit is free to trade its error for that."""
    options = task.options
    is_free = options.eps_inf is None and options.weighting == "optical" and norm_of(options) == 2
    is_smoothed = task.solver is not None and task.solver.smooths_surfaces
    return is_smoothed and is_free and is_dielectric(table.chi + 1)


def _candidates(
    table: Table, task: Task, judge: Judge, previous: Fit | None = None, floor: float = 0.0
) -> list[Candidate]:
    search = FloorSearch(_target(table, task.matched_grid), task, judge)
    smoothing = Smoothing(search) if _pays_for_staircase(table, task) else None
    shared = smoothing.shared() if smoothing else None
    if shared and task.chooses_order and judge(shared.fit.chi).will_do:
        return [shared]
    if previous and not task.matched_grid and (warm := search.warm(previous, floor)):
        return [warm]
    found = _matched(table, search) if task.matched_grid else [search.cold()]
    if smoothing is None:
        return found
    priced = [smoothing.priced(candidate) for candidate in found]
    return [*filter(None, [shared]), *priced, *smoothing.refits(priced[-1])]


def _matched(table: Table, search: FloorSearch) -> list[Candidate]:
    """Return the candidates for a grid. The last is the most accurate that a search found."""
    task, judge = search.task, search.judge
    candidates = []
    if task.is_free_in_size:
        candidates.append(replace(search, task=replace(task, families=((CONSTANT,),))).cold())

    # Either search may find no model that is stable on the cell, while the other finds one.
    plain = None
    with suppress(ValueError):
        plain = FloorSearch(table, task, Judge(table, task.options.passive)).cold()
    try:
        candidates.append(search.cold())
    except ValueError:
        if plain is None:
            raise
        candidates.append(_moved(search, plain))
    if plain and _is_closer(plain, cheapest(candidates, judge), judge):
        return [plain, _moved(search, plain)]
    return candidates


def _is_closer(first: Candidate, second: Candidate, judge: Judge) -> bool:
    return judge(first.fit.chi).cost(n_terms=0) < judge(second.fit.chi).cost(n_terms=0)


def _moved(search: FloorSearch, plain: Candidate) -> Candidate:
    """Return the plain model refitted to a grid's target, or as it is if that is not stable."""
    start = Candidate(plain.fit, search.rows(plain.floor), plain.floor)
    most = search.task.options.max_pole_ratio
    tried = (search.moved(start, max_pole_ratio=min(x, most)) for x in (*_POLE_RATIOS, most))
    return search.leader([moved for moved in tried if moved] or [plain])


def _held(search: FloorSearch, holds: Holds, free: Candidate) -> Candidate:
    """Return a candidate that obeys the user's holds, under the weights that it was fitted with."""
    options, kinds = search.task.options, free.fit.layout.kinds
    holding = Holding(free.fit, free.rows, holds, options)
    if fit := holding.obeyed():
        return free._replace(fit=fit)

    # Signed terms often cancel, and a hold upsets that. So they get further starts: the fits with
    # one hold less, and a fit of positive terms.
    others = []
    if any(kind.signed for kind in kinds):
        for fewer in holds.fewer:
            relaxed = _held(search, fewer, free)
            if fit := Holding(relaxed.fit, free.rows, holds, options).obeyed():
                return relaxed._replace(fit=fit)
            others.append(relaxed.fit)
        positive = tuple(replace(kind, signed=False, has_b=not kind.has_a) for kind in kinds)
        others.append(new_fitter(free.rows, search.task, positive).draft(len(kinds)))

    by_least_squares = None
    if norm_of(options) != 2:
        squares = replace(search.task, options=replace(options, norm=2), holds=holds)
        with suppress(ValueError):  # it may find no passive model
            by_least_squares = best_model(search.table, squares).fit
    fit = holding.fitted(others, by_least_squares)
    return search.restated(free._replace(fit=fit, free_error=free.fit.error))


def _relaxations(table: Table, task: Task, judge: Judge, best: Candidate) -> Candidate | None:
    """Return a model of Debye terms, unless it is far off where the best model is not."""
    only_debye = replace(task, families=((DEBYE,) * task.most_terms,))
    try:
        found = cheapest(_candidates(table, only_debye, judge), judge)
    except ValueError:  # none is stable on the cell that was asked for
        return None
    # A loss that oscillators miss as well is no reason to take them.
    excused = set(judge(best.fit.chi).far_off()) & {"absorptance"}
    meets_tol = task.tol is None or found.fit.error <= task.tol
    return found if meets_tol and set(judge(found.fit.chi).far_off()) <= excused else None


def _by_the_paper(table: Table, task: Task, options: RationalOptions, judge: Judge) -> Outcome:
    assert task.tol is not None
    rows, most = weighted_rows(table, options), task.most_terms
    kept = [most] if options.J_p else range(1, most + 1)
    poles, amplitudes, eps_inf, hunted, error = fit_paper(
        rows,
        options.eps_inf or 1.0,
        options.J,
        kept,
        options.relative_degree,
        task.tol,
        norm_of(options),
    )
    floor = lowest_floor(options)
    return Outcome(poles, amplitudes, eps_inf, error, rows, floor, judge, hunted=hunted)


def _target(table: Table, grid: YeeGrid | None) -> Table:
    """Return the table to aim at: the data, or the medium that behaves like them on a grid."""
    if grid is None:
        return table
    index = np.maximum(np.sqrt(np.abs(table.chi + 1)), 1)
    coarsest = np.min(MICROMETRE.from_omega(table.omega) / index) / _FEWEST_CELLS
    if grid.cell > coarsest:
        raise ValueError(
            f"Cells of {length_text(grid.cell)} do not resolve the wavelength or the skin depth in "
            f"this material, so no model can be matched to them. Use "
            f"cell_size={length_text(coarsest)!r} or finer, or leave match_grid= out."
        )
    return replace(table, chi=grid.medium_for(table.omega, table.chi))
