"""Telling titles, headers, data and footers apart."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from polefit_sk._io.tables.cells import Row, cell_at
from polefit_sk._io.tables.labels import (
    VALUE_ROLES,
    Label,
    bare_unit,
    is_header,
    read_label,
    read_labels,
)
from polefit_sk._io.tables.numbers import is_complex, is_number
from polefit_sk.exceptions import SpectrumFileError

# A header is looked for this far above its data.
_HEADER_REACH = 40
_SAMPLE = 1000  # rows that show the layout
# These words make a title of a line like "n and k vs. wavelength".
_PROSE = frozenset({"of", "and", "vs", "vs.", "versus", "from", "against"})
# Numbers of a fixed width, some of which have overflowed into asterisks.
_DAMAGED_NUMBERS = re.compile(r"(?=.*\.\d{5})[-\d\s.*]+")
_PARTS = {"REAL DIELECTRIC FUNCTION": "eps1", "IMAGINARY DIELECTRIC FUNCTION": "eps2"}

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
    # The line of the header, if that is a comment.
    comment: int | None = None
    header_line: int | None = None

    def heading(self, place: int) -> str:
        """Return the heading of a column, which may be empty."""
        return cell_at(self.headings, place)

    @property
    def may_be_prose(self) -> bool:
        """Whether the header is a comment with plain words that name no column."""
        unknown = (h for h, label in zip(self.headings, self.labels, strict=True) if not label.role)
        return self.comment is not None and any(re.fullmatch(r"[a-z]{2,}\W?", h) for h in unknown)

    @property
    def is_complete(self) -> bool:
        """Whether the header names an axis and a value."""
        return is_header(self.labels)

    def tidied(self) -> "Block":
        """Return the block without a line of counts, and with its header over its columns."""
        is_data = self.is_complete and _fills(self.rows[0], self.labels)
        rows = self.rows[1:] if not is_data and _has_counts(self.rows) else self.rows
        sample = [row.cells for row in rows[:_SAMPLE]]
        margin = min(next(at for at, cell in enumerate(cells) if cell) for cells in sample)
        first = next((at for at, label in enumerate(self.labels) if label.role), 0)
        # Rows that start with a tab have a cell more than their header.
        has_more_cells = max(map(len, sample)) > len(self.labels)
        is_indented = self.is_complete and first < margin and has_more_cells
        shift = margin - first if is_indented else 0
        headings = [""] * shift + self.headings if self.headings else []
        labels = [Label("skip")] * shift + self.labels
        return replace(self, headings=headings, labels=labels, rows=rows)


def _fills(row: Row, labels: list[Label]) -> bool:
    """Say whether a row has a cell for every heading, and a number for the axis and each value."""
    needed = (at for at, label in enumerate(labels) if label.role in ("axis", *VALUE_ROLES))
    cells = row.cells
    return len(cells) == len(labels) and all(is_number(cells[at]) for at in needed)


def _has_counts(rows: Sequence[Row]) -> bool:
    """Say whether the first row is shorter than the others, and starts with their number."""
    if len(rows) < 2:
        return False
    first, second = ([cell for cell in row.cells if cell] for row in rows[:2])
    if not (len(first) < len(second) and first[0].isdecimal() and len(first[0]) < 10):
        return False
    if 0 < abs(int(first[0]) - (len(rows) - 1)) <= 2:
        raise SpectrumFileError(
            f"line {rows[0].line} seems to count the rows, but says {first[0]} where "
            f"{len(rows) - 1} follow. Correct the count, or remove the line."
        )
    return int(first[0]) == len(rows) - 1


def find_blocks(rows: Sequence[Row]) -> list[Block]:
    """Group rows under their headers. Text between two rows of one block is an error."""
    blocks: list[Block] = []
    text: list[Row] = []
    for row in rows:
        block = blocks[-1] if blocks else None
        if not (_is_data(row, block) or (block is None and _starts_table(row, text))):
            text.append(row)
            continue
        if text and (headed := _header(text[-_HEADER_REACH:], row)):
            blocks.append(headed)
        elif block is None:
            blocks.append(_partial_header(text[-1:], row))
        elif text and (other := _other_quantity(text[-1])):
            blocks.append(other)
        elif stray := next((above for above in text if not above.is_comment), None):
            raise SpectrumFileError(
                f"line {stray.line}: {' '.join(stray.cells)[:40]!r} is not a row of numbers. "
                "Correct it, or start the line with #."
            )
        text = []
        blocks[-1].rows.append(row)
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
    if _DAMAGED_NUMBERS.fullmatch(row.text[:200]):
        return True
    if block is None:
        if is_number(cells[0]) and len(row.cells) in (2, 3):
            return True
    elif is_number(cells[0]) or _has_named_number(row, block.labels):
        return True
    numbers = sum(map(is_number, cells))
    return numbers >= 2 and 2 * numbers > len(cells) and cells[0][-1] not in ":="


def _starts_table(row: Row, text: Sequence[Row]) -> bool:
    """Say whether a row with much text in it is the first under a header."""
    if row.is_comment or sum(map(is_number, row.cells)) < 2:
        return False
    headed = _header(text[-2:], row)
    return headed is not None and _fills(row, headed.labels)


def _has_named_number(row: Row, labels: list[Label]) -> bool:
    cells = row.cells
    if len(cells) < len(labels) or any(cells[len(labels) :]):
        return False
    return any(label.role and is_number(cell) for cell, label in zip(cells, labels, strict=False))


def _header(text: Sequence[Row], first: Row) -> Block | None:
    """Start a block under the last row that names an axis and a value, if any does."""
    n_columns = sum(map(bool, first.cells))
    for index in reversed(range(len(text))):
        # Of several ways to split the row, try first those that give each column a heading.
        for headings in sorted(text[index].splittings(), key=lambda way: len(way) < n_columns):
            if _PROSE.intersection(map(str.lower, headings)):
                continue
            labels = read_labels(headings)
            roles = {label.role for label in labels}
            if {"psi", "delta"} <= roles and not roles & {"n", "eps1"}:
                raise SpectrumFileError(ELLIPSOMETRY)
            if is_header(labels):
                below = (row for row in text[index + 1 :] if not row.is_comment)
                broken = [row for row in below if _has_named_number(row, labels)]
                comment = text[index].line if text[index].is_comment else None
                labels = _with_part(_with_units(headings, labels, text, index), text[:index])
                return Block(headings, labels, broken, comment, text[index].line)
    return None


def _with_part(labels: list[Label], above: Sequence[Row]) -> list[Label]:
    """Take the components of a tensor for the part of ε that a title names, as VASP's does."""
    title = " ".join(above[-1].cells) if above else ""
    part = next((role for words, role in _PARTS.items() if words in title), "component")
    return [label._replace(role=part) if label.role == "component" else label for label in labels]


