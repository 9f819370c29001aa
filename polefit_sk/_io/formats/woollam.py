"""J. A. Woollam's material files: a line of free text, the unit, NK or E1E2, and the rows."""

from itertools import pairwise

from polefit_sk._io.curves import Contents
from polefit_sk._io.request import Request
from polefit_sk._io.tables.blocks import ELLIPSOMETRY
from polefit_sk._io.tables.cells import data_rows
from polefit_sk._io.tables.labels import VALUE_SETS, bare_unit
from polefit_sk._io.tables.table import read_stated
from polefit_sk.exceptions import SpectrumFileError

_VALUES = {"nk": VALUE_SETS["nk"], "e1e2": VALUE_SETS["eps"]}
_MODELS = {"genosc", "cauchy", "ema", "sellmeier", "lorentz", "graded", "uniaxial", "biaxial"}
_PREAMBLE = 30  # lines
NAME = "Woollam"


def read(lines: list[str], request: Request) -> Contents | None:
    """Return the spectrum, or None for a file of another format."""
    words = [(at, line.strip(' \t,;"').lower()) for at, line in enumerate(lines[:_PREAMBLE])]
    words = [(at, word) for at, word in words if word and word[0] != "#"]
    for (_, word), (at, following) in pairwise(words):
        if following in _VALUES and (unit := bare_unit(word)):
            rows = data_rows(lines[at + 1 :], at + 2)
            return read_stated(rows, unit, _VALUES[following], request)
    for at, word in words[:2]:
        if word.startswith("vasemethod"):
            raise SpectrumFileError(ELLIPSOMETRY)
        if at and word in _MODELS:
            raise SpectrumFileError(
                f"it is a Woollam {word.upper()} model, and its numbers are no table. "
                "Save the layer's optical constants as a table."
            )
    return None
