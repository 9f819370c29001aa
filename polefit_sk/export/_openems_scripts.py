"""Text for the Python and Octave scripts in which openEMS's users build their scenes."""

import hashlib
from collections.abc import Iterator

from polefit_sk._model.unwrap import FittedMaterial
from polefit_sk._utils.text import one_line
from polefit_sk.export._helpers import source_of
from polefit_sk.export._material import Medium, material_for
from polefit_sk.export._openems import attributes, term_count
from polefit_sk.export._prepare import check_identifier, filled


def openems_python(
    model: FittedMaterial,
    name: str = "material",
    *,
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return a Python module that puts the material into an openEMS scene.

    Saved as ``gold.py``, it is used as follows::

        import gold
        gold.add(CSX).AddSphere(priority=10, center=[0, 0, 0], radius=50)
        gold.prepare(FDTD)  # last, and once for all exported materials
        FDTD.Run("results")

    ``prepare`` sets a time step at which the scene is stable, and returns it. It takes a shorter
    one as ``time_step=``, which a cylindrical mesh needs. Where the bindings have no class for a
    dispersive material, ``add`` returns a plain one, and ``prepare`` reloads the scene to replace
    it.

    Parameters
    ----------
    model : PoleResidueModel, fitted estimator, or mapping of them
        One that `openems_xml` takes.
    name : str, default="material"
        The material's name in the scene.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> "def prepare(FDTD" in openems_python(barchiesi_grosges_gold(), "gold")
    True
    """
    material = material_for("openems", model, omega_unit, allow_gain)
    lines = [
        *material.comments("#"),
        f"NAME = {one_line(name)!a}",
        f"LONGEST_TIME_STEP = {_longest_step(material)!r}  # s",
        f"TOP_OMEGA = {_top_omega(material):.3g}  # rad/s",
        "PROPERTY = {",
        *_entries(material),
        "}",
    ]
    return _python(lines, "name=NAME", "PROPERTY, LONGEST_TIME_STEP, TOP_OMEGA")


def openems_module(materials: dict[str, Medium]) -> str:
    """Return a Python module whose ``add(CSX, name)`` takes the name of any of the materials."""
    lines = ["# Each has its attributes, its longest time step in s, and its top omega in rad/s."]
    lines.append("MATERIALS = {}")
    for name, material in materials.items():
        lines += ["", *material.comments("#"), f"MATERIALS[{name!a}] = {{"]
        lines += _entries(material)
        lines.append(f"}}, {_longest_step(material)!r}, {_top_omega(material):.3g}")
    return _python(lines, "name", "*MATERIALS[name]")


def _entries(material: Medium) -> Iterator[str]:
    for key, values in attributes(material).items():
        yield from filled(f'    "{key}": [', map(repr, values), "],")


def _python(definitions: list[str], parameter: str, arguments: str) -> str:
    # The user's text must not be in the first two lines, where Python looks for an encoding.
    lines = [
        '"""Materials for openEMS, written by polefit_sk.',
        "",
        "Call add() and give its result shapes. Call prepare(FDTD) last, just before FDTD.Run.",
        '"""',
        "",
        *definitions,
        *("", ""),
        f"def add(CSX, {parameter}):",
        '    """Add a material to a ContinuousStructure, and return it to take shapes."""',
        f"    return _add(CSX, name, {arguments})",
        *("", ""),
    ]
    return "\n".join(lines) + source_of("openems.py")


def openems_octave(
    model: FittedMaterial,
    name: str = "material",
    *,
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return an Octave or MATLAB script that adds the material to the variable ``CSX``.

    Saved as ``gold.m``, it is used as follows::

        run('gold.m');
        CSX = AddSphere(CSX, 'gold', 10, [0 0 0], 50);
        FDTD.ATTRIBUTE.TimeStep = stable_time_step(CSX);  % just before WriteOpenEMS

    At that time step the scene is stable on any Cartesian mesh, with all the exported materials.
    If you add a dispersive material of your own afterwards, run the script again below it.

    Parameters
    ----------
    model : PoleResidueModel, fitted estimator, or mapping of them
        One that `openems_xml` takes.
    name : str, default="material"
        The material's name in the scene: a letter, and then letters, digits, ``_`` or ``-``.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> "AddLorentzMaterial(CSX, 'gold'" in openems_octave(barchiesi_grosges_gold(), "gold")
    True
    """
    return openems_script({name: material_for("openems", model, omega_unit, allow_gain)})


def openems_script(materials: dict[str, Medium]) -> str:
    """Return an Octave script that adds each material under its name."""
    lines = [
        "% Written by polefit_sk. Run this after InitCSX, and add shapes to the material by name.",
        "% Run it again after any dispersive material of your own that comes later.",
        "% Just before WriteOpenEMS, set FDTD.ATTRIBUTE.TimeStep = stable_time_step(CSX);",
    ]
    for name, material in materials.items():
        lines += _octave_lines(material, name)
    step = min(map(_longest_step, materials.values()))
    lines += [
        "if ~isfield(CSX.ATTRIBUTE, 'LongestStep'), CSX.ATTRIBUTE.LongestStep = 1; end",
        f"CSX.ATTRIBUTE.LongestStep = min(CSX.ATTRIBUTE.LongestStep, {step!r});",
        "",
    ]
    return "\n".join(lines) + source_of("openems.m")


def _octave_lines(material: Medium, name: str) -> list[str]:
    check_identifier(name, "openEMS's Octave interface", others="-")  # it escapes nothing
    values = attributes(material)
    kind = "LorentzMaterial" if term_count(values) else "Material"
    gap = " ...\n      " if material.is_crystal else " "
    pairs = (f"    '{key}',{gap}[{', '.join(map(repr, each))}]" for key, each in values.items())
    # This mark lets a second run of the script tell its own material from another of that name.
    mark = "Export_" + hashlib.sha256(repr((name, values)).encode()).hexdigest()[:12]
    return [
        *material.comments("%"),
        f"if ~isfield(CSX.ATTRIBUTE, '{mark}')",
        f"  CSX = Add{kind}(CSX, '{name}', 'Isotropy', {int(not material.is_crystal)});",
        f"  CSX = SetMaterialProperty(CSX, '{name}', ...",
        ", ...\n".join(pairs) + ");",
        f"  CSX.ATTRIBUTE.{mark} = 1;",
        "end",
    ]


def _top_omega(material: Medium) -> float:
    models = [axis.model for axis in material.parts.values()]
    return max(m.band[1] if m.band else float(abs(m.poles).max(initial=0)) or 1e15 for m in models)


def _longest_step(material: Medium) -> float:
    """Return the step in seconds up to which the medium is stable wherever vacuum is.

    If the medium has no finite, positive limit, this is one second, which never binds.
    """
    step = material.time_step()
    return step if 0 < step < 1.0 else 1.0
