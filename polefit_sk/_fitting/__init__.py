"""The numerical engine, on plain arrays.

A model is a sum of second-order terms, called *sections* as in filter design (`sections`). Start
reading at `choosing.chooser.best_model`. The folders are the engine's jobs:

- `local` finds the best amplitudes of given poles, and moves the poles to the nearest minimum.
- `search` runs that from many starting points.
- `choosing` tries weights, families and orders, and its judge picks among the candidates.
- `grid` knows what a solver asks of a model.
- `textbook` fits in the parameters of a textbook formula, some of which are held.
- `reporting` says how good the chosen model is, and what would make it better.
- `checks` tests the data themselves.
- `film` finds a spectrum from the reflectance and the transmittance of a film.

The rest of the package imports the names below, and the modules of `checks`. Those are not imported
here, because an export does not need most of them.
"""

from polefit_sk._fitting.choosing.chooser import best_model, each_order
from polefit_sk._fitting.choosing.judge import Judge
from polefit_sk._fitting.choosing.outcome import Outcome
from polefit_sk._fitting.choosing.shared_poles import has_shared_poles
from polefit_sk._fitting.choosing.verdict import FAR_OFF
from polefit_sk._fitting.film.optics import Substrate
from polefit_sk._fitting.film.search import Film, best_film
from polefit_sk._fitting.grid.precision import fine_cell, rounding_error
from polefit_sk._fitting.grid.solver import Family, Solver
from polefit_sk._fitting.grid.stability import Grid, coarsest_cell, highest_pole_ratio
from polefit_sk._fitting.options import Options
from polefit_sk._fitting.reporting.diagnosis import WIDEST_SOURCE
from polefit_sk._fitting.reporting.report import completed
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import GOOD_ERROR, ROUND_OFF, Rows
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
from polefit_sk._fitting.state import from_state, to_state
from polefit_sk._fitting.task import Task
from polefit_sk._fitting.textbook.formula import FREQUENCIES, Formula
from polefit_sk._fitting.textbook.held import Holds
from polefit_sk._fitting.threads import one_blas_thread
from polefit_sk._fitting.uncertainty import Errors, Uncertainty
from polefit_sk._fitting.weights import Table, weighted_rows
