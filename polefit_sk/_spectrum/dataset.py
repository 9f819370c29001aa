"""The spectrum: an xarray Dataset of χ over ω."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from polefit_sk._conventions import loss, signs
from polefit_sk._conventions.labels import is_stale, label_of, unit_of
from polefit_sk._conventions.units import (
    MICROMETRE,
    RAD_PER_S,
    Unit,
    in_band,
    parse_band,
    parse_unit,
    unit_names,
)
from polefit_sk._model.sampling import gathered_frequencies, simulated_chi
from polefit_sk._model.unwrap import model_of, report_of
from polefit_sk._spectrum.band import covering, uncovered
from polefit_sk._spectrum.completion import completed
from polefit_sk._utils.arrays import (
    bare,
    check_same_length,
    check_weight,
    complex_vector,
    real_vector,
)
from polefit_sk._utils.checks import check_choice
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.typing import Band, Complexes, Floats
from polefit_sk.exceptions import DataWarning, FitWarning

_ROLES = {"loss_tangent": "tan_delta", "conductivity": "sigma"}
_MODEL_ROWS = 300
# A model whose band starts at ω = 0 is sampled from the top of the band over this factor.
_FROM_ZERO = 1000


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
    mu: ArrayLike | None = None,
    loss_tangent: ArrayLike | None = None,
    alpha: ArrayLike | None = None,
    alpha_unit: str | None = None,
    conductivity: ArrayLike | None = None,
    sheet_conductivity: ArrayLike | None = None,
    thickness: str | None = None,
    known_index: tuple[float, str | float] | None = None,
    n_std: ArrayLike | None = None,
    k_std: ArrayLike | None = None,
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
        the axis carries one (a DataArray or a pint quantity), or is `omega` in rad/s or `energy`
        in eV.
    n, k : array-like of shape (n,) or float
        Refractive index and extinction coefficient, k > 0 for loss. k defaults to 0.
    epsilon, chi : array-like of shape (n,) or complex
        Relative permittivity, or susceptibility χ = ε − 1.
    mu : array-like of shape (n,) or complex
        Relative permeability, in place of those. The spectrum's ``chi`` is then μ − 1, and
        `fit_for` takes it as the ``"mu"`` of a magnetic material.
    loss_tangent : array-like of shape (n,) or float, optional
        tan δ = ε″/ε′, beside a real `epsilon`, or likewise for `mu`.
    alpha : array-like of shape (n,) or float, optional
        Absorption coefficient of the intensity, α = 4πk/λ, in place of `k`.
    alpha_unit : str, optional
        Its unit, such as ``"1/cm"`` or ``"dB/m"``. Required, unless `alpha` carries one.
    conductivity : array-like of shape (n,) or float, optional
        σ = ωε₀ε″ in S/m, or in the unit that it carries, beside a real `epsilon`.
    sheet_conductivity : array-like of shape (n,) or complex, optional
        σ of a sheet such as graphene, in siemens or in the unit that it carries, in place of `n`.
        Its sign convention cannot be detected, so it is e^{−iωt} unless `convention` is given.
    thickness : str, optional
        The thickness d of the layer that represents the sheet, such as ``"10nm"``. The layer has
        χ = iσ/(ωε₀d).
    known_index : (float, str or float), optional
        n at one place, such as ``(1.49, "800nm")``; a bare number is a wavelength in µm. It
        completes `k`, `alpha` or an imaginary `epsilon` by the Kramers-Kronig relation, and warns.
    n_std, k_std : array-like of shape (n,) or float, optional
        Standard errors of n and of k, for ``weighting="std"``. They become coordinates.
    weight : array-like of shape (n,), optional
        Weight of each row in a fit. Rows of weight 0 are ignored.
    convention : {"auto", "engineering", "physics"}, default="auto"
        Sign of `epsilon`, `chi` or `mu`: e^{+iωt}, e^{−iωt}, or the one that makes them lossy.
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
    if known_index is not None and n is None and (k is not None or alpha is not None):
        n = np.nan  # it is computed below
    elif known_index is not None and (epsilon is None or np.asarray(epsilon).real.any()):
        raise ValueError("known_index= completes k, alpha or an imaginary epsilon. Leave it out.")
    kind, values = _only_one(
        {"n": n, "epsilon": epsilon, "chi": chi, "mu": mu, "sheet_conductivity": sheet_conductivity}
    )
    if (thickness is None) != (sheet_conductivity is None):
        raise ValueError(
            "sheet_conductivity and thickness, such as '10nm', go together. Give both."
        )
    losses = {"k": k, "alpha": alpha, "loss_tangent": loss_tangent, "conductivity": conductivity}
    given = {name: _along(axis, name, part) for name, part in losses.items() if part is not None}
    _check_losses(kind, list(given))
    given = {_ROLES.get(name, name): column for name, column in given.items()}
    check_choice("convention", convention, ("auto", *signs.CONVENTIONS))
    if "alpha" in given:
        given["alpha"] *= _factor("alpha", alpha, alpha_unit, loss.alpha_unit, "1/cm")
    if "sigma" in given:
        stated = None if label_of(conductivity) else "S/m"
        factor = _factor("conductivity", conductivity, stated, loss.conductivity_unit, "S/m")
        given["sigma"] *= factor
    whole = _along(axis, kind, values, real_vector if given or kind == "n" else complex_vector)
    if kind == "sheet_conductivity":
        whole *= _factor(kind, values, None if label_of(values) else "S", loss.sheet_unit, "S")
    role = {"n": "n", "sheet_conductivity": "sheet1"}.get(kind, "eps1")
    parts, attrs = {role: whole} | given, {"source": source, "citation": citation}
    columns = {"weight": weight, "n_std": n_std, "k_std": k_std}
    by_row = {
        name: check_weight(name, _along(axis, name, column))
        for name, column in columns.items()
        if column is not None
    }
    if known_index is not None:
        of_loss, is_used = given or {"eps2": whole.imag}, by_row.get("weight", 1) > 0
        parts, attrs["origin"] = completed(axis, of_loss, known_index, is_used)
        emit([Diagnosis("assumed", attrs["origin"])], DataWarning)
    susceptibility = loss.to_chi(axis, parts, convention, thickness)
    if kind == "chi":
        susceptibility = signs.to_package_sign(whole, convention)
    if kind == "mu":
        attrs["quantity"] = "mu"
    data = build_spectrum(axis, susceptibility, attrs, **by_row)
    emit(diagnose_data(data), DataWarning)
    return data


def _only_one(arguments: Mapping[str, Any]) -> tuple[str, Any]:
    given = [(name, value) for name, value in arguments.items() if value is not None]
    if len(given) != 1:
        got = " and ".join(name for name, _ in given) or "none"
        raise ValueError(f"Give exactly one of {', '.join(arguments)}; got {got}.")
    return given[0]


def _check_losses(kind: str, names: list[str]) -> None:
    if len(names) > 1:
        raise ValueError(f"{' and '.join(names)} each give the loss. Keep one.")
    for name in names:
        if name in ("k", "alpha") and kind != "n":
            raise ValueError(f"{name} goes with n. Put the loss in the imaginary part of {kind}.")
        if name == "loss_tangent" and kind not in ("epsilon", "mu"):
            raise ValueError("loss_tangent goes with a real epsilon or mu.")
        if name == "conductivity" and kind != "epsilon":
            raise ValueError("conductivity goes with a real epsilon.")


def _factor(
    name: str, values: Any, stated: str | None, parse: Callable[[str], float | None], usual: str
) -> float:
    """Return the unit of a loss in SI, from its label or the argument, which must agree."""
    texts = [text for text in (label_of(values), stated) if text]
    factors = {parse(text) for text in texts}
    if len(factors) != 1 or not (factor := factors.pop()):
        got = " and ".join(map(repr, texts)) or "none"
        raise ValueError(f"{name} needs one unit, such as {usual!r}; got {got}.")
    return factor


def _axis_to_omega(quantity: str, values: Any, unit_name: str | None) -> Floats:
    declared = unit_of(values)
    usual = {"omega": RAD_PER_S, "energy": parse_unit("eV")}.get(quantity)
    if is_stale(values):
        usual = None
    unit = (declared or usual) if unit_name is None else parse_unit(unit_name)
    if unit is None or not _measures(unit, quantity):
        raise ValueError(
            f"{quantity} needs unit= to be one of {unit_names(quantity)}; got {unit_name!r}."
        )
    if declared not in (None, unit):
        raise ValueError(f"unit={unit_name!r} contradicts the unit label of {quantity}.")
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
    if np.ndim(bare(values)) == 0:
        return np.full(axis.shape, vector[0])
    check_same_length(**{"the axis": axis, name: vector})
    return vector


def build_spectrum(
    omega: Floats, chi: Complexes, attrs: Mapping[str, str], **by_row: Floats
) -> xr.Dataset:
    """Sort checked rows, in rad/s and the package's sign, into a Dataset."""
    order = np.argsort(omega, kind="stable")
    coords: dict[str, Any] = {
        "omega": ("omega", omega[order], {"units": RAD_PER_S.name}),
        "wavelength": ("omega", MICROMETRE.from_omega(omega[order]), {"units": "µm"}),
    }
    coords |= {name: ("omega", values[order]) for name, values in by_row.items()}
    # χ carries the attributes too, so that a fit of (data.omega, data.chi) can cite its data.
    of_chi = {**attrs, "convention": "engineering"}
    return xr.Dataset({"chi": ("omega", chi[order], of_chi)}, coords, dict(attrs))


