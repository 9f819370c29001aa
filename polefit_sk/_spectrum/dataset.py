"""The spectrum: an xarray Dataset of χ over ω."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from polefit_sk._conventions import signs
from polefit_sk._conventions.units import (
    MICROMETRE,
    RAD_PER_S,
    Unit,
    in_band,
    parse_unit,
    unit_names,
    unit_of,
)
from polefit_sk._utils.arrays import check_same_length, check_weight, complex_vector, real_vector
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.typing import Band, Complexes, Floats
from polefit_sk.exceptions import DataWarning


def make_spectrum(
    *,
    wavelength: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    energy: ArrayLike | None = None,
    wavenumber: ArrayLike | None = None,
    omega: ArrayLike | None = None,
    unit: str | None = None,
    n: ArrayLike | None = None,
    k: ArrayLike | None = None,
    epsilon: ArrayLike | None = None,
    chi: ArrayLike | None = None,
    loss_tangent: ArrayLike | None = None,
    weight: ArrayLike | None = None,
    convention: str = "auto",
    source: str = "",
    citation: str = "",
) -> xr.Dataset:
    """Build a spectrum from arrays: one axis and one kind of value.

    Parameters
    ----------
    wavelength, frequency, energy, wavenumber, omega : array-like of shape (n,)
        The axis, in any order. Give exactly one.
    unit : str, optional
        Unit of the axis, such as ``"nm"``, ``"THz"``, ``"eV"`` or ``"1/cm"``. Required, unless
        the axis is a DataArray with a ``units`` attribute, `omega` in rad/s or `energy` in eV.
    n, k : array-like of shape (n,) or float
        Refractive index and extinction coefficient, k > 0 for loss. k defaults to 0.
    epsilon, chi : array-like of shape (n,) or complex
        Relative permittivity, or susceptibility χ = ε − 1.
    loss_tangent : array-like of shape (n,) or float, optional
        tan δ = ε″/ε′, beside a real `epsilon`.
    weight : array-like of shape (n,), optional
        Weight of each row in a fit. Rows of weight 0 are ignored.
    convention : {"auto", "engineering", "physics"}, default="auto"
        Sign of `epsilon` or `chi`: e^{+iωt}, e^{−iωt}, or the one that makes them lossy.
        Name it for a medium with gain.
    source, citation : str, optional
        Kept in ``attrs``, and handed on to fitted models.

    Returns
    -------
    xarray.Dataset
        ``chi`` (loss is Im χ < 0) over ``omega`` (rad/s, ascending), with the coordinate
        ``wavelength`` (µm).

    Examples
    --------
    >>> data = make_spectrum(wavelength=[500, 600], unit="nm", n=2, k=0.5)
    >>> data.chi.values
    array([2.75-2.j, 2.75-2.j])
    """
    axes = {
        "wavelength": wavelength,
        "frequency": frequency,
        "energy": energy,
        "wavenumber": wavenumber,
        "omega": omega,
    }
    axis = _axis_to_omega(*_only_one(axes), unit)
    kind, values = _only_one({"n": n, "epsilon": epsilon, "chi": chi})
    if k is not None and kind != "n":
        raise ValueError(f"k goes with n. Put the loss in the imaginary part of {kind}.")
    if loss_tangent is not None and kind != "epsilon":
        raise ValueError("loss_tangent goes with a real epsilon.")

    if kind == "n":
        extinction = _along(axis, "k", 0.0 if k is None else k)
        susceptibility = signs.chi_from_nk(_along(axis, "n", values), extinction)
    elif loss_tangent is not None:
        tangent = _along(axis, "loss_tangent", loss_tangent)
        susceptibility = signs.chi_from_loss_tangent(_along(axis, "epsilon", values), tangent)
    else:
        given = _along(axis, kind, values, complex_vector) - (1 if kind == "epsilon" else 0)
        susceptibility = signs.to_package_sign(given, convention)

    weights = None if weight is None else check_weight("weight", _along(axis, "weight", weight))
    data = build_spectrum(axis, susceptibility, {"source": source, "citation": citation}, weights)
    emit(diagnose_data(data), DataWarning)
    return data


def _only_one(arguments: Mapping[str, Any]) -> tuple[str, Any]:
    given = [(name, value) for name, value in arguments.items() if value is not None]
    if len(given) != 1:
        got = " and ".join(name for name, _ in given) or "none"
        raise ValueError(f"Give exactly one of {', '.join(arguments)}; got {got}.")
    return given[0]


def _axis_to_omega(quantity: str, values: Any, unit_name: str | None) -> Floats:
    declared = unit_of(values)
    usual = {"omega": RAD_PER_S, "energy": parse_unit("eV")}.get(quantity)
    unit = (declared or usual) if unit_name is None else parse_unit(unit_name)
    if unit is None or not _measures(unit, quantity):
        raise ValueError(
            f"{quantity} needs unit= to be one of {unit_names(quantity)}; got {unit_name!r}."
        )
    if declared not in (None, unit):
        raise ValueError(f"unit={unit_name!r} contradicts the units attribute of {quantity}.")
    axis = real_vector(quantity, values)
    if axis.size == 0:
        raise ValueError(f"{quantity} is empty. A spectrum needs at least one row.")
    omega = unit.to_omega(axis)
    if not np.all(np.isfinite(omega) & (omega >= 0)):
        allowed = "positive" if unit.is_wavelength else "finite and not negative"
        raise ValueError(f"Every {quantity} must be {allowed}, and none NaN.")
    return omega


def _measures(unit: Unit, quantity: str) -> bool:
    """Allow a frequency in 1/cm or ω in eV, but not ω in Hz, which may or may not hold a 2π."""
    both = {unit.quantity, quantity}
    return len(both) == 1 or not ("wavelength" in both or both == {"omega", "frequency"})


def _along(axis: Floats, name: str, values: Any, as_vector: Any = real_vector) -> Any:
    """Return one value per row; a scalar stands for all rows."""
    vector = as_vector(name, values)
    if np.ndim(values) == 0:
        return np.full(axis.shape, vector[0])
    check_same_length(**{"the axis": axis, name: vector})
    return vector


def build_spectrum(
    omega: Floats, chi: Complexes, attrs: Mapping[str, str], weight: Floats | None = None
) -> xr.Dataset:
    """Sort checked rows, in rad/s and the package's sign, into a Dataset."""
    order = np.argsort(omega, kind="stable")
    coords: dict[str, Any] = {
        "omega": ("omega", omega[order], {"units": RAD_PER_S.name}),
        "wavelength": ("omega", MICROMETRE.from_omega(omega[order]), {"units": "µm"}),
    }
    if weight is not None:
        coords["weight"] = ("omega", weight[order])
    # On χ too, so that a fit of (data.omega, data.chi) can cite its data.
    return xr.Dataset({"chi": ("omega", chi[order], dict(attrs))}, coords, dict(attrs))


