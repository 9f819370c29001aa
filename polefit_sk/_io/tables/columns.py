"""Which columns hold what, from a header and the caller's options."""

from collections.abc import Collection, Sequence
from typing import Any

from polefit_sk._io.request import NeedsOption, Request, any_unit, unit_hint
from polefit_sk._io.tables.blocks import Block
from polefit_sk._io.tables.cells import cell_at
from polefit_sk._io.tables.labels import (
    COMPANIONS,
    FILM_ROLES,
    LOSS_ROLES,
    VALUE_ROLES,
    VALUE_SETS,
    Label,
    is_header,
)
from polefit_sk._io.tables.numbers import is_complex, is_number
from polefit_sk._io.tables.remarks import are_of_two_things, is_harmless, sample_words
from polefit_sk.exceptions import SpectrumFileError

# The place of the column of each role.
Positions = dict[str, int]
# Columns from which no optical constant can be read, and what to do about each.
_UNREADABLE = {
    "absorptance": "is what a sample absorbs. Give its R and T, with substrate= (--substrate).",
    "scattering factor": "is an atomic scattering factor. Work out δ and β from it and the "
    "material's density, and head them Delta and Beta.",
}


def assign_labels(block: Block, cells: Sequence[list[str]], request: Request) -> list[Label]:
    """Return a label for every column, given the cells of the first rows."""
    labels = _named_or_given(block, cells, request)
    if request.part is None and any(label.role == "component" for label in labels):
        raise SpectrumFileError(
            "its columns such as xx say neither ε′ nor ε″. Read the file of ε′, and name that of "
            "ε″ with k_path=."
        )
    for at, label in enumerate(labels):
        starts_empty = cells[0][at : at + 1] == [""]
        is_empty = starts_empty and not any(cell_at(row.cells, at) for row in block.rows)
        if label.role == "component":
            labels[at] = label._replace(role=request.part)
        elif is_empty and not request.part and (label.role in LOSS_ROLES or label.member == "mu"):
            heading = block.heading(at)[:40] or label.name
            request.unused.append(f"the empty column {at + 1} ({heading!r})")
            labels[at] = Label("skip")
    return labels


def _named_or_given(block: Block, cells: Sequence[list[str]], request: Request) -> list[Label]:
    stated = _with_unnamed_axes(block, cells)
    if request.labels:
        return _reconciled(block, block.labels, request.labels)
    # Beside μ alone, a column that is not understood may be ε.
    lacks_epsilon = not is_header([each for each in stated if each.member != "mu"])
    is_named = is_header(stated) and not (lacks_epsilon and Label(None) in stated)
    if is_named and (block.is_complete or not request.values):
        return stated
    axis = next((at for at, label in enumerate(stated) if label.role == "axis"), None)
    values = request.values or request.unnamed
    if not values:
        _refuse_unreadable(block, range(len(stated)))
        raise _ask_for_columns(stated, axis, cells[0], request)
    if axis is None:  # empty columns on the left are a spreadsheet's margin
        axis = min(next(at for at, cell in enumerate(row) if cell) for row in cells)
    if any(is_complex(cell_at(row, axis + 1)) for row in cells):
        values = values[:1]
    given = [Label("skip")] * axis + [Label("axis"), *map(Label, values)]
    return _reconciled(block, stated, given)


def _refuse_unreadable(block: Block, places: Collection[int]) -> None:
    for at, label in enumerate(block.labels):
        if at in places and label.role in _UNREADABLE:
            heading = block.heading(at)[:40]
            raise SpectrumFileError(f"its column {heading!r} {_UNREADABLE[label.role]}")


