"""Whether a face of a medium can run into a perfectly matched layer (PML).

Where ε′ is a little below 0, a face carries backward waves, and a PML amplifies those. That may be
far outside the fitted band, where any pulse has some energy. A medium is *tame* if it absorbs them
faster. At every frequency, its loss must then lie above a roof over χ′:

    loss ≥ min(0.8 (−0.55 − χ′),  1.6 + 0.48 (ε∞ − 1),  0.4 (χ′ + 9) + 1.4 (ε∞ − 1)).

Here χ is the sum of the terms, without ε∞, since a solver that smooths a face may lower ε∞ to 1.
The roof grows with ε∞, since a cell beside the face may have that constant without the terms. The
numbers were measured in Meep: the roof covers every χ at which a film of a Drude or a Lorentz
medium diverged, in air or on glass.
"""

from typing import NamedTuple

import numpy as np

from polefit_sk._model.pole_residue import PoleResidueModel
from polefit_sk._utils.typing import Complexes, Floats

# The three planes of the roof above, each as a `Roof`.
_PLANES = np.array([[-0.44, -0.8, 0.0], [1.6, 0.0, 0.48], [3.6, 0.4, 1.4]])
# A line is probed this many half widths from its centre, as far as the grid is coarser than that.
_NEAR_LINE = np.outer([-1, 1], 2.0 ** np.arange(-1, 19)).ravel()
# A finished model is probed at this many frequencies to a decade.
_PER_DECADE = 40


class Roof(NamedTuple):
    """The lowest plane over each of some χ′, as loss ≥ height + slope·χ′ + lift·(ε∞ − 1)."""

    height: Floats
    slope: Floats
    lift: Floats

    @classmethod
    def above(cls, chi: Complexes, eps_inf: Floats | float) -> "Roof":
        height, slope, lift = _PLANES.T
        levels = height + slope * chi.real[..., None] + lift * (np.asarray(eps_inf)[..., None] - 1)
        return cls(*_PLANES.T[:, levels.argmin(axis=-1)])


def missing_loss(chi: Complexes, eps_inf: float) -> Floats:
    """Return how far the sum of the terms lies under the roof, which is negative above it."""
    height, slope, lift = Roof.above(chi, eps_inf)
    return height + slope * chi.real + lift * (eps_inf - 1) + chi.imag


def probes(poles: Complexes, low: float, high: float, per_decade: int) -> Floats:
    """Return frequencies on a logarithmic grid, and round each line that is too narrow for that."""
    decades = np.log10(high / low)
    centres = poles.real[poles.real > 0, None]
    offsets = np.maximum(poles.imag[poles.real > 0, None], 1e-6 * centres) * _NEAR_LINE
    near = (centres + offsets)[np.abs(offsets) * per_decade < 5 * centres]
    omega = np.append(low * np.logspace(0, decades, int(per_decade * decades) + 2), near)
    return np.sort(omega[(omega >= low) & (omega <= high)])


def wild_frequencies(model: PoleResidueModel) -> Floats:
    """Return the probed frequencies at which a model lies under the roof; none if it is tame."""
    ends = np.abs([*model.poles, *(model.band or ())])
    if not (model.poles.size and ends.any()):
        return np.empty(0)
    # This far beyond the poles, χ′ is too small to reach the roof.
    reach = np.sqrt(np.abs(model.amplitudes * model.poles).sum())
    omega = probes(model.poles, ends[ends > 0].min() / 10, 2 * (ends.max() + reach), _PER_DECADE)
    return omega[missing_loss(model.epsilon(omega) - model.eps_inf, model.eps_inf) > 0]
