"""A table of cells, from text or a spreadsheet, to curves."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from polefit_sk._conventions import signs
from polefit_sk._conventions.loss import to_chi
from polefit_sk._conventions.units import Unit
from polefit_sk._io.curves import Contents, Curve, Member, Tabulated, joined
from polefit_sk._io.request import NeedsOption, Request
from polefit_sk._io.tables.axes import read_axes
from polefit_sk._io.tables.blocks import Block, find_blocks
from polefit_sk._io.tables.cells import Row, data_rows
from polefit_sk._io.tables.columns import (
    Positions,
    assign_labels,
    axis_of,
    check_no_unread_part,
    choose_values,
    spelled,
    usable_columns,
)
from polefit_sk._io.tables.labels import (
    FILM_ROLES,
    LOSS_ROLES,
    VALUE_ROLES,
    VALUE_SETS,
    Label,
    read_labels,
)
from polefit_sk._io.tables.numbers import decimal_mark, is_number, read_column
from polefit_sk._io.tables.remarks import are_of_two_things
from polefit_sk._io.tables.sweeps import check_sweep, one_sweep
from polefit_sk._io.tables.unused import lines_text, unused_columns, unused_text
from polefit_sk._utils.typing import Complexes, Floats
from polefit_sk.exceptions import SpectrumFileError

# Rows are converted this many at a time, since text takes far more memory than numbers.
_ROWS_AT_ONCE = 50_000
# Redundant columns agree if their n and k differ by at most these fractions, plus the rounding.
_AGREE = (0.03, 0.15)
_ROUNDING = 0.006
# This fraction of the rows may disagree all the same.
_STRAY_ROWS = 0.02
# An off-diagonal element below this fraction of the diagonal is numerical noise.
_NEGLIGIBLE = 1e-3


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
    has_condition = any(label.role == "condition" for label in blocks[0].labels)
    if has_condition and all(block.labels == blocks[0].labels for block in blocks):
        blocks = [replace(blocks[0], rows=[row for block in blocks for row in block.rows])]
    if len(blocks) == 1:
        return _read_alone(blocks[0], request)

    # Where a header repeats, its blocks are the sweeps.
    repeats = len({tuple(block.labels) for block in blocks}) < len(blocks)
    in_block = replace(request, sweep=None) if repeats else request
    parts = [read_block(block, in_block, is_alone=False) for block in blocks]

    def join(holders: dict[int, Member]) -> dict[str, Curve]:
        layouts = {frozenset(member.curves) for member in holders.values()}
        if sum(map(len, layouts)) > len(frozenset().union(*layouts)):
            raise SpectrumFileError(
                "its blocks have different columns. Keep one table, with n or with ε."
            )
        pieces: dict[str, list[tuple[Curve, Block]]] = {}
        for at, member in holders.items():
            for role, curve in member.curves.items():
                pieces.setdefault(role, []).append((curve, blocks[at]))
        return {role: _join(each, request) for role, each in pieces.items()}

    return joined(parts, join)


def _needed(blocks: list[Block], request: Request) -> list[Block]:
    """Leave out the blocks of other quantities, once both parts of ε or of the index are found."""
    wanted = {*FILM_ROLES} if request.is_film else VALUE_ROLES - {*FILM_ROLES}
    held = [{label.name for label in block.labels} & wanted for block in blocks]
    roles: set[str] = set()
    for own in held:
        roles |= own
        if any(len(pair) == 2 and roles >= {*pair} for pair in VALUE_SETS.values()):
            break
    needed = blocks[:1]
    for block, own in zip(blocks[1:], held[1:], strict=True):
        if own & roles or usable_columns(block.labels, "mu"):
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
    rows: Sequence[Row], unit: Unit, roles: Sequence[str], request: Request, is_alone: bool = True
) -> Contents:
    """Read the rows of a format that states its unit and its columns in its own way."""
    if not rows:
        raise SpectrumFileError("it has no rows of numbers. Export it again.")
    block = Block(labels=[Label("axis", unit), *map(Label, roles)], rows=list(rows))
    return read_block(block, request, is_alone)


def read_under(
    headings: Sequence[str], lines: list[str], start: int, end: int, request: Request
) -> Contents:
    """Read some lines as a table under the headings that their format has stated elsewhere."""
    rows = [row for row in data_rows(lines[start:end], start + 1) if any(row.cells)]
    if not rows:
        raise SpectrumFileError("it has no rows of numbers. Export it again.")
    block = Block(labels=read_labels(headings), headings=list(headings), rows=rows)
    return read_block(block, replace(request, sweep=None))


def end_of_rows(lines: list[str], start: int) -> int:
    """Return the place of the first line from `start` on that belongs to an instrument's log."""
    firsts = (re.search(r"[^\s,;\"]+|$", line) for line in lines[start:])
    is_log = (first and first[0] and not is_number(first[0]) for first in firsts)
    return start + next((at for at, found in enumerate(is_log) if found), len(lines) - start)


