"""The default export on ordinary jobs: its errors, and its time beside an older commit and Tidy3D.

Needs the ``benchmarks`` extra and, for --against, a clone. The older commit runs in a second
process that takes turns with this one, so that both see the same machine. A time is the least of
three fits, or that of one for Tidy3D, which fits every third job.
"""

import argparse
import contextlib
import io
import multiprocessing
import subprocess
import sys
import tarfile
import tempfile
import timeit
import warnings
from pathlib import Path

import numpy as np
from scipy.stats import gmean

SOLVERS = ("meep", "openems", "tidy3d")


def seconds_before(folder, solver, number):
    """Time the package in a folder, in a process that has not imported ours."""
    sys.path.insert(0, folder)
    from jobs import JOBS

    import polefit_sk

    assert polefit_sk.__file__.startswith(folder)
    warnings.simplefilter("ignore")
    data, band = JOBS[number].load(), JOBS[number].band
    return min(
        timeit.repeat(lambda: polefit_sk.fit_for(solver, data, band=band), number=1, repeat=3)
    )


def seconds_in_tidy3d(fit, data):
    import tidy3d
    from tidy3d.plugins.dispersion import FastDispersionFitter

    tidy3d.config.logging.level = "ERROR"
    rows = data.sel(omega=slice(*fit.model_.band))
    index = np.sqrt(rows.chi.values + 1).conj()
    fitter = FastDispersionFitter(
        wvl_um=rows.wavelength.values, n_data=index.real, k_data=index.imag
    )
    with contextlib.redirect_stdout(io.StringIO()):  # its progress bar
        return timeit.timeit(fitter.fit, number=1)


def measure(solver, folder, older, with_tidy3d):
    from jobs import JOBS

    from polefit_sk import SolverSusceptibility

    print(f"\n{solver}: terms, observables (points), index (%), seconds, times faster than before")
    rows = []
    for number, job in enumerate(JOBS):
        data, fit = job.load(), SolverSusceptibility(solver=solver, band=job.band)
        seconds = min(timeit.repeat(lambda: fit.fit(data), number=1, repeat=3))  # noqa: B023
        before = older.apply(seconds_before, (folder, solver, number))
        theirs = seconds_in_tidy3d(fit, data) if with_tidy3d and number % 3 == 0 else np.nan
        errors = job.errors(fit.model_)
        reached = errors.reaches(getattr(job, solver, job.meep))
        rows.append([fit.J_p_, reached, errors.index, seconds, before / seconds, theirs / seconds])
        print(
            f"{job.key:20} {job.band!s:13} {fit.J_p_} {errors.observables:6.2f} {errors.index:5.2f}"
            f" {seconds:5.2f} {before / seconds:5.1f}{'' if reached else '  short of its goal'}",
            flush=True,
        )
    terms, reached, index, seconds, faster, than_tidy3d = np.transpose(rows)
    print(
        f"{reached.sum():.0f} of {len(JOBS)} at their goal, index at worst {index.max():.1f} %, "
        f"{terms.sum():.0f} terms. Geometric means: {gmean(seconds):.2f} s, "
        f"{gmean(faster, nan_policy='omit'):.1f} times faster than before"
        + f", {gmean(than_tidy3d, nan_policy='omit'):.0f} times faster than Tidy3D's default"
        * with_tidy3d
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="HEAD", help="a commit to time beside this code")
    parser.add_argument("--quick", action="store_true", help="without Tidy3D's fitter")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    command = ["git", "archive", arguments.against, "polefit_sk"]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(1) as older,
    ):
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder)
        for solver in SOLVERS:
            measure(solver, folder, older, solver == "tidy3d" and not arguments.quick)


if __name__ == "__main__":
    main()
