"""A model in the running, and the one function that picks among such models."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from polefit_sk._fitting.choosing.judge import Judge
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows

# The price of a shared term is split among this many media.
_MEDIA_IN_A_SCENE = 4


class Candidate(NamedTuple):
    """A model, and the weighted rows whose error it minimises."""

    fit: Fit
    rows: Rows
    floor: float
    is_draft: bool = False
    is_warm: bool = False
    # The relative change of ε in the solver's single precision.
    rounding: float = 0.0
    # The relative error of the index at a face, in a solver that smooths only ε∞.
    staircase: float | None = None
    # Whether it has the poles that all the transparent media of a scene share.
    is_shared: bool = False
    # If a plain conductivity has replaced the fitted terms: the cell on which those are stable.
    needed_cell: float | None = None
    # If holds have changed it: the error that it has without them.
    free_error: float | None = None
    # If its order was chosen: the models of the orders 1, 2, … that were tried.
    drafts: Sequence[Fit] = ()

    def cost(self, judge: Judge) -> float:
        n_terms = self.fit.n_terms / (_MEDIA_IN_A_SCENE if self.is_shared else 1)
        return judge(self.fit.chi).cost(n_terms, self.rounding, self.staircase)


def cheapest(candidates: Collection[Candidate], judge: Judge) -> Candidate:
    """Return the candidate of the least cost, and of several such the first."""
    if len(candidates) == 1:  # judging a long table takes much time and memory
        return next(iter(candidates))
    return min(candidates, key=lambda candidate: candidate.cost(judge))
