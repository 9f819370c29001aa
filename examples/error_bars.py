"""
Drude-Lorentz parameters with error bars
========================================

A noisy measurement of a conducting oxide is simulated, so that its true parameters are known.
"""

import matplotlib.pyplot as plt
import numpy as np

from polefit_sk import DrudeLorentz, make_spectrum
from polefit_sk.plotting import FitDisplay

true_parameters = [2.5, 1.9, 0.3, 1.2, 4.4, 0.6]  # frequencies in eV
eps_inf, plasma, drude_damping, strength, resonance, damping = true_parameters

energy = np.linspace(0.6, 4, 30)  # eV
drude = -(plasma**2) / (energy**2 + 1j * drude_damping * energy)
lorentz = strength * resonance**2 / (resonance**2 - energy**2 - 1j * damping * energy)
index = np.sqrt(eps_inf + drude + lorentz)

random = np.random.default_rng(0)
n = random.normal(index.real, 0.1)
k = random.normal(index.imag, 0.03)
data = make_spectrum(energy=energy, n=n, k=k, n_std=0.1, k_std=0.03)

fit = DrudeLorentz(1, weighting="std", parameter_unit="eV").fit(data)
print(f"reduced χ² = {fit.reduced_chi2_:.2f}")
print(fit.parameter_table().assign(true=true_parameters).round(3))

# %%
# The shaded band is two standard errors on each side of the model.
FitDisplay.from_estimator(fit, data, quantity="nk", axis="energy")
plt.show()
