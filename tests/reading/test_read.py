"""Files written here in each layout, and read back."""

import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from oracles import EV, omega_of

from polefit_sk import PoleResidueModel, RationalSusceptibility, read_spectrum
from polefit_sk.exceptions import DataWarning, SpectrumFileError

NM, N, K = np.array([[1200.5, 600, 400], [1.5, 1.75, 2], [0, 0.25, 0.5]])
EPSILON = (N + 1j * K) ** 2
COLUMNS = {
    "nm": NM, "um": NM / 1000, "A": NM * 10, "eV": omega_of(NM / 1000) / EV, "cm": 1e7 / NM,
    "THz": 299_792.458 / NM, "n": N, "k": K, "e1": EPSILON.real, "e2": EPSILON.imag,
    "-e2": -EPSILON.imag, "tan": EPSILON.imag / EPSILON.real, "i": np.arange(3),
}  # fmt: skip
reusing_tmp_path = settings(
    max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def rows(names="nm n k", between=" ", before="", after=""):
    table = zip(*(COLUMNS[name].tolist() for name in names.split()), strict=True)
    return "".join(before + between.join(map(repr, row)) + after + "\n" for row in table)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "spectrum.mat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_spectrum(path, **options)

    return read


def assert_is_the_table(data):
    np.testing.assert_allclose(data.wavelength, NM / 1000, rtol=1e-12)
    np.testing.assert_allclose(data.chi, EPSILON.conj() - 1, rtol=1e-12)


YAML = (
    "REFERENCES: |\n  A. Author, <i>J.</i> <b>1</b>\nDATA:\n  - type: tabulated nk\n    data: |\n"
)
LAYOUTS = {
    "CSV": "Wavelength (nm),n,k\n" + rows(between=","),
    "two blocks": "wl,n\n" + rows("um n", ",") + ",\nwl,k\n" + rows("um k", ","),
    "two blocks, tabs": "wl\tn\n" + rows("um n", "\t") + "\nwl\tk\n" + rows("um k", "\t"),
    "YAML": YAML + rows("um n k", before=" " * 8),
    "YAML, two tables": "DATA:\n"
    + "".join(f"- type: tabulated {v}\n  data: |\n" + rows(f"um {v}", before="   ") for v in "nk"),
    "Woollam": "3 layers, 20 nm\nnm\nNK\n" + rows(between="\t"),
    "Woollam, Å": "\nANGSTROMS\ne1e2\n" + rows("A e1 e2", "\t"),
    "CompleteEASE": "Opt. Const. of B-Spline vs. nm\nWavelength\tn, B-Spline\tk, B-Spline\t\n"
    + rows(between="\t", after="\t"),
    "SOPRA": "VERSION*1*\nPOINTS*3*\n" + rows("i nm n k", "*", "DATA1*", "*") + "EOF*\n",
    "Sentech": "Thickness=0\nUnits=eV,E1E2\nBegin of array\n" + rows("eV e1 e2") + "End of array\n",
    "units row": "Wavelength\tn\tk\nnm\t\t\n" + rows(between="\t"),
    "header in a comment": "# film 3\n# wavelength_nm, n, k\n" + rows(after="  # checked"),
    "title and footer": "n and k vs wavelength (um)\nRows: 3\n\nnm n k\n---- -- --\n"
    + rows()
    + "End\n",
    "aligned by tabs": "nm\t\tn\tk\n" + rows(between="\t\t"),
    "index and notes": ",nm,n,k,note\n" + rows("i nm n k", ",", after=',"fine, 2"'),
    "two axes": "eV,nm,n,k,e1,e2\n" + rows("eV nm n k e1 e2", ","),
    "thousands": "sep=;\nnm;n;k\n1.200,5;1,5;0\n600;1,75;0,25\n400;2;0,5\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_recognised_by_content(read, layout, encoding):
    with warnings.catch_warnings(action="error"):
        assert_is_the_table(read(LAYOUTS[layout].replace("\n", "\r\n").encode(encoding)))


HEADINGS = {
    "nm": ["Wavelength (nm)", "wl_nm", "nm", "lambda/nm", "Wavelength in nm", "wl [nm]"],
    "um": ["λ (µm)", "Wavelength (µm)", "wl (um)", "wavelength (microns)"],
    "A": ["Wavelength (Å)", "Angstroms"],
    "eV": ["Energy [eV]", "Photon energy (eV)", "E (eV)", "eV"],
    "cm": ["cm-1", "Wavenumber (1/cm)", "Wavenumber (cm^-1)", "wavenumber [cm⁻¹]"],
    "THz": ["Frequency (THz)", "f_THz"],
    "n": ["n", "Refractive index", "Re(n)", "Refractive index (n)"],
    "k": ["k", "Extinction coefficient", "Im(n)", "κ"],
    "e1": ["e1", "eps1", "ε′", "Re(eps)", "epsilon_real", "ε₁"],
    "e2": ["e2", "eps2", "ε″", "Im(eps)", "eps''"],
    "-e2": ["eps_imag"],
    "tan": ["tan δ", "loss tangent", "tan_delta"],
}


@st.composite
def ordinary_files(draw):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    axis = pick("nm", "um", "A", "eV", "cm", "THz")
    names = draw(
        st.permutations([axis, *pick(("n", "k"), ("e1", "e2"), ("e1", "-e2"), ("e1", "tan"))])
    )
    between, decimal = pick(
        (",", "."),
        (", ", "."),
        (";", "."),
        (";", ","),
        ("\t", "."),
        ("\t", ","),
        ("  ", "."),
        (" ", ","),
    )
    spell = pick("{!r}", "{:.16e}", "{:+.16E}", "{:.14f}").format
    quote, case = (
        pick("{}", '"{}"').format if between.strip() else str,
        pick(str, str.upper, str.lower),
    )
    table = [[quote(case(pick(*HEADINGS[name]))) for name in names]]
    for row in draw(st.permutations(range(3))):
        table.append(
            [quote(spell(COLUMNS[name][row].item()).replace(".", decimal)) for name in names]
        )
    ending = pick("", between)
    lines = [between.join(cells) + ending for cells in table]
    lines[:0] = pick(
        [], ["Gold film, run 7"], ["# Température 20 °C", ""], ["Sample;3", "Date: 2024-01-02"]
    )
    lines.insert(len(lines) - 1, pick("", "# a remark", between * 2))
    text = pick("\n", "\r\n", "\r").join(lines) + pick("", "\n", "\n\n\x1a")
    encoding = pick(
        "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp1253", "cp850", "mac-roman"
    )
    try:
        return text.encode(encoding)
    except UnicodeEncodeError:
        return text.encode()


@reusing_tmp_path
@given(content=ordinary_files())
def test_an_ordinary_table_reads_the_same_however_it_was_saved(read, content):
    assert_is_the_table(read(content))


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Wellenlänge (µm);n;k", "cp1252"),
        ("Wellenlänge (µm);n;k", "cp850"),
        ("Longueur d'onde (µm);n;k", "mac-roman"),
        ("délka (µm);n;k", "cp850"),
        ("λ (μm);n;κ", "cp1253"),
        ("Μήκος κύματος (μm);n;k", "cp1253"),
        ("λ（μm）;n;k", "shift_jis"),
        ("λ（μm）;n;k", "gbk"),
    ],
)
def test_a_header_in_an_old_code_page_keeps_its_symbols(read, header, encoding):
    text = f"{header}\n1.2005;1.5;0\n0.6;1.75;0.25\n0.4;2;0.5\n"
    assert_is_the_table(read(text.encode(encoding)))


