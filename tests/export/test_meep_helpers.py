"""The geometry that a Meep export carries, and its text, without Meep."""

import ast

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path

from polefit_sk import PoleResidueModel, export, fit_for
from polefit_sk.export._helpers.boxes import _clipped, _covers, _meets


def star(seed, corners):
    """A polygon with deep notches, which does not cross itself."""
    random = np.random.default_rng(seed)
    angles = 2 * np.pi * (np.arange(corners) + random.uniform(0, 0.9, corners)) / corners
    return random.uniform(0.1, 1, (corners, 1)) * np.c_[np.cos(angles), np.sin(angles), 0 * angles]


def holds(outline, points):
    return Path(outline[:, :2]).contains_points(points)


@given(
    st.integers(0, 999),
    st.integers(5, 14),
    st.sampled_from([0, 1]),
    st.floats(-1, 1),
    st.sampled_from([-1, 1]),
)
def test_the_parts_of_a_polygon_hold_each_of_its_points_once(seed, corners, axis, edge, inwards):
    outline, points = star(seed, corners), np.random.default_rng(0).uniform(-1, 1, (500, 2))
    counts = sum(holds(part, points) for part in _clipped(outline, axis, edge, inwards))
    expected = holds(outline, points) & (inwards * (points[:, axis] - edge) > 0)
    np.testing.assert_array_equal(counts, expected)


def test_the_arms_of_a_u_are_separate_parts():
    corners = [(0, -3), (3, -3), (3, 3), (0, 3), (0, 1), (2, 1), (2, -1), (0, -1)]
    outline = np.pad(np.array(corners, dtype=float), ((0, 0), (0, 1)))
    assert [len(part) for part in _clipped(outline, 0, 1.0, -1)] == [4, 4]
    assert [len(part) for part in _clipped(outline, 0, 1.0, 1)] == [8]


def test_a_box_that_only_touches_a_layer_is_not_in_it():
    layer = np.array([[1.5, -2, 0], [2, 2, 0]])
    assert not _meets(np.array([[0, 0, 0], [1.5, 1, 0]]), layer)
    assert _meets(np.array([[0, 0, 0], [1.6, 1, 0]]), layer)
    assert _covers(np.array([[1.5, -9, -9], [9, 9, 9]]), layer)
    assert not _covers(np.array([[1.6, -9, -9], [9, 9, 9]]), layer)


def test_a_module_needs_only_meep_and_numpy_under_an_old_python():
    tree = ast.parse(export.meep_source(fit_for("meep", "silica", band="1-2um")), feature_version=9)
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    names = {getattr(node, "module", None) or node.names[0].name for node in imports}
    standard = {"collections.abc", "contextlib", "copy", "itertools", "typing", "warnings"}
    assert names - standard == {"meep", "numpy"}


def test_the_medium_alone_is_short_and_defines_nothing_else(polefit):
    out, _ = polefit("export gold --band 400-800nm --to meep --medium-only")
    assert len(out.splitlines()) <= 45
    assert [ast.unparse(node)[:17] for node in ast.parse(out).body] == [
        "import meep as mp",
        "medium = mp.Mediu",
    ]


def test_a_terminal_gets_the_media_alone_and_the_way_to_the_module(polefit, monkeypatch, tmp_path):
    line = "export a=silica b=1.5 --band 1-2um --to meep"
    piped, _ = polefit(line)
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    shown, _ = polefit(line)
    assert "def " not in shown
    assert shown.splitlines()[-1].endswith("add -o FILE.")
    polefit(f"{line} -o media.py")
    assert (tmp_path / "media.py").read_text() == piped


def test_a_citation_stays_readable():
    model = PoleResidueModel([], [], 2.0, unit="eV", citation="O’Brien, Rakić, “α-Si” 1–2 µm")
    assert 'O\'Brien, Rakic, "alpha-Si" 1-2 um' in export.meep_source(model, medium_only=True)
