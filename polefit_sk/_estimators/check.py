"""A Kramers-Kronig test of the data."""

import math
from typing import Any

import numpy as np
import xarray as xr

from polefit_sk._conventions.units import MICROMETRE, parse_unit
from polefit_sk._fitting import one_blas_thread
from polefit_sk._fitting.checks import consistency
from polefit_sk._spectrum.samples import Samples, read_samples

_CAUSES = {
    "seam": "The index steps by {step:.2g} % {where}, as at a seam between two instruments. "
    "Rescale one side, or fit the sides apart.",
    "swap": "It is consistent with n and k swapped. Check the order of the columns.",
    "axis": "It is consistent with its axis reversed, or read as the wrong kind of unit. Check "
    "the order of the rows, and whether the axis is a wavelength or an energy.",
    "no loss": "Without loss, n cannot rise with wavelength or have a resonance in the band. "
    "Supply k, or narrow the band.",
    "unknown": "It is worst {where}. Check the data there, or leave those rows out.",
}


def check_spectrum(data: Any, y: Any = None) -> xr.Dataset:
    """Test whether any causal, passive medium could have given a table.

    A consistent table can be fitted down to its noise with enough poles, and an inconsistent one
    cannot. A finite band hides some faults, such as an offset in n, so a table that passes may
    still be wrong.

    Parameters
    ----------
    data, y
        A spectrum, in any form that ``fit`` takes. It needs 12 rows of positive weight, and
        counts them all equally. A table of more than 5,000 rows is thinned evenly.

    Returns
    -------
    xarray.Dataset
        ``residual`` over ``omega``: the best passive model less the data, as a complex fraction
        of max(abs(ε), 1). Its RMS is split into ``inconsistency``, which neighbouring rows share,
        and ``noise``. ``consistent`` is the verdict, and the attribute ``message`` says it in
        words. ``cause`` is ``"seam"``, ``"swap"``, ``"axis"``, ``"no loss"``, ``"unknown"``, or
        empty after a pass. ``location`` is the ω of a seam, or else of the worst misfit.

    Examples
    --------
    >>> from polefit_sk import load_material
    >>> silicon = load_material("main/Si/Green-2008")
    >>> bool(check_spectrum(silicon).consistent)
    True
    >>> check_spectrum(silicon.omega, silicon.chi[::-1].values).cause.item()
    'axis'
    """
    samples = read_samples(data, y).for_fitting().merged()
    stride = math.ceil(samples.omega.size / consistency.MOST_ROWS)
    samples = samples.take(slice(None, None, stride))
    if np.unique(samples.omega).size < consistency.FEWEST_ROWS:
        raise ValueError(
            f"The check needs {consistency.FEWEST_ROWS} frequencies to tell noise from a fault, "
            f"and got {np.unique(samples.omega).size}. Widen the band."
        )
    with one_blas_thread():
        verdict = consistency.judge(samples.omega, samples.chi_in_package_sign())
    location = float(samples.omega[verdict.row])
    if verdict.cause == "seam":  # which lies between two rows
        location = (location + float(samples.omega[verdict.row + 1])) / 2
    units = {} if samples.unit is None else {"units": samples.unit.name}
    coords: dict[str, Any] = {"omega": ("omega", samples.omega, units)}
    if samples.unit is not None:
        coords["wavelength"] = "omega", samples.omega_in(MICROMETRE, "The check"), {"units": "µm"}
    own_unit = getattr(data, "attrs", {}).get("axis_unit", "um")
    variables = {
        "consistent": verdict.consistent,
        "inconsistency": verdict.inconsistency,
        "noise": verdict.noise,
        "cause": verdict.cause,
        "location": ((), location, units),
        "residual": ("omega", verdict.residual),
    }
    message = _message(verdict, _place(samples, location, own_unit))
    return xr.Dataset(variables, coords, {"source": samples.source, "message": message})


def _place(samples: Samples, location: float, unit_name: str) -> str:
    if samples.unit is None:
        return f"at ω = {location:.4g}"
    unit = parse_unit(unit_name)
    return f"at {unit.from_omega(samples.unit.to_omega(location)):.4g} {unit.name}"


def _message(verdict: consistency.Verdict, where: str) -> str:
    figures = f"{100 * verdict.inconsistency:.2f} %, beside noise of {100 * verdict.noise:.2f} %"
    if verdict.consistent:
        return (
            f"Consistent: a causal, passive medium differs from the table by only {figures}. "
            "If a fit's error is far larger, more poles will lower it."
        )
    cause = _CAUSES[verdict.cause].format(step=100 * verdict.step, where=where)
    return (
        f"Inconsistent: the nearest causal, passive medium differs from the table by {figures}. "
        f"{cause} More poles will not help."
    )
