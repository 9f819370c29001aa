"""Gathers the starts from which a textbook family is fitted under the user's holds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from polefit_sk._fitting.choosing.candidate import Candidate
from polefit_sk._fitting.choosing.refit import new_fitter
from polefit_sk._fitting.task import Task
from polefit_sk._fitting.textbook.held import Holding, Holds


def held(free: Candidate, holds: Holds, choose: Callable[[Task], Candidate]) -> Candidate:
    """Return a candidate that obeys some holds, under the weights that it was fitted with.

    `choose` gives the free model of a task.
    """
    task, kinds = free.task, free.fit.layout.kinds
    holding = Holding(free.fit, free.rows, holds, task.options)
    if fit := holding.obeyed():
        return replace(free, fit=fit)

    # Signed terms often cancel, and a hold upsets that. So they get further starts: the fits with
    # one hold less, and a fit of positive terms.
    others = []
    if any(kind.signed for kind in kinds):
        for fewer in holds.fewer:
            relaxed = held(free, fewer, choose)
            if fit := Holding(relaxed.fit, free.rows, holds, task.options).obeyed():
                return replace(relaxed, fit=fit)
            others.append(relaxed.fit)
        positive = tuple(replace(kind, signed=False, has_b=not kind.has_a) for kind in kinds)
        others.append(new_fitter(task, free.rows, positive, free.limits).draft(len(kinds)))

    by_least_squares = None
    if task.options.norm != 2:
        squares = replace(task, options=replace(task.options, norm=2))
        with suppress(ValueError):  # it may find no passive model
            by_least_squares = held(choose(squares), holds, choose).fit
    return replace(free, fit=holding.fitted(others, by_least_squares), free_error=free.fit.error)
