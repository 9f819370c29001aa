"""Oxford's ARIA: ``#KEY=value`` lines, of which ``#FORMAT=WAVL N DN K DK`` names the columns."""

import re
from dataclasses import replace

from polefit_sk._conventions.units import parse_unit
from polefit_sk._io.curves import Contents, plain_text
from polefit_sk._io.request import Request
from polefit_sk._io.tables.blocks import Block
from polefit_sk._io.tables.cells import data_rows
from polefit_sk._io.tables.labels import Label
from polefit_sk._io.tables.table import read_block
from polefit_sk.exceptions import SpectrumFileError

NAME = "ARIA"

_FIELD = re.compile(r'[\s"]*#\s*(\w+)\s*=(.*)')
_LABELS = {
    "WAVL": Label("axis", parse_unit("um")),
    "WAVN": Label("axis", parse_unit("1/cm")),
    "N": Label("n"),
    "K": Label("k"),
    "DN": Label("n_std"),
    "DK": Label("k_std"),
}
_PREAMBLE = 200  # lines


def read(lines: list[str], request: Request) -> Contents | None:
    """Return the spectrum, or None for a file of another format."""
    matches = filter(None, map(_FIELD.match, lines[:_PREAMBLE]))
    fields = {match[1].upper(): match[2].strip(' \t,;"') for match in matches}
    names = re.split(r"[\s,;]+", fields.get("FORMAT", "").upper())
    if not {"WAVL", "WAVN"} & {*names}:
        return None
    start = next(at for at, line in enumerate(lines) if _FIELD.match(line))
    rows = data_rows(lines[start:], start + 1)
    if not rows:
        raise SpectrumFileError("it has no rows of numbers. Download it again.")
    block = Block(names, [_LABELS.get(name, Label(None)) for name in names], rows)
    citation = " ".join(fields.get(name, "") for name in ("REFERENCE", "DOI"))
    return replace(
        read_block(block, request),
        citation=plain_text(citation),
        comments=plain_text(fields.get("DESCRIPTION")),
    )
