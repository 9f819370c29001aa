"""Many spectra at once, and their results as a Dataset."""

import json
import math
from collections.abc import Callable, Hashable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from joblib import Parallel, delayed
from sklearn.base import clone

from polefit_sk._estimators.many_parameters import Parameters, with_parameters
from polefit_sk._estimators.nested import with_warm_start
from polefit_sk._estimators.tracking import tracks, winding_path
from polefit_sk._fitting import one_blas_thread
from polefit_sk._io.fits_file import COMPLEX, check_whole, fits_from_netcdf, fits_to_netcdf
from polefit_sk._model import PoleResidueModel, with_report
from polefit_sk._model.report import Report
from polefit_sk._model.unwrap import final_estimator, report_of, unwrap
from polefit_sk._spectrum.samples import split_spectrum
from polefit_sk._utils.checks import check_choice
from polefit_sk._utils.diagnoses import Diagnosis, emit, quiet
from polefit_sk._utils.files import write_atomically
from polefit_sk._utils.text import reason
from polefit_sk._utils.typing import FilePath, Indices
from polefit_sk.exceptions import FitWarning

__all__ = ["fit_many", "get_model", "load_fits", "save_fits"]

# Tracked spectra go to the workers in runs of this length. It is fixed, so that the results do not
# depend on the number of workers.
_RUN = 125
_ERRORS = ("error_2", "error_inf", "error_pointwise", "error_optical")
_NUMBERS = ("eps_inf", *_ERRORS, "omega_min", "omega_max")
_TEXTS = ("status", "warnings", "unit", "source", "citation", "model_report")


def fit_many(
    estimator: Any, data: Any, n_jobs: int | None = None, *, track: bool = False
) -> xr.Dataset:
    """Fit a copy of an estimator to each of many spectra. A failure is recorded, not raised.

    Parameters
    ----------
    estimator : estimator
        One of this package, or a pipeline or search that ends in one.
    data : Dataset, DataArray or mapping
        A spectrum whose ``chi`` has dimensions beside ``omega``; or a mapping from names to
        spectra or ``(omega, chi)`` pairs, which gives the dimension ``spectrum``.
    n_jobs : int, optional
        Number of workers, as in joblib. Under ``joblib.parallel_config(backend="dask")`` the
        fits run on a Dask cluster. The results do not depend on either.
    track : bool, default=False
        Treat the spectra as a series or a map, in their given order. Each fit then starts from its
        neighbour's poles, which is many times faster, and each index along ``pole`` follows one
        pole through the series. The result also has ``restarted``, which is True where the
        neighbour's poles did not suit a spectrum, so that it got a full search.

    Returns
    -------
    xarray.Dataset
        Over those dimensions: ``poles`` and ``amplitudes`` (over ``pole`` too, padded with NaN),
        ``eps_inf``, ``error_2``, ``error_inf``, ``error_pointwise`` and ``error_optical``, all
        NaN where a fit failed;
        ``status``, which is ``"ok"`` or the reason; each fit's ``warnings``; and the
        ``unit``, ``omega_min``, ``omega_max``, ``source`` and ``citation`` of its model.
        ``model_report`` has, as JSON, all that an export says of the model.
        Models from ``match_grid=`` also have their ``matched_grid``, as JSON.
        A textbook family adds its ``parameters_``, such as ``resonance_frequency`` over ``term``,
        and for each a ``_std`` and a ``_status``. ``std_caveat`` says why those errors are too
        small, if they are. A name that the data already use starts with ``fitted_``.
        With `track`, each index along ``term`` follows one term.

    Examples
    --------
    >>> from polefit_sk import RationalSusceptibility, load_material
    >>> metals = {name: load_material(f"main/{name}/Johnson") for name in ("Au", "Cu")}
    >>> fits = fit_many(RationalSusceptibility(J_p=5), metals)
    >>> fits.poles.dims, fits.status.values.tolist()
    (('spectrum', 'pole'), ['ok', 'ok'])
    """
    check_choice("track", track, (True, False))
    sizes, coords, spectrum = _unstack(data)
    reserved = {"pole", *COMPLEX, *_NUMBERS, *_TEXTS}
    if track:
        reserved.add("restarted")
    if clash := reserved & {*sizes, *coords}:
        raise ValueError(f"The results use the name {clash.pop()!r}. Rename it in the data.")

    dims, shape = tuple(sizes), tuple(sizes.values())
    if track:
        path = winding_path(shape)
        records = _fit_along(estimator, spectrum, path, n_jobs)
    else:
        template = clone(estimator)
        runs = Parallel(n_jobs=n_jobs)(
            delayed(_fit_run)(template, [spectrum(at)]) for at in range(math.prod(shape))
        )
        records = [record for (record,) in runs]

    fits = xr.Dataset(coords=coords)
    width = max(2, *(len(record["poles"]) for record in records))  # netCDF has no empty axis
    padded = np.full((2, len(records), width), complex(np.nan, np.nan))
    for row, record in enumerate(records):
        padded[:, row, : len(record["poles"])] = [record[name] for name in COMPLEX]
    if track:
        padded = np.take_along_axis(padded, tracks(padded[0], padded[1], path)[None], 2)
        fits["restarted"] = dims, np.reshape([record["restarted"] for record in records], shape)
    for name, table in zip(COMPLEX, padded, strict=True):
        fits[name] = (*dims, "pole"), table.reshape(*shape, width)
    for name in (*_NUMBERS, *_TEXTS):
        dtype = object if name in _TEXTS else float
        values = np.array([record[name] for record in records], dtype=dtype)
        fits[name] = dims, values.reshape(shape)

    members = [record["parameters"] for record in records]
    fits = with_parameters(fits, members, path if track else None)
    grids = [record.get("matched_grid") for record in records]
    if any(grids):
        texts = np.array(list(map(json.dumps, grids)), dtype=object)
        fits["matched_grid"] = dims, texts.reshape(shape)

    failed = sum(record["status"] != "ok" for record in records)
    warned = sum(bool(record["warnings"]) for record in records)
    if failed or warned:
        message = (
            f"Of {len(records)} fits, {failed} failed and {warned} warned. "
            "Read 'status' and 'warnings' in the result."
        )
        emit([Diagnosis("batch", message)], FitWarning)
    return fits


