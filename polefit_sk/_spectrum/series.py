"""A spectrum at any temperature or composition between those that were measured."""

from collections.abc import Mapping
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from polefit_sk._conventions.units import span_text
from polefit_sk._fitting import Judge, Table
from polefit_sk._spectrum.alignment import Curve, between
from polefit_sk._spectrum.dataset import build_spectrum
from polefit_sk._spectrum.material import Material, quantity_of
from polefit_sk._spectrum.samples import read_samples
from polefit_sk._utils.checks import check_number
from polefit_sk._utils.text import figure_text
from polefit_sk._utils.typing import Complexes, Floats

_Member = TypeVar("_Member", xr.Dataset, dict[str, xr.Dataset])


def interpolate_spectra(
    spectra: Mapping[float, _Member], at: float, *, align: bool = True
) -> _Member:
    """Return the spectrum between those of a series, as at another temperature or composition.

    Edges and peaks move along a series, so a plain mixture of two tables would have each of them
    twice. The two neighbours are therefore aligned in frequency first, and then mixed.

    Parameters
    ----------
    spectra : mapping from float to xarray.Dataset or dict
        The members of the series, each under its temperature, composition or other number. They
        may be crystals or magnetic materials, and the result is then one too.
    at : float
        The wanted value, in the unit of the keys. It must lie within their range.
    align : bool, default=True
        False mixes ε as it is. That is exact where features only grow, as with a density of free
        carriers or of a dye.

    Returns
    -------
    xarray.Dataset
        A spectrum on the band that the two neighbours share, or a copy of the member at `at`.
        With three or more members, the nearest inner one is predicted from its own neighbours.
        How far that is off is the error to expect: ``attrs["expected_error"]`` says it in words,
        and ``expected_index``, ``expected_reflectance`` and ``expected_absorptance`` are the RMS
        errors, as in ``accuracy_``.

    Examples
    --------
    >>> from polefit_sk import load_material
    >>> silicon = {t: load_material(f"main/Si/Vuye-{t}C") for t in (20, 100, 200)}
    >>> warm = interpolate_spectra(silicon, at=57)
    >>> warm.attrs["expected_index"] < 0.01
    True
    """
    if not isinstance(spectra, Mapping) or isinstance(spectra, xr.Dataset) or not spectra:
        raise ValueError("spectra must map numbers to spectra, as in {20: cold, 100: hot}.")
    members: dict[float, Any] = {
        check_number("Each key", key, -np.inf): x for key, x in spectra.items()
    }
    if not any(isinstance(member, dict) for member in members.values()):
        return cast(Any, _interpolated(members, at, align))
    parts = {value: Material.of(member).parts for value, member in members.items()}
    names, *others = {tuple(each) for each in parts.values()}
    if others:
        raise ValueError("The members are different kinds of material. Make a series of each kind.")
    series = {name: {value: parts[value][name] for value in parts} for name in names}
    return cast(_Member, {name: _interpolated(series[name], at, align) for name in names})


def _interpolated(members: dict[float, xr.Dataset], at: float, align: bool) -> xr.Dataset:
    if len({*map(quantity_of, members.values())}) > 1:
        raise ValueError(
            "Some members are permeabilities, and some are not. Make a series of each."
        )
    at = check_number("at", at, -np.inf)
    values = sorted(members)
    if not values[0] <= at <= values[-1]:
        raise ValueError(
            f"at={at:g} lies outside the series, which runs from {values[0]:g} to {values[-1]:g}. "
            "Spectra are not extrapolated, so add a member beyond it."
        )
    if at in members:
        return members[at].copy(deep=True)

    above = int(np.searchsorted(values, at))
    low, high = values[above - 1], values[above]
    omega = _shared_rows(members, (low, high))
    neighbours = members[low].attrs, members[high].attrs
    names = " and ".join(each.get("source") or "a spectrum" for each in neighbours)
    citations = dict.fromkeys(each.get("citation", "") for each in neighbours)
    attrs: dict[str, Any] = {
        "source": f"interpolated at {at:g} between {names}",
        "citation": " ".join(citations).strip(),
    }
    if "quantity" in neighbours[0]:
        attrs["quantity"] = neighbours[0]["quantity"]
    data = build_spectrum(omega, _predicted(members, low, high, at, omega, align), attrs)
    return data.assign_attrs(_expected_error(members, at, align))


def _expected_error(members: dict[float, xr.Dataset], at: float, align: bool) -> dict[str, Any]:
    """Return how well the inner member nearest to a value is predicted from its neighbours."""
    values = sorted(members)
    if len(values) < 3:
        return {"expected_error": "unknown, since that takes three members"}
    place = min(range(1, len(values) - 1), key=lambda place: abs(values[place] - at))
    low, inner, high = values[place - 1 : place + 2]
    try:
        omega = _shared_rows(members, (low, inner, high))
    except ValueError:
        return {"expected_error": "unknown, since the nearest three members share no band"}
    table = Table(omega, _curve(members[inner])(np.log(omega)), np.ones(omega.size))
    judge = Judge(table, is_passive=False)
    verdict = judge(lambda rows: _predicted(members, low, high, inner, rows, align))
    figures = {name: miss.rms for name, miss in verdict.misses.items() if name != "group_index"}
    misses = ", ".join(f"{name} {figure_text(name, value)}" for name, value in figures.items())
    text = f"predicted from {low:g} and {high:g}, the member at {inner:g} is off by: {misses}"
    return {"expected_error": text} | {f"expected_{name}": x for name, x in figures.items()}


def _predicted(
    members: dict[float, xr.Dataset], low: float, high: float, at: float, omega: Floats, align: bool
) -> Complexes:
    first, second, share = _curve(members[low]), _curve(members[high]), (at - low) / (high - low)
    if align:
        return between(first, second, share, omega)
    return (1 - share) * first(np.log(omega)) + share * second(np.log(omega))


def _shared_rows(members: dict[float, xr.Dataset], values: tuple[float, ...]) -> Floats:
    """Return the ω of the member that has the most rows in the band that all of them cover."""
    rows = [_curve(members[value]).omega for value in values]
    low, high = max(each[0] for each in rows), min(each[-1] for each in rows)
    shared = max((each[(each >= low) & (each <= high)] for each in rows), key=len)
    if shared.size < 2:
        spans = (
            f"{v:g} covers {span_text(r[0], r[-1])}" for v, r in zip(values, rows, strict=True)
        )
        raise ValueError(f"The members share no band: {', and '.join(spans)}.")
    return shared


def _curve(data: xr.Dataset) -> Curve:
    samples = read_samples(data).in_rad_per_s()
    samples = samples.take(samples.omega > 0).for_fitting()
    if np.unique(samples.omega).size < 2:
        raise ValueError("Each member of a series needs at least two rows.")
    return Curve(samples.omega, samples.chi if samples.is_signed else samples.chi_in_package_sign())
