"""The choice of order, and the error to expect between the rows."""

import numpy as np
import pytest
from oracles import lorentz
from sklearn.base import clone

from polefit_sk import RationalSusceptibility, fit_for, load_material, make_spectrum, metrics
from polefit_sk.exceptions import FitWarning

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*rows have gain")]
NOISES = {
    "constant": lambda epsilon, noise: epsilon + 0.05 * noise,
    "proportional": lambda epsilon, noise: epsilon * (1 + 0.01 * noise),
    "on n and k": lambda epsilon, noise: (np.sqrt(epsilon) + 0.01 * noise) ** 2,
}


@pytest.mark.parametrize("weighting", ["uniform", "optical"])
@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.ignores("inaccurate")
@pytest.mark.exhaustive
def test_the_true_order_is_found_nine_times_in_ten(kind, weighting):
    f, found = 1 / np.linspace(0.25, 0.8, 150), []
    lines = lorentz(f, 2, 3, 0.2), lorentz(f, 1, 2, 0.25), lorentz(f, 0.4, 3.6, 0.3)
    for order in (1, 2, 3):
        for seed in range(10):
            noise = np.random.default_rng(seed).standard_normal((150, 2)) @ [1, 1j]
            chi = NOISES[kind](4 + sum(lines[:order]), noise) - 1
            found.append(RationalSusceptibility(weighting=weighting).fit(f, chi).J_p_ == order)
    assert np.mean(found) >= 0.9


@pytest.mark.parametrize("J_p", [None, 4])
@pytest.mark.parametrize(
    "source", [("main/GaP/Aspnes", (0.3, 0.83)), ("main/ZnO/Aguilar", (0.3, 1))]
)
@pytest.mark.ignores("inaccurate")
def test_noise_on_a_small_k_leaves_the_index(source, J_p):
    clean = load_material(*source)
    true = np.sqrt(clean.chi.values + 1).conj()
    for seed in range(5):
        n, k = np.random.default_rng(seed).normal([true.real, true.imag], 0.005)
        noisy = make_spectrum(omega=clean.omega, n=n, k=k)
        model = RationalSusceptibility(J_p=J_p, weighting="optical").fit(noisy).model_
        miss = np.dot([1, 1j], model.nk(clean.omega)) / true - 1
        assert np.sqrt(np.mean(np.abs(miss) ** 2)) < 0.01


COARSE = [
    ("main/Au/Johnson", (0.4, 0.8)),
    ("main/Si/Aspnes", (0.4, 0.8)),
    ("main/Ag/Johnson", (0.4, 1.2)),
    ("main/Cu/Johnson", (0.4, 1.6)),
    ("main/Ti/Johnson", (0.4, 1.6)),
    ("main/Ni/Johnson", (0.35, 1.6)),
    ("main/InP/Aspnes", (0.35, 0.8)),
    ("main/GaAs/Aspnes", (0.35, 0.8)),
    ("main/Cr/Johnson", (0.4, 1)),
    ("main/TiN/Pfluger", (0.2, 2.5)),
]


@pytest.mark.ignores("gap")
@pytest.mark.exhaustive
def test_the_expected_error_is_near_that_of_rows_really_left_out():
    ratios = []
    for source in COARSE:
        data = load_material(*source)
        fit = RationalSusceptibility(weighting="optical", loss_floor=1e-4).fit(data)
        fixed = clone(fit).set_params(J_p=fit.J_p_)
        predicted = [
            fixed.fit(data.drop_isel(omega=row)).predict(data)[row]
            for row in range(data.omega.size)
        ]
        ratios.append(fit.error_expected_ / metrics.error_optical(data.chi, predicted))
    assert np.mean(np.abs(np.log2(ratios)) < 1) >= 0.8, ratios


@pytest.mark.must_warn("band")
def test_a_few_rows_get_few_pairs():
    silicon = load_material("main/Si/Aspnes", (0.4, 0.8))
    for fit in (RationalSusceptibility(weighting="optical").fit(silicon), fit_for("meep", silicon)):
        assert fit.J_p_ <= 4
        assert fit.error_expected_ > max(0.03, fit.error_minimised_)


@pytest.mark.must_warn("inaccurate")
def test_the_path_has_every_order_that_was_tried(silicon):
    fit = RationalSusceptibility().fit(silicon)
    path = fit.order_path_
    assert path.J_p.values.tolist() == list(range(1, path.J_p.size + 1))
    assert path.sel(J_p=fit.J_p_).error_minimised == fit.error_minimised_
    assert path.sel(J_p=fit.J_p_).error_expected == fit.error_expected_
    assert (path.error_expected > path.error_minimised).all()
    assert fit.set_params(J_p=2).fit(silicon).order_path_ is None


@pytest.mark.parametrize("tol", [0.01, 0.0101])
def test_a_number_is_taken_at_its_word(tol):
    silicon = load_material("main/Si/Green-2008", (0.4, 1.1))
    with pytest.warns(FitWarning, match="short of tol = 1.*cap of 2 terms"):
        RationalSusceptibility(weighting="optical", max_J_p=2, tol=tol).fit(silicon)
    assert RationalSusceptibility(weighting="optical", tol=tol).fit(silicon).error_minimised_ <= tol