def _other_quantity(above: Row) -> Block | None:
    """Start a block under a header whose axis has a unit, and whose values are unknown."""
    for headings in above.splittings():
        labels = read_labels(headings)
        if len(labels) > 1 and labels[0].role == "axis" and labels[0].unit and labels[0].quantity:
            return Block(headings, labels, header_line=above.line)
    return None


def _partial_header(above: Sequence[Row], first: Row) -> Block:
    """Start a block under a row that names only some columns, since flags must agree with it."""
    width = max(at for at, cell in enumerate(first.cells, 1) if cell)
    for row in above:
        for headings in row.splittings():
            labels = read_labels(headings)
            fits = len(headings) >= width and not any(headings[width:])
            names_one = any(label.role in ("axis", *VALUE_ROLES) for label in labels)
            if fits and names_one and not _PROSE.intersection(map(str.lower, headings)):
                comment = row.line if row.is_comment else None
                block = Block(headings, labels, comment=comment, header_line=row.line)
                if labels[0].role == "axis" or not block.may_be_prose:
                    return block
    return Block()


def _with_units(
    headings: list[str], labels: list[Label], text: Sequence[Row], index: int
) -> list[Label]:
    """Complete headings by a row of units below, and an axis by a title ending "vs. nm"."""
    completed = list(labels)
    for row in text[index + 1 :]:
        cells = [cell.strip(" ()[]") for cell in row.cells]
        joined = [
            read_label(f"{heading} ({cell})")
            for heading, cell in zip(headings, cells, strict=False)
        ]
        # A comment is a row of units only if it gives one.
        is_remark = row.is_comment and not any(label.unit and not label.tag for label in joined)
        if is_remark or any(map(is_complex, cells)):
            continue
        for place, (cell, label) in enumerate(zip(cells, joined, strict=False)):
            own = completed[place]
            if own.role == "axis":
                if own.unit is None and label.unit:
                    completed[place] = label
            elif own.role and re.search(r"[\w%‰]", cell) and len(cells) >= len(headings):
                changes_unit = label.factor != own.factor or label.lacks_unit != own.lacks_unit
                states_something = label.role == own.role and (label.fault or changes_unit)
                if states_something or label.role == "sheet1":
                    completed[place] = label
    titles = (re.search(r"(?i)\bvs\.? (\S+?)[\s,;]*$", row.text[-80:]) for row in text[:index])
    unit = next(filter(None, (bare_unit(title[1]) for title in titles if title)), None)
    return [
        label._replace(unit=unit) if label.role == "axis" and label.unit is None else label
        for label in completed
    ]
