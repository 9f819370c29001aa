"""A smooth model from a sparse table."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import is_exactly_passive

from polefit_sk import RationalSusceptibility, export, fit_for, make_spectrum
from polefit_sk._cli import main
from polefit_sk.exceptions import FitWarning

SOLVERS = ["meep", "tidy3d", "openems", "gprmax", "gprmax3", "fdtdx", "getdp"]
GIGAHERTZ = np.geomspace(0.1, 20, 400)
pytestmark = [pytest.mark.slow, pytest.mark.ignores("band")]


def dk_and_df(fit, gigahertz):
    epsilon = fit.model_.epsilon(gigahertz, unit="GHz", convention="physics")
    return np.array([epsilon.real, epsilon.imag / epsilon.real])


@pytest.mark.parametrize(("dk", "df"), [(4.2, 0.02), (2.2, 0.0009)])
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_laminate_keeps_its_loss_tangent(solver, dk, df):
    laminate = make_spectrum(frequency=[1], unit="GHz", epsilon=[dk], loss_tangent=[df])
    with pytest.warns(FitWarning, match="one row, so from 0.1 to 20 GHz.*assumed to be smooth"):
        fit = fit_for(solver, laminate, band="0.1-20GHz")
    np.testing.assert_allclose(dk_and_df(fit, GIGAHERTZ)[1], df, rtol=0.05)
    assert dk_and_df(fit, 1) == pytest.approx([dk, df], rel=0.005)
    assert [cause for cause, _ in fit.diagnoses_] == ["assumed"]


def test_a_data_sheet_of_two_frequencies_is_passed_through():
    rows = {
        "frequency": [1, 10],
        "unit": "GHz",
        "epsilon": [4.2, 4.08],
        "loss_tangent": [0.018, 0.022],
    }
    fit = fit_for("openems", make_spectrum(**rows), band="0.1-20GHz")
    np.testing.assert_allclose(dk_and_df(fit, [1, 10]), [[4.2, 4.08], [0.018, 0.022]], rtol=0.01)
    np.testing.assert_allclose(dk_and_df(fit, GIGAHERTZ)[1], 0.02, rtol=0.2)


def sheet(gigahertz, dk, df):
    return make_spectrum(frequency=gigahertz, unit="GHz", epsilon=dk, loss_tangent=df)


FOUR_DECADES = [0.001, 1, 5, 10], [4.59, 4.2, 4.12, 4.08], [0.02] * 4


@pytest.mark.parametrize("solver", [solver for solver in SOLVERS if solver != "fdtdx"])
def test_a_fourth_row_does_not_spoil_a_data_sheet(solver):
    fit = fit_for(solver, sheet(*FOUR_DECADES))
    np.testing.assert_allclose(dk_and_df(fit, np.geomspace(0.001, 10, 400))[1], 0.02, rtol=0.1)
    assert [cause for cause, _ in fit.diagnoses_] == ["assumed"]


def test_four_decades_are_too_many_for_single_precision_and_a_narrower_band_mends_that():
    with pytest.warns(FitWarning, match="Single precision.*Narrow the band"):
        export.fdtdx_source(fit_for("fdtdx", sheet(*FOUR_DECADES)))

    fit = fit_for("fdtdx", sheet(*FOUR_DECADES), band="0.1-10GHz")
    np.testing.assert_allclose(dk_and_df(fit, np.geomspace(0.1, 10, 400))[1], 0.02, rtol=0.02)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Single precision")
        export.fdtdx_source(fit)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_loss_tangent_stays_between_its_neighbours(solver):
    rows, df = [0.1, 1, 2, 5, 10], [0.015, 0.016, 0.017, 0.018, 0.018]
    fit = fit_for(solver, sheet(rows, [3.92, 3.85, 3.83, 3.80, 3.78], df))
    between = np.geomspace(0.1, 10, 400)
    expected = np.interp(np.log(between), np.log(rows), df)
    np.testing.assert_allclose(dk_and_df(fit, between)[1], expected, rtol=0.1)


def test_a_band_that_is_decades_away_needs_its_unit():
    laminate = sheet([1], [4.2], [0.02])
    with pytest.raises(ValueError, match=r"no rows in the band.*without a unit.*'5-20GHz'"):
        fit_for("meep", laminate, band="5-20")
    fit = fit_for("meep", laminate, band="5-20GHz")
    assert dk_and_df(fit, 10)[1] == pytest.approx(0.02, rel=0.1)


@settings(max_examples=25)
@given(
    size=st.floats(-1, 5),
    angle=st.floats(0.001, 3.14),
    solver=st.sampled_from(["tidy3d", "openems"]),
)
def test_any_lossy_datum_gives_a_passive_model_through_it(size, angle, solver):
    chi = 10**size * np.exp(-1j * angle)
    model = fit_for(solver, make_spectrum(energy=[1], chi=[chi])).model_
    assert is_exactly_passive(model)
    assert abs(model.chi(1, unit="eV") - chi) < 0.02 * max(abs(chi + 1), 1)


@pytest.mark.parametrize("frequency", [[1], [1, 1.5], [1, 2, 10]])
@pytest.mark.parametrize("epsilon", [4.2 + 0.084j, -75_000 + 1_500_000j])
@pytest.mark.ignores("inaccurate")
def test_no_line_hides_on_a_few_rows(frequency, epsilon):
    data = make_spectrum(frequency=frequency, unit="GHz", epsilon=epsilon)
    near = np.geomspace(0.8 * frequency[0], 1.2 * frequency[-1], 2000)
    for fit in (RationalSusceptibility(weighting="optical").fit(data), fit_for("meep", data)):
        loss = np.log(-fit.model_.chi(near, unit="GHz").imag)
        assert np.abs(np.diff(loss) / np.diff(np.log(near))).max() < 4


def test_the_command_says_what_it_assumed(tmp_path, capsys):
    (path := tmp_path / "fr4.csv").write_text("Frequency (GHz),Dk,Df\n1,4.2,0.02\n")
    line = ["export", str(path), "--to", "epsilon", "--loss-tangent", "--band", "0.1-20GHz"]
    with warnings.catch_warnings(action="default"):
        assert main(line) == 0
    out, err = capsys.readouterr()
    assert "assumed to be smooth" in err
    hertz, dk, df = np.loadtxt(out.splitlines(), comments="%").T
    assert (hertz[0], hertz[-1], np.interp(1e9, hertz, dk)) == pytest.approx(
        (1e8, 2e10, 4.2), rel=1e-3
    )
    np.testing.assert_allclose(df, 0.02, rtol=0.05)


def test_a_conductivity_stands_in_for_copper_until_the_cells_resolve_it():
    copper = make_spectrum(frequency=[1], unit="THz", epsilon=[-150_000 + 1_500_000j * 1.3])
    mirror = fit_for("meep", copper)
    assert "D_conductivity" in export.meep_source(mirror)
    assert 0.01 < mirror.accuracy_["index"] < 0.05
    assert fit_for("meep", copper, cell_size="10nm").error_minimised_ < 0.01
