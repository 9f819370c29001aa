"""The films from which a search starts."""

import numpy as np

from polefit_sk._fitting.film.inversion import Inversion
from polefit_sk._fitting.film.optics import Substrate
from polefit_sk._fitting.film.readings import Readings
from polefit_sk._utils.typing import Complexes, Floats

# In units of the shortest wavelength.
_THICKNESSES = np.geomspace(0.02, 8, 56)
_INDICES = (1.25, 5.0)
_LOSSES = np.array([0, 0.03, 0.15, 0.5, 1.5])
# A metal starts with these ε′ at the bottom of the band, if it is thinner than this.
_METALS = np.array([-5, -20, -80, -300])
_THICKEST_METAL = 0.3
# A dispersive start has its pole at this multiple of the top of the band, or for a film of many
# fringes at the second.
_POLE = 1.3
_FAR_POLE = 2.0
# The period of many fringes gives a thickness for each of these.
_GROUP_INDICES = np.geomspace(1.3, 4.8, 24)


def usual_starts(inversion: Inversion, thickness: float | None) -> Floats:
    """Return starts at many thicknesses, or at the known one.

    Each has the constant index that fits the whole band best, or its red end, where a film absorbs
    least. The latter also starts with some dispersion, and a thin film also starts as a metal.
    """
    omega = inversion.readings.omega
    is_red = omega <= omega[0] + np.ptp(omega) / 3
    red = inversion.pieces.transparent or (omega[0], omega[is_red][-1])
    parts = [_part(inversion.readings, *band) for band in (red, (omega[0], omega[-1]))]
    is_clear = inversion.pieces.transparent is not None
    starts = []
    for each in [thickness] if thickness else _THICKNESSES / omega[-1]:
        for part, losses in zip(parts, (_LOSSES[: 1 if is_clear else 3], _LOSSES), strict=True):
            indices = _best_constants(part, each, losses, 6 if thickness else 1)
            shapes = [np.ones(omega.size)]
            if part is parts[0]:
                shapes.append(_dispersion(omega, part, _POLE))
            starts += [inversion.film(1 + (x**2 - 1) * y, each) for x in indices for y in shapes]
        if not is_clear and (thickness or each * omega[-1] < _THICKEST_METAL):
            metals = 4 + np.outer(_METALS - 4, (omega[0] / omega) ** 2) + 1.5j
            films = np.array([inversion.film(epsilon, each) for epsilon in metals])
            starts += [*films] if thickness else [films[inversion.cost(films).argmin()]]
    return np.array(starts)


def fringed_starts(
    inversion: Inversion, path: float, red: float, thickness: float | None
) -> Floats:
    """Return starts for a film whose 2nd is about `path`, from the rows up to the ω `red`."""
    omega = inversion.readings.omega
    part = _part(inversion.readings, omega[0], red)
    shape = _dispersion(omega, part, _FAR_POLE)
    starts = []
    for each in [thickness] if thickness else path / (2 * _GROUP_INDICES):
        indices = _best_constants(part, each, _LOSSES[:1], 4 if thickness else 2)
        starts += [inversion.film(1 + (x**2 - 1) * shape, each) for x in indices]
    return np.array(starts)


def _dispersion(omega: Floats, part: Readings, ratio: float) -> Floats:
    """Return the χ of a pole at some multiple of the top ω, scaled to 1 amid a part's rows."""
    pole = (ratio * omega[-1]) ** 2
    return np.asarray((pole - part.omega.mean() ** 2) / (pole - omega**2))


def _part(readings: Readings, low: float, high: float) -> Readings:
    """Return about 40 of the rows in a band."""
    rows = np.flatnonzero((readings.omega >= low) & (readings.omega <= high))
    rows = rows[:: 1 + rows.size // 41] if rows.size else np.array([0])
    wavelength, index, passed = readings.substrate
    substrate = Substrate(wavelength[rows], index[rows], passed[rows])
    return Readings(substrate, readings.values[:, rows], readings.std[:, rows])


def _best_constants(readings: Readings, thickness: float, losses: Floats, count: int) -> Complexes:
    """Return the constant indices at the lowest few minima of the cost."""
    # A step in n moves the fringes by a tenth of their period, and a thick film shows little k.
    waves = thickness * readings.omega[-1]
    n = np.arange(*_INDICES, min(0.05 / waves, 0.25))
    indices = n + 1j * losses[losses * waves < 0.6, None]
    powers = readings.substrate.powers(indices[..., None] ** 2, thickness)
    costs = np.sum(((powers - readings.values) / readings.std) ** 2, axis=(2, 3))
    lowest, best = costs.min(axis=0), indices[costs.argmin(axis=0), np.arange(n.size)]
    padded = np.pad(lowest, 1, constant_values=np.inf)
    minima = np.flatnonzero((lowest <= padded[:-2]) & (lowest <= padded[2:]))
    return np.asarray(best[minima[np.argsort(lowest[minima])[:count]]])
