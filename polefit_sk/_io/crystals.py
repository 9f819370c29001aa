"""Crystals: sets of the database's pages that differ only in their axis."""

from functools import cache

import xarray as xr

from polefit_sk._io.by_name import parse_name
from polefit_sk._io.database import parse_entry
from polefit_sk._io.names import sample_of
from polefit_sk._io.pages import all_keys
from polefit_sk._spectrum.material import Material
from polefit_sk._utils.diagnoses import emit
from polefit_sk._utils.typing import Band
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
        ``Devore-e``, or ``"main/MgF2/Zheng-21C"`` for ``Zheng-o-21C`` and ``Zheng-e-21C``. Or
        the name of a common crystal, such as ``"sapphire"``.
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
    sample = sample_of(key) if isinstance(key, str) else None
    if sample and (rays := sample.rays()):
        pages = [parse_name(key, ray, band, "exactly") for ray in rays]
    elif keys := crystal_keys(key):
        pages = [parse_entry(page, band) for page in keys]
    else:
        book = str(key).rpartition("/")[0]
        near = [name for name in _crystals() if name.startswith(f"{book}/")]
        hint = f"Did you mean {' or '.join(near)}?" if near else "Keys look like main/TiO2/Devore."
        raise UnknownMaterialError(f"The database has no crystal {key!r}. {hint}")
    crystal = Material.crystal([page.spectrum() for page in pages], optic_axis)
    emit((each for page in pages for each in page.request.diagnoses), DataWarning)
    return crystal.parts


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
