"""From the sources of ``polefit export`` to one model, or to the three of a crystal."""

import sys
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

import polefit_sk
from polefit_sk._cli.options import Reading
from polefit_sk._utils.options import SolverOptions

if TYPE_CHECKING:
    from polefit_sk._spectrum.material import Material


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
) -> tuple["Material[Any]", "Material[Any] | None"]:
    """Return what to export, and the spectra that it was fitted to, or None for saved models."""
    from polefit_sk._io.sources import pages, saved_models
    from polefit_sk._spectrum.dataset import sampled_model
    from polefit_sk._spectrum.material import Material
    from polefit_sk.export._prepare import with_unit
    from polefit_sk.export._solvers import SOLVERS

    def as_one(materials: list[Material[Any]]) -> Material[Any]:
        if len(materials) == 1:
            if fitting.optic_axis != "z" and not materials[0].is_crystal:
                raise ValueError(
                    "--optic-axis is for a crystal. Leave it out, or give its sources."
                )
            return materials[0]
        if len(materials) > 3 or any(len(each.parts) > 1 for each in materials):
            raise ValueError("Give one source, or one spectrum for each axis of a crystal.")
        return Material.crystal([each.public for each in materials], fitting.optic_axis)

    def refitted(model: Any) -> Any:
        return sampled_model(with_unit(model, omega_unit), reading.band)

    if len(sources) == 1:
        sources = pages(sources[0])
    else:
        axes = "ordinary and extraordinary" if len(sources) == 2 else "three"
        note = f"The sources are taken for the {axes} axes of one crystal."
        print(f"{note} For separate materials, run the command on each.\n", file=sys.stderr)
    saved = [saved_models(source, fitting.optic_axis) for source in sources]
    if all(saved) and not fitting.refit:
        plain = Reading(reading.band if to in ("nk", "epsilon") else None)
        asks_for_fit = weighting not in (None, "uniform") or fitting.cell_size or fitting.match_grid
        if asks_for_fit or (vars(rational), reading) != (vars(SolverOptions()), plain):
            raise ValueError(
                "A saved model is exported as it is. Leave out the fitting flags, or add --refit."
            )
        return as_one([models for models in saved if models]), None
    if any(saved) and not fitting.refit:
        raise ValueError("Some sources are data and some are models. Add --refit to fit them all.")
    if (fitting.cell_size or fitting.match_grid) and to not in SOLVERS:
        flag = "--match-grid" if fitting.match_grid else "--cell-size"
        raise ValueError(f"{flag} is for a solver. Leave it out.")

    load = partial(
        reading.load_material, passive=rational.passive, cut="never", optic_axis=fitting.optic_axis
    )
    pairs = zip(sources, saved, strict=True)
    data = as_one([models.map(refitted) if models else load(source) for source, models in pairs])
    parameters = vars(rational) | {"cell_size": fitting.cell_size, "match_grid": fitting.match_grid}
    parameters["weighting"] = weighting or ("uniform" if rational.method == "paper" else "optical")
    # Tables and formulas take any terms, as GetDP does.
    solver = to if to in SOLVERS else "getdp"
    fits = polefit_sk.fit_for(solver, data.public, band=reading.band, **parameters)
    return Material.of(fits), data
