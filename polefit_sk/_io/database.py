"""Keys and names of the refractiveindex.info database: loading them, and searching for them."""

import difflib
from typing import Any

import xarray as xr

from polefit_sk._conventions.units import MICROMETRE, parse_band
from polefit_sk._io.by_name import parse_name
from polefit_sk._io.curves import Contents, Member
from polefit_sk._io.names import MISFILED, forms_of, named_books, sample_of
from polefit_sk._io.pages import Description, all_keys, describe, is_material, page_of
from polefit_sk._io.parsed import Parsed
from polefit_sk._io.request import Request
from polefit_sk._utils.diagnoses import emit
from polefit_sk._utils.typing import Band
from polefit_sk.exceptions import DataWarning, UnknownMaterialError

# The ranks of shelves in a search. The shelf "3d" repeats a few entries for computer graphics.
_SHELVES = {"main": 0, "3d": 2}
# The ends of a formula's range are stored in single precision.
_SLACK = 1e-6


def load_material(key: str, band: Band | None = None) -> xr.Dataset:
    """Load a spectrum from the refractiveindex.info database, offline.

    Parameters
    ----------
    key : str
        ``"shelf/book/page"``, such as ``"main/Au/Johnson"``; see `search_materials`. Or the name of
        a common material, such as ``"gold"``, which stands for the first of its usual measurements
        that covers the band. If none does, it stands for the fewest that do so together.
    band : (float, float) or str, optional
        Wavelengths in µm, or a text such as ``"400-800nm"`` or ``"1-3eV"``. Ends are included.

    Returns
    -------
    xarray.Dataset
        A spectrum as from `make_spectrum`, with ``source``, ``citation`` and ``comments`` in
        its ``attrs``. For a name, ``source`` is the key that it stood for, and ``origin`` says why,
        and how far other measurements are from it.

    Notes
    -----
    A formula is sampled at 200 wavelengths, evenly in log λ. Where n and k have different
    grids, the spectrum has the rows of both within their overlap, interpolated linearly.
    An entry without k is lossless.

    Examples
    --------
    >>> load_material("main/Au/Johnson", band="400-800nm").sizes["omega"]
    12
    >>> load_material("silicon", band="1.5-1.6um").attrs["source"]
    'main/Si/Salzberg'
    """
    parsed = parse_entry(key, band)
    data = parsed.spectrum()
    emit(parsed.request.diagnoses, DataWarning)
    return data


def parse_entry(key: str, band: Band | None, cut: str = "exactly") -> Parsed:
    """Return an entry in the form of a parsed file."""
    if isinstance(key, str) and (sample := sample_of(key)):
        return parse_name(key, sample, band, cut)
    if not (isinstance(key, str) and is_material(key)):
        refuse_a_name(str(key))
        near = near_keys(str(key))
        hint = f"Did you mean {' or '.join(near)}?" if near else "Keys look like main/Au/Johnson."
        raise UnknownMaterialError(f"The database has no entry {key!r}. {hint}")
    page, request, origin = page_of(key), Request(key, band=band, cut=cut), ""
    if "n" not in page.curves:
        raise ValueError(f"{key} has k but no n, so it gives no permittivity. Choose another.")
    if key in MISFILED:
        origin = f"This page is filed wrongly: it holds the numbers of {MISFILED[key]}."
        request.note("misfiled", f"{origin} Choose another.")
    members = {"": Member(page.curves)}
    contents = Contents(members, citation=page.citation, comments=page.comments, origin=origin)
    return Parsed(key, contents, request)


def search_materials(query: str = "", band: Band | None = None, *, details: bool = False) -> Any:
    """Find keys of the refractiveindex.info database.

    Parameters
    ----------
    query : str, default=""
        A usual name such as ``"gold"``, ``"ITO"`` or ``"silicon nitride"``, and words that must
        all occur in the key, in any letter case. Empty for every key.
    band : (float, float) or str, optional
        Keep the entries that cover all of these wavelengths in µm, or a text such as ``"1-3eV"``.
    details : bool, default=False
        Whether to describe each entry.

    Returns
    -------
    list of str or xarray.Dataset
        Keys for `load_material`, the main entries of the named material first. With `details`,
        a Dataset over ``key``: ``shortest`` and ``longest`` wavelength in µm, ``rows`` (0 for a
        formula), ``has_n``, ``has_k`` and ``title``.

    Examples
    --------
    >>> search_materials("gold Johnson")
    ['main/Au/Johnson']
    >>> search_materials("gold Johnson", band="400-800nm", details=True).rows.item()
    49
    """
    words = query.lower().split()
    books, others = named_books(query)

    def is_named(key: str) -> bool:
        return key.split("/")[1] in books and all(word in key.lower() for word in others)

    def rank(key: str) -> tuple[int, ...]:
        parts = key.lower().split("/")
        is_formula = key.split("/")[1] == query.strip()  # TiN before tin
        shelf = _SHELVES.get(parts[0], 1) if words else 0
        exact_words = len({*words} & {*parts})
        return not is_formula, not is_named(key), shelf == _SHELVES["3d"], -exact_words, shelf

    found = [key for key in all_keys() if is_named(key) or all(w in key.lower() for w in words)]
    found.sort(key=rank)
    if band is not None:
        longest, shortest = MICROMETRE.from_omega(parse_band(band)) * [1 - _SLACK, 1 + _SLACK]
        spans = {key: describe(key) for key in found}
        found = [
            key for key, at in spans.items() if at.shortest <= shortest and at.longest >= longest
        ]
    if not details:
        return found
    described = [describe(key) for key in found]
    variables = {
        name: ("key", [getattr(each, name) for each in described]) for name in Description._fields
    }
    return xr.Dataset(variables, {"key": found})


def refuse_a_name(name: str) -> None:
    """Refuse a name without usual measurements, such as one that stands for unlike things."""
    if forms := forms_of(name):
        raise UnknownMaterialError(
            f"{name!r} has several forms, whose indices differ. Name one of {', '.join(forms)}."
        )
    books = {*named_books(name)[0], name}
    keys = [key for key in search_materials(name) if key.split("/")[1] in books]
    if keys and "/" not in name:
        raise UnknownMaterialError(
            f"{name!r} is a material, not a measurement. Choose one of {', '.join(keys)}. "
            f"polefit search {name} gives their ranges."
        )


def near_keys(key: str) -> list[str]:
    """Return the keys that a mistyped one may have meant."""
    by_lower = {known.lower(): known for known in all_keys()}
    containing = search_materials(key.replace("/", " "))[:3] if key.strip() else []
    return containing or [by_lower[k] for k in difflib.get_close_matches(key.lower(), by_lower)]
