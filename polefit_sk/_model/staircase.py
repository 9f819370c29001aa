"""The error of a face between grid points, in a solver that smooths only ε∞ there.

Meep gives a cell that a face cuts a mean of the two ε∞. The terms are not averaged: a point has all
of a term or none. So the part of ε that lies in the terms ends on a staircase, up to half a cell
from the true face. With N cells to the wavelength in the material, a layer or a guide then behaves
as if its index were off by about

    0.6 |ε − ε∞| / |ε − 1| / N.

The factor is empirical, from layered cavities in Meep.
"""

import numpy as np

from polefit_sk._conventions.units import MICROMETRE
from polefit_sk._utils.typing import Complexes, Floats

_FACTOR = 0.6
# If the cell is not known, the shortest wavelength in the material is taken to have this many.
USUAL_CELLS = 20


def is_dielectric(epsilon: Complexes) -> bool:
    """Say whether ε∞ could hold much of ε. That of a metal lies in its terms by nature."""
    return bool(np.mean(epsilon.real) > 1)


def staircase_error(omega: Floats, epsilon: Complexes, eps_inf: float, cell: float | None) -> float:
    """Return the RMS error as a fraction of the index, on cells in µm. ω is in rad/s."""
    # A resonance can take ε through 1, and the face does not vanish there.
    contrast = np.maximum(np.abs(epsilon - 1), np.mean(np.abs(epsilon - 1)) / 2)
    in_terms = np.divide(np.abs(epsilon - eps_inf), contrast, out=0 * omega, where=contrast > 0)
    wavelength = MICROMETRE.from_omega(omega) / np.maximum(np.sqrt(np.abs(epsilon)), 1)
    cells = wavelength / (cell or wavelength.min() / USUAL_CELLS)
    return float(_FACTOR * np.sqrt(np.mean((in_terms / cells) ** 2)))
