"""Files that hold a permeability beside the permittivity."""

from inspect import signature
from typing import Any

import xarray as xr

from polefit_sk._conventions.signs import is_lossless, resolve_convention
from polefit_sk._io.read import read_file, read_spectrum
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.typing import FilePath
from polefit_sk.exceptions import DataWarning


def read_magnetic(path: FilePath, **options: Any) -> dict[str, xr.Dataset]:
    """Read the relative permittivity ε and permeability μ from one table.

    The headings of μ are like ``mu'`` and ``mu''``, ``u'`` and ``u''``, or ``mu1`` and ``mu2``.
    μ″ is taken to have the sign convention of ε″. Rows where it then has gain are kept, and
    counted in a warning.

    Parameters
    ----------
    path : path-like
        The file.
    **options
        Those of `read_spectrum`, such as ``columns="frequency,eps1,eps2,mu1,mu2"``.

    Returns
    -------
    dict
        The spectra ``"epsilon"`` and ``"mu"``, as `fit_for` takes them. The ``chi`` of the second
        is μ − 1.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "ferrite.csv")
    ...     _ = file.write_text("GHz,e',e'',u',u''\\n2,12,0.5,3,1")
    ...     read_magnetic(file)["mu"].chi.item()
    (2-1j)
    """
    signature(read_spectrum).bind(path, **options)  # refuses an unknown option
    spectra, diagnoses = read_both(path, **options)
    emit(diagnoses, DataWarning)
    return spectra


def read_both(
    path: FilePath, convention: str = "auto", **options: Any
) -> tuple[dict[str, xr.Dataset], list[Diagnosis]]:
    """Return the spectra of ε and μ, and what `read_magnetic` would warn of."""
    epsilon, of_epsilon = read_file(path, magnetic="epsilon", convention=convention, **options)
    if convention == "auto":
        # If ε has gain when ε″ is read as a positive loss, the file writes a loss as negative.
        chi = read_file(path, magnetic="epsilon", convention="physics", **options)[0].chi.values
        if not is_lossless(chi):
            has_gain = resolve_convention(chi, "auto") == "physics"
            convention = "engineering" if has_gain else "physics"
    mu, of_mu = read_file(path, magnetic="mu", convention=convention, **options)
    return {"epsilon": epsilon, "mu": mu}, of_epsilon + of_mu
