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
        return all(error <= 1.1 * wanted + 0.03 for error, wanted in zip(self, goal, strict=True))


class Job(NamedTuple):
    """A band in µm, and the errors to aim at in each of three solvers.

    The goals are the errors that the default fit reaches on the job, so they detect regressions.
    """

    key: str
    band: tuple[float, float]
    meep: tuple[float, float]
    openems: tuple[float, float]
    tidy3d: tuple[float, float]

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
    Job("main/Au/Johnson", (0.45, 1.6), (0.31, 1.1), (0.55, 0.89), (0.36, 1.04)),
    Job("main/Au/Johnson", (1.5, 1.6), (0.06, 0.47), (0.07, 0.62), (0.01, 0.03)),
    Job("main/Ag/Johnson", (0.32, 0.8), (0.25, 0.37), (0.74, 1.3), (0.26, 0.83)),
    Job("main/Cu/Johnson", (0.4, 1.6), (0.28, 0.86), (0.34, 0.79), (0.4, 1.03)),
    Job("main/Au/McPeak", (0.4, 1.6), (0.04, 0.24), (0.12, 0.32), (0.03, 0.14)),
    Job("main/Al/Rakic", (0.2, 0.9), (0.05, 0.15), (0.08, 0.32), (0.05, 0.18)),
    Job("main/Ti/Johnson", (0.4, 1.6), (0.73, 3.5), (0.66, 3.23), (0.58, 3.01)),
    Job("main/TiN/Pfluger", (0.3, 2.0), (0.4, 0.88), (0.88, 3.03), (0.33, 0.78)),
    Job("main/Si/Green-2008", (0.25, 1.45), (0.16, 0.28), (26.55, 2.87), (0.23, 0.49)),
    Job("main/Si/Green-2008", (0.4, 1.1), (0.12, 0.22), (5.11, 0.15), (0.06, 0.07)),
    Job("main/Si/Aspnes", (0.4, 0.8), (0.51, 0.66), (1.26, 0.21), (0.45, 0.47)),
    Job("main/Si/Pierce", (0.25, 1.0), (0.27, 0.26), (12.38, 1.81), (0.25, 0.41)),
    Job("main/GaP/Aspnes", (0.25, 0.8), (0.83, 0.67), (21.07, 1.73), (0.05, 0.15)),
    Job("main/WS2/Munkhbat-o", (0.45, 0.9), (0.63, 0.35), (22.16, 1.23), (0.03, 0.05)),
    Job("main/TiO2/Siefke", (0.25, 1.0), (0.07, 0.11), (32.97, 1.18), (0.02, 0.03)),
    Job("main/CdTe/Treharne", (0.4, 1.2), (0.26, 0.12), (19.17, 1.09), (0.05, 0.1)),
    Job("main/SiO2/Franta", (2.0, 20.0), (2.68, 1.45), (6.52, 1.6), (1.6, 0.52)),
    Job("main/ZnO/Stelling", (0.35, 1.0), (0.29, 0.32), (6.88, 0.14), (0.06, 0.19)),
]
