"""Small files that invite a wrong reading, or advice that leads nowhere."""

import re

import numpy as np
import pytest

from polefit_sk import read_crystal, read_magnetic, read_spectrum
from polefit_sk.exceptions import DataWarning, SpectrumFileError


@pytest.fixture
def file(tmp_path):
    def write(text, name="table.csv"):
        (path := tmp_path / name).write_text(text.replace(" / ", "\n"), "utf-8")
        return path

    return write


def index(data):
    return np.sqrt(data.chi.values + 1).conj()


def test_n_and_k_beside_mu_in_the_engineers_sign(file):
    found = read_magnetic(file("f (GHz),n,k,mu',mu'' / 1,3,-1,2,-.5"))
    assert found["epsilon"].chi.item() + 1 == pytest.approx((3 - 1j) ** 2 / (2 - 0.5j))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Wavelength (nm),no,ne / 500,1.66,1.49", [1.66, 1.66, 1.49]),
        ("Wavelength (nm),nx,ny,nz / 500,1.7,1.6,1.5", [1.7, 1.6, 1.5]),
        ("nm,No,Ko,Ne,Ke / 500,1.6,0.1,1.5,0.2", [1.6 + 0.1j, 1.6 + 0.1j, 1.5 + 0.2j]),
    ],
)
def test_axes_without_a_separator_are_a_crystal(file, text, expected):
    assert [index(each)[0] for each in read_crystal(file(text)).values()] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        ("Wavelength (nm),Abs / 500,0.3", "n", "its absorbance.*substrate="),
        ("Wavelength T R / nm % % / 500 80 10", "nk", "its transmittance.*substrate="),
        ("Wavelength T R / nm % % / 500 80 10", "axis,n,k", "its transmittance"),
        ("E(eV) f1 f2 / 500 8 1", "nk", "atomic scattering factor"),
    ],
)
def test_other_quantities_are_named_for_what_they_are(file, text, columns, cause):
    for options in {}, {"columns": columns}:
        with pytest.raises(SpectrumFileError, match=cause) as refusal:
            read_spectrum(file(text), **options)
        assert "columns=" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "options", "hertz", "expected"),
    [
        ("Frecuencia (GHz),n,k / 1,2,0.1", {}, 1e9, 2 + 0.1j),
        ("n,k,Częstotliwość [THz] / 2,0.1,1", {}, 1e12, 2 + 0.1j),
        ("No,f (GHz),n,k / 7,1,2,0.1", {}, 1e9, 2 + 0.1j),
        ("Wavelength (nm),n,Sample,Note / 500,1.5,A,clean", {}, 299792458 / 5e-7, 1.5),
        ("n,k,freqs / 2,0.1,100", {"unit": "THz"}, 1e14, 2 + 0.1j),
        ("n,k,hertzios / 2,0.1,100", {"unit": "THz"}, 1e14, 2 + 0.1j),
        (
            "f (GHz),eps1,eps2,a,b / 1,9.2,1.1,, / 2,9.0,1.3,0.1,0.1 / 3,8.7,1.5,0.1,0.1",
            {},
            1e9,
            np.sqrt(9.2 + 1.1j),
        ),
    ],
)
def test_the_first_row_is_read(file, text, options, hertz, expected):
    data = read_spectrum(file(text), **options)
    assert (data.omega[0].item() / 2 / np.pi, index(data)[0]) == pytest.approx((hertz, expected))


def test_a_thickness_is_not_taken_for_a_wavelength(file):
    with pytest.raises(SpectrumFileError, match="does not give the unit"):
        read_spectrum(file("Thickness (nm),n,k / 500,2,0.1"))


def test_the_advice_for_the_loss_alone_without_a_header_leads_to_a_reading(file):
    path, options = file("400,0.01 / 500,0.5 / 600,0.001"), {"unit": "nm"}
    with pytest.raises(SpectrumFileError, match="'k' if it has k alone"):
        read_spectrum(path, **options)
    with pytest.raises(SpectrumFileError, match=r"known_index=\(1.5, '800nm'\)"):
        read_spectrum(path, columns="k", **options)
    options["known_index"] = 1.5, "800nm"
    with pytest.raises(SpectrumFileError) as refusal:
        read_spectrum(path, **options)
    choices = re.findall(r"'([^']+)'", str(refusal.value))
    assert choices == ["k", "axis,eps2", "axis,alpha (1/cm)"]
    for columns in choices:
        with pytest.warns(DataWarning, match="computed from the loss"):
            assert np.all(index(read_spectrum(path, columns=columns, **options)).imag > 0)


def test_a_conductivity_alone_asks_for_the_permittivity(file):
    with pytest.raises(SpectrumFileError, match=r"real permittivity, in a column headed eps1"):
        read_spectrum(file("Frequency (Hz),Conductivity (S/m) / 1e9,0.1"))
    data = read_spectrum(file("Frequency (Hz),Conductivity (S/m),eps1 / 1e9,0.1,5"))
    assert data.chi.item() == pytest.approx(4 - 1.7975j, rel=1e-4)


def test_the_two_files_of_a_crystal_give_the_same_run(file):
    def runs(heading, rows, first, second):
        lines = [f"{at},{x},{x + 0.1}" for x in (first, second) for at in rows]
        return " / ".join([heading, *lines])

    n = file(runs("nm,n_o,n_e", [500, 550, 600, 650, 700], 1.5, 1.51))
    k = file(runs("nm,k_o,k_e", [500, 540, 580, 620, 700], 0.2, 0.202), "k.csv")
    with pytest.raises(SpectrumFileError, match="sweep=1"):
        read_crystal(n, k)
    np.testing.assert_allclose(index(read_crystal(n, k, sweep=1)["z"]), 1.6 + 0.3j)


def test_one_known_index_is_refused_for_a_crystal_and_the_advice_works(file):
    path = file("nm,k_o,k_e / 400,0,0 / 500,0.1,0.2 / 600,0,0")
    with pytest.raises(SpectrumFileError, match="gives only one") as refusal:
        read_crystal(path, known_index=(1.5, "800nm"))
    columns = re.search("columns='(.*)'", str(refusal.value))[1]
    with pytest.warns(DataWarning, match="computed from the loss"):
        data = read_spectrum(path, columns=columns, known_index=(1.5, "800nm"))
    assert index(data).imag.max() == pytest.approx(0.1)
