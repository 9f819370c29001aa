"""The proposals. Each yields candidates that may meet one demand better, and none of them picks.

A proposal is given the best candidate so far. It yields along a ladder, such as that of the loss
floors, and the chooser decides how far to follow it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from polefit_sk._conventions.units import MICROMETRE
from polefit_sk._fitting.choosing.candidate import Candidate, Limits
from polefit_sk._fitting.choosing.order import is_determined
from polefit_sk._fitting.choosing.rank import (
    LEAST_WIDTHS,
    MISFIT,
    STAIRCASE,
    is_good_enough,
    price_of,
)
from polefit_sk._fitting.choosing.refit import draft, finished, refit, resolves_band, without_poles
from polefit_sk._fitting.choosing.shared_poles import fits_on_shared_poles
from polefit_sk._fitting.local.domain import BROAD
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.sections import (
    CONDUCTIVITY,
    CONSTANT,
    DEBYE,
    DRUDE,
    SIGNED_LORENTZ,
    UNDAMPED,
    Kind,
)
from polefit_sk._fitting.task import Task
from polefit_sk._fitting.weights import balanced_rows

# The decades of the loss floor above the lowest. At the last, optical weights are nearly relative.
_HIGHER_FLOORS = (1e-3, 1e-2, 1e-1, 1.0)
# The steps of reweighting towards a balanced measure of the loss. Further ones gain little.
_BALANCING_STEPS = 2
# The factors on the penalty for terms that cancel, a decade apart.
_CAUTIONS = (10.0, 100.0, 1000.0)
# The cells to try, as fractions of the wanted one. Each is two thirds of the one before.
_FINER_CELLS = (2 / 3) ** np.arange(16)
# A tame model is stable with this many cells to the shortest wavelength at which it needs loss.
_CELLS_AT_REACH = 5
# A staircase of a lower price cannot repay a further term and the accuracy that a refit loses.
_LEAST_STAIRCASE = 0.15
# ε∞ is moved by these fractions of its distance from the mean of ε′.
_TOWARDS_MEAN = (0.75, 0.9, 1.0)
# A grid's target falls towards the top of the band, which takes a pole near this multiple of it.
_NEAR_POLE = 1.3
# Limits on the poles of a plain model that is moved to a grid, as multiples of the top frequency.
_POLE_RATIOS = (1.5, 2.0, 3.0, np.inf)


def without_search(task: Task) -> Iterator[Candidate]:
    """Yield the models whose poles need no search: the shared poles, or none at all."""
    floor, limits = task.options.lowest_floor, Limits.of(task)
    if task.has_staircase and any(UNDAMPED in family for family in task.families):
        rows = task.rows(floor)
        fits = list(fits_on_shared_poles(rows, task))
        closest = {fit.n_terms: fit for fit in sorted(fits, key=lambda fit: -fit.error)}
        orders = range(1, max(*closest, 1) + 1) if task.chooses_order else ()
        for fit in fits:
            drafts = [closest.get(order, fit) for order in orders]
            yield Candidate(task, fit, rows, floor, limits, drafts=drafts, is_shared=True)
    if not task.is_free_in_size:
        return
    if (CONDUCTIVITY,) in task.families:
        yield without_poles(task, floor, CONDUCTIVITY)
    if task.matched_grid:  # its own dispersion may be all that a transparent material needs
        yield without_poles(task, floor, CONSTANT)


def first_draft(task: Task) -> Candidate:
    """Return the draft under the lowest floor, which keeps the weakest absorption."""
    return draft(task, task.options.lowest_floor, Limits.of(task), task.searched_families)


def higher_floors(best: Candidate) -> Iterator[Candidate]:
    """Follow the loss less far down, in case it is noise or beyond the reach of the terms."""
    task = best.task
    for floor in [floor for floor in _floors(task) if floor > best.floor]:
        # The poles of a draft that is far off would lead the next search astray.
        neighbour = best.search if is_good_enough(best, MISFIT) else None
        best = draft(task, floor, best.limits, task.searched_families, neighbour)
        yield best


def relaxations(best: Candidate) -> Iterator[Candidate]:
    """Do without oscillators."""
    task = best.task
    for floor in _floors(task):
        best = draft(task, floor, best.limits, [(DEBYE,) * task.most_terms], neighbour=best.search)
        yield best


def _floors(task: Task) -> list[float]:
    """Return the floors to try. One below every row's loss would repeat the first draft."""
    least_loss = np.min(np.abs(task.target.chi.imag) / task.target.scale)
    higher = _HIGHER_FLOORS if task.options.chooses_floor else ()
    return [task.options.lowest_floor, *(floor for floor in higher if floor > least_loss)]


