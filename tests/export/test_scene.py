"""Several materials in one export, as far as that can be checked without a solver."""

import ast
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from polefit_sk import PoleResidueModel, export, fit_for, load_material

CLEAR = {
    "core": "main/Si/Salzberg",
    "nitride": "main/Si3N4/Luke",
    "niobate": "main/LiNbO3/Zelmon-e",
    "oxide": "silica",
}
SCENE = "export core=silicon oxide=silica --band 1.5-1.6um"
TARGETS = ["meep", "openems", "openems-python", "openems-octave", "gprmax3", "fdtdx", "getdp"]


def poles_of(source):
    return set(re.findall(r"frequency=([^,]+), gamma=([^,]+),", source))


@pytest.mark.parametrize("grid", [{}, {"cell_size": "30nm", "match_grid": "3d"}])
@pytest.mark.parametrize("band", ["1.5-1.6um", "1.4-2.5um"])
def test_transparent_media_share_three_terms(band, grid):
    fits = {name: fit_for("meep", key, band=band, **grid) for name, key in CLEAR.items()}
    assert 0 < len(poles_of(export.meep_scene(fits))) <= 3


def test_sources_without_a_band_take_the_one_that_they_share(polefit):
    out, err = polefit("export a=main/Si/Salzberg b=main/Si3N4/Luke --to meep")
    assert err.count("for 1.357 to 5.504 um") == 2
    assert len(poles_of(out)) <= 3


@pytest.mark.parametrize(
    ("key", "band", "most"),
    [("main/Si/Salzberg", (1.45, 1.65), 0.02), ("main/Si/Green-2008", (0.7, 1), 0.15)],
)
def test_a_dielectric_for_meep_keeps_its_permittivity_out_of_the_terms(key, band, most):
    data = load_material(key, band)
    for solver, low, high in ("meep", 0, most), ("fdtdx", 0.3, 1):
        model = fit_for(solver, data).model_
        assert low <= np.mean(np.abs(1 - model.eps_inf / (data.chi + 1))) < high


def test_the_stated_staircase_follows_from_the_share_in_the_terms():
    model = PoleResidueModel.from_terms(2, lorentz=[(7, 500, 0)], unit="eV", band=(1.549, 1.551))
    text = export.meep_source(model).replace("\n#  ", "")
    error, cell = map(float, re.search(r"about (\S+) % on cells of (\S+)nm", text).groups())
    assert error == pytest.approx(100 * 0.6 * 7 / 8 * cell / (1550 / 3), rel=0.2)


def test_the_command_writes_what_the_function_does(polefit):
    out = polefit(f"{SCENE} --to meep --resolution 30 --match-grid 2d").out
    grid = {"band": "1.5-1.6um", "cell_size": f"{1 / 30}um", "match_grid": "2d"}
    fits = {"core": fit_for("meep", "silicon", **grid), "oxide": fit_for("meep", "silica", **grid)}
    assert out == export.meep_scene(fits)
    assert "\nresolution = 30\n" in out
    other = polefit(f"{SCENE} --to meep --resolution 3 --length-unit 100nm --match-grid 2d").out
    assert "\nresolution = 3\n" in other


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("2nd", "Start it with a letter"),
        ("a-b", "Start it with a letter"),
        ("class", "keyword"),
        *((name, "module itself") for name in ("mp", "simulation", "resolution", "max", "np")),
        *((name, "module itself") for name in ("min_resolution", "fitted_frequencies", "copy")),
    ],
)
def test_a_name_that_cannot_be_used_is_refused(name, cause, polefit):
    assert cause in polefit(f"export {name}=silica --band 1.5-1.6um --to meep", 1).err


