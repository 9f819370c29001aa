"""Tidy3D: ε = ε∞ − Σ [c/(iω + a) + c̄/(iω + ā)], with e^{−iωt} and a, c in rad/s."""

from typing import Any

import numpy as np

from polefit_sk._conventions.units import parse_unit
from polefit_sk._model import PoleResidueModel
from polefit_sk._model.unwrap import FittedMaterial
from polefit_sk.export._material import Medium, material_for


def to_tidy3d(
    model: FittedMaterial,
    *,
    omega_unit: str | None = None,
    allow_gain: bool = False,
    name: str | None = None,
) -> Any:
    """Return the model as a ``tidy3d.PoleResidue``. This needs the ``tidy3d`` extra.

    Parameters
    ----------
    model : PoleResidueModel, fitted estimator, or mapping of them for a crystal
    omega_unit : str, optional
        Unit of a model that was fitted to bare numbers.
    allow_gain : bool, default=False
        Export a model that is not passive, and tell Tidy3D to allow it.
    name : str, optional
        The medium's name.

    Returns
    -------
    tidy3d.PoleResidue or tidy3d.AnisotropicMedium
        With the fitted band as its ``frequency_range`` in Hz, and the source, citation and errors
        in its ``attrs``. Its ``to_file`` writes a file that Tidy3D loads.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> medium = to_tidy3d(barchiesi_grosges_gold())
    >>> complex(np.round(medium.eps_model(3e14), 1))
    (-42.5+2.4j)
    """
    return _medium(material_for("tidy3d", model, omega_unit, allow_gain), name)


def tidy3d_scene(materials: dict[str, Medium]) -> Any:
    """Return a ``tidy3d.Scene``, the only file of Tidy3D's that holds several media."""
    media = [_medium(material, name) for name, material in materials.items()]
    import tidy3d

    box = tidy3d.Box(size=(1, 1, 1))
    structures = [tidy3d.Structure(geometry=box, medium=each, name=each.name) for each in media]
    return tidy3d.Scene(structures=structures)


def _medium(material: Medium, name: str | None) -> Any:
    try:
        import tidy3d
    except ImportError:
        raise ImportError("This export needs the package tidy3d. Install it.") from None
    labels = {"name": name, "attrs": material.notes()}
    if not material.is_crystal:
        return tidy3d.PoleResidue(**_arguments(material.axes[""].model), **labels)
    media = {
        2 * label: tidy3d.PoleResidue(**_arguments(axis.model))
        for label, axis in material.axes.items()
    }
    return tidy3d.AnisotropicMedium(**media, **labels)


def _arguments(model: PoleResidueModel) -> dict[str, Any]:
    kept = model.poles.real >= 0
    # Tidy3D adds the conjugate of every term, so a pole on the axis takes half its residue.
    residues = 1j * model.amplitudes[kept] / np.where(model.poles[kept].real == 0, 2, 1)
    band = None if model.band is None else tuple(parse_unit("Hz").from_omega(model.band).tolist())
    return {
        "eps_inf": model.eps_inf,
        "poles": list(zip((1j * model.poles[kept]).tolist(), residues.tolist(), strict=True)),
        "frequency_range": band,
        "allow_gain": not model.is_passive,
    }
