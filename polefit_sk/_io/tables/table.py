"""A table of cells, from text or a spreadsheet, to curves."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from polefit_sk._conventions import signs
from polefit_sk._conventions.units import Unit
from polefit_sk._io.curves import Contents, Curve, Tabulated, to_chi
from polefit_sk._io.request import NeedsOption, Request
from polefit_sk._io.tables.axes import read_axes
from polefit_sk._io.tables.blocks import Block, find_blocks
from polefit_sk._io.tables.cells import Row
from polefit_sk._io.tables.columns import (
    assign_labels,
    axis_of,
    choose_values,
    spelled,
    usable_columns,
)
from polefit_sk._io.tables.labels import ERROR_BARS, LOSS_ROLES, VALUE_ROLES, VALUE_SETS, Label
from polefit_sk._io.tables.numbers import decimal_mark, read_column
from polefit_sk._io.tables.remarks import crystal_axis
from polefit_sk._io.tables.sweeps import check_sweep, one_sweep
from polefit_sk._io.tables.tensors import Magnetic, check_diagonal, of_one_quantity, on_one_axis
from polefit_sk._io.tables.unused import lines_text, unused_columns, unused_text
from polefit_sk._utils.typing import Complexes, Floats
from polefit_sk.exceptions import SpectrumFileError

# Rows are converted this many at a time, since text takes far more memory than numbers.
_ROWS_AT_ONCE = 50_000
# Redundant columns agree if their n and k differ by at most these fractions, plus the rounding.
_AGREE, _ROUNDING = (0.03, 0.15), 0.006
# This fraction of the rows may disagree all the same.
_STRAY_ROWS = 0.02


def read_table(rows: Sequence[Row], request: Request) -> Contents:
    """Read one table, its header perhaps repeated, or a block of n and a block of k."""
    found = find_blocks(rows)
    if len(found) > 1 and not found[0].is_complete:
        raise SpectrumFileError(
            f"line {found[0].rows[0].line} has numbers above the header. Remove it, start the "
            f"line with #, or pass skip_rows={found[0].rows[-1].line}."
        )
    blocks = _needed(found, request)
    request.unused.extend(unused_text(rows, found))
    if len(blocks) == 1:
        return _read_alone(blocks[0], request)

    # Where a header repeats, its blocks are the sweeps.
    repeats = len({tuple(block.labels) for block in blocks}) < len(blocks)
    in_block = replace(request, sweep=None) if repeats else request
    parts = [read_block(block, in_block, is_alone=False) for block in blocks]
    curves: dict[str, Curve] = {}
    for role in dict.fromkeys(role for part in parts for role in part.curves):
        holders = [at for at, part in enumerate(parts) if role in part.curves]
        pieces = [parts[at].curves[role] for at in holders]
        curves[role] = _join(pieces, [blocks[at] for at in holders], request)
    layouts = {frozenset(part.curves) for part in parts}
    if sum(map(len, layouts)) > len(curves):
        raise SpectrumFileError(
            "its blocks have different columns. Keep one table, with n or with ε."
        )
    columns = dict.fromkeys(column for part in parts for column in part.columns)
    return Contents(curves, parts[0].unit, list(columns))


def _needed(blocks: list[Block], request: Request) -> list[Block]:
    """Leave out the blocks of other quantities, once both parts of ε or of the index are found."""
    held = [{label.role for label in block.labels} & VALUE_ROLES for block in blocks]
    roles: set[str | None] = set()
    for own in held:
        roles |= own
        if any(len(pair) == 2 and roles >= {*pair} for pair in VALUE_SETS.values()):
            break
    needed = blocks[:1]
    for block, own in zip(blocks[1:], held[1:], strict=True):
        if own & roles:
            needed.append(block)
        elif roles & LOSS_ROLES or request.part:
            _note_block(block, request)
        else:
            raise SpectrumFileError(
                f"its block {block.heading(1)[:40]!r} on line {block.header_line} may be the loss, "
                "but is not understood. Correct its heading, or remove it."
            )
    return needed


def _note_block(block: Block, request: Request) -> None:
    lines = lines_text(row.line for row in block.rows)
    request.unused.append(f"the block {block.heading(1)[:40]!r} on {lines}")


def _read_alone(block: Block, request: Request) -> Contents:
    try:
        return read_block(block, request)
    except SpectrumFileError:
        if not (block.may_be_prose and (request.values or request.labels)):
            raise
    # The comment was no header, since the caller's columns do not fit it.
    request.unused.append(f"the text on line {block.comment}")
    return read_block(Block(rows=block.rows), request)


def read_stated(
    rows: Sequence[Row], unit: Unit, roles: Sequence[str], request: Request
) -> Contents:
    """Read the rows of a format that states its unit and its columns in its own way."""
    if not rows:
        raise SpectrumFileError("it has no rows of numbers. Export it again.")
    block = Block(labels=[Label("axis", unit), *map(Label, roles)], rows=list(rows))
    return read_block(block, request)


def read_block(block: Block, request: Request, is_alone: bool = True) -> Contents:
    """Read the numbers of one block, which may be one of several."""
    first_line = block.rows[0].line
    block = block.tidied()
    if block.rows[0].line != first_line:
        request.unused.append(f"the count of rows on line {first_line}")

    # Decide what each column holds, and which to read.
    labels = assign_labels(block, [row.cells for row in block.rows[:_ROWS_AT_ONCE]], request)
    of_siblings = _read_by_siblings(labels, request)
    labels, off_diagonal = on_one_axis(of_one_quantity(labels, request), request)
    positions = choose_values(block, labels, request, is_alone)
    main = next(iter(positions.values()))
    is_chosen = bool(request.values or request.labels)
    spare = {} if is_chosen else _spare_columns(labels, positions)
    axes = [at for at, label in enumerate(labels) if label.role == "axis"]
    of_mu = [at for at, each in enumerate(labels) if each.role in ("mu1", "mu2") and not each.tag]

    # Read those columns, and check them against the others.
    needed = [*axes, *positions.values(), *off_diagonal]
    numbers = _read_numbers(block, labels, needed, [*spare.values(), *of_mu])
    unit, axis, omega = read_axes(block, labels, numbers, positions, request)
    check_diagonal(numbers[main], [numbers[at] for at in off_diagonal])
    if not request.magnetic:
        _check_not_magnetic({at: numbers[at] for at in of_mu if at in numbers}, labels, positions)
    own_axes = {axis_of(labels, at) for at in omega if omega[at] is not omega[main]}
    if spare and not own_axes:
        read = {role: numbers[at].real for role, at in (spare | positions).items() if at in numbers}
        _check_agreement(omega[main], read, labels, positions, spare)

    # Name what is left out. A second axis that agrees with the first was only checked.
    is_part = len(positions) == 1 and (request.part is not None or not is_alone)
    in_sweep = one_sweep(block, omega[main], numbers[main], request, is_part)
    if not in_sweep.all():
        lines = lines_text(row.line for row in compress(block.rows, ~in_sweep))
        request.unused.append(f"the other sweeps, on {lines}")
    used = {axis, *positions.values(), *of_siblings}
    if own_axes:
        used |= {axis_of(labels, main), *own_axes}
    request.unused.extend(unused_columns(block, used))

    curves: dict[str, Curve] = {}
    columns = [f"{_named(block, axis)} as {unit.quantity} in {unit.name}"]
    for role, at in positions.items():
        has_row = ~np.isnan(omega[at]) & in_sweep
        for name, values in _parts(role, numbers[at][has_row], positions, request).items():
            curves[name] = Tabulated.at_omega(omega[at][has_row], values)
        if np.isnan(numbers[at]).all() and role not in ERROR_BARS:
            raise SpectrumFileError(
                f"its column of {role} is empty. If it holds formulas, open and save the file."
            )
        columns.append(f"{_named(block, at)} as {_formula(role, labels[at], numbers[at])}")
    if request.magnetic == "mu":
        columns = [column.replace(" as eps", " as mu") for column in columns]
    return Contents(curves, unit, columns)


def _named(block: Block, place: int) -> str:
    heading = block.heading(place)
    return repr(heading) if heading else f"column {place + 1}"


def _check_not_magnetic(
    of_mu: dict[int, Floats], labels: list[Label], positions: dict[str, int]
) -> None:
    """Refuse to read ε alone beside columns of a permeability other than that of vacuum."""
    for at, values in of_mu.items():
        in_vacuum = 1.0 if labels[at].role == "mu1" else 0.0
        if np.any(abs(values - in_vacuum) > 1e-6):
            raise Magnetic(
                "it has a permeability μ that is not 1. Read both with read_magnetic. To fit ε "
                f"alone, skip μ by name: columns={spelled(labels, positions)!r}."
            )


def _read_by_siblings(labels: list[Label], request: Request) -> set[int]:
    """Return the columns of a crystal's other axes, or of ε beside μ, which are read in turn."""
    if request.magnetic == "epsilon":
        return {at for at, label in enumerate(labels) if label.role in ("mu1", "mu2")}
    values = [at for at, label in enumerate(labels) if label.role in (*VALUE_ROLES, "component")]
    if request.magnetic == "mu":
        return set(values)
    return {at for at in values if request.axis and len(crystal_axis(labels[at].tag)) == 1}


