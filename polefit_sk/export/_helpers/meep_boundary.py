"""The scene that Meep is given: the user's, with a twin over each medium that could diverge.

The twins cover only the rim of the cell. Within it Meep sees the user's own shapes, and so smooths
their faces just as it would have.
"""

import itertools
from typing import Any, NamedTuple

import meep as mp
import numpy as np

from polefit_sk.export._helpers.boxes import _HAIR, _Array
from polefit_sk.export._helpers.meep_media import (
    _facts,
    _has_plain_terms,
    _rounded_up,
    _twin,
    _warn,
)
from polefit_sk.export._helpers.meep_shapes import _bounds, _cut, _shown_in, _xyz

# A medium ends this many cells before a layer. Just off a midpoint, a joint reflects least.
_CELLS_BEFORE = 3.499
# A joint that reflects an amplitude r changes a power by up to 2r. A plane wave meets one joint.
_PLANE_WAVE_ERROR = 2
# A guide has two, and a coarse grid can double each reflection.
_GUIDE_ERROR = 8
# An absorber of one wavelength changes a power by less than this, as measured beside silver films.
_ABSORBER_ERROR = 0.02
# A smaller error in a power is not worth a warning.
_SLIGHT_ERROR = 0.005
# A material function is asked at this many points along each axis of a layer.
_SAMPLES = 24


class _Wall(NamedTuple):
    """The boundary layer on one side of the cell."""

    layer: Any
    direction: int
    side: int
    # The shapes that have a face in it, along which they can diverge.
    risky: list[Any]
    is_spanned: bool  # by a plane wave
    # The box that twins cover: from a few cells before the layer to beyond the cell.
    rim: _Array

    def __str__(self) -> str:
        return "+-"[self.side == mp.Low] + "xyzr"[self.direction]


def boundary_layers(thickness: float, pml: Any = ()) -> list[Any]:
    """Return mp.Absorber layers for a plain mp.Simulation, with a PML on the sides in pml.

    Those are sides that no face of a dispersive medium crosses, as in [mp.Y, (mp.Z, mp.High)].
    The fields can still grow slowly in an absorber, so prefer simulation().
    """
    axes = mp.X, mp.Y, mp.Z, mp.R
    sides = [(axis, side) for axis in axes for side in (mp.Low, mp.High)]
    named = pml if isinstance(pml, (list, tuple)) else [pml]
    if not all(each in axes or each in sides for each in named):
        raise ValueError("pml must list mp.X, mp.Y, mp.Z, mp.R or (axis, mp.Low or mp.High).")
    kept = [(axis, side) for axis, side in sides if axis in named or (axis, side) in named]
    if not kept:
        return [mp.Absorber(thickness)]
    sides.remove((mp.R, mp.Low))  # that is the axis of a cylindrical cell
    return [(mp.PML if each in kept else mp.Absorber)(thickness, *each) for each in sides]


def _is_cylindrical(sim: Any) -> bool:
    return bool(sim.dimensions == mp.CYLINDRICAL or sim.is_cylindrical)


def _media(material: Any) -> list[Any]:
    """Return the media of a shape's material, as far as they are known without a place."""
    if isinstance(material, mp.MaterialGrid):
        return [material.medium1, material.medium2]
    return [material] if isinstance(material, mp.Medium) else []


def _media_in(zone: _Array, shape: Any) -> list[Any]:
    if not callable(shape.material):
        return _media(shape.material)
    ends = np.clip(_bounds(shape), *zone).T
    axes = (np.unique(np.linspace(low, high, 2 * _SAMPLES + 1)[1::2]) for low, high in ends)
    found = (shape.material(mp.Vector3(*point)) for point in itertools.product(*axes))
    return list({id(each): each for each in found if isinstance(each, mp.Medium)}.values())


def _risky_in(zone: _Array, shapes: list[Any]) -> list[Any]:
    """Return the shapes that can diverge in a layer. One isotropic medium may fill all of it."""
    shown = [(shape, _media_in(zone, shape)) for shape in _shown_in(zone, shapes)]
    has_face = len({id(each) for shape, media in shown for each in media or [shape]}) > 1

    def can_diverge(medium: Any) -> bool:
        if _facts(medium).is_tame or not _has_plain_terms(medium):
            return False
        terms = medium.E_susceptibilities
        is_crystal = any(np.ptp(_xyz(t.sigma_diag)) or _xyz(t.sigma_offdiag).any() for t in terms)
        return has_face or is_crystal or bool(medium.H_susceptibilities)

    return [shape for shape, media in shown if any(map(can_diverge, media))]


