"""Standard errors of a fit, from its linearisation.

With J the Jacobian of the weighted residuals and Σ their covariance, the parameters have the
covariance J⁺ Σ J⁺ᵀ. Σ is known if the weights come from the data's own error bars. Other weights
say nothing about the noise, which may be constant or grow with ε. Σ is then estimated from the
residuals (`noise.covariance`).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from polefit_sk._conventions.signs import local_scale
from polefit_sk._fitting.checks import noise
from polefit_sk._fitting.checks.widths import widened_lines
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import ROUND_OFF, Rows
from polefit_sk._fitting.sections import Sections
from polefit_sk._fitting.textbook.formula import Formula
from polefit_sk._utils.typing import Complexes, Floats, Mask

# A longer spectrum is thinned to this, and the variance scaled back.
_MOST_ROWS = 20_000
# A smaller singular value of the normalised Jacobian is raised to this.
_SINGULAR = 1e-12
# A quantity is undetermined if its relative standard error is above this.
_UNDETERMINED = 0.3
# It is also undetermined if that error is above _PRECISE, and correlation with other parameters has
# inflated it _COLLINEAR times. The data then fix only a combination of them.
_PRECISE = 1e-3
_COLLINEAR = 100
# A quantity is on a bound if a parameter that is on a bound accounts for this share of it.
_GOVERNED = 0.4
# The relative step of the finite differences.
_STEP = 1e-7


class Errors(NamedTuple):
    """Standard errors, which are infinite unless the status is "ok", or "fixed" with an error 0."""

    std: Floats
    status: np.ndarray


class Uncertainty:
    """The covariance of the parameters (c, a…, b…, γ…, w²…) of a fit to some rows."""

    def __init__(self, fit: Fit, rows: Rows) -> None:
        self._fit, sections = fit, fit.sections
        self._values = _flat(sections)
        has_no_amplitude = (sections.a == 0) & (sections.b == 0)
        self._idle = np.concatenate([[False], np.tile(has_no_amplitude, 4)])
        # Each column is a direction in which the fit could move those parameters.
        self._directions = np.eye(self._values.size)[:, fit.layout.free & ~self._idle]
        if fit.is_fixed is not None:
            self._directions = _textbook_directions(fit, ~fit.is_fixed)
        # The other parameters make up for a line that is too wide, so none can be trusted.
        self.has_widened_line = bool(widened_lines(fit, rows)[0].size)
        stride = 1 + (len(rows) - 1) // _MOST_ROWS
        rows = rows.take(np.arange(0, len(rows), stride))

        slopes = self._slopes(rows.omega)
        jacobian = rows.as_real(slopes * rows.factor).T
        left, inverse, norms = _inverted(jacobian)
        # Collinearity is judged with relative weights, so that it depends on the band alone.
        relative_jacobian = (slopes / local_scale(rows.chi)).view(float).T
        _, self._inverse, self._norms = _inverted(relative_jacobian)
        residual = rows.residual(fit.chi(rows.omega))
        left = left.reshape(len(rows), 2, left.shape[1])

        n_values = np.count_nonzero(np.abs(jacobian).sum(axis=1))
        if rows.variance is None:
            self._has_enough_values = n_values > norms.size  # one more, to estimate the noise
            covariance, whitened = noise.covariance(rows, residual, left)
            self.residual_is_noise = fit.error < ROUND_OFF or noise.is_noise(whitened)
        else:
            self._has_enough_values = n_values >= norms.size
            covariance = rows.variance[:, :, None] * np.eye(2)
            self.residual_is_noise = True
        middle = np.einsum("nap,nab,nbq->pq", left, covariance, left, optimize=True)
        eigenvalues, vectors = np.linalg.eigh(middle)
        # The covariance of the parameters is this matrix times its transpose.
        self._root = inverse @ (vectors * np.sqrt(np.maximum(eigenvalues, 0) / stride))

    def of_curve(self, omega: Floats) -> Complexes:
        """Return the standard errors of Re χ and Im χ, as the parts of one array."""
        with np.errstate(all="ignore"):  # on an undamped pole
            moves = self._root.T @ self._slopes(np.ravel(omega))
        parts = np.linalg.norm(np.stack([moves.real, moves.imag], axis=-1), axis=0)
        if not self._has_enough_values:
            parts[:] = np.inf
        return np.ascontiguousarray(parts).view(complex).reshape(np.shape(omega))

    def of(self, quantities: Callable[[Sections], Floats], sizes: Floats | None = None) -> Errors:
        """Return the errors of a function of the model, whose results are of about these sizes."""
        found = quantities(self._sections(self._values))
        sizes = np.abs(found) if sizes is None else sizes
        scales, slopes = self._scales(), self._slopes_of(quantities)
        varied = slopes @ self._directions
        std = np.linalg.norm(varied @ self._root, axis=1)
        with_correlation = np.linalg.norm(varied @ self._inverse, axis=1)
        without_correlation = np.linalg.norm(varied / self._norms, axis=1)
        is_inflated = with_correlation > _COLLINEAR * without_correlation
        is_collinear = is_inflated & (std > _PRECISE * sizes)
        is_imprecise = ~(std <= _UNDETERMINED * sizes)

        # Which parameters account for much of each quantity.
        governs = np.abs(slopes) * scales > _GOVERNED * sizes[:, None]
        # A parameter that is zero, such as a Drude term's w², does not bound a nonzero quantity.
        is_zero = np.append(False, self._values[1:] == 0)
        is_irrelevant = is_zero & (found != 0)[:, None]

        is_fixed = ~slopes.any(axis=1)
        is_on_bound = (governs & self._fit.on_bound & ~is_irrelevant).any(axis=1)
        is_on_bound |= self.has_widened_line
        is_of_idle_section = (governs & self._idle).any(axis=1)
        is_undetermined = is_of_idle_section | is_collinear | is_imprecise
        if not self._has_enough_values:
            is_undetermined[:] = True
        status = np.select(
            [is_fixed, is_on_bound, is_undetermined], ["fixed", "on a bound", "undetermined"], "ok"
        )
        return Errors(np.select([status == "ok", status == "fixed"], [std, 0.0], np.inf), status)

    def covariance(self, quantities: Callable[[Sections], Floats]) -> Floats:
        """Return the covariance of the results of a function of the model."""
        root = self._slopes_of(quantities) @ self._directions @ self._root
        covariance = root @ root.T
        return covariance if self._has_enough_values else np.full_like(covariance, np.inf)

    def _slopes_of(self, quantities: Callable[[Sections], Floats]) -> Floats:
        found, steps = quantities(self._sections(self._values)), _STEP * self._scales()
        slopes = np.zeros((found.size, self._values.size))
        for at in np.flatnonzero(self._fit.layout.free):
            moved = self._values.copy()
            moved[at] += steps[at]
            slopes[:, at] = (quantities(self._sections(moved)) - found) / steps[at]
        return slopes

    def _scales(self) -> Floats:
        """Return the size of each parameter, or a typical size if the parameter is zero."""
        sections = self._fit.sections
        rate = np.hypot(sections.gamma, np.sqrt(sections.w2))
        rate[rate == 0] = 1.0
        is_idle = self._idle[1 : 1 + len(sections)]
        a = np.where(is_idle, rate**2, np.abs(sections.a) + np.abs(sections.b) * rate)
        gamma = np.where(sections.gamma > 0, sections.gamma, rate)
        w2 = np.where(sections.w2 > 0, sections.w2, rate**2)
        return np.concatenate([[1 + sections.constant], a, a / rate, gamma, w2])

    def _sections(self, values: Floats) -> Sections:
        return Sections(values[0], *values[1:].reshape(4, -1))

    def _slopes(self, omega: Floats) -> Complexes:
        """Return the derivatives (parameters, rows) of χ, along each of the directions."""
        sections = self._fit.sections
        s = 1j * np.maximum(omega / self._fit.scale, 1e-30)
        inverse = 1 / ((s + sections.gamma[:, None]) * s + sections.w2[:, None])
        by_w2 = -(sections.a[:, None] + sections.b[:, None] * s) * inverse**2
        slopes = np.vstack([np.ones_like(s), inverse, s * inverse, s * by_w2, by_w2])
        is_moved = self._directions.any(axis=1)  # the others may be infinite
        return self._directions[is_moved].T @ slopes[is_moved]


def _flat(sections: Sections) -> Floats:
    return np.hstack([sections.constant, sections.a, sections.b, sections.gamma, sections.w2])


def _textbook_directions(fit: Fit, is_varied: Mask) -> Floats:
    """Return the derivatives of the sections by the textbook parameters that were varied."""
    formula = Formula(fit.layout.kinds)
    values = formula.values(fit.sections)
    steps = np.diag(_STEP * np.maximum(np.abs(values), _STEP))[is_varied]
    moves = [
        _flat(formula.sections(values + step)) - _flat(formula.sections(values - step))
        for step in steps
    ]
    return np.reshape(moves, (-1, 1 + 4 * len(fit.sections))).T


def _inverted(jacobian: Floats) -> tuple[Floats, Floats, Floats]:
    """Return U and V, with the pseudo-inverse V Uᵀ and orthonormal U, and the columns' norms."""
    norms = np.linalg.norm(jacobian, axis=0) + 1e-300
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    return left, right.T / np.maximum(singular, _SINGULAR) / norms[:, None], norms
