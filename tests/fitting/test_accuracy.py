"""The refined fit against the best known errors."""

import numpy as np
import pytest
from oracles import is_exactly_passive
from spectra import CORPUS, PAPER

from polefit_sk import RationalSusceptibility, load_material

pytestmark = pytest.mark.slow

MINIMAX_PERCENT = [0.377, 0.640, 0.0614, 0.00781, 2.62, 1.44, 0.675]


def percent(case, **options):
    fit = RationalSusceptibility(J_p=case.J_p, **options).fit(case.load())
    assert is_exactly_passive(fit.model_)
    assert fit.model_.is_passive
    assert fit.eps_inf_ >= 1
    assert fit.poles_.size == 2 * case.J_p
    return 100 * (fit.error_inf_ if options.get("norm") == "inf" else fit.error_2_)


@pytest.mark.parametrize("case", PAPER, ids=lambda case: case.key)
@pytest.mark.ignores("inaccurate")
def test_the_papers_spectra_reach_the_best_known_error(case):
    assert percent(case) <= 1.03 * case.best_known


def test_all_reference_spectra_beat_tidy3d_and_come_near_the_best_known():
    cases = PAPER + CORPUS
    errors = np.array([percent(case) for case in cases])
    excess = errors / [case.best_known for case in cases]
    assert np.all(errors <= 1.005 * np.array([case.tidy3d for case in cases]))
    assert np.mean(excess <= 1.02) >= 0.9
    assert excess.max() <= 1.15


@pytest.mark.parametrize("case", PAPER + CORPUS, ids=lambda case: case.key)
@pytest.mark.ignores("inaccurate")
@pytest.mark.exhaustive
def test_restarts_reach_the_best_known_error(case):
    assert percent(case, n_restarts=50) <= 1.02 * case.best_known


@pytest.mark.parametrize(("case", "best"), list(zip(PAPER, MINIMAX_PERCENT, strict=True)))
@pytest.mark.ignores("inaccurate")
def test_minimax_reaches_the_best_known_error(case, best):
    assert percent(case, norm="inf") <= 1.1 * best


@pytest.mark.parametrize(("key", "J_p", "best"), [("Al/Rakic", 5, 0.033), ("Ag/Babar", 4, 0.044)])
@pytest.mark.ignores("inaccurate")
def test_relative_weights_mend_what_the_warning_names(key, J_p, best):
    data = load_material(f"main/{key}")
    assert "weighting='relative'" in RationalSusceptibility(J_p=J_p).fit(data).diagnoses_[0].message
    relative = RationalSusceptibility(J_p=J_p, weighting="relative").fit(data)
    assert relative.error_pointwise_ <= 1.25 * best


# Large cancelling terms, many decades, one row, negative n or k, a formula's pole, the longest.
@pytest.mark.filterwarnings("ignore::polefit_sk.exceptions.DataWarning")
@pytest.mark.parametrize("J_p", [4, None])
@pytest.mark.parametrize(
    "key",
    [
        "specs/CDGM-optical/H-ZK9A",
        "specs/HIKARI-optical/E-BAF11",
        "specs/HOYA-optical/E-F2",
        "specs/OHARA-optical/NSL5",
        "specs/HIKARI-optical/J-SF03HS",
        "specs/ISUZU-filter/IEB400",
        "other/metamaterials/Valentine",
        "main/Lu/Garcia-Cortes",
        "main/H2O/Segelstein",
        "main/Ag/Yang",
        "main/Al2O3/Querry-o",
        "main/CdS/Treharne",
        "other/CR-39/mono",
        "main/Tb3Ga5O12/Franta",
    ],
)
@pytest.mark.ignores("inaccurate")
def test_hard_database_entries_give_finite_passive_models(key, J_p):
    data = load_material(key)
    fit = RationalSusceptibility(J_p=J_p).fit(data)
    assert np.isfinite(fit.predict(data)).all()
    assert fit.model_.is_passive
    assert is_exactly_passive(fit.model_)
