"""What the engine is asked for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polefit_sk._conventions.signs import is_transparent
from polefit_sk._conventions.units import MICROMETRE, length_text
from polefit_sk._fitting.choosing.judge import Judge
from polefit_sk._fitting.grid.solver import Solver
from polefit_sk._fitting.grid.stability import Grid
from polefit_sk._fitting.options import Options
from polefit_sk._fitting.restrictions import LeastDamping
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import GOOD_ERROR, Rows
from polefit_sk._fitting.sections import CONDUCTIVITY, Kind
from polefit_sk._fitting.textbook.held import Holds
from polefit_sk._fitting.weights import Table, weighted_rows
from polefit_sk._model.staircase import USUAL_CELLS, is_dielectric
from polefit_sk._model.tameness import missing_loss
from polefit_sk._model.yee import YeeGrid

# With fewer cells to the wavelength in the material, a surface reflects too wrongly to be of use.
_FEWEST_CELLS = 4


@dataclass(frozen=True)
class Task:
    """A model to find for a table, whose ω ascend and are all distinct.

    Each of `families` lists the kinds of a model's sections, and the best family is taken. With
    `chooses_order`, a model has only the first few of those sections: as many as `tol` needs, or
    without `tol` as many as lower the leave-one-out error. For a `solver`, ω is in rad/s and `cell`
    is in µm. With a `matched_grid`, the model is to behave like the data on that grid.
    `holds` start, fix or bound the parameters of a textbook family.
    """

    table: Table
    options: Options
    families: tuple[tuple[Kind, ...], ...]
    chooses_order: bool = False
    tol: float | None = None
    solver: Solver | None = None
    cell: float | None = None
    matched_grid: YeeGrid | None = None
    holds: Holds | None = None
    # Without `tol`, no further term is tried below this error.
    goal: float = GOOD_ERROR
    damping: LeastDamping = LeastDamping()  # noqa: RUF009  (it is immutable)

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.table, self.options.passive, self.matched_grid, self.has_staircase)

    @cached_property
    def target(self) -> Table:
        """The table to aim at: the data, or the medium that behaves like them on the grid."""
        table, grid = self.table, self.matched_grid
        if grid is None:
            return table
        index = np.maximum(np.sqrt(np.abs(table.chi + 1)), 1)
        coarsest = np.min(MICROMETRE.from_omega(table.omega) / index) / _FEWEST_CELLS
        if grid.cell > coarsest:
            raise ValueError(
                f"Cells of {length_text(grid.cell)} do not resolve the wavelength or the skin "
                "depth in this material, so no model can be matched to them. Use "
                f"cell_size={length_text(coarsest)!r} or finer, or leave match_grid= out."
            )
        return replace(table, chi=grid.medium_for(table.omega, table.chi))

    def rows(self, floor: float) -> Rows:
        """Return the target under the user's weights, with a loss floor."""
        return weighted_rows(self.target, self.options, floor)

    def goal_on(self, rows: Rows) -> float:
        """Return the error below which no further term is tried."""
        if self.tol is not None:
            return self.tol
        if rows.variance is None:
            return self.goal
        # At this error the reduced χ² is 1.
        return float(np.sqrt(rows.variance.sum()) / (np.linalg.norm(rows.sizes(rows.chi)) or 1.0))

    @property
    def grid(self) -> Grid | None:
        """The solver's grid, if a medium can make its time step unstable."""
        return self.solver.grid if self.solver else None

    @property
    def wanted_cell(self) -> float:
        """The cell in µm on which the model should be stable: the user's, or a usual one."""
        return self.cell or float(MICROMETRE.from_omega(self.table.omega[-1])) / USUAL_CELLS

    @property
    def searched_families(self) -> list[tuple[Kind, ...]]:
        return [kinds for kinds in self.families if kinds != (CONDUCTIVITY,)]

    @property
    def most_terms(self) -> int:
        return max(map(len, self.families))

    @property
    def damped_kinds(self) -> list[Kind]:
        """The kind of section of each family that can absorb."""
        return [kinds[0] for kinds in self.searched_families if not kinds[0].is_undamped]

    def room_beside(self, fit: Fit) -> int:
        """Return how many sections a proposal may add. `tol` asks for the fewest that meet it."""
        return 0 if self.tol is not None else self.most_terms - len(fit.layout)

    @property
    def is_free_in_size(self) -> bool:
        """Whether neither an order nor a `tol` is given, so that the engine decides the size."""
        return self.chooses_order and self.tol is None

    @cached_property
    def has_staircase(self) -> bool:
        """Whether the solver smooths only ε∞, and the fit is free to trade its error for that."""
        options = self.options
        is_free = options.eps_inf is None and options.weighting == "optical" and options.norm == 2
        is_smoothed = self.solver is not None and self.solver.smooths_surfaces
        return is_smoothed and is_free and is_dielectric(self.table.chi + 1)

    @cached_property
    def absorbs_in_time_domain(self) -> bool:
        """Whether the model is for a time-domain solver, and has a loss that can be shaped."""
        is_stepped = self.solver is not None and self.solver.has_time_step
        has_loss = bool(self.damped_kinds) and not is_transparent(self.table.chi)
        return is_stepped and has_loss and self.options.passive

    @cached_property
    def can_be_tame(self) -> bool:
        """Whether the model should be tame, and the data themselves are."""
        return self.absorbs_in_time_domain and bool(np.all(missing_loss(self.target.chi, 1) <= 0))

    @property
    def prefers_relaxations(self) -> bool:
        """Whether oscillators are a last resort for the solver, and were not asked for."""
        is_undamped = self.options.lossless is True
        return bool(self.solver and self.solver.prefers_relaxations and not is_undamped)
