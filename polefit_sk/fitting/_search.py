"""The global search: a ladder of orders, each rung a race among starts from the rung below.

The counts here trade time against the odds of missing the best minimum. Judge a change to them
with ``examples/benchmarks/search_quality.py``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from polefit_sk._typing import Floats
from polefit_sk.fitting._descent import best_distinct, descend, race
from polefit_sk.fitting._domain import Domain
from polefit_sk.fitting._loss import LossGrid
from polefit_sk.fitting._minimax import certified, emphasise, least_worst
from polefit_sk.fitting._moves import Moves
from polefit_sk.fitting._polish import Fit, polish
from polefit_sk.fitting._problem import LEAST_RIDGE, Candidates, Problem
from polefit_sk.fitting._rows import Rows
from polefit_sk.fitting._sections import Kind, Layout

# Heats of a race, as (steps, survivors).
_FIRST_RUNG = ((3, 2), (3, 2))
_RUNG = ((2, 6), (3, 3), (4, 3))
_RELOCATION = ((3, 5), (4, 3), (6, 2))
_RESTART = ((6, 8), (10, 3), (30, 3))

_BINS = 80  # of the search's rows, and as many again for every 8 sections
_CHILDREN = (4, 2)  # starts grown from the best and the second best of the rung below
_RELOCATION_ROUNDS = 3
_STARTS_PER_RESTART = 6
_RESTARTS_PER_RACE = 3
# A ridge of this fraction of the cost holds back large terms that cancel, yet keeps exact data
# exact.
_RIDGE = 1e-7
# A rung that keeps more than this share of the cost might finish worse than the one below.
_STALLED = 0.85
# The runner-up is finished too when its cost is within this factor of the leader's.
_CLOSE = 1.1
# An error, or a gain in error, below this is round-off.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Options:
    """What a fit is asked for, beside its rows and its kinds of section."""

    norm: float = 2
    eps_inf: float | None = None
    passive: bool = True
    max_pole_ratio: float = 10.0
    hunted_pairs: int | None = None
    n_restarts: int = 0
    seed: int = 0


def default_hunt(order: int) -> int:
    """Return the paper's J for a start of this order, when the user names none."""
    return order + 2


class _Rung(NamedTuple):
    problem: Problem
    moves: Moves
    leaders: Candidates


