"""``polefit export``"""

import importlib.util
import re
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Context, Option

import polefit_sk
from polefit_sk._cli import output, summary
from polefit_sk._cli.flags import with_groups
from polefit_sk._cli.options import Force, Plot, Reading
from polefit_sk._cli.sources import Exported, Fitting, by_name, models_to_export
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.files import TIDY3D_SUFFIXES, write_atomically
from polefit_sk._utils.options import SolverOptions
from polefit_sk.exceptions import FitWarning

_Target = Literal[
    "meep",
    "tidy3d",
    "openems",
    "openems-python",
    "openems-octave",
    "gprmax",
    "gprmax3",
    "fdtdx",
    "getdp",
    "nk",
    "epsilon",
    "poles",
    "python",
    "matlab",
    "comsol",
]

_FORMULAS = ("poles", "python", "matlab", "comsol")
# The targets for which a flag changes the numbers. Any other refuses it.
_CHANGES_NUMBERS = {
    "length_unit": ("meep", "getdp"),
    "table_unit": ("nk", "epsilon", *_FORMULAS),
    "loss_tangent": ("epsilon",),
    "sign": ("epsilon", *_FORMULAS),
}
# The targets for which a flag changes the text alone. Any other warns that it has no effect.
_CHANGES_TEXT = {
    "name": ("tidy3d", "openems", "gprmax", "gprmax3", "getdp"),
    "rows": ("nk", "epsilon"),
    "header": ("nk", "epsilon"),
}


@with_groups
def export(
    context: Context,
    sources: Annotated[
        list[str],
        Argument(
            metavar="SOURCE...",
            help="A file, key or name to fit, a saved model or a Tidy3D medium. For a crystal: "
            "its key or file, or the ordinary and extraordinary sources, or those of three axes. "
            "For a scene of several materials: NAME=SOURCE for each.",
        ),
    ],
    to: Annotated[_Target, Option(help="A solver, a table, or the language of a formula.")],
    rational: SolverOptions,
    fitting: Fitting,
    reading: Reading,
    path: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
    weighting: Annotated[
        Literal["optical", "uniform", "relative", "std"] | None,
        Option(help="Default: optical, or uniform with --method paper."),
    ] = None,
    name: Annotated[str | None, Option(help="The material's name. Default: the output's.")] = None,
    length_unit: Annotated[str, Option(help="meep, getdp: the unit of length.")] = "1um",
    table_unit: Annotated[
        str | None,
        Option(
            help="nk, epsilon: the unit of the axis (default: um, Hz). poles, python, matlab: the "
            "unit of omega."
        ),
    ] = None,
    rows: Annotated[int, Option(help="nk, epsilon: number of rows.")] = 500,
    header: Annotated[bool, Option(help="nk, epsilon: write comment lines first.")] = True,
    loss_tangent: Annotated[
        bool, Option("--loss-tangent", help="epsilon: write tan delta, as HFSS takes it.")
    ] = False,
    sign: Annotated[
        Literal["engineering", "physics"],
        Option(
            help="exp(+iwt) or exp(-iwt). Default: engineering for poles, python and matlab, and "
            "physics for epsilon. COMSOL needs engineering.",
            show_default=False,
        ),
    ] = "engineering",
    omega_unit: Annotated[str | None, Option(help="Unit of a saved model that has none.")] = None,
    allow_gain: Annotated[bool, Option("--allow-gain", help="Accept a model with gain.")] = False,
    plot: Plot = None,
    verbose: Annotated[bool, Option("--verbose", help="Say all that is known of the fit.")] = False,
    force: Force = False,
) -> None:
    """Fit the best model that a solver takes, and write it for that solver."""
    output.check_outputs(force, path, plot=plot)
    solver = to.partition("-")[0]
    _check_flags(context, solver)
    suffix = _tidy3d_suffix(path) if to == "tidy3d" else ""
    if to == "gprmax" and path and path.suffix != ".json":
        raise ValueError("gprMax reads a database only from a file ending in .json.")
    named = by_name(sources, fitting.join)
    is_scene = "" not in named
    if is_scene and name is not None:
        raise ValueError("Each source has its name already. Leave --name out.")
    if is_scene and to in ("nk", "epsilon", *_FORMULAS):
        raise ValueError(f"--to {to} writes one material. Export each source without its name.")

    # The fits' warnings are held back, so that they are printed after their summary.
    with warnings.catch_warnings(record=True) as caught:
        fitting = fitting.in_cells(length_unit)
        exported = models_to_export(
            named, solver, rational, weighting, fitting, reading, omega_unit
        )
    if plot is not None and not all(each.data for each in exported.values()):
        raise ValueError("--plot draws a model over its data. Export the data, or add --refit.")

    # A refit has used the unit of the saved model, and is in rad/s.
    checks: dict[str, Any] = {
        "omega_unit": None if fitting.refit else omega_unit,
        "allow_gain": allow_gain,
    }
    database = path.stem if path else None
    try:
        if is_scene:
            content = _scene(to, exported, database, length_unit, checks)
        elif to in ("nk", "epsilon"):
            material = exported[""].models
            table = {"rows": rows, "header": header} | ({"unit": table_unit} if table_unit else {})
            table["band"] = _table_band(next(iter(material.parts.values())), reading.band)
            if to == "epsilon":
                table["convention"] = sign if _is_given(context, "sign") else "physics"
                table["loss_tangent"] = loss_tangent
            content = getattr(polefit_sk.export, f"{to}_table")(material.public, **table, **checks)
        elif to in _FORMULAS:
            content = _formula(to, exported[""].models.public, sign, table_unit, checks)
        else:
            name = name if to == "tidy3d" else name or _name_from(path)
            content = _one(to, exported[""].models.public, name, database, length_unit, checks)
        notes = summary.export_notes(exported, solver, checks, verbose)
        print(notes, file=sys.stderr)
    finally:
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
    if to == "tidy3d":
        content = _tidy3d_file(content, suffix)
    if plot is not None:
        _draw(exported, plot)
    if path is None:
        print(content.decode() if isinstance(content, bytes) else content.rstrip("\n"))
    else:
        write_atomically(path, content)


