"""Models that are matched to a grid, and what an export says of the grid and the boundary."""

import json
import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import C
from sklearn.base import clone

from polefit_sk import (
    PoleResidueModel,
    SolverSusceptibility,
    batch,
    export,
    fit_for,
    load_crystal,
    load_material,
    make_spectrum,
)
from polefit_sk._cli import main
from polefit_sk._model.yee import YeeGrid
from polefit_sk.exceptions import FitWarning
from polefit_sk.plotting import FitDisplay

BAND = "1.4-1.7um"


@pytest.fixture(scope="module")
def data():
    return load_material("main/Si/Salzberg", BAND)


@pytest.fixture(scope="module")
def matched(data):
    return fit_for("meep", data, cell_size="40nm", match_grid="1d")


def index_along_an_axis(epsilon, omega, cell, courant=0.5):
    """From the dispersion relation of the Yee grid, with the cell in metres."""
    phase = omega * cell / C
    return 2 / phase * np.arcsin(np.sqrt(epsilon) * np.sin(courant * phase / 2) / courant)


def miss_on_grid(model, data, cell):
    omega, index = data.omega.values, np.sqrt(data.chi.values + 1)
    carried = index_along_an_axis(model.epsilon(omega), omega, cell)
    return np.abs(carried - index) / np.maximum(np.abs(index), 1)


@given(st.floats(1, 4), st.floats(0, 3), st.floats(8, 100), st.sampled_from([1, 2, 3]))
def test_the_target_obeys_yees_equations_in_the_mean_over_directions(n, k, cells, dimensions):
    index, omega = n - 1j * k, np.array([2 * np.pi * C / 1e-6])
    grid = YeeGrid("Meep", f"{dimensions}d", 1 / abs(index) / cells, 0.5)
    # The cosine of a direction with one axis is uniform in 3D, and that of a uniform angle in 2D.
    even = (np.arange(2000) + 0.5) / 2000
    cosine = {1: np.ones(1), 2: np.cos(np.pi / 2 * even), 3: even}[dimensions]
    in_space = dimensions * np.mean(np.sin(np.pi * index * grid.cell * cosine) ** 2)
    expected = in_space / (2 * np.sin(np.pi * grid.cell / 2)) ** 2
    target = grid.medium_for(omega, np.array([index**2 - 1]))
    assert target + 1 == pytest.approx(expected, rel=1e-4)
    assert grid.carried(omega, target) + 1 == pytest.approx(index**2, rel=1e-12)


@pytest.mark.parametrize(
    ("key", "band", "cell", "least_gain"),
    [
        ("main/Si/Salzberg", (1.4, 1.7), 40, 30),
        ("main/Si/Green-2008", (0.5, 1), 14, 2.5),  # the rest is traded for a smaller staircase
        ("main/Si3N4/Luke", (0.5, 1), 24, 15),
        ("main/Au/Olmon-ev", (0.5, 1), 12, 3),
        ("main/CdTe/Treharne", (0.6, 1.2), 14, 1.3),  # most is traded
        ("main/CdTe/Treharne", (0.6, 1.2), 20, 2),
    ],
)
@pytest.mark.slow
def test_the_grid_carries_the_index_of_the_data_as_stated(key, band, cell, least_gain):
    table = load_material(key, band)
    fits = [fit_for("meep", table, cell_size=f"{cell}nm", match_grid=each) for each in (None, "1d")]
    plain, found = (np.sqrt(np.mean(miss_on_grid(f.model_, table, cell * 1e-9) ** 2)) for f in fits)
    assert found < plain / least_gain
    assert fits[1].accuracy_["index"] == pytest.approx(found, rel=1e-3)
    assert export.stable_cell_size(fits[1], "meep") >= cell / 1000


def test_a_low_eps_inf_keeps_the_index_that_a_staircase_would_cost():
    silicon = load_material("main/Si/Green-2008", (0.5, 1))
    fit = fit_for("meep", silicon, cell_size="14nm", match_grid="1d", eps_inf=2)
    assert fit.accuracy_["index"] < 0.0006  # it is 0.003 by default


