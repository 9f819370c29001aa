"""Finds the film that fits best, and the others that fit about as well.

1. For each of many thicknesses, **start** from constant indices (`starts`).
2. **Descend** from all of those with few triangles, and go on with the best. A film of many fringes
   is fitted at its red end first, and then on ever more of the band.
3. **Finish** the best few with many triangles.
4. **Search again** with the level of T free, unless R, a blank or the fringes have fixed it. With
   only one of R and T, also search for a film of fringes whose red end is transparent. A free loss
   would follow every error of the baseline, so that film is preferred if it fits at all well.
5. **Remove** the loss at the red end as far as the readings do not ask for it.
6. **Push** the best film's thickness and its ε′ each way, until the fit suffers. A good residual
   proves nothing, so the spread of these films and of the other minima is the result's error.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.film.fringes import highest_level, optical_path, touches_substrate
from polefit_sk._fitting.film.inversion import Inversion, Pieces
from polefit_sk._fitting.film.optics import Substrate
from polefit_sk._fitting.film.readings import Readings
from polefit_sk._fitting.film.starts import fringed_starts, usual_starts
from polefit_sk._utils.typing import Complexes, Floats

# The bins and the triangles of the quick descent and of the finish.
_QUICK = (120, 14)
_FINE = (400, 48)
# The steps of each round of the quick descent, and how many films go on.
_ROUNDS = (6, 60), (10, 20), (16, 8)
# Two films fit equally well if their costs differ by less than three standard deviations, plus this
# share of the cost that is not due to noise.
_LEAST_ALIKE = 9.0
_OF_MISFIT = 0.25
# A real baseline can be off by this much RMS, and its level by this fraction.
_BASELINE = 0.008
_MOST_GAIN = 0.035
# With fewer fringes than this, loss and interference can stand in for each other.
_FEW_FRINGES = 3
# The n and the k of usual films lie within about this much of each other.
_ANY_INDEX = 5.0
# With more fringes than this, a film is fitted from its red end on. With more than the second
# number, no other start can succeed.
_MANY_FRINGES = 8
_TOO_MANY_FRINGES = 24
# That begins with this many fringes, whose number then grows by this factor in each stage.
_FIRST_FRINGES = 5
_GROWTH = 1.4
_BINS_PER_FRINGE = 8
# A long scan is evaluated this many rows at a time.
_ROWS_AT_ONCE = 20_000
# The relative distances to which the best film is pushed.
_PUSHES = (0.003, 0.01, 0.03, 0.07, 0.15, 0.3)
# A smaller relative step between detectors is not worth a mention.
_LEAST_STEP = 0.002


class Film(NamedTuple):
    """The best film on the rows of the readings, and how far the equally good ones are from it.

    `nk` is n + ik, and `spread` has those of n and of k as its two parts. Thicknesses are in µm,
    and `rival` is that of another minimum that fits as well. `predicted` is R and T. `residual` is
    the RMS of their miss, and `misfit` the part of it that is no noise. `steps` are wavelengths in
    µm. `level` is the factor on T, or None if that was taken as known. Beyond the wavelength
    `clear_from` in µm, the search itself took the film to be transparent.
    """

    nk: Complexes
    spread: Complexes
    thickness: float
    thickness_spread: float
    rival: float | None
    predicted: Floats
    residual: float
    misfit: float
    steps: list[float]
    level: float | None
    clear_from: float | None


def best_film(
    substrate: Substrate,
    values: Floats,
    thickness: float | None,
    transparent: tuple[float, float] | None,
    has_blank: bool = False,
) -> Film:
    """Return the film of R and T (2, n) at falling wavelengths. `transparent` is in 1/µm."""
    readings = Readings.of(substrate, values)
    path = optical_path(readings)
    least_bins = int(_BINS_PER_FRINGE * path * np.ptp(readings.omega))
    # Close fringes would pass for steps.
    steps = [] if least_bins > _FINE[0] / 2 else readings.binned(_FINE[0]).steps()

    def inversion(bins: int, count: int) -> Inversion:
        pieces = Pieces.over(readings.omega, min(count, readings.omega.size // 2), transparent)
        return Inversion(readings.binned(bins), pieces, steps, is_thickness_known=bool(thickness))

    quick = inversion(max(_QUICK[0], least_bins), _QUICK[1])
    # The mean in a bin lowers a fringe's contrast, and so the index. Here that is by 0.04 %.
    fine = inversion(max(_FINE[0], 4 * least_bins), _FINE[1])
    films = _minima(quick, fine, thickness, path)
    costs = fine.cost(films)
    has_r, has_t = (np.isfinite(each).any() for each in values)
    touches = touches_substrate(fine.predicted(films[:1])[0, 1], fine.readings.substrate.bare()[1])
    has_fringes = (has_t and touches) or path * np.ptp(readings.omega) > _FEW_FRINGES
    loose = clear = None
    if has_fringes and has_r != has_t and not transparent:
        clear = _with_clear_red_end(quick, fine, thickness, path, costs[0])
    if clear:
        fine, films = clear
        costs = fine.cost(films)
    elif has_t and not (has_blank or touches):
        loose = replace(fine, is_level_known=False)
        others = _minima(replace(quick, is_level_known=False), loose, thickness, path)
        of_others = loose.cost(others)
        if of_others[0] + _allowance(loose, of_others[0]) < costs[0]:
            fine, films, costs = loose, others, of_others
        elif has_r:  # R fixes the level, unless it contradicts that
            loose = None
        else:
            films, costs = np.vstack([films, others]), np.append(costs, of_others)

    allowance = _allowance(fine, costs[0])
    rivals = films[costs < costs[0] + allowance]
    others = np.vstack([rivals, _pushed(loose or fine, films[0], costs[0], allowance)])
    best = _without_needless_loss(fine, films[0], costs[0] + allowance)

    epsilon, spread = _on_rows(fine, best, others, readings.omega)
    if not (has_r or has_fringes or thickness or transparent):  # T then shows little but kd
        spread = np.maximum(spread.view(float), _ANY_INDEX).view(complex)
    found, thicknesses = float(fine.thickness(best)), fine.thickness(rivals)
    apart = thicknesses[np.abs(np.log(thicknesses / found)) > 0.1]
    gain = replace(fine, readings=readings).gain(best[None])[0]
    predicted = np.where(np.isnan(values), np.nan, gain * substrate.powers(epsilon, found))
    sizes = zip(steps, best[fine.level_at + 1 :], strict=True)
    return Film(
        np.sqrt(epsilon),
        spread,
        found,
        float(np.abs(fine.thickness(others) - found).max()),
        float(apart[0]) if apart.size else None,
        predicted,
        *_residual_and_misfit(predicted - values, readings.std),
        sorted({1 / place for (_, place), size in sizes if abs(size) > _LEAST_STEP}),
        float(fine.level(best)) if loose else None,
        1 / fine.pieces.transparent[1] if clear and fine.pieces.transparent else None,
    )


def _minima(quick: Inversion, fine: Inversion, thickness: float | None, path: float) -> Floats:
    """Return the best few distinct films of the fine inversion, in order."""
    level = 1.0 if quick.is_level_known else highest_level(quick.readings)
    levelled = quick.readings._replace(values=quick.readings.values / np.c_[[1, level]])
    at_level, omega = replace(quick, readings=levelled), quick.readings.omega

    def with_level(films: Floats) -> Floats:
        films[:, quick.level_at] = level - 1
        return films

    found, n_fringes = [], path * np.ptp(omega)
    if n_fringes < _TOO_MANY_FRINGES:
        films = with_level(usual_starts(at_level, thickness))
        for count, kept in _ROUNDS:
            films = _best_distinct(quick, quick.descended(films, count), kept)
        found.append(films)
    if n_fringes > _MANY_FRINGES:
        reach = _FIRST_FRINGES / path
        films = with_level(fringed_starts(at_level, path, omega[0] + reach, thickness))
        while omega[0] + reach / _GROWTH < omega[-1]:
            part = replace(quick, readings=quick.readings.up_to(omega[0] + reach))
            films = _best_distinct(part, part.descended(films, 8), max(len(films) * 2 // 3, 8))
            reach *= _GROWTH
        found.append(films[:8])
    films = np.vstack(found)
    on_fine = 1 + films[:, : quick.size] @ quick.pieces.at(fine.readings.omega)
    finer = np.array([*map(fine.film, on_fine, quick.thickness(films))])
    finer[:, fine.level_at] = films[:, quick.level_at]
    finer = _best_distinct(fine, fine.descended(finer, 12), 4)
    return _best_distinct(fine, fine.descended(finer, 30), 4)


def _with_clear_red_end(
    quick: Inversion, fine: Inversion, thickness: float | None, path: float, cost: float
) -> tuple[Inversion, Floats] | None:
    """Return the inversion and the minima of a film without loss at its red end, if it fits.

    `cost` is that of the best film with any loss.
    """
    omega, std = fine.readings.omega, fine.readings.std
    red = 0.0, omega[0] + np.ptp(omega) / 3
    quick, fine = (replace(x, pieces=x.pieces._replace(transparent=red)) for x in (quick, fine))
    films = _minima(quick, fine, thickness, path)
    is_close = fine.cost(films) < cost + np.sum((_BASELINE / std) ** 2)
    films = films[is_close & (np.abs(fine.level(films) - 1) < _MOST_GAIN)]
    return (fine, films) if len(films) else None


def _allowance(inversion: Inversion, cost: float) -> float:
    """Return by how much the cost of an equally good film may exceed this one."""
    of_noise = int(np.isfinite(inversion.readings.std).sum())
    return _LEAST_ALIKE + _OF_MISFIT * max(float(cost) - of_noise, 0)


def _on_rows(
    inversion: Inversion, best: Floats, others: Floats, omega: Floats
) -> tuple[Complexes, Complexes]:
    """Return the ε of the best film, and the furthest that the others' n and k are from its own."""
    multiples, parts = np.vstack([best, others])[:, : inversion.size], []
    for rows in np.array_split(omega, 1 + omega.size // _ROWS_AT_ONCE):
        epsilon = 1 + multiples @ inversion.pieces.at(rows)
        distances = np.sqrt(epsilon[1:]) - np.sqrt(epsilon[0])
        parts.append([epsilon[0], np.abs(distances.view(float)).max(axis=0).view(complex)])
    epsilon, spread = np.hstack(parts)
    return epsilon, spread


def _residual_and_misfit(misses: Floats, std: Floats) -> tuple[float, float]:
    """Return the RMS miss, and its part beyond the noise. Each row counts by its noise."""
    rows = np.isfinite(std)
    total, noise = np.average([misses[rows] ** 2, std[rows] ** 2], 1, std[rows] ** -2)
    return float(np.sqrt(total)), float(np.sqrt(max(total - noise, 0)))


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
    count, whole = most, film
    while fewest < most:
        is_free = ~np.isin(np.arange(film.size), lossy[:count])
        trial = inversion.descended((film * is_free)[None], 8, free=is_free)
        # Akaike's rule: a piece that only follows the noise is worth a cost of 2.
        if inversion.cost(trial)[0] < limit + 2 * np.count_nonzero(whole[~is_free]):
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