def sampled_model(source: Any, band: Band | None = None) -> xr.Dataset:
    """Return a model, or that of a fit, as a spectrum over a band or its own, to be refitted."""
    model = model_of(source)
    if model.unit is None:
        raise ValueError("The model does not know its unit. State it, as with omega_unit=.")
    model = model.to_unit(RAD_PER_S.name)
    low, high = model.band or (0, np.inf)
    if band is not None:
        low, high = parse_band(band)
    if high == np.inf or low == high:
        raise ValueError("The model has no band to refit over. Give it one, as with band=.")
    if low == 0:
        low = high / _FROM_ZERO
        message = f"The band starts at ω = 0, so it is refitted from 1/{_FROM_ZERO} of its top."
        emit([Diagnosis("band", message)], DataWarning)
    omega = gathered_frequencies(model, low, high, _MODEL_ROWS)
    credit = {"source": model.source, "citation": model.citation}
    report = report_of(model)
    if report.origin:
        credit["origin"] = report.origin
    if report.quantity == "mu":
        credit["quantity"] = report.quantity
    if grid := model.matched_grid:
        message = (
            f"The model is matched to {grid}, and is not the material. What that grid makes of it "
            "is refitted, so the errors of the two fits add up. Fit the data if you have them."
        )
        emit([Diagnosis("matched", message)], FitWarning)
    data = build_spectrum(omega, simulated_chi(model, omega), credit)
    # This lets a fit warn where the model itself had no data.
    axis = data.omega.assign_attrs(model_band=list(model.band or (low, high)))
    return data.assign_coords(omega=axis.variable)


