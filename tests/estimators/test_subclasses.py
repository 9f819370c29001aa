"""A user's subclass, with an ``__init__`` of its own."""

import numpy as np
import pytest
from sklearn.base import clone

import polefit_sk as pf

OWN = {
    pf.RationalSusceptibility: {"J_p": 2},
    pf.RationalSusceptibilityCV: {"J_p": [1, 2], "cv": 2},
    pf.SolverSusceptibility: {"solver": "meep", "band": "700-1000nm"},
    pf.Drude: {},
    pf.Lorentz: {"n_oscillators": 2},
    pf.DrudeLorentz: {"n_oscillators": 1},
    pf.CriticalPoints: {},
    pf.Debye: {},
}


@pytest.mark.parametrize("parent", OWN, ids=lambda parent: parent.__name__)
@pytest.mark.ignores("inaccurate")
def test_a_subclass_fits_as_its_parent_does(parent):
    class Mine(parent):
        def __init__(self, weighting="optical"):
            super().__init__(weighting=weighting, **OWN[parent])

    data = pf.load_material("main/Si/Green-2008", "650-1000nm")
    expected = parent(weighting="optical", **OWN[parent]).fit(data).predict(data.omega)
    np.testing.assert_array_equal(clone(Mine()).fit(data).predict(data.omega), expected)
