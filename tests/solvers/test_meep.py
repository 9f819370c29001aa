"""Exports run by the real Meep. With ``-s`` the tests print their gaps."""

import json
import os
import re
import subprocess
from functools import cache
from pathlib import Path

import materials
import numpy as np
import pytest
from oracles import C, omega_of
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from polefit_sk import (
    Drude,
    DrudeLorentz,
    Lorentz,
    RationalSusceptibility,
    fit_for,
    load_crystal,
    load_material,
    make_spectrum,
)
from polefit_sk._cli import main
from polefit_sk._model.terms import terms_of
from polefit_sk.export import meep_min_resolution, meep_source

# The default is Debian's Python, with python3-meep.
PYTHON_WITH_MEEP = os.environ.get("PYTHON_WITH_MEEP", "/usr/bin/python3")
PML = "[mp.PML(thickness)]"
FITS = {
    "glass": (RationalSusceptibility(J_p=3), "main/SiO2/Malitson"),
    "gold": (DrudeLorentz(2), "main/Au/Johnson"),
    "overdamped titanium": (DrudeLorentz(3), "main/Ti/Rakic-LD"),
    "Rakic": (DrudeLorentz(5, weighting="relative"), "main/Au/Rakic-LD"),
    "signed silicon": (Lorentz(6, signed=True), "main/Si/Green-1995"),
    "signed GaP": (Lorentz(5, signed=True), "main/GaP/Jellison"),
}
# Runs are held against the model, however well that fits.
pytestmark = [
    pytest.mark.filterwarnings("ignore::polefit_sk.exceptions.DataWarning"),
    pytest.mark.ignores("band", "inaccurate"),
]


@cache
def fitted(name):
    estimator, key = FITS[name]
    return estimator.fit(load_material(key))


def in_band(fit):
    omega = np.geomspace(*fit.model_.band, 50)[1:-1]
    return omega, fit.predict(omega).conj() + 1


@pytest.fixture
def meep(tmp_path):
    def run(task, source, *jobs):
        path = tmp_path / "jobs.json"
        path.write_text(json.dumps([{"task": task, "source": source, **job} for job in jobs]))
        script = Path(__file__).parent / "run_meep.py"
        subprocess.run([PYTHON_WITH_MEEP, "-W", "ignore", script, path], check=True)
        return np.array(json.loads(path.read_text()))

    return run


@pytest.mark.parametrize("name", ["gold", "overdamped titanium", "signed silicon", "glass"])
def test_meep_agrees(meep, name):
    omega, epsilon = in_band(fitted(name))
    job = {"frequencies": (omega * 250e-9 / (2 * np.pi * C)).tolist()}
    (theirs,) = meep("epsilon", meep_source(fitted(name), "250nm"), job) @ [1, 1j]
    np.testing.assert_allclose(theirs, epsilon, rtol=1e-9)
    assert name != "overdamped titanium" or np.sum(fitted(name).poles_.real == 0) >= 4


@pytest.mark.parametrize(("length_unit", "frequency"), [("1nm", 1e-3), ("1um", 1.0)])
def test_a_drude_metal_in_any_unit_of_length(meep, length_unit, frequency):
    hertz = omega_of(np.linspace(0.5, 2, 20)) / (2 * np.pi)
    fit = Drude().fit(hertz, 8.07 - 2.16e15**2 / (hertz**2 + 1.84e13j * hertz))
    source = meep_source(fit, length_unit, omega_unit="Hz")
    assert meep("epsilon", source, {"frequencies": [frequency]})[0, 0] == pytest.approx(
        [-42.647, 3.174], abs=1e-3
    )


def test_the_commands_silicon_absorbs_what_the_measured_silicon_does(meep, capsys):
    data, thickness = load_material("main/Si/Green-2008", (0.6, 1.0)), 3.0
    index, frequencies = np.sqrt(data.chi.values + 1).conj(), 1 / data.wavelength.values
    face, phase = (1 - index) / (1 + index), np.exp(2j * np.pi * index * frequencies * thickness)
    r, t = np.array([face * (1 - phase**2), (1 - face**2) * phase]) / (1 - (face * phase) ** 2)
    measured = 1 - abs(r) ** 2 - abs(t) ** 2
    job = {"resolution": 200, "thickness": thickness, "frequencies": frequencies.tolist()}
    # Four bands are compared, since a fringe that is shifted by a fraction says little.
    bands = np.array_split(np.arange(measured.size), 4)

    def ratios(*flags):
        assert main(["export", "main/Si/Green-2008", "--to", "meep", *flags]) == 0
        (absorbed,) = meep("absorptance", capsys.readouterr().out, job)
        return np.array([absorbed[rows].mean() / measured[rows].mean() for rows in bands])

    default, uniform = ratios(), ratios("--weighting", "uniform")
    print(f"\nmeep, silicon film: {default.round(3)}, uniform {uniform.round(2)}")
    assert np.abs(default - 1).max() < 0.03
    assert np.abs(uniform - 1).max() > 0.5


