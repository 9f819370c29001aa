"""The reference spectra, each with a pole budget and the errors to compare a fit with."""

import warnings
from typing import NamedTuple

from polefit_sk import load_material
from polefit_sk.exceptions import DataWarning

VISIBLE, INFRARED = (0.2, 2.0), (2.0, 50.0)


class Case(NamedTuple):
    """Errors are error_2 in percent.

    `best_known` is the least of about 350 starts of a separate passive fitter. `tidy3d` is the
    best of Tidy3D 2.12.1 with its default weights, with equal weights, and with one more pole
    where that stayed within the budget.
    """

    key: str
    J_p: int
    best_known: float
    tidy3d: float
    band: tuple[float, float] | None = None

    def load(self):
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return load_material(self.key, self.band)


PAPER = [
    Case("main/Au/Johnson", 2, 1.263, 1.265),
    Case("main/Cu/Johnson", 2, 2.365, 2.367, (0.1993, 2.0)),
    Case("main/Al/Ordal", 3, 0.08954, 0.7948),
    Case("main/Ag/Babar", 4, 0.02264, 0.2877),
    Case("main/GaAs/Jellison", 4, 2.486, 2.597),
    Case("main/GaP/Jellison", 4, 1.423, 1.455),
    Case("main/Si/Green-1995", 4, 0.5745, 0.6285, (0.25, 1.0)),
]
_VISIBLE = [
    ("main/Zn/Querry", 2, 4.133, 12.01),
    ("main/CdTe/Adachi", 3, 4.461, 4.468),
    ("main/Co/Johnson", 4, 2.481, 12.51),
    ("main/Zr/Palm", 5, 0.3705, 1.703),
    ("other/Pd-H/Palm", 2, 1.453, 1.822),
    ("other/GaAs-InAs/Adachi", 3, 9.307, 9.968),
    ("other/Cu-Zn/Querry-Cu90Zn10", 4, 0.127, 0.1504),
    ("main/Mo/Kirillova", 5, 2.55, 4.449),
    ("main/SiC/Larruquert", 2, 1.131, 3.146),
    ("main/TaSe2/Munkhbat-e", 3, 2.105, 2.981),
    ("main/MoS2/Song-10L", 4, 2.834, 3.342),
    ("main/InAs/Adachi", 5, 12.08, 13.27),
    ("other/CH3NH3PbI3/Leguy", 2, 8.021, 8.845),
    ("other/CsPbI3/Aftenieva", 3, 1.748, 2.49),
    ("main/InP/Aspnes", 4, 1.6, 1.663),
    ("main/GaN/Kawashima", 5, 0.3063, 1.056),
    ("main/Lu/Garcia-Cortes", 2, 1.378, 1.38),
    ("main/GaSb/Ferrini", 3, 5.429, 7.994),
    ("main/CdSe/Ninomiya-o", 4, 1.286, 1.975),
    ("main/Li/Inagaki", 5, 0.4035, 1.691),
    ("main/MoTe2/Beal", 2, 6.461, 6.469),
    ("main/Nb/Golovashkin-78K", 3, 2.717, 4.717),
]
_INFRARED = [
    ("main/TiN/Beliaev-sputtering", 2, 0.0002102, 0.0002438),
    ("main/Si3N4/Kischkat", 3, 0.3855, 0.4167),
    ("organic/polystyrene/Zhang", 4, 2.153, 2.945),
    ("main/SrF2/Rodriguez-de_Marcos", 5, 0.8954, 3.059),
    ("organic/poly_methyl_methacrylate/Zhang-Mitsubishi", 2, 6.137, 6.428),
    ("main/H2O/Hale", 3, 7.574, 26.42),
    ("glass/BK7-Schott/Lane", 4, 3.535, 4.661),
    ("organic/dimethyl_methylphosphonate/Querry-IR", 5, 10.73, 12.2),
]
CORPUS = [Case(*row, VISIBLE) for row in _VISIBLE] + [Case(*row, INFRARED) for row in _INFRARED]


class OpticalCase(NamedTuple):
    """`best_known` is the least error_optical, in percent, of a search with 21 restarts."""

    key: str
    band: tuple[float, float]
    J_p: int
    best_known: float

    load = Case.load


OPTICAL = [
    OpticalCase("main/Au/Johnson", (0.2, 2), 4, 4.458),
    OpticalCase("main/Ag/Johnson", (0.3, 2), 4, 11.83),
    OpticalCase("main/Al/Rakic", (0.2, 25), 4, 1.444),
    OpticalCase("main/Ag/McPeak", (0.3, 1.7), 3, 4.873),
    OpticalCase("main/Au/Olmon-sc", (0.3, 25), 4, 3.98),
    OpticalCase("main/Si/Green-2008", (0.3, 1.1), 6, 0.747),
    OpticalCase("main/Si/Green-2008", (0.4, 1.1), 4, 0.7823),
    OpticalCase("main/Ge/Nunley", (0.4, 1.55), 5, 1.054),
    OpticalCase("main/TiO2/Siefke", (0.25, 1), 4, 0.8251),
    OpticalCase("main/H2O/Hale", (1, 10), 6, 11.7),
    OpticalCase("main/Cu/Johnson", (0.19, 2), 5, 3.651),
    OpticalCase("main/GaAs/Aspnes", (0.25, 0.83), 5, 1.615),
    OpticalCase("main/InP/Aspnes", (0.25, 0.83), 4, 1.274),
    OpticalCase("main/ZnO/Aguilar", (0.3, 1), 4, 0.07313),
    OpticalCase("main/TiN/Pfluger", (0.2, 2.5), 4, 1.319),
]
