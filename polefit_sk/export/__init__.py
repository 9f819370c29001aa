"""Handing a model to a solver.

Every function takes a `~polefit_sk.PoleResidueModel`, or a fitted estimator, pipeline or search.
A model that is not causal is refused, and one with gain unless ``allow_gain=True``. A model
that was fitted to bare numbers needs ``omega_unit=``, the unit of those numbers.
"""

from polefit_sk.export._meep import meep_source
from polefit_sk.export._meep_stability import meep_min_resolution
from polefit_sk.export._tables import nk_table, pole_table
from polefit_sk.export._tidy3d import to_tidy3d

__all__ = ["meep_min_resolution", "meep_source", "nk_table", "pole_table", "to_tidy3d"]
