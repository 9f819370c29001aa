"""A model regrouped into the terms that solvers have. With s = iω,

ε = ε∞ + Σ (a + b s)/(s² + γ s + w²) + Σ strength/(s + rate).
"""

from typing import NamedTuple

from polefit_sk._model.pole_residue import PoleResidueModel

# A part of a term that is smaller than this beside the rest comes from round-off.
_ROUND_OFF = 1e-12


class Oscillator(NamedTuple):
    """A term of second order, which is Lorentz's for b = 0, and Drude's if w = 0 too."""

    a: float
    b: float
    gamma: float
    w2: float

    @property
    def name(self) -> str:
        if self.b:
            return "general"
        if self.w2 == 0:
            return "Drude" if self.a > 0 else "negative Drude"
        if self.a < 0:
            return "negative Lorentz"
        return "overdamped Lorentz" if self.gamma**2 >= 4 * self.w2 else "Lorentz"


class Relaxation(NamedTuple):
    """A term of first order, which is Debye's, or σ/ε₀ over s at a rate of 0."""

    strength: float
    rate: float

    @property
    def name(self) -> str:
        kind = "Debye" if self.rate else "conductivity"
        return f"negative {kind}" if self.strength < 0 else kind


class Terms(NamedTuple):
    """All of a model, in its own unit. No two oscillators have the same poles."""

    eps_inf: float
    oscillators: list[Oscillator]
    relaxations: list[Relaxation]

    @property
    def all(self) -> list[Oscillator | Relaxation]:
        return [*self.oscillators, *self.relaxations]


def terms_of(model: PoleResidueModel) -> Terms:
    """Regroup the poles; no part of the model is dropped."""
    found, decays = [], []
    for pole, amplitude in zip(model.poles.tolist(), model.amplitudes.tolist(), strict=True):
        if pole.real > 0:
            b = 0.0
            if abs(amplitude.imag) > _ROUND_OFF * abs(amplitude):
                b = -2 * amplitude.imag
            a = -2 * amplitude.real * pole.real + b * pole.imag
            found.append(Oscillator(a, b, 2 * pole.imag, abs(pole) ** 2))
        elif pole.real == 0 and amplitude:
            decays.append(Relaxation(-amplitude.imag, pole.imag))

    # Two poles on the axis are one oscillator when their strengths cancel.
    decays.sort(key=lambda decay: decay.rate)
    relaxations = []
    while decays:
        decay = decays.pop(0)
        strength, slow = decay
        cancels = [abs(other.strength + strength) <= _ROUND_OFF * abs(strength) for other in decays]
        if any(cancels):
            fast = decays.pop(cancels.index(True)).rate
            found.append(Oscillator(strength * (fast - slow), 0.0, slow + fast, slow * fast))
        else:
            relaxations.append(decay)

    merged: dict[tuple[float, float], Oscillator] = {}
    for term in found:
        poles = term.gamma, term.w2
        same = merged.get(poles, Oscillator(0.0, 0.0, *poles))
        merged[poles] = term._replace(a=same.a + term.a, b=same.b + term.b)
    oscillators = [term for term in merged.values() if term.a or term.b]
    return Terms(model.eps_inf, oscillators, relaxations)
