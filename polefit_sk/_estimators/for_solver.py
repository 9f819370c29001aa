"""The best model that a solver takes whole."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from polefit_sk._conventions.signs import is_lossless
from polefit_sk._conventions.units import MICROMETRE, length_text, parse_length
from polefit_sk._estimators.base import wants_lossless
from polefit_sk._estimators.diagnosis import POOR_ERROR, Shortfall
from polefit_sk._estimators.rational import RationalSusceptibility
from polefit_sk._fitting import (
    HIGHEST_W_PER_STEP,
    UNDAMPED,
    Fit,
    Fitter,
    Kind,
    Restrictions,
    Rows,
    Truncated,
)
from polefit_sk._model import PoleResidueModel
from polefit_sk._spectrum.crystal import crystal_axes
from polefit_sk._spectrum.dataset import sampled_model
from polefit_sk._spectrum.samples import Samples
from polefit_sk._utils.diagnoses import Diagnosis, emit, quiet
from polefit_sk._utils.options import ONLY_INIT
from polefit_sk.exceptions import FitWarning
from polefit_sk.export._solvers import find_solver
from polefit_sk.export._stability import coarsest_cell

# Against terms that cancel, which single precision and discrete time would spoil.
_RIDGE = 1e-4
# Without a cell size, a model should be stable with this many cells to the shortest wavelength.
_USUAL_CELLS = 20
# Multiples of the error: what that may cost, and what a cell that was asked for may.
_SLIGHTLY_WORSE, _STILL_ACCURATE = 1.1, 1.5
# The solver's terms are blamed when any terms would have reached this share of the error.
_MUCH_BETTER = 0.67
_FINER, _MOST_REFINEMENTS = 1.5, 16
# A fit aims at a cell this much larger, so that rounding cannot carry it over the limit.
_MARGIN = 1.02


def fit_for(solver: str, data: Any, *, cell_size: str | None = None, **parameters: Any) -> Any:
    """Fit the best model that a solver takes whole, ready for its export.

    The terms are chosen among those that the solver has, and kept from cancelling each other.

    Parameters
    ----------
    solver : {"meep", "tidy3d", "openems", "gprmax", "fdtdx", "getdp"}
    data : Dataset, PoleResidueModel or mapping
        A spectrum; a model, which is fitted over its band; or a crystal, as a mapping from
        ``"x"``, ``"y"`` and ``"z"`` to either.
    cell_size : str, optional
        Side of the cubic cells on which the model must be stable with the solver's default time
        step, such as ``"10nm"``. Not for GetDP, which has no time step. For Tidy3D it only keeps
        the poles within what the grid resolves.
    **parameters
        Those of `RationalSusceptibility`. `weighting` defaults to ``"optical"``.

    Returns
    -------
    RationalSusceptibility or dict
        The fitted estimator, or one for each axis of a crystal.

    Raises
    ------
    ValueError
        If no accurate model is stable on cells of `cell_size`. It names a size that would do.

    Warns
    -----
    polefit_sk.exceptions.FitWarning
        If the solver's terms cost much accuracy, with how much.

    Examples
    --------
    >>> from polefit_sk import export, load_material
    >>> gold = fit_for("openems", load_material("main/Au/Johnson", "0.6-1.6um"), cell_size="10nm")
    >>> export.stable_cell_size(gold, "openems") > 0.01  # µm
    True
    """
    parameters.setdefault(
        "weighting", "uniform" if parameters.get("method") == "paper" else "optical"
    )
    fits: list[tuple[Any, SolverSusceptibility]] = []

    def fit(spectrum: Any) -> SolverSusceptibility:
        if isinstance(spectrum, PoleResidueModel):
            spectrum = sampled_model(spectrum)
        for known, found in fits:
            if isinstance(known, xr.Dataset | xr.DataArray) and known.identical(spectrum):
                return found
        with quiet():
            found = SolverSusceptibility(solver=solver, cell_size=cell_size, **parameters).fit(
                spectrum
            )
        fits.append((spectrum, found))
        return found

    is_crystal = isinstance(data, Mapping) and not isinstance(data, xr.Dataset)
    result = (
        {axis: fit(part) for axis, part in crystal_axes(data).items()} if is_crystal else fit(data)
    )
    for _, found in fits:
        lead = f"{found.model_.source or 'One axis'}: " * is_crystal
        emit((Diagnosis(cause, lead + message) for cause, message in found.diagnoses_), FitWarning)
    return result


@dataclass(**ONLY_INIT, kw_only=True)
class SolverSusceptibility(RationalSusceptibility):
    """`RationalSusceptibility` within the terms and the grid of a solver; see `fit_for`."""

    solver: str = "tidy3d"
    cell_size: str | None = None

    def _read(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        solver, samples = find_solver(self.solver), super()._read(X, y, sample_weight)
        if solver.terms and self.method == "paper":
            raise ValueError(f"{solver.title} cannot take the paper's poles. Use method='refined'.")
        if self.cell_size is not None and solver.title == "GetDP":
            raise ValueError("GetDP has no time step. Leave cell_size= out.")
        if samples.unit is None:
            raise ValueError("A solver needs the unit of omega. Build the data with make_spectrum.")
        return samples.in_rad_per_s()

    def _fit_rows(self, rows: Rows) -> Fit | Truncated:
        solver = find_solver(self.solver)
        cell = None if self.cell_size is None else parse_length(self.cell_size)
        if solver.grid is None:
            return super()._fit_rows(rows) if cell is None else self._within_grid(rows, cell)
        free = self._best(rows, solver.searched, None)
        if cell is None:
            usual = float(MICROMETRE.from_omega(rows.omega[-1])) / _USUAL_CELLS
            return self._coarsest(rows, free, usual, _SLIGHTLY_WORSE * free.error + 1e-4)
        limit = max(_STILL_ACCURATE * free.error, self._goal(rows))
        for fit in self._attempts(rows, free, cell):
            if fit.error <= limit and self._cell_of(fit, rows) >= cell:
                return fit
        enough = self._cell_of(self._coarsest(rows, free, cell / _FINER, limit), rows)
        mend = (
            f"Use cell_size={length_text(enough)!r}, narrow the band,"
            if enough
            else "Narrow the band,"
        )
        raise ValueError(
            f"No accurate model is stable in {solver.title} on cells of {self.cell_size} with its "
            f"default time step. {mend} or accept a larger error with tol=."
        )

    def _fitter(self, rows: Rows) -> tuple[Fitter, int | None]:
        fitter, order = super()._fitter(rows)
        if find_solver(self.solver).grid is None or self._evidence is None:
            return fitter, order
        cell = (
            self._cell_of(self._evidence.fit, rows)
            if self.cell_size is None
            else parse_length(self.cell_size)
        )
        is_limited = 0 < cell < math.inf and self._resolves(rows, cell)
        kinds = self._evidence.fit.layout.kinds
        searched = [kind for kind in kinds if kind in find_solver(self.solver).searched]
        return self._restricted(rows, (*searched, *kinds)[0], cell if is_limited else None), order

    def _accepts(self, found: Fit, previous: Fit, rows: Rows) -> bool:
        if self.cell_size is None:
            return super()._accepts(found, previous, rows)
        has_grid = find_solver(self.solver).grid is not None
        return (
            has_grid
            and self._cell_of(found, rows) >= parse_length(self.cell_size)
            and super()._accepts(found, previous, rows)
        )

    def _within_grid(self, rows: Rows, cell: float) -> Fit | Truncated:
        """Keep the poles below what a step at the Courant limit resolves."""
        highest = HIGHEST_W_PER_STEP * math.sqrt(3) * float(MICROMETRE.to_omega(2 * math.pi * cell))
        if highest < 1.2 * rows.omega[-1]:
            enough = length_text(cell * highest / (1.2 * rows.omega[-1]))
            raise ValueError(
                f"Cells of {self.cell_size} do not resolve the band. Use cell_size={enough!r}."
            )
        ratio = min(self.max_pole_ratio, highest / rows.omega[-1])
        return replace(self, max_pole_ratio=ratio, cell_size=None)._fit_rows(rows)

    def _best(self, rows: Rows, kinds: Iterable[Kind], cell: float | None) -> Fit:
        if wants_lossless(self.lossless, rows.chi):
            kinds = [UNDAMPED]
        elif self.lossless == "auto" and is_lossless(rows.chi, within=self.loss_floor):
            kinds = [UNDAMPED, *kinds]
        fitters = (self._restricted(rows, kind, cell) for kind in kinds)
        fits = [fitter.fit() if self.J_p else fitter.fewest(self._goal(rows)) for fitter in fitters]
        enough = 0 if self.J_p else self._goal(rows)
        return min(fits, key=lambda fit: (max(fit.error, enough), fit.n_parameters))

    def _restricted(self, rows: Rows, kind: Kind, cell: float | None) -> Fitter:
        solver = find_solver(self.solver)
        assert solver.grid is not None
        # At ω = 0 a conductor is infinite, and without loss there is nothing to simplify.
        simpler = () if kind == UNDAMPED else solver.simpler
        simpler = tuple(
            each
            for each in simpler
            if rows.omega[0] > 0 or each.has_w or (each.has_b and each.has_gamma)
        )
        stability = None if cell is None else solver.grid.stability(_MARGIN * cell)
        return Fitter(
            rows, [kind] * self._most_pairs, self, self.J, Restrictions(simpler, _RIDGE, stability)
        )

    def _attempts(self, rows: Rows, free: Fit, cell: float) -> Iterator[Fit]:
        """Yield models that may be stable on a cell, the most accurate and the cheapest first."""
        yield free
        if self._resolves(rows, cell):
            kinds = find_solver(self.solver).searched
            near = self._restricted(rows, kinds[0], cell).refit(free)
            yield from sorted([near, self._best(rows, kinds, cell)], key=lambda fit: fit.error)
            # Positive terms cannot grow slowly.
            if any(kind.signed for kind in kinds):
                yield self._best(rows, [replace(kind, signed=False) for kind in kinds], cell)

    def _coarsest(self, rows: Rows, free: Fit, cell: float, limit: float) -> Fit:
        """Return the model near `free` that is stable on the coarsest cell, up to this one."""
        reached, kind = self._cell_of(free, rows), free.layout.kinds[0]
        for finer in (cell / _FINER ** np.arange(_MOST_REFINEMENTS)).tolist():
            if finer <= reached:
                break
            if self._resolves(rows, finer):
                fit = self._restricted(rows, kind, finer).refit(free)
                if fit.error <= limit and self._cell_of(fit, rows) >= finer:
                    return fit
        return free

    def _resolves(self, rows: Rows, cell: float) -> bool:
        grid = find_solver(self.solver).grid
        assert grid is not None
        return bool(1.2 * rows.omega[-1] * grid.stability(_MARGIN * cell).step < HIGHEST_W_PER_STEP)

    def _cell_of(self, fit: Fit, rows: Rows) -> float:
        grid = find_solver(self.solver).grid
        assert grid is not None
        poles, amplitudes = fit.partial_fractions()
        band = rows.omega[0], rows.omega[-1]
        return coarsest_cell(
            PoleResidueModel(poles, amplitudes, fit.eps_inf, unit="rad/s", band=band), grid
        )

    def _shortfall(self, found: Fit | Truncated, rows: Rows) -> Shortfall:
        shortfall, solver = super()._shortfall(found, rows), find_solver(self.solver)
        if solver.terms is None or found.error <= shortfall.limit:
            return shortfall
        unrestricted = replace(self, solver="getdp", cell_size=None)._fit_rows(rows).error
        if unrestricted > _MUCH_BETTER * found.error:
            return shortfall
        explanation = (
            f"The terms that {solver.title} takes cost much of that: any terms reach "
            f"{100 * unrestricted:.3g} %. Narrow the band, or use a solver that takes more."
        )
        if self.weighting == "optical" and self.error_2_ > POOR_ERROR:
            explanation += " If a small loss does not matter, weighting='relative' keeps n closer."
        if shortfall.cause == "cap":
            explanation += " A larger max_J_p= may help too."
        return Shortfall(shortfall.limit, "terms", explanation)
