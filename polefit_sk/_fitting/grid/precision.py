"""What single precision does to a model in an FDTD solver.

A solver steps each term by a recursion whose coefficients are near 1, and the term's parameters lie
in their small differences from 1. Rounding a coefficient by δ therefore moves a rate by δ/Δt. In a
recursion of second order it moves a squared frequency by δ/Δt². Both grow as the cell shrinks. Two
terms that cancel each other are rounded independently, so their errors do not cancel.
"""

import numpy as np

from polefit_sk._conventions.signs import local_scale
from polefit_sk._conventions.units import MICROMETRE
from polefit_sk._fitting.grid.stability import Grid
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.terms import terms_of

# Half the spacing of single-precision numbers just below 1.
_ROUNDING = 2.0**-25
# A grid with this many cells to the shortest wavelength resolves a metal's skin depth.
_FINE_CELLS = 100


def fine_cell(model: PoleResidueModel) -> float:
    """Return the cell in µm on which a model in rad/s is checked, where none is named."""
    assert model.band is not None
    return float(MICROMETRE.from_omega(model.band[1])) / _FINE_CELLS


def rounding_error(model: PoleResidueModel, grid: Grid, cell: float) -> float:
    """Return the largest change of ε on the band of a model in rad/s, over max(|ε|, 1)."""
    assert model.band is not None
    step = grid.stability(cell).step
    terms = terms_of(model)
    omega = np.geomspace(model.band[0] or model.band[1] / 1000, model.band[1], 200)
    # The size of each term's derivative by the quantity that is rounded.
    slopes = [strength / (omega**2 + rate**2) for strength, rate in terms.relaxations if rate]
    for a, _, gamma, w2 in terms.oscillators:
        squared = (w2 - omega**2) ** 2 + (gamma * omega) ** 2
        if grid.recursion == "second order":
            slopes.append(2 * a / step / squared)
        elif grid.recursion == "by poles" and gamma and not w2:
            # A Drude term is a conductivity less a relaxation, each far larger than their sum.
            slopes.append(a / gamma / (omega**2 + gamma**2))
        else:
            slopes.append(a * np.hypot(2 * omega, gamma) / squared)
    combined = np.linalg.norm(np.reshape(slopes, (-1, omega.size)), axis=0)
    change = _ROUNDING / step * combined
    return float(np.max(change / local_scale(model.chi(omega))))
