"""JASCO's text export: ``XUNITS`` and ``YUNITS``, rows after ``XYDATA``, and then a log."""

import re

from polefit_sk._io.curves import Contents
from polefit_sk._io.request import Request
from polefit_sk._io.tables.table import end_of_rows, read_under

NAME = "JASCO"
_PREAMBLE = 100  # lines


def read(lines: list[str], request: Request) -> Contents | None:
    """Return the scan, or None for a file of another format."""
    pairs = [re.split(r"[\s,;]+", f"{line.strip()} ", maxsplit=1) for line in lines[:_PREAMBLE]]
    keys = [key.upper() for key, _ in pairs]
    if not {"XUNITS", "YUNITS", "XYDATA"} <= {*keys}:
        return None
    headings = [pairs[keys.index(key)][1].strip(" \t,;") for key in ("XUNITS", "YUNITS")]
    start = keys.index("XYDATA") + 1
    return read_under(headings, lines, start, end_of_rows(lines, start), request)
