"""Draw the README's picture, silicon with four pairs, to silicon.png."""

import matplotlib.pyplot as plt

from polefit_sk import RationalSusceptibility, load_material, published
from polefit_sk.plotting import ComparisonDisplay

silicon = load_material("main/Si/Green-1995")
models = {
    "refined, 4 pairs": RationalSusceptibility(J_p=4).fit(silicon),
    "paper, 4 pairs": RationalSusceptibility(J=6, J_p=4, method="paper").fit(silicon),
    "Deinega-John, 2": published.deinega_john_silicon(),
}
figure, ax = plt.subplots(figsize=(6.4, 5.2), layout="constrained")
ComparisonDisplay.from_estimator(models, silicon, quantity="nk", axis="energy", ax=ax)
figure.savefig("silicon.png", dpi=130)