def test_fits_for_different_grids_or_bands_are_refused():
    def fit(band="1.5-1.6um", **grid):
        return fit_for("meep", "silica", band=band, **grid)

    matched = fit(cell_size="40nm", match_grid="2d")
    for other in fit(), fit(cell_size="50nm", match_grid="2d"):
        with pytest.raises(ValueError, match=r"not matched to the same grid \(a: .* b: "):
            export.meep_scene({"a": matched, "b": other})
    with pytest.raises(ValueError, match="share no band"):
        export.meep_scene({"a": fit(), "b": fit("0.5-0.6um")})
    with pytest.raises(ValueError, match="mapping from names"):
        export.meep_scene(matched)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("export a=silica silicon --to meep", "Give one to each"),
        ("export a=silica a=silicon --to meep", "a: Two sources have this name"),
        (f"{SCENE} --to nk", "writes one material"),
        (f"{SCENE} --to getdp --name x", "Leave --name out"),
        (f"{SCENE} --to meep --resolution 30 --cell-size 30nm", "Keep one"),
        (f"{SCENE} --to meep --resolution 0", "--resolution must"),
        ("export a=silica b=nothing --to meep", "b: 'nothing' is no file"),
        ("export a=main/TiO2/Devore a_x=silica --to gprmax", "needs the name 'a_x'"),
    ],
)
def test_what_cannot_be_a_scene_is_refused(line, cause, polefit):
    assert cause in polefit(line, 1).err


def test_a_file_of_that_name_wins_and_flags_for_files_pass_names_by(polefit, tmp_path):
    (tmp_path / "T=300.txt").write_text("".join(f"{w} 2.0\n" for w in range(1400, 1700, 20)))
    flags = "--unit nm --columns n --band 1.5-1.6um --to meep"
    assert "\nmedium = " in polefit(f"export T=300.txt {flags}").out
    assert "\nfilm = " in polefit(f"export film=T=300.txt oxide=silica {flags}").out


@pytest.mark.ignores("version")
@pytest.mark.parametrize("target", TARGETS)
def test_each_material_stands_under_its_name_on_short_lines(target, polefit):
    out = polefit(f"export rutile=main/TiO2/Devore au=gold --band 600-900nm --to {target}").out
    # gprMax takes each command on one line.
    assert max(len(line) for line in out.splitlines() if not line.startswith("#add_")) <= 100
    alone = polefit(f"export gold --band 600-900nm --to {target}").out
    assert set(re.findall(r"\d\.\d{12,}", alone.partition("fitted_freq")[0])) <= set(
        re.findall(r"\d\.\d{12,}", out)
    ) | set(re.findall(r"LongestStep, (\d\.\d+)", alone))
    assert all(re.search(rf"\b{name}(\b|_)", out) for name in ("rutile", "au"))
    if target == "openems":
        assert [each.get("Name") for each in ElementTree.fromstring(out)] == ["rutile", "au"]
    if target in ("meep", "fdtdx", "openems-python"):
        ast.parse(out)


def test_one_database_holds_the_materials_for_gprmax(polefit):
    assert [*json.loads(polefit(f"{SCENE} --to gprmax").out)["materials"]] == ["core", "oxide"]


def test_tidy3d_reads_the_media_of_a_scene(polefit):
    import tidy3d

    polefit(f"{SCENE} --to tidy3d -o media.json")
    media = {each.name: each.medium for each in tidy3d.Scene.from_file("media.json").structures}
    assert media["oxide"].nk_model(299792458 / 1.55e-6)[0] == pytest.approx(1.444, abs=1e-3)
    assert media["core"].nk_model(299792458 / 1.55e-6)[0] == pytest.approx(3.478, abs=1e-3)


def test_a_group_index_that_was_given_up_for_the_staircase_can_be_had_back():
    fit = fit_for("meep", "rutile", band="500-750nm")
    assert "To keep them, use weighting='relative'" in export.meep_source(fit).replace("\n#  ", "")
    kept = fit_for("meep", "rutile", band="500-750nm", weighting="relative")
    assert kept.accuracy_["group_index"] < 2e-4 < 0.005 < fit.accuracy_["group_index"]
