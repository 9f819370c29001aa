"""Pickles that name no private class, and those of the releases that had no report."""

from dataclasses import replace
from typing import Any

from polefit_sk._conventions.units import parse_band, parse_length
from polefit_sk._model import with_report
from polefit_sk._model.figure import Figure
from polefit_sk._model.report import Report
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk.export._solvers import find_solver


class PicklesDiagnoses:
    """Pickles `diagnoses_` as plain values."""

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())  # type: ignore[call-overload]
        if "diagnoses_" in state:
            state["diagnoses_"] = tuple(map(tuple, state["diagnoses_"]))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "diagnoses_" in state:
            state["diagnoses_"] = tuple(Diagnosis(*each) for each in state["diagnoses_"])
        super().__setstate__(state)  # type: ignore[misc]


def gather_report(state: dict[str, Any]) -> None:
    """Give the model of an estimator from release 0.5 or before what its attributes knew."""
    model = state.get("model_")
    if model is None or model._report != Report() or "model" in state:
        return
    state.pop("_summary", None)
    measured = [(name, rms) for name, rms in state.get("accuracy_", {}).items() if rms >= 0]
    band, cell = state.get("band"), state.get("cell_size")
    report = Report(
        state.pop("_quantity", "epsilon"),
        state.pop("_origin", ""),
        solver=find_solver(state["solver"]).program if "solver" in state else "",
        band=None if band is None else parse_band(band),
        cell=None if cell is None else parse_length(cell),
        unit=model.unit,
        figures=tuple(Figure(*figure) for figure in state.pop("_figures", measured)),
        error_2=state.get("error_2_"),
        error_optical=state.get("error_optical_"),
        diagnoses=tuple(Diagnosis(*each) for each in state.get("diagnoses_", ())),
    )
    state["model_"] = with_report(replace(model), report)
