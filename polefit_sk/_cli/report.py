"""A fit as text, and as JSON."""

import cmath
import math
import textwrap
from typing import Any

from polefit_sk._utils.diagnoses import quiet
from polefit_sk._utils.text import aligned, figure_text, one_line, with_error

_FIGURES = ("error_2", "error_inf", "error_pointwise", "error_optical", "error_k_transparent")
_DRUDE = " - plasma_frequency^2/(w^2 + i drude_damping w)"
_TERMS = {
    "phase": " + sum strength w0 [exp(i phase)/(w0 - w - i damping)"
    " + exp(-i phase)/(w0 + w + i damping)]",
    "damping": " + sum strength w0^2/(w0^2 - w^2 - i damping w)",
    "relaxation_time": " + sum strength/(1 - i w relaxation_time)",
}


def fit_document(fit: Any) -> dict[str, Any]:
    """Return a saved model's fields, and beside them the figures of its fit."""
    from polefit_sk._model.file import to_document

    return to_document(fit.model_) | {
        "method": getattr(fit, "method", "refined"),
        "weighting": fit.weighting,
        "J": getattr(fit, "J_", None),
        "J_p": (fit.poles_.size + 1) // 2,
        **{name: getattr(fit, f"{name}_") for name in _FIGURES},
        "accuracy": fit.accuracy_,
        "is_causal": fit.model_.is_causal,
        "is_passive": fit.model_.is_passive,
    }


def error_bars_document(fit: Any) -> dict[str, Any]:
    """Return the standard errors and a family's parameters; an unknown error is null."""
    if not _has_error_bars(fit):
        return {}
    with quiet():
        document = {
            "poles_std": [[std.real, std.imag] for std in fit.poles_std_.tolist()],
            "poles_status": fit.poles_status_.tolist(),
            "reduced_chi2": fit.reduced_chi2_,
            "std_caveat": fit.std_caveat_,
        }
        if hasattr(fit, "parameters_"):
            document["parameters"] = {
                name: {
                    "value": values.values.tolist(),
                    "std": fit.parameters_std_[name].values.tolist(),
                    "status": fit.parameters_status_[name].values.tolist(),
                    "unit": values.units,
                }
                for name, values in fit.parameters_.items()
            }
    return document


def _has_error_bars(fit: Any) -> bool:
    return getattr(fit, "method", "refined") == "refined"


def errors_line(fit: Any) -> str:
    """Return the errors in percent."""
    return ", ".join(f"{name} = {100 * getattr(fit, f'{name}_'):.4g} %" for name in _FIGURES[:4])


def accuracy_line(fit: Any) -> str:
    """Return the RMS errors that a simulation would show."""
    measured = {name: value for name, value in fit.accuracy_.items() if not math.isnan(value)}
    figures = (f"{name.replace('_', ' ')} {figure_text(name, x)}" for name, x in measured.items())
    return f"RMS error: {', '.join(figures)}"


def fit_report(fit: Any, data: Any, unit: str | None = None) -> str:
    """Return what was fitted, the model, and its errors."""
    from polefit_sk._conventions.units import readable_frequency_unit
    from polefit_sk._model import describe_gain

    model = fit.model_.to_unit(unit or readable_frequency_unit(fit.model_.band[1]).name)
    gain = f" ({describe_gain(model)})" if model.gain_bands() else ""
    is_family = hasattr(fit, "parameters_")
    lines = [
        *describe_data(data),
        *(_parameter_lines(fit) if is_family else _pole_lines(fit, model)),
        errors_line(fit),
        accuracy_line(fit),
        f"causal: {'yes' if model.is_causal else 'NO'}, "
        f"passive: {'yes' if model.is_passive else 'NO'}{gain}",
    ]
    if fit.weighting == "std":
        lines.append(f"reduced chi^2 = {fit.reduced_chi2_:.3g}")
    if _has_error_bars(fit):
        lines.append(fit.std_caveat_ or "± gives one standard error.")
    if fit.error_k_transparent_ > 0:
        lines.append(
            f"k is off by up to {fit.error_k_transparent_:.2g} where the data are transparent"
        )
    if model.citation:
        lines.append(f"data: {one_line(model.citation)}")
    return "\n".join(lines)


