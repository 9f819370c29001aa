"""
Choose the order by cross-validation
====================================

``SpectrumSearchCV`` chooses ``J`` and ``J_p`` for the paper's method. The default method needs only
``J_p``, which ``RationalSusceptibilityCV`` chooses.
"""

import matplotlib.pyplot as plt

from polefit_sk import RationalSusceptibility, RationalSusceptibilityCV, load_material
from polefit_sk.metrics import scorer_2, scorer_inf
from polefit_sk.model_selection import SpectrumSearchCV
from polefit_sk.plotting import SearchDisplay

silicon = load_material("main/Si/Green-1995")

search = SpectrumSearchCV(
    RationalSusceptibility(method="paper"),
    {"J": [2, 4, 6, 8], "J_p": [1, 2, 3, 4]},
    scoring={"2": scorer_2, "inf": scorer_inf},
    refit="2",
).fit(silicon)
print(f"paper: {search.best_params_}, cross-validated error {-search.best_score_:.2%}")

refined = RationalSusceptibilityCV(J_p=range(1, 7)).fit(silicon)
print(f"refined: J_p = {refined.J_p_}, cross-validated error {-refined.best_score_:.2%}")

SearchDisplay.from_estimator(search)
plt.show()
