"""What a user should know about a finished fit, with what to try next.

The judge's figures decide whether a fit is inaccurate. All those that are far off go into a single
diagnosis, which gives one piece of advice.
"""

from collections.abc import Iterator

import numpy as np

from polefit_sk._conventions.signs import is_lossless
from polefit_sk._conventions.units import length_text
from polefit_sk._fitting.checks.widths import widened_lines
from polefit_sk._fitting.choosing.chooser import best_model
from polefit_sk._fitting.choosing.outcome import Outcome
from polefit_sk._fitting.choosing.verdict import FAR_OFF, Verdict
from polefit_sk._fitting.options import Options
from polefit_sk._fitting.reporting.figures import misses_in_words
from polefit_sk._fitting.sections import GENERAL
from polefit_sk._fitting.task import Task
from polefit_sk._fitting.weights import Table
from polefit_sk._model import PoleResidueModel, describe_gain
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.options import MAX_PAIRS
from polefit_sk._utils.text import percent

# The source of a simulation spans at most about this factor in frequency.
WIDEST_SOURCE = 100
# Terms gain if they lower a miss to this fraction.
_GAIN = 0.9
# Above this error the axis is in doubt, and a fit of this many pairs tries its reciprocal.
_HOPELESS = 0.3
_TRIAL_PAIRS = 4


def unphysical(model: PoleResidueModel, passive: bool) -> Iterator[Diagnosis]:
    """Find what would make a simulation diverge."""
    if not model.is_causal:
        yield Diagnosis(
            "not_causal",
            "The model is not causal: a pole has Im Ω < 0, and a time-domain run would diverge. "
            "Use method='refined', or another J=.",
        )
    elif passive and not model.is_passive:
        message = f"The model is not passive: it has {describe_gain(model)}. Use method='refined'."
        yield Diagnosis("not_passive", message)


def inaccuracy(
    verdict: Verdict, outcome: Outcome, task: Task, size_option: str | None, unit: str | None
) -> Iterator[Diagnosis]:
    """Say what is far off, and what would help.

    `size_option` names the parameter that sets the number of terms, or that caps it.
    """
    facts = []
    tol = task.tol if task.chooses_order and task.tol is not None else np.inf
    misses_tol = outcome.error > tol
    if misses_tol:
        facts.append(
            f"The fit falls short of tol = {percent(tol)}: its error is {percent(outcome.error)}."
        )
    far_off = [] if outcome.meets_error_bars else verdict.far_off()
    if far_off:
        facts.append(misses_in_words(verdict, far_off, unit))
    if not facts:
        return

    # Over many decades the rows are far apart, and real features can pass for scatter.
    is_narrow = _span(verdict) <= WIDEST_SOURCE
    is_scatter = is_narrow and not misses_tol and all(map(verdict.is_scatter, far_off))
    if outcome.needed_cell:
        cause = "cell"
        advice = (
            "The cells are too coarse for the terms that these data need, so the model is a plain "
            f"conductivity. For those terms, use cell_size={length_text(outcome.needed_cell)!r}."
        )
    elif verdict.is_mirror(task.cell) and not misses_tol:
        cause = "cell"
        advice = "The cells are too coarse for the skin depth, so only the reflectance will show."
    elif outcome.free_error is not None and _GAIN * outcome.error > outcome.free_error:
        cause = "held"
        advice = (
            "The held parameters are a cause: without fixed=, bounds= and start=, the error is "
            f"{percent(outcome.free_error)} in place of {percent(outcome.error)}. Check them."
        )
        if unit and not task.options.parameter_unit:
            advice += f" Their frequencies are in {unit}, unless parameter_unit= names another."
    elif wrong := _narrow_line(outcome, task, unit) or _reversed_axis(outcome, task):
        cause, advice = wrong
    elif is_scatter and task.solver is None and "index" not in far_off:
        return  # nearly every measured k is noisy, so only a fit for a solver warns of that
    elif far_off and not is_scatter and (wrong := _other_options(verdict, far_off, outcome, task)):
        cause, advice = wrong
    elif not is_scatter:
        cause, advice = _more_terms(verdict, outcome, task, size_option)
    else:
        cause, advice = "scatter", "Most of that is the table's own scatter from row to row."
    yield Diagnosis(cause, " ".join([*facts, advice]))


def _narrow_line(outcome: Outcome, task: Task, unit: str | None) -> Diagnosis | None:
    """Return the advice for a textbook family whose line is narrower than the rows allow."""
    if outcome.fit is None or task.solver or task.chooses_order or task.families[0][-1] == GENERAL:
        return None
    centres, widths = widened_lines(outcome.fit, outcome.rows)
    if not centres.size:
        return None
    return Diagnosis(
        "width",
        f"The line at {centres[0]:.4g} {unit or 'in ω'} is held at a full width of "
        f"{widths[0]:.3g}, half the spacing of the rows. If it is narrower, use "
        "bounds={'damping': (0, None)}.",
    )


