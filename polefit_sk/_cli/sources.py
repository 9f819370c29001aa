"""From the sources of ``polefit export`` to one model, or to the three of a crystal."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

import polefit_sk
from polefit_sk._cli.options import Reading
from polefit_sk._utils.options import SolverOptions

TIDY3D_SUFFIXES = (".json", ".yaml", ".hdf5", ".h5", ".hdf5.gz")

_TIDY3D_TYPE = re.compile(
    rb"""type["']?: *["']?(PoleResidue|Lorentz|Drude|Debye|Sellmeier|\w*Medium)\b"""
)


@dataclass(frozen=True)
class Fitting:
    """What only an export asks of a fit."""

    cell_size: Annotated[
        str | None, Option(help="Make the model stable on cells of this size, such as 10nm.")
    ] = None
    match_grid: Annotated[
        Literal["1d", "2d", "3d"] | None,
        Option(help="Fit the medium that behaves like the data on those cells."),
    ] = None
    refit: Annotated[bool, Option("--refit", help="Fit a saved model over its band.")] = False
    optic_axis: Annotated[
        Literal["x", "y", "z"], Option(help="Where a crystal's extraordinary or last axis lies.")
    ] = "z"


def models_to_export(
    sources: list[str],
    to: str,
    rational: SolverOptions,
    weighting: str | None,
    fitting: Fitting,
    reading: Reading,
    omega_unit: str | None,
) -> tuple[Any, Any]:
    """Return what to export, and the spectra that it was fitted to, or None for a saved model."""
    from polefit_sk._spectrum.crystal import oriented
    from polefit_sk._spectrum.dataset import sampled_model
    from polefit_sk.export._solvers import SOLVERS

    def as_one(parts: list[Any]) -> Any:
        if len(parts) > 1 and any(isinstance(part, dict) for part in parts):
            raise ValueError("A magnetic material cannot be an axis of a crystal. Export it alone.")
        if len(parts) > 3:
            raise ValueError("Give one source, or the two or three of a crystal.")
        if len(parts) == 1 and fitting.optic_axis != "z":
            raise ValueError("--optic-axis is for a crystal. Leave it out, or give its sources.")
        return parts[0] if len(parts) == 1 else oriented(parts, fitting.optic_axis)

    if len(sources) == 1:
        sources = _pages(sources[0])
    saved = [_saved_models(source) for source in sources]
    if all(saved) and not fitting.refit:
        plain = Reading(reading.band if to in ("nk", "epsilon") else None)
        asks_for_fit = weighting not in (None, "uniform") or fitting.cell_size or fitting.match_grid
        if asks_for_fit or (vars(rational), reading) != (vars(SolverOptions()), plain):
            raise ValueError(
                "A saved model is exported as it is. Leave out the fitting flags, or add --refit."
            )
        return as_one([model for models in saved for model in models]), None
    if any(saved) and not fitting.refit:
        raise ValueError("Some sources are data and some are models. Add --refit to fit them all.")
    if (fitting.cell_size or fitting.match_grid) and to not in SOLVERS:
        flag = "--match-grid" if fitting.match_grid else "--cell-size"
        raise ValueError(f"{flag} is for a solver. Leave it out.")

    spectra: list[Any] = []
    for source, models in zip(sources, saved, strict=True):
        if not models:
            spectra += reading.load_axes(source, rational.passive, cuts=False)
        for model in models:
            with_unit = replace(model, unit=model.unit or omega_unit)
            spectra.append(sampled_model(with_unit, reading.band))
    parameters = vars(rational) | {"weighting": weighting}
    if weighting is None:
        del parameters["weighting"]  # `fit_for` has the default
    # Tables and formulas take any terms, as GetDP does.
    solver = to if to in SOLVERS else "getdp"
    data = as_one(spectra)
    parameters |= {"cell_size": fitting.cell_size, "match_grid": fitting.match_grid}
    return polefit_sk.fit_for(solver, data, band=reading.band, **parameters), data


def _pages(source: str) -> list[str]:
    """Return the keys of a crystal's axes, or the source itself."""
    from polefit_sk._io.crystals import crystal_keys
    from polefit_sk._io.database import is_material

    is_taken = Path(source).exists() or is_material(source)
    return [source] if is_taken else list(crystal_keys(source) or [source])


def _saved_models(source: str) -> list[Any]:
    """Return the model in a file, or the three of an anisotropic medium; none for data."""
    from polefit_sk._model.file import is_model_file

    if is_model_file(source):
        return [polefit_sk.PoleResidueModel.load(source)]
    if not (source.endswith(TIDY3D_SUFFIXES) and Path(source).is_file()):
        return []
    with Path(source).open("rb") as file:
        if source.endswith((".json", ".yaml")) and not _TIDY3D_TYPE.search(file.read(2**20)):
            return []
    try:
        import tidy3d
    except ImportError:
        raise ImportError(
            f"{source} is a Tidy3D file, which needs the package tidy3d. Install it."
        ) from None
    try:
        medium = getattr(tidy3d, tidy3d.Medium.dict_from_file(source)["type"]).from_file(source)
    except (AttributeError, KeyError, OSError, TypeError, ValueError) as error:
        raise ValueError(f"Tidy3D cannot read a medium from {source}: {error}") from None
    parts = [medium.xx, medium.yy, medium.zz] if hasattr(medium, "xx") else [medium]
    return [polefit_sk.PoleResidueModel.from_tidy3d(part) for part in parts]
