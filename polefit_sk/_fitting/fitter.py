"""Scales a spectrum so that it ends at ω = 1, runs the search, and scales the model back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.options import Options
from polefit_sk._fitting.restrictions import HIGHEST_W_PER_STEP, Restrictions
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.search.continuation import JUDGED, QUICK, THOROUGH, Search
from polefit_sk._fitting.sections import Kind

# A Debye section is 0/0 at ω = 0, so this fraction of the lowest positive ω is used instead.
_STATIC = 1e-30


class Fitter:
    """Fits of the first 1, 2, … of some kinds of section to one spectrum, sharing their work."""

    def __init__(
        self,
        rows: Rows,
        kinds: Sequence[Kind],
        options: Options,
        restrictions: Restrictions | None = None,
        is_quick: bool = False,
        neighbour: "Fitter | None" = None,
    ) -> None:
        restrictions = restrictions or Restrictions()
        self._options = options
        self._scale = float(rows.omega[-1])
        omega = rows.omega / self._scale
        if omega[0] == 0:
            # A Drude term is infinite at ω = 0, so only one of no strength can match that row.
            kinds = [kind if kind.has_w else replace(kind, has_a=False) for kind in kinds]
        self.kinds = tuple(kinds)
        fixed = 0.0 if options.eps_inf is None else options.eps_inf - 1
        scaled = replace(
            rows,
            omega=np.maximum(omega, _STATIC * omega[omega > 0][0]),
            chi=rows.chi - fixed,
            weight=rows.weight / (np.sum(rows.sizes(rows.chi) ** 2) or 1.0),
            reference=None,
        )
        highest_w = np.inf
        if stability := restrictions.stability:
            step = stability.step * self._scale
            headroom = stability.headroom + stability.eps_inf_weight * fixed
            stability = stability._replace(step=step, headroom=headroom)
            restrictions = replace(restrictions, stability=stability)
            highest_w = HIGHEST_W_PER_STEP / step
        # The search's errors are relative to χ less the fixed constant. This factor converts them.
        self._to_stated = rows.error(np.full(len(rows), fixed, dtype=complex), options.norm)
        self._domain = Domain(omega, options.max_pole_ratio, highest_w, restrictions.damping)
        effort = JUDGED if options.chooses_floor else THOROUGH
        if is_quick:
            effort = QUICK
        known = neighbour._search if neighbour and neighbour.kinds == self.kinds else None
        self._search: Search = Search(
            scaled, self._domain, kinds, options, restrictions, effort, known
        )

    def draft(self, order: int) -> Fit:
        """Return a quick model with this many sections, not yet polished or certified."""
        return self._stated(self._search.draft(order))

    def fit(self, order: int | None = None) -> Fit:
        """Return the best model with this many sections, or with all."""
        return self._stated(self._search.fit(order or len(self.kinds)))

    def refit(self, previous: Fit) -> Fit:
        """Return the model nearest to the poles of another fit, its sections in their places."""
        start = previous.sections.rescaled(previous.scale / self._scale)
        error = previous.error / (self._to_stated or 1.0)
        return self._stated(self._search.refit(previous.layout.kinds, start, error))

    def _stated(self, fit: Fit) -> Fit:
        assert fit.misses is not None
        return replace(
            fit,
            error=fit.error * self._to_stated,
            misses=fit.misses * self._to_stated,
            scale=self._scale,
            fixed_eps_inf=self._options.eps_inf,
            at_limit=self._domain.at_limit(fit.coordinates, fit.layout),
        )
