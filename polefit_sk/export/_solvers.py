"""The table of solvers: which terms each takes, and on what grid."""

import math
from dataclasses import replace

from polefit_sk._conventions.units import parse_length
from polefit_sk._fitting import (
    CONDUCTIVITY,
    DEBYE,
    DRUDE,
    LORENTZ,
    SIGNED_LORENTZ,
    UNDAMPED,
    UNDERDAMPED,
    Family,
    Grid,
    Solver,
)
from polefit_sk._model.yee import YeeGrid
from polefit_sk._utils.checks import check_choice
from polefit_sk._utils.options import MATCHED_DIRECTIONS

# gprMax steps at the Courant limit, which is longest in two dimensions. With its recursive
# convolution, an oscillator uses half as much of the stability margin as with central differences.
_GPRMAX_GRID = Grid(
    courant=1 / math.sqrt(2), headroom=0.0, eps_inf_weight=1.9, recursion="by poles"
)
# It has no runs in one dimension, so planar layers are taken to lie in three.
_GPRMAX_COURANTS = (1 / math.sqrt(3), 1 / math.sqrt(2), 1 / math.sqrt(3))

_GPRMAX_FLAT = (
    "It assumes the time step of three dimensions. In a domain of two, add the line "
    f"#time_step_stability_factor: {_GPRMAX_COURANTS[0] / _GPRMAX_COURANTS[1]:.5f}"
)
_GPRMAX_AVERAGING = (
    "A box holds this medium on both its faces, so a layer is one cell too thick. In version 4, "
    "the line '#dispersive_averaging: y' mends that."
)

SOLVERS = {
    # Meep's conductivity multiplies all of ε, so beside other terms it would change them.
    # Subpixel averaging can lower ε∞ to 1 and leave the oscillators unchanged.
    "meep": Solver(
        "Meep",
        (Family(SIGNED_LORENTZ, (DRUDE,), (replace(DRUDE, signed=True),)), Family(CONDUCTIVITY)),
        Grid(courant=0.5, headroom=1 - 3 * 0.5**2, eps_inf_weight=0.0),
        takes_permeability=True,
        matched_courants=(0.5,) * 3,
        stable_boundary="the exported module's simulation() in place of mp.Simulation",
    ),
    "tidy3d": Solver("Tidy3D", stable_boundary="tidy3d.Absorber there"),
    # openEMS steps at the Courant limit of vacuum, and averages ε∞ over four points.
    "openems": Solver(
        "openEMS",
        (Family(LORENTZ, (DRUDE, CONDUCTIVITY, UNDAMPED)),),
        Grid(courant=1 / math.sqrt(3), headroom=0.0, eps_inf_weight=0.25, recursion="by currents"),
        step_must_be_set=True,
        takes_permeability=True,
    ),
    "gprmax": Solver(
        "gprMax",
        (Family(UNDERDAMPED, (DRUDE, DEBYE, CONDUCTIVITY)), Family(DEBYE, (CONDUCTIVITY,))),
        _GPRMAX_GRID,
        matched_courants=_GPRMAX_COURANTS,
        averaging=_GPRMAX_AVERAGING,
        flat_domain=_GPRMAX_FLAT,
    ),
    # A second dispersion command replaces the first. The command for a Drude term leaves ε₀ out of
    # its conductivity, and version 3 multiplies the complex numbers of a Lorentz term wrongly.
    "gprmax3": Solver(
        "gprMax 3",
        (Family(UNDERDAMPED, (CONDUCTIVITY,)), Family(DEBYE, (CONDUCTIVITY,))),
        _GPRMAX_GRID._replace(resolves_relaxations=True),
        prefers_relaxations=True,
        matched_courants=_GPRMAX_COURANTS,
        averaging=_GPRMAX_AVERAGING,
        flat_domain=_GPRMAX_FLAT,
    ),
    "fdtdx": Solver(
        "fdtdx",
        (Family(SIGNED_LORENTZ, (DRUDE,)),),
        Grid(
            courant=0.99 / math.sqrt(3),
            headroom=1 - 0.99**2,
            eps_inf_weight=1.0,
            recursion="second order",
        ),
        matched_courants=(0.99 / math.sqrt(3),) * 3,
        averaging="Leave subpixel_smoothing off, since it moves this medium's poles at a face.",
    ),
    "getdp": Solver("GetDP", has_time_step=False, takes_permeability=True),
}


def for_magnetic(solver: Solver) -> Solver:
    """Return a solver with the grid that ε and μ must each suit, or refuse one without μ."""
    if not solver.takes_permeability:
        raise ValueError(no_permeability(solver.title))
    return solver._replace(grid=solver.grid and solver.grid.for_each_of_two())


def matched_grid(solver: Solver, directions: str, cell_size: str | None) -> YeeGrid:
    """Return the grid that a model is to be matched to, or say why there is none."""
    check_choice("match_grid", directions, MATCHED_DIRECTIONS)
    if not solver.matched_courants:
        cause = "grades its mesh" if solver.has_time_step else "has no Yee grid"
        able = dict.fromkeys(each.program for each in SOLVERS.values() if each.matched_courants)
        raise ValueError(
            f"A model is matched to cubic cells of one size, as in {', '.join(able)}, and "
            f"{solver.title} {cause}. Leave match_grid= out."
        )
    if cell_size is None:
        raise ValueError("A model is matched to one size of cell. Give it, as in cell_size='40nm'.")
    courant = solver.matched_courants[MATCHED_DIRECTIONS.index(directions)]
    return YeeGrid(solver.program, directions, parse_length(cell_size), courant)


def no_permeability(target: str) -> str:
    """Say that a target cannot take a magnetic material, and name those that can."""
    able = ", ".join(solver.title for solver in SOLVERS.values() if solver.takes_permeability)
    return f"{target} takes no dispersive permeability. {able} and the epsilon table do."


def find_solver(name: object) -> Solver:
    """Return the row of a solver, named in any letter case."""
    key = name.lower() if isinstance(name, str) else name
    check_choice("solver", key, tuple(SOLVERS))
    return SOLVERS[str(key)]
