"""The module of a scene and its ``simulation``, in the real Meep."""

import json
import re
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import tmm
from test_meep import PYTHON_WITH_MEEP

from polefit_sk import export, fit_for, load_material

BAND = 1.45, 1.65
SOURCES = {"core": "main/Si/Salzberg", "oxide": "main/SiO2/Malitson", "gold": "main/Au/Olmon-ev"}
FLAT = "cell_size=V(4, 4), resolution=20, boundary_layers=[mp.PML(0.5)]"
SOLID = "cell_size=V(2, 2, 2), resolution=20, boundary_layers=[mp.PML(0.3)]"
ROUND = "cell_size=V(2, 0, 4), resolution=20, dimensions=mp.CYLINDRICAL"
GUIDE = "mp.Block(V(INF, 0.3, INF), material=core)"


@cache
def module(names=("core", "oxide"), **options):
    fits = {name: fit_for("meep", SOURCES[name], band=BAND, **options) for name in names}
    return export.meep_scene(fits)


@pytest.fixture
def run(tmp_path):
    def run(task, *arguments, source=None):
        (tmp_path / "media.py").write_text(source or module())
        script = Path(__file__).with_name("run_simulation.py")
        command = [PYTHON_WITH_MEEP, "-B", script, task, json.dumps(arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(re.search("RESULT (.*)", done.stdout)[1])

    return run


CUT = {
    "a buried guide": (f"{FLAT}, default_material=oxide, geometry=[{GUIDE}]", [1.5, 1.5, 9]),
    "an oblique guide under a constant block": (
        f"{FLAT}, geometry=[mp.Block(V(INF, 0.8, INF), V(3, 1), V(-1, 3), material=core), "
        "mp.Block(V(3, 0.4), center=V(1, 0.5), material=mp.Medium(index=2))]",
        [1.5, 1.5, 9],
    ),
    "a moved prism that leaves the cell and comes back": (
        f"{FLAT}, geometry=[mp.Prism([V(0, -1), V(3, -1), V(3, 1), V(0, 1), V(0, 0.4), "
        "V(2.2, 0.4), V(2.2, -0.4), V(0, -0.4)], INF, material=core).shift(V(0.2, 0.1))]",
        [1.5, 1.5, 9],
    ),
    "a ridge with sloping walls on a substrate": (
        f"{SOLID}, geometry=[mp.Block(V(INF, INF, 1), center=V(z=-0.5), material=oxide), "
        "mp.Prism([V(-2, -0.3), V(2, -0.3), V(2, 0.3), V(-2, 0.3)], 0.3, sidewall_angle=0.1, "
        "material=core)]",
        [0.7, 0.7, 0.7],
    ),
    "a fibre along y": (
        f"{SOLID}, geometry=[mp.Cylinder(0.4, V(y=1), material=core)]",
        [0.7, 0.7, 0.7],
    ),
    "a fibre in a cylindrical cell": (
        f"{ROUND}, boundary_layers=[mp.PML(0.5)], default_material=oxide, "
        "geometry=[mp.Block(V(0.6, INF, INF), center=V(0.3), material=core)]",
        [1.5, 9, 1.5],
    ),
    "a periodic cell": (
        "cell_size=V(1, 4), resolution=20, k_point=V(), boundary_layers=[mp.PML(0.5, mp.Y)], "
        "geometry=[mp.Block(V(0.4, INF), material=core)]",
        [9, 1.5, 9],
    ),
    "a face within the layer, in one dimension": (
        "cell_size=V(z=4), dimensions=1, resolution=20, boundary_layers=[mp.PML(0.5)], "
        "geometry=[mp.Block(V(INF, INF, 1.8), center=V(z=0.9), material=core)]",
        [9, 9, 1.5],
    ),
}


@pytest.mark.parametrize("name", CUT)
def test_the_scene_keeps_its_index_and_has_no_terms_in_the_layers(run, name):
    found = run("layout", *CUT[name])
    assert found.pop("twins") > 10
    assert not any(found.values()), found


def test_a_medium_that_fills_its_sides_is_left_alone(run):
    scene = (
        "cell_size=V(1, 4), resolution=20, k_point=V(), boundary_layers=[mp.PML(0.5, mp.Y)], "
        "geometry=[mp.Block(V(INF, 2), center=V(y=-1), material=core)]"
    )
    found = run("layout", scene, [9, 1.5, 9])
    assert found.pop("terms in the layer") > 10
    assert not any(found.values()), found


@pytest.mark.parametrize(
    ("shape", "sides"),
    [
        ("mp.Block(V(INF, 0.1), material=gold)", "-x, +x"),
        ("mp.Sphere(1, center=V(y=1), material=core)", "+y"),
    ],
)
def test_an_absorber_is_announced(run, shape, sides):
    scene = f"{FLAT}, default_material=oxide, geometry=[{shape}]".replace("=20", "=40")
    found = run("layout", scene, [1.5, 1.5, 9], source=module(tuple(SOURCES)))
    assert found["absorbers"] == len(sides.split())
    assert [f"at {sides}. An mp.Absorber" in text for text in found["warned"]] == [True]
    assert not found["other index"]


def test_a_buried_guide_stays_bounded(run):
    scene = "cell_size=V(4.25, 4.25), resolution=16, boundary_layers=[mp.PML(1.5)]"
    assert run("growth", f"{scene}, default_material=oxide, geometry=[{GUIDE}]", 4000) < 1


def test_a_medium_of_meeps_own_stays_bounded(run):
    glass = "__import__('meep.materials').materials.LiNbO3"
    scene = f"cell_size=V(2, 2), resolution=40, boundary_layers=[mp.PML(0.5)], geometry=[{GUIDE}]"
    scene = scene.replace("core", glass)
    assert run("growth", scene, 400) < 1 < 30 < run("growth", scene, 400, "Hz", True)


def test_a_ridge_on_a_substrate_reflects_little(run):
    reflected = run("ridge_reflection")
    print(f"\nmeep, reflection of a ridge's mode: {reflected:.1e}")
    assert reflected < 2e-4


def test_a_matched_stack_with_no_layer_of_whole_pixels(run):
    frequencies = np.linspace(1 / BAND[1], 1 / BAND[0], 31)
    widths = [0.1113, 0.2683, 0.1113, 0.2683, 0.2229, 0.2683, 0.1113, 0.2683, 0.1113]
    tables = (load_material(SOURCES[name], BAND) for name in ("core", "oxide"))
    indices = [
        np.interp(frequencies, 1 / each.wavelength, np.sqrt(each.chi.real + 1)) for each in tables
    ]
    exact = [
        tmm.coh_tmm("s", [low, *[high, low] * 5], [np.inf, *widths, np.inf], 0, 1 / f)["T"]
        for f, high, low in zip(frequencies, *indices, strict=True)
    ]
    source = module(cell_size="20nm", match_grid="1d")
    miss = np.subtract(run("stack", widths, frequencies.tolist(), source=source), exact)
    print(f"\nmeep, stack: {100 * np.sqrt(np.mean(miss**2)):.2f} points")
    assert np.sqrt(np.mean(miss**2)) < 0.008


def test_a_matched_module_refuses_another_grid(run):
    source = module(cell_size="40nm", match_grid="2d")
    for grid in "resolution=30", "resolution=25, Courant=0.4":
        assert "resolution=25 and" in run("refusal", f"cell_size=V(1, 1), {grid}", source=source)
    assert run("refusal", "cell_size=V(1, 1)", source=source) is None


def test_an_unstable_grid_is_refused_and_the_advice_works(run):
    scene, source = "cell_size=V(2, 2), default_material=gold", module(("gold",))
    advice = re.search(r"resolution=\S+", run("refusal", f"{scene}, resolution=5", source=source))
    assert run("growth", f"{scene}, {advice[0]}", 200, source=source) < 10
    assert run("refusal", f"{scene}, resolution=5, Courant=0.05", source=source) is None

    fast = "mp.Medium(E_susceptibilities=[mp.LorentzianSusceptibility(15, sigma=1)])"
    scene = f"cell_size=V(1, 1), default_material={fast}"
    assert "Raise the resolution" in run("refusal", f"{scene}, resolution=20")
    assert run("growth", f"{scene}, resolution=20", 200, "Ez", True) > 1e6
    assert run("growth", f"{scene}, resolution=45", 200, "Ez") < 10


def test_a_material_grid_keeps_its_terms(run):
    plain, arranged, true = run("design_region")
    assert arranged == pytest.approx(true, rel=1e-6)
    assert plain != pytest.approx(true, rel=1e-4)


def test_a_source_outside_the_band_is_warned_of(run):
    source = "mp.Source(mp.GaussianSource({}, fwidth=0.02), mp.Ez, V())"
    scene = f"simulation({FLAT}, default_material=oxide, sources=[{source}]).run(until=0.1)"
    assert not run("value", scene.format(0.65))[1]
    assert "outside the range" in run("value", scene.format(0.9))[1][0]


@pytest.mark.parametrize("directions", ["1d", "3d"])
def test_the_true_index_of_a_matched_medium_is_the_materials(run, directions):
    data = load_material(SOURCES["core"], BAND).isel(omega=[20, 180])
    expression = f"[true_index(core, f).real for f in {(1 / data.wavelength.values).tolist()}]"
    found, _ = run("value", expression, source=module(cell_size="40nm", match_grid=directions))
    assert found == pytest.approx(np.sqrt(data.chi.values.real + 1), abs=3e-4)


def test_the_absorbers_close_a_cylindrical_cell(run):
    for pml in "[mp.Z]", "[mp.R]":
        scene = f"{ROUND}, boundary_layers=boundary_layers(1, pml={pml})"
        assert run("growth", scene.replace("V(2, 0, 4)", "V(2, 0, 3)"), 60, "Ep", True) < 0.05
