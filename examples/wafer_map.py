"""
Map a wafer
===========

Fit every site of a simulated map, and draw how its resonance moves.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from polefit_sk import RationalSusceptibility, fit_many
from polefit_sk.batch import get_model

energy = np.linspace(1, 5, 80)
sites = np.linspace(-40, 40, 9)
wafer = xr.Dataset(
    coords={
        "omega": ("omega", energy, {"units": "eV"}),
        "x": ("x", sites, {"units": "mm"}),
        "y": ("y", sites, {"units": "mm"}),
    }
)
resonance = 3 + 1e-4 * (wafer.x**2 + wafer.y**2)
chi = 1 + 18 / (resonance**2 - wafer.omega**2 + 0.4j * wafer.omega)
wafer["chi"] = chi * np.random.default_rng(0).normal(1, 0.005, chi.shape)

fits = fit_many(RationalSusceptibility(J_p=1), wafer, track=True)
print(f"{int((fits.status == 'ok').sum())} fits, the worst {float(fits.error_2.max()):.2%}")
print("poles at the centre, in eV:", get_model(fits, x=0, y=0).poles.round(3))

abs(fits.poles.isel(pole=0)).plot(x="x", cbar_kwargs={"label": "Resonance (eV)"})
plt.show()
