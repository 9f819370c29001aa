"""A fit and its rows as plain values, for pickles that name none of the engine's classes."""

from dataclasses import asdict
from typing import Any

from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import Kind, Layout, Sections

_VERSION = 1


def to_state(fit: Fit, rows: Rows) -> dict[str, Any]:
    """Return dicts, tuples, numbers and arrays."""
    return {"version": _VERSION, "fit": asdict(fit), "rows": asdict(rows)}


def from_state(state: dict[str, Any]) -> tuple[Fit, Rows]:
    """Undo `to_state`."""
    if state["version"] > _VERSION:
        raise ValueError("This estimator was pickled by a later release. Upgrade polefit_sk.")
    fit = state["fit"]
    kinds = tuple(Kind(**kind) for kind in fit["layout"]["kinds"])
    parts = {
        "sections": Sections(**fit["sections"]),
        "layout": Layout(kinds, fit["layout"]["fit_constant"]),
    }
    return Fit(**fit | parts), Rows(**state["rows"])
