"""A sum of partial fractions as a real linear system."""

from typing import Any

import numpy as np

from polefit_sk._utils.typing import Complexes


def state_space(constant: float, poles: Complexes, amplitudes: Complexes) -> Any:
    """Return the system whose transfer function is constant + Σ A/(ω − Ω), at s = iω.

    Each fraction is r/(s − p), with p = iΩ and r = iA. A mirror pair has two conjugate ones, which
    make one real block that turns and decays.
    """
    from scipy.signal import StateSpace  # it takes a second to import

    size, at = poles.size, 0
    dynamics, inputs, outputs = np.zeros((size, size)), np.zeros((size, 1)), np.zeros((1, size))
    for p, r in zip(1j * poles[poles.real >= 0], 1j * amplitudes[poles.real >= 0], strict=True):
        width = 2 if p.imag else 1
        block = slice(at, at + width)
        dynamics[block, block] = np.array([[p.real, p.imag], [-p.imag, p.real]])[:width, :width]
        inputs[at] = width
        outputs[0, block] = [r.real, r.imag][:width]
        at += width
    return StateSpace(dynamics, inputs, outputs, [[constant]])
