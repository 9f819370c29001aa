"""Fitting within an FDTD solver's terms, and stably on its grid. Cells are in µm.

The fit is first made with no regard to a cell. Stability is then imposed on that model, on ever
finer cells, until it costs little enough.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from polefit_sk._conventions.signs import is_lossless
from polefit_sk._conventions.units import MICROMETRE, length_text
from polefit_sk._estimators.base import wants_lossless
from polefit_sk._fitting import (
    DEBYE,
    HIGHEST_W_PER_STEP,
    UNDAMPED,
    Fit,
    Fitter,
    Kind,
    Restrictions,
    Rows,
)
from polefit_sk._model import PoleResidueModel
from polefit_sk._utils.options import LEAST_POLE_RATIO, RationalOptions
from polefit_sk.export._solvers import Solver
from polefit_sk.export._stability import Grid, coarsest_cell

# Against terms that cancel, which single precision and discrete time would spoil.
_SIZE_RIDGE = 1e-4
# Without a cell size, a model should be stable with this many cells to the shortest wavelength.
_USUAL_CELLS = 20
# Multiples of the error: what that may cost, and what a cell that was asked for may.
_SLIGHTLY_WORSE, _STILL_ACCURATE = 1.1, 1.5
_NEGLIGIBLE_ERROR = 1e-4
_FINER, _MOST_REFINEMENTS = 1.5, 16
# A fit aims at a cell this much larger, so that rounding cannot carry it over the limit.
_MARGIN = 1.02


def highest_pole_ratio(rows: Rows, grid: Grid, cell: float) -> float:
    """Return the highest pole that a grid carries, in top frequencies of rows in rad/s."""
    return float(HIGHEST_W_PER_STEP / grid.stability(_MARGIN * cell).step / rows.omega[-1])


@dataclass(frozen=True)
class OnGrid:
    """Rows in rad/s, to fit with up to `most` terms, or as few as reach the error `goal`."""

    rows: Rows
    options: RationalOptions
    most: int
    goal: float
    solver: Solver
    grid: Grid

    def fit(self, cell: float | None) -> Fit:
        """Return the best model stable on a cell, or on a usual one if that costs little."""
        free = self._best(self.solver.searched, None)
        if cell is None:
            usual = float(MICROMETRE.from_omega(self.rows.omega[-1])) / _USUAL_CELLS
            return self._coarsest(free, usual, _SLIGHTLY_WORSE * free.error + _NEGLIGIBLE_ERROR)
        limit = max(_STILL_ACCURATE * free.error, self.goal)
        for fit in self._attempts(free, cell):
            if fit.error <= limit and self.cell_of(fit) >= cell:
                return fit
        finer = self._coarsest(free, cell / _FINER, limit)
        enough = self.cell_of(finer) * (finer.error <= limit)
        mend = f"Use cell_size={length_text(enough)!r}, narrow" if enough else "Narrow"
        raise ValueError(
            f"No accurate model is stable in {self.solver.title} on cells of {length_text(cell)} "
            f"with its default time step. {mend} the band, or accept a larger error with tol=."
        )

    def cell_of(self, fit: Fit) -> float:
        """Return the coarsest cell on which a fit is stable."""
        band = self.rows.omega[0], self.rows.omega[-1]
        model = PoleResidueModel(*fit.partial_fractions(), fit.eps_inf, unit="rad/s", band=band)
        return coarsest_cell(model, self.grid)

    def fitter_like(self, previous: Fit, cell: float | None) -> Fitter:
        """Return the engine for a warm start, which keeps to this cell or to the last fit's."""
        cell, kinds = cell or self.cell_of(previous), previous.layout.kinds
        kind = next((kind for kind in kinds if kind in self.solver.searched), kinds[0])
        return self._fitter(kind, cell if 0 < cell < math.inf and self._resolves(cell) else None)

    def _best(self, kinds: Iterable[Kind], cell: float | None) -> Fit:
        options, chi = self.options, self.rows.chi
        if wants_lossless(options.lossless, chi):
            kinds = [UNDAMPED]
        elif options.lossless == "auto" and is_lossless(chi, within=options.loss_floor):
            kinds = [UNDAMPED, *kinds]
        fitters = (self._fitter(kind, cell) for kind in kinds)
        fits = [fitter.fit() if options.J_p else fitter.fewest(self.goal) for fitter in fitters]
        enough = 0 if options.J_p else self.goal
        return min(fits, key=lambda fit: (max(fit.error, enough), fit.n_parameters))

    def _fitter(self, kind: Kind, cell: float | None) -> Fitter:
        simpler = () if kind == UNDAMPED else self.solver.simpler
        if self.rows.omega[0] == 0:  # where a conductor is infinite
            simpler = tuple(each for each in simpler if each in (UNDAMPED, DEBYE))
        stability = None if cell is None else self.grid.stability(_MARGIN * cell)
        restrictions = Restrictions(simpler, _SIZE_RIDGE, stability)
        return Fitter(self.rows, [kind] * self.most, self.options, self.options.J, restrictions)

    def _attempts(self, free: Fit, cell: float) -> Iterator[Fit]:
        """Yield models that may be stable on a cell, the most accurate and the cheapest first."""
        yield free
        if self._resolves(cell):
            kinds = self.solver.searched
            near = self._fitter(kinds[0], cell).refit(free)
            yield from sorted([near, self._best(kinds, cell)], key=lambda fit: fit.error)
            # Positive terms cannot grow slowly.
            if any(kind.signed for kind in kinds):
                yield self._best([replace(kind, signed=False) for kind in kinds], cell)

    def _coarsest(self, free: Fit, cell: float, limit: float) -> Fit:
        """Return the model near `free` that is stable on the coarsest cell, up to this one."""
        reached, fallback = self.cell_of(free), free
        for finer in (cell / _FINER ** np.arange(_MOST_REFINEMENTS)).tolist():
            if finer > reached and self._resolves(finer):
                fit = self._fitter(free.layout.kinds[0], finer).refit(free)
                if fit.error <= limit and self.cell_of(fit) >= finer:
                    return fit
                # A less accurate model is better than one that runs on no cell.
                fallback = fallback if reached else fit
        return fallback

    def _resolves(self, cell: float) -> bool:
        return highest_pole_ratio(self.rows, self.grid, cell) > LEAST_POLE_RATIO
