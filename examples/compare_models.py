"""Repeat the paper's validation on gold and silicon, with the textbook families beside it."""

from polefit_sk import (
    CriticalPoints,
    DrudeLorentz,
    Lorentz,
    ModelComparison,
    RationalSusceptibility,
    load_material,
    published,
)
from polefit_sk.plotting import ComparisonDisplay

gold = {
    "Barchiesi-Grosges": published.barchiesi_grosges_gold(),
    "Drude-Lorentz": DrudeLorentz(1),
    "critical point": CriticalPoints(1),
    "paper": RationalSusceptibility(J=8, J_p=2, method="paper"),
    "refined": RationalSusceptibility(J_p=2),
}
silicon = {
    "Deinega-John": published.deinega_john_silicon(),
    "Lorentz": Lorentz(4),
    "signed Lorentz": Lorentz(4, signed=True),
    "paper": RationalSusceptibility(J=6, J_p=4, method="paper"),
    "refined": RationalSusceptibility(J_p=4),
}
for name, key, candidates in (
    ("gold", "main/Au/Johnson", gold),
    ("silicon", "main/Si/Green-1995", silicon),
):
    data = load_material(key)
    comparison = ModelComparison(candidates).fit(data)
    print(f"\n{key}\n{comparison.table()}")
    display = ComparisonDisplay.from_estimator(comparison, data, quantity="chi", axis="omega")
    display.figure_.savefig(f"{name}_models.png")
