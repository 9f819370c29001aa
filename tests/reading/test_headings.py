"""Every part of a heading is understood or harmless, and no flag or column contradicts another."""

import ast
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from hypothesis import HealthCheck, event, given, settings
from hypothesis import strategies as st
from oracles import EV, C, omega_of

from polefit_sk import read_spectrum
from polefit_sk._cli import main
from polefit_sk.exceptions import SpectrumFileError

pytestmark = pytest.mark.slow

EPSILON_0 = 8.8541878188e-12


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(
            content.replace(" / ", "\n").encode() if isinstance(content, str) else content
        )
        return read_spectrum(path, **options)

    return read


def index_at(data, micrometres):
    row = data.sel(omega=omega_of(micrometres), method="nearest")
    assert row.wavelength == pytest.approx(micrometres, rel=1e-6)
    return np.sqrt(row.chi.item() + 1).conjugate()


@pytest.mark.parametrize(
    ("content", "micrometres", "index"),
    [
        ("wave(um) eps_1-1 eps_2 / 0.5 1.24 0.30", 0.5, 1.5 + 0.1j),
        ("wave(um) eps_1-1 eps_2 Re(n)-1 Im(n) / 0.5 1.24 0.30 0.5 0.1", 0.5, 1.5 + 0.1j),
        ("nm,eps-1,eps-2 / 500,2.24,0.30", 0.5, 1.5 + 0.1j),
        ("nm,(n-1)*1e6 / 500,277", 0.5, 1.000277),
        ("nm,1-n,k / 500,0.25,0.1", 0.5, 0.75 + 0.1j),
        ("wavelength (nm),n,k (10⁻³) / 500,1.5,100", 0.5, 1.5 + 0.1j),
        ("wavelength,n,k / nm,,10^-3 / 500,1.5,100", 0.5, 1.5 + 0.1j),
        (
            "Wavelength (nm),n,Wavelength (nm).1,k / 500,1.5,400,0.3 / 600,1.5,500,0.1",
            0.5,
            1.5 + 0.1j,
        ),
        ("Wavelength (nm),Film_k,Film_n / 500,0.1,1.5", 0.5, 1.5 + 0.1j),
        ("Frequency (mHz),eps',eps'' / 10,5,1", C * 1e8, (5 + 1j) ** 0.5),
        ("Energy(eV), Delta, Beta / 100 0.02 0.003", omega_of(1) / (100 * EV), 0.98 + 0.003j),
        ("2 / 0.5 / 0.6 / 1 / 1.5 / 0.1 / 1.6 / 0.2", 0.6, 1.6 + 0.2j),
        ("2 / .5 / .6 / 1 / 1.5 0.1 / 1.6 / 0.2 / FIT( .5, .6, 2) 7", 0.5, 1.5 + 0.1j),
        ("# lambda[um] n k / 2 3.3 / 0.5 1.5 0.1 / 0.6 1.5 0.1", 0.5, 1.5 + 0.1j),
        ("# The other lines are: lambda[um] n k / 1 3.3 / 0.5 1.5 0.1", 0.5, 1.5 + 0.1j),
        ("wavelength (nm),n / 500,(1.5+0.1j)", 0.5, 1.5 + 0.1j),
        ("wavelength (nm),n / 500,1.5+0.1i", 0.5, 1.5 + 0.1j),
        ("wavelength (nm),n / 500,1.5-0.1j", 0.5, 1.5 + 0.1j),
        ("nm eps / 500 2.24 - 0.3i", 0.5, 1.5 + 0.1j),
        ("Frequency (THz),n,alpha (cm-1) / 1.0,1.95,8.0", C / 1e6, 1.95 + 0.019085j),
        (
            "Frequency (Hz),Permittivity,Conductivity (S/m) / 1e9,55,0.98",
            C / 1e3,
            (55 + 17.616j) ** 0.5,
        ),
        ("; Lambda (A) n k / \t5000 \t1.5 \t0.1 / \t6000 \t1.5 \t0.1", 0.5, 1.5 + 0.1j),
        ("Wavelength (nm),n Gen-Osc,k Gen-Osc / 500,1.5,0.1", 0.5, 1.5 + 0.1j),
        ("Waveleng (mic)\tReal Index\tImag Index / 0.5\t1.5\t0.1", 0.5, 1.5 + 0.1j),
        ("#FORMAT=WAVN N K / 20000 1.5 0.1", 0.5, 1.5 + 0.1j),
        (
            "Description: x / Kind: regular / Model: table / Properties: / \t500.\t1.5-0.1j / End",
            0.5,
            1.5 + 0.1j,
        ),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_a_file_reads_with_no_flags(read, content, micrometres, index):
    found = index_at(read(content), micrometres)
    assert (found.real, found.imag) == pytest.approx((index.real, index.imag), rel=1e-4)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("wavelength,n,k,energy / 500,1.5,0.1,2.48", {"unit": "nm"}),
        ("energy,wavelength,alpha,n,k,C_n / 2.48,500,25000,1.5,0.1,nan", {"unit": "nm"}),
        (",n,,k / 500,1.5,400,0.3 / 600,1.5,500,0.1 / 700,1.4,,", {"unit": "nm"}),
        ("Wavelength (nm),Film_k,Film_n / 500,0.1,1.5", {"columns": "nk"}),
        ("3.7673031e15 2.24+0.3i", {"unit": "rad/s", "columns": "eps"}),
        ("nm,n,alpha / 500,1.5,25132.7", {"columns": "wavelength,n,alpha (1/cm)"}),
        ("nm,n,k (1e-3) / 500,1.5,100", {"columns": "wavelength,n,k"}),
        ("7 1 / nm n k / 500 1.5 0.1", {"skip_rows": 1}),
    ],
)
def test_flags_supply_what_a_file_lacks(read, content, options):
    assert index_at(read(content, **options), 0.5) == pytest.approx(1.5 + 0.1j, rel=1e-5)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("nm,k,n / 500,0.1,1.5", {"columns": "wavelength,n,k"}, "contradicts"),
        ("position,k,n / 500,0.1,1.5", {"columns": "nk", "unit": "nm"}, "contradicts"),
        ("Wavelength (nm),A,B / 500,1.5,0.1", {"columns": "nk", "unit": "um"}, "in nm"),
        ("nm,n,k / 500,1.5,0.1", {"columns": "wavelength (um),n,k"}, "contradicts"),
        ("Energy,n,k / 2.5,1.5,0.1", {"unit": "um"}, "does not measure"),
        ("Energy (Ry),n,k / 2.5,1.5,0.1", {"unit": "eV"}, "in Ry"),
        ("Energy (erg),n,k / 2.5,1.5,0.1", {"unit": "eV"}, "not understood"),
        ("eV,Delta,Beta / 100,0.02,0.003", {"columns": "nk"}, "not what columns="),
        ("nm,n,k (×1000) / 500,1.5,100", {}, "may change"),
        ("nm,n,k (×1000) / 500,1.5,100", {"columns": "wavelength,n,k"}, "may change"),
        ("nm,n,k (boosted) / 500,1.5,100", {}, "not understood"),
        ("nm,n,k,eps1,eps2 / 500,1.5,100,2.24,0.3", {}, "disagree"),
        ("nm,eV,n,k / 500,3.5,1.5,0.1", {}, "axis columns disagree"),
        ("nm,n,k / 500,1.5+0.1j,0.2", {}, "complex cells"),
        ("nm,n,k / 500,1.5,0.1 / #NAME?,1.5,0.1", {}, "line 3"),
        (
            "# um n k / 3 3.3 / 0.5 1.5 0.1 / 0.6 1.5 0.1",
            {},
            "line 2 seems to count the rows, but says 3 where 2",
        ),
        (
            "DATA: / - type: formula 4 /   range: 1 2 /   coefficients: 2 1 2 0.1 2 0.5 2 9",
            {},
            "term 3.*incomplete",
        ),
    ],
)
def test_what_could_be_misread_is_refused(read, content, options, cause):
    with pytest.raises(SpectrumFileError, match=cause):
        read(content, **options)


