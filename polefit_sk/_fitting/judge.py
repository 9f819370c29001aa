"""The judge, which measures the errors of a model as a simulation would show them.

A *miss* is the model's value of a quantity less that of the data. With ñ = n + ik, the judge takes
the RMS miss over the rows of these quantities:

- the index, as |ñ_model − ñ| / max(|ñ|, 1), or over a smaller size where ñ is near 1;
- the *contrast*, which is that miss over the small difference by which some materials matter: ñ − 1
  where the index is near 1, or the variation of n where there is little loss;
- the reflectance of a half-space, R = |(ñ − 1)/(ñ + 1)|²;
- the absorptance in one pass, (1 − R)(1 − exp(−4πk d/λ)), of layers of three thicknesses d;
- the group index n + ω dn/dω, if the material is transparent.

These figures choose among the candidates, describe the chosen model, and decide the warnings.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import median_filter

from polefit_sk._conventions.signs import (
    chi_from_nk,
    contrast_scale,
    is_transparent,
    local_scale,
    nk_from_chi,
)
from polefit_sk._conventions.units import MICROMETRE
from polefit_sk._fitting.rows import GOOD_ERROR
from polefit_sk._fitting.weights import Table
from polefit_sk._model.yee import YeeGrid
from polefit_sk._utils.typing import Complexes, Floats, Mask

# In wavelengths: a film, a layer and a slab.
THICKNESSES = np.array([0.05, 1.0, 20.0])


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
# Every term slows the user's simulation, so it must lower the miss in power by this fraction.
_TERM_COST = 0.06
# On a grid, n and the group index are held to these fractions of the grid's own errors in them.
_OF_GRID_INDEX, _OF_GRID_GROUP_INDEX = 0.06, 0.15
# No closer n is asked for, as a fraction. It keeps the phase within a degree over ten wavelengths.
_CLOSEST_INDEX = 2.5e-4
# A miss of the index changes a reflection by about this fraction of what it does to such a phase.
_SEEN_AT_A_SURFACE = 0.04
# The variation of n distinguishes a material unless it is below this multiple of k.
_HIDDEN_BY_LOSS = 15
# The same few models are compared again and again, so verdicts are kept, up to this many rows.
_REMEMBERED_ROWS = 200_000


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
    a grid, `phase_excess` is the miss of the index over the goal that the grid sets.
    """

    omega: Floats
    weight: Floats
    data: Complexes
    model: Complexes
    size: Floats
    difference: Floats | None
    dispersion: Dispersion | None
    phase_excess: float = 0.0

    @property
    def excess(self) -> float:
        """The factor by which n or the group index misses its goal; 1 if neither does."""
        of_group = self.dispersion.miss.rms / self.dispersion.goal if self.dispersion else 0.0
        return max(of_group, self._index_excess, 1.0)

    @property
    def keeps_index(self) -> bool:
        return self.index.rms < GOOD.index and self._index_excess <= 1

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

    @cached_property
    def power(self) -> float:
        """The RMS miss of the reflectance and the three absorptances together."""
        misses = np.vstack([self.reflectance.values, self.absorptance.values])
        return Miss(misses, self.weight).rms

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

    def is_good(self, rounding: float = 0.0) -> bool:
        """Say whether no better model is needed. `rounding` is what a solver adds to ε's error."""
        keeps_index = self.keeps_index and rounding < FAR_OFF.index
        return keeps_index and self.power < GOOD.power and self.excess == 1

    def cost(self, n_terms: int, rounding: float = 0.0) -> float:
        """Return the number by which candidates are ranked; the lowest wins.

        The cost grows with the logarithms of the misses, and that of the power counts four times
        as much as that of the index. It also grows in proportion to the miss of the index, so that
        the index is never given up for a loss that no candidate can follow. The power is measured
        after a running median of k, so a candidate gains nothing by following noise.
        """
        index = np.hypot(self.index.rms, rounding / 2)
        misses = np.vstack([self.reflectance.values, self._levelled.values])
        power = Miss(misses, self.weight).rms
        logarithm = np.log((power + GOOD.power) * self.excess)
        logarithm += np.log(index + GOOD.index / 3) / 4
        return float(logarithm + index / GOOD.index / 4 + _TERM_COST * n_terms)


