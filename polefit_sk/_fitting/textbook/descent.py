"""Levenberg-Marquardt in the textbook parameters of a family, within limits.

It solves what `local` solves, on the same compressed rows and in the same `Domain`. It varies the
amplitudes together with the poles, because a limit on a strength or a phase is not linear in a and
b. With r the residual and J its Jacobian, a step δ minimises ‖r − Jδ‖² + λ·cost·‖δ/unit‖² within
the limits. Gain is a further residual, with a penalty that rises until the model is passive.
"""

from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.local.certify import gain_frequencies
from polefit_sk._fitting.local.descent import damping_factor
from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.local.least_squares import solve_constrained
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import Layout
from polefit_sk._fitting.textbook.formula import LINEAR, Formula
from polefit_sk._utils.typing import Complexes, Floats, Mask

# The loss is held above this share of the losses of the terms, first at this many frequencies.
_MARGIN = 1e-4
_GAIN_POINTS = 200
# The first penalty on gain, and the most rounds in which it rises or gets further frequencies.
_FIRST_PENALTY = 0.002
_ROUNDS = 20
# The most solves for one step, while it changes which penalties count.
_PASSES = 5
# A unit step changes a parameter by this fraction, and is first charged this share of the cost.
_UNIT = 0.1
_FIRST_DAMPING = 0.03
# A line that the user has released keeps this γ, as a fraction of the lowest ω.
_NARROWEST = 1e-6
# A cost this low, for data of norm 1, is round-off.
_EXACT = 1e-26


