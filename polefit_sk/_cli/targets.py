"""The targets of ``polefit export``. Their writers load on first use, so ``--help`` is quick."""

from pkgutil import resolve_name
from typing import Any, NamedTuple


class Target(NamedTuple):
    """A function of `polefit_sk.export`, and the options of the command that it takes.

    `scene` is the private function that writes several checked materials, if there is one. It takes
    the same options, apart from the name. `joins_names` says that the parts of a material are named
    as in ``quartz_x``.
    """

    function: str
    options: tuple[str, ...] = ()
    scene: str = ""
    joins_names: bool = False


_TABLE = "table_unit", "rows", "header", "band"
_FORMULA = "table_unit", "sign", "dialect"
TARGETS = {
    "meep": Target("meep_source", ("length_unit", "medium_only"), "_meep:meep_module"),
    "tidy3d": Target("to_tidy3d", ("name",), "_tidy3d:tidy3d_scene"),
    "openems": Target("openems_xml", ("name",), "_openems:openems_elements"),
    "openems-python": Target("openems_python", ("name",), "_openems_scripts:openems_module"),
    "openems-octave": Target("openems_octave", ("name",), "_openems_scripts:openems_script"),
    "gprmax": Target("gprmax_material", ("name", "database"), "_gprmax:gprmax_database", True),
    "gprmax3": Target("gprmax3_commands", ("name",), "_gprmax:gprmax3_scene", True),
    "fdtdx": Target("fdtdx_source", (), "_fdtdx:fdtdx_module"),
    "getdp": Target("getdp_source", ("name", "length_unit"), "_getdp:getdp_scene", True),
    "nk": Target("nk_table", _TABLE),
    "epsilon": Target("epsilon_table", (*_TABLE, "sign", "loss_tangent", "conductivity")),
    "poles": Target("pole_table", ("table_unit", "sign")),
    **dict.fromkeys(("python", "matlab", "comsol"), Target("expression", _FORMULA)),
}
# The functions' names for the options that the command spells differently.
_KEYWORDS = {"table_unit": "unit", "sign": "convention"}


def written(to: str, models: dict[str, Any], options: dict[str, Any], **checks: Any) -> Any:
    """Return the text for a target, or for Tidy3D its medium or scene.

    A single material has the name "". An option that is None keeps the function's default.
    """
    from polefit_sk.export._material import materials_for

    target = TARGETS[to]
    taken = {_KEYWORDS.get(name, name): options[name] for name in target.options}
    taken = {name: value for name, value in taken.items() if value is not None}
    if "" in models:
        return resolve_name(f"polefit_sk.export:{target.function}")(models[""], **taken, **checks)

    materials = materials_for(to.partition("-")[0], models, **checks)
    for name, material in materials.items():
        for own in (f"{name}_{label}" for label in (*material.parts, "eps")):
            if target.joins_names and own in materials:
                raise ValueError(f"The export of {name} needs the name {own!r}. Choose another.")
    return resolve_name(f"polefit_sk.export.{target.scene}")(materials, **taken)
