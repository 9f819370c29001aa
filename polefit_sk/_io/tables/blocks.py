"""Telling titles, headers, data and footers apart."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from polefit_sk._io.tables.cells import Row
from polefit_sk._io.tables.columns import is_header
from polefit_sk._io.tables.labels import Label, bare_unit, read_label
from polefit_sk._io.tables.numbers import is_number
from polefit_sk.exceptions import SpectrumFileError

# A header is looked for this far above its data.
_HEADER_REACH = 40
# These words make a title of a line like "n and k vs. wavelength".
_PROSE = frozenset({"of", "and", "vs", "vs.", "versus", "from", "against"})

ELLIPSOMETRY = (
    "it holds ellipsometric angles Ψ and Δ (Psi and Delta), not optical constants. "
    "Export n and k, or ε, from the analysis software."
)


@dataclass
class Block:
    """Rows of data, and the header above them if one was recognised."""

    headings: list[str] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


def find_blocks(rows: Sequence[Row]) -> list[Block]:
    """Group rows under their headers. Text between two rows of one block is an error."""
    blocks: list[Block] = []
    text: list[Row] = []
    for row in rows:
        block = blocks[-1] if blocks else None
        if not _is_data(row, block):
            text.append(row)
            continue
        if headed := _header(text[-_HEADER_REACH:]):
            blocks.append(block := headed)
        elif block is None:
            blocks.append(block := Block())
        elif stray := next((above for above in text if not above.is_comment), None):
            raise SpectrumFileError(
                f"line {stray.line}: {' '.join(stray.cells)[:40]!r} is not a row of numbers. "
                "Correct it, or start the line with #."
            )
        text = []
        block.rows.append(row)
    if not blocks:
        raise SpectrumFileError(
            "it has no rows of numbers. A table needs an axis and n, or ε, in columns."
        )
    return blocks


def _is_data(row: Row, block: Block | None) -> bool:
    """Say whether a row is meant as data, so that a broken one is reported and not skipped."""
    if row.is_comment:
        return False
    cells = [cell for cell in row.cells if cell]
    if block is None:
        if is_number(cells[0]) and len(row.cells) in (2, 3):
            return True
    elif is_number(cells[0]) or _has_named_number(row, block.labels):
        return True
    numbers = sum(map(is_number, cells))
    return numbers >= 2 and 2 * numbers > len(cells) and cells[0][-1] not in ":="


def _has_named_number(row: Row, labels: list[Label]) -> bool:
    if len(row.cells) < len(labels) or any(row.cells[len(labels) :]):
        return False
    return any(
        label.role and is_number(cell) for cell, label in zip(row.cells, labels, strict=False)
    )


def _header(text: Sequence[Row]) -> Block | None:
    """Start a block under the last row that names an axis and a value, if any does."""
    for index in reversed(range(len(text))):
        for headings in text[index].splittings():
            if _PROSE.intersection(map(str.lower, headings)):
                continue
            labels = [read_label(heading) for heading in headings]
            if is_header(labels):
                below = (row for row in text[index + 1 :] if not row.is_comment)
                broken = [row for row in below if _has_named_number(row, labels)]
                return Block(headings, _with_units(labels, text, index), broken)
            if {"psi", "delta"} <= {label.role for label in labels}:
                raise SpectrumFileError(ELLIPSOMETRY)
    return None


def _with_units(labels: list[Label], text: Sequence[Row], index: int) -> list[Label]:
    """Give an axis without a unit the one in a row below, or in a title ending "vs. nm"."""
    below = [row.cells for row in text[index + 1 :]]
    titles = [re.search(r"(?i)\bvs\.? (\S+?)[\s,;]*$", row.text[-80:]) for row in text[:index]]
    completed = list(labels)
    for place, label in enumerate(labels):
        if label.role == "axis" and label.unit is None:
            named = [cells[place] for cells in below if place < len(cells)]
            named += [title[1] for title in titles if title]
            completed[place] = Label("axis", next(filter(None, map(bare_unit, named)), None))
    return completed
