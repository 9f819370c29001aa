"""Fits for a solver, and their exports read back by each solver's documented formula."""

import ast
import dataclasses
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import C, is_exactly_passive, lorentz
from sklearn.base import clone

from polefit_sk import (
    Debye,
    Drude,
    Lorentz,
    PoleResidueModel,
    RationalSusceptibility,
    export,
    fit_for,
    load_crystal,
    load_material,
    make_spectrum,
    published,
)
from polefit_sk._cli import main
from polefit_sk._io.crystals import _crystals
from polefit_sk._model.terms import terms_of
from polefit_sk.exceptions import FitWarning, UnknownMaterialError

EPSILON_0 = 8.8541878188e-12
WRITERS = {
    "meep": export.meep_source,
    "openems": export.openems_xml,
    "gprmax": export.gprmax_material,
    "fdtdx": export.fdtdx_source,
}
HERTZ = np.geomspace(1e7, 3e9, 60)
S = 2j * np.pi * HERTZ
SOIL = make_spectrum(
    frequency=HERTZ,
    unit="Hz",
    epsilon=3 + 3 / (1 + S * 3e-9) + 1 / (1 + S * 1e-10) + 4e-3 / (S * EPSILON_0),
)


def openems_epsilon(text, omega):
    found = {
        name: np.array(value.split(","), float)
        for name, value in ElementTree.fromstring(text).find("Property").items()
    }
    omega, total = omega[:, None], 1
    for number in range(1, sum("RelaxTime" in name for name in found) + 1):
        plasma, pole = (
            2 * np.pi * found[f"Epsilon{name}Frequency_{number}"] for name in ("Plasma", "LorPole")
        )
        time = found[f"EpsilonRelaxTime_{number}"]
        total = total - plasma**2 / (omega**2 - pole**2 - 1j * omega / np.where(time, time, np.inf))
    return found["Epsilon"] * total - 1j * found["Kappa"] / (omega * EPSILON_0)


@pytest.mark.parametrize(
    ("solver", "data", "names"),
    [
        ("gprmax", SOIL, {"Debye", "conductivity"}),
        ("openems", SOIL, {"overdamped Lorentz", "conductivity"}),
        ("openems", ("main/Al/Rakic", (2, 20)), {"Drude"}),
        ("meep", ("main/Si/Green-2008", (0.4, 1.1)), {"Lorentz", "negative Lorentz"}),
    ],
)
@pytest.mark.ignores("band")
def test_the_terms_are_those_that_the_data_call_for(solver, data, names):
    fit = fit_for(solver, load_material(*data) if isinstance(data, tuple) else data)
    assert names <= {term.name for term in terms_of(fit.model_).all}
    assert is_exactly_passive(fit.model_)


@pytest.mark.parametrize("solver", WRITERS)
def test_a_glass_gets_undamped_poles(solver):
    fit = fit_for(solver, load_material("specs/SCHOTT-optical/N-BK7", (0.4, 1.6)), tol=1e-3)
    assert fit.poles_.size > 0
    assert not fit.poles_.imag.any()
    assert WRITERS[solver](fit)


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), solver=st.sampled_from(list(WRITERS)), J_p=st.integers(1, 3))
@pytest.mark.ignores("inaccurate")
def test_a_solver_takes_whatever_is_fitted_for_it(seed, solver, J_p):
    random, energy = np.random.default_rng(seed), np.geomspace(0.3, 5, 30)
    terms = 10 ** random.uniform([-1, -2, -2], [2, 1, 1.5], (3, 3))
    chi = sum(lorentz(energy, *term) for term in terms) * random.normal(1, 0.01, 30)
    fit = fit_for(solver, make_spectrum(energy=energy, chi=chi), J_p=J_p)
    assert "error_optical" in WRITERS[solver](fit)
    assert is_exactly_passive(fit.model_)


