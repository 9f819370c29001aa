"""What an export for the Python interface of openEMS does to a scene."""

import json
import re
import tempfile
from collections.abc import Iterable
from itertools import zip_longest
from pathlib import Path
from typing import Any, Optional
from xml.etree import ElementTree

import numpy as np
from CSXCAD import CSProperties

_SPEED_OF_LIGHT = 299792458  # m/s; the solver's Python may lack SciPy
# The bindings' names for the attributes of a term.
_KEYWORDS = {
    "EpsilonPlasmaFrequency": "eps_plasma",
    "EpsilonLorPoleFrequency": "eps_pole_freq",
    "EpsilonRelaxTime": "eps_relax",
    "MuePlasmaFrequency": "mue_plasma",
    "MueLorPoleFrequency": "mue_pole_freq",
    "MueRelaxTime": "mue_relax",
}
# These give the numbers of a shape or a property, which XML would otherwise round.
_GETTERS = [
    "GetStart",
    "GetStop",
    "GetCenter",
    "GetRadius",
    "GetShellWidth",
    "GetWireRadius",
    "GetCoord",
    "GetCoords",
    "GetElevation",
    "GetLength",
    "GetAngle",
    "GetResistance",
    "GetCapacity",
    "GetInductance",
    "GetConductivity",
    "GetThickness",
    "GetExcitation",
    "GetPropagationDir",
    "GetDelay",
    "GetFrequency",
    "GetWeighting",
    "GetOptResolution",
]
# A number with a point, as it stands in an attribute or a list, and not within a formula.
_DECIMAL = r"(?<![^,])-?\d+\.\d+(?:e[-+]\d+)?(?![^,])"
_NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"
# Older bindings crash when they are asked for a property of any other kind.
_WRAPPED = [
    "Material",
    "Metal",
    "ConductingSheet",
    "LumpedElement",
    "Excitation",
    "ProbeBox",
    "DumpBox",
]


def _add(CSX: Any, name: str, attributes: dict, longest_step: float, top_omega: float) -> Any:
    if _has_dispersive_classes():
        material = _dispersive_material(CSX, name, attributes)
    else:
        # Until prepare() this has a huge gain, so that a run without it cannot pass for right.
        material = CSX.AddMaterial(name, kappa=-1e-10 * top_omega)
    material.AddAttribute("polefit_sk", json.dumps([attributes, longest_step]))
    return material


def prepare(FDTD: Any, time_step: Optional[float] = None) -> Optional[float]:
    """Make a finished scene ready to run, and return the time step that is set, in seconds.

    The step is stable with all the exported materials. If you need a shorter one, give it as
    time_step, since this replaces any that was set before.
    """
    CSX = FDTD.GetCSX()
    if CSX is None:
        raise ValueError("FDTD has no scene yet. Call FDTD.SetCSX(CSX) before prepare(FDTD).")
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "scene.xml"))
        CSX.Write2XML(path)
        scene: Any = ElementTree.parse(path)
        exports = {
            element: json.loads(element.find("Attributes").get("polefit_sk"))
            for element in scene.findall("Properties/*/Attributes[@polefit_sk]/..")
        }
        if not exports:
            return None
        lines = [np.unique(CSX.GetGrid().GetLines(axis)) for axis in range(3)]
        step = _time_step(CSX, scene, lines, [step for _, step in exports.values()], time_step)
        if _has_dispersive_classes():
            _pad_objects(CSX)
        else:
            before = _contents(CSX, scene)
            _restore_digits(CSX, scene, lines)
            _give_terms(scene, exports)
            scene.write(path)
            _reload(CSX, path, lines)
            CSX.Write2XML(path)
            _check_unchanged(before, _contents(CSX, ElementTree.parse(path)))
    FDTD.SetTimeStep(step)
    return step


def _has_dispersive_classes() -> bool:
    return hasattr(CSProperties, "CSPropLorentzMaterial")


