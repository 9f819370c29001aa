"""`read_spectrum`: recognise a file by its content, and hand it to its reader."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from polefit_sk._checks import check_choice
from polefit_sk._model_file import is_model_file
from polefit_sk._signs import CONVENTIONS
from polefit_sk._spectrum import build_spectrum, finish_reading
from polefit_sk._typing import Band, FilePath
from polefit_sk._units import parse_unit
from polefit_sk.exceptions import SpectrumFileError
from polefit_sk.io import _sentech, _sopra, _spreadsheet, _woollam, _yaml
from polefit_sk.io._cells import split_lines
from polefit_sk.io._columns import Parsed, Request, parse_columns
from polefit_sk.io._table import read_table
from polefit_sk.io._text import decodings

MAX_FILE_BYTES = 2**26

_TEXT_FORMATS = (_yaml, _sopra, _sentech, _woollam)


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
    check_choice("convention", convention, ("auto", *CONVENTIONS))
    stated = None if unit is None else parse_unit(unit)
    request = Request(Path(path).name, stated, *parse_columns(columns), band, convention)
    try:
        parsed = _parse(Path(path), request, sheet)
    except SpectrumFileError as error:
        raise SpectrumFileError(f"Cannot read {path}: {error}") from None
    attrs = {"source": request.source, "citation": parsed.citation, "comments": parsed.comments}
    return finish_reading(build_spectrum(parsed.omega, parsed.chi, attrs), band)


def _parse(path: Path, request: Request, sheet: str | None) -> Parsed:
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise SpectrumFileError(f"it is above the limit of {MAX_FILE_BYTES // 2**20} MiB. Thin it.")
    if is_model_file(path):
        raise SpectrumFileError("it is a saved model, not a table. Use PoleResidueModel.load.")
    if _spreadsheet.is_workbook(content):
        return read_table(_spreadsheet.read_rows(content, sheet), request)

    errors = []
    for lines in decodings(content):
        try:
            known = next(filter(None, (kind.read(lines, request) for kind in _TEXT_FORMATS)), None)
            return known or read_table(split_lines(lines), request)
        except SpectrumFileError as error:
            errors.append(error)
    raise errors[0]
