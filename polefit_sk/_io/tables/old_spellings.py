"""The symbols of a header, as code pages from before UTF-8 spell them.

A file does not name its code page, and its numbers read the same in all of them. Only a few symbols
matter, so those are looked up. All other text is taken to be that of Western Windows.
"""

import re

_CODE_PAGES = ("cp1252", "cp1253", "cp850", "mac-roman", "shift_jis", "gbk")
_SYMBOLS = [
    *"µμÅ\u212bλεκωνσαβδψΜΛΚΩΝΣΑΒΔΨ°±×²³¹∞′″’–−\xa0\u3000（）［］／，：％",
    # Alone, each of these has the bytes of one of those in another page.
    *("Ån", "(‰)", "(å)", *(f"{digit}\xa0" for digit in range(10))),
]
# Where two pages have different symbols at one byte, the earlier page and symbol count.
_SPELLINGS = {
    spelling: symbol
    for page in reversed(_CODE_PAGES)
    for symbol in reversed(_SYMBOLS)
    if not (spelling := symbol.encode(page, errors="ignore")).isascii()
}
_LONG = b"|".join(re.escape(each) for each in _SPELLINGS if len(each) > 1)
# Re(ε) and tan(δ) have the bytes of (å) and (‰) in other pages, so a function keeps its bracket.
_FUNCTION = rb"(?i:tan|re|im|real|imag)(?: ?\()?"
# A piece is a spelling of several bytes, or a run of letters of which any may be a symbol.
_PIECE = re.compile(rb"%s[\xe4\xe5]|%s|(?:(?!%s)[a-zA-Z\x80-\xff])+" % (_FUNCTION, _LONG, _LONG))
# Within a longer word such a byte is an accented letter. A name has at most this round its symbol.
_NAME = re.compile(rb"(?i:%s|cos|cm|[hnk])?[\x80-\xff]{1,4}(?i:.{0,2}|inf|real|imag)" % _FUNCTION)


def respelled(line: str) -> str:
    """Return a line without the bytes that ``errors="surrogateescape"`` has kept."""
    if not re.search("[\udc80-\udcff]", line):
        return line
    raw = line.encode("utf-8", errors="surrogateescape")
    return _PIECE.sub(lambda piece: _read(piece[0]).encode(), raw).decode()


def _read(piece: bytes) -> str:
    if piece in _SPELLINGS:
        return _SPELLINGS[piece]
    letters = [bytes([byte]) for byte in piece]
    if _NAME.fullmatch(piece):
        return "".join(_SPELLINGS.get(each) or _western(each) for each in letters)
    ends = 0, len(piece) - 1
    return "".join(_western(x) if at in ends else _within_word(x) for at, x in enumerate(letters))


def _western(byte: bytes) -> str:
    return byte.decode("cp1252", errors="replace")


def _within_word(byte: bytes) -> str:
    """Return the letter that DOS has where Windows has a mark, which would split the word."""
    western, dos = _western(byte), byte.decode("cp850")
    return dos if dos.isalpha() and not (western.isalpha() or western in _SYMBOLS) else western
