"""Standard errors against the truth of known models."""

import json
import warnings

import numpy as np
import pytest
from oracles import EV, lorentz
from scipy.optimize import curve_fit
from sklearn.pipeline import make_pipeline

from polefit_sk import (
    Drude,
    DrudeLorentz,
    Lorentz,
    RationalSusceptibility,
    RationalSusceptibilityCV,
    load_material,
    make_spectrum,
)
from polefit_sk._cli import main
from polefit_sk.exceptions import FitWarning
from polefit_sk.plotting import FitDisplay
from polefit_sk.preprocessing import MaskNonFinite

OMEGA = np.linspace(1, 6, 80)
OSCILLATORS = 2 + lorentz(OMEGA, 2, 2.5, 0.4) + lorentz(OMEGA, 1, 4.5, 0.6)
METAL = 4 - 81 / (OMEGA**2 - 0.07j * OMEGA)
POLES = np.array([(2.5**2 - 0.04) ** 0.5 + 0.2j, (4.5**2 - 0.09) ** 0.5 + 0.3j])


def noise(seed):
    return np.random.default_rng(seed).standard_normal((OMEGA.size, 2)) @ [1, 1j]


def flat(parameters):
    return np.concatenate([np.ravel(values) for values in parameters.values()])


@pytest.mark.parametrize("proportional", [False, True])
@pytest.mark.parametrize(
    ("estimator", "epsilon", "truth"),
    [
        (Lorentz(2), OSCILLATORS, [2, 2, 1, 2.5, 4.5, 0.4, 0.6]),
        (Drude(), METAL, [4, 9, 0.07]),
        (RationalSusceptibility(J_p=2), OSCILLATORS, POLES.view(float)),
    ],
    ids=["oscillators", "metal", "poles"],
)
@pytest.mark.ignores("inaccurate")
@pytest.mark.exhaustive
def test_one_standard_error_covers_the_truth_two_times_in_three(
    estimator, epsilon, truth, proportional
):
    curve, parameters, doubted = [], [], 0
    for seed in range(200):
        fit = estimator.fit(
            OMEGA, epsilon - 1 + noise(seed) * (0.01 * epsilon if proportional else 0.02)
        )
        chi, std = fit.predict(OMEGA, return_std=True)
        curve.append(np.abs((chi + 1 - epsilon).view(float)) < std.view(float))
        if hasattr(fit, "parameters_"):
            found, errors = flat(fit.parameters_), flat(fit.parameters_std_)
        else:
            right = np.argsort(fit.poles_.real)[2:]
            found, errors = fit.poles_[right].view(float), fit.poles_std_[right].view(float)
        parameters.append(np.abs(found - truth) < errors)
        doubted += fit.std_caveat_ is not None
    print(f"\ncurve {np.mean(curve):.2f}, parameters {np.mean(parameters, axis=0).round(2)}")
    assert 0.65 <= np.mean(curve) <= 0.73
    assert np.all(np.abs(np.mean(parameters, axis=0) - 0.7) <= 0.1)
    assert doubted <= 4


def with_error_bars(stated=1.0, rows=OMEGA):
    index = np.sqrt(4 - 81 / (rows**2 + 0.07j * rows))
    n_std, k_std = np.full(rows.size, 0.002), 0.01 * index.imag + 0.001
    n, k = np.random.default_rng(0).normal([index.real, index.imag], [n_std, k_std])
    return make_spectrum(energy=rows, n=np.abs(n), k=k, n_std=stated * n_std, k_std=stated * k_std)


@pytest.mark.parametrize("rows", [80, 3000])
def test_error_bars_give_what_scipy_gives_for_n_and_k(rows):
    data = with_error_bars(rows=np.linspace(0.5, 4, rows))
    index = np.sqrt(data.chi.values + 1).conj()

    def n_and_k(energy, eps_inf, plasma, damping):
        return np.sqrt(eps_inf - plasma**2 / (energy**2 + 1j * damping * energy)).view(float)

    sigma = np.column_stack([data.n_std, data.k_std]).ravel()
    values, covariance = curve_fit(
        n_and_k, data.omega.values / EV, index.view(float), [4, 9, 0.1], sigma, True
    )
    fit, units, errors = (
        Drude(weighting="std").fit(data),
        [1, EV, EV],
        np.sqrt(covariance.diagonal()),
    )
    np.testing.assert_allclose(flat(fit.parameters_std_) / units, errors, rtol=0.03)
    np.testing.assert_allclose(flat(fit.parameters_) / units, values, rtol=2e-3)
    assert fit.reduced_chi2_ == pytest.approx(1, abs=0.25)
    assert fit.std_caveat_ is None


@pytest.mark.filterwarnings("ignore:.*rows have gain")
def test_a_fit_within_wide_error_bars_is_not_called_poor():
    index = np.sqrt(OSCILLATORS).conj() + 0.15 * noise(0)
    data = make_spectrum(energy=OMEGA, n=np.abs(index.real), k=index.imag, n_std=0.15, k_std=0.15)
    fit = Lorentz(2, weighting="std").fit(data)
    assert fit.error_2_ > 0.05
    assert fit.diagnoses_ == ()


