"""A model in the running."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from polefit_sk._fitting.choosing.verdict import Verdict
from polefit_sk._fitting.fitter import Fitter
from polefit_sk._fitting.grid.stability import coarsest_cell
from polefit_sk._fitting.options import Options
from polefit_sk._fitting.restrictions import LeastDamping
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.task import Task
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.tameness import wild_frequencies
from polefit_sk._utils.typing import Floats

# A line outside the band with this γ/w rings down to 1e-9 within 70 of its periods.
_LEAST_WIDTH_OUTSIDE = 0.1


@dataclass(frozen=True)
class Limits:
    """What a model is held to while it is fitted, beside passivity."""

    eps_inf: float | None
    max_pole_ratio: float
    damping: LeastDamping
    # The cell in µm on which the model is to be stable.
    cell: float | None = None
    # A factor on the ridge and on the least Drude damping, which hold back terms that cancel.
    caution: float = 1.0
    is_tame: bool = False

    @classmethod
    def of(cls, task: Task) -> Self:
        """Return the limits that the user has set, without the cell."""
        return cls(task.options.eps_inf, task.options.max_pole_ratio, task.damping)

    def broad_outside(self) -> Self:
        return replace(self, damping=self.damping._replace(outside=_LEAST_WIDTH_OUTSIDE))

    def tamed(self, reach: float) -> Self:
        """Return the limits of a tame model that needs loss up to some multiple of the band's top.

        A metal in the infrared needs poles beyond the default limit. The user's own limit holds.
        """
        ratio = self.max_pole_ratio
        if ratio == Options.max_pole_ratio:
            ratio = max(ratio, float(reach))
        return replace(self.broad_outside(), is_tame=True, max_pole_ratio=ratio)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model, with the weighted rows and the limits under which it was fitted."""

    task: Task
    fit: Fit
    rows: Rows
    floor: float
    limits: Limits
    # For a draft: the search that can finish it.
    search: Fitter | None = None
    # If its order was chosen: the models of the orders 1, 2, … that were tried.
    drafts: Sequence[Fit] = ()
    is_warm: bool = False
    # Whether it has the poles that all the transparent media of a scene share.
    is_shared: bool = False
    # If it was fitted for a coarser cell: the error of the model that it is to replace.
    replaced_error: float | None = None
    # If a plain conductivity has replaced the fitted terms: the cell on which those are stable.
    needed_cell: float | None = None
    # If holds have changed it: the error that it has without them.
    free_error: float | None = None

    @cached_property
    def prices(self) -> dict[object, float]:
        """What the ranking has found for each demand, so far."""
        return {}

    @property
    def is_draft(self) -> bool:
        return self.search is not None

    @property
    def verdict(self) -> Verdict:
        return self.task.judge(self.fit.chi)

    @cached_property
    def stated_error(self) -> float:
        """The error under the user's weights. Balanced ones would understate it."""
        rows = self.task.rows(self.floor)
        return rows.error(self.fit.chi(rows.omega), self.task.options.norm)

    @cached_property
    def model(self) -> PoleResidueModel:
        """The model of a task for a solver, whose ω is in rad/s."""
        fit, band = self.fit, (self.rows.omega[0], self.rows.omega[-1])
        return PoleResidueModel(*fit.partial_fractions(), fit.eps_inf, unit="rad/s", band=band)

    @cached_property
    def cell(self) -> float:
        """The coarsest cell in µm on which the model is stable."""
        assert self.task.grid is not None
        return coarsest_cell(self.model, self.task.grid)

    @cached_property
    def wild_frequencies(self) -> Floats:
        """Where the model is not tame."""
        return wild_frequencies(self.model)
