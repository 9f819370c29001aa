"""How the Yee grid of an FDTD solver changes the index of a medium. ω is in rad/s.

On cubic cells Δx, with the time step Δt = SΔx/c, a plane wave in the direction u obeys

    Σ sin²(k uᵢ Δx/2) = ε sin²(ωΔt/2)/S².

So the grid slows the wave, by a fraction that is nearly (kΔx)² Σuᵢ⁴/24. Over all directions in d
dimensions, the mean of Σuᵢ⁴ is 3/(d + 2). The mean wave therefore travels as one along an axis does
on cells of h = Δx √(3/(d + 2)), and with k = ñω/c,

    sin(kh/2)/(kh/2) · ñ = sin(ωΔt/2)/(ωΔt/2) · √ε.

This gives the ε that makes the grid carry an index ñ, and the ñ that the grid makes of an ε. The
same mean holds for each axis of a crystal. The solver's update of the terms in time is left out,
since it only moves their frequencies by the fraction (ωΔt)²/24.
"""

from typing import Any, NamedTuple

import numpy as np

from polefit_sk._conventions.units import SPEED_OF_LIGHT, length_text
from polefit_sk._utils.checks import check_choice, check_number
from polefit_sk._utils.options import MATCHED_DIRECTIONS
from polefit_sk._utils.text import one_line
from polefit_sk._utils.typing import Complexes, Floats


class YeeGrid(NamedTuple):
    """A solver's cubic cells in µm, its S = cΔt/Δx, and the directions that the waves take."""

    solver: str
    directions: str
    cell: float
    courant: float

    @classmethod
    def checked(cls, values: Any) -> "YeeGrid":
        """Return the grid of four values that come from a user or a file."""
        if not isinstance(values, tuple | list) or len(values) != len(cls._fields):
            raise ValueError(f"matched_grid must be ({', '.join(cls._fields)}); got {values!r}.")
        solver, directions, cell, courant = values
        check_choice("directions", directions, MATCHED_DIRECTIONS)
        cell, courant = check_number("cell", cell, 0), check_number("courant", courant, 0)
        return cls(one_line(solver), directions, cell, courant)

    def __str__(self) -> str:
        return f"{self.solver}'s cells of {length_text(self.cell)} ({self.directions})"

    @property
    def mean_cell(self) -> float:
        """h in µm."""
        dimensions = 1 + MATCHED_DIRECTIONS.index(self.directions)
        return self.cell * (3 / (dimensions + 2)) ** 0.5

    def medium_for(self, omega: Floats, chi: Complexes) -> Complexes:
        """Return χ of the medium that behaves on this grid as a material of this χ does."""
        in_space, in_time = self._half_phases(omega)
        ratio = np.sinc(np.sqrt(chi + 1) * in_space / np.pi) / np.sinc(in_time / np.pi)
        return np.asarray((chi + 1) * ratio**2 - 1)

    def carried(self, omega: Floats, chi: Complexes) -> Complexes:
        """Return χ of the material that a medium of this χ behaves as. It undoes `medium_for`."""
        in_space, in_time = self._half_phases(omega)
        epsilon = (chi + 1) * np.sinc(in_time / np.pi) ** 2
        half_phase = np.arcsin(np.sqrt(epsilon) * in_space)
        return np.asarray(epsilon / np.sinc(half_phase / np.pi) ** 2 - 1)

    def _half_phases(self, omega: Floats) -> tuple[Floats, Floats]:
        """Return ωh/2c and ωΔt/2."""
        per_length = omega * 1e-6 / SPEED_OF_LIGHT / 2
        return per_length * self.mean_cell, per_length * self.cell * self.courant
