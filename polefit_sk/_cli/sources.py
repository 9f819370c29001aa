"""From the sources of ``polefit export`` to the models of its materials."""

import re
import shlex
import sys
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import polefit_sk
from polefit_sk._cli.fitting import Fitting
from polefit_sk._cli.options import Reading
from polefit_sk._cli.report import describe_data
from polefit_sk._utils.diagnoses import Diagnosis, about, emit
from polefit_sk._utils.options import SolverOptions
from polefit_sk.exceptions import FitWarning

if TYPE_CHECKING:
    from polefit_sk._spectrum.material import Material

_AS_IT_IS = "A saved model is exported as it is. Leave out the fitting flags, or add --refit."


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
    from polefit_sk._io.sources import constant_model
    from polefit_sk._model.unwrap import report_of
    from polefit_sk._spectrum.dataset import sampled_model
    from polefit_sk._spectrum.material import Material
    from polefit_sk.export._solvers import SOLVERS

    if (fitting.cell_size or fitting.match_grid) and to not in SOLVERS:
        cell = "--resolution" if fitting.resolution else "--cell-size"
        flag = "--match-grid" if fitting.match_grid else cell
        raise ValueError(f"{flag} is for a solver. Leave it out.")
    if reading.substrate and not fitting.join and len(named.get("", ())) > 1:
        named, reading = {"": named[""][:1]}, _with_second_file(reading, named[""])
    _check_second_file(named, reading, fitting.join)
    readings = reading.for_each([source for sources in named.values() for source in sources])
    constants = {
        name: model
        for name, sources in named.items()
        if len(sources) == 1 and (model := constant_model(sources[0]))
    }
    loaded = {}
    for name in (name for name in named if name not in constants):
        with about(name):
            loaded[name] = _load(name, named[name], readings, rational.passive, fitting, omega_unit)
    if fitting.optic_axis != "z" and not any(each.is_crystal for each, _ in loaded.values()):
        raise ValueError("--optic-axis is for a crystal. Leave it out, or give its sources.")
    spectra = [data for _, data in loaded.values() if data]
    saved = {name: models for name, (models, data) in loaded.items() if not data}
    if saved and not (spectra or constants):
        plain = Reading(reading.band if to in ("nk", "epsilon") else None)
        asks_for_fit = weighting not in (None, "uniform") or fitting.cell_size or fitting.match_grid
        if asks_for_fit or (vars(rational), reading) != (vars(SolverOptions()), plain):
            raise ValueError(_AS_IT_IS)
    elif unsuited := [name for name in saved if not fitting.is_met_by(saved[name], reading.band)]:
        raise ValueError(f"{unsuited[0]}: {_AS_IT_IS}")

    band = reading.band or (
        _shared_band(spectra) if spectra and len(named) > len(saved) + 1 else None
    )
    for name, model in constants.items():
        if band or fitting.match_grid:
            sampled = Material({"": sampled_model(model, band)})
            loaded[name] = Exported(sampled, sampled)
        else:
            loaded[name] = Exported(Material({"": model}), None)
    loaded = {name: loaded[name] for name in named}

    parameters = vars(rational) | {"cell_size": fitting.cell_size, "match_grid": fitting.match_grid}
    parameters["weighting"] = weighting or ("uniform" if rational.method == "paper" else "optical")
    parameters["band"] = band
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


def _check_second_file(named: dict[str, list[str]], reading: Reading, joins: bool) -> None:
    """Refuse --k-path where it would be given to several materials or axes."""
    files = [sum(Path(each).is_file() for each in sources) for sources in named.values()]
    if reading.k_path and sum(map(bool, files) if joins else files) > 1:
        raise ValueError(
            "--k-path belongs to one file, and there are several. Export that material alone "
            "with --to nk -o both.txt, and then give both.txt as its source."
        )


def _load(
    name: str,
    sources: list[str],
    readings: dict[str, Reading],
    passive: bool,
    fitting: Fitting,
    omega_unit: str | None,
) -> Exported:
    """Return the saved models of a material, or else its spectra in both places."""
    from polefit_sk._io.sources import pages, saved_models
    from polefit_sk._spectrum.dataset import sampled_model
    from polefit_sk._spectrum.material import quantity_of
    from polefit_sk.export._prepare import with_unit

    reading, optic_axis = readings[sources[0]], fitting.optic_axis
    if fitting.join and len(sources) > 1:
        alone = [_load(name, [each], readings, passive, fitting, omega_unit) for each in sources]
        if len({quantity_of(next(iter(each.models.parts.values()))) for each in alone}) > 1:
            raise ValueError("ε and μ are the two parts of one material. Leave --join out.")
        material = join([each.data for each in alone])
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
        if name:
            raise ValueError("Two sources have this name. Give each its own, or add --join.")
        _explain_crystal(sources, parts)
    return Exported(material, None if all(saved) and not fitting.refit else material)


def _explain_crystal(sources: list[str], parts: "list[Material[Any]]") -> None:
    """Say that several sources are one crystal, or warn if they are different materials."""
    axes = "ordinary and extraordinary" if len(sources) == 2 else "three"
    taken = f"The sources are taken for the {axes} axes of one crystal."
    keys = [getattr(part.public, "source", "") for part in parts]
    are_keys = not any(Path(source).exists() for source in sources)
    if are_keys and len({key.rpartition("/")[0] for key in keys}) > 1:
        names = (re.sub(r"\W+", "_", key.split("/")[1], flags=re.ASCII) for key in keys)
        scene = " ".join(
            f"{name}={shlex.quote(each)}" for name, each in zip(names, sources, strict=True)
        )
        message = f"{taken} They are different materials. For a scene, write {scene}"
        emit([Diagnosis("crystal", message)], FitWarning)
        return
    print(taken, file=sys.stderr)
    print("For separate materials, give each a name, as in core=SOURCE.", file=sys.stderr)
    print("For several bands of one material, add --join.\n", file=sys.stderr)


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
