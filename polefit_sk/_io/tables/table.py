"""A table of cells, from text or a spreadsheet, to curves."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from polefit_sk._conventions import signs
from polefit_sk._conventions.units import Unit
from polefit_sk._io.curves import Contents, Curve, Tabulated, to_chi
from polefit_sk._io.request import Request
from polefit_sk._io.tables.axes import read_axes
from polefit_sk._io.tables.blocks import Block, find_blocks
from polefit_sk._io.tables.cells import Row
from polefit_sk._io.tables.columns import assign_labels, choose_values, spelled, usable_columns
from polefit_sk._io.tables.labels import ERROR_BARS, VALUE_SETS, Label
from polefit_sk._io.tables.numbers import decimal_mark, read_column
from polefit_sk._io.tables.sweeps import one_sweep
from polefit_sk._io.tables.tensors import check_diagonal, on_one_axis
from polefit_sk._utils.typing import Complexes, Floats
from polefit_sk.exceptions import SpectrumFileError

_ROWS_AT_ONCE = 50_000  # as text, which takes far more memory than numbers
# Redundant columns agree when n and k differ by no more than this share, plus their rounding.
_AGREE, _ROUNDING = (0.03, 0.15), 0.006
_STRAY_ROWS = 0.02


def read_table(rows: Sequence[Row], request: Request) -> Contents:
    """Read one table, its header perhaps repeated, or a block of n and a block of k."""
    blocks = find_blocks(rows)
    if len(blocks) > 1 and not blocks[0].is_complete:
        raise SpectrumFileError(
            f"line {blocks[0].rows[0].line} has numbers above the header. Remove it, start the "
            f"line with #, or pass skip_rows={blocks[0].rows[-1].line}."
        )
    # Each of two blocks holds only a part of what the caller may have asked for.
    parts = [
        read_block(block, request, request.values if len(blocks) == 1 else None) for block in blocks
    ]
    curves: dict[str, Curve] = {}
    for role in dict.fromkeys(role for part in parts for role in part.curves):
        curves[role] = _join([part.curves[role] for part in parts if role in part.curves], blocks)
    layouts = {frozenset(part.curves) for part in parts}
    if sum(map(len, layouts)) > len(curves):
        raise SpectrumFileError(
            "its blocks have different columns. Keep one table, with n or with ε."
        )
    columns = dict.fromkeys(column for part in parts for column in part.columns)
    return Contents(curves, parts[0].unit, list(columns))


def read_stated(
    rows: Sequence[Row], unit: Unit, roles: Sequence[str], request: Request
) -> Contents:
    """Read the rows of a format that states its unit and its columns in its own way."""
    if not rows:
        raise SpectrumFileError("it has no rows of numbers. Export it again.")
    block = Block(labels=[Label("axis", unit), *map(Label, roles)], rows=list(rows))
    return read_block(block, request, request.values)


def read_block(block: Block, request: Request, wanted: tuple[str, ...] | None) -> Contents:
    """Read the numbers of one block."""
    block = block.tidied()
    labels = assign_labels(block, [row.cells for row in block.rows[:_ROWS_AT_ONCE]], request)
    labels, off_diagonal = on_one_axis(labels, request)
    positions = choose_values(block, labels, request, wanted)
    is_chosen = bool(request.values or request.labels)
    spare = {} if is_chosen else _spare_columns(labels, positions)
    axes = [at for at, label in enumerate(labels) if label.role == "axis"]
    # Unless the caller names every column, and so skips these, no flag hides a permeability.
    of_mu = [
        at for at, label in enumerate(labels) if label.role in ("mu1", "mu2") and not label.tag
    ]
    needed = [*axes, *positions.values(), *off_diagonal]
    numbers = _read_numbers(block, labels, needed, [*spare.values(), *of_mu])
    unit, axis, omega = read_axes(block, labels, numbers, positions, request)
    main = next(iter(positions.values()))
    check_diagonal(numbers[main], [numbers[at] for at in off_diagonal])
    if any(
        np.any(abs(numbers[at] - (labels[at].role == "mu1")) > 1e-6)
        for at in of_mu
        if at in numbers
    ):
        raise SpectrumFileError(
            "it has a permeability μ that is not 1, which no model here can hold. To fit ε alone, "
            f"skip it by name: columns={spelled(labels, positions)!r}."
        )
    in_sweep = one_sweep(block, labels, omega[main], numbers[main], request.sweep)

    curves: dict[str, Curve] = {}
    for role, at in positions.items():
        has_row = ~np.isnan(omega[at]) & in_sweep
        for name, values in _parts(role, numbers[at][has_row], positions, request).items():
            curves[name] = Tabulated.at_omega(omega[at][has_row], values)
        if np.isnan(numbers[at]).all() and role not in ERROR_BARS:
            raise SpectrumFileError(
                f"its column of {role} is empty. If it holds formulas, open and save the file."
            )
    if spare and len({id(grid) for grid in omega.values()}) == 1:
        read = {role: numbers[at].real for role, at in (spare | positions).items() if at in numbers}
        _check_agreement(next(iter(omega.values())), read, labels, positions, spare)

    def named(at: int) -> str:
        return (
            repr(block.headings[at]) if "".join(block.headings[at : at + 1]) else f"column {at + 1}"
        )

    columns = [f"{named(axis)} as {unit.quantity} in {unit.name}"]
    columns += [
        f"{named(at)} as {_formula(role, labels[at], numbers[at])}"
        for role, at in positions.items()
    ]
    return Contents(curves, unit, columns)


def _formula(role: str, label: Label, numbers: Floats | Complexes) -> str:
    """Say what a column was taken for."""
    name = {"sheet1": "a sheet's Re σ", "sheet2": "a sheet's Im σ"}.get(role, role)
    if np.iscomplexobj(numbers):
        name = {"n": "n and k", "eps1": "complex ε", "sheet1": "a sheet's complex σ"}[role]
    unit = {"alpha": " 1/m", "sigma": " S/m", "sheet1": " S", "sheet2": " S"}.get(role, "")
    name += " − 1" * bool(label.offset)
    return name if label.factor == 1 and not unit else f"{name} in units of {label.factor:g}{unit}"


def _read_numbers(
    block: Block, labels: list[Label], needed: list[int], spare: list[int]
) -> dict[int, Floats]:
    """Return columns as values, leaving out spare ones that are not all numbers."""
    pieces: dict[int, list[Floats]] = {at: [] for at in (*needed, *spare)}
    decimal = None
    for start in range(0, len(block.rows), _ROWS_AT_ONCE):
        rows = block.rows[start : start + _ROWS_AT_ONCE]
        lines, cells = (
            [row.line for row in rows],
            _checked_cells(block, rows, labels, max(needed) + 1),
        )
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
    cells, named = [row.cells for row in rows], len(labels)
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
            raise SpectrumFileError(
                f"line {row.line} has {sum(map(bool, found))} values where {named} columns are "
                "named. Correct the row, or write nan for a missing value."
                + " If the names are wrong, name every column with columns=."
                * is_even
            )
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
    if (
        role == "n"
        and signs.resolve_convention(np.square(values, dtype=complex) - 1, request.convention)
        != "physics"
    ):
        values = values.conj()
    return {role: values.real, partner: values.imag}


def _spare_columns(labels: list[Label], positions: dict[str, int]) -> dict[str, int]:
    """Return the columns that say the same of the same sample in another way."""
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
            choices = (
                spelled(labels, {role: places[role] for role in roles})
                for roles in (pairs[0], other)
            )
            raise SpectrumFileError(
                f"its {' and '.join(pairs[0])} disagree with its {' and '.join(other)}. Check the "
                "headings, or choose the right pair: columns={!r} or columns={!r}.".format(*choices)
            )


def _join(parts: list[Curve], blocks: list[Block]) -> Curve:
    """Join the parts of a table whose header repeats."""
    if len(parts) == 1:
        return parts[0]
    if any(
        later[0] < earlier[1] for earlier, later in pairwise(sorted(part.span for part in parts))
    ):
        raise SpectrumFileError(
            f"line {blocks[1].rows[0].line} starts a second table over the same band. "
            "Keep one spectrum in a file."
        )
    columns = (vars(part).values() for part in parts)
    return Tabulated(*map(np.concatenate, zip(*columns, strict=True)))
