"""``polefit batch``"""

import csv
import hashlib
import io
import json
import re
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import polefit_sk
from polefit_sk._cli import output, report
from polefit_sk._cli.flags import flag_values, with_groups
from polefit_sk._cli.messages import with_flags
from polefit_sk._cli.options import Force, Reading
from polefit_sk._utils.diagnoses import quiet
from polefit_sk._utils.files import PARTIAL_PATTERN, write_atomically
from polefit_sk._utils.options import RationalOptions, check_options
from polefit_sk._utils.text import as_text_cell, one_line, reason

_FIGURES = ("J_p", "eps_inf", "error_2", "error_inf", "error_pointwise", "is_passive")
_COLUMNS = ("source", "status", "model", *_FIGURES, "warnings", "error_optical")
# Any other flag enters a model's name only if it is given, so a new flag renames no saved model.
_ALWAYS_IN_DIGEST = (
    *("norm", "weighting", "loss_weight", "eps_inf", "passive", "max_pole_ratio", "n_restarts"),
    *("random_state", "J_p", "J", "method", "tol", "max_J_p", "lossless", "relative_degree"),
    *("band", "unit", "columns", "sheet", "convention"),
)


@with_groups
def batch(
    sources: Annotated[list[str], Argument(metavar="SOURCE...", help="Files or database keys.")],
    folder: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="For the models and summary.csv.")
    ],
    rational: RationalOptions,
    reading: Reading,
    n_jobs: Annotated[int, Option("--n-jobs", "-j", help="Workers; -1 for every core.")] = 1,
    force: Force = False,
) -> None:
    """Fit many spectra, saving each model as it finishes. Run it again to resume."""
    from joblib import Parallel, delayed
    from rich.console import Console
    from rich.progress import track

    check_options(rational)
    if reading.k_path is not None:
        raise ValueError("--k-path goes with one file of n. Fit that pair with polefit fit.")
    folder.mkdir(parents=True, exist_ok=True)
    summary = folder / "summary.csv"
    if not _is_summary(summary):
        output.check_outputs(force, summary)
    for leftover in folder.glob(PARTIAL_PATTERN):
        leftover.unlink()

    paths = {source: folder / _model_name(source, rational, reading) for source in sources}
    rows: dict[str, dict[str, Any] | None] = dict.fromkeys(paths)
    if not force:
        rows = {source: _saved_row(source, path) for source, path in paths.items()}
    waiting = [source for source, row in rows.items() if row is None]
    if len(waiting) < len(rows):
        print(f"Resuming: {len(rows) - len(waiting)} of {len(rows)} are done.", file=sys.stderr)
    finished = Parallel(n_jobs=n_jobs, return_as="generator_unordered")(
        delayed(_fit_one)(source, _located(source), rational, reading) for source in waiting
    )
    for source, document in track(finished, "Fitting", len(waiting), console=Console(stderr=True)):
        if document["status"] == "ok":
            write_atomically(paths[source], output.to_json(document) + "\n")
        rows[source] = _row(source, paths[source], document)

    table = [row for row in rows.values() if row is not None]
    write_atomically(summary, _summary_text(table))
    failed = [row for row in table if row["status"] != "ok"]
    for row in failed:
        print(one_line(f"{row['source']} {row['status']}"), file=sys.stderr)
    warned = sum(bool(row["warnings"]) for row in table)
    fitted = len(table) - len(failed)
    print(f"{fitted} fitted ({warned} with warnings), {len(failed)} failed: {summary}")
    raise Exit(1 if failed else 0)


def _model_name(source: str, rational: RationalOptions, reading: Reading) -> str:
    """Name a model by a digest of its data and flags, so that a stale one is never reused."""
    path = Path(source)
    identity: object = source
    if path.is_file():
        try:
            with path.open("rb") as file:
                identity = path.resolve(), hashlib.file_digest(file, "sha256").hexdigest()
        except OSError:
            pass  # reported when the file is read
    settings = f"Rational({_spelled(rational)}), Reading({_spelled(reading)})"
    for further in reading.further_files:
        settings += hashlib.sha256(further.read_bytes()).hexdigest()
    digest = hashlib.sha256(f"[{identity!a}, {settings}]".encode()).hexdigest()[:12]
    stem = re.sub(r"\W+", "_", path.stem if path.is_file() else source).strip("_")[:50]
    return f"{stem or 'model'}-{digest}.json"


def _spelled(group: Any) -> str:
    values, defaults = flag_values(group), flag_values(type(group)())
    if "tol" in values:  # a model saved when the default was 0.01 keeps its name
        values["tol"] = {"auto": 0.01, 0.01: "0.01"}.get(values["tol"], values["tol"])
    if str(values.get("sweep")).isdigit():  # as when that flag took only numbers
        values["sweep"] = int(values["sweep"])
    names = [name for name in _ALWAYS_IN_DIGEST if name in values]
    names += [name for name in values if name not in names and values[name] != defaults[name]]
    return ", ".join(f"{name}={values[name]!a}" for name in names)


def _located(source: str) -> str:
    """Make a file's path absolute, since a worker may have another working folder."""
    return str(Path(source).absolute()) if Path(source).exists() else source


def _fit_one(
    source: str, location: str, rational: RationalOptions, reading: Reading
) -> tuple[str, dict[str, Any]]:
    try:
        with quiet():
            data, diagnoses = reading.read(location, rational.passive)
            fit = polefit_sk.RationalSusceptibility(**vars(rational)).fit(data)
    except Exception as error:  # one failure must not stop the other spectra
        return source, {"status": f"failed: {with_flags(reason(error))}", "warnings": ""}
    messages = " ".join(diagnosis.message for diagnosis in (*diagnoses, *fit.diagnoses_))
    return source, report.fit_document(fit) | {"status": "ok", "warnings": with_flags(messages)}


def _row(source: str, path: Path, document: dict[str, Any]) -> dict[str, Any]:
    row = {"source": source, "status": document["status"], "warnings": document["warnings"]}
    if document["status"] == "ok":
        row |= {"model": path.name, **{name: document[name] for name in _FIGURES}}
        row["error_optical"] = document.get("error_optical")  # release 0.1 saved none
    return row


def _saved_row(source: str, path: Path) -> dict[str, Any] | None:
    """Return the row of a model that an earlier run has finished."""
    try:
        polefit_sk.PoleResidueModel.load(path)
        return _row(source, path, json.loads(path.read_bytes()))
    except (OSError, ValueError, KeyError):
        return None


def _summary_text(rows: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    text.write("\ufeff")  # or Excel reads UTF-8 as a legacy code page
    writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({k: as_text_cell(v) if isinstance(v, str) else v for k, v in row.items()})
    return text.getvalue()


def _is_summary(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return ",".join(_COLUMNS[:-1]).encode() in file.read(200)
