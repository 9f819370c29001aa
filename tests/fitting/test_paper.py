import numpy as np
import pytest
from oracles import is_exactly_passive, lorentz
from reproduce_paper import TABLES, fit

from polefit_sk import RationalSusceptibility, load_material
from polefit_sk.exceptions import FitWarning

BY_ELEMENT = {table.key.split("/")[1]: table for table in TABLES}
each_table = pytest.mark.parametrize("table", TABLES, ids=BY_ELEMENT)


@each_table
def test_errors_are_the_published_ones(table):
    ours = fit(table, "paper")
    assert [100 * ours.error_2_, 100 * ours.error_inf_] == pytest.approx(table.errors, abs=0.01)


@each_table
def test_poles_amplitudes_and_phases_round_to_the_printed_digits(table):
    ours = fit(table, "paper")
    poles, amplitudes = ours.poles_ / 1e15, ours.amplitudes_ / 1e15
    # Aluminium's system has a condition number of 1e16, and round-off moves its last digit.
    allowance = 0.02 if table is BY_ELEMENT["Al"] else 0.0051
    for pole, size, phase in table.rows:
        at = np.argmin(np.abs(poles - pole))
        assert complex(float(f"{poles[at].real:.2e}"), float(f"{poles[at].imag:.2e}")) == pole
        assert abs(amplitudes[at]) == pytest.approx(size, abs=allowance)
        assert round(np.angle(amplitudes[at]), 2) == phase


@pytest.mark.parametrize(
    ("element", "pole", "size"), [("Al", 0.0635j, 4107.05), ("Ag", -0.0421j, 1819.29)]
)
def test_the_tables_leave_out_a_pole_on_the_axis(element, pole, size):
    ours = fit(BY_ELEMENT[element], "paper")
    at = np.argmin(np.abs(ours.poles_ / 1e15 - pole))
    assert ours.poles_[at] / 1e15 == pytest.approx(pole, abs=5e-5)
    assert abs(ours.amplitudes_[at]) / 1e15 == pytest.approx(size, abs=0.02)


def test_the_published_silver_warns_that_it_is_not_causal():
    with pytest.warns(FitWarning, match="not causal"):
        silver = RationalSusceptibility(4, 4, method="paper").fit(load_material("main/Ag/Babar"))
    assert not silver.model_.is_causal
    assert not silver.model_.is_passive


@pytest.mark.parametrize(("element", "omega"), [("Cu", 2.77e15), ("GaP", 3.45e15)])
def test_published_fits_with_gain_say_where(element, omega):
    model = fit(BY_ELEMENT[element], "paper").model_
    assert any(low < omega < high for low, high in model.gain_bands())
    assert not is_exactly_passive(model)


def test_gain_is_warned_of():
    copper = load_material("main/Cu/Johnson", (0.1993, 2))
    with pytest.warns(FitWarning, match="not passive: it has gain"):
        RationalSusceptibility(8, 2, method="paper").fit(copper)


def test_the_loop_stops_at_the_first_causal_J_within_tol(silicon):
    found = RationalSusceptibility(J_p=4, method="paper", tol=0.02).fit(silicon)
    assert found.J_ == 6
    for J in (4, 5):
        assert RationalSusceptibility(J, 4, method="paper").fit(silicon).error_2_ > 0.02


@pytest.mark.must_warn("unphysical")
def test_the_loop_passes_over_a_J_that_is_not_causal(gold):
    skipped = RationalSusceptibility(5, 3, method="paper").fit(gold)
    assert skipped.error_2_ < 0.04
    assert not skipped.model_.is_causal
    found = RationalSusceptibility(J_p=3, method="paper", tol=0.04).fit(gold)
    assert (found.J_, found.model_.is_causal) == (7, True)


@pytest.mark.must_warn("unphysical")
def test_a_lower_numerator_suits_data_that_vanish_at_infinity():
    omega = np.linspace(1, 5, 40)
    paper = RationalSusceptibility(1, 1, method="paper", relative_degree=2)
    assert paper.fit(omega, lorentz(omega, 2, 3, 0.4)).error_2_ < 1e-8
    offset = 3 + lorentz(omega, 2, 3, 0.4)
    assert paper.fit(omega, offset).poles_[0].imag != pytest.approx(0.2, rel=0.05)
    assert paper.set_params(relative_degree=0).fit(omega, offset).poles_[0].imag == pytest.approx(
        0.2
    )


@pytest.mark.parametrize("method", ["paper", "refined"])
@pytest.mark.ignores("unphysical")
def test_J_p_above_J_keeps_J(silicon, method):
    assert RationalSusceptibility(2, 4, method=method).fit(silicon).poles_.size == 4
