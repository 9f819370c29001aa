"""
Modes of a slab and of a small sphere
=====================================

A mode of an open or lossy structure rings at a complex frequency, where no table has a value of ε.
A model of poles does. This example finds such modes with SciPy alone. It uses the time dependence
exp(−iωt), in which a mode that decays has Im ω < 0.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import newton

from polefit_sk import RationalSusceptibility, load_material

THICKNESS = 0.3  # µm


def fitted(key, band):
    """Return a model in 1/µm, in which ω is the reciprocal of the wavelength."""
    fit = RationalSusceptibility(J_p=4, weighting="optical").fit(load_material(key, band))
    return fit.model_.to_unit("1/um")


# %%
# A slab in air rings where a round trip restores the wave: r² exp(4πi ω n d) = 1. The exact
# derivative of ε gives Newton's method its slope.
def slab_mode(model, order):
    def round_trip(omega):
        n = np.sqrt(model.epsilon(omega, convention="physics"))
        n_slope = model.epsilon(omega, convention="physics", derivative=1) / (2 * n)
        phase = 2 * np.pi * THICKNESS * omega * n - order * np.pi + 1j * np.log((n + 1) / (n - 1))
        slope = 2 * np.pi * THICKNESS * (n + omega * n_slope) - 2j * n_slope / (n**2 - 1)
        return phase, slope

    guess = order / (2 * 3.7 * THICKNESS) - 0.1j
    return newton(lambda x: round_trip(x)[0], guess, lambda x: round_trip(x)[1], tol=1e-13)


def describe(omega):
    return f"{1000 / omega.real:.1f} nm, Q = {omega.real / (-2 * omega.imag):.1f}"


if __name__ == "__main__":
    silicon = fitted("main/Si/Green-2008", "400-1200nm")
    modes = np.array([slab_mode(silicon, order) for order in range(2, 6)])
    print("Silicon slab:", *map(describe, modes), sep="\n  ")

# %%
# A sphere that is much smaller than the wavelength has its multipole l where ε = −(l + 1)/l.
# Each weak pole of a fit has a root beside it. The strength of a mode is 1/abs(dε/dω), and tells
# the plasmon from those.
if __name__ == "__main__":
    silver = fitted("main/Ag/McPeak", "330-600nm")
    for multipole in 1, 2, 3:
        roots = silver.roots(-(multipole + 1) / multipole, convention="physics")
        in_band = roots[(roots.real > silver.band[0]) & (roots.real < silver.band[1])]
        slopes = silver.epsilon(in_band, convention="physics", derivative=1)
        print(f"Silver sphere, l = {multipole}:", describe(in_band[np.abs(slopes).argmin()]))

# %%
# Further modes of the slab gather round each pole of the material, where they depend on the fit.
if __name__ == "__main__":
    poles = silicon.poles[silicon.poles.real > 0].conj()
    _, ax = plt.subplots()
    ax.axvspan(*silicon.band, color="0.9", label="fitted band")
    ax.plot(modes.real, modes.imag, "o", label="modes of the slab")
    ax.plot(poles.real, poles.imag, "x", label="poles of silicon")
    ax.set(xlabel="Re ω (1/µm)", ylabel="Im ω (1/µm)", xlim=(0, 4))
    ax.legend()
    plt.show()
