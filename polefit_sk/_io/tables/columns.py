"""Which columns hold what, from a header and the caller's options."""

from collections.abc import Collection, Sequence

from polefit_sk._io.request import NeedsOption, Request, any_unit, unit_hint
from polefit_sk._io.tables.blocks import Block
from polefit_sk._io.tables.cells import cell_at
from polefit_sk._io.tables.labels import ERROR_BARS, LOSS_ROLES, VALUE_ROLES, VALUE_SETS, Label
from polefit_sk._io.tables.numbers import is_complex, is_number
from polefit_sk._io.tables.remarks import are_of_two_things, crystal_axis, is_harmless
from polefit_sk._io.tables.tensors import SeveralAxes
from polefit_sk.exceptions import SpectrumFileError


def assign_labels(block: Block, cells: Sequence[list[str]], request: Request) -> list[Label]:
    """Return a label for every column, given the cells of the first rows."""
    stated = _with_unnamed_axes(block, cells)
    if request.labels:
        return _reconciled(block, block.labels, request.labels)
    roles = {label.role for label in stated}
    names_both = "axis" in roles and roles & {*VALUE_ROLES, "component"}
    if names_both and (block.is_complete or not request.values):
        return stated
    axis = next((at for at, label in enumerate(stated) if label.role == "axis"), None)
    values = request.values or request.unnamed
    if not values:
        raise _ask_for_columns(stated, axis, cells[0], request)
    if axis is None:  # empty columns on the left are a spreadsheet's margin
        axis = min(next(at for at, cell in enumerate(row) if cell) for row in cells)
    if any(is_complex(cell_at(row, axis + 1)) for row in cells):
        values = values[:1]
    given = [Label("skip")] * axis + [Label("axis"), *map(Label, values)]
    return _reconciled(block, stated, given)


def _with_unnamed_axes(block: Block, cells: Sequence[list[str]]) -> list[Label]:
    """Under a header that names only values, take an unnamed column before one for its axis."""
    labels = list(block.labels)
    if any(label.role == "axis" for label in labels):
        return labels
    for at, (heading, cell) in enumerate(zip(block.headings[:-1], cells[0], strict=False)):
        is_unnamed = labels[at].role is None and (at == 0 or not heading)
        if is_unnamed and is_number(cell) and labels[at + 1].role in VALUE_ROLES:
            labels[at] = Label("axis")
    return labels


def _reconciled(block: Block, stated: Sequence[Label], given: Sequence[Label]) -> list[Label]:
    """Return the caller's labels, with what the headings add; a contradiction is refused."""
    labels = []
    for at, label in enumerate(given):
        own = stated[at] if at < len(stated) else Label(None)
        if label.role == "skip" or (own.role in (None, "skip", "condition") and not own.fault):
            labels.append(label)
            continue
        units_differ = own.unit and label.unit not in (None, own.unit)
        wrong_kind = label.unit and not own.unit and not own.may_be_in(label.unit)
        both_have_units = not (own.lacks_unit or label.lacks_unit)
        factors_differ = both_have_units and label.factor not in (1, own.factor)
        if label.role == "component" and own.role in ("eps1", "eps2") and crystal_axis(own.tag):
            label = label._replace(role=own.role)  # the file says which part this is
        if own.role != label.role or units_differ or wrong_kind or factors_differ:
            named = block.heading(at) or own.role
            raise SpectrumFileError(
                f"column {at + 1} is {named!r}, which columns= (--columns) contradicts. "
                "Leave it out, or correct the heading."
            )
        merged = own._replace(unit=own.unit or label.unit, tag=label.tag)
        if own.lacks_unit:
            merged = merged._replace(factor=own.factor * label.factor, lacks_unit=label.lacks_unit)
        labels.append(merged)
    return labels


def _ask_for_columns(
    stated: list[Label], axis: int | None, row: list[str], request: Request
) -> NeedsOption:
    width = sum(map(bool, row))
    if any(map(is_complex, row)):  # such a cell stands for two columns
        width += 1
    if request.part:
        choices = "'nk' if the two files hold n and k, or 'eps' if they hold ε′ and ε″"
    elif width == 2:
        choices = "'n' if it has n alone; or, if it has n and another file k, k_path= (--k-path)"
    elif width == 3:
        choices = "'nk', 'eps' (ε′ and ε″) or 'eps_tan' (ε′ and tan δ), whichever follows the axis"
    else:
        choices = (
            f"a name for each of its {width} columns, from wavelength, frequency, energy, "
            "wavenumber, n, k, eps1, eps2 and skip, or for a tensor xx, yy, zz, xy, yz and zx"
        )
    message = f"no header names its n and k, or ε, columns. Pass columns= (--columns): {choices}."
    trial = {"columns": "nk" if width > 2 or request.part else "n"}
    label = Label("axis") if axis is None else stated[axis]
    if not (request.unit or label.unit):
        message += f" {unit_hint(label)}"
        trial["unit"] = any_unit(label)
    return NeedsOption(message, trial)