def _one(
    to: str, model: Any, name: Any, database: str | None, length_unit: str, checks: dict[str, Any]
) -> Any:
    """Return the text of one material for a solver, or for Tidy3D its medium."""
    writers = polefit_sk.export
    calls: dict[str, tuple[Any, dict[str, Any]]] = {
        "meep": (writers.meep_source, {"length_unit": length_unit}),
        "tidy3d": (writers.to_tidy3d, {"name": name}),
        "openems": (writers.openems_xml, {"name": name}),
        "openems-python": (writers.openems_python, {"name": name}),
        "openems-octave": (writers.openems_octave, {"name": name}),
        "gprmax3": (writers.gprmax3_commands, {"name": name}),
        "gprmax": (writers.gprmax_material, {"name": name, "database": database}),
        "fdtdx": (writers.fdtdx_source, {}),
        "getdp": (writers.getdp_source, {"name": name, "length_unit": length_unit}),
    }
    write, options = calls[to]
    return write(model, **options, **checks)


def _scene(
    to: str,
    exported: dict[str, Exported],
    database: str | None,
    length_unit: str,
    checks: dict[str, Any],
) -> Any:
    from polefit_sk.export._several import several_materials

    models = {name: each.models.public for name, each in exported.items()}
    if to == "meep":
        return polefit_sk.export.meep_scene(models, length_unit, **checks)
    database = database or "materials"
    return several_materials(to, models, database=database, length_unit=length_unit, **checks)


def _formula(to: str, model: Any, sign: str, unit: str | None, checks: dict[str, Any]) -> str:
    writers = polefit_sk.export
    if to == "poles":
        return writers.pole_table(model, sign, unit=unit, **checks)
    return writers.expression(model, to, convention=sign, unit=unit or "rad/s", **checks)


def _is_given(context: Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def _check_flags(context: Context, target: str) -> None:
    """Refuse, or warn of, a flag that the target would ignore."""
    for name, targets in (_CHANGES_NUMBERS | _CHANGES_TEXT).items():
        if target in targets or not _is_given(context, name):
            continue
        flag = "--" + name.replace("_", "-")
        message = f"{flag} is for --to {', '.join(targets)}. Leave it out."
        if name in _CHANGES_NUMBERS:
            raise ValueError(message)
        emit([Diagnosis("unused", message)], FitWarning)


def _name_from(path: Path | None) -> str:
    """Return the name of an output file as an identifier that every solver takes."""
    stem = re.sub(r"\W+", "_", path.stem, flags=re.ASCII) if path else ""
    return stem if stem[:1].isalpha() else "material"


def _table_band(source: Any, band: str | None) -> Any:
    """Return the band that was asked for. For a fit, it is cut to the range of the data."""
    from polefit_sk._conventions.units import MICROMETRE, parse_band
    from polefit_sk._spectrum.band import overlap

    if band is None or not hasattr(source, "model_"):
        return band
    return tuple(MICROMETRE.from_omega(overlap(parse_band(band), source.model_.band)))


def _draw(exported: dict[str, Exported], path: Path) -> None:
    """Draw each distinct fit over the rows that it was given."""
    pairs = [
        (
            fit,
            spectrum.sel(omega=slice(*fit.model_.band)),
            name if name in ("epsilon", "mu") else "nk",
        )
        for each in exported.values()
        for name, fit, spectrum in summary.with_spectra(each)
    ]
    output.save_fits_picture(pairs, path)


def _tidy3d_suffix(path: Path | None) -> str:
    """Refuse, before any fit, an output that Tidy3D cannot write."""
    if importlib.util.find_spec("tidy3d") is None:
        raise ImportError("This export needs the package tidy3d. Install it.")
    name = path.name if path else ".json"
    if not name.endswith(TIDY3D_SUFFIXES):
        raise ValueError(f"Tidy3D needs a file ending in {', '.join(TIDY3D_SUFFIXES)}.")
    suffix = next(suffix for suffix in TIDY3D_SUFFIXES if name.endswith(suffix))
    return suffix.replace(".h5", ".hdf5")  # Tidy3D 2.12 reads the short name, but cannot write it


def _tidy3d_file(medium: Any, suffix: str) -> bytes:
    """Return the file that Tidy3D writes, so that the target can be replaced atomically."""
    with tempfile.TemporaryDirectory() as folder:
        written = Path(folder, f"medium{suffix}")
        medium.to_file(str(written))
        return written.read_bytes()
