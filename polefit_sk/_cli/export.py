"""``polefit export``"""

import importlib.util
import re
import sys
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Context, Option

from polefit_sk._cli import output, summary
from polefit_sk._cli.fitting import Fitting
from polefit_sk._cli.flags import with_groups
from polefit_sk._cli.options import Force, Plot, Reading
from polefit_sk._cli.sources import Exported, by_name, models_to_export
from polefit_sk._cli.targets import TARGETS, written
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.files import TIDY3D_SUFFIXES, write_atomically
from polefit_sk._utils.options import SolverOptions
from polefit_sk.exceptions import FitWarning

if TYPE_CHECKING:
    _Target = str
else:
    _Target = Literal[tuple(TARGETS)]

# A target that would ignore one of these flags refuses it.
_CHANGE_NUMBERS = "length_unit", "table_unit", "loss_tangent", "conductivity", "sign"
# A target that would ignore one of these warns that it has no effect.
_CHANGE_TEXT = "name", "rows", "header", "medium_only"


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
    conductivity: Annotated[
        bool, Option("--conductivity", help="epsilon: write sigma in S/m, as HFSS takes a metal.")
    ] = False,
    medium_only: Annotated[
        bool, Option("--medium-only", help="meep: only the medium, as printed at a terminal.")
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
    given = [*sources, *(each.partition("=")[2] for each in sources)]
    output.check_outputs(force, path, plot=plot, inputs=[*given, *reading.further_files])
    solver = to.partition("-")[0]
    _check_flags(context, to)
    suffix = _tidy3d_suffix(path) if to == "tidy3d" else ""
    if to == "gprmax" and path and path.suffix != ".json":
        raise ValueError("gprMax reads a database only from a file ending in .json.")
    named = by_name(sources, fitting.join)
    is_scene = "" not in named
    if is_scene and name is not None:
        raise ValueError("Each source has its name already. Leave --name out.")
    if is_scene and not TARGETS[to].scene:
        raise ValueError(f"--to {to} writes one material. Export each source without its name.")

    # The fits' warnings are held back, so that they are printed after their summary.
    with warnings.catch_warnings(record=True) as caught, fitting.advice_in_own_flag(length_unit):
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
    models = {key: each.models.public for key, each in exported.items()}
    is_for_eyes = to == "meep" and path is None and sys.stdout.isatty()
    options = {
        "name": name if is_scene or to == "tidy3d" else name or _name_from(path),
        "database": path.stem if path else None,
        "length_unit": length_unit,
        "table_unit": table_unit,
        "rows": rows,
        "header": header,
        "band": _table_band(exported, reading.band) if "band" in TARGETS[to].options else None,
        "loss_tangent": loss_tangent,
        "conductivity": conductivity,
        "medium_only": medium_only or is_for_eyes,
        "sign": sign if _is_given(context, "sign") else None,
        "dialect": to,
    }
    try:
        content = written(to, models, options, **checks)
        notes = summary.export_notes(exported, solver, checks, verbose)
        print(notes, file=sys.stderr)
    finally:
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
    if to == "tidy3d":
        content = _tidy3d_file(content, suffix)
    if is_for_eyes and not medium_only:
        content += "# For the whole module, with simulation(), add -o FILE.\n"
    if plot is not None:
        _draw(exported, plot)
    if path is None:
        print(content.decode() if isinstance(content, bytes) else content.rstrip("\n"))
    else:
        write_atomically(path, content)


def _is_given(context: Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def _check_flags(context: Context, target: str) -> None:
    """Refuse, or warn of, a flag that the target would ignore."""
    for name in (*_CHANGE_NUMBERS, *_CHANGE_TEXT):
        if name in TARGETS[target].options or not _is_given(context, name):
            continue
        targets = (key.partition("-")[0] for key, each in TARGETS.items() if name in each.options)
        flag = "--" + name.replace("_", "-")
        message = f"{flag} is for --to {', '.join(dict.fromkeys(targets))}. Leave it out."
        if name in _CHANGE_NUMBERS:
            raise ValueError(message)
        emit([Diagnosis("unused", message)], FitWarning)


def _name_from(path: Path | None) -> str:
    """Return the name of an output file as an identifier that every solver takes."""
    stem = re.sub(r"\W+", "_", path.stem, flags=re.ASCII) if path else ""
    return stem if stem[:1].isalpha() else "material"


def _table_band(exported: dict[str, Exported], band: str | None) -> Any:
    """Return the band that was asked for. For a fit, it is cut to the range of the data."""
    from polefit_sk._conventions.units import MICROMETRE, parse_band
    from polefit_sk._spectrum.band import overlap

    source = next(iter(exported[""].models.parts.values()))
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