def test_the_terms_do_not_cancel(gold):
    omega, fit = gold.omega.values, fit_for("meep", gold)
    sizes = [
        abs(a / (w2 - omega**2 + 1j * gamma * omega))
        for a, _, gamma, w2 in terms_of(fit.model_).oscillators
    ]
    assert np.max(sizes / np.maximum(abs(gold.chi.values + 1), 1)) < 15
    assert clone(fit).fit(gold).model_ == fit.model_


@pytest.mark.parametrize("solver", WRITERS)
@pytest.mark.must_warn("band")
def test_a_cell_size_is_met_or_one_that_would_do_is_named(solver):
    gold = load_material("main/Au/Johnson", (0.4, 1.6))
    with pytest.raises(ValueError, match="No accurate model") as refusal:
        fit_for(solver, gold, J_p=3, cell_size="1um")
    size = re.search(r"cell_size='([\d.]+)nm'", str(refusal.value))[1]
    fit = fit_for(solver, gold, J_p=3, cell_size=f"{size}nm")
    assert 1000 * export.stable_cell_size(fit, solver) >= float(size) > 20
    assert fit.accuracy_["index"] <= 1.5 * fit_for(solver, gold, J_p=3).accuracy_["index"]


@pytest.mark.parametrize(
    ("key", "band", "nanometres", "index_error"),
    [
        ("main/As2S3/Synowicki", (0.3, 1.2), 10, 0.008),
        ("main/SnS2/Ermolaev", (0.4, 1.6), 13.3, 0.001),
        ("main/Fe/Ordal", (0.8, 1.7), 26.67, 0.004),  # only with positive terms
    ],
)
@pytest.mark.slow
def test_slow_growth_does_not_forbid_thirty_cells_to_a_wavelength(
    key, band, nanometres, index_error
):
    fit = fit_for("meep", load_material(key), band=band, cell_size=f"{nanometres}nm")
    assert 1000 * export.stable_cell_size(fit, "meep") >= nanometres
    assert fit.accuracy_["index"] < index_error
    assert is_exactly_passive(fit.model_)


@pytest.mark.parametrize(
    ("solver", "estimator"),
    [
        ("meep", RationalSusceptibility(J_p=2)),
        ("fdtdx", Debye()),
        ("openems", Lorentz(4, signed=True)),
        ("gprmax", Lorentz(4, signed=True)),
    ],
)
@pytest.mark.must_warn("inaccurate")
def test_other_terms_are_refused_and_a_refit_mends_that(silicon, solver, estimator):
    model = estimator.fit(silicon).model_
    with pytest.raises(ValueError, match=f"fit_for..{solver}"):
        WRITERS[solver](model)
    assert "Keevers" in WRITERS[solver](fit_for(solver, model, J_p=2))


def test_a_model_that_no_cell_suits_is_warned_of():
    with pytest.warns(FitWarning, match="stable on no cell"):
        export.openems_xml(dataclasses.replace(published.barchiesi_grosges_gold(), eps_inf=1))


def test_openems_reads_a_crystal_of_unlike_axes():
    spectra = {"x": SOIL, "y": SOIL, "z": SOIL.assign(chi=SOIL.chi.real * 0 + 3 + 0j)}
    text = export.openems_xml(fit_for("openems", spectra))
    expected = np.transpose([spectrum.chi + 1 for spectrum in spectra.values()])
    np.testing.assert_allclose(openems_epsilon(text, SOIL.omega.values), expected, rtol=0.01)


@pytest.mark.parametrize("convention", ["engineering", "physics"])
@pytest.mark.parametrize("solver", ["getdp", "gprmax"])
def test_a_formula_gives_epsilon(solver, convention):
    model, omega = fit_for(solver, SOIL).model_, SOIL.omega.values
    found = eval(export.expression(model, "python", convention=convention), {"omega": omega})
    np.testing.assert_allclose(found, model.epsilon(omega, convention=convention), rtol=1e-9)
    comsol = export.expression(model, "comsol").replace("[1/Hz]", "").replace("^", "**")
    np.testing.assert_allclose(
        eval(comsol, {"freq": HERTZ, "pi": np.pi, "i": 1j}), model.epsilon(omega)
    )


