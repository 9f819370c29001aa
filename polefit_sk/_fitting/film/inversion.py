"""Least squares for a film's ε and thickness, by damped Gauss-Newton steps on a stack of films.

ε is 1 plus non-negative multiples of *pieces*: a constant, Drude terms, and triangles of ε″ in and
above the band, each with its Kramers-Kronig ε′. So every film is causal and passive, and no model
has to be chosen. The other parameters are the logarithm of the thickness, and the instrument's gain
for R, for T, and beyond each step between detectors.

The cost is χ², with light penalties on the curvature of ε″ and on the gains.

Shapes: B films, n rows, and p parameters (multiples…, ln d, gains…).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from polefit_sk._fitting.film.readings import Readings
from polefit_sk._fitting.local.descent import damping_factor
from polefit_sk._fitting.local.least_squares import solve_constrained
from polefit_sk._fitting.triangles import triangles
from polefit_sk._utils.typing import Complexes, Floats, Mask

# The further knots above the band, as multiples of its top.
_ABOVE = np.array([1.15, 1.35, 1.7, 2.3, 3.2])
# The dampings of the Drude terms, as multiples of the bottom of the band.
_DAMPINGS = np.array([0.0, 0.15, 1.0])
# The usual error of an instrument's gain, and of a step between its detectors.
_GAIN = 0.004
_STEP = 0.02
# A dull back face, a small aperture or a zero on the substrate moves the level of T by this much.
_LEVEL = 0.3
# The usual second difference of ε″ between knots is this share of ε″, plus this much.
_BEND = 0.15
_LEAST_BEND = 0.03
# What the infrared absorption of a transparent film usually takes from ε at the bottom of the band.
_INFRARED = 0.03
_FIRST_DAMPING = 3.0
_DIFFERENCE = 1e-6


class Pieces(NamedTuple):
    """The knots of the triangles, how many lie in the band, and any band of ω without loss."""

    knots: Floats
    inside: int
    transparent: tuple[float, float] | None

    @classmethod
    def over(cls, omega: Floats, count: int, transparent: tuple[float, float] | None) -> "Pieces":
        """Return this many triangles in a band, closer together where ω is low."""
        root = np.linspace(omega[0] ** 0.5, omega[-1] ** 0.5, count)
        inside = np.append(max(2 * root[0] - root[1], root[0] / 2), root) ** 2
        first = 2 * inside[-1] - inside[-2]
        above = _ABOVE * omega[-1]
        return cls(
            np.concatenate([inside, [first], above[above > 1.05 * first]]), count, transparent
        )

    @property
    def is_triangle(self) -> Mask:
        return np.arange(self.knots.size - 1 + _DAMPINGS.size) > _DAMPINGS.size

    @property
    def is_allowed(self) -> Mask:
        low, high = self.transparent or (0, 0)
        of_drude = (_DAMPINGS == 0) | (self.transparent is None)
        is_outside = (self.knots[2:] <= low) | (self.knots[:-2] >= high)
        return np.concatenate([[True], of_drude, is_outside])

    def at(self, omega: Floats) -> Complexes:
        """Return the ε of each piece, as (pieces, n)."""
        x = omega / self.knots[1]
        drude = -1 / (x * (x + 1j * _DAMPINGS[:, None]))
        return np.vstack([np.ones(omega.size), drude, triangles(self.knots, omega).conj()])


@dataclass(frozen=True)
class Inversion:
    """The readings, the pieces, the steps between detectors, and what is known of the film."""

    readings: Readings
    pieces: Pieces
    steps: list[tuple[int, float]]
    is_thickness_known: bool
    is_level_known: bool = True

    @cached_property
    def basis(self) -> Complexes:
        return self.pieces.at(self.readings.omega)

    @property
    def size(self) -> int:
        """The number of pieces, which is also the place of ln d."""
        return len(self.basis)

    @property
    def level_at(self) -> int:
        """The place of the gain of T, which follows ln d and the gain of R."""
        return self.size + 2

    @cached_property
    def free(self) -> Mask:
        gains = np.ones(len(self.gains), dtype=bool)
        return np.concatenate([self.pieces.is_allowed, [not self.is_thickness_known], gains])

    @cached_property
    def gains(self) -> Floats:
        """The rows (gains, 2, n) that each gain multiplies. A step is shared by its two sides."""
        omega, channels = self.readings.omega, np.eye(2)[:, :, None]
        steps = [channels[at] * ((omega > place) - 0.5) for at, place in self.steps]
        return np.array([*(channels * np.ones(omega.size)), *steps])

    def film(self, epsilon: Complexes, thickness: float) -> Floats:
        """Return the parameters that come nearest to some ε on the rows."""
        allowed, scale = self.pieces.is_allowed, np.abs(epsilon) + 1
        design = np.ascontiguousarray(self.basis[allowed] / scale).view(float).T
        # A slight ridge keeps the pieces above the band from taking the place of the constant.
        design = np.vstack([design, 1e-3 * np.diag(self.pieces.is_triangle[allowed])])
        target = np.pad(((epsilon - 1) / scale).view(float), (0, design.shape[1]))
        parameters = np.zeros(self.free.size)
        parameters[np.flatnonzero(allowed)] = nnls(design, target, maxiter=100 * self.size)[0]
        parameters[self.size] = np.log(thickness)
        return parameters

    def epsilon(self, films: Floats) -> Complexes:
        return 1 + films[..., : self.size] @ self.basis

    def level(self, films: Floats) -> Floats:
        """Return the factor on T."""
        return 1 + films[..., self.level_at]

    def thickness(self, films: Floats) -> Floats:
        return np.exp(films[..., self.size])

    def predicted(self, films: Floats) -> Floats:
        """Return what the instrument would read of each film, as (B, 2, n)."""
        powers = self.readings.substrate.powers(self.epsilon(films), self.thickness(films)[:, None])
        return powers * self.gain(films)

    def cost(self, films: Floats, penalties: Floats | None = None) -> Floats:
        misses = (self.predicted(films) - self.readings.values) / self.readings.std
        penalties = self._penalties(films) if penalties is None else penalties
        return np.sum(misses**2, axis=(1, 2)) + np.sum((penalties @ films[..., None]) ** 2, (1, 2))

    def descended(
        self, films: Floats, steps: int, pins: Floats | None = None, free: Mask | bool = True
    ) -> Floats:
        """Return the films after some steps.

        `pins` (B, p + 1) add a residual to each: its parameters times the first p, less the last.
        """
        films, damping = films.copy(), np.full(len(films), _FIRST_DAMPING)
        pins = np.zeros((len(films), films.shape[1] + 1)) if pins is None else pins
        normals = np.broadcast_to(
            np.eye(self.free.size, self.size), (len(films), self.free.size, self.size)
        )
        moving = np.arange(len(films))
        for _ in range(steps):
            now, pin, wanted = films[moving], pins[moving, :-1], pins[moving, -1]
            penalties, pinned = self._penalties(now), np.vecdot(pin, now) - wanted
            misses, slopes = self._linearised(now)
            misses = np.hstack([misses, (penalties @ now[..., None])[..., 0], pinned[:, None]])
            slopes = np.concatenate([slopes, penalties.mT, pin[..., None]], axis=2)
            cost, gram = np.vecdot(misses, misses), slopes @ slopes.mT
            descent = -(slopes @ misses[..., None])[..., 0]
            damped = gram + (damping[moving] * cost)[:, None, None] * self._metric(now)
            ridge = 1e-10 * damped.diagonal(0, 1, 2)
            step = solve_constrained(
                damped, descent, self.free & free, ridge, normals[moving], -now[:, : self.size]
            )
            trial = now + step
            trial[:, : self.size] = np.maximum(trial[:, : self.size], 0)
            with np.errstate(all="ignore"):  # a wild step is undone
                fall = cost - self.cost(trial, penalties) - (np.vecdot(pin, trial) - wanted) ** 2
            predicted = np.vecdot(step, 2 * descent - (gram @ step[..., None])[..., 0])
            films[moving[fall > 0]] = trial[fall > 0]
            is_done = (predicted < 3e-4 * cost) & (damping[moving] < _FIRST_DAMPING / 50)
            damping[moving] *= damping_factor(fall / np.maximum(predicted, 1e-300))
            if not (moving := moving[~is_done]).size:
                break
        return films

    def gain(self, films: Floats) -> Floats:
        return 1 + np.tensordot(films[:, self.size + 1 :], self.gains, 1)

    def _linearised(self, films: Floats) -> tuple[Floats, Floats]:
        """Return the weighted misses (B, 2n), and their derivatives (B, p, 2n)."""
        epsilon, thickness = self.epsilon(films), self.thickness(films)[:, None]
        moves = _DIFFERENCE * np.array([0, 1, 1j, 0])[:, None, None]
        stretch = 1 + _DIFFERENCE * np.array([0, 0, 0, 1])[:, None, None]
        powers = self.readings.substrate.powers(epsilon + moves, thickness * stretch)
        gain, std = self.gain(films), self.readings.std
        by_real, by_loss, by_thickness = ((powers[1:] - powers[0]) * gain / std / _DIFFERENCE)[
            :, :, None
        ]
        by_pieces = by_real * self.basis.real[:, None] + by_loss * self.basis.imag[:, None]
        by_gains = (powers[0] / std)[:, None] * self.gains
        slopes = np.concatenate([by_pieces, by_thickness, by_gains], axis=1)
        misses = (powers[0] * gain - self.readings.values) / std
        return misses.reshape(len(films), -1), slopes.reshape(*films.shape, -1)

    def _metric(self, films: Floats) -> Floats:
        """Return the quadratic form (B, p, p) of a step's relative change of ε and of d."""
        rows = slice(None, None, 1 + self.basis.shape[1] // (2 * self.size))
        relative = self.basis[:, rows] / (np.abs(self.epsilon(films)[:, None, rows]) + 1)
        metric = np.tile(np.eye(self.free.size), (len(films), 1, 1))
        metric[:, : self.size, : self.size] = (relative @ relative.conj().mT).real / relative.shape[
            2
        ]
        return metric

    def _penalties(self, films: Floats) -> Floats:
        """Return the matrices (B, m, p) whose products with the films are further residuals."""
        identity = np.eye(self.free.size)
        # The triangles far above the band are no samples of ε″, since they stand for all beyond.
        near = np.flatnonzero(self.pieces.is_triangle)[: self.pieces.inside + 1]
        heights = films[:, near]
        usual = _LEAST_BEND + _BEND * (heights[:, :-2] + heights[:, 1:-1] + heights[:, 2:]) / 3
        usual = usual * max(1, (48 / near.size)) ** 2
        bends = np.diff(identity[near], 2, axis=0) / usual[..., None]
        usual_gains = [_GAIN, _GAIN if self.is_level_known else _LEVEL, *[_STEP] * len(self.steps)]
        others = identity[self.size + 1 :] / np.c_[usual_gains]
        if self.pieces.transparent:
            others = np.vstack([others, identity[1] / _INFRARED])
        return np.concatenate([bends, np.broadcast_to(others, (len(films), *others.shape))], axis=1)
