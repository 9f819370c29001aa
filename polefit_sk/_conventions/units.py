"""Units of the spectral axis, with their factors of 2π, c and ħ, and the parsing of bands."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import constants

from polefit_sk._utils.typing import Band, Floats, Mask

SPEED_OF_LIGHT: float = constants.speed_of_light  # m/s
VACUUM_PERMITTIVITY: float = constants.epsilon_0  # F/m
_ELECTRONVOLT = 2 * math.pi * constants.elementary_charge / constants.Planck  # rad/s
_HARTREE = constants.value("Hartree energy in eV")
_PER_METRE = 2 * math.pi * SPEED_OF_LIGHT  # rad/s

_LONGEST_LIGHT = 100  # µm
# A row at the end of a band stays inside it after a conversion of units.
_BAND_SLACK = 1e-9


@dataclass(frozen=True)
class Unit:
    """A unit of the axis: ω = factor × value in rad/s, or factor / value for a wavelength."""

    name: str
    quantity: str
    factor: float

    @property
    def is_wavelength(self) -> bool:
        return self.quantity == "wavelength"

    def to_omega(self, values: Any) -> Floats:
        """Convert values in this unit to rad/s."""
        values = np.asarray(values, dtype=float)
        return self._reciprocal(values) if self.is_wavelength else values * self.factor

    def from_omega(self, omega: Any) -> Floats:
        """Convert rad/s to this unit."""
        omega = np.asarray(omega, dtype=float)
        return self._reciprocal(omega) if self.is_wavelength else omega / self.factor

    def _reciprocal(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):  # ω = 0 is an infinite wavelength
            return self.factor / values


_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "angstrom": 1e-10, "pm": 1e-12}
_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
_UNITS = [
    *(Unit(name, "wavelength", _PER_METRE / size) for name, size in _METRES.items()),
    *(Unit(f"{p}Hz", "frequency", 2 * math.pi * size) for p, size in _PREFIXES.items()),
    *(Unit(f"{p}rad/s", "omega", _PREFIXES[p]) for p in ("", "T", "P")),
    *(Unit(f"{p}eV", "energy", _ELECTRONVOLT * s) for p, s in (("", 1), ("m", 1e-3), ("k", 1e3))),
    *(Unit(name, "energy", _ELECTRONVOLT * _HARTREE * s) for name, s in (("Ha", 1), ("Ry", 0.5))),
    *(Unit(f"1/{name}", "wavenumber", _PER_METRE / _METRES[name]) for name in ("m", "cm", "um")),
]
_BY_SPELLING = {unit.name.lower(): unit for unit in _UNITS}
# Letter case is ignored, except where it alone tells milli from mega.
_BY_CASE = {
    "mHz": Unit("mHz", "frequency", 2e-3 * math.pi),
    "MeV": Unit("MeV", "energy", 1e6 * _ELECTRONVOLT),
}
_OTHER_SPELLINGS = {
    "um": r"micron|mic|micromet(er|re)|mum|mkm",
    "nm": r"nanomet(er|re)",
    "mm": r"millimet(er|re)",
    "cm": r"centimet(er|re)",
    "m": r"met(er|re)",
    "angstrom": r"å|a|aa|ang|.ngstr(.|oe)m",  # an old code page garbles its Å and ö
    "ev": r"electron[-_]?volt",
    "mev": r"millielectron[-_]?volt",
    "kev": r"kiloelectron[-_]?volt",
    "ha": r"hartree",
    "ry": r"ryd(berg)?",
    "hz": r"hertz",
    **{f"{prefix[0]}hz": f"{prefix}hertz" for prefix in ("kilo", "mega", "giga", "tera", "peta")},
    "rad/s": r"rad(ian)?/sec(ond)?|rad[.*·]?s-1",
    "prad/s": r"rad/fs|1e15rad/s|1015rad/s",
    "trad/s": r"rad/ps",
    "1/cm": r"cm-1|/cm|invcm|1/centimeter|reciprocal_centimeter",
    "1/um": r"um-1|/um|1/micrometer",
    "1/m": r"m-1|1/meter",
}

# The symbol and the name of each prefix of the second, each a thousandth of the one before.
_TIME_PREFIXES = {
    "": "",
    "m": "milli",
    "u": "micro",
    "n": "nano",
    "p": "pico",
    "f": "femto",
    "a": "atto",
}

RAD_PER_S = _BY_SPELLING["rad/s"]
MICROMETRE = _BY_SPELLING["um"]


@lru_cache(maxsize=1024)
def find_unit(text: str) -> Unit | None:
    """Look a unit up as people spell it; None if it is not one."""
    spelling = unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace("−", "-")
    spelling = re.sub(r"[\s^{}$]|\*\*", "", spelling)
    if spelling in _BY_SPELLING:
        return _BY_CASE.get(text.strip(), _BY_SPELLING[spelling])
    for name, pattern in _OTHER_SPELLINGS.items():
        if re.fullmatch(f"({pattern})s?", spelling) and spelling != "as":
            return _BY_SPELLING[name]
    return None


def parse_unit(text: object) -> Unit:
    """Look a unit up, or say which are known."""
    unit = find_unit(text) if isinstance(text, str) else None
    if unit is None:
        raise ValueError(f"Unknown unit {text!r}. Use one of {unit_names()}.")
    return unit


def parse_frequency_unit(text: object) -> Unit:
    """Look up a unit that is proportional to ω."""
    unit = parse_unit(text)
    if unit.is_wavelength:
        raise ValueError(
            f"{text!r} is a unit of wavelength, and poles need one of frequency, "
            "such as 'rad/s', 'THz', 'eV' or '1/um'."
        )
    return unit


def parse_time_unit(text: str) -> float:
    """Return a unit of time in seconds."""
    spelling = unicodedata.normalize("NFKC", text).strip().replace("μ", "u")
    for power, (symbol, prefix) in enumerate(_TIME_PREFIXES.items()):
        if re.fullmatch(f"{symbol}s(ec)?|{prefix}seconds?", spelling):
            return 1e-3**power
    known = ", ".join(f"{symbol}s" for symbol in _TIME_PREFIXES)
    raise ValueError(f"{text!r} is no unit of time. Use one of {known}.")


def readable_frequency_unit(omega: float) -> Unit:
    """Return rad/s with the prefix that suits frequencies up to this one, given in rad/s."""
    units = (_BY_SPELLING[name] for name in ("prad/s", "trad/s"))
    return next((unit for unit in units if omega >= unit.factor / 10), RAD_PER_S)


def readable_hertz(omega: float) -> Unit:
    """Return the multiple of Hz that suits frequencies up to this one, given in rad/s."""
    units = units_of("frequency")
    return next((unit for unit in reversed(units) if omega >= unit.factor), units[0])


def micrometres_or_hertz(lowest: float, highest: float) -> Unit:
    """Return µm for light, and a multiple of Hz for longer waves, between two ω in rad/s."""
    if MICROMETRE.from_omega(highest) >= _LONGEST_LIGHT or lowest == 0:
        return readable_hertz(highest)
    return MICROMETRE


def readable_axis(lowest: float, highest: float) -> Unit:
    """Return what `micrometres_or_hertz` does, but nm for short wavelengths."""
    unit = micrometres_or_hertz(lowest, highest)
    if unit.is_wavelength and MICROMETRE.from_omega(lowest) < 2.5:
        return _BY_SPELLING["nm"]
    return unit


def span_text(*omega: float) -> str:
    """Write one ω in rad/s, or the span between two, as in ``"400 to 800 nm"``."""
    unit = readable_axis(min(omega), max(omega))
    ends = " to ".join(f"{end:.4g}" for end in sorted(unit.from_omega(omega)))
    return f"{ends} {unit.name}"


def place_text(unit: str | None, *omega: float) -> str:
    """Write one ω, or the span between two, in a unit that may not be known."""
    if unit is None:
        return "ω = " + " to ".join(f"{end:.4g}" for end in sorted(omega))
    return span_text(*parse_unit(unit).to_omega(np.array(omega)))


def units_of(quantity: str) -> list[Unit]:
    """Return the units of one quantity."""
    return [unit for unit in _UNITS if unit.quantity == quantity]


def unit_names(quantity: str | None = None) -> str:
    """List the units of one quantity, or of all, for a message."""
    return ", ".join(unit.name for unit in _UNITS if quantity in (None, unit.quantity))


def convert(values: Floats, source: Unit, target: Unit) -> Floats:
    """Convert between any two units of the axis."""
    if source.is_wavelength == target.is_wavelength:
        ratio = source.factor / target.factor
        return values / ratio if source.is_wavelength else values * ratio
    if np.iscomplexobj(values):  # a complex wavelength, or the wavelength of a complex frequency
        ratio = source.factor / target.factor
        return (ratio if source.is_wavelength else 1 / ratio) / values
    return target.from_omega(source.to_omega(values))


_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_BAND = re.compile(rf"({_NUMBER})\s*([^\d\s.]*?)\s*(?:-|–|:|\.\.|to)\s*({_NUMBER})\s*(.*)")


def parse_band(band: Band) -> tuple[float, float]:
    """Return the lowest and highest ω, in rad/s, of a pair in µm or a text like ``"1-3eV"``."""
    problem = ValueError(
        f"Cannot read the band {band!r}. Give two wavelengths in µm, such as (0.4, 0.8), "
        "or a text with its unit, such as '400-800nm' or '1-3eV'."
    )
    if isinstance(band, str):
        match = _BAND.fullmatch(band.strip())
        if match is None:
            raise problem
        last = parse_unit(match[4]) if match[4] else MICROMETRE
        first = parse_unit(match[2]) if match[2] else last
        ends = [first.to_omega(float(match[1])), last.to_omega(float(match[3]))]
    else:
        try:
            ends = [MICROMETRE.to_omega(float(end)) for end in band]
        except (TypeError, ValueError):
            raise problem from None
    if len(ends) != 2 or not all(end >= 0 for end in ends):
        raise problem
    low, high = sorted(map(float, ends))
    return low, high


def has_unit(band: Band) -> bool:
    """Say whether a band names its unit, or is taken to be in µm."""
    match = _BAND.fullmatch(band.strip()) if isinstance(band, str) else None
    return bool(match and (match[2] or match[4]))


def in_band(omega: Floats, band: Band) -> Mask:
    """Say which frequencies, in rad/s, lie in the band, ends included."""
    return is_between(omega, *parse_band(band))


def is_between(omega: Floats, low: float, high: float) -> Mask:
    """Say which frequencies lie between two ends, which a change of unit may have rounded."""
    return (omega >= low * (1 - _BAND_SLACK)) & (omega <= high * (1 + _BAND_SLACK))


def parse_length(length: object) -> float:
    """Return a length such as ``"100nm"`` in µm."""
    match = re.fullmatch(rf"({_NUMBER})?\s*(\D.*)", str(length).strip())
    unit = find_unit(match[2]) if match else None
    if match and unit and unit.is_wavelength and 0 < float(match[1] or 1) < math.inf:
        return float(match[1] or 1) * _METRES[unit.name] / _METRES["um"]
    raise ValueError(f"Cannot read the length {length!r}. Write it like '1um' or '100nm'.")


def length_text(micrometres: float) -> str:
    """Write a length as `parse_length` reads it, rounded down to three digits."""
    metres = micrometres * _METRES["um"]
    name = next((name for name in ("m", "mm", "um") if metres >= _METRES[name]), "nm")
    value = metres / _METRES[name]
    last_digit = 10 ** (math.floor(math.log10(value)) - 2)
    rounded = math.floor(value / last_digit + 1e-9) * last_digit
    return f"{rounded:.3g}{name}"