def read_block(block: Block, request: Request, is_alone: bool = True) -> Contents:
    """Read the numbers of one block, which may be one of several."""
    first_line = block.rows[0].line
    block = block.tidied()
    if block.rows[0].line != first_line:
        request.unused.append(f"the count of rows on line {first_line}")

    # Decide what each column holds, and which to read.
    labels = assign_labels(block, [row.cells for row in block.rows[:_ROWS_AT_ONCE]], request)
    chosen = choose_values(block, labels, request, is_alone)
    is_named = bool(request.values or request.labels)
    spare = {
        name: {} if is_named else _spare_columns(labels, name, chosen[name]) for name in chosen
    }
    places = [at for positions in chosen.values() for at in positions.values()]
    axes = [at for at, label in enumerate(labels) if label.role == "axis"]
    conditions = [
        at for at, label in enumerate(block.labels[: len(labels)]) if label.role == "condition"
    ]

    def check_unread(name: str) -> None:
        first, *others = (at for role, at in chosen[name].items() if role in VALUE_ROLES)
        if is_alone and not (others or is_named or request.is_film):
            check_no_unread_part(block, labels, name, first, request)

    for name in [name for name in chosen if name != "mu"]:
        check_unread(name)

    # Read those columns, and check them against the others.
    optional = [*conditions, *(at for each in spare.values() for at in each.values())]
    numbers = _read_numbers(block, labels, [*axes, *places], optional)
    unit, axis, omega = read_axes(block, labels, numbers, places, request)
    main, grid = places[0], omega[places[0]]
    own_axes = {axis_of(labels, at) for at in omega if omega[at] is not grid}
    for name in [name for name in chosen if name in ("xy", "yz", "zx")]:
        _check_negligible(numbers[main], [numbers[at] for at in chosen.pop(name).values()])
    for name, positions in chosen.items():
        if name == "mu" and np.any(numbers[places[-1]] != 1):  # a μ of 1 has no loss to miss
            check_unread(name)
        if not own_axes:
            _check_agreement(grid, numbers, labels, spare[name] | positions)

    # Name what is left out. A second axis that agrees with the first was only checked.
    compared = [
        numbers[at].real for at in places if omega[at] is grid and labels[at].role in VALUE_ROLES
    ]
    settings = {block.heading(at): numbers[at].real for at in conditions if at in numbers}
    has_one_role = len({labels[at].role for at in places} & VALUE_ROLES) == 1
    is_part = has_one_role and (request.part is not None or not is_alone)
    in_sweep = one_sweep(grid, compared, settings, request, is_part)
    if not in_sweep.all():
        lines = lines_text(row.line for row in compress(block.rows, ~in_sweep))
        request.unused.append(f"the other sweeps, on {lines}")
    used = {axis, *(at for positions in chosen.values() for at in positions.values())}
    if own_axes:
        used |= {axis_of(labels, main), *own_axes}
    request.unused.extend(unused_columns(block, used))

    members = {}
    for name, positions in chosen.items():
        curves: dict[str, Curve] = {}
        columns = [f"{_named(block, axis)} as {unit.quantity} in {unit.name}"]
        for role, at in positions.items():
            if np.isnan(numbers[at]).all() and role in VALUE_ROLES:
                raise SpectrumFileError(
                    f"its column of {labels[at].name} is empty. If it holds formulas, open and "
                    "save the file."
                )
            has_row = ~np.isnan(omega[at]) & in_sweep
            for part, values in _parts(role, numbers[at][has_row], positions, request).items():
                curves[part] = Tabulated.at_omega(omega[at][has_row], values)
            columns.append(f"{_named(block, at)} as {_formula(labels[at], numbers[at])}")
        members[name] = Member(curves, columns, spelled(labels, positions.values(), with_mu=False))
    return Contents(members, unit)


def _named(block: Block, place: int) -> str:
    heading = block.heading(place)
    return repr(heading) if heading else f"column {place + 1}"


