"""Ordinary jobs for a solver, and the errors of a model on them."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from polefit_sk import load_material
from polefit_sk.exceptions import DataWarning

FILMS = (1 / 20, 1, 20)  # thicknesses, in wavelengths


class Errors(NamedTuple):
    """The RMS error of reflectance and absorptance in points, and that of the index in percent."""

    observables: float
    index: float

    def reaches(self, goal):
        return self.observables <= 1.25 * goal[0] + 0.5 and self.index <= 1.25 * goal[1] + 1.5


class Job(NamedTuple):
    """A band in µm, and the errors to aim at in Meep and in openEMS.

    The goals are errors that this package has reached on the job, so they detect regressions.
    """

    key: str
    band: tuple[float, float]
    meep: tuple[float, float]
    openems: tuple[float, float]

    def load(self):
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return load_material(self.key)

    def errors(self, model):
        """Measure a model on the rows in the band, and on its two ends."""
        data = self.load()
        rows, first = np.unique(data.wavelength.values, return_index=True)
        table = np.sqrt(data.chi.values[first] + 1).conj()
        inside = (rows >= self.band[0]) & (rows <= self.band[1])
        wavelength = np.append(rows[inside], np.clip(self.band, rows[0], rows[-1]))
        true = [1, 1j] @ PchipInterpolator(rows, [table.real, table.imag], axis=1)(wavelength)
        found = np.dot([1, 1j], model.nk(wavelength, unit="um"))
        of_observables = observables(found) - observables(true)
        of_index = (found - true) / np.maximum(abs(true), 1)
        return Errors(rms_in_percent(of_observables), rms_in_percent(of_index))


def rms_in_percent(values):
    return 100 * np.sqrt(np.mean(np.abs(values) ** 2))


def observables(index):
    """Return the reflectance of a half-space, and what one pass through each film absorbs."""
    reflectance = np.abs((index - 1) / (index + 1)) ** 2
    absorbed = -np.expm1(-4 * np.pi * np.outer(FILMS, np.maximum(index.imag, 0)))
    return np.vstack([reflectance, (1 - reflectance) * absorbed])


JOBS = [
    Job("main/Au/Johnson", (0.45, 1.6), (0.32, 1.12), (0.55, 1.77)),
    Job("main/Au/Johnson", (1.5, 1.6), (0.1, 0.28), (0.1, 0.28)),
    Job("main/Ag/Johnson", (0.32, 0.8), (0.35, 1.33), (2.45, 4.96)),
    Job("main/Cu/Johnson", (0.4, 1.6), (0.27, 1.19), (1.68, 3.09)),
    Job("main/Au/McPeak", (0.4, 1.6), (0.07, 0.2), (0.1, 0.25)),
    Job("main/Al/Rakic", (0.2, 0.9), (0.06, 0.21), (0.06, 0.25)),
    Job("main/Ti/Johnson", (0.4, 1.6), (0.99, 2.86), (1.0, 2.98)),
    Job("main/TiN/Pfluger", (0.3, 2.0), (0.41, 0.88), (1.02, 3.06)),
    Job("main/Si/Green-2008", (0.25, 1.45), (0.15, 0.26), (26.39, 2.87)),
    Job("main/Si/Green-2008", (0.4, 1.1), (0.08, 0.19), (5.71, 0.85)),
    Job("main/Si/Aspnes", (0.4, 0.8), (0.43, 0.26), (0.6, 0.69)),
    Job("main/Si/Pierce", (0.25, 1.0), (4.78, 2.39), (12.57, 3.47)),
    Job("main/GaP/Aspnes", (0.25, 0.8), (0.72, 0.69), (19.2, 4.57)),
    Job("main/WS2/Munkhbat-o", (0.45, 0.9), (0.19, 0.34), (19.65, 4.75)),
    Job("main/TiO2/Siefke", (0.25, 1.0), (0.03, 0.11), (27.65, 2.48)),
    Job("main/CdTe/Treharne", (0.4, 1.2), (0.04, 0.07), (16.15, 2.49)),
    Job("main/SiO2/Franta", (2.0, 20.0), (2.42, 4.36), (6.31, 3.81)),
    Job("main/ZnO/Stelling", (0.35, 1.0), (0.27, 0.39), (18.61, 2.53)),
]
