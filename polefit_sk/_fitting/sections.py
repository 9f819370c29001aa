"""Sections, the terms of every model: χ = c + Σ (a + b s)/(s² + γ s + w²), with s = iω.

The two poles of a section are either mirror images or both on the imaginary axis, and a fit can
pass smoothly from one case to the other. A family of models is a choice of `Kind` for each section.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polefit_sk._utils.typing import Complexes, Floats, Mask

# The least |w² − γ²/4| / γ². The amplitudes of two closer poles would cancel too many digits.
_SEPARATION = 1e-9


@dataclass(frozen=True)
class Kind:
    """A restriction on a section. Whatever is not free is zero."""

    has_a: bool = True
    has_b: bool = False
    has_gamma: bool = True
    has_w: bool = True
    signed: bool = False
    underdamped: bool = False

    @property
    def is_undamped(self) -> bool:
        return self.has_w and not self.has_gamma

    @property
    def n_parameters(self) -> int:
        return self.has_a + self.has_b + self.has_gamma + self.has_w

    def admits(self, a: float, b: float, gamma: float, w2: float) -> bool:
        """Say whether a section is of this kind. An oscillator may lack its damping, not its w."""
        if (bool(a), bool(b), bool(w2)) != (self.has_a, self.has_b, self.has_w):
            return False
        if gamma and not self.has_gamma:
            return False
        if min(a, b) < 0 and not self.signed:
            return False
        return not (self.underdamped and gamma**2 >= 4 * w2)


GENERAL = Kind(has_b=True, signed=True)
CRITICAL_POINT = Kind(has_b=True, signed=True, underdamped=True)
LORENTZ = Kind()
SIGNED_LORENTZ = Kind(signed=True)
UNDAMPED = Kind(has_gamma=False)
UNDERDAMPED = Kind(underdamped=True)
DRUDE = Kind(has_w=False)
DEBYE = Kind(has_a=False, has_b=True, has_w=False)
CONDUCTIVITY = Kind(has_a=False, has_b=True, has_gamma=False, has_w=False)
# A section with no parameter, which leaves the model its constant alone.
CONSTANT = Kind(has_a=False, has_gamma=False, has_w=False)


@dataclass(frozen=True)
class Layout:
    """The kinds of a model's sections, and masks over its parameters (c, a…, b…, γ…, w…)."""

    kinds: tuple[Kind, ...]
    fit_constant: bool

    def __len__(self) -> int:
        return len(self.kinds)

    def _each(self, field: str) -> Mask:
        return np.array([getattr(kind, field) for kind in self.kinds], dtype=bool)

    @cached_property
    def n_linear(self) -> int:
        return 1 + 2 * len(self)

    @cached_property
    def free(self) -> Mask:
        fields = ("has_a", "has_b", "has_gamma", "has_w")
        return np.concatenate([[self.fit_constant], *map(self._each, fields)])

    @cached_property
    def has_gamma(self) -> Mask:
        return self._each("has_gamma")

    @cached_property
    def has_w(self) -> Mask:
        return self._each("has_w")

    @cached_property
    def undamped(self) -> Mask:
        return self._each("is_undamped")

    @cached_property
    def has_undamped(self) -> bool:
        return bool(self.undamped.any())

    @cached_property
    def non_negative(self) -> Mask:
        unsigned = ~self._each("signed")
        return np.concatenate([[True], unsigned, unsigned]) & self.free[: self.n_linear]

    @cached_property
    def underdamped(self) -> Mask:
        return self._each("underdamped")

    @cached_property
    def has_underdamped(self) -> bool:
        return bool(self.underdamped.any())

    @cached_property
    def can_have_gain(self) -> bool:
        return any(kind.signed and kind.has_gamma for kind in self.kinds)

    @cached_property
    def unrestricted(self) -> bool:
        return all(kind == GENERAL for kind in self.kinds)


@dataclass(frozen=True)
class Sections:
    """One model: the constant c, and a, b, γ and w² for each section."""

    constant: float
    a: Floats
    b: Floats
    gamma: Floats
    w2: Floats

    def __len__(self) -> int:
        return self.a.size

    def chi(self, omega: Floats) -> Complexes:
        s = 1j * omega
        total = np.full(s.shape, self.constant, dtype=complex)
        for a, b, gamma, w2 in zip(self.a, self.b, self.gamma, self.w2, strict=True):
            total += (a + b * s) / ((s + gamma) * s + w2)
        return total

    def rescaled(self, factor: float) -> "Sections":
        """Return the same model with frequencies multiplied by a factor."""
        a, w2 = self.a * factor**2, self.w2 * factor**2
        return Sections(self.constant, a, self.b * factor, self.gamma * factor, w2)

    def separated(self) -> "Sections":
        """Return the model with any double pole split, since that has no partial fractions."""
        double = np.abs(self.w2 - self.gamma**2 / 4) < _SEPARATION * self.gamma**2
        return replace(self, w2=np.where(double, self.gamma**2 * (0.25 + _SEPARATION), self.w2))

    def partial_fractions(self) -> tuple[Complexes, Complexes]:
        """Return Ω and A in Σ A/(ω − Ω), without the poles of zero amplitude."""
        poles, amplitudes = self.all_fractions()
        return poles[amplitudes != 0], amplitudes[amplitudes != 0]

    def all_fractions(self) -> tuple[Complexes, Complexes]:
        """Return the first Ω and A of every section, and then the second."""
        discriminant = self.w2 - self.gamma**2 / 4
        root = np.sqrt(np.abs(discriminant))
        mirrored = discriminant > 0
        is_conductor = (self.gamma == 0) & (self.w2 == 0)
        # A conductor b/s has one pole. It is given an arbitrary second one, with no amplitude.
        fast = np.where(is_conductor, 1.0, self.gamma / 2 + root)
        first = np.where(mirrored, root + 0.5j * self.gamma, 1j * fast)
        # The slow pole comes from the product of the roots, since their difference would cancel.
        second = np.where(mirrored, -first.conj(), 1j * (self.w2 / fast))
        poles = np.concatenate([first, second])
        gap = first - second
        amplitudes = -(np.tile(self.a, 2) + np.tile(self.b, 2) * (1j * poles))
        amplitudes /= np.concatenate([gap, -gap])
        amplitudes[np.tile(is_conductor, 2)] = np.outer([0, -1j], self.b[is_conductor]).ravel()
        return poles, amplitudes


def sections_from_roots(roots: Complexes) -> tuple[Floats, Floats]:
    """Return γ and w² for the roots in s of a real polynomial, reflected to be causal."""
    upper = roots[roots.imag > 0]
    # Each two neighbouring real roots make one overdamped section.
    rates = np.sort(np.abs(roots[roots.imag == 0].real))
    slow, fast = rates[: rates.size - 1 : 2], rates[1::2]
    gamma = np.concatenate([2 * np.abs(upper.real), slow + fast])
    return gamma, np.concatenate([np.abs(upper) ** 2, slow * fast])