def test_getdp_has_real_coefficients_with_the_highest_power_first(gold):
    model = fit_for("getdp", gold).model_
    lists = dict(
        re.findall(r"au_(\w+)\(\) = \{\s*([^}]*)\};", export.getdp_source(model, "au", "100nm"))
    )
    omega = gold.omega.values * 1e-7 / C
    numerator, denominator = (
        np.polyval(ast.literal_eval(f"[{lists[name]}]"), 1j * omega) for name in ("num", "den")
    )
    np.testing.assert_allclose(numerator / denominator, -(omega**2) * model.epsilon(gold.omega))


def test_users_text_stays_text():
    text = '--> --- <a b="&"/> */ \n #box: "} \\ é\0'
    model = dataclasses.replace(
        gold := published.barchiesi_grosges_gold(), source=text, citation=text
    )
    element = ElementTree.fromstring(export.openems_xml(model, name='<"&é">'))
    assert (element.get("Name"), [child.tag for child in element]) == (
        '<"&é">',
        ["Property", "Primitives"],
    )
    assert (
        "#box"
        in json.loads(export.gprmax_material(model))["materials"]["material"]["metadata"]["source"]
    )
    assert ast.dump(ast.parse(export.fdtdx_source(model))) == ast.dump(
        ast.parse(export.fdtdx_source(gold))
    )
    code = [
        [line for line in export.getdp_source(each).splitlines() if line[:2] != "//"]
        for each in (model, gold)
    ]
    assert code[0] == code[1]
    for write in (export.gprmax_material, export.getdp_source):
        with pytest.raises(ValueError, match="cannot take the name"):
            write(gold, name="a b;")


def test_the_crystals_of_the_database():
    assert len(_crystals()) == 196
    for key, optic_axis, pages in (
        ("main/MgF2/Zheng-21C", "y", "oeo"),
        ("main/KTiOPO4/Kato", "z", "αβγ"),
        ("main/KTiOPO4/Kato", "x", "γαβ"),
    ):
        sources = [
            data.source.split("-")[1] for data in load_crystal(key, optic_axis=optic_axis).values()
        ]
        assert "".join(sources) == pages
    with pytest.raises(UnknownMaterialError, match="main/TiO2/Devore"):
        load_crystal("main/TiO2/Devore-o")


@pytest.mark.parametrize("solver", [*WRITERS, "getdp"])
def test_the_command_exports_a_crystal_from_its_key_or_from_files(solver, tmp_path, capsys):
    assert main(["export", "main/TiO2/Devore", "--to", solver, "--optic-axis", "x"]) == 0
    out, err = capsys.readouterr()
    assert "x: main/TiO2/Devore-e; y, z: main/TiO2/Devore-o" in out
    assert all(word in out for word in ("Devore", "0.43 to 1.53 um", "error_optical"))
    assert ("stable on cells" in err) == ("cubic cells" in out) == (solver != "getdp")
    for name, n in (("o", 2), ("e", 3)):
        (tmp_path / name).write_text(f"nm,n\n500,{n}\n600,{n}\n")
    assert main(["export", str(tmp_path / "o"), str(tmp_path / "e"), "--to", solver]) == 0
    assert "x, y: o; z: e" in capsys.readouterr().out


def test_openems_materials_have_equally_many_terms_whatever_their_size(gold):
    fits = fit_for("openems", gold, band=(0.9, 1.6)), Lorentz(12).fit(*_lines(12))
    texts = [
        export.openems_xml(fit, omega_unit=unit)
        for fit, unit in zip(fits, (None, "eV"), strict=True)
    ]
    assert [text.count("PlasmaFrequency") for text in texts] == [16, 16]
    assert "TimeStep = cell/(c sqrt(3))" in texts[0]
    many = Lorentz(17).fit(*_lines(17))
    with pytest.warns(FitWarning, match="over 16 terms"):
        export.openems_xml(many, omega_unit="eV")
    assert export.openems_python(many, omega_unit="eV")


