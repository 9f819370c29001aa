"""The model that the judge chooses, and what is said of it."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import lorentz

from polefit_sk import (
    Drude,
    ModelComparison,
    RationalSusceptibility,
    RationalSusceptibilityCV,
    SolverSusceptibility,
    export,
    fit_for,
    load_crystal,
    load_material,
    make_spectrum,
)
from polefit_sk._cli import main
from polefit_sk.exceptions import FitWarning

pytestmark = pytest.mark.slow


def index_of(model, micrometres):
    return np.dot([1, 1j], model.nk(micrometres, unit="um"))


def measured_index(data):
    return np.sqrt(data.chi.values + 1).conj()


def observables(index):
    reflectance = abs((index - 1) / (index + 1)) ** 2
    passes = [1 - np.exp(-4 * np.pi * index.imag * depth) for depth in (0.05, 1, 20)]
    return np.array([reflectance, *((1 - reflectance) * each for each in passes)])


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


def derivative(function, at, step=1e-3):
    return (function(at + step) - function(at - step)) / (2 * step)


def group_index(n):
    return lambda micrometres: n(micrometres) - micrometres * derivative(n, micrometres)


def exported(line, capsys):
    with warnings.catch_warnings(action="default"):
        assert main(["export", *line.split()]) == 0
    return capsys.readouterr()


@given(strength=st.floats(0.1, 10), centre=st.floats(0.5, 6), width=st.floats(0.05, 2))
@pytest.mark.ignores("inaccurate")
def test_the_stated_figures_are_those_of_their_formulas(strength, centre, width):
    omega = np.linspace(1, 5, 30)
    chi = 1 + lorentz(omega, strength, centre, width) + lorentz(omega, 1, 3, 0.5)
    fit = RationalSusceptibility(J_p=1).fit(omega, chi)
    data, model = (np.sqrt(np.conj(values) + 1) for values in (chi, fit.predict(omega)))
    miss = observables(model) - observables(data)
    expected = {
        "index": rms((model - data) / np.maximum(abs(data), 1)),
        "reflectance": rms(miss[0]),
        "absorptance": rms(miss[1:]),
        "group_index": np.nan,
    }
    assert fit.accuracy_ == pytest.approx(expected, abs=1e-9, nan_ok=True)


@pytest.mark.must_warn("inaccurate")
def test_every_estimator_states_its_accuracy(gold):
    paper = RationalSusceptibility(8, 2, method="paper")
    for estimator in (Drude(), paper, RationalSusceptibilityCV(J_p=[2], cv=2)):
        model, data = index_of(estimator.fit(gold).model_, gold.wavelength), measured_index(gold)
        assert estimator.accuracy_["index"] == pytest.approx(rms(model / data - 1))


@pytest.mark.parametrize("solver", ["openems", "gprmax"])
def test_silicon_keeps_its_absorption_and_the_terms_are_blamed(solver):
    with pytest.warns(FitWarning, match="only positive terms"):
        fit = fit_for(solver, load_material("main/Si/Green-2008"), band="500-1300nm")
    index = index_of(fit.model_, 0.6)
    assert (index.real, index.imag) == (pytest.approx(3.94, abs=0.03), pytest.approx(0.02, rel=0.5))


@pytest.mark.parametrize(
    ("key", "band", "place", "k"),
    [
        ("other/microresist_ma-N1407/Sarkar", (0.4, 0.8), 0.4, 0.07),
        ("organic/polydimethylsiloxane/Querry-IR", (3, 14), 6, 0.006),
    ],
)
@pytest.mark.ignores("inaccurate")
def test_a_weak_absorption_is_kept(key, band, place, k):
    fit = fit_for("meep", load_material(key), band=band)
    assert k / 2 < index_of(fit.model_, place).imag < 2 * k


def test_a_clean_table_is_not_taken_for_noise():
    alloy = load_material("other/AlSb-GaSb/Ferrini-50")
    fit, rows = fit_for("meep", alloy, band=(0.3, 1.2)), load_material(alloy.source, (0.3, 1.2))
    miss = observables(index_of(fit.model_, rows.wavelength)) - observables(measured_index(rows))
    assert rms(miss) < 0.015
    phosphide = load_material("main/GaP/Aspnes", (0.25, 0.55))
    assert RationalSusceptibility(J_p=5, weighting="optical").fit(phosphide).error_optical_ < 0.022


@pytest.mark.parametrize("solver", ["meep", "tidy3d", "openems", "gprmax", "fdtdx"])
def test_a_waveguide_material_has_its_dispersion(solver):
    nitride = fit_for(solver, load_material("main/Si3N4/Luke"), band=(1.5, 1.6))
    slope = derivative(group_index(lambda at: index_of(nitride.model_, at).real), 1.55)
    assert slope / 299_792_458 * 1e12 == pytest.approx(-6.6, abs=2)  # ps/(nm km)

    silica = fit_for(solver, load_material("main/SiO2/Malitson"), band=(0.4, 2))
    found = group_index(lambda at: index_of(silica.model_, at).real)(1.55)
    assert found == pytest.approx(1.4626, abs=6e-4 if solver == "meep" else 3e-4)
    assert max(nitride.J_p_, silica.J_p_) <= 4


@pytest.mark.must_warn("inaccurate")
def test_the_group_index_is_stated_against_its_closed_form():
    def sellmeier(at):
        return np.sqrt(1 + 1.1 / (1 - (0.09 / at) ** 2) + 0.9 / (1 - (9.9 / at) ** 2))

    at = np.geomspace(0.4, 2, 60)
    glass = make_spectrum(wavelength=at, unit="um", n=sellmeier(at))
    fit = fit_for("meep", glass, J_p=1)
    miss = group_index(lambda at: index_of(fit.model_, at).real - sellmeier(at))(at)
    assert fit.accuracy_["group_index"] == pytest.approx(rms(miss), rel=0.01)
    assert re.match("The group index is off.*Raise J_p=", fit.diagnoses_[0].message)
    assert fit_for("meep", glass, J_p=2).diagnoses_ == ()


@pytest.mark.parametrize(
    ("key", "band", "solver", "said"),
    [
        ("main/GaP/Jellison", None, "openems", r"absorptance is too high from \S+ to \S+ nm"),
        ("main/Ag/Johnson", "320-800nm", "gprmax", r"reflectance is off.* at 3[23]\d"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*rows have gain")
def test_a_far_miss_is_named_with_its_place(key, band, solver, said):
    with pytest.warns(FitWarning, match=said):
        fit_for(solver, load_material(key), band=band, max_J_p=4)


@pytest.mark.must_warn("inaccurate", "unused")
def test_too_few_terms_and_an_idle_option_are_named(gold):
    def causes(**options):
        return dict(fit_for("meep", gold, band="600-1600nm", **options).diagnoses_)

    assert "Raise J_p=" in causes(J_p=1)["poor"]
    assert causes(J_p=1, tol=0.001)["unused"] == "tol= has no effect beside J_p=. Leave it out."
    assert causes(J_p=3) == {}


@pytest.mark.must_warn("inaccurate")
def test_the_quantity_that_is_off_is_the_one_quoted():
    silver = load_material("main/Ag/Johnson")
    ((_, message),) = fit_for("meep", silver, weighting="relative").diagnoses_
    model, data = re.search(r"index there is (.+), where the data have (.+?i)\.", message).groups()
    assert model != data
    assert message.endswith("Use weighting='optical'.")
    assert fit_for("meep", silver).diagnoses_ == ()


def test_an_exact_fit_of_a_medium_with_gain_is_silent():
    energy = np.linspace(1, 3, 50)
    chi = 2 + lorentz(energy, 1, 4, 0.5) - lorentz(energy, 0.05, 2, 0.2)
    fit = SolverSusceptibility(passive=False, convention="engineering").fit(energy, chi)
    assert fit.accuracy_["index"] < 1e-4
    assert fit.diagnoses_ == ()


def test_scatter_is_stated_and_named_but_not_excused():
    clean = load_material("main/TiO2/Siefke", (0.25, 1))
    true = measured_index(clean)
    n, k = np.random.default_rng(0).normal([true.real, true.imag], 0.005)
    noisy = make_spectrum(omega=clean.omega, n=n, k=np.abs(k))
    with pytest.warns(FitWarning, match="table's own scatter"):
        fit = fit_for("meep", noisy)
    assert fit.accuracy_["absorptance"] > 0.05
    assert "mostly the table's own scatter" in export.meep_source(fit).replace("\n#  ", "")


@pytest.mark.must_warn("inaccurate")
def test_a_table_of_many_decades_is_told_to_name_a_band():
    carbon = load_material("main/C/Hagemann")
    ((_, message),) = fit_for("meep", carbon, max_J_p=5).diagnoses_
    assert "band=" in message
    assert fit_for("meep", carbon, band="0.4-1.6um", max_J_p=5).diagnoses_ == ()


def test_a_model_beyond_its_band_has_no_data(gold, tmp_path, capsys):
    fit = fit_for("meep", gold, band="600-1000nm")
    no_data = r"no data from \S+ to 3 um or from 300 to \S+ nm"
    with pytest.warns(FitWarning, match=no_data):
        assert re.search(no_data, export.nk_table(fit, band="300-3000nm"))
    fit.model_.save(saved := tmp_path / "gold.json")
    for flags in ("--to nk", "--refit --to epsilon", "--refit --to openems"):
        out, err = exported(f"{saved} --band 300-3000nm {flags}", capsys)
        assert re.search(no_data, out)
        assert re.search(no_data, err)
        assert not re.search(r"\d rows", err)


@pytest.mark.parametrize("target", ["meep", "openems", "gprmax", "tidy3d", "nk"])
def test_the_terms_have_one_count(target, capsys):
    line = f"main/Os/Nemoshkalenko-o --band 0.5-4um --to {target} --verbose"
    err = exported(f"{line} --max-J-p 6", capsys).err
    count = re.search(r"odel with (\d+) terms", err)[1]
    assert re.search(rf"(?m)^{count} .*chosen", err)
    assert f"odel with {count} terms" in exported(f"{line} --J-p {count}", capsys).err


def test_a_uniaxial_crystal_says_each_thing_once(tmp_path, capsys):
    out, err = exported("main/TiO2/Devore --band 0.3-1um --to meep", capsys)
    assert err.count("Devore-o: The fit has no data") == err.count("x, y: main/TiO2/Devore-o") == 1
    assert not re.search(r"\by: ", out.replace("x, y: ", ""))
    with pytest.warns(FitWarning) as caught:
        fit_for("meep", load_crystal("main/TiO2/Devore"), band=(0.3, 1))
    assert len(caught) == 2


def test_a_comparison_is_scored_in_its_band():
    silicon = load_material("main/Si/Green-2008")
    candidates = {f"{j}": SolverSusceptibility(band="500-1000nm", J_p=j) for j in (1, 3)}
    comparison = ModelComparison(candidates, cv=3).fit(silicon)
    results = comparison.results_
    assert results["rank"].values.tolist() == [2, 1]
    assert results.error_2.values == pytest.approx(
        [fit.error_2_ for fit in comparison.estimators_.values()]
    )
    assert results.cv_error_2.max() < 0.05
    candidates["other"] = SolverSusceptibility(band="400-1000nm")
    with pytest.raises(ValueError, match="Give all the candidates the same band"):
        ModelComparison(candidates).fit(silicon)