def _with_unnamed_axes(block: Block, cells: Sequence[list[str]]) -> list[Label]:
    """Under a header that names only values, find the unnamed columns that are their axes."""
    labels = list(block.labels)
    if any(label.role == "axis" for label in labels):
        return labels
    columns = enumerate(zip(labels, cells[0], strict=False))
    unnamed = [at for at, (label, cell) in columns if label.role is None and is_number(cell)]
    has_values = any(label.role in VALUE_ROLES for label in labels)
    for at in unnamed:
        leads_values = at + 1 < len(labels) and labels[at + 1].role in VALUE_ROLES
        is_only_choice = has_values and len(unnamed) == 1 and not labels[at].fault
        if is_only_choice or (leads_values and (at == 0 or not block.heading(at))):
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
        _refuse_unreadable(block, [at])
        units_differ = own.unit and label.unit not in (None, own.unit)
        wrong_kind = label.unit and not own.unit and not own.may_be_in(label.unit)
        both_have_units = not (own.lacks_unit or label.lacks_unit)
        factors_differ = both_have_units and label.factor not in (1, own.factor)
        if label.role == "component" and own.role in ("eps1", "eps2") and own.member:
            label = label._replace(role=own.role)  # the file says which part this is
        # A plain "loss tangent" may be that of μ.
        is_other = own.name != label.name and not own.name == label.role == "tan_delta"
        if own.role in FILM_ROLES and label.role not in FILM_ROLES:
            raise _of_a_film(block, at, own)
        if is_other or units_differ or wrong_kind or factors_differ:
            named = block.heading(at) or own.name
            raise SpectrumFileError(
                f"column {at + 1} is {named!r}, which columns= (--columns) contradicts. "
                "Leave it out, or correct the heading."
            )
        merged = own._replace(unit=own.unit or label.unit, tag=label.tag, member=label.member)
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
    if request.is_film:
        choices = (
            "a name for each, as in 'wavelength,%T'; or, for R and T in one file or for R in the "
            "first file and T in the second, 'wavelength,R,T'"
        )
    elif request.part:
        choices = "'nk' if the two files hold n and k, or 'eps' if they hold ε′ and ε″"
    elif width == 2 and request.known_index:
        choices = "'k' if it has k, 'axis,eps2' for ε″, or 'axis,alpha (1/cm)' for α"
    elif width == 2:
        choices = (
            "'n' if it has n alone, or 'k' if it has k alone; or, if it has n and another file k, "
            "k_path= (--k-path)"
        )
    elif width == 3:
        choices = "'nk', 'eps' (ε′ and ε″) or 'eps_tan' (ε′ and tan δ), whichever follows the axis"
    else:
        choices = (
            f"a name for each of its {width} columns, from wavelength, frequency, energy, "
            "wavenumber, n, k, eps1, eps2, mu1, mu2 and skip, or for a tensor xx, yy, zz, xy, yz "
            "and zx"
        )
    values = "R or T" if request.is_film else "n and k, or ε,"
    message = f"no header names its {values} columns. Pass columns= (--columns): {choices}."
    trial = {"columns": "nk" if width > 2 or request.part else "n"}
    label = Label("axis") if axis is None else stated[axis]
    if not (request.unit or label.unit):
        message += f" {unit_hint(label)}"
        trial["unit"] = any_unit(label)
    return NeedsOption(message, trial)


def choose_values(
    block: Block, labels: Sequence[Label], request: Request, is_alone: bool
) -> dict[str, Positions]:
    """Return the columns to read for each member: "", the axes of a crystal, and "mu"."""
    if request.labels:
        _refuse_unusable(block, labels, VALUE_ROLES)
    if request.is_film:
        return {"": _film_positions(block, labels)}
    # Each of several blocks holds only a part of what the caller may have asked for.
    wanted = request.values if is_alone else None
    of_mu, chosen = usable_columns(labels, "mu"), {}
    if not of_mu or any(each.role in VALUE_ROLES and each.member != "mu" for each in labels):
        usable = usable_columns(labels, "")
        repeated = (usable[role] for role in _value_set(block, labels, usable, wanted))
        axes = {labels[at].member for places in repeated if len(places) > 1 for at in places} - {""}
        for member in sorted(axes, key="oexyzx".index) if len(axes) > 1 else [""]:
            chosen[member] = _positions(block, labels, member, wanted)
    if of_mu:
        chosen["mu"] = _positions(block, labels, "mu", None)
    return chosen


