"""Parameters that are started, fixed or bounded, against SciPy and against known spectra."""

import io
import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import is_exactly_passive
from scipy.optimize import curve_fit
from sklearn.base import clone

import polefit_sk as pf
from polefit_sk._cli import main

pytestmark = pytest.mark.ignores("inaccurate", "misfit")

WAVENUMBER = np.linspace(300, 700, 120)
# ε∞, and Δε, ω₀ and γ of two lines; the first damping and the second strength will be fixed.
TRUE = np.array([3.0, 0.8, 1.5, 400, 560, 18, 25])
HELD = {"fixed": {"damping": [18, None], "strength": [None, 1.5]}, "parameter_unit": "1/cm"}
FREE = [0, 1, 3, 4, 6]


def two_lines(values):
    eps_inf, (strength, centre, damping) = values[0], np.reshape(values[1:], (3, 2, 1))
    lines = strength * centre**2 / (centre**2 - WAVENUMBER**2 - 1j * damping * WAVENUMBER)
    return eps_inf + lines.sum(axis=0)


def noisy(seed):
    epsilon = two_lines(TRUE) + np.random.default_rng(seed).normal(size=(120, 2)) @ [0.1, 0.1j]
    return pf.make_spectrum(wavenumber=WAVENUMBER, unit="1/cm", epsilon=epsilon), epsilon


@pytest.mark.filterwarnings("ignore:.*rows have gain")
def test_the_free_parameters_and_their_errors_are_those_of_scipy_and_cover_the_truth():
    def model(_, *free):
        values = TRUE.copy()
        values[FREE] = free
        return two_lines(values).view(float)

    ratios, covered = [], []
    for seed in range(40):
        data, epsilon = noisy(seed)
        table = pf.Lorentz(2, **HELD).fit(data).parameter_table()
        expected, covariance = curve_fit(model, None, epsilon.view(float), TRUE[FREE])
        std = np.sqrt(np.diag(covariance))
        assert np.all(np.abs(table.value[FREE] - expected) < 0.01 * std)
        assert table.status.tolist() == ["ok", "ok", "fixed", "ok", "ok", "fixed", "ok"]
        assert table.value[[2, 5]].tolist() == pytest.approx([1.5, 18], rel=1e-12)
        ratios.append(table["std"][FREE] / std)
        covered.append(np.abs(table.value - TRUE)[FREE] < table["std"][FREE])
    assert np.mean(ratios, axis=0) == pytest.approx(1, abs=0.08)
    assert np.mean(covered) == pytest.approx(0.68, abs=0.08)


@pytest.mark.filterwarnings("ignore:.*rows have gain")
@pytest.mark.parametrize("weighting", ["uniform", "relative", "optical"])
@pytest.mark.parametrize("signs", [(1, 1, 1, 1), (-1, -1, -1, -1), (1, -1, 1, -1)])
def test_the_phonons_of_sapphire_are_found_from_starts_that_are_off(weighting, signs):
    known = np.array([385, 439, 569, 634])  # the published transverse modes, rounded
    start = {"resonance_frequency": known * (1 + 0.03 * np.array(signs))}
    fit = pf.Lorentz(4, start=start, parameter_unit="1/cm", weighting=weighting)
    fit.fit(pf.load_material("main/Al2O3/Querry-o", "300-1200 1/cm"))
    np.testing.assert_allclose(fit.parameters_.resonance_frequency, known, rtol=0.012)


@pytest.fixture
def clean():
    return pf.make_spectrum(wavenumber=WAVENUMBER, unit="1/cm", epsilon=two_lines(TRUE))


def test_a_list_sets_the_order_and_a_bound_holds(clean):
    options = {"start": {"resonance_frequency": [550, 410]}, "bounds": {"damping": (None, 20)}}
    fit = pf.Lorentz(2, parameter_unit="cm-1", **options).fit(clean)
    assert fit.parameters_.resonance_frequency.values == pytest.approx([560, 400], rel=1e-3)
    assert fit.parameters_.damping[0] == pytest.approx(20)
    assert fit.parameters_status_.damping.values.tolist() == ["on a bound", "ok"]
    assert fit.parameters_std_.damping[0] == np.inf


