"""The judge, which takes a table once and then gives its `Verdict` on any number of models."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import PchipInterpolator

from polefit_sk._conventions.signs import (
    chi_from_nk,
    contrast_scale,
    is_transparent,
    local_scale,
    nk_from_chi,
)
from polefit_sk._fitting.choosing.group_index import Slopes
from polefit_sk._fitting.choosing.verdict import FAR_OFF, Miss, Verdict
from polefit_sk._fitting.weights import Table
from polefit_sk._model.yee import YeeGrid
from polefit_sk._utils.typing import Complexes, Floats, Mask

# On a grid, n is held to this fraction of the grid's own error in it.
_OF_GRID_INDEX = 0.06
# No closer n is asked for, as a fraction. It keeps the phase within a degree over ten wavelengths.
_CLOSEST_INDEX = 2.5e-4
# A miss of the index changes a reflection by about this fraction of what it does to such a phase.
_SEEN_AT_A_SURFACE = 0.04
# The variation of n distinguishes a material unless it is below this multiple of k.
_HIDDEN_BY_LOSS = 15
# The same few models are compared again and again, so verdicts are kept, up to this many rows.
_REMEMBERED_ROWS = 200_000


class Judge:
    """Measures models on the rows of a table that lie in its band, and on the band's ends.

    With a `grid`, it measures what that grid makes of a model.
    """

    def __init__(
        self,
        table: Table,
        is_passive: bool = True,
        grid: YeeGrid | None = None,
        has_staircase: bool = False,
    ) -> None:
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
        self._phase_goal = np.inf
        if is_transparent(table.chi) and self.is_measured:
            self._slopes = Slopes.of(table.omega, data.real, self._omega)
        if self._slopes:
            self._slopes = self._slopes._replace(has_staircase=has_staircase)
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
        return Verdict(
            *rows, self._size, self._difference, dispersion, phase_excess, self._phase_goal
        )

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
