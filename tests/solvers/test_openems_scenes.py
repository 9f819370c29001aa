"""An export leaves the rest of a user's openEMS scene as it was, or refuses it with the cause.

Each scene is a guide along x. The export lies behind a metal wall, where no field reaches it.
"""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from materials import fitted
from test_openems_scripts import LANGUAGES, write

from polefit_sk._cli import main

pytestmark = pytest.mark.ignores("band", "inaccurate")

PYTHON = """
import os
import numpy as np
from CSXCAD import ContinuousStructure
from openEMS import openEMS
import gold, water

FDTD = openEMS(NrTS=1500, EndCriteria=1e-300, CoordSystem={cylindrical})
FDTD.SetGaussExcite(1e10, 1e10)
FDTD.SetBoundaryCond(["PEC", "PEC", "PEC", "PEC", "PMC", "PMC"])
CSX = ContinuousStructure(CoordSystem={cylindrical})
FDTD.SetCSX(CSX)
quarter = 299.792458 / 7 / 4
grid = CSX.GetGrid()
grid.SetDeltaUnit(1e-3 / 3)
grid.SetLines("x", np.append(np.arange(41), quarter))
grid.SetLines("y", np.arange(5) / (30 if {cylindrical} else 3 / 2))
grid.SetLines("z", np.arange(5) / 7 * 5)
CSX.AddMetal("wall").AddBox([30, -9, -9], [32, 9, 9], priority=9)
CSX.AddExcitation("source", 0, [0, 1, 0]).AddBox([5, 0, 0], [5, 9, 9])
CSX.AddProbe("probe", 0).AddBox([20, 0, 1], [20, grid.GetLine("y", 3), 1])
{scene}
FDTD.Run(os.getcwd(), numThreads=1)
"""
PYTHON_EXPORT = """
water.add(CSX).AddBox([33, -9, -9], [50, 9, 9])
water.prepare(FDTD, time_step=2e-13)
"""
PYTHON_OBJECTS = {
    "translated sheet": """
sheet = CSX.AddMetal("sheet").AddBox([0, 0, -9], [0, 2, 9])
sheet.AddTransform("Translate", [quarter, 0, 0])""",
    "polygon and turned box": """
CSX.AddMetal("strip").AddPolygon([[0, 4 / 3, 4 / 3, 0], [0, 0, 9, 9]], "x", quarter)
glass = CSX.AddMaterial("glass", epsilon=np.pi, kappa=1 / 7)
glass.AddBox([12, -9, -9], [16, 9, 9]).AddTransform("RotateAxis", "z", 100 / 7)""",
    "conducting sheet": """
foil = CSX.AddConductingSheet("foil", conductivity=1e6 / 3, thickness=1e-6 / 3)
foil.AddBox([quarter, 0, -9], [quarter, 2, 9])""",
    "wall from a file": """
with open("wall.stl", "w") as file:
    corners = np.array([[10.5, -50, -50], [10.5, 99, -50], [10.5, -50, 99], [15, -50, -50]])
    file.write("solid wall\\n")
    for face in [0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]:
        vertices = "".join("vertex %g %g %g\\n" % tuple(corners[at]) for at in face)
        file.write("facet normal 0 0 0\\nouter loop\\n" + vertices + "endloop\\nendfacet\\n")
    file.write("endsolid wall\\n")
CSX.AddMaterial("read", epsilon=30).AddPolyhedronReader("wall.stl").ReadFile()""",
    "weighted probe": """
CSX.GetPropertiesByName("probe")[0].SetWeighting(0.5)""",
    "lumped port": """
np.float = float  # for Debian's ports
FDTD.AddLumpedPort(1, 1000 / 3, [quarter, 0, 5 / 7], [quarter, 8 / 3, 10 / 7], "y", 1)""",
}

