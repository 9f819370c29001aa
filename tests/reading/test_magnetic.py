"""Materials with a permeability, from a file to an export."""

import json
import pickle
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

from polefit_sk import PoleResidueModel, export, fit_for, make_spectrum, read_magnetic
from polefit_sk._cli import main
from polefit_sk.exceptions import DataWarning, SpectrumFileError
from polefit_sk.plotting import FitDisplay

GIGAHERTZ = np.linspace(2, 18, 33)
EPSILON = 9 + 5 / (1 - 1j * GIGAHERTZ / 8)
MU = 1.1 + 2 * 16 / (16 - GIGAHERTZ**2 - 6j * GIGAHERTZ)


@pytest.fixture
def ferrite():
    axis = {"frequency": GIGAHERTZ, "unit": "GHz"}
    return {"epsilon": make_spectrum(**axis, epsilon=EPSILON), "mu": make_spectrum(**axis, mu=MU)}


def write(folder, headings="e',e'',u',u''", mu=MU, sign=1):
    rows = np.column_stack([GIGAHERTZ, EPSILON.real, sign * EPSILON.imag, mu.real, sign * mu.imag])
    np.savetxt(path := folder / "ferrite.csv", rows, delimiter=",", header=f"f (GHz),{headings}")
    return path


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("headings", ["e',e'',u',u''", "e1,e2,m1,m2", "Eps',Eps'',Mue',Mue''"])
def test_a_file_gives_both_spectra_in_either_sign(tmp_path, ferrite, headings, sign):
    for name, data in read_magnetic(write(tmp_path, headings, sign=sign)).items():
        np.testing.assert_allclose(data.chi, ferrite[name].chi)
        assert data.attrs["unused"] == ""


def test_columns_name_a_permeability_that_no_header_does(tmp_path, ferrite):
    path = write(tmp_path, "e',e'',p,q")
    with pytest.raises(SpectrumFileError, match="columns='frequency,eps1,eps2,mu1,mu2'"):
        read_magnetic(path)
    both = read_magnetic(path, columns="frequency,eps1,eps2,mu1,mu2")
    np.testing.assert_allclose(both["mu"].chi, ferrite["mu"].chi)


@pytest.mark.must_warn("inaccurate")
def test_a_negative_magnetic_loss_is_counted_and_changes_no_sign(tmp_path):
    artefact = np.where(GIGAHERTZ > 2.5, MU.real - 0.5j, MU)
    with pytest.warns(DataWarning, match="31 of 33 rows have gain .negative μ″"):
        both = read_magnetic(write(tmp_path, mu=artefact))
    np.testing.assert_allclose(both["mu"].chi, artefact.conj() - 1)
    assert fit_for("meep", both)["mu"].convention_ == "engineering"


@pytest.mark.must_warn("inaccurate")
def test_a_plot_keeps_the_sign_of_a_negative_magnetic_loss(tmp_path):
    artefact = np.where(GIGAHERTZ > 2.5, MU.real - 0.5j, MU)
    with pytest.warns(DataWarning, match="negative μ″"):
        both = read_magnetic(write(tmp_path, mu=artefact))
    fit, ax = fit_for("meep", both)["mu"], Figure().subplots()
    _, loss, errors = FitDisplay.from_estimator(fit, both["mu"], quantity="mu", ax=ax).axes_
    np.testing.assert_allclose(loss.lines[0].get_data(), [GIGAHERTZ, artefact.imag])
    assert errors.get_xlabel() == "Frequency (GHz)"


@pytest.mark.slow
def test_the_check_that_an_export_advises_takes_the_file(tmp_path, capsys):
    path = write(tmp_path, mu=np.where(GIGAHERTZ > 10, 2.5 * MU.real + 1j * MU.imag, MU))
    with warnings.catch_warnings(action="default"):
        assert main(f"export {path} --to openems-python".split()) == 0
    out, err = capsys.readouterr()
    assert "polefit check tells" in err
    assert "# Warning: mu: " in out
    assert main(f"check {path} --json --plot {tmp_path}/check.svg".split()) == 0
    verdicts = json.loads(capsys.readouterr().out)
    assert [verdict["consistent"] for verdict in verdicts] == [True, False]
    assert r"\mu'" in (tmp_path / "check.svg").read_text()


@pytest.mark.parametrize("solver", ["meep", "openems"])
def test_the_cell_that_is_asked_for_holds_for_both(ferrite, solver):
    fits = pickle.loads(pickle.dumps(fit_for(solver, ferrite, cell_size="0.5mm")))
    assert export.stable_cell_size(fits, solver) >= 500
    assert fits["mu"].model_.epsilon(GIGAHERTZ, unit="GHz").conj() == pytest.approx(MU, rel=0.03)


def test_the_table_and_getdp_have_both(ferrite):
    fits = fit_for("getdp", ferrite)
    table = np.loadtxt(export.epsilon_table(fits, unit="GHz").splitlines(), comments="%")
    assert table[0] == pytest.approx([2, EPSILON[0].real, EPSILON[0].imag, MU[0].real, MU[0].imag])
    lists = dict(
        line.rstrip("};").split("() = {")
        for line in export.getdp_source(fits, "f", "1mm").splitlines()
        if "() = {" in line
    )
    s = 2j * np.pi * 2e9 * 1e-3 / 299_792_458
    numerator, denominator = (np.polyval(eval(lists[f"f_mu_{end}"]), s) for end in ("num", "den"))
    assert numerator / denominator == pytest.approx(MU[0].conj(), rel=1e-6)


def test_what_takes_no_permeability_names_what_does(ferrite):
    able = "takes no dispersive permeability. Meep, openEMS, GetDP and the epsilon table do"
    for solver in ("tidy3d", "gprmax", "gprmax3", "fdtdx"):
        with pytest.raises(ValueError, match=able):
            fit_for(solver, ferrite)
    fits = fit_for("meep", ferrite)
    for writer in (export.fdtdx_source, export.nk_table, export.pole_table):
        with pytest.raises(ValueError, match=able):
            writer(fits)
    with pytest.raises(ValueError, match="This is a permeability"):
        fit_for("meep", ferrite["mu"])
    with pytest.raises(ValueError, match="keys 'epsilon' and 'mu'"):
        fit_for("meep", {"mu": ferrite["mu"]})


def test_each_part_is_saved_as_any_model_is(ferrite, tmp_path):
    model = fit_for("meep", ferrite)["mu"].model_
    model.save(path := tmp_path / "mu.json")
    assert json.loads(path.read_text())["format_version"] == 3  # or an old release reads ε
    assert PoleResidueModel.load(path) == model


def test_the_command_needs_no_flag_and_draws_both(tmp_path, capsys):
    with warnings.catch_warnings(action="default"):
        line = f"export {write(tmp_path)} --to openems --plot {tmp_path}/both.svg"
        assert main(line.split()) == 0
    out, err = capsys.readouterr()
    assert "MuePlasmaFrequency_1" in out
    assert "mu: ferrite.csv (mu): 33 rows" in err
    assert all(name in (tmp_path / "both.svg").read_text() for name in ("varepsilon", r"\mu'"))
