"""Crystals, sheets and sweeps in files, and columns that are not what they might be taken for."""

import ast
import re

import numpy as np
import pytest
from oracles import EV

from polefit_sk import make_spectrum, read_crystal, read_spectrum
from polefit_sk._cli import main
from polefit_sk.exceptions import SpectrumFileError

EPSILON_0 = 8.8541878188e-12


@pytest.fixture
def file(tmp_path):
    def write(content, name="table"):
        (path := tmp_path / name).write_text(content.replace(" / ", "\n") + "\n")
        return path

    return write


def epsilon(data, row=0):
    return data.chi[row].item().conjugate() + 1


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        *(
            (f"Wavelength (nm),n,{heading} / 400,1.5,295", {}, 2.25)
            for heading in (
                "Temperature (K)",
                "T (K)",
                "Temp [K]",
                "T/K",
                "temperature (k)",
                "Force (N)",
            )
        ),
        ("nm,Film (N),Film (K) / 400,2,1", {}, 3 + 4j),
        ("nm,T_n,T_k / 400,2,1", {}, 3 + 4j),
        ("nm,n_o,k (ordinary) / 400,2,1", {}, 3 + 4j),
        ("nm,n (fit),k_Si / 400,2,1", {}, 3 + 4j),
        ("nm,n,k,Ry,mu (1/cm) / 400,2,1,0.3,7", {}, 3 + 4j),
        ("Frequency (GHz),eps',eps'',mu',mu'' / 2,14,0.5,1,0", {}, 14 + 0.5j),
        ("frequency,Tr 1  Data(e'),(e'') / 1e9,78,4", {"unit": "Hz"}, 78 + 4j),
        ("nm,n,k / 400,2,1 / 500,2,1 / 400,2,1 / 500,2.001,1", {}, 3.004001 + 4.002j),
    ],
)
def test_a_column_is_taken_for_what_it_is(file, content, options, expected):
    data = read_spectrum(file(content), **options)
    assert pytest.approx(expected) in [epsilon(data, row) for row in range(data.omega.size)]


@pytest.mark.parametrize(("unit", "electronvolts"), [("Ha", 1.36057), ("Ry", 0.680285)])
def test_atomic_units(file, unit, electronvolts):
    data = read_spectrum(file(f"# energy ({unit}) Re{{eps}}, Im{{eps}} / 0.05 13.0 0.1"))
    assert (data.omega.item() / EV, epsilon(data)) == pytest.approx(
        (electronvolts, 13 + 0.1j), rel=1e-5
    )


SWEEPS = "f (Hz),T (K),eps',eps'' / 1,290,5,1 / 2,290,4,1 / 1,300,5.01,1 / 2,300,4.01,1"
REFUSED = {
    "nm,n_o,k_e / 500,1.5,0.1": "of 'o' and its k of 'e'",
    "nm,n_Si,k_Ge / 500,1.5,0.1": "of 'Si' and its k of 'Ge'",
    "nm,n (300 K),k (77 K) / 500,1.5,0.1": "belong together",
    "wl,n / 400,1.505 / 500,1.496": "does not give the unit",
    "Frequency (GHz),eps',eps'',mu',mu'' / 2,14.88,0.577,3,1": "permeability",
    "Frequency (GHz),eps',eps'',Permeability / 2,14.88,0.577,3": "permeability",
    SWEEPS: "repeats with other values, in 2 sweeps",
    "nm,n / 400,2 / 400,3 / 500,2 / 500,3": "repeats with other values",
    "1e11 1.74 0.001 5": "wavelength, frequency, energy, wavenumber",
    "# Lambda (A) n k / 4000 1.5 / 5000 1.4": "comment on line 1.*does not match.*skip_rows=1",
    "um n k / 3 3.3 / 0.5 1.5 0.1 / 0.6 1.5 0.1": "count the rows, but says 3 where 2",
    "# energy grid [eV]  epsr_x  epsr_y  epsr_z / 0.5 2 3 4": "'axis,eps1,skip,skip'.*read_crystal",
    "THz,sigma (mS) / 1,5": "thickness='10nm'",
}


