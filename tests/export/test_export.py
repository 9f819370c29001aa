import ast
import csv
import dataclasses
import io
from functools import partial

import numpy as np
import pytest

from polefit_sk import (
    Debye,
    Drude,
    PoleResidueModel,
    RationalSusceptibility,
    export,
    fit_for,
    load_material,
    make_spectrum,
    published,
    read_spectrum,
)
from polefit_sk._cli import main
from polefit_sk.exceptions import FitWarning

GOLD = published.barchiesi_grosges_gold()
each_export = pytest.mark.parametrize(
    "write",
    [
        partial(export.stable_cell_size, solver="meep"),
        *(
            getattr(export, name)
            for name in export.__all__
            if name not in ("stable_cell_size", "to_fdtdx", "meep_scene")
        ),
        lambda model, **options: export.meep_scene({"core": model}, **options),
    ],
    ids=lambda write: getattr(write, "__name__", "cell"),
)


@each_export
def test_a_model_that_is_not_causal_is_always_refused(write):
    with pytest.raises(ValueError, match="not causal"):
        write(PoleResidueModel([-1j], [1j], unit="eV"), allow_gain=True)


@each_export
def test_gain_is_refused_unless_the_user_insists(write):
    amplifier = PoleResidueModel([2 + 0.1j, -2 + 0.1j], [0.1, -0.1], 2, unit="eV", band=(1, 3))
    with pytest.raises(ValueError, match=r"gain for ω from 0 to inf eV.*allow_gain"):
        write(amplifier)
    if not getattr(write, "__name__", "").startswith(("gprmax", "openems")):  # no negative terms
        assert write(amplifier, allow_gain=True)


@each_export
@pytest.mark.ignores("version")
def test_the_unit_is_never_guessed(write):
    model = PoleResidueModel(
        [2e15 + 1e14j, -2e15 + 1e14j], [-1e15, 1e15], 2, unit="rad/s", band=GOLD.band
    )
    bare = dataclasses.replace(model, unit=None)
    with pytest.raises(ValueError, match="omega_unit="):
        write(bare)
    assert write(bare, omega_unit="rad/s") == write(model)
    with pytest.raises(ValueError, match="is in rad/s"):
        write(model, omega_unit="eV")
    with pytest.raises(ValueError, match="no fitted model"):
        write(Drude())


@pytest.mark.parametrize("estimator", [RationalSusceptibility(J_p=2), Debye()], ids=str)
@pytest.mark.ignores("inaccurate")
def test_meep_refuses_other_terms_and_names_the_mend(silicon, estimator):
    with pytest.raises(ValueError, match="fit_for"):
        export.meep_source(estimator.fit(silicon))


def test_a_courant_number_that_nothing_can_mend_is_refused():
    with pytest.raises(ValueError, match="no resolution is stable"):
        export.meep_min_resolution(GOLD, courant=1.5)


@pytest.mark.parametrize("unit", ["um", "nm", "eV", "THz"])
def test_an_nk_table_reads_back(tmp_path, unit):
    (path := tmp_path / "nk.txt").write_text(export.nk_table(GOLD, unit=unit), encoding="utf-8")
    data = read_spectrum(path)
    np.testing.assert_allclose(data.chi, GOLD.chi(data.omega), rtol=1e-7)
    np.testing.assert_allclose(data.omega[[0, -1]], GOLD.band, rtol=1e-9)


def test_an_nk_table_resolves_narrow_lines():
    model = RationalSusceptibility(J_p=4).fit(load_material("organic/polystyrene/Zhang")).model_
    wavelength, _, k = np.loadtxt(io.StringIO(export.nk_table(model, header=False))).T
    fine = np.linspace(wavelength[0], wavelength[-1], 100_000)
    exact = model.nk(fine, unit="um")[1]
    assert np.abs(np.interp(fine, wavelength, k) - exact).max() < 0.005 * exact.max()


