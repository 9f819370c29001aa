"""One spectrum from several, such as a table of the visible and one of the infrared.

Two measurements never quite agree where they overlap, and a fit would follow the step between them
with a resonance. So a fit aims at a *bridge*: the later table, moved to meet the earlier one at the
seam, by a shift that fades with the distance from there. The spectrum and the stated errors keep
the measured values. Lower weights would not do, since a fit then hides a resonance among those
rows. If only one table absorbs, its k falls to 0 just before the seam. Tables that do not meet have
no step that could be measured, and are left alone.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import median_filter

from polefit_sk._conventions.signs import chi_from_nk, nk_from_chi
from polefit_sk._conventions.units import is_between, span_text
from polefit_sk._spectrum.band import holes
from polefit_sk._spectrum.dataset import build_spectrum
from polefit_sk._spectrum.material import Material
from polefit_sk._spectrum.samples import Samples, read_samples
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.text import figure_text
from polefit_sk._utils.typing import Complexes, Floats, Mask
from polefit_sk.exceptions import DataWarning

# A shift fades over this multiple of its relative size, in ln ω, and within an octave.
_FADE = 20
_WIDEST_FADE = np.log(2)
# A k below the first number is no loss. An absorption edge is as wide as the second, in ln ω.
_NO_LOSS = 1e-4
_EDGE = 0.04
# Tables meet if one reaches within this fraction of the end of the other.
_MEETING = 0.01
# They leave a gap if they are this many of their own steps apart.
_GAP_IN_STEPS = 1.5
# A table outvotes another if its rows are this many times as dense.
_DENSER = 4
# Tables that differ by more than this fraction of the index are hardly of one material.
_LARGE_STEP = 0.1


class _Seam(NamedTuple):
    """Where the rows of an earlier table end, the two tables' numbers, and their indices."""

    omega: float
    earlier: int
    later: int
    of_earlier: complex
    of_later: complex

    @property
    def step(self) -> float:
        return abs(self.of_later - self.of_earlier) / max(abs(self.of_earlier), 1)


def join_spectra(spectra: Sequence[Any]) -> Any:
    """Join several spectra of one material. Where they overlap, the earlier wins.

    Parameters
    ----------
    spectra : sequence of xarray.Dataset
        The spectra, the most trusted first. They may also all be crystals, or magnetic materials.

    Returns
    -------
    xarray.Dataset or dict
        A spectrum as from `make_spectrum`, which cites every source. ``attrs["origin"]`` gives the
        step in the index where two tables meet, and the gap where they do not. A fit adds the
        coordinate ``bridge`` to ``chi``, which spreads each step over the later spectrum's nearest
        rows, within an octave. Its errors are stated against ``chi`` itself.
        The coordinate ``weight`` makes up for tables whose rows are not equally dense.

    Warns
    -----
    polefit_sk.exceptions.DataWarning
        If a step is above 10 % of the index, or a spectrum adds no row.

    Examples
    --------
    >>> from polefit_sk import load_material
    >>> silver = join_spectra([load_material("main/Ag/McPeak"), load_material("main/Ag/Yang")])
    >>> silver.attrs["source"]
    'main/Ag/McPeak + main/Ag/Yang'
    """
    if not isinstance(spectra, list | tuple) or not spectra:
        raise ValueError("Give a list of spectra, as in join_spectra([visible, infrared]).")
    if not all(isinstance(each, xr.Dataset | xr.DataArray | Mapping) for each in spectra):
        raise ValueError(
            "Only spectra can be joined. Get each with load_material or read_spectrum."
        )
    materials = [each if isinstance(each, dict) else {"": each} for each in spectra]
    if any(each.keys() != materials[0].keys() for each in materials):
        raise ValueError("Some of these have several axes or a permeability. Join like with like.")
    # The two ordinary axes of a crystal stay one spectrum.
    groups: dict[tuple[int, ...], list[Any]] = {}
    parts = {}
    for name in materials[0]:
        group = [each[name] for each in materials]
        parts[name] = groups.setdefault(tuple(map(id, group)), group)
    results = Material(parts).map(joined)
    emit((each for _, found in results.distinct().values() for each in found), DataWarning)
    return Material({name: data for name, (data, _) in results.parts.items()}).public


