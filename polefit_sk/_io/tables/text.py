"""Bytes to lines of text, however the file was saved."""

import codecs

from polefit_sk._io.tables.old_spellings import respelled
from polefit_sk.exceptions import SpectrumFileError

_MOST_LINES = 2_100_000  # the longest spectrum that can be fitted, as two blocks
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = "it is a binary file. Export the table as text, CSV or .xlsx."


def lines_of(content: bytes) -> list[str]:
    """Return the lines of a file. Bytes that are not UTF-8 are read by `old_spellings`."""
    wide = _wide_encoding(content)
    try:
        text = content.decode(wide or "utf-8", errors="strict" if wide else "surrogateescape")
    except UnicodeDecodeError as error:
        if not content.startswith(tuple(mark for mark, _ in _BYTE_ORDER_MARKS)):
            raise SpectrumFileError(_BINARY) from None
        raise SpectrumFileError(
            f"it is not valid {wide} text at byte {error.start}. Save it as UTF-8."
        ) from None
    return [line if line.isascii() else respelled(line) for line in _lines(text)]


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:4000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return None


def _lines(text: str) -> list[str]:
    text = text.replace("\ufeff", "").replace("\u200b", "")
    text = text.rstrip("\0\x1a")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise SpectrumFileError(_BINARY)
    for ending in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(ending, "\n")
    lines = text.split("\n", _MOST_LINES)
    if len(lines) > _MOST_LINES:
        raise SpectrumFileError(f"it is above the limit of {_MOST_LINES:,} lines. Thin it.")
    return lines