class Judge:
    """Measures models on the rows of a table that lie in its band, and on the band's ends.

    With a `grid`, it measures what that grid makes of a model.
    """

    def __init__(self, table: Table, is_passive: bool = True, grid: YeeGrid | None = None) -> None:
        data = _index(table.chi)
        if is_passive:  # a negative k is then an error of the measurement
            data.imag = np.maximum(data.imag, 0)
        self._omega, self._data, weight = _on_band(table, data)
        self._weight = weight / weight.sum()
        self.grid, self.is_measured = grid, not table.is_assumed
        self._verdicts: dict[Callable[[Floats], Complexes], Verdict] = {}
        chi = chi_from_nk(self._data.real, self._data.imag)
        share = contrast_scale(self._omega, chi) / local_scale(chi)
        self._size = share * np.maximum(np.abs(self._data), 1)
        self._difference = None
        self._slopes = None
        if is_transparent(table.chi) and self.is_measured:
            self._slopes = _Slopes.of(table.omega, data.real, self._omega)
        if grid is None:
            self._difference = self._small_difference(share < 1)
            return

        unmatched = _index(grid.carried(self._omega, chi))
        self._phase_goal = max(_OF_GRID_INDEX * self._phase_miss(unmatched), _CLOSEST_INDEX)
        if self._slopes:
            # The grid's error in n grows as ω², so that in the group index is three times as large.
            of_group = 3 * Miss((unmatched - self._data).real[None], self._weight).rms
            self._slopes = self._slopes._replace(grid_error=of_group)

    def __call__(self, chi: Callable[[Floats], Complexes]) -> Verdict:
        """Return the verdict on a model, which is given as its χ(ω)."""
        if chi not in self._verdicts:
            if len(self._verdicts) * self._omega.size > _REMEMBERED_ROWS:
                self._verdicts.clear()
            self._verdicts[chi] = self._verdict(chi)
        return self._verdicts[chi]

    def _verdict(self, chi: Callable[[Floats], Complexes]) -> Verdict:
        def index(omega: Floats) -> Complexes:
            return _index(self.grid.carried(omega, chi(omega)) if self.grid else chi(omega))

        model = index(self._omega)
        dispersion = self._slopes.dispersion(index) if self._slopes else None
        phase_excess = self._phase_miss(model) / self._phase_goal if self.grid else 0.0
        rows = self._omega, self._weight, self._data, model
        return Verdict(*rows, self._size, self._difference, dispersion, phase_excess)

    def excess(self, chi: Callable[[Floats], Complexes]) -> float:
        """Return `Verdict.excess`, at no cost if the table sets no such goal."""
        has_goal = self._slopes or self.grid or self._difference is not None
        return self(chi).excess if has_goal else 1.0

    def _small_difference(self, is_near_1: Mask) -> Floats | None:
        """Return the difference in the index by which the material matters; None if it is large."""
        n, k = self._data.real, self._data.imag
        # Near 1 the size is six times the envelope of |ñ − 1|. Half that envelope is the floor.
        from_vacuum = np.maximum(np.abs(self._data - 1), self._size / 12)
        spread, loss = (Miss(each[None], self._weight).rms for each in (n - n @ self._weight, k))
        variation = 2 * max(spread, _HIDDEN_BY_LOSS * loss, _CLOSEST_INDEX)
        if not self.is_measured:
            variation = np.inf
        difference = np.minimum(np.where(is_near_1, from_vacuum, np.inf), variation)
        is_small = FAR_OFF.contrast * difference < FAR_OFF.index * self._size
        return difference if is_small.any() else None

    def _phase_miss(self, index: Complexes) -> float:
        """Return the miss of the index, as far as a wave survives a wavelength to show it."""
        surviving = np.maximum(np.exp(-2 * np.pi * np.abs(self._data.imag)), _SEEN_AT_A_SURFACE)
        miss = np.abs(index - self._data) / np.maximum(np.abs(self._data), 1)
        return Miss((surviving * miss)[None], self._weight).rms


def reflectance(index: Complexes) -> Floats:
    """Return the reflectance (n,) of a half-space at normal incidence."""
    return np.abs((index - 1) / (index + 1)) ** 2


