"""Sentech's material files: ``Units=eV,E1E2``, and rows between two marker lines."""

import re

from polefit_sk._io.curves import Contents
from polefit_sk._io.request import Request
from polefit_sk._io.tables.cells import data_rows
from polefit_sk._io.tables.labels import VALUE_SETS, bare_unit
from polefit_sk._io.tables.table import read_stated
from polefit_sk.exceptions import SpectrumFileError

_PREAMBLE = 5000  # lines
_UNITS = re.compile(r"units\s*=([^,;]*)[,;]\s*(nk|e1e2)\b")
NAME = "Sentech"


def read(lines: list[str], request: Request) -> Contents | None:
    """Return the spectrum, or None for a file of another format."""
    if not any("array" in line.lower() for line in lines[:_PREAMBLE]):
        return None
    words = [" ".join(line.split()).strip(" ,;").lower() for line in lines]
    if "begin of array" not in words:
        return None
    start = words.index("begin of array") + 1
    if words.count("begin of array") > 1 or "end of array" not in words[start:]:
        raise SpectrumFileError(
            "a Sentech file needs one 'Begin of array' and its 'End of array'. "
            "Export a single layer again."
        )
    stated = next(filter(None, map(_UNITS.match, words[:start])), None)
    unit = bare_unit(stated[1]) if stated else None
    if stated is None or unit is None:
        raise SpectrumFileError("this Sentech file needs a line such as 'Units=eV,E1E2'. Add it.")
    rows = data_rows(lines[start : words.index("end of array", start)], start + 1)
    roles = VALUE_SETS["nk" if stated[2] == "nk" else "eps"]
    return read_stated(rows, unit, roles, request)
