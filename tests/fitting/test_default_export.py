"""With no option but the band: the model that an expert would choose, and a true account of it."""

import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jobs import JOBS
from oracles import is_exactly_passive, omega_of

from polefit_sk import export, fit_for, load_material, make_spectrum
from polefit_sk._cli import main
from polefit_sk._spectrum.band import covering
from polefit_sk.exceptions import FitWarning

pytestmark = pytest.mark.slow


@pytest.fixture
def exported(capsys):
    def run(line):
        assert main(["export", *line.split()]) == 0
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(("solver", "most_terms"), [("meep", 118), ("openems", 110)])
@pytest.mark.ignores("inaccurate")
def test_ordinary_jobs_reach_their_goals_with_no_more_terms(solver, most_terms):
    fits = [fit_for(solver, job.load(), band=job.band) for job in JOBS]
    errors = [job.errors(fit.model_) for job, fit in zip(JOBS, fits, strict=True)]
    goals = [getattr(job, solver) for job in JOBS]
    assert all(is_exactly_passive(fit.model_) for fit in fits)
    assert sum(fit.J_p_ for fit in fits) <= most_terms
    # Round-off picks the minimum where a band ends between two rows without loss, since no row
    # holds the model there. Over five BLAS kernels, that moves one job by 2.8 points and 0.3 %.
    ratios = (np.array(errors) + 0.1) / (np.array(goals) + 0.1)
    worst = ratios.max(axis=1).argmax()
    np.testing.assert_array_less(np.subtract(errors[worst], goals[worst]), [3, 0.4])
    others = np.delete(ratios, worst, axis=0)
    np.testing.assert_array_less(np.exp(np.log(others).mean(axis=0)), 1.02)
    np.testing.assert_array_less(others, 1.3)


def test_a_band_is_honoured_to_its_ends(gold):
    model = fit_for("openems", gold, band="450-1600nm").model_
    assert model.band[0] <= omega_of(1.6) < omega_of(0.45) <= model.band[1]
    between = np.interp(omega_of(1.55), gold.omega, gold.chi.imag)
    assert model.chi(1.55, unit="um").imag == pytest.approx(between, rel=0.15)


@pytest.mark.parametrize("solver", ["meep", "openems", "gprmax", "fdtdx", "tidy3d", "getdp"])
def test_a_band_between_two_rows_takes_a_term_or_two(gold, solver):
    fit = fit_for(solver, gold, band="1.5-1.6um")
    assert fit.J_p_ <= 2
    assert JOBS[1].errors(fit.model_).reaches(np.maximum(JOBS[1].meep, JOBS[1].openems))


@given(st.lists(st.floats(0.2, 5), min_size=1, max_size=12), st.floats(0.1, 6), st.floats(1, 3))
def test_the_rows_for_a_band_reach_as_far_as_the_table_allows(wavelengths, start, factor):
    wavelength, end = np.array(wavelengths), start * factor
    taken = wavelength[covering(omega_of(wavelength), (start, end))]
    if start <= wavelength.max() and end >= wavelength.min():
        assert taken.min() <= max(start, wavelength.min()) * (1 + 2e-9)
        assert taken.max() >= min(end, wavelength.max()) * (1 - 2e-9)
        assert np.unique(taken[(taken < start) | (taken > end)]).size <= 3


@pytest.mark.must_warn("band")
def test_a_part_of_the_band_without_data_is_named(gold):
    fit = fit_for("meep", load_material("main/Si/Aspnes"), band="0.4-1.6um")
    assert "no data from 826.6 to 1600 nm" in dict(fit.diagnoses_)["band"]
    cut = load_material("main/Au/Johnson", "450-1600nm")
    assert re.search("1393 to 1600 nm.*with band=", dict(fit_for("meep", cut).diagnoses_)["band"])
    assert fit_for("meep", gold, band="450-1600nm").diagnoses_ == ()
    assert "band" not in dict(fit_for("meep", cut.isel(omega=slice(3, None))).diagnoses_)
    with pytest.raises(ValueError, match=r"no rows in the band.*covers 187\.9 to 1937 nm"):
        fit_for("meep", gold, band="450-1600")


def test_rows_beyond_the_band_may_hold_anything(gold):
    spoiled = gold.assign(chi=gold.chi.where(gold.wavelength > 0.3))
    band = (0.6, 1.2)
    assert fit_for("meep", spoiled, band=band).model_ == fit_for("meep", gold, band=band).model_


def test_positive_terms_keep_the_index_and_say_where_the_loss_is_too_high():
    silicon = load_material("main/Si/Pierce")
    with pytest.warns(FitWarning, match=r"too high from 9\d\d.* to 2066 nm.*such as Meep"):
        fit = fit_for("openems", silicon)
    np.testing.assert_allclose(fit.model_.nk(248, unit="nm"), [1.69, 2.76], rtol=0.05)
    assert fit.loss_floor_ > 1e-4
    with pytest.warns(FitWarning, match="index is off by.*Use loss_floor='auto'"):
        fit_for("openems", silicon, loss_floor=1e-4)


