"""The global search, by continuation in the order: each order starts from the one below.

A *start* is a set of poles, and a *candidate* is a start that has amplitudes and a cost. To fit J
sections:

1. **Grow.** For each order from 1 to J, take the two best candidates of the order below, and add
   the sections that would explain most of the residual. Add a start from vector fitting, and one
   from the paper's solve. Successive halving (`halving`) keeps the best three. If a search under
   other weights has reached this order, its best are further starts, and fewer steps are taken.
2. **Escape.** At order J, move the least useful sections elsewhere for as long as that helps.
3. **Polish** the best one or two to convergence on all the rows, and certify them.
4. For the ∞-norm, go on with Lawson's iteration. With `n_restarts`, try random starts too.
5. For a solver, turn sections into simpler kinds where the data call for one (`retyping`).
6. If order J gained little, fit order J − 1 as well, so that more sections never fit worse.

Step 1 alone gives a *draft*, which is good enough for choosing the order. Steps 1 and 2 work on a
compressed copy of a long spectrum. The counts here trade time against the odds of missing the best
minimum. Test a change with ``search_quality.py`` and ``exports.py`` in ``examples/benchmarks``.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.compression import compress
from polefit_sk._fitting.local.descent import descend
from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.local.leverage import left_out_misses
from polefit_sk._fitting.local.loss import LossGrid
from polefit_sk._fitting.local.minimax import certified, emphasise, least_worst
from polefit_sk._fitting.local.polish import polish
from polefit_sk._fitting.local.problem import LEAST_RIDGE, Candidates, Problem
from polefit_sk._fitting.local.taming import tamed
from polefit_sk._fitting.options import Options
from polefit_sk._fitting.restrictions import Restrictions
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.search.halving import Round, best_distinct, successive_halving
from polefit_sk._fitting.search.moves import Moves
from polefit_sk._fitting.search.retyping import retype, worth_of_a_parameter
from polefit_sk._fitting.sections import Kind, Layout, Sections
from polefit_sk._utils.typing import Floats


class Effort(NamedTuple):
    """How hard to search."""

    children: tuple[int, ...]  # starts from the best and the second candidate of the order below
    splits: int  # starts that split a line of the best candidate
    growth: tuple[Round, ...]
    relocation: tuple[Round, ...]
    most_relocations: int
    polished: int  # the most candidates that are polished
    tolerance: float  # of the polish, as a fraction of the cost
    is_monotonic: bool  # whether to take step 6


# This is for an order that the user gives or that a `tol` demands, where the least error counts.
THOROUGH = Effort(
    children=(4, 2),
    splits=2,
    growth=(Round(steps=2, kept=6), Round(3, 3), Round(4, 3)),
    relocation=(Round(3, 5), Round(4, 3), Round(6, 2)),
    most_relocations=3,
    polished=2,
    tolerance=1e-5,
    is_monotonic=True,
)
# This is for such an order if the loss floor is chosen. Each order may then get other weights, so
# the errors of two orders do not compare.
JUDGED = THOROUGH._replace(is_monotonic=False)
# This is for an order that is chosen, where a percent of the error is not worth twice the time.
QUICK = Effort(
    children=(3, 1),
    splits=1,
    growth=(Round(1, 4), Round(1, 2), Round(2, 2)),
    relocation=(Round(2, 3), Round(4, 2)),
    most_relocations=1,
    polished=1,
    tolerance=1e-3,
    is_monotonic=False,
)
_FIRST_ORDER: tuple[Round, ...] = (Round(steps=3, kept=2), Round(3, 2))
_FROM_NEIGHBOUR: tuple[Round, ...] = (Round(1, 3), Round(2, 2))
_RESTART = (Round(6, 8), Round(10, 3), Round(30, 3))

# The search compresses the rows into this many bins, and as many again for every 8 sections.
_BINS = 80
_STARTS_PER_RESTART = 6
_RESTARTS_AT_ONCE = 3
# A ridge of this fraction of the cost holds back huge terms that cancel. It vanishes with the cost,
# so exact data are still fitted exactly.
_RIDGE = 1e-7
# An order that keeps more than this share of the cost might finish worse than the one below.
_STALLED = 0.85
# The second best is polished too when its cost is within this factor of the best.
_CLOSE = 1.1
# An error, or a gain in error, below this is round-off.
_NEGLIGIBLE = 1e-9


def default_hunt(order: int) -> int:
    """Return the paper's J for a start of this order, when the user names none."""
    return order + 2


