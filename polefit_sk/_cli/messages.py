"""The library's messages, with its options spelled as the command's flags."""

import re
from dataclasses import fields

from polefit_sk._utils.options import RationalOptions
from polefit_sk._utils.text import one_line

_OTHER_OPTIONS = (
    "unit columns sheet band k_path skip_rows sweep thickness omega_unit allow_gain cell_size "
    "signed loss_tangent match_grid start fixed bounds known_index substrate transparent "
    "parameter_unit conductivity blank"
)
_FLAGS = {
    name: "--" + name.replace("_", "-")
    for name in (*(option.name for option in fields(RationalOptions)), *_OTHER_OPTIONS.split())
} | dict.fromkeys(("n_oscillators", "n_points", "n_terms"), "--terms")
_PHRASES = {
    "known_index=(1.5, '800nm')": "--known-index 1.5@800nm",
    "read_film(path, substrate=...)": "--substrate, as in --substrate silica",
    "bounds={'damping': (0, None)}": "--bounds damping=0:",
    "passive=False": "--no-passive",
    "lossless=False": "--lossy",
    "overwrite=True": "--force",
    "check_spectrum": "polefit check",
    "read_crystal": "polefit export",
    "read_magnetic": "polefit export",
    "join_spectra": "--join",
    "MaskGain": "--mask-gain",
}
_NAME = "|".join(_FLAGS)
# An option as `name='value'`, `name=value` or `name=`, perhaps with its flag after it.
_OPTION = re.compile(
    rf"(?<![^\s(])({_NAME})=(?:'([^']*)'|True|([\w.]*\w))?(?: \(--[\w-]+\))?(?![\w.]*\w)"
)


def with_flags(message: object) -> str:
    """Return a message on one line, in the words of the command."""
    text = one_line(message)
    for phrase, flag in _PHRASES.items():
        text = text.replace(phrase, flag)
    text = re.sub(rf"^({_NAME})(?= must )", lambda match: _FLAGS[match[1]], text)
    return _OPTION.sub(_as_flag, text)


def _as_flag(match: re.Match[str]) -> str:
    value = match[2] or match[3] or ""
    is_plain = re.fullmatch(r"[\w.,/+-]*", value)
    return f"{_FLAGS[match[1]]} {value if is_plain else repr(value)}".rstrip()