@pytest.mark.parametrize(
    "content",
    [
        "nm,k_o,n_o,k_e,n_e / 500,0.1,1.5,0.2,1.7",
        "nm,n,k,eps1,eps2 / 500,1.5,0.1,9,0.3",
        "1,2 / nm,n,k / 500,1.5,0.1",
    ],
)
def test_the_flags_in_a_refusal_read_the_file(read, content):
    with pytest.raises(SpectrumFileError) as refusal:
        read(content)
    name, value = re.search(r"(\w+)=('.*?'|\d+)", str(refusal.value)).groups()
    assert index_at(read(content, **{name: ast.literal_eval(value)}), 0.5) == pytest.approx(
        1.5 + 0.1j
    )


def test_n_and_k_in_two_files(read, tmp_path):
    (k_path := tmp_path / "k.txt").write_text("4e-7 0.3\n6e-7 0.1\n")
    data = read("5e-7 1.5 / 7e-7 1.7", unit="m", k_path=k_path)
    assert [index_at(data, 0.5), index_at(data, 0.6)] == pytest.approx([1.5 + 0.2j, 1.6 + 0.1j])
    with pytest.raises(SpectrumFileError, match="has its own loss"):
        read("wavelength n k / 5e-7 1.5 0", unit="m", k_path=k_path)
    with pytest.raises(SpectrumFileError, match="share no band"):
        read("500 1.5", unit="m", k_path=k_path)