def joined(spectra: Sequence[xr.Dataset]) -> tuple[xr.Dataset, list[Diagnosis]]:
    """Return the joined spectrum, and what the user should be warned of."""
    tables = [_within_its_band(read_samples(each).in_rad_per_s()).for_fitting() for each in spectra]
    if len({table.quantity for table in tables}) > 1:
        raise ValueError("A permeability cannot be joined to a permittivity. Leave one out.")
    names = [table.source or f"spectrum {at}" for at, table in enumerate(tables, 1)]
    kept = [each.take(~_covered(each.omega, tables[:at])) for at, each in enumerate(tables)]
    used = [at for at, table in enumerate(kept) if table.omega.size]
    seams, gaps = _seams_and_gaps(tables, kept)

    steps = [_seam_text(seam, names) for seam in seams]
    of_gaps = (f"No table has rows from {span_text(*gap)}." for gap in gaps)
    origins = dict.fromkeys([*(tables[at].origin for at in used), *steps, *of_gaps])
    attrs = {
        "source": " + ".join(names[at] for at in used),
        "citation": "; ".join(dict.fromkeys(filter(None, (tables[at].citation for at in used)))),
        "origin": " ".join(origins).strip(),
    }
    if tables[0].quantity == "mu":
        attrs["quantity"] = "mu"
    omega = np.concatenate([table.omega for table in kept])
    columns: dict[str, Any] = {
        "weight": np.concatenate([table.weight for table in kept]) * _spacing(omega, kept),
        "bridge": np.concatenate([_bridge(kept[at], at, seams) for at in used]),
    }
    if all(tables[at].std is not None for at in used):
        bars = np.concatenate([np.asarray(kept[at].std) for at in used])
        columns |= {"n_std": bars.real, "k_std": bars.imag}
    chi = np.concatenate([kept[at].chi_in_package_sign() for at in used])

    found = [
        Diagnosis("seam", f"{text} Check that both are of the same kind of sample.")
        for seam, text in zip(seams, steps, strict=True)
        if seam.step > _LARGE_STEP
    ]
    found += [
        Diagnosis("unused", f"{name} lies within the spectra before it. Put it first to use it.")
        for at, name in enumerate(names)
        if at not in used
    ]
    if "n_std" not in columns and any(tables[at].std is not None for at in used):
        found.append(Diagnosis("unused", "Only some spectra have error bars, so none are kept."))
    data = build_spectrum(omega, chi, attrs, **columns)
    if gaps:
        axis = data.omega.assign_attrs(gaps=np.ravel(gaps).tolist())
        data = data.assign_coords(omega=axis.variable)
    return data, found


def _within_its_band(table: Samples) -> Samples:
    """Leave out the rows that a model was extrapolated to."""
    if table.model_band is None:
        return table
    is_inside = is_between(table.omega, *table.model_band)
    if not is_inside.any():
        raise ValueError(f"The model of {table.source} has no data in this band. Leave it out.")
    return table.take(is_inside)


def _covered(omega: Floats, tables: Sequence[Samples]) -> Mask:
    """Say which frequencies lie within some table, and not in a gap of it."""
    covered = np.zeros(omega.size, dtype=bool)
    for table in tables:
        inside = is_between(omega, table.omega[0], table.omega[-1])
        for low, high in holes(table.omega):
            inside &= (omega <= low) | (omega >= high)
        covered |= inside
    return covered


