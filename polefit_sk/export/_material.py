"""What every solver's export starts from: checked models for one or three axes, and notes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from polefit_sk._conventions.units import (
    MICROMETRE,
    RAD_PER_S,
    length_text,
    micrometres_or_hertz,
)
from polefit_sk._fitting import (
    FAR_OFF,
    Grid,
    Solver,
    coarsest_cell,
    fine_cell,
    has_shared_poles,
    rounding_error,
)
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.report import Report
from polefit_sk._model.sampling import simulated_chi
from polefit_sk._model.staircase import is_dielectric, staircase_error
from polefit_sk._model.tameness import wild_frequencies
from polefit_sk._model.terms import Terms, terms_of
from polefit_sk._model.unwrap import FittedMaterial, report_of
from polefit_sk._model.yee import YeeGrid
from polefit_sk._spectrum.band import overlap
from polefit_sk._spectrum.material import JUDGED_APART, Material
from polefit_sk._utils.diagnoses import Diagnosis, about, emit
from polefit_sk._utils.text import as_ascii, by_axis, one_line, percent, wrapped
from polefit_sk._utils.typing import Complexes, Floats
from polefit_sk.exceptions import FitWarning
from polefit_sk.export._boundary import boundary_note, can_diverge_in_pml
from polefit_sk.export._prepare import matched_note, prepare
from polefit_sk.export._scene import STATED_GRID_ERROR, accurate_cell, grid_error
from polefit_sk.export._solvers import find_solver, for_magnetic

# This relative change of ε moves a reflectance by about 0.01.
_LARGE_ROUNDING = 0.03
# Yee's equations were solved for wires of gold, silver and aluminium. These are RMS errors.
_CURVED_METAL = (
    "A curved face puts the extinction 11-27 % off at 6 cells to its radius, 4-16 % at 12."
)


class Axis(NamedTuple):
    """One model in rad/s, and its terms."""

    model: PoleResidueModel
    terms: Terms

    @property
    def report(self) -> Report:
        return report_of(self.model)

    @property
    def band(self) -> tuple[float, float] | None:
        """The part of the model's band that was asked for."""
        if self.model.band and self.report.band:
            return overlap(self.model.band, self.report.band)
        return self.model.band

    @property
    def gives_up_dispersion(self) -> bool:
        """Whether the fit has traded the slopes of n for a smaller staircase."""
        band = self.report.band or self.model.band
        is_shared = band is not None and has_shared_poles(self.model.poles, band)
        return is_shared or self.report.accuracy["group_index"] > FAR_OFF.group_index


