"""The best model that a solver takes whole."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from polefit_sk._conventions.units import length_text, parse_length
from polefit_sk._estimators.diagnosis import POOR_ERROR, Shortfall
from polefit_sk._estimators.on_grid import OnGrid, highest_pole_ratio
from polefit_sk._estimators.rational import RationalSusceptibility
from polefit_sk._fitting import (
    Fit,
    Fitter,
    Rows,
    Truncated,
)
from polefit_sk._model import PoleResidueModel
from polefit_sk._spectrum.crystal import crystal_axes
from polefit_sk._spectrum.dataset import sampled_model
from polefit_sk._spectrum.samples import Samples
from polefit_sk._utils.diagnoses import Diagnosis, emit, quiet
from polefit_sk._utils.options import LEAST_POLE_RATIO, ONLY_INIT
from polefit_sk.exceptions import FitWarning
from polefit_sk.export._solvers import Solver, find_solver
from polefit_sk.export._stability import Grid

# The solver's terms are blamed when any terms would have reached this share of the error.
_MUCH_BETTER = 0.67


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

    @property
    def _solver(self) -> Solver:
        return find_solver(self.solver)

    @property
    def _cell(self) -> float | None:
        return None if self.cell_size is None else parse_length(self.cell_size)

    def _read(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        solver, samples = self._solver, super()._read(X, y, sample_weight)
        if solver.terms and self.method == "paper":
            raise ValueError(f"{solver.title} cannot take the paper's poles. Use method='refined'.")
        if self.cell_size is not None and solver.title == "GetDP":
            raise ValueError("GetDP has no time step. Leave cell_size= out.")
        if samples.unit is None:
            raise ValueError("A solver needs the unit of omega. Build the data with make_spectrum.")
        return samples.in_rad_per_s()

    def _fit_rows(self, rows: Rows) -> Fit | Truncated:
        if self._solver.grid is not None:
            return self._on_grid(rows).fit(self._cell)
        if self._cell is None:
            return super()._fit_rows(rows)
        # Keep the poles below what a step at the Courant limit resolves.
        ratio = highest_pole_ratio(rows, Grid(1 / math.sqrt(3), 0, 0), self._cell)
        if ratio < LEAST_POLE_RATIO:
            enough = length_text(self._cell * ratio / LEAST_POLE_RATIO)
            raise ValueError(
                f"Cells of {self.cell_size} do not resolve the band. Use cell_size={enough!r}."
            )
        return replace(
            self, max_pole_ratio=min(self.max_pole_ratio, ratio), cell_size=None
        )._fit_rows(rows)

    def _on_grid(self, rows: Rows) -> OnGrid:
        assert self._solver.grid is not None
        return OnGrid(
            rows, self, self._most_pairs, self._goal(rows), self._solver, self._solver.grid
        )

    def _fitter(self, rows: Rows) -> tuple[Fitter, int | None]:
        fitter, order = super()._fitter(rows)
        if self._solver.grid is None or self._evidence is None:
            return fitter, order
        return self._on_grid(rows).fitter_like(self._evidence.fit, self._cell), order

    def _accepts(self, found: Fit, previous: Fit, rows: Rows) -> bool:
        is_stable = self._cell is None or (
            self._solver.grid is not None and self._on_grid(rows).cell_of(found) >= self._cell
        )
        return is_stable and super()._accepts(found, previous, rows)

    def _shortfall(self, found: Fit | Truncated, rows: Rows) -> Shortfall:
        shortfall, solver = super()._shortfall(found, rows), self._solver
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