def finish_reading(data: xr.Dataset, band: Band | None, widens: bool) -> xr.Dataset:
    """Cut data to a band, and mark their missing values. `widens` allows one between two rows."""
    source = data.attrs["source"]
    if band is not None:
        inside = in_band(data.omega.values, band)
        if widens and not inside.any():
            inside = covering(data.omega.values, band)
        if not inside.any():
            longest, shortest = data.wavelength.values[[0, -1]]
            raise ValueError(
                f"{source} has no rows in the band {band!r}: it covers {shortest:.6g} to "
                f"{longest:.6g} µm. A band without a unit is in µm."
            )
        whole = data.omega.values
        data = data.isel(omega=inside)
        ends = parse_band(band)
        span = data.omega[0].item(), data.omega[-1].item()
        if gaps := uncovered(span, ends):
            # Record the cut, so that a solver's fit can warn that its rows stop short of the band.
            has_more = int(gaps != uncovered((whole[0], whole[-1]), ends))
            axis = data.omega.assign_attrs(cut_band=[*ends], cut_span=[*span], cut_rows=has_more)
            data = data.assign_coords(omega=axis.variable)
    measured = np.isfinite(data.chi.values)
    if not measured.all():
        data = data.assign_coords(weight=("omega", measured.astype(float)))
    return data


def diagnose_data(data: xr.Dataset, band: Band | None = None) -> list[Diagnosis]:
    """Count the rows that are missing, and those that have gain, among those that a band needs."""
    if band is not None:
        data = data.isel(omega=covering(data.omega.values, band))
    source, chi = data.attrs["source"] or "The spectrum", data.chi.values
    found = []
    if "weight" in data.coords and (count := np.sum(~np.isfinite(chi) & (data.weight.values == 0))):
        message = (
            f"{source}: {count} of {chi.size} rows have a missing value. "
            "They are kept as NaN with weight 0, so fits ignore them."
        )
        found.append(Diagnosis("missing", message))
    count = np.sum(signs.has_gain(chi))
    if count and data.attrs.get("quantity") == "mu":
        message = (
            f"{source}: {count} of {chi.size} rows have gain (negative μ″), which is a usual "
            "artefact of the measurement. A passive model has no loss there."
        )
        found.append(Diagnosis("gain", message))
    elif count and signs.resolve_convention(chi, "auto", signs.KNOWN_SIGN) == "physics":
        message = (
            f"{source}: {count} of {chi.size} rows have gain (negative k or n), so a fit takes the "
            "table for the other sign, n − ik, in which these rows have loss. If the gain is real, "
            "fit with passive=False."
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
