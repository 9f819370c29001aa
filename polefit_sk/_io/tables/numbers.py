"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence

from polefit_sk.exceptions import SpectrumFileError

_LONGEST = 64  # characters in a number
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?")
_MISSING = re.compile(
    r"|-+|[—–?.]|[-+]?(nan|inf|infinity)|#?n[/.]?a\.?|null|none|missing|#(num|value|div/0)!"
)
# Digits that may be grouped in threes, such as 1,216 or 1 216, before any decimal mark.
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\1[0-9]{3})*(?![0-9])")
_MARKS = {".": "point", ",": "comma"}


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub("[−–](?=.)", "-", unicodedata.normalize("NFKC", cell))
    cell = cell.strip().lower().removeprefix("=").strip("\"'")
    return cell.replace("d", "e") if cell[-1:].isdigit() else cell  # Fortran's 1.0D-3


def _value(text: str, decimal: str) -> float | None:
    """Read tidy text with this decimal mark; None if it is then no number."""
    if len(text) > _LONGEST:
        return None
    groups = _GROUPED.match(text)
    if groups and groups[1] != decimal:
        text = groups[0].replace(groups[1], "") + text[groups.end() :]
    if decimal == ",":
        text = "" if "." in text else text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def is_number(cell: str) -> bool:
    """Say whether a cell is a number with either decimal mark."""
    text = _tidy(cell)
    return _value(text, ".") is not None or _value(text, ",") is not None


def read_columns(lines: Sequence[int], columns: Sequence[Sequence[str]]) -> list[list[float]]:
    """Read cells with the one decimal mark that suits them all; a missing value is NaN."""
    texts = [[_tidy(cell) for cell in column] for column in columns]
    decimal = _decimal_mark(texts)
    return [_read_column(lines, column, decimal) for column in texts]


def _decimal_mark(columns: list[list[str]]) -> str:
    """Return the mark that more cells need; a cell like 1,216 could have either."""
    if not any("," in text for column in columns for text in column):
        return "."
    cells = [text for column in columns for text in column]
    lead = sum((_value(text, ",") is None) - (_value(text, ".") is None) for text in cells)
    return "." if lead > 0 or (lead == 0 and any("." in text for text in cells)) else ","


def _read_column(lines: Sequence[int], texts: list[str], decimal: str) -> list[float]:
    other = "," if decimal == "." else "."
    values = [_value(text, decimal) for text in texts]
    # 1,216 alone is a thousand only in a column that runs through the hundreds up to it.
    ungrouped = (abs(v) for text, v in zip(texts, values, strict=True) if v and other not in text)
    has_thousands = 100 <= max(ungrouped, default=0) < 1000
    for line, text, value in zip(lines, texts, values, strict=True):
        doubtful = text.count(other) == 1 and decimal not in text and not has_thousands
        if (value is None or doubtful) and not _MISSING.fullmatch(text):
            fault = "is not a number. Correct it, or leave the cell empty"
            if is_number(text):
                fault = (
                    f"has a {_MARKS[other]}, but the table has decimal {_MARKS[decimal]}s. "
                    "Use one decimal mark, and no thousands separator"
                )
            raise SpectrumFileError(f"line {line}: {text[:40]!r} {fault}.")
    return [value if value is not None and math.isfinite(value) else math.nan for value in values]
