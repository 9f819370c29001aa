"""What the engine is asked for."""

from dataclasses import dataclass

from polefit_sk._fitting.grid.solver import Solver
from polefit_sk._fitting.restrictions import LeastDamping
from polefit_sk._fitting.rows import GOOD_ERROR
from polefit_sk._fitting.sections import Kind
from polefit_sk._fitting.textbook.held import Holds
from polefit_sk._model.yee import YeeGrid
from polefit_sk._utils.options import FitOptions


@dataclass(frozen=True)
class Task:
    """A model to find.

    Each of `families` lists the kinds of a model's sections, and the best family is taken. With
    `chooses_order`, a model has only the first few of those sections: as many as `tol` needs, or
    without `tol` as many as lower the leave-one-out error. For a `solver`, ω is in rad/s and `cell`
    is in µm. With a `matched_grid`, the model is to behave like the data on that grid.
    `holds` start, fix or bound the parameters of a textbook family.
    """

    options: FitOptions
    families: tuple[tuple[Kind, ...], ...]
    chooses_order: bool = False
    tol: float | None = None
    solver: Solver | None = None
    cell: float | None = None
    matched_grid: YeeGrid | None = None
    holds: Holds | None = None
    # Without `tol`, no further term is tried below this error.
    goal: float = GOOD_ERROR
    # A factor on the ridge and on the least Drude damping, which hold back terms that cancel.
    caution: float = 1.0
    damping: LeastDamping = LeastDamping()  # noqa: RUF009  (it is immutable)

    @property
    def most_terms(self) -> int:
        return max(map(len, self.families))

    @property
    def is_free_in_size(self) -> bool:
        """Whether neither an order nor a `tol` is given, so that the judge decides the size."""
        return self.chooses_order and self.tol is None

    @property
    def prefers_relaxations(self) -> bool:
        """Whether oscillators are a last resort for the solver, and were not asked for."""
        is_undamped = getattr(self.options, "lossless", None) is True
        return bool(self.solver and self.solver.prefers_relaxations and not is_undamped)
