"""The substrate of a film, from a name, a table or a number."""

from collections.abc import Iterator
from contextlib import suppress
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from polefit_sk._conventions.signs import nk_from_chi
from polefit_sk._conventions.units import MICROMETRE
from polefit_sk._fitting import Substrate
from polefit_sk._io.sources import load_source
from polefit_sk._spectrum.samples import read_samples
from polefit_sk._utils.checks import check_number
from polefit_sk._utils.diagnoses import Diagnosis, quiet
from polefit_sk._utils.typing import Complexes, Floats, Mask
from polefit_sk.exceptions import SpectrumFileError, UnknownMaterialError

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
    """Return the substrate, on as many of the rows as it is known on."""
    if isinstance(substrate, Number):
        index = complex(substrate)  # type: ignore[call-overload]
        check_number("substrate", index.real, 1, inclusive=True)
        ends = np.full(2, index.real + 1j * abs(index.imag))
        return SubstrateTable(f"an index of {substrate:g}", omega[[0, -1]], ends)
    data = _loaded(substrate, omega, wanted)
    if not isinstance(data, xr.Dataset | xr.DataArray):
        raise ValueError(
            "substrate= must be one spectrum or an index. Of a crystal, give one axis."
        )
    table = read_samples(data).in_rad_per_s().for_fitting()
    n, k = nk_from_chi(table.chi_in_package_sign())
    return SubstrateTable(table.source or "its substrate", table.omega, n + 1j * np.maximum(k, 0))


def _loaded(substrate: Any, omega: Floats, wanted: Floats) -> Any:
    """Load a name for all the rows, or else for the wanted ones, or else its usual measurement."""
    bands = [tuple(MICROMETRE.from_omega(rows[[0, -1]]).tolist()) for rows in (omega, wanted)]
    try:
        with quiet():  # a trace of gain in its table is of no concern here
            for band in bands:
                with suppress(UnknownMaterialError):
                    return load_source(substrate, band)
            return load_source(substrate, None)
    except SpectrumFileError as error:
        if "read_film" not in str(error):
            raise
    raise SpectrumFileError(
        f"{substrate} is a scan, and substrate= needs a material or an index. Name that, and give "
        "the scan of the bare substrate as blank=."
    )


def assumptions(optics: Substrate, is_wanted: Mask) -> Iterator[Diagnosis]:
    passed = optics.passed[is_wanted]
    if np.mean((passed < 1 - _ABSORBS) & (passed > _ABSORBS)) > 0.1:
        yield Diagnosis(
            "assumed",
            f"The substrate absorbs up to {1 - passed.min():.0%}, if it is 1 mm thick as assumed. "
            "For another thickness, give it as a spectrum whose k is scaled by that.",
        )
