"""Time `fit_many` on 1,000 spectra with one worker and with two, including their start-up."""

import time
import warnings

import numpy as np
import xarray as xr

from polefit_sk import RationalSusceptibility, fit_many, load_material
from polefit_sk.exceptions import FitWarning


def main():
    silicon = load_material("main/Si/Green-1995")
    noise = np.random.default_rng(0).normal(1, 0.005, (1000, silicon.sizes["omega"]))
    data = silicon.chi * xr.DataArray(noise, dims=("site", "omega"))
    seconds, results = [], []
    for workers in (1, 2):
        start = time.perf_counter()
        results.append(fit_many(RationalSusceptibility(J_p=4), data, n_jobs=workers))
        seconds.append(time.perf_counter() - start)
        print(f"n_jobs={workers}: {seconds[-1]:.1f} s")
    print(
        f"{seconds[0] / seconds[1]:.2f} times faster; same models: {results[0].equals(results[1])}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", FitWarning)
    main()
