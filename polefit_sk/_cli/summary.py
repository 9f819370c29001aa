"""What ``polefit export`` says of its fit, for someone who has never read the manual."""

import math
from typing import Any

from polefit_sk._cli.messages import with_flags
from polefit_sk._cli.report import describe_data, errors_line
from polefit_sk._cli.sources import Exported
from polefit_sk._utils.diagnoses import quiet
from polefit_sk._utils.text import aligned, figure_text, one_line, percent, wrapped


def export_notes(
    exported: dict[str, Exported], to: str, checks: dict[str, Any], verbose: bool
) -> str:
    """Return the source, the error and the cell of each material, and then what they share."""
    from polefit_sk._spectrum.material import JUDGED_APART

    blocks, shared = [], {}
    for name, material in exported.items():
        lines = []
        for label, fit, spectrum in with_spectra(material):
            source, *reading = _source_lines(fit, spectrum, verbose)
            lead = f"{name} {label}".strip()
            lines += wrapped(f"{lead}: {source}" if lead else source)
            lines += [*reading, *_model_lines(fit, spectrum, to, verbose)]
        if material.models.mu:
            lines.append(JUDGED_APART)
        for title, note in _scene_notes(material.models.public, to, checks).items():
            text = wrapped(f"{title}: {with_flags(note)}" if title else note)
            if title in ("matched grid", "averaging") or (title, to) == ("boundary", "meep"):
                shared[title] = text
            else:
                lines += text
        blocks.append("\n".join(lines))
    blocks += ["\n".join(line for text in shared.values() for line in text)] if shared else []
    return ("\n\n" if len(exported) > 1 else "\n").join(blocks)


def with_spectra(material: Exported) -> list[tuple[str, Any, Any]]:
    """Return the names of each distinct fit or model, that itself, and its spectrum or None."""
    fits, data = material
    return [
        (name, fit, data and data.parts[name.split(",")[0]])
        for name, fit in fits.distinct().items()
    ]


def _source_lines(fit: Any, spectrum: Any, verbose: bool) -> list[str]:
    from polefit_sk._io.by_name import DETAILS
    from polefit_sk._model.unwrap import report_of

    if spectrum is not None and "format" in spectrum.attrs:
        return describe_data(spectrum)
    source = one_line(fit.source or "A saved model") if spectrum is None else None
    origin = report_of(fit).origin
    if not verbose:
        origin = origin.partition(DETAILS)[0]
    return [source or describe_data(spectrum)[0], *wrapped(origin)]


def _model_lines(fit: Any, spectrum: Any, to: str, verbose: bool) -> list[str]:
    from polefit_sk._model.unwrap import model_of, report_of

    report = report_of(fit)
    lines = [] if spectrum is None else [_size_line(fit, to)]
    if not report.figures:
        return lines
    if not verbose:
        where = " on the grid" if model_of(fit).matched_grid else ""
        return [*lines, *wrapped(f"RMS error{where}: {report.errors}")]
    tables = [_misses(fit, spectrum), "" if spectrum is None else _other_orders(fit)]
    return [*lines, *(f"\n{table}" for table in tables if table), ""]


def _scene_notes(model: Any, to: str, checks: dict[str, Any]) -> dict[str, str]:
    """Return what the export says of the cells and of the boundary, by title."""
    from polefit_sk._conventions.units import length_text
    from polefit_sk.export._material import material_for
    from polefit_sk.export._solvers import SOLVERS

    if to not in SOLVERS:
        return {}
    with quiet():
        material = material_for(to, model, **checks)
    notes = {}
    if material.solver.grid and 0 < (cell := material.cell_size()) < math.inf:
        notes[""] = f"stable on cells of up to {length_text(cell)}"
        if material.solver.step_must_be_set:
            notes[""] += ", with the time step that the export states"
    return notes | material.scene_notes()


def _size_line(fit: Any, to: str) -> str:
    from polefit_sk._conventions.units import span_text
    from polefit_sk._model.unwrap import report_of
    from polefit_sk._spectrum.band import overlap
    from polefit_sk.export._solvers import SOLVERS

    covered = overlap(report_of(fit).band or fit.model_.band, fit.model_.band)
    model = f"{SOLVERS[to].title} model" if to in SOLVERS else "Model"
    terms = "1 term" if fit.J_p_ == 1 else f"{fit.J_p_} terms"
    return f"{model} with {terms} for {span_text(*covered)}, fitted with {fit.weighting} weights"


def _misses(fit: Any, spectrum: Any) -> str:
    """Return a table of the RMS error and the worst row of each quantity."""
    from polefit_sk._model.unwrap import model_of, report_of

    figures = report_of(fit).lines
    is_refit = spectrum is not None and "model_band" in spectrum.omega.attrs
    reference = "that model" if is_refit else "the data"
    if model_of(fit).matched_grid:
        reference += ", on the grid"
    rows = [[f"against {reference}", "RMS error", "worst row"]]
    rows += [[name, typical, worst] for name, typical, worst, _ in figures]
    lines = [aligned(rows, flush_left=True)]
    if scattered := [name for name, *_, is_scatter in figures if is_scatter]:
        lines.append(f"The table's own scatter is most of the error in: {', '.join(scattered)}.")
    if spectrum is None:
        return "\n".join(lines)
    if fit.weighting != "optical" and not fit.model_.matched_grid:
        lines.append(errors_line(fit))
    if not math.isnan(fit.error_expected_):
        lines.append(f"The weighted error, which --tol limits, is {percent(fit.error_minimised_)}.")
    return "\n".join(lines)


def _other_orders(fit: Any) -> str:
    """Return a table of the RMS errors of the orders next to the chosen one."""
    if fit.order_path_ is None or fit.order_path_.sizes["J_p"] == 1:
        return ""
    chosen = fit.order_path_.chosen
    names = [name for name, value in fit.accuracy_.items() if not math.isnan(value)]
    rows = [["terms", *(name.replace("_", " ") for name in names), ""]]
    for order in fit.order_path_.J_p.sel(J_p=slice(chosen - 2, chosen + 1)).values:
        step = fit.order_path_.sel(J_p=order)
        figures = {name: step[name].item() for name in names}
        cells = ["-" if math.isnan(x) else figure_text(name, x) for name, x in figures.items()]
        remark = "chosen; --J-p takes another" if order == chosen else "from a quick search"
        rows.append([str(order), *cells, remark])
    return aligned(rows, flush_left=True)
