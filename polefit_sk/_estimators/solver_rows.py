"""Selects the rows for a solver's band, and warns of the parts of the band that have none."""

from collections.abc import Iterator

import numpy as np

from polefit_sk._conventions.signs import is_transparent
from polefit_sk._conventions.units import has_unit, parse_band, span_text
from polefit_sk._fitting import WIDEST_SOURCE
from polefit_sk._spectrum.band import covering, no_data_in, uncovered
from polefit_sk._spectrum.datum import filled_in, is_sparse
from polefit_sk._spectrum.samples import Samples
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.typing import Band

# The judge needs about this many rows to see a group index and test it.
_ROWS_FOR_DISPERSION = 8


def rows_for(samples: Samples, band: Band | None) -> Samples:
    """Return the rows that a band needs, ready for fitting. ω is in rad/s."""
    usable = np.flatnonzero((samples.weight > 0) & np.isfinite(samples.omega))
    omega = samples.omega[usable]
    if band is not None and omega.size:
        low, high = parse_band(band)
        # A band without a unit that lies so far from every row was not meant in µm.
        is_far = low > WIDEST_SOURCE * omega.max() or WIDEST_SOURCE * high < omega.min()
        if is_sparse(omega, (low, high)) and (has_unit(band) or not is_far):
            return filled_in(samples.for_fitting(), (low, high))

        needed = covering(omega, band, _ROWS_FOR_DISPERSION)
        if not is_transparent(samples.chi[usable[needed]]):
            needed = covering(omega, band)
        if not needed.any():
            raise ValueError(
                f"{samples.source or 'The spectrum'} has no rows in the band {band!r}: it covers "
                f"{span_text(*np.unique([omega.min(), omega.max()]))}. A band without a unit is "
                "in µm; give it one, as in '400-800nm' or '5-20GHz'."
            )
        samples = samples.take(np.delete(np.arange(samples.omega.size), usable[~needed]))
    samples = samples.for_fitting()
    return filled_in(samples) if is_sparse(samples.omega) else samples


def gaps(samples: Samples, band: Band | None) -> Iterator[Diagnosis]:
    """Name the parts of a band that lie beyond the rows, or what was assumed there."""
    if samples.assumed and band is None:
        yield Diagnosis("assumed", f"{samples.assumed} Name the band that you simulate with band=.")
    elif samples.assumed:
        yield Diagnosis("assumed", samples.assumed)

    span = float(samples.omega[0]), float(samples.omega[-1])
    if band is not None:
        yield from no_data_in(parse_band(band), samples.model_band or span)
    elif samples.model_band:
        yield from no_data_in(span, samples.model_band)
    elif (cut := samples.cut) and tuple(cut.span) == span and uncovered(span, cut.band):
        # The spectrum was cut to a band when it was read, and its rows stop short of that band.
        advice = "Load the whole spectrum, and give the band to the fit with band=."
        yield from no_data_in(cut.band, span, advice if cut.has_rows_beyond else None)
