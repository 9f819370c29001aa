"""Count how often the default search finds the best minimum, on spectra drawn from the database.

The reference is the same fit with 50 restarts, so this measures the search and not the model.
"""

import argparse
import time
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import gmean
from spectra import INFRARED, VISIBLE

from polefit_sk import RationalSusceptibility, load_material, search_materials


def draw(count, seed):
    """Yield absorbing spectra of 30 to 1,500 rows, each with a budget of 2 to 5 pairs."""
    random = np.random.default_rng(seed)
    keys = [key for key in search_materials() if not key.startswith("specs/")]
    while count:
        band = INFRARED if random.random() < 0.25 else VISIBLE
        try:
            with warnings.catch_warnings(action="ignore"):
                data = load_material(str(random.choice(keys)), band)
        except ValueError:  # no n, or no rows in the band
            continue
        chi = data.chi.values
        if 30 <= chi.size <= 1500 and np.linalg.norm(chi.imag) > 0.03 * np.linalg.norm(chi):
            count -= 1
            yield data, int(random.integers(2, 6))


def compare(data, pairs, weighting):
    options = {"J_p": pairs, "weighting": weighting}
    if weighting == "optical":
        options["loss_floor"] = 1e-4  # so that both fits minimise the same error
    with warnings.catch_warnings(action="ignore"):
        best = RationalSusceptibility(**options, n_restarts=50).fit(data).error_minimised_
        start = time.perf_counter()
        error = RationalSusceptibility(**options).fit(data).error_minimised_
    return error / best, time.perf_counter() - start, best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--weighting", default="uniform")
    arguments = parser.parse_args()
    cases = list(draw(arguments.count, arguments.seed))
    jobs = (delayed(compare)(*case, arguments.weighting) for case in cases)
    excess, seconds, best = np.transpose(Parallel(n_jobs=-1)(jobs))
    for index in np.argsort(-excess)[:5]:
        data, pairs = cases[index]
        source = data.attrs["source"]
        print(f"{source}, {pairs} pairs: {excess[index]:.2f} × {100 * best[index]:.2g} %")
    for percent in (2, 5, 25):
        count = np.sum(excess <= 1 + percent / 100)
        print(f"{count} of {len(cases)} spectra are within {percent} % of the reference.")
    print(f"Geometric means: {gmean(excess):.4f} times its error, in {gmean(seconds):.3f} s.")


if __name__ == "__main__":
    main()
