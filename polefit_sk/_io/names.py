"""The usual names of materials: their books in the database, and their usual measurements."""

import re
import tomllib
import unicodedata
from importlib.resources import files
from typing import Any, NamedTuple

_TABLES = tomllib.loads(files(__package__).joinpath("names.toml").read_text("utf-8"))
_NAMES: dict[str, str] = _TABLES["books"]
MISFILED: dict[str, str] = _TABLES["misfiled"]
_SPELLINGS = {"aluminum": "aluminium", "sulphide": "sulfide"}

MATERIAL_WORDS = frozenset(re.findall(r"\w+", " ".join([*_NAMES, *_NAMES.values()]).lower()))


class Measurement(NamedTuple):
    """A key of the database, why it is listed, and the wavelengths in µm where it may serve."""

    key: str
    why: str = ""
    within: tuple[float, float] | None = None
    is_smooth: bool = False


class Sample(NamedTuple):
    """A kind of sample: the measurements that its name may stand for, and those to compare with."""

    measurements: list[Measurement]
    others: list[str]

    def rays(self) -> "list[Sample]":
        """Return the ordinary and the extraordinary ray of a crystal; none for another sample."""
        ordinary = [each for each in self.measurements if each.key.endswith("-o")]
        other = [each._replace(key=f"{each.key[:-1]}e") for each in ordinary]
        return [Sample(ordinary, self.others), Sample(other, [])] if ordinary else []


def _sample(names: str, listed: list[dict[str, Any]]) -> Sample:
    book = listed[0]["key"].rpartition("/")[0]
    others = _TABLES["others"].get(names.split(", ")[0], "").split()
    return Sample([Measurement(**each) for each in listed], [f"{book}/{page}" for page in others])


def _by_name(table: dict[str, Any]) -> dict[str, Any]:
    """Index a table by each of its names, and by the lower case of those that stay distinct."""
    found = {name: value for names, value in table.items() for name in names.split(", ")}
    taken = {name for names in _NAMES.values() for name in names.split(", ")}  # tin is not TiN
    return {name.lower(): x for name, x in found.items() if name.lower() not in taken} | found


_SAMPLES = _by_name({names: _sample(names, x) for names, x in _TABLES["measurements"].items()})
_FORMS = _by_name(_TABLES["forms"])


def sample_of(name: str) -> Sample | None:
    """Return the kind of sample that a name stands for, if it is such a name."""
    return _looked_up(_SAMPLES, name)


def forms_of(name: str) -> list[str] | None:
    """Return the names to choose from, if this one stands for several phases."""
    return _looked_up(_FORMS, name)


def _looked_up(table: dict[str, Any], name: str) -> Any:
    name = unicodedata.normalize("NFKC", name).strip()  # the subscript of SiO₂
    is_formula = re.fullmatch(r"[A-Z]{2}", name)  # CO is not cobalt
    return table.get(name) or (None if is_formula else table.get(_normalised(name)))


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
