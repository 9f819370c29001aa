"""Making a model stable on an FDTD solver's grid. Cells are in µm, and ω in rad/s.

The fit is first made with no regard to a cell. If single precision would spoil it, its terms are
held back harder from cancelling. Stability is then imposed on it, on ever finer cells, until that
costs little enough.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polefit_sk._conventions.units import MICROMETRE, length_text
from polefit_sk._fitting.contest import Contest, goal_of, new_fitter
from polefit_sk._fitting.judge import Judge
from polefit_sk._fitting.precision import fine_cell, rounding_error
from polefit_sk._fitting.restrictions import HIGHEST_W_PER_STEP
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.stability import Grid, coarsest_cell
from polefit_sk._fitting.task import Task
from polefit_sk._model import PoleResidueModel
from polefit_sk._utils.options import LEAST_POLE_RATIO

# Without a cell size, a model should be stable with this many cells to the shortest wavelength.
_USUAL_CELLS = 20
# Multiples of the error: what that may cost, and what a cell that was asked for may.
_SLIGHTLY_WORSE, _STILL_ACCURATE = 1.1, 1.5
_NEGLIGIBLE_ERROR = 1e-4
_FINER, _MOST_REFINEMENTS = 1.5, 16
# A fit aims at a cell this much larger, so that rounding cannot carry it over the limit.
_MARGIN = 1.02
# Rounding matters above this change of ε, which moves a reflectance by under a tenth of a point.
_HARMLESS_ROUNDING = 0.002
_DAMPINGS = (0.03, 0.01)  # to try, as `LeastDamping.nearby`
_CAUTIONS = (10.0, 100.0, 1000.0)


def highest_pole_ratio(top: float, grid: Grid, cell: float) -> float:
    """Return the highest pole that a grid carries, as a multiple of a top frequency."""
    return float(HIGHEST_W_PER_STEP / grid.stability(_MARGIN * cell).step / top)


@dataclass(frozen=True)
class OnGrid:
    """The rows of a task whose solver has this grid."""

    rows: Rows
    task: Task
    grid: Grid
    judge: Judge

    @property
    def wanted_cell(self) -> float:
        return self.task.cell or float(MICROMETRE.from_omega(self.rows.omega[-1])) / _USUAL_CELLS

    def made_safe(self, free: Fit) -> Fit:
        """Return the model near a fit that single precision keeps and the grid can run."""
        on_grid, fit = self._without_ringing(free)
        on_grid, fit = on_grid._in_single_precision(fit)
        return on_grid._stabilised(fit)

    def _without_ringing(self, fit: Fit) -> tuple["OnGrid", Fit]:
        """Damp the sharp lines beyond the band where that is free; gprMax would refuse a pulse."""
        w, gamma = np.sqrt(fit.sections.w2), fit.sections.gamma
        for least in _DAMPINGS if self.grid.recursion == "by poles" else ():
            if np.any((gamma > 0) & (gamma < least * w) & (w < 2)):
                damped = self._with(damping=self.task.damping._replace(nearby=least))
                trial = new_fitter(self.rows, damped.task, fit.layout.kinds).refit(fit)
                if self._is_nearly_as_good(trial, fit):
                    return damped, trial
        return self, fit

    def _in_single_precision(self, fit: Fit) -> tuple["OnGrid", Fit]:
        safest, rounding, limit = self, self.rounding(fit), _STILL_ACCURATE * fit.error
        for caution in _CAUTIONS:
            if rounding <= _HARMLESS_ROUNDING:
                break
            cautious = self._with(caution=caution)
            trial = new_fitter(self.rows, cautious.task, fit.layout.kinds).refit(fit)
            if trial.error > max(limit, fit.error + rounding):
                break
            if (lower := self.rounding(trial)) < rounding / _SLIGHTLY_WORSE:
                safest, fit, rounding = cautious, trial, lower
        return safest, fit

    def _is_nearly_as_good(self, trial: Fit, fit: Fit) -> bool:
        excess = self.judge.dispersion_excess
        keeps_dispersion = excess(trial.chi) <= _SLIGHTLY_WORSE * excess(fit.chi)
        return keeps_dispersion and trial.error <= _SLIGHTLY_WORSE * fit.error + _NEGLIGIBLE_ERROR

    def _with(self, **changes: Any) -> "OnGrid":
        return replace(self, task=replace(self.task, **changes))

    def rounding(self, fit: Fit) -> float:
        """Return how much single precision would change ε, as a fraction."""
        if self.grid.recursion is None:
            return 0.0
        model = self._model(fit)
        return rounding_error(model, self.grid, min(fine_cell(model), self.wanted_cell))

    def _model(self, fit: Fit) -> PoleResidueModel:
        band = self.rows.omega[0], self.rows.omega[-1]
        return PoleResidueModel(*fit.partial_fractions(), fit.eps_inf, unit="rad/s", band=band)

    def _stabilised(self, free: Fit) -> Fit:
        """Return the best model stable on the task's cell, or on a usual one at little cost."""
        task, cell = self.task, self.task.cell
        if cell is None:
            return self._coarsest(
                free, self.wanted_cell, lambda fit: self._is_nearly_as_good(fit, free)
            )
        limit = max(_STILL_ACCURATE * free.error, goal_of(self.rows, task))
        for fit in self._attempts(free, cell):
            if fit.error <= limit and self.cell_of(fit) >= cell:
                return fit
        finer = self._coarsest(free, cell / _FINER, lambda fit: fit.error <= limit)
        mend = "Narrow the band"
        if finer.error <= limit and (enough := self.cell_of(finer)):
            mend = f"Use cell_size={length_text(enough)!r}"
        assert task.solver is not None
        raise ValueError(
            f"No accurate model is stable in {task.solver.title} on cells of {length_text(cell)} "
            f"with its default time step. {mend}, or accept a larger error with tol=."
        )

    def cell_of(self, fit: Fit) -> float:
        """Return the coarsest cell on which a fit is stable."""
        return coarsest_cell(self._model(fit), self.grid)

    def refitted(self, fit: Fit, cell: float) -> Fit:
        """Return the model nearest to a fit that aims at a cell, if the grid resolves the band."""
        aims = 0 < cell < math.inf and self._resolves(cell)
        stability = self.grid.stability(_MARGIN * cell) if aims else None
        return new_fitter(self.rows, self.task, fit.layout.kinds, stability).refit(fit)

    def _attempts(self, free: Fit, cell: float) -> Iterator[Fit]:
        """Yield models that may be stable on a cell, the cheapest to find first."""
        yield free
        if not self._resolves(cell):
            return
        task, stability = self.task, self.grid.stability(_MARGIN * cell)
        fits = self.refitted(free, cell), Contest(self.rows, task, self.judge, stability).winner
        yield from sorted(fits, key=lambda fit: fit.error)
        # Slow growth needs terms of both signs, and the inequality does not see it.
        positive = tuple(tuple(replace(k, signed=False) for k in kinds) for kinds in task.families)
        if positive != task.families:
            yield Contest(self.rows, replace(task, families=positive), self.judge, stability).winner

    def _coarsest(self, free: Fit, cell: float, is_accurate: Callable[[Fit], bool]) -> Fit:
        """Return the model near `free` that is stable on the coarsest cell, up to this one."""
        reached, fallback = self.cell_of(free), free
        for finer in (cell / _FINER ** np.arange(_MOST_REFINEMENTS)).tolist():
            if finer > reached and self._resolves(finer):
                fit = self.refitted(free, finer)
                if is_accurate(fit) and self.cell_of(fit) >= finer:
                    return fit
                # A less accurate model is better than one that runs on no cell.
                fallback = fallback if reached else fit
        return fallback

    def _resolves(self, cell: float) -> bool:
        return highest_pole_ratio(self.rows.omega[-1], self.grid, cell) > LEAST_POLE_RATIO
