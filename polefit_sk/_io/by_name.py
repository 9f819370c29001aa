"""The spectrum that a name stands for on a band, and how far other measurements are from it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from polefit_sk._conventions.signs import nk_from_chi
from polefit_sk._conventions.units import MICROMETRE, parse_band, span_text
from polefit_sk._io.curves import Contents, Curve, Formula, Member, Tabulated
from polefit_sk._io.names import Measurement, Sample
from polefit_sk._io.pages import describe, page_of
from polefit_sk._io.parsed import Parsed
from polefit_sk._io.request import Request
from polefit_sk._spectrum.band import holes, overlap, uncovered
from polefit_sk._spectrum.join import joined
from polefit_sk._utils.text import figure_text
from polefit_sk._utils.typing import Band, Complexes, Floats
from polefit_sk.exceptions import UnknownMaterialError

# The start of the part of an origin that a short report leaves out.
DETAILS = " On this band, "
# A measurement nearly covers a band that reaches this factor beyond it.
_NEARLY = 1.03
_ROWS_IN_GAP = 3


def parse_name(name: str, sample: Sample, band: Band | None, cut: str) -> Parsed:
    """Return the fewest of a name's measurements that cover a band, in the form of one file."""
    listed = sample.measurements
    wanted = _span(listed[0]) if band is None else parse_band(band)
    choices = (each for size in range(1, len(listed) + 1) for each in combinations(listed, size))
    # A slightly wider band must not change the measurement on the rest of it.
    main = next((each for each in listed if _nearly_covers(each, wanted)), None)
    covering = (each for each in choices if main in (None, *each) and _cover(each, wanted))
    taken = next(covering, None)
    if taken is None:
        covers = ", ".join(f"{each.key} covers {span_text(*_span(each))}" for each in listed)
        raise UnknownMaterialError(
            f"No usual measurement of {name} covers the band {band!r}: {covers}. Narrow the band, "
            f"or choose a key from polefit search {listed[0].key.split('/')[1]}."
        )
    source, contents = _contents(taken, band)
    reasons = "; joined to ".join(f"{each.key}, {each.why}" for each in taken)
    origin = [f"{name} stands for {reasons}.", contents.origin]
    if (key := taken[0].key).endswith("-o"):
        origin.append(f"This is the crystal's ordinary ray, and {key[:-1]}e is the other.")
    origin.append(_spread(sample, taken, contents.members[""].curves, wanted))
    # The user did not choose this table, so a band between two of its rows takes those.
    request = Request(source, band=band, cut="near" if cut == "exactly" else cut)
    return Parsed(source, replace(contents, origin=" ".join(filter(None, origin))), request)


def _nearly_covers(measurement: Measurement, band: tuple[float, float]) -> bool:
    low, high = _span(measurement)
    return not uncovered((low / _NEARLY, high * _NEARLY), band)


def _cover(measurements: Sequence[Measurement], band: tuple[float, float]) -> bool:
    missing = [band]
    for each in measurements:
        missing = [part for stretch in missing for part in uncovered(_span(each), stretch)]
    return not missing


def _contents(taken: Sequence[Measurement], band: Band | None) -> tuple[str, Contents]:
    """Return the name and the curves of one measurement, or of several that are joined."""
    parts = []
    for each in taken:
        page, member = page_of(each.key), Member(_curves(each))
        contents = Contents({"": member}, citation=page.citation, comments=page.comments)
        parts.append(Parsed(each.key, contents, Request(each.key, band=band, cut="never")))
    if len(parts) == 1:
        return taken[0].key, parts[0].contents
    # The index of a formula for the transparent range is the more precise, so that one wins.
    parts.sort(key=lambda part: describe(part.request.source).has_k)
    data = joined([part.spectrum() for part in parts])[0]
    columns = nk_from_chi(data.chi.values + data.bridge.values)
    n, k = (Tabulated.at_omega(data.omega.values, column) for column in columns)
    member = Member({"n": n, "k": k})
    return data.source, Contents({"": member}, citation=data.citation, origin=data.origin)


