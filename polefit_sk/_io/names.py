"""The usual names of materials: their books in the database, and their usual measurements."""

import re
import tomllib
from importlib.resources import files
from typing import NamedTuple

_TABLES = tomllib.loads(files(__package__).joinpath("names.toml").read_text("utf-8"))
_NAMES: dict[str, str] = _TABLES["books"]
_SPELLINGS = {"aluminum": "aluminium", "sulphide": "sulfide"}

MATERIAL_WORDS = frozenset(re.findall(r"\w+", " ".join([*_NAMES, *_NAMES.values()]).lower()))


class Measurement(NamedTuple):
    """A key of the database, why it is listed, and the wavelengths in µm where it may serve."""

    key: str
    why: str
    within: tuple[float, float] = (0.0, float("inf"))


_MEASUREMENTS = {
    name: [Measurement(**each) for each in listed]
    for names, listed in _TABLES["measurements"].items()
    for name in names.split(", ")
}


def measurements_of(name: str) -> list[Measurement]:
    """Return the measurements that a name may stand for, in order; none if it is no such name."""
    return _MEASUREMENTS.get(name.strip()) or _MEASUREMENTS.get(_normalised(name), [])


def _normalised(query: str) -> str:
    query = query.strip().lower()
    for other, spelling in _SPELLINGS.items():
        query = query.replace(other, spelling)
    return re.sub(r"[ _:-]+", " ", query)


def named_books(query: str) -> tuple[set[str], list[str]]:
    """Return the books of the longest name in a query, and the words that are left."""
    words = f" {_normalised(query)} "
    found = [
        (name, book)
        for book, names in _NAMES.items()
        for name in names.split(", ")
        if f" {name} " in words
    ]
    longest = max((name for name, _ in found), key=len, default="")
    books = {book for name, book in found if name == longest}
    return books, words.replace(f" {longest} ", " ", 1).split()
