"""Where and how a model is sampled, to draw, tabulate or refit it."""

import numpy as np

from polefit_sk._conventions.units import parse_unit
from polefit_sk._model import PoleResidueModel
from polefit_sk._utils.typing import Complexes, Floats


def gathered_frequencies(model: PoleResidueModel, low: float, high: float, count: int) -> Floats:
    """Return frequencies that are even in log ω, and denser near each pole."""
    poles = model.poles[model.poles.real > 0]
    widths = np.maximum(poles.imag, 1e-6 * poles.real)
    near = poles.real + np.outer(np.sinh(np.linspace(-14, 14, 400)), widths)
    grid = np.union1d(np.geomspace(low, high, 4000), near[(near > low) & (near < high)])
    position = 2 * np.log(grid) + np.arcsinh((grid[:, None] - poles.real) / widths).sum(axis=1)
    return np.interp(np.linspace(position[0], position[-1], count), position, grid)


def simulated_chi(model: PoleResidueModel, omega: Floats) -> Complexes:
    """Return χ at ω in the model's unit; for a matched model, that which its grid makes of it."""
    chi, grid = model.chi(omega), model.matched_grid
    return grid.carried(parse_unit(model.unit).to_omega(omega), chi) if grid else chi
