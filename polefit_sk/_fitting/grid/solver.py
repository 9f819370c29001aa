"""What the engine knows of a solver: its terms and its grid."""

from collections.abc import Sequence
from typing import NamedTuple

from polefit_sk._fitting.grid.stability import Grid
from polefit_sk._fitting.sections import GENERAL, Kind
from polefit_sk._model.terms import Oscillator, Relaxation


class Family(NamedTuple):
    """Terms that can stand in one material.

    The search runs with the kind `searched`, and may turn a section into a kind in `simpler`. The
    solver also takes the kinds in `unfitted`, which no fit gives.
    """

    searched: Kind
    simpler: tuple[Kind, ...] = ()
    unfitted: tuple[Kind, ...] = ()

    def takes(self, term: Oscillator | Relaxation) -> bool:
        if self.searched == GENERAL:
            return True
        if isinstance(term, Relaxation):
            term = Oscillator(a=0.0, b=term.strength, gamma=term.rate, w2=0.0)
        return any(kind.admits(*term) for kind in (self.searched, *self.simpler, *self.unfitted))


class Solver(NamedTuple):
    """A solver, each of whose materials is of one of its `families`.

    `grid` is given where a medium can make the time step unstable. `step_must_be_set` says that the
    solver's own choice of step can be longer than the grid's. `prefers_relaxations` says that
    oscillators are a last resort. `matched_courants` has cΔt/Δx for a model that is matched to the
    grid in one, two and three dimensions, if the solver's cells are cubes of one size.
    `stable_boundary` says what to use where a PML would diverge, if the solver has something.
    `averaging` is what the user must know of the solver's own treatment of a face, and
    `flat_domain` how to run a model that is matched in one dimension on a grid of two.
    """

    title: str
    families: tuple[Family, ...] = (Family(GENERAL),)
    grid: Grid | None = None
    has_time_step: bool = True
    step_must_be_set: bool = False
    prefers_relaxations: bool = False
    takes_permeability: bool = False
    matched_courants: tuple[float, ...] = ()
    stable_boundary: str = ""
    averaging: str = ""
    flat_domain: str = ""

    @property
    def program(self) -> str:
        """The title without a version."""
        return self.title.split()[0]

    @property
    def smooths_surfaces(self) -> bool:
        """Whether ε∞ takes any value down to that of vacuum in the cells of a surface."""
        return self.grid is not None and self.grid.eps_inf_weight == 0

    @property
    def takes_any_term(self) -> bool:
        return self.families[0].searched == GENERAL

    @property
    def has_only_positive_terms(self) -> bool:
        return not (self.takes_any_term or self.families[0].searched.signed)

    def simpler(self, kinds: Sequence[Kind]) -> tuple[Kind, ...]:
        """Return the kinds that sections of one family may turn into."""
        return next((family.simpler for family in self.families if family.searched in kinds), ())

    def lacks(self, terms: Sequence[Oscillator | Relaxation]) -> set[str]:
        """Return the names of the terms that are left over by the family that takes the most."""
        unsuited = ({t.name for t in terms if not family.takes(t)} for family in self.families)
        return min(unsuited, key=len)