@dataclass(frozen=True)
class Medium(Material[Axis]):
    """A material whose models are checked for a solver."""

    solver: Solver

    @property
    def permeability(self) -> "Medium":
        """μ in the place of ε, for an exporter that writes both alike."""
        return Medium({"": self.parts["mu"]}, self.solver)

    @property
    def matched_grid(self) -> YeeGrid | None:
        return next(iter(self.axes.values())).model.matched_grid

    @property
    def cell(self) -> float | None:
        """The side in µm of the cells that the fit was made for."""
        given = next(iter(self.axes.values())).report.cell
        return self.matched_grid.cell if self.matched_grid else given

    @cached_property
    def is_tame(self) -> bool:
        """Whether a face can run into a PML. A crystal, or μ, has backward waves of its own."""
        parts = list(self.parts.values())
        if not any(can_diverge_in_pml(axis.terms) for axis in parts):
            return True
        return len(parts) == 1 and not wild_frequencies(parts[0].model).size

    @cached_property
    def accurate_cell(self) -> float:
        """The cell in µm on which the grid's own error is the stated one; infinite with no band."""
        return accurate_cell(*self._on_grid) if self._frequencies().size else math.inf

    def shared_oscillators(self) -> dict[tuple[float, float], list[float]]:
        """Return, for each γ and w², the a on every axis."""
        strengths: dict[tuple[float, float], list[float]] = {}
        for place, axis in enumerate(self.axes.values()):
            for a, _, gamma, w2 in axis.terms.oscillators:
                strengths.setdefault((gamma, w2), [0.0] * len(self.axes))[place] = a
        return strengths

    def cell_size(self, grid: Grid | None = None) -> float:
        """Return the side in µm up to which cells are stable, on the solver's grid or another."""
        grid = grid or self.solver.grid
        if grid is None:
            raise ValueError(f"No limit on the cell is known for {self.solver.title}.")
        return min(coarsest_cell(axis.model, grid) for axis in self.parts.values())

    def time_step(self) -> float:
        """Return the time step in seconds that belongs to `cell_size`."""
        assert self.solver.grid is not None
        return self.solver.grid.stability(self.cell_size()).step

    def notes(self, in_full: bool = True) -> dict[str, str]:
        """Return the source, citation, band and errors of each axis, and `scene_notes`."""
        each = {label: _axis_notes(axis, in_full) for label, axis in self.parts.items()}
        notes = {}
        for name in dict.fromkeys(name for found in each.values() for name in found):
            notes[name] = by_axis({label: found.get(name, "") for label, found in each.items()})
        if self.mu:
            notes["figures"] = JUDGED_APART
        if self.solver.grid is not None:
            notes["stable cell"] = self._cell_note()
            notes |= self._precision_note(self.solver.grid)
        return notes | self.scene_notes()

    def scene_notes(self) -> dict[str, str]:
        """Return what a user must know to choose the cells and the boundary."""
        notes = {}
        if paths := [axis.report.path for axis in self.axes.values() if axis.report.path]:
            notes["loss"] = self._loss_note(min(paths))
        if self.matched_grid:
            notes["matched grid"] = matched_note(self.matched_grid)
            if self.matched_grid.directions == "1d" and self.solver.flat_domain:
                notes["matched grid"] += f" {self.solver.flat_domain}"
        if self.solver.grid and (omega := self._frequencies()).size:
            notes["grid error"] = self._grid_note()
            notes |= self._staircase_note(omega, self.cell or self.accurate_cell)
        parts = self.parts.values()
        if self.solver.has_time_step and any(axis.terms.oscillators for axis in parts):
            models = {label: axis.model for label, axis in self.parts.items()}
            notes["boundary"] = boundary_note(
                models, self.solver, self._frequencies(), self.is_tame
            )
        if self.solver.averaging and any(axis.model.poles.any() for axis in parts):
            notes["averaging"] = self.solver.averaging
        return notes

    def comments(self, mark: str) -> list[str]:
        """Return the notes as lines of source, in ASCII."""
        notes = (f"{name[0].upper()}{name[1:]}: {text}" for name, text in self.notes(False).items())
        return [line for note in notes for line in wrapped(as_ascii(note), mark)]

    def _loss_note(self, path: float) -> str:
        note = f"The absorption holds on paths of up to {length_text(float(f'{path:.1g}'))}."
        if self.solver.has_only_positive_terms:
            return f"{note} A solver with negative terms can reach longer ones."
        # A loss of this size absorbs a few percent on a path that is five times as long.
        floor = 1e-3 * MICROMETRE.from_omega(np.mean(self._frequencies())) / path
        options = f"loss_floor=1e{math.floor(math.log10(floor))} and J_p=12"
        return f"{note} For longer ones try {options}, at some cost in the index."

    def _cell_note(self) -> str:
        cell = self.cell_size()
        if cell == 0:
            message = (
                f"{self.solver.title} is stable on no cell at its default time step, because "
                "the model's eps_inf is too low. Shorten the step, or fit with fit_for."
            )
            emit([Diagnosis("unstable", message)], FitWarning, stacklevel=5)
            return message
        side = "any size" if math.isinf(cell) else f"up to {length_text(cell)}"
        if not self.solver.step_must_be_set:
            return f"{side}, for cubic cells and the default time step"
        step = ""
        if math.isfinite(cell):
            step = f"; coarser cells also need TimeStep <= {0.995 * self.time_step():.3g} s"
        return (
            f"{side}, for cubic cells and TimeStep = cell/(c sqrt(3)){step}. Set TimeStep "
            "yourself. If a scene has no vacuum on its finest cells, the default step is longer "
            "and can diverge"
        )

    def _frequencies(self) -> Floats:
        """Return ω over the band that all the parts share; none if that is not known."""
        bands = [axis.band for axis in self.parts.values() if axis.band]
        low, high = reduce(overlap, bands) if bands else (0.0, 0.0)
        return np.geomspace(low or high / 1000, high, 200) if high else np.empty(0)

    @cached_property
    def _on_grid(self) -> tuple[Floats, Complexes, float]:
        """ω and the squared index on every axis, and the Courant number of the solver's grid."""
        assert self.solver.grid is not None
        omega = self._frequencies()
        squares = np.ravel([simulated_chi(axis.model, omega) + 1 for axis in self.axes.values()])
        if self.mu:
            squares *= self.mu.model.epsilon(omega)
        is_regular = np.isfinite(squares) & (squares != 0)
        omega = np.tile(omega, len(self.axes))
        return omega[is_regular], squares[is_regular], self.solver.grid.courant

    def _grid_note(self) -> str:
        rows, cell = self._on_grid, self.accurate_cell
        errors = f"{percent(STATED_GRID_ERROR)} on cells of {length_text(cell)}"
        if self.cell:
            error = float(f"{grid_error(*rows, self.cell):.2g}")
            errors += f", and {percent(error)} on cells of {length_text(self.cell)}"
        if self.matched_grid:
            return f"Without matching, the grid would put the index off by up to {errors}."
        note = f"The grid itself puts the index off by up to {errors}."
        if self.solver.matched_courants and not self.mu and np.all(rows[1].real > 1):
            note += " A fit with match_grid= and cell_size= removes most of that."
        return note

    def _staircase_note(self, omega: Floats, cell: float) -> dict[str, str]:
        models = [axis.model for axis in self.axes.values()]
        tables = [(model.epsilon(omega), model.eps_inf) for model in models]
        has_carriers = any(axis.terms.oscillators for axis in self.axes.values())
        if has_carriers and any(np.mean(eps.real) < 0 for eps, _ in tables):
            return {"staircase": _CURVED_METAL}
        if not (self.solver.smooths_surfaces and all(is_dielectric(eps) for eps, _ in tables)):
            return {}
        error = float(f"{max(staircase_error(omega, *table, cell) for table in tables):.1g}")
        size = f"{percent(error)} on cells of {length_text(cell)}"
        note = f"A face between grid points acts as an index that is off by about {size}."
        if not self.matched_grid and any(axis.gives_up_dispersion for axis in self.axes.values()):
            note += (
                " The group index and the GVD have paid for that. To keep them, use "
                "weighting='relative'."
            )
        return {"staircase": note} if error > 0 else {}

    def _precision_note(self, grid: Grid) -> dict[str, str]:
        models = [axis.model for axis in self.parts.values() if axis.model.band]
        if grid.recursion is None or not models:
            return {}
        cell = min(*map(fine_cell, models), self.cell_size() or math.inf)
        error = max(rounding_error(model, grid, cell) for model in models)
        size = percent(float(f"{error:.1g}"))
        note = f"changes eps by up to about {size} on cells of {length_text(cell)}"
        if error > _LARGE_ROUNDING:
            message = f"Single precision {note}, and more on finer ones. "
            is_fitted = all(axis.report.solver for axis in self.parts.values())
            advice = "Narrow the band." if is_fitted else "Fit with fit_for, which avoids that."
            emit([Diagnosis("precision", message + advice)], FitWarning, stacklevel=5)
        return {"single precision": note} if error > _LARGE_ROUNDING / 1000 else {}


