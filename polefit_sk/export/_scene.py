"""What a medium needs of the scene round it: cells that are fine enough, and a stable boundary."""

import numpy as np
from scipy.optimize import brentq

from polefit_sk._conventions.units import MICROMETRE, VACUUM_PERMITTIVITY
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.terms import Terms
from polefit_sk._model.yee import YeeGrid
from polefit_sk._utils.typing import Complexes, Floats

# The cell is named at which the grid's own error in the index is this large.
STATED_GRID_ERROR = 0.01


def grid_error(omega: Floats, epsilon: Complexes, courant: float, cell: float) -> float:
    """Return the largest error that cells in µm make in the index, for a wave along an axis."""
    carried = YeeGrid("", "1d", cell, courant).carried(omega, epsilon - 1) + 1
    index = np.sqrt(epsilon)
    relative = np.abs(np.sqrt(carried / epsilon) - 1)
    return float(np.max(relative * np.abs(index) / np.maximum(np.abs(index), 1)))


def accurate_cell(omega: Floats, epsilon: Complexes, courant: float) -> float:
    """Return the cell in µm at which `grid_error` is `STATED_GRID_ERROR`."""
    index = np.maximum(np.sqrt(np.abs(epsilon)), 1)
    # On this cell the shortest wave is at the very limit of what a grid carries.
    coarsest = float(np.min(MICROMETRE.from_omega(omega) / index)) / np.pi

    def excess(share: float) -> float:
        return grid_error(omega, epsilon, courant, share * coarsest) - STATED_GRID_ERROR

    return coarsest * brentq(excess, 1e-3, 1) if excess(1) > 0 else coarsest


def can_diverge_in_pml(terms: Terms) -> bool:
    """Say whether a medium has a resonance or free carriers.

    Beside either, ε′ can be negative. A face of the medium then carries backward waves, which a PML
    amplifies. That may happen far outside the fitted band, where any pulse has some energy.
    """
    return any(term.name != "overdamped Lorentz" for term in terms.oscillators)


def plain_medium(model: PoleResidueModel, omega: float) -> tuple[float, float]:
    """Return ε and σ in S/m of a medium without resonances that is like a model at ω in rad/s.

    A metal becomes a conductor of the same |ε|.
    """
    epsilon = complex(model.epsilon(omega))
    if epsilon.real < 0:
        return 1.0, abs(epsilon) * omega * VACUUM_PERMITTIVITY
    return max(epsilon.real, 1.0), abs(epsilon.imag) * omega * VACUUM_PERMITTIVITY
