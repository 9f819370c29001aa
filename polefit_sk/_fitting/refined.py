"""The entry to the engine: scale a spectrum, search, and scale the model back."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.order import fewest_sections, rests_on_two_rows
from polefit_sk._fitting.restrictions import HIGHEST_W_PER_STEP, Restrictions
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.search.continuation import Search
from polefit_sk._fitting.sections import Kind
from polefit_sk._utils.options import FitOptions, norm_of

# Stands for ω = 0, relative to the band's bottom, where a Debye section would be 0/0.
_STATIC = 1e-30
# The least γ, in sample spacings: of any line, and of one that rests on more than two rows.
_NARROW, _BROAD = 0.5, 2.5


class Fitter:
    """Fits of the first 1, 2, … of some kinds of section to one spectrum, which share their work.

    `hunted` is the paper's J for the start that comes from its solve.
    """

    def __init__(
        self,
        rows: Rows,
        kinds: Sequence[Kind],
        options: FitOptions,
        hunted: int | None = None,
        restrictions: Restrictions | None = None,
    ) -> None:
        self._options, self._hunted, self._scale = options, hunted, float(rows.omega[-1])
        self._omega, self._restrictions = rows.omega / self._scale, restrictions or Restrictions()
        if self._omega[0] == 0:
            # A Drude term is infinite at ω = 0, so only one of no strength can match that row.
            kinds = [kind if kind.has_w else replace(kind, has_a=False) for kind in kinds]
        self._kinds = kinds
        fixed = 0.0 if options.eps_inf is None else options.eps_inf - 1
        self._rows = replace(
            rows,
            omega=np.maximum(self._omega, _STATIC * self._omega[self._omega > 0][0]),
            chi=rows.chi - fixed,
            weight=rows.weight / (np.sum(rows.sizes(rows.chi) ** 2) or 1.0),
            yardstick=None,
        )
        if stability := self._restrictions.stability:
            step, spare = stability.step * self._scale, stability.spare + stability.share * fixed
            stability = stability._replace(step=step, spare=spare)
            self._restrictions = replace(self._restrictions, stability=stability)
        # The search measures against χ less a fixed constant; this gives the caller's errors.
        self._to_stated = rows.error(np.full(len(rows), fixed, dtype=complex), norm_of(options))
        self._search = self._new_search(_NARROW)

    def fit(self, order: int | None = None) -> Fit:
        """Return the best model with this many sections, or with all."""
        return self._stated(self._search.fit(order or len(self._kinds)))

    def fewest(self, tol: float) -> Fit:
        """Return the smallest model that meets `tol`, or else the largest that fits no noise."""
        tol /= self._to_stated or 1.0
        return self._stated(
            fewest_sections(self._without_strays, len(self._kinds), self._rows, tol)
        )

    def could_give(self, fit: Fit, order: int | None) -> bool:
        """Say whether a fit has the kinds of section of this order, or of any."""
        size = len(fit.layout)
        allowed = zip(fit.layout.kinds, self._kinds, strict=False)
        return size == (order or min(size, len(self._kinds))) and all(
            kind in (own, *self._restrictions.simpler) for kind, own in allowed
        )

    def refit(self, previous: Fit) -> Fit:
        """Return the model nearest to the poles of another fit, its sections in their places."""
        start = previous.sections.rescaled(previous.scale / self._scale)
        error = previous.error / (self._to_stated or 1.0)
        return self._stated(self._search.refit(previous.layout.kinds, start.gamma, start.w2, error))

    def _without_strays(self, order: int) -> Fit:
        fit = self._search.fit(order)
        # Under weights that follow the loss, one stray row can outweigh any penalty on a line.
        if np.ndim(self._rows.loss_weight) and rests_on_two_rows(fit, self._rows):
            return self._broad_search.fit(order)
        return fit

    @cached_property
    def _broad_search(self) -> Search:
        return self._new_search(_BROAD)

    def _new_search(self, least_width: float) -> Search:
        stability = self._restrictions.stability
        highest_w = HIGHEST_W_PER_STEP / stability.step if stability else np.inf
        domain = Domain(self._omega, self._options.max_pole_ratio, least_width, highest_w)
        return Search(
            self._rows, domain, self._kinds, self._options, self._hunted, self._restrictions
        )

    def _stated(self, fit: Fit) -> Fit:
        error, eps_inf = fit.error * self._to_stated, self._options.eps_inf
        at_limit = self._search.domain.at_limit(fit.coordinates, fit.layout)
        return replace(
            fit, error=error, scale=self._scale, fixed_eps_inf=eps_inf, at_limit=at_limit
        )
