"""Cary's CSV: scans side by side under their names, of unequal lengths, and then a log."""

import csv

from polefit_sk._io.curves import Contents
from polefit_sk._io.request import NeedsOption, Request
from polefit_sk._io.tables.labels import FILM_ROLES, read_label
from polefit_sk._io.tables.table import end_of_rows, read_under
from polefit_sk.exceptions import SpectrumFileError

NAME = "Cary"


def read(lines: list[str], request: Request) -> Contents | None:
    """Return the wanted scan, or None for a file of another format."""
    if len(lines) < 3 or not lines[1].rstrip().endswith(","):
        return None
    names, headings = (next(csv.reader([line]), []) for line in lines[:2])
    roles = [read_label(heading).role for heading in headings if heading]
    names = names[: len(roles) : 2]
    is_cary = {*roles[::2]} == {"axis"} and {*roles[1::2]} <= {*FILM_ROLES}
    if not (is_cary and 2 * len(names) == len(roles) and all(names)):
        return None

    taken = _wanted(names, roles[1::2], request)
    if others := [name for at, name in enumerate(names) if at not in taken]:
        request.unused.append(f"the scans {', '.join(others)}")
    columns, end = [2 * at + part for at in taken for part in (0, 1)], end_of_rows(lines, 2)
    rows = (line.split(",") + [""] * len(roles) for line in lines[2:end])
    kept = ["", "", *(",".join(row[at] for at in columns) for row in rows)]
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
