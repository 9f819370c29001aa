"""A model as the terms that Meep has: a/(w² − f² − iγf), which is Drude's for w = 0."""

from typing import NamedTuple

import numpy as np

from polefit_sk._conventions.units import parse_length
from polefit_sk._model import PoleResidueModel
from polefit_sk._utils.typing import Floats

# A term with f in its numerator that is smaller than this comes from round-off.
_ROUND_OFF = 1e-12
_OTHER_TERMS = (
    "Meep takes only Drude and Lorentz terms, and this model has others. Fit with "
    "Lorentz(signed=True) or DrudeLorentz(signed=True), or run "
    "'polefit export SOURCE --to meep' on the data."
)


class MeepTerms(NamedTuple):
    """ε∞ and one entry per term, with frequencies in c/a and no 2π."""

    eps_inf: float
    a: Floats
    gamma: Floats
    w2: Floats
    band: tuple[float, float] | None


def meep_terms(model: PoleResidueModel, length_unit: str) -> MeepTerms:
    """Regroup the poles into terms, or refuse the model; no part of it is dropped."""
    model, length = model.to_unit("1/um"), parse_length(length_unit)
    poles, amplitudes = model.poles * length, model.amplitudes * length
    right, on_axis = poles.real > 0, poles.real == 0
    terms = [
        (-2 * amplitude.real * pole.real, 2 * pole.imag, abs(pole) ** 2)
        for pole, amplitude in zip(poles[right], amplitudes[right], strict=True)
    ]
    if np.any(np.abs(amplitudes.imag) > _ROUND_OFF * np.abs(amplitudes), where=right):
        raise ValueError(_OTHER_TERMS)

    # Poles on the axis pair up when their residues cancel.
    decays = sorted(zip(poles[on_axis].imag, -amplitudes[on_axis].imag, strict=True))
    while decays:
        slow, residue = decays.pop(0)
        cancels = [abs(other + residue) <= _ROUND_OFF * abs(residue) for _, other in decays]
        if not any(cancels):
            raise ValueError(_OTHER_TERMS)
        fast, _ = decays.pop(cancels.index(True))
        terms.append((residue * (fast - slow), slow + fast, slow * fast))
    band = None if model.band is None else (model.band[0] * length, model.band[1] * length)
    a, gamma, w2 = np.reshape(terms, (-1, 3)).T
    return MeepTerms(model.eps_inf, a, gamma, w2, band)
