"""Time the tracking of poles over a map, the cross-validated search, and the check of the data.

Needs the ``benchmarks`` extra, for scikit-rf.
"""

import time
import timeit
import warnings
from functools import partial

import numpy as np
import xarray as xr
from peers import with_scikit_rf
from sklearn.model_selection import GridSearchCV
from threadpoolctl import threadpool_limits

from polefit_sk import (
    RationalSusceptibility,
    RationalSusceptibilityCV,
    check_spectrum,
    fit_many,
    load_material,
)
from polefit_sk.model_selection import InterleavedKFold


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def silicon_map():
    """Return 25 × 40 sites, on which the lines shift by 2 % and the index by 3 %, with noise."""
    silicon = load_material("main/Si/Green-1995")
    model = RationalSusceptibility(J_p=6).fit(silicon).model_
    shift = np.linspace(0.99, 1.01, 25)[:, None, None]
    density = np.linspace(0.97, 1.03, 40)[:, None]
    chi = density * model.chi(silicon.omega.values * shift)
    chi *= 1 + np.random.default_rng(0).standard_normal((*chi.shape, 2)) @ [0.003, 0.003j]
    return xr.Dataset({"chi": (("x", "y", "omega"), chi)}, {"omega": silicon.omega})


def tracking():
    data, estimator = silicon_map(), RationalSusceptibility(J_p=4)
    # The map has 1,000 sites, so its time in seconds is that of a spectrum in milliseconds.
    plain, slow = timed(fit_many, estimator, data)
    tracked, fast = timed(fit_many, estimator, data, track=True)
    sites = [data.isel(x=x, y=y) for x in range(25) for y in range(0, 40, 4)]
    theirs = timed(lambda: [with_scikit_rf(site, 4) for site in sites])[1] / len(sites)
    close = float((tracked.error_2 <= 1.02 * plain.error_2).mean())
    print(
        f"map: {slow:.1f} ms a spectrum, tracked {fast:.1f} ms, {slow / fast:.1f} times faster; "
        f"scikit-rf {1000 * theirs:.1f} ms; {close:.1%} "
        f"within 2 %, {int(tracked.restarted.sum())} restarted"
    )


def cross_validation():
    for key in ("main/Si/Green-1995", "main/Au/Johnson", "main/GaAs/Jellison"):
        data = load_material(key)
        shared, fast = timed(RationalSusceptibilityCV().fit, data)
        grid = GridSearchCV(
            RationalSusceptibility(J=10), {"J_p": range(1, 9)}, cv=InterleavedKFold()
        )
        separate, slow = timed(grid.fit, data.chi)
        same = np.allclose(
            shared.cv_results_.mean_test_score, separate.cv_results_["mean_test_score"]
        )
        print(f"{key}: shared search {slow / fast:.2f} times faster; same scores: {same}")


def checking():
    silicon = load_material("main/Si/Green-2008")
    omega = np.linspace(*silicon.omega.values[[0, -1]], 1000)
    epsilon = RationalSusceptibility(J_p=8).fit(silicon).predict(omega) + 1
    noisy = epsilon * np.random.default_rng(0).normal(1, 0.01, 1000)
    tables = {
        "noisy": noisy,
        "seam": epsilon * np.repeat([1, 1.06], 500),
        "swapped": -epsilon.conj(),
    }
    for name, values in tables.items():
        check = partial(check_spectrum, omega, values - 1)
        seconds = min(timeit.repeat(check, number=1, repeat=2))
        cause = check().cause.item()
        print(f"check of 1,000 rows, {name}: {seconds:.2f} s, {cause or 'passed'}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        tracking()
        cross_validation()
        checking()
