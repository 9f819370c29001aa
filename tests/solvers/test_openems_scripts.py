"""Users' own Python and Octave scripts for openEMS, with two exported materials in each."""

import subprocess

import numpy as np
import pytest
from materials import fitted, fresnel, spectrum
from oracles import C

from polefit_sk import export
from polefit_sk._cli import main

pytestmark = pytest.mark.ignores("band", "inaccurate")

# A plane wave along x, in cells. The second material lies far behind the source.
PYTHON = """
import os, sys
import numpy as np
from CSXCAD import ContinuousStructure
from openEMS import openEMS
import other, film

CSX = ContinuousStructure()
FDTD = openEMS(NrTS={steps}, EndCriteria=1e-300, OverSampling=16)
FDTD.SetCSX(CSX)
FDTD.SetGaussExcite({hertz}, {hertz})
FDTD.SetBoundaryCond(["PEC", "PEC", "PEC", "PEC", "PMC", "PMC"])
grid = CSX.GetGrid()
grid.SetDeltaUnit({cell})
for axis, count in zip("xyz", ({length}, 2, 2)):
    grid.SetLines(axis, np.arange(count + 1) + 1 / 3)
box = lambda *corners: (np.array(corners) + 1 / 3).reshape(2, 3)
other.add(CSX).AddBox(*box(0, -1, -1, 5, 9, 9))
film.add(CSX).AddBox(*box({interface}, -1, -1, 1e5, 9, 9))
CSX.AddExcitation("source", 0, [0, 1, 0]).AddBox(*box({source}, 0, 0, {source}, 2, 2))
CSX.AddProbe("probe", 0).AddBox(*box({probe}, 1, 1, {probe}, 2, 1))
{prepare}
FDTD.Run(os.getcwd(), numThreads=1)
"""
OCTAVE = """
pkg load openems; pkg load csxcad;
FDTD = InitFDTD('NrTS', {steps}, 'EndCriteria', 1e-300, 'OverSampling', 16);
FDTD = SetGaussExcite(FDTD, {hertz}, {hertz});
FDTD = SetBoundaryCond(FDTD, [0 0 0 0 1 1]);
CSX = InitCSX();
run('other.m'); run('film.m');
CSX = AddBox(CSX, 'other', 1, [0 -1 -1], [5 9 9]);
CSX = AddBox(CSX, 'film', 1, [{interface} -1 -1], [1e5 9 9]);
mesh.x = 0:{length}; mesh.y = 0:2; mesh.z = 0:2;
CSX = DefineRectGrid(CSX, {cell}, mesh);
CSX = AddExcitation(CSX, 'source', 0, [0 1 0]);
CSX = AddBox(CSX, 'source', 1, [{source} 0 0], [{source} 2 2]);
CSX = AddProbe(CSX, 'probe', 0);
CSX = AddBox(CSX, 'probe', 1, [{probe} 1 1], [{probe} 2 1]);
FDTD.ATTRIBUTE.TimeStep = stable_time_step(CSX);
WriteOpenEMS('scene.xml', FDTD, CSX);
exit(system('openEMS scene.xml --numThreads=1'));
"""
LANGUAGES = {
    "python": (PYTHON, ".py", ["/usr/bin/python3", "-B"]),  # Debian's, with python3-openems
    "octave": (OCTAVE, ".m", ["octave", "--no-gui", "--quiet"]),
}


def probe(language, folder, prepare="film.prepare(FDTD)", **scene):
    script, suffix, command = LANGUAGES[language]
    (folder / f"scene{suffix}").write_text(script.format(prepare=prepare, **scene))
    line = [*command, f"scene{suffix}"]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, (done.stdout + done.stderr)[-2000:]
    return np.loadtxt(folder / "probe", comments="%").T


def write(language, folder, **fits):
    for name, fit in fits.items():
        text = getattr(export, f"openems_{language}")(fit, name)
        (folder / f"{name}{LANGUAGES[language][1]}").write_text(text)


@pytest.mark.parametrize("name", ["gold", "rutile"])
@pytest.mark.parametrize("language", LANGUAGES)
def test_a_script_reaches_fresnels_reflectance(language, name, tmp_path):
    fit, data = fitted("openems", name), spectrum(name)
    write(language, tmp_path, film=fit)
    other = tmp_path / f"other{LANGUAGES[language][1]}"
    assert (
        main(["export", "main/SiO2/Malitson", "--to", f"openems-{language}", "-o", str(other)]) == 0
    )
    fit, data = (fit["y"], data["y"]) if name == "rutile" else (fit, data)
    hertz, cell, quiet = data.omega.values / (2 * np.pi), 5e-9, 1400
    scene = {"cell": cell, "hertz": C / 0.7e-6, "length": 2 * quiet, "source": quiet}
    scene |= {"probe": quiet + 10, "steps": round(1.9 * quiet * 3**0.5)}
    (_, incident), (times, total) = (
        probe(language, tmp_path, interface=at, **scene) for at in (2 * quiet - 2, quiet + 20)
    )
    transform = np.exp(-2j * np.pi * np.outer(hertz, times))
    found = np.abs(transform @ (total - incident) / (transform @ incident)) ** 2
    print(f"\n{language}, {name}: {np.abs(found - fresnel(fit.predict(data))).max():.4f}")
    np.testing.assert_allclose(found, fresnel(fit.predict(data)), atol=0.01)


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_time_step_keeps_a_full_box_bounded_on_any_mesh(language, tmp_path):
    silica = fitted("openems", "silica")
    write(language, tmp_path, film=silica, other=fitted("openems", "gold"))
    for factor in (0.2, 4):
        cell = factor * 1e-6 * export.stable_cell_size(silica, "openems")
        scene = {"cell": cell, "hertz": C / cell / 10, "length": 30, "source": 9, "probe": 12}
        _, field = probe(language, tmp_path, interface=5, steps=20_000, **scene)
        early, *_, late = (np.abs(part).max() for part in np.array_split(field, 8))
        assert late < 2 * early


def test_a_run_without_prepare_cannot_pass_for_a_right_one(tmp_path):
    write("python", tmp_path, film=fitted("openems", "gold"), other=fitted("openems", "silica"))
    scene = {"cell": 5e-9, "hertz": 4e14, "length": 30, "source": 9, "probe": 12, "steps": 3000}
    assert np.isnan(probe("python", tmp_path, prepare="", interface=20, **scene)[1][-1])