OCTAVE = """
pkg load openems; pkg load csxcad;
FDTD = InitFDTD('NrTS', 1500, 'EndCriteria', 1e-300, 'CoordSystem', {cylindrical});
FDTD = SetGaussExcite(FDTD, 1e10, 1e10);
FDTD = SetBoundaryCond(FDTD, [0 0 0 0 1 1]);
CSX = InitCSX('CoordSystem', {cylindrical});
mesh.x = [(0:40) / 10, {extra_line}]; mesh.y = (0:4) / 10; mesh.z = (0:4) / 10;
CSX = DefineRectGrid(CSX, 1e-3, mesh);
CSX = AddBox(AddMetal(CSX, 'wall'), 'wall', 9, [3 -9 -9], [3.2 9 9]);
CSX = AddBox(AddExcitation(CSX, 'source', 0, [0 1 0]), 'source', 1, [0.5 0 0], [0.5 9 9]);
CSX = AddBox(AddProbe(CSX, 'probe', 0), 'probe', 1, [2 0 0.1], [2 0.2 0.1]);
{scene}
WriteOpenEMS('scene.xml', FDTD, CSX);
exit(system('openEMS scene.xml --numThreads=1'));
"""
OCTAVE_EXPORT = "run('water.m'); CSX = AddBox(CSX, 'water', 1, [3.3 -9 -9], [9 9 9]);\n"
OCTAVE_STEP = "FDTD.ATTRIBUTE.TimeStep = stable_time_step(CSX);\n"
OCTAVE_SLAB = "CSX = AddBox(CSX, 'own', 1, [1 -9 -9], [1.5 9 9]);\n"
OCTAVE_OBJECTS = {
    "Drude": """CSX = AddLorentzMaterial(CSX, 'own');
CSX = SetMaterialProperty(CSX, 'own', 'Epsilon', 2, 'EpsilonPlasmaFrequency', 1e11, ...
                          'EpsilonRelaxTime', 1e-10);
""",
    "Debye": """CSX = AddDebyeMaterial(CSX, 'own');
CSX = SetMaterialProperty(CSX, 'own', 'Epsilon', 5, 'EpsilonDelta_1', 1, ...
                          'EpsilonRelaxTime_1', 1e-11);
""",
}


@pytest.fixture
def run(tmp_path):
    """Return a function that runs a scene, and gives its probe's signal and what it printed."""
    for language in LANGUAGES:
        write(language, tmp_path, water=fitted("openems", "water"), gold=fitted("openems", "gold"))

    def run(language, scene, cylindrical=0, extra_line=0):
        script = {"python": PYTHON, "octave": OCTAVE}[language]
        _, suffix, command = LANGUAGES[language]
        text = script.format(scene=scene, cylindrical=cylindrical, extra_line=extra_line)
        (tmp_path / f"scene{suffix}").write_text(text)
        (tmp_path / "probe").unlink(missing_ok=True)
        line = [*command, f"scene{suffix}"]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        signal = None if done.returncode else np.loadtxt(tmp_path / "probe", comments="%")[:, 1]
        return signal, done.stdout + done.stderr

    return run


def assert_same(found, expected):
    (signal, printed), (expected_signal, _) = found, expected
    assert signal is not None, printed[-2000:]
    np.testing.assert_allclose(signal, expected_signal, atol=1e-6 * np.abs(expected_signal).max())


def assert_differs(first, second):
    assert np.abs(first[0] - second[0]).max() > 0.01 * np.abs(second[0]).max()


@pytest.mark.parametrize("name", PYTHON_OBJECTS)
def test_a_python_scene_keeps_its_objects(run, name):
    step = "\nFDTD.SetTimeStep(2e-13)"
    alone = run("python", PYTHON_OBJECTS[name] + step)
    assert_differs(alone, run("python", step))
    joined = run("python", PYTHON_OBJECTS[name] + PYTHON_EXPORT)
    assert_same(joined, alone)
    assert "Error" not in joined[1]


def test_a_scene_that_the_reload_changes_is_refused_and_the_advice_keeps_it(run):
    # This stands for a further fault of the bindings, which loses a shape.
    faulty = """
reload = water._reload
def lossy_reload(CSX, path, lines):
    text = open(path).read().replace("<Sphere ", "<Lost ").replace("</Sphere>", "</Lost>")
    open(path, "w").write(text)
    reload(CSX, path, lines)
water._reload = lossy_reload
"""
    ball = "\nCSX.AddMetal('ball').AddSphere([12, 1, 1], 1.5)"
    signal, printed = run("python", faulty + ball + PYTHON_EXPORT)
    assert signal is None
    assert "property 'ball' as it was" in printed
    alone = run("python", ball + "\nFDTD.SetTimeStep(2e-13)")
    assert_same(run("python", faulty + PYTHON_EXPORT + ball), alone)


