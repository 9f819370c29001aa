"""What the engine is asked for, and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.noise import highest_chi2
from polefit_sk._fitting.paper import Truncated
from polefit_sk._fitting.restrictions import LeastDamping
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import GOOD_ERROR, Rows
from polefit_sk._fitting.sections import Kind
from polefit_sk._fitting.solver import Solver
from polefit_sk._utils.options import FitOptions


@dataclass(frozen=True)
class Task:
    """A model to find.

    Each of `families` lists the kinds of a model's sections, and the best family is taken. With
    `chooses_order`, a model has only the first few of those sections: as many as `tol` needs, or
    without `tol` as many as lower the leave-one-out error. For a `solver`, ω is in rad/s and `cell`
    is in µm.
    """

    options: FitOptions
    families: tuple[tuple[Kind, ...], ...]
    chooses_order: bool = False
    tol: float | None = None
    solver: Solver | None = None
    cell: float | None = None
    # Without `tol`, no further term is tried below this error.
    goal: float = GOOD_ERROR
    # A factor on the ridge and on the least Drude damping, which hold back terms that cancel.
    caution: float = 1.0
    damping: LeastDamping = LeastDamping()  # noqa: RUF009  (it is immutable)


class Step(NamedTuple):
    """One order that was tried: its error, its expected error, and the judge's figures."""

    error: float
    error_expected: float
    accuracy: dict[str, float]


class Outcome(NamedTuple):
    """A model, the weighted rows that it was fitted to, and how it was chosen.

    `path` has the orders that were tried, from 1, if the order was chosen. If a plain conductivity
    has replaced the fitted terms, `needed_cell` is the cell on which those would be stable.
    """

    fit: Fit | Truncated
    rows: Rows
    loss_floor: float
    error_expected: float = np.nan
    path: tuple[Step, ...] = ()
    is_warm: bool = False
    needed_cell: float | None = None

    @property
    def meets_error_bars(self) -> bool:
        """Whether the rows were weighted by their error bars, and the model lies within them."""
        if not isinstance(self.fit, Fit):
            return False
        return self.fit.reduced_chi2(self.rows) < highest_chi2(len(self.rows))
