"""SOPRA's two layouts: ``DATA1*index*nm*n*k*`` rows, and a stream of n and k on an even axis."""

import re
from itertools import islice, takewhile

import numpy as np

from polefit_sk._conventions.units import parse_unit
from polefit_sk._io.curves import Contents
from polefit_sk._io.request import Request
from polefit_sk._io.tables.cells import COMMENT, Row
from polefit_sk._io.tables.labels import VALUE_SETS
from polefit_sk._io.tables.numbers import decimal_mark, is_number, read_column, read_numbers
from polefit_sk._io.tables.table import read_stated
from polefit_sk.exceptions import SpectrumFileError

_UNIT_CODES = {"1": "eV", "2": "um", "3": "1/cm", "4": "nm"}
_LONGEST_LINE = 1_000_000
_RECORD = re.compile(r"\s*(DATA1|POINTS)\*", re.IGNORECASE)
NAME = "SOPRA"


def read(lines: list[str], request: Request) -> Contents | None:
    """Return the spectrum, or None for a file of another format."""
    return _read_records(lines, request) or _read_stream(lines, request)


def _read_records(lines: list[str], request: Request) -> Contents | None:
    if not any(map(_RECORD.match, lines[:100])):
        return None
    rows, promised = [], None
    for number, line in enumerate(lines, 1):
        name, *cells = (cell.strip() for cell in line.strip(" \t,;").split("*"))
        if name.upper() == "DATA1":
            rows.append(Row(number, cells[1:]))
        elif name.upper() == "POINTS" and cells and is_number(cells[0]):
            promised = read_numbers(number, cells[:1])[0]
    _check_count(len(rows), len(rows) if promised is None else promised)
    return read_stated(rows, parse_unit("nm"), VALUE_SETS["nk"], request)


def _read_stream(lines: list[str], request: Request) -> Contents | None:
    """Read a unit code, a start, an end and a number of intervals, and then n and k in turn."""
    filled = (
        (number, cells)
        for number, line in enumerate(lines, 1)
        if not COMMENT.match(line) and (cells := _cells(line))
    )
    numeric = takewhile(lambda row: all(map(is_number, row[1])), filled)  # remarks may follow
    top = list(islice(numeric, 5))
    head = [cell for _, cells in top for cell in cells][:4]
    if len(head) < 4 or head[0] not in _UNIT_CODES or not re.fullmatch("[0-9]{1,7}", head[3]):
        return None
    promised = int(head[3]) + 1
    widths = [len(cells) for _, cells in top]
    rest = islice(numeric, 2 * promised + 2)
    stream = [(number, cell) for number, cells in (*top, *rest) for cell in cells]
    # A table without a header can start with the same four numbers, but its lines are all alike.
    is_table = len(set(widths[1:])) == 1 and widths[1] > 1 and widths[:2] != [4, 2]
    if is_table and (len(stream) != 4 + 2 * promised or request.unit or request.values):
        return None
    _check_count((len(stream) - 4) / 2, promised)
    start, end = read_numbers(top[0][0], head[1:3])
    axis = np.linspace(start, end, promised)
    numbers, texts = zip(*stream[4:], strict=True)
    values = read_column(numbers, texts, decimal_mark([texts]))
    table = np.column_stack([axis, values[::2], values[1::2]]).tolist()
    rows = [Row(line, list(map(repr, row))) for line, row in zip(numbers[::2], table, strict=True)]
    return read_stated(rows, parse_unit(_UNIT_CODES[head[0]]), VALUE_SETS["nk"], request)


def _cells(line: str) -> list[str]:
    """Split a line by itself, since the lines of one file differ."""
    words = re.split(r"[\s;\"]+", line[:_LONGEST_LINE])
    parts = ([word] if is_number(word) else word.split(",") for word in words)
    return [cell for part in parts for cell in part if cell]


def _check_count(count: float, promised: float) -> None:
    if count != promised:
        raise SpectrumFileError(
            f"this SOPRA file promises {promised:g} rows and has {count:g}. Copy it again."
        )
