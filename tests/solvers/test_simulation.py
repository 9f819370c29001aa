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
OWN = "__import__('meep.materials').materials"
FLAT = "cell_size=V(4, 4), resolution=20, boundary_layers=[mp.PML(0.5)]"
SOLID = "cell_size=V(2, 2, 2), resolution=20, boundary_layers=[mp.PML(0.3)], eps_averaging=False"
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
    assert all("that joint" in text for text in found.pop("warned"))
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
        (f"mp.Block(V(INF, 0.1), material={OWN}.Ag)", "-x, +x"),
        ("mp.Sphere(1, center=V(y=1), material=core)", "+y"),
    ],
)
def test_an_absorber_is_announced(run, shape, sides):
    scene = f"{FLAT}, default_material=oxide, geometry=[{shape}]".replace("=20", "=60")
    found = run("layout", scene, [1.5, 1.5, 9])
    assert found["absorbers"] == len(sides.split())
    assert f"at {sides}. An mp.Absorber" in found["warned"][-1]
    assert not found["other index"]


def test_the_twin_of_an_absorbing_medium_has_its_loss(run):
    lossy = "mp.Medium(epsilon=9, E_susceptibilities=[mp.LorentzianSusceptibility(2, 1, sigma=1)])"
    scene = f"{FLAT}, geometry=[{GUIDE}]".replace("core", lossy)
    found = run("layout", scene, [1.5, 1.5, 9])
    assert found["twins"] > 10
    assert not found["other index"]


def test_a_buried_guide_stays_bounded(run):
    scene = "cell_size=V(4.25, 4.25), resolution=16, boundary_layers=[mp.PML(1.5)]"
    assert run("growth", f"{scene}, default_material=oxide, geometry=[{GUIDE}]", 4000) < 1


def test_a_medium_of_meeps_own_stays_bounded(run):
    scene = f"cell_size=V(2, 2), resolution=40, boundary_layers=[mp.PML(0.5)], geometry=[{GUIDE}]"
    scene = scene.replace("core", f"{OWN}.LiNbO3")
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
    refusal = run("refusal", f"{scene}, resolution=5", source=source)
    advice = re.search(r"resolution=\S+", refusal)
    assert "'gold' diverges" in refusal
    assert run("growth", f"{scene}, {advice[0]}", 200, source=source) < 10
    assert run("refusal", f"{scene}, resolution=5, Courant=0.05", source=source) is None

    fast = "mp.Medium(E_susceptibilities=[mp.LorentzianSusceptibility(15, sigma=1)])"
    scene = f"cell_size=V(1, 1), default_material={fast}"
    refusal = run("refusal", f"{scene}, resolution=20")
    assert "of the default material diverges" in refusal
    assert run("growth", f"{scene}, resolution=20", 200, "Ez", True) > 1e6
    assert run("growth", f"{scene}, {re.search(r'resolution=[0-9]+', refusal)[0]}", 200, "Ez") < 10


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


def test_a_u_with_sloped_walls_is_the_same_inside_the_cell(run):
    corners = [(0, -0.6), (3, -0.6), (3, 0.6), (0, 0.6), (0, 0.2), (2, 0.2), (2, -0.2), (0, -0.2)]
    prism = f"mp.Prism([V(*xy) for xy in {corners}], 0.3, sidewall_angle=0.2, material=core)"
    assert run("stepped_epsilon", f"{SOLID}, geometry=[{prism}]", [0.4, 0.4, 0.4]) == 0


def test_later_edits_are_checked(run):
    matched = module(cell_size="40nm", match_grid="2d")
    edited = run("after", "cell_size=V(1, 1)", "sim.resolution = 40", source=matched)
    assert "matched to resolution=25" in edited
    of_another = f"other = {{}}; exec({matched!r}, other); sim.default_material = other['core']"
    assert "matched to resolution=25" in run("after", FLAT, of_another)


