"""Exports against the real Tidy3D and Meep."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import tidy3d
from oracles import C, omega_of

from polefit_sk import Drude, DrudeLorentz, Lorentz, RationalSusceptibility, load_material
from polefit_sk._cli import main
from polefit_sk.export import meep_min_resolution, meep_source, to_tidy3d

FITS = {
    "rational gold": (RationalSusceptibility(J_p=3), "main/Au/Johnson"),
    "rational silicon": (RationalSusceptibility(J_p=4), "main/Si/Green-1995"),
    "glass": (RationalSusceptibility(J_p=3), "main/SiO2/Malitson"),
    "gold": (DrudeLorentz(2), "main/Au/Johnson"),
    "overdamped titanium": (DrudeLorentz(3), "main/Ti/Rakic-LD"),
    "Rakic": (DrudeLorentz(5, weighting="relative"), "main/Au/Rakic-LD"),
    "signed silicon": (Lorentz(6, signed=True), "main/Si/Green-1995"),
    "signed GaP": (Lorentz(5, signed=True), "main/GaP/Jellison"),
}
pytestmark = pytest.mark.filterwarnings("ignore::polefit_sk.exceptions.DataWarning")


@cache
def fitted(name):
    estimator, key = FITS[name]
    return estimator.fit(load_material(key))


def in_band(fit):
    omega = np.geomspace(*fit.model_.band, 50)[1:-1]
    return omega, fit.predict(omega).conj() + 1


@pytest.fixture(scope="module")
def meep_python():
    for python in (sys.executable, "/usr/bin/python3"):
        found = Path(python).exists()
        if (
            found
            and subprocess.run([python, "-c", "import meep"], capture_output=True).returncode == 0
        ):
            return python
    stop = pytest.fail if os.environ.get("CI") else pytest.skip
    return stop("Meep is missing. On Debian, install python3-meep python3-matplotlib python3-scipy")


@pytest.fixture
def meep(meep_python, tmp_path):
    def run(task, source, *jobs):
        path = tmp_path / "jobs.json"
        path.write_text(json.dumps([{"task": task, "source": source, **job} for job in jobs]))
        script = Path(__file__).parent / "solvers" / "run_meep.py"
        subprocess.run([meep_python, script, path], check=True)
        return np.array(json.loads(path.read_text()))

    return run


@pytest.mark.parametrize("name", ["rational gold", "rational silicon", "glass", "gold"])
def test_tidy3d_agrees(name):
    omega, epsilon = in_band(fitted(name))
    medium = to_tidy3d(fitted(name))
    np.testing.assert_allclose(medium.eps_model(omega / (2 * np.pi)), epsilon, rtol=1e-9)
    assert np.multiply(medium.frequency_range, 2 * np.pi) == pytest.approx(fitted(name).model_.band)


@pytest.mark.parametrize("suffix", ["json", "hdf5", "yaml"])
def test_tidy3d_loads_the_commands_file(tmp_path, suffix):
    path = str(tmp_path / f"gold.{suffix}")
    assert main(["export", "main/Au/Johnson", "--J-p", "3", "--to", "tidy3d", "-o", path]) == 0
    assert tidy3d.PoleResidue.from_file(path) == to_tidy3d(fitted("rational gold"))


@pytest.mark.parametrize("name", ["gold", "overdamped titanium", "signed silicon", "glass"])
def test_meep_agrees(meep, name):
    omega, epsilon = in_band(fitted(name))
    job = {"frequencies": (omega * 250e-9 / (2 * np.pi * C)).tolist()}
    (theirs,) = meep("epsilon", meep_source(fitted(name), "250nm"), job) @ [1, 1j]
    np.testing.assert_allclose(theirs, epsilon, rtol=1e-9)
    assert name != "overdamped titanium" or np.sum(fitted(name).poles_.real == 0) >= 4


@pytest.mark.parametrize(("length_unit", "frequency"), [("1nm", 1e-3), ("1um", 1.0)])
def test_a_drude_metal_in_any_unit_of_length(meep, length_unit, frequency):
    hertz = omega_of(np.linspace(0.5, 2, 20)) / (2 * np.pi)
    fit = Drude().fit(hertz, 8.07 - 2.16e15**2 / (hertz**2 + 1.84e13j * hertz))
    source = meep_source(fit, length_unit, omega_unit="Hz")
    assert meep("epsilon", source, {"frequencies": [frequency]})[0, 0] == pytest.approx(
        [-42.647, 3.174], abs=1e-3
    )


def test_the_command_goes_from_a_key_to_meep(meep, capsys, silicon):
    assert main(["export", "main/Si/Green-1995", "--to", "meep"]) == 0
    source, report = capsys.readouterr()
    job = {"frequencies": (1 / silicon.wavelength.values).tolist()}
    chi = meep("epsilon", source, job)[0] @ [1, -1j] - 1
    error = np.linalg.norm(chi - silicon.chi) / np.linalg.norm(silicon.chi)
    assert error < 0.01
    assert f"error_2 = {100 * error:.4g} %" in report


@pytest.mark.parametrize("name", ["gold", "signed silicon"])
def test_a_half_space_reflects_as_fresnel_says(meep, name):
    band = {"low": 1, "high": 1 / 0.45, "count": 25}
    index = np.sqrt(fitted(name).predict(omega_of(1 / np.linspace(*band.values()))) + 1)
    runs = meep(
        "reflectance", meep_source(fitted(name)), *({"resolution": r, **band} for r in (100, 200))
    )
    coarse, fine = np.abs(runs - np.abs((1 - index) / (1 + index)) ** 2).max(axis=1)
    assert fine < min(0.01, coarse / 3)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("name", ["Rakic", "signed silicon"])
def test_meep_runs_at_the_stated_resolution_and_diverges_below(meep, name, dimensions):
    least, source = meep_min_resolution(fitted(name), dimensions), meep_source(fitted(name))
    jobs = ({"resolution": r, "dimensions": dimensions, "until": 200} for r in (least - 1, least))
    below, at = meep("growth", source, *jobs)
    assert at < 1 < 1e6 < below
    assert f"{dimensions}: {least}" in source
    assert name != "Rakic" or least == [36, 42, 58][dimensions - 1]


def test_the_slow_growth_of_a_signed_model_is_allowed_for(meep):
    fit = fitted("signed GaP")
    jobs = (
        {"resolution": r, "dimensions": 1, "until": 2000} for r in (20, meep_min_resolution(fit, 1))
    )
    coarse, stated = meep("growth", meep_source(fit), *jobs)
    assert stated < 1 < 100 < coarse < 1e12