@pytest.mark.parametrize(("content", "cause"), REFUSED.items())
def test_what_could_be_misread_is_refused(file, content, cause):
    with pytest.raises(SpectrumFileError, match=cause):
        read_spectrum(file(content))


def test_no_value_set_hides_a_permeability(file):
    with pytest.raises(SpectrumFileError, match="permeability"):
        read_spectrum(file("GHz,eps',eps'',mu',mu'' / 2,14,0.5,3,1"), columns="eps")


def test_hdf5_is_called_binary(tmp_path):
    (path := tmp_path / "data.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(99) + b"\0\xd8" * 9)
    with pytest.raises(SpectrumFileError, match="binary file"):
        read_spectrum(path)


def refusals():
    """Yield every text that the readers' tests expect to be refused, with its options."""
    import test_headings
    import test_read

    yield from ((content, {}) for content in REFUSED)
    (marked,) = test_headings.test_what_could_be_misread_is_refused.pytestmark
    yield from (case[:2] for case in marked.args[1])
    (marked,) = test_read.test_what_cannot_be_read_is_refused_with_the_cause.pytestmark
    yield from (
        (text, {}) for text, _ in marked.args[1] if isinstance(text, str) and len(text) < 999
    )


def followed(message, options, width):
    """Return the options of a user who does as a message says; None if it names none."""
    if stated := re.search(r"(\w+)=('.*?'|\d+)", message):
        return options | {stated[1]: ast.literal_eval(stated[2])}
    if re.search(r"Leave (it|\w+= \(\S+\)) out", message):
        return {name: value for name, value in options.items() if f"{name}=" not in message}
    if "columns=" in message:
        return options | {"columns": ["axis", "n", *["skip"] * (width - 2)]}
    if units := re.search(r"Pass unit=.* of ([\w/]+)", message):
        return options | {"unit": units[1]}
    return None


@pytest.mark.filterwarnings("ignore::polefit_sk.exceptions.DataWarning")
def test_advice_reads_the_file_or_leads_on(file):
    advised = 0
    for content, options in refusals():
        path, seen = file(content), []
        width = len(re.split(r"[,;\s]+", path.read_text().strip().rpartition("\n")[2]))
        while options is not None:
            try:
                read_spectrum(path, **options)
                break
            except SpectrumFileError as refusal:
                message = str(refusal)
            assert message not in seen, (content, options)
            seen.append(message)
            options = followed(message, options, width)
            advised += options is not None
    assert advised > 25


def test_one_sweep_of_several(file):
    assert epsilon(read_spectrum(file(SWEEPS), sweep=2)) == pytest.approx(5.01 + 1j)
    assert read_spectrum(file(SWEEPS), sweep=1).omega.size == 2
    with pytest.raises(SpectrumFileError, match="last sweep is number 2"):
        read_spectrum(file(SWEEPS), sweep=3)


def test_a_uniaxial_crystal_in_one_file(file, capsys):
    path = file(
        "Opt. Const. of Biaxial vs. nm / Wavelength (nm)\tn, Ordinary\tk, Ordinary\t"
        "n, Extra-ordinary\tk, Extra-ordinary / 500\t2\t1\t3\t0 / 600\t2\t1\t3\t0"
    )
    crystal = read_crystal(path, optic_axis="x")
    assert [epsilon(axis) for axis in crystal.values()] == pytest.approx([9, 3 + 4j, 3 + 4j])
    assert main(["export", str(path), "--to", "getdp"]) == 0
    assert "x, y: table (o); z: table (e)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("header", "rest", "options"),
    [
        ("# energy grid [eV]  eps{part}_x  eps{part}_y  eps{part}_z / ", "", {}),
        ("#energy (eV) xx yy zz xy yz zx / ", " 0 1e-5 0", {}),
        ("", " 0 0 0", {"columns": "energy,xx,yy,zz,xy,yz,zx", "unit": "eV"}),
    ],
    ids=["Quantum ESPRESSO", "VASP with a header", "VASP"],
)
def test_a_tensor_in_two_files(file, header, rest, options):
    real = file(f"{header.format(part='r')}0 10 11 12{rest} / 1 13 14 15{rest}", "real")
    loss = file(f"{header.format(part='i')}0 0 0 0{rest} / 1 1 2 3{rest}", "loss")
    crystal = read_crystal(real, loss, **options)
    assert [epsilon(axis, 1) for axis in crystal.values()] == pytest.approx(
        [13 + 1j, 14 + 2j, 15 + 3j]
    )
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    assert main(["export", str(real), "--k-path", str(loss), "--to", "getdp", *flags]) == 0


