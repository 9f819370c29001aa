"""Lines of delimited text to rows of cells."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from polefit_sk._io.tables.labels import split_headings
from polefit_sk._io.tables.numbers import is_number

_SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", _SPACES)
_SAMPLE = 200  # lines that decide the delimiter
_LONGEST_LINE = 100_000
# Not a spreadsheet's #N/A or #NUM!, which is a missing value.
_HASH = r"#(?!n/a|\w+(/0)?!|name\?)"
COMMENT = re.compile(rf"[\s\"]*(?:{_HASH}|%|!|//)+", re.IGNORECASE)
# Words that introduce the headings, as in "Columns: wavelength n k".
_LEAD = re.compile(r"(?i).{0,200}\b(?:columns?|format|fields|are|is)\s*[:=]\s*(?=[^:=]*$)")
_SPACED_COMPLEX = re.compile(
    r"(?<=[\d.])\s+([-+])\s*(?=[\d.]+(?:e[-+]?\d+)?\*?[ij]\b)", re.IGNORECASE
)
_RUN_TOGETHER = re.compile(r"\.\d{4}[-\d]+\.\d{4}")
_TRAILING_COMMENT = re.compile(rf"\s(?:{_HASH}|//).*", re.IGNORECASE)


class Row(NamedTuple):
    """One line that is not blank. Text is split on demand, since cells take far more memory."""

    line: int
    content: str | list[str]
    delimiter: str = ""
    is_comment: bool = False

    @property
    def cells(self) -> list[str]:
        if isinstance(self.content, str):
            return _split(self.content, self.delimiter)
        return self.content

    @property
    def text(self) -> str:
        return self.content if isinstance(self.content, str) else ""

    @property
    def is_spaced(self) -> bool:
        return self.delimiter == _SPACES

    def splittings(self) -> list[list[str]]:
        """Return the ways to read this row as headings."""
        others = [_split(self.text, mark) for mark in _DELIMITERS[:-1] if mark in self.text]
        ways = [[cell for cell in way if cell] for way in others]
        # A row is never split at every space, since "Wavelength (nm)" would be two headings.
        if not self.is_spaced:
            ways.insert(0, self.cells)
        ways.append(split_headings(self.text))
        if lead := _LEAD.match(self.text):
            ways[:0] = self._replace(content=self.text[lead.end() :]).splittings()
        return ways


def cell_at(cells: Sequence[str], place: int) -> str:
    """Return one cell of a row, which is empty if the row is too short."""
    return cells[place] if place < len(cells) else ""


def split_lines(lines: Sequence[str], first_line: int = 1) -> list[Row]:
    """Split with the delimiter that makes the most rows of numbers."""
    filled = [line for line in lines if line.strip()]
    sample = [line[:_LONGEST_LINE] for line in filled[:: 1 + len(filled) // _SAMPLE]]
    sample = [_TRAILING_COMMENT.sub("", line) for line in sample if not COMMENT.match(line)]
    delimiter = _choose_delimiter(sample)
    rows = []
    for number, line in enumerate(lines, first_line):
        comment = COMMENT.match(line)
        if comment is None and delimiter != ";":
            comment = re.match(r"\s*;+", line)
        text = line[comment.end() :] if comment else _TRAILING_COMMENT.sub("", line)
        if text[:1].isalnum() or any(_split(text, delimiter)):
            rows.append(Row(number, text, delimiter, comment is not None))
    return rows


def data_rows(lines: Sequence[str], first_line: int) -> list[Row]:
    """Split lines that hold no header, leaving comments out."""
    return [row for row in split_lines(lines, first_line) if not row.is_comment]


def _choose_delimiter(sample: list[str]) -> str:
    splits = {mark: [_split(line, mark) for line in sample] for mark in _DELIMITERS}
    counts = {mark: [sum(map(is_number, row)) for row in rows] for mark, rows in splits.items()}
    merits = {mark: sum(map(_merit, splits[mark], counts[mark])) for mark in _DELIMITERS}
    best = max(_DELIMITERS, key=merits.__getitem__)
    if best == "\t" and merits[_SPACES] == merits[best]:
        # Tabs that only line columns up give rows of different widths, but as many numbers.
        numeric = [(row, n) for row, n in zip(splits[best], counts[best], strict=True) if n >= 2]
        doubled = any("" in _trimmed(row)[1:] for row, _ in numeric)
        if doubled and len({count for _, count in numeric}) == 1:
            return _SPACES
    return best


def _merit(cells: list[str], n_numbers: int) -> int:
    """Score one row under a delimiter.

    A row that is all numbers counts twice. That settles a tie, as for "1,5 2,5" split at spaces or
    at commas.
    """
    if n_numbers < 2:
        return 0
    return 2 if n_numbers == sum(map(bool, cells)) else 1


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _unjoined(cell: str) -> list[str]:
    """Separate fixed-width numbers that have run together. They have equally many decimals."""
    decimals = len(cell.rpartition(".")[2])
    parts = re.findall(rf"-?\d+\.\d{{{decimals}}}", cell)
    return parts if "".join(parts) == cell else [cell]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        line = _SPACED_COMPLEX.sub(r"\1", line)
        if line.isascii():
            cells = line.split() or [""]
            if _RUN_TOGETHER.search(line):
                return [part for cell in cells for part in _unjoined(cell)]
            return cells
        # str.split would also split at a no-break space that groups thousands.
        return re.split(r"[ \t]+|(?<!\d)\s+|\s+(?!\d{3})", line.strip())
    cells = line.split(delimiter)
    if '"' in line and len(line) < _LONGEST_LINE:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]