def _unstack(data: Any) -> tuple[dict[Hashable, int], dict[Hashable, Any], Callable[[int], Any]]:
    """Return the further dimensions, their coordinates, and a function from a number to (X, y)."""
    coords: dict[Hashable, Any]
    if isinstance(data, xr.Dataset | xr.DataArray):
        axis, chi = split_spectrum(data.astype(complex) if isinstance(data, xr.DataArray) else data)
        assert chi is not None
        chi = chi.compute().astype(complex, copy=False)
        sizes = {dim: size for dim, size in chi.sizes.items() if dim not in axis.dims}
        coords = {
            name: coord for name, coord in chi.coords.items() if not {*coord.dims} & {*axis.dims}
        }
        by_site = chi.drop_vars([name for name, coord in coords.items() if coord.dims])

        def at_site(number: int) -> Any:
            place = np.unravel_index(number, tuple(sizes.values()))
            return by_site.isel(dict(zip(sizes, place, strict=True))), None

        spectrum: Callable[[int], Any] = at_site

    elif isinstance(data, Mapping):
        sizes, coords = {"spectrum": len(data)}, {"spectrum": _labels(list(data))}
        pairs = [item if isinstance(item, tuple) else (item, None) for item in data.values()]
        spectrum = pairs.__getitem__
    else:
        raise ValueError("data must be a Dataset with 'chi', or a mapping from names to spectra.")
    if math.prod(sizes.values()) == 0:
        raise ValueError("data holds no spectra. Give at least one.")
    return sizes, coords, spectrum


def _labels(keys: list[Hashable]) -> Any:
    """Return keys as a coordinate, without NumPy unpacking tuples or making text of numbers."""
    if all(isinstance(key, str) for key in keys) or all(isinstance(key, Real) for key in keys):
        return keys
    return np.fromiter(keys, dtype=object, count=len(keys))


def _fit_along(
    estimator: Any, spectrum: Callable[[int], Any], path: Indices, n_jobs: int | None
) -> list[dict[str, Any]]:
    """Fit the spectra along a path, each from its neighbour, and return them in their own order."""
    template = with_warm_start(estimator)
    # Each run but the first repeats the last spectrum of the one before, to have a neighbour.
    runs = (path[max(start - 1, 0) : start + _RUN] for start in range(0, path.size, _RUN))
    first, *others = Parallel(n_jobs=n_jobs)(
        delayed(_fit_run)(template, [spectrum(at) for at in run]) for run in runs
    )
    along_path = first + [record for run in others for record in run[1:]]
    return [along_path[at] for at in np.argsort(path)]


def _fit_run(template: Any, spectra: list[Any]) -> list[dict[str, Any]]:
    estimator = clone(template)
    with quiet(), one_blas_thread():
        return [_fit_one(estimator, *spectrum) for spectrum in spectra]


