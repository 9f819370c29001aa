"""Guides through the boundary, and layers of matched models. With ``-s`` they print their gaps."""

import re
import subprocess
import sys
from pathlib import Path

import fdtd
import guides
import h5py
import matching
import numpy as np
import pytest
from materials import spectrum
from oracles import C
from test_meep import PML, PYTHON_WITH_MEEP, meep  # noqa: F401  (a fixture)

from polefit_sk import Drude, SolverSusceptibility, export, fit_for, load_material
from polefit_sk._cli import main
from polefit_sk.model_selection import SpectrumSearchCV

NIOBATE = "main/LiNbO3/Zelmon-o", (1.4, 1.7)


def test_a_guide_diverges_in_meeps_pml_and_not_in_the_exports_layers(meep):  # noqa: F811
    # With other weights the terms hold most of ε, and the fields then diverge soon.
    source = export.meep_source(fit_for("meep", load_material(*NIOBATE), weighting="relative"))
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


def test_the_manuals_scene_runs_as_printed(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/simulation.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"^polefit (.*)", page, re.M):
        assert main(line.split()) == 0
    script = re.search(r"```py\n(.*?)```", page, re.S)[1]
    script += "print('FIELD', abs(sim.get_array(component=mp.Hz)).max(), sim.meep_time())"
    command = [PYTHON_WITH_MEEP, "-W", "error::RuntimeWarning", "-c", script]
    printed = subprocess.check_output(command, text=True)
    field, time = map(float, re.search(r"FIELD (\S+) (\S+)", printed).groups())
    assert time > 100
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
    text = " ".join(write(fit).replace("#", " ").split())
    gap, epsilon = re.search(r"End it (\d+) cells .* eps = ([\d.]+\d)", text).groups()
    through = guides.Guide(cell=1e-6 / 19, width=11, steps=steps)
    ended = through._replace(plain=(float(epsilon), 0.0), gap=int(gap))
    in_pml, as_advised = (guides.growth(solver, fit, each, tmp_path) for each in (through, ended))
    print(f"\n{solver}, guide: grows by {in_pml:.2g}, and as advised by {as_advised:.2g}")
    assert as_advised < 1.3
    assert in_pml > 10


@pytest.mark.parametrize("solver", ["meep", "fdtdx"])
def test_a_film_of_tame_gold_crosses_a_plain_pml(solver, meep, tmp_path):  # noqa: F811
    gold = load_material("main/Au/Johnson")
    tame = fit_for(solver, gold, band="600-1000nm")
    wild = Drude(weighting="optical").fit(gold.where(gold.wavelength > 0.7, drop=True))

    def growth(fit):
        if solver == "fdtdx":
            return guides.growth(solver, fit, guides.Guide(15e-9, 4, 16_000), tmp_path)
        return meep("foil_growth", export.meep_source(fit), {})[0]

    of_tame, of_wild = growth(tame), growth(wild)
    print(f"\n{solver}, foil: grows by {of_tame:.2g}, and as a Drude metal by {of_wild:.2g}")
    assert of_tame < 0.02
    # In fdtdx's thin PML, the Drude metal only rings on.
    assert of_wild > {"meep": 1e6, "fdtdx": 0.1}[solver]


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


def test_gprmaxs_averaging_gives_a_layer_the_thickness_of_its_box(tmp_path):
    data = spectrum("wet soil")
    hertz, fit = data.omega.values / (2 * np.pi), fit_for("gprmax", data)
    assert "#dispersive_averaging: y" in export.gprmax_material(fit)
    found = fdtd.reflectance("gprmax", fit, hertz, 3e-3, tmp_path, thickness=30, is_averaged=True)
    own, thicker = (np.abs(found - layer(data, cells * 3e-3)[0]).max() for cells in (30, 31))
    assert own < thicker / 2


def test_the_advised_line_gives_a_flat_domain_the_matched_step(tmp_path):
    fit = fit_for("gprmax3", spectrum("wet soil"), cell_size="6mm", match_grid="1d")
    commands = export.gprmax3_commands(fit)
    line = re.search(r"#time_step\w+: \S+", commands.replace("\n##  ", ""))[0]
    scene = "#domain: 0.3 0.3 0.006", "#dx_dy_dz: 0.006 0.006 0.006", "#time_window: 5", line
    (tmp_path / "flat.in").write_text("\n".join([*scene, "#rx: 0.15 0.15 0", commands]))
    fdtd.run_program([sys.executable, "-m", "gprMax", "flat.in"], tmp_path)
    with h5py.File(tmp_path / "flat.h5") as result:
        courant = C * result.attrs["dt"] / 0.006
    assert courant == pytest.approx(fit.model_.matched_grid.courant, rel=1e-4)


@pytest.mark.parametrize("is_smoothed", [False, True])
def test_fdtdxs_smoothing_moves_the_poles_at_a_face(is_smoothed):
    import fdtdx as fx
    from fdtdx.objects.static_material.gds_layer_stack import GDSLayerObject

    source = export.fdtdx_source(fit_for("fdtdx", "silica", band="1.4-1.7um", J_p=1))
    assert "subpixel_smoothing off" in source
    exec(source, names := {})
    volume = fx.SimulationVolume(partial_grid_shape=(12, 12, 12))
    materials = {"m": names["material"]}
    wedge = GDSLayerObject(
        polygons=[np.array([[-7e-8, -7e-8], [7e-8, -5e-8], [0, 7e-8]])],
        gds_center=(0.0, 0.0),
        axis=2,
        thickness=8e-8,
        partial_grid_shape=(10, 10, 4),
        material_name="m",
        materials=materials,
        subpixel_smoothing=is_smoothed,
    )
    config = fx.SimulationConfig(time=1e-15, grid=fx.UniformGrid(spacing=2e-8), backend="cpu")
    arrays = fx.place_objects([volume, wedge], config, [wedge.place_at_center(volume)])[1]
    # This coefficient of the update sets a pole's frequency. It is 0 outside the medium.
    assert (np.unique(arrays.dispersive_c1).size > 2) == is_smoothed


@pytest.mark.ignores("inaccurate")
def test_a_search_over_matched_models_picks_one_that_is_close_in_meep():
    data = load_material("main/Si/Green-2008", (0.6, 1.0))
    matched = SolverSusceptibility(solver="meep", cell_size="20nm", match_grid="1d")
    chosen = SpectrumSearchCV(matched, {"J_p": [1, 2, 3, 4, 5]}).fit(data).best_params_["J_p"]
    job = {"thickness": 0.5, "frequencies": (1 / data.wavelength.values).tolist()}
    errors = {}
    for terms in range(1, 6):
        transmittance = matching.in_meep("film", data, None, 50, "1d", J_p=terms, **job)[0]
        errors[terms] = np.sqrt(np.mean((transmittance - layer(data, 0.5e-6)[1]) ** 2))
    print(f"\nmeep, a search takes {chosen} terms; in points: {100 * np.array([*errors.values()])}")
    assert errors[chosen] < 1.5 * min(errors.values()) < errors[1]