@pytest.mark.parametrize("name", ["gold", "silicon"])
def test_a_half_space_reflects_as_fresnel_says(meep, name):
    fit, band = materials.fitted("meep", name), {"low": 1, "high": 1 / 0.46, "count": 25}
    data, omega = materials.spectrum(name), omega_of(1 / np.linspace(*band.values()))
    runs = meep("reflectance", meep_source(fit), *({"resolution": r, **band} for r in (100, 200)))
    coarse, fine = np.abs(runs - materials.fresnel(fit.predict(omega))).max(axis=1)
    measured = np.abs(
        np.interp(data.omega, omega, runs[1], np.nan, np.nan) - materials.fresnel(data.chi)
    )
    print(f"\nmeep, {name}: {coarse:.4f}, then {fine:.4f}; to the data {np.nanmax(measured):.4f}")
    assert fine < min(0.01, coarse / 3)


def test_each_polarisation_sees_its_own_axis(meep):
    fits = fit_for("meep", load_crystal("main/TiO2/Devore", optic_axis="x"))
    band = {"low": 1, "high": 2, "count": 10}
    omega = omega_of(1 / np.linspace(*band.values()))
    runs = meep(
        "reflectance",
        meep_source(fits),
        *({"resolution": 100, "field": f"E{axis}", **band} for axis in "xy"),
    )
    expected = [materials.fresnel(fits[axis].predict(omega)) for axis in "xy"]
    np.testing.assert_allclose(runs, expected, atol=0.01)
    assert np.min(expected[0] - expected[1]) > 0.03


CURVED = [
    *("gold", "silver", "aluminium", "copper", "titanium", "silicon", "silicon of 1995"),
    *("GaAs", "GaP", "titania", "silica", "ITO", "rutile"),
]


@pytest.mark.parametrize("name", [*CURVED, "textbook gold"])
def test_the_stated_resolution_is_safe_on_a_curved_surface(meep, name):
    fit = materials.fitted("meep", name) if name in CURVED else fitted("gold")
    stated = {dimensions: meep_min_resolution(fit, dimensions) for dimensions in (2, 3)}
    jobs = (
        {"resolution": r, "dimensions": d, "until": 3000 / r, "curved": True}
        for d, r in stated.items()
    )
    assert meep("growth", meep_source(fit), *jobs).max() < 2


def test_a_particle_on_a_substrate_and_a_full_box_stay_bounded(meep):
    gold, silica = (materials.fitted("meep", name) for name in ("gold", "silica"))
    assert gold.J_p_ != silica.J_p_
    resolution = max(map(meep_min_resolution, (gold, silica)))
    job = {"resolution": resolution, "substrate": meep_source(silica)}
    assert meep("scene_growth", meep_source(gold), job) < 2
    assert (
        meep("scene_growth", meep_source(silica), {"resolution": meep_min_resolution(silica)}) < 2
    )


def test_a_metal_guide_decays_in_the_absorbers_of_the_export(meep):
    source = meep_source(materials.fitted("meep", "ultraviolet silver"))
    in_pml, in_absorber = meep(
        "guide_growth", source, {"boundary": PML}, {"boundary": "boundary_layers(thickness)"}
    )
    assert in_absorber < 1 < in_pml


def test_copper_is_a_mirror_for_microwaves_on_coarse_cells(meep):
    gigahertz = np.linspace(1, 10, 10)
    copper = make_spectrum(frequency=gigahertz, unit="GHz", epsilon=1, conductivity=5.8e7)
    source = meep_source(fit_for("meep", copper, cell_size="0.1mm"), "1mm")
    job = {"resolution": 10, "thickness": 0.5, "frequencies": (gigahertz * 1e6 / C).tolist()}
    ((reflected, transmitted),) = meep("sheet", source, job)
    np.testing.assert_allclose(reflected, 1, atol=2e-3)
    assert np.abs(transmitted).max() < 1e-6