class _Stage(NamedTuple):
    """One order after step 1."""

    problem: Problem
    moves: Moves
    best: Candidates


class Search:
    """Fits of the first 1, 2, … of the given kinds of section, to rows that end at ω = 1.

    A `neighbour` is a search for the same kinds on the same rows, under other weights.
    """

    def __init__(
        self,
        rows: Rows,
        domain: Domain,
        kinds: Sequence[Kind],
        options: Options,
        restrictions: Restrictions,
        effort: Effort,
        neighbour: "Search | None" = None,
    ) -> None:
        self._rows, self._domain, self._kinds, self._options = rows, domain, tuple(kinds), options
        self._effort, self._restrictions, self._norm = effort, restrictions, options.norm
        self._grid = LossGrid(domain, density=1)
        self._moves: dict[int, Moves] = {}
        self._stages: list[_Stage] = []
        self._fits: dict[int, Fit] = {}
        self._known: list[Floats] = []
        if neighbour:
            self._known = [stage.best.coordinates for stage in neighbour._stages]

    def draft(self, order: int) -> Fit:
        """Return the best model after step 1, which may have gain between the grid's points."""
        problem, _, best = self._stage(order)
        sections = problem.sections(best.coordinates[0], best.linear[0])
        error = self._rows.error(sections.chi(self._rows.omega), self._norm)
        return self._with_misses(Fit(sections, problem.layout, best.coordinates[0], error), problem)

    def fit(self, order: int) -> Fit:
        """Return the best certified model with this many sections."""
        if order not in self._fits:
            self._fits[order] = self._with_misses(self._finish(order))
        return self._fits[order]

    def refit(self, kinds: Sequence[Kind], sections: Sections, error: float) -> Fit:
        """Descend from the poles of a model, without a search. `error` is about that model's."""
        problem = self._problem(kinds, error**2)[0]
        start = self._domain.encode(sections.gamma, sections.w2)
        if self._restrictions.is_tame:
            problem, start = tamed(problem, sections, self._options.eps_inf)
        fits = [polish(problem, self._rows, start, self._norm, self._effort.tolerance)]
        if self._norm != 2:
            starts, emphasis = fits[0].coordinates[None], np.ones(len(self._rows))
            found = least_worst(problem, self._rows, starts, emphasis, rounds=100)
            fits.append(certified(problem, self._rows, found))
        return self._with_misses(min(fits, key=lambda fit: fit.error))

    def _stage(self, order: int) -> _Stage:
        while len(self._stages) < order:
            self._stages.append(self._grow())
        return self._stages[order - 1]

    def _with_misses(self, fit: Fit, problem: Problem | None = None) -> Fit:
        """Return a fit with the size of each row's residual, as fitted and when left out."""
        rows = self._rows
        problem = problem or self._problem(fit.layout.kinds, fit.error**2)[0]
        residual = rows.residual(fit.sections.chi(rows.omega))
        fitted = np.hypot(*residual.T)
        sizes = rows.sizes(rows.chi)
        scale = np.sqrt(np.mean(sizes**2)) if self._norm == 2 else sizes.max()
        # The linearisation does not hold for a residual that is larger than the data.
        largest = np.maximum(np.maximum(sizes, scale), fitted)
        left_out = np.minimum(left_out_misses(problem, rows, fit.coordinates, residual), largest)
        return replace(fit, misses=np.stack([fitted, left_out]) / (scale or 1.0))

    def _problem(self, kinds: Sequence[Kind], cost: float) -> tuple[Problem, Moves]:
        layout = Layout(tuple(kinds), fit_constant=self._options.eps_inf is None)
        bins = _BINS * (1 + len(kinds) // 8)
        if bins not in self._moves:
            self._moves[bins] = Moves(compress(self._rows, bins), self._domain)
        moves, limits = self._moves[bins], self._restrictions
        grid = self._grid if self._options.passive and layout.can_have_gain else None
        ridge = LEAST_RIDGE + _RIDGE * cost
        size_ridge = limits.size_ridge * cost
        problem = Problem(
            moves.rows, self._domain, layout, grid, ridge, size_ridge, limits.stability
        )
        return problem, moves

    def _grow(self) -> _Stage:
        order = len(self._stages) + 1
        cost = self._stages[-1].best.cost[0] if self._stages else 0.0
        problem, moves = self._problem(self._kinds[:order], cost)
        layout, children = problem.layout, self._effort.children
        parents = self._stages[-1].best.coordinates if self._stages else np.zeros((1, 2, 0))
        starts = [moves.insert(layout, parents[0], order - 1, children[0])]
        starts.append(moves.vector_fitted(layout, starts[0][0], rounds=1))
        starts.append(moves.hunted(order, self._options.J or default_hunt(order)))
        rounds = _FIRST_ORDER
        if order <= len(self._known):
            starts.append(self._known[order - 1])
            rounds = _FROM_NEIGHBOUR
        elif order > 1:
            others = zip(parents[1:], children[1:], strict=False)
            starts += [moves.insert(layout, parent, order - 1, count) for parent, count in others]
            splits = self._effort.splits
            starts.append(moves.insert(layout, parents[0], order - 1, splits, mobile=True))
            rounds = self._effort.growth
        return _Stage(problem, moves, successive_halving(problem, np.concatenate(starts), rounds))

    def _finish(self, order: int) -> Fit:
        """Run steps 2 to 6."""
        stage = self._stage(order)
        problem, moves, best = stage
        effort = self._effort
        smaller = None
        if order > 1 and effort.is_monotonic and _may_have_stalled(stage, self._stage(order - 1)):
            below = self.fit(order - 1)
            starts = moves.insert(problem.layout, _as_kinds(problem, below), order - 1, 2)
            smaller = _with_idle_section(problem, below, starts[0])
            if smaller.error < _NEGLIGIBLE:
                return smaller
            best = _merge_starts(problem, best, starts, self._effort.relocation)

        best = _escape(effort, problem, moves, best)
        close = best.coordinates[best.cost <= _CLOSE * best.cost[0]][: effort.polished]
        # The least 2-norm says little about which candidate has the least ∞-norm.
        fits = self._polish(problem, close if self._norm == 2 else best.coordinates)
        if self._options.n_restarts:
            fits += self._polish(problem, self._restart(problem, moves, best).coordinates)
        fit = self._simplified(problem, min(fits, key=lambda fit: fit.error))
        if smaller and smaller.error < fit.error + _NEGLIGIBLE:
            return smaller
        return fit

    def _simplified(self, problem: Problem, fit: Fit) -> Fit:
        retyped, coordinates = retype(problem, fit.coordinates, self._restrictions.simpler)
        if retyped is problem:
            return fit
        simpler = min(self._polish(retyped, coordinates[None]), key=lambda fit: fit.error)
        allowance = worth_of_a_parameter(len(problem.rows))
        return simpler if simpler.error < allowance * fit.error + _NEGLIGIBLE else fit

    def _polish(self, problem: Problem, starts: Floats) -> list[Fit]:
        fits = [
            polish(problem, self._rows, start, self._norm, self._effort.tolerance)
            for start in starts
        ]
        if self._norm != 2:
            fits.append(self._minimax(problem, np.array([fit.coordinates for fit in fits])))
        return fits

    def _minimax(self, problem: Problem, starts: Floats) -> Fit:
        rows = self._rows
        first = least_worst(problem, rows, starts, np.ones(len(rows)), rounds=15)
        # The worst rows may want the poles elsewhere, so search again with their emphasis.
        softened = np.sqrt(first.emphasis)
        moves = Moves(compress(emphasise(rows, softened), 2 * _BINS), self._domain)
        stressed = replace(problem, rows=moves.rows)
        descended = successive_halving(stressed, starts, self._effort.growth)
        moved = _escape(self._effort, stressed, moves, descended)
        second = least_worst(problem, rows, moved.coordinates, softened, rounds=15)
        best = first if first.error <= second.error else second
        best = least_worst(problem, rows, best.coordinates[None], best.emphasis, rounds=100)
        return certified(problem, rows, best)

    def _restart(self, problem: Problem, moves: Moves, best: Candidates) -> Candidates:
        random = _generator(self._options.random_state)
        total = self._options.n_restarts
        for done in range(0, total, _RESTARTS_AT_ONCE):
            count = _STARTS_PER_RESTART * min(_RESTARTS_AT_ONCE, total - done)
            starts = moves.redraw(problem.layout, random.choice(best.coordinates, count), random)
            best = _merge_starts(problem, best, starts, _RESTART, kept=5)
        return best


def _generator(state: int | np.random.RandomState | None) -> np.random.Generator:
    """Seed a generator from scikit-learn's kind of `random_state`."""
    if state is None:
        return np.random.default_rng(np.random.randint(2**31))  # noqa: NPY002  (the global one)
    legacy = state if isinstance(state, np.random.RandomState) else np.random.RandomState(state)
    return np.random.default_rng(legacy.randint(2**31))


def _may_have_stalled(stage: _Stage, below: _Stage) -> bool:
    comparable = stage.problem.rows is below.problem.rows
    return not (comparable and stage.best.cost[0] < _STALLED * below.best.cost[0])


def _merge_starts(
    problem: Problem, best: Candidates, starts: Floats, rounds: Sequence[Round], kept: int = 3
) -> Candidates:
    """Descend from new starts, and rank what they reach among the best so far."""
    return best_distinct(problem, best.join(successive_halving(problem, starts, rounds)), kept)


def _escape(effort: Effort, problem: Problem, moves: Moves, best: Candidates) -> Candidates:
    """Leave a local minimum by moving idle sections, for as long as that helps."""
    layout = problem.layout
    fresh = np.concatenate([moves.overfitted(len(layout)), moves.rearrange(layout, best)])
    for _ in range(effort.most_relocations):
        before = best.cost[0]
        starts = np.concatenate([fresh, moves.relocate(layout, best, count=3)])
        best = _merge_starts(problem, best, starts, effort.relocation)
        fresh = fresh[:0]  # these starts are tried in the first round only
        if best.cost[0] > 0.99 * before:
            break
    descend(problem, best, steps=8, tolerance=3e-4)
    return best_distinct(problem, best, 3)


def _as_kinds(problem: Problem, fit: Fit) -> Floats:
    """Return a fit's coordinates as a start for the problem's kinds, which it may have left."""
    layout = replace(problem.layout, kinds=problem.layout.kinds[: len(fit.layout)])
    if layout == fit.layout:
        return fit.coordinates
    return problem.domain.confine(fit.coordinates, layout)[0]


def _with_idle_section(problem: Problem, fit: Fit, coordinates: Floats) -> Fit:
    """Return the same model one order higher, its last section with no amplitude."""
    old = fit.sections
    gamma, w2 = problem.domain.decode(coordinates, problem.layout)
    sections = replace(
        old,
        a=np.append(old.a, 0.0),
        b=np.append(old.b, 0.0),
        gamma=np.append(old.gamma, gamma[-1]),
        w2=np.append(old.w2, w2[-1]),
    )
    layout = replace(fit.layout, kinds=(*fit.layout.kinds, problem.layout.kinds[-1]))
    coordinates = np.hstack([fit.coordinates, coordinates[:, -1:]])
    return Fit(sections.separated(), layout, coordinates, fit.error)
