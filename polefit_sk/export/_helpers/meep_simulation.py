"""The ``simulation`` of an export for Meep."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple, Optional

import meep as mp
import numpy as np

from polefit_sk.export._helpers.meep_boundary import _ended, _is_cylindrical, _media
from polefit_sk.export._helpers.meep_media import (
    _check_matched,
    _facts,
    _has_plain_terms,
    _source_band,
    _stability,
    _warn,
    _warn_of_cylinder,
)


class _Export(NamedTuple):
    """The media of one module, their band in c/a, and the resolution that suits them."""

    media: list[Any]
    band: Optional[tuple[float, float]]
    resolution: float

    def simulation(self, *arguments: Any, **keywords: Any) -> Any:
        """Return an mp.Simulation in which no medium diverges in the boundary.

        It takes what mp.Simulation takes, and the resolution may be left out. A PML amplifies some
        waves on the faces of a dispersive medium that is not tame. Each such medium ends a few
        cells before the PML, and a twin with a constant index goes on. If that can change a result,
        a warning says by how much. Your own objects are not changed.
        """
        if len(arguments) < 2:
            keywords.setdefault("resolution", self.resolution)
        sim = _Simulation(*arguments, **keywords)
        sim._export = self
        sim._checked(sim._shapes())
        return sim


class _Simulation(mp.Simulation):
    """A simulation that arranges a copy of its scene whenever Meep makes the structure."""

    _export: _Export

    def init_sim(self) -> None:
        if self.structure is not None:
            return super().init_sim()
        with self._arranged():
            return super().init_sim()

    def set_materials(self, geometry: Any = None, default_material: Any = None) -> None:
        with self._arranged(geometry, default_material):
            super().set_materials()

    def _shapes(self, geometry: Any = None, default_material: Any = None) -> list[Any]:
        """Return the geometry, after a block for the background."""
        background = mp.Block(mp.Vector3(mp.inf, mp.inf, mp.inf))
        has_numbers = self.epsilon_func or self.epsilon_input_file
        own = self.material_function or (None if has_numbers else self.default_material)
        background.material = default_material or own
        return [background, *(self.geometry if geometry is None else geometry)]

    def _checked(self, shapes: list[Any]) -> list[str]:
        """Refuse a grid that does not suit the media, and return the lesser doubts of it."""
        places = ["the default material", *(f"geometry[{at}]" for at in range(len(shapes) - 1))]
        media = [(m, place) for shape, place in zip(shapes, places) for m in _media(shape.material)]
        media += [(medium, "extra_materials") for medium in self.extra_materials]
        for medium in [*self._export.media, *(medium for medium, _ in media)]:
            _check_matched(self, _facts(medium).matched)
        lowest = min((m.epsilon_diag.x for m, _ in media if m.epsilon_diag.x > 0), default=1)
        lowest = min(lowest, 1) if not _media(shapes[0].material) else lowest
        distinct = {id(medium): (medium, place) for medium, place in reversed(media)}.values()
        doubts = [_stability(self, *each, lowest) for each in distinct if _has_plain_terms(each[0])]
        return list(filter(None, doubts))

    def _hidden(self, shapes: list[Any]) -> list[Any]:
        """Return the extra materials. Meep finds the terms of a grid or a function only there."""
        hidden = list(self.extra_materials)
        for shape in shapes:
            if callable(shape.material):
                hidden += self._export.media
            elif isinstance(shape.material, mp.MaterialGrid):
                hidden += _media(shape.material)
        return hidden

    @contextlib.contextmanager
    def _arranged(self, geometry: Any = None, default_material: Any = None) -> Iterator[None]:
        """Put the arranged scene in the place of the user's, and then put that back."""
        shapes = self._shapes(geometry, default_material)
        for doubt in self._checked(shapes):
            _warn(doubt)
        band = _source_band(self)
        band = band if band.size else np.array(self._export.band or [1.0])
        used = [medium for shape in shapes for medium in _media(shape.material)]
        matched = [medium for medium in used if _facts(medium).matched]
        if matched and _is_cylindrical(self):
            _warn_of_cylinder(matched, band)

        (_, *ended), layers = _ended(self, shapes, band)
        ours = {"geometry": ended, "boundary_layers": layers}
        ours["extra_materials"] = self._hidden(shapes)
        if default_material:
            ours["default_material"] = default_material
        self._given = ours  # Meep keeps pointers into these
        users = {name: getattr(self, name) for name in ours}
        self.__dict__.update(ours)
        try:
            yield
        finally:
            self.__dict__.update(users)