@st.composite
def mangled_files(draw):
    content = bytearray(
        draw(st.sampled_from([*LAYOUTS.values(), FORMULA, "1 1 3 1\n1 0\n2 0\n"])).encode()
    )
    pieces = st.binary(max_size=4) | st.text(',;\t\n"#-.0e9 *:[&', max_size=4).map(str.encode)
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content[at : at + draw(st.integers(0, 12))] = draw(pieces)
    return bytes(content)


@pytest.mark.filterwarnings("ignore::polefit_sk.exceptions.DataWarning")
@reusing_tmp_path
@given(
    content=mangled_files() | st.binary(),
    options=st.sampled_from([{}, {"unit": "nm", "columns": "nk"}]),
)
def test_any_bytes_give_a_spectrum_or_a_clear_error(read, content, options):
    try:
        omega = read(content, **options).omega.values
    except SpectrumFileError:
        return
    assert omega.size > 0
    assert np.all(np.isfinite(omega) & (omega >= 0))


def test_a_headerless_file_asks_for_unit_and_columns(read):
    with pytest.raises(SpectrumFileError, match=r"columns=.*unit="):
        read(rows())
    assert_is_the_table(read(rows(), unit="nm", columns="nk"))
    assert_is_the_table(read(rows("eV e1 e2"), unit="eV", columns="eps"))
    assert_is_the_table(read("a b c d\n" + rows("i k nm n"), columns="skip,k,nm,n"))


