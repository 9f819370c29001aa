"""What the engine returns."""

from dataclasses import dataclass
from itertools import compress

from polefit_sk._fitting.sections import Layout, Sections
from polefit_sk._utils.typing import Complexes, Floats


@dataclass(frozen=True)
class Fit:
    """A certified model, in frequencies divided by `scale`, and its error as minimised."""

    sections: Sections
    layout: Layout
    coordinates: Floats
    error: float
    scale: float = 1.0
    fixed_eps_inf: float | None = None

    @property
    def eps_inf(self) -> float:
        return self.fixed_eps_inf or 1 + self.sections.constant

    @property
    def n_parameters(self) -> int:
        """The real parameters, without those of sections that have no amplitude."""
        used = compress(self.layout.kinds, (self.sections.a != 0) | (self.sections.b != 0))
        return sum(kind.n_parameters for kind in used) + self.layout.fit_constant

    def partial_fractions(self) -> tuple[Complexes, Complexes]:
        """Return Ω and A in the unit of the data."""
        poles, amplitudes = self.sections.partial_fractions()
        return self.scale * poles, self.scale * amplitudes