def _formula(role: str, label: Label, numbers: Floats | Complexes) -> str:
    """Say what a column was taken for."""
    name = {"sheet1": "a sheet's Re σ", "sheet2": "a sheet's Im σ"}.get(role, role)
    if np.iscomplexobj(numbers):
        name = {"n": "n and k", "eps1": "complex ε", "sheet1": "a sheet's complex σ"}[role]
    unit = {"alpha": " 1/m", "sigma": " S/m", "sheet1": " S", "sheet2": " S"}.get(role, "")
    if label.offset:
        name += " − 1"
    return name if label.factor == 1 and not unit else f"{name} in units of {label.factor:g}{unit}"


def _read_numbers(
    block: Block, labels: list[Label], needed: list[int], spare: list[int]
) -> dict[int, Floats]:
    """Return columns as values, leaving out spare ones that are not all numbers."""
    pieces: dict[int, list[Floats]] = {at: [] for at in (*needed, *spare)}
    decimal = None
    for start in range(0, len(block.rows), _ROWS_AT_ONCE):
        rows = block.rows[start : start + _ROWS_AT_ONCE]
        lines = [row.line for row in rows]
        cells = _checked_cells(block, rows, labels, max(needed) + 1)
        columns = {at: [row[at] if at < len(row) else "" for row in cells] for at in pieces}
        decimal = decimal or decimal_mark([columns[at] for at in needed])
        for at, column in columns.items():
            try:
                pieces[at].append(read_column(lines, column, decimal))
            except SpectrumFileError:
                if at in needed:
                    raise
                del pieces[at]
    return {
        at: np.concatenate(part) * labels[at].factor + labels[at].offset
        for at, part in pieces.items()
    }


