"""The entry point of the engine: it takes proposals, and keeps the cheapest candidate.

`rank` gives each demand on a model a price, and `proposals` has the ways to lower those prices. The
tables below pair them. To add a demand, write its price and a proposal, and add a row here.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from polefit_sk._conventions.units import length_text
from polefit_sk._fitting.choosing import proposals, rank, warm
from polefit_sk._fitting.choosing.candidate import Candidate, Limits
from polefit_sk._fitting.choosing.holds import held
from polefit_sk._fitting.choosing.outcome import Outcome
from polefit_sk._fitting.choosing.refit import finished, new_fitter
from polefit_sk._fitting.paper import fit_paper
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.task import Task


class _Row(NamedTuple):
    """A proposal for a demand, and how many of its candidates in succession may fail to lead."""

    demand: rank.Demand
    propose: Callable[[Candidate], Iterator[Candidate]]
    patience: float = inf


# This applies to every draft. An absorption edge needs two more terms before they gain.
_SIZES = (_Row(rank.MISFIT, proposals.more_terms, patience=2),)
# These choose the weights and the family, among drafts.
_DRAFTS = (
    _Row(rank.MISS, lambda best: map(_sized, proposals.higher_floors(best)), patience=2),
    _Row(rank.OSCILLATORS, lambda best: map(_sized, proposals.relaxations(best))),
)
# These adapt the finished model. Each keeps the limits of those before it. The cell comes first,
# since its price would hide every other.
_REFITS = (
    _Row(rank.CELL, proposals.conductor),
    _Row(rank.CELL, proposals.coarser_cell),
    _Row(rank.CELL, proposals.search_on_cell),
    _Row(rank.STRAY_LINES, proposals.broad_lines),
    _Row(rank.MISS, proposals.balanced, patience=1),
    _Row(rank.RINGING, proposals.damped_lines),
    _Row(rank.ROUNDING, proposals.smaller_terms),
    _Row(rank.MISS, proposals.plain_model),
    _Row(rank.WILD, proposals.tamed),
    _Row(rank.RESONANCE, proposals.broad_outside),
    _Row(rank.STAIRCASE, proposals.higher_eps_inf, patience=1),
)


def best_model(task: Task, previous: Fit | None = None, floor: float = 0.0) -> Outcome:
    """Return the best model for a task.

    `previous` is a fit for the same options, with its loss `floor`. Its poles are the start if they
    suit this table.
    """
    if task.options.method == "paper":
        return _by_the_paper(task)
    best = _cheapest(task, previous, floor)
    return Outcome.of(held(best, task.holds, _cheapest) if task.holds else best)


def _cheapest(task: Task, previous: Fit | None = None, floor: float = 0.0) -> Candidate:
    found = sorted(proposals.without_search(task), key=rank.cost)[:1]
    needs = rank.MISS, rank.CELL
    if found and task.chooses_order and all(rank.is_good_enough(found[0], each) for each in needs):
        return found[0]
    if previous and (start := warm.start(task, previous, floor)):
        best = _followed(start, _REFITS)[0]
        if warm.is_alike(best, previous):
            return best
    drafts = _followed(_sized(proposals.first_draft(task)), _DRAFTS)
    best = _followed(_first_finished(drafts), _REFITS)[0]
    _check_stable(best)
    return min([best, *found], key=rank.cost)


def _followed(start: Candidate, rows: Sequence[_Row]) -> list[Candidate]:
    """Return the candidates of some proposals, the cheapest first.

    Each proposal is followed until the cheapest meets its demand, or its patience is spent.
    """
    found = [start]
    for demand, propose, patience in rows:
        ladder, failures = propose(found[0]), 0
        while failures < patience and not rank.is_good_enough(found[0], demand):
            if (candidate := next(ladder, None)) is None:
                break
            found = sorted([*found, candidate], key=rank.cost)
            failures = 0 if found[0] is candidate else failures + 1
    return found


def _sized(draft: Candidate) -> Candidate:
    return _followed(draft, _SIZES)[0]


def _first_finished(drafts: list[Candidate]) -> Candidate:
    """Finish the cheapest draft. If its certificate costs it the lead, finish the next one too."""
    done: list[Candidate] = []
    while drafts[0] not in done:
        done.append(replace(drafts[0], fit=finished(drafts[0]).fit))  # still priced as a draft
        drafts = sorted([done[-1], *drafts[1:]], key=rank.cost)
    return finished(drafts[0])


def _check_stable(best: Candidate) -> None:
    """Refuse a model that cannot run on the user's cell, and name a cell on which it can."""
    task = best.task
    if task.solver is None or task.grid is None or task.cell is None:
        return
    if rank.is_good_enough(best, rank.CELL):
        return
    advice = "Narrow the band"
    if best.cell and not rank.is_spoiled(best):
        advice = f"Use cell_size={length_text(best.cell)!r}"
    raise ValueError(
        f"No accurate model is stable in {task.solver.title} on cells of {length_text(task.cell)} "
        f"with its default time step. {advice}, or accept a larger error with tol=."
    )


def each_order(task: Task, orders: list[int]) -> Iterator[Outcome]:
    """Yield what `best_model` gives for some orders of one family and floor, from one search."""
    floor, limits = task.options.lowest_floor, Limits.of(task)
    rows = task.rows(floor)
    fitter = new_fitter(task, rows, task.families[0], limits)
    for order in orders:
        yield Outcome.of(Candidate(task, fitter.fit(order), rows, floor, limits))


def _by_the_paper(task: Task) -> Outcome:
    options, most = task.options, task.most_terms
    assert task.tol is not None
    rows = task.rows(options.lowest_floor)
    poles, amplitudes, eps_inf, hunted, error = fit_paper(
        rows,
        options.eps_inf or 1.0,
        options.J,
        [most] if options.J_p else range(1, most + 1),
        options.relative_degree,
        task.tol,
        options.norm,
    )
    floor = options.lowest_floor
    return Outcome(poles, amplitudes, eps_inf, error, rows, floor, task.judge, hunted=hunted)
