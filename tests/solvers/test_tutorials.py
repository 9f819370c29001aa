"""``simulation`` gives the answer of ``mp.Simulation``. With ``-s`` the tests print the gaps."""

import json
import re
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from test_meep import PYTHON_WITH_MEEP

from polefit_sk import export, fit_for

MEDIA = {
    "infrared": ("1.45-1.65um", {"core": "main/Si/Salzberg", "oxide": "silica"}),
    "red": ("520-780nm", {"gold": "gold", "silicon": "main/Si/Green-2008", "glass": "silica"}),
    "blue": ("400-800nm", {"silver": "main/Ag/Johnson"}),
}


@cache
def module(kind, **options):
    band, sources = MEDIA[kind]
    fits = {name: fit_for("meep", each, band=band, **options) for name, each in sources.items()}
    return export.meep_scene(fits)


@pytest.fixture
def compare(tmp_path):
    def compare(source, scene, *arguments):
        (tmp_path / "media.py").write_text(source)
        script = Path(__file__).with_name("run_tutorials.py")
        command = [PYTHON_WITH_MEEP, "-B", script, scene, json.dumps(arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        plain, ours, warned = json.loads(re.search("RESULT (.*)", done.stdout)[1])
        gap = np.abs(np.subtract(ours, plain)).max()
        print(f"\nmeep, {scene} {arguments}: off by {gap:.1e} of {np.abs(plain).max():.3g}", warned)
        return np.array(plain), gap, warned

    return compare


def stated_bound(warned):
    return float(re.search(r"up to ([\d.]+) %", " ".join(warned))[1]) / 100


@pytest.mark.parametrize(
    "scene", ["bend", "ring_with_bus", "grating", "mode_converter", "far_field", "sweep"]
)
def test_the_powers_agree(compare, scene):
    plain, gap, warned = compare(module("infrared"), scene)
    assert np.abs(plain).max() > 0.05
    assert gap < (stated_bound(warned) if warned else 0.005)


@pytest.mark.parametrize("scene", ["ring_in_a_cylindrical_cell", "cavity"])
def test_the_frequencies_agree(compare, scene):
    (frequency,), gap, _ = compare(module("infrared"), scene)
    assert gap < 1e-4 * frequency


@pytest.mark.parametrize(
    "scene",
    [*(("half_space", name) for name in MEDIA["red"][1]), ("particle_on_a_substrate",)],
)
def test_a_plane_wave_gives_the_same_powers(compare, scene):
    plain, gap, warned = compare(module("red"), *scene)
    assert np.abs(plain).max() > 0.01
    assert gap < 0.002
    assert not any("Absorber" in text for text in warned)


def test_a_plane_wave_keeps_its_pml_on_a_metal_that_is_not_tame(compare):
    _, gap, (warning,) = compare(module("blue"), "half_space", "silver")
    assert gap == 0
    assert "PML at -x, +x" in warning


def test_a_tame_film_is_left_alone(compare):
    _, gap, warned = compare(module("red"), "dipole_over_a_film", "gold", 0.4)
    assert gap == 0
    assert not any("Absorber" in text for text in warned)


@pytest.mark.parametrize("thickness", [0.2, 0.8])
def test_an_absorber_keeps_the_bound_that_it_states(compare, thickness):
    _, gap, warned = compare(module("blue"), "dipole_over_a_film", "silver", thickness)
    assert stated_bound(warned) / 15 < gap < stated_bound(warned)


def test_matched_media_in_a_cylindrical_cell_state_their_error(compare):
    ring = "ring_in_a_cylindrical_cell"
    (unmatched,), _, _ = compare(module("infrared"), ring)
    (matched,), _, warned = compare(module("infrared", cell_size="50nm", match_grid="3d"), ring)
    assert "without --match-grid" in warned[0]
    assert stated_bound(warned) / 2 < abs(matched / unmatched - 1) < stated_bound(warned)
