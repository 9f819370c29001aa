"""`read_spectrum`: recognise a file by its content, and hand it to its reader."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from polefit_sk._conventions.signs import CONVENTIONS
from polefit_sk._conventions.units import parse_unit
from polefit_sk._io.curves import Contents, to_spectrum
from polefit_sk._io.formats import aria, openfilters, refractiveindex, sentech, sopra, woollam
from polefit_sk._io.request import NeedsOption, Request, parse_columns
from polefit_sk._io.tables import spreadsheet
from polefit_sk._io.tables.cells import split_lines
from polefit_sk._io.tables.labels import LOSS_ROLES
from polefit_sk._io.tables.table import read_table
from polefit_sk._io.tables.tensors import on_one_axis
from polefit_sk._io.tables.text import decodings
from polefit_sk._io.tables.unused import has_number, lines_text
from polefit_sk._model.file import is_model_file
from polefit_sk._spectrum.dataset import diagnose_data
from polefit_sk._utils.checks import check_choice, check_integer
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.typing import Band, FilePath
from polefit_sk.exceptions import DataWarning, SpectrumFileError

MAX_FILE_BYTES = 2**26

_TEXT_FORMATS = (refractiveindex, aria, openfilters, sopra, sentech, woollam)


def read_spectrum(
    path: FilePath,
    *,
    unit: str | None = None,
    columns: str | Sequence[str] | None = None,
    band: Band | None = None,
    sheet: str | None = None,
    convention: str = "auto",
    k_path: FilePath | None = None,
    skip_rows: int = 0,
    sweep: int | None = None,
    thickness: str | None = None,
) -> xr.Dataset:
    """Read optical constants from a file, whose format is recognised by its content.

    It reads delimited text, workbooks, the output of DFT codes such as yambo and abinit, and the
    files of refractiveindex.info, Woollam, SOPRA, Sentech, ARIA and OpenFilters. A file may have up
    to 64 MiB. An option may supply what the file lacks, and is refused if it contradicts the file.

    Parameters
    ----------
    path : path-like
        The file.
    unit : str, optional
        Unit of the axis, such as ``"nm"`` or ``"eV"``, where the file does not give it.
    columns : str or sequence of str, optional
        What follows the axis, where no header says: ``"nk"``, ``"n"``, ``"eps"`` (ε′ and ε″) or
        ``"eps_tan"`` (ε′ and tan δ). Or a name for every column, such as
        ``"skip,wavelength,k,n"``, where the header is missing or ambiguous.
    band : (float, float) or str, optional
        Wavelengths in µm, or a text such as ``"400-800nm"``. Ends are included.
    sheet : str, optional
        The sheet to read, where a workbook has several tables.
    convention : {"auto", "engineering", "physics"}, default="auto"
        Sign of ε″, or of the imaginary part of a complex cell: negative for loss, positive for
        loss, or whichever makes the data lossy.
    k_path : path-like, optional
        A second file with k or ε″, on any grid, where `path` has only n or ε′. The options apply
        to both. If neither has a header, `columns` must say which they hold, unless this one is
        named like ``k.txt`` or ``film_k.csv``.
    skip_rows : int, default=0
        Lines to pass over at the top.
    sweep : int, optional
        The sweep to read, counted from 1, if the axis repeats, as at several temperatures.
    thickness : str, optional
        For a file of a sheet's conductivity in siemens, the thickness of the layer that represents
        the sheet, such as ``"10nm"``. A complex conductivity is taken to be for e^{−iωt}, unless
        `convention` is given.

    Returns
    -------
    xarray.Dataset
        A spectrum as from `make_spectrum`. A missing value is NaN with ``weight`` 0. The
        ``attrs`` say what was read: ``format``, ``columns``, ``axis_unit`` and ``first_row``.
        ``unused`` names the columns and lines whose numbers are not in the spectrum.

    Raises
    ------
    polefit_sk.exceptions.SpectrumFileError
        If the file cannot be read. The message gives the cause and all the options that the file
        needs, or the line of a broken row.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "film.csv").write_text("Wavelength (nm);n;k\\n500;2,0;0,5\\n")
    ...     read_spectrum(Path(folder, "film.csv")).chi.values
    array([2.75-2.j])
    """
    data, diagnoses = read_file(
        path,
        unit=unit,
        columns=columns,
        band=band,
        sheet=sheet,
        convention=convention,
        k_path=k_path,
        skip_rows=skip_rows,
        sweep=sweep,
        thickness=thickness,
    )
    emit(diagnoses, DataWarning)
    return data


def read_file(path: FilePath, **options: Any) -> tuple[xr.Dataset, list[Diagnosis]]:
    """Do the work of `read_spectrum`, and return what it would warn of."""
    try:
        return _read(path, **options)
    except NeedsOption as first:
        further = _further_needs(path, options, first)
        raise SpectrumFileError(" Also, ".join([str(first), *further])) from None


def _further_needs(path: FilePath, options: dict[str, Any], need: NeedsOption) -> Iterator[str]:
    """Read on with trial values, so that one refusal can name every option that is missing."""
    while need.trial and all(options.get(name) is None for name in need.trial):
        options = options | need.trial
        try:
            _read(path, **options)
        except NeedsOption as error:
            need = error
            yield str(need).removeprefix(f"Cannot read {path}: ")
        except ValueError:  # which may be the fault of a trial value
            return
        else:
            return


def _read(
    path: FilePath,
    *,
    unit: str | None = None,
    columns: str | Sequence[str] | None = None,
    k_path: FilePath | None = None,
    **options: Any,
) -> tuple[xr.Dataset, list[Diagnosis]]:
    stated = None if unit is None else parse_unit(unit)
    part = options.get("axis") or options.get("magnetic")
    source = f"{Path(path).name} ({part})" if part else Path(path).name
    request = Request(source, stated, *parse_columns(columns), **options)
    check_choice("convention", request.convention, ("auto", *CONVENTIONS))
    check_integer("skip_rows", request.skip_rows, 0, MAX_FILE_BYTES)
    if request.sweep is not None:
        check_integer("sweep", request.sweep, 1, MAX_FILE_BYTES)
    contents = _parse(path, request) if k_path is None else _parse_both(path, k_path, request)
    with _naming(path):
        data = to_spectrum(contents, request)
    return data, request.diagnoses + diagnose_data(data, request.band)


@contextmanager
def _naming(path: FilePath) -> Iterator[None]:
    try:
        yield
    except SpectrumFileError as error:
        error.args = (f"Cannot read {path}: {error}",)
        raise error from None


def _parse_both(path: FilePath, k_path: FilePath, request: Request) -> Contents:
    if Path(path).resolve() == Path(k_path).resolve():
        raise ValueError("k_path= names the file of n again. Name the file of k.")
    roles = _roles_of_pair(path, k_path, request)
    partners = {"n": "k", "eps1": "eps2"}
    labels = request.labels
    if labels:  # in the second file, the column that was named n or ε′ holds k or ε″
        labels = tuple(
            each._replace(role=partners.get(str(each.role), each.role)) for each in labels
        )
    first = _parse(path, replace(request, values=None, unnamed=roles[:1], part="eps1"))
    of_loss = replace(
        request, values=None, labels=labels, unnamed=roles[1:], part="eps2", unused=[]
    )
    second = _parse(k_path, of_loss)
    request.unused.extend(f"{what} of {Path(k_path).name}" for what in of_loss.unused)
    if LOSS_ROLES & first.curves.keys():
        raise SpectrumFileError(f"{path} has its own loss. Leave k_path= (--k-path) out.")
    if second.curves.keys() - LOSS_ROLES - {"k_std"}:
        held = " and ".join(second.curves)
        raise SpectrumFileError(
            f"{k_path} holds {held}. k_path= (--k-path) needs a file of k or ε″ alone."
        )
    spans = [curve.span for curve in (*first.curves.values(), *second.curves.values())]
    if max(span[0] for span in spans) > min(span[1] for span in spans):
        raise SpectrumFileError(f"{path} and {k_path} share no band. Check their units.")
    columns = [
        *first.columns,
        *(f"{column} from {Path(k_path).name}" for column in second.columns[1:]),
    ]
    return replace(first, curves=first.curves | second.curves, columns=columns)


def _roles_of_pair(path: FilePath, k_path: FilePath, request: Request) -> tuple[str, ...]:
    """Return what two files hold, as an option, a heading or a name says; nothing if none does."""
    if request.values and len(request.values) == 2:
        return request.values
    if request.values == ("n",):
        return "n", "k"

    def curves(file: FilePath, part: str, unnamed: tuple[str, ...] | None = None) -> dict[str, Any]:
        trial = replace(request, part=part, unnamed=unnamed, diagnoses=[], unused=[])
        try:
            return _parse(file, trial).curves
        except SpectrumFileError:  # which is raised when the file is really read
            return {}

    named = {*curves(path, "eps1"), *curves(k_path, "eps2")}
    if named:
        return ("n", "k") if named & {"n", "k", "alpha"} else ("eps1", "eps2")
    if not re.search(r"(?:^|[^a-z])k$", Path(k_path).stem.lower()):
        return ()
    # A negative n shows that the name misleads.
    as_index = curves(path, "eps1", unnamed=("n",))
    is_negative = any(np.any(curve.values < 0) for curve in as_index.values())
    return () if is_negative else ("n", "k")


def _parse(path: FilePath, request: Request) -> Contents:
    with _naming(path):
        with Path(path).open("rb") as file:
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

        errors = []
        readings = decodings(content)
        del content  # `readings` frees it once it is decoded
        for lines in readings:
            _check_length(lines, request.most_rows)
            attempt = replace(request, unused=[])
            try:
                contents = _parse_text(lines, attempt)
            except SpectrumFileError as error:
                errors.append(error)
            else:
                request.unused.extend(attempt.unused)
                return contents
        raise errors[0]


def _parse_text(lines: list[str], request: Request) -> Contents:
    skipped = min(request.skip_rows, len(lines))
    _note_skipped(dict(enumerate(lines[:skipped], 1)), request)
    lines[:skipped] = [""] * skipped  # the other lines keep their numbers
    for vendor in _TEXT_FORMATS:
        if contents := vendor.read(lines, request):
            on_one_axis([], request)  # refuses a request for a crystal's axis
            return replace(contents, format=vendor.NAME)
    return read_table(split_lines(lines), request)


def _note_skipped(texts: dict[int, str], request: Request) -> None:
    if lines := [line for line, text in texts.items() if has_number(text)]:
        request.unused.append(f"the skipped {lines_text(lines)}")


def _check_length(lines: list[str], most: int | None) -> None:
    """Refuse an unbroken run of too many rows, before the work of reading them."""
    if most is None or len(lines) <= most:
        return
    runs = groupby(line.lstrip(' \t"+.')[:1].isdigit() for line in lines)
    longest = max(sum(run) for _, run in runs)
    if longest > most:
        raise SpectrumFileError(
            f"its {longest:,} rows are above the limit of {most:,}. Thin it, or choose a band=."
        )
