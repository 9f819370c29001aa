"""Films, from readings that are computed from measured tables by other code."""

import re

import films
import numpy as np
import pandas as pd
import pytest
import tmm
from films import measured, result_of, table_of
from hypothesis import given
from hypothesis import strategies as st

from polefit_sk import export, fit_for, load_material, make_spectrum, read_film
from polefit_sk._cli import main
from polefit_sk._fitting import Substrate
from polefit_sk.exceptions import DataWarning

pytestmark = pytest.mark.filterwarnings("error::polefit_sk.exceptions.DataWarning")

TITANIA = "main/TiO2/Siefke"


@pytest.fixture(scope="module")
def titania():
    return measured(TITANIA, 320, rows=150)


@pytest.fixture(scope="module")
def expected(titania):
    return read_film(titania, substrate="silica")


@given(
    st.floats(0.05, 5), st.floats(0, 5), st.floats(0.005, 1), st.floats(1, 4), st.floats(0, 1e-4)
)
def test_the_optics_are_those_of_tmm(n, k, thickness, of_substrate, its_k):
    layers = [1, n + 1j * k, of_substrate + 1j * its_k, 1]
    thicknesses = [np.inf, thickness / (1 + k), 1000, np.inf]
    exact = tmm.inc_tmm("s", layers, thicknesses, list("icii"), 0, 0.6)
    passed = np.exp(-4 * np.pi * its_k * 1000 / 0.6)
    substrate = Substrate(np.array([0.6]), np.array(layers[2:3]), np.array([passed]))
    found = substrate.powers(np.array([layers[1] ** 2]), thicknesses[1]).ravel()
    np.testing.assert_allclose(found, [exact["R"], exact["T"]], rtol=0, atol=1e-10 + 3 * its_k**2)


@pytest.mark.parametrize("thickness", [100, 330, 1000])
@pytest.mark.parametrize("key", [TITANIA, "main/Si3N4/Luke", "main/Al2O3/Boidin"])
@pytest.mark.slow
def test_a_dielectric_from_r_and_t_and_from_t_with_a_transparent_band(key, thickness):
    table = measured(key, thickness)
    both = result_of(table, key, thickness)
    alone = result_of(table[["nm", "T"]], key, thickness, transparent="500-1000nm")
    # One shallow fringe trades the index against the thickness, as the error bars must then say.
    is_shallow = (key, thickness) == ("main/Al2O3/Boidin", 100)
    for index, of_thickness, warned, stated in both, alone:
        assert index < min(0.008 if is_shallow else 0.004, stated)
        assert of_thickness < (0.025 if is_shallow else 0.01)
        assert warned == []


@pytest.mark.parametrize(
    ("key", "thickness", "options", "most"),
    [
        ("main/GaAs/Papatryfonos", 60, {}, 0.04),
        ("main/Si/Pierce", 80, {}, 0.02),
        ("other/CH3NH3PbI3/Phillips", 150, {}, 0.02),
        ("main/Au/Johnson", 25, {"thickness": "25nm"}, 0.015),
        ("main/Ag/McPeak", 20, {"thickness": "20nm"}, 0.015),
    ],
)
def test_an_absorbing_film(key, thickness, options, most):
    found = result_of(measured(key, thickness, (450, 1000)), key, thickness, **options)
    assert found.index < most
    assert found.thickness < 0.015
    assert found.warnings == []


@pytest.mark.exhaustive
def test_no_random_film_is_far_off_in_silence_and_few_good_ones_are_doubted():
    results = [films.drawn(seed)[1] for seed in range(25)]
    errors = [max(each.index, each.thickness) for each in results]
    assert sum(error > 0.1 for error in errors) >= 3
    assert all(x.warnings for x, error in zip(results, errors, strict=True) if error > 0.1)
    assert (
        sum(bool(x.warnings) for x, error in zip(results, errors, strict=True) if error < 0.04) <= 2
    )


