"""What the engine returns."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import Kind, Layout, Sections
from polefit_sk._utils.typing import Complexes, Floats, Mask


@dataclass(frozen=True)
class Fit:
    """A certified model, in frequencies divided by `scale`, and its error as minimised."""

    sections: Sections
    layout: Layout
    coordinates: Floats
    error: float
    scale: float = 1.0
    fixed_eps_inf: float | None = None
    # Which of the poles' coordinates lie at a limit of their domain.
    at_limit: Mask | None = None
    # Shape (2, n): the size of each row's residual, and its size when the row is left out of the
    # fit. They are scaled so that their RMS, or in the ∞-norm their maximum, is a relative error.
    misses: Floats | None = None
    # For a fit in the parameters of a `Formula`: which of those are fixed, and which on a bound.
    is_fixed: Mask | None = None
    is_bounded: Mask | None = None
    # What to add to those parameters as the sections give them, and whether the user has set the
    # order of the terms.
    offsets: Floats | float = 0.0
    keeps_order: bool = False

    @property
    def eps_inf(self) -> float:
        return self.fixed_eps_inf or 1 + self.sections.constant

    @property
    def n_parameters(self) -> int:
        """The number of real parameters, without those of sections that have no amplitude."""
        if self.is_fixed is not None:
            return int(np.count_nonzero(~self.is_fixed))
        used = compress(self.layout.kinds, (self.sections.a != 0) | (self.sections.b != 0))
        return sum(kind.n_parameters for kind in used) + self.layout.fit_constant

    @property
    def n_terms(self) -> int:
        """The number of sections that have an amplitude."""
        return int(np.count_nonzero((self.sections.a != 0) | (self.sections.b != 0)))

    @property
    def on_bound(self) -> Mask:
        """Which of the parameters (c, a…, b…, γ…, w²…) sit on a bound."""
        assert self.at_limit is not None
        linear = np.concatenate([[self.sections.constant], self.sections.a, self.sections.b])
        at_zero = self.layout.non_negative & (linear == 0)
        return np.concatenate([at_zero, self.at_limit.ravel()]) & self.layout.free

    def expected(self, norm: float) -> float:
        """Return the leave-one-out error, which is that to expect between the rows, or NaN."""
        if self.misses is None:
            return np.nan
        left_out = self.misses[1]
        return float(np.sqrt(np.mean(left_out**2)) if norm == 2 else left_out.max())

    def reduced_chi2(self, rows: Rows) -> float:
        """Return χ² per degree of freedom; NaN without error bars, or with nothing left over."""
        if rows.variance is None:
            return np.nan
        is_measured = rows.variance > 0
        freedom = np.count_nonzero(is_measured) - self.n_parameters
        if freedom <= 0:
            return np.nan
        residual = rows.residual(self.chi(rows.omega))[is_measured]
        return float(np.sum(residual**2 / rows.variance[is_measured]) / freedom)

    def chi(self, omega: Floats) -> Complexes:
        """Return χ at frequencies in the unit of the data."""
        fixed = 0.0 if self.fixed_eps_inf is None else self.fixed_eps_inf - 1
        return self.sections.chi(np.maximum(omega / self.scale, 1e-30)) + fixed

    def with_section(self, kind: Kind, gamma: float, w2: float) -> "Fit":
        """Return the same model with a further section of no amplitude, as a start for a refit."""
        old = self.sections
        parts = map(np.append, (old.a, old.b, old.gamma, old.w2), (0, 0, gamma, w2))
        layout = replace(self.layout, kinds=(*self.layout.kinds, kind))
        return replace(self, sections=Sections(old.constant, *parts), layout=layout)

    def without_weakest(self, omega: Floats) -> "Fit":
        """Return the model without the section that varies least over some ω, as a start."""
        old, s = self.sections, 1j * omega[:, None] / self.scale
        with np.errstate(all="ignore"):  # a Drude term is infinite at 0
            each = (old.a + old.b * s) / ((s + old.gamma) * s + old.w2)
            weakest = np.argmin(np.nan_to_num(each.std(axis=0), nan=np.inf))
        parts = (np.delete(x, weakest) for x in (old.a, old.b, old.gamma, old.w2))
        kinds = tuple(kind for at, kind in enumerate(self.layout.kinds) if at != weakest)
        layout = replace(self.layout, kinds=kinds)
        return replace(self, sections=Sections(old.constant, *parts), layout=layout)

    def partial_fractions(self) -> tuple[Complexes, Complexes]:
        """Return Ω and A in the unit of the data."""
        poles, amplitudes = self.sections.partial_fractions()
        return self.scale * poles, self.scale * amplitudes
