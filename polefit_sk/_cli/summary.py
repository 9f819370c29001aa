"""What ``polefit export`` says of its fit, for someone who has never read the manual."""

import math
from typing import Any

from polefit_sk._cli.report import describe_data, errors_line
from polefit_sk._utils.text import aligned, figure_text, percent


def export_summary(fits: Any, data: Any, band: str | None, target: str) -> str:
    """Return what was read, and how good the model is, for each distinct axis."""
    from polefit_sk._spectrum.material import JUDGED_APART

    blocks = []
    for label, fit, spectrum in with_spectra(fits, data):
        source, *reading = describe_data(spectrum)
        lines = [f"{label}: {source}" if label else source, *reading, _size_line(fit, band, target)]
        blocks += ["\n".join(lines), _misses(fit, spectrum), _other_orders(fit)]
    if fits.mu:
        blocks.append(JUDGED_APART)
    return "\n\n".join(filter(None, blocks)) + "\n"


def with_spectra(fits: Any, data: Any) -> list[tuple[str, Any, Any]]:
    """Return the names of each distinct fit of a material, the fit, and its spectrum."""
    return [(name, fit, data.parts[name.split(",")[0]]) for name, fit in fits.distinct().items()]


def _size_line(fit: Any, band: str | None, target: str) -> str:
    from polefit_sk._conventions.units import parse_band, span_text
    from polefit_sk._spectrum.band import overlap
    from polefit_sk.export._solvers import SOLVERS

    covered = overlap(parse_band(band), fit.model_.band) if band else fit.model_.band
    solver = SOLVERS.get(target.partition("-")[0])
    model = f"{solver.title} model" if solver else "Model"
    terms = "1 term" if fit.J_p_ == 1 else f"{fit.J_p_} terms"
    return f"{model} with {terms} for {span_text(*covered)}, fitted with {fit.weighting} weights"


def _misses(fit: Any, spectrum: Any) -> str:
    """Return a table of the RMS error and the worst row of each quantity."""
    from polefit_sk._model.unwrap import report_of

    figures = report_of(fit).lines
    reference = "that model" if "model_band" in spectrum.omega.attrs else "the data"
    if fit.model_.matched_grid:
        reference += ", on the grid"
    rows = [[f"against {reference}", "RMS error", "worst row"]]
    rows += [[name, typical, worst] for name, typical, worst, _ in figures]
    lines = [aligned(rows, flush_left=True)]
    if scattered := [name for name, *_, is_scatter in figures if is_scatter]:
        lines.append(f"The table's own scatter is most of the error in: {', '.join(scattered)}.")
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
