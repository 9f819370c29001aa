"""The three public readers. Each chooses its spectra from a file that is parsed once."""

from collections.abc import Sequence
from inspect import signature
from typing import Any

import xarray as xr

from polefit_sk._io.parse import parse_file
from polefit_sk._utils.diagnoses import emit
from polefit_sk._utils.typing import Band, FilePath
from polefit_sk.exceptions import DataWarning


def read_spectrum(
    path: FilePath,
    *,
    unit: str | None = None,
    columns: str | Sequence[str] | None = None,
    band: Band | None = None,
    sheet: str | None = None,
    convention: str = "auto",
    k_path: FilePath | None = None,
    skip_rows: int = 0,
    sweep: int | str | None = None,
    thickness: str | None = None,
    known_index: tuple[float, str | float] | None = None,
) -> xr.Dataset:
    """Read optical constants from a file, whose format is recognised by its content.

    It reads delimited text, workbooks, the output of DFT codes such as yambo and VASP, and the
    files of refractiveindex.info, Woollam, SOPRA, Sentech, ARIA and OpenFilters. A file may have up
    to 64 MiB. An option may supply what the file lacks, and is refused if it contradicts the file.

    Parameters
    ----------
    path : path-like
        The file.
    unit : str, optional
        Unit of the axis, such as ``"nm"`` or ``"eV"``, where the file does not give it.
    columns : str or sequence of str, optional
        What follows the axis, where no header says: ``"nk"``, ``"n"``, ``"eps"`` (ε′ and ε″) or
        ``"eps_tan"`` (ε′ and tan δ). Or a name for every column, such as
        ``"skip,wavelength,k,n"``, where the header is missing or ambiguous.
    band : (float, float) or str, optional
        Wavelengths in µm, or a text such as ``"400-800nm"``. Ends are included.
    sheet : str, optional
        The sheet to read, where a workbook has several tables.
    convention : {"auto", "engineering", "physics"}, default="auto"
        Sign of ε″, or of the imaginary part of a complex cell: negative for loss, positive for
        loss, or whichever makes the data lossy.
    k_path : path-like, optional
        A second file with k or ε″, on any grid, where `path` has only n or ε′. The options apply
        to both. If neither has a header, `columns` must say which they hold, unless this one is
        named like ``k.txt`` or ``film_k.csv``.
    skip_rows : int, default=0
        Lines to pass over at the top.
    sweep : int or str, optional
        The sweep to read, counted from 1, if the axis repeats, as at several temperatures.
        One of the scans in a file of Cary's may also be named.
    thickness : str, optional
        For a file of a sheet's conductivity in siemens, the thickness of the layer that represents
        the sheet, such as ``"10nm"``. A complex conductivity is taken to be for e^{−iωt}, unless
        `convention` is given.
    known_index : (float, str or float), optional
        n at one place, such as ``(1.49, "800nm")``; a bare number is a wavelength in µm. It
        completes a table of k, α or ε″ alone by the Kramers-Kronig relation, with a warning.

    Returns
    -------
    xarray.Dataset
        A spectrum as from `make_spectrum`. A missing value is NaN with ``weight`` 0. The
        ``attrs`` say what was read: ``format``, ``columns``, ``axis_unit`` and ``first_row``.
        ``unused`` names the columns and lines whose numbers are not in the spectrum.

    Raises
    ------
    polefit_sk.exceptions.SpectrumFileError
        If the file cannot be read. The message gives the cause and all the options that the file
        needs, or the line of a broken row.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "film.csv")
    ...     _ = file.write_text("Wavelength (nm);n;k\\n500;2,0;0,5\\n")
    ...     read_spectrum(file).chi.values
    array([2.75-2.j])
    """
    parsed = parse_file(**locals())
    data = parsed.spectrum()
    emit(parsed.request.diagnoses, DataWarning)
    return data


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
    signature(read_spectrum).bind(path, **options)  # refuses an unknown option
    parsed = parse_file(path, k_path=k_path, **options)
    crystal = parsed.crystal(optic_axis)
    emit(parsed.request.diagnoses, DataWarning)
    return crystal.parts


def read_magnetic(path: FilePath, **options: Any) -> dict[str, xr.Dataset]:
    """Read the relative permittivity ε and permeability μ from one table.

    The headings of μ are like ``mu'`` and ``mu''``, ``u'`` and ``u''``, or ``mu1`` and ``mu2``,
    and its loss may be a ``magnetic loss tangent``. μ″ is taken to have the sign convention of ε″.
    Rows where it then has gain are kept, and counted in a warning. Beside μ, columns of n and k
    give ε = (n + ik)²/μ.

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
    parsed = parse_file(path, **options)
    material = parsed.magnetic()
    emit(parsed.request.diagnoses, DataWarning)
    return material.parts
