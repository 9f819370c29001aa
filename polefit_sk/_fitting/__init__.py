"""The numerical engine, on plain arrays. The rest of the package uses only the names here."""

from polefit_sk._fitting.consistency import FEWEST_ROWS, MOST_ROWS, Verdict, judge
from polefit_sk._fitting.glitches import find_glitches
from polefit_sk._fitting.order import information_criterion
from polefit_sk._fitting.paper import Truncated, fit_paper
from polefit_sk._fitting.refined import Fitter
from polefit_sk._fitting.restrictions import HIGHEST_W_PER_STEP, Restrictions, Stability
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.search.continuation import default_hunt
from polefit_sk._fitting.sections import (
    CONDUCTIVITY,
    CRITICAL_POINT,
    DEBYE,
    DRUDE,
    GENERAL,
    LORENTZ,
    SIGNED_LORENTZ,
    UNDAMPED,
    UNDERDAMPED,
    Kind,
    Sections,
)
from polefit_sk._fitting.threads import one_blas_thread
from polefit_sk._fitting.uncertainty import Errors, Uncertainty
from polefit_sk._fitting.weights import optical_rows, weighted_rows

__all__ = [
    "CONDUCTIVITY",
    "CRITICAL_POINT",
    "DEBYE",
    "DRUDE",
    "FEWEST_ROWS",
    "GENERAL",
    "HIGHEST_W_PER_STEP",
    "LORENTZ",
    "MOST_ROWS",
    "SIGNED_LORENTZ",
    "UNDAMPED",
    "UNDERDAMPED",
    "Errors",
    "Fit",
    "Fitter",
    "Kind",
    "Restrictions",
    "Rows",
    "Sections",
    "Stability",
    "Truncated",
    "Uncertainty",
    "Verdict",
    "default_hunt",
    "find_glitches",
    "fit_paper",
    "information_criterion",
    "judge",
    "one_blas_thread",
    "optical_rows",
    "weighted_rows",
]
