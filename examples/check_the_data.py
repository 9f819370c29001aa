"""
Find a seam between two instruments
===================================

Germanium's index is raised by 3 % below 600 nm, as if a second spectrometer took over there. No
causal medium has such a step, so the check finds it.
"""

from textwrap import fill

import matplotlib.pyplot as plt
import xarray as xr

from polefit_sk import check_spectrum, load_material
from polefit_sk.plotting import CheckDisplay

germanium = load_material("main/Ge/Nunley", band="250-1500nm")
print(fill(check_spectrum(germanium).message))

# %%
epsilon = germanium.chi + 1
raised = xr.where(germanium.wavelength > 0.6, epsilon, 1.03**2 * epsilon)
joined = germanium.assign(chi=raised - 1)
result = check_spectrum(joined)
print(fill(result.message))
CheckDisplay.from_check(result, joined, axis="nm")
plt.show()

# %%
# In a notebook the result shows as a table.
result