@pytest.mark.parametrize(("convention", "loss_sign"), [("engineering", -1), ("physics", 1)])
def test_a_pole_table_follows_the_formula_in_its_header(convention, loss_sign):
    text = export.pole_table(GOLD, convention, unit="eV")
    poles, residues = np.loadtxt(io.StringIO(text), delimiter=",").view(complex).T
    epsilon = float(text.split("eps_inf = ")[1].split()[0]) + np.sum(residues / (2 - poles))
    assert epsilon == pytest.approx(GOLD.epsilon(2, unit="eV", convention=convention))
    assert np.sign(epsilon.imag) == loss_sign


def test_users_text_stays_text():
    text = '=1+1,@x;"+y\nraise SystemExit\r\u2028""" coding: rot13 \0 \\'
    model = dataclasses.replace(GOLD, source=text, citation=text)
    assert ast.dump(ast.parse(export.meep_source(model).encode())) == ast.dump(
        ast.parse(export.meep_source(GOLD))
    )
    for write in (export.nk_table, export.pole_table):
        lines = write(model).splitlines()
        assert len(lines) == len(write(GOLD).splitlines())
        for delimiter in ",;\t":
            rows = csv.reader([line for line in lines if "SystemExit" in line], delimiter=delimiter)
            assert not any(cell.strip().startswith(tuple("=+@-")) for row in rows for cell in row)


def test_a_quote_in_the_source_does_not_swallow_the_rows():
    text = export.pole_table(dataclasses.replace(GOLD, source='a,"b.csv'))
    assert len(list(csv.reader(io.StringIO(text)))) == len(text.splitlines())


def test_the_table_for_comsol_has_a_negative_loss(capsys):
    def loss(flags):
        assert main(f"export main/Au/Johnson --band 600-1000nm --to epsilon {flags}".split()) == 0
        return np.loadtxt(capsys.readouterr().out.splitlines(), comments="%")[:, 2]

    assert loss("").min() > 0
    assert loss("--sign physics").tolist() == loss("").tolist()
    assert loss("--sign engineering").tolist() == (-loss("")).tolist()


@pytest.mark.parametrize(
    "flags",
    [
        "--to openems --length-unit 1um",
        "--to meep --sign engineering",
        "--to nk --sign physics",
        "--to gprmax --table-unit nm",
        "--to nk --loss-tangent",
    ],
)
def test_a_flag_that_would_not_change_the_numbers_is_refused(flags, capsys):
    assert main(["export", "main/Au/Johnson", *flags.split()]) == 1
    assert f"{flags.split()[2]} is for --to" in capsys.readouterr().err


@pytest.mark.must_warn("unused")
def test_a_flag_that_would_not_change_the_text_is_named(tmp_path):
    line = f"export main/Au/Johnson --band 1-1.5um --to openems-octave -o {tmp_path}/my-gold.m"
    assert main([*line.split(), "--rows", "9"]) == 0
    assert "AddLorentzMaterial(CSX, 'my_gold'" in (tmp_path / "my-gold.m").read_text()


@pytest.mark.ignores("band")
def test_gprmax_3_gets_relaxations_where_they_will_do_and_else_a_warning():
    laminate = make_spectrum(frequency=[1], unit="GHz", epsilon=[4.2], loss_tangent=[0.02])
    constant = make_spectrum(wavelength=[0.5, 0.6], unit="um", n=1.5)
    for data in (laminate, constant):
        assert "lorentz" not in export.gprmax3_commands(fit_for("gprmax3", data))
    sapphire = load_material("main/Al2O3/Malitson-o", (0.4, 1.2))
    with pytest.warns(FitWarning, match="Only gprMax 4 can run.*Debye family"):
        assert "## Warning: Only gprMax 4" in export.gprmax3_commands(fit_for("gprmax3", sapphire))
    with pytest.warns(FitWarning, match="group index is off"):
        advised = Debye().fit(sapphire)
    assert "Warning: Only" not in export.gprmax3_commands(advised)
    assert advised.accuracy_["index"] < 0.01
