"""From a spreadsheet's CSV to a Meep medium, written to silicon_medium.py."""

from pathlib import Path

import numpy as np

from polefit_sk import Lorentz, load_material, read_spectrum
from polefit_sk.export import meep_min_resolution, meep_source

# A stand-in for your file: semicolons, decimal commas and a title.
silicon = load_material("main/Si/Green-1995")
index = np.sqrt(silicon.chi.values + 1).conj()
rows = zip(1000 * silicon.wavelength.values, index.real, index.imag, strict=True)
table = "".join(f"{nm:.0f};{n:.3f};{k:.3f}\n" for nm, n, k in rows).replace(".", ",")
Path("silicon.csv").write_text(f"Silicon, from Green and Keevers\nWavelength (nm);n;k\n{table}")

fit = Lorentz(6, signed=True).fit(read_spectrum("silicon.csv"))
Path("silicon_medium.py").write_text(meep_source(fit, length_unit="1um"))
print(f"error_2 = {fit.error_2_:.2%}; in Meep: from silicon_medium import medium")
print(f"stable in 2D from {meep_min_resolution(fit, dimensions=2)} pixels per um")
