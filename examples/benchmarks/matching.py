"""What a model that is matched to the grid saves in Meep. It needs Debian's python3-meep.

python matching.py sphere     the time and memory for the same error, in three dimensions
python matching.py film       the error of a film against the resolution, as film.png
"""

import argparse
import json
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import newton
from scipy.special import hankel1, jv

from polefit_sk import export, fit_for, load_material

PYTHON_WITH_MEEP = "/usr/bin/python3"


def in_meep(scene, data, band, resolution, match_grid, J_p=None, **job):
    """Return the result of a scene, its seconds, and the megabytes that it allocated."""
    cell = f"{1 / resolution}um"
    # The faces of a film lie on the grid, so nothing need be traded for a smaller staircase.
    options = {"match_grid": match_grid, "J_p": J_p, "eps_inf": 2 if scene == "film" else None}
    fit = fit_for("meep", data, band=band, cell_size=cell, **options)
    job |= {"scene": scene, "source": export.meep_source(fit), "resolution": resolution}
    command = [PYTHON_WITH_MEEP, Path(__file__).with_name("in_meep.py")]
    printed = subprocess.check_output(command, input=json.dumps(job), text=True)
    return json.loads(printed.partition("RESULT")[2].splitlines()[0])


def rms(values):
    return 100 * np.sqrt(np.mean(np.square(values)))


def resonant_radius(index, wavelength):
    """Return the radius at which Mie's theory has the lowest TE resonance with l = 2."""

    def mismatch(x):
        return index * jv(1.5, index * x) / jv(2.5, index * x) - hankel1(1.5, x) / hankel1(2.5, x)

    return newton(mismatch, 4.35 / index + 0j).real * wavelength / (2 * np.pi)


def sphere():
    """Refine the plain model's grid until it is as close as the matched model on a coarse one."""
    band = 1.45, 1.65
    data = load_material("main/Si/Salzberg", band)
    rows = data.isel(omega=[20, 100, 180])

    def run(resolution, match_grid):
        runs = []
        for wavelength, chi in zip(rows.wavelength.values, rows.chi.values, strict=True):
            radius = resonant_radius(np.sqrt(chi.real + 1), wavelength)
            job = {"radius": radius, "frequency": 1 / wavelength}
            runs.append(in_meep("sphere", data, band, resolution, match_grid, **job))
        frequencies, seconds, megabytes = np.transpose(runs)
        error = rms(frequencies * rows.wavelength.values - 1)
        print(
            f"{'matched' if match_grid else 'plain'} at {resolution}: {error:.3f} %, "
            f"{seconds.mean():.1f} s, {megabytes.mean():.0f} MB",
            flush=True,
        )
        return error, seconds.mean(), megabytes.mean()

    goal, *matched = run(20, "3d")
    plain = [run(20, None)]
    while plain[-1][0] > goal:
        plain.append(run(20 + 10 * len(plain), None))
    # Between the last two runs, the cost is taken to be a power of the error.
    errors, *costs = np.log(plain[-2:][::-1]).T
    seconds, megabytes = np.exp([np.interp(np.log(goal), errors, each) for each in costs]) / matched
    print(f"For the same error, the plain model needs {seconds:.1f} times the time")
    print(f"and {megabytes:.1f} times the memory.")


def film():
    """Draw the error of the transmittance of 0.5 µm of silicon, against Airy's formula."""
    band, thickness, resolutions = (0.5, 1.0), 0.5, (50, 70, 100, 140, 200, 280)
    data = load_material("main/Si/Green-2008", band)
    index, frequencies = np.sqrt(data.chi.values + 1).conj(), 1 / data.wavelength.values
    face, phase = (1 - index) / (1 + index), np.exp(2j * np.pi * index * frequencies * thickness)
    exact = np.abs((1 - face**2) * phase / (1 - (face * phase) ** 2)) ** 2
    job = {"thickness": thickness, "frequencies": frequencies.tolist()}

    ax = plt.subplots(figsize=(5.6, 3.8), layout="constrained")[1]
    for label, match_grid in (("plain model", None), ('match_grid="1d"', "1d")):
        runs = (in_meep("film", data, band, each, match_grid, **job) for each in resolutions)
        errors = [rms(transmittance - exact) for transmittance, *_ in runs]
        print(label, dict(zip(resolutions, np.round(errors, 2).tolist(), strict=True)))
        ax.loglog(resolutions, errors, "o-", label=label)
    ax.set_xticks(resolutions, resolutions)
    ax.set_xticks([], minor=True)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="Resolution (pixels per µm)", ylabel="RMS error of transmittance (points)")
    ax.legend(frameon=False)
    ax.figure.savefig("film.png", dpi=130)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scene", choices=["sphere", "film"])
    {"sphere": sphere, "film": film}[parser.parse_args().scene]()