def _curves(measurement: Measurement) -> dict[str, Curve]:
    """Return a page's curves, on the wavelengths where it may serve."""
    curves = page_of(measurement.key).curves
    if measurement.is_smooth:
        curves = {role: _without_gaps(curve) for role, curve in curves.items()}
    if measurement.within is None:
        return curves
    low, high = _wavelengths(measurement)

    def confined(curve: Curve) -> Curve:
        if isinstance(curve, Formula):
            return replace(curve, span=(low, high))
        rows = np.unique([low, *curve.grid(low, high, None), high])
        return Tabulated(MICROMETRE.to_omega(rows), rows, curve.at(rows))

    return {role: confined(curve) for role, curve in curves.items()}


def _without_gaps(curve: Curve) -> Curve:
    if isinstance(curve, Formula):
        return curve
    added = (np.geomspace(*gap, _ROWS_IN_GAP + 2)[1:-1] for gap in holes(curve.omega))
    rows = np.unique(np.concatenate([curve.wavelength, *map(MICROMETRE.from_omega, added)]))
    return Tabulated(MICROMETRE.to_omega(rows), rows, curve.at(rows))


def _wavelengths(measurement: Measurement) -> tuple[float, float]:
    page = describe(measurement.key)
    if measurement.within is None:
        return page.shortest, page.longest
    return overlap(page[:2], measurement.within) if page.rows else measurement.within


def _span(measurement: Measurement) -> tuple[float, float]:
    """Return the lowest and highest ω at which a measurement may serve."""
    return parse_band(_wavelengths(measurement))


def _spread(
    sample: Sample, taken: Sequence[Measurement], ours: dict[str, Curve], band: tuple[float, float]
) -> str:
    """Say how far the other measurements of this kind of sample are from those that were taken."""
    spans = [_span(each) for each in taken]
    whole = min(low for low, _ in spans), max(high for _, high in spans)
    distances, details, steps = [], [], []
    listed = [each.key for each in sample.measurements]
    for key in dict.fromkeys([*listed, *sample.others]):
        low, high = overlap(overlap(_span(Measurement(key)), whole), band)
        if low < high and key not in (each.key for each in taken):
            distance, text = _difference(Measurement(key), ours, low, high)
            distances.append(distance)
            details += [text] if key in listed else []
    # Whoever uses the name on its usual band too meets a step between the two.
    usual = sample.measurements[0]
    low, high = overlap(_span(usual), spans[0])
    if usual not in taken and low < high and (high < band[0] or band[1] < low):
        text = _difference(usual, _curves(taken[0]), low, high)[1]
        steps.append(f"From {span_text(low, high)}, where the name is another page, {text}.")
    if not distances:
        return " ".join(steps)
    ends = dict.fromkeys(figure_text("index", end(distances)) for end in (min, max))
    count = "Another measurement differs" if len(distances) == 1 else "Other measurements differ"
    sentences = " ".join([*steps, f"{count} by {' to '.join(ends).replace(' % to', ' to')}."])
    return f"{sentences}{DETAILS}{'; '.join(details)}." if details else sentences


def _difference(
    other: Measurement, curves: dict[str, Curve], low: float, high: float
) -> tuple[float, str]:
    """Return how far another measurement is from some curves, as a fraction and in words."""
    wavelength = MICROMETRE.from_omega(np.geomspace(low, high, 100))
    ours, theirs = _index(curves, wavelength), _index(_curves(other), wavelength)
    distance = float(np.sqrt(np.mean(np.abs((theirs - ours) / np.maximum(abs(ours), 1)) ** 2)))
    text = f"{other.key} differs by {figure_text('index', distance)} in the index"
    if min(ours.imag.min(), theirs.imag.min()) > 0:
        ratio = np.median((theirs**2).imag / (ours**2).imag)
        text += f" and has {ratio:.2g} times the loss"
    return distance, text


def _index(curves: dict[str, Curve], wavelength: Floats) -> Complexes:
    k = curves["k"].at(wavelength) if "k" in curves else 0.0
    return np.asarray(curves["n"].at(wavelength) + 1j * k, dtype=complex)
