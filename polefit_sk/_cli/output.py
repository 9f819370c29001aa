"""What the commands print and write."""

import io
import json
import math
from pathlib import Path
from typing import Any

from polefit_sk._utils.text import aligned, one_line

_PICTURE_FORMATS = ("png", "pdf", "svg")


def check_writable(force: bool, *paths: Path | None) -> None:
    """Refuse, before any work is done, to replace a file unasked or to write into no folder."""
    named = [path for path in paths if path is not None]
    if len({path.resolve() for path in named}) < len(named):
        raise ValueError("Two outputs name the same file. Give each its own.")
    for path in named:
        if path.exists() and not force:
            raise ValueError(f"{path} exists. Name another file, or pass --force.")
        if not path.resolve().parent.is_dir():
            raise ValueError(f"The folder of {path} does not exist. Create it first.")


def check_picture(path: Path | None) -> None:
    if path is not None and path.suffix[1:].lower() not in _PICTURE_FORMATS:
        raise ValueError(f"--plot needs a file ending in .{', .'.join(_PICTURE_FORMATS)}.")


def save_picture(display: str, estimator: Any, data: Any, path: Path) -> None:
    """Draw with the named display, on a figure that needs no screen."""
    from matplotlib.figure import Figure

    from polefit_sk import plotting
    from polefit_sk._utils.files import write_atomically

    figure, picture = Figure(figsize=(6.4, 6.8), layout="constrained"), io.BytesIO()
    getattr(plotting, display).from_estimator(estimator, data, ax=figure.subplots())
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=200)
    write_atomically(path, picture.getvalue())


def to_json(value: Any) -> str:
    """Return strict JSON, in which a number that is not finite is null."""

    def strict(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: strict(inner) for key, inner in item.items()}
        if isinstance(item, list | tuple):
            return [strict(inner) for inner in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(strict(value), indent=2)


def fit_document(fit: Any) -> dict[str, Any]:
    """Return a saved model's fields, and beside them the figures of its fit."""
    from polefit_sk._model.file import to_document

    names = ("J", "J_p", "error_2", "error_inf", "error_pointwise", "error_k_transparent")
    figures = {name: getattr(fit, f"{name}_") for name in names}
    verdicts = {"is_causal": fit.model_.is_causal, "is_passive": fit.model_.is_passive}
    return {**to_document(fit.model_), "method": fit.method, **figures, **verdicts}


def errors_line(fit: Any) -> str:
    return (
        f"error_2 = {100 * fit.error_2_:.4g} %, error_inf = {100 * fit.error_inf_:.4g} %, "
        f"error_pointwise = {100 * fit.error_pointwise_:.4g} %"
    )


def fit_report(fit: Any, data: Any) -> str:
    """Return a fit as the paper's tables give it, one row for each mirror pair."""
    import cmath

    from polefit_sk._conventions.units import readable_frequency_unit
    from polefit_sk._model import describe_gain

    model = fit.model_.to_unit(readable_frequency_unit(fit.model_.band[1]).name)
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
    gain = f" ({describe_gain(model)})" if model.gain_bands() else ""
    span = data.wavelength.values
    lines = [
        f"{one_line(model.source)}: {span.size} rows, {span[-1]:.4g} to {span[0]:.4g} um",
        f"method = {fit.method}, J = {fit.J_}, J_p = {fit.J_p_}",
        "",
        "chi = eps_inf - 1 + sum A/(omega - pole), with exp(+i omega t);",
        "a mirrored row also stands for -conj(pole) with -conj(A).",
        "",
        aligned(rows),
        "",
        f"eps_inf = {model.eps_inf:.6g}",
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
