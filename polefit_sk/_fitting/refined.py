"""The entry to the engine: scale a spectrum, search, and scale the model back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.order import fewest_sections
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.search.continuation import Search
from polefit_sk._fitting.sections import Kind
from polefit_sk._utils.options import FitOptions, norm_of

# Stands for ω = 0, relative to the band's bottom, where a Debye section would be 0/0.
_STATIC = 1e-30


def fit_sections(
    rows: Rows,
    kinds: Sequence[Kind],
    options: FitOptions,
    tol: float | None = None,
    hunted: int | None = None,
) -> Fit:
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
    share = rows.error(np.full(len(rows), fixed, dtype=complex), norm_of(options))

    search = Search(scaled, domain, kinds, options, hunted)
    if tol is None:
        fit = search.fit(len(kinds))
    else:
        counts = np.cumsum([kind.n_parameters for kind in kinds]) + (options.eps_inf is None)
        n_values = len(rows) * (2 if kinds[0].has_gamma else 1)
        fit = fewest_sections(search, scaled, counts.tolist(), n_values, tol / (share or 1.0))
    return replace(fit, error=fit.error * share, scale=scale, fixed_eps_inf=options.eps_inf)