def test_prepare_can_be_called_again_after_a_further_export(run):
    sheet = PYTHON_OBJECTS["translated sheet"]
    again = PYTHON_EXPORT + PYTHON_EXPORT.replace("water.add(CSX)", "water.add(CSX, 'more')")
    assert_same(run("python", sheet + again), run("python", sheet + "\nFDTD.SetTimeStep(2e-13)"))


@pytest.mark.parametrize(
    ("scene", "cause"),
    [
        ("grid.AddLine('x', [0.3, 0.1 + 0.2])", "differ only by round-off"),
        ("grid.ClearLines('z')", "mesh is not defined yet"),
        ("gold.add(CSX)", "time_step must be positive, and at most"),
    ],
)
def test_python_refuses_a_mesh_or_a_step_that_cannot_be_stable(run, scene, cause):
    signal, printed = run("python", scene + PYTHON_EXPORT)
    assert signal is None
    assert cause in printed


def test_a_cylindrical_mesh_is_refused_and_the_advice_keeps_it_bounded(run):
    full = "water.add(CSX).AddBox([0, -9, -9], [50, 9, 9])\nFDTD.SetNumberOfTimeSteps(20000)\n"
    signal, printed = run("python", full + "water.prepare(FDTD)", cylindrical=1)
    assert signal is None
    longest = float(re.search(r"cylindrical mesh.* or with (\S+) s if", printed)[1])
    in_vacuum = float(re.search(r"timestep is: (\S+) s", run("python", "", cylindrical=1)[1])[1])
    step = min(longest, 0.9 * in_vacuum)
    signal, _ = run("python", full + f"water.prepare(FDTD, time_step={step})", cylindrical=1)
    assert 0 < np.abs(signal).max() < 1e3 * np.abs(signal[: signal.size // 2]).max()
    assert "cylindrical mesh" in run("octave", OCTAVE_EXPORT + OCTAVE_STEP, cylindrical=1)[1]


@pytest.mark.parametrize("name", OCTAVE_OBJECTS)
def test_an_octave_scene_keeps_its_dispersive_material_in_either_order(run, name):
    own, step = OCTAVE_OBJECTS[name] + OCTAVE_SLAB, "FDTD.ATTRIBUTE.TimeStep = 1e-13;\n"
    alone = run("octave", own + step)
    assert_differs(alone, run("octave", step))
    assert_same(run("octave", own + OCTAVE_EXPORT + "run('gold.m');" + step), alone)

    late = OCTAVE_EXPORT + "run('gold.m');\n" + own
    signal, printed = run("octave", late + OCTAVE_STEP)
    assert signal is None
    assert "Run the script of any export again" in printed
    assert_same(run("octave", late + "run('water.m');" + OCTAVE_STEP + step), alone)


def test_the_octave_recipe_keeps_the_settings_and_merges_equal_lines(run):
    joined = run("octave", OCTAVE_EXPORT + OCTAVE_STEP, extra_line="0.1 + 0.2")
    step = 0.999 * 1e-4 / 299792458 / 3**0.5
    assert_same(joined, run("octave", f"FDTD.ATTRIBUTE.TimeStep = {step!r};"))


def test_two_materials_cannot_share_a_name(run):
    scene = "CSX = AddMaterial(CSX, 'water');" + OCTAVE_EXPORT
    signal, printed = run("octave", scene)
    assert signal is None
    assert "already exists" in printed


def test_a_patch_on_a_laminate_resonates_as_on_a_plain_material(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("laminate.csv").write_text("Frequency (GHz),Dk,Df\n2.4,4.2,0.02\n")
    assert (
        main(
            [
                "export",
                "laminate.csv",
                "--band",
                "1-4GHz",
                "--to",
                "openems-python",
                "-o",
                "laminate.py",
            ]
        )
        == 0
    )
    example = Path(__file__).parents[2] / "examples" / "solvers" / "openems_patch.py"
    found = []
    for flags in ([], ["--plain"]):
        printed = subprocess.check_output([*LANGUAGES["python"][2], example, *flags], text=True)
        found.append(re.search(r"resonates at (\S+) GHz, where S11 is (\S+) dB", printed).groups())
    (exported, depth), (plain, _) = np.array(found, dtype=float)
    print(f"\npatch: {found}")
    assert exported == pytest.approx(plain, rel=0.005)
    assert 2.2 < exported < 2.6
    assert depth < -10
