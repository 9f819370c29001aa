"""Measure the default fit for a solver on ordinary jobs: its errors, its terms and its time.

Tidy3D's default fitter is timed once on every third job, and needs the ``benchmarks`` extra. Our
times are the least of three fits. With --against, another commit of this clone is timed too. It
runs in a second process that takes turns with this one, so that both see the same machine.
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
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import gmean

SOLVERS = ("meep", "openems", "tidy3d")


def least_of_three(function):
    return min(timeit.repeat(function, number=1, repeat=3))


def seconds_in_folder(folder, solver, number):
    """Time the copy of the package in a folder, from a process that has not imported this one."""
    sys.path.insert(0, folder)
    from jobs import JOBS

    import polefit_sk

    assert polefit_sk.__file__.startswith(folder)
    warnings.simplefilter("ignore")
    job = JOBS[number]
    return least_of_three(partial(polefit_sk.fit_for, solver, job.load(), band=job.band))


@contextlib.contextmanager
def timer_of(commit):
    """Yield a function of a solver and a job's number, which times that job at a commit."""
    command = ["git", "archive", commit, "polefit_sk"]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(1) as process,
    ):
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder)
        yield lambda solver, number: process.apply(seconds_in_folder, (folder, solver, number))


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


def measure(solver, time_other_commit, with_tidy3d):
    # These imports stay in here, since the second process must not run them.
    from jobs import JOBS

    from polefit_sk import SolverSusceptibility

    print(f"\n{solver}: terms, error of the observables (points) and of the index (%), seconds")
    rows, to_other_commit, to_tidy3d = [], [], []
    for number, job in enumerate(JOBS):
        data = job.load()
        fit = SolverSusceptibility(solver=solver, band=job.band)
        seconds = least_of_three(partial(fit.fit, data))
        if time_other_commit:
            to_other_commit.append(seconds / time_other_commit(solver, number))
        if with_tidy3d and number % 3 == 0:
            to_tidy3d.append(seconds_in_tidy3d(fit, data) / seconds)

        errors = job.errors(fit.model_)
        reached = errors.reaches(getattr(job, solver))
        rows.append([fit.J_p_, reached, errors.index, seconds])
        remark = "" if reached else "  short of its goal"
        print(
            f"{job.key:20} {job.band!s:13} {fit.J_p_} {errors.observables:6.2f} {errors.index:5.2f}"
            f" {seconds:5.2f}{remark}",
            flush=True,
        )

    terms, reached, index, seconds = np.transpose(rows)
    print(f"{reached.sum():.0f} of {len(JOBS)} reach their goal, with {terms.sum():.0f} terms.")
    print(f"The worst error of the index is {index.max():.1f} %.")
    print(f"A fit takes {gmean(seconds):.2f} s. Times and their ratios are geometric means.")
    if to_other_commit:
        print(f"It takes {gmean(to_other_commit):.2f} times as long as at the other commit.")
    if to_tidy3d:
        print(
            f"Tidy3D's default fitter takes {gmean(to_tidy3d):.0f} times as long "
            f"({min(to_tidy3d):.0f} to {max(to_tidy3d):.0f} times, on {len(to_tidy3d)} jobs)."
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", help="a commit to time beside this code")
    parser.add_argument("--quick", action="store_true", help="without Tidy3D's fitter")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    other_commit = timer_of(arguments.against) if arguments.against else contextlib.nullcontext()
    with other_commit as time_other_commit:
        for solver in SOLVERS:
            with_tidy3d = solver == "tidy3d" and not arguments.quick
            measure(solver, time_other_commit, with_tidy3d)


if __name__ == "__main__":
    main()