def test_everything_may_be_fixed(clean):
    fixed = {
        "eps_inf": 3,
        "strength": TRUE[1:3],
        "resonance_frequency": TRUE[3:5],
        "damping": TRUE[5:],
    }
    fit = pf.Lorentz(2, fixed=fixed, parameter_unit="1/cm").fit(clean)
    assert (fit.error_2_, fit.n_parameters_) == (pytest.approx(0, abs=1e-12), 0)
    assert {*fit.parameter_table().status} == {"fixed"}


def test_the_largest_error_is_lower_in_its_own_norm(clean):
    fits = (pf.Lorentz(2, fixed={"damping": 21}, parameter_unit="1/cm", norm=n) for n in (2, "inf"))
    squares, largest = (fit.fit(clean).error_inf_ for fit in fits)
    assert largest < 0.95 * squares


@pytest.mark.parametrize(
    ("family", "fixed"),
    [
        (pf.Drude(), {"plasma_frequency": 8.9}),
        (pf.Drude(), {"drude_damping": 0.07, "eps_inf": 0.9}),
        (pf.DrudeLorentz(2), {"drude_damping": 0.07}),
        (pf.DrudeLorentz(3, signed=True), {"plasma_frequency": 8.9}),
        (pf.CriticalPoints(2), {"phase": -np.pi / 4}),
        (pf.CriticalPoints(2), {"resonance_frequency": [2.6, None]}),
    ],
)
def test_every_family_holds_a_parameter_and_stays_passive(gold, family, fixed):
    free = clone(family).fit(gold)
    fit = clone(family).set_params(fixed=fixed, parameter_unit="eV").fit(gold)
    for name, value in fixed.items():
        assert np.ravel(fit.parameters_[name])[0] == pytest.approx(np.ravel(value)[0])
    assert is_exactly_passive(fit.model_)
    assert fit.error_2_ < 3 * free.error_2_


def test_gain_that_is_fixed_is_refused_unless_allowed(clean):
    fit = pf.Lorentz(1, signed=True, fixed={"strength": -1})
    with pytest.raises(ValueError, match=r"No passive model.*passive=False"):
        fit.fit(clean)
    assert not fit.set_params(passive=False, convention="engineering").fit(clean).model_.is_passive


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fixed": {"gamma": 1}}, "no parameter. Use one of eps_inf, strength"),
        ({"start": {"damping": [1, 2, 3]}}, "3 entries for damping, and the model has 2"),
        (
            {"start": {"strength": 7}, "bounds": {"strength": (0, 5)}},
            "outside its limits of 0 to 5",
        ),
        ({"fixed": {"strength": -1}}, "no negative term unless it is signed"),
        ({"fixed": {"eps_inf": 2}, "eps_inf": 3}, "outside its limits"),
        ({"bounds": {"strength": (5, 1)}}, "no value"),
        ({"bounds": {"strength": 5}}, r"must be \(lowest, highest\)"),
        ({"start": {"strength": "large"}}, "finite number"),
        ({"start": [1, 2]}, "must be a mapping"),
        ({"parameter_unit": "nm"}, "unit of wavelength"),
    ],
)
def test_a_wrong_hold_is_refused_with_its_cause(clean, options, cause):
    with pytest.raises(ValueError, match=cause):
        pf.Lorentz(2, **options).fit(clean)


def test_the_options_survive_clones_and_pickles_and_the_table_is_saved(clean):
    fit = clone(pf.Lorentz().set_params(**HELD)).fit(clean)
    table = pickle.loads(pickle.dumps(fit)).parameter_table()
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(table.to_csv(index=False))), table, check_dtype=False
    )
    assert table.value.values == pytest.approx(TRUE, rel=1e-6)
    assert table.iloc[4, [0, 1, 4]].tolist() == ["resonance_frequency", 2, "1/cm"]


