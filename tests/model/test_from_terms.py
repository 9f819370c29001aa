"""Models from published parameters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polefit_sk import (
    Debye,
    Drude,
    DrudeLorentz,
    Lorentz,
    PoleResidueModel,
    export,
    fit_for,
    load_material,
)
from polefit_sk._cli import main
from polefit_sk._model.terms import terms_of

SIZES = st.floats(0.01, 30)


def test_rakics_gold_is_that_of_the_database():
    # Rakić et al., Appl. Opt. 37, 5271 (1998), table 2: f, ω and Γ in eV.
    plasma = 9.03
    table = [
        (0.024, 0.415, 0.241),
        (0.010, 0.830, 0.345),
        (0.071, 2.969, 0.870),
        (0.601, 4.304, 2.494),
        (4.384, 13.32, 2.214),
    ]
    model = PoleResidueModel.from_terms(
        drude=[(0.760**0.5 * plasma, 0.053)],
        lorentz=[(f * (plasma / centre) ** 2, centre, width) for f, centre, width in table],
        unit="eV",
    )
    data = load_material("main/Au/Rakic-LD")
    np.testing.assert_allclose(model.epsilon(data.omega), data.chi + 1, rtol=3e-4)
    assert export.meep_source(model).count("Susceptibility(") == 6


@given(
    drude=st.lists(st.tuples(SIZES, SIZES), max_size=2),
    lorentz=st.lists(st.tuples(SIZES, SIZES, SIZES), max_size=2),
    debye=st.lists(st.tuples(SIZES, SIZES.map(lambda time: time * 1e-13)), max_size=2),
    conductivity=st.floats(0, 100),
)
def test_the_model_is_the_formula(drude, lorentz, debye, conductivity):
    model = PoleResidueModel.from_terms(2, drude, lorentz, debye, conductivity, unit="THz")
    f = np.geomspace(0.1, 50, 9)
    omega = 2e12 * np.pi * f
    expected = 2 + 1j * conductivity / (8.8541878188e-12 * omega)
    expected -= sum(plasma**2 / (f**2 + 1j * gamma * f) for plasma, gamma in drude)
    expected += sum(step * f0**2 / (f0**2 - f**2 - 1j * gamma * f) for step, f0, gamma in lorentz)
    expected += sum(step / (1 - 1j * omega * time) for step, time in debye)
    np.testing.assert_allclose(model.epsilon(f, convention="physics"), expected, rtol=1e-7)


def test_critical_damping_and_none_are_kept():
    model = PoleResidueModel.from_terms(lorentz=[(1, 2, 4), (1, 9, 0)], unit="eV")
    assert model.epsilon(1.0) == pytest.approx(1 + 4 / (3 + 4j) + 81 / 80)
    assert {term.name for term in terms_of(model).all} == {"Lorentz"}


@pytest.mark.parametrize("family", [Drude(), Lorentz(2), DrudeLorentz(2), Debye(2)], ids=repr)
@pytest.mark.ignores("inaccurate")
def test_a_familys_parameters_give_its_model(family, gold):
    found = family.fit(gold).parameters_

    def terms(*names):
        is_there = all(name in found for name in names)
        return np.column_stack([found[name] for name in names]) if is_there else ()

    model = PoleResidueModel.from_terms(
        found.eps_inf.item(),
        terms("plasma_frequency", "drude_damping"),
        terms("strength", "resonance_frequency", "damping"),
        terms("strength", "relaxation_time"),
        unit="rad/s",
    )
    np.testing.assert_allclose(model.chi(gold.omega), family.predict(gold), rtol=1e-8)


@pytest.mark.parametrize("unit", ["eV", "THz", "1/cm"])
def test_printed_parameters_can_be_typed_back(unit, capsys):
    line = f"fit main/Au/Johnson --band 800-1600nm --family drude --table-unit {unit}"
    assert main(line.split()) == 0
    rows = (line.split(" = ") for line in capsys.readouterr().out.splitlines() if " = " in line)
    printed = {row[0].split()[0]: row[1].split()[0] for row in rows}
    term = float(printed["plasma_frequency"]), float(printed["drude_damping"])
    model = PoleResidueModel.from_terms(float(printed["eps_inf"]), [term], unit=unit)
    data = load_material("main/Au/Johnson", "800-1600nm")
    np.testing.assert_allclose(model.chi(data.omega), Drude().fit(data).predict(data), rtol=0.02)


def test_a_solver_that_lacks_a_term_gets_a_refit():
    water = PoleResidueModel.from_terms(5, debye=[(73, 8.3e-12)], unit="GHz", band="1-50GHz")
    *_, strength, time, _ = export.gprmax3_commands(water).split()
    assert [float(strength), float(time)] == pytest.approx([73, 8.3e-12], rel=1e-12)
    with pytest.raises(ValueError, match=r"no Debye terms.*fit_for"):
        export.meep_source(water)
    refit = fit_for("meep", water)
    assert refit.model_.epsilon(10, unit="GHz") == pytest.approx(water.epsilon(10), rel=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"drude": (9, 0.07)}, "list of terms, each .plasma frequency, damping"),
        ({"drude": [(9, -0.07)]}, "damping of a term in drude"),
        ({"lorentz": [(1, 0, 1)]}, "needs a frequency"),
        ({"debye": [(1, 0)]}, "relaxation time"),
        ({"unit": "nm"}, "nm"),
    ],
)
def test_bad_parameters_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        PoleResidueModel.from_terms(**{"unit": "eV"} | options)
