"""What is said of a model, wherever it comes from, and the numbers that users copy from that."""

import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.constants import c, epsilon_0

from polefit_sk import (
    PoleResidueModel,
    SolverSusceptibility,
    batch,
    export,
    fit_for,
    fit_many,
    load_material,
    make_spectrum,
)

WRITERS = {
    "meep": export.meep_source,
    "openems": export.openems_xml,
    "gprmax": export.gprmax_material,
    "fdtdx": export.fdtdx_source,
    "getdp": export.getdp_source,
}
KINDS = {
    "metal": ("main/Au/Johnson", "500-900nm"),
    "semiconductor": ("main/Si/Green-2008", "400-800nm"),
    "glass": ("main/SiO2/Malitson", "1-2um"),
    "short table": ("main/Ag/Johnson", "1-3um"),
}


def words(text):
    return " ".join(re.sub(r"(?m)^\s*(#+|//)", "", text).split())


@settings(max_examples=12)
@given(st.sampled_from([*WRITERS]), st.sampled_from([*KINDS]), st.sampled_from([1, 2, None]))
def test_a_fit_its_file_and_its_batch_say_the_same(solver, kind, terms):
    (key, band), write = KINDS[kind], WRITERS[solver]
    data, estimator = load_material(key), SolverSusceptibility(solver=solver, band=band, J_p=terms)
    with warnings.catch_warnings(action="ignore"), tempfile.TemporaryDirectory() as folder:
        batch.save_fits(fit_many(estimator, {"one": data}), Path(folder, "fits.nc"))
        estimator.fit(data).model_.save(Path(folder, "model.json"))
        fits = batch.load_fits(Path(folder, "fits.nc"))
        member = batch.get_model(fits, **dict.fromkeys(fits.eps_inf.dims, "one"))
        text = write(estimator)
        assert write(PoleResidueModel.load(Path(folder, "model.json"))) == text
        assert write(member) == text
    assert all(message[:30] in words(text) for _, message in estimator.diagnoses_)


def test_the_export_of_gold_can_be_read_at_a_glance(polefit):
    out, err = polefit("export gold --band 400-800nm --to meep")
    assert len(err.splitlines()) <= 9
    assert max(map(len, (out + err).splitlines())) <= 100
    assert all(part in err for part in ("main/Au/Johnson", "index 0.96 %", "cells of 12.6nm"))
    assert "worst row" in polefit("export gold --band 400-800nm --to meep --verbose").err


def test_a_saved_model_keeps_its_cell_and_its_warning(polefit):
    line = "export main/Si/Green-2008 --band 300-800nm --to meep --J-p 1"
    with warnings.catch_warnings(action="always"):
        fresh = polefit(line).err.splitlines()
        fit_for("meep", "main/Si/Green-2008", band="300-800nm", J_p=1).model_.save("si.json")
        saved = polefit("export si.json --to meep").err.splitlines()
    kept = [line for line in fresh if line.startswith(("RMS", "grid", "stable", "warning"))]
    assert len(kept) == 4
    assert set(kept) <= set(saved)


@pytest.mark.ignores("inaccurate")
def test_a_saved_permeability_is_exported_as_that(polefit):
    axis = {"frequency": np.linspace(2, 18, 17), "unit": "GHz"}
    relaxation = 1 / (1 - 1j * axis["frequency"] / 8)
    parts = {"epsilon": 9 + 5 * relaxation, "mu": 1.1 + 2 * relaxation}
    fits = fit_for("openems", {k: make_spectrum(**axis, **{k: x}) for k, x in parts.items()})
    for name, fit in fits.items():
        fit.model_.save(f"{name}.json")
    assert "is a permeability" in polefit("export mu.json --to openems", 1).err
    assert polefit("export mu.json epsilon.json --to openems").out == export.openems_xml(fits)


def test_the_plain_material_has_the_models_permittivity_and_conductivity():
    model = PoleResidueModel.from_terms(
        4, lorentz=[(1, 1, 0.5), (1, 5, 0)], unit="eV", band=(1.2399, 1.23990001)
    )
    n, k = model.nk(1.2399, unit="um")
    stated = re.search(r"eps = (\S+) and (\S+) S/m", words(export.fdtdx_source(model))).groups()
    omega = 2 * np.pi * c / 1.2399e-6
    assert [*map(float, stated)] == pytest.approx(
        [n**2 - k**2, 2 * n * k * omega * epsilon_0], 4e-3
    )


def test_the_plain_material_of_a_metal_has_its_modulus():
    model = PoleResidueModel.from_terms(1, drude=[(9, 0.1)], unit="eV", band=(1.0, 1.0000001))
    stated = re.search(r"eps = 1 and (\S+) S/m", words(export.fdtdx_source(model)))[1]
    n, k = model.nk(1, unit="um")
    assert float(stated) == pytest.approx((n**2 + k**2) * 2 * np.pi * c / 1e-6 * epsilon_0, 4e-3)


