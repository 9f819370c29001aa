"""Causal, passive pole-residue models of permittivity, as scikit-learn estimators."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

__version__ = "0.7.0"

# Names load on first use, so that the command starts without scikit-learn or matplotlib.
_NAMES = {
    "_estimators.baselines": ("CriticalPoints", "Debye", "Drude", "DrudeLorentz", "Lorentz"),
    "_estimators.check": ("check_spectrum",),
    "_estimators.comparison": ("ModelComparison",),
    "_estimators.cross_validated": ("RationalSusceptibilityCV",),
    "_estimators.for_solver": ("SolverSusceptibility", "fit_for"),
    "_estimators.rational": ("RationalSusceptibility",),
    "_io.crystals": ("load_crystal",),
    "_io.database": ("load_material", "search_materials"),
    "_io.film.read": ("read_film",),
    "_io.read": ("read_crystal", "read_magnetic", "read_spectrum"),
    "_model": ("PoleResidueModel",),
    "_spectrum.dataset": ("make_spectrum",),
    "_spectrum.join": ("join_spectra",),
    "_spectrum.series": ("interpolate_spectra",),
    "batch": ("fit_many",),
}
_HOMES = {name: home for home, names in _NAMES.items() for name in names}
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
__all__ = sorted(_HOMES)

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
    from polefit_sk._io.film.read import read_film as read_film
    from polefit_sk._io.read import read_crystal as read_crystal
    from polefit_sk._io.read import read_magnetic as read_magnetic
    from polefit_sk._io.read import read_spectrum as read_spectrum
    from polefit_sk._model import PoleResidueModel as PoleResidueModel
    from polefit_sk._spectrum.dataset import make_spectrum as make_spectrum
    from polefit_sk._spectrum.join import join_spectra as join_spectra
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