def material_for(
    solver_name: str, source: FittedMaterial, omega_unit: str | None, allow_gain: bool
) -> Medium:
    """Check a model, a fit or a mapping of them, and refuse terms that the solver lacks."""
    solver, material = find_solver(solver_name), Material.of(source)
    if material.mu is not None:
        solver = for_magnetic(solver)

    def checked(part: Any) -> Axis:
        model = prepare(part, omega_unit, allow_gain, solver.program).to_unit(RAD_PER_S.name)
        terms = terms_of(model)
        if lacking := solver.lacks(terms.all):
            is_mixed = not any(solver.lacks([term]) for term in terms.all)
            terms_text = "terms beside others" if is_mixed else "terms"
            raise ValueError(
                f"{solver.title} has no {' or '.join(sorted(lacking))} {terms_text}, "
                "and this model needs them. Fit with "
                f"fit_for({solver_name!r}, data), which also takes a model, or "
                "run polefit export on the data, or on the model with --refit."
            )
        return Axis(model, terms)

    parts = material.map(checked).parts
    _check_agree({label: axis.model for label, axis in parts.items()}, "parts of this material")
    return Medium(parts, solver)


def materials_for(
    solver_name: str, models: Mapping[str, FittedMaterial], omega_unit: str | None, allow_gain: bool
) -> dict[str, Medium]:
    """Check the named materials of one scene."""
    if not (isinstance(models, Mapping) and models):
        raise ValueError("A scene needs a mapping from names to fits, as in {'core': fit}.")
    materials = {}
    for name, source in models.items():
        with about(name):
            materials[name] = material_for(solver_name, source, omega_unit, allow_gain)
    parts = {
        f"{name} {label}".strip(): axis.model
        for name, material in materials.items()
        for label, axis in material.parts.items()
    }
    _check_agree(parts, "materials of this scene")
    return materials


