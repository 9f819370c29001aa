"""Where Meep's shapes lie, and their parts within a box."""

import itertools
from typing import Any, Optional

import meep as mp
import numpy as np

from polefit_sk.export._helpers.boxes import _HAIR, _Array, _clipped, _covers, _meets


def _xyz(vector: Any) -> _Array:
    return np.array([vector.x, vector.y, vector.z], dtype=float)


def _edges(block: Any) -> _Array:
    """Return the three edges of a block as rows."""
    units = np.array([_xyz(each.unit()) for each in (block.e1, block.e2, block.e3)])
    return np.where(abs(units) < 1e-12, 0, units) * np.minimum(_xyz(block.size), 1e6)[:, None]


def _is_aligned(shape: Any) -> bool:
    return type(shape) is mp.Block and np.count_nonzero(_edges(shape), axis=1).max() < 2


def _base(prism: Any) -> _Array:
    """Return the vertices of a prism. Meep moves them if its centre has been moved."""
    vertices = np.array([_xyz(vertex) for vertex in prism.vertices])
    middle = vertices.mean(axis=0) + prism.height / 2 * _xyz(prism.axis)
    return vertices + (_xyz(prism.center) - middle)


def _bounds(shape: Any) -> _Array:
    """Return a box round a shape. That of an unknown kind is NaN, and so meets nothing."""
    if isinstance(shape, mp.Prism):
        points = np.vstack([_base(shape), _base(shape) + shape.height * _xyz(shape.axis)])
        return np.array([points.min(axis=0), points.max(axis=0)])
    if isinstance(shape, mp.Block):
        half = abs(_edges(shape)).sum(axis=0) / 2
    elif isinstance(shape, mp.Cylinder):
        axis, radius = _xyz(shape.axis.unit()), max(shape.radius, getattr(shape, "radius2", 0))
        half = abs(axis) * shape.height / 2 + radius * np.sqrt(abs(1 - axis**2))
    elif isinstance(shape, mp.Sphere):
        half = np.full(3, shape.radius)
    else:
        return np.full((2, 3), np.nan)
    return _xyz(shape.center) + np.outer([-1, 1], half)


def _shown_in(zone: _Array, shapes: list[Any]) -> list[Any]:
    """Return the shapes in a box that no later block hides."""
    shown = []
    for shape in shapes:
        if _is_aligned(shape) and _covers(_bounds(shape), zone):
            shown = [shape]
        elif _meets(_bounds(shape), zone):
            shown.append(shape)
    return shown


def _cut(shape: Any, box: _Array, material: Any) -> Optional[list[Any]]:
    """Return the parts of a shape in a box, of another material; None if no shapes are those."""
    whole = _bounds(shape)
    part = np.array([np.maximum(whole[0], box[0]), np.minimum(whole[1], box[1])])
    middle, size = mp.Vector3(*part.mean(axis=0)), part[1] - part[0]
    if np.any(size < 0):
        return []
    if _is_aligned(shape):
        # Rounding must not uncover the grid points that lie on a face.
        return [mp.Block(mp.Vector3(*size + _HAIR), center=middle, material=material)]
    if type(shape) is mp.Block:  # one that is turned about its third edge is a prism
        corners = np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]])
        outline = _xyz(shape.center) + corners @ _edges(shape) / 2
        axis, slope = _xyz(shape.e3), 0
    elif isinstance(shape, mp.Prism):
        outline, axis, slope = _base(shape), _xyz(shape.axis), shape.sidewall_angle
    elif type(shape) is mp.Cylinder:
        outline, axis, slope = None, _xyz(shape.axis), 0
    else:
        return None

    along, *across = np.argsort(-abs(axis))
    base, is_cut = int(axis[along] < 0), part != whole
    if abs(axis[across]).max() > 1e-12 or (slope and is_cut[base, along]):
        return None
    height, unit = float(size[along] + _HAIR), mp.Vector3(*np.sign(axis.round(9)))
    if outline is None:
        rod = mp.Cylinder(shape.radius, unit, height, center=middle, material=material)
        return None if is_cut[:, across].any() else [rod]
    if np.ptp(outline[:, along]) > _HAIR:
        return None
    outline[:, along] = part[base, along] + (base - 0.5) * _HAIR
    outlines = [outline]
    for each, end in itertools.product(across, range(2)):
        plane = each, box[end, each], 1 - 2 * end
        outlines = [piece for polygon in outlines for piece in _clipped(polygon, *plane)]
    common = {"sidewall_angle": slope, "material": material}
    return [mp.Prism([mp.Vector3(*at) for at in each], height, unit, **common) for each in outlines]
