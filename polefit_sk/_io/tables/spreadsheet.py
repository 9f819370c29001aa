"""Excel workbooks, through the optional openpyxl."""

import io
import warnings
import zipfile
from typing import Any

from polefit_sk._io.tables.cells import COMMENT, Row
from polefit_sk._io.tables.numbers import is_number
from polefit_sk.exceptions import SpectrumFileError

_LARGEST_UNPACKED = 2**28  # bytes
_MOST_COLUMNS = 256
_MOST_ROWS = 2**20  # Excel's own limit
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_rows(content: bytes, sheet: str | None) -> list[Row]:
    """Return the rows of the named sheet, or of the only one that has a table."""
    sheets = _sheets(content)
    tables = [
        name for name, rows in sheets.items() if any(sum(map(is_number, r.cells)) > 1 for r in rows)
    ]
    if sheet in sheets or (sheet is None and len(tables) <= 1):
        return sheets[sheet] if sheet else sheets[tables[0]] if tables else []
    raise SpectrumFileError(
        f"it has the sheets {', '.join(map(repr, sheets))}. Name one with sheet= (--sheet)."
    )


def _sheets(content: bytes) -> dict[str, list[Row]]:
    try:
        import openpyxl
    except ImportError:
        raise SpectrumFileError(
            "a workbook needs the package openpyxl (the 'excel' extra). Install it, or save as CSV."
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_UNPACKED:
                raise ValueError(f"it unpacks to more than {_LARGEST_UNPACKED // 2**20} MiB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return {sheet.title: _rows(sheet) for sheet in book.worksheets}
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise SpectrumFileError(
            f"it is not a readable .xlsx workbook ({error}). Save it as .xlsx or CSV."
        ) from None


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs write wrong ones
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = ["" if value is None else str(value).strip() for value in values[:_MOST_COLUMNS]]
        if line > _MOST_ROWS:
            raise ValueError("it has too many rows")
        if any(cells):
            rows.append(Row(line, cells, is_comment=bool(COMMENT.match(cells[0]))))
    width = max((len(row.cells) for row in rows), default=0)
    return [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows]
