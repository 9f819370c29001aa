"""Fits that use only the terms of a given solver, and are stable on its grid."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias, overload

import xarray as xr
from numpy.typing import ArrayLike

from polefit_sk._conventions.signs import is_lossless
from polefit_sk._conventions.units import length_text, parse_band, parse_length
from polefit_sk._estimators.base import wants_lossless
from polefit_sk._estimators.rational import RationalSusceptibility
from polefit_sk._estimators.solver_rows import gaps, rows_for
from polefit_sk._fitting import (
    CONDUCTIVITY,
    UNDAMPED,
    Grid,
    Kind,
    Solver,
    Table,
    Task,
    highest_pole_ratio,
)
from polefit_sk._io.sources import load_source
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.unwrap import Fitted
from polefit_sk._model.yee import YeeGrid
from polefit_sk._spectrum.dataset import sampled_model
from polefit_sk._spectrum.material import Material
from polefit_sk._spectrum.samples import Samples, read_samples
from polefit_sk._utils.diagnoses import Diagnosis, emit, quiet
from polefit_sk._utils.options import LEAST_POLE_RATIO, ONLY_INIT, SolverOptions, lowest_floor
from polefit_sk._utils.public import public
from polefit_sk._utils.typing import Band, FilePath
from polefit_sk.exceptions import FitWarning
from polefit_sk.export._solvers import find_solver, for_magnetic, matched_grid

# At this weighted error, reflectance and absorptance are right to a few thousandths.
_GOAL = 0.0145
# A spectrum filled in from a data sheet has a lower goal, to keep its loss tangent everywhere.
_SMOOTH_GOAL = 0.005

_OnePart: TypeAlias = xr.Dataset | xr.DataArray | Fitted | float
_Source: TypeAlias = _OnePart | FilePath


@overload
def fit_for(solver: str, data: _OnePart, **options: Any) -> "SolverSusceptibility": ...
@overload
def fit_for(
    solver: str, data: Mapping[str, _Source], **options: Any
) -> dict[str, "SolverSusceptibility"]: ...
# A key or a file may hold one spectrum, a crystal or a magnetic material.
@overload
def fit_for(
    solver: str, data: FilePath, **options: Any
) -> "SolverSusceptibility | dict[str, SolverSusceptibility]": ...
def fit_for(
    solver: str,
    data: _Source | Mapping[str, _Source],
    *,
    band: Band | None = None,
    sample_weight: ArrayLike | None = None,
    cell_size: str | None = None,
    match_grid: str | None = None,
    **parameters: Any,
) -> "SolverSusceptibility | dict[str, SolverSusceptibility]":
    """Fit the best model that a solver can run, ready for export.

    Parameters
    ----------
    solver : {"meep", "tidy3d", "openems", "gprmax", "gprmax3", "fdtdx", "getdp"}
    data : Dataset, str, path-like, float, model, fitted estimator, Tidy3D medium or mapping
        A spectrum to fit, a name or a key as for `load_material`, or a file that needs no options.
        A model, a medium, or a fit or pipeline that holds one, is refitted over `band` or over its
        own band. A number is a constant index, which needs `band`. A crystal is a mapping from
        ``"x"``, ``"y"`` and ``"z"`` to any of these, and a magnetic material is a mapping from
        ``"epsilon"`` and ``"mu"``.
    band, cell_size, match_grid, **parameters
        Those of `SolverSusceptibility`.
    sample_weight : array-like of shape (n,), optional
        Weights of the rows, as in `RationalSusceptibility.fit`.

    Returns
    -------
    SolverSusceptibility or dict
        The fitted estimator, or a mapping of them for a crystal or a magnetic material.

    Raises
    ------
    ValueError
        If no accurate model is stable on cells of `cell_size`. The message names a size that works.
        Also if `match_grid` cannot work for this solver, material or cell.

    Warns
    -----
    polefit_sk.exceptions.FitWarning
        If a part of the band has no data, or a figure of ``accuracy_`` is far off. The message says
        where, and by how much.

    Examples
    --------
    >>> from polefit_sk import export
    >>> fit = fit_for("openems", "gold", band="600-1600nm", cell_size="10nm")
    >>> export.stable_cell_size(fit, "openems") > 0.01  # µm
    True
    >>> fit = fit_for("meep", "silicon", band="1.5-1.6um", cell_size="40nm", match_grid="3d")
    >>> "resolution = 25" in export.meep_source(fit)
    True
    """
    if parameters.get("method") == "paper":
        parameters.setdefault("weighting", "uniform")
    parameters |= {"solver": solver, "band": band, "cell_size": cell_size, "match_grid": match_grid}
    material = Material.of(load_source(data, band)).map(lambda part: _spectrum_of(part, band))
    fits: dict[str, SolverSusceptibility] = {}
    for name, spectrum in material.parts.items():
        # The two ordinary axes of a crystal share one fit.
        twins = (fits[axis] for axis in fits if _are_same(material.parts[axis], spectrum))
        if material.is_crystal and (twin := next(twins, None)):
            fits[name] = twin
            continue
        fit = fits[name] = SolverSusceptibility(**parameters)
        if material.mu is not None:
            fit._part = name
            if fit.convention == "auto" and isinstance(spectrum, xr.Dataset):
                fit.convention = "engineering"  # gain is then an artefact, and not the other sign
        with quiet():
            fit.fit(spectrum, sample_weight=sample_weight)

    for name, fit in Material(fits).distinct().items():
        about = (material.is_crystal and fit.model_.source) or name
        lead = f"{about}: " if about else ""
        emit((Diagnosis(cause, lead + message) for cause, message in fit.diagnoses_), FitWarning)
    return Material(fits).public


def _spectrum_of(part: Any, band: Band | None) -> Any:
    part = load_source(part, band)
    is_model = isinstance(part, PoleResidueModel) or hasattr(part, "fit")
    return sampled_model(part, band) if is_model else part


def _are_same(first: Any, second: Any) -> bool:
    return isinstance(first, xr.Dataset | xr.DataArray) and first.identical(second)


@public
@dataclass(**ONLY_INIT, kw_only=True)
class SolverSusceptibility(SolverOptions, RationalSusceptibility):
    """`RationalSusceptibility` within the terms and the grid of a solver.

    The terms are chosen among those that the solver has, and are kept from cancelling each other.
    If X carries its unit, the poles are in rad/s. The other parameters and the fitted attributes
    are those of `RationalSusceptibility`, and `J_p` counts the solver's terms.

    Parameters
    ----------
    solver : {"meep", "tidy3d", "openems", "gprmax", "gprmax3", "fdtdx", "getdp"}, default="tidy3d"
    band : (float, float) or str, optional
        Where the model must be good: wavelengths in µm, or a text such as ``"400-800nm"``. The fit
        takes the rows in the band, and as many beyond each end as it needs. If None, it takes all
        the rows. A sparse table, such as a data sheet, is extended smoothly over the band, with a
        warning.
    cell_size : str, optional
        Side of the cubic cells on which the model must be stable with the solver's default time
        step, such as ``"10nm"``. Not for GetDP, which has no time step. For Tidy3D it only keeps
        the poles within what the grid resolves.
    match_grid : {"1d", "2d", "3d"}, optional
        Fit the medium that behaves like the data on cells of `cell_size`, where the grid would
        otherwise slow the wave. Name the dimensions in which the waves travel; ``"1d"`` is for
        planar layers at normal incidence, in a cell of any dimension. ``accuracy_`` and the scores
        then compare what the grid makes of the model with the data, while ``model_``, `predict` and
        ``error_2_`` are those of the medium itself. For Meep, fdtdx and gprMax.
    weighting : {"optical", "uniform", "relative", "std"}, default="optical"

    Examples
    --------
    >>> from polefit_sk import load_material
    >>> estimator = SolverSusceptibility(solver="meep", band="1500-1600nm")
    >>> estimator.fit(load_material("main/Au/Johnson")).J_p_
    2
    """

    solver: str = "tidy3d"
    band: Band | None = None
    cell_size: str | None = None
    match_grid: str | None = None

    # "epsilon" or "mu" for a part of a magnetic material, which must be stable with the other.
    _part = ""

    def __sklearn_clone__(self) -> Self:
        copy = super().__sklearn_clone__()
        if self._part:
            copy._part = self._part
        return copy

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("_is_of_magnetic", False):  # release 0.4 did not record which part it is
            state["_part"] = "epsilon"
        super().__setstate__(state)

    @property
    def _chosen_causes(self) -> tuple[str, ...]:
        return ()  # whatever the weights, this model is for a simulation

    @property
    def _solver(self) -> Solver:
        solver = find_solver(self.solver)
        return for_magnetic(solver) if self._part else solver

    @property
    def _matched_grid(self) -> YeeGrid | None:
        if self.match_grid is None:
            return None
        if self._part:
            raise ValueError(
                "A grid's error depends on ε and μ together, and these are fitted apart, so a "
                "magnetic material cannot be matched. Leave match_grid= out."
            )
        return matched_grid(self._solver, self.match_grid, self.cell_size)

    def _read(self, X: Any, y: Any, sample_weight: Any) -> Samples:
        self._check_solver()
        samples = read_samples(X, y, sample_weight)
        if self._part == "mu":
            samples = replace(samples, quantity="mu")
        if samples.unit is None and self.band is None and self.cell_size is None:
            return samples.for_fitting()  # nothing else depends on the unit
        if samples.unit is None:
            raise ValueError(
                "band= and cell_size= need the unit of omega. Build the data with make_spectrum, "
                "or put ToOmega(unit) first in a pipeline."
            )
        return rows_for(samples.in_rad_per_s().with_holes(), self.band)

    def _table(self, samples: Samples, convention: str) -> Table:
        table = super()._table(samples, convention)
        return table if self.band is None else replace(table, band=parse_band(self.band))

    def _check_solver(self) -> None:
        solver = self._solver
        if self.method == "paper" and not solver.takes_any_term:
            raise ValueError(f"{solver.title} cannot take the paper's poles. Use method='refined'.")
        if not self._matched_grid and self.cell_size is not None and not solver.has_time_step:
            raise ValueError(f"{solver.title} has no time step. Leave cell_size= out.")
        if solver.grid and not solver.grid.headroom and (self.eps_inf or math.inf) <= 1:
            raise ValueError(
                f"{solver.title} needs ε∞ above 1, because it steps at the very limit of vacuum. "
                "Leave eps_inf= out."
            )

    def _task(self, table: Table) -> Task:
        solver = self._solver
        task = replace(super()._task(table), goal=_GOAL)
        if table.is_assumed:  # keep the model smooth: no line is narrower than its frequency
            task = replace(task, goal=_SMOOTH_GOAL, damping=task.damping._replace(nearby=1.0))
        cell = None if self.cell_size is None else parse_length(self.cell_size)
        task = replace(task, solver=solver, cell=cell, matched_grid=self._matched_grid)
        if solver.grid is not None:
            return replace(task, families=self._families(table))
        if cell is None:
            return task
        # Keep the poles below what a step at the Courant limit resolves.
        ratio = highest_pole_ratio(table.omega[-1], Grid(1 / math.sqrt(3), 0, 0), cell)
        if ratio < LEAST_POLE_RATIO:
            enough = length_text(cell * ratio / LEAST_POLE_RATIO)
            raise ValueError(
                f"Cells of {self.cell_size} do not resolve the band. Use cell_size={enough!r}."
            )
        options = replace(task.options, max_pole_ratio=min(self.max_pole_ratio, ratio))
        return replace(task, options=options)

    def _families(self, table: Table) -> tuple[tuple[Kind, ...], ...]:
        """Return the kinds of section for each family that the search is to try."""
        kinds = [family.searched for family in self._solver.families]
        if wants_lossless(self.lossless, table.chi):
            kinds = [UNDAMPED]
        elif self.lossless == "auto" and is_lossless(table.chi, within=lowest_floor(self)):
            kinds = [UNDAMPED, *kinds]

        families = []
        for kind in kinds:
            if kind != CONDUCTIVITY:
                families.append((kind,) * self._most_pairs)
            elif table.omega[0] > 0:  # a model has only one conductivity, which is infinite at 0
                families.append((kind,))
        return tuple(families)

    def _unused_options(self) -> dict[str, str]:
        unused = super()._unused_options()
        if self.cell_size is not None:  # tol then limits the error that stability may cost
            unused.pop("tol", None)
        return unused

    def _caveats(self, samples: Samples, table: Table) -> Iterator[Diagnosis]:
        yield from gaps(samples, self.band)
        yield from super()._caveats(samples, table)
