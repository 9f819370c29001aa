"""A fit as text, and as JSON."""

import cmath
from typing import Any

from polefit_sk._utils.text import aligned, one_line

_FIGURES = ("error_2", "error_inf", "error_pointwise", "error_optical", "error_k_transparent")
_DRUDE = " - plasma_frequency^2/(w^2 + i drude_damping w)"
_TERMS = {
    "phase": " + sum strength w0 [exp(i phase)/(w0 - w - i damping)"
    " + exp(-i phase)/(w0 + w + i damping)]",
    "damping": " + sum strength w0^2/(w0^2 - w^2 - i damping w)",
    "relaxation_time": " + sum strength/(1 - i w relaxation_time)",
}


def fit_document(fit: Any, unit: str | None = None) -> dict[str, Any]:
    """Return a saved model's fields, and beside them the figures of its fit."""
    from polefit_sk._model.file import to_document

    document = to_document(fit.model_) | {
        "method": getattr(fit, "method", "refined"),
        "weighting": fit.weighting,
        "J": getattr(fit, "J_", None),
        "J_p": (fit.poles_.size + 1) // 2,
        **{name: getattr(fit, f"{name}_") for name in _FIGURES},
        "is_causal": fit.model_.is_causal,
        "is_passive": fit.model_.is_passive,
    }
    if hasattr(fit, "parameters_"):
        document["parameters"] = {
            name: {"value": values.values.tolist(), "unit": values.units}
            for name, values in _converted(fit.parameters_, _parameter_unit(fit, unit)).items()
        }
    return document


def errors_line(fit: Any) -> str:
    """Return the errors in percent."""
    line = ", ".join(f"{name} = {100 * getattr(fit, f'{name}_'):.4g} %" for name in _FIGURES[:4])
    is_plain = (fit.weighting, fit.norm, fit.loss_weight) == ("optical", 2, 1)
    if is_plain and fit.error_minimised_ < 0.9 * fit.error_optical_:
        line += f" ({100 * fit.error_minimised_:.3g} % allowing for the noise on the loss)"
    return line


def fit_report(fit: Any, data: Any, unit: str | None = None) -> str:
    """Return what was fitted, the model, and its errors."""
    from polefit_sk._conventions.units import readable_frequency_unit
    from polefit_sk._model import describe_gain

    model = fit.model_.to_unit(unit or readable_frequency_unit(fit.model_.band[1]).name)
    gain = f" ({describe_gain(model)})" if model.gain_bands() else ""
    is_family = hasattr(fit, "parameters_")
    lines = [
        *describe_data(data),
        *(_parameter_lines(fit, unit) if is_family else _pole_lines(fit, model)),
        errors_line(fit),
        f"causal: {'yes' if model.is_causal else 'NO'}, "
        f"passive: {'yes' if model.is_passive else 'NO'}{gain}",
    ]
    if fit.error_k_transparent_ > 0:
        lines.append(
            f"k is off by up to {fit.error_k_transparent_:.2g} where the data are transparent"
        )
    if model.citation:
        lines.append(f"data: {one_line(model.citation)}")
    return "\n".join(lines)


def describe_data(data: Any) -> list[str]:
    """Return the source and its band, in its own unit, and how a file was read."""
    from polefit_sk._conventions.units import parse_unit

    unit = parse_unit(data.attrs.get("axis_unit", "um"))
    low, high = sorted(unit.from_omega(data.omega.values[[0, -1]]))
    rows = data.sizes["omega"]
    lines = [f"{data.attrs['source']}: {rows} rows, {low:.5g} to {high:.5g} {unit.name}"]
    if "format" in data.attrs:
        lines += ["read as {format}: {columns}".format(**data.attrs), data.attrs["first_row"]]
    return list(map(one_line, lines))


def _pole_lines(fit: Any, model: Any) -> list[str]:
    """Set the poles as the paper's tables do, one row for each mirror pair."""
    unit = model.unit.replace("Prad", "1e15 rad").replace("Trad", "1e12 rad")
    rows = [[f"pole ({unit})", f"|A| ({unit})", "phase (rad)", "mirrored"]] + [
        [
            f"{pole.real:.4E} {'-' if pole.imag < 0 else '+'} {abs(pole.imag):.4E}i",
            f"{abs(amplitude):.6g}",
            f"{cmath.phase(amplitude):.3f}",
            "yes" if pole.real else "no",
        ]
        for pole, amplitude in zip(model.poles, model.amplitudes, strict=True)
        if pole.real >= 0
    ]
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


def _parameter_lines(fit: Any, unit: str | None) -> list[str]:
    parameters = _converted(fit.parameters_, _parameter_unit(fit, unit))
    terms = next((text for name, text in _TERMS.items() if name in parameters), "")
    formula = f"eps = eps_inf{_DRUDE * ('plasma_frequency' in parameters)}{terms}"
    names = {
        name: name if values.units == "1" else f"{name} ({values.units})"
        for name, values in parameters.items()
    }
    cells = {name: [f"{x:.6g}" for x in values.values.flat] for name, values in parameters.items()}
    by_term = [name for name, values in parameters.items() if values.dims]
    table = zip(*([names[name], *cells[name]] for name in by_term), strict=True)
    rows = [[str(index or "term"), *row] for index, row in enumerate(table)]
    return [
        f"family = {type(fit).__name__}, weighting = {fit.weighting}",
        "",
        f"{formula},",
        "with exp(-i w t)" + (" and w0 = resonance_frequency." if "w0" in terms else "."),
        "",
        *(f"{names[name]} = {cells[name][0]}" for name in names if name not in by_term),
        *(["", aligned(rows)] if rows else []),
        "",
    ]


def _parameter_unit(fit: Any, unit: str | None) -> str:
    """Return the unit that was asked for, or eV for light and a multiple of Hz below it."""
    from polefit_sk._conventions.units import readable_hertz

    top = fit.model_.band[1]
    return unit or ("eV" if top > 1e14 else readable_hertz(top).name)


def _converted(parameters: Any, unit: str) -> Any:
    from polefit_sk._conventions.units import RAD_PER_S, parse_frequency_unit

    target = parse_frequency_unit(unit)
    return parameters.assign(
        {
            name: (values.dims, target.from_omega(values), {"units": target.name})
            for name, values in parameters.items()
            if values.units == RAD_PER_S.name
        }
    )
