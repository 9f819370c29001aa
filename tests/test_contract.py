"""No state survives from an earlier fit, no label is ignored, and no weight changes χ²."""

import pickle
import pickletools
import stat

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import EV, lorentz
from released import record
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_html_repr

from polefit_sk import (
    Drude,
    Lorentz,
    ModelComparison,
    PoleResidueModel,
    RationalSusceptibility,
    RationalSusceptibilityCV,
    SolverSusceptibility,
    check_spectrum,
    export,
    fit_for,
    fit_many,
    load_material,
    make_spectrum,
)
from polefit_sk._cli import main
from polefit_sk.batch import get_model
from polefit_sk.model_selection import InterleavedKFold
from polefit_sk.preprocessing import MaskOutliers, SelectBand, ToOmega

GOLD = load_material("main/Au/Johnson")
ENERGY = np.linspace(1, 6, 80)
SETTINGS = st.fixed_dictionaries(
    {},
    optional={
        "max_J_p": st.integers(1, 4),
        "J_p": st.integers(1, 3),
        "tol": st.sampled_from([0.1, 0.01]),
        "weighting": st.sampled_from(["uniform", "optical"]),
        "eps_inf": st.just(2.0),
    },
)


@settings(max_examples=25)
@given(before=SETTINGS, after=SETTINGS, solver=st.booleans())
@pytest.mark.ignores("inaccurate", "unused")
@pytest.mark.slow
def test_a_refit_after_set_params_is_as_good_as_a_cold_fit(before, after, solver):
    estimator = SolverSusceptibility(solver="meep") if solver else RationalSusceptibility()
    fit = estimator.set_params(**{"max_J_p": 2, "warm_start": True} | before).fit(GOLD)
    cold = clone(fit.set_params(**after)).fit(GOLD)
    assert fit.fit(GOLD).error_minimised_ <= 1.02 * cold.error_minimised_
    assert len(fit.diagnoses_) == len(cold.diagnoses_)
    if fit.error_minimised_ == pytest.approx(cold.error_minimised_, rel=1e-3):
        assert [each.cause for each in fit.diagnoses_] == [each.cause for each in cold.diagnoses_]


def test_a_warm_comparison_sees_any_change_of_a_candidate():
    poles = 1j * np.arange(1.0, 41) * 1e15
    changed = np.where(np.arange(40) == 20, 2, 1)
    first, second = (
        PoleResidueModel(poles, -1e14j * np.linspace(1, 4e3, 40) * factor, unit="rad/s")
        for factor in (1, changed)
    )
    warm = ModelComparison({"given": first}, cv=None, warm_start=True).fit(GOLD)
    warm.set_params(estimators={"given": second}).fit(GOLD)
    xr.testing.assert_identical(warm.results_, clone(warm).fit(GOLD).results_)


def with_error_bars(seed, lossless=False):
    epsilon = 2 + (lorentz(ENERGY, 2, 8, 0) if lossless else lorentz(ENERGY, 2, 2.5, 0.4))
    index = np.sqrt(epsilon + 0j).conj()
    n, k = np.random.default_rng(seed).normal([index.real, index.imag], 0.001)
    return make_spectrum(energy=ENERGY, n=n, k=k * (not lossless), n_std=0.001, k_std=0.001)


@pytest.mark.parametrize(
    ("options", "weight", "lossless"),
    [
        ({}, 1 / 80, False),
        ({"loss_weight": 3}, 1, False),
        ({}, np.linspace(1, 9, 80), False),
        ({}, 1, True),
    ],
)
def test_a_right_model_has_a_chi2_near_one_whatever_the_weights(options, weight, lossless):
    chi2, covered = [], []
    for seed in range(40):
        fit = Lorentz(1, weighting="std", **options).fit(
            with_error_bars(seed, lossless), None, weight
        )
        chi2.append(fit.reduced_chi2_)
        miss = fit.parameters_.resonance_frequency.item() - (8 if lossless else 2.5) * EV
        covered.append(abs(miss) < fit.parameters_std_.resonance_frequency.item())
    assert np.mean(chi2) == pytest.approx(1, abs=0.08)
    assert 0.5 < np.mean(covered) < 0.85


