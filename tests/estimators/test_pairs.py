"""Pairs of options, for every estimator. A pair is refused with its cause, or keeps the rules."""

import zlib
from itertools import combinations

import numpy as np
import pytest
from sklearn.base import clone

import polefit_sk as pf

pytestmark = pytest.mark.ignores("inaccurate", "misfit", "unused", "band")

EV = 1.519267447e15  # rad/s
SHARED = {
    "relative": {"weighting": "relative"},
    "optical": {"weighting": "optical"},
    "a floor": {"weighting": "optical", "loss_floor": 1e-2},
    "error bars": {"weighting": "std"},
    "loss_weight": {"loss_weight": 3},
    "eps_inf": {"eps_inf": 2},
    "gain": {"passive": False},
    "near poles": {"max_pole_ratio": 1.5},
    "restarts": {"n_restarts": 1},
    "minimax": {"norm": "inf"},
}
OF_METALS = {
    "fixed": {"fixed": {"drude_damping": 0.05}},
    "bounded": {"bounds": {"plasma_frequency": (None, 8.2)}},
}
OF_LINES = {
    "started": {"start": {"resonance_frequency": [2.8, 4]}},
    "broad": {"bounds": {"damping": (1.2, None)}},
}
ESTIMATORS = {
    "Drude": (pf.Drude(parameter_unit="eV"), OF_METALS),
    "Lorentz": (pf.Lorentz(2, parameter_unit="eV"), OF_LINES | {"signed": {"signed": True}}),
    "DrudeLorentz": (
        pf.DrudeLorentz(2, parameter_unit="eV"),
        OF_METALS | OF_LINES | {"signed": {"signed": True}},
    ),
    "CriticalPoints": (
        pf.CriticalPoints(2, parameter_unit="eV"),
        OF_METALS | OF_LINES | {"phase": {"fixed": {"phase": 5.5}}},
    ),
    "Debye": (
        pf.Debye(2),
        {
            "conductivity": {"conductivity": True},
            "fixed": {"fixed": {"relaxation_time": [9e-12, None]}},
            "bounded": {"bounds": {"strength": (2, 60)}},
        },
    ),
    "Rational": (pf.RationalSusceptibility(J_p=2), {"lossless": {"lossless": True}}),
    "Solver": (
        pf.SolverSusceptibility(solver="meep", J_p=2, weighting="uniform"),
        {"cell": {"cell_size": "10nm"}, "openems": {"solver": "openems"}},
    ),
}
PAIRS = [
    (name, first, second)
    for name, (_, own) in ESTIMATORS.items()
    for first, second in combinations(SHARED | own, 2)
    if first not in SHARED or second not in SHARED or not SHARED[first].keys() & SHARED[second]
]
# All the pairs take several minutes, so a seeded share of them is run.
PAIRS = [pair for pair in PAIRS if zlib.crc32(repr(pair).encode()) % 6 == 0]
SOURCES = {"Drude": ("main/Au/Johnson", "0.7-2um"), "Lorentz": ("main/Si/Aspnes", "0.25-0.6um")}


def spectrum(name):
    if name == "Debye":
        data = pf.laws.cole_cole(5, [(70, 9e-12, 0.05)], 0.1, band="0.1-100GHz")
        data = data.isel(omega=slice(None, None, 10))
    else:
        data = pf.load_material(*SOURCES.get(name, ("main/Au/Johnson", "0.25-1.3um")))
    bars = "omega", np.full(data.omega.size, 0.03)
    return data.assign_coords(n_std=bars, k_std=bars)


def both(first, second):
    merged = {
        name: first[name] | second[name] for name in {"fixed", "bounds"} & {*first} & {*second}
    }
    return first | second | merged


def worst_error(fit, data):
    """The largest weighted residual, from the definitions of the weights."""
    chi, miss = data.chi.values, fit.predict(data) - data.chi.values
    size = np.maximum(abs(chi + 1), 1)
    if fit.weighting == "std":
        miss, size = miss / np.sqrt(chi + 1), 1
    of_real = 1 if fit.weighting == "uniform" else size
    of_loss = abs(chi.imag) + fit.loss_floor_ * size if fit.weighting == "optical" else of_real
    return np.hypot(miss.real / of_real, fit.loss_weight * miss.imag / of_loss).max()


def assert_constraints_hold(fit, data):
    assert fit.model_.is_causal
    assert fit.model_.is_passive or not fit.passive
    assert fit.eps_inf in (None, fit.eps_inf_)
    assert abs(fit.poles_).max() <= 1.0001 * fit.max_pole_ratio * data.omega[-1]
    for name, value in (getattr(fit, "fixed", None) or {}).items():
        assert np.ravel(fit.parameters_[name])[0] == pytest.approx(np.ravel(value)[0])
    for name, (low, high) in (getattr(fit, "bounds", None) or {}).items():
        assert np.all(fit.parameters_[name] >= (low or -np.inf) - 1e-9)
        assert np.all(fit.parameters_[name] <= (high or np.inf) + 1e-9)


@pytest.mark.exhaustive
@pytest.mark.parametrize(("name", "first", "second"), PAIRS)
def test_a_pair_of_options(name, first, second):
    template, own = ESTIMATORS[name]
    data, options = spectrum(name), both(*((SHARED | own)[each] for each in (first, second)))
    try:
        fit = clone(template).set_params(**options).fit(data)
    except ValueError as error:
        refusal = str(error)
    else:
        refusal = None
    if refusal:
        assert any(option in refusal for option in options), refusal
        return
    assert_constraints_hold(fit, data)

    def refitted(**more):
        return clone(fit).set_params(**both(options, more)).fit(data)

    if fit.norm == "inf" and (fit.weighting != "optical" or fit.loss_floor != "auto"):
        assert worst_error(fit, data) <= 1.0001 * worst_error(refitted(norm=2), data)
    if not hasattr(fit, "parameters_"):
        return
    free = "drude_damping" if name == "Drude" else "strength"
    if free not in {*options.get("bounds", ()), *options.get("fixed", ())}:
        values, is_held = fit.parameters_[free], {"fixed", "bounds", "start"} & {*options}
        wide = refitted(bounds={free: (None, 1e3 * (1 + float(abs(values).max())))})
        np.testing.assert_allclose(
            wide.predict(data), fit.predict(data), rtol=1e-3 if is_held else 1e-9
        )
        same = refitted(fixed={free: values})
        if is_held:  # the descent then takes another way
            assert same.error_minimised_ < (1.01 if fit.norm == 2 else 1.03) * fit.error_minimised_
        else:
            np.testing.assert_allclose(same.predict(data), fit.predict(data), rtol=1e-8)
