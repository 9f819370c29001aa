"""`read_spectrum`: recognise a file by its content, and hand it to its reader."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from polefit_sk._conventions.signs import CONVENTIONS
from polefit_sk._conventions.units import parse_unit
from polefit_sk._io.formats import refractiveindex, sentech, sopra, woollam
from polefit_sk._io.tables import spreadsheet
from polefit_sk._io.tables.cells import split_lines
from polefit_sk._io.tables.columns import Parsed, Request, parse_columns
from polefit_sk._io.tables.table import read_table
from polefit_sk._io.tables.text import decodings
from polefit_sk._model.file import is_model_file
from polefit_sk._spectrum.dataset import build_spectrum, diagnose_data, finish_reading
from polefit_sk._utils.checks import check_choice
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.typing import Band, FilePath
from polefit_sk.exceptions import DataWarning, SpectrumFileError

MAX_FILE_BYTES = 2**26

_TEXT_FORMATS = (refractiveindex, sopra, sentech, woollam)


def read_spectrum(
    path: FilePath,
    *,
    unit: str | None = None,
    columns: str | Sequence[str] | None = None,
    band: Band | None = None,
    sheet: str | None = None,
    convention: str = "auto",
) -> xr.Dataset:
    """Read optical constants from a file, whose format is recognised by its content.

    It reads delimited text, ``.xlsx``, and the files of refractiveindex.info, Woollam, SOPRA
    and Sentech, of up to 64 MiB.

    Parameters
    ----------
    path : path-like
        The file.
    unit : str, optional
        Unit of the axis, such as ``"nm"`` or ``"eV"``, where the file does not give it.
    columns : str or sequence of str, optional
        What follows the axis, where no header says: ``"nk"``, ``"n"``, ``"eps"`` (ε′ and ε″) or
        ``"eps_tan"`` (ε′ and tan δ). Or a name for every column, such as
        ``"skip,wavelength,k,n"``, which replaces the header.
    band : (float, float) or str, optional
        Wavelengths in µm, or a text such as ``"400-800nm"``. Ends are included.
    sheet : str, optional
        The sheet to read, where a workbook has several tables.
    convention : {"auto", "engineering", "physics"}, default="auto"
        Sign of ε″: negative for loss, positive for loss, or whichever makes the data lossy.

    Returns
    -------
    xarray.Dataset
        A spectrum as from `make_spectrum`. A missing value is NaN with ``weight`` 0.

    Raises
    ------
    polefit_sk.exceptions.SpectrumFileError
        With the cause and the mend, and the line number of a broken row.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "film.csv").write_text("Wavelength (nm);n;k\\n500;2,0;0,5\\n")
    ...     read_spectrum(Path(folder, "film.csv")).chi.values
    array([2.75-2.j])
    """
    data, diagnoses = read_file(path, unit, columns, band, sheet, convention)
    emit(diagnoses, DataWarning)
    return data


def read_file(
    path: FilePath,
    unit: str | None,
    columns: str | Sequence[str] | None,
    band: Band | None,
    sheet: str | None,
    convention: str,
) -> tuple[xr.Dataset, list[Diagnosis]]:
    """Do the work of `read_spectrum`, and return what it would warn of."""
    check_choice("convention", convention, ("auto", *CONVENTIONS))
    stated = None if unit is None else parse_unit(unit)
    request = Request(Path(path).name, stated, *parse_columns(columns), band, convention)
    try:
        parsed = _parse(Path(path), request, sheet)
    except SpectrumFileError as error:
        raise SpectrumFileError(f"Cannot read {path}: {error}") from None
    attrs = {"source": request.source, "citation": parsed.citation, "comments": parsed.comments}
    data = finish_reading(build_spectrum(parsed.omega, parsed.chi, attrs), band)
    return data, request.diagnoses + diagnose_data(data)


def _parse(path: Path, request: Request, sheet: str | None) -> Parsed:
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise SpectrumFileError(f"it is above the limit of {MAX_FILE_BYTES // 2**20} MiB. Thin it.")
    if is_model_file(path):
        raise SpectrumFileError("it is a saved model, not a table. Use PoleResidueModel.load.")
    if spreadsheet.is_workbook(content):
        return read_table(spreadsheet.read_rows(content, sheet), request)

    errors = []
    for lines in decodings(content):
        try:
            known = next(filter(None, (kind.read(lines, request) for kind in _TEXT_FORMATS)), None)
            return known or read_table(split_lines(lines), request)
        except SpectrumFileError as error:
            errors.append(error)
    raise errors[0]
