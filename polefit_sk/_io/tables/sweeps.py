"""Tables of several sweeps: groups of rows under one condition, or else runs through the axis."""

from collections.abc import Sequence

import numpy as np

from polefit_sk._io.request import NeedsOption, Request
from polefit_sk._utils.typing import Floats, Indices, Mask
from polefit_sk.exceptions import SpectrumFileError

# Sweeps that typically agree this well are one measurement, made again.
_SAME_SAMPLE = 0.02
# A temperature that changes in smaller steps, in kelvins, is only drifting.
_DRIFT = 0.5
# Rows in no order seldom make runs that are all this long.
_SHORTEST_RUN = 4


def one_sweep(
    omega: Floats,
    values: Sequence[Floats],
    conditions: dict[str, Floats],
    request: Request,
    is_part: bool,
) -> Mask:
    """Say which rows belong to the wanted sweep. If none is named, the table must have only one.

    `is_part` says that the other part of ε comes from another block or file.
    """
    # A setting has fewer values than the reading that may stand beside it.
    counts = {name: np.unique(column).size for name, column in conditions.items()}
    name = min((name for name in counts if counts[name] > 1), key=counts.__getitem__, default=None)
    group = np.zeros(omega.size, dtype=int) if name is None else _groups(conditions[name])
    sweep, starts = np.zeros_like(group), np.unique(group, return_index=True)[1]
    for rows in (group == group[start] for start in np.sort(starts)):
        sweep[rows] = sweep.max() + _passes(_filled(omega[rows]))
    count = sweep.max()
    if request.sweep is not None and not (is_part and count == 1):
        check_sweep(request.sweep, count)
        return np.asarray(sweep == request.sweep)

    # A part is interpolated onto the rows of the other, which leaves one value at each.
    is_strict = is_part or name is not None
    if starts.size == 1 and not (count > 1 and _differ(omega, values, sweep == 1, is_strict)):
        return np.ones(omega.size, dtype=bool)
    told = ""
    if name is not None:
        firsts = conditions[name][np.unique(sweep, return_index=True)[1]]
        told = f" with {name!r} at {', '.join(f'{value:g}' for value in firsts[:12])}"
    advice = "Take one, as with sweep=1 for the first."
    parts = [np.nan_to_num(values[-1][sweep == number]) for number in (1, 2, 3)]
    if count == 3 and len({*map(len, parts)}) == 1 and _is_sum(*parts):
        advice = "The third is the sum of the other two, so take it with sweep=3."
    lead = "its axis repeats with other values"
    if starts.size > 1 and np.unique(omega).size == omega.size:
        lead = "it has rows under different conditions"
    raise NeedsOption(
        f"{lead}, in {count} sweeps{told}, which are not one spectrum. {advice}", {"sweep": 1}
    )


def check_sweep(wanted: int | str, count: int) -> None:
    """Refuse a sweep that the file does not have."""
    if isinstance(wanted, str):
        raise SpectrumFileError("its sweeps have no names. Give a number, as in sweep=1.")
    if wanted > count:
        raise SpectrumFileError(f"its last sweep is number {count}. Lower sweep=.")


def _filled(column: Floats) -> Floats:
    """Give an empty cell the value above it, as a spreadsheet's merged cells mean."""
    known = np.flatnonzero(np.isfinite(column))
    above = np.maximum(np.cumsum(np.isfinite(column)) - 1, 0)
    return column[known[above]] if known.size else column


def _groups(condition: Floats) -> Indices:
    levels, rank = np.unique(_filled(condition), return_inverse=True)
    return np.cumsum(np.diff(levels, prepend=levels[0]) > _DRIFT)[rank].astype(int)


def _passes(omega: Floats) -> Indices:
    """Number each row's pass through the axis. Passes may follow each other, or interleave."""
    step = np.sign(np.diff(omega))
    run = np.zeros(omega.size, dtype=int)
    for at in np.flatnonzero((step == 0) | (step != np.append(step[:1], step[:-1]))):
        run[at + 1] = step[at] == 0 or not run[at]  # the first step of a run sets its direction
    if not run.any():
        return run + 1
    runs = np.split(omega, np.flatnonzero(run))

    # The k-th row at each frequency, or at very nearly that, is in the k-th pass.
    order = np.argsort(omega, kind="stable")
    gaps = np.diff(omega[order])
    is_new = gaps > np.minimum(gaps.mean() / 20, 1e-3 * omega[order][1:])
    place = np.append(0, np.cumsum(is_new))[np.argsort(order)]
    order = np.argsort(place, kind="stable")
    visit = np.argsort(order) - np.searchsorted(place[order], place) + 1
    if len(runs) == visit.max() or min(map(len, runs)) >= _SHORTEST_RUN:
        numbers, low, high = [1], runs[0].min(), runs[0].max()
        for rows in runs[1:]:  # a run that mostly extends the band continues the pass
            returns = np.mean((rows >= 0.999 * low) & (rows <= 1.001 * high)) >= 0.5
            returns = returns or (rows.min() <= low and rows.max() >= high)
            numbers.append(numbers[-1] + returns)
            low, high = (rows.min(), rows.max()) if returns else (min(low, *rows), max(high, *rows))
        if numbers[-1] > 1:
            return np.repeat(numbers, [*map(len, runs)])
    return visit if np.mean(visit > 1) > 1 / 3 else np.ones_like(visit)


def _differ(omega: Floats, values: Sequence[Floats], is_first: Mask, is_strict: bool) -> bool:
    """Say whether the later passes typically differ from the first, in any column."""
    for column in values:
        is_known = np.isfinite(omega + column)
        rows, first = np.unique(omega[is_first & is_known], return_index=True)
        later = ~is_first & is_known & (omega >= 0.999 * rows.min(initial=np.inf))
        later &= omega <= 1.001 * rows.max(initial=0)
        if not later.any():
            continue
        known = column[is_first & is_known][first]
        place = np.interp(omega[later], rows, np.arange(rows.size))
        expected, nearest = np.interp(omega[later], rows, known), known[place.round().astype(int)]
        # Interpolation is uncertain between the rows, and a small loss is often mostly noise.
        allowed = _SAME_SAMPLE * np.abs(expected) + np.abs(expected - nearest) / 2
        if column is not values[0] and known.size > _SHORTEST_RUN:
            allowed += np.median(np.abs(np.diff(known, 2)))
        miss = np.abs(column[later] - expected)
        if np.median(miss - allowed) > 0 or (is_strict and np.any(miss[place % 1 == 0])):
            return True
    return False


def _is_sum(first: Floats, second: Floats, third: Floats) -> bool:
    return bool(third.any() and np.isclose(first + second, third, rtol=1e-3).mean() > 0.9)
