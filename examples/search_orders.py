"""
Choose the order by cross-validation
====================================

scikit-learn's ``GridSearchCV`` chooses ``J`` and ``J_p`` for the paper's method. The default method
needs only ``J_p``, which ``RationalSusceptibilityCV`` chooses.
"""

import warnings

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV

from polefit_sk import RationalSusceptibility, RationalSusceptibilityCV, load_material
from polefit_sk.exceptions import FitWarning
from polefit_sk.metrics import scorer_2, scorer_inf
from polefit_sk.model_selection import InterleavedKFold
from polefit_sk.plotting import SearchDisplay

warnings.simplefilter("ignore", FitWarning)  # the small candidates are poor on purpose
silicon = load_material("main/Si/Green-1995")

search = GridSearchCV(
    RationalSusceptibility(method="paper"),
    {"J": [2, 4, 6, 8], "J_p": [1, 2, 3, 4]},
    scoring={"2": scorer_2, "inf": scorer_inf},
    refit="2",
    cv=InterleavedKFold(),
).fit(silicon.omega, silicon.chi)
print(f"paper: {search.best_params_}, cross-validated error {-search.best_score_:.2%}")

refined = RationalSusceptibilityCV(J_p=range(1, 7)).fit(silicon)
print(f"refined: J_p = {refined.J_p_}, cross-validated error {-refined.best_score_:.2%}")

SearchDisplay.from_estimator(search)
plt.show()
