"""PerkinElmer's ASCII spectra: the two units follow ``#GR``, and the rows follow ``#DATA``."""

from polefit_sk._io.curves import Contents
from polefit_sk._io.request import Request
from polefit_sk._io.tables.table import read_under
from polefit_sk.exceptions import SpectrumFileError

NAME = "PerkinElmer"


def read(lines: list[str], request: Request) -> Contents | None:
    """Return the scan, or None for a file of another format."""
    first = next((line for line in lines if line.strip()), "")
    if first.split()[:1] != ["PE"] or "SPECTRUM" not in first:
        return None
    words = [line.strip(" \t,;") for line in lines]
    if "#GR" not in words[:-2] or "#DATA" not in words:
        raise SpectrumFileError("a PerkinElmer file needs its #GR and #DATA. Export it again.")
    unit, quantity = words[words.index("#GR") + 1 :][:2]
    heading = "Abs" if quantity == "A" else quantity
    return read_under([unit, heading], lines, words.index("#DATA") + 1, len(lines), request)
