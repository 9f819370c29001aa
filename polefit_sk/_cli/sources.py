"""From the sources of ``polefit export`` to the models of its materials."""

import sys
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from typer import Option

import polefit_sk
from polefit_sk._cli.options import Join, Reading
from polefit_sk._cli.report import describe_data
from polefit_sk._utils.diagnoses import about, emit
from polefit_sk._utils.options import SolverOptions
from polefit_sk.exceptions import FitWarning

if TYPE_CHECKING:
    from polefit_sk._spectrum.material import Material


@dataclass(frozen=True)
class Fitting:
    """What only an export asks of a fit."""

    cell_size: Annotated[
        str | None, Option(help="Make the model stable on cells of this size, such as 10nm.")
    ] = None
    resolution: Annotated[
        float | None, Option(help="The same, as cells for each length unit (default: um).")
    ] = None
    match_grid: Annotated[
        Literal["1d", "2d", "3d"] | None,
        Option(help="Fit the medium that behaves like the data on those cells."),
    ] = None
    join: Join = False
    refit: Annotated[bool, Option("--refit", help="Fit a saved model over its band.")] = False
    optic_axis: Annotated[
        Literal["x", "y", "z"], Option(help="Where a crystal's extraordinary or last axis lies.")
    ] = "z"

    def in_cells(self, length_unit: str) -> "Fitting":
        """Return the same with the resolution as a size of cell."""
        from polefit_sk._conventions.units import parse_length
        from polefit_sk._utils.checks import check_number

        if self.resolution is None:
            return self
        if self.cell_size is not None:
            raise ValueError("--resolution and --cell-size both give the cell. Keep one.")
        cell = parse_length(length_unit) / check_number("--resolution", self.resolution, 0)
        return replace(self, cell_size=f"{cell!r}um")


class Exported(NamedTuple):
    """The fits of a material and their spectra, or its saved models and None."""

    models: "Material[Any]"
    data: "Material[Any] | None"


def by_name(sources: list[str], join: bool) -> dict[str, list[str]]:
    """Return the sources of each material. Those without names are one material, named ""."""
    from polefit_sk.export._prepare import check_identifier

    named: dict[str, list[str]] = {}
    for text in sources:
        name, source = "", text
        if "=" in text and not Path(text).exists():
            name, source = text.split("=", 1)
            check_identifier(name, f"{text!r} is no file, and an export")
            if name in named and not join:
                raise ValueError(
                    f"Two sources have the name {name!r}. Give each its own, or add --join."
                )
        named.setdefault(name, []).append(source)
    if "" in named and len(named) > 1:
        first = named[""][0]
        raise ValueError(f"Some sources have names. Give one to each, as in other={first}.")
    if join and len(named) == len(sources):
        raise ValueError("--join needs several sources of one material. Leave it out.")
    return named


def models_to_export(
    named: dict[str, list[str]],
    to: str,
    rational: SolverOptions,
    weighting: str | None,
    fitting: Fitting,
    reading: Reading,
    omega_unit: str | None,
) -> dict[str, Exported]:
    """Load each material, and fit those that are data."""
    from polefit_sk._model.unwrap import report_of
    from polefit_sk._spectrum.material import Material
    from polefit_sk.export._solvers import SOLVERS

    if (fitting.cell_size or fitting.match_grid) and to not in SOLVERS:
        cell = "--resolution" if fitting.resolution else "--cell-size"
        flag = "--match-grid" if fitting.match_grid else cell
        raise ValueError(f"{flag} is for a solver. Leave it out.")
    if reading.substrate and not fitting.join and len(named.get("", ())) > 1:
        named, reading = {"": named[""][:1]}, _with_second_file(reading, named[""])
    readings = reading.for_each([source for sources in named.values() for source in sources])
    loaded = {}
    for name, sources in named.items():
        with about(name):
            loaded[name] = _load(sources, readings, rational.passive, fitting, omega_unit)
    if fitting.optic_axis != "z" and not any(each.is_crystal for each, _ in loaded.values()):
        raise ValueError("--optic-axis is for a crystal. Leave it out, or give its sources.")
    spectra = [data for _, data in loaded.values() if data]
    if not spectra:
        plain = Reading(reading.band if to in ("nk", "epsilon") else None)
        asks_for_fit = weighting not in (None, "uniform") or fitting.cell_size or fitting.match_grid
        if asks_for_fit or (vars(rational), reading) != (vars(SolverOptions()), plain):
            raise ValueError(
                "A saved model is exported as it is. Leave out the fitting flags, or add --refit."
            )

    parameters = vars(rational) | {"cell_size": fitting.cell_size, "match_grid": fitting.match_grid}
    parameters["weighting"] = weighting or ("uniform" if rational.method == "paper" else "optical")
    parameters["band"] = reading.band or (_shared_band(spectra) if len(spectra) > 1 else None)
    # Tables and formulas take any terms, as GetDP does.
    solver = to if to in SOLVERS else "getdp"
    for name, (models, data) in loaded.items():
        with about(name):
            if data:
                fits = polefit_sk.fit_for(solver, data.public, **parameters)
                loaded[name] = Exported(Material.of(fits), data)
            else:
                for model in models.distinct().values():
                    emit(report_of(model).diagnoses, FitWarning)
    return loaded


