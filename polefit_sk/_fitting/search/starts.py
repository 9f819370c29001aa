"""Starts that come from a linear solve for all poles at once."""

import numpy as np
from numpy.polynomial import polynomial
from scipy.linalg.lapack import dgeev, dposv

from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.local.problem import basis
from polefit_sk._fitting.paper import solve_polynomials
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import sections_from_roots
from polefit_sk._utils.typing import Floats

_RIDGE = 1e-13


def hunted_sections(rows: Rows, pairs: int) -> tuple[Floats, Floats]:
    """Return γ and w² of the poles that the paper's solve hunts, reflected to be causal."""
    _, denominator, scale = solve_polynomials(rows, pairs)
    return sections_from_roots(scale * polynomial.polyroots(denominator).astype(complex))


def vector_fit(
    rows: Rows, domain: Domain, gamma: Floats, w2: Floats, rounds: int
) -> tuple[Floats, Floats]:
    """Relocate poles by relaxed vector fitting (Gustavsen, IEEE Trans. Power Deliv. 21, 2006)."""
    size = gamma.size
    first, second = np.arange(size), np.arange(size, 2 * size)  # the two states of each section
    for _ in range(rounds):
        columns, inverse = basis(rows, gamma[None], w2[None], extra=1 + 2 * size)
        columns, inverse = columns[0], inverse[0]
        np.multiply(columns[: 1 + 2 * size], -rows.chi, out=columns[1 + 2 * size :])
        design = rows.as_real(columns)
        # Minimise |N − χσ|. The mean of Re σ is fixed, where plain vector fitting has σ(∞) = 1.
        mean = np.zeros(len(columns))
        mean[-1 - 2 * size] = len(rows)
        mean[-2 * size :] = np.concatenate([inverse.real.sum(axis=1), -inverse.imag @ rows.omega])
        sigma = _solve(design @ design.T, mean)[-1 - 2 * size :]
        if not np.abs(sigma[0]) > 1e-12 * np.abs(sigma).max():
            break
        # The new poles are the zeros of σ, which are the eigenvalues of this state matrix.
        state = np.zeros((2 * size, 2 * size))
        state[first, second] = 1.0
        state[second, first] = -w2
        state[second, second] = -gamma
        state[size:] -= sigma[1:] / sigma[0]
        real, imaginary, *_ = dgeev(state, compute_vl=False, compute_vr=False)
        gamma, w2 = domain.clip(*sections_from_roots(real + 1j * imaginary))
    return gamma, w2


def prune(rows: Rows, gamma: Floats, w2: Floats, pairs: int) -> tuple[Floats, Floats]:
    """Drop the least useful section, one at a time, until `pairs` are left."""
    design = rows.as_real(basis(rows, gamma[None], w2[None])[0][0])
    gram, rhs = design @ design.T, design @ rows.target
    kept = np.arange(gamma.size)
    while kept.size > pairs:
        chosen = np.concatenate([[0], 1 + kept, 1 + gamma.size + kept])
        least_useful = usefulness(gram[np.ix_(chosen, chosen)], rhs[chosen]).argmin()
        kept = np.delete(kept, least_useful)
    return gamma[kept], w2[kept]


def usefulness(gram: Floats, rhs: Floats) -> Floats:
    """Return how much the cost of a free linear fit would rise without each section, as (J,).

    `gram` and `rhs` are its normal equations in (c, a…, b…). For a section's amplitudes x with the
    covariance C, that is Wald's xᵀC⁻¹x.
    """
    size = rhs.size // 2
    covariance = _solve(gram, np.eye(rhs.size))
    a, b = (covariance @ rhs)[1:].reshape(2, size)
    of_a, of_b = covariance.diagonal()[1:].reshape(2, size)
    shared = covariance.diagonal(size)[1:]
    return (a * a * of_b - 2 * a * b * shared + b * b * of_a) / (of_a * of_b - shared**2 + 1e-300)


def _solve(gram: Floats, rhs: Floats) -> Floats:
    """Solve normal equations with a slight ridge; zeros if even that fails."""
    gram = gram + np.diag(_RIDGE * gram.diagonal())
    _, solution, failed = dposv(gram, rhs)
    return np.zeros_like(rhs) if failed else solution
