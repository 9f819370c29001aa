"""What a source is: a table, a saved model, a Tidy3D medium, or a key or a name in the database."""

import re
from math import inf
from numbers import Real
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from polefit_sk._io import database
from polefit_sk._io.crystals import crystal_keys
from polefit_sk._io.names import sample_of
from polefit_sk._io.pages import is_material
from polefit_sk._io.parsed import Parsed
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.file import is_model_file
from polefit_sk._spectrum.material import Material
from polefit_sk._spectrum.samples import MAX_ROWS
from polefit_sk._utils.diagnoses import emit
from polefit_sk._utils.files import TIDY3D_SUFFIXES
from polefit_sk._utils.typing import Band
from polefit_sk.exceptions import DataWarning, UnknownMaterialError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_TIDY3D_TYPE = re.compile(
    rb"""type["']?: *["']?(PoleResidue|Lorentz|Drude|Debye|Sellmeier|\w*Medium)\b"""
)


def load_source(source: Any, band: Band | None) -> Any:
    """Return the spectra or models that a text, path, number or Tidy3D medium names, or itself."""
    if type(source).__module__.startswith("tidy3d"):
        return _models_of(source, "z").public
    if constant := constant_model(source):
        return constant
    if not isinstance(source, str | PathLike):
        return source
    source = fspath(source)
    if saved := saved_models(source, "z"):
        return saved.public
    parsed = [parse_source(page, band, cut="never") for page in pages(source)]
    parts = [each.material().public for each in parsed]
    emit((found for each in parsed for found in each.request.diagnoses), DataWarning)
    return parts[0] if len(parts) == 1 else Material.crystal(parts, "z").public


def constant_model(source: Any) -> PoleResidueModel | None:
    """Return the model of a constant index, for a number or its text. A file of that name wins."""
    is_text = isinstance(source, str) and _NUMBER.fullmatch(source) and not Path(source).is_file()
    if not (is_text or (isinstance(source, Real) and not isinstance(source, bool))):
        return None
    index = float(source)
    if not 1 <= index < inf:
        raise ValueError(
            f"A constant index must be at least 1, not {source}. Give a table instead."
        )
    none, name = np.empty(0, complex), f"the constant index {source}"
    return PoleResidueModel(none, none, index**2, unit="rad/s", source=name)


def pages(source: str) -> list[str]:
    """Return the keys of a crystal's axes, or the source itself."""
    is_taken = Path(source).exists() or is_material(source)
    return [source] if is_taken else list(crystal_keys(source) or [source])


def parse_source(source: str, band: Band | None, cut: str, **of_file: Any) -> Parsed:
    """Parse a file, or else the entry of a key or a name."""
    path = Path(source)
    if path.exists() and not path.is_dir():
        from polefit_sk._io.parse import parse_file

        return parse_file(path, band=band, cut=cut, most_rows=None if band else MAX_ROWS, **of_file)
    if not (is_material(source) or sample_of(source)):
        database.refuse_a_name(source)
        what = "is a folder" if path.is_dir() else "is no file and no database key"
        near = [] if path.suffix or path.is_dir() else database.near_keys(source)
        hint = f"Did you mean {' or '.join(near)}?" if near else "Check it, or try polefit search."
        raise UnknownMaterialError(f"{source!r} {what}. {hint}")
    if of_file:
        raise ValueError("--unit, --columns, --sheet and the like are for files only.")
    return database.parse_entry(source, band, cut)


def saved_models(source: str, optic_axis: str) -> Material[PoleResidueModel] | None:
    """Return the model in a file, or the three of an anisotropic medium; None for data."""
    if is_model_file(source):
        return Material({"": PoleResidueModel.load(source)})
    if not (source.endswith(TIDY3D_SUFFIXES) and Path(source).is_file()):
        return None
    with Path(source).open("rb") as file:
        if source.endswith((".json", ".yaml")) and not _TIDY3D_TYPE.search(file.read(2**20)):
            return None
    try:
        import tidy3d
    except ImportError:
        raise ImportError(
            f"{source} is a Tidy3D file, which needs the package tidy3d. Install it."
        ) from None
    try:
        medium = getattr(tidy3d, tidy3d.Medium.dict_from_file(source)["type"]).from_file(source)
    except (AttributeError, KeyError, OSError, TypeError, ValueError) as error:
        raise ValueError(f"Tidy3D cannot read a medium from {source}: {error}") from None
    return _models_of(medium, optic_axis)


def _models_of(medium: Any, optic_axis: str) -> Material[PoleResidueModel]:
    media = Material({"": medium})
    if hasattr(medium, "xx"):
        media = Material.crystal([medium.xx, medium.yy, medium.zz], optic_axis)
    return media.map(PoleResidueModel.from_tidy3d)
