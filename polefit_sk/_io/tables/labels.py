"""What a column's heading means."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from polefit_sk._conventions.units import Unit, find_unit

_LONGEST = 80  # characters in a heading
_MOST_WORDS = 6
_EPSILON = r"(?:(?:rel(?:ative)?)?permittivity|dielectric(?:function|constant)|epsilon|eps|ε|e)"
_INDEX = r"(?:refractiveindex|indexofrefraction|refrindex|refindex|ri)"
_REAL, _IMAGINARY = r"re(?:al)?(?:part(?:of)?)?", r"im(?:ag(?:inary)?)?(?:part(?:of)?)?"
_ANGULAR = r"angularfreq(?:uency)?|omega|ω|w"
# Matched against a heading in lower case, without spaces, brackets and punctuation.
_NAMES = {
    "axis": (
        r"(?:vacuum)?(?:wavelengths?|wavelen|wavel|wave|wvl|wl|wlen|wellenlänge|longueurd'onde)λ?"
        r"|lambda|lam|λ|l|(?:photon)?(?:energy|energie)e?|e|h[vνω]|ħω|freq(?:uency)?f?|f|nu|ν"
        rf"|wavenumbers?|wn|axis|x|{_ANGULAR}"
    ),
    "n": rf"n'?|{_INDEX}n?|{_REAL}(?:n|index|{_INDEX})|(?:n|index|{_INDEX}){_REAL}|nr",
    "k": (
        r"k|κ|kappa|n''|ext(?:inction)?(?:coef+(?:icient)?)?[kκ]?"
        rf"|{_IMAGINARY}(?:n|index|{_INDEX})|(?:n|index|{_INDEX}){_IMAGINARY}|ni"
    ),
    "eps1": rf"{_EPSILON}(?:1|r?'|r|r?{_REAL})|{_REAL}{_EPSILON}r?|permittivity|epsilon|eps|ε|dk",
    "eps2": rf"{_EPSILON}(?:2|r?''|i|r?{_IMAGINARY})|{_IMAGINARY}{_EPSILON}r?",
    "tan_delta": r"(?:losstangent)?tan(?:δ|delta|d)|losstan(?:gent)?|dissipationfactor|df",
    "psi": r"(?:tan)?(?:psi|ψ)(?:\d.*|deg.*|°.*|rad)?",
    "delta": r"(?:cos)?(?:delta|del|δ)(?:\d.*|deg.*|°.*|rad)?",
    "skip": r"#|row|index|idx|id|unnamed:?0",
}
# A remark that changes what the numbers are, as in "k (%)", "k (×1e-3)" or "n, error".
_NOT_A_REMARK = re.compile(r"err|std|dev|unc|sigma|σ|±|%|log|ppm|[x×*]\s*1|10\^|10-|1e|1000|/m")


class Label(NamedTuple):
    """A column's role, which is None if unknown. `remark` is set for the likes of "n (gold)"."""

    role: str | None
    unit: Unit | None = None
    remark: bool = False


def _role(name: str) -> str | None:
    squeezed = re.sub(r"[\s_.,\-()\[\]{}<>$\\]", "", name)
    return next((role for role, names in _NAMES.items() if re.fullmatch(names, squeezed)), None)


@lru_cache(maxsize=4096)
def read_label(heading: str) -> Label:
    """Interpret one heading, such as ``λ (µm)``, ``Energy [eV]``, ``cm-1`` or ``ε″``."""
    if len(heading) > _LONGEST:
        return Label(None)
    text = unicodedata.normalize("NFKC", heading).strip().lower()
    text = re.sub("[′’`]", "'", text).replace('"', "''").replace("ɛ", "ε")
    if len(text) > 2 and text[0] == text[-1] == "'":
        text = text[1:-1]
    if role := _role(text):
        return Label(role)
    if (len(text) > 1 or text == "å") and (unit := bare_unit(text)):
        return Label("axis", unit)

    for split in re.finditer(r"\s+in\s+|[\s_,/.:(\[-]", text):
        name, rest = text[: split.start()], text[split.end() :].lstrip(" /")
        role, unit = _role(name), bare_unit(rest)
        # A name of no letters is a λ that its code page could not hold.
        if unit and (role == "axis" or not re.search(r"[\w/]", name)):
            # ω in Hz may or may not include 2π.
            unclear = unit.quantity == "frequency" and re.fullmatch(
                _ANGULAR, re.sub(r"\W", "", name)
            )
            return Label("axis", None if unclear else unit)
        if role == "axis" and split[0] in "([":
            return Label("axis")
        if role not in (None, "axis", "skip") and split[0] in "_,([":
            sound = not unit and not _NOT_A_REMARK.search(rest)
            return Label(role, remark=True) if sound else Label(None)
    return Label(None)


def bare_unit(text: str) -> Unit | None:
    """Return the unit that a text names, with or without brackets."""
    return find_unit(text.strip(" \t()[]"))


def split_headings(line: str) -> list[str]:
    """Split a header at spaces, keeping together the words of one heading."""
    words = re.findall(r"\"[^\"]*\"|\([^()]*\)|\[[^\[\]]*\]|\S+", line[: 100 * _LONGEST])
    words = [word[1:-1] if word[0] == word[-1] == '"' else word for word in words]
    headings: list[str] = []
    while words:
        count = next((n for n in range(_MOST_WORDS, 1, -1) if _is_one_heading(words[:n])), 1)
        if "".join(words[count : count + 1]).startswith(("(", "[")):
            count += 1  # a unit or a remark, known or not
        headings.append(" ".join(words[:count]))
        words = words[count:]
    return headings


def _is_one_heading(words: Sequence[str]) -> bool:
    label = read_label(" ".join(words))
    if label.role is None or label.remark:
        return False
    if label.role == "axis" and words[0].lower() == "k":
        return False  # "k eV" is two columns, and not keV
    return not any(word.endswith((")", "]")) for word in words[:-1])  # a bracket ends a heading