def absorptance(index: Complexes) -> Floats:
    """Return what each of the `THICKNESSES` absorbs in one pass, as (3, n)."""
    depth = 4 * np.pi * np.outer(THICKNESSES, np.maximum(index.imag, 0))
    return (1 - reflectance(index)) * -np.expm1(-depth)


def _index(chi: Complexes) -> Complexes:
    n, k = nk_from_chi(chi)
    return n + 1j * k


def _on_band(table: Table, index: Complexes) -> tuple[Floats, Complexes, Floats]:
    """Return ω, the index and the weight, on the rows in the band and on its two ends."""
    omega, weight = table.omega, table.weight
    if table.band is None:
        return omega, index, weight
    low, high = table.band
    inside = (omega >= low) & (omega <= high)
    rows, first = np.unique(omega, return_index=True)
    first = first[rows > 0]
    rows = rows[rows > 0]
    ends = np.array([end for end in (low, high) if rows[0] < end < rows[-1] and end not in rows])
    if not ends.size and not inside.any():
        return omega, index, weight
    if not ends.size:
        return omega[inside], index[inside], weight[inside]

    # Interpolate over −1/ω, which ascends with ω and is linear in the wavelength.
    columns = np.column_stack([index.real, index.imag, weight])[first]
    interpolate = PchipInterpolator(-rows[-1] / rows, columns)
    n, k, end_weight = interpolate(-rows[-1] / ends).T
    omega = np.append(omega[inside], ends)
    index = np.append(index[inside], n + 1j * k)
    weight = np.append(weight[inside], end_weight)
    order = np.argsort(omega, kind="stable")
    return omega[order], index[order], weight[order]


class _Slopes(NamedTuple):
    """The group index from a polynomial in ln ω, since differences would magnify any rounding.

    `basis` (n, p) is orthonormal on the rows, which may reach beyond the band. `group` (m, p) holds
    each column's group index at the frequencies `judged`.
    `grid_error` is the RMS error that a grid would make in the group index of an unmatched model.
    """

    omega: Floats
    n: Floats
    basis: Floats
    judged: Floats
    group: Floats
    grid_error: float = 0.0

    @classmethod
    def of(cls, omega: Floats, n: Floats, judged: Floats) -> "_Slopes | None":
        """Return None if the rows are too few to test a parabola."""
        omega, n = omega[omega > 0], n[omega > 0]
        degree = min(np.unique(omega).size // 3 + 1, 12)
        if degree < 3:
            return None
        judged, span = judged[judged > 0], np.log(omega[-1] / omega[0])
        x, at = (2 * np.log(each / omega[0]) / span - 1 for each in (omega, judged))
        basis, triangle = np.linalg.qr(chebyshev.chebvander(x, degree))
        columns = np.linalg.pinv(triangle)
        slopes = chebyshev.chebvander(at, degree - 1) @ chebyshev.chebder(columns, scl=2 / span)
        return cls(omega, n, basis, judged, chebyshev.chebvander(at, degree) @ columns + slopes)

    def dispersion(self, index: Callable[[Floats], Complexes]) -> Dispersion | None:
        """Return None if the scatter of n could hide a miss that matters."""
        (count, size), judged = self.basis.shape, self.judged.size
        miss = index(self.omega).real - self.n
        coefficients = miss @ self.basis
        scatter = np.linalg.norm(miss - self.basis @ coefficients) / np.sqrt(count - size)
        # Three standard errors of the group index, as the scatter of n leaves them.
        unresolved = 3 * scatter * np.linalg.norm(self.group) / np.sqrt(judged)
        group_miss = Miss((self.group @ coefficients)[None], np.full(judged, 1 / judged))
        if not unresolved < max(group_miss.rms, GOOD.group_index):
            return None
        # A pulse spreads by the variation of the group index, which is tiny on a narrow band.
        data = self.group @ (self.n @ self.basis)
        goal = np.clip(np.std(data) / 20, GOOD.group_index / 200, GOOD.group_index)
        goal = float(max(goal, unresolved, _OF_GRID_GROUP_INDEX * self.grid_error))
        limit = max(FAR_OFF.group_index, self.grid_error)
        return Dispersion(self.judged, data, group_miss, goal, limit)
