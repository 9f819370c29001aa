"""Every accepted form of (X, y, sample_weight), read into plain arrays."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from polefit_sk._conventions.labels import check_label, unit_of, unit_of_column
from polefit_sk._conventions.signs import KNOWN_SIGN, resolve_convention, switch_convention
from polefit_sk._conventions.units import RAD_PER_S, Unit, convert
from polefit_sk._spectrum.band import holes
from polefit_sk._utils.arrays import check_same_length, check_weight, complex_vector, real_vector
from polefit_sk._utils.typing import Complexes, Floats, Mask

MAX_ROWS = 1_000_000
MAX_DECADES = 15


class Cut(NamedTuple):
    """The band that a spectrum was cut to when it was read, and what that left, in rad/s."""

    band: tuple[float, float]
    span: tuple[float, float]
    has_rows_beyond: bool


@dataclass(frozen=True)
class Samples:
    """Rows in their given order and sign. `values` is None for frequencies alone.

    `std` holds the error bars of n and of k, as its real and imaginary parts.
    """

    omega: Floats
    values: Complexes | None
    weight: Floats
    unit: Unit | None
    source: str = ""
    citation: str = ""
    # Why this measurement was taken for a name, or what was assumed to complete it.
    origin: str = ""
    std: Complexes | None = None
    # What a fit adds to χ, in the package's sign, to cross the seams of joined tables.
    bridge: Complexes | None = None
    # The stretches in which the whole table skips rows.
    holes: tuple[tuple[float, float], ...] = ()
    cut: Cut | None = None
    # Whether the values come from a spectrum, which is in the package's sign.
    is_signed: bool = False
    quantity: str = "epsilon"
    # What was assumed to fill rows in, if any were.
    assumed: str = ""
    # The unit that X was labelled with, before any conversion.
    given_unit: Unit | None = None
    # If the rows sample a model: the band in which that had data, in rad/s.
    model_band: tuple[float, float] | None = None

    @property
    def chi(self) -> Complexes:
        if self.values is None:
            raise ValueError(
                "This requires y to be passed, but the target y is None. "
                "Pass (omega, chi), one Dataset, or one complex DataArray."
            )
        return self.values

    @property
    def unit_name(self) -> str | None:
        return None if self.unit is None else self.unit.name

    @property
    def finite(self) -> Mask:
        """Which rows have a frequency and, if values were given, a value."""
        finite = np.isfinite(self.omega)
        return finite if self.values is None else finite & np.isfinite(self.values)

    @property
    def usable(self) -> Mask:
        """Which rows are finite and have a positive weight."""
        return self.finite & (self.weight > 0)

    @property
    def measured_weight(self) -> Floats:
        """The weights, with 0 on the rows that are not finite."""
        return np.where(self.finite, self.weight, 0.0)

    def convention(self, stated: str, margin: float = KNOWN_SIGN) -> str:
        """Return the sign of the values: the stated one, or the one that makes them lossy.

        Values from a spectrum keep its sign, unless their gain is `margin` times their loss.
        A permeability always keeps it, since measurements of μ often show much false gain.
        """
        if stated == "auto" and self.is_signed and self.quantity == "mu":
            return "engineering"
        chi = self.chi[self.weight > 0]
        return resolve_convention(chi, stated, margin if self.is_signed else 1.0)

    def chi_in_package_sign(self) -> Complexes:
        """Return χ with its sign read as a passive fit reads it by default."""
        return switch_convention(self.chi, self.convention("auto"))

    def take(self, rows: Any) -> "Samples":
        names = "omega", "values", "weight", "std", "bridge"
        columns = {name: x[rows] for name in names if (x := getattr(self, name)) is not None}
        return replace(self, **columns)

    def with_holes(self) -> "Samples":
        """Record where a spectrum has no measurement. Rows of weight 0 were left out on purpose."""
        found = holes(self.omega[self.finite]) if self.unit else ()
        return replace(self, holes=tuple(sorted({*self.holes, *found})))

    def merged(self) -> "Samples":
        """Merge equal neighbours among sorted rows, since a repeated row adds no information."""
        is_new = (np.diff(self.omega) != 0) | (np.diff(self.chi) != 0)
        first = np.flatnonzero(np.append(True, is_new))
        return replace(self.take(first), weight=np.add.reduceat(self.weight, first))

    def omega_in(self, unit: Unit, purpose: str) -> Floats:
        """Return the axis in another unit, which needs its own to be known."""
        if self.unit is None:
            raise ValueError(
                f"{purpose} needs the unit of omega, and a bare array has none. Pass a spectrum "
                "or its omega coordinate, or put ToOmega(unit) first in a pipeline."
            )
        return convert(self.omega, self.unit, unit)

    def in_rad_per_s(self) -> "Samples":
        return replace(self, omega=self.omega_in(RAD_PER_S, "This"), unit=RAD_PER_S)

    def labelled_omega(self) -> xr.DataArray:
        """Return the axis as an X that carries the unit, weights, error bars and citation."""
        attrs = {name: getattr(self, name) for name in ("source", "citation", "origin", "quantity")}
        if self.unit is not None:
            attrs["units"] = self.unit.name
        if self.is_signed:
            attrs["convention"] = "engineering"
        coords: dict[str, Any] = {"weight": ("omega", self.weight)}
        if self.bridge is not None:
            coords["bridge"] = "omega", self.bridge
        if self.std is not None:
            coords |= {"n_std": ("omega", self.std.real), "k_std": ("omega", self.std.imag)}
        return xr.DataArray(self.omega, coords, dims="omega", attrs=attrs)

    def for_fitting(self) -> "Samples":
        """Check the rows of positive weight, and sort them so that their order cannot matter."""
        if self.chi.size == 0:
            raise ValueError("The input is empty. A fit needs at least one row.")
        check_row_count(self.chi.size)
        used = self.take(self.weight > 0)
        if used.omega.size == 0:
            raise ValueError("Every row has weight zero. Give at least one a positive weight.")
        for name, values in (("omega", used.omega), ("chi", used.chi)):
            if count := np.count_nonzero(~np.isfinite(values)):
                raise ValueError(
                    f"{name} is NaN or infinite in {count} of {values.size} rows. Give them "
                    "weight 0, or put MaskNonFinite() before the estimator in a pipeline."
                )
        if used.omega.min() < 0:
            raise ValueError(
                "Negative values in data: omega must not be negative. Pass the positive "
                "frequencies; their mirror images are implied."
            )
        positive = used.omega[used.omega > 0]
        if positive.size == 0 or positive.max() / 10**MAX_DECADES > positive.min():
            raise ValueError(
                f"omega must have a positive value, and span at most {MAX_DECADES} decades "
                "apart from 0. Select a band."
            )
        order = np.lexsort((used.weight, np.abs(used.chi.imag), used.chi.real, used.omega))
        return used.take(order)


def check_row_count(count: int) -> None:
    """Refuse more rows than can be fitted."""
    if count > MAX_ROWS:
        raise ValueError(f"{count:,} rows are above the limit of {MAX_ROWS:,}. Thin the spectrum.")


def read_samples(X: Any, y: Any = None, sample_weight: Any = None) -> Samples:
    """Read X and y. A labelled wavelength axis becomes rad/s."""
    X, y = _with_row_coordinates(X), _with_row_coordinates(y)
    axis, carried = split_spectrum(X)
    y = _chi_of(y) if isinstance(y, xr.Dataset) else y
    omega = real_vector("omega", axis)
    values = carried if y is None else y
    chi = None if values is None else complex_vector("chi", values)
    if chi is not None:
        check_same_length(omega=omega, chi=chi)

    weight = _carried_weight(omega, X, y)
    if sample_weight is not None:
        given = real_vector("sample_weight", _aligned(sample_weight, axis, y))
        if np.ndim(sample_weight) == 0:
            given = np.full(omega.size, given[0])
        check_same_length(omega=omega, sample_weight=given)
        weight = weight * check_weight("sample_weight", given)

    unit = given_unit = unit_of(axis)
    if unit is None:
        check_label(axis, None)
    elif unit.is_wavelength:
        omega, unit = unit.to_omega(omega), RAD_PER_S

    of_x, of_values, of_axis = (getattr(part, "attrs", {}) for part in (X, values, axis))
    model_band, cut = of_axis.get("model_band"), None
    gaps = of_axis.get("gaps", ()) if unit == given_unit == RAD_PER_S else ()  # of a join
    if "cut_band" in of_axis:
        cut = Cut(of_axis["cut_band"], of_axis["cut_span"], bool(of_axis["cut_rows"]))
    return Samples(
        omega,
        chi,
        weight,
        unit,
        source=str(of_x.get("source") or of_values.get("source", "")),
        citation=str(of_x.get("citation") or of_values.get("citation", "")),
        origin=str(of_x.get("origin") or of_values.get("origin", "")),
        std=_error_bars(omega, X, y),
        bridge=_bridge(axis, values),
        holes=tuple(map(tuple, np.reshape(gaps, (-1, 2)).tolist())),
        cut=cut,
        is_signed="engineering" in (of_x.get("convention"), of_values.get("convention")),
        quantity=str(of_x.get("quantity") or of_values.get("quantity", "epsilon")),
        given_unit=given_unit,
        model_band=None if model_band is None else (model_band[0], model_band[1]),
    )


def _carried_weight(omega: Floats, *parts: Any) -> Floats:
    """Return the weight that X and y carry. It is usually the same, and must not count twice."""
    weight = None
    for part in parts:
        if isinstance(part, xr.DataArray | xr.Dataset) and "weight" in part.coords:
            own = real_vector("weight", part.coords["weight"])
            check_same_length(omega=omega, weight=own)
            check_weight("The weight coordinate", own)
            weight = own if weight is None else np.where(own > 0, weight, 0.0)
    return np.ones(omega.size) if weight is None else weight


def _with_row_coordinates(part: Any) -> Any:
    """Turn weights and error bars that were assigned as variables into coordinates."""
    if not isinstance(part, xr.Dataset):
        return part
    return part.set_coords([name for name in ("weight", "n_std", "k_std") if name in part])


def _aligned(weight: Any, *parts: Any) -> Any:
    """Bring weights that carry an axis of their own into the order of the rows."""
    if not (isinstance(weight, xr.DataArray) and weight.ndim):
        return weight
    labelled = [part for part in parts if isinstance(part, xr.DataArray)]
    for name in ("omega", "wavelength"):
        rows = next((part.coords[name].values for part in labelled if name in part.coords), None)
        if rows is not None and name in weight.coords:
            own = weight.coords[name].values
            if not np.array_equal(np.sort(own), np.sort(rows), equal_nan=True):
                raise ValueError(
                    f"sample_weight has another {name} than the data. Give it a weight for each "
                    "of their rows, as with sample_weight.sel(omega=data.omega)."
                )
            ranks = np.argsort(np.argsort(rows, kind="stable"))
            return weight.values[np.argsort(own, kind="stable")[ranks]]
    return weight


def split_spectrum(X: Any) -> tuple[Any, xr.DataArray | None]:
    """Return the axis of X, and its χ if X is a Dataset or a complex DataArray."""
    if isinstance(X, xr.Dataset):
        X = _chi_of(_with_row_coordinates(X))
    elif unit := unit_of_column(X):
        return xr.DataArray(np.ravel(X), attrs={"units": unit.name}), None
    elif not (isinstance(X, xr.DataArray) and np.iscomplexobj(X)):
        return X, None
    if "omega" not in X.coords:
        raise ValueError(
            "A Dataset or complex DataArray needs an 'omega' coordinate; omega itself must be "
            "real. Build it with make_spectrum."
        )
    return X.coords["omega"], X


def _chi_of(data: xr.Dataset) -> xr.DataArray:
    if "chi" not in data:
        raise ValueError("The Dataset has no variable 'chi'. Build it with make_spectrum.")
    return data["chi"].assign_attrs({**data.attrs, **data["chi"].attrs})


def _bridge(*parts: Any) -> Complexes | None:
    carriers = (
        part for part in parts if isinstance(part, xr.DataArray) and "bridge" in part.coords
    )
    return next((complex_vector("bridge", part.coords["bridge"]) for part in carriers), None)


def _error_bars(omega: Floats, *parts: Any) -> Complexes | None:
    for part in parts:
        coords: Any = part.coords if isinstance(part, xr.DataArray | xr.Dataset) else {}
        if "n_std" in coords or "k_std" in coords:
            bars = np.full(omega.size, complex(np.nan, np.nan))
            if "n_std" in coords:
                bars.real = real_vector("n_std", coords["n_std"])
            if "k_std" in coords:
                bars.imag = real_vector("k_std", coords["k_std"])
            return bars
    return None
