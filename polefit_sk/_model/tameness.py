"""Whether a face of a medium can run into a perfectly matched layer (PML).

Where ε′ is a little below 0, a face carries backward waves, and a PML amplifies those. That may be
far outside the fitted band, where any pulse has some energy. A medium is *tame* if it absorbs them
faster. On the plane of χ, its curve must then pass over a roof:

    loss ≥ min(rise·(right − χ′), height, fall·(χ′ − left)).

Here χ is the sum of the terms, without ε∞, since a solver that smooths a face may lower ε∞ to 1.
The left end lies further out by ε∞ − 1, for the bulk. The roof was measured in Meep, on films in
air and on glass.
"""

import os
from typing import NamedTuple

import numpy as np

from polefit_sk._model.pole_residue import PoleResidueModel
from polefit_sk._utils.typing import Complexes, Floats


def K(n, d):
    return float(os.environ.get(n, d))


_RIGHT = K("RIGHT", -0.55)
_RISE = K("RISE", 0.8)
_HEIGHT = K("H", 1.6)
_FALL = K("FALL", 0.4)
_LEFT = K("LEFT", -9.0)
# A line is probed this many half widths from its centre.
_NEAR_LINE = np.array([-4, -2, -1, -0.5, 0.5, 1, 2, 4, 8, 16, 32, 64])


class Roof(NamedTuple):
    """The straight piece of the roof above each of some χ′, as loss ≥ height + slope·χ′."""

    height: Floats
    slope: Floats

    @classmethod
    def above(cls, chi: Complexes, eps_inf: Floats | float) -> "Roof":
        left = _LEFT - np.maximum(eps_inf - 1, 0)
        is_right, is_left = chi.real > _RIGHT - _HEIGHT / _RISE, chi.real < left + _HEIGHT / _FALL
        height = np.where(is_right, _RISE * _RIGHT, np.where(is_left, -_FALL * left, _HEIGHT))
        return cls(height, np.where(is_right, -_RISE, _FALL * is_left))


def missing_loss(chi: Complexes, eps_inf: float) -> Floats:
    """Return how far the sum of the terms lies under the roof, which is negative above it."""
    height, slope = Roof.above(chi, eps_inf)
    return height + slope * chi.real + chi.imag


def probes(poles: Complexes, low: float, high: float, per_decade: int) -> Floats:
    """Return frequencies on a logarithmic grid, and round each line that is too narrow for that."""
    decades = np.log10(high / low)
    lines = poles[poles.imag * per_decade < 4 * poles.real]
    near = lines.real[:, None] + np.maximum(lines.imag, 1e-6 * lines.real)[:, None] * _NEAR_LINE
    omega = np.append(low * np.logspace(0, decades, int(per_decade * decades) + 2), near)
    return np.sort(omega[(omega >= low) & (omega <= high)])


def wild_frequencies(model: PoleResidueModel) -> Floats:
    """Return the probed frequencies at which a model lies under the roof; none if it is tame."""
    sizes = np.abs(model.poles[model.poles != 0])
    if not model.poles.size:
        return np.empty(0)
    # Beyond these ends χ′ has settled, or is too small to reach the roof.
    reach = np.sqrt(np.abs(model.amplitudes * model.poles).sum())
    ends = np.concatenate([sizes, model.band or ()])
    if not ends.any():
        return np.empty(0)
    omega = probes(model.poles, ends[ends > 0].min() / 10, 2 * (ends.max() + reach), 40)
    chi = model.epsilon(omega) - model.eps_inf
    return omega[missing_loss(chi, model.eps_inf) > 0]
