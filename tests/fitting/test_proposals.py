"""The lesser proposals each earn their place on a measured table."""

import pytest

from polefit_sk import fit_for, load_material
from polefit_sk._fitting.choosing import chooser, proposals

pytestmark = [pytest.mark.slow, pytest.mark.ignores("inaccurate")]


@pytest.fixture
def without(monkeypatch):
    def without(proposal):
        for table in "_SIZES", "_REFITS":
            rows = [row for row in getattr(chooser, table) if row.propose is not proposal]
            monkeypatch.setattr(chooser, table, rows)

    return without


def test_balanced_weights_follow_more_of_an_edge_with_positive_terms(without):
    def miss():
        return fit_for("openems", "main/Nb2O5/Lemarchand", band=(0.3, 1.2)).accuracy_["absorptance"]

    with_it = miss()
    without(proposals.balanced)
    assert with_it < 0.8 * miss()


def test_more_terms_mend_a_spectrum_of_many_lines(without):
    def miss():
        key = "organic/poly_methyl_methacrylate/Zhang-Mitsubishi"
        return fit_for("meep", key, band=(3, 14)).accuracy_["index"]

    with_it = miss()
    without(proposals.more_terms)
    assert with_it < 0.8 * miss()


def test_a_stray_row_gets_no_line_of_its_own(without):
    data, row = load_material("main/Au/McPeak", (0.5, 1)), 17
    stray = data.copy(deep=True)
    stray.chi[row] -= 0.3j * abs(data.chi[row])

    def miss():
        return abs(fit_for("getdp", stray).predict(data.omega)[row] / data.chi.values[row] - 1)

    assert miss() < 0.08
    without(proposals.broad_lines)
    assert miss() > 0.2