def choose_values(
    block: Block, labels: Sequence[Label], request: Request, is_alone: bool
) -> dict[str, int]:
    """Return the position of each column to read, the error bars of n and k among them."""
    # Each of several blocks holds only a part of what the caller may have asked for.
    wanted = request.values if is_alone else None
    if request.labels:
        _refuse_unusable(block, labels, VALUE_ROLES)
    usable = usable_columns(labels)
    complete = [roles for roles in VALUE_SETS.values() if usable.keys() >= {*roles}]
    complete += [(role,) for role in usable if role in LOSS_ROLES]  # one of two blocks or files
    first_row = block.rows[0].cells
    if wanted and any(is_complex(cell_at(first_row, at)) for at in usable.get(wanted[0], ())):
        wanted = wanted[:1]
    roles = wanted or next(iter(complete), None)
    if roles is None or roles not in complete:
        _refuse_unusable(block, labels, roles or VALUE_ROLES)
        named = ", ".join(sorted(VALUE_ROLES & {label.role for label in labels}))
        if wanted:
            raise SpectrumFileError(
                f"its header names {named}, not what columns= asks for. Leave it out."
            )
        raise SpectrumFileError(
            f"its header names {named}, which give no permittivity. Add n or ε′."
        )
    positions = {role: usable[role][0] for role in roles}
    _check_one_of_each(labels, usable, positions)
    _check_tags(labels, positions)
    if len(roles) == 1 and is_alone and not (request.values or request.labels):
        _check_no_unread_part(block, labels, positions[roles[0]], request)
    if roles[0] in ("n", "k"):
        positions |= {bar: usable[bar][0] for bar in ERROR_BARS if len(usable.get(bar, ())) == 1}
    return positions


def _check_one_of_each(
    labels: Sequence[Label], usable: dict[str, list[int]], positions: dict[str, int]
) -> None:
    """Refuse a table in which several columns have a role that is to be read."""
    for role in positions:
        if len(usable[role]) == 1:
            continue
        choice = spelled(labels, positions)
        message = (
            f"it has {len(usable[role])} columns of {role}. Choose, as in columns={choice!r} "
            "for the first"
        )
        axes = {crystal_axis(labels[at].tag) for at in usable[role]} - {""}
        if len(axes) > 1:
            raise SeveralAxes(f"{message}, or read all the axes with read_crystal.")
        raise NeedsOption(f"{message}.", {"columns": choice})


def _check_tags(labels: Sequence[Label], positions: dict[str, int]) -> None:
    """Refuse remarks in the headings that are not understood, or that name two samples."""
    tags = [labels[at].tag for at in positions.values()]
    is_shared = len({tag.lower() for tag in tags}) == 1  # such a remark names the sample
    for at, tag in zip(positions.values(), tags, strict=True):
        if not (is_shared or is_harmless(tag)):
            raise SpectrumFileError(
                f"{tag!r} in the name of column {at + 1} is not understood. If it does not "
                "change what the numbers are, remove it."
            )
    if are_of_two_things(tags):
        first, second = positions
        choice = spelled(labels, positions)
        raise NeedsOption(
            f"its {first} is of {tags[0]!r} and its {second} of {tags[1]!r}. If they "
            f"belong together, pass columns={choice!r}.",
            {"columns": choice},
        )


def usable_columns(labels: Sequence[Label]) -> dict[str, list[int]]:
    """Return the fully understood columns of each role. Those without a remark are preferred."""
    found: dict[str, list[int]] = {}
    for at, label in enumerate(labels):
        if label.role in (*VALUE_ROLES, *ERROR_BARS) and not (label.fault or label.lacks_unit):
            found.setdefault(str(label.role), []).append(at)
    return {
        role: [at for at in places if not labels[at].tag] or places
        for role, places in found.items()
    }


def spelled(labels: Sequence[Label], positions: dict[str, int]) -> str:
    """Return the `columns` option that reads these columns, each over the axis on its left."""
    names = ["skip"] * len(labels)
    for role, at in positions.items():
        names[axis_of(labels, at)] = "axis"
        names[at] = {"sheet1": "sigma1 (S)", "sheet2": "sigma2 (S)"}.get(role, role)
    return ",".join(names)


def axis_of(labels: Sequence[Label], place: int) -> int:
    """Return the nearest axis column on the left of a place, or else the first."""
    axes = [at for at, label in enumerate(labels) if label.role == "axis"]
    return max((at for at in axes if at < place), default=axes[0])


def _refuse_unusable(
    block: Block, labels: Sequence[Label], roles: Collection[str], lead: str = ""
) -> None:
    for at, label in enumerate(labels):
        heading = block.heading(at)[:40] or label.role
        if label.role in roles and label.fault:
            raise SpectrumFileError(
                f"its column {heading!r} {lead}cannot be used: {label.fault}. Give the plain "
                f"values, or state a factor as a unit, as in '{label.role} (1e-3)'."
            )
        if label.role in roles and label.lacks_unit:
            example = "alpha (1/cm)" if label.role == "alpha" else "sigma (S/m)"
            raise SpectrumFileError(
                f"its column {heading!r} {lead}has no unit. Add the one that it has to its name, "
                f"in the heading or in columns= (--columns), in the form {example!r}."
            )


def _check_no_unread_part(
    block: Block, labels: Sequence[Label], used: int, request: Request
) -> None:
    """Refuse to read one part of ε alone while a column that may be the other goes unread."""
    cells = block.rows[0].cells
    is_loss = labels[used].role in LOSS_ROLES
    if is_complex(cell_at(cells, used)) or (is_loss and request.part):
        return
    if not is_loss:
        _refuse_unusable(block, labels, LOSS_ROLES, "may be the loss, but ")
    suspects = (None,) if is_loss else (None, *LOSS_ROLES)
    columns = zip(block.headings, labels, cells, strict=False)
    for place, (heading, label, cell) in enumerate(columns):
        is_row_index = place == 0 and not heading
        if label.role in suspects and is_number(cell) and not is_row_index:
            raise SpectrumFileError(
                f"its column {heading[:40]!r} may be {'n or ε′' if is_loss else 'the loss'}, but "
                f"is not understood beside {labels[used].role}. Correct its heading, or name every "
                "column with columns= (--columns), this one as what it holds or as skip."
            )
