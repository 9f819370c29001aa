"""n from the loss and one known value."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import lorentz

from polefit_sk import export, fit_for, load_material, make_spectrum, read_spectrum
from polefit_sk._cli import main
from polefit_sk.exceptions import DataWarning, SpectrumFileError

DYE = "Energy (eV),eps2\n1.9,0.203\n2.1,0.701\n2.3,3.45\n2.5,0.677\n2.7,0.200\n"


def index(data):
    return np.sqrt(data.chi.values + 1).conj()


def completed(data, says, row=None):
    """Return the index that a table's k gives with its n on one row."""
    true = index(data)
    row = int(true.imag.argmin()) if row is None else row
    known = true.real[row], float(data.wavelength[row])
    with pytest.warns(DataWarning, match=says):
        return index(make_spectrum(omega=data.omega.values, k=true.imag, known_index=known))


@settings(max_examples=20)
@given(st.floats(0.01, 0.5), st.floats(2, 3), st.floats(0.1, 0.4), st.sampled_from("kae"))
def test_an_oscillator_is_recovered_from_its_loss(strength, centre, width, given_as):
    energy = np.geomspace(0.1, 30, 1500)
    epsilon = (2.2 + lorentz(energy, strength, centre, width)).conj()
    true, wavelength = np.sqrt(epsilon), 1.239841984 / energy
    loss = {
        "k": {"k": true.imag},
        "a": {"alpha": 4e4 * np.pi * true.imag / wavelength, "alpha_unit": "1/cm"},
        "e": {"epsilon": 1j * epsilon.imag},
    }[given_as]
    with pytest.warns(DataWarning, match="fades beyond the rows. What absorbs"):
        data = make_spectrum(energy=energy, **loss, known_index=(true.real[600], wavelength[600]))
    np.testing.assert_allclose(index(data), true, rtol=2e-3)


@pytest.mark.parametrize(
    ("key", "band", "tolerance"),
    [
        ("organic/poly_methyl_methacrylate/Zhang-Tomson", "2.5-20um", 0.005),
        ("organic/polystyrene/Zhang", "2.5-20um", 0.005),
        ("main/SiO2/Franta", "3-50um", 0.01),
        ("main/Si/Franta-25C", None, 0.01),
    ],
)
def test_measured_tables_get_their_n_back(key, band, tolerance):
    data = load_material(key, band)
    miss = abs(completed(data, "typically") - index(data)) / abs(index(data))
    assert np.sqrt(np.mean(miss**2)) < tolerance


def test_a_table_that_ends_inside_an_absorption_band_is_warned_of_strongly():
    silicon = load_material("main/Si/Green-2008", "450-1400nm")
    found = completed(silicon, r"ends inside an absorption band, with 100% .* at 450 nm")
    assert abs(found / index(silicon) - 1).max() > 0.1


def test_a_file_of_the_loss_asks_for_the_index_and_the_advice_works(tmp_path, capsys):
    (path := tmp_path / "dye.csv").write_text(DYE)
    with pytest.raises(SpectrumFileError, match=r"known_index=\(1.5, '800nm'\)"):
        read_spectrum(path)
    with pytest.warns(DataWarning, match="n = 1.5 at 800 nm"):
        dye = read_spectrum(path, known_index=(1.5, "800nm"))
    np.testing.assert_allclose(-dye.chi.imag, [0.203, 0.701, 3.45, 0.677, 0.2])
    assert "computed from the loss" in export.meep_source(fit_for("meep", dye))

    command = ["export", str(path), "--to", "meep"]
    assert main(command) != 0
    advice = re.search(r"--known-index \S+nm", capsys.readouterr().err)[0]
    assert main([*command, *advice.split()]) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": [0, 1, 0], "known_index": 1.5}, "n and its place"),
        ({"k": [0, 1, 0], "known_index": (-1, "1um")}, "known index"),
        ({"k": [0, 1, 0], "n": [1, 1, 1], "known_index": (1.5, "1um")}, "Leave it out"),
        ({"k": [0, 1, np.nan], "known_index": (1.5, "1um")}, "three rows"),
    ],
)
def test_a_known_index_that_cannot_serve_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        make_spectrum(energy=[1, 2, 3], **arguments)


@pytest.mark.filterwarnings("ignore::polefit_sk.exceptions.DataWarning")
def test_rows_of_weight_zero_do_not_enter_the_transform():
    energy = np.linspace(1, 4, 200)
    k, weight = 0.3 * np.exp(-(((energy - 2.5) / 0.3) ** 2)), np.arange(200) % 10 != 5
    options = {"known_index": (1.5, "2um")}
    dirty = make_spectrum(energy=energy, k=np.where(weight, k, 99), weight=weight, **options)
    clean = make_spectrum(energy=energy[weight], k=k[weight], **options)
    np.testing.assert_allclose(dirty.chi[weight], clean.chi, rtol=1e-12)


def test_narrow_lines_on_many_rows():
    energy = np.linspace(0.05, 0.5, 40_000)
    true = np.sqrt(2.2 + sum(lorentz(energy, 1e-3, at, 1e-4) for at in (0.1, 0.2, 0.21))).conj()
    with pytest.warns(DataWarning, match="typically"):
        data = make_spectrum(energy=energy, k=true.imag, known_index=(true.real[-1], "0.5eV"))
    assert np.abs(index(data) - true).max() < 0.004


def test_free_carriers_at_the_end_of_a_table_are_warned_of():
    energy = np.linspace(0.9, 12, 400)
    true = np.sqrt(3 + lorentz(energy, 1, 5, 0.6).conj() - 2.9 / (energy**2 + 0.02j * energy))
    data = make_spectrum(energy=energy, n=true.real, k=true.imag)
    found = completed(
        data, r"\d% of its peak loss at 1378 nm. The loss outside the table matters", 60
    )
    assert abs(found[0] / true[0] - 1) > 0.3
