"""A magnetic absorber in the real Meep and openEMS."""

import fdtd
import numpy as np
import pytest
from oracles import C
from test_meep import meep  # noqa: F401  (a fixture)
from test_openems_scripts import LANGUAGES, probe, write

from polefit_sk import PoleResidueModel, export, fit_for, make_spectrum

HERTZ, THICKNESS = np.linspace(3e9, 12e9, 19), 2e-3


def absorber(solver):
    f = np.linspace(2, 18, 33)
    axis = {"frequency": f, "unit": "GHz"}
    epsilon = make_spectrum(**axis, epsilon=9 + 5 / (1 - 1j * f / 8))
    mu = make_spectrum(**axis, mu=1.1 + 2 * 16 / (16 - f**2 - 6j * f))
    return fit_for(solver, {"epsilon": epsilon, "mu": mu})


def with_magnetic_conductivity():
    terms = {"unit": "GHz", "band": "2-18GHz"}
    return {
        "epsilon": PoleResidueModel.from_terms(9, lorentz=[(3, 20, 30)], **terms),
        "mu": PoleResidueModel.from_terms(1.5, conductivity=0.3, **terms),
    }


def on_metal(material):
    """The reflectance of a layer on a perfect conductor."""
    models = (getattr(material[name], "model_", material[name]) for name in ("epsilon", "mu"))
    epsilon, mu = (model.epsilon(HERTZ, unit="Hz") for model in models)
    phase = 2j * np.pi * HERTZ / C * THICKNESS * np.sqrt(epsilon * mu)
    impedance = np.sqrt(mu / epsilon) * np.tanh(phase)
    reflectance = np.abs((impedance - 1) / (impedance + 1)) ** 2
    assert reflectance.min() < 0.3
    return reflectance


@pytest.mark.parametrize("is_fitted", [True, False])
def test_an_absorber_on_metal_in_meep(meep, is_fitted):  # noqa: F811
    material = absorber("meep") if is_fitted else with_magnetic_conductivity()
    job = {"resolution": 20, "thickness": 1e3 * THICKNESS, "frequencies": list(HERTZ * 1e-3 / C)}
    (found,) = meep("on_metal", export.meep_source(material, "1mm"), job)
    print(f"\nmeep, absorber: {np.abs(found - on_metal(material)).max():.4f}")
    np.testing.assert_allclose(found, on_metal(material), atol=0.02)


@pytest.mark.parametrize("form", ["xml", *LANGUAGES, "xml with a conductivity"])
def test_an_absorber_on_metal_in_openems(form, tmp_path):
    material = with_magnetic_conductivity() if "conductivity" in form else absorber("openems")
    cell, quiet, hertz = 1e-4, 2000, 8e9
    lengths = 2 * quiet, quiet + 20 + round(THICKNESS / cell)
    steps, places = round(1.9 * quiet * 3**0.5), {"source": quiet, "probe": quiet + 10}
    runs = []
    for length, interface in zip(lengths, (2 * quiet - 2, quiet + 20), strict=True):
        if form in LANGUAGES:
            write(form, tmp_path, film=material, other=material)
            scene = {"cell": cell, "hertz": hertz, "steps": steps, **places}
            runs.append(probe(form, tmp_path, length=length, interface=interface, **scene))
        else:
            timing = {"hertz": hertz, "seconds": steps * cell / C / 3**0.5}
            scene = fdtd.Scene(cell, (length, 2, 2), **places, **timing, interface=interface)
            runs.append(fdtd.openems(material, scene, tmp_path))
    (_, incident), (times, total) = runs
    transform = np.exp(-2j * np.pi * np.outer(HERTZ, times))
    found = np.abs(transform @ (total - incident) / (transform @ incident)) ** 2
    print(f"\nopenems, absorber, {form}: {np.abs(found - on_metal(material)).max():.4f}")
    np.testing.assert_allclose(found, on_metal(material), atol=0.02)


def plasmas(at_infinity):
    """Both at their limit on the same cell, where their product is furthest below it."""
    model = PoleResidueModel.from_terms(at_infinity, [(20, 0.5)], unit="GHz", band="2-18GHz")
    return {"epsilon": model, "mu": model}


@pytest.mark.parametrize("is_fitted", [True, False])
def test_a_sphere_stays_bounded_at_the_stated_cell(meep, is_fitted, tmp_path):  # noqa: F811
    material = absorber("meep") if is_fitted else plasmas(1)
    least = export.meep_min_resolution(material, length_unit="10cm")
    job = {"resolution": least, "dimensions": 3, "until": 3000 / least, "curved": True}
    assert meep("growth", export.meep_source(material, "10cm"), job) < 2

    material = absorber("openems") if is_fitted else plasmas(2)
    cell = 1e-6 * export.stable_cell_size(material, "openems")
    for radius in (6.3, 99):
        assert fdtd.growth("openems", material, cell, tmp_path, radius=radius) < 2


def test_the_cell_of_epsilon_alone_would_diverge(meep):  # noqa: F811
    material = plasmas(1)
    alone = export.meep_min_resolution(material["epsilon"], length_unit="10cm")
    job = {"resolution": alone, "dimensions": 3, "until": 3000 / alone, "curved": True}
    assert meep("growth", export.meep_source(material, "10cm"), job) > 1e6
