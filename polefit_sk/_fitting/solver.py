"""What the engine knows of a solver: its terms and its grid."""

from typing import NamedTuple

from polefit_sk._fitting.sections import GENERAL, Kind
from polefit_sk._fitting.stability import Grid
from polefit_sk._model.terms import Oscillator, Relaxation


class Solver(NamedTuple):
    """The search runs with each kind in `searched`, and may turn sections into those in `simpler`.

    The solver takes those kinds, and those in `unfitted`, which no fit gives it.
    """

    title: str
    searched: tuple[Kind, ...] = (GENERAL,)
    simpler: tuple[Kind, ...] = ()
    grid: Grid | None = None
    unfitted: tuple[Kind, ...] = ()

    @property
    def takes_any_term(self) -> bool:
        return GENERAL in self.searched

    @property
    def has_negative_terms(self) -> bool:
        return any(kind.signed for kind in self.searched)

    def takes(self, term: Oscillator | Relaxation) -> bool:
        """Say whether the solver has this term."""
        section = term if isinstance(term, Oscillator) else (0.0, *term, 0.0)
        kinds = (*self.searched, *self.simpler, *self.unfitted)
        return self.takes_any_term or any(kind.admits(*section) for kind in kinds)
