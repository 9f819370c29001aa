"""
From a spreadsheet to Meep
==========================

Read a table, fit the terms that Meep has, and write the medium.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from polefit_sk import export, fit_for, load_material, read_spectrum
from polefit_sk.plotting import FitDisplay

# %%
# This file stands in for yours. It has a title, semicolons and decimal commas.
gaas = load_material("main/GaAs/Aspnes", band="330-830nm")
index = np.sqrt(gaas.chi.values + 1).conj()
rows = zip(1000 * gaas.wavelength.values, index.real, index.imag, strict=True)
table = "".join(f"{nm:.1f};{n:.3f};{k:.3f}\n" for nm, n, k in rows).replace(".", ",")
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "GaAs.csv")
    path.write_text(f"Aspnes's GaAs\nWavelength (nm);n;k\n{table}")
    data = read_spectrum(path)
print(data.attrs["columns"], data.attrs["first_row"], sep="\n")

# %%
# Look at the fit before you trust it.
fit = fit_for("meep", data, band="350-820nm", cell_size="20nm")
FitDisplay.from_estimator(fit, data, quantity="nk", axis="nm")
plt.show()

# %%
# Save this text as ``gaas.py``, and in your simulation write ``from gaas import medium``.
print(export.meep_source(fit))