def _film_positions(block: Block, labels: Sequence[Label]) -> Positions:
    usable = usable_columns(labels, "")
    _refuse_unusable(block, labels, {*FILM_ROLES} - usable.keys())
    roles = [role for role in FILM_ROLES if role in usable]
    if not roles:
        raise SpectrumFileError("it has no column of R or T. Leave substrate= (--substrate) out.")
    return _single_columns(labels, usable, roles[:2] if "reflectance" in roles else roles[:1])


def _of_a_film(block: Block, place: int, label: Label) -> SpectrumFileError:
    return SpectrumFileError(
        f"its column {block.heading(place)[:40] or label.name!r} is a measurement of a sample, "
        f"its {label.role}, and no optical constant. For a film, use "
        "read_film(path, substrate=...)."
    )


def _value_set(
    block: Block, labels: Sequence[Label], usable: dict[str, Any], wanted: tuple[str, ...] | None
) -> tuple[str, ...]:
    """Return the roles that the caller wants, or else the first that give a permittivity."""
    complete = [roles for roles in VALUE_SETS.values() if usable.keys() >= {*roles}]
    complete += [(role,) for role in usable if role in LOSS_ROLES]  # one of two blocks or files
    measured = [at for at, label in enumerate(labels) if label.role in FILM_ROLES]
    if measured and not complete:
        raise _of_a_film(block, measured[0], labels[measured[0]])
    first_row = block.rows[0].cells
    if wanted and any(is_complex(cell_at(first_row, at)) for at in usable.get(wanted[0], ())):
        wanted = wanted[:1]
    roles = wanted or next(iter(complete), ())
    if roles not in complete:
        _refuse_unusable(block, labels, roles or VALUE_ROLES)
        named = ", ".join(sorted({label.name for label in labels if label.role in VALUE_ROLES}))
        fault = "which give no permittivity. Add n or ε′"
        if wanted:
            fault = "not what columns= asks for. Leave it out"
        raise SpectrumFileError(f"its header names {named}, {fault}.")
    return roles


def _positions(
    block: Block, labels: Sequence[Label], member: str, wanted: tuple[str, ...] | None
) -> Positions:
    usable = usable_columns(labels, member)
    roles = _value_set(block, labels, usable, wanted)
    positions = _single_columns(labels, usable, roles)
    if member in ("", "mu"):
        _check_tags(labels, positions, spelled(labels, positions.values()))
    companions = COMPANIONS.get(roles[0], ())
    return positions | {
        role: usable[role][0] for role in companions if len(usable.get(role, ())) == 1
    }


def _single_columns(
    labels: Sequence[Label], usable: dict[str, list[int]], roles: Sequence[str]
) -> Positions:
    """Return the one column of each role, or ask which is meant."""
    positions = {role: usable[role][0] for role in roles}
    choice = spelled(labels, positions.values())
    for role, at in positions.items():
        if len(usable[role]) > 1:
            raise NeedsOption(
                f"it has {len(usable[role])} columns of {labels[at].name}. Choose, as in "
                f"columns={choice!r} for the first.",
                {"columns": choice},
            )
    return positions


def _check_tags(labels: Sequence[Label], positions: Positions, choice: str) -> None:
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
        first, second = (labels[at].name for at in positions.values())
        raise NeedsOption(
            f"its {first} is of {tags[0]!r} and its {second} of {tags[1]!r}. If they "
            f"belong together, pass columns={choice!r}.",
            {"columns": choice},
        )


