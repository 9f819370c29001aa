"""The errors of a model as a simulation would show them, and the cost that ranks models.

A *miss* is the model's value of a quantity less that of the data. With ñ = n + ik, a verdict has
the RMS miss over the rows of these quantities:

- the index, as |ñ_model − ñ| / max(|ñ|, 1), or over a smaller size where ñ is near 1;
- the *contrast*, which is that miss over the small difference by which some materials matter: ñ − 1
  where the index is near 1, or the variation of n where there is little loss;
- the reflectance of a half-space, R = |(ñ − 1)/(ñ + 1)|²;
- the absorptance in one pass, (1 − R)(1 − exp(−4πk d/λ)), of layers of three thicknesses d;
- the group index n + ω dn/dω, if the material is transparent.

These figures choose among the candidates, describe the chosen model, and decide the warnings.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from polefit_sk._conventions.units import MICROMETRE
from polefit_sk._fitting.rows import GOOD_ERROR
from polefit_sk._utils.typing import Complexes, Floats

# In wavelengths: a film, a layer and a slab.
THICKNESSES = np.array([0.05, 1.0, 20.0])
# The longer paths on which the loss is tested, in wavelengths, and the most rows for that.
_PATHS = np.geomspace(THICKNESSES[-1], 1e5, 38)
_ROWS_OF_A_PATH = 2000


@dataclass(frozen=True)
class Limits:
    """Limits on the RMS misses. `power` is that on reflectance and absorptance."""

    index: float
    power: float
    group_index: float
    contrast: float


# If a model is within these limits, no other candidate is tried.
GOOD = Limits(index=GOOD_ERROR, power=0.005, group_index=2e-4, contrast=0.025)
# Beyond these limits the user is warned. Two measurements of a material differ by about as much.
FAR_OFF = Limits(index=0.05, power=0.03, group_index=0.005, contrast=0.1)
# The user is also warned if the reflectance is this far off on one row, as at a plasma edge.
_FAR_OFF_ON_A_ROW = 3 * FAR_OFF.power
# A mirror absorbs only a few percent, so its absorption also has this relative limit.
_FAR_OFF_SHARE = 0.15
# A model is good if its misses cost less, as with 0.4 points of power and 0.8 % of the index.
GOOD_COST = 1.1
# The terms cost this much times ln(1 + terms/`_FEW_TERMS`), as the logarithm of a run's time does.
# So the first must lower the miss in power by 7 %, and the eighth by 3 %.
_TIME_COST = 0.36
_FEW_TERMS = 5
# Beside a staircase, the goal of the group index is this much looser, and missing it costs at most
# this much.
_GROUP_INDEX_SLACK = 8
_GROUP_INDEX_COST = 0.3
# A staircase costs as much when it is this large, or three times the error of a constant index.
_AFFORDABLE = 0.0125
# A staircase vanishes for faces on the grid, and averages out over a curved one. So it counts as
# this much of a miss in the phase.
_STAIRCASE_IN_PHASE = 0.25


class Miss(NamedTuple):
    """The misses (m, n) of one quantity, for m thicknesses, and the weights (n,) of the rows."""

    values: Floats
    weight: Floats

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.values**2 @ self.weight)))

    @property
    def largest(self) -> float:
        return float(np.abs(self.values).max())

    @property
    def worst(self) -> tuple[int, int]:
        """The thickness and the row of the largest miss."""
        layer, row = np.unravel_index(np.abs(self.values).argmax(), self.values.shape)
        return int(layer), int(row)

    @property
    def misfit(self) -> float:
        """The RMS of the part of the miss that neighbouring rows share."""
        products = np.mean(self.values[:, 1:] * self.values[:, :-1], axis=0)
        return float(np.sqrt(max(products @ self.weight[1:], 0.0)))

    @property
    def is_white(self) -> bool:
        """Whether most of the miss changes from row to row, and on many rows, as noise does.

        An edge that the model misses also changes between rows, but only on one or two.
        """
        squares = np.sum(self.values**2, axis=0)
        # (Σ x)²/Σ x² is the effective number of rows that carry the miss.
        on_many_rows = squares.sum() ** 2 > 5 * np.sum(squares**2)
        shared_by_neighbours = np.sum(self.values[:, 1:] * self.values[:, :-1])
        return bool(on_many_rows and shared_by_neighbours < squares.sum() / 2)


class Dispersion(NamedTuple):
    """The group index of the data and its miss, and the RMS at which that is good and far off."""

    omega: Floats
    data: Floats
    miss: Miss
    goal: float
    limit: float


@dataclass(frozen=True)
class Verdict:
    """The index of the data and of a model, at the judge's frequencies.

    `size` and `difference` are what the misses of the index and of the contrast are divided by. On
    a grid, `phase_excess` is the miss of the index over `phase_goal`, which the grid sets.
    """

    omega: Floats
    weight: Floats
    data: Complexes
    model: Complexes
    size: Floats
    difference: Floats | None
    dispersion: Dispersion | None
    phase_excess: float = 0.0
    phase_goal: float = np.inf

    @property
    def excess(self) -> float:
        """The factor by which n or the group index misses its goal; 1 if neither does."""
        of_group = self.dispersion.miss.rms / self.dispersion.goal if self.dispersion else 0.0
        return max(of_group, self._index_excess, 1.0)

    @cached_property
    def index(self) -> Miss:
        miss = (self.model - self.data) / self.size
        # The sign of the larger part, so that scatter can be told from an offset.
        larger = max(miss.real, miss.imag, key=lambda part: part @ part)
        return Miss(np.copysign(np.abs(miss), larger)[None], self.weight)

    @cached_property
    def contrast(self) -> Miss | None:
        if self.difference is None:
            return None
        return Miss(self.index.values * self.size / self.difference, self.weight)

    @property
    def _index_excess(self) -> float:
        return self.contrast.misfit / GOOD.contrast if self.contrast else self.phase_excess

    @cached_property
    def reflectance(self) -> Miss:
        return Miss((reflectance(self.model) - reflectance(self.data))[None], self.weight)

    @cached_property
    def absorptance(self) -> Miss:
        return Miss(absorptance(self.model) - absorptance(self.data), self.weight)

    @cached_property
    def _mirror_loss(self) -> Miss:
        """The miss of 1 − R over its own size, or over `FAR_OFF.power` where that is larger."""
        size = np.maximum(1 - reflectance(self.data), FAR_OFF.power)
        return Miss(self.reflectance.values / size, self.weight)

    @property
    def misses(self) -> dict[str, Miss]:
        """The quantities that could be measured, by name."""
        misses = {
            "index": self.index,
            "reflectance": self.reflectance,
            "absorptance": self.absorptance,
        }
        if self.dispersion:
            misses["group_index"] = self.dispersion.miss
        return misses

    def figures(self) -> dict[str, float]:
        """Return the four RMS misses by name. That of the group index may be NaN."""
        figures = {name: miss.rms for name, miss in self.misses.items()}
        figures.setdefault("group_index", np.nan)
        return figures

    def far_off(self, share: float = 1.0) -> list[str]:
        """Return the quantities that are beyond this share of their limits, the furthest first."""
        names = [name for name, used in self._shares_of_limits.items() if used > share]
        if "index" in names and "contrast" in names:  # the second would add nothing
            names.remove("contrast")
        return sorted(names, key=lambda name: -self._shares_of_limits[name])

    @property
    def share_of_limit(self) -> float:
        """The miss over its limit, for the quantity that is furthest off."""
        return max(self._shares_of_limits.values())

    @cached_property
    def _shares_of_limits(self) -> dict[str, float]:
        shares = {
            "index": self.index.rms / FAR_OFF.index,
            "reflectance": max(
                self.reflectance.rms / FAR_OFF.power, self.reflectance.largest / _FAR_OFF_ON_A_ROW
            ),
            "absorptance": max(
                self.absorptance.rms / FAR_OFF.power, self._mirror_loss.rms / _FAR_OFF_SHARE
            ),
        }
        if self.contrast:
            shares["contrast"] = self.contrast.rms / FAR_OFF.contrast
        if self.dispersion:
            shares["group_index"] = self.dispersion.miss.rms / self.dispersion.limit
        return shares

    @property
    def absorbs_too_much(self) -> bool:
        """Whether the model has over twice the k where the absorptance is worst, as at an edge."""
        row = self.absorptance.worst[1]
        return bool(self.model[row].imag > 2 * self.data[row].imag)

    def trusted_path(self) -> float:
        """Return the path in µm over which the absorbed power gets far off, for ω in rad/s.

        It is infinite if that never happens, and 0 if it happens within the `THICKNESSES`.
        """
        wavelength = MICROMETRE.from_omega(np.maximum(self.omega, 1e-30))
        rows = slice(None, None, 1 + wavelength.size // _ROWS_OF_A_PATH)
        paths = np.median(wavelength) * _PATHS
        model, data = (
            np.exp(-4 * np.pi * np.outer(paths, np.maximum(index.imag, 0)[rows] / wavelength[rows]))
            for index in (self.model, self.data)
        )
        is_off = (model - data) ** 2 @ self.weight[rows] > FAR_OFF.power**2 * self.weight[
            rows
        ].sum()
        return float(np.append(0, paths)[is_off.argmax()]) if is_off.any() else np.inf

    def is_mirror(self, cell: float | None) -> bool:
        """Say whether a cell in µm is thicker than the skin, so that only the reflection shows."""
        depth = 2 * np.pi * (cell or 0) / MICROMETRE.from_omega(self.omega)
        return bool(np.all(depth * self.data.imag > 1)) and self.far_off() == ["index"]

    def is_scatter(self, name: str) -> bool:
        """Say whether most of a quantity's miss is the table's own scatter."""
        if name == "group_index":
            return False
        if name == "contrast":
            return bool(self.contrast and self.contrast.is_white)
        if name != "absorptance":
            return self.misses[name].is_white
        return self.absorptance.is_white or self._levelled.rms**2 < self.absorptance.rms**2 / 2

    @cached_property
    def _levelled(self) -> Miss:
        """The miss of the absorptance after a running median of the data's k.

        Noise on k matters only on the few rows where k dips. The median removes those dips, and
        keeps an absorption edge.
        """
        levelled = self.data.real + 1j * median_filter(self.data.imag, 3, mode="nearest")
        return Miss(absorptance(self.model) - absorptance(levelled), self.weight)

    def cost(self, staircase: float | None = None) -> float:
        """Return what the misses add to the cost by which models are ranked; 0 for an exact model.

        `staircase` is the model's error at a face, if the solver smooths only ε∞.
        """
        of_goals = np.log(self.excess) if staircase is None else self._cost_of_goals(staircase)
        return float(self._cost_of_misses + of_goals)

    @cached_property
    def _cost_of_misses(self) -> float:
        """The logarithms of the misses, of which that in power counts four times the index's.

        A further part is in proportion to the miss of the index, so that the index is never given
        up for a loss that no candidate can follow. The power is measured after a running median of
        k, so a candidate gains nothing by following noise.
        """
        power = Miss(np.vstack([self.reflectance.values, self._levelled.values]), self.weight).rms
        index = self.index.rms / GOOD.index
        return float(np.log1p(power / GOOD.power) + (np.log1p(3 * index) + index) / 4)

    def _cost_of_goals(self, staircase: float) -> float:
        """Return the cost of a staircase, and of the goals that compete with it.

        A close group index needs far poles, which hold much of ε. So it is kept only while the
        staircase stays small, and not much larger than the error of a constant index.
        """
        of_constant = np.abs(self.data - self.data @ self.weight) / self.size
        affordable = np.clip(3 * Miss(of_constant[None], self.weight).rms, 1e-3, _AFFORDABLE)
        excess = np.hypot(self._index_excess, _STAIRCASE_IN_PHASE * staircase / self.phase_goal)
        cost = _GROUP_INDEX_COST * staircase / affordable
        if self.dispersion:
            miss, goal = self.dispersion.miss.rms, _GROUP_INDEX_SLACK * self.dispersion.goal
            cost += min(np.log(max(miss / goal, 1)), _GROUP_INDEX_COST)
            if miss > self.dispersion.limit:  # no staircase is worth a warning
                cost += 1 + np.log(miss / self.dispersion.limit)
        return float(cost + np.log(max(excess, 1)))


def term_cost(n_terms: int) -> float:
    """Return what the terms add to the cost, because each slows the user's simulation."""
    return _TIME_COST * float(np.log1p(n_terms / _FEW_TERMS))


def reflectance(index: Complexes) -> Floats:
    """Return the reflectance (n,) of a half-space at normal incidence."""
    return np.abs((index - 1) / (index + 1)) ** 2


def absorptance(index: Complexes) -> Floats:
    """Return what each of the `THICKNESSES` absorbs in one pass, as (3, n)."""
    depth = 4 * np.pi * np.outer(THICKNESSES, np.maximum(index.imag, 0))
    return (1 - reflectance(index)) * -np.expm1(-depth)
