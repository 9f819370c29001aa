"""The longest time step at which an FDTD solver's update of a medium is stable.

With central differences, an oscillator a/(s² + γs + w²) takes a/(4/Δt² − w²) off the permittivity
that the grid's shortest wave sees, and what is left must stay above the Courant limit.

The slow growth that terms of both signs can leave (`local.growth`) must be negligible too.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polefit_sk._conventions.units import SPEED_OF_LIGHT
from polefit_sk._fitting.local.growth import growth_shares
from polefit_sk._fitting.restrictions import HIGHEST_W_PER_STEP, Stability
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.terms import Oscillator, terms_of
from polefit_sk._utils.typing import Floats, Mask

# Slow growth is tested at these fractions of the longest step, from the smallest up. A coarse grid
# can be stable merely because it cannot carry the growing wave, while a finer one is not.
_TRIED_FOR_GROWTH = 2.0 ** np.arange(-7, 1)
# A fit aims at a cell this much larger, so that rounding cannot carry it over the limit.
CELL_MARGIN = 1.02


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


def highest_pole_ratio(top: float, grid: Grid, cell: float) -> float:
    """Return the highest pole that a grid carries, as a multiple of a top frequency."""
    return float(HIGHEST_W_PER_STEP / grid.stability(CELL_MARGIN * cell).step / top)


@lru_cache(maxsize=32)  # an export asks several times for the same model
def coarsest_cell(model: PoleResidueModel, grid: Grid) -> float:
    """Return the side in µm up to which every cell is stable; 0 if none is, or infinity."""
    assert model.unit == "rad/s"
    _, oscillators, relaxations = terms_of(model)
    room = grid.headroom + grid.eps_inf_weight * (model.eps_inf - 1)
    step_per_cell = grid.stability(1.0).step
    coarsest = math.inf
    fastest = max((rate for _, rate in relaxations), default=0.0)
    if grid.resolves_relaxations and fastest:
        coarsest = 0.999 / fastest / step_per_cell
    if not oscillators:
        return coarsest if room >= 0 else 0.0
    a, _, _, w2 = np.transpose(oscillators)
    least_eps_inf = min(model.eps_inf, 1 + grid.eps_inf_weight * (model.eps_inf - 1))
    top = model.band[1] if model.band else np.sqrt(np.abs(a).max())

    def holds_the_shortest_wave(steps: Floats) -> Mask:
        free = 4 / steps[:, None] ** 2 - w2
        return np.all(free > 0, axis=1) & (np.sum(a / np.where(free > 0, free, 1), axis=1) <= room)

    def grows_little(steps: Floats) -> Iterator[bool]:
        terms = tuple(oscillators)
        return (_grows_little(terms, least_eps_inf, top, step) for step in steps.tolist())

    # The trials end at a step that the fastest or the strongest oscillator forbids.
    strongest = np.abs(a).max() / (2 * abs(room) + 1e-3) / a.size
    longest = 2 / np.sqrt(max(w2.max(), strongest))
    steps = longest * np.geomspace(1e-5, 1, 120)
    step = _last_true(holds_the_shortest_wave, steps, parts=32, rounds=6)
    if step and np.any(a < 0) and model.is_passive:
        steps = np.append(2 ** np.floor(np.log2(step)) * _TRIED_FOR_GROWTH, step)
        step = _last_true(grows_little, steps, parts=2, rounds=7)
        if not step:  # growth falls with the step, so try shorter ones
            step = _last_true(grows_little, steps / 256, parts=2, rounds=7)
    return min(step / step_per_cell, coarsest)


@lru_cache(maxsize=256)  # steps are powers of two, so that the grids of one export share them
def _grows_little(terms: tuple[Oscillator, ...], eps_inf: float, top: float, step: float) -> bool:
    a, _, gamma, w2 = np.transpose(terms)
    shares = growth_shares(eps_inf, a / top**2, gamma / top, w2 / top**2, step * top)
    return bool(np.max(a / top**2 @ shares) <= 1)


def _last_true(
    holds: Callable[[Floats], Iterable[bool]], trials: Floats, parts: int, rounds: int
) -> float:
    """Return the end of the first interval on which a condition holds, among ascending trials.

    The step in which it ends is then cut into some `parts`, for some `rounds`.
    """
    low, high = 0.0, math.inf
    for _ in range(1 + rounds):
        for trial, is_true in zip(trials.tolist(), holds(trials), strict=True):
            if not is_true:
                high = trial
                break
            low = trial
        if low == 0 or high == math.inf:
            break
        trials = low + (high - low) * np.arange(1, parts) / parts
    return low
