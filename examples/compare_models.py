"""
Compare the textbook families
=============================

Drude, Lorentz, critical-point and general poles are fitted to gold, each with three pairs and
optical weights. They are ranked by their error on rows that were held out.
"""

import matplotlib.pyplot as plt

from polefit_sk import ModelComparison, load_material
from polefit_sk.plotting import ComparisonDisplay

gold = load_material("main/Au/Johnson", band="300-2000nm")
comparison = ModelComparison(weighting="optical").fit(gold)
print(f"best: {comparison.best_estimator_}")
comparison

# %%
ComparisonDisplay.from_estimator(comparison, gold, quantity="nk", axis="energy")
plt.show()
