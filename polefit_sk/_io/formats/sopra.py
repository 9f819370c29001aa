"""SOPRA's two layouts: ``DATA1*index*nm*n*k*`` rows, and n, k pairs on an even axis."""

import re
from itertools import islice

import numpy as np

from polefit_sk._conventions.units import parse_unit
from polefit_sk._io.tables.cells import Row, data_rows, split_lines
from polefit_sk._io.tables.columns import VALUE_SETS, Parsed, Request
from polefit_sk._io.tables.numbers import is_number, read_columns
from polefit_sk._io.tables.table import read_stated
from polefit_sk.exceptions import SpectrumFileError

_UNIT_CODES = {"1": "eV", "2": "um", "3": "1/cm", "4": "nm"}
_RECORD = re.compile(r"\s*(DATA1|POINTS)\*", re.IGNORECASE)


def read(lines: list[str], request: Request) -> Parsed | None:
    """Return the spectrum, or None for a file of another format."""
    return _read_records(lines, request) or _read_even_axis(lines, request)


def _read_records(lines: list[str], request: Request) -> Parsed | None:
    if not any(map(_RECORD.match, lines[:100])):
        return None
    rows, promised = [], None
    for number, line in enumerate(lines, 1):
        name, *cells = (cell.strip() for cell in line.strip(" \t,;").split("*"))
        if name.upper() == "DATA1":
            rows.append(Row(number, cells[1:]))
        elif name.upper() == "POINTS" and cells and is_number(cells[0]):
            promised = read_columns([number], [cells[:1]])[0][0]
    _check_count(rows, len(rows) if promised is None else promised)
    return read_stated(rows, parse_unit("nm"), VALUE_SETS["nk"], request)


def _read_even_axis(lines: list[str], request: Request) -> Parsed | None:
    filled = (at for at, line in enumerate(lines) if line.strip() and line.lstrip()[0] != "#")
    top = [row for at in islice(filled, 2) for row in split_lines([lines[at]], at + 1)]
    numbers = [[cell for cell in row.cells if cell] for row in top]
    if [len(cells) for cells in numbers] != [4, 2] or numbers[0][0] not in _UNIT_CODES:
        return None
    if not all(map(is_number, numbers[0])):
        return None
    line = top[0].line
    start, end, intervals = read_columns([line] * 3, [numbers[0][1:]])[0]
    rows = data_rows(lines[line:], line + 1)
    while rows and not any(map(is_number, rows[-1].cells)):
        rows.pop()  # remarks follow the pairs
    _check_count(rows, intervals + 1)
    pairs = read_columns(
        [row.line for row in rows], [[_cell(row, at) for row in rows] for at in (0, 1)]
    )
    table = zip(rows, np.linspace(start, end, len(rows)).tolist(), *pairs, strict=True)
    rows = [Row(row.line, [*map(repr, values), *row.cells[2:]]) for row, *values in table]
    return read_stated(rows, parse_unit(_UNIT_CODES[numbers[0][0]]), VALUE_SETS["nk"], request)


def _cell(row: Row, place: int) -> str:
    if place >= len(row.cells):
        raise SpectrumFileError(f"line {row.line} needs both n and k. Correct the row.")
    return row.cells[place]


def _check_count(rows: list[Row], promised: float) -> None:
    if len(rows) != promised:
        raise SpectrumFileError(
            f"this SOPRA file promises {promised:g} rows and has {len(rows)}. Copy it again."
        )