def _walls(sim: Any, shapes: list[Any]) -> list[_Wall]:
    """Return the boundary layers, one for each side."""
    size, centre = _xyz(sim.cell_size), _xyz(sim.geometry_center)
    cell = centre + np.outer([-0.5, 0.5], size) + [_is_cylindrical(sim) * size[0] / 2, 0, 0]
    sides = []
    for layer, axis, end in itertools.product(sim.boundary_layers, range(3), range(2)):
        wall = mp.R if _is_cylindrical(sim) and axis == 0 else axis, (mp.Low, mp.High)[end]
        is_named = layer.direction in (mp.ALL, wall[0]) and layer.side in (mp.ALL, wall[1])
        if is_named and size[axis] and wall != (mp.R, mp.Low):
            sides.append((layer, axis, end, wall))
    # A periodic cell brings a shape back on the other side, so a twin must end near the cell.
    outer = cell + np.outer([-1, 1], size + 1)
    for layer, axis, end, _ in sides:
        outer[end, axis] = cell[end, axis] + (2 * end - 1) * layer.thickness / 2

    walls = []
    for layer, axis, end, wall in sides:
        inwards, zone, rim = 1 - 2 * end, cell.copy(), outer.copy()
        face = zone[1 - end, axis] = cell[end, axis] + inwards * layer.thickness
        cells = np.floor(abs(face - centre[axis]) * sim.resolution) - _CELLS_BEFORE
        rim[1 - end, axis] = centre[axis] - inwards * cells / sim.resolution
        is_spanned = any(_reaches(source, axis, face, inwards) for source in sim.sources)
        walls.append(_Wall(layer, *wall, _risky_in(zone, shapes), is_spanned, rim))
    return walls


def _reaches(source: Any, axis: int, face: float, inwards: int) -> bool:
    """Say whether a source is a sheet of current that reaches the face of a layer."""
    if isinstance(source, mp.EigenModeSource) or not hasattr(source, "size"):
        return False
    half, depth = _xyz(source.size)[axis] / 2, inwards * (_xyz(source.center)[axis] - face)
    return bool(half > 0 and half > depth - _HAIR)


def _covered(shape: Any, walls: list[_Wall], band: _Array) -> tuple[list[Any], float]:
    """Return the twins that cover a shape on the rim, and the amplitude that a joint reflects.

    There are none for a metal, or for a shape that cannot be cut.
    """
    found = _twin(shape.material, band) if isinstance(shape.material, mp.Medium) else None
    if found is None:
        return [], 0.0
    twin, reflected = found
    parts = [_cut(shape, wall.rim, twin) for wall in walls]
    return ([] if None in parts else [each for part in parts for each in part or ()]), reflected


def _ended(sim: Any, shapes: list[Any], band: _Array) -> tuple[list[Any], list[Any]]:
    """Return the shapes, each followed by the twins that it needs, and the boundary layers."""
    walls, ended, bare, error = _walls(sim, shapes), [], [], 0.0
    for shape in shapes:
        ended.append(shape)
        if not (crossed := [wall for wall in walls if shape in wall.risky]):
            continue
        twins, reflected = _covered(shape, walls, band)
        is_spanned = any(wall.is_spanned for wall in crossed)
        own_error = reflected * (_PLANE_WAVE_ERROR if is_spanned else _GUIDE_ERROR)
        # A strong joint all round the cell would scatter a plane wave, beyond any simple bound.
        if twins and not (is_spanned and own_error > _SLIGHT_ERROR):
            ended += twins
            error = max(error, own_error)
        else:
            bare.append(shape)
    if error > _SLIGHT_ERROR:
        _warn(
            "A dispersive medium ends before the PML, so that it cannot diverge there. Towards the "
            "ends of the band, that joint can change a power by up to "
            f"{_rounded_up(100 * error):g} % of the source's. Use a narrower pulse, or "
            "mp.Simulation if that stays bounded."
        )
    return ended, _layers(sim, walls, bare, band)


def _layers(sim: Any, walls: list[_Wall], bare: list[Any], band: _Array) -> list[Any]:
    """Return the boundary layers, with an absorber where a shape that can diverge is left."""
    in_pml = [wall for wall in walls if not isinstance(wall.layer, mp.Absorber)]
    at_risk = [wall for wall in in_pml if any(shape in bare for shape in wall.risky)]
    if spanned := [wall for wall in at_risk if wall.is_spanned]:
        _warn(
            f"A face of a dispersive medium runs into the PML at {', '.join(map(str, spanned))}. "
            "It is left there, as a plane wave needs the PML. If the fields grow, make those sides "
            "periodic with k_point, or end the medium before them."
        )
    changed = [wall for wall in at_risk if not wall.is_spanned]
    if not changed:
        return list(sim.boundary_layers)
    wavelengths = min(wall.layer.thickness for wall in changed) * band.min()
    _warn(
        "A metal that is not tame, or a dispersive shape that cannot be cut, reaches the boundary "
        f"at {', '.join(map(str, changed))}. An mp.Absorber replaces the PML there. It can change "
        f"a power by up to {_rounded_up(100 * _ABSORBER_ERROR / wavelengths):g} % of the source's. "
        "Make it thicker, or use mp.Simulation if that stays bounded."
    )
    layers = []
    for wall in walls:
        old, kind = wall.layer, mp.Absorber if wall in changed else type(wall.layer)
        grading = old.R_asymptotic, old.mean_stretch, old.pml_profile
        layers.append(kind(old.thickness, wall.direction, wall.side, *grading))
    return layers