def test_the_users_objects_stay_the_users(run):
    edit = """
sim.init_sim()
assert [each.material for each in sim.geometry] == [core] and sim.default_material is oxide
assert [type(each) for each in sim.boundary_layers] == [mp.PML] and not sim.extra_materials
sim.set_materials(geometry=[mp.Block(V(INF, 0.6, INF), material=core)])
assert abs(sim.get_epsilon_point(V(y=0.22), F) - core.epsilon(F)[0, 0]) < 1e-6
sim.geometry = []
sim.reset_meep()
sim.init_sim()
assert abs(sim.get_epsilon_point(V(), 0.61) - oxide.epsilon(0.61)[0, 0]) < 1e-6
"""
    scene = f"{FLAT}, default_material=oxide, geometry=[{GUIDE}]"
    assert isinstance(run("after", scene, edit), list)


UNKNOWN = {
    "an atom": "mp.MultilevelAtom(sigma=1, initial_populations=[1, 0], transitions=["
    "mp.Transition(1, 2, pumping_rate=0.01, frequency=1, gamma=0.1, sigma_diag=V(1, 1, 1))])",
    "a saturated magnet": "mp.GyrotropicSaturatedSusceptibility(V(z=1), 1, 0.01, 0.1, sigma=0.1)",
}


@pytest.mark.parametrize(
    "material",
    [
        *(f"mp.Medium(E_susceptibilities=[{term}])" for term in UNKNOWN.values()),
        "lambda at: mp.Medium(index=2 + at.y)",
    ],
    ids=[*UNKNOWN, "a function with no terms"],
)
def test_what_is_not_known_to_diverge_is_left_alone(run, material):
    scene = f"{FLAT}, geometry=[mp.Block(V(INF, 0.3, INF), material={material})]"
    same = "sim.init_sim(); assert all(sim._given[x] == getattr(sim, x) for x in {})"
    assert run("after", scene, same.format(["geometry", "boundary_layers"])) == []


def test_a_custom_source_sets_the_frequency_of_a_twin(run):
    source = "mp.Source(mp.CustomSource(lambda t: 0, center_frequency=0.61), mp.Ez, V())"
    twin = "sim._given['geometry'][1].material.epsilon_diag.x"
    edit = f"sim.init_sim(); assert abs({twin} - core.epsilon(0.61)[0, 0]) < 1e-9"
    assert run("after", f"{FLAT}, geometry=[{GUIDE}], sources=[{source}]", edit) == []


def test_every_module_takes_what_a_study_of_convergence_needs(run):
    expression = "[resolution, simulation(V(1, 1), 20).resolution, *true_index(core, [F, F]).real]"
    (advised, given, *index), _ = run("value", expression)
    assert 25 < advised < 35
    assert given == 20
    assert index == pytest.approx([3.478] * 2, abs=1e-3)


def test_the_medium_alone_runs_as_pasted(tmp_path):
    source = export.meep_source(fit_for("meep", "gold", band="400-800nm"), medium_only=True)
    least = re.search(r"(\d+) in 2D", source)[1]
    script = f"""{source}
sim = mp.Simulation(
    mp.Vector3(1.5, 1.5), {least}, [mp.Block(mp.Vector3(mp.inf, 0.05), material=medium)],
    [mp.Source(mp.GaussianSource(1.8, fwidth=1), mp.Ey, mp.Vector3(y=0.05))],
    boundary_layers=[mp.PML(0.4)],
)
sim.run(until=100)
assert abs(sim.get_array(component=mp.Hz)).max() < 1e-3
"""
    subprocess.run([PYTHON_WITH_MEEP, "-c", script], cwd=tmp_path, check=True)


@pytest.mark.parametrize("weighting", ["optical", "relative"])
def test_a_crystal_is_bounded_when_turned_as_the_export_advises(run, weighting):
    fits = fit_for("meep", "main/CaCO3/Ghosh", band="600-1000nm", weighting=weighting)
    source = export.meep_source(fits)
    is_advised = "call medium.rotate" in source
    source += "medium.rotate(mp.Vector3(1), np.pi / 4)\n"
    rod = "mp.Cylinder(0.25, material=medium)"
    scene = f"cell_size=V(2, 2), resolution=40, boundary_layers=[mp.PML(0.5)], geometry=[{rod}]"
    assert (run("growth", scene, 400, source=source) < 1) == is_advised