def _time_step(
    CSX: Any, scene: Any, lines: list, limits: list[float], wanted: Optional[float]
) -> float:
    """Return the longest step that the mesh and the materials allow, or check the wanted one."""
    if any(along.size < 2 for along in lines):
        raise ValueError("The mesh is not defined yet. Call prepare(FDTD) just before FDTD.Run.")
    systems = scene.getroot().get("CoordSystem"), scene.find("RectilinearGrid").get("CoordSystem")
    longest = min(limits)
    if "1" not in systems:
        cells = [np.diff(along).min() for along in lines]
        for axis, along, cell in zip("xyz", lines, cells):
            if cell < 1e-12 * np.abs(along).max():
                raise ValueError(
                    f"Two mesh lines at {axis} = {along[np.diff(along).argmin()]:g} differ only by "
                    "round-off, so the time step would be almost 0. Keep one of them."
                )
        inverse_cell = np.linalg.norm(np.divide(1, cells)) / CSX.GetGrid().GetDeltaUnit()
        in_vacuum = 1 / (_SPEED_OF_LIGHT * inverse_cell)
        # Just below that limit, or openEMS warns of a step that equals its own.
        longest = min(longest, 0.999 * in_vacuum)
    elif wanted is None:
        raise ValueError(
            "No stable time step is known for a cylindrical mesh. Run the scene once with vacuum "
            "in place of the exports, and call prepare(FDTD, time_step=...) with 0.9 times the "
            f"step that openEMS prints, or with {longest:.3g} s if that is shorter."
        )
    if wanted is not None and not 0 < wanted <= 1.005 * longest:
        raise ValueError(f"time_step must be positive, and at most {longest:.3g} s to be stable.")
    return longest if wanted is None else wanted


def _dispersive_material(CSX: Any, name: str, attributes: dict) -> Any:
    def value(key: str) -> Any:
        by_axis = attributes[key]
        return by_axis[0] if len(by_axis) == 1 else by_axis

    material = CSProperties.CSPropLorentzMaterial(CSX.GetParameterSet(), order=_order(attributes))
    material.SetName(name)
    material.SetIsotropy(len(attributes["Epsilon"]) == 1)
    for key in attributes:
        stem, _, number = key.partition("_")
        if number:
            material.SetDispersiveMaterialProperty(int(number) - 1, **{_KEYWORDS[stem]: value(key)})
        else:
            material.SetMaterialProperty(**{key.lower(): value(key)})
    CSX.AddProperty(material)
    return material


def _order(attributes: dict) -> int:
    """Return the number of terms among the attributes of a Property; at least 1."""
    return max(int(key.partition("_")[2] or 1) for key in attributes)


def _pad_objects(CSX: Any) -> None:
    """Give all dispersive materials equally many terms, without which openEMS crashes."""
    materials = [each for each in CSX.GetAllProperties() if hasattr(each, "GetDispersionOrder")]
    most = max(material.GetDispersionOrder() for material in materials)
    for material in materials:
        order = material.GetDispersionOrder()
        if order == most:
            continue
        is_lorentz = isinstance(material, CSProperties.CSPropLorentzMaterial)
        names = _KEYWORDS.values() if is_lorentz else ("eps_delta", "eps_relax")
        terms = [(term, name) for term in range(order) for name in names]
        values = [material.GetDispersiveMaterialProperty(name, term) for term, name in terms]
        weights = [material.GetDispersiveMaterialWeight(name, term) for term, name in terms]
        material.SetDispersionOrder(most)  # which clears the terms
        for (term, name), value, weight in zip(terms, values, weights):
            material.SetDispersiveMaterialProperty(term, **{name: value})
            if any(weight):
                material.SetDispersiveMaterialWeight(term, **{name: weight})
        if not is_lorentz:  # openEMS complains of a relaxation time of 0
            for term in range(order, most):
                material.SetDispersiveMaterialProperty(term, eps_relax=1.0)


# Older bindings have no dispersive material, so the scene is reloaded from XML that has them.


def _give_terms(scene: Any, exports: dict) -> None:
    """Turn the placeholders into the exported materials, and pad all the dispersive ones."""
    for element, (values, _) in exports.items():
        if any("_" in key for key in values):
            element.tag = "LorentzMaterial"
        element.set("Isotropy", str(int(len(values["Epsilon"]) == 1)))
        for key, by_axis in values.items():
            element.find("Property").set(key, ",".join(map(repr, by_axis)))

    strengths = {"LorentzMaterial": "EpsilonPlasmaFrequency", "DebyeMaterial": "EpsilonDelta"}
    materials = [element for element in scene.find("Properties") if element.tag in strengths]
    most = max((_order(element.find("Property").attrib) for element in materials), default=1)
    for element in materials:
        for number in range(2, most + 1):
            element.find("Property").attrib.setdefault(f"{strengths[element.tag]}_{number}", "0")
            if element.tag == "DebyeMaterial":
                element.find("Property").attrib.setdefault(f"EpsilonRelaxTime_{number}", "1")


