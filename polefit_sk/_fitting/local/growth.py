"""The slow growth that discrete time allows in a passive model, as inequalities on a.

Central differences scale every γ by cos(ωΔt/2). Where terms of both signs cancel to a loss of zero,
that can leave a slight gain g = Im χ. At the frequency θ = ωΔt, the amplitude then grows in each
step by θg divided by the stored energy, which is d(θε)/dθ. For given poles, g is linear in a.
"""

import numpy as np

from polefit_sk._utils.typing import Floats

# A wave may grow by this fraction in one period of the highest fitted frequency.
_NEGLIGIBLE_GROWTH = 1e-4
# Growth is sampled on a logarithmic grid up to θ = π, and at these widths from each line's centre.
_EXPONENTS = np.linspace(1, 0, 240)
_NEAR_LINE = np.sinh(np.linspace(-6, 6, 60))


def growth_shares(eps_inf: float, a: Floats, gamma: Floats, w2: Floats, step: float) -> Floats:
    """Return each oscillator's growth (J, m) per unit of a, as a share of what is negligible.

    The highest fitted frequency is 1, and `step` is Δt. The stored energy is that of these a.
    """
    gamma, w2 = gamma * step, w2 * step**2
    centres, widths = np.sqrt(w2), np.maximum(gamma, 1e-9)
    lowest = 1e-2 * np.min(np.where(w2 > 0, np.minimum(centres, w2 / widths), widths))
    near_lines = centres + np.outer(_NEAR_LINE, widths)
    theta = np.append(np.pi * (lowest / np.pi) ** _EXPONENTS, near_lines)
    theta = theta[(theta > 0) & (theta < np.pi)]

    sine, gamma = np.sin(theta), gamma[:, None]
    inverse = 1 / (w2[:, None] - 4 * np.sin(theta / 2) ** 2 + 1j * gamma * sine)
    slopes = inverse * inverse * (2 * sine - 1j * gamma * np.cos(theta))
    energy = np.maximum(eps_inf + step**2 * a @ (inverse + theta * slopes).real, 1.0)
    per_step = step**2 * theta * inverse.imag / energy
    return per_step * 2 * np.pi / step / _NEGLIGIBLE_GROWTH