@settings(max_examples=15)
@given(
    seed=st.integers(0, 99),
    weighting=st.sampled_from(["uniform", "optical", "std"]),
    repeats=st.integers(1, 3),
    factor=st.sampled_from([1e-6, 1, 80]),
    unit=st.sampled_from(["rad/s", "eV", "nm"]),
)
@pytest.mark.slow
def test_order_repeats_unit_and_a_factor_on_the_weights_change_no_verdict(
    seed, weighting, repeats, factor, unit
):
    data = with_error_bars(seed)
    rows = np.random.default_rng(seed).permutation(np.tile(np.arange(80), repeats))
    other = data.isel(omega=rows)
    axis = {"rad/s": other.omega, "eV": other.omega / EV, "nm": 1e3 * other.wavelength}[unit]
    axis = xr.DataArray(axis.values, dims="omega", attrs={"units": unit})
    chi = other.chi.drop_vars(["omega", "wavelength"])
    plain = RationalSusceptibility(weighting=weighting).fit(data)
    fit = clone(plain).fit(axis, chi, sample_weight=factor)
    assert (fit.J_p_, fit.diagnoses_, fit.std_caveat_) == (1, plain.diagnoses_, plain.std_caveat_)
    for name in ("error_minimised_", "error_expected_", "reduced_chi2_"):
        assert getattr(fit, name) == pytest.approx(getattr(plain, name), rel=1e-3, nan_ok=True)
    assert check_spectrum(axis, chi).consistent == check_spectrum(data).consistent


@pytest.mark.slow
def test_the_check_passes_a_table_whose_rows_stand_twice():
    twice = GOLD.isel(omega=np.arange(49).repeat(2))
    xr.testing.assert_allclose(check_spectrum(twice).residual, check_spectrum(GOLD).residual)


@pytest.mark.must_warn("inaccurate")
def test_weights_follow_their_labels():
    weight = xr.DataArray(np.linspace(0.1, 9, 49), {"omega": GOLD.omega})
    expected = Drude().fit(GOLD, sample_weight=weight.values).model_
    assert expected != Drude().fit(GOLD).model_
    assert Drude().fit(GOLD, sample_weight=weight[::-1]).model_ == expected
    assert Drude().fit(GOLD.assign(weight=weight)).model_ == expected
    with pytest.raises(ValueError, match="another omega"):
        Drude().fit(GOLD, sample_weight=weight.assign_coords(omega=2 * GOLD.omega))
    longer = xr.concat([weight, weight[:1].assign_coords(omega=[1.0])], "omega")
    assert Drude().fit(GOLD, sample_weight=longer.sel(omega=GOLD.omega)).model_ == expected


@pytest.mark.parametrize(
    ("unit", "values"), [("nm", 1e3 * GOLD.wavelength), ("eV", GOLD.omega / EV)]
)
@pytest.mark.parametrize("estimator", [Drude(), SolverSusceptibility(J_p=2)])
@pytest.mark.ignores("inaccurate")
def test_bare_numbers_are_in_the_unit_that_fit_was_given(estimator, unit, values):
    X = xr.DataArray(values.values, dims="row", attrs={"units": unit})
    fit = estimator.fit(X, GOLD.chi.values)
    np.testing.assert_allclose(fit.predict(X.values), fit.predict(X))


def test_values_never_decide_a_unit():
    hertz = xr.DataArray(np.geomspace(1e8, 1e10, 20), attrs={"units": "Hz"})
    fit = SolverSusceptibility().fit(hertz, 70 / (1 - 1j * hertz.values / 2e10))
    assert fit.predict([3e10]) == fit.predict([3e10, 1e9])[:1]
    assert fit.predict([3e10]) == pytest.approx([70 / (1 - 1.5j)], rel=1e-3)