def test_error_bars_that_are_missed_or_missing_are_named(gold):
    fit = Drude(weighting="std").fit(with_error_bars(stated=0.2, rows=np.linspace(0.5, 4, 80)))
    with pytest.warns(FitWarning, match="too small: the reduced χ² is 2"):
        assert fit.parameters_std_.plasma_frequency > 0
    with pytest.raises(ValueError, match="needs error bars"):
        Drude(weighting="std").fit(gold)


def test_error_bars_choose_the_order_and_pass_through_searches_and_pipelines():
    index = np.sqrt(OSCILLATORS + lorentz(OMEGA, 0.005, 3.5, 0.3)).conj() + 1e-4 * noise(0)
    data = make_spectrum(energy=OMEGA, n=index.real, k=index.imag, n_std=1e-4, k_std=1e-4)
    assert RationalSusceptibility().fit(data).J_p_ == 2
    pipe = make_pipeline(MaskNonFinite(), RationalSusceptibility(weighting="std"))
    for fit in (
        pipe.fit(data)[-1],
        RationalSusceptibilityCV(J_p=[2, 3], weighting="std").fit(data),
    ):
        assert (fit.J_p_, fit.poles_std_.shape) == (3, (6,))
    assert np.abs(pipe.predict(data, return_std=True)[1]).max() < 1e-3


def test_what_the_data_do_not_determine_gets_no_small_number():
    fit = DrudeLorentz(5).fit(load_material("main/Au/Rakic-LD"))
    assert fit.parameters_status_.resonance_frequency.values.tolist() == [
        *["ok"] * 4,
        "undetermined",
    ]
    assert np.isinf(fit.parameters_std_.resonance_frequency[-1])
    assert fit.poles_status_[np.abs(fit.poles_).argmax()] == "undetermined"


@pytest.mark.must_warn("inaccurate")
def test_a_bound_an_idle_term_and_a_fixed_value_are_marked():
    chi = lorentz(OMEGA, 2, 2.5, 0.4) - 0.3 + 0.001 * noise(0)
    assert Lorentz(1).fit(OMEGA, chi).parameters_status_.eps_inf == "on a bound"
    fit = Lorentz(2, eps_inf=1).fit(OMEGA, lorentz(OMEGA, 2, 2.5, 0.4))
    assert (fit.parameters_status_.eps_inf, fit.parameters_std_.eps_inf) == ("fixed", 0)
    idle = fit.parameters_std_.isel(term=fit.parameters_.strength.argmin("term"))
    assert np.isinf([idle.strength, idle.resonance_frequency, idle.damping]).all()
    assert np.isinf(Drude().fit([2.0], [-10 + 1j]).predict([2.0], return_std=True)[1].real)


def test_misfit_is_said_to_make_the_bars_too_small(gold):
    with warnings.catch_warnings(action="ignore"):
        fit = Drude().fit(gold)
    with pytest.warns(FitWarning, match="misfit rather than noise"):
        fit.predict(gold, return_std=True)


def test_the_papers_method_has_none(gold):
    with pytest.raises(ValueError, match="method='refined'"):
        RationalSusceptibility(8, 2, method="paper").fit(gold).predict(gold, return_std=True)


def test_the_report_and_the_plot_show_them(capsys, tmp_path):
    data = with_error_bars(rows=np.linspace(0.5, 4, 80))
    index = np.sqrt(data.chi.values + 1).conj()
    table = np.column_stack([data.omega / EV, index.real, index.imag, data.n_std, data.k_std])
    np.savetxt(path := tmp_path / "metal.txt", table, header="eV n k n_std k_std")
    line, fit = (
        ["fit", str(path), "--family", "drude", "--weighting", "std"],
        Drude(weighting="std").fit(data),
    )
    std = fit.parameters_std_.plasma_frequency.item() / EV
    assert main([*line, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["parameters"]["plasma_frequency"][
        "std"
    ] == pytest.approx(std, rel=1e-3)
    assert main(line) == 0
    out = capsys.readouterr().out
    assert f"± {std:#.2g}" in out
    assert "reduced chi^2" in out
    (band,) = FitDisplay.from_estimator(fit, data).axes_[0].collections
    assert "standard errors" in band.get_label()


def test_a_pole_held_at_zero_leaves_the_damping_of_a_metal_its_error():
    # The small negative w² is beyond the bound, and so holds one pole at zero.
    chi = 3 - 81 / (OMEGA**2 - 0.5j * OMEGA + 0.002) + 0.01 * noise(0)
    fit = RationalSusceptibility(J_p=1).fit(OMEGA, chi)
    still, damping = np.abs(fit.poles_).argsort()
    assert fit.poles_status_[[still, damping]].tolist() == ["on a bound", "ok"]
    assert abs(fit.poles_[damping].imag - 0.5) < 3 * fit.poles_std_[damping].imag < 0.05
