"""The two published fits that the paper compares with, ready for `~polefit_sk.ModelComparison`."""

import numpy as np

from polefit_sk._conventions.units import RAD_PER_S, parse_band
from polefit_sk._fitting import Sections
from polefit_sk._model import PoleResidueModel

__all__ = ["barchiesi_grosges_gold", "deinega_john_silicon"]


def barchiesi_grosges_gold() -> PoleResidueModel:
    """Return Barchiesi and Grosges's Drude-Lorentz gold, in rad/s.

    Its band is that of Johnson and Christy's table, on which the paper compares it.

    Examples
    --------
    >>> barchiesi_grosges_gold().eps_inf
    6.1599
    """
    a = np.array([1.8160e32, 4.5011e31])
    gamma = np.array([7.2096e13, 1.6694e15])
    w2 = np.array([0.0, 2.1732e31])
    return PoleResidueModel(
        *Sections(0.0, a, np.zeros(2), gamma, w2).partial_fractions(),
        eps_inf=6.1599,
        unit=RAD_PER_S.name,
        band=parse_band((0.1879, 1.937)),
        source="Barchiesi and Grosges, gold",
        citation="D. Barchiesi and T. Grosges, J. Nanophoton. 8, 089996 (2015)",
    )


def deinega_john_silicon() -> PoleResidueModel:
    """Return Deinega and John's two-pair silicon, in rad/s. It has gain below 1.14 eV.

    Its band is that of Green and Keevers's table, on which the paper compares it.

    Examples
    --------
    >>> [round(edge, 2) for edge in deinega_john_silicon().to_unit("eV").gain_bands()[0]]
    [0.0, 1.14]
    """
    strength = np.array([8.93, 1.855])
    f = np.array([3.42, 2.72])
    half_gamma = np.array([0.425, 0.123])
    gamma_prime = np.array([0.087, 2.678])
    sections = Sections(0.0, strength * f**2, strength * gamma_prime, 2 * half_gamma, f**2)
    return PoleResidueModel(
        *sections.partial_fractions(),
        unit="1/um",
        band=(1.0, 4.0),
        source="Deinega and John, silicon",
        citation="A. Deinega and S. John, Opt. Lett. 37, 112 (2012)",
    ).to_unit(RAD_PER_S.name)
