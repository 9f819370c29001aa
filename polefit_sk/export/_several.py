"""Several named materials in one output, for the solvers other than Meep."""

from collections.abc import Mapping
from typing import Any

from polefit_sk._model.unwrap import FittedMaterial
from polefit_sk.export._fdtdx import fdtdx_module
from polefit_sk.export._getdp import getdp_lines
from polefit_sk.export._gprmax import gprmax3_lines, gprmax_database
from polefit_sk.export._material import materials_for
from polefit_sk.export._openems import openems_element
from polefit_sk.export._openems_scripts import openems_module, openems_script
from polefit_sk.export._tidy3d import tidy3d_scene


def several_materials(
    target: str,
    models: Mapping[str, FittedMaterial],
    *,
    database: str,
    length_unit: str,
    omega_unit: str | None,
    allow_gain: bool,
) -> Any:
    """Return the text for a target of the command, or for Tidy3D its scene."""
    materials = materials_for(target.partition("-")[0], models, omega_unit, allow_gain)
    for name, material in materials.items():
        for own in (f"{name}_{label}" for label in (*material.parts, "eps")):
            if own in materials and target in ("gprmax", "gprmax3", "getdp"):
                raise ValueError(f"The export of {name} needs the name {own!r}. Choose another.")
    match target:
        case "tidy3d":
            return tidy3d_scene(materials)
        case "openems":
            elements = "".join(openems_element(each, name) for name, each in materials.items())
            return f"<Properties>\n{elements}</Properties>\n"
        case "openems-python":
            return openems_module(materials)
        case "openems-octave":
            return openems_script(materials)
        case "gprmax":
            return gprmax_database(materials, database)
        case "gprmax3":
            return "\n".join(gprmax3_lines(each, name) for name, each in materials.items())
        case "fdtdx":
            return fdtdx_module(materials)
    return "\n".join(getdp_lines(each, name, length_unit) for name, each in materials.items())
