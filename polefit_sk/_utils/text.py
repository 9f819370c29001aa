"""Text for people and spreadsheets."""

import html
import math
import re
import textwrap
import unicodedata
from collections.abc import Sequence

# No line that the package writes is longer, unless a format needs it.
WIDTH = 100
_TYPOGRAPHIC = str.maketrans("‘’′“”‐–—−×⁄", "'''\"\"----x/")


def aligned(rows: Sequence[Sequence[str]], flush_left: bool = False) -> str:
    """Set rows of cells in columns. All but the first are flush right, unless `flush_left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pad = str.ljust if flush_left else str.rjust
    lines = ("  ".join([row[0].ljust(widths[0]), *map(pad, row[1:], widths[1:])]) for row in rows)
    return "\n".join(line.rstrip() for line in lines)


def with_error(value: float, std: float, status: str) -> str:
    """Write value ± error to two digits of the error, or the value and why it has none."""
    if status != "ok":
        return f"{value:.6g} [{status}]"
    if not std:
        return f"{value:.6g}"
    if not value:
        return f"{value:.6g} ± {std:.2g}"
    std = float(f"{std:.2g}")
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(std)) + 2
    digits = min(max(digits, 2), 10)
    # The format "#" keeps trailing zeros, but it can also leave a point with no digit after it.
    return f"{value:#.{digits}g} ± {std:#.2g}".replace(". ", " ").rstrip(".")


def percent(fraction: float) -> str:
    """Write a fraction in percent, to three digits."""
    return f"{100 * fraction:.3g} %" if fraction < 9.99 else f"{100 * fraction:,.0f} %"


def figure_text(name: str, value: float) -> str:
    """Write one of the figures of ``accuracy_`` with its unit."""
    if name == "group_index":
        return f"{value:.2g}"
    unit = "%" if name == "index" else "points"
    rounded = float(f"{100 * value:.2g}")
    return f"{rounded:g} {unit}"


def html_table(caption: str, rows: Sequence[Sequence[str]]) -> str:
    """Set rows of text as a table for a notebook, the first row as its headings."""
    body = ""
    for index, row in enumerate(rows):
        tag = "td" if index else "th"
        cells = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
        body += f"<tr>{cells}</tr>"
    return f"<table><caption>{html.escape(caption)}</caption>{body}</table>"


def one_line(text: object) -> str:
    """Return text without line breaks or control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


def wrapped(text: str, mark: str = "") -> list[str]:
    """Return text as lines that start with a comment's mark. All but the first are indented."""
    lead = f"{mark} " if mark else ""
    # A number stays with its unit.
    joined = re.sub(r"(?<=\d) (?=%|[µunm]?m\b|points\b)", "\0", one_line(text))
    lines = textwrap.wrap(
        joined, WIDTH, initial_indent=lead, subsequent_indent=f"{lead}  ", break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def as_ascii(text: str) -> str:
    """Return one line in ASCII. A character with no plain spelling is escaped, as Python would."""
    return "".join(
        map(_spelled, unicodedata.normalize("NFKD", re.sub("[µμ](?=m)", "u", one_line(text))))
    )


def _spelled(character: str) -> str:
    name = unicodedata.name(character, "")
    if unicodedata.combining(character):
        return ""
    if name.startswith("GREEK") and " LETTER " in name:
        return name.split()[-1].lower()
    return character.translate(_TYPOGRAPHIC).encode("ascii", "backslashreplace").decode()


def reason(error: Exception) -> str:
    """Return why a fit failed, for a table of results."""
    return one_line(error) or type(error).__name__


def inert(text: str) -> str:
    """Return one line that holds no formula for a spreadsheet, however it is split into cells."""
    return re.sub(r"""(^|[,;]\s*)("?\s*[=+@-])""", r"\1'\2", one_line(text))


def as_comment(text: str) -> str:
    """Return inert text for a comment above a table, where a quote would swallow the rows."""
    return inert(text.replace('"', "'"))


def as_text_cell(text: str) -> str:
    """Return a CSV cell that a spreadsheet takes for neither a formula, a number nor a date."""
    cell = inert(text)
    if re.fullmatch(r"(?i)[\d\s.,:/%e-]*\d[\d\s.,:/%e-]*|true|false", cell):
        return "'" + cell
    return cell


def by_axis(texts: dict[str, str]) -> str:
    """Join the texts of the axes, each distinct one once, and leave out the empty ones."""
    labels: dict[str, list[str]] = {}
    for label, text in texts.items():
        labels.setdefault(text, []).append(label)
    if len(labels) == 1:
        return next(iter(labels))
    return "; ".join(f"{', '.join(shared)}: {text}" for text, shared in labels.items() if text)
