"""Files, pictures and JSON that the commands write."""

import io
import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from polefit_sk._utils.files import write_atomically

_PICTURE_FORMATS = ("png", "pdf", "svg")


def check_outputs(
    force: bool, *paths: Path | None, plot: Path | None = None, inputs: Sequence[str | Path] = ()
) -> None:
    """Refuse at once an output that is an input, that exists, or whose folder does not."""
    named = [path for path in (*paths, plot) if path is not None]
    if len({path.resolve() for path in named}) < len(named):
        raise ValueError("Two outputs name the same file. Give each its own.")
    for path in named:
        if path.exists() and any(Path(x).is_file() and path.samefile(x) for x in inputs):
            raise ValueError(f"{path} is an input. Name another file for the output.")
        if path.exists() and not force:
            raise ValueError(f"{path} exists. Name another file, or pass --force.")
        if not path.resolve().parent.is_dir():
            raise ValueError(f"The folder of {path} does not exist. Create it first.")
    if plot is not None and plot.suffix[1:].lower() not in _PICTURE_FORMATS:
        raise ValueError(f"--plot needs a file ending in .{', .'.join(_PICTURE_FORMATS)}.")


def save_picture(draw: Callable[..., object], path: Path, columns: int = 1) -> None:
    """Hand the plotting module and Axes that need no screen to a function, and save."""
    from matplotlib.figure import Figure

    from polefit_sk import plotting

    figure, picture = Figure(figsize=(6.4 * columns, 6.8), layout="constrained"), io.BytesIO()
    draw(plotting, *figure.subplots(1, columns, squeeze=False)[0])
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=200)
    write_atomically(path, picture.getvalue())


def save_fits_picture(pairs: list[tuple[Any, Any, str]], path: Path) -> None:
    """Draw each fit over its spectrum as some quantity, and the R and T of each film."""
    from polefit_sk.plotting._film import draw_film

    films = [spectrum for _, spectrum, _ in pairs if "thickness_nm" in spectrum.attrs]

    def draw(plotting: Any, *axes: Any) -> None:
        for film, ax in zip(films, axes, strict=False):
            draw_film(film, ax)
        for (fit, spectrum, quantity), ax in zip(pairs, axes[len(films) :], strict=True):
            plotting.FitDisplay.from_estimator(fit, spectrum, quantity=quantity, ax=ax)

    save_picture(draw, path, columns=len(films) + len(pairs))


def to_json(value: Any) -> str:
    """Return strict JSON, in which a number that is not finite is null."""

    def strict(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: strict(inner) for key, inner in item.items()}
        if isinstance(item, list | tuple):
            return [strict(inner) for inner in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(strict(value), indent=2)