@pytest.mark.parametrize(
    ("solver", "directions", "courant"),
    [
        ("gprmax", "2d", 2**-0.5),
        ("gprmax", "3d", 3**-0.5),
        ("fdtdx", "2d", 0.99 * 3**-0.5),
        ("meep", "3d", 0.5),
    ],
)
def test_a_matched_model_has_the_solvers_time_step(solver, directions, courant):
    data = make_spectrum(wavelength=np.linspace(1.54, 1.56, 9), unit="um", n=1.5)
    model = fit_for(solver, data, cell_size="100nm", match_grid=directions).model_
    half_cell = np.pi / 1.55 * 0.1 * np.sqrt(3 / (int(directions[0]) + 2))
    half_step = np.pi / 1.55 * 0.1 * courant
    wanted = np.sin(1.5 * half_cell) / half_cell * half_step / np.sin(half_step)
    assert model.nk(1.55, unit="um")[0] == pytest.approx(wanted, rel=1e-4)


def test_the_stated_difference_of_two_measurements():
    origin = load_material("gold", "600-900nm").attrs["origin"]
    stated = re.search(r"McPeak differs by (\S+) % in the index and has (\S+) times", origin)
    at, indices = np.linspace(0.6, 0.9, 50), []
    for data in load_material("main/Au/Johnson"), load_material("main/Au/McPeak"):
        indices.append(np.interp(at, data.wavelength[::-1], np.sqrt(data.chi[::-1] + 1)))
    ours, theirs = indices
    distance, ratio = (
        np.sqrt(np.mean(abs(theirs / ours - 1) ** 2)),
        (theirs**2).imag / (ours**2).imag,
    )
    assert [*map(float, stated.groups())] == pytest.approx([100 * distance, np.median(ratio)], 0.05)


def test_the_bands_that_an_export_states():
    model = PoleResidueModel.from_terms(2, lorentz=[(1, 5, 0)], unit="eV", band="500-800nm")
    source = export.meep_source(model, "100nm")
    for pattern in r"fitted_frequencies = \((.*), (.*)\)", r"FreqRange\((.*), (.*)\)":
        ends = [*map(float, re.search(pattern, source).groups())]
        assert ends == pytest.approx([0.125, 0.2], rel=1e-5)
    assert "Band: 0.5 to 0.8 um" in source


def test_the_time_step_that_openems_is_given():
    fit = fit_for("openems", "gold", band="600-900nm")
    step = export.stable_cell_size(fit, "openems") * 1e-6 / c / 3**0.5
    stated = float(re.search(r"TimeStep <= (\S+) s", words(export.openems_xml(fit)))[1])
    assert 0.98 * step < stated <= step
    script = export.openems_python(fit)
    assert float(re.search(r"LONGEST_TIME_STEP = (\S+)", script)[1]) == pytest.approx(step, 1e-9, 0)


def test_a_scene_and_a_crystal_get_the_cell_of_their_fastest_part():
    slow, fast = (PoleResidueModel.from_terms(2, lorentz=[(1, w, 0)], unit="eV") for w in (5, 20))
    finest = export.stable_cell_size(fast, "meep")
    assert export.stable_cell_size(slow, "meep") > 3 * finest
    assert export.stable_cell_size({"x": slow, "y": slow, "z": fast}, "meep") == finest
    stated = re.search(r"min_resolution = .*3: (\S+)}", export.meep_scene({"a": slow, "b": fast}))
    assert float(stated[1]) == pytest.approx(1 / finest, abs=1)


def test_the_true_index_has_the_mean_cell_in_the_users_unit():
    data = make_spectrum(wavelength=np.linspace(1.54, 1.56, 9), unit="um", n=1.5)
    source = export.meep_source(fit_for("meep", data, cell_size="50nm", match_grid="2d"), "500nm")
    stated = re.search(r"mean_cell=([\d.]+)", source)[1]
    # In a plane, the mean of cos⁴ + sin⁴ is 3/4.
    assert float(stated) == pytest.approx(0.1 * np.sqrt(3 / 4))


def test_the_terms_that_a_solver_multiplies_by_eps_inf_are_divided_by_it():
    drude = PoleResidueModel.from_terms(4, drude=[(2000, 10)], unit="THz")
    stated = re.search(r'EpsilonPlasmaFrequency_1="(\S+)"', export.openems_xml(drude))[1]
    assert float(stated) == pytest.approx(1e15)
    conductor = PoleResidueModel.from_terms(4, conductivity=100, unit="THz")
    stated = re.search(r"D_conductivity=(\S+),", export.meep_source(conductor))[1]
    assert float(stated) == pytest.approx(100 / (4 * epsilon_0) * 1e-6 / c)