def test_the_error_bars_cover_the_truth_and_the_spectrum_is_an_ordinary_one(expected):
    index = np.sqrt(expected.chi.values + 1).conj()
    miss = index - table_of(TITANIA)(1000 * expected.wavelength.values)
    assert np.all(abs(miss.real) < expected.n_std)
    assert np.all(abs(miss.imag) < expected.k_std)
    assert np.median(expected.n_std) < 0.02
    assert abs(expected.thickness_nm - 320) < expected.thickness_std_nm < 3
    assert expected.residual == pytest.approx(films.NOISE, rel=0.15)
    fit = fit_for("meep", expected)
    assert fit.J_p_ <= 3
    assert "The film has a thickness of 3" in export.meep_source(fit)


@pytest.mark.slow
def test_t_alone_is_doubted_and_each_piece_of_advice_for_it_helps():
    key, table = "main/Ta2O5/Gao", measured("main/Ta2O5/Gao", 70)
    message = result_of(table[["nm", "T"]], key, 70).warnings[-1]
    assert re.search("do not determine.* measure R too, or name .* transparent=", message)
    for advised in (
        result_of(table, key, 70),
        result_of(table[["nm", "T"]], key, 70, transparent="450-1000nm"),
    ):
        assert advised.index < 0.01
        assert advised.warnings == []


@pytest.mark.slow
def test_two_thicknesses_that_fit_are_named_and_the_thickness_settles_it():
    key, table = "main/Au/Johnson", measured("main/Au/Johnson", 12)
    assert re.search("differ by .* give the thickness", result_of(table, key, 12).warnings[-1])
    weak = measured("main/MgF2/Franta", 119, (400, 1600))
    (message,) = result_of(weak, "main/MgF2/Franta", 119).warnings
    assert re.search(r"thicknesses of \d+ and 1[12]\d nm both fit", message)
    assert result_of(weak, "main/MgF2/Franta", 119, thickness="119nm").index < 0.01


@pytest.mark.slow
def test_an_opaque_stretch_is_named_and_the_advice_works():
    key, table = "main/Ge/Nunley", measured("main/Ge/Nunley", 300, (350, 1100))
    message = result_of(table, key, 300).warnings[0]
    end = re.search(r"opaque from 350 to (\S+) nm", message)[1]
    rest = result_of(table, key, 300, band=f"{float(end) + 30}-1100nm")
    assert rest.index < 0.03
    assert rest.warnings == []


def test_a_sample_that_is_no_single_film_is_doubted():
    nm = np.linspace(400, 1000, 150)
    layers, thicknesses = [1, 2.3, 1.46, 2.3, 1.46, 1], [np.inf, 150, 200, 90, 1e6, np.inf]
    rows = [tmm.inc_tmm("s", layers, thicknesses, list("icccii"), 0, each) for each in nm]
    with pytest.warns(DataWarning) as caught:
        read_film(pd.DataFrame(rows)[["R", "T"]].assign(nm=nm), substrate=1.46)
    assert "No smooth film fits" in str(caught[0].message)


def test_a_step_between_detectors_is_found_and_does_no_harm():
    table = measured(TITANIA, 320, rows=600)
    table.loc[table.nm > 860, "T"] *= 1.025
    film = read_film(table, substrate="silica")
    assert float(re.search(r"A step at (\S+) nm", film.origin)[1]) == pytest.approx(860, abs=4)
    assert result_of(table, TITANIA, 320).index < 0.002


def test_readings_a_little_over_100_percent():
    nm = np.linspace(400, 1000, 200)
    table = pd.DataFrame({"nm": nm, "%T": 100.6 * films.powers(nm, 2.0, 400, 1)[1]})
    assert table["%T"].max() > 100.5
    film = read_film(table, substrate=1, transparent="400-1000nm")
    assert film.thickness_nm == pytest.approx(400, rel=0.005)


