"""A table of cells, from text or a spreadsheet, to a spectrum."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from polefit_sk._conventions.units import MICROMETRE, Unit
from polefit_sk._io.curves import Tabulated, merge
from polefit_sk._io.tables.blocks import Block, find_blocks
from polefit_sk._io.tables.cells import Row
from polefit_sk._io.tables.columns import (
    COLUMNS_HINT,
    UNIT_HINT,
    Parsed,
    Request,
    choose_values,
    to_chi,
)
from polefit_sk._io.tables.labels import Label
from polefit_sk._io.tables.numbers import is_number, read_columns
from polefit_sk._utils.typing import Floats
from polefit_sk.exceptions import SpectrumFileError

# Two axis columns in different units agree to this, since each is rounded.
_AXES_AGREE = 0.02
# A column "wl" with a value above this is too likely to be in nm to be taken for µm.
_DOUBTFUL_WL = 100


class Columns(NamedTuple):
    """One block's axis in rad/s, and its value columns by role."""

    omega: Floats
    values: dict[str, Floats]


def read_table(rows: Sequence[Row], request: Request) -> Parsed:
    """Read one table, its header perhaps repeated, or a block of n and a block of k."""
    blocks = find_blocks(rows)
    if len(blocks) > 1 and not blocks[0].labels:
        raise SpectrumFileError(
            f"line {blocks[0].rows[0].line} has numbers above the header. "
            "Remove it, or start the line with #."
        )
    groups: dict[tuple[str, ...], list[Columns]] = {}
    for block in blocks:
        # Each of two blocks holds only a part of what the caller may have asked for.
        columns = read_block(block, request, request.values if len(blocks) == 1 else None)
        groups.setdefault(tuple(columns.values), []).append(columns)
    joined = {roles: _join(parts, blocks) for roles, parts in groups.items()}

    if set(joined) == {("n",), ("k",)}:
        n, k = (joined[role,] for role in "nk")
        curves = [Tabulated(MICROMETRE.from_omega(c.omega), *c.values.values()) for c in (n, k)]
        return Parsed(*merge(curves[0], curves[1], request.band, request.note))
    if len(joined) > 1 or ("k",) in joined:
        held = " and ".join("/".join(roles) for roles in joined)
        raise SpectrumFileError(f"it holds {held}. Keep one table, with n or with ε.")
    (columns,) = joined.values()
    return Parsed(columns.omega, to_chi(columns.values, request.convention))


def read_stated(rows: Sequence[Row], unit: Unit, roles: Sequence[str], request: Request) -> Parsed:
    """Read the rows of a format that states its unit and its columns in its own way."""
    if not rows:
        raise SpectrumFileError("it has no rows of numbers. Export it again.")
    labels = [Label("axis", unit), *map(Label, roles)]
    columns = read_block(Block(labels=labels, rows=list(rows)), request, request.values)
    return Parsed(columns.omega, to_chi(columns.values, request.convention))


def read_block(block: Block, request: Request, wanted: tuple[str, ...] | None) -> Columns:
    """Read the numbers of one block."""
    labels = _labels(block, request)
    positions = choose_values(labels, wanted)
    axes = [place for place, label in enumerate(labels) if label.role == "axis"]
    axes.sort(key=lambda place: labels[place].unit is None)
    _check_widths(block, labels, max(*axes, *positions.values()) + 1)
    if len(positions) == 1 and not (request.values or request.labels):
        _check_no_unread_loss(block, positions.values())

    lines = [row.line for row in block.rows]
    cells = [[row.cells[place] for row in block.rows] for place in (*axes, *positions.values())]
    numbers = np.array(read_columns(lines, cells))
    unit = request.settle_unit(labels[axes[0]].unit or _usual_unit(block, request, numbers[0]))
    omega = unit.to_omega(numbers[0])
    if (bad := np.flatnonzero(~(np.isfinite(omega) & (omega >= 0)))).size:
        raise SpectrumFileError(
            f"line {lines[bad[0]]}: {cells[0][bad[0]]!r} is no {unit.quantity}. "
            "Every row needs a positive one."
        )
    for place, other in zip(axes[1:], numbers[1:], strict=False):
        other_unit = labels[place].unit or (None if labels[axes[0]].unit else unit)
        tolerance = 0 if other_unit == unit else _AXES_AGREE
        if other_unit and not np.allclose(other_unit.to_omega(other), omega, rtol=tolerance):
            raise SpectrumFileError(f"its axis columns disagree. {COLUMNS_HINT}")
    return Columns(omega, dict(zip(positions, numbers[len(axes) :], strict=True)))


