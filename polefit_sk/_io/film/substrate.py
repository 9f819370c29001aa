"""The substrate of a film, from a name, a table or a number."""

from collections.abc import Iterator
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from polefit_sk._conventions.signs import nk_from_chi
from polefit_sk._conventions.units import MICROMETRE, span_text
from polefit_sk._fitting import Substrate
from polefit_sk._io.sources import load_source
from polefit_sk._spectrum.band import uncovered
from polefit_sk._spectrum.samples import read_samples
from polefit_sk._utils.checks import check_number
from polefit_sk._utils.diagnoses import Diagnosis, quiet
from polefit_sk._utils.typing import Complexes, Floats, Mask
from polefit_sk.exceptions import UnknownMaterialError

# An absorbing substrate is taken to be this thick, in µm. That matters if it absorbs this much.
_SUBSTRATE = 1000.0
_ABSORBS = 0.01


class SubstrateTable(NamedTuple):
    """The substrate's name, and its n + ik at ascending ω."""

    name: str
    omega: Floats
    nk: Complexes

    @property
    def band(self) -> tuple[float, float]:
        """The wavelengths in µm that it covers, with the reach of any table."""
        longest, shortest = MICROMETRE.from_omega(self.omega[[0, -1]])
        return 0.99 * shortest, 1.01 * longest

    def at(self, omega: Floats) -> Substrate:
        wavelength, index = MICROMETRE.from_omega(omega), np.interp(omega, self.omega, self.nk)
        passed = np.exp(-4 * np.pi * index.imag * _SUBSTRATE / wavelength)
        return Substrate(wavelength, index + 0j, passed)


def substrate_table(substrate: Any, omega: Floats, wanted: Floats) -> SubstrateTable:
    """Return the substrate on all the rows if it is known there, and else on the wanted ones."""
    if isinstance(substrate, Number):
        index = complex(substrate)  # type: ignore[call-overload]
        check_number("substrate", index.real, 1, inclusive=True)
        ends = np.full(2, index.real + 1j * abs(index.imag))
        return SubstrateTable(f"an index of {substrate:g}", omega[[0, -1]], ends)
    with quiet():  # a trace of gain in its table is of no concern here
        try:
            data = load_source(substrate, tuple(MICROMETRE.from_omega(omega[[0, -1]])))
        except UnknownMaterialError:
            data = load_source(substrate, tuple(MICROMETRE.from_omega(wanted[[0, -1]])))
    if not isinstance(data, xr.Dataset | xr.DataArray):
        raise ValueError(
            "substrate= must be one spectrum or an index. Of a crystal, give one axis."
        )
    table = read_samples(data).in_rad_per_s().for_fitting()
    span = table.omega[0], table.omega[-1]
    if uncovered(span, (wanted[0], wanted[-1])):
        raise ValueError(
            f"The substrate is known only from {span_text(*span)}, and the film was measured from "
            f"{span_text(wanted[0], wanted[-1])}. Keep to the former with band=."
        )
    n, k = nk_from_chi(table.chi_in_package_sign())
    return SubstrateTable(table.source or "its substrate", table.omega, n + 1j * np.maximum(k, 0))


def assumptions(optics: Substrate, is_wanted: Mask) -> Iterator[Diagnosis]:
    passed = optics.passed[is_wanted]
    if np.mean((passed < 1 - _ABSORBS) & (passed > _ABSORBS)) > 0.1:
        yield Diagnosis(
            "assumed",
            f"The substrate absorbs up to {1 - passed.min():.0%}, if it is 1 mm thick as assumed. "
            "For another thickness, give it as a spectrum whose k is scaled by that.",
        )
