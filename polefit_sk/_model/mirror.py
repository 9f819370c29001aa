"""Pairs each pole with its mirror image, which makes the response in time real."""

from typing import Any

import numpy as np

from polefit_sk._utils.arrays import check_same_length, complex_vector
from polefit_sk._utils.typing import Complexes

_SYMMETRY_TOLERANCE = 1e-9


def hermitian(poles: Any, amplitudes: Any) -> tuple[Complexes, Complexes]:
    """Return read-only arrays by falling |A|, each pole followed by its exact mirror image."""
    poles, amplitudes = complex_vector("poles", poles), complex_vector("amplitudes", amplitudes)
    check_same_length(poles=poles, amplitudes=amplitudes)
    if not (np.isfinite(poles).all() and np.isfinite(amplitudes).all()):
        raise ValueError("poles and amplitudes must be finite.")

    def same(first: complex, second: complex) -> bool:
        return abs(first - second) <= _SYMMETRY_TOLERANCE * abs(first)

    waiting = list(zip(poles.tolist(), amplitudes.tolist(), strict=True))
    waiting.sort(key=lambda term: (abs(term[1]), term[0].real, -term[0].imag))
    terms = []
    while waiting:
        pole, amplitude = waiting.pop()
        image = -pole.conjugate(), -amplitude.conjugate()
        if same(pole, image[0]) and same(amplitude, image[1]):
            terms.append((complex(0, pole.imag), complex(0, amplitude.imag)))
            continue
        found = [term for term in waiting if same(term[0], image[0]) and same(term[1], image[1])]
        if not found:
            raise ValueError(
                f"The pole {pole:.6g} with amplitude {amplitude:.6g} lacks its mirror image. "
                "List −conj(Ω) with amplitude −conj(A) too."
            )
        waiting.remove(image if image in found else found[0])
        if pole.real > 0:
            terms += [(pole, amplitude), image]
        else:
            terms += [image, (pole, amplitude)]
    table = np.array(terms, dtype=complex).reshape(-1, 2).T.copy()
    table.flags.writeable = False
    return table[0], table[1]
