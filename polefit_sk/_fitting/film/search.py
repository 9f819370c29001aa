"""Finds the film that fits best, and the others that fit about as well.

1. For each of many thicknesses, **start** from the constant index that fits the whole band best,
   and from that for its red end, where a film absorbs least. The latter also starts with some
   dispersion, and a thin film also starts as a metal.
2. **Descend** from all of those with few triangles, and go on with the best.
3. **Finish** the best few with many triangles.
4. **Remove** the loss at the red end as far as the readings do not ask for it.
5. **Push** the best film's thickness and its ε′ each way, until the fit suffers. A good residual
   proves nothing, so the spread of these films and of the other minima is the result's error.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.film.inversion import Inversion, Pieces
from polefit_sk._fitting.film.optics import Substrate
from polefit_sk._fitting.film.readings import Readings, scatter
from polefit_sk._utils.typing import Complexes, Floats

# In units of the shortest wavelength.
_THICKNESSES = np.geomspace(0.02, 8, 56)
_INDICES = (1.25, 5.0)
_LOSSES = np.array([0, 0.03, 0.15, 0.5, 1.5])
# A metal starts with these ε′ at the bottom of the band, if it is thinner than this.
_METALS = np.array([-5, -20, -80, -300])
_THICKEST_METAL = 0.3
# The bins and the triangles of the quick descent and of the finish.
_QUICK = (120, 14)
_FINE = (400, 48)
# The steps of each round of the quick descent, and how many films go on.
_ROUNDS = (6, 60), (10, 20), (16, 8)
# Two films fit equally well if their costs differ by less than this much, plus these shares of the
# cost that is due to noise and of the rest.
_LEAST_ALIKE = 9.0
_OF_NOISE = 0.04
_OF_MISFIT = 0.25
# A dispersive start has its pole at this multiple of the top of the band.
_POLE = 1.3
# The relative distances to which the best film is pushed.
_PUSHES = (0.01, 0.03, 0.07, 0.15, 0.3)
# A smaller relative step between detectors is not worth a mention.
_LEAST_STEP = 0.002


class Film(NamedTuple):
    """The best film on the rows of the readings, and how far the equally good ones are from it.

    `nk` is n + ik, and `spread` has those of n and of k as its two parts. Thicknesses are in µm,
    and `rival` is that of another minimum that fits as well. `predicted` is R and T, and `misfit`
    the RMS of the part of the residual that is no noise. `steps` are wavelengths in µm.
    """

    nk: Complexes
    spread: Complexes
    thickness: float
    thickness_spread: float
    rival: float | None
    predicted: Floats
    misfit: float
    steps: list[float]


def best_film(
    substrate: Substrate,
    values: Floats,
    thickness: float | None,
    transparent: tuple[float, float] | None,
) -> Film:
    """Return the film of R and T (2, n) at falling wavelengths. `transparent` is in 1/µm."""
    readings = Readings.of(substrate, values)
    steps = readings.binned(_FINE[0]).steps()

    def inversion(bins: int, count: int) -> Inversion:
        pieces = Pieces.over(readings.omega, min(count, readings.omega.size // 2), transparent)
        return Inversion(readings.binned(bins), pieces, steps, is_thickness_known=bool(thickness))

    quick, fine = inversion(*_QUICK), inversion(*_FINE)
    films = _starts(quick, thickness)
    for count, kept in _ROUNDS:
        films = _best_distinct(quick, quick.descended(films, count), kept)
    on_fine = 1 + films[:, : quick.size] @ quick.pieces.at(fine.readings.omega)
    films = np.array([*map(fine.film, on_fine, quick.thickness(films))])
    films = _best_distinct(fine, fine.descended(films, 12), 4)
    films = _best_distinct(fine, fine.descended(films, 30), 4)

    costs = fine.cost(films)
    of_noise = min(float(costs[0]), int(np.isfinite(fine.readings.std).sum()))
    allowance = _LEAST_ALIKE + _OF_NOISE * of_noise + _OF_MISFIT * (costs[0] - of_noise)
    rivals = films[costs < costs[0] + allowance]
    others = np.vstack([rivals, _pushed(fine, films[0], costs[0], allowance)])
    best = _without_needless_loss(fine, films[0], costs[0] + allowance)

    whole = replace(fine, readings=readings)
    index, indices = np.sqrt(whole.epsilon(best)), np.sqrt(whole.epsilon(others))
    spread = np.abs((indices - index).view(float)).max(axis=0).view(complex)
    found, thicknesses = float(fine.thickness(best)), fine.thickness(rivals)
    apart = thicknesses[np.abs(np.log(thicknesses / found)) > 0.1]
    predicted = np.where(np.isnan(values), np.nan, whole.predicted(best[None])[0])
    residual = predicted - values
    noise = np.mean([scatter(each) ** 2 for each in residual if np.isfinite(each).any()])
    sizes = zip(steps, best[fine.size + 3 :], strict=True)
    return Film(
        index,
        spread,
        found,
        float(np.abs(fine.thickness(others) - found).max()),
        float(apart[0]) if apart.size else None,
        predicted,
        float(np.sqrt(np.maximum(np.nanmean(residual**2) - noise, 0))),
        sorted({1 / place for (_, place), size in sizes if abs(size) > _LEAST_STEP}),
    )


def _starts(inversion: Inversion, thickness: float | None) -> Floats:
    omega = inversion.readings.omega
    is_red = omega <= omega[0] + np.ptp(omega) / 3
    red = inversion.pieces.transparent or (omega[0], omega[is_red][-1])
    parts = [_part(inversion.readings, *band) for band in (red, (omega[0], omega[-1]))]
    is_clear = inversion.pieces.transparent is not None
    starts, pole = [], (_POLE * omega[-1]) ** 2
    for each in [thickness] if thickness else _THICKNESSES / omega[-1]:
        for part, losses in zip(parts, (_LOSSES[: 1 if is_clear else 3], _LOSSES), strict=True):
            indices = _best_constants(part, each, losses, 6 if thickness else 1)
            shapes = [np.ones(omega.size)]
            if part is parts[0]:
                shapes.append((pole - part.omega.mean() ** 2) / (pole - omega**2))
            starts += [inversion.film(1 + (x**2 - 1) * y, each) for x in indices for y in shapes]
        if not is_clear and (thickness or each * omega[-1] < _THICKEST_METAL):
            metals = 4 + np.outer(_METALS - 4, (omega[0] / omega) ** 2) + 1.5j
            films = np.array([inversion.film(epsilon, each) for epsilon in metals])
            starts += [*films] if thickness else [films[inversion.cost(films).argmin()]]
    return np.array(starts)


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


def _best_distinct(inversion: Inversion, films: Floats, count: int) -> Floats:
    """Return the best films in order, without those that have come to the same one."""
    films = films[np.argsort(inversion.cost(films))]
    indices, kept = np.sqrt(inversion.epsilon(films)), [0]
    for at in range(1, len(films)):
        distances = np.mean(np.abs(indices[kept] / indices[at] - 1), axis=1)
        distances += np.abs(films[kept, inversion.size] - films[at, inversion.size])
        if distances.min() > 0.01 and len(kept) < count:
            kept.append(at)
    return films[kept]


def _without_needless_loss(inversion: Inversion, film: Floats, limit: float) -> Floats:
    """Return the film that is transparent furthest up from the red end, within a limit on the cost.

    Noise would otherwise leave a little loss everywhere, on which a fit then spends its terms.
    """
    if inversion.epsilon(film)[0].real < 1:  # a metal has loss, however little of it shows
        return film
    lossy = np.flatnonzero(inversion.basis.imag.any(axis=1))
    is_damped = ~inversion.pieces.is_triangle[lossy]
    fewest, most = int(is_damped.sum()), lossy.size
    count = most
    while fewest < most:
        is_free = ~np.isin(np.arange(film.size), lossy[:count])
        trial = inversion.descended((film * is_free)[None], 8, free=is_free)
        if inversion.cost(trial)[0] < limit:
            film, fewest = trial[0], count
        else:
            most = count - 1
        count = (fewest + most + 1) // 2
    return film


def _pushed(inversion: Inversion, film: Floats, cost: float, allowance: float) -> Floats:
    """Return films at which the cost has risen by the allowance, or else those pushed furthest."""
    size, epsilon = inversion.size, inversion.epsilon(film)
    # A relative change of the index is half that of ε.
    relative = inversion.basis.real / (2 * np.maximum(np.abs(epsilon), 1))
    directions = np.zeros((3, film.size))
    directions[:2, :size] = [part.mean(axis=1) for part in np.array_split(relative, 3, 1)[::2]]
    directions[2, size] = 1
    directions = directions[: 2 if inversion.is_thickness_known else 3]
    directions = np.vstack([directions, -directions])

    films, ends = np.tile(film, (len(directions), 1)), []
    for push in _PUSHES:
        pins = np.column_stack([directions, directions @ film + push])
        moved = inversion.descended(films, 10, pins * 3 * np.sqrt(allowance) / push)
        before, after = (np.maximum(inversion.cost(each) - cost, 0) for each in (films, moved))
        is_past = after > allowance
        # The cost is nearly quadratic in the distance, so its root is interpolated.
        share = (allowance**0.5 - before[is_past] ** 0.5) / (after**0.5 - before**0.5)[is_past]
        ends.append(films[is_past] + share[:, None] * (moved - films)[is_past])
        films, directions = moved[~is_past], directions[~is_past]
        if not len(films):
            break
    return np.vstack([*ends, films])