def _labels(block: Block, request: Request) -> list[Label]:
    """Return the caller's label for every column, or the header's, or those of a value set."""
    if request.labels:
        # An axis that the caller names without a unit keeps the one in its heading.
        stated = {at: label for at, label in enumerate(block.labels) if label.role == "axis"}
        return [
            stated.get(at, label) if label == Label("axis") else label
            for at, label in enumerate(request.labels)
        ]
    if block.labels:
        return block.labels
    if request.values is None:
        unit_hint = "" if request.unit else f" {UNIT_HINT}"
        raise SpectrumFileError(
            f"no header names its axis and its n and k, or ε, columns. {COLUMNS_HINT}{unit_hint}"
        )
    # Empty columns on the left are a spreadsheet's margin.
    margin = min(next(at for at, cell in enumerate(row.cells) if cell) for row in block.rows)
    return [*[Label("skip")] * margin, Label("axis"), *map(Label, request.values)]


def _check_widths(block: Block, labels: list[Label], needed: int) -> None:
    named = len(labels)
    while named > needed and block.headings[named - 1 : named] == [""]:
        named -= 1  # a separator that ends the header names no column
    if max(len(row.cells) for row in block.rows) < named:
        needed = named  # headings that no row fills may not stand above their columns
    for row in block.rows:
        if len(row.cells) < needed or any(row.cells[named:]):
            filled = sum(map(bool, row.cells))
            raise SpectrumFileError(
                f"line {row.line} has {filled} values where {named} columns are named. Correct "
                "the row, write nan for a missing value, or name every column with columns=."
            )


def _check_no_unread_loss(block: Block, used: Collection[int]) -> None:
    """Refuse to call data lossless while a column of numbers goes unread."""
    columns = zip(block.headings, block.labels, block.rows[0].cells, strict=False)
    for place, (heading, label, cell) in enumerate(columns):
        may_be_loss = label.role in (None, "k", "eps2", "tan_delta") and place not in used
        if may_be_loss and is_number(cell) and (heading or place > 0):  # not an unnamed index
            raise SpectrumFileError(
                f"its column {heading[:40]!r} may be the loss, but cannot be used. {COLUMNS_HINT}"
            )


def _usual_unit(block: Block, request: Request, axis: Floats) -> Unit | None:
    """Return µm under "wl", which is how refractiveindex.info heads its files."""
    headings = [heading.lower() for heading in block.headings if heading]
    if request.unit is not None or "wl" not in headings:
        return None
    if headings not in (["wl", "n"], ["wl", "k"]):
        if np.any(axis > _DOUBTFUL_WL):
            return None
        request.note(
            "unit", f"'wl' is read as µm, as at refractiveindex.info. If it is not: {UNIT_HINT}"
        )
    return MICROMETRE


def _join(parts: list[Columns], blocks: list[Block]) -> Columns:
    """Join the parts of a table whose header repeats."""
    spans = sorted((part.omega.min(), part.omega.max()) for part in parts)
    if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        raise SpectrumFileError(
            f"line {blocks[1].rows[0].line} starts a second table over the same band. "
            "Keep one spectrum in a file."
        )
    values = {role: np.concatenate([p.values[role] for p in parts]) for role in parts[0].values}
    return Columns(np.concatenate([part.omega for part in parts]), values)
