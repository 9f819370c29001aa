"""Functions that write a model for a solver.

Every function takes a `~polefit_sk.PoleResidueModel`, or a fitted estimator, pipeline or search.
Those for a solver also take a crystal, which is a mapping from ``"x"``, ``"y"`` and ``"z"`` to such
models. Those for Meep, openEMS and GetDP, and `epsilon_table`, also take a magnetic material, which
is a mapping from ``"epsilon"`` and ``"mu"``.

A model is refused if it has terms that the solver lacks; `~polefit_sk.fit_for` gives one without
them. It is also refused if it is not causal, or if it has gain and `allow_gain` is False. A model
that was fitted to bare numbers needs `omega_unit`, the unit of those numbers, such as ``"eV"``.
"""

from polefit_sk.export._expression import expression
from polefit_sk.export._fdtdx import fdtdx_source, to_fdtdx
from polefit_sk.export._getdp import getdp_source
from polefit_sk.export._gprmax import gprmax3_commands, gprmax_material
from polefit_sk.export._material import stable_cell_size
from polefit_sk.export._meep import meep_min_resolution, meep_scene, meep_source
from polefit_sk.export._openems import openems_xml
from polefit_sk.export._openems_scripts import openems_octave, openems_python
from polefit_sk.export._tables import epsilon_table, nk_table, pole_table
from polefit_sk.export._tidy3d import to_tidy3d

__all__ = [
    "epsilon_table",
    "expression",
    "fdtdx_source",
    "getdp_source",
    "gprmax3_commands",
    "gprmax_material",
    "meep_min_resolution",
    "meep_scene",
    "meep_source",
    "nk_table",
    "openems_octave",
    "openems_python",
    "openems_xml",
    "pole_table",
    "stable_cell_size",
    "to_fdtdx",
    "to_tidy3d",
]
