"""Parses a file: its format is recognised by its content, and it is handed to that reader."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from polefit_sk._conventions.signs import CONVENTIONS
from polefit_sk._conventions.units import parse_unit
from polefit_sk._io.curves import Contents, Curve, Member, joined
from polefit_sk._io.formats import (
    aria,
    cary,
    exciting,
    jasco,
    openfilters,
    perkinelmer,
    refractiveindex,
    sentech,
    sopra,
    woollam,
)
from polefit_sk._io.parsed import Parsed, naming
from polefit_sk._io.request import NeedsOption, Request, parse_columns
from polefit_sk._io.tables import spreadsheet
from polefit_sk._io.tables.cells import split_lines
from polefit_sk._io.tables.labels import LOSS_ROLES
from polefit_sk._io.tables.table import read_table
from polefit_sk._io.tables.text import lines_of
from polefit_sk._io.tables.unused import has_number, lines_text
from polefit_sk._model.file import is_model_file
from polefit_sk._utils.checks import check_choice, check_integer
from polefit_sk._utils.typing import FilePath
from polefit_sk.exceptions import SpectrumFileError

MAX_FILE_BYTES = 2**26

_TEXT_FORMATS = (
    *(refractiveindex, aria, exciting, openfilters, sopra, sentech),
    *(perkinelmer, jasco, cary, woollam),
)


@dataclass(frozen=True)
class InMemory:
    """The content of a table that is no file, under a name for messages."""

    name: str
    content: bytes

    def __fspath__(self) -> str:
        return self.name

    __str__ = __fspath__


def parse_file(path: FilePath, **options: Any) -> Parsed:
    """Parse a file, with the options of `read_spectrum`.

    A file that can be read is parsed once. One that is refused for want of an option is tried with
    that option, so that a single refusal names all that it needs.
    """
    try:
        return _parsed(path, **options)
    except NeedsOption as first:
        needs = [first]
    with suppress(ValueError):  # which may be the fault of a trial value
        while (trial := needs[-1].trial) and all(options.get(name) is None for name in trial):
            options |= trial
            try:
                _parsed(path, **options)
            except NeedsOption as further:
                needs.append(further)
    lead = f"Cannot read {path}: "
    raise SpectrumFileError(lead + " Also, ".join(str(need).removeprefix(lead) for need in needs))


def _parsed(
    path: FilePath,
    *,
    unit: str | None = None,
    columns: str | Sequence[str] | None = None,
    k_path: FilePath | None = None,
    **options: Any,
) -> Parsed:
    stated = None if unit is None else parse_unit(unit)
    request = Request(Path(path).name, stated, *parse_columns(columns), **options)
    check_choice("convention", request.convention, ("auto", *CONVENTIONS))
    check_integer("skip_rows", request.skip_rows, 0, MAX_FILE_BYTES)
    if not isinstance(request.sweep, str | None):
        check_integer("sweep", request.sweep, 1, MAX_FILE_BYTES)
    contents = _parse(path, request) if k_path is None else _parse_both(path, k_path, request)
    with naming(path):
        if contents.members.keys() == {"mu"}:
            raise SpectrumFileError(
                "it holds a permeability and no permittivity. Add columns of ε."
            )
        if request.thickness is not None and "sheet1" not in contents.roles:
            raise SpectrumFileError(
                "it holds no sheet's conductivity, in siemens. Leave thickness= out."
            )
        if request.thickness is None and "sheet1" in contents.roles:
            raise NeedsOption(
                "it holds a sheet's conductivity. Name the thickness of the layer that is to stand "
                "for the sheet, as with thickness='10nm'."
            )
    return Parsed(path, contents, request)


def _parse_both(path: FilePath, k_path: FilePath, request: Request) -> Contents:
    """Parse a file of n or ε′, and one of the loss. Either may say what the other holds."""
    if Path(path).resolve() == Path(k_path).resolve():
        raise ValueError("k_path= names the file of n again. Name the file of k.")
    partners = {"n": "k", "eps1": "eps2"}
    # In the second file, the column that was named n or ε′ holds k or ε″.
    labels = (
        each._replace(role=partners.get(str(each.role), each.role)) for each in request.labels or ()
    )
    files = path, k_path
    requests = (
        replace(request, values=None, part="eps1"),
        replace(request, values=None, part="eps2", labels=tuple(labels) or None, unused=[]),
    )
    found: dict[int, Contents] = {}
    for at in (0, 1):
        with suppress(SpectrumFileError):  # it is raised below, unless only the roles are missing
            found[at] = _parse(files[at], requests[at])

    roles = ("n", "k") if request.values == ("n",) else request.values or ()
    if named := {role for contents in found.values() for role in contents.roles}:
        roles = roles or (("n", "k") if named & {"n", "k", "alpha"} else ("eps1", "eps2"))
    elif not roles and re.search(r"(?:^|[^a-z])k$", Path(k_path).stem.lower()):
        found[0] = _parse(path, replace(requests[0], unnamed=("n",)))
        roles = ("n", "k")
        if np.any(getattr(found[0].members[""].curves["n"], "values", 0) < 0):  # the name misleads
            found, roles = {}, ()
    first, second = (
        found.get(at) or _parse(files[at], replace(requests[at], unnamed=roles[at : at + 1]))
        for at in (0, 1)
    )
    request.unused.extend(f"{what} of {Path(k_path).name}" for what in requests[1].unused)
    if LOSS_ROLES & first.roles:
        raise SpectrumFileError(f"{path} has its own loss. Leave k_path= (--k-path) out.")
    if second.roles - LOSS_ROLES - {"k_std"}:
        held = " and ".join(sorted(second.roles, reverse="n" in second.roles))
        raise SpectrumFileError(
            f"{k_path} holds {held}. k_path= (--k-path) needs a file of k or ε″ alone."
        )
    for name, member in second.members.items():
        columns = [f"{column} from {Path(k_path).name}" for column in member.columns[1:]]
        second.members[name] = member._replace(columns=columns)

    def join(holders: dict[int, Member]) -> dict[str, Curve]:
        curves = {role: curve for each in holders.values() for role, curve in each.curves.items()}
        if max(c.span[0] for c in curves.values()) > min(c.span[1] for c in curves.values()):
            raise SpectrumFileError(f"{path} and {k_path} share no band. Check their units.")
        return curves

    return joined([first, second], join)


def _parse(path: FilePath, request: Request) -> Contents:
    with naming(path):
        with (
            io.BytesIO(path.content)
            if isinstance(path, InMemory)
            else Path(path).open("rb") as file
        ):
            content = file.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise SpectrumFileError(
                f"it is above the limit of {MAX_FILE_BYTES >> 20} MiB. Thin it."
            )
        if is_model_file(path):
            raise SpectrumFileError("it is a saved model, not a table. Use PoleResidueModel.load.")
        if spreadsheet.is_workbook(content):
            name, rows = spreadsheet.read_rows(content, request.sheet)
            skipped = (row for row in rows if row.line <= request.skip_rows)
            _note_skipped({row.line: " ".join(row.cells) for row in skipped}, request)
            table = read_table([row for row in rows if row.line > request.skip_rows], request)
            return replace(table, format=f"workbook, sheet {name!r}")

        lines = lines_of(content)
        del content  # so that a long file is in memory only once
        _check_length(lines, request)
        return _parse_text(lines, request)


def _parse_text(lines: list[str], request: Request) -> Contents:
    skipped = min(request.skip_rows, len(lines))
    _note_skipped(dict(enumerate(lines[:skipped], 1)), request)
    lines[:skipped] = [""] * skipped  # the other lines keep their numbers
    for vendor in _TEXT_FORMATS:
        if contents := vendor.read(lines, request):
            return replace(contents, format=vendor.NAME)
    return read_table(split_lines(lines), request)


def _note_skipped(texts: dict[int, str], request: Request) -> None:
    if lines := [line for line, text in texts.items() if has_number(text)]:
        request.unused.append(f"the skipped {lines_text(lines)}")


def _check_length(lines: list[str], request: Request) -> None:
    """Refuse an unbroken run of too many rows, before the work of reading them."""
    if (most := request.most_rows) is None or len(lines) <= most:
        return
    runs = groupby(line.lstrip(' \t"+.')[:1].isdigit() for line in lines)
    longest = max(sum(run) for _, run in runs)
    if longest > most:
        advice = "Thin it." if request.is_film else "Thin it, or choose a band=."
        raise SpectrumFileError(f"its {longest:,} rows are above the limit of {most:,}. {advice}")
