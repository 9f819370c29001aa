"""Causal, passive pole-residue models of permittivity, as scikit-learn estimators."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "0.4.0"

# Names load on first use, so that the command starts without scikit-learn or matplotlib.
_HOMES = {
    "CriticalPoints": "_estimators.baselines",
    "Debye": "_estimators.baselines",
    "Drude": "_estimators.baselines",
    "DrudeLorentz": "_estimators.baselines",
    "Lorentz": "_estimators.baselines",
    "ModelComparison": "_estimators.comparison",
    "PoleResidueModel": "_model",
    "RationalSusceptibility": "_estimators.rational",
    "RationalSusceptibilityCV": "_estimators.cross_validated",
    "SolverSusceptibility": "_estimators.for_solver",
    "check_spectrum": "_estimators.check",
    "fit_for": "_estimators.for_solver",
    "fit_many": "batch",
    "interpolate_spectra": "_spectrum.series",
    "load_crystal": "_io.crystals",
    "load_material": "_io.database",
    "make_spectrum": "_spectrum.dataset",
    "read_crystal": "_io.read",
    "read_magnetic": "_io.read",
    "read_spectrum": "_io.read",
    "search_materials": "_io.database",
}
_MODULES = (
    "batch",
    "exceptions",
    "export",
    "laws",
    "metrics",
    "model_selection",
    "plotting",
    "preprocessing",
    "published",
)
__all__ = list(_HOMES)

if _TYPE_CHECKING:
    from polefit_sk import export as export
    from polefit_sk import laws as laws
    from polefit_sk._estimators.baselines import CriticalPoints as CriticalPoints
    from polefit_sk._estimators.baselines import Debye as Debye
    from polefit_sk._estimators.baselines import Drude as Drude
    from polefit_sk._estimators.baselines import DrudeLorentz as DrudeLorentz
    from polefit_sk._estimators.baselines import Lorentz as Lorentz
    from polefit_sk._estimators.check import check_spectrum as check_spectrum
    from polefit_sk._estimators.comparison import ModelComparison as ModelComparison
    from polefit_sk._estimators.cross_validated import (
        RationalSusceptibilityCV as RationalSusceptibilityCV,
    )
    from polefit_sk._estimators.for_solver import SolverSusceptibility as SolverSusceptibility
    from polefit_sk._estimators.for_solver import fit_for as fit_for
    from polefit_sk._estimators.rational import RationalSusceptibility as RationalSusceptibility
    from polefit_sk._io.crystals import load_crystal as load_crystal
    from polefit_sk._io.database import load_material as load_material
    from polefit_sk._io.database import search_materials as search_materials
    from polefit_sk._io.read import read_crystal as read_crystal
    from polefit_sk._io.read import read_magnetic as read_magnetic
    from polefit_sk._io.read import read_spectrum as read_spectrum
    from polefit_sk._model import PoleResidueModel as PoleResidueModel
    from polefit_sk._spectrum.dataset import make_spectrum as make_spectrum
    from polefit_sk._spectrum.series import interpolate_spectra as interpolate_spectra
    from polefit_sk.batch import fit_many as fit_many
else:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
        if name in _MODULES:
            return _import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*_HOMES, *_MODULES, "__version__"]