@pytest.mark.slow
def test_the_plain_model_is_moved_to_a_grid_on_which_no_search_is_stable():
    selenium = load_material("main/Se/Ciesielski")
    fit = fit_for("meep", selenium, band=(0.4, 1.6), cell_size="33.3nm", match_grid="3d")
    assert fit.accuracy_["index"] < 0.007
    assert export.stable_cell_size(fit, "meep") >= 0.0333


def test_a_grid_that_is_as_dispersive_as_the_material_needs_no_term():
    glass = load_material("main/SiO2/Malitson", (0.5, 1))
    assert fit_for("meep", glass, cell_size="34nm", match_grid="1d").J_p_ == 0


def test_most_of_epsilon_is_left_to_meeps_smoothing(matched):
    assert matched.eps_inf_ > 11


@pytest.mark.parametrize("solver", ["meep", "fdtdx", "gprmax"])
def test_each_axis_of_a_crystal_is_matched(solver):
    rutile = load_crystal("main/TiO2/Devore", (0.5, 0.7))
    fits = fit_for(solver, rutile, cell_size="18nm", match_grid="3d")
    for axis in "xz":
        lowered = 1 - fits[axis].model_.nk(rutile[axis].omega)[0] / np.sqrt(
            rutile[axis].chi.real + 1
        )
        assert 0.003 < lowered.min() < lowered.max() < 0.012
    fits["x"] = fit_for(solver, rutile["x"])
    with pytest.raises(ValueError, match="not matched to the same grid"):
        export.stable_cell_size(fits, solver)


@pytest.mark.parametrize(
    ("solver", "options", "cause"),
    [
        ("openems", {}, "openEMS grades its mesh"),
        ("tidy3d", {}, "Tidy3D grades its mesh"),
        ("getdp", {}, "GetDP has no Yee grid"),
        ("meep", {"cell_size": None}, "Give it, as in cell_size"),
        ("meep", {"match_grid": 3}, "must be one of '1d'"),
    ],
)
def test_matching_is_refused_with_the_cause(data, solver, options, cause):
    with pytest.raises(ValueError, match=cause):
        fit_for(solver, data, **{"cell_size": "40nm", "match_grid": "3d"} | options)


def test_a_magnetic_material_is_not_matched(data):
    both = {"epsilon": data, "mu": make_spectrum(omega=data.omega, mu=2)}
    with pytest.raises(ValueError, match="magnetic material cannot be matched"):
        fit_for("meep", both, cell_size="40nm", match_grid="3d")


def test_too_coarse_a_cell_is_refused_and_the_advised_one_is_taken(data):
    with pytest.raises(ValueError, match="do not resolve the wavelength") as error:
        fit_for("meep", data, cell_size="200nm", match_grid="1d")
    advised = re.search(r"cell_size='(\w+)'", str(error.value))[1]
    assert fit_for("meep", data, cell_size=advised, match_grid="1d").accuracy_["index"] < 0.02


def test_the_grid_survives_every_way_of_saving(matched, data, tmp_path):
    model = matched.model_
    assert model.matched_grid == ("Meep", "1d", 0.04, 0.5)
    model.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == 2
    assert PoleResidueModel.load(tmp_path / "model.json") == model
    assert pickle.loads(saved := pickle.dumps(matched)).model_ == model
    assert b"Yee" not in saved
    batch.save_fits(batch.fit_many(clone(matched), {"Si": data}), tmp_path / "fits.nc")
    assert batch.get_model(batch.load_fits(tmp_path / "fits.nc"), spectrum="Si") == model


def test_a_source_has_the_resolution_of_its_cells(matched, data):
    assert "\nresolution = 25\n" in export.meep_source(matched.model_)
    assert "\nresolution = 2.5\n" in export.meep_source(matched, "100nm")
    assert "\nresolution = 25\n" in export.meep_source(fit_for("meep", data, cell_size="40nm"))


