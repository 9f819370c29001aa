"""The textbook parameters of a family's sections, as one vector. Frequencies share one unit."""

from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.sections import Kind, Sections
from polefit_sk._utils.typing import Floats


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
