"""Text for people and spreadsheets."""

import re
from collections.abc import Sequence


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Set rows of cells in columns, the first flush left and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def one_line(text: object) -> str:
    """Return text without line breaks or control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


def reason(error: Exception) -> str:
    """Return why a fit failed, for a table of results."""
    return one_line(error) or type(error).__name__


def inert(text: str) -> str:
    """Return one line of which no spreadsheet takes a part for a formula, however it splits it."""
    return re.sub(r"""(^|[,;]\s*)("?\s*[=+@-])""", r"\1'\2", one_line(text))


def as_comment(text: str) -> str:
    """Return inert text for a comment above a table, where a quote would swallow the rows."""
    return inert(text.replace('"', "'"))


def as_text_cell(text: str) -> str:
    """Return a CSV cell that a spreadsheet takes for neither a formula, a number nor a date."""
    cell = inert(text)
    return (
        "'" + cell if re.fullmatch(r"(?i)[\d\s.,:/%e-]*\d[\d\s.,:/%e-]*|true|false", cell) else cell
    )