def _checked_cells(
    block: Block, rows: list[Row], labels: list[Label], needed: int
) -> list[list[str]]:
    """Return the cells of rows that have at least `needed` columns, and none without a label."""
    cells = [row.cells for row in rows]
    named = len(labels)
    while named > needed and block.headings[named - 1 : named] == [""]:
        named -= 1  # a separator that ends the header names no column
    axes = [at for at, label in enumerate(labels) if label.role == "axis"]
    if max(map(len, cells)) < named:
        if block.comment:
            raise SpectrumFileError(
                f"the comment on line {block.comment} names {named} columns, which does not match "
                f"the {max(map(len, cells))} below it. If it is left over, pass "
                f"skip_rows={block.comment}."
            )
        needed = named  # headings that no row fills may not stand above their columns
    # Of two grids side by side, the second may end early.
    whole = {axes[-1]} if axes[-1] > axes[0] + 1 and not rows[0].is_spaced else set()
    for row, found in zip(rows, cells, strict=True):
        if (len(found) < needed and len(found) not in whole) or any(found[named:]):
            is_even = len({len(each) for each in cells}) == 1
            message = (
                f"line {row.line} has {sum(map(bool, found))} values where {named} columns are "
                "named. Correct the row, or write nan for a missing value."
            )
            if is_even:
                message += " If the names are wrong, name every column with columns=."
            raise SpectrumFileError(message)
    return cells