@pytest.mark.parametrize("fixed", [None, {"eps_inf": 5}, {"relaxation_time": 9e-12}])
def test_a_relaxation_beside_a_conductivity(fixed):
    hertz = np.geomspace(1e7, 2e10, 60)
    omega = 2 * np.pi * hertz
    epsilon = 5 + 70 / (1 - 9e-12j * omega) + 1j / (8.8541878188e-12 * omega)
    data = pf.make_spectrum(frequency=hertz, unit="Hz", epsilon=epsilon)
    found = pf.Debye(conductivity=True, fixed=fixed).fit(data).parameters_
    values = [found.eps_inf, found.strength[0], 1e12 * found.relaxation_time[0], found.conductivity]
    assert list(map(float, values)) == pytest.approx([5, 70, 9, 1], rel=1e-5)
    model = pf.PoleResidueModel.from_terms(
        found.eps_inf,
        debye=zip(found.strength, found.relaxation_time, strict=True),
        conductivity=found.conductivity,
        unit="Hz",
    )
    np.testing.assert_allclose(model.epsilon(hertz, convention="physics"), epsilon, rtol=1e-5)


def test_parameters_can_be_typed_back_and_a_plasma_may_have_no_loss(gold):
    fit = pf.Drude(parameter_unit="eV").fit(gold)
    drude = [(fit.parameters_.plasma_frequency, fit.parameters_.drude_damping)]
    model = pf.PoleResidueModel.from_terms(fit.parameters_.eps_inf, drude, unit="eV")
    np.testing.assert_allclose(model.chi(gold.omega), fit.predict(gold))
    with pytest.raises(ValueError, match="Use unit='eV'"):
        pf.PoleResidueModel.from_terms(1, drude, unit="THz")
    plasma = pf.PoleResidueModel.from_terms(drude=[(9, 0)], unit="eV")
    assert plasma.epsilon([1, 3]) == pytest.approx([-80, -8], rel=1e-6)
    assert "DrudeSusceptibility" in pf.export.meep_source(plasma)


def test_the_command_holds_parameters(tmp_path, capsys):
    rows = np.column_stack([WAVENUMBER, two_lines(TRUE).real, two_lines(TRUE).imag])
    np.savetxt(path := tmp_path / "lines.txt", rows, header="wavenumber(1/cm) eps1 eps2")
    line = (
        f"fit {path} --family lorentz --parameter-unit 1/cm --start resonance_frequency=550,410 "
        "--fixed damping=free,18 --fixed eps_inf=3 --bounds strength=0:1.2,: --json"
    )
    assert main(line.split()) == 0
    found = json.loads(capsys.readouterr().out)["parameters"]
    assert found["strength"]["status"][0] == "on a bound"
    assert found["damping"]["value"][1] == pytest.approx(18)
    assert main(f"fit {path} --family lorentz --fixed damping".split()) == 1
    assert "name=value" in capsys.readouterr().err


def test_the_command_fits_a_band_between_two_rows(capsys):
    assert main(["fit", "main/Au/Johnson", "--band", "1400-1600nm", "--family", "drude"]) == 0
    assert "3 rows" in capsys.readouterr().out


