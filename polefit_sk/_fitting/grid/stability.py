"""The longest time step at which an FDTD solver's update of a medium is stable.

With central differences, an oscillator a/(s² + γs + w²) takes a/(4/Δt² − w²) off the permittivity
that the grid's shortest wave sees, and what is left must stay above the Courant limit.

The slow growth that terms of both signs can leave (`local.growth`) must be negligible too.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polefit_sk._conventions.units import SPEED_OF_LIGHT
from polefit_sk._fitting.local.growth import growth_shares
from polefit_sk._fitting.restrictions import Stability
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.terms import terms_of
from polefit_sk._utils.typing import Floats

# Slow growth is tested at these fractions of the longest step, from the smallest up. A coarse grid
# can be stable merely because it cannot carry the growing wave, while a finer one is not.
_TRIED_FOR_GROWTH = np.geomspace(1 / 256, 1, 9)


class Grid(NamedTuple):
    """A solver's default time step, as cΔt over the side of a cubic cell, and its stability.

    `headroom` and `eps_inf_weight` are those of `Stability`. A weight below 1 allows for boundary
    cells in which the solver averages ε∞ with vacuum. `recursion` is how a solver in single
    precision steps its terms (`precision`). `resolves_relaxations` says that the solver refuses a
    relaxation time shorter than its step.
    """

    courant: float
    headroom: float
    eps_inf_weight: float
    recursion: str | None = None
    resolves_relaxations: bool = False

    def for_each_of_two(self) -> "Grid":
        """Return the limit for each of ε and μ, whose product must meet this one."""
        return self._replace(headroom=1 - math.sqrt(max(1 - self.headroom, 0.0)))

    def stability(self, cell: float) -> Stability:
        """Return the inequality for a cell in µm, with its step in seconds."""
        step = self.courant * cell * 1e-6 / SPEED_OF_LIGHT
        return Stability(step, self.headroom, self.eps_inf_weight)


@lru_cache(maxsize=32)  # an export asks several times for the same model
def coarsest_cell(model: PoleResidueModel, grid: Grid) -> float:
    """Return the side in µm up to which every cell is stable; 0 if none is, or infinity."""
    model = model.to_unit("rad/s")
    _, oscillators, relaxations = terms_of(model)
    room = grid.headroom + grid.eps_inf_weight * (model.eps_inf - 1)
    step_per_cell = grid.stability(1.0).step
    coarsest = math.inf
    fastest = max((rate for _, rate in relaxations), default=0.0)
    if grid.resolves_relaxations and fastest:
        coarsest = 0.999 / fastest / step_per_cell
    if not oscillators:
        return coarsest if room >= 0 else 0.0
    a, _, gamma, w2 = np.transpose(oscillators)
    least_eps_inf = min(model.eps_inf, 1 + grid.eps_inf_weight * (model.eps_inf - 1))
    top = model.band[1] if model.band else np.sqrt(np.abs(a).max())

    def holds_the_shortest_wave(step: float) -> bool:
        free = 4 / step**2 - w2
        return bool(np.all(free > 0) and np.sum(a / free) <= room)

    def grows_little(step: float) -> bool:
        shares = growth_shares(least_eps_inf, a / top**2, gamma / top, w2 / top**2, step * top)
        return bool(np.max(a / top**2 @ shares) <= 1)

    # The trials end at a step that the fastest or the strongest oscillator forbids.
    strongest = np.abs(a).max() / (2 * abs(room) + 1e-3) / a.size
    longest = 2 / np.sqrt(max(w2.max(), strongest))
    steps = longest * np.geomspace(1e-5, 1, 120)
    step = _last_true(holds_the_shortest_wave, steps, bisections=30)
    if step and model.is_passive and np.any(a < 0):
        steps = step * _TRIED_FOR_GROWTH
        step = _last_true(grows_little, steps, bisections=7)
        if not step:  # growth falls with the step, so try shorter ones
            step = _last_true(grows_little, steps / 256, bisections=7)
    return min(step / step_per_cell, coarsest)


def _last_true(holds: Callable[[float], bool], trials: Floats, bisections: int) -> float:
    """Return the end of the first interval on which a condition holds, among ascending trials."""
    low = 0.0
    for high in trials.tolist():
        if not holds(high):
            break
        low = high
    if not 0 < low < high:
        return low
    for _ in range(bisections):
        middle = (low + high) / 2
        if holds(middle):
            low = middle
        else:
            high = middle
    return low
