"""What a user should know about a finished fit, with what to try next.

The judge's figures decide whether a fit is inaccurate. All those that are far off go into a single
diagnosis, which gives one piece of advice.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from polefit_sk._conventions.signs import is_lossless, nk_from_chi
from polefit_sk._conventions.units import length_text
from polefit_sk._estimators.summary import misses_in_words
from polefit_sk._fitting import FAR_OFF, Fit, Outcome, Task, Verdict
from polefit_sk._model import PoleResidueModel, describe_gain
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.options import MAX_PAIRS
from polefit_sk._utils.text import percent
from polefit_sk._utils.typing import Complexes

_TRANSPARENT_K = 1e-6
# The source of a simulation spans at most about this factor in frequency.
WIDEST_SOURCE = 100


def transparent_k_error(chi: Complexes, predicted: Complexes) -> float:
    """Return the largest error of k on the transparent rows; NaN if there are none."""
    k, predicted_k = nk_from_chi(chi)[1], nk_from_chi(predicted)[1]
    is_transparent = np.abs(k) <= _TRANSPARENT_K
    if not is_transparent.any():
        return np.nan
    return float(np.abs(predicted_k - k)[is_transparent].max())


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
    verdict: Verdict,
    outcome: Outcome,
    task: Task,
    is_capped: Callable[[], bool],
    size_option: str | None,
    unit: str | None,
) -> Iterator[Diagnosis]:
    """Say what is far off, and what would help.

    `is_capped` tries whether a higher cap would help, which takes time. `size_option` names the
    parameter that sets the number of terms, or that caps it.
    """
    facts = []
    tol = task.tol if task.chooses_order and task.tol is not None else np.inf
    misses_tol = outcome.fit.error > tol
    if misses_tol:
        facts.append(
            f"The fit falls short of tol = {percent(tol)}: "
            f"its error is {percent(outcome.fit.error)}."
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
    elif is_scatter and task.solver is None and "index" not in far_off:
        return  # nearly every measured k is noisy, so only a fit for a solver warns of that
    elif far_off and not is_scatter and (wrong := _other_options(verdict, far_off, outcome, task)):
        cause, advice = wrong
    elif (capped := is_capped()) or not is_scatter:
        cause, advice = _more_terms(verdict, outcome, task, capped, size_option)
    else:
        cause, advice = "scatter", "Most of that is the table's own scatter from row to row."
    yield Diagnosis(cause, " ".join([*facts, advice]))


def _other_options(
    verdict: Verdict, far_off: list[str], outcome: Outcome, task: Task
) -> Diagnosis | None:
    """Return the cause and the advice, if the weights or the kinds of term are at fault."""
    options: Any = task.options
    is_undamped = all(kind.is_undamped for family in task.families for kind in family)
    if is_undamped and not is_lossless(outcome.rows.chi):
        return Diagnosis("loss", "Undamped poles have no loss. Use lossless=False.")

    # If the minimised error is small, then its weights have hidden what is far off.
    if options.weighting != "optical" and outcome.fit.error < FAR_OFF.index:
        advice = "Use weighting='optical'"
        if not isinstance(outcome.fit, Fit):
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
    verdict: Verdict, outcome: Outcome, task: Task, is_capped: bool, size_option: str | None
) -> Diagnosis:
    """Return the cause and the advice, where only more terms or fewer rows could help."""
    fit = outcome.fit
    most = max(map(len, task.families))
    uses_all = most < MAX_PAIRS and (not isinstance(fit, Fit) or fit.n_terms == most)
    if not task.chooses_order:
        cause = "poor"
    elif is_capped:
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
        advices.append(f"More terms help, beyond the cap of {most} terms. Raise {size_option}=.")
    if not advices and not isinstance(fit, Fit):
        advices.append("Use method='refined'.")
    if not advices and task.tol is not None and fit.error <= task.tol:
        advices.append("The fit meets tol, which is too loose for that. Leave tol= out.")
    test = "check_spectrum tells whether any passive medium can match these data."
    return Diagnosis(cause, " ".join(advices) or test)


def _span(verdict: Verdict) -> float:
    """Return the highest frequency of the rows over the lowest positive one."""
    omega = verdict.omega[verdict.omega > 0]
    return float(omega[-1] / omega[0]) if omega.size else 1.0


class PicklesDiagnoses:
    """Pickles `diagnoses_` as plain values, so that a pickle names no private class."""

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())  # type: ignore[call-overload]
        if "diagnoses_" in state:
            state["diagnoses_"] = tuple(map(tuple, state["diagnoses_"]))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "diagnoses_" in state:
            state["diagnoses_"] = tuple(Diagnosis(*each) for each in state["diagnoses_"])
        super().__setstate__(state)  # type: ignore[misc]