def test_sopras_even_axis(read):
    data = read("4 400 600 2\n1.5 0.1\n1.6 0.2\n1.7 0.3\n")
    np.testing.assert_allclose(data.wavelength, [0.6, 0.5, 0.4])
    assert data.chi[0] == pytest.approx((1.7 - 0.3j) ** 2 - 1)


FORMULA = """DATA:
  - type: formula 2
    wavelength_range: 0.3 2.5
    coefficients: 0 1.03961212 0.00600069867 0.231792344 0.0200179144 1.01046945 103.560653
  - type: tabulated k
    data: |
        0.5 1e-8
        0.7 3e-8
"""


def test_a_formula_for_n_and_a_table_for_k(read):
    assert read(FORMULA).wavelength.values[[0, -1]] == pytest.approx([0.7, 0.5])
    index = np.sqrt(read(FORMULA, band=(0.5876, 0.5876)).chi.item() + 1)
    assert (index.real, -index.imag) == pytest.approx((1.5168, 1.876e-8), rel=1e-5)
    assert read(LAYOUTS["YAML"]).attrs["citation"] == "A. Author, J. 1"


def test_resampled_k_stays_non_negative(read):
    n = "".join(f"{wavelength:.2f},3.5\n" for wavelength in np.linspace(0.8, 1.7, 91))
    data = read(f"wl,n\n{n}\nwl,k\n0.9,0.01\n1.0,0.003\n1.2,0\n1.4,0\n1.6,0\n")
    assert data.sizes["omega"] == 71
    assert np.all(data.chi.imag <= 0)


@pytest.mark.parametrize("gap", ["", "NaN", "#N/A", "-", "n/a"])
def test_a_missing_value_is_kept_and_counted(read, gap):
    with pytest.warns(DataWarning, match="1 of 3 rows have a missing value"):
        data = read(f"nm,n,k\n400,2,0.5\n500,{gap},0.4\n600,1.8,0.3\n")
    assert np.isnan(data.chi).values.tolist() == [False, True, False]
    assert np.isfinite(RationalSusceptibility().fit(data).error_2_)


