"""The table of solvers: which terms each takes, and on what grid."""

import math
from dataclasses import replace

from polefit_sk._fitting import (
    CONDUCTIVITY,
    DEBYE,
    DRUDE,
    LORENTZ,
    SIGNED_LORENTZ,
    UNDAMPED,
    UNDERDAMPED,
    Grid,
    Solver,
)
from polefit_sk._utils.checks import check_choice

SOLVERS = {
    # Subpixel averaging can lower ε∞ to 1 and leave the oscillators whole.
    "meep": Solver(
        "Meep",
        (SIGNED_LORENTZ,),
        (DRUDE,),
        Grid(courant=0.5, spare=1 - 3 * 0.5**2, share=0.0),
        unfitted=(replace(DRUDE, signed=True),),
    ),
    "tidy3d": Solver("Tidy3D"),
    # It steps at the Courant limit of vacuum, and averages ε∞ over four points.
    "openems": Solver(
        "openEMS",
        (LORENTZ,),
        (DRUDE, CONDUCTIVITY, UNDAMPED),
        Grid(courant=1 / math.sqrt(3), spare=0.0, share=0.25),
    ),
    # It steps at the Courant limit, which is longest in two dimensions. In its recursive
    # convolution an oscillator takes off half as much as with central differences.
    "gprmax": Solver(
        "gprMax",
        (UNDERDAMPED, DEBYE),
        (DRUDE, DEBYE, CONDUCTIVITY),
        Grid(courant=1 / math.sqrt(2), spare=0.0, share=1.9),
    ),
    "fdtdx": Solver(
        "fdtdx",
        (SIGNED_LORENTZ,),
        (DRUDE,),
        Grid(courant=0.99 / math.sqrt(3), spare=1 - 0.99**2, share=1.0),
    ),
    "getdp": Solver("GetDP"),
}


def find_solver(name: object) -> Solver:
    """Return the row of a solver, named in any letter case."""
    key = name.lower() if isinstance(name, str) else name
    check_choice("solver", key, tuple(SOLVERS))
    return SOLVERS[str(key)]
