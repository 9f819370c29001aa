"""Fit every database entry that has n, over its whole range.

With --solver that is `fit_for`, and otherwise `RationalSusceptibility` at J_p=4 and with a free
order. Exits with status 1 if a fit raises, emits a NumPy warning, is not finite and passive, or is
far off without saying so.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from polefit_sk import RationalSusceptibility, fit_for, load_material, search_materials
from polefit_sk.exceptions import DataWarning, FitWarning

# A fit must warn if its index is further off than this.
FAR_OFF = 0.05


def has_gain_on_grid(model):
    """Look for gain on a grid, as a check on the model's own algebraic test."""
    low, high = model.band
    near_poles = model.poles.real + np.outer(np.sinh(np.linspace(-9, 9, 300)), model.poles.imag)
    omega = np.append(np.geomspace(low / 1e4, high * 1e4, 5000), near_poles[near_poles > 0])
    with np.errstate(all="ignore"):  # on an undamped pole
        terms = (model.amplitudes / (omega[:, None] - model.poles)).imag
    return np.any(terms.sum(axis=1) > 1e-13 * np.abs(terms).sum(axis=1))


def index_error(fit, data):
    """Return the RMS error of n + ik as a fraction of max(|n + ik|, 1)."""
    chi = data.chi.values
    if fit.convention_ == "engineering":
        chi = chi.conj()
    root = np.sqrt(chi + 1)
    true = root.real + 1j * np.where(chi.imag >= 0, np.abs(root.imag), 0)  # gain counts as k = 0
    n, k = fit.model_.nk(data.omega)
    relative = np.abs(n + 1j * k - true) / np.maximum(np.abs(true), 1)
    return np.sqrt(np.nanmean(relative**2))


def check(data, fitting):
    """Return the RMS error of the index, the time, and a list of the faults of one fit."""
    start = time.perf_counter()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            fit = fitting(data)
        except Exception as raised:
            return np.nan, np.nan, [repr(raised)]
    seconds = time.perf_counter() - start
    faults = [str(w.message) for w in caught if w.category is not FitWarning]
    if not np.isfinite(fit.predict(data)).all():
        faults.append("not finite")
    if not fit.model_.is_passive or has_gain_on_grid(fit.model_) or fit.eps_inf_ < 1:
        faults.append("not passive")
    error = index_error(fit, data)
    if error > FAR_OFF and not caught:
        faults.append("index far off, with no warning")
    return error, seconds, faults


def sweep(key, fittings):
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        try:
            data = load_material(key)
        except ValueError as error:
            if "has k but no n" in str(error):
                return None
            raise
    return key, {name: check(data, fitting) for name, fitting in fittings.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take every n-th entry")
    parser.add_argument("--weighting", default="uniform")
    parser.add_argument("--solver", action="append", help="such as meep; may be repeated")
    arguments = parser.parse_args()
    if arguments.solver:
        fittings = {solver: partial(fit_for, solver) for solver in arguments.solver}
    else:
        fittings = {
            "J_p=4": RationalSusceptibility(J_p=4, weighting=arguments.weighting).fit,
            "free order": RationalSusceptibility(weighting=arguments.weighting).fit,
        }
    jobs = (delayed(sweep)(key, fittings) for key in search_materials()[:: arguments.every])
    results = dict(filter(None, Parallel(n_jobs=-1)(jobs)))
    failed = False
    for order in fittings:
        errors, seconds, faults = zip(*(result[order] for result in results.values()), strict=True)
        for key, found in zip(results, faults, strict=True):
            if found:
                failed = True
                print(key, order, *found)
        print(
            f"{order}: {len(errors)} entries, {sum(map(bool, faults))} with faults, "
            f"{np.sum(np.greater(errors, FAR_OFF))} far off; median error of the index "
            f"{100 * np.nanmedian(errors):.2g} %; median {np.nanmedian(seconds):.3f} s, "
            f"longest {np.nanmax(seconds):.2f} s"
        )
    raise SystemExit(failed)


if __name__ == "__main__":
    main()