class Search:
    """Fits of the first 1, 2, … of the given kinds of section, to rows that end at ω = 1."""

    def __init__(self, rows: Rows, domain: Domain, kinds: Sequence[Kind], options: Options) -> None:
        self._rows, self._domain, self._kinds, self._options = rows, domain, tuple(kinds), options
        self._grid = LossGrid(domain, density=1)
        self._moves: dict[int, Moves] = {}
        self._rungs: list[_Rung] = []
        self._fits: dict[int, Fit] = {}

    def fit(self, order: int) -> Fit:
        """Return the best certified model with this many sections."""
        while len(self._rungs) < order:
            self._rungs.append(self._climb())
        if order not in self._fits:
            self._fits[order] = self._finish(order)
        return self._fits[order]

    def _climb(self) -> _Rung:
        order = len(self._rungs) + 1
        layout = Layout(self._kinds[:order], fit_constant=self._options.eps_inf is None)
        bins = _BINS * (1 + order // 8)
        if bins not in self._moves:
            self._moves[bins] = Moves(self._rows.compressed(bins), self._domain)
        moves = self._moves[bins]
        grid = self._grid if self._options.passive and layout.can_have_gain else None
        problem = Problem(moves.rows, self._domain, layout, grid)

        if order == 1:
            starts = [moves.insert(layout, np.zeros((2, 0)), 0, _CHILDREN[0])]
        else:
            below = self._rungs[-1].leaders
            problem = replace(problem, ridge=LEAST_RIDGE + _RIDGE * below.cost[0])
            parents = zip(below.shape, _CHILDREN, strict=False)
            starts = [moves.insert(layout, shape, order - 1, count) for shape, count in parents]
            starts.append(moves.insert(layout, below.shape[0], order - 1, 2, mobile=True))
        starts.append(moves.vector_fitted(layout, starts[0][0], rounds=1))
        starts.append(moves.hunted(order, self._options.hunted_pairs or default_hunt(order)))
        heats = _FIRST_RUNG if order == 1 else _RUNG
        return _Rung(problem, moves, race(problem, np.concatenate(starts), heats))

    def _finish(self, order: int) -> Fit:
        problem, moves, leaders = self._rungs[order - 1]
        smaller = None
        if order > 1 and _may_have_stalled(self._rungs[order - 1], self._rungs[order - 2]):
            below = self.fit(order - 1)
            seeds = moves.insert(problem.layout, below.shape, order - 1, 2)
            smaller = _with_idle_section(problem, below, seeds[0])
            if smaller.error < _NEGLIGIBLE:
                return smaller
            leaders = _challenge(problem, leaders, seeds, _RELOCATION)

        leaders = _escape(problem, moves, leaders)
        close = leaders.shape[leaders.cost <= _CLOSE * leaders.cost[0]][:2]
        # The least 2-norm says little about which leader has the least ∞-norm.
        fits = self._polish(problem, close if self._options.norm == 2 else leaders.shape)
        if self._options.n_restarts:
            fits += self._polish(problem, self._restart(problem, moves, leaders).shape)
        best = min(fits, key=lambda fit: fit.error)
        return smaller if smaller and smaller.error < best.error + _NEGLIGIBLE else best

    def _polish(self, problem: Problem, shapes: Floats) -> list[Fit]:
        fits = [polish(problem, self._rows, shape, self._options.norm) for shape in shapes]
        if self._options.norm != 2:
            fits.append(self._minimax(problem, np.array([fit.shape for fit in fits])))
        return fits

    def _minimax(self, problem: Problem, shapes: Floats) -> Fit:
        rows = self._rows
        first = least_worst(problem, rows, shapes, np.ones(len(rows)), rounds=15)
        # The worst rows may want the poles elsewhere, so search again with their emphasis.
        softened = np.sqrt(first.emphasis)
        moves = Moves(emphasise(rows, softened).compressed(2 * _BINS), self._domain)
        stressed = replace(problem, rows=moves.rows)
        moved = _escape(stressed, moves, race(stressed, shapes, _RUNG)).shape
        second = least_worst(problem, rows, moved, softened, rounds=15)
        best = first if first.error <= second.error else second
        best = least_worst(problem, rows, best.shape[None], best.emphasis, rounds=100)
        return certified(problem, rows, best)

    def _restart(self, problem: Problem, moves: Moves, leaders: Candidates) -> Candidates:
        random, total = np.random.default_rng(self._options.seed), self._options.n_restarts
        for done in range(0, total, _RESTARTS_PER_RACE):
            count = _STARTS_PER_RESTART * min(_RESTARTS_PER_RACE, total - done)
            starts = moves.redraw(problem.layout, random.choice(leaders.shape, count), random)
            leaders = _challenge(problem, leaders, starts, _RESTART, survivors=5)
        return leaders


def _may_have_stalled(rung: _Rung, below: _Rung) -> bool:
    comparable = rung.problem.rows is below.problem.rows
    return not (comparable and rung.leaders.cost[0] < _STALLED * below.leaders.cost[0])


def _challenge(
    problem: Problem,
    leaders: Candidates,
    starts: Floats,
    heats: Sequence[tuple[int, int]],
    survivors: int = 3,
) -> Candidates:
    """Race new starts, and rank the winners among the leaders."""
    return best_distinct(problem, leaders.join(race(problem, starts, heats)), survivors)


def _escape(problem: Problem, moves: Moves, leaders: Candidates) -> Candidates:
    """Leave a local minimum by moving idle sections, for as long as that helps."""
    layout = problem.layout
    fresh = np.concatenate([moves.overfitted(len(layout)), moves.rearrange(layout, leaders)])
    for _ in range(_RELOCATION_ROUNDS):
        before = leaders.cost[0]
        starts = np.concatenate([fresh, moves.relocate(layout, leaders, count=3)])
        leaders, fresh = _challenge(problem, leaders, starts, _RELOCATION), fresh[:0]
        if leaders.cost[0] > 0.99 * before:
            break
    descend(problem, leaders, steps=8, tolerance=3e-4)
    return best_distinct(problem, leaders, 3)


def _with_idle_section(problem: Problem, fit: Fit, shape: Floats) -> Fit:
    """Return the same model one order higher: the last section of `shape`, with no amplitude."""
    old = fit.sections
    gamma, w2 = problem.domain.decode(shape, problem.layout)
    sections = replace(
        old,
        a=np.append(old.a, 0.0),
        b=np.append(old.b, 0.0),
        gamma=np.append(old.gamma, gamma[-1]),
        w2=np.append(old.w2, w2[-1]),
    )
    return Fit(sections.separated(), shape, fit.error)