@pytest.mark.parametrize(("static", "fast", "conductivity"), [(73, 5, 4.8), (11.7, 11.7, 10)])
def test_seawater_and_a_lossy_substrate_reflect_as_fresnel_says(meep, static, fast, conductivity):
    band = {"low": 0.5, "high": 2, "count": 16}  # in c over 6 cm, which is 2.5 to 10 GHz
    hertz = np.linspace(*band.values()) * C / 0.06
    s = 2j * np.pi * hertz
    epsilon = fast + (static - fast) / (1 + s * 9e-12) + conductivity / (s * materials.EPSILON_0)
    fit = fit_for(
        "meep", make_spectrum(frequency=hertz, unit="Hz", epsilon=epsilon), cell_size="0.15mm"
    )
    (found,) = meep("reflectance", meep_source(fit, "6cm"), {"resolution": 400, **band})
    np.testing.assert_allclose(found, materials.fresnel(epsilon - 1), atol=0.01)
    assert ("D_conductivity" in meep_source(fit)) == (static == fast)


def test_copper_from_one_row_is_opaque(meep):
    copper = make_spectrum(frequency=[1], unit="THz", epsilon=[-75_000 + 1_500_000j])
    source = meep_source(fit_for("meep", copper, band="0.5-2THz"))
    job = {
        "resolution": 1,
        "thickness": 20,
        "frequencies": np.linspace(0.5e6 / C, 2e6 / C, 7).tolist(),
    }
    ((reflected, transmitted),) = meep("sheet", source, job)
    assert reflected.min() > 0.98
    assert np.abs(transmitted).max() < 1e-6


@pytest.mark.parametrize("pixels", [1, 2])
def test_a_sheet_placed_as_the_manual_says_transmits_as_its_conductivity_says(meep, pixels):
    terahertz, thickness, index = np.linspace(2, 10, 17), pixels / 20, 1.5
    sigma = 5e-3 / (1 - 2j * np.pi * terahertz * 0.1)  # S, with a relaxation time of 0.1 ps
    graphene = make_spectrum(
        frequency=terahertz, unit="THz", sheet_conductivity=sigma, thickness=f"{thickness}um"
    )
    source = meep_source(fit_for("meep", graphene, cell_size="50nm"))
    manual = (Path(__file__).parents[2] / "docs" / "cases.md").read_text("utf-8")
    job = {"resolution": 20, "thickness": thickness, "index": index}
    job["frequencies"] = (terahertz * 1e6 / C).tolist()
    job["recipe"] = re.search(r"```py\n(.*?)```", manual, re.S)[1]
    # On a grid point, on a half and a quarter of a pixel, and anywhere.
    jobs = (job | {"z": z} for z in (0, 0.025, 0.0125, -0.0125, 0.31))
    transmitted = meep("sheet_on_substrate", source, *jobs)
    expected = 4 * index / np.abs(1 + index + sigma / (materials.EPSILON_0 * C)) ** 2
    print(f"\nmeep, graphene: {np.abs(transmitted - expected).max():.4f}")
    assert np.abs(transmitted - expected).max() < 0.01
    assert expected.min() < 0.6


def test_a_tilted_crystal_reflects_as_its_closed_form_says(meep):
    fits, angle = fit_for("meep", load_crystal("main/TiO2/Devore", optic_axis="z")), 0.9
    source = meep_source(fits)
    assert "medium.rotate(axis, angle)" in source
    source += f"medium.rotate(mp.Vector3(1, 0, 0), {angle})\n"
    band = {"low": 1, "high": 2, "count": 10}
    omega = omega_of(1 / np.linspace(*band.values()))
    (found,) = meep("reflectance", source, {"resolution": 100, "field": "Ey", **band})
    ordinary, extraordinary = (fits[axis].predict(omega) + 1 for axis in "yz")
    seen = 1 / (np.cos(angle) ** 2 / ordinary + np.sin(angle) ** 2 / extraordinary)
    print(f"\nmeep, tilted: {np.abs(found - materials.fresnel(seen - 1)).max():.4f}")
    np.testing.assert_allclose(found, materials.fresnel(seen - 1), atol=0.01)
    assert np.min(found - materials.fresnel(ordinary - 1)) > 0.02


