"""The entry to the engine: scale a spectrum, search, and scale the model back."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.order import fewest_sections, rests_on_two_rows
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.search.continuation import Search
from polefit_sk._fitting.sections import Kind
from polefit_sk._utils.options import FitOptions, norm_of

# Stands for ω = 0, relative to the band's bottom, where a Debye section would be 0/0.
_STATIC = 1e-30
# The least γ, in sample spacings, of a line that rests on more than two rows.
_BROAD = 2.5


class Fitter:
    """Fits of the first 1, 2, … of some kinds of section to one spectrum, which share their work.

    `hunted` is the paper's J for the start that comes from its solve.
    """

    def __init__(
        self, rows: Rows, kinds: Sequence[Kind], options: FitOptions, hunted: int | None = None
    ) -> None:
        self._options, self._scale = options, float(rows.omega[-1])
        self._omega = rows.omega / self._scale
        domain = Domain(self._omega, options.max_pole_ratio)
        if domain.has_static_row:
            # A Drude term is infinite at ω = 0, so only one of no strength can match that row.
            kinds = [kind if kind.has_w else replace(kind, has_a=False) for kind in kinds]
        fixed = 0.0 if options.eps_inf is None else options.eps_inf - 1
        self._kinds = kinds
        self._rows = replace(
            rows,
            omega=np.maximum(self._omega, _STATIC * domain.bottom),
            chi=rows.chi - fixed,
            weight=rows.weight / (np.sum(rows.sizes(rows.chi) ** 2) or 1.0),
            yardstick=None,
        )
        # The search measures against χ less a fixed constant; this gives the caller's errors.
        self._to_stated = rows.error(np.full(len(rows), fixed, dtype=complex), norm_of(options))
        self._search = Search(self._rows, domain, kinds, options, hunted)
        self._hunted = hunted

    def fit(self, order: int | None = None) -> Fit:
        """Return the best model with this many sections, or with all."""
        return self._stated(self._search.fit(order or len(self._kinds)))

    def fewest(self, tol: float) -> Fit:
        """Return the smallest model that meets `tol`, or else the largest that fits no noise."""
        tol /= self._to_stated or 1.0
        return self._stated(
            fewest_sections(self._without_strays, len(self._kinds), self._rows, tol)
        )

    def _without_strays(self, order: int) -> Fit:
        fit = self._search.fit(order)
        # Under weights that follow the loss, one stray row can outweigh any penalty on a line.
        if np.ndim(self._rows.loss_weight) and rests_on_two_rows(fit, self._rows):
            return self._broad_search.fit(order)
        return fit

    @cached_property
    def _broad_search(self) -> Search:
        domain = Domain(self._omega, self._options.max_pole_ratio, _BROAD)
        return Search(self._rows, domain, self._kinds, self._options, self._hunted)

    def _stated(self, fit: Fit) -> Fit:
        error, eps_inf = fit.error * self._to_stated, self._options.eps_inf
        return replace(fit, error=error, scale=self._scale, fixed_eps_inf=eps_inf)
