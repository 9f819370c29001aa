"""Scans as instruments write them: wrong levels, noisy ends, and the vendors' own files."""

import re
import warnings
from pathlib import Path

import films
import numpy as np
import pandas as pd
import pytest
from films import measured, powers, result_of

from polefit_sk import read_film, read_spectrum
from polefit_sk._io.film.photometry import read_photometry
from polefit_sk.exceptions import DataWarning

pytestmark = [
    pytest.mark.filterwarnings("error::polefit_sk.exceptions.DataWarning"),
    pytest.mark.slow,
]

NITRIDE = "main/Si3N4/Luke"


def scan(thickness, substrate, nm, index=1.9, noise=5e-4):
    exact = powers(nm, index + 8e3 / nm**2, thickness, substrate)[1]
    scatter = noise * np.random.default_rng(0).standard_normal(nm.size)
    return pd.DataFrame({"nm": nm, "T": exact + scatter})


def test_a_dull_back_face_is_led_to_the_blank_which_settles_it():
    nm = np.arange(300.0, 800, 2)
    level = np.linspace(0.72, 0.8, nm.size)
    sample, blank = (scan(each, 1.76, nm) for each in (1700, 0))
    sample["T"], blank["T"] = sample["T"] * level, blank["T"] * level
    with pytest.warns(DataWarning) as caught:
        read_film(sample, substrate=1.76)
    assert "with blank=" in str(caught[0].message)
    film = read_film(sample, substrate=1.76, blank=blank)
    assert film.thickness_nm == pytest.approx(1700, rel=0.005)
    assert np.abs(film.chi.imag).max() < 0.01


def test_a_zero_on_the_substrate_is_warned_of_and_a_blank_of_1_settles_it(polefit):
    table = scan(400, 1.46, np.arange(400.0, 900, 5))
    table["T"] /= powers(table.nm, 1, 0, 1.46)[1]
    with pytest.warns(DataWarning) as caught:
        read_film(table, substrate=1.46)
    assert "which is 1 if the zero" in str(caught[0].message)
    table.to_csv("film.csv", index=False)
    out, _ = polefit("fit film.csv --substrate 1.46 --blank 1")
    assert float(re.search(r"thickness of (\S+)", out)[1]) == pytest.approx(400, abs=2)
    assert "--substrate too" in polefit("fit film.csv --blank 1", status=1).err
    assert "must be a fraction" in polefit("fit film.csv --substrate 1.5 --blank 66", status=1).err


def test_an_absorbance_that_is_zeroed_at_its_end_is_warned_of():
    table = measured("main/MoS2/Beal", 5, (400, 750))
    absorbance = np.log10(table["T"].iloc[-1] / table["T"])
    with pytest.warns(DataWarning) as caught:
        read_film(pd.DataFrame({"nm": table.nm, "Abs": absorbance}), substrate="silica")
    assert "blank=" in str(caught[0].message)


def test_r_fixes_a_wrong_level_of_t():
    table = measured(NITRIDE, 400)
    table["T"] *= 0.8
    film = read_film(table, substrate="silica")
    assert film.thickness_nm == pytest.approx(400, rel=0.005)
    assert "T is taken to read 0.8" in film.origin


@pytest.mark.parametrize(("row", "value"), [(0, 1.6), (50, 1.3), (70, 0.3), (99, 40)])
def test_one_wild_row_changes_nothing(row, value):
    table = scan(300, 1.46, np.arange(400.0, 800, 4))
    table.loc[row, "T"] = value
    film = read_film(table, substrate=1.46, transparent="420-800nm")
    assert film.thickness_nm == pytest.approx(300, rel=0.003)
    assert ("no sample can give" in film.unused) == (value > 1.5)


@pytest.mark.parametrize("channel", ["R", "T"])
def test_noisy_ends_count_for_little(channel):
    table = measured("main/Ta2O5/Gao", 450, (350, 1000))[["nm", channel]]
    table = films.spoiled(table, "noisy ends", np.random.default_rng(0))
    found = result_of(table, "main/Ta2O5/Gao", 450)
    assert max(found.index, found.thickness) < 0.01
    assert found.warnings == []


def test_a_film_of_many_fringes_is_found_beyond_its_opaque_rows():
    nm, random = np.arange(260.0, 1500), np.random.default_rng(0)
    exact = powers(nm, films.table_of("main/TiO2/Siefke")(nm), 4100, 1.76)[1]
    table = pd.DataFrame({"nm": nm, "T": exact + random.normal(0, 5e-4, nm.size)})
    film = read_film(table, substrate=1.76)
    assert film.thickness_nm == pytest.approx(4100, rel=0.01)
    assert re.search(r"rows from 260 to 3\d\d nm, where the sample is opaque", film.unused)


@pytest.mark.parametrize(("name", "index"), [("BK7", 1.52), ("sapphire", 1.77), ("KBr", 1.56)])
def test_rows_beyond_the_substrates_data_are_left_out_and_counted(name, index):
    nm = np.arange(190.0, 800, 2)
    with warnings.catch_warnings(action="ignore"):
        film = read_film(scan(500, index, nm, index=2.2), substrate=name)
    count = re.search(r"(\d+) rows from 190 to .*substrate is not known", film.unused)[1]
    assert int(count) + film.omega.size == nm.size


