"""The entry to the engine: scale a spectrum, search, and scale the model back."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from polefit_sk._typing import Complexes
from polefit_sk.fitting._domain import Domain
from polefit_sk.fitting._order import fewest_sections
from polefit_sk.fitting._rows import Rows
from polefit_sk.fitting._search import Options, Search
from polefit_sk.fitting._sections import Kind, Sections

# Stands for ω = 0, relative to the band's bottom, where a Debye section would be 0/0.
_STATIC = 1e-30


class Solution(NamedTuple):
    """A model in frequencies divided by `scale`, and its error as minimised."""

    sections: Sections
    scale: float
    eps_inf: float
    error: float
    n_parameters: int  # real ones, without those of sections that have no amplitude

    def partial_fractions(self) -> tuple[Complexes, Complexes]:
        poles, amplitudes = self.sections.partial_fractions()
        return self.scale * poles, self.scale * amplitudes


def fit_sections(
    rows: Rows, kinds: Sequence[Kind], options: Options, tol: float | None = None
) -> Solution:
    """Fit one section of each kind or, with `tol`, as few of the first ones as meet it."""
    scale = float(rows.omega[-1])
    domain = Domain(rows.omega / scale, options.max_pole_ratio)
    if domain.has_static_row:
        # A Drude term is infinite at ω = 0, so only one of no strength can match that row.
        kinds = [kind if kind.has_w else replace(kind, has_a=False) for kind in kinds]
    fixed = 0.0 if options.eps_inf is None else options.eps_inf - 1
    scaled = replace(
        rows,
        omega=np.maximum(rows.omega / scale, _STATIC * domain.bottom),
        chi=rows.chi - fixed,
        weight=rows.weight / (np.sum(rows.sizes(rows.chi) ** 2) or 1.0),
    )
    # Errors stay relative to χ itself when a fixed constant has been taken off.
    share = rows.error(np.full(len(rows), fixed, dtype=complex), options.norm)

    search = Search(scaled, domain, kinds, options)
    if tol is None:
        fit = search.fit(len(kinds))
    else:
        counts = np.cumsum([kind.n_parameters for kind in kinds]) + (options.eps_inf is None)
        n_values = len(rows) * (2 if kinds[0].has_gamma else 1)
        fit = fewest_sections(search, scaled, counts.tolist(), n_values, tol / (share or 1.0))
    eps_inf = 1 + fit.sections.constant if options.eps_inf is None else options.eps_inf
    used = compress(kinds, (fit.sections.a != 0) | (fit.sections.b != 0))
    n_parameters = sum(kind.n_parameters for kind in used) + (options.eps_inf is None)
    return Solution(fit.sections, scale, eps_inf, fit.error * share, n_parameters)
