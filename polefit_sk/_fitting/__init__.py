"""The numerical engine, on plain arrays. The rest of the package uses only the names here.

A model is a sum of second-order terms, called *sections* as in filter design (`sections`). For
given poles, the amplitudes solve a linear least-squares problem with inequalities
(`local.problem`). Levenberg-Marquardt moves the poles (`local.descent`), from many starting points
(`search.continuation`). `policy` chooses the weights and the number of terms, and it compares the
candidates by the errors that the `judge` measures.

Start reading at `policy.best_model`, which is the entry point. The tests of the data themselves,
`consistency` and `glitches`, are imported only where they are used.
"""

from polefit_sk._fitting import noise
from polefit_sk._fitting.formula import Formula
from polefit_sk._fitting.held import Holds, held_fit
from polefit_sk._fitting.judge import (
    FAR_OFF,
    THICKNESSES,
    Judge,
    Verdict,
    absorptance,
    reflectance,
)
from polefit_sk._fitting.matching import matched_model
from polefit_sk._fitting.on_grid import highest_pole_ratio
from polefit_sk._fitting.paper import Truncated, fit_paper
from polefit_sk._fitting.policy import best_model, each_order, gains_from_a_higher_cap
from polefit_sk._fitting.precision import fine_cell, rounding_error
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
from polefit_sk._fitting.solver import Family, Solver
from polefit_sk._fitting.stability import Grid, coarsest_cell
from polefit_sk._fitting.state import from_state, to_state
from polefit_sk._fitting.task import Outcome, Task
from polefit_sk._fitting.threads import one_blas_thread
from polefit_sk._fitting.uncertainty import Errors, Uncertainty
from polefit_sk._fitting.weights import Table, weighted_rows
