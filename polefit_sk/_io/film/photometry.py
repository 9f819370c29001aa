"""R and T from the files of a spectrophotometer, as fractions on one grid."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from polefit_sk._conventions.units import MICROMETRE
from polefit_sk._io.curves import Tabulated
from polefit_sk._io.parse import InMemory, parse_file
from polefit_sk._io.parsed import Parsed, naming
from polefit_sk._io.tables.labels import read_labels
from polefit_sk._spectrum.samples import MAX_ROWS
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.typing import Floats
from polefit_sk.exceptions import SpectrumFileError

CHANNELS = "reflectance", "transmittance"
# R + T may be a little above 1, but a fraction is never typically above this.
_MOST = 1.1
# R + T is below this on every row only if fractions were taken for percent.
_LEAST = 0.012
# A column is in percent if it stays above this, changing by less than this share from row to row.
_HIGHEST_FRACTION = 1.5
_SMOOTH = 0.2


class Photometry(NamedTuple):
    """R and T (2, n) at falling wavelengths in µm, with NaN for none, and what was read."""

    wavelength: Floats
    values: Floats
    attrs: dict[str, str]
    unused: list[str]
    diagnoses: list[Diagnosis]


def read_photometry(sources: list[Any], **options: Any) -> Photometry:
    """Read one or two files or DataFrames, with the options of `read_spectrum`."""
    files = _parsed(sources, options)
    curves: dict[str, Tabulated] = {}
    for parsed in files:
        with naming(parsed.path):
            own = _as_fractions(parsed.contents.members[""].curves)
            if repeated := own.keys() & curves:
                raise SpectrumFileError(
                    f"it gives the {repeated.pop()} again. Give one file of R and one of T."
                )
        curves |= own
    unused = [what for parsed in files for what in parsed.request.unused]
    wavelength, values = _on_one_grid(curves, unused)
    total = np.nansum(values, axis=0)
    with naming(files[0].path):
        if np.median(total) > _MOST or np.nanmedian(values) < -0.05:
            raise SpectrumFileError(
                f"its R and T add up to {np.median(total):.0%} of the light. Check which columns "
                "they are, and put (%) in the heading of each that is in percent."
            )
        if "reflectance" in curves and total.max() < _LEAST:
            raise SpectrumFileError(
                f"its R and T add up to {total.max():.1%} at most. If they are fractions, take "
                "the % out of their headings."
            )
    columns = [column for each in files for column in each.contents.members[""].columns]
    row = np.isfinite(values).sum(axis=0).argmax()
    unit = files[0].contents.unit
    on_row = zip("RT", 100 * values[:, row], strict=True)
    read = [f"{symbol} = {value:.4g} %" for symbol, value in on_row if np.isfinite(value)]
    place = unit.from_omega(MICROMETRE.to_omega(wavelength[row]))
    attrs = {
        "source": " + ".join(Path(parsed.path).name for parsed in files),
        "format": files[0].contents.format,
        "columns": ", ".join(dict.fromkeys(columns)),
        "axis_unit": unit.name,
        "first_row": f"at {place:.6g} {unit.name}, {' and '.join(read)}",
    }
    diagnoses = [each for parsed in files for each in parsed.request.diagnoses]
    return Photometry(wavelength, values, attrs, unused, diagnoses)


def _parsed(sources: list[Any], options: dict[str, Any]) -> list[Parsed]:
    """Parse each source. Two files of one column each share a `columns` of three names."""
    columns = options.pop("columns", None)
    names = columns.split(",") if isinstance(columns, str) else list(columns or ())
    is_shared = len(sources) == 2 and len(names) == 3 and "skip" not in names
    own = [[names[0], name] for name in names[1:]] if is_shared else [columns] * len(sources)
    options |= {"is_film": True, "most_rows": MAX_ROWS}
    pairs = zip(sources, own, strict=True)
    return [parse_file(_as_file(each), columns=named, **options) for each, named in pairs]


def _as_file(source: Any) -> Any:
    if not isinstance(source, pd.DataFrame):
        return source
    has_axis = any(label.role == "axis" for label in read_labels([*map(str, source.columns)]))
    is_numbered = isinstance(source.index, pd.RangeIndex) and not source.index.name
    with_index = not (has_axis or is_numbered)
    return InMemory("the DataFrame", source.to_csv(index=with_index).encode())


def _as_fractions(curves: dict[str, Any]) -> dict[str, Tabulated]:
    """Return the R and T of one file. A column that cannot be a fraction is in percent."""
    fractions = {}
    for role, curve in curves.items():
        if role == "absorbance":
            fractions["transmittance"] = replace(curve, values=10**-curve.values)
        else:
            fractions[role] = _over_100(curve) if _is_in_percent(curve.values) else curve
    # The T of a nearly opaque film is small in percent too, but R + T then shows it.
    as_read = [role for role in curves if fractions.get(role) is curves[role]]
    if len(fractions) == 2 and len(as_read) == 1 and "absorbance" not in curves:
        first, second = fractions.values()
        if np.nanquantile(first.values + second.at(first.wavelength), 0.9) > _MOST:
            fractions[as_read[0]] = _over_100(fractions[as_read[0]])
    return fractions


def _is_in_percent(values: Floats) -> bool:
    """Say whether a smooth stretch is too high for a fraction, as noise and spikes are not."""
    is_smooth = np.abs(np.diff(values)) < _SMOOTH * values[1:]
    is_high = is_smooth & (values[1:] > _HIGHEST_FRACTION)
    return bool(np.mean(values > _HIGHEST_FRACTION) > 0.25 or is_high.sum() > 5 + values.size / 100)


def _over_100(curve: Tabulated) -> Tabulated:
    return replace(curve, values=curve.values / 100)


def _on_one_grid(curves: dict[str, Tabulated], unused: list[str]) -> tuple[Floats, Floats]:
    """Return the rows of the denser curve where both are given, with repeated rows averaged."""
    known = {}
    for role, curve in curves.items():
        is_known = np.isfinite(curve.values) & (curve.omega > 0)
        if missing := np.count_nonzero(~is_known):
            unused.append(f"{missing} rows without a {role}")
        rows, rank = np.unique(curve.wavelength[is_known], return_inverse=True)
        means = np.bincount(rank, curve.values[is_known]) / np.bincount(rank)
        known[role] = Tabulated(MICROMETRE.to_omega(rows), rows, means)
    spans = [curve.span for curve in known.values()]
    shortest, longest = max(span[0] for span in spans), min(span[1] for span in spans)
    if shortest >= longest and len(known) > 1:
        raise SpectrumFileError("R and T share no band. Check the units of their axes.")
    wavelength = max((curve.grid(shortest, longest, None) for curve in known.values()), key=len)[
        ::-1
    ]
    for role, curve in known.items():
        unused.extend(curve.left_out(role, shortest, longest))
    nothing = np.full(wavelength.size, np.nan)
    return wavelength, np.array(
        [known[x].at(wavelength) if x in known else nothing for x in CHANNELS]
    )