def _parts(
    role: str, values: Floats, positions: dict[str, int], request: Request
) -> dict[str, Floats]:
    """Split a column of complex cells into its two roles."""
    if not np.iscomplexobj(values):
        return {role: values}
    partner = {"n": "k", "eps1": "eps2", "sheet1": "sheet2"}.get(role)
    if partner is None or any(other != role and other not in ERROR_BARS for other in positions):
        raise SpectrumFileError(
            f"its column of {role} has complex cells, so it cannot be one of two parts. Keep one "
            "column of complex n or ε, or two real ones."
        )
    if role == "n":
        chi = np.square(values, dtype=complex) - 1
        if signs.resolve_convention(chi, request.convention) == "engineering":  # n − ik
            values = values.conj()
    return {role: values.real, partner: values.imag}


def _spare_columns(labels: list[Label], positions: dict[str, int]) -> dict[str, int]:
    """Return the columns that give the same sample in another form, such as ε beside n and k."""
    tags = {labels[at].tag for at in positions.values()}
    return {
        role: places[0]
        for role, places in usable_columns(labels).items()
        if role not in positions and len(places) == 1 and labels[places[0]].tag in tags
    }


def _check_agreement(
    omega: Floats,
    values: dict[str, Floats],
    labels: list[Label],
    positions: dict[str, int],
    spare: dict[str, int],
) -> None:
    """Refuse a table whose redundant pairs of columns give different n and k."""

    def index(roles: Sequence[str]) -> Floats:
        n, k = signs.nk_from_chi(to_chi(omega, {role: values[role] for role in roles}, "auto"))
        return np.array([n, np.abs(k)])

    pairs = [
        roles
        for roles in VALUE_SETS.values()
        if len(roles) == 2 and values.keys() >= {*roles} and "sheet1" not in roles
    ]
    for other in pairs[1:]:
        first, second = index(pairs[0]), index(other)
        allowed = np.array(_AGREE)[:, None] * np.maximum(first, second) + _ROUNDING
        if np.any(np.abs(first - second) > allowed, axis=0).mean() > _STRAY_ROWS:
            places = spare | positions
            one, another = (
                spelled(labels, {role: places[role] for role in roles})
                for roles in (pairs[0], other)
            )
            raise NeedsOption(
                f"its {' and '.join(pairs[0])} disagree with its {' and '.join(other)}. Check the "
                f"headings, or choose the right pair: columns={one!r} or columns={another!r}.",
                {"columns": one},
            )


def _join(parts: list[Curve], blocks: list[Block], request: Request) -> Curve:
    """Join the parts of a table whose header repeats, or take one if they cover the same band."""
    if len(parts) == 1:
        return parts[0]
    spans = sorted(part.span for part in parts)
    if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        if request.sweep is None:
            raise NeedsOption(
                f"line {blocks[1].rows[0].line} starts a second table over the same band. Take "
                f"one of the {len(parts)}, as with sweep=1 for the first.",
                {"sweep": 1},
            )
        check_sweep(request.sweep, len(parts))
        for number, block in enumerate(blocks, 1):
            if number != request.sweep:
                _note_block(block, request)
        return parts[request.sweep - 1]
    columns = (vars(part).values() for part in parts)
    return Tabulated(*map(np.concatenate, zip(*columns, strict=True)))
