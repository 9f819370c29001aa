"""What the engine is asked for, and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.paper import Truncated
from polefit_sk._fitting.restrictions import LeastDamping
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import Kind
from polefit_sk._fitting.solver import Solver
from polefit_sk._utils.options import FitOptions
from polefit_sk._utils.typing import Floats


@dataclass(frozen=True)
class Task:
    """A model to find.

    Each of `families` lists the kinds of a model's sections, and the best family is taken. With
    `chooses_order`, a model has as many of the first sections as `tol` needs, or without `tol` as
    many as pay. For a `solver`, ω is in rad/s and `cell` in µm.
    """

    options: FitOptions
    families: tuple[tuple[Kind, ...], ...]
    chooses_order: bool = False
    tol: float | None = None
    solver: Solver | None = None
    cell: float | None = None
    # Without `tol`, no further term is tried below this error. Few tables are known any better.
    goal: float = 0.01
    # A factor on what holds back terms that cancel; see `precision`.
    caution: float = 1.0
    damping: LeastDamping = LeastDamping()  # noqa: RUF009  (it is immutable)


class Outcome(NamedTuple):
    """A model, the weighted rows that it was fitted to, and how it was chosen.

    `path` has a row for each order that was tried, from 1: its error, its expected error, and
    whether it gives up the index. `noise` is that of Im χ by row, where optical weights allow
    for it.
    """

    fit: Fit | Truncated
    rows: Rows
    loss_floor: float
    error_expected: float = np.nan
    path: Floats | None = None
    noise: Floats | None = None
    is_warm: bool = False
