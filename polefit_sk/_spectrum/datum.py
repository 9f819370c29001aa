"""A smooth spectrum from a sparse table, such as a data sheet.

Between the rows, log χ is interpolated over log ω. Beyond the last row, of value χ₀ at ω₀, the
spectrum goes on as χ = χ₀ (ω/ω₀)^(−2δ/π), where δ is the angle of its loss. That law is causal, and
passive for 0 ≤ δ ≤ π. It is a dielectric of nearly constant tan δ for a small δ, a conductor at
π/2, and a plasma at π.
"""

from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from polefit_sk._conventions.units import span_text
from polefit_sk._spectrum.band import uncovered
from polefit_sk._spectrum.samples import Samples
from polefit_sk._utils.typing import Complexes, Floats

# Rows that are on average further apart than this factor say little of what is between them.
_SPARSE = 1.5
# Without a band, a single row is extended by this factor in frequency, up and down.
_OCTAVE = 2.0
_ROWS = 60
# Frequencies that differ by less than this factor are the same.
_SAME_ROW = 1 + 1e-6
# A given row weighs this much more than an assumed one, so that the model passes through it.
_WEIGHT = 30.0


def is_sparse(omega: Floats, band: tuple[float, float] | None = None) -> bool:
    """Say whether rows would be far apart if they were spread over their span and a band."""
    rows = np.unique(omega)
    if not rows.size or rows[0] <= 0:
        return False
    low, high = _reach(rows, band)
    spread = max(high, rows[-1]) / min(low, rows[0])
    return rows.size == 1 or np.log(spread) / (rows.size - 1) > np.log(_SPARSE)


def filled_in(samples: Samples, band: tuple[float, float] | None = None) -> Samples:
    """Return a smooth spectrum through sorted rows in rad/s, over a band or else their span."""
    omega, first = np.unique(samples.omega, return_index=True)
    low, high = _reach(omega, band)
    grid = np.geomspace(low, high, max(_ROWS, 4 * omega.size))
    is_new = np.abs(np.log(grid[:, None] / omega)).min(axis=1) > np.log(_SAME_ROW)
    grid = grid[is_new]

    # Each assumed row starts as a copy of a given one, whose error bars it keeps.
    neighbours = np.searchsorted(samples.omega, np.clip(grid, omega[0], omega[-1]))
    both = samples.take(np.append(np.arange(samples.omega.size), neighbours))
    both = replace(
        both,
        omega=np.append(samples.omega, grid),
        values=np.append(samples.chi, _smooth(omega, samples.chi[first], grid)),
        weight=np.append(_WEIGHT * samples.weight / samples.weight.max(), np.ones(grid.size)),
    )
    both = both.take((both.omega >= low / _SAME_ROW) & (both.omega <= high * _SAME_ROW))

    count = "one row" if omega.size == 1 else f"only {omega.size} rows"
    assumed = (
        f"The data have {count}, so from {span_text(low, high)} the spectrum is assumed to be "
        "smooth. The errors are measured against that spectrum, so they cannot show "
        "a resonance between the rows."
    )
    if uncovered((omega[0], omega[-1]), (low, high)):
        assumed += (
            " Beyond the rows it follows a power law, like a dielectric of constant loss tangent, "
            "a conductor or a plasma."
        )
    # That warning covers the gaps between the rows too.
    return replace(both.for_fitting(), assumed=assumed, holes=())


def _reach(rows: Floats, band: tuple[float, float] | None) -> tuple[float, float]:
    """Return the ends of the spectrum that is assumed for ascending rows."""
    if band is not None and 0 < band[0] < band[1] < np.inf:
        # A band beside the rows is widened to the nearest, so that the model passes through it.
        return min(band[0], rows[-1]), max(band[1], rows[0])
    if rows.size == 1:
        return rows[0] / _OCTAVE, rows[0] * _OCTAVE
    return rows[0], rows[-1]


def _smooth(omega: Floats, chi: Complexes, grid: Floats) -> Complexes:
    nearest = np.clip(grid, omega[0], omega[-1])
    parts = np.array([np.log(np.abs(chi) + 1e-300), np.abs(np.angle(chi))])
    if omega.size > 1:
        parts = PchipInterpolator(np.log(omega), parts, axis=1)(np.log(nearest))
    log_size, angle = parts
    sign = -1 if chi.imag.sum() <= 0 else 1  # the rows are in the user's convention
    return np.exp(log_size + 1j * sign * angle) * (grid / nearest) ** (-2 * angle / np.pi)
