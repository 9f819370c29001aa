"""Cary's CSV: scans side by side under their names, of unequal lengths, and then a log."""

from polefit_sk._io.curves import Contents
from polefit_sk._io.request import NeedsOption, Request
from polefit_sk._io.tables.cells import Row, cell_at, split_lines
from polefit_sk._io.tables.labels import FILM_ROLES, read_label
from polefit_sk._io.tables.table import end_of_rows, read_under
from polefit_sk.exceptions import SpectrumFileError

NAME = "Cary"
# These lines show the delimiter, which a spreadsheet may have changed.
_FIRST_LINES = 6


def read(lines: list[str], request: Request) -> Contents | None:
    """Return the wanted scan, or None for a file of another format."""
    top = split_lines(lines[:_FIRST_LINES])
    if [row.line for row in top[:3]] != [1, 2, 3] or top[1].is_spaced:
        return None
    above, headings = top[0].cells, top[1].cells
    roles = [read_label(heading).role for heading in headings if heading]
    names = above[: len(roles) : 2]
    has_pairs = {*roles[::2]} == {"axis"} and {*roles[1::2]} <= {*FILM_ROLES}
    has_names = 2 * len(names) == len(roles) and all(names) and not any(above[1::2])
    # Without Cary's last delimiter, one scan under its name is an ordinary table with a title.
    if not (has_pairs and has_names) or len(headings) == 2:
        return None

    taken = _wanted(names, roles[1::2], request)
    if others := [name for at, name in enumerate(names) if at not in taken]:
        request.unused.append(f"the scans {', '.join(others)}")
    columns, end = [2 * at + part for at in taken for part in (0, 1)], end_of_rows(lines, 2)
    rows = (Row(0, line, top[1].delimiter).cells for line in lines[2:end])
    kept = ["", "", *(";".join(cell_at(row, at) for at in columns) for row in rows)]
    return read_under([headings[at] for at in columns], kept, 2, end, request)


def _wanted(names: list[str], roles: list[str | None], request: Request) -> list[int]:
    """Return the places of the scans to read: the one that is named, or the only R and T."""
    scans = ", ".join(f"{number} {name!r}" for number, name in enumerate(names, 1))
    if request.sweep is None:
        if len(names) == 1 or (len(names) == 2 and roles.count("reflectance") == 1):
            return [*range(len(names))]
        message = f"it has the scans {scans}. Take one by its number or name, as with sweep=1."
        raise NeedsOption(message, {"sweep": 1})
    places = [at for at, name in enumerate(names) if request.sweep in (name, at + 1)]
    if len(places) != 1:
        raise SpectrumFileError(f"sweep= must name just one of its scans, which are {scans}.")
    return places
