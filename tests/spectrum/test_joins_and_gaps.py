"""Tables that are joined, and tables that skip rows."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polefit_sk import (
    RationalSusceptibility,
    export,
    fit_for,
    join_spectra,
    load_crystal,
    load_material,
    make_spectrum,
)
from polefit_sk._cli import main
from polefit_sk.exceptions import DataWarning, FitWarning


def constant(low, high, n, rows=20, **more):
    return make_spectrum(wavelength=np.geomspace(low, high, rows), unit="um", n=n, **more)


def without(data, low, high):
    return data.isel(omega=(data.wavelength < low) | (data.wavelength > high))


@given(st.lists(st.tuples(st.floats(0.3, 3), st.floats(1.2, 4)), min_size=1, max_size=4))
def test_each_row_is_that_of_the_first_table_that_covers_it(spans):
    tables = [constant(low, low * width, 2 + at / 100) for at, (low, width) in enumerate(spans)]
    with warnings.catch_warnings(action="ignore"):
        joined = join_spectra(tables)
    assert np.isin(tables[0].omega, joined.omega).all()
    assert joined.wavelength.max() == pytest.approx(max(low * width for low, width in spans))
    for at, chi in zip(joined.wavelength.values, joined.chi.values, strict=True):
        first = next(
            n
            for n, (low, w) in enumerate(spans)
            if low < at * (1 + 1e-8) and at < low * w * (1 + 1e-8)
        )
        assert chi == tables[first].chi[0]


def test_the_step_is_reported_and_a_large_one_warns():
    joined = join_spectra([constant(0.4, 1, 2, source="a"), constant(0.8, 2, 2.06, source="b")])
    assert joined.origin == "At 1000 nm, a meets b with a step of 3 % in the index."
    with pytest.warns(DataWarning, match="step of 25 %"):
        join_spectra([constant(0.4, 1, 2), constant(0.8, 2, 2.5)])
    with pytest.warns(DataWarning, match="spectrum 2 lies within"):
        join_spectra([constant(0.4, 1, 2), constant(0.5, 0.6, 2)])


@pytest.mark.parametrize("pair", [("McPeak", "Yang"), ("Johnson", "Yang"), ("Johnson", "Babar")])
def test_the_seam_of_silver_is_no_resonance_and_both_are_cited(pair):
    tables = [load_material(f"main/Ag/{page}") for page in pair]
    fit = fit_for("meep", join_spectra(tables), band="0.4-10um")
    at = np.geomspace(1, 10, 500)
    epsilon = fit.model_.epsilon(at, unit="um", convention="physics")
    assert np.all(np.diff(epsilon.real) < 0)
    assert np.all(np.diff(epsilon.imag / at**2) > -0.01 * epsilon.imag[1:] / at[1:] ** 2)
    text = " ".join(export.meep_source(fit).replace("#", "").split())
    assert all(table.citation[:30] in text for table in tables)
    assert "with a step of" in text


def test_crystals_are_joined_by_axis_and_unlike_things_are_refused():
    rutile = [load_crystal(f"main/TiO2/{page}") for page in ("Devore", "Bond")]
    joined = join_spectra(rutile)
    assert joined["z"].source == "main/TiO2/Devore-e + main/TiO2/Bond-e"
    assert joined["x"] is joined["y"]
    mu = make_spectrum(frequency=[1, 2], unit="GHz", mu=2)
    for spectra, cause in [
        ([rutile[0], joined["x"]], "like with like"),
        ([joined["x"], mu], "permeability"),
        (["gold", "silver"], "load_material"),
        (joined["x"], "list of spectra"),
    ]:
        with pytest.raises(ValueError, match=cause):
            join_spectra(spectra)


def test_the_commands_join(capsys, tmp_path):
    (path := tmp_path / "own.csv").write_text("nm,n\n1400,1.44578\n1420,1.44555\n1440,1.44532")
    silver = "main/Ag/McPeak main/Ag/Yang --band 0.4-10um --join"
    for line, says in [
        (f"export {silver} --to meep", "McPeak meets main/Ag/Yang"),
        (f"fit {silver} --weighting optical", "McPeak meets main/Ag/Yang"),
        (f"export a={path} a=silica b=silicon --band 1.3-1.7um --join --to meep", "'n' as n"),
    ]:
        assert main(line.split()) == 0
        assert says in " ".join("".join(capsys.readouterr()).split())
    for line in "export gold --join --to meep", "fit gold silver":
        assert main(line.split()) == 1
        assert "--join" in capsys.readouterr().err


STRONG_BANDS = [
    ("main/H2O/Hale", 1, 4),
    ("main/H2O/Hale", 2.7, 3.3),
    ("main/SiO2/Kischkat", 8.2, 10),
    ("main/Au/Johnson", 0.4, 0.6),
    ("main/Si/Aspnes", 0.34, 0.41),
    ("main/GaAs/Aspnes", 0.37, 0.47),
    ("main/Al/Rakic", 0.7, 1),
    ("main/Al2O3/Querry-o", 16, 19),
    ("organic/poly_methyl_methacrylate/Zhang-Tomson", 5.65, 5.95),
    ("main/MoS2/Beal", 0.59, 0.69),
]


@pytest.mark.filterwarnings("ignore:.*rows have gain")
@pytest.mark.ignores("inaccurate")
@pytest.mark.parametrize(("key", "low", "high"), STRONG_BANDS)
def test_a_strong_band_that_is_cut_out_is_named(key, low, high):
    band, whole = (0.8 * low, 1.2 * high), load_material(key)
    assert "gap" not in dict(fit_for("meep", whole, band=band, J_p=1).diagnoses_)
    with pytest.warns(FitWarning, match="would miss a resonance"):
        fit = fit_for("meep", without(whole, low, high), band=band, J_p=1)
    *ends, unit = re.search(r"from (\S+) to (\S+) (\w+)", dict(fit.diagnoses_)["gap"]).groups()
    assert np.double(ends) / {"nm": 1000, "um": 1}[unit] == pytest.approx([low, high], rel=0.07)


@pytest.mark.ignores("inaccurate")
def test_a_gap_counts_only_in_the_band_and_a_join_fills_it():
    water = without(load_material("main/H2O/Hale"), 1, 4)
    assert "gap" not in dict(fit_for("meep", water, band="5-10um", J_p=1).diagnoses_)
    with pytest.warns(FitWarning, match="no data from 0.975 to 4.1 um.* join_spectra"):
        RationalSusceptibility(J_p=1).fit(water)
    filled = join_spectra([water, load_material("main/H2O/Segelstein")])
    n, k = fit_for("meep", filled, band="2-4um").model_.nk(2.9, unit="um")
    assert n + 1j * k == pytest.approx(1.20 + 0.27j, abs=0.04)


@pytest.mark.ignores("inaccurate")
@pytest.mark.parametrize("band", ["0.4-1.1um", "0.4-1.6um"])
def test_the_path_on_which_waters_loss_holds_is_true_and_the_advice_lengthens_it(band):
    water = load_material("water", band)
    at, k = water.wavelength.values, -np.sqrt(water.chi.values + 1).imag

    def miss(fit, path):
        passed = [np.exp(-4 * np.pi * x * path / at) for x in (k, fit.model_.nk(at, unit="um")[1])]
        return np.sqrt(np.mean(np.subtract(*passed) ** 2))

    fit = fit_for("meep", "water", band=band)
    text = " ".join(export.meep_source(fit).replace("#", "").split())
    pattern = r"paths of up to (\S+)(mm|um)\. .* loss_floor=(\S+) and J_p=(\d+)"
    length, unit, floor, terms = re.search(pattern, text).groups()
    millimetres, floor = float(length) / {"mm": 1, "um": 1000}[unit], float(floor)
    assert miss(fit, 800 * millimetres) < 0.03 < miss(fit, 2000 * millimetres)
    advised = fit_for("meep", "water", band=band, loss_floor=floor, J_p=int(terms))
    assert miss(advised, 3000 * millimetres) < 0.03
    assert "paths of" not in export.meep_source(fit_for("meep", "gold", band=band))


def test_tables_that_do_not_meet_are_not_shifted_and_their_gap_is_named():
    tables = [load_material(f"main/GaAs/{page}") for page in ("Aspnes", "Skauli")]
    joined = join_spectra(tables)
    assert not joined.bridge.any()
    assert "No table has rows from 826.6 to 970 nm" in joined.origin
    n, _ = fit_for("getdp", joined, band="1000-1600nm").model_.nk(1064, unit="nm")
    assert n == pytest.approx(3.472, abs=0.001)
    with warnings.catch_warnings(action="ignore"):
        wide = fit_for("getdp", joined, band="500-1600nm")
    assert "no data from 826.6 to 970 nm" in dict(wide.diagnoses_)["gap"]


@pytest.mark.ignores("inaccurate")
def test_the_errors_of_a_join_are_stated_against_the_rows_as_given():
    joined = join_spectra([constant(0.4, 1, 2), constant(0.8, 2, 1.9)])
    fit = RationalSusceptibility(J_p=2, weighting="relative").fit(joined)
    miss = np.sqrt((fit.predict(joined) + 1) / (joined.chi.values + 1)) - 1
    expected = np.sqrt(np.average(abs(miss) ** 2, weights=joined.weight))
    assert fit.accuracy_["index"] == pytest.approx(expected, rel=0.02)


def test_a_saved_model_counts_only_within_its_band(polefit):
    fit_for("getdp", "main/Si/Green-2008", band="400-800nm").model_.save("si.json")
    line = "export si.json main/Si/Green-2008 --join --refit --band 400-1400nm --to nk --no-header"
    wavelength, n, k = np.loadtxt(polefit(line).out.splitlines()).T
    assert np.interp(1.3, wavelength, n) == pytest.approx(3.503, abs=0.01)
    assert np.interp(1.3, wavelength, k) < 1e-4


@pytest.mark.filterwarnings("error::polefit_sk.exceptions.DataWarning")
def test_a_table_far_beyond_the_band_makes_no_step_at_its_end(polefit):
    line = "export main/SiO2/Malitson main/SiO2/Popova --join --band 1-2um --to meep"
    assert "step of" not in " ".join(polefit(line).err.split())


def test_a_name_needs_no_join():
    assert fit_for("meep", "gold", band="1-3um").diagnoses_ == ()


@pytest.mark.parametrize(
    ("name", "bands"), [("InP", ("400-830nm", "400-835nm")), ("hafnia", ("347-800nm", "346-800nm"))]
)
def test_a_few_nanometres_more_keep_the_measurement_on_the_rest(name, bands):
    tables = (load_material(name, band) for band in bands)
    first, second = (np.interp(0.6, x.wavelength[::-1], x.chi[::-1]) for x in tables)
    assert second == pytest.approx(first, rel=1e-3)


def test_diamond_has_its_index_in_the_infrared():
    index = np.sqrt(load_material("diamond", "3-5um").chi + 1)
    np.testing.assert_allclose(index.real, 2.38, atol=0.005)
