"""
The paper's tables and figures
==============================

This prints the seven tables of Garcia-Vergara, Demésy and Zolla (arXiv:1612.01876) beside ours,
with the errors of the default fit of the same size. It then draws the paper's six figures.
"""

import warnings
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

from polefit_sk import RationalSusceptibility, load_material, published
from polefit_sk.plotting import ComparisonDisplay, ErrorCurveDisplay


class Table(NamedTuple):
    """Errors are in percent. A row is Ω and |A| in 10¹⁵ rad/s, and the phase in radians."""

    key: str
    J: int
    errors: tuple[float, float]
    rows: list[tuple[complex, float, float]]
    band: tuple[float, float] | None = None


# fmt: off
TABLES = [
    Table("main/Au/Johnson", 8, (3.01, 1.27),
          [(0.343 + 0.0521j, 238.36, -3.14), (4.56 + 1.46j, 9.83, -2.12)]),
    Table("main/Cu/Johnson", 8, (6.70, 2.88),
          [(0.446 + 0.0461j, 156.78, -3.12), (3.11 + 0.771j, 5.16, -1.07)], band=(0.1993, 2.0)),
    Table("main/Al/Ordal", 12, (8.36, 11.55),
          [(0.00135j, 4284.43, -1.57), (0.113 + 0.0716j, 228.84, -3.08),
           (0.424 + 0.794j, 139.21, 0.69)]),
    Table("main/Ag/Babar", 4, (1.71, 1.87),
          [(0.0652j, 1818.56, 1.57), (8.37 + 2.78j, 6.83, -2.44), (6.30 + 0.472j, 1.62, -2.58),
           (6.73 + 0.218j, 0.39, -1.55)]),
    Table("main/GaAs/Jellison", 5, (3.13, 6.23),
          [(7.17 + 0.855j, 18.54, -2.92), (4.65 + 1.00j, 12.34, -2.96),
           (4.30 + 0.257j, 2.37, -1.54), (7.66 + 0.240j, 1.79, 1.29)]),
    Table("main/GaP/Jellison", 5, (3.16, 6.78),
          [(7.60 + 0.760j, 20.56, -3.10), (5.64 + 0.240j, 5.02, -2.87),
           (6.19 + 0.351j, 1.96, -2.62), (4.32 + 0.449j, 0.68, -1.87)]),
    Table("main/Si/Green-1995", 6, (1.08, 3.08),
          [(7.99 + 1.83j, 13.57, 2.98), (6.54 + 0.374j, 11.50, 2.78),
           (5.49 + 0.665j, 10.51, -2.46), (5.12 + 0.168j, 4.02, -2.46)], band=(0.25, 1.0)),
]
# fmt: on


def fit(table, method):
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # printed below instead
        estimator = RationalSusceptibility(table.J, len(table.rows), method=method)
        return estimator.fit(load_material(table.key, table.band))


def row_text(pole, size, phase):
    return f"{pole.real:8.2E} {pole.imag:+9.2E}i {size:8.2f} {phase:6.2f}"


def print_tables():
    for table in TABLES:
        ours, refined = fit(table, "paper"), fit(table, "refined")
        print(f"\n{table.key}, J = {table.J}, J_p = {len(table.rows)}")
        print(f"{'ours: Ω (10¹⁵ rad/s), |A|, phase':38}| paper")
        for pole, amplitude in zip(ours.poles_ / 1e15, ours.amplitudes_ / 1e15, strict=True):
            if pole.real >= 0:
                printed = [row for row in table.rows if abs(row[0] - pole) < 0.01 * abs(pole)]
                theirs = row_text(*printed[0]) if printed else "not printed"
                print(f"{row_text(pole, abs(amplitude), np.angle(amplitude)):38}| {theirs}")
        errors = f"errors {100 * ours.error_2_:.2f} % and {100 * ours.error_inf_:.2f} %"
        print(f"{errors:38}| {table.errors[0]:.2f} % and {table.errors[1]:.2f} %")
        print(f"causal: {ours.model_.is_causal}, passive: {ours.model_.is_passive}")
        print(
            f"refined: errors {100 * refined.error_2_:.3g} % and {100 * refined.error_inf_:.3g} %, "
            f"passive: {refined.model_.is_passive}"
        )


if __name__ == "__main__":
    print_tables()

# %%
# Figures 1 and 2: the two errors of silicon against the number of pairs, all of which are kept.
# They fall on the whole, as the paper says, but the 2-norm rises at J = 4, 7, 8 and 10.
if __name__ == "__main__":
    keep_all = RationalSusceptibility(J_p=10, method="paper")
    ErrorCurveDisplay.from_estimator(keep_all, load_material(TABLES[-1].key, TABLES[-1].band))
    plt.show()

# %%
# Figures 3 and 4: the two parts of χ for gold. Figures 5 and 6: the same for silicon.
if __name__ == "__main__":
    for table, earlier in (
        (TABLES[0], published.barchiesi_grosges_gold()),
        (TABLES[-1], published.deinega_john_silicon()),
    ):
        models = {"the paper": fit(table, "paper"), earlier.source.split(",")[0]: earlier}
        data = load_material(table.key, table.band)
        ComparisonDisplay.from_estimator(models, data, quantity="chi", axis="omega")
    plt.show()
