"""exciting's dielectric function from TDDFT, whose ``Energy scale`` gives the unit of its axis."""

import re

from polefit_sk._conventions.units import parse_unit
from polefit_sk._io.curves import Contents
from polefit_sk._io.request import Request
from polefit_sk._io.tables.cells import data_rows
from polefit_sk._io.tables.table import read_stated

NAME = "exciting"


def read(lines: list[str], request: Request) -> Contents | None:
    """Return the spectrum, or None for a file of another format."""
    preamble = " ".join(" ".join(lines[:60]).lower().split())
    scale = re.search(r"energy scale ?= ?(27[.,]211|1[.,]0+\b).*re\(epsm\)", preamble)
    if scale is None:
        return None
    unit = parse_unit("eV" if scale[1][0] == "2" else "Ha")
    return read_stated(data_rows(lines, 1), unit, ("eps1", "eps2", "skip"), request)
