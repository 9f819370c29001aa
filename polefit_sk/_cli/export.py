"""``polefit export``"""

import importlib.util
import re
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Context, Option

import polefit_sk
from polefit_sk._cli import output, summary
from polefit_sk._cli.flags import with_groups
from polefit_sk._cli.messages import with_flags
from polefit_sk._cli.options import Force, Plot, Reading
from polefit_sk._cli.sources import Fitting, models_to_export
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
            "its key or file, or the ordinary and extraordinary sources, or those of three axes.",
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
    force: Force = False,
) -> None:
    """Fit the best model that a solver takes, and write it for that solver."""
    output.check_outputs(force, path, plot=plot)
    solver = to.partition("-")[0]
    _check_flags(context, solver)
    suffix = _tidy3d_suffix(path) if to == "tidy3d" else ""
    # The fit's warnings are held back, so that they are printed after its summary.
    with warnings.catch_warnings(record=True) as caught:
        material, data = models_to_export(
            sources, solver, rational, weighting, fitting, reading, omega_unit
        )
    if data is not None:
        print(summary.export_summary(material, data, reading.band, to), file=sys.stderr)
    elif plot is not None:
        raise ValueError("--plot draws a model over its data. Export the data, or add --refit.")

    writers, model = polefit_sk.export, material.public
    # A refit has used the unit of the saved model, and is in rad/s.
    checks: dict[str, Any] = {
        "omega_unit": None if fitting.refit else omega_unit,
        "allow_gain": allow_gain,
    }
    stem = _name_from(path)
    content: str | bytes
    match to:
        case "meep":
            content = writers.meep_source(model, length_unit, **checks)
        case "tidy3d":
            content = _tidy3d_file(writers.to_tidy3d(model, name=name, **checks), suffix)
        case "openems":
            content = writers.openems_xml(model, name or stem, **checks)
        case "openems-python":
            content = writers.openems_python(model, name or stem, **checks)
        case "openems-octave":
            content = writers.openems_octave(model, name or stem, **checks)
        case "gprmax3":
            content = writers.gprmax3_commands(model, name or stem, **checks)
        case "gprmax":
            if path and path.suffix != ".json":
                raise ValueError("gprMax reads a database only from a file ending in .json.")
            database = path.stem if path else None
            content = writers.gprmax_material(model, name or stem, database=database, **checks)
        case "fdtdx":
            content = writers.fdtdx_source(model, **checks)
        case "getdp":
            content = writers.getdp_source(model, name or stem, length_unit, **checks)
        case "nk" | "epsilon":
            table = {
                "band": _table_band(next(iter(material.parts.values())), reading.band),
                "rows": rows,
                "header": header,
            }
            if table_unit:
                table["unit"] = table_unit
            if to == "nk":
                content = writers.nk_table(model, **table, **checks)
            else:
                table["convention"] = sign if _is_given(context, "sign") else "physics"
                content = writers.epsilon_table(model, loss_tangent=loss_tangent, **table, **checks)
        case "poles":
            content = writers.pole_table(model, sign, unit=table_unit, **checks)
        case _:
            content = writers.expression(
                model, to, convention=sign, unit=table_unit or "rad/s", **checks
            )
    _report_scene(model, solver, checks)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    if plot is not None:
        _draw(material, data, plot)
    if path is None:
        print(content.decode() if isinstance(content, bytes) else content.rstrip("\n"))
    else:
        write_atomically(path, content)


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


def _draw(fits: Any, data: Any, path: Path) -> None:
    """Draw each distinct fit over the rows that it was given."""
    pairs = summary.with_spectra(fits, data)

    def draw(plotting: Any, *axes: Any) -> None:
        for (name, fit, spectrum), ax in zip(pairs, axes, strict=True):
            rows = spectrum.sel(omega=slice(*fit.model_.band))
            quantity = name if name in ("epsilon", "mu") else "nk"
            plotting.FitDisplay.from_estimator(fit, rows, quantity=quantity, ax=ax)

    output.save_picture(draw, path, columns=len(pairs))


def _report_scene(model: Any, to: str, checks: dict[str, Any]) -> None:
    """Print what the export says of the cells and of the boundary."""
    from polefit_sk._conventions.units import length_text
    from polefit_sk.export._material import material_for
    from polefit_sk.export._solvers import SOLVERS

    if to not in SOLVERS:
        return
    material = material_for(to, model, **checks)
    if material.solver.grid and 0 < (cell := material.cell_size()) < float("inf"):
        step = ", with the time step that the export states"
        step = step if material.solver.step_must_be_set else ""
        print(f"stable on cells of up to {length_text(cell)}{step}", file=sys.stderr)
    for name, note in material.scene_notes().items():
        text = textwrap.fill(f"{name}: {with_flags(note)}", 100, subsequent_indent="  ")
        print(text, file=sys.stderr)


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