def more_terms(best: Candidate) -> Iterator[Candidate]:
    """Go beyond the order that the leave-one-out error chose.

    On a spectrum of many lines each term gains on only a few rows, so that rule is never certain.
    """
    assert best.search is not None
    drafts = list(best.drafts)
    for order in range(len(best.fit.layout) + 1, len(best.search.kinds) + 1):
        if order > len(drafts):
            drafts.append(best.search.draft(order))
        if is_determined(drafts[order - 1]):
            yield replace(best, fit=drafts[order - 1], drafts=tuple(drafts))


def broad_lines(best: Candidate) -> Iterator[Candidate]:
    """Widen the lines that rest on two rows, one of which may be a stray."""
    damping = best.limits.damping._replace(in_band=BROAD)
    yield refit(best, replace(best.limits, damping=damping))


def balanced(best: Candidate) -> Iterator[Candidate]:
    """Measure too much loss and too little alike, so that a few rows at an edge do not dominate."""
    task, limits = best.task, best.limits
    # A `tol` is a limit on the optical error itself, which other weights would raise.
    for _ in range(_BALANCING_STEPS if task.options.chooses_floor and task.tol is None else 0):
        predicted = best.fit.chi(task.target.omega)
        rows = balanced_rows(task.target, task.options, best.floor, predicted)
        start = replace(best.fit, error=rows.error(predicted, task.options.norm))
        best = refit(replace(best, fit=start, rows=rows), limits)
        yield best


def damped_lines(best: Candidate) -> Iterator[Candidate]:
    """Widen the sharp lines near the band."""
    for width in LEAST_WIDTHS:
        damping = best.limits.damping._replace(nearby=width)
        yield refit(best, replace(best.limits, damping=damping))


def tamed(best: Candidate) -> Iterator[Candidate]:
    """Keep loss wherever a face could carry a backward wave, with further terms to supply it.

    One term tames most media. A second can cancel its loss in the band, as silver needs. Where
    there is no room for them, they replace the weakest.
    """
    task, fit = best.task, best.fit
    reach = best.wild_frequencies.max()
    limits = best.limits.tamed(reach / fit.scale)
    if task.grid:
        needed = float(MICROMETRE.from_omega(reach)) / _CELLS_AT_REACH
        limits = replace(limits, cell=task.cell or min(needed, task.wanted_cell))
    kind, room = task.damped_kinds[0], task.room_beside(fit)
    for count in (1, 2) if kind.signed else (1,):
        start = fit
        for _ in range(min(count - room, len(fit.layout) - 1)):
            start = start.without_weakest(best.rows.omega)
        for _ in range(min(count, room + len(fit.layout) - 1)):  # the refit finds their places
            start = start.with_section(kind, gamma=1.0, w2=1.0)
        yield refit(replace(best, fit=start), limits)


def broad_outside(best: Candidate) -> Iterator[Candidate]:
    """Widen the lines outside the band, which no row has seen."""
    yield refit(best, best.limits.broad_outside())


def smaller_terms(best: Candidate) -> Iterator[Candidate]:
    """Hold back terms that cancel, whose rounding errors do not. That may take a higher floor."""
    task = best.task
    for floor in [floor for floor in _floors(task) if floor >= best.floor] or [best.floor]:
        start = best if floor == best.floor else replace(best, floor=floor, rows=task.rows(floor))
        for caution in _CAUTIONS:
            yield refit(start, replace(best.limits, caution=caution))