def describe_data(data: Any) -> list[str]:
    """Return the source and its band, in its own unit, and how a file was read."""
    from polefit_sk._conventions.units import parse_unit, span_text

    if band := data.omega.attrs.get("model_band"):
        return [one_line(f"{data.attrs['source'] or 'The source'}: a model for {span_text(*band)}")]
    unit = parse_unit(data.attrs.get("axis_unit", "um"))
    low, high = sorted(unit.from_omega(data.omega.values[[0, -1]]))
    rows = data.sizes["omega"]
    span = f"{rows} rows, {low:.5g} to" if rows > 1 else "1 row, at"
    lines = [f"{data.attrs['source']}: {span} {high:.5g} {unit.name}"]
    if "format" in data.attrs:
        lines += ["read as {format}: {columns}".format(**data.attrs), data.attrs["first_row"]]
    if data.attrs.get("unused"):
        lines.append(f"not used: {data.attrs['unused']}")
    lines += textwrap.wrap(data.attrs.get("film", ""), 100)
    if "format" not in data.attrs:  # what was assumed of a file is in a warning
        lines += textwrap.wrap(data.attrs.get("origin", ""), 100)
    return list(map(one_line, lines))


def _pole_lines(fit: Any, model: Any) -> list[str]:
    """Set the poles as the paper's tables do, one row for each mirror pair."""
    unit = model.unit.replace("Prad", "1e15 rad").replace("Trad", "1e12 rad")
    rows = [[f"pole ({unit})", f"|A| ({unit})", "phase (rad)", "mirrored"]]
    texts = _pole_texts(fit, model)
    for pole, amplitude, text in zip(model.poles, model.amplitudes, texts, strict=True):
        if pole.real >= 0:
            size, phase = f"{abs(amplitude):.6g}", f"{cmath.phase(amplitude):.3f}"
            rows.append([text, size, phase, "yes" if pole.real else "no"])
    return [
        f"method = {fit.method}, J = {fit.J_}, J_p = {fit.J_p_}, weighting = {fit.weighting}",
        "",
        "chi = eps_inf - 1 + sum A/(omega - pole), with exp(+i omega t);",
        "a mirrored row also stands for -conj(pole) with -conj(A).",
        "",
        aligned(rows),
        "",
        f"eps_inf = {model.eps_inf:.6g}",
    ]


def _pole_texts(fit: Any, model: Any) -> list[str]:
    if not _has_error_bars(fit):
        return [
            f"{z.real:.4E} {'-' if z.imag < 0 else '+'} {abs(z.imag):.4E}i" for z in model.poles
        ]
    with quiet():  # the report has the caveat
        errors = fit.poles_std_.view(float).reshape(-1, 2)
    errors = errors * (model.band[1] / fit.model_.band[1])  # in the unit that is printed
    texts = []
    for pole, std, status in zip(model.poles, errors, fit.poles_status_, strict=True):
        parts = zip((pole.real, pole.imag), std, strict=True)
        real, imaginary = (
            with_error(x, error, "ok" if error < float("inf") else status) for x, error in parts
        )
        texts.append(f"({real}) + ({imaginary})i" if pole.real else f"({imaginary})i")
    return texts


def _parameter_lines(fit: Any) -> list[str]:
    names = list(fit.parameters_)
    terms = next((text for name, text in _TERMS.items() if name in names), "")
    drude = _DRUDE if "plasma_frequency" in names else ""
    conduction = " + i conductivity/(eps0 w)" if "conductivity" in names else ""
    cells: dict[int, dict[str, str]] = {}
    with quiet():  # the report has the caveat
        for row in fit.parameter_table().itertuples():
            heading = row.parameter if row.unit == "1" else f"{row.parameter} ({row.unit})"
            cells.setdefault(row.term, {})[heading] = with_error(row.value, row.std, row.status)
    shared = cells.pop(0)
    rows = [[str(term), *texts.values()] for term, texts in cells.items()]
    return [
        f"family = {type(fit).__name__}, weighting = {fit.weighting}",
        "",
        f"eps = eps_inf{drude}{terms}{conduction},",
        "with exp(-i w t)" + (" and w0 = resonance_frequency." if "w0" in terms else "."),
        "",
        *(f"{heading} = {text}" for heading, text in shared.items()),
        *(["", aligned([["term", *cells[1]], *rows])] if rows else []),
        "",
    ]