def test_the_covariance_is_that_of_scipy_without_the_held_parameters():
    def model(_, *free):
        values = TRUE.copy()
        values[FREE] = free
        return two_lines(values).view(float)

    found, expected = [], []
    for seed in range(20):
        with warnings.catch_warnings(action="ignore", category=pf.exceptions.DataWarning):
            data, epsilon = noisy(seed)
        fit = pf.Lorentz(2, **HELD).fit(data)
        found.append(fit.parameters_covariance_)
        expected.append(curve_fit(model, None, epsilon.view(float), TRUE[FREE])[1])
    labels = [
        "eps_inf",
        "strength_1",
        "resonance_frequency_1",
        "resonance_frequency_2",
        "damping_2",
    ]
    assert found[0].row.values.tolist() == found[0].column.values.tolist() == labels
    std = np.sqrt(np.mean(expected, axis=0).diagonal())
    assert np.abs((np.mean(found, 0) - np.mean(expected, 0)) / np.outer(std, std)).max() < 0.15
    own = found[-1].sel(row="damping_2", column="damping_2")
    assert own == pytest.approx(fit.parameters_std_.damping[1].item() ** 2)


def test_a_hold_in_the_wrong_unit_is_blamed_and_the_advice_works():
    data = pf.load_material("main/Au/Olmon-ev", "2-10um")
    fit = pf.Drude(fixed={"drude_damping": 0.05}).fit(data)
    assert "in rad/s, unless parameter_unit= names another" in dict(fit.diagnoses_)["held"]
    assert not fit.set_params(parameter_unit="eV").fit(data).diagnoses_


def test_a_poor_held_fit_names_the_hold_and_not_the_terms(clean):
    fit = pf.Lorentz(2, fixed={"damping": 70}, parameter_unit="1/cm").fit(clean)
    ((cause, message),) = fit.diagnoses_
    assert (cause, "n_oscillators" in message) == ("held", False)


def test_the_label_of_a_start_counts(clean):
    in_mev = pf.Lorentz(2, parameter_unit="meV").fit(clean).parameters_
    for option in "start", "fixed":
        fit = pf.Lorentz(2, parameter_unit="eV", **{option: in_mev}).fit(clean)
        assert 1000 * fit.parameters_.damping.values == pytest.approx(in_mev.damping.values)
    with pytest.raises(ValueError, match="labelled 'meV', and is needed in '1'"):
        pf.Lorentz(2, start={"strength": in_mev.damping}).fit(clean)


def test_the_worst_error_of_a_held_minimax_fit_of_gold_is_no_larger(gold):
    options = {"fixed": {"drude_damping": 0.05}, "parameter_unit": "eV"}
    squares, largest = (pf.DrudeLorentz(2, norm=n, **options).fit(gold) for n in (2, "inf"))
    assert largest.error_inf_ <= squares.error_inf_


def test_bounds_that_are_not_reached_change_nothing(gold):
    data = pf.load_material("main/Au/Johnson", "200-1000nm")
    for free, bounds in [
        (pf.CriticalPoints(2), {"phase": (0, 2 * np.pi)}),
        (pf.DrudeLorentz(3, max_pole_ratio=1.5), {"strength": (0, 1e3)}),
    ]:
        bounded = clone(free).set_params(bounds=bounds).fit(data)
        np.testing.assert_allclose(bounded.predict(data), free.fit(data).predict(data), rtol=1e-9)
        assert all(bounded.parameters_[name].min() >= 0 for name in bounds)


def test_a_hold_overrules_only_the_default_limit_on_the_poles(clean):
    fit = pf.Lorentz(3, fixed={"resonance_frequency": [None, None, 9000]}, parameter_unit="1/cm")
    assert fit.fit(clean).parameters_.resonance_frequency[2] == pytest.approx(9000)
    with pytest.raises(ValueError, match="held beyond what max_pole_ratio= allows"):
        fit.set_params(max_pole_ratio=3).fit(clean)


def test_the_manuals_sapphire_has_its_highest_longitudinal_phonon():
    page = (Path(__file__).parents[2] / "docs" / "pipelines.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?sapphire.*?)```", page, re.S)[1], names := {})
    wavenumber = np.linspace(800, 1100, 3001)
    epsilon = names["phonons"].model_.epsilon(wavenumber, unit="1/cm")
    assert wavenumber[np.abs(epsilon.real).argmin()] == pytest.approx(907, abs=8)
