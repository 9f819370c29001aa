"""Exports run by the real openEMS, gprMax and fdtdx. With ``-s`` the tests print their gaps."""

import json
import subprocess
import sys

import fdtd
import numpy as np
import pytest
from materials import fitted, fresnel, spectrum

from polefit_sk import export, fit_for, load_material, search_materials

# Runs are held against the model, however well that fits.
pytestmark = [
    pytest.mark.filterwarnings("ignore::polefit_sk.exceptions.DataWarning"),
    pytest.mark.ignores("band", "inaccurate", "version"),
]


@pytest.mark.parametrize(
    ("solver", "name", "cell"),
    [
        *((solver, "gold", 5e-9) for solver in fdtd.RUN),
        ("fdtdx", "silicon", 4e-9),
        ("gprmax", "plain metal", 5e-9),
        ("gprmax", "water", 40e-6),
        ("openems", "water", 25e-6),
        ("gprmax3", "soil", 4e-3),
        ("gprmax3", "gold", 5e-9),
        # Single precision would spoil these two.
        ("gprmax", "ultraviolet silver", 3e-9),
        ("fdtdx", "ultraviolet aluminium", 2e-9),
    ],
)
def test_a_half_space_reflects_as_fresnel_says(solver, name, cell, tmp_path):
    fit, data = fitted(solver, name), spectrum(name)
    hertz = data.omega.values / (2 * np.pi)
    periods = 50 if "silver" in name else 20  # it rings long where its ε is near 0
    runs = [
        fdtd.reflectance(solver, fit, hertz, side, tmp_path, periods=periods)
        for side in (2 * cell, cell)
    ]
    coarse, fine = np.abs(runs - fresnel(fit.predict(data))).max(axis=1)
    measured = np.abs(runs[1] - fresnel(data.chi)).max()
    print(f"\n{solver}, {name}: {coarse:.4f}, then {fine:.4f}; to the data {measured:.4f}")
    # openEMS is of first order at a surface. Below 0.001 the end of the run sets the gap.
    assert fine < np.clip(coarse / 1.5, 0.001, 0.01)


@pytest.mark.parametrize("name", ["gold", "aluminium", "GaAs", "silica", "water"])
@pytest.mark.parametrize("solver", fdtd.RUN)
@pytest.mark.ignores("precision")
def test_the_field_round_a_sphere_stays_bounded_at_the_stated_cell(solver, name, tmp_path):
    fit = fitted(solver, name)
    cell = min(1e-6 * export.stable_cell_size(fit, solver), 1e-3)  # relaxations set no limit
    assert fdtd.growth(solver, fit, cell, tmp_path) < 2


@pytest.mark.parametrize("solver", [*fdtd.RUN, "gprmax3"])
@pytest.mark.ignores("precision")
def test_a_particle_on_a_substrate_stays_bounded_at_the_stated_cell(solver, tmp_path):
    gold, silica = fitted(solver, "gold"), fitted(solver, "silica")
    assert gold.J_p_ != silica.J_p_
    cell = 1e-6 * min(export.stable_cell_size(fit, solver) for fit in (gold, silica))
    assert fdtd.growth(solver, gold, cell, tmp_path, substrate=silica) < 2


@pytest.mark.parametrize("name", ["silica", "water"])
@pytest.mark.parametrize("solver", fdtd.RUN)
@pytest.mark.ignores("precision")
def test_a_box_full_of_one_dielectric_stays_bounded_at_the_stated_cell(solver, name, tmp_path):
    fit = fitted(solver, name)
    cell = min(1e-6 * export.stable_cell_size(fit, solver), 1e-3)
    assert fdtd.growth(solver, fit, cell, tmp_path, radius=99) < 2


@pytest.mark.parametrize(("solver", "times"), [("openems", 3), ("fdtdx", 1.6)])
@pytest.mark.ignores("precision")
def test_a_coarser_cell_diverges(solver, times, tmp_path):
    fit = fitted(solver, "silica")
    assert (
        fdtd.growth(
            solver, fit, times * 1e-6 * export.stable_cell_size(fit, solver), tmp_path, 2000
        )
        > 1e6
    )


@pytest.mark.parametrize("solver", fdtd.RUN)
def test_each_polarisation_sees_its_own_axis(solver, tmp_path):
    fits, data = fitted(solver, "rutile"), spectrum("rutile")
    for axis in "yz":
        hertz = data[axis].omega.values / (2 * np.pi)
        found = fdtd.reflectance(solver, fits, hertz, 8e-9, tmp_path, axis, periods=12)
        np.testing.assert_allclose(found, fresnel(data[axis].chi), atol=0.01)
    assert np.min(fresnel(data["z"].chi) - fresnel(data["y"].chi)) > 0.03


@pytest.mark.parametrize("name", ["gold", "silicon", "rutile"])
def test_fdtdx_has_the_permittivity_of_the_fit(name):
    fits = fitted("fdtdx", name)
    material = export.to_fdtdx(fits)
    found = material.dispersion.permittivity_tensor(3e15, material.permittivity).diagonal()
    by_axis = fits.values() if name == "rutile" else [fits] * 3
    np.testing.assert_allclose(
        found, [fit.predict([3e15]).item().conjugate() + 1 for fit in by_axis]
    )


@pytest.mark.ignores("precision")
def test_gprmax_accepts_fifty_materials_each_at_its_stated_cell(tmp_path):
    found = search_materials("main/", band=(0.5, 1.0), details=True)
    keys = np.random.default_rng(0).permutation(found.key[found.has_n].values)[:50].tolist()
    for number, key in enumerate(keys):
        fit = fit_for("gprmax", load_material(key, (0.25, 12)))
        cell = min(1e-6 * export.stable_cell_size(fit, "gprmax"), 1e-6)
        (tmp_path / f"m{number}.json").write_text(text := export.gprmax_material(fit, f"m{number}"))
        lines = [
            f"#title: {key}",
            f"#domain: {8 * cell} {8 * cell} {cell}",
            f"#dx_dy_dz: {cell} {cell} {cell}",
            "#time_window: 2",
            "#pml_cells: 0",
            json.loads(text)["database"]["description"],
            f"#box: 0 0 0 {4 * cell} {4 * cell} {cell} m{number}",
        ]
        (tmp_path / f"m{number}.in").write_text("\n".join(lines) + "\n")
    script = "import gprMax\nfor n in range(50): gprMax.run(inputfile=f'm{n}.in')"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.count("Simulation completed") == 50, (done.stdout + done.stderr)[-2000:]
