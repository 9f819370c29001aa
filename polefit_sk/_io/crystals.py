"""Crystals: sets of the database's pages that differ only in their axis, and files of several."""

from contextlib import suppress
from functools import cache
from inspect import signature
from typing import Any

import xarray as xr

from polefit_sk._io.database import all_keys, read_entry
from polefit_sk._spectrum.crystal import oriented
from polefit_sk._utils.diagnoses import Diagnosis, emit
from polefit_sk._utils.typing import Band, FilePath
from polefit_sk.exceptions import DataWarning, UnknownMaterialError

_AXIS_NAMES = (("o", "e"), ("α", "β", "γ"), ("alpha", "beta", "gamma"))


def load_crystal(
    key: str, band: Band | None = None, optic_axis: str = "z"
) -> dict[str, xr.Dataset]:
    """Load the spectra of a uniaxial or biaxial crystal from the refractiveindex.info database.

    Parameters
    ----------
    key : str
        The key of its pages without their axis: ``"main/TiO2/Devore"`` for ``Devore-o`` and
        ``Devore-e``, or ``"main/MgF2/Zheng-21C"`` for ``Zheng-o-21C`` and ``Zheng-e-21C``.
    band : (float, float) or str, optional
        Wavelengths in µm, or a text such as ``"400-800nm"``.
    optic_axis : {"x", "y", "z"}, default="z"
        Where the extraordinary axis lies. A biaxial crystal has γ there, and α and β follow in
        cyclic order, so that by default α, β and γ are x, y and z.

    Returns
    -------
    dict
        A spectrum for each of ``"x"``, ``"y"`` and ``"z"``, as `fit_for` takes it.

    Examples
    --------
    >>> rutile = load_crystal("main/TiO2/Devore", optic_axis="x")
    >>> [spectrum.attrs["source"] for spectrum in rutile.values()]
    ['main/TiO2/Devore-e', 'main/TiO2/Devore-o', 'main/TiO2/Devore-o']
    """
    keys = crystal_keys(key)
    if keys is None:
        book = str(key).rpartition("/")[0]
        near = [name for name in _crystals() if name.startswith(f"{book}/")]
        hint = f"Did you mean {' or '.join(near)}?" if near else "Keys look like main/TiO2/Devore."
        raise UnknownMaterialError(f"The database has no crystal {key!r}. {hint}")
    spectra, diagnoses = zip(*(read_entry(page, band) for page in keys), strict=True)
    found: list[Diagnosis] = [diagnosis for each in diagnoses for diagnosis in each]
    emit(found, DataWarning)
    return oriented(spectra, optic_axis)


def read_crystal(
    path: FilePath, k_path: FilePath | None = None, *, optic_axis: str = "z", **options: Any
) -> dict[str, xr.Dataset]:
    """Read the axes of a crystal from one table, or from a table of ε′ and one of ε″.

    The headings name the axes: ``n_o`` and ``n_e``, ``n, Ordinary`` and ``n, Extra-ordinary``,
    or ``epsr_x``, ``epsr_y`` and ``epsr_z``. With x and z alone, y is as x. A tensor in two files
    may have the columns ``xx``, ``yy``, ``zz``, ``xy``, ``yz`` and ``zx``, and must be
    diagonal.

    Parameters
    ----------
    path : path-like
        The file.
    k_path : path-like, optional
        A second file with k or ε″, where `path` has only n or ε′.
    optic_axis : {"x", "y", "z"}, default="z"
        Where the extraordinary axis lies, or the file's z with its x and y in cyclic order.
    **options
        Those of `read_spectrum`, such as ``columns="energy,xx,yy,zz,xy,yz,zx"``.

    Returns
    -------
    dict
        A spectrum for each of ``"x"``, ``"y"`` and ``"z"``, as `fit_for` takes it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "calcite.csv")
    ...     _ = file.write_text("nm,n_o,n_e\\n590,1.66,1.49")
    ...     [round(axis.chi.item().real + 1, 2) for axis in read_crystal(file).values()]
    [2.76, 2.76, 2.22]
    """
    from polefit_sk._io.read import read_spectrum

    signature(read_spectrum).bind(path, **options)  # refuses an unknown option
    spectra, diagnoses = read_axes(path, k_path=k_path, **options)
    emit(diagnoses, DataWarning)
    return oriented(spectra, optic_axis)


def read_axes(path: FilePath, **options: Any) -> tuple[list[xr.Dataset], list[Diagnosis]]:
    """Return the two or three spectra in a file, and what `read_crystal` would warn of."""
    from polefit_sk._io.read import read_file
    from polefit_sk._io.tables.tensors import NoSuchAxis

    try:
        found = [read_file(path, axis=axis, **options) for axis in "oe"]
    except NoSuchAxis:
        found = [read_file(path, axis=axis, **options) for axis in "xz"]
        with suppress(NoSuchAxis):  # the file of a uniaxial crystal may leave y out
            found.insert(1, read_file(path, axis="y", **options))
    return [data for data, _ in found], [each for _, diagnoses in found for each in diagnoses]


def crystal_keys(key: str) -> tuple[str, ...] | None:
    """Return the keys of a crystal's two or three pages, if the database has it."""
    return _crystals().get(key)


@cache
def _crystals() -> dict[str, tuple[str, ...]]:
    """Map the key of each crystal, which has no axis in it, to the keys of its pages."""
    known = set(all_keys())
    crystals = {}
    for key in all_keys():
        book, _, page = key.rpartition("/")
        words = page.split("-")
        for names in _AXIS_NAMES:
            if names[0] in words:
                at = words.index(names[0])
                before, after = words[:at], words[at + 1 :]
                pages = tuple(f"{book}/{'-'.join([*before, name, *after])}" for name in names)
                if known.issuperset(pages):
                    crystals[f"{book}/{'-'.join(before + after)}".rstrip("/")] = pages
    return crystals
