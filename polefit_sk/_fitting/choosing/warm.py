"""A warm start, which keeps the choices of the previous fit and only moves its poles."""

from dataclasses import replace

import numpy as np

from polefit_sk._fitting.checks.noise import is_noise
from polefit_sk._fitting.choosing import rank
from polefit_sk._fitting.choosing.candidate import Candidate, Limits
from polefit_sk._fitting.choosing.refit import refit
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import ROUND_OFF
from polefit_sk._fitting.sections import Kind
from polefit_sk._fitting.task import Task

# These three come from series of spectra, as in ``examples/benchmarks/series.py``.
# A warm fit's error may exceed the previous one by this factor.
_ALIKE = 1.25
# The factor if the error is all noise. A fall by as much shows that the previous spectrum was bad.
_ALIKE_IN_NOISE = 3.0
# A warm start is not tried if the previous model's error on the new rows has grown by this much.
_JUMP = 0.2


def start(task: Task, previous: Fit, floor: float) -> Candidate | None:
    """Return the previous model refitted to this table, or None if it does not suit that."""
    if task.matched_grid or not any(_is_of(previous, kinds, task) for kinds in task.families):
        return None
    rows = task.rows(floor)
    with np.errstate(all="ignore"):  # an undamped pole may lie on a row
        error = rows.error(previous.chi(rows.omega), 2)
    if not error < _JUMP + _ALIKE_IN_NOISE * previous.error:
        return None
    # Its ε∞ may have been held against a staircase.
    limits = replace(Limits.of(task), eps_inf=previous.fixed_eps_inf)
    candidate = Candidate(task, previous, rows, floor, limits, is_warm=True)
    if task.grid:
        limits = replace(limits, cell=task.cell or min(candidate.cell, task.wanted_cell))
    if task.can_be_tame and not candidate.wild_frequencies.size:
        limits = limits.tamed(reach=np.sqrt(previous.sections.w2.max()))
    return refit(candidate, limits)


def is_alike(candidate: Candidate, previous: Fit) -> bool:
    """Say whether a warm fit is about as good as the previous one, so that no search is needed."""
    task = candidate.task
    if task.cell and not rank.is_good_enough(candidate, rank.CELL):
        return False
    rows = task.rows(candidate.floor)
    predicted, error = candidate.fit.chi(rows.omega), candidate.stated_error
    if task.chooses_order and previous.error <= (task.tol or 0) < error:
        return False
    growth = _ALIKE_IN_NOISE if is_noise(rows.residual(predicted)) else _ALIKE
    return error < ROUND_OFF or previous.error / _ALIKE_IN_NOISE < error < growth * previous.error


def _is_of(fit: Fit, family: tuple[Kind, ...], task: Task) -> bool:
    """Say whether a search within a family could have given a fit's kinds of section."""
    kinds = fit.layout.kinds
    simpler = task.solver.simpler(kinds) if task.solver else ()
    return all(kind in (own, *simpler) for kind, own in zip(kinds, family, strict=False))
