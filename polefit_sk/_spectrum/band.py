"""The rows that a band needs, and the parts of it that have none. ω is in rad/s."""

from collections.abc import Iterable, Iterator

import numpy as np

from polefit_sk._conventions.units import in_band, parse_band, place_text, span_text
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.typing import Band, Floats, Mask

# One term has up to five parameters, which fewer rows would fix without testing them.
_FEWEST_ROWS = 3
# A model is trusted this far beyond its last row, as a fraction of ω.
_REACH = 0.01
# A gap is a step in ln ω that is wider than this, and this many times the steps on both its sides.
_NARROWEST_GAP = 0.03
_GAP_IN_STEPS = 4
_NEIGHBOURS = 3


def covering(omega: Floats, band: Band, fewest: int = _FEWEST_ROWS) -> Mask:
    """Say which rows lie in a band, or are the next beyond an end that has no row of its own.

    A narrow band gets the nearest further rows, up to `fewest`. A band beyond the table gets none.
    """
    low, high = parse_band(band)
    rows = np.unique(omega)
    inside = rows[in_band(rows, band)]
    is_within_table = rows.size and rows[0] < low and high < rows[-1]
    if not (inside.size or is_within_table):
        return np.zeros(omega.size, dtype=bool)
    on_low, on_high = (np.isclose(inside, end, rtol=1e-9, atol=0).any() for end in (low, high))
    first = inside[0] if on_low else rows[rows <= low].max(initial=rows[0])
    last = inside[-1] if on_high else rows[rows >= high].min(initial=rows[-1])
    is_needed = (rows >= first) & (rows <= last)
    with np.errstate(divide="ignore", invalid="ignore"):  # at ω = 0
        distance = np.where(is_needed, 0.0, np.maximum(low / rows, rows / high))
    is_needed[np.argsort(distance, kind="stable")[:fewest]] = True
    return np.isin(omega, rows[is_needed])


def uncovered(span: tuple[float, float], band: tuple[float, float]) -> list[tuple[float, float]]:
    """Return the parts of a band beyond the span of the rows. An end at 0 or ∞ is ignored."""
    parts = [(band[0], min(span[0], band[1])), (max(span[1], band[0]), band[1])]
    return [(low, high) for low, high in parts if 0 < low * (1 + _REACH) < high < np.inf]


def holes(omega: Floats) -> tuple[tuple[float, float], ...]:
    """Return the stretches where a table skips rows. One that is sparse throughout has none."""
    rows = np.unique(omega[omega > 0])
    steps = np.diff(np.log(rows))
    found = []
    for at in np.flatnonzero(steps > _NARROWEST_GAP):
        sides = steps[max(at - _NEIGHBOURS, 0) : at], steps[at + 1 : at + 1 + _NEIGHBOURS]
        medians = [np.median(side) for side in sides if side.size > 1]
        # At an end of the table, one side must speak for both.
        usual = max(medians if len(medians) == 2 else np.concatenate(sides), default=np.inf)
        if steps[at] > _GAP_IN_STEPS * usual:
            found.append((float(rows[at]), float(rows[at + 1])))
    return tuple(found)


def skipped(
    stretches: Iterable[tuple[float, float]], band: tuple[float, float] | None, unit: str | None
) -> Iterator[Diagnosis]:
    """Name those of a table's `holes` that reach into a band, all in one unit."""
    low, high = band or (0, np.inf)
    inside = [(a, b) for a, b in stretches if max(a, low) * (1 + _REACH) < min(b, high)]
    if inside:
        parts = " or ".join(f"from {place_text(unit, *stretch)}" for stretch in inside)
        yield Diagnosis(
            "gap",
            f"The fit has no data {parts}, so it would miss a resonance there. Fill that gap from "
            "another table with join_spectra, or keep the simulation out of it.",
        )


def overlap(first: tuple[float, float], second: tuple[float, float]) -> tuple[float, float]:
    """Return the part that two bands share."""
    return max(first[0], second[0]), min(first[1], second[1])


def no_data_in(
    band: tuple[float, float], span: tuple[float, float], advice: str | None = None
) -> Iterator[Diagnosis]:
    """Name the parts of a band that lie beyond the span of the data, if there are any."""
    if gaps := uncovered(span, band):
        parts = " or ".join(f"from {span_text(*gap)}" for gap in gaps)
        advice = advice or f"Keep the simulation within {span_text(*span)}."
        yield Diagnosis("band", f"The fit has no data {parts}, and means nothing there. {advice}")
