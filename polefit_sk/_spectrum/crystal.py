"""A crystal: one spectrum, fit or model for each axis of the grid."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from polefit_sk._utils.checks import check_choice

AXES = ("x", "y", "z")

_Part = TypeVar("_Part")


def crystal_axes(crystal: Mapping[str, _Part]) -> dict[str, _Part]:
    """Return the parts in the order x, y, z, or refuse other keys."""
    if set(crystal) != set(AXES):
        raise ValueError(
            f"A crystal needs the keys 'x', 'y' and 'z'; got {', '.join(map(repr, crystal))}. "
            "Give the ordinary axis of a uniaxial one twice."
        )
    return {axis: crystal[axis] for axis in AXES}


def oriented(parts: Sequence[_Part], optic_axis: str) -> dict[str, _Part]:
    """Lay (ordinary, extraordinary) or (α, β, γ) along the grid, the last on the optic axis."""
    check_choice("optic_axis", optic_axis, AXES)
    three = [parts[0], *parts] if len(parts) == 2 else parts
    shift = 2 - AXES.index(optic_axis)
    return {axis: three[(place + shift) % 3] for place, axis in enumerate(AXES)}
