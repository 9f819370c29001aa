"""The rows of a scan that can tell something of its film, and the level that a blank gives them."""

from numbers import Real
from typing import Any

import numpy as np

from polefit_sk._conventions.units import span_text
from polefit_sk._fitting import Substrate
from polefit_sk._io.film.photometry import read_photometry
from polefit_sk._utils.typing import Floats, Mask

# No sample reads outside these fractions, even with a wrong level.
_POSSIBLE = (-0.1, 1.45)
# Below this T, a reading is mostly stray light. That can reach the second number.
_OPAQUE = 0.005
_STRAY = 0.02


def left_out(is_out: Mask, omega: Floats, why: str) -> list[str]:
    """Name some rows that are not used, if there are any."""
    if not is_out.any():
        return []
    count, span = np.count_nonzero(is_out), span_text(*np.unique(omega[is_out][[0, -1]]))
    return [f"the row at {span}, {why}" if count == 1 else f"{count} rows from {span}, {why}"]


def is_absurd(values: Floats) -> Mask:
    """Say which readings (2, n) no sample can give."""
    return np.asarray((values < _POSSIBLE[0]) | (values > _POSSIBLE[1]))


def is_opaque_end(values: Floats) -> Mask:
    """Say which rows lie in a stretch at either end that has no R, and only stray light as T."""
    is_dark = np.isnan(values[0]) & ~(values[1] > _STRAY)
    found = np.zeros(is_dark.size, dtype=bool)
    for order in np.arange(found.size), np.arange(found.size)[::-1]:
        stretch = order[np.minimum.accumulate(is_dark[order])]
        opaque = np.flatnonzero(values[1, stretch] < _OPAQUE)
        found[stretch[: opaque.max(initial=-1) + 1]] = True
    return found if not found.all() else ~found


def over_blank(blank: Any, optics: Substrate, **options: Any) -> Floats:
    """Return the factor that takes the instrument's T to the true one; NaN where it is unknown."""
    if isinstance(blank, Real):
        if not 0 < float(blank) < _POSSIBLE[1]:
            raise ValueError(f"blank must be a fraction, such as 0.66, or a file; got {blank!r}.")
        return np.asarray(optics.bare()[1] / float(blank))
    read = read_photometry([blank], **options)
    is_known = read.values[1] > _STRAY
    if not is_known.any():
        raise ValueError("blank= needs the T of the bare substrate, and that file has none.")
    rows, values = read.wavelength[is_known][::-1], read.values[1, is_known][::-1]
    return np.asarray(optics.bare()[1] / np.interp(optics.wavelength, rows, values, np.nan, np.nan))
