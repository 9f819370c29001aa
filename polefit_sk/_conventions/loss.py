"""χ from any form of the loss: k, ε″, tan δ, an absorption coefficient α or a conductivity σ."""

import math
import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from polefit_sk._conventions import signs
from polefit_sk._conventions.units import SPEED_OF_LIGHT, VACUUM_PERMITTIVITY, parse_length
from polefit_sk._utils.typing import Complexes, Floats

_METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_PER_LENGTH = r"(?:(?:/|per)(?P<over>[kcmun]?m)|[.*·]?(?P<times>[kcmun]?m)-1)"
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "k": 1e3, "M": 1e6}
_LONG_NAMES = {"meter": "m", "centi": "c", "milli": "m", "micro": "u", "nano": "n", "siemens": "S"}


def alpha_unit(text: str) -> float | None:
    """Return a unit of α, such as ``"1/cm"`` or ``"dB/m"``, in 1/m; None if it is not one."""
    match = re.fullmatch(rf"(?P<db>db)?1?{_PER_LENGTH}", _plain(text).lower())
    if match is None:
        return None
    return _per_metre(match) * (math.log(10) / 10 if match["db"] else 1.0)


def conductivity_unit(text: str) -> float | None:
    """Return a unit of σ, such as ``"S/m"`` or ``"mS/cm"``, in S/m; None if it is not one."""
    match = re.fullmatch(
        rf"(?P<prefix>[mukM]?)(?i:(?:s|mho|(?:ω|ohm)-1){_PER_LENGTH})", _plain(text)
    )
    return _per_metre(match) * _PREFIXES[match["prefix"]] if match else None


def sheet_unit(text: str) -> float | None:
    """Return a unit of a sheet's σ, such as ``"mS"`` or ``"S/sq"``, in S; None if it is not one."""
    match = re.fullmatch(r"([muk]?)S(?:[/*·.]?(?:sq(?:uare)?|□))?", _plain(text))
    return _PREFIXES[match[1]] if match else None


def to_chi(
    omega: Floats, values: Mapping[str, Floats], convention: str, thickness: str | None = None
) -> Complexes:
    """Return χ, in the package's sign, from one value set."""
    if "sheet1" in values:
        sigma = np.asarray(values["sheet1"] + 1j * values.get("sheet2", 0.0), dtype=complex)
        return _chi_from_conductivity(sigma / (1e-6 * parse_length(thickness)), omega, convention)
    if "sigma1" in values:
        sigma = np.asarray(values["sigma1"] + 1j * values["sigma2"], dtype=complex)
        return values["eps_inf"] - 1 + _chi_from_conductivity(sigma, omega, convention)
    if "delta" in values:
        return signs.chi_from_nk(1 - values["delta"], values["beta"])
    if "alpha" in values:
        return signs.chi_from_nk(values["n"], k_from_alpha(values["alpha"], omega))
    if "n" in values:
        return signs.chi_from_nk(values["n"], values.get("k", np.zeros(1)))
    if "tan_delta" in values:
        return signs.chi_from_loss_tangent(values["eps1"], values["tan_delta"])
    if "sigma" in values:
        return values["eps1"] - 1 - 1j * loss_from_conductivity(values["sigma"], omega)
    chi = np.asarray(values["eps1"] - 1 + 1j * values.get("eps2", 0.0), dtype=complex)
    return signs.to_package_sign(chi, convention)


def _chi_from_conductivity(sigma: Complexes, omega: Floats, convention: str) -> Complexes:
    """Return χ from a complex σ in S/m, which is for e^{−iωt} unless named."""
    sigma = sigma if convention == "engineering" else np.conj(sigma)
    real = loss_from_conductivity(sigma.imag, omega)
    return real - 1j * loss_from_conductivity(sigma.real, omega)


def k_from_alpha(alpha: Floats, omega: Floats) -> Floats:
    """Return k from the α of the intensity, 4πk/λ in 1/m, at ω in rad/s."""
    return _over_omega(alpha * SPEED_OF_LIGHT / 2, omega)


def loss_from_conductivity(conductivity: Floats, omega: Floats) -> Floats:
    """Return ε″ from σ in S/m, at ω in rad/s."""
    return _over_omega(conductivity / VACUUM_PERMITTIVITY, omega)


def _over_omega(values: Floats, omega: Floats) -> Floats:
    """Divide; a loss at ω = 0 has no finite value, and so counts as missing."""
    at_zero = np.where(values == 0, 1.0, np.nan)
    return values / np.where(omega > 0, omega, at_zero)


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("−", "-")
    for name, short in _LONG_NAMES.items():
        text = text.replace(name, short)
    return re.sub(r"[\s^{}$]|\*\*", "", text)


def _per_metre(match: re.Match[str]) -> float:
    return 1 / _METRES[(match["over"] or match["times"]).lower()]
