"""Guides through the boundary, and layers of matched models. With ``-s`` they print their gaps."""

import re
import subprocess
from pathlib import Path

import fdtd
import guides
import matching
import numpy as np
import pytest
from materials import spectrum
from oracles import C
from test_meep import PML, PYTHON_WITH_MEEP, meep  # noqa: F401  (a fixture)

from polefit_sk import export, fit_for, load_material
from polefit_sk._cli import main

NIOBATE = "main/LiNbO3/Zelmon-o", (1.4, 1.7)


def test_a_guide_diverges_in_meeps_pml_and_not_in_the_exports_layers(meep):  # noqa: F811
    source = export.meep_source(fit_for("meep", load_material(*NIOBATE)))
    boundaries = PML, "boundary_layers(thickness)", "boundary_layers(thickness, pml=[mp.Y])"
    jobs = ({"resolution": 19, "width": 0.6, "boundary": each} for each in boundaries)
    in_pml, *in_layers = meep("slab_growth", source, *jobs)
    assert max(in_layers) < 1 < 1e3 < in_pml


def test_one_wavelength_of_meeps_layers_reflects_as_little_as_a_pml(meep):  # noqa: F811
    source = export.meep_source(fit_for("meep", load_material("main/Si/Salzberg", (1.5, 1.6))))
    job = {"resolution": 20, "width": 0.22, "wavelength": 1.55}
    jobs = (job | {"boundary": each} for each in (PML, "boundary_layers(thickness)"))
    in_pml, in_layers = meep("mode_reflection", source, *jobs)
    print(f"\nmeep, reflection of a mode: {in_layers:.1e}, and {in_pml:.1e} from a PML")
    assert in_layers < in_pml + 1e-4


def test_the_manuals_guide_runs_to_its_end(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"^polefit (.*)", page, re.M):
        assert main(line.split()) == 0
    script = re.search(r"```py\n(.*?)```", page, re.S)[1]
    script += "print('FIELD', abs(sim.get_array(component=mp.Hz)).max(), sim.meep_time())"
    printed = subprocess.check_output([PYTHON_WITH_MEEP, "-c", script], text=True)
    field, time = map(float, re.search(r"FIELD (\S+) (\S+)", printed).groups())
    assert time >= 2000
    assert field < 0.005


@pytest.mark.parametrize(
    ("solver", "write", "steps"),
    [
        ("openems", export.openems_xml, 80_000),
        ("gprmax", export.gprmax3_commands, 24_000),
        ("fdtdx", export.fdtdx_source, 32_000),
    ],
)
@pytest.mark.ignores("version")
def test_a_guide_diverges_in_a_pml_unless_it_ends_as_the_export_says(
    solver, write, steps, tmp_path
):
    fit = fit_for(solver, load_material(*NIOBATE))
    gap, epsilon = re.search(r"End it (\d+) cells .* eps = ([\d.]+\d)", write(fit)).groups()
    through = guides.Guide(cell=1e-6 / 19, width=11, steps=steps)
    ended = through._replace(plain=(float(epsilon), 0.0), gap=int(gap))
    in_pml, as_advised = (guides.growth(solver, fit, each, tmp_path) for each in (through, ended))
    print(f"\n{solver}, guide: grows by {in_pml:.2g}, and as advised by {as_advised:.2g}")
    assert as_advised < 1.3
    assert in_pml > 10


def layer(data, thickness):
    """Airy's reflectance and transmittance of a layer whose thickness is in metres."""
    index = np.sqrt(data.chi.values + 1)
    face, phase = (1 - index) / (1 + index), np.exp(-1j * index * data.omega.values * thickness / C)
    waves = face * (1 - phase**2), (1 - face**2) * phase
    return np.abs(waves / (1 - (face * phase) ** 2)) ** 2


def assert_closer(solver, plain, matched, exact, least_gain):
    before, after = (np.sqrt(np.mean((each - exact) ** 2)) for each in (plain, matched))
    print(f"\n{solver}, layer: {100 * before:.2f} points, and matched {100 * after:.2f}")
    assert after < before / least_gain


def test_a_matched_film_is_closer_in_meep():
    data = load_material("main/Si/Green-2008", (0.5, 1.0))
    job = {"thickness": 0.5, "frequencies": (1 / data.wavelength.values).tolist()}
    runs = (matching.in_meep("film", data, None, 80, each, **job) for each in (None, "1d"))
    plain, matched = (np.array(transmittance) for transmittance, *_ in runs)
    assert_closer("meep", plain, matched, layer(data, 0.5e-6)[1], 8)


@pytest.mark.parametrize(
    ("solver", "name", "cell", "cells", "least_gain"),
    [("fdtdx", "titania", 18e-9, 22, 4), ("gprmax", "wet soil", 6e-3, 30, 4)],
)
def test_a_matched_layer_is_closer(solver, name, cell, cells, least_gain, tmp_path):
    data = spectrum(name)
    data = data.where(data.wavelength > 0.45, drop=True)
    hertz = data.omega.values / (2 * np.pi)
    fits = (fit_for(solver, data, cell_size=f"{cell}m", match_grid=each) for each in (None, "1d"))
    plain, matched = (
        fdtd.reflectance(solver, fit, hertz, cell, tmp_path, periods=24, thickness=cells)
        for fit in fits
    )
    assert_closer(solver, plain, matched, layer(data, cells * cell)[0], least_gain)
