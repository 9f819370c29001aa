"""The textbook parameters of a series, and batches that were joined or damaged."""

import numpy as np
import pytest
import xarray as xr
from oracles import lorentz

import polefit_sk as pf
from polefit_sk.batch import get_model, load_fits, save_fits
from polefit_sk.exceptions import ModelFileError

ENERGY = np.linspace(1, 4, 300)


def lines(*terms, noise=0.0):
    epsilon = 2 + sum(lorentz(ENERGY, *term) for term in terms).conj()
    epsilon += noise * np.random.default_rng(0).normal(size=(ENERGY.size, 2)) @ [1, 1j]
    return pf.make_spectrum(energy=ENERGY, epsilon=epsilon)


def test_a_line_that_moves_with_temperature_also_after_saving(tmp_path):
    centres = {kelvin: 2.5 - 4e-4 * kelvin for kelvin in range(100, 500, 50)}
    series = {kelvin: lines((1, centre, 0.1), noise=1e-3) for kelvin, centre in centres.items()}
    fits = pf.fit_many(pf.Lorentz(1, parameter_unit="eV"), series, track=True)
    save_fits(fits, tmp_path / "fits.nc")
    for each in fits, load_fits(tmp_path / "fits.nc"):
        found = each["resonance_frequency"].isel(term=0)
        assert (found.values, found.units) == (pytest.approx([*centres.values()], abs=1e-5), "eV")
        alone = pf.Lorentz(1, parameter_unit="eV").fit(series[200]).parameters_std_.damping[0]
        assert each["damping_std"].sel(spectrum=200)[0] == pytest.approx(alone.item(), rel=1e-3)


def test_terms_are_followed_through_a_crossing():
    rising = np.linspace(2.03, 3.03, 11)
    series = {at: lines((1, x, 0.1), (0.3, 2.5, 0.3)) for at, x in enumerate(rising)}
    fits = pf.fit_many(pf.Lorentz(2, parameter_unit="eV"), series, track=True)
    np.testing.assert_allclose(fits.resonance_frequency[:, 0], rising, atol=1e-5)
    np.testing.assert_allclose(fits.strength, [[1, 0.3]] * 11, atol=1e-4)


@pytest.mark.must_warn("batch")
def test_a_failure_is_nan_and_a_name_of_the_data_is_left_alone():
    members = [lines((1, 2, width)).chi for width in (0.1, 0.2)]
    members.append(members[0] * np.nan)
    data = xr.concat(members, xr.DataArray([0.1, 0.2, 0.3], dims="damping"))
    fits = pf.fit_many(pf.Lorentz(1, parameter_unit="eV"), data)
    np.testing.assert_allclose(fits.fitted_damping[:, 0], [0.1, 0.2, np.nan], rtol=1e-5)


def test_a_batch_that_joins_plain_and_matched_fits(tmp_path):
    data, grid = pf.load_material("silica", "1-2um"), {"cell_size": "50nm", "match_grid": "2d"}
    plain = pf.fit_many(pf.SolverSusceptibility(solver="meep", J_p=1), {"plain": data})
    matched = pf.fit_many(pf.SolverSusceptibility(solver="meep", J_p=1, **grid), {"matched": data})
    fits = xr.concat([plain, matched], "spectrum")
    save_fits(fits, tmp_path / "fits.nc")
    for each in fits, load_fits(tmp_path / "fits.nc"):
        assert get_model(each, spectrum="plain") == get_model(plain, spectrum="plain")
        assert get_model(each, spectrum="matched").matched_grid.cell == pytest.approx(0.05)


def test_a_batch_that_is_not_whole_is_refused_with_the_cause(tmp_path):
    fits, path = pf.fit_many(pf.Lorentz(1), {"a": lines((1, 2, 0.1))}), tmp_path / "fits.nc"
    with pytest.raises(ModelFileError, match="lacks eps_inf"):
        get_model(fits.drop_vars("eps_inf"), spectrum="a")
    with pytest.raises(ModelFileError, match="lacks poles"):
        save_fits(fits.drop_vars("poles"), path)
    save_fits(fits, path)
    stored = xr.load_dataset(path, engine="scipy")
    for damaged, cause in [
        (stored.drop_vars("poles_imag"), "lacks poles"),
        (stored.assign_attrs(format_version="1"), "is damaged"),
    ]:
        damaged.to_netcdf(path, engine="scipy")
        with pytest.raises(ModelFileError, match=cause):
            load_fits(path)
