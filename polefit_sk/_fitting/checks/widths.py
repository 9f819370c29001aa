"""Finds the lines that a fit has made wider than the data ask for."""

import numpy as np

from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.textbook.formula import Formula
from polefit_sk._utils.typing import Floats

# A γ within this fraction of its limit lies on it.
_ON_LIMIT = 1e-4


def widened_lines(fit: Fit, rows: Rows) -> tuple[Floats, Floats]:
    """Return ω₀ and γ of the lines in the band that have the least width that its rows allow."""
    sections, omega = fit.sections, rows.omega / fit.scale
    centres = np.sqrt(sections.w2)
    least = Domain(omega, np.inf).least_gamma(centres)
    is_widened = np.isclose(sections.gamma, least, rtol=_ON_LIMIT, atol=0)
    is_widened &= (centres > omega[0]) & (centres < 1) & ((sections.a != 0) | (sections.b != 0))
    if fit.is_fixed is not None and "damping" in (formula := Formula(fit.layout.kinds)).by_term:
        is_widened[-formula.n_terms :] &= ~formula.terms(fit.is_fixed)[-1]
    return fit.scale * centres[is_widened], fit.scale * sections.gamma[is_widened]
