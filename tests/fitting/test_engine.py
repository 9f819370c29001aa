"""Parts of the engine whose faults a whole fit would hide."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import is_exactly_passive, lorentz
from scipy.optimize import minimize

from polefit_sk import RationalSusceptibility
from polefit_sk._fitting.compression import compress
from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.local.least_squares import solve_constrained
from polefit_sk._fitting.local.loss import LossGrid, LossRows, loss_normals
from polefit_sk._fitting.rows import Rows


@given(st.integers(0, 10**6))
def test_constrained_least_squares_agrees_with_slsqp(seed):
    random = np.random.default_rng(seed)
    design, target = random.standard_normal((12, 4)), random.standard_normal(12)
    normals, bounds = random.standard_normal((4, 7)), -random.random(7) / 4
    gram, rhs = design.T @ design, design.T @ target
    ours = solve_constrained(
        gram[None], rhs[None], np.ones(4, bool), np.zeros((1, 4)), normals[None], bounds[None]
    )
    theirs = minimize(
        lambda x: x @ gram @ x - 2 * rhs @ x,
        np.zeros(4),
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: x @ normals - bounds},
        tol=1e-13,
    )
    np.testing.assert_allclose(ours[0], theirs.x, atol=1e-5)


def test_a_far_plane_binds_at_the_tip_of_a_narrow_wedge():
    # The first two planes force x ≥ 100, where the third, z ≥ x - 50, begins to matter.
    normals, bounds = np.array([[[0.01, 0.01, -1], [1, -1, 0], [0, 0, 1]]]), np.array([[1, 1, -50]])
    zeros = np.zeros((1, 3))
    found = solve_constrained(np.eye(3)[None], zeros, np.ones(3, bool), zeros, normals, bounds)
    np.testing.assert_allclose(found[0], [100, 0, 50], atol=1e-6)


def test_slopes_of_the_loss_agree_with_differences():
    grid = LossGrid(Domain(np.linspace(0.2, 1, 9), 10), density=1)
    a, b, gamma, w2 = np.array([[1.0, -0.3], [0.2, 0.5], [0.01, 3.0], [0.4, 2.0]])

    def loss(gamma, w2):
        u = LossRows(grid, gamma[None], w2[None]).u.ravel()
        return np.append(a, b) @ loss_normals(gamma, w2, u)

    rows = LossRows(grid, gamma[None], w2[None])
    by_log_gamma, by_w2 = np.empty((2, 1, 2, len(rows)))
    rows.write_slopes(a[None], b[None], by_log_gamma, by_w2)
    for section, step in enumerate(1e-6 * np.eye(2)):
        wider = (loss(gamma * np.exp(step), w2) - loss(gamma * np.exp(-step), w2)) / 2e-6
        higher = (loss(gamma, w2 + step) - loss(gamma, w2 - step)) / 2e-6
        np.testing.assert_allclose(by_log_gamma[0, section], wider, rtol=1e-5, atol=1e-6)
        np.testing.assert_allclose(by_w2[0, section], higher, rtol=1e-5, atol=1e-6)


def test_a_compression_keeps_differences_of_cost():
    random = np.random.default_rng(0)
    omega = np.sort(random.uniform(0.1, 1, 5000))
    chi = lorentz(omega, 2, 0.5, 0.1) + random.standard_normal((5000, 2)) @ [0.05, 0.05j]
    full = Rows(omega, chi, random.random(5000))

    def rise(rows):
        right, wrong = (rows.sizes(lorentz(rows.omega, 2, w, 0.1) - rows.chi) for w in (0.5, 0.502))
        return wrong @ wrong - right @ right

    assert len(compress(full, 80)) <= 160
    assert rise(compress(full, 80)) == pytest.approx(rise(full), rel=1e-3)


def test_a_certificate_that_gives_up_still_returns_a_passive_model(gold, monkeypatch):
    monkeypatch.setattr("polefit_sk._fitting.local.certify._MARGINS", ())
    fit = RationalSusceptibility(J_p=2).fit(gold)
    assert is_exactly_passive(fit.model_)
    assert 0.02 < fit.error_2_ < 0.5