def usable_columns(labels: Sequence[Label], member: str) -> dict[str, list[int]]:
    """Return a member's fully understood columns of each role.

    Those that name its axis are preferred, and then those without a remark.
    """
    of_epsilon = {word for each in labels if each.member != "mu" for word in sample_words(each.tag)}
    found: dict[str, list[int]] = {}
    for at, label in enumerate(labels):
        # With a remark that ε lacks, as in mu_a, μ is not its permeability.
        is_foreign = member == "mu" and not sample_words(label.tag) <= of_epsilon
        belongs = _is_of(label, member) and not is_foreign
        if belongs and label.role and not (label.fault or label.lacks_unit):
            found.setdefault(label.role, []).append(at)
    ranks = [(not member or label.member != member, bool(label.tag)) for label in labels]
    return {
        role: [at for at in places if ranks[at] == min(ranks[other] for other in places)]
        for role, places in found.items()
    }


def _is_of(label: Label, member: str) -> bool:
    if "mu" in (member, label.member):
        return member == label.member
    return not member or label.member in (member, "")


def spelled(labels: Sequence[Label], places: Collection[int], with_mu: bool = True) -> str:
    """Return the `columns` option that reads these columns, each over the axis on its left."""
    if with_mu:  # advice must drop neither ε nor μ
        other = "" if any(labels[at].member == "mu" for at in places) else "mu"
        usable = usable_columns(labels, other)
        places = [*places, *(usable[role][0] for role in usable if role in VALUE_ROLES)]
    names = ["skip"] * len(labels)
    for at in places:
        name = labels[at].name
        names[axis_of(labels, at)] = "axis"
        names[at] = {"sheet1": "sigma1 (S)", "sheet2": "sigma2 (S)"}.get(name, name)
    return ",".join(names)


def axis_of(labels: Sequence[Label], place: int) -> int:
    """Return the nearest axis column on the left of a place, or else the first."""
    axes = [at for at, label in enumerate(labels) if label.role == "axis"]
    return max((at for at in axes if at < place), default=axes[0])


def _refuse_unusable(
    block: Block, labels: Sequence[Label], roles: Collection[str], lead: str = ""
) -> None:
    for at, label in enumerate(labels):
        heading = block.heading(at)[:40] or label.name
        if label.role in roles and label.fault:
            raise SpectrumFileError(
                f"its column {heading!r} {lead}cannot be used: {label.fault}. Give the plain "
                f"values, or state a factor as a unit, as in '{label.name} (1e-3)'."
            )
        if label.role in roles and label.lacks_unit:
            example = "alpha (1/cm)" if label.role == "alpha" else "sigma (S/m)"
            raise SpectrumFileError(
                f"its column {heading!r} {lead}has no unit. Add the one that it has to its name, "
                f"in the heading or in columns= (--columns), in the form {example!r}."
            )


def check_no_unread_part(
    block: Block, labels: Sequence[Label], member: str, used: int, request: Request
) -> None:
    """Refuse to read one part of ε alone while a column that may be the other goes unread."""
    cells = block.rows[0].cells
    is_loss = labels[used].role in LOSS_ROLES
    if is_complex(cell_at(cells, used)) or (is_loss and request.part):
        return
    # The columns that are known to be of another member are not in doubt.
    labels = [each if not each.role or _is_of(each, member) else Label("skip") for each in labels]
    if not is_loss:
        _refuse_unusable(block, labels, LOSS_ROLES, "may be the loss, but ")
    suspects = (None,) if is_loss else (None, "sigma1", *_UNREADABLE, *FILM_ROLES, *LOSS_ROLES)
    columns = zip(block.headings, labels, cells, strict=False)
    for place, (heading, label, cell) in enumerate(columns):
        is_row_index = place == 0 and not heading
        if label.role in suspects and is_number(cell) and not is_row_index:
            raise SpectrumFileError(
                f"its column {heading[:40]!r} may be {'n or ε′' if is_loss else 'the loss'}, but "
                f"is not understood beside {labels[used].name}. Correct its heading, or name every "
                "column with columns= (--columns), this one as what it holds or as skip."
            )
