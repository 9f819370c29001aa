"""What stands beside the name in a heading: a unit, a factor, or a remark.

A column is read only if each of these is either understood or known to be harmless.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from polefit_sk._io.names import MATERIAL_WORDS

POWER = (
    r"(?:10(?:\^|\*\*)(?:[({][-+]?\d{1,2}[)}]|[-+]?\d{1,2})|10-\d{1,2}"
    r"|(?:1(?:\.0*)?[eE][-+]?|\b[eE][-+])\d{1,2}|10+|0\.0*1)"
)
TIMES = r"[x×*·]"
_FRACTIONS = {"%": 1e-2, "percent": 1e-2, "‰": 1e-3, "ppm": 1e-6, "ppb": 1e-9}
# Words that change what the numbers are.
_ALTERING = re.compile(
    r"err\w*|std\w*|dev\w*|unc\w*|sigma|sd|rms|var\w*|log\w*|ln|lg|db|inv\w*|recipr\w*|squar\w*|sqrt"
    r"|root|norm\w*|scal\w*|arb\w*|rel|diff\w*|delta|change|shift\w*|offset|minus|plus|times|per\w*"
    r"|milli\w*|micro|nano|kilo|mega|thousand\w*|hundred\w*|tenths?|pct|units?|group|neg\w*|factor"
    r"|ratio|deriv\w*|slope|abs|mod|mag\w*|phase|deg\w*|rad|[cmunk]?m|x|re|im|real|imag\w*"
)
# Words that say how a column was made, and not of what.
_GENERIC = (
    r"fit(ted)?|exp(t|erimental)?|meas(ured)?|data|model(l?ed)?|calc(ulated)?|sim(ulated)?|lit"
    r"|ref(erence)?|avg|average|mean|raw|smooth(ed)?|interp(olated)?|values?|total|eff(ective)?"
    r"|vac(uum)?|air|in|at|of|the|gen|osc|genosc|spline|cauchy|sellmeier|tauc|lorentz|drude"
    r"|unitless|dimensionless|none"
)
_AXES = {
    "o": r"o|ord(inary)?",
    "e": r"e|ext(ra)?|extraordinary",
    **{axis: f"{axis}{axis}?" for axis in "xyz"},
    **{pair: f"{pair}|{pair[::-1]}" for pair in ("xy", "yz", "zx")},
}
_HARMLESS = re.compile(
    rf"{_GENERIC}|{'|'.join(_AXES.values())}|bulk|thin|film|layer|sample|substrate|run|[abc]"
    r"|par(allel)?|perp(endicular)?|te|tm|\d+"
)
_SITE = r"\(\s*-?[\d.]+\s*[,;]\s*-?[\d.]+\s*\)"  # of a map
_CONDITION = re.compile(
    rf"\d+(?:\.\d+)?\s*(?:°\s*[CF]?|deg\s*C|[KC]|nm)(?![a-zA-Z])|\bT\s*=|{_SITE}"
)


class Remarks(NamedTuple):
    """`factor` multiplies the numbers. `tag` is what is left, which may name a sample."""

    factor: float = 1.0
    unit: Any = None
    tag: str = ""


def power_of_ten(text: str) -> float:
    """Return the number that `POWER` matched."""
    exponent = re.fullmatch(r"(?:10(?:\^|\*\*|(?=-))|[1.0]*[eE])[{(]*([-+]?\d+)[)}]*", text)
    return 10.0 ** int(exponent[1]) if exponent else float(text)


def read_remarks(text: str, find_unit: Callable[[str], Any] | None) -> Remarks:
    """Take the unit and the factor out of what follows a name."""
    factor, unit, tags = 1.0, None, re.findall(_SITE, text)
    text = re.sub(_SITE, "", text)
    whole = text.strip(" _,:.")
    if re.fullmatch(r"[(\[][^()\[\]]*[)\]]", whole):  # one pair of brackets
        whole = whole[1:-1]
    pieces = [whole] if _quantity(whole, find_unit) else re.split(r"[()\[\],;]|\s+in\s+", text)
    for piece in filter(None, (piece.strip(" _:.") for piece in pieces)):
        is_whole = _quantity(piece, find_unit) or not find_unit
        for part in [piece] if is_whole else re.split(r"[\s_]", piece):
            found = _quantity(part, find_unit)
            # A row of units may repeat a heading's unit or factor. One that differs stays a tag.
            if found is None or _differ(unit, found[1], unstated=None):
                tags.append(part)
            elif _differ(factor, found[0], unstated=1.0):
                tags.append(f"× {part}")
            else:
                factor = found[0] if factor == 1 else factor
                unit = unit or found[1]
    return Remarks(factor, unit, " ".join(tags).strip())


def _differ(first: Any, second: Any, unstated: Any) -> bool:
    return first != second and unstated not in (first, second)


def _quantity(text: str, find_unit: Callable[[str], Any] | None) -> tuple[float, Any] | None:
    """Read a unit, a power of ten, or both, as in ``10^4 cm-1``."""
    if text.lower() in _FRACTIONS:
        return _FRACTIONS[text.lower()], None
    plain = re.sub(r"^(?:in\s+|[/\s]+|-(?=[a-zµμ]))", "", text)
    if find_unit and (unit := find_unit(text) or find_unit(plain)):
        return 1.0, unit
    match = re.fullmatch(rf"(?P<times>{TIMES}\s*)?(?P<power>{POWER})[\s*·]*(?P<unit>.*)", plain)
    if match is None:
        return None
    power = power_of_ten(match["power"])
    unit = find_unit(match["unit"]) if find_unit and match["unit"] else None
    if unit is not None:
        return power, unit
    # Without a unit, (×10³) and /1000 are each used both ways round, and (100) may be a face.
    is_ambiguous = power > 1 and (match["times"] or not find_unit)
    return None if match["unit"] or is_ambiguous else (power, None)


def alters_values(tag: str) -> bool:
    """Say whether a tag holds arithmetic, or a word for it."""
    tag = _CONDITION.sub(" ", tag)
    has_operator = re.search(
        rf"[%‰±^*×/+=|√σΔ∂]|(?<![\w.])(?:-\s*\d|x?{POWER}(?![\w.]))|(?i:a\.u)", tag
    )
    return bool(has_operator) or any(
        _ALTERING.fullmatch(word.lower()) and not _is_known(word) for word in _words(tag)
    )


def is_harmless(tag: str) -> bool:
    """Say whether a tag only names a sample, a model, an axis or a temperature."""
    words = _words(_CONDITION.sub(" ", tag))
    return all(
        _is_known(word) or (word[0].isupper() and not word.isupper()) or _is_formula(word)
        for word in words
    )


def crystal_axis(tag: str) -> str:
    """Return the axis or the component that a tag names: o, e, x, y, z, xy, yz, zx, or none."""
    words = [word.lower() for word in _words(tag)]
    named = (axis for word in words for axis in _AXES if re.fullmatch(_AXES[axis], word))
    return next(named, "")  # the first, so that "extra-ordinary" is e


def are_of_two_things(tags: list[str]) -> bool:
    """Say whether tags name two axes, or else two samples or conditions."""
    axes = {crystal_axis(tag) for tag in tags} - {""}
    first, last = sample_words(tags[0]), sample_words(tags[-1])
    return len(axes) > 1 or not (first <= last or last <= first)


def sample_words(tag: str) -> set[str]:
    """Return the words of a tag that tell one sample from another."""
    words = _words(tag.lower())
    return {word for word in words if not (re.fullmatch(_GENERIC, word) or crystal_axis(word))}


def is_known(tag: str) -> bool:
    """Say whether a tag has only words for a sample, and none that are merely capitalised."""
    return all(map(_is_known, _words(tag)))


def _words(tag: str) -> list[str]:
    return re.findall(r"[^\W_]+", tag)


def _is_known(word: str) -> bool:
    return bool(_HARMLESS.fullmatch(word.lower())) or word.lower() in MATERIAL_WORDS


def _is_formula(word: str) -> bool:
    return len(word) <= 5 and bool(re.fullmatch(r"(?:[A-Z][a-z]?\d*)+", word))
