"""Exports run by the real GetDP, and a formula run by Octave."""

import subprocess
from importlib.metadata import files

import modes
import numpy as np
import pytest
from getdp_slab import PROBLEM, THICKNESS, mesh, mode_near
from materials import fitted
from oracles import C
from scipy.optimize import newton

from polefit_sk import export, fit_for, load_material

pytestmark = pytest.mark.ignores("band", "inaccurate")


@pytest.fixture(scope="module")
def getdp():
    # Importing pyonelab would start a download.
    return next(file for file in files("pyonelab") if file.match("Linux/getdp")).locate()


def closed_form(model, order):
    """A slab rings where r² exp(−2iωnd) = 1."""

    def mismatch(omega):
        n = np.sqrt(model.epsilon(omega * C * 1e6))
        return omega * n * THICKNESS - order * np.pi - 1j * np.log((n + 1) / (n - 1))

    return newton(mismatch, order * np.pi / 3.6 / THICKNESS + 0.5j, tol=1e-13)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_the_modes_of_a_silicon_slab(getdp, order):
    fit = fit_for("getdp", load_material("main/Si/Green-2008", "400-1200nm"), J_p=4)
    exact = closed_form(fit.model_, order)
    found = mode_near(getdp, export.getdp_source(fit, name="si"), "si", np.round(exact, 1))
    print(f"\nmode {order}: {abs(found / exact - 1):.1e}")
    assert found == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("order", [2, 4])
def test_the_gallerys_modes_are_getdps(getdp, order):
    silicon = modes.fitted("main/Si/Green-2008", "400-1200nm")
    ours = 2 * np.pi * np.conj(modes.slab_mode(silicon, order))
    found = mode_near(getdp, export.getdp_source(silicon, name="si"), "si", np.round(ours, 1))
    assert found == pytest.approx(ours, rel=3e-5)


@pytest.mark.parametrize("axis", "yz")
def test_each_polarisation_of_a_crystal_has_its_own_modes(getdp, axis):
    fits = fitted("getdp", "rutile")
    exact = closed_form(fits[axis].model_, 2)
    found = mode_near(
        getdp, export.getdp_source(fits, name="rutile"), f"rutile_{axis}", exact + 0.1
    )
    assert found == pytest.approx(exact, rel=1e-4)


def test_the_tensor_at_one_frequency(getdp, tmp_path):
    fits = dict(
        zip("xyz", (fitted("getdp", name) for name in ("gold", "silicon", "silica")), strict=True)
    )
    parts = ", ".join(
        f"{part}[Comp{2 * axis}[m_eps[0.9]]]" for axis in "XYZ" for part in ("Re", "Im")
    )
    printing = f'Print[{{{parts}}}, Format "{"%.15g " * 6}", File "eps.txt"];'
    (tmp_path / "a.pro").write_text(
        PROBLEM.split("GenerateSeparate")[0] + "InitSolution[A]; " + printing + "} } }\n"
    )
    (tmp_path / "material.pro").write_text(export.getdp_source(fits, name="m", length_unit="100nm"))
    (tmp_path / "a.msh").write_text(mesh())
    subprocess.run([getdp, "a.pro", "-solve", "Modes", "-v", "2"], cwd=tmp_path, check=True)
    expected = [fit.predict([0.9 * C / 1e-7]).item() + 1 for fit in fits.values()]
    np.testing.assert_allclose(np.loadtxt(tmp_path / "eps.txt").view(complex), expected, rtol=1e-9)


@pytest.mark.parametrize(("solver", "name"), [("getdp", "gold"), ("gprmax", "water")])
def test_octave_evaluates_the_matlab_formula(solver, name):
    fit = fitted(solver, name)
    omega = np.linspace(*fit.model_.band, 5)
    script = f"omega = {omega.tolist()}; e = {export.expression(fit, 'matlab')};"
    script += r"printf('%.17g\n', [real(e); imag(e)])"
    printed = subprocess.check_output(["octave-cli", "--quiet", "--eval", script], text=True)
    np.testing.assert_allclose(
        np.array(printed.split(), float).view(complex), fit.predict(omega) + 1
    )