def test_the_solver_that_is_advised_follows_the_loss():
    silicon = load_material("main/Si/Green-2008")
    with pytest.warns(FitWarning, match="such as Meep"):
        fit_for("openems", silicon, band=(0.4, 1.1))
    assert fit_for("meep", silicon, band=(0.4, 1.1)).diagnoses_ == ()


@pytest.mark.must_warn("inaccurate")
def test_an_edge_on_a_few_rows_is_not_given_up_for_a_k_of_exactly_zero():
    film = load_material("main/TiO2/Siefke", (0.33, 1.7))
    index = np.sqrt(film.chi.values + 1).conj()
    film = make_spectrum(omega=film.omega, n=index.real, k=index.imag * (index.imag > 0.02))
    for solver in ("meep", "openems"):
        n, k = fit_for(solver, film).model_.nk(film.omega[-1])
        assert abs(n + 1j * k - index[-1]) < 0.06 * abs(index[-1])


def test_a_larger_cap_mends_what_the_warning_names():
    data, band = load_material("main/Si/Green-2008"), (0.25, 1.0)
    with pytest.warns(FitWarning, match="cap of 2 terms. Raise max_J_p="):
        fit_for("meep", data, band=band, max_J_p=2)
    assert fit_for("meep", data, band=band).diagnoses_ == ()


@pytest.mark.must_warn("inaccurate")
def test_optical_weights_are_never_sent_back():
    ((_, message),) = fit_for("openems", load_material("main/Si/Green-2008")).diagnoses_
    assert "weighting" not in message


@pytest.mark.parametrize("solver", ["openems", "gprmax"])
def test_a_solver_that_steps_at_the_limit_of_vacuum_refuses_it(gold, solver):
    with pytest.raises(ValueError, match="needs ε∞ above 1"):
        fit_for(solver, gold, eps_inf=1)


@pytest.mark.parametrize("solver", ["gprmax", "openems", "meep"])
@pytest.mark.must_warn("band")
def test_no_line_hides_at_an_end_of_the_rows(solver):
    silver = load_material("main/Ag/Johnson", "320-800nm")
    poles, omega = fit_for(solver, silver).poles_, silver.omega.values
    for end, next_row in (omega[:2], omega[:-3:-1]):
        assert np.abs(poles - end).min() > 0.2 * abs(end - next_row)


@pytest.mark.ignores("inaccurate")
def test_the_command_says_what_the_export_carries(exported, gold, tmp_path):
    line = "main/Au/Johnson --band 450-1600nm --to meep --verbose"
    out, err = exported(f"{line} --plot {tmp_path}/gold.png")
    fit = fit_for("meep", gold, band="450-1600nm")
    assert out == export.meep_source(fit)
    assert f"Meep model with {fit.J_p_} terms for 450 to 1600 nm" in err
    assert f"which --tol limits, is {100 * fit.error_minimised_:.3g} %." in err
    assert not re.search("(?m)^error", err)
    worst = re.search(r"index +(\S+) % +(at (\S+) nm, the model has (\S+) \+ (\S+)i where .*)", err)
    typical, _, place, n, k = worst.groups()
    assert f"RMS error: index {typical} %" in out
    assert float(typical) == pytest.approx(100 * fit.accuracy_["index"], rel=0.05)
    assert fit.model_.nk(float(place), unit="nm") == pytest.approx((float(n), float(k)), rel=0.01)
    drafts = re.findall(r"(?m)^(\d) +(\S+) % .*quick search", err)
    assert drafts
    for order, index in drafts:
        other = fit_for("meep", gold, band="450-1600nm", J_p=int(order))
        assert 100 * other.accuracy_["index"] < 1.3 * float(index)
    assert (tmp_path / "gold.png").read_bytes().startswith(b"\x89PNG")


def test_a_table_spans_the_band_that_was_asked_for(exported):
    table = np.loadtxt(
        exported("main/Au/Johnson --band 1.5-1.6um --to nk").out.splitlines(), comments="%"
    )
    assert table[[0, -1], 0] == pytest.approx([1.5, 1.6])


def test_an_export_imports_only_what_it_uses():
    script = "import sys; from polefit_sk._cli import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "export", "main/Au/Johnson", "--to", "meep"]
    loaded = subprocess.check_output(command, text=True).splitlines()[-1]
    assert "polefit_sk._fitting.choosing.chooser" in loaded
    assert not re.findall(
        r"kramers_kronig|glitches|matplotlib|\btidy3d\.|polefit_sk._io.parse\b", loaded
    )
