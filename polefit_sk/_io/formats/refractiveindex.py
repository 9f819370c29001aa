"""refractiveindex.info's YAML files.

The document is composed into nodes and never constructed. So no tag runs code, an alias is not
expanded, and every row keeps its line number.
"""

import re
from typing import Any

import numpy as np

from polefit_sk._conventions.units import MICROMETRE
from polefit_sk._io.curves import Contents, Curve, Formula, Member, plain_text
from polefit_sk._io.formulas import FORMULAS, incomplete_term
from polefit_sk._io.request import Request
from polefit_sk._io.tables.cells import data_rows
from polefit_sk._io.tables.labels import Label
from polefit_sk._io.tables.numbers import read_numbers
from polefit_sk._io.tables.table import read_stated
from polefit_sk.exceptions import SpectrumFileError

_LARGEST = 2**23  # characters; the parser is pure Python
_MOST_TOKENS = 50_000
_PREAMBLE = 2000  # lines
_TABLES = {"tabulated nk": "nk", "tabulated n": "n", "tabulated k": "k"}
NAME = "refractiveindex.info YAML"


def read(lines: list[str], request: Request) -> Contents | None:
    """Return the spectrum, or None for a file of another format."""
    # Editors and web pages bring in tabs and no-break spaces, which YAML does not take for spaces.
    if not _is_yaml("\n".join(lines[:_PREAMBLE]).replace("\xa0", " ").expandtabs(2)):
        return None
    text = "\n".join(lines).replace("\xa0", " ").expandtabs(2)
    document = _fields(_compose(text))
    entries = document.get("data")
    if entries is None or entries.id != "sequence":
        raise SpectrumFileError(
            "this YAML has no list under DATA. Use a refractiveindex.info file."
        )
    curves: dict[str, Any] = {}
    for entry in entries.value:
        found = _curves(entry, request)
        if set(found) & set(curves):
            raise SpectrumFileError(f"line {_line(entry)} gives n or k a second time. Keep one.")
        curves |= found
    if not curves.keys() & {"k" if request.part == "eps2" or request.known_index else "n"}:
        raise SpectrumFileError("it has no n, so it gives no permittivity. Choose another file.")
    labels = (plain_text(_text(document.get(name))) for name in ("references", "comments"))
    columns = [
        f"formula {curve.number} as n" if isinstance(curve, Formula) else f"a table as {role}"
        for role, curve in curves.items()
    ]
    member = Member(curves, ["wavelength in um", *columns])
    return Contents({"": member}, MICROMETRE, NAME, *labels)


def _is_yaml(text: str) -> bool:
    """Look for an entry's type, or for a list under DATA; a table's title may say "Data:" too."""
    typed = r"""\btype["']?\s*:\s*["']?(tabulated\s+[nk]|formula\s+\d)"""
    return bool(re.search(rf"(?im)^[^#\n]{{0,999}}?{typed}|^DATA *:\s*[\[&*!]", text))


def _compose(text: str) -> Any:
    import yaml

    try:
        too_many = any(count > _MOST_TOKENS for count, _ in enumerate(yaml.scan(text[:_LARGEST])))
        if too_many or len(text) > _LARGEST:
            raise SpectrumFileError(
                f"this YAML is above the limit of {_LARGEST // 2**20} MiB or {_MOST_TOKENS:,} "
                "tokens. Save the table as CSV."
            )
        return yaml.compose(text, Loader=yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError) as error:
        reason = " ".join(str(error).split())[:200]
        raise SpectrumFileError(f"it is not valid YAML: {reason}. Correct it.") from None


def _line(node: Any) -> int:
    return int(node.start_mark.line) + 1


def _text(node: Any) -> str:
    return str(node.value) if node is not None and node.id == "scalar" else ""


def _fields(node: Any) -> dict[str, Any]:
    if node is None or node.id != "mapping":
        return {}
    fields = {_text(key).strip().lower(): value for key, value in node.value}
    if len(fields) < len(node.value):
        raise SpectrumFileError(f"the entry at line {_line(node)} repeats a key. Keep one.")
    return fields


def _curves(entry: Any, request: Request) -> dict[str, Curve]:
    fields = _fields(entry)
    kind = " ".join(_text(fields.get("type")).lower().split())
    if kind in _TABLES and _text(fields.get("data")).strip():
        return _tables(fields["data"], _TABLES[kind], request)
    numbers = {f"formula {number}": number for number in FORMULAS}
    span = sorted(_numbers(fields.get("wavelength_range", fields.get("range"))))
    coefficients = _numbers(fields.get("coefficients"))
    if kind in numbers and coefficients and len(span) == 2 and span[0] > 0:
        request.settle_unit(Label("axis", MICROMETRE))
        if fault := incomplete_term(numbers[kind], coefficients):
            raise SpectrumFileError(f"line {_line(entry)}: {fault}. Correct the coefficients.")
        return {"n": Formula(numbers[kind], coefficients, (span[0], span[1]))}
    raise SpectrumFileError(
        f"line {_line(entry)}: cannot read this entry of type {kind[:40]!r}. It needs 'tabulated "
        "n', 'k' or 'nk' with data, or 'formula' 1 to 9 with coefficients and wavelength_range."
    )


def _numbers(node: Any) -> list[float]:
    if node is None:
        return []
    words = [_text(item) for item in node.value] if node.id == "sequence" else _text(node).split()
    numbers = read_numbers(_line(node), words)
    return numbers if np.isfinite(numbers).all() else []


def _tables(node: Any, roles: str, request: Request) -> dict[str, Curve]:
    first_line = _line(node)
    if node.style == "|":  # a block starts on the line after its key
        first_line += 1
    rows = data_rows(_text(node).split("\n"), first_line)
    if not rows:
        raise SpectrumFileError(f"line {_line(node)}: the table has no rows. Fill it in.")
    return read_stated(rows, MICROMETRE, roles, request, is_alone=False).members[""].curves