def conductor(best: Candidate) -> Iterator[Candidate]:
    """Replace the terms by a plain conductivity, which is stable on any cell."""
    if (CONDUCTIVITY,) in best.task.families:
        found = without_poles(best.task, best.floor, CONDUCTIVITY)
        yield replace(found, replaced_error=best.stated_error, needed_cell=best.cell)


def coarser_cell(best: Candidate) -> Iterator[Candidate]:
    """Impose stability on the wanted cell, and then on finer ones."""
    for cell in (best.task.wanted_cell * _FINER_CELLS).tolist():
        if cell > best.cell and resolves_band(best.task, cell):
            stable = refit(best, replace(best.limits, cell=cell))
            yield replace(stable, replaced_error=best.replaced_error or best.stated_error)


def search_on_cell(best: Candidate) -> Iterator[Candidate]:
    """Search again, with stability on the user's cell imposed from the start.

    Slow growth is bounded only after the poles are found, which can cost much accuracy. It needs
    terms of both signs, so the second search has positive terms alone.
    """
    task = best.task
    if task.cell is None or not resolves_band(task, task.cell):
        return
    positive = tuple(tuple(replace(k, signed=False) for k in kinds) for kinds in task.families)
    limits = replace(best.limits, cell=task.cell)
    for families in dict.fromkeys([task.families, positive]):
        found = finished(draft(task, best.floor, limits, families))
        yield replace(found, replaced_error=best.replaced_error or best.stated_error)


def plain_model(best: Candidate) -> Iterator[Candidate]:
    """Fit the data themselves, and move that model to the grid.

    The target of a grid need not be causal, and a search can lose its way in following it.
    """
    task = best.task
    if task.matched_grid is None:
        return
    plain, limits = replace(task, matched_grid=None), replace(Limits.of(task), cell=task.cell)
    found = finished(draft(plain, best.floor, limits, task.families))
    start = replace(found, task=task, rows=task.rows(best.floor))
    for ratio in dict.fromkeys(min(each, limits.max_pole_ratio) for each in _POLE_RATIOS):
        yield refit(start, replace(limits, max_pole_ratio=ratio))


def higher_eps_inf(best: Candidate) -> Iterator[Candidate]:
    """Hold ε∞ nearer to the mean of ε′, so that less of ε ends on a staircase.

    A search puts most of a dielectric's ε into one far pole, which costs nothing in the fit. A
    nearer pole gives the same slope with less strength, and a term below the band, whose χ is
    negative, cancels what is left.
    """
    if price_of(best, STAIRCASE) < _LEAST_STAIRCASE:
        return
    task, lowest = best.task, best.fit.eps_inf
    mean = float(np.mean(best.fit.chi(best.rows.omega).real)) + 1
    limits = replace(best.limits, cell=task.cell or min(best.cell, task.wanted_cell))
    best = replace(best, fit=_with_terms_for_staircase(best))
    for step in _TOWARDS_MEAN if mean >= 1 else ():
        best = refit(best, replace(limits, eps_inf=lowest + step * (mean - lowest)))
        yield best


def _with_terms_for_staircase(candidate: Candidate) -> Fit:
    """Return a start with a term below the band and one near above it, where there is room."""
    task, fit = candidate.task, candidate.fit
    bottom, is_lossless = candidate.rows.omega[0] / fit.scale, fit.layout.has_undamped
    added: list[tuple[Kind, float, float]] = []
    if bottom > 0 and not np.any(np.sqrt(fit.sections.w2) < bottom / 2):
        added.append((UNDAMPED, 0, bottom / 10) if is_lossless else (DRUDE, bottom / 1000, 0))
    if task.matched_grid:
        added.append((UNDAMPED if is_lossless else SIGNED_LORENTZ, 1e-3, _NEAR_POLE))
    for kind, gamma, w in added[: task.room_beside(fit)]:
        fit = fit.with_section(kind, gamma, w**2)
    return fit
