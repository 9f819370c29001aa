"""Workbooks: ``.xlsx`` through the optional openpyxl, ``.xls`` and ``.ods`` through calamine."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from polefit_sk._io.tables.cells import COMMENT, Row
from polefit_sk._io.tables.numbers import UNCALCULATED, is_number
from polefit_sk.exceptions import SpectrumFileError

_LARGEST_UNPACKED = 2**28  # bytes
_MOST_COLUMNS = 256
_MOST_ROWS = 2**20  # Excel's own limit
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_rows(content: bytes, sheet: str | None) -> tuple[str, list[Row]]:
    """Return the name and rows of the named sheet, or of the only one that has a table."""
    sheets = _sheets(content)
    tables = [
        name for name, rows in sheets.items() if any(sum(map(is_number, r.cells)) > 1 for r in rows)
    ]
    if sheet in sheets or (sheet is None and len(tables) <= 1):
        name = sheet or next(iter(tables), "")
        return name, sheets.get(name, [])
    raise SpectrumFileError(
        f"it has the sheets {', '.join(map(repr, sheets))}. Name one with sheet= (--sheet)."
    )


def _sheets(content: bytes) -> dict[str, list[Row]]:
    try:
        if content.startswith(_OLD_EXCEL):
            return _with_calamine(content)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_UNPACKED:
                raise ValueError(f"it unpacks to more than {_LARGEST_UNPACKED // 2**20} MiB")
            if "xl/workbook.xml" not in archive.namelist():
                return _with_calamine(content)
            # Libraries that write formulas without calculating them ask for this.
            is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        return _with_openpyxl(content, bool(is_stale))
    except ImportError as error:
        raise SpectrumFileError(
            f"this workbook needs the package {error.name} (the 'excel' extra). Install it, or "
            "save as CSV."
        ) from None
    except Exception as error:  # neither library has one error for a damaged file
        raise SpectrumFileError(
            f"it is not a readable workbook ({error}). Save it as .xlsx or CSV."
        ) from None


def _with_calamine(content: bytes) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = map(book.get_sheet_by_name, book.sheet_names)
    return {sheet.name: _rows(sheet.to_python(skip_empty_area=False)) for sheet in sheets}


def _with_openpyxl(content: bytes, is_stale: bool) -> dict[str, list[Row]]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
        pairs = zip(values.worksheets, formulas.worksheets, strict=True)
        return {sheet.title: _rows(_values(sheet, other, is_stale)) for sheet, other in pairs}


def _values(sheet: Any, with_formulas: Any, is_stale: bool) -> Iterator[list[Any]]:
    def value(cell: Any, source: Any) -> Any:
        # openpyxl leaves a formula no value, and XlsxWriter a zero.
        is_blank = cell.value is None and cell.data_type == "n"
        is_unknown = is_blank or (is_stale and not cell.value)
        return UNCALCULATED if source.data_type == "f" and is_unknown else cell.value

    for each in (sheet, with_formulas):
        each.reset_dimensions()  # some programs write wrong ones
    for cells, sources in zip(sheet.iter_rows(), with_formulas.iter_rows(), strict=True):
        yield list(map(value, cells[:_MOST_COLUMNS], sources))


def _rows(table: Iterable[Sequence[Any]]) -> list[Row]:
    rows = []
    for line, values in enumerate(table, 1):
        cells = [_text(value) for value in values[:_MOST_COLUMNS]]
        if line > _MOST_ROWS:
            raise ValueError("it has too many rows")
        if any(cells):
            rows.append(Row(line, cells, is_comment=bool(COMMENT.match(cells[0]))))
    width = max((len(row.cells) for row in rows), default=0)
    return [row._replace(content=row.cells + [""] * (width - len(row.cells))) for row in rows]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value).strip()
