"""An account of the numbers in a table that do not go into the spectrum."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from polefit_sk._io.tables.blocks import Block
from polefit_sk._io.tables.cells import Row
from polefit_sk._io.tables.numbers import is_number

_NUMBER = re.compile(r"(?<![\w.])\.?\d")


def unused_columns(block: Block, used: Collection[int]) -> Iterator[str]:
    """Name each column that has a number, and that is not among the used ones."""
    found: set[int] = set()
    for row in block.rows:
        cells = enumerate(row.cells)
        found.update(
            at for at, cell in cells if at not in used and at not in found and is_number(cell)
        )
    for at in sorted(found):
        heading = block.heading(at)
        yield f"column {at + 1} ({heading[:40]!r})" if heading else f"column {at + 1}"


def unused_text(rows: Sequence[Row], blocks: Sequence[Block]) -> Iterator[str]:
    """Name the titles, comments and footers that have a number."""
    taken = {row.line for block in blocks for row in block.rows} | {b.header_line for b in blocks}
    lines = [row.line for row in rows if row.line not in taken and has_number(" ".join(row.cells))]
    if lines:
        yield f"the text on {lines_text(lines)}"


def has_number(text: str) -> bool:
    return bool(_NUMBER.search(text))


def lines_text(lines: Iterable[int]) -> str:
    """Write ascending line numbers with their runs joined, as in ``"lines 1-3, 7"``."""
    runs: list[list[int]] = []
    for line in lines:
        if runs and line == runs[-1][-1] + 1:
            runs[-1][1:] = [line]
        else:
            runs.append([line])
    texts = ["-".join(map(str, run)) for run in runs]
    if len(texts) > 12:  # interleaved sweeps, or a comment beside every row
        texts[6:-1] = ["..."]
    noun = "line" if len(runs) == len(runs[0]) == 1 else "lines"
    return f"{noun} {', '.join(texts)}"