def _check_agree(models: dict[str, PoleResidueModel], what: str) -> None:
    """Refuse models that cannot be right in the same simulation."""
    if len({model.matched_grid for model in models.values()}) > 1:
        grids = by_axis({label: str(m.matched_grid or "no grid") for label, m in models.items()})
        raise ValueError(
            f"The {what} are not matched to the same grid ({grids}). Fit them together, with one "
            "cell_size= and one match_grid=."
        )
    bands = {label: model.band for label, model in models.items() if model.band}
    low, high = reduce(overlap, bands.values(), (0.0, math.inf))
    if low > high:
        spans = by_axis({label: _band_text(band) for label, band in bands.items()})
        raise ValueError(f"The {what} share no band ({spans}). Fit them on one.")


def stable_cell_size(
    model: FittedMaterial, solver: str, *, omega_unit: str | None = None, allow_gain: bool = False
) -> float:
    """Return the side of the coarsest cubic cell on which a solver is stable in this medium.

    It holds for that cell and all finer ones, with the solver's default time step and settings,
    on curved surfaces too. For openEMS the step must be that of vacuum, cell/(c√3).
    An accurate simulation needs finer cells, which the text of an export names.

    Parameters
    ----------
    model : PoleResidueModel, fitted estimator, or mapping of them
    solver : {"meep", "openems", "gprmax", "gprmax3", "fdtdx"}
    omega_unit : str, optional
        Unit of a model that was fitted to bare numbers.
    allow_gain : bool, default=False
        Accept a model that is not passive. Its own growth is not counted as instability.

    Returns
    -------
    float
        In µm. It is infinite if the medium sets no limit, and 0 if no cell is stable.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> round(stable_cell_size(barchiesi_grosges_gold(), "meep"), 3)
    0.04
    """
    return material_for(solver, model, omega_unit, allow_gain).cell_size()


def _axis_notes(axis: Axis, in_full: bool) -> dict[str, str]:
    model, report = axis.model, axis.report
    known = {"error_optical": report.error_optical, "error_2": report.error_2}
    errors = [f"{name} = {100 * error:.3g} %" for name, error in known.items() if error is not None]
    figures = {line.name: line.in_full for line in report.lines}
    notes = {
        "source": one_line(model.source),
        "citation": one_line(model.citation),
        "origin": one_line(report.origin),
        "band": _band_text(model.band) if model.band else "not recorded",
        **(figures if in_full else {"RMS error": report.errors}),
        # These compare the medium itself with the data, which a matched one is not.
        "errors": "" if model.matched_grid else ", ".join(errors) or "not recorded",
        "warning": report.warnings,
    }
    return {name: text for name, text in notes.items() if text}


def _band_text(band: tuple[float, float]) -> str:
    unit = micrometres_or_hertz(*band)
    low, high = sorted(unit.from_omega(band))
    return f"{low:.5g} to {high:.5g} {unit.name}"
