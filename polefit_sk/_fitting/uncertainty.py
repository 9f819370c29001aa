"""Standard errors of a fit, from its linearisation.

With J the Jacobian of the weighted residuals and Σ their covariance, the parameters have the
covariance J⁺ Σ J⁺ᵀ. Σ is known where the weights are the data's own error bars. Otherwise
the weights say nothing of the noise, which may be constant or grow with ε, so Σ comes from the
residuals: a power law for their trend, times their mean products over some neighbours.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from polefit_sk._conventions.signs import local_scale
from polefit_sk._fitting import noise
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import ROUND_OFF, Rows
from polefit_sk._fitting.sections import Sections
from polefit_sk._utils.typing import Complexes, Floats

# A longer spectrum is thinned to this, and the variance scaled back.
_MOST_ROWS = 20_000
# Relative to the largest, the singular value that stands for zero.
_SINGULAR = 1e-12
# A quantity is undetermined when its standard error is above the first share of it, or above the
# second and inflated this many times by the other parameters: only a combination is then known.
_UNDETERMINED, _PRECISE, _COLLINEAR = 0.3, 1e-3, 100
# A quantity sits on a bound when a parameter that does accounts for this share of it.
_GOVERNED = 0.4
_STEP = 1e-7


class Errors(NamedTuple):
    """Standard errors, which are infinite unless the status is "ok", or "fixed" with an error 0."""

    std: Floats
    status: np.ndarray


class Uncertainty:
    """The covariance of the parameters (c, a…, b…, γ…, w²…) of a fit to some rows."""

    def __init__(self, fit: Fit, rows: Rows) -> None:
        self._fit, sections = fit, fit.sections
        self._values = np.concatenate(
            [[sections.constant], sections.a, sections.b, sections.gamma, sections.w2]
        )
        self._idle = np.concatenate([[False], np.tile((sections.a == 0) & (sections.b == 0), 4)])
        self._varied = fit.layout.free & ~self._idle
        stride = 1 + (len(rows) - 1) // _MOST_ROWS
        rows = rows.take(np.arange(0, len(rows), stride))

        slopes = self._slopes(rows.omega)
        jacobian = rows.as_real(slopes * rows.factor).T
        left, inverse, norms = _inverted(jacobian)
        # Whether the band tells two parameters apart is no matter of the weights.
        _, self._inverse, self._norms = _inverted((slopes / local_scale(rows.chi)).view(float).T)
        residual = rows.residual(fit.chi(rows.omega))
        left = left.reshape(len(rows), 2, -1)

        n_values = np.count_nonzero(np.abs(jacobian).sum(axis=1))
        self._has_room = n_values >= norms.size + (rows.variance is None)
        if rows.variance is None:
            covariance, whitened = noise.covariance(rows, residual, left)
            self.residual_is_noise = fit.error < ROUND_OFF or noise.is_noise(whitened)
        else:
            covariance, self.residual_is_noise = rows.variance[:, :, None] * np.eye(2), True
        middle = np.einsum("nap,nab,nbq->pq", left, covariance, left, optimize=True)
        eigenvalues, vectors = np.linalg.eigh(middle)
        self._root = inverse @ (vectors * np.sqrt(np.maximum(eigenvalues, 0) / stride))

    def of_curve(self, omega: Floats) -> Complexes:
        """Return the standard errors of Re χ and Im χ, as the parts of one array."""
        with np.errstate(all="ignore"):  # on an undamped pole
            moves = self._root.T @ self._slopes(np.ravel(omega))
        parts = np.linalg.norm(np.stack([moves.real, moves.imag], axis=-1), axis=0)
        parts = np.ascontiguousarray(parts if self._has_room else np.full_like(parts, np.inf))
        return parts.view(complex).reshape(np.shape(omega))

    def of(self, quantities: Callable[[Sections], Floats], sizes: Floats | None = None) -> Errors:
        """Return the errors of a function of the model, whose results are of about these sizes."""
        found = quantities(self._sections(self._values))
        sizes = np.abs(found) if sizes is None else sizes
        scales = self._scales()
        slopes = np.zeros((found.size, self._values.size))
        for at in np.flatnonzero(self._fit.layout.free):
            moved = self._values.copy()
            moved[at] += _STEP * scales[at]
            slopes[:, at] = (quantities(self._sections(moved)) - found) / (_STEP * scales[at])
        varied = slopes[:, self._varied]
        std = np.linalg.norm(varied @ self._root, axis=1)
        together, alone = (
            np.linalg.norm(v, axis=1) for v in (varied @ self._inverse, varied / self._norms)
        )
        is_collinear = (together > _COLLINEAR * alone) & (std > _PRECISE * sizes)
        is_loose = is_collinear | ~(std <= _UNDETERMINED * sizes)

        governs = np.abs(slopes) * scales > _GOVERNED * sizes[:, None]
        # A parameter held at zero, as a Drude term's w², is no share of what is not zero.
        vanishes = np.append(False, self._values[1:] == 0)
        pins = governs & self._fit.on_bound & ~(vanishes & (found != 0)[:, None])
        status = np.select(
            [
                ~slopes.any(axis=1),
                pins.any(axis=1),
                (governs & self._idle).any(axis=1) | is_loose | (not self._has_room),
            ],
            ["fixed", "on a bound", "undetermined"],
            "ok",
        )
        return Errors(np.select([status == "ok", status == "fixed"], [std, 0.0], np.inf), status)

    def _scales(self) -> Floats:
        """Return the size of each parameter, or what it would be were the parameter not zero."""
        old = self._fit.sections
        rate = np.hypot(old.gamma, np.sqrt(old.w2)) + (old.gamma + old.w2 == 0)
        a = np.where(self._idle[1 : 1 + len(old)], rate**2, np.abs(old.a) + np.abs(old.b) * rate)
        w2 = np.where(old.w2 > 0, old.w2, rate**2)
        return np.concatenate(
            [[1 + old.constant], a, a / rate, np.where(old.gamma > 0, old.gamma, rate), w2]
        )

    def _sections(self, values: Floats) -> Sections:
        return Sections(values[0], *values[1:].reshape(4, -1))

    def _slopes(self, omega: Floats) -> Complexes:
        """Return the derivatives (parameters, rows) of χ, for the parameters that were varied."""
        old, s = self._fit.sections, 1j * np.maximum(omega / self._fit.scale, 1e-30)
        inverse = 1 / ((s + old.gamma[:, None]) * s + old.w2[:, None])
        by_w2 = -(old.a[:, None] + old.b[:, None] * s) * inverse**2
        return np.vstack([np.ones_like(s), inverse, s * inverse, s * by_w2, by_w2])[self._varied]


def _inverted(jacobian: Floats) -> tuple[Floats, Floats, Floats]:
    """Return U and V, with the pseudo-inverse V Uᵀ and orthonormal U, and the columns' norms."""
    norms = np.linalg.norm(jacobian, axis=0) + 1e-300
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    return left, right.T / np.maximum(singular, _SINGULAR) / norms[:, None], norms
