"""
Fit weak absorption as well as strong
=====================================

Silicon's k falls from 4 in the ultraviolet to 3e-5 near its band gap. The paper's 2-norm hardly
sees the small values, which decide what a solar cell absorbs. Optical weights fit k on a
logarithmic scale, and match them with the same six pairs of poles.
"""

import matplotlib.pyplot as plt
import numpy as np

from polefit_sk import RationalSusceptibility, load_material

silicon = load_material("main/Si/Green-2008", band="300-1100nm")
nanometres = np.linspace(300, 1100, 800)

figure, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
measured = np.abs(np.sqrt(silicon.chi + 1).imag)
ax.plot(1000 * silicon.wavelength, measured, "o", color="0.3", mfc="none", ms=4, label="measured")
for weighting, name, style in (
    ("uniform", "the paper's 2-norm", "C1--"),
    ("optical", "optical weights", "C0"),
):
    fit = RationalSusceptibility(J_p=6, weighting=weighting).fit(silicon)
    print(f"{weighting}: error_2 {fit.error_2_:.2%}, error_optical {fit.error_optical_:.1%}")
    ax.plot(nanometres, fit.model_.nk(nanometres, unit="nm")[1], style, label=name)
ax.set(yscale="log", xlabel="Wavelength (nm)", ylabel="$k$ of silicon")
ax.legend(frameon=False)
plt.show()