@pytest.mark.parametrize(
    "header", ["#FORMAT= WAVL N DN K DK", "um,n,n_std,k,k error", "um n dn k dk"]
)
def test_error_bars_are_read(read, header):
    data = read(f"{header} / 0.5 1.5 0.01 0.1 0.002")
    assert (index_at(data, 0.5), data.n_std, data.k_std) == pytest.approx((1.5 + 0.1j, 0.01, 0.002))


def test_the_command_shows_what_it_read(tmp_path, capsys):
    (path := tmp_path / "soil.csv").write_text("f (GHz),eps1,sigma (mS/m)\n0.2,9,5\n5,9,5\n")
    assert main(["fit", str(path)]) == 0
    out, attrs = capsys.readouterr().out, read_spectrum(path).attrs
    assert "2 rows, 0.2 to 5 GHz" in out
    assert attrs["first_row"].startswith("at 0.2 GHz, n = 3.0009")
    assert "'sigma (mS/m)' as sigma in units of 0.001 S/m" in attrs["columns"]
    assert all(attrs[name] in out for name in ("format", "columns", "axis_unit", "first_row"))


def test_the_command_refuses_too_many_rows_before_reading_them(tmp_path, capsys):
    (path := tmp_path / "long.csv").write_text("nm,n,k\n" + "500,oops,0\n" * 1_000_001)
    assert main(["fit", str(path)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "1,000,001 rows are above the limit" in line


def test_a_long_table_is_read_whole(read):
    data = read("nm;n;k\n" + "".join(f"{300 + row},5;1,5;{row}\n" for row in range(60_000)))
    np.testing.assert_allclose(np.sqrt(data.chi + 1).imag[::-1], -np.arange(60_000))


TABLE = [["Wavelength (nm)", "n", "k"], [500, 1.5, 0.1], [600, 1.5, "=C2/2"]]


def test_formulas_that_were_never_calculated_are_refused(read):
    book, saved = openpyxl.Workbook(), [io.BytesIO() for _ in range(3)]
    for row in TABLE:
        book.active.append(row)
    book.save(saved[0])
    for content, value in zip(saved[1:], (0, 0.05), strict=True):
        with xlsxwriter.Workbook(content) as book:
            sheet = book.add_worksheet()
            for line, row in enumerate(TABLE):
                sheet.write_row(line, 0, row)
            sheet.write_formula("C3", "=C2/2", value=value)
    for content in saved[:2]:
        with pytest.raises(SpectrumFileError, match="line 3 has a formula that was never"):
            read(content.getvalue())
    assert index_at(read(saved[2].getvalue()), 0.6) == pytest.approx(1.5 + 0.05j)


def test_xls_and_ods(read):
    book, xls, ods = xlwt.Workbook(), io.BytesIO(), io.BytesIO()
    sheet = book.add_sheet("film")
    for (line, column), cell in np.ndenumerate(np.array(TABLE[:2], dtype=object)):
        sheet.write(line + 1, column + 1, cell)
    book.save(xls)
    pd.DataFrame(TABLE[1:2], columns=TABLE[0]).to_excel(ods, engine="odf", index=False)
    for content in (xls, ods):
        assert index_at(read(content.getvalue()), 0.5) == pytest.approx(1.5 + 0.1j)


UM, INDEX = np.array([1.2, 0.6, 0.4]), np.array([1.5 + 0.02j, 1.75 + 0.25j, 2 + 0.5j])
N, K, OMEGA, EPSILON = INDEX.real, INDEX.imag, omega_of(UM), INDEX**2
AXES = {
    "Wavelength (nm)": 1e3 * UM,
    "λ/µm": UM,
    "wavelength [10^-7 m]": 10 * UM,
    "lambda_pm": 1e6 * UM,
    "Wavelength (nm, vacuum)": 1e3 * UM,
    "E (meV)": 1e3 * OMEGA / EV,
    "E (MeV)": 1e-6 * OMEGA / EV,
    "omega (10¹⁵ rad/s)": OMEGA / 1e15,
    "Wavenumber (10^3 cm-1)": 10 / UM,
    "Energy (Ha)": OMEGA / EV / 27.211386246,
    "wavelength (x100 nm)": 10 * UM,
    "Wavelength (mil)": UM / 25.4,
    "omega (THz)": OMEGA / 1e12,
}
# The real part, and the ways to give the loss beside it.
PAIRS = [
    (
        {
            "n": N,
            "n-1": N - 1,
            "Re(n) - 1": N - 1,
            "1-n": 1 - N,
            "n²": N**2,
            "n^2": N**2,
            "n (squared)": N**2,
            "(n-1)×10³": 1e3 * (N - 1),
            "n_Au": N,
            "Film n": N,
            "n-1.5": N - 1.5,
            "n (minus 1)": N - 1,
            "1/n": 1 / N,
            "log n": np.log10(N),
            "n+1": N + 1,
            "n (-1)": N - 1,
            "n (300 K)": N,
            "delta_n": N - 1.5,
        },
        {
            "k": K,
            "k (%)": 100 * K,
            "k [1e-3]": 1e3 * K,
            "k (×10⁻³)": 1e3 * K,
            "k×10³": 1e3 * K,
            "k*100": 100 * K,
            "k x 1000": 1e3 * K,
            "1000k": 1e3 * K,
            "1e3*k": 1e3 * K,
            "k/10^-2": 100 * K,
            "k/1000": K / 1e3,
            "k (E-3)": 1e3 * K,
            "k (×10³)": 1e3 * K,
            "k (milli)": 1e3 * K,
            "k (‰)": 1e3 * K,
            "log10(k)": np.log10(K),
            "ln_k": np.log(K),
            "k (Log)": np.log10(K),
            "k (a.u.)": 7 * K,
            "k_1e3": 1e3 * K,
            "k_x100": 100 * K,
            "2k": 2 * K,
            "k/n": K / N,
            "k (ppm)": 1e6 * K,
            "k (thousandths)": 1e3 * K,
            "k (fit)": K,
            "Si_k": K,
            "k/2": K / 2,
            "k 10^3": 1e3 * K,
            "alpha (1/cm)": 4e4 * np.pi * K / UM,
            "α (10⁴ cm⁻¹)": 4 * np.pi * K / UM,
            "k (cm-1)": 4e4 * np.pi * K / UM,
            "Absorption coefficient [1/m]": 4e6 * np.pi * K / UM,
            "alpha (dB/um)": 40 * np.pi * K / UM / np.log(10),
        },
    ),
    (
        {
            "eps1": EPSILON.real,
            "eps_1-1": EPSILON.real - 1,
            "ε′ − 1": EPSILON.real - 1,
            "-eps1": -EPSILON.real,
            "Re(eps)": EPSILON.real,
            "eps1 (F/m)": EPSILON_0 * EPSILON.real,
            "Re(1/eps)": (1 / EPSILON).real,
        },
        {
            "eps2": EPSILON.imag,
            "-Im(eps)": EPSILON.imag,
            "ε″ (10⁻²)": 100 * EPSILON.imag,
            "eps2/eps1": EPSILON.imag / EPSILON.real,
            "tan δ (%)": 100 * EPSILON.imag / EPSILON.real,
            "sigma (S/cm)": OMEGA * EPSILON_0 * EPSILON.imag / 100,
            "Conductivity [MS/m]": OMEGA * EPSILON_0 * EPSILON.imag / 1e6,
            "σ (1/s)": OMEGA * EPSILON.imag / 4 / np.pi,
        },
    ),
    (
        {"δ": 1 - N, "delta (1e-6)": 1e6 * (1 - N), "2delta": 2 - 2 * N},
        {"beta": K, "β×10⁶": 1e6 * K},
    ),
]


@settings(max_examples=1500, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_any_spelling_gives_the_spectrum_or_a_refusal(read, data):
    def pick(choices):
        return list(choices)[data.draw(st.integers(0, len(choices) - 1))]

    columns = [pick(group.items()) for group in (AXES, *pick(PAIRS))]
    columns += pick([[], [], [("note", np.ones(3))], [("eV", OMEGA / EV)]])
    headings, values = zip(*data.draw(st.permutations(columns)), strict=True)
    between = pick([",", ";", "\t", "  "])
    quote = '"{}"'.format if between == "," else str
    rows = [map(quote, headings), *(map(repr, row) for row in np.transpose(values).tolist())]
    text = pick(["", "# ", "Film 3\n"]) + "\n".join(between.join(row) for row in rows)
    try:
        found = read(text, **pick([{}, {}, {"columns": "nk"}, {"columns": "eps"}, {"unit": "nm"}]))
    except SpectrumFileError:
        event("refused")
        return
    np.testing.assert_allclose(found.omega, OMEGA, rtol=1e-9, err_msg=text)
    np.testing.assert_allclose(found.chi, EPSILON.conj() - 1, rtol=1e-9, err_msg=text)


@pytest.mark.parametrize(
    ("heading", "repeated", "other"),
    [
        ("k (%)", "percent", "ppm"),
        ("k (10^-3)", "10^-3", "%"),
        ("alpha (1/cm)", "cm-1", "1/m"),
        ("alpha (1e4 1/cm)", "1e4 cm-1", "1e3 cm-1"),
    ],
)
def test_a_row_of_units_may_repeat_a_heading_but_not_contradict_it(read, heading, repeated, other):
    def chi(unit):
        return read(f"wavelength (nm),n,{heading} / nm,-,{unit} / 500,1.5,2").chi.item()

    assert chi(repeated) == chi("-")
    with pytest.raises(SpectrumFileError, match="may change what the numbers are"):
        chi(other)
