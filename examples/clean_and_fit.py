"""
Clean a spectrum in a pipeline
==============================

This table of silicon is given two gaps and three outliers. The cleaning steps mark those rows, and
the fit ignores them.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline

from polefit_sk import RationalSusceptibility, load_material
from polefit_sk.plotting import FitDisplay
from polefit_sk.preprocessing import MaskNonFinite, MaskOutliers

clean = load_material("main/Si/Green-1995")
measured = clean.copy(deep=True)
measured.chi[[5, 40]] = np.nan
measured.chi[[15, 48, 64]] *= 1.3

pipe = make_pipeline(MaskNonFinite(), MaskOutliers(), RationalSusceptibility(J_p=4)).fit(measured)
for name, cleaner in pipe.steps[:-1]:
    print(f"{name} marked the rows at {measured.wavelength.values[cleaner.marked_].round(3)} um")
print(f"error on the clean data: {-pipe.score(clean):.3%}")
print(f"a fit of the clean data: {RationalSusceptibility(J_p=4).fit(clean).error_2_:.3%}")
FitDisplay.from_estimator(pipe, measured, axis="energy")
plt.show()
