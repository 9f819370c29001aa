"""The group index of a table, and how far that of a model is from it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from polefit_sk._fitting.choosing.verdict import FAR_OFF, GOOD, Dispersion, Miss
from polefit_sk._utils.typing import Complexes, Floats

# On a grid, the group index is held to this fraction of the grid's own error in it.
_OF_GRID_GROUP_INDEX = 0.15
# A model may give up this fraction of the group index's variation for a smaller staircase.
_TRADED = 1 / 3


class Slopes(NamedTuple):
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
    has_staircase: bool = False

    @classmethod
    def of(cls, omega: Floats, n: Floats, judged: Floats) -> "Slopes | None":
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
        if self.has_staircase:
            limit = max(limit, _TRADED * float(np.std(data)))
        return Dispersion(self.judged, data, group_miss, goal, limit)