class Descent(NamedTuple):
    """Least squares on rows that end at ω = 1. Gain is penalised at the frequencies `gain`."""

    formula: Formula
    domain: Domain
    rows: Rows
    low: Floats
    high: Floats
    is_released: Mask
    gain: Floats = np.empty(0)
    penalty: float = 0.0

    def __call__(
        self, values: Floats, only: Mask | bool = True, steps: int = 200, tolerance: float = 1e-8
    ) -> Floats:
        """Return the minimum nearest to some values, with all that is free or `only` a part."""
        values, damping = self.confined(values), _FIRST_DAMPING
        now = self._linearised(values)
        for _ in range(steps):
            low, high = self.limits(values)
            ridge = damping * now.cost / self._units(values) ** 2 + 1e-14 * now.gram.diagonal()
            step, predicted = now.step((low < high) & only, ridge, values - low, high - values)
            if not predicted > tolerance * now.cost * min(1, _FIRST_DAMPING / damping) + _EXACT:
                break
            trial = self.confined(values + step)
            gain_ratio = (now.cost - self.cost(trial, now.size)) / predicted
            if gain_ratio > 0:
                values, now = trial, self._linearised(trial)
            damping *= float(damping_factor(gain_ratio))
        return values

    def against_gain(self) -> "Descent":
        """Return the same descent with the first of the penalties on gain."""
        gain = np.geomspace(1e-3 * self.domain.bottom, 1e3 * self.domain.ceiling, _GAIN_POINTS)
        return self._replace(gain=gain, penalty=_FIRST_PENALTY)

    def without_gain(self, values: Floats) -> "tuple[Descent, Floats] | None":
        """Return a descent that makes the model passive, and that model, if there is one."""
        descent = self
        for _ in range(_ROUNDS):
            missed = gain_frequencies(self.formula.sections(values).separated())
            if not missed.size:
                return descent, values
            is_on_points = descent._excess(values)[0].max() > _MARGIN
            penalty = descent.penalty * (4 if is_on_points else 1)
            descent = descent._replace(gain=np.union1d(descent.gain, missed[::3]), penalty=penalty)
            values = descent(values, steps=30, tolerance=1e-5)
        return None

    def limits(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the limits of the domain at some values, brought within the user's own."""
        formula, domain = self.formula, self.domain
        sections, layout = formula.sections(values), Layout(formula.kinds, fit_constant=True)
        _, *ends = domain.confine(domain.encode(sections.gamma, sections.w2), layout)
        least, most = (domain.decode(end, layout) for end in ends)
        low, high = formula.limits(values, least, most)
        low = np.where(self.is_released, np.minimum(low, _NARROWEST * domain.bottom), low)
        low, high = np.clip([low, high], self.low, self.high)
        return low, np.maximum(low, high)

    def confined(self, values: Floats) -> Floats:
        values = np.clip(values, self.low, self.high)
        for _ in range(2):  # the least damping of a line depends on its place
            values = np.clip(values, *self.limits(values))
        return values

    def on_limit(self, values: Floats) -> Mask:
        low, high = self.limits(values)
        room = np.minimum(values - low, high - values)
        return (self.low < self.high) & (room < 1e-6 * self.sizes(values))

    def sizes(self, values: Floats) -> Floats:
        """Return the size of each parameter, or a typical one where it is near 0."""
        powers = self.formula.powers
        least = np.select([powers > 0, powers == 0], [1e-3 * self.domain.bottom, 1.0], 0.0)
        return np.maximum(np.abs(values), least)

    def chi(self, values: Floats) -> Complexes:
        return self.formula.sections(values).chi(self.rows.omega)

    def cost(self, values: Floats, size: Floats | None = None) -> float:
        penalties = self.penalty * np.maximum(self._excess(values, size)[0], 0)
        return float(np.sum(self.rows.residual(self.chi(values)) ** 2) + penalties @ penalties)

    def _units(self, values: Floats) -> Floats:
        """Return steps that keep the descent in its valley. A line moves by a part of its width."""
        units = _UNIT * self.sizes(values)
        if "damping" in self.formula.by_term:
            *_, of_centre, of_damping = self.formula.terms(units)
            if not self.formula.kinds[-1].is_undamped:
                of_centre[:] = np.clip(of_damping, 1e-3 * of_centre, of_centre)
        return np.where(np.isin(self.formula.names, LINEAR), units / _UNIT, units)

    def _excess(self, values: Floats, size: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the gain above the margin as a share of the size of the terms, and that size.

        A step is judged with the size from before it, so that the share is linear in the terms.
        """
        sections, s = self.formula.sections(values), 1j * self.gain[:, None]
        parts = ((sections.a + sections.b * s) / ((s + sections.gamma) * s + sections.w2)).imag
        size = np.abs(parts).sum(axis=1) + 1e-300 if size is None else size
        return parts.sum(axis=1) / size + _MARGIN, size

    def _linearised(self, values: Floats) -> "_Linearised":
        rows, (excess, size) = self.rows, self._excess(values)
        slopes = self.formula.slopes(values, np.append(rows.omega, self.gain))
        of_rows, of_gain = np.split(slopes, [len(rows)], axis=1)
        jacobian = rows.as_real(np.ascontiguousarray(of_rows * rows.factor))
        residual = rows.residual(self.chi(values)).ravel()
        of_excess = self.penalty * of_gain.imag / size
        gram, descent = jacobian @ jacobian.T, -jacobian @ residual
        return _Linearised(self.cost(values), gram, descent, self.penalty * excess, of_excess, size)


class _Linearised(NamedTuple):
    """The normal equations of the rows, and the penalties (m,) with their derivatives (p, m)."""

    cost: float
    gram: Floats
    descent: Floats
    excess: Floats
    of_excess: Floats
    size: Floats

    def step(self, free: Mask, ridge: Floats, below: Floats, above: Floats) -> tuple[Floats, float]:
        """Return the step within some room, and the fall in cost that it predicts."""
        identity = np.eye(free.size)
        normals, room = np.hstack([identity, -identity]), np.append(below, above)
        normals, room = normals[:, np.isfinite(room)], room[np.isfinite(room)]
        # A penalty counts if the step would make it positive, so the step is found again with it.
        is_active, steps = self.excess > 0, []
        for _ in range(_PASSES):
            slopes = self.of_excess[:, is_active]
            gram, descent = (
                self.gram + slopes @ slopes.T,
                self.descent - slopes @ self.excess[is_active],
            )
            stacked = gram[None], descent[None], free, ridge[None], normals[None], -room[None]
            step = solve_constrained(*stacked)[0]
            excess = self.excess + step @ self.of_excess
            of_penalties = np.sum(np.maximum(self.excess, 0) ** 2 - np.maximum(excess, 0) ** 2)
            steps.append((step, float(step @ (2 * self.descent - self.gram @ step) + of_penalties)))
            if np.array_equal(excess > 0, is_active):
                break
            is_active = (excess > 0) | (is_active & (len(steps) > 1))
        return max(steps, key=lambda each: each[1])
