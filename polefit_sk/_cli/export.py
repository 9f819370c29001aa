"""``polefit export``"""

import sys
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import polefit_sk
from polefit_sk._cli import output, report
from polefit_sk._cli.flags import with_groups
from polefit_sk._cli.options import Force, Reading
from polefit_sk._utils.options import RationalOptions

_TIDY3D_SUFFIXES = (".json", ".yaml", ".hdf5")


@with_groups
def export(
    source: Annotated[
        str, Argument(metavar="SOURCE", help="A saved model, or a file or key to fit first.")
    ],
    to: Annotated[Literal["meep", "tidy3d", "nk", "poles"], Option(help="What to write.")],
    rational: RationalOptions,
    reading: Reading,
    path: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
    weighting: Annotated[
        Literal["optical", "uniform", "relative"] | None,
        Option(help="Default: optical, or uniform with --method paper."),
    ] = None,
    length_unit: Annotated[str, Option(help="meep: its unit of length.")] = "1um",
    table_unit: Annotated[
        str | None, Option(help="nk: unit of the axis (um). poles: their unit (the model's).")
    ] = None,
    rows: Annotated[int, Option(help="nk: number of rows.")] = 500,
    header: Annotated[bool, Option(help="nk: write comment lines first.")] = True,
    sign: Annotated[
        Literal["engineering", "physics"], Option(help="poles: exp(+iwt) or exp(-iwt).")
    ] = "engineering",
    omega_unit: Annotated[str | None, Option(help="Unit of a saved model that has none.")] = None,
    allow_gain: Annotated[bool, Option("--allow-gain", help="Accept a model with gain.")] = False,
    force: Force = False,
) -> None:
    """Write a model for Meep or Tidy3D, or as a table."""
    from polefit_sk._model.file import is_model_file
    from polefit_sk._utils.files import write_atomically

    output.check_writable(force, path)
    if is_model_file(source):
        rational.weighting = weighting or rational.weighting
        if (vars(rational), reading) != (
            vars(RationalOptions()),
            Reading(reading.band if to == "nk" else None),
        ):
            raise ValueError("A saved model is exported as it is. Leave out the flags for fitting.")
        model, band = polefit_sk.PoleResidueModel.load(source), reading.band
    else:
        rational.weighting = weighting or ("uniform" if rational.method == "paper" else "optical")
        model, band = (
            _fit(reading.load(source, rational.passive), rational, for_meep=to == "meep"),
            None,
        )

    writers = polefit_sk.export
    checks: dict[str, Any] = {"omega_unit": omega_unit, "allow_gain": allow_gain}
    content: str | bytes
    if to == "meep":
        content = writers.meep_source(model, length_unit, **checks)
    elif to == "nk":
        unit = table_unit or "um"
        content = writers.nk_table(model, unit=unit, band=band, rows=rows, header=header, **checks)
    elif to == "poles":
        content = writers.pole_table(model, sign, unit=table_unit, **checks)
    else:
        content = _tidy3d_file(writers.to_tidy3d(model, **checks), path.suffix if path else ".json")
    if path is None:
        print(content.decode() if isinstance(content, bytes) else content.rstrip("\n"))
    else:
        write_atomically(path, content)


def _fit(data: Any, rational: RationalOptions, for_meep: bool) -> Any:
    from polefit_sk._estimators.rational import RationalSusceptibility, SignedLorentzBudget

    if for_meep and rational.method == "paper":
        raise ValueError("Meep cannot take the paper's poles. Leave --method out.")
    family = SignedLorentzBudget if for_meep else RationalSusceptibility
    fit = family(**vars(rational)).fit(data)
    terms = "Lorentz terms" if for_meep else "pairs"
    print(
        f"{fit.J_p_} {terms}, {fit.weighting} weights: {report.errors_line(fit)}", file=sys.stderr
    )
    return fit.model_


def _tidy3d_file(medium: Any, suffix: str) -> bytes:
    """Let Tidy3D write its own format, away from the target, which is then replaced whole."""
    if suffix not in _TIDY3D_SUFFIXES:
        raise ValueError(f"Tidy3D needs a file ending in {', '.join(_TIDY3D_SUFFIXES)}.")
    with tempfile.TemporaryDirectory() as folder:
        written = Path(folder, f"medium{suffix}")
        medium.to_file(str(written))
        return written.read_bytes()
