"""To the real Tidy3D, and back."""

import numpy as np
import pytest
import tidy3d

from polefit_sk import PoleResidueModel, export, fit_for, load_crystal, load_material, make_spectrum
from polefit_sk._cli import main
from polefit_sk.export import to_tidy3d


def assert_same(medium, model, rtol=1e-9):
    low, high = model.band or (1e14, 1e16)
    omega = np.geomspace(low or high / 1000, high, 50)[1:-1]
    np.testing.assert_allclose(
        medium.eps_model(omega / (2 * np.pi)), model.epsilon(omega, convention="physics"), rtol=rtol
    )


@pytest.mark.parametrize("solver", ["tidy3d", "gprmax"])
@pytest.mark.parametrize("key", ["main/Ag/Johnson", "main/Si/Green-1995", "main/SiO2/Malitson"])
@pytest.mark.ignores("inaccurate")
def test_tidy3d_agrees(key, solver):
    fit = fit_for(solver, load_material(key), J_p=3)
    assert_same(medium := to_tidy3d(fit), fit.model_)
    assert np.multiply(medium.frequency_range, 2 * np.pi) == pytest.approx(fit.model_.band)
    assert f"{100 * fit.error_optical_:.3g} %" in medium.attrs["errors"]
    assert PoleResidueModel.from_tidy3d(medium).citation == fit.model_.citation


@pytest.mark.parametrize("suffix", ["json", "hdf5", "yaml", "h5", "hdf5.gz"])
def test_tidy3d_loads_the_commands_file_and_the_command_refits_it(gold, tmp_path, suffix, capsys):
    path = str(tmp_path / f"gold.{suffix}")
    assert main(["export", "main/Au/Johnson", "--J-p", "3", "--to", "tidy3d", "-o", path]) == 0
    assert tidy3d.PoleResidue.from_file(path) == to_tidy3d(fit_for("tidy3d", gold, J_p=3))
    assert main(["export", path, "--to", "meep"]) == 1
    assert main(["export", path, "--to", "meep", "--refit", "--J-p", "3"]) == 0
    assert "Christy" in capsys.readouterr().out


def test_each_axis_of_a_crystal_has_its_own_medium():
    fits = fit_for("tidy3d", load_crystal("main/KTiOPO4/Kato"), tol=1e-4)
    medium = to_tidy3d(fits)
    for axis, fit in fits.items():
        assert_same(getattr(medium, 2 * axis), fit.model_)
    with pytest.raises(ValueError, match="one by one"):
        PoleResidueModel.from_tidy3d(medium)


def test_every_scalar_medium_of_the_library_comes_back():
    media = [
        tidy3d.Medium(permittivity=2, conductivity=0.1),
        tidy3d.Drude(eps_inf=2, coeffs=[(2e15, 1e13)]),
        tidy3d.Debye(eps_inf=2, coeffs=[(3, 1e-15)]),
        tidy3d.Sellmeier(coeffs=[(1.04, 1e-4)]),
    ]
    for material in tidy3d.material_library.values():
        media += [
            getattr(each, "medium", None) for each in getattr(material, "variants", {}).values()
        ]
    scalar = [
        medium
        for medium in media
        if isinstance(medium, tidy3d.Medium) or hasattr(medium, "pole_residue")
    ]
    assert len(scalar) > 100
    for medium in scalar:
        assert_same(medium, PoleResidueModel.from_tidy3d(medium))


def test_a_sheet_becomes_a_medium_2d_of_its_conductivity():
    hertz = np.linspace(2e12, 1e13, 17)
    sigma = 5e-3 / (1 - 2j * np.pi * hertz * 1e-13)
    sheet = make_spectrum(frequency=hertz, unit="Hz", sheet_conductivity=sigma, thickness="1nm")
    medium = export.to_tidy3d(fit_for("tidy3d", sheet))
    found = tidy3d.Medium2D.from_dispersive_medium(medium, thickness=0.001).sigma_model(hertz)
    np.testing.assert_allclose(found, sigma, rtol=0.01)


def test_fit_for_takes_a_medium():
    medium = tidy3d.material_library["Au"]["JohnsonChristy1972"]
    fit = fit_for("meep", medium, band="600-1600nm")
    assert_same(medium, fit.model_, rtol=0.02)