def _restore_digits(CSX: Any, scene: Any, lines: list) -> None:
    """Put back the digits that Write2XML drops, so that every sheet stays on its mesh line."""
    on_lines = _by_rounded_value(np.concatenate(lines))
    for index, element in enumerate(scene.find("Properties")):
        shapes = element.find("Primitives")
        for reader in shapes.findall("PolyhedronReader[@Filename]"):
            reader.set("FileName", reader.get("Filename"))  # it is read in another spelling
        if element.tag not in _WRAPPED:
            _unround(shapes.iter(), on_lines)
            continue
        owner = CSX.GetProperty(index)
        own_parts = [element, *(part for part in element if part is not shapes)]
        _unround(own_parts, _by_rounded_value(_numbers(owner)))
        if element.tag == "ProbeBox":  # its weight is written as an integer
            element.set("Weight", repr(owner.GetWeighting()))
        for key, text in list(element.attrib.items()):
            if key in ("R", "C", "L") and "nan" in text:  # an absent part of a lumped element
                del element.attrib[key]

        for place, part in enumerate(shapes):
            shape = owner.GetPrimitive(place)
            _unround(part.iter(), _by_rounded_value(_numbers(shape)))
            transformation = part.find("Transformation")
            if transformation is not None and len(transformation):
                matrix = ",".join(map(repr, shape.GetTransform().GetMatrix().ravel().tolist()))
                transformation.clear()
                ElementTree.SubElement(transformation, "Matrix", Argument=matrix)


def _numbers(item: Any) -> list:
    """Return the numbers that define a shape or a property."""
    found = [getattr(item, name)() for name in _GETTERS if hasattr(item, name)]
    if hasattr(item, "GetMaterialProperty"):
        names = "epsilon", "mue", "kappa", "sigma", "density"
        found += [item.GetMaterialProperty(name) for name in names]
    if hasattr(item, "GetPoint"):
        found += [item.GetPoint(index) for index in range(item.GetNumberOfPoints())]
    if hasattr(item, "GetVertex") and not hasattr(item, "GetFilename"):
        found += [item.GetVertex(index) for index in range(item.GetNumVertices())]
    return [number for each in found if each is not None for number in np.ravel(each)]


def _by_rounded_value(numbers: Iterable) -> dict:
    """Map the values that XML has, with six or seven digits, to the exact ones."""
    return {float(format(x, form)): float(x) for form in "ge" for x in numbers}


def _unround(elements: Iterable, exact: dict) -> None:
    def restored(match: re.Match) -> str:
        return repr(exact.get(float(match[0]), float(match[0])))

    for element in elements:
        for key, text in element.attrib.items():
            if key.lower() not in ("name", "filename") and element.tag != "Attributes":
                element.set(key, re.sub(_DECIMAL, restored, text))
        if element.text:
            element.text = re.sub(_DECIMAL, restored, element.text)


def _reload(CSX: Any, path: str, lines: list) -> None:
    unit = CSX.GetGrid().GetDeltaUnit()
    CSX.ReadFromXML(path)
    CSX.GetGrid().SetDeltaUnit(unit)
    for axis, along in enumerate(lines):
        CSX.GetGrid().SetLines(axis, along)


def _contents(CSX: Any, scene: Any) -> list:
    """Return each property's name, what its XML says, and the numbers that the bindings give."""
    contents = []
    for index, element in enumerate(scene.find("Properties")):
        is_export = element.find("Attributes[@polefit_sk]") is not None
        is_changed = is_export or element.tag in ("LorentzMaterial", "DebyeMaterial")
        numbers = []
        if element.tag in _WRAPPED and not is_changed:
            owner = CSX.GetProperty(index)
            numbers += _numbers(owner)
            for shape in owner.GetAllPrimitives():
                numbers += _numbers(shape)
                if shape.HasTransform():
                    numbers += list(shape.GetTransform().GetMatrix().ravel())
        text = _as_text(element.find("Primitives") if is_changed else element)
        numbers += map(float, re.findall(_NUMBER, text))
        contents.append((element.get("Name"), re.sub(_NUMBER, "#", text), numbers))
    return contents


def _as_text(element: Any) -> str:
    # A transformation comes back as one matrix, which is compared by its numbers.
    parts = [_as_text(part) for part in element if part.tag != "Transformation"]
    own = element.tag, sorted(element.items()), (element.text or "").strip()
    return f"{own} [{' '.join(parts)}]"


def _check_unchanged(before: list, after: list) -> None:
    """Refuse a scene that the reload has changed, since its results would be wrong."""
    absent: tuple = "", None, []
    for (name, text, numbers), now in zip_longest(before, after, fillvalue=absent):
        is_same = text == now[1] and len(numbers) == len(now[2])
        if not (is_same and np.allclose(numbers, now[2], rtol=1e-5, atol=0, equal_nan=True)):
            raise ValueError(
                f"These bindings cannot reload the property {name!r} as it was, so the scene has "
                "changed. Add that property after prepare(FDTD), or use CSXCAD 0.7 or later."
            )
