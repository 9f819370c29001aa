"""The fitted formula: its passivity, zeros and file, and its regrouping into a solver's terms."""

# Pickles name the class by this path.
from polefit_sk._model.pole_residue import PoleResidueModel, describe_gain, with_report

__all__ = ["PoleResidueModel", "describe_gain", "with_report"]