LAYOUTS = {
    "percent, unmarked": lambda x: {"Wavelength (nm)": x.nm, "T": 100 * x["T"], "R": 100 * x.R},
    "marked": lambda x: {"nm": x.nm, "%R": 100 * x.R, "T (%)": 100 * x["T"]},
    "mixed": lambda x: {
        "Reflectance": x.R,
        "Transmittance %": 100 * x["T"],
        "eV": 1239.841984 / x.nm,
    },
    "absorbance": lambda x: {"nm": x.nm, "Abs": -np.log10(x["T"]), "Sample1 %R": 100 * x.R},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_reads_the_same(layout, titania, expected, tmp_path):
    pd.DataFrame(LAYOUTS[layout](titania))[::-1].to_csv(path := tmp_path / "film.csv", index=False)
    film = read_film(path, substrate="silica")
    np.testing.assert_allclose(film.transmittance, expected.transmittance, rtol=1e-9)
    np.testing.assert_allclose(film.chi, expected.chi, rtol=1e-3)


@pytest.mark.slow
def test_two_files_two_grids_an_index_and_other_substrates(titania, expected, tmp_path):
    reflected, transmitted = titania[["nm", "R"]], titania[["nm", "T"]][1::2]
    reflected.to_csv(first := tmp_path / "r.csv", index=False)
    transmitted.to_csv(second := tmp_path / "t.csv", index=False)
    blocks = tmp_path / "blocks.csv"
    blocks.write_text(first.read_text() + second.read_text())
    side_by_side = pd.concat([reflected, transmitted.reset_index(drop=True)], axis=1)
    side_by_side.to_csv(columns := tmp_path / "columns.csv", index=False)
    for path, options in [
        ((first, second), {}),
        (second, {"k_path": first}),
        (blocks, {"substrate": load_material("silica")}),
        (columns, {"substrate": "main/SiO2/Malitson"}),
        (titania.set_index("nm"), {"substrate": 1.456}),
    ]:
        film = read_film(path, **{"substrate": "silica"} | options)
        assert film.thickness_nm == pytest.approx(expected.thickness_nm, rel=0.004)
        assert {"reflectance", "transmittance"} <= {*film}


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda x: x.assign(R=x["T"]), {}, "add up to 1[4-9]"),
        (lambda x: x.rename(columns={"R": "%R", "T": "%T"}), {}, "take the % out"),
        (lambda x: x.rename(columns={"R": "n", "T": "k"}), {}, "no column of R or T"),
        (lambda x: x[:10], {}, "needs 20 rows"),
        (lambda x: x[["nm"]].assign(T=0.1 * (x.nm > 990)), {}, "opaque. Measure R too"),
        (lambda x: (x, x), {}, "again. Give one file of R"),
        (None, {"thickness": 300}, "with its unit"),
        (None, {"transparent": "500-900"}, "too few of the rows"),
        (None, {"known_index": (1.5, 1)}, "Leave it out"),
        (None, {"substrate": 0.5}, "substrate must be"),
        (None, {"substrate": "main/TiO2/Devore"}, "give one axis"),
        (None, {"substrate": "main/SiO2/Nyakuchena"}, "known only from"),
    ],
)
def test_what_cannot_be_a_film_is_refused(titania, change, options, cause):
    with pytest.raises(ValueError, match=cause):
        read_film(change(titania) if change else titania, **{"substrate": "silica"} | options)


def test_the_assumed_thickness_of_an_absorbing_substrate_is_stated(titania):
    glass = make_spectrum(wavelength=[0.3, 1.1], unit="um", n=1.456, k=1e-6)
    with pytest.warns(DataWarning) as caught:
        read_film(titania, substrate=glass)
    assert "if it is 1 mm thick" in str(caught[-1].message)


@pytest.mark.ignores("inaccurate")
def test_the_commands_lead_to_the_film_and_state_its_thickness(titania, tmp_path, capsys):
    titania.to_csv(path := tmp_path / "film.csv", index=False)
    assert main(["export", str(path), "--to", "meep"]) == 1
    advice = re.search(r"as in (--substrate \w+)", capsys.readouterr().err)[1]
    titania[["nm", "R"]].to_csv(first := tmp_path / "r.csv", index=False)
    titania[["nm", "T"]].to_csv(second := tmp_path / "t.csv", index=False)
    for line in (
        f"export {path} {advice} --to meep --band 600-610nm --plot {tmp_path}/export.svg",
        f"fit {first} {second} --substrate 1.456 --plot {tmp_path}/fit.svg",
        f"export film={second} oxide=silica {advice} --transparent 500-1000nm --to meep",
    ):
        assert main(line.split()) == 0
        assert re.search(r"thickness of 3(19|20)\S* \+- ", "".join(capsys.readouterr()))
    assert all("T, computed" in (tmp_path / f"{x}.svg").read_text() for x in ("export", "fit"))
