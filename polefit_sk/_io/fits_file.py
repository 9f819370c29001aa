"""The netCDF form of many fits. Every released version of it must stay readable.

netCDF 3 has no complex numbers, only ASCII names, and labels that are text, floats or small
integers. Whatever had to be respelled is listed, as JSON, in the attribute ``respelled``.
"""

import io
import json
import re
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import xarray as xr

from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk.exceptions import DataWarning, ModelFileError

# Fits are written in the lowest version that no older release would misread. Version 2 adds the
# variable matched_grid, and version 3 fits of a permeability, which model_report marks.
FORMAT, FORMAT_VERSION = "polefit_sk.fits", 3

COMPLEX = ("poles", "amplitudes")
_OF_A_MODEL = (
    *COMPLEX,
    "eps_inf",
    "status",
    "unit",
    "omega_min",
    "omega_max",
    "source",
    "citation",
)
_WHEN_ABSENT = {"matched_grid": "null", "model_report": ""}
_PLAIN_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


def check_whole(fits: xr.Dataset, what: str) -> None:
    """Refuse fits that lack a variable of their models."""
    if missing := [name for name in _OF_A_MODEL if name not in fits.variables]:
        raise ModelFileError(
            f"{what} lacks {', '.join(missing)}, so it holds no whole models. Keep all the "
            "variables that fit_many gave."
        )


def fits_to_netcdf(fits: xr.Dataset) -> bytes:
    """Return the content of the file."""
    check_whole(fits, "This Dataset")
    # A batch that was joined from several has NaN where one of those lacked a text.
    absent = {name: text for name, text in _WHEN_ABSENT.items() if name in fits.data_vars}
    fits = fits.assign({name: fits[name].fillna(text).variable for name, text in absent.items()})
    stacks = {
        dim: list(index.names)
        for dim, index in fits.indexes.items()
        if dim in fits.dims and index.nlevels > 1
    }
    stored = fits.reset_index(list(stacks)).drop_vars(COMPLEX)
    for name in COMPLEX:
        values = fits[name].variable
        stored[f"{name}_real"], stored[f"{name}_imag"] = values.real, values.imag

    labels = [name for name, coord in stored.coords.items() if not _is_storable(coord.values)]
    for label in labels:
        coord = stored[label]
        stored = stored.assign_coords({label: (coord.dims, _each(_to_json, coord), coord.attrs)})
    odd = [name for name in {**stored.sizes, **stored.variables} if not _is_plain(name)]
    names = {name: f"respelled_{number}" for number, name in enumerate(odd)}
    stored = stored.rename(names).assign_attrs(format=FORMAT, format_version=_version(fits))
    if stacks or labels or names:
        respelled = {"names": tuple(names.items()), "labels": tuple(labels)}
        stored.attrs["respelled"] = json.dumps(respelled | {"stacks": tuple(stacks.items())})
    return bytes(stored.to_netcdf(engine="scipy"))


def fits_from_netcdf(content: bytes, path: str) -> xr.Dataset:
    """Return the fits as they were before `fits_to_netcdf`."""
    try:
        stored = xr.load_dataset(io.BytesIO(content), engine="scipy")
        kind, version = stored.attrs.pop("format"), stored.attrs.pop("format_version")
        respelled = json.loads(stored.attrs.pop("respelled", "{}"))
    except (KeyError, IndexError, TypeError, ValueError):
        kind = None
    if kind != FORMAT or not isinstance(version, int | np.integer):
        raise ModelFileError(f"{path} is damaged, or not from save_fits. Save the fits again.")
    if version > FORMAT_VERSION:
        raise ModelFileError(f"{path} has the newer format version {version}. Upgrade polefit_sk.")
    for name in COMPLEX:
        if {f"{name}_real", f"{name}_imag"} <= stored.keys():
            stored[name] = stored[f"{name}_real"] + 1j * stored[f"{name}_imag"]
    check_whole(stored, path)
    stored = stored.drop_vars([f"{name}_{part}" for name in COMPLEX for part in ("real", "imag")])

    stored = stored.rename({spelled: name for name, spelled in respelled.get("names", ())})
    for label in respelled.get("labels", ()):
        coord = stored[label]
        stored = stored.assign_coords({label: (coord.dims, _each(_from_json, coord), coord.attrs)})
    return stored.set_index(dict(respelled.get("stacks", ())))


def _version(fits: xr.Dataset) -> int:
    reports = fits["model_report"].values.flat if "model_report" in fits.data_vars else ()
    if any(json.loads(text or "{}").get("quantity") == "mu" for text in reports):
        return 3
    return 2 if "matched_grid" in fits.data_vars else 1


def _is_plain(name: object) -> bool:
    return isinstance(name, str) and _PLAIN_NAME.fullmatch(name) is not None


def _is_storable(values: np.ndarray) -> bool:
    if values.dtype.kind in "iu":
        return bool(np.all(np.abs(values) < 2**31))
    return values.dtype != object or all(isinstance(value, str) for value in values.flat)


def _each(function: Any, coord: xr.DataArray) -> np.ndarray:
    results = map(function, coord.values.flat)
    return np.fromiter(results, dtype=object, count=coord.size).reshape(coord.shape)


def _to_json(label: Any) -> str:
    def other(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, PurePath):
            return {"path": str(value)}
        message = f"Labels of type {type(value).__name__} are saved as text."
        emit([Diagnosis("label", message)], DataWarning)
        return str(value)

    return json.dumps(label, default=other)


def _from_json(text: str) -> Any:
    def hashable(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(map(hashable, value))
        return Path(value["path"]) if isinstance(value, dict) else value

    return hashable(json.loads(text))