def finish_reading(data: xr.Dataset, band: Band | None) -> xr.Dataset:
    """Cut data that were read to a band, and mark their missing values."""
    source = data.attrs["source"]
    if band is not None:
        inside = in_band(data.omega.values, band)
        if not inside.any():
            span = data.wavelength.values
            raise ValueError(
                f"{source} has no rows in the band {band!r}: it covers {span[-1]:.6g} to "
                f"{span[0]:.6g} µm. A band without a unit is in µm."
            )
        data = data.isel(omega=inside)
    measured = np.isfinite(data.chi.values)
    if not measured.all():
        data = data.assign_coords(weight=("omega", measured.astype(float)))
    return data


def diagnose_data(data: xr.Dataset) -> list[Diagnosis]:
    """Count the rows that are missing, and those that have gain."""
    source, chi = data.attrs["source"] or "The spectrum", data.chi.values
    found = []
    if "weight" in data.coords and (count := np.sum(~np.isfinite(chi) & (data.weight.values == 0))):
        message = (
            f"{source}: {count} of {chi.size} rows have a missing value. "
            "They are kept as NaN with weight 0, so fits ignore them."
        )
        found.append(Diagnosis("missing", message))
    count = np.sum(signs.has_gain(chi))
    if count and signs.resolve_convention(chi, "auto") == "physics":
        message = (
            f"{source}: {count} of {chi.size} rows have gain (negative k or n), so a fit takes the "
            "table for the other sign, n − ik, and them for loss. If the gain is real, fit with "
            "passive=False."
        )
        found.append(Diagnosis("sign", message))
    elif count:
        message = (
            f"{source}: {count} of {chi.size} rows have gain (negative k or n), which a passive "
            "model cannot follow. Leave them out with MaskGain, or fit with passive=False if "
            "the gain is real."
        )
        found.append(Diagnosis("gain", message))
    return found
