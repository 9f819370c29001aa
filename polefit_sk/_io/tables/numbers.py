"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from polefit_sk._utils.typing import Floats
from polefit_sk.exceptions import SpectrumFileError

_LONGEST = 64  # characters in a number
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?")
_MISSING = re.compile(
    r"|-+|[—–?.]|[-+]?(nan|inf|infinity)|#?n[/.]?a\.?|null|none|missing|#(num|value|div/0)!"
)
# Digits that may be grouped in threes, such as 1,216 or 1 216, before any decimal mark.
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\1[0-9]{3})*(?![0-9])")
_UNSIGNED = r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]+)?"
_COMPLEX = re.compile(
    rf"\(?\s*([-+]?{_UNSIGNED})\s*(\+\s*-|[-+])\s*"
    rf"(?:({_UNSIGNED})\s*\*?\s*(?:[ij]|im)|[ij]\s*\*?\s*({_UNSIGNED}))\s*\)?"
)
# Stands for a workbook's formula that has no value yet.
UNCALCULATED = "#uncalculated!"
_FAILED = re.compile(rf"#name\?|#(ref|null|spill|calc)!|{UNCALCULATED}")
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
    """Say whether a cell is meant as a number: with either decimal mark, complex, or failed."""
    if _PLAIN.fullmatch(cell):
        return len(cell) <= _LONGEST
    text = _tidy(cell)
    is_real = _value(text, ".") is not None or _value(text, ",") is not None
    return is_real or is_complex(text) or bool(_FAILED.fullmatch(text))


def is_complex(cell: str) -> bool:
    """Say whether a cell is like ``1.5+0.1j``, ``(1.5 - 0.1i)`` or ``1.5+i0.1``."""
    return len(cell) <= 2 * _LONGEST and bool(_COMPLEX.fullmatch(_tidy(cell)))


def read_numbers(line: int, cells: Sequence[str]) -> list[float]:
    """Read the real numbers of one line; a missing value is NaN."""
    texts = [_tidy(cell) for cell in cells]
    return _read_real([line] * len(cells), texts, decimal_mark([cells]))


def decimal_mark(columns: Sequence[Sequence[str]]) -> str:
    """Return the mark that more cells need; a cell like 1,216 could have either."""
    if not any("," in cell for column in columns for cell in column):
        return "."
    cells = [_complex_parts(_tidy(cell))[0] for column in columns for cell in column]
    fail_with_comma = sum(_value(text, ",") is None for text in cells)
    fail_with_point = sum(_value(text, ".") is None for text in cells)
    if fail_with_comma == fail_with_point:
        return "." if any("." in text for text in cells) else ","
    return "." if fail_with_comma > fail_with_point else ","


def read_column(lines: Sequence[int], cells: Sequence[str], decimal: str) -> Floats:
    """Read cells with one decimal mark. A missing value is NaN, and the result may be complex."""
    if decimal == "." and all(map(_PLAIN.fullmatch, cells)) and max(map(len, cells)) <= _LONGEST:
        values = np.array(cells, dtype=float)
        return np.where(np.isfinite(values), values, np.nan)
    real, imaginary = zip(*(_complex_parts(_tidy(cell)) for cell in cells), strict=True)
    values = np.array(_read_real(lines, real, decimal))
    if not any(imaginary):
        return values
    return values + 1j * np.array(_read_real(lines, [part or "0" for part in imaginary], decimal))


def _complex_parts(text: str) -> tuple[str, str]:
    match = _COMPLEX.fullmatch(text) if len(text) <= 2 * _LONGEST else None
    if match is None:
        return text, ""
    sign, size = match[2][-1], match[3] or match[4]
    return match[1], sign + size


def _read_real(lines: Sequence[int], texts: Sequence[str], decimal: str) -> list[float]:
    other = "," if decimal == "." else "."
    values = [_value(text, decimal) for text in texts]
    # 1,216 alone is a thousand only in a column that runs through the hundreds up to it.
    ungrouped = (abs(v) for text, v in zip(texts, values, strict=True) if v and other not in text)
    has_thousands = 100 <= max(ungrouped, default=0) < 1000
    for line, text, value in zip(lines, texts, values, strict=True):
        doubtful = text.count(other) == 1 and decimal not in text and not has_thousands
        if (value is None or doubtful) and not _MISSING.fullmatch(text):
            fault = "is not a number. Correct it, or leave the cell empty"
            if text == UNCALCULATED:
                raise SpectrumFileError(
                    f"line {line} has a formula that was never calculated. Open the workbook in a "
                    "spreadsheet program, recalculate it, and save it first."
                )
            if is_number(text) and not (_FAILED.fullmatch(text) or is_complex(text)):
                fault = (
                    f"has a {_MARKS[other]}, but the table has decimal {_MARKS[decimal]}s. "
                    "Use one decimal mark, and no thousands separator"
                )
            raise SpectrumFileError(f"line {line}: {text[:40]!r} {fault}.")
    return [value if value is not None and math.isfinite(value) else math.nan for value in values]
