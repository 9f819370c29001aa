"""The table of solvers: which terms each takes, and on what grid."""

import math
from typing import NamedTuple

from polefit_sk._fitting import (
    CONDUCTIVITY,
    DEBYE,
    DRUDE,
    GENERAL,
    LORENTZ,
    SIGNED_LORENTZ,
    UNDAMPED,
    UNDERDAMPED,
    Kind,
)
from polefit_sk._utils.checks import check_choice
from polefit_sk.export._stability import Grid


class Solver(NamedTuple):
    """One row of the table.

    `terms` names what the solver takes, as `terms_of` does; None is anything. The engine searches
    with each kind in `searched`, and may turn sections into the kinds in `simpler`.
    """

    title: str
    terms: tuple[str, ...] | None = None
    searched: tuple[Kind, ...] = (GENERAL,)
    simpler: tuple[Kind, ...] = ()
    grid: Grid | None = None


_POSITIVE = ("Drude", "Lorentz", "overdamped Lorentz")
_SIGNED = (*_POSITIVE, "negative Lorentz")

SOLVERS = {
    # Subpixel averaging can lower ε∞ to 1 and leave the oscillators whole.
    "meep": Solver(
        "Meep",
        (*_SIGNED, "negative Drude"),
        (SIGNED_LORENTZ,),
        (DRUDE,),
        Grid(courant=0.5, spare=1 - 3 * 0.5**2, share=0.0),
    ),
    "tidy3d": Solver("Tidy3D"),
    # It steps at the Courant limit of vacuum, and averages ε∞ over four points.
    "openems": Solver(
        "openEMS",
        (*_POSITIVE, "conductivity"),
        (LORENTZ,),
        (DRUDE, CONDUCTIVITY, UNDAMPED),
        Grid(courant=1 / math.sqrt(3), spare=0.0, share=0.25),
    ),
    # It steps at the Courant limit, which is longest in two dimensions. In its recursive
    # convolution an oscillator takes off half as much as with central differences.
    "gprmax": Solver(
        "gprMax",
        ("Drude", "Lorentz", "Debye", "conductivity"),
        (UNDERDAMPED, DEBYE),
        (DRUDE, DEBYE, CONDUCTIVITY),
        Grid(courant=1 / math.sqrt(2), spare=0.0, share=1.9),
    ),
    "fdtdx": Solver(
        "fdtdx",
        _SIGNED,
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
