"""The ``polefit`` command, a thin layer over the library.

Modules here import the library inside their functions, so that ``--help`` answers at once.
"""

import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import polefit_sk
from polefit_sk._cli import batch, check, compare, export, fit, search
from polefit_sk._cli.help import GroupedHelp
from polefit_sk._cli.messages import with_flags

# Not every supported version of typer exports this class by name.
_UsageError: Any = typer.BadParameter.__base__

app = typer.Typer(add_completion=False, rich_markup_mode=None)
for _command in (fit.fit, check.check, compare.compare, export.export, search.search, batch.batch):
    app.command(cls=GroupedHelp if _command is export.export else None)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(polefit_sk.__version__)
        raise typer.Exit


_VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Print the version."
)


@app.callback()
def _root(version: Annotated[bool, _VERSION] = False) -> None:
    """Fit causal, passive pole-residue models to tables of n and k."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. A user's mistake is reported in one line."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a console may lack Ω or ε
    arguments = sys.argv[1:] if arguments is None else arguments
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            status = app(list(arguments) or ["--help"], prog_name="polefit", standalone_mode=False)
        except _UsageError as error:
            return _report(f"{error.format_message().rstrip('.')}. See --help.", 2)
        except OSError as error:
            return _report(f"{error.filename}: {error.strerror}." if error.filename else error, 1)
        except (ValueError, ImportError) as error:
            return _report(error, 1)
        except (KeyboardInterrupt, typer.Abort):
            return _report("Interrupted.", 130)
    return status or 0


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {with_flags(message)}", file=sys.stderr)


def _report(error: object, status: int) -> int:
    print(f"error: {with_flags(error)}", file=sys.stderr)
    return status
