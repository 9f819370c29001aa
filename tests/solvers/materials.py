"""Spectra for the runs, and what Fresnel's formula makes of them."""

from functools import cache

import numpy as np

from polefit_sk import fit_for, load_crystal, load_material, make_spectrum

EPSILON_0 = 8.8541878188e-12
_HERTZ = np.geomspace(2e10, 1e11, 30)
_KEYS = {
    "gold": ("main/Au/Johnson", (0.45, 1.1)),
    "silver": ("main/Ag/Johnson", None),
    "ultraviolet silver": ("main/Ag/Johnson", (0.32, 0.8)),
    "ultraviolet aluminium": ("main/Al/Rakic", (0.2, 0.9)),
    "aluminium": ("main/Al/Rakic", (0.3, 12)),
    "copper": ("main/Cu/Johnson", None),
    "titanium": ("main/Ti/Johnson", None),
    "silicon": ("main/Si/Green-2008", (0.45, 1.0)),
    "silicon of 1995": ("main/Si/Green-1995", None),
    "GaAs": ("main/GaAs/Aspnes", None),
    "GaP": ("main/GaP/Jellison", None),
    "titania": ("main/TiO2/Siefke", (0.3, 1)),
    "silica": ("main/SiO2/Malitson", None),
    "ITO": ("other/In2O3-SnO2/Konig", None),
}


def spectrum(name):
    if name == "water":  # a Debye law near room temperature
        epsilon = 5.2 + 73 / (1 + 2j * np.pi * _HERTZ * 8.3e-12)
        return make_spectrum(frequency=_HERTZ, unit="Hz", epsilon=epsilon)
    if name == "soil":
        hertz = np.geomspace(2e8, 1e9, 30)
        s = 2j * np.pi * hertz
        epsilon = 6 + 4 / (1 + s * 1e-9) + 2 / (1 + s * 1e-10) + 0.01 / (s * EPSILON_0)
        return make_spectrum(frequency=hertz, unit="Hz", epsilon=epsilon)
    if name == "wet soil":
        hertz = np.geomspace(3e8, 1e9, 30)
        s = 2j * np.pi * hertz
        epsilon = 5 + 17 / (1 + s * 1e-11) + 0.01 / (s * EPSILON_0)
        return make_spectrum(frequency=hertz, unit="Hz", epsilon=epsilon)
    if name == "plain metal":
        energy = np.linspace(1.2, 2.6, 20)
        return make_spectrum(energy=energy, epsilon=4 - 81 / (energy**2 + 0.07j * energy))
    if name == "rutile":
        return load_crystal("main/TiO2/Devore", (0.5, 1.1), optic_axis="z")
    return load_material(*_KEYS[name])


@cache
def fitted(solver, name):
    return fit_for(solver, spectrum(name))


def fresnel(chi):
    index = np.sqrt(np.asarray(chi) + 1)
    return np.abs((1 - index) / (1 + index)) ** 2