def test_mpb_has_the_index_with_the_medium_that_the_export_advises(meep):
    source = meep_source(fit_for("meep", load_material("main/Si/Salzberg"), band=(1.4, 2.5)))
    advised = re.search(r"# +(mp\.Medium\(.*)", source)[1]
    jobs = ({"f": 1 / 1.55, "recipe": recipe} for recipe in (advised, "medium"))
    right, as_it_is = meep("mpb_index", source, *jobs)
    assert as_it_is < 3.4 < right == pytest.approx(3.477, abs=0.002)


def test_a_guide_has_its_group_index_by_the_recipe_in_the_manual(meep):
    band, width, f = (1.5, 1.6), 0.4, 1 / 1.55
    spectra = [load_material(key, band) for key in ("main/Si3N4/Luke", "main/SiO2/Malitson")]
    tables = [CubicSpline(1 / data.wavelength, np.sqrt(data.chi.real + 1)) for data in spectra]

    def wavenumber(f, of_the_media):
        core, cladding = (f * table(of_the_media) for table in tables)

        def mismatch(k):
            inside, outside = np.sqrt(core**2 - k**2), np.sqrt(k**2 - cladding**2)
            return np.pi * inside * width - np.arctan2(outside, inside)

        return brentq(mismatch, cladding, core, xtol=1e-14)

    above, below = f + 1e-4, f - 1e-4
    expected = (wavenumber(above, above) - wavenumber(below, below)) / 2e-4
    without_dispersion = (wavenumber(above, f) - wavenumber(below, f)) / 2e-4
    nitride, oxide = (meep_source(fit_for("meep", data)) for data in spectra)
    manual = (Path(__file__).parents[2] / "docs" / "solvers.md").read_text("utf-8")
    recipe = re.search(r"```py\n(.*?)```", manual, re.S)[1]
    job = {"cladding": oxide, "width": width, "f": f, "recipe": recipe}
    ((by_recipe, of_the_mode),) = meep("group_index", nitride, job)
    assert by_recipe == pytest.approx(expected, abs=0.0005)
    assert of_the_mode == pytest.approx(without_dispersion, abs=0.001)
    assert expected - of_the_mode == pytest.approx(0.04, abs=0.005)  # as the manual says
    assert "group_velocity omits the media's dispersion" in nitride


def test_the_resolution_without_averaging_is_not(meep):
    fit = DrudeLorentz(2).fit(load_material("main/Au/Johnson", "450-2000nm"))
    low = meep_min_resolution(fit, 2, eps_averaging=False)
    job = {"resolution": low, "dimensions": 2, "until": 3000 / low, "curved": True}
    assert meep("growth", meep_source(fit), job) > 1e6


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("name", ["Rakic", "signed silicon"])
def test_meep_runs_at_the_stated_resolution_and_diverges_below(meep, name, dimensions):
    least, source = (
        meep_min_resolution(fitted(name), dimensions, eps_averaging=False),
        meep_source(fitted(name)),
    )
    jobs = ({"resolution": r, "dimensions": dimensions, "until": 200} for r in (least - 1, least))
    below, at = meep("growth", source, *jobs)
    assert at < 1 < 1e6 < below
    assert f"{dimensions}: {least}" in source
    assert name != "Rakic" or least == [36, 42, 58][dimensions - 1]


def test_the_slow_growth_of_a_signed_model_is_allowed_for(meep):
    fit = fitted("signed GaP")
    jobs = (
        {"resolution": r, "dimensions": 1, "until": 2000}
        for r in (20, meep_min_resolution(fit, 1, eps_averaging=False))
    )
    coarse, stated = meep("growth", meep_source(fit), *jobs)
    assert stated < 1 < 100 < coarse < 1e12


def test_a_fit_for_a_cell_holds_back_its_slow_growth(meep):
    fit = fit_for("meep", load_material("main/As2S3/Synowicki"), band=(0.3, 1.2), cell_size="10nm")
    assert "negative Lorentz" in {term.name for term in terms_of(fit.model_).all}
    job = {"resolution": 100, "dimensions": 1, "until": 2000}  # 6,700 periods of the top frequency
    assert meep("growth", meep_source(fit), job) < 1