def _check_negligible(diagonal: Floats, others: Sequence[Floats]) -> None:
    """Refuse a tensor whose axes are not those of its columns."""
    typical = np.median(np.abs(np.nan_to_num(diagonal)))
    scale = np.maximum(np.abs(diagonal), max(1.0, typical))
    if any(np.any(np.abs(column) > _NEGLIGIBLE * scale) for column in others):
        raise SpectrumFileError(
            "its tensor is not diagonal, and a crystal's axes must lie along the grid. Rotate it "
            "to its principal axes first."
        )


def _formula(label: Label, numbers: Floats | Complexes) -> str:
    """Say what a column was taken for."""
    role = label.name
    name = {"sheet1": "a sheet's Re σ", "sheet2": "a sheet's Im σ"}.get(role, role)
    if np.iscomplexobj(numbers):
        complex_names = {"n": "n and k", "eps1": "complex ε", "mu1": "complex μ"}
        name = complex_names.get(role, "a sheet's complex σ")
    unit = {"alpha": " 1/m", "sigma": " S/m", "sheet": " S"}.get(role.rstrip("12"), "")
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


def _parts(role: str, values: Floats, positions: Positions, request: Request) -> dict[str, Floats]:
    """Split a column of complex cells into its two roles."""
    if not np.iscomplexobj(values):
        return {role: values}
    partner = {"n": "k", "eps1": "eps2", "sheet1": "sheet2"}.get(role)
    if partner is None or positions.keys() & VALUE_ROLES != {role}:
        raise SpectrumFileError(
            f"its column of {role} has complex cells, so it cannot be one of two parts. Keep one "
            "column of complex n or ε, or two real ones."
        )
    if role == "n":
        chi = np.square(values, dtype=complex) - 1
        if signs.resolve_convention(chi, request.convention) == "engineering":  # n − ik
            values = values.conj()
    return {role: values.real, partner: values.imag}


def _spare_columns(labels: list[Label], member: str, positions: Positions) -> Positions:
    """Return the columns that give the same sample in another form, such as ε beside n and k."""
    tags = {labels[at].tag for at in positions.values()}
    return {
        role: places[0]
        for role, places in usable_columns(labels, member).items()
        if role in VALUE_ROLES and len(places) == 1 and labels[places[0]].tag in tags
    }


def _check_agreement(
    omega: Floats, numbers: dict[int, Floats], labels: list[Label], places: Positions
) -> None:
    """Refuse a table whose redundant pairs of columns give different n and k."""
    values = {role: numbers[at].real for role, at in places.items() if at in numbers}

    def index(roles: Sequence[str]) -> Floats:
        n, k = signs.nk_from_chi(to_chi(omega, {role: values[role] for role in roles}, "auto"))
        return np.array([n, np.abs(k)])

    pairs = [
        roles
        for roles in VALUE_SETS.values()
        if len(roles) == 2 and values.keys() >= {*roles} and roles[0] not in ("sheet1", "sigma1")
    ]
    for other in pairs[1:]:
        first, second = index(pairs[0]), index(other)
        allowed = np.array(_AGREE)[:, None] * np.maximum(first, second) + _ROUNDING
        if np.any(np.abs(first - second) > allowed, axis=0).mean() > _STRAY_ROWS:
            one, another = (
                spelled(labels, [places[role] for role in roles]) for roles in (pairs[0], other)
            )
            raise NeedsOption(
                f"its {' and '.join(pairs[0])} disagree with its {' and '.join(other)}. Check the "
                f"headings, or choose the right pair: columns={one!r} or columns={another!r}.",
                {"columns": one},
            )


def _join(pieces: list[tuple[Curve, Block]], request: Request) -> Curve:
    """Join the parts of a table whose header repeats, or take one if they are not one spectrum."""
    parts, blocks = zip(*pieces, strict=True)
    if len(parts) == 1:
        return parts[0]
    spans = sorted(part.span for part in parts)
    tags = [" ".join(label.tag for label in block.labels) for block in blocks]
    differ = any(are_of_two_things(list(pair)) for pair in pairwise(tags))
    if differ or any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        if request.sweep is None:
            how = "of another sample" if differ else "over the same band"
            raise NeedsOption(
                f"line {blocks[1].rows[0].line} starts a second table {how}. Take one of the "
                f"{len(parts)}, as with sweep=1 for the first.",
                {"sweep": 1},
            )
        check_sweep(request.sweep, len(parts))
        for number, block in enumerate(blocks, 1):
            if number != request.sweep:
                _note_block(block, request)
        return parts[int(request.sweep) - 1]
    columns = (vars(part).values() for part in parts)
    return Tabulated(*map(np.concatenate, zip(*columns, strict=True)))
