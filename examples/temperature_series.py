"""
Follow poles with temperature
=============================

Silicon is fitted from 20 to 450 °C. With ``track=True`` each fit starts from the one before, and
each pole keeps its index along the dimension ``pole``.
"""

import matplotlib.pyplot as plt

from polefit_sk import RationalSusceptibility, fit_many, load_material
from polefit_sk.batch import get_model

celsius = [20, 100, 150, 200, 250, 300, 350, 400, 450]
spectra = {t: load_material(f"main/Si/Vuye-{t}C") for t in celsius}
fits = fit_many(RationalSusceptibility(J_p=4), spectra, track=True)
print(f"worst error {fits.error_2.max():.1%}; {fits.restarted.sum().item()} needed a full search")

poles = fits.poles.isel(pole=slice(0, None, 2)) / 1.519267e15  # in eV, without mirror images
figure, (left, right) = plt.subplots(1, 2, figsize=(7.5, 3.2), layout="constrained")
left.plot(celsius, poles.real, "o-")
right.plot(celsius, poles.imag, "o-")
left.set(xlabel="Temperature (°C)", ylabel="Position, Re Ω (eV)")
right.set(xlabel="Temperature (°C)", ylabel="Half width, Im Ω (eV)")
plt.show()

# %%
get_model(fits, spectrum=300).to_unit("eV")
