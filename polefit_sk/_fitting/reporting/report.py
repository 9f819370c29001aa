"""Makes the report on a finished model."""

import math
from dataclasses import replace

from polefit_sk._fitting.choosing.outcome import Outcome
from polefit_sk._fitting.reporting.diagnosis import inaccuracy, unphysical
from polefit_sk._fitting.reporting.figures import figure_of
from polefit_sk._fitting.task import Task
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.report import Report


def completed(
    report: Report, model: PoleResidueModel, outcome: Outcome, task: Task, size_option: str | None
) -> Report:
    """Add the judge's figures and diagnoses to what is known of a model's data.

    `size_option` names the parameter that sets the number of terms, or that caps it.
    """
    verdict = outcome.judge(model.chi)
    figures = [figure_of(verdict, name) for name in verdict.misses]
    if outcome.needed_cell:  # the cell is then the cause
        figures = [figure._replace(is_scatter=False) for figure in figures]
    diagnoses = (
        *report.diagnoses,
        *unphysical(model, task.options.passive),
        *inaccuracy(verdict, outcome, task, size_option, model.unit),
    )
    report = replace(report, figures=tuple(figures), diagnoses=diagnoses)
    if task.solver is None:
        return report
    path = verdict.trusted_path() if model.unit else 0
    return replace(report, solver=task.solver.program, path=path if 0 < path < math.inf else None)
