"""The textbook parameters of a family's sections, as one vector. Frequencies share one unit."""

from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.sections import Kind, Sections
from polefit_sk._utils.typing import Complexes, Floats

LINEAR = ("eps_inf", "strength", "conductivity")
FREQUENCIES = ("plasma_frequency", "drude_damping", "resonance_frequency", "damping")
_STEP = 1e-6


class Formula(NamedTuple):
    """An optional Drude term or conductivity, followed by terms of one kind."""

    kinds: tuple[Kind, ...]

    @property
    def shared(self) -> tuple[str, ...]:
        """The names of the parameters that occur once, which come first in the vector."""
        first = self.kinds[0]
        if first.has_b and not first.has_gamma:
            return "eps_inf", "conductivity"
        is_drude = not (first.has_w or first.has_b)
        return ("eps_inf", "plasma_frequency", "drude_damping") if is_drude else ("eps_inf",)

    @property
    def by_term(self) -> tuple[str, ...]:
        """The names of the others, each of which has `n_terms` entries."""
        last = self.kinds[-1]
        if last.underdamped:
            return "strength", "phase", "resonance_frequency", "damping"
        if last.has_w:
            return "strength", "resonance_frequency", "damping"
        return ("strength", "relaxation_time") if last.has_b else ()

    @property
    def n_terms(self) -> int:
        return len(self.kinds) - (len(self.shared) > 1)

    @property
    def names(self) -> np.ndarray:
        """The name of each entry of the vector."""
        return np.array([*self.shared, *np.repeat(self.by_term, self.n_terms)])

    @property
    def powers(self) -> Floats:
        """The power of a frequency that each entry is."""
        names = self.names
        return np.isin(names, [*FREQUENCIES, "conductivity"]) - 1.0 * (names == "relaxation_time")

    def terms(self, values: np.ndarray) -> np.ndarray:
        """Return a view (names, terms) of the entries that belong to the terms."""
        return values[len(self.shared) :].reshape(len(self.by_term), self.n_terms)

    def values(self, sections: Sections) -> Floats:
        first = len(self.kinds) - self.n_terms
        shared = [1 + sections.constant]
        if "conductivity" in self.shared:
            shared.append(sections.b[0])
        elif first:
            shared += [np.sqrt(sections.a[0]), sections.gamma[0]]
        a, b, gamma, w2 = (x[first:] for x in (sections.a, sections.b, sections.gamma, sections.w2))
        if "phase" in self.by_term:
            centre = np.sqrt(w2 - gamma**2 / 4)
            phasor = (a - b * (gamma / 2 + 1j * centre)) / (2 * centre**2)
            return np.concatenate([shared, np.abs(phasor), np.angle(phasor), centre, gamma / 2])
        if "damping" in self.by_term:
            return np.concatenate([shared, a / w2, np.sqrt(w2), gamma])
        return np.concatenate([shared, b / gamma, 1 / gamma])

    def sections(self, values: Floats) -> Sections:
        """Undo `values`."""
        terms = np.zeros((4, self.n_terms))
        if "phase" in self.by_term:
            strength, phase, centre, damping = self.terms(values)
            b = -2 * centre * strength * np.sin(phase)
            a = 2 * centre**2 * strength * np.cos(phase) + b * damping
            terms[:] = a, b, 2 * damping, centre**2 + damping**2
        elif "damping" in self.by_term:
            strength, centre, damping = self.terms(values)
            terms[[0, 2, 3]] = strength * centre**2, damping, centre**2
        elif self.by_term:
            strength, time = self.terms(values)
            terms[1:3] = strength / time, 1 / time
        if "conductivity" in self.shared:
            terms = np.column_stack([[0, values[1], 0, 0], terms])
        elif len(self.shared) > 1:
            terms = np.column_stack([[values[1] ** 2, 0, values[2], 0], terms])
        return Sections(values[0] - 1, *terms)

    def slopes(self, values: Floats, omega: Floats) -> Complexes:
        """Return the derivatives (parameters, rows) of χ."""
        names, first = self.names, len(self.kinds) - self.n_terms
        terms = np.tile(np.arange(first, len(self.kinds)), len(self.by_term))
        owner = np.append(np.zeros(len(self.shared), dtype=int), terms)
        # Each parameter moves one section, so one difference serves all those of a name.
        steps = _STEP * np.where(self.powers != 0, np.abs(values) + 1e-30, 1.0)
        moves = np.zeros((4, names.size))
        for name in (*self.shared[1:], *self.by_term):
            at = names == name
            up, down = (_stacked(self.sections(values + sign * at * steps)) for sign in (1, -1))
            moves[:, at] = (up - down)[:, owner[at]] / (2 * steps[at])

        s, (a, b, gamma, w2) = 1j * omega, _stacked(self.sections(values))[:, :, None]
        inverse = 1 / ((s + gamma) * s + w2)
        part = ((a + b * s) * inverse)[owner]
        by_a, by_b, by_gamma, by_w2 = moves[:, :, None]
        slopes = (by_a + by_b * s - part * (by_gamma * s + by_w2)) * inverse[owner]
        slopes[0] = 1
        return np.asarray(slopes)

    def limits(
        self, values: Floats, least: tuple[Floats, Floats], most: tuple[Floats, Floats]
    ) -> Floats:
        """Return the limits (2, parameters) that follow from those on each section's γ and w²."""
        limits = np.outer([-np.inf, np.inf], np.ones(values.size))
        names, first = self.names, len(self.kinds) - self.n_terms
        gamma, w2 = np.array([least, most]).transpose(1, 0, 2)
        limits[:, names == "drude_damping"] = gamma[:, :1][:, : np.sum(names == "drude_damping")]
        gamma, w2 = gamma[:, first:], w2[:, first:]
        if "phase" in self.by_term:  # w² = Ω² + Γ², and Ω stays clear of a double pole
            centre, damping = self.terms(values)[-2:]
            gamma = gamma / 2
            gamma[1] = np.minimum(gamma[1], np.sqrt(np.maximum(w2[1] - centre**2, 0)))
            w2 = np.maximum(w2 - damping**2, 1e-3 * damping**2)
        if "damping" in self.by_term:
            limits[:, names == "resonance_frequency"] = np.sqrt(w2)
            limits[:, names == "damping"] = gamma
        elif self.by_term:
            limits[:, names == "relaxation_time"] = 1 / gamma[::-1]
        return limits


def _stacked(sections: Sections) -> Floats:
    return np.array([sections.a, sections.b, sections.gamma, sections.w2])