def _seams_and_gaps(
    tables: Sequence[Samples], kept: Sequence[Samples]
) -> tuple[list[_Seam], list[tuple[float, float]]]:
    """Return the places where one table takes over from another, with or without an overlap."""
    omega = np.concatenate([table.omega for table in kept])
    order = np.argsort(omega, kind="stable")
    omega = omega[order]
    owner = np.repeat(range(len(kept)), [table.omega.size for table in kept])[order]
    steps = np.pad(np.diff(np.log(np.maximum(omega, 1e-300))), 1)
    seams, gaps = [], []
    for row in np.flatnonzero(np.diff(owner)):
        earlier, later = sorted(owner[row : row + 2].tolist())
        place = float(omega[row] if owner[row] == earlier else omega[row + 1])
        if _covered(place * np.array([1 - _MEETING, 1, 1 + _MEETING]), [tables[later]]).any():
            first, second = (_index_at(tables[at], place) for at in (earlier, later))
            seams.append(_Seam(place, earlier, later, first, second))
        elif steps[row + 1] > _GAP_IN_STEPS * max(steps[row], steps[row + 2], _MEETING):
            gaps.append((float(omega[row]), float(omega[row + 1])))
    return seams, gaps


def _index_at(table: Samples, omega: float) -> complex:
    n, k = nk_from_chi(_bridged(table))
    return complex(np.interp(omega, table.omega, n + 1j * k))


def _spacing(omega: Floats, tables: Sequence[Samples]) -> Floats:
    """Return the local step in ln ω. As a weight, it stops a dense table outvoting the rest."""
    rows, rank, count = np.unique(omega, return_inverse=True, return_counts=True)
    own = [np.median(np.diff(x.omega) / x.omega[1:]) for x in tables if x.omega.size > 1]
    if rows.size < 2 or max(own, default=0) < _DENSER * min(own, default=1):
        return np.ones(omega.size)
    steps = np.gradient(np.log(np.maximum(rows, rows[1] * 1e-3)))
    steps = median_filter(steps, 5, mode="nearest") / count
    return np.asarray(steps / steps.max())[rank]


def _bridged(table: Samples) -> Complexes:
    return table.chi_in_package_sign() + (0 if table.bridge is None else table.bridge)


def _bridge(rows: Samples, number: int, seams: Sequence[_Seam]) -> Complexes:
    """Return what a fit is to add to the χ of the rows that a table contributes."""
    n, k = nk_from_chi(_bridged(rows))
    before = chi_from_nk(n, k)
    for seam in seams:
        distance = np.abs(np.log(np.maximum(rows.omega / seam.omega, 1e-300)))
        first, second = seam.of_earlier, seam.of_later
        absorbing = [
            at for at, x in ((seam.earlier, first), (seam.later, second)) if x.imag > _NO_LOSS
        ]
        if absorbing == [number]:
            k *= 1 - _fading(distance / _EDGE)
        if number == seam.later:
            n *= _shift(first.real, second.real, distance)
            k *= _shift(first.imag, second.imag, distance) if len(absorbing) == 2 else 1
    earlier_bridge = 0 if rows.bridge is None else rows.bridge
    return chi_from_nk(n, k) - before + earlier_bridge


def _shift(wanted: float, found: float, distance: Floats) -> Floats | float:
    """Return the factor that takes one value to another at a seam, and fades to 1."""
    if min(wanted, found) <= 0 or wanted == found:
        return 1.0
    size = np.log(wanted / found)
    return np.asarray(np.exp(size * _fading(distance / min(_FADE * abs(size), _WIDEST_FADE))))


def _fading(share: Floats) -> Floats:
    return np.where(share < 1, np.cos(np.pi / 2 * share) ** 2, 0.0)


def _seam_text(seam: _Seam, names: Sequence[str]) -> str:
    return (
        f"At {span_text(seam.omega)}, {names[seam.earlier]} meets {names[seam.later]} with a step "
        f"of {figure_text('index', seam.step)} in the index."
    )