def _load(
    sources: list[str],
    readings: dict[str, Reading],
    passive: bool,
    fitting: Fitting,
    omega_unit: str | None,
) -> Exported:
    """Return the saved models of a material, or else its spectra in both places."""
    from polefit_sk._io.sources import pages, saved_models
    from polefit_sk._spectrum.dataset import sampled_model
    from polefit_sk.export._prepare import with_unit

    reading, optic_axis = readings[sources[0]], fitting.optic_axis
    if fitting.join and len(sources) > 1:
        alone = (_load([each], readings, passive, fitting, omega_unit).data for each in sources)
        material = join(list(alone))
        return Exported(material, material)
    given = pages(sources[0]) if len(sources) == 1 else sources
    saved = [saved_models(source, optic_axis) for source in given]
    if any(saved) and not (all(saved) or fitting.refit):
        raise ValueError("Some sources are data and some are models. Add --refit to fit them all.")
    parts: list[Material[Any]] = []
    for source, models in zip(given, saved, strict=True):
        if models is None:
            own = readings.get(source, reading)
            parts.append(own.load_material(source, passive, "never", optic_axis))
        elif fitting.refit:
            parts.append(
                models.map(lambda m: sampled_model(with_unit(m, omega_unit), reading.band))
            )
        else:
            parts.append(models)
    material = _as_one(parts, optic_axis)
    if len(sources) > 1 and material.is_crystal:
        axes = "ordinary and extraordinary" if len(sources) == 2 else "three"
        print(f"The sources are taken for the {axes} axes of one crystal.", file=sys.stderr)
        print("For separate materials, give each a name, as in core=SOURCE.", file=sys.stderr)
        print("For several bands of one material, add --join.\n", file=sys.stderr)
    return Exported(material, None if all(saved) and not fitting.refit else material)


def one_spectrum(sources: list[str], reading: Reading, passive: bool, joins: bool) -> Any:
    """Return the rows in the band of one source, or of several that are joined."""
    from polefit_sk._spectrum.dataset import finish_reading

    if reading.substrate and not joins and len(sources) > 1:
        return _with_second_file(reading, sources).load(sources[0], passive)
    if joins != (len(sources) > 1):
        raise ValueError("Give one source, or several of one material with --join.")
    if not joins:
        return reading.load(sources[0], passive)
    readings = reading.for_each(sources)
    data = join([readings[each].load_material(each, passive, "never") for each in sources]).public
    if isinstance(data, dict):
        raise ValueError("These sources hold several spectra each. Use polefit export.")
    return finish_reading(data, reading.band, widens=True)


def _with_second_file(reading: Reading, sources: list[str]) -> Reading:
    if len(sources) > 2 or reading.k_path:
        raise ValueError("A film has one file, or one of R and one of T. Leave the others out.")
    return replace(reading, k_path=sources[1])


def join(materials: "list[Material[Any] | None]") -> "Material[Any]":
    """Join the spectra of several sources, and say how each file was read."""
    from polefit_sk._spectrum.material import Material

    spectra = [material for material in materials if material is not None]
    if len(spectra) < len(materials):
        raise ValueError("Only data can be joined. Add --refit to take a saved model as data.")
    for data in (part for material in spectra for part in material.distinct().values()):
        if "format" in data.attrs:
            print(*describe_data(data), "", sep="\n", file=sys.stderr)
    return Material.of(polefit_sk.join_spectra([material.public for material in spectra]))


def _as_one(parts: "list[Material[Any]]", optic_axis: str) -> "Material[Any]":
    """Return the crystal, or the magnetic material, that several sources describe."""
    from polefit_sk._spectrum.material import Material, quantity_of

    if len(parts) == 1:
        return parts[0]
    if len(parts) > 3 or any(len(each.parts) > 1 for each in parts):
        raise ValueError("Give one source, or one spectrum for each axis of a crystal.")
    by_quantity = {quantity_of(each.public): each.public for each in parts}
    if len(parts) == len(by_quantity) == 2:
        return Material.of(by_quantity)
    return Material.crystal([each.public for each in parts], optic_axis)


def _shared_band(spectra: "list[Material[Any]]") -> tuple[float, float]:
    """Return the wavelengths in µm that all the materials cover."""
    from polefit_sk._conventions.units import MICROMETRE
    from polefit_sk._spectrum.band import overlap

    parts = [part for material in spectra for part in material.parts.values()]
    low, high = reduce(overlap, (tuple(part.omega.values[[0, -1]]) for part in parts))
    if low >= high:
        raise ValueError("The sources share no band. Give --band, or choose other sources.")
    shortest, longest = MICROMETRE.from_omega([high, low]).tolist()
    return shortest, longest
