"""Checks that share no code with the package."""

from fractions import Fraction
from itertools import pairwise, zip_longest

import numpy as np

C = 299_792_458.0
EV = 1.519267447878626e15  # rad/s


def omega_of(micrometres):
    return 2e6 * np.pi * C / np.asarray(micrometres, dtype=float)


def lorentz(omega, strength, resonance, damping):
    """With e^{+iωt}."""
    return strength * resonance**2 / (resonance**2 - omega**2 + 1j * damping * omega)


def is_exactly_passive(model, slack=1e-13):
    """Decide in rational arithmetic, by Sturm's theorem, that the loss is nowhere negative.

    Each term is credited with `slack` of its size, for the rounding of the stored numbers.
    """
    if np.any(model.poles.imag < 0):
        return False
    scale = Fraction(2) ** int(np.log2(np.abs(model.poles).max(initial=0) or 1))
    numerator, denominator = [], [Fraction(1)]
    for pole, amplitude in zip(model.poles, model.amplitudes, strict=True):
        if pole.real < 0:
            continue
        if pole.imag == 0 and pole.real > 0:
            if amplitude.imag != 0 or amplitude.real > 0:
                return False
            continue
        x, y, p, q = (
            Fraction(v) / scale for v in (pole.real, pole.imag, amplitude.real, amplitude.imag)
        )
        credit = Fraction(slack * abs(amplitude)) / scale
        # −Im χ/ω in ascending powers of u = ω².
        if x == 0:
            top, bottom = [credit - q], [y * y, 1]
        else:
            size = x * x + y * y
            top = [2 * q * (x * x - y * y) - 4 * p * x * y + 2 * credit * size, 2 * (credit - q)]
            bottom = [size * size, 2 * (y * y - x * x), 1]
        numerator = _add(_times(numerator, bottom), _times(top, denominator))
        denominator = _times(denominator, bottom)
    while numerator and numerator[0] == 0:
        numerator.pop(0)
    return not numerator or (numerator[0] > 0 and _positive_roots(numerator) == 0)


def _trimmed(p):
    while p and p[-1] == 0:
        p.pop()
    return p


def _add(p, q):
    return _trimmed([a + b for a, b in zip_longest(p, q, fillvalue=0)])


def _times(p, q):
    product = []
    for power, factor in enumerate(p):
        product = _add(product, [0] * power + [factor * b for b in q])
    return product


def _positive_roots(p):
    chain = [p, [power * a for power, a in enumerate(p)][1:]]
    while chain[-1]:
        rest, divisor = chain[-2], chain[-1]
        while len(rest) >= len(divisor):
            factor = -rest[-1] / divisor[-1]
            rest = _add(rest, [0] * (len(rest) - len(divisor)) + [factor * a for a in divisor])
        chain.append([-a / abs(rest[-1]) for a in rest])

    def changes(values):
        return sum(a != b for a, b in pairwise([value > 0 for value in values if value]))

    return changes([q[0] for q in chain[:-1]]) - changes([q[-1] for q in chain[:-1]])