def test_a_given_thickness_makes_the_index_no_surer_than_the_readings():
    film = read_film(measured(NITRIDE, 900), substrate="silica", thickness="900nm")
    assert np.all(film.n_std > film.residual * 1.9)


def test_the_scan_or_the_table_of_a_substrate_in_a_command(polefit):
    nm = np.arange(400.0, 900, 5)
    scan(400, 1.5, nm).to_csv("film.csv", index=False)
    scan(0, 1.5, nm).to_csv("bare.csv", index=False)
    assert "as --blank" in polefit("fit film.csv --substrate bare.csv", status=1).err

    def models_on(index):
        pd.DataFrame({"nm": nm, "n": index}).to_csv("glass.csv", index=False)
        polefit("batch film.csv --substrate glass.csv --output models")
        return len([*Path("models").glob("*.json")])

    assert [models_on(1.49), models_on(1.49), models_on(1.5)] == [1, 1, 2]
    assert "s = mp" in polefit("export a=film.csv s=glass.csv --substrate glass.csv --to meep").out


def test_two_files_without_headers_are_read_as_advised(tmp_path):
    table, paths = measured(NITRIDE, 300), (tmp_path / "r.txt", tmp_path / "t.txt")
    for path, channel in zip(paths, "RT", strict=True):
        table[["nm", channel]].to_csv(path, index=False, header=False)
    with pytest.raises(ValueError, match="T in the second") as refusal:
        read_film(paths, substrate="silica")
    columns = re.search(r"second, '(\S+)'", str(refusal.value))[1]
    film = read_film(paths, substrate="silica", columns=columns, unit="nm")
    assert film.thickness_nm == pytest.approx(300, rel=0.003)


def test_too_many_rows_are_refused_at_once(tmp_path):
    (path := tmp_path / "long.csv").write_text("nm,T\n" + "500,0.9\n" * 1_100_000)
    with pytest.raises(ValueError, match=r"1,100,000 rows .* Thin it\.$"):
        read_film(path, substrate=1.5)


ROWS = "600{0}80\n500{0}70\n400{0}60\n"
VENDORS = {
    "PerkinElmer": "PE UV  SUBTECH  SPECTRUM  ASCII\n -1\n#HDR\n-1\n#GR\nnm\n%T\n1.0\n#DATA\n"
    + ROWS.format("\t"),
    "JASCO": "TITLE\t\nXUNITS\tNANOMETERS\nYUNITS\t%T\nNPOINTS\t3\nXYDATA\n"
    + ROWS.format("\t")
    + "\n##### Extended Information\nBand width\t2.0 nm\n",
    "Cary": "a,,\nWavelength (nm),%T,\n600,80,\n500,70,\n400,60,\n\n1a,\nCollection Time: 5\n",
    "delimited text": '"\n"\nnm,%T\n' + ROWS.format(","),
}


@pytest.mark.parametrize("vendor", VENDORS)
def test_a_spectrophotometers_own_file(vendor, tmp_path):
    (path := tmp_path / "scan.txt").write_text(VENDORS[vendor])
    read = read_photometry([path])
    assert read.attrs["format"] == vendor
    np.testing.assert_allclose(
        [read.wavelength, read.values[1]], [[0.6, 0.5, 0.4], [0.8, 0.7, 0.6]]
    )
    with pytest.raises(ValueError, match="read_film"):
        read_spectrum(path)


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t"])
def test_one_of_carys_scans_is_chosen_by_its_name_or_number(tmp_path, delimiter):
    text = (
        "bare,,film,,\nWavelength (nm),%T,Wavelength (nm),Abs,\n"
        "600,90,700,1,\n500,91,600,2,\n,,500,1,\n\nbare,\nOperator Name: 7\n"
    )
    (path := tmp_path / "scans.csv").write_text(text.replace(",", delimiter))
    with pytest.raises(ValueError, match=r"1 'bare', 2 'film'.*sweep=1"):
        read_photometry([path])
    for sweep in 2, "film":
        assert read_photometry([path], sweep=sweep).values[1] == pytest.approx([0.1, 0.01, 0.1])
    assert read_photometry([path], sweep="bare").values[1] == pytest.approx([0.9, 0.91])
    with pytest.raises(ValueError, match="just one of its scans"):
        read_photometry([path], sweep="other")


def test_one_less_delta_is_n(tmp_path):
    (path := tmp_path / "co.csv").write_text("lambda/nm,1-delta,beta\n8,0.9808,0.0102\n")
    assert np.sqrt(read_spectrum(path).chi.item() + 1) == pytest.approx(0.9808 - 0.0102j)


def test_an_output_never_replaces_an_input_and_a_failed_write_names_its_file(polefit, monkeypatch):
    polefit("export gold --band 500-900nm --to nk -o gold.txt")
    for line in "export a=gold.txt --to meep -o", "fit gold.txt --save":
        assert "gold.txt is an input" in polefit(f"{line} gold.txt --force", status=1).err

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    refusal = polefit("export gold.txt --to poles -o poles.csv", status=1).err
    assert "Cannot write poles.csv: No space left" in refusal


@pytest.mark.exhaustive
def test_no_film_with_real_defects_is_far_off_in_silence():
    results = [films.drawn(seed, is_real=True)[1] for seed in range(25)]
    assert all(each.warnings for each in results if max(each.index, each.thickness) > 0.1)
    assert sum(each.stated > each.index for each in results) >= 22
