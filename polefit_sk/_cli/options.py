"""Groups of flags that several commands share, each with the library call that it stands for."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

Source = Annotated[
    str, Argument(metavar="SOURCE", help="A file, or a database key such as main/Au/Johnson.")
]
Json = Annotated[bool, Option("--json", help="Print JSON, with errors as fractions.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw to a .png, .pdf or .svg file.")]
Force = Annotated[bool, Option("--force", help="Replace output files that exist.")]


@dataclass(frozen=True)
class Reading:
    """How to get a spectrum from a SOURCE."""

    band: Annotated[str | None, Option(help="Such as 400-800nm, 1-3eV, or 0.4-0.8 in um.")] = None
    unit: Annotated[str | None, Option(help="Unit of a file's axis, if it gives none.")] = None
    columns: Annotated[
        str | None, Option(help="nk, n, eps, eps_tan, or every column, as in skip,wavelength,k,n.")
    ] = None
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None
    convention: Annotated[
        Literal["auto", "engineering", "physics"], Option(help="Sign of Im epsilon in a file.")
    ] = "auto"

    def load(self, source: str) -> Any:
        from polefit_sk.io import _database
        from polefit_sk.io._read import read_spectrum

        path = Path(source)
        if path.exists() and not path.is_dir():
            return read_spectrum(path, **asdict(self))
        if not _database.is_material(source):
            what = "is a folder" if path.is_dir() else "is no file and no database key"
            near = [] if path.suffix or path.is_dir() else _database.near_keys(source)
            hint = (
                f"Did you mean {' or '.join(near)}?" if near else "Check it, or try polefit search."
            )
            raise ValueError(f"{source!r} {what}. {hint}")
        if self != Reading(self.band):
            raise ValueError("--unit, --columns, --sheet and --convention are for files only.")
        return _database.load_material(source, self.band)


@dataclass(frozen=True)
class Fitting:
    """The parameters that every family takes."""

    norm: Annotated[Literal["2", "inf"], Option(help="The error to minimise.")] = "2"
    weighting: Annotated[
        Literal["uniform", "relative"], Option(help="relative suits wide spectra of metals.")
    ] = "uniform"
    loss_weight: Annotated[float, Option(help="Weight of the loss against the real part.")] = 1.0
    eps_inf: Annotated[float | None, Option(help="Fix the permittivity at infinity.")] = None
    passive: Annotated[bool, Option(help="Forbid gain at every frequency.")] = True
    max_pole_ratio: Annotated[float, Option(help="Bound on poles, in top frequencies.")] = 10.0
    n_restarts: Annotated[int, Option(help="Extra rounds of random starts.")] = 0
    random_state: Annotated[int, Option(help="Seed of those starts.")] = 0

    def parameters(self) -> dict[str, Any]:
        return asdict(self) | {"norm": 2 if self.norm == "2" else "inf"}


@dataclass(frozen=True)
class Rational(Fitting):
    """The parameters of `RationalSusceptibility`."""

    J_p: Annotated[
        int | None, Option("--J-p", "--J_p", "--pairs", help="Pairs kept. Default: by --tol.")
    ] = None
    J: Annotated[int | None, Option("--J", help="Pairs hunted by the paper's solve.")] = None
    method: Annotated[Literal["refined", "paper"], Option(help="Ours, or as published.")] = (
        "refined"
    )
    tol: Annotated[float, Option(help="Error to reach when choosing, as a fraction.")] = 0.01
    max_J_p: Annotated[int, Option("--max-J-p", "--max-pairs", help="Most pairs to choose.")] = 8
    lossless: Annotated[
        bool | None, Option("--lossless/--lossy", help="Undamped poles. Default: as the data.")
    ] = None
    relative_degree: Annotated[int, Option(help="Lower the paper's numerator by this.")] = 0

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {
            "lossless": "auto" if self.lossless is None else self.lossless
        }


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show each dataclass parameter of a command to typer as one flag per field."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    flags = [p.replace(kind=p.KEYWORD_ONLY) for p in own if p.name not in groups] + [
        inspect.Parameter(
            field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type
        )
        for group in groups.values()
        for field in fields(group)
    ]

    @functools.wraps(command)
    def regrouped(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    vars(regrouped)["__signature__"] = inspect.Signature(flags)
    regrouped.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return regrouped