def _reversed_axis(outcome: Outcome, task: Task) -> Diagnosis | None:
    """Return the advice if bare numbers fit far better as wavelengths."""
    table = task.table
    if table.unit or table.omega[0] == 0 or not task.options.passive or outcome.error < _HOPELESS:
        return None
    if table.omega.size <= 2 * _TRIAL_PAIRS:  # any table that short can be fitted
        return None
    turned = Table(1 / table.omega[::-1], table.chi[::-1], table.weight[::-1], None)
    if best_model(Task(turned, Options(), ((GENERAL,) * _TRIAL_PAIRS,))).error > _HOPELESS / 4:
        return None
    return Diagnosis(
        "axis",
        "The data fit far better over 1/X, so X seems to hold wavelengths. Give frequencies, or "
        "build the data with make_spectrum(wavelength=..., unit=...).",
    )


def _other_options(
    verdict: Verdict, far_off: list[str], outcome: Outcome, task: Task
) -> Diagnosis | None:
    """Return the cause and the advice, if the weights or the kinds of term are at fault."""
    options = task.options
    is_undamped = all(kind.is_undamped for family in task.families for kind in family)
    if is_undamped and not is_lossless(outcome.rows.chi):
        return Diagnosis("loss", "Undamped poles have no loss. Use lossless=False.")

    # If the minimised error is small, then its weights have hidden what is far off.
    if options.weighting != "optical" and outcome.error < FAR_OFF.index:
        advice = "Use weighting='optical'"
        if outcome.fit is None:
            advice += " and method='refined'"
        if options.weighting == "uniform" and {"index", "reflectance"} & set(far_off):
            return Diagnosis(
                "loss" if "absorptance" in far_off else "uneven",
                f"The rows of large |ε| dominate these weights. {advice}. "
                "If the loss does not matter, use weighting='relative'.",
            )
        if set(far_off) - {"group_index", "contrast"}:
            return Diagnosis("loss", f"{advice}.")
    if options.weighting == "optical" and options.loss_floor != "auto" and "index" in far_off:
        return Diagnosis("poor", "Use loss_floor='auto', which keeps the index.")

    solver = task.solver
    is_at_an_edge = far_off[0] == "absorptance" and verdict.absorbs_too_much
    if solver and solver.has_only_positive_terms and is_at_an_edge:
        return Diagnosis(
            "terms",
            f"{solver.title} has only positive terms, whose loss cannot fall so fast. "
            "If that absorption matters, use a solver with negative terms, such as Meep.",
        )
    return None


def _more_terms(
    verdict: Verdict, outcome: Outcome, task: Task, size_option: str | None
) -> Diagnosis:
    """Return the cause and the advice, where only more terms or fewer rows could help."""
    most = task.most_terms
    uses_all = most < MAX_PAIRS and (outcome.fit is None or outcome.n_terms == most)
    if not task.chooses_order:
        cause = "poor"
    elif uses_all and _is_still_gaining(verdict, outcome):
        cause = "cap"
    else:
        cause = "tol"

    if is_lossless(outcome.rows.chi) and verdict.index.rms > FAR_OFF.index:
        return Diagnosis(
            cause,
            "Without loss, n cannot rise with wavelength or have a resonance in the band, "
            "so the data may lack their k.",
        )
    if cause == "poor" and uses_all:
        advice = f"Raise {size_option}=." if size_option else "Try a family with more terms."
        return Diagnosis(cause, advice)
    advices = []
    if _span(verdict) > WIDEST_SOURCE:
        decades = np.log10(_span(verdict))
        advices.append(
            f"The rows span {decades:.1f} decades. Name the part that you need with band=."
        )
    if cause == "cap":
        state = "is" if outcome.is_warm else "was still gaining"  # a warm start tries no orders
        advices.append(f"It {state} at the cap of {most} terms. Raise {size_option}=.")
    if not advices and outcome.fit is None:
        advices.append("Use method='refined'.")
    if not advices and task.tol is not None and outcome.error <= task.tol:
        advices.append("The fit meets tol, which is too loose for that. Leave tol= out.")
    test = "check_spectrum tells whether any passive medium can match these data."
    return Diagnosis(cause, " ".join(advices) or test)


def _is_still_gaining(verdict: Verdict, outcome: Outcome) -> bool:
    """Say whether the last two terms lowered the miss that is furthest off, or much of the error.

    The miss of an absorptance stays as it is until the last of several lines has its term.
    """
    steps = outcome.path[-3:]
    if len(steps) < 2:
        return bool(steps) or outcome.is_warm
    first, last = steps[0], steps[-1]
    name = next((name for name in verdict.far_off() if name in verdict.misses), None)
    if name and last.accuracy[name] < _GAIN * first.accuracy[name]:
        return True
    return last.error < (_GAIN**2 if name else _GAIN) * first.error


def _span(verdict: Verdict) -> float:
    """Return the highest frequency of the rows over the lowest positive one."""
    omega = verdict.omega[verdict.omega > 0]
    return float(omega[-1] / omega[0]) if omega.size else 1.0