def test_select_band_hands_its_unit_on():
    nm, band = 1e3 * GOLD.wavelength.values, "900-2000nm"
    pipe = make_pipeline(SelectBand(band, unit="nm"), Drude(weighting="optical"))
    expected = Drude(weighting="optical").fit(load_material("main/Au/Johnson", band))
    np.testing.assert_allclose(pipe.fit(nm, GOLD.chi.values).predict(nm), expected.predict(GOLD))


def test_cv_takes_what_scikit_learn_takes():
    def scores(cv):
        return RationalSusceptibilityCV(J_p=[1, 2], cv=cv).fit(GOLD).cv_results_.test_score

    five = scores(5)
    xr.testing.assert_identical(scores(None), five)
    xr.testing.assert_identical(scores(list(InterleavedKFold().split(GOLD))), five)


def test_the_solvers_estimator_works_wherever_the_others_do():
    estimator = SolverSusceptibility(solver="openems", band="600-1600nm")
    expected = fit_for("openems", GOLD, band="600-1600nm").model_
    pipe = make_pipeline(ToOmega("um"), MaskOutliers(), clone(estimator))
    search = GridSearchCV(estimator, {"solver": ["openems"]}, cv=InterleavedKFold(3))
    search.fit(GOLD.chi)
    holders = [
        pipe.fit(GOLD.wavelength.values, GOLD.chi.values),
        search,
        ModelComparison({"openEMS": estimator}, cv=2).fit(GOLD),
        get_model(fit_many(estimator, {"gold": GOLD}), spectrum="gold"),
    ]
    assert search.best_score_ > -0.1  # the ultraviolet is not held against it
    for holder in holders:
        assert export.openems_xml(holder).startswith("<LorentzMaterial")
        assert export.stable_cell_size(holder, "openems") == pytest.approx(
            export.stable_cell_size(expected, "openems"), rel=1e-3
        )


def test_fit_for_takes_weights_and_what_is_fitted():
    red = (GOLD.wavelength > 0.7).values
    assert (
        fit_for("meep", GOLD, sample_weight=red).model_
        == fit_for("meep", GOLD.isel(omega=red)).model_
    )
    pipe = make_pipeline(SelectBand((0.7, 2)), RationalSusceptibility(J_p=2, weighting="optical"))
    expected = fit_for("meep", pipe.fit(GOLD)[-1].model_).model_
    assert fit_for("meep", pipe).model_ == fit_for("meep", pipe[-1]).model_ == expected


@pytest.mark.must_warn("inaccurate")
def test_a_notebook_shows_a_fit_without_warnings():
    pipe = make_pipeline(MaskOutliers(), Drude()).fit(GOLD)
    assert "Drude" in estimator_html_repr(pipe)
    assert "text/html" in pipe[-1]._repr_mimebundle_()


def test_saving_over_a_file_keeps_its_mode(tmp_path):
    (path := tmp_path / "model.json").touch(0o600)
    PoleResidueModel([], []).save(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.must_warn("inaccurate", "misfit")
def test_a_pickle_names_no_private_class_and_keeps_its_errors():
    fits = record.fitted_estimators() | {
        "bars": Lorentz(1, weighting="std").fit(with_error_bars(0))
    }
    for name, fit in fits.items():
        words = [
            word for _, word, _ in pickletools.genops(pickle.dumps(fit)) if isinstance(word, str)
        ]
        assert not [word for word in words if word.startswith("polefit_sk._")], name
        assert "_Scorer" not in words
        again = pickle.loads(pickle.dumps(fit))
        assert record.predictions(again) == record.predictions(fit)
        if hasattr(fit, "poles_std_"):
            np.testing.assert_array_equal(again.poles_std_, fit.poles_std_)
            assert [each.cause for each in again.diagnoses_] == [c for c, _ in fit.diagnoses_]


def test_the_help_of_export_opens_with_what_most_people_need(capsys):
    assert main(["export", "--help"]) == 0
    first, _, rest = capsys.readouterr().out.partition("Reading a file:")
    assert all(flag in first for flag in ("--to", "--band", "--output", "--cell-size"))
    assert "--tol" not in first
    assert rest.partition("Other:")[2].split()[:2] == ["--help", "Show"]