def test_a_matched_model_is_never_taken_for_the_material(matched, data):
    assert "not the material" in export.meep_source(matched)
    legend = FitDisplay.from_estimator(matched, data).axes_[0].get_legend()
    assert "Meep's cells of 40nm" in legend.get_texts()[-1].get_text()
    with pytest.raises(ValueError, match="Fit the data again for fdtdx"):
        export.fdtdx_source(matched)
    with pytest.warns(FitWarning, match="not the material"):
        assert "not the material" in export.nk_table(matched)
    with pytest.warns(FitWarning, match="not the material"):
        refitted = fit_for("openems", matched)
    np.testing.assert_allclose(refitted.predict(data), data.chi, rtol=1e-3)


def test_an_export_states_the_grids_own_error(data):
    fit = SolverSusceptibility(solver="meep", cell_size="50nm").fit(data)
    pattern = r"up to 1 % on cells of (\S+)nm, and (\S+) % on cells of 50nm"
    cell, error = map(
        float, re.search(pattern, export.meep_source(fit).replace("\n#  ", "")).groups()
    )
    assert miss_on_grid(fit.model_, data, cell * 1e-9).max() == pytest.approx(0.01, rel=0.01)
    assert miss_on_grid(fit.model_, data, 50e-9).max() == pytest.approx(error / 100, rel=0.03)


@pytest.mark.parametrize(
    ("target", "advice"),
    [("meep", "simulation()"), ("fdtdx", "eps = 12.09"), ("tidy3d", "tidy3d.Absorber")],
)
def test_the_command_names_the_boundary_that_is_needed(target, advice, capsys):
    assert main(["export", "main/Si/Salzberg", "--band", "1.5-1.6um", "--to", target]) == 0
    printed = capsys.readouterr()
    assert advice in printed.out
    assert advice in " ".join(printed.err.split())


def test_a_medium_without_resonances_needs_no_other_boundary():
    water = PoleResidueModel.from_terms(5, debye=[(73, 8e-12)], unit="GHz", band="1-50GHz")
    assert "PML" not in export.gprmax_material(water)


def test_a_crystal_whose_conductivity_meep_cannot_turn_is_not_to_be_rotated():
    low, high = (PoleResidueModel.from_terms(4, conductivity=s, unit="GHz") for s in (0.01, 5))
    source = export.meep_source({"x": high, "y": low, "z": low})
    assert "Do not rotate" in source
    assert "medium.rotate" not in source


def test_parts_that_share_no_band_are_refused_and_mu_is_kept_from_the_mode_solver():
    low, high = (PoleResidueModel.from_terms(4, unit="GHz", band=b) for b in ("1-2GHz", "3-4GHz"))
    assert "mode solver ignores mu" in export.meep_source({"epsilon": low, "mu": low})
    with pytest.raises(ValueError, match="share no band"):
        export.meep_source({"epsilon": low, "mu": high})


def test_openems_refuses_a_model_without_a_constant():
    with pytest.raises(ValueError, match="must therefore be positive"):
        export.openems_xml(PoleResidueModel.from_terms(0, drude=[(9, 0.1)], unit="eV"))


def test_a_metal_on_cells_thicker_than_its_skin_is_a_mirror_and_the_cell_is_blamed():
    gold, band = load_material("main/Au/Ordal"), "1.1-3THz"
    for options in {"tol": 0.5}, {}:
        with pytest.warns(FitWarning, match="cells are too coarse"):
            fit = fit_for("meep", gold, band=band, cell_size="5um", **options)
        assert fit.accuracy_["reflectance"] < 0.0015
        assert "scatter" not in export.meep_source(fit, medium_only=True)
    advised = re.search(r"cell_size='(\S+)'", fit.diagnoses_[0].message)[1]
    assert fit_for("meep", gold, band=band, cell_size=advised).accuracy_["index"] < 0.01