def _lines(count):
    energy = np.linspace(0.5, 7, 300)
    return energy, 1 + sum(lorentz(energy, 0.1, w, 0.2) for w in np.linspace(1, 6.5, count))


def test_meep_takes_a_conductivity_alone_and_says_so():
    with pytest.raises(ValueError, match=r"Meep has no .* terms beside others"):
        export.meep_source(fit_for("openems", SOIL))
    assert "Susceptibility" in export.meep_source(fit_for("meep", SOIL))


def test_gprmax_3_gets_one_family_in_its_own_formula():
    fit = fit_for("gprmax3", SOIL)
    *_, material, debye = (line.split()[1:-1] for line in export.gprmax3_commands(fit).splitlines())
    eps_inf, conductivity = map(float, material[:2])
    strength, time = np.array(debye[1:], float).reshape(int(debye[0]), 2).T
    epsilon = eps_inf + conductivity / (S * EPSILON_0) + (strength / (1 + np.outer(S, time))).sum(1)
    np.testing.assert_allclose(epsilon, SOIL.chi + 1, rtol=0.01)
    # Version 3 refuses a relaxation that is faster than its step, which is longest in a plane.
    assert 1e-6 * export.stable_cell_size(fit, "gprmax3") / C / 2**0.5 < time.min()


@pytest.mark.parametrize(("solver", "room"), [("meep", 0.25), ("openems", 0.75)])
def test_the_stable_cell_of_a_plasma_is_that_of_the_closed_form(solver, room):
    # The shortest wave needs (ωp Δt/2)² ≤ what the lowest ε∞ on a face leaves beside vacuum.
    plasma = PoleResidueModel.from_terms(4, drude=[(1e16, 1e14)], unit="rad/s", band="1-2um")
    courant = {"meep": 0.5, "openems": 3**-0.5}[solver]
    expected = 2 * room**0.5 / 1e16 * C / courant
    assert export.stable_cell_size(plasma, solver) == pytest.approx(1e6 * expected, rel=1e-4)


@pytest.mark.parametrize("solver", ["meep", "openems", "fdtdx"])
@pytest.mark.ignores("inaccurate")
def test_a_cell_that_binds_is_met_with_little_to_spare(solver):
    fit = fit_for(solver, "main/Al/McPeak", band="400-800nm", cell_size="36nm", J_p=2, tol=0.5)
    assert 0.036 <= export.stable_cell_size(fit, solver) < 0.0375


def test_what_single_precision_would_spoil_is_warned_of_and_refitted():
    energy = np.linspace(1.5, 4, 30)
    metal = make_spectrum(energy=energy, epsilon=5 - 81 / (energy**2 + 1e-5j * energy))
    fit = Drude().fit(metal)
    with pytest.warns(FitWarning, match=r"Single precision changes eps.*Fit with fit_for"):
        export.gprmax_material(fit)
    assert export.gprmax_material(fit_for("gprmax", fit))


def test_a_table_of_epsilon_has_the_loss_either_way(gold):
    model = fit_for("getdp", SOIL).model_
    hertz, real, loss = np.loadtxt(export.epsilon_table(model).splitlines(), comments="%").T
    np.testing.assert_allclose(real - 1j * loss, model.epsilon(hertz, unit="Hz"), rtol=1e-8)
    table = export.epsilon_table(model, loss_tangent=True, header=False)
    np.testing.assert_allclose(np.loadtxt(table.splitlines())[:, 2], loss / real, rtol=1e-8)
    with pytest.raises(ValueError, match="Use conductivity=True"):
        export.epsilon_table(fit_for("getdp", gold), loss_tangent=True)
