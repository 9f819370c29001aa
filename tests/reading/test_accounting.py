"""Every number in a file is used or named, and what DFT codes write is read."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import EV

from polefit_sk import read_crystal, read_spectrum
from polefit_sk._cli import main
from polefit_sk.exceptions import SpectrumFileError


@pytest.fixture
def file(tmp_path):
    def write(content, name="table"):
        (path := tmp_path / name).write_text(content.replace(" / ", "\n") + "\n", encoding="utf-8")
        return path

    return write


def epsilon(data):
    return (data.chi.values + 1).conj()


def named_lines(text):
    lines = set()
    for listed in re.findall(r"lines? ([\d, -]*\d)", text):
        for first, last in re.findall(r"(\d+)(?:-(\d+))?", listed):
            lines.update(range(int(first), int(last or first) + 1))
    return lines


@given(
    titles=st.lists(st.sampled_from(["Run {}", "# gain = {}", "# {} {} {}", "Gold"]), max_size=3),
    extras=st.lists(st.sampled_from(["R", "T", "thickness", "m1", "Q"]), max_size=3, unique=True),
    n_rows=st.integers(2, 5),
    n_sweeps=st.integers(1, 3),
    repeats_header=st.booleans(),
    has_other_block=st.booleans(),
    between=st.sampled_from([",", "\t", ";", "  "]),
    data=st.data(),
)
def test_every_number_is_used_or_named(
    tmp_path_factory,
    titles,
    extras,
    n_rows,
    n_sweeps,
    repeats_header,
    has_other_block,
    between,
    data,
):
    numbers = iter(np.arange(101, 999) / 8)  # no two alike
    headings = ["Energy(eV)", *data.draw(st.permutations(["eps1", "eps2", *extras]))]
    lines = [[title.format(*(next(numbers) for _ in range(3)))] for title in titles]
    energies = [next(numbers) for _ in range(n_rows)]
    for sweep in range(n_sweeps):
        if sweep == 0 or repeats_header:
            lines.append(headings)
        lines += [[energy, *(next(numbers) for _ in headings[1:])] for energy in energies]
    if has_other_block:
        lines += [["Energy(eV)", "Reflectivity"], *([each, next(numbers)] for each in energies)]
    path = tmp_path_factory.mktemp("table") / "table"
    path.write_text("\n".join(between.join(map(str, line)) for line in lines))

    spectrum = read_spectrum(path, sweep=data.draw(st.integers(1, n_sweeps)))
    values = epsilon(spectrum)
    used = {*(spectrum.omega.values / EV).round(6), *values.real.round(6), *values.imag.round(6)}
    unused = spectrum.attrs["unused"]
    columns = {int(number) for number in re.findall(r"column (\d+)", unused)}
    reported, everything = set(), set()
    for number, line in enumerate(lines, 1):
        for column, cell in enumerate(line, 1):
            found = {float(text) for text in re.findall(r"\d+\.\d+", str(cell))}
            everything |= found
            if number in named_lines(unused) or column in columns:
                reported |= found
    assert used | reported == everything
    assert used & reported <= set(energies)


def test_the_command_prints_what_it_did_not_use(file, capsys):
    path = file("sample 7 / nm,n,k,R / 400,2,1,0.2 / # 450,2,1,0.2 / 500,2,1,0.2")
    assert main(["export", str(path), "--to", "poles"]) == 0
    assert "not used: the text on lines 1, 4; column 4 ('R')" in capsys.readouterr().err


def test_rows_beyond_the_other_part_are_named(file):
    data = read_spectrum(file("nm,n / 300,2 / 400,2 / 500,2 / nm,k / 400,1 / 500,1"))
    assert data.attrs["unused"] == "1 of the rows of n, where the other part is not given"


@pytest.mark.parametrize("loss", ["1,1 / 2,2 / 3,3", "1,1 / 2,2 / 3,3 / 1,1 / 2,2 / 3,3"])
def test_a_second_sweep_does_not_replace_the_first(file, loss):
    real = file("Energy (eV),eps1 / 1,10 / 2,12 / 3,16 / 1,10.2 / 2,12.2 / 3,16.2", "real")
    loss = file(f"Energy (eV),eps2 / {loss}", "loss")
    with pytest.raises(SpectrumFileError, match="sweep=1"):
        read_spectrum(real, k_path=loss)
    second = read_spectrum(real, k_path=loss, sweep=2)
    assert epsilon(second) == pytest.approx([10.2 + 1j, 12.2 + 2j, 16.2 + 3j])


@pytest.mark.parametrize(("name", "last"), [("second", 19), ("k.txt", -19)])
def test_two_files_without_headers_are_asked_about(file, name, last):
    real, loss = file(f"1 9.6 / 2 {last}", "first"), file("1 0.7 / 2 30", name)
    with pytest.raises(SpectrumFileError, match=r"(?=.*unit=).*'nk' if .* 'eps' if"):
        read_spectrum(real, k_path=loss)
    data = read_spectrum(real, k_path=loss, unit="eV", columns="eps")
    assert epsilon(data) == pytest.approx([9.6 + 0.7j, last + 30j])


def test_the_header_of_one_file_names_the_other(file):
    real, loss = file("eV eps1 / 1 9.6", "first"), file("1 0.7", "second")
    assert epsilon(read_spectrum(real, k_path=loss, unit="eV")) == pytest.approx([9.6 + 0.7j])


@pytest.mark.parametrize("headings", ["e1,e2,m1,m2", "Eps',Eps'',Mue',Mue''"])
def test_a_permeability_is_not_dropped(file, headings):
    with pytest.raises(SpectrumFileError, match=r"permeability.*read_magnetic"):
        read_spectrum(file(f"Frequency (GHz),{headings} / 2,14,0.5,3,1"))


def test_fixed_columns_that_run_together_are_read(file):
    def table(part, rows):
        lines = ["".join(f"{x:15.9f}" for x in (energy, y, y, y)) for energy, y in rows]
        return "\n".join([f"# energy grid [eV]  eps{part}_x  eps{part}_y  eps{part}_z", *lines])

    real = file(table("r", [(0.1, -4321.5), (0.2, -1234.5), (0.3, -12.5)]), "real")
    loss = file(table("i", [(0.1, 54321.5), (0.2, 345.5), (0.3, 2.5)]), "loss")
    expected = [-4321.5 + 54321.5j, -1234.5 + 345.5j, -12.5 + 2.5j]
    assert epsilon(read_crystal(real, loss)["z"]) == pytest.approx(expected)
    overflowed = file("eV eps1 eps2 / 0.100000000*************** 1.000000000 / 0.2 -12.5 1")
    with pytest.raises(SpectrumFileError, match="line 2"):
        read_spectrum(overflowed)


@pytest.mark.parametrize(
    "comment",
    ["Dielectric function calculated to 5 eV", "Energy dependent permittivity", "k points: 12"],
)
def test_a_comment_in_prose_is_no_header(file, comment):
    path = file(f"# {comment} / 1 9.6 0.7")
    with pytest.raises(SpectrumFileError, match="columns="):
        read_spectrum(path, unit="eV")
    assert epsilon(read_spectrum(path, unit="eV", columns="eps")) == pytest.approx([9.6 + 0.7j])


def test_yambo(file):
    data = read_spectrum(file("#  E/ev[1]  EPS-Im[2]  EPS-Re[3] / # / 0.0 0.3 14.3 / 0.15E-1 2 15"))
    assert epsilon(data) == pytest.approx([14.3 + 0.3j, 15 + 2j])
    assert data.attrs["first_row"].startswith("at 0.015 eV")


def test_wien2k(file):
    path = file(
        "# Lorentzian broadening with gamma= 0.100000  [eV] / "
        "# Im(epsilon) shifted by   0.0000   [eV] / # / "
        "# Energy [eV] Re_eps_xx     Im_eps_xx     Re_eps_zz     Im_eps_zz / # / "
        "  0.31  0.95E+01  0.12E+00  0.79E+01  0.96E-01"
    )
    found = [epsilon(axis)[0] for axis in read_crystal(path).values()]
    assert found == pytest.approx([9.5 + 0.12j, 9.5 + 0.12j, 7.9 + 0.096j])


def test_abinit(file):
    blocks = {"Im(eps(w))": 2, "Re(eps(w))": 12, "abs(eps(w))": 12.17}
    blocks |= {
        "Im(refractive index(w))": 0.29,
        "Re(refractive index(w))": 3.5,
        "Reflectivity(w) from vacuum, at normal incidence": 0.3,
        "absorption coeff (in 10^6 m-1) = omega Im(eps)  /\tc n(eps)": 3,
    }
    text = "".join(f"\n\n # Energy(eV)    {name}\n 1.0 {x}\n 2.0 {x}" for name, x in blocks.items())
    data = read_spectrum(file(f" #calculated the component:  1  1  of dielectric function{text}"))
    assert epsilon(data) == pytest.approx([12 + 2j] * 2)
    assert data.attrs["unused"].count("the block") == 5


def test_optados(file):
    path = file(
        " #  Dielectric function / # Result of sum rule: Neff(E) = 7.9 / # / 0 13 0 / 1 14 2"
    )
    assert epsilon(read_spectrum(path, unit="eV", columns="eps")) == pytest.approx([13, 14 + 2j])


def vasp_block(part, x):
    title = (
        f" frequency dependent {part} DIELECTRIC FUNCTION (independent particle)\n" if part else ""
    )
    rows = "".join(
        f"  {energy}.0  {x}.0  {x + 1}.0  {x + 2}.0  0.0  0.0  0.0\n" for energy in (1, 2)
    )
    return f"{title}   E(ev)    X    Y    Z    XY    YZ    ZX\n  {'-' * 40}\n{rows}\n"


@pytest.mark.parametrize("options", [{}, {"unit": "eV", "columns": "energy,xx,yy,zz,xy,yz,zx"}])
def test_vasp(file, options):
    def found(*paths, **more):
        return [epsilon(axis)[0] for axis in read_crystal(*paths, **options, **more).values()]

    expected = pytest.approx([10 + 1j, 11 + 2j, 12 + 3j])
    assert found(file(vasp_block("", 10), "real"), file(vasp_block("", 1), "loss")) == expected
    both = vasp_block("IMAGINARY", 1) + vasp_block("     REAL", 10)
    assert found(file(both)) == expected
    twice = file(vasp_block("IMAGINARY", 5) + vasp_block("     REAL", 5) + both)
    with pytest.raises(SpectrumFileError, match="sweep=1"):
        found(twice)
    assert found(twice, sweep=2) == expected


DIELECTRIC = (
    "Freq. [Hz]\tTemp. [°C]\tEps'\tEps''\tTan(Delta) / 1\t22\t6\t1\t0.9 / 2\t22\t5\t1\t0.9 / "
    "1\t40\t8\t1\t0.9 / 2\t40\t7\t1\t0.9"
)
NEEDS = {
    DIELECTRIC: {"columns": "axis,skip,eps1,eps2,skip", "sweep": 1},
    "1 2 1 / 2 2 1 / 1 3 1 / 2 3 1": {"columns": "nk", "unit": "eV", "sweep": 2},
    "frequency,sigma (mS) / 1,5 / 2,5 / 1,7 / 2,7": {"unit": "THz", "sweep": 1, "thickness": "1nm"},
    "wavelength,n,k,n,k / 400,2,1,3,1": {"columns": "axis,n,k,skip,skip", "unit": "nm"},
    "Frequency (GHz),relative_permitivity,loss_tangent / 1,4.2,0.02": {
        "columns": "frequency,eps1,tan_delta"
    },
}


@pytest.mark.parametrize(("content", "options"), NEEDS.items())
def test_one_refusal_names_every_option_and_no_advice_leads_back(file, content, options):
    path, given_so_far, messages = file(content), {}, []
    for name, value in options.items():
        with pytest.raises(SpectrumFileError) as refusal:
            read_spectrum(path, **given_so_far)
        messages.append(str(refusal.value))
        assert set(re.findall(r"(\w+)=", messages[-1])) >= options.keys() - given_so_far.keys()
        given_so_far[name] = value
    assert len(set(messages)) == len(messages)
    assert read_spectrum(path, **options).omega.size


def test_a_refusal_quotes_what_the_user_must_look_at(file):
    with pytest.raises(SpectrumFileError, match=r"2 sweeps with 'Temp. \[°C\]' at 22, 40"):
        read_spectrum(file(DIELECTRIC))
    with pytest.raises(SpectrumFileError, match="'relative_permitivity' may be n or ε′"):
        read_spectrum(file("Frequency (GHz),relative_permitivity,loss_tangent / 1,4.2,0.02"))
