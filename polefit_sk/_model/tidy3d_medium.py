"""Tidy3D's media: ε = ε∞ − Σ [c/(iω + a) + c̄/(iω + ā)], with e^{−iωt} and a, c in rad/s."""

import math
from typing import Any

from polefit_sk._conventions.units import RAD_PER_S, VACUUM_PERMITTIVITY

_PER_MICROMETRE = 1e6  # its conductivity is in S/µm


def medium_fields(medium: Any) -> dict[str, Any]:
    """Return the arguments of the model that equals a uniform, isotropic medium."""
    is_custom = type(medium).__name__.startswith("Custom")
    if hasattr(medium, "pole_residue") and not is_custom:
        eps_inf, terms = medium.pole_residue.eps_inf, medium.pole_residue.poles
    elif hasattr(medium, "permittivity") and hasattr(medium, "conductivity") and not is_custom:
        rate = medium.conductivity * _PER_MICROMETRE / VACUUM_PERMITTIVITY
        eps_inf, terms = medium.permittivity, [(0, rate / 2)]
    else:
        raise ValueError(
            f"A {type(medium).__name__} is not one uniform, isotropic Tidy3D medium. Of an "
            "AnisotropicMedium, convert xx, yy and zz one by one."
        )
    found = []
    for a, c in ((complex(a), complex(c)) for a, c in terms):
        if a.imag:
            found += [(-1j * a, -1j * c), (-1j * a.conjugate(), -1j * c.conjugate())]
        else:
            found.append((-1j * a, -2j * c.real))
    found = [term for term in found if term[1]]
    hertz = medium.frequency_range
    is_finite = hertz is not None and math.isfinite(hertz[1])
    return {
        "poles": [pole for pole, _ in found],
        "amplitudes": [amplitude for _, amplitude in found],
        "eps_inf": float(eps_inf),
        "unit": RAD_PER_S.name,
        "band": tuple(2 * math.pi * max(end, 0) for end in hertz) if is_finite else None,
        "source": str(medium.attrs.get("source") or medium.name or ""),
        "citation": str(medium.attrs.get("citation", "")),
    }