def test_wl_is_micrometres_only_where_that_is_safe(read):
    with pytest.warns(DataWarning, match="read as µm"):
        assert_is_the_table(read("wl n k\n" + rows("um n k")))
    with pytest.raises(SpectrumFileError, match="unit="):
        read("wl n k\n" + rows())
    assert_is_the_table(read("wl n k\n" + rows(), unit="nm"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("wavelength,n,k\n400,2,0\n", "unit="),
        ("omega (THz),n,k\n400,2,0\n", "unit="),
        ("wavelength (?m),n,k\n400,2,0\n", "unit="),
        ("nm,n,k\n400,2,0\n500,2.o,0\n", "line 3.*not a number"),
        ("nm,n,k\n4oo,2,0\n500,2,0\n", "line 2"),
        ("nm,n,k\n400,2,0\n\n500,2", "line 4 has 2 values"),
        ("nm,n,k\n400,2,5,0,1\n", "line 2 has 5 values"),
        ("nm,n,k\n400,2,0\noops\n500,2,0\n", "line 3"),
        ("nm,n,k\n-400,2,0\n", "line 2.*positive"),
        ("nm;n;k\n400;1.5;0.1\n500;1,458;0.2\n", "line 3.*decimal"),
        ("nm,n,alpha\n400,2,1e4\n", "may be the loss"),
        ("nm,n,k (log)\n400,2,5\n", "may be the loss"),
        ("nm,n_o,k_o,n_e,k_e\n400,2,0,3,0\n", "2 columns of n"),
        ("nm,n_o,n_e\n400,2,3\n", "2 columns of n"),
        ("nm my index n k\n400 2 0\n", "line 2 has 3 values"),
        ("nm,n,nm,k\n400,2,410,0\n", "axis columns disagree"),
        ("nm,k\n400,2\n", "with n"),
        (2 * LAYOUTS["CSV"], "second table"),
        ("nm\tPsi (deg)\tDelta (deg)\n400\t30\t120\n", "Ψ and Δ"),
        ("wafer\nVASEmethod[x]\nnm\nE 400 70 30 120\n", "Ψ and Δ"),
        ("Oscillators\nGENOSC\n1 2 0 0\n", "GENOSC model"),
        (LAYOUTS["SOPRA"].replace("POINTS*3", "POINTS*4"), "promises 4 rows"),
        ("4 400 600 5\n1.5 0.1\n1.6 0.2\n", "promises 6 rows"),
        (LAYOUTS["Sentech"].removesuffix("End of array\n"), "End of array"),
        (LAYOUTS["YAML"].replace("1.75", "x"), "line 7"),
        ("DATA: !!python/object/apply:os.getcwd []\n", "no n"),
        ("DATA: " + "[" * 5000, "not valid YAML"),
        ("", "no rows"),
        ("\n" * 2_100_000, "limit of 2,100,000 lines"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as .xlsx"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_what_cannot_be_read_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(SpectrumFileError, match=cause):
        read(content)


def test_options_may_not_contradict_the_file(read):
    with pytest.raises(SpectrumFileError, match="in nm"):
        read(LAYOUTS["CSV"], unit="um")
    with pytest.raises(SpectrumFileError, match="not what columns= asks for"):
        read(LAYOUTS["CSV"], columns="eps")


def test_an_alias_bomb_is_not_expanded(read):
    bomb = "a0: &a0 [x, x]\n" + "".join(
        f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 80)
    )
    assert_is_the_table(read(bomb + "COMMENTS: *a79\n" + LAYOUTS["YAML"]))
    with pytest.raises(SpectrumFileError):
        read(bomb + "DATA: *a79\n")


def test_a_model_and_a_huge_file_are_refused(tmp_path):
    PoleResidueModel([], []).save(path := tmp_path / "file")
    with pytest.raises(SpectrumFileError, match="saved model"):
        read_spectrum(path)
    with path.open("wb") as file:
        file.truncate(2**26 + 1)
    with pytest.raises(SpectrumFileError, match="64 MiB"):
        read_spectrum(path)


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_workbooks(read):
    table = [
        ["Gold"],
        [],
        [None, "Wavelength (nm)", "n", "k"],
        *([None, *r] for r in zip(NM, N, K, strict=True)),
    ]
    assert_is_the_table(read(workbook(notes=[["nothing"]], data=table)))
    with pytest.raises(SpectrumFileError, match="sheet="):
        read(workbook(first=table, second=table))
    assert_is_the_table(read(workbook(first=[[1, 2]], second=table), sheet="second"))
    with pytest.raises(SpectrumFileError, match="line 2"):
        read(workbook(data=[["nm", "n"], ["#DIV/0!", 2], [500, 2]]))


def test_a_workbook_that_unpacks_hugely_is_refused(read):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sheet.xml", bytes(2**28 + 1))
    with pytest.raises(SpectrumFileError, match="unpacks"):
        read(content.getvalue())
