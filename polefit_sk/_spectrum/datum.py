"""A smooth spectrum from a data sheet, which has one to three rows.

Through one value χ₀ at ω₀ runs χ = χ₀ (ω/ω₀)^(−2δ/π), where δ is the angle of its loss. That is
causal, and passive for 0 ≤ δ ≤ π: a dielectric of nearly constant tan δ for a small δ, a conductor
at π/2, and a plasma at π. Between two rows, log χ is taken for linear in log ω.
"""

from dataclasses import replace

import numpy as np

from polefit_sk._conventions.units import span_text
from polefit_sk._spectrum.band import uncovered
from polefit_sk._spectrum.samples import Samples

MOST_ROWS = 3
# Rows further apart than this factor say little of what is between them. It is also how far a
# lone row is carried where no band is named.
_OCTAVE = 2.0
_ROWS = 60
# Against an assumed row, so that the model passes through the given ones.
_WEIGHT = 30.0


def filled_in(samples: Samples, band: tuple[float, float] | None) -> Samples:
    """Return a smooth spectrum through sorted rows in rad/s if they are too few, or else them."""
    omega, first = np.unique(samples.omega, return_index=True)
    if omega.size > MOST_ROWS or omega[0] == 0:
        return samples
    span, is_lone = (omega[0], omega[-1]), omega.size == 1
    if band is None or not 0 < band[0] < band[1] < np.inf:
        band = (span[0] / _OCTAVE, span[1] * _OCTAVE) if is_lone else span
    if not (is_lone or uncovered(span, band) or np.any(omega[1:] > _OCTAVE * omega[:-1])):
        return samples

    grid = np.geomspace(min(band[0], span[0]), max(band[1], span[1]), _ROWS)
    grid = grid[np.abs(np.log(grid[:, None] / omega)).min(axis=1) > 1e-6]
    chi, nearest = samples.chi[first], np.clip(grid, *span)
    size, angle = (
        np.interp(np.log(grid), np.log(omega), part)
        for part in (np.log(np.abs(chi) + 1e-300), np.abs(np.angle(chi)))
    )
    sign = -1 if chi.imag.sum() <= 0 else 1  # the rows are in the user's convention
    values = np.exp(size + 1j * sign * angle) * (grid / nearest) ** (-2 * angle / np.pi)
    given = replace(samples, weight=_WEIGHT * samples.weight / samples.weight.max())
    both = given.take(
        np.append(np.arange(samples.omega.size), np.searchsorted(samples.omega, nearest))
    )
    both.omega[-grid.size :], both.chi[-grid.size :], both.weight[-grid.size :] = grid, values, 1.0
    law = "a power law, as of a constant loss tangent, a conductor or a plasma"
    assumed = (
        f"The data have {'one row' if is_lone else f'{omega.size} rows'}, so from "
        f"{span_text(grid[0], grid[-1])} the spectrum is assumed to be smooth: {law}. "
        "The errors are against that, and cannot show a resonance that it lacks."
    )
    return replace(both.for_fitting(), assumed=assumed)
