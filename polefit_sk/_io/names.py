"""The usual names of materials, by their book in the database."""

import re
import tomllib
from importlib.resources import files

_TABLES = tomllib.loads(files(__package__).joinpath("names.toml").read_text("utf-8"))
_NAMES: dict[str, str] = _TABLES["books"]
_SPELLINGS = {"aluminum": "aluminium", "sulphide": "sulfide"}

BOOKS = frozenset(_NAMES)
MATERIAL_WORDS = frozenset(re.findall(r"\w+", " ".join([*_NAMES, *_NAMES.values()]).lower()))


def named_books(query: str) -> tuple[set[str], list[str]]:
    """Return the books of the longest name in a query, and the words that are left."""
    query = query.lower()
    for other, spelling in _SPELLINGS.items():
        query = query.replace(other, spelling)
    words = f" {' '.join(re.split(r'[ _:-]+', query))} "
    found = [
        (name, book)
        for book, names in _NAMES.items()
        for name in names.split(", ")
        if f" {name} " in words
    ]
    longest = max((name for name, _ in found), key=len, default="")
    books = {book for name, book in found if name == longest}
    return books, words.replace(f" {longest} ", " ", 1).split()
