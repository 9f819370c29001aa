"""A material: one spectrum, fit or model, or one for each axis of a crystal, or for ε and for μ."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import xarray as xr

from polefit_sk._model import PoleResidueModel
from polefit_sk._model.unwrap import report_of, unwrap
from polefit_sk._utils.checks import check_choice

AXES = ("x", "y", "z")
JUDGED_APART = "The errors of epsilon are for mu = 1, and those of mu are for epsilon = 1."

_Part = TypeVar("_Part")
_Other = TypeVar("_Other")


@dataclass(frozen=True)
class Material(Generic[_Part]):
    """`parts` has the one key "", or x, y and z, or epsilon and mu, as the public dicts do."""

    parts: dict[str, _Part]

    @staticmethod
    def of(source: Any) -> "Material[Any]":
        """Take what a public function was given, and refuse μ in the place of ε."""
        if not isinstance(source, Mapping) or isinstance(source, xr.Dataset):
            source, names = {"": source}, [""]
        else:
            names = ["epsilon", "mu"] if {"epsilon", "mu"} & {*source} else [*AXES]
        if {*source} != {*names}:
            raise ValueError(
                "A magnetic material needs the keys 'epsilon' and 'mu'. A crystal needs the keys "
                "'x', 'y' and 'z', with the ordinary axis of a uniaxial one twice. Got "
                f"{', '.join(map(repr, source))}."
            )
        if any(quantity_of(source[name]) == "mu" for name in names if name != "mu"):
            raise ValueError(
                "This is a permeability, in the place of a permittivity. Pass it under 'mu', as in "
                "{'epsilon': ..., 'mu': ...}. Give the command both saved models."
            )
        return Material({name: source[name] for name in names})

    @staticmethod
    def crystal(axes: Sequence[_Other], optic_axis: str) -> "Material[_Other]":
        """Lay (ordinary, extraordinary) or (α, β, γ) along the grid, the last on the optic axis."""
        check_choice("optic_axis", optic_axis, AXES)
        three = [axes[0], *axes] if len(axes) == 2 else axes
        shift = 2 - AXES.index(optic_axis)
        return Material({axis: three[(place + shift) % 3] for place, axis in enumerate(AXES)})

    @property
    def public(self) -> Any:
        """The one part, or else the dict, that a public function returns."""
        return self.parts.get("", self.parts)

    @property
    def is_crystal(self) -> bool:
        return "x" in self.parts

    @property
    def mu(self) -> _Part | None:
        return self.parts.get("mu")

    @property
    def axes(self) -> dict[str, _Part]:
        """The parts of ε: those of a crystal, or else one under the key ""."""
        return {"": self.parts["epsilon"]} if "epsilon" in self.parts else self.parts

    def distinct(self) -> dict[str, _Part]:
        """Return each part once, under all of its names, as in "x, y"."""
        parts = self.parts
        return {", ".join(n for n in parts if parts[n] is part): part for part in parts.values()}

    def map(self, function: Callable[[_Part], _Other]) -> "Material[_Other]":
        """Apply a function to each distinct part. Axes that shared a part share its result."""
        results = {id(part): function(part) for part in self.distinct().values()}
        return Material({name: results[id(part)] for name, part in self.parts.items()})


def quantity_of(part: Any) -> str:
    """Return "mu" for a spectrum, a model or a fit of a permeability, and otherwise "epsilon"."""
    if isinstance(part, xr.Dataset | xr.DataArray):
        return str(part.attrs.get("quantity", "epsilon"))
    has_model = isinstance(part, PoleResidueModel) or hasattr(unwrap(part)[1], "model_")
    return report_of(part).quantity if has_model else "epsilon"
