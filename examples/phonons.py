"""
The phonons of a polar crystal
==============================

Sapphire has four phonons that the ordinary ray excites, and one of them is weak. Their rough
positions start a fit, whose parameters go into a table for a paper.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from polefit_sk import Lorentz, load_material
from polefit_sk.plotting import FitDisplay

sapphire = load_material("main/Al2O3/Querry-o", band="300-1200/cm")
start = {"resonance_frequency": [390, 450, 560, 640]}
fit = Lorentz(4, weighting="relative", parameter_unit="1/cm", start=start).fit(sapphire)

# %%
# The table has a negative k below the first phonon, and four oscillators do not follow it to within
# its noise. So the standard errors are too small, and warnings say all that.
table = fit.parameter_table()
print(table.round(3))
with tempfile.TemporaryDirectory() as folder:
    table.to_csv(Path(folder, "phonons.csv"), index=False)

# %%
# The weak phonon is the small peak of the loss at the lowest wavenumber.
FitDisplay.from_estimator(fit, sapphire, axis="1/cm")
plt.show()
