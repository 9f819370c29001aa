"""Media that keep loss outside their band, and the word that an export has for each."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import is_exactly_passive

from polefit_sk import (
    DrudeLorentz,
    PoleResidueModel,
    RationalSusceptibility,
    SolverSusceptibility,
    export,
    fit_for,
    load_material,
)
from polefit_sk._model.tameness import wild_frequencies

pytestmark = pytest.mark.slow


def least_loss_of_a_plasmon(model):
    """The least loss where the terms alone give ε′ between −4 and −1.5, on a dense grid."""
    chi = model.epsilon(model.band[1] * np.geomspace(1, 100, 20_000)) - model.eps_inf
    return np.min(-chi.imag[(chi.real > -5) & (chi.real < -2.5)], initial=np.inf)


def words(text):
    return " ".join(text.replace("#", "").split())


@pytest.mark.parametrize(
    ("solver", "key", "band", "options"),
    [
        ("meep", "main/Au/Johnson", "600-1000nm", {}),
        ("meep", "main/Au/Johnson", "600-1000nm", {"cell_size": "20nm", "match_grid": "2d"}),
        ("meep", "main/Au/Johnson", "600-1000nm", {"J_p": 4}),
        ("meep", "main/Au/Johnson", "600-1000nm", {"eps_inf": 1.0}),
        ("meep", "main/Al/McPeak", "400-800nm", {}),
        ("meep", "main/Cu/Querry", "3-5um", {}),
        ("meep", "main/GaAs/Aspnes", "450-800nm", {}),
        ("fdtdx", "main/Au/Johnson", "600-1000nm", {}),
        ("openems", "main/Au/Johnson", "1.2-1.7um", {}),
        ("gprmax", "main/Au/Johnson", "1.2-1.7um", {}),
        ("tidy3d", "main/Ag/McPeak", "0.8-1.4um", {}),
    ],
)
def test_a_fit_for_the_time_domain_keeps_loss_where_a_face_has_plasmons(solver, key, band, options):
    fit = fit_for(solver, key, band=band, **options)
    assert least_loss_of_a_plasmon(fit.model_) > 1.5
    assert is_exactly_passive(fit.model_)
    assert fit.accuracy_["index"] < 0.01


def test_the_plain_estimators_and_the_frequency_domain_keep_the_closest_model():
    gold = load_material("main/Au/Johnson", (0.6, 1.0))
    plain = RationalSusceptibility(weighting="optical").fit(gold)
    for fit in plain, fit_for("getdp", "main/Au/Johnson", band="600-1000nm"):
        assert least_loss_of_a_plasmon(fit.model_.to_unit("rad/s")) < 0.5


def test_a_limit_on_the_poles_that_the_user_gives_holds():
    model = fit_for("meep", "main/Cu/Querry", band="3-5um", max_pole_ratio=4).model_
    assert np.abs(model.poles).max() <= 4.001 * model.band[1]


def test_a_warm_start_stays_tame_with_as_many_terms(gold):
    fit = SolverSusceptibility(solver="meep", band="600-1000nm", warm_start=True).fit(gold)
    terms = fit.J_p_
    for _ in range(2):
        assert fit.fit(gold.chi * 1.002).J_p_ == terms
        assert least_loss_of_a_plasmon(fit.model_) > 1.5


def test_gold_has_no_sharp_pole_beside_its_band():
    model = fit_for("meep", "main/Au/Johnson", band="600-1000nm").model_
    above = model.poles[model.poles.real > model.band[1]]
    assert np.all(above.real < 10.1 * 2 * above.imag)


@given(st.floats(-4, 1), st.floats(1, 10), st.floats(-7, -1), st.floats(1, 10))
def test_no_line_is_too_narrow_to_be_found_wild(log_strength, centre, log_width, eps_inf):
    strength = 10**log_strength
    line = strength, centre, 10**log_width * strength * centre / 10
    model = PoleResidueModel.from_terms(eps_inf, lorentz=[line], unit="eV")
    assert wild_frequencies(model).size


@pytest.mark.parametrize(
    ("source", "band", "word", "advises_simulation"),
    [
        ("gold", "400-800nm", "is tame", False),
        ("silica", "400-800nm", "is transparent", True),
        ("main/Ag/Johnson", "400-800nm", "could not be made safe on this band", True),
        ("main/CaCO3/Ghosh", "600-1000nm", "is not known to be safe", True),
    ],
)
def test_the_export_says_what_a_pml_does(source, band, word, advises_simulation):
    text = words(export.meep_source(fit_for("meep", source, band=band), medium_only=True))
    assert f"This medium {word}" in text
    assert ("simulation()" in text) == advises_simulation


def test_the_advice_for_a_metal_that_is_not_tame_works(gold):
    silver = words(export.meep_source(fit_for("meep", "main/Ag/Johnson", band="400-800nm")))
    assert "fit a band that ends further from" in silver
    assert "is tame" in export.meep_source(fit_for("meep", "main/Ag/Johnson", band="600-1000nm"))

    textbook = DrudeLorentz(1, weighting="optical").fit(load_material("gold", "600-1000nm"))
    assert "with fit_for" in words(export.meep_source(textbook))
    assert "is tame" in export.meep_source(fit_for("meep", textbook))


def test_the_export_of_a_metal_names_its_staircase_in_one_line():
    lines = export.meep_source(fit_for("meep", "gold", band="600-1000nm")).splitlines()
    (at,) = (at for at, line in enumerate(lines) if line.startswith("# Staircase: A curved face"))
    assert lines[at + 1].startswith("# Boundary")
