"""Boxes and polygons, in NumPy alone. A box is its low and its high corner, as two rows."""

from typing import Any

import numpy as np

_Array = np.ndarray[Any, Any]
# Lengths that differ by less than this are equal.
_HAIR = 1e-9


def _covers(box: _Array, other: _Array) -> bool:
    return bool(np.all((box[0] <= other[0] + _HAIR) & (box[1] >= other[1] - _HAIR)))


def _meets(box: _Array, zone: _Array) -> bool:
    """Say whether a box reaches into a zone, along each axis on which the zone has a width."""
    overlaps = (box[0] < zone[1] - _HAIR) & (box[1] > zone[0] + _HAIR)
    return bool(np.all(overlaps | (zone[0] == zone[1])))


def _clipped(outline: _Array, axis: int, edge: float, inwards: int) -> list[_Array]:
    """Return the separate parts of a polygon on one side of a plane."""
    depth = inwards * (outline[:, axis] - edge)
    if depth.min() >= 0:
        return [outline]
    first = int(depth.argmin())
    outline, depth = np.roll(outline, -first, axis=0), np.roll(depth, -first)

    # A chain is a stretch of the outline from where it comes in to where it goes out.
    chains: list[list[_Array]] = []
    for at, start in enumerate(outline):
        after = (at + 1) % len(outline)
        if depth[at] > 0:
            chains[-1].append(start)
        if (depth[at] > 0) != (depth[after] > 0):
            if depth[after] > 0:
                chains.append([])
            share = depth[at] / (depth[at] - depth[after])
            chains[-1].append(start + share * (outline[after] - start))
    return _closed(chains) if chains else []


def _closed(chains: list[list[_Array]]) -> list[_Array]:
    """Join chains into polygons. Their ends lie on one line, where neighbours pair up."""
    ends = np.array([point for chain in chains for point in (chain[0], chain[-1])])
    pairs = np.argsort(ends[:, np.ptp(ends, axis=0).argmax()], kind="stable").reshape(-1, 2)
    partner = dict(zip(pairs.ravel().tolist(), pairs[:, ::-1].ravel().tolist()))
    polygons, unused = [], set(range(len(chains)))
    while unused:
        points, at = [], min(unused)
        while at in unused:
            unused.remove(at)
            points += chains[at]
            at = partner[2 * at + 1] // 2
        polygons.append(np.array(points))
    return polygons