def test_what_is_no_diagonal_tensor_is_refused(file):
    options = {"columns": "energy,xx,yy,zz,xy,yz,zx", "unit": "eV"}
    real, loss = file("0.5 13 14 15 0 0 0", "real"), file("0.5 1 2 3 0.5 0 0", "loss")
    with pytest.raises(SpectrumFileError, match="not diagonal"):
        read_crystal(real, loss, **options)
    with pytest.raises(SpectrumFileError, match=r"neither ε′ nor ε″.*k_path="):
        read_crystal(real, **options)
    with pytest.raises(SpectrumFileError, match="does not name the axes"):
        read_crystal(file("nm,n,k / 500,2,0"))


def test_the_two_parts_of_epsilon_in_two_files(file):
    real, loss = file("eV,eps1 / 1,13", "real"), file("eV,eps2 / 1,2", "loss")
    assert epsilon(read_spectrum(real, k_path=loss)) == pytest.approx(13 + 2j)


SHEET = 1 + 1j * (2e-3 + 1e-3j) / (2e12 * np.pi * EPSILON_0 * 1e-8)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("f (THz),Re sigma (mS),Im sigma (mS) / 1,2,1", {}),
        ("f (THz),σ1 [S],σ2 [S] / 1,2e-3,1e-3", {}),
        ("THz,Sheet conductivity (S) / 1,0.002+0.001j", {}),
        ("THz,sigma' (uS),sigma'' (uS) / 1,2000,-1000", {"convention": "engineering"}),
        ("1 0.002 0.001", {"unit": "THz", "columns": "sheet"}),
    ],
)
def test_a_sheet_in_a_file(file, content, options):
    assert epsilon(read_spectrum(file(content), thickness="10nm", **options)) == pytest.approx(
        SHEET
    )


def test_a_sheet_from_arrays_and_its_thickness(file):
    sheet = {"frequency": [1], "unit": "THz", "sheet_conductivity": [2e-3 + 1e-3j]}
    assert epsilon(make_spectrum(**sheet, thickness="10nm")) == pytest.approx(SHEET)
    with pytest.raises(ValueError, match="go together"):
        make_spectrum(**sheet)
    with pytest.raises(SpectrumFileError, match="Leave thickness= out"):
        read_spectrum(file("THz,eps1,sigma (S/m) / 1,2,3"), thickness="10nm")


@pytest.mark.parametrize("flags", [[], ["--convention", "physics"]])
def test_an_offset_in_k_is_masked_and_not_the_edge(file, capsys, flags):
    nm = np.arange(400, 640)
    k = np.maximum(0.001 * (417 - nm), 0) - 0.004 * (nm >= 417)
    path = file("nm,n,k / " + " / ".join(f"{x},2,{y}" for x, y in zip(nm, k, strict=True)))
    assert main(["export", str(path), "--mask-gain", "--to", "poles", *flags]) == 0
    assert "for 400 to 416 nm" in capsys.readouterr().err