def _fit_one(estimator: Any, *spectrum: Any) -> dict[str, Any]:
    has_neighbour = hasattr(unwrap(estimator)[1], "model_")
    try:
        fit = final_estimator(estimator.fit(*spectrum))
    except Exception as error:  # one failure must not stop the other spectra
        return {
            **dict.fromkeys(COMPLEX, ()),
            **dict.fromkeys(_NUMBERS, np.nan),
            **dict.fromkeys(_TEXTS, ""),
            "status": f"failed: {reason(error)}",
            "restarted": False,
            "parameters": Parameters({}, {}),
        }
    model = fit.model_
    return {
        **{name: getattr(model, name) for name in (*COMPLEX, "eps_inf", "source", "citation")},
        **{name: getattr(fit, f"{name}_") for name in _ERRORS},
        **dict(zip(("omega_min", "omega_max"), model.band, strict=True)),
        "unit": model.unit or "",
        "matched_grid": model.matched_grid,
        "parameters": Parameters.of(fit),
        "status": "ok",
        "restarted": has_neighbour and not getattr(fit, "warm_started_", False),
        "warnings": " ".join(diagnosis.message for diagnosis in fit.diagnoses_),
        "model_report": json.dumps(report_of(model).to_plain()),
    }


def get_model(fits: xr.Dataset, /, **labels: Any) -> PoleResidueModel:
    """Return one model from the result of `fit_many`.

    Parameters
    ----------
    fits : xarray.Dataset
        The result, or one element of it.
    **labels
        A coordinate value for each dimension, as for ``Dataset.sel``.

    Examples
    --------
    >>> from polefit_sk import Drude, load_material
    >>> fits = fit_many(Drude(), {"silver": load_material("main/Ag/Yang", "1-2um")})
    >>> get_model(fits, spectrum="silver").source
    'main/Ag/Yang'
    """
    check_whole(fits, "This Dataset")
    one = fits.sel(labels)
    if one["status"].size != 1:
        raise ValueError(f"Choose one fit: give a label for each of {one['status'].dims}.")
    if one["status"].item() != "ok":
        raise ValueError(f"There is no model, because this fit {one['status'].item()}")
    poles, amplitudes = (one[name].values.ravel() for name in COMPLEX)
    used = ~np.isnan(poles)
    model = PoleResidueModel(
        poles[used],
        amplitudes[used],
        one["eps_inf"].item(),
        unit=one["unit"].item() or None,
        band=(one["omega_min"].item(), one["omega_max"].item()),
        source=one["source"].item(),
        citation=one["citation"].item(),
        matched_grid=json.loads(_text_in(one, "matched_grid") or "null"),
    )
    return with_report(model, _report_in(one))


def _text_in(one: xr.Dataset, name: str) -> str:
    """Return a text of one fit. A batch that was joined from several has NaN where it had none."""
    text = one[name].item() if name in one.data_vars else ""
    return text if isinstance(text, str) else ""


def _report_in(one: xr.Dataset) -> Report:
    if report := _text_in(one, "model_report"):
        return Report.from_plain(json.loads(report))
    # Before release 0.6, a batch kept only the errors and the text of the warnings.
    errors = {name: one[name].item() for name in ("error_2", "error_optical") if name in one}
    warnings = _text_in(one, "warnings")
    return Report(diagnoses=(Diagnosis("saved", warnings),) if warnings else (), **errors)


def save_fits(fits: xr.Dataset, path: FilePath, *, overwrite: bool = False) -> None:
    """Write the result of `fit_many` as netCDF. An interrupted write leaves no partial file.

    netCDF has no complex type, so ``poles`` and ``amplitudes`` are stored as ``poles_real``,
    ``poles_imag`` and so on.

    Parameters
    ----------
    fits : xarray.Dataset
    path : path-like
    overwrite : bool, default=False
        Whether to replace a file that exists.

    Examples
    --------
    >>> import tempfile
    >>> from polefit_sk import Drude, load_material
    >>> fits = fit_many(Drude(), {"silver": load_material("main/Ag/Yang", "1-2um")})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_fits(fits, f"{folder}/fits.nc")
    ...     load_fits(f"{folder}/fits.nc").equals(fits)
    True
    """
    if not overwrite and Path(path).exists():
        raise FileExistsError(f"{path} exists. Name another file, or pass overwrite=True.")
    write_atomically(path, fits_to_netcdf(fits))


def load_fits(path: FilePath) -> xr.Dataset:
    """Read a file that `save_fits` wrote, and restore its complex variables.

    Examples
    --------
    >>> import tempfile
    >>> from polefit_sk import Drude
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_fits(fit_many(Drude(), {"one row": ([2.0], [-10 + 1j])}), f"{folder}/fits.nc")
    ...     load_fits(f"{folder}/fits.nc").poles.dtype
    dtype('complex128')
    """
    return fits_from_netcdf(Path(path).read_bytes(), str(path))
