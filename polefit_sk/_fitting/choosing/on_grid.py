"""Making a model stable on an FDTD solver's grid. Cells are in µm, and ω in rad/s.

The fit is first made without regard to the cell. If single precision would spoil it, it is refitted
with a stronger penalty on terms that cancel. Stability is then imposed on finer and finer cells,
until the model is nearly as accurate as it was.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polefit_sk._conventions.units import MICROMETRE, length_text
from polefit_sk._fitting.choosing.contest import Contest, goal_of, new_fitter
from polefit_sk._fitting.choosing.judge import Judge
from polefit_sk._fitting.grid.precision import fine_cell, rounding_error
from polefit_sk._fitting.grid.stability import Grid, coarsest_cell
from polefit_sk._fitting.restrictions import HIGHEST_W_PER_STEP
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.task import Task
from polefit_sk._model import PoleResidueModel
from polefit_sk._utils.options import LEAST_POLE_RATIO

# Without a cell size, a model should be stable with this many cells to the shortest wavelength.
_USUAL_CELLS = 20
# Stability may raise the error by the first factor on the usual cell, and by the second on a cell
# that the user asked for.
_SLIGHTLY_WORSE, _STILL_ACCURATE = 1.1, 1.5
_NEGLIGIBLE_ERROR = 1e-4
_FINER, _MOST_REFINEMENTS = 1.5, 16
# A fit aims at a cell this much larger, so that rounding cannot carry it over the limit.
_MARGIN = 1.02
# A smaller relative change of ε moves a reflectance by less than 0.001.
_HARMLESS_ROUNDING = 0.002
# The values to try for `LeastDamping.nearby` and for `Task.caution`.
_DAMPINGS = (0.03, 0.01)
_CAUTIONS = (10.0, 100.0, 1000.0)


def highest_pole_ratio(top: float, grid: Grid, cell: float) -> float:
    """Return the highest pole that a grid carries, as a multiple of a top frequency."""
    return float(HIGHEST_W_PER_STEP / grid.stability(_MARGIN * cell).step / top)


@dataclass(frozen=True)
class OnGrid:
    """Refits models to some rows, so that they run on the grid of the task's solver."""

    rows: Rows
    task: Task
    grid: Grid
    judge: Judge

    @property
    def wanted_cell(self) -> float:
        shortest_wavelength = float(MICROMETRE.from_omega(self.rows.omega[-1]))
        return self.task.cell or shortest_wavelength / _USUAL_CELLS

    def made_safe(self, free: Fit) -> Fit:
        """Return a model near the fit that survives single precision and is stable on the grid."""
        on_grid, fit = self._without_ringing(free)
        on_grid, fit = on_grid._in_single_precision(fit)
        return on_grid._stabilised(fit)

    def _without_ringing(self, fit: Fit) -> tuple["OnGrid", Fit]:
        """Damp the sharp lines near the band, if that costs little accuracy.

        gprMax refuses a pulse whose spectrum reaches such a line.
        """
        if self.grid.recursion != "by poles":
            return self, fit
        w, gamma = np.sqrt(fit.sections.w2), fit.sections.gamma
        for least in _DAMPINGS:
            if np.any((gamma > 0) & (gamma < least * w) & (w < 2)):
                damped = self._with(damping=self.task.damping._replace(nearby=least))
                trial = new_fitter(self.rows, damped.task, fit.layout.kinds).refit(fit)
                if self._is_nearly_as_good(trial, fit):
                    return damped, trial
        return self, fit

    def _in_single_precision(self, fit: Fit) -> tuple["OnGrid", Fit]:
        """Hold back terms that cancel, until rounding is harmless or the error grows too much."""
        safest = self
        rounding = self.rounding(fit)
        limit = _STILL_ACCURATE * fit.error
        for caution in _CAUTIONS:
            if rounding <= _HARMLESS_ROUNDING:
                break
            cautious = self._with(caution=caution)
            trial = new_fitter(self.rows, cautious.task, fit.layout.kinds).refit(fit)
            if trial.error > max(limit, fit.error + rounding):
                break
            trial_rounding = self.rounding(trial)
            if trial_rounding < rounding / _SLIGHTLY_WORSE:
                safest, fit, rounding = cautious, trial, trial_rounding
        return safest, fit

    def _is_nearly_as_good(self, trial: Fit, fit: Fit) -> bool:
        excess = self.judge.excess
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

        def is_accurate(fit: Fit) -> bool:
            # A trace of loss in a window raises the weighted error far more than the judge's.
            return fit.error <= limit or (task.tol is None and self.judge(fit.chi).is_good())

        for fit in self._attempts(free, cell):
            if is_accurate(fit) and self.cell_of(fit) >= cell:
                return fit
        finer = self._coarsest(free, cell / _FINER, is_accurate)
        advice = "Narrow the band"
        if is_accurate(finer) and (enough := self.cell_of(finer)):
            advice = f"Use cell_size={length_text(enough)!r}"
        assert task.solver is not None
        raise ValueError(
            f"No accurate model is stable in {task.solver.title} on cells of {length_text(cell)} "
            f"with its default time step. {advice}, or accept a larger error with tol=."
        )

    def cell_of(self, fit: Fit) -> float:
        """Return the coarsest cell on which a fit is stable."""
        return coarsest_cell(self._model(fit), self.grid)

    def refitted(self, fit: Fit, cell: float) -> Fit:
        """Refit a model to be stable on a cell. A cell too coarse for the band is ignored."""
        stability = None
        if 0 < cell < math.inf and self._resolves(cell):
            stability = self.grid.stability(_MARGIN * cell)
        return new_fitter(self.rows, self.task, fit.layout.kinds, stability).refit(fit)

    def _attempts(self, free: Fit, cell: float) -> Iterator[Fit]:
        """Yield models that may be stable on a cell, the cheapest to find first."""
        yield free
        if not self._resolves(cell):
            return
        task, stability = self.task, self.grid.stability(_MARGIN * cell)
        fits = self.refitted(free, cell), Contest(self.rows, task, self.judge, stability).winner
        yield from sorted(fits, key=lambda fit: fit.error)
        # Slow growth is bounded only after the poles are found, which can cost much accuracy. It
        # needs terms of both signs, so a model of positive terms is free of it.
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
                if not reached:  # a less accurate model is better than one that runs on no cell
                    fallback = fit
        return fallback

    def _resolves(self, cell: float) -> bool:
        return highest_pole_ratio(self.rows.omega[-1], self.grid, cell) > LEAST_POLE_RATIO
