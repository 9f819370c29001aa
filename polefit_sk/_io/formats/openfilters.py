"""OpenFilters' materials: ``Kind:``, ``Model: table``, then nm and n − ik up to ``End``."""

from dataclasses import replace

from polefit_sk._conventions.units import parse_unit
from polefit_sk._io.curves import Contents
from polefit_sk._io.request import Request
from polefit_sk._io.tables.cells import data_rows
from polefit_sk._io.tables.table import read_stated
from polefit_sk.exceptions import SpectrumFileError

NAME = "OpenFilters"

_PREAMBLE = 30  # lines


def read(lines: list[str], request: Request) -> Contents | None:
    """Return the spectrum, or None for a file of another format."""
    parts = (line.partition(":") for line in lines[:_PREAMBLE])
    fields = {key.strip().lower(): (at, text.strip()) for at, (key, _, text) in enumerate(parts)}
    if not {"kind", "model", "properties"} <= fields.keys():
        return None
    kind, model = (fields[name][1].strip(",;").lower() for name in ("kind", "model"))
    if (kind, model) != ("regular", "table"):
        raise SpectrumFileError(
            f"it is an OpenFilters {kind} material of the model {model!r}, and its numbers are no "
            "table. Export its optical constants as a table."
        )
    start = fields["properties"][0] + 1
    ends = (at for at in range(start, len(lines)) if lines[at].strip(" \t,;\xa0").lower() == "end")
    end = next(ends, None)
    if end is None:
        raise SpectrumFileError("this OpenFilters file lacks its last line, 'End'. Copy it again.")
    rows = data_rows(lines[start:end], start + 1)
    contents = read_stated(rows, parse_unit("nm"), ("n",), request)
    return replace(contents, comments=fields.get("description", (0, ""))[1])
