"""A family's fit from the user's start, with some of its parameters fixed or bounded.

The free fit comes first, and stays as it is if it obeys the holds. Otherwise it is the start of a
`Descent` under the same weights, for whatever the user does not give. A narrow line that misses its
peak has no slope to follow, so lines are also started broad. They are kept near their start until
the best of these attempts has been chosen.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from polefit_sk._fitting.checks.widths import widened_lines
from polefit_sk._fitting.compression import compress
from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.local.minimax import emphasise
from polefit_sk._fitting.options import Options
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.textbook.descent import Descent
from polefit_sk._fitting.textbook.formula import LINEAR, Formula
from polefit_sk._utils.typing import Floats, Indices, Mask

_POSITIONS = ("resonance_frequency", "relaxation_time")
# The dampings that lines start with, and how far they may move at first, as fractions of ω₀.
_WIDTHS = (0.02, 0.08)
_REACH = 0.1
# The rows are compressed into this many bins for each term, and for the last steps into these.
_BINS_PER_TERM = 12
_BINS = 1024
_LAST_BINS = 32_768
# Up to this many terms are tried in every order, if the user tells them apart.
_PERMUTED = 3
_LAWSON_ROUNDS = 60
# A parameter obeys its limit within this fraction, which allows for a change of unit.
_SLACK = 1e-9


class Holds(NamedTuple):
    """For each entry of a `Formula`: its start or NaN, and its limits, which are equal if fixed.

    `fewer` has the same holds without those on one name, for each name, if there are two or three.
    """

    start: Floats
    low: Floats
    high: Floats
    keeps_order: bool
    # The dampings whose start or bounds take the place of the least width of a line.
    is_released: Mask
    fewer: tuple["Holds", ...] = ()


class Holding:
    """Takes a free fit to one that obeys some holds, which are in the unit of the rows."""

    def __init__(self, free: Fit, rows: Rows, holds: Holds, options: Options) -> None:
        self._free, self._options = free, options
        self._formula = formula = Formula(free.layout.kinds)
        start, low, high = np.array(holds[:3]) / free.scale**formula.powers
        # A phase is reported in the turn that its hold names, and a whole turn is no limit.
        is_phase, is_open = formula.names == "phase", high - low >= 2 * np.pi
        middle = np.clip(np.clip(0, low + np.pi, high - np.pi), low, high)
        self._middles = np.where(is_phase, np.where(low == high, low, middle), np.nan)
        low, high = np.where(is_phase & is_open, [[-np.inf], [np.inf]], [low, high])
        self._holds = Holds(start, low, high, holds.keeps_order, holds.is_released)

        omega = rows.omega / free.scale
        weight = rows.weight / (np.sum(rows.sizes(rows.chi) ** 2) or 1.0)
        self._stated, domain = rows, Domain(omega, options.max_pole_ratio)
        self._rows = replace(rows, omega=np.maximum(omega, 1e-30), weight=weight, reference=None)
        self._descent = Descent(formula, domain, self._rows, low, high, holds.is_released)
        if options.passive and free.layout.can_have_gain:
            self._descent = self._descent.against_gain()

    def obeyed(self) -> Fit | None:
        """Return the free fit with its terms in the user's order, if no hold changes it."""
        start, low, high = self._holds[:3]
        values = next(self._arranged(self._free))
        slack = _SLACK * self._descent.sizes(values)
        is_started = ~np.isnan(start) & (np.abs(values - start) > slack)
        is_released = low[0] < 1 == values[0] and low[0] < high[0]
        if self._holds.is_released.any() and widened_lines(self._free, self._stated)[0].size:
            return None
        if is_released or np.any(is_started | (values < low - slack) | (values > high + slack)):
            return None
        fit = self._as_fit(np.clip(values, low, high))
        return replace(fit, error=self._free.error, misses=self._free.misses)

    def fitted(self, others: Sequence[Fit], by_least_squares: Fit | None) -> Fit:
        """Return the held fit, from the free one and from others with as many terms.

        For the ∞-norm, the held fit of least squares is a further candidate.
        """
        descent = self._descent._replace(rows=compress(self._rows, _BINS))
        attempts = self._ranked_attempts([self._free, *others])
        finished = (self._finished(descent, descent(each)) for each in attempts)
        passive = (each for each in finished if each is not None)
        # The penalty on gain is weak at first, so the order of the attempts is then in doubt.
        candidates = list(islice(passive, 2 if descent.penalty else 1))
        if by_least_squares is not None:
            candidates.append(self._in_their_turn(self._values_of(by_least_squares)))
            candidates = [*map(self._least_worst, candidates)]
        fits = [*map(self._as_fit, candidates)]
        if not fits:
            raise ValueError(
                "No passive model was found with these fixed= and bounds=. Free a parameter, or "
                "allow gain with passive=False."
            )
        return min(fits, key=lambda fit: fit.error)

    def _finished(self, descent: Descent, values: Floats) -> Floats | None:
        """Return a minimum on nearly all the rows, which is passive if that is asked for."""
        if descent.rows is not self._rows and descent.rows.omega.size > 2 * _BINS - 2:
            values = descent._replace(rows=compress(self._rows, _LAST_BINS))(values, steps=2)
        passive = descent.without_gain(values) if descent.penalty else (descent, values)
        return passive[1] if passive else None

    def _least_worst(self, values: Floats) -> Floats:
        """Return the round of Lawson's iteration whose largest residual is smallest."""
        rows, descent = self._rows, self._descent
        emphasis, best, least = np.ones(len(rows)), values, np.inf
        for _ in range(_LAWSON_ROUNDS):
            sizes = rows.sizes(self._descent.chi(values) - rows.chi)
            if sizes.max() < least:
                best, least = values, sizes.max()
            # The weighted mean square bounds the minimax error from below.
            if emphasis @ sizes**2 >= 0.99 * emphasis.sum() * sizes.max() ** 2:
                break
            emphasis = np.maximum(emphasis * sizes / np.max(emphasis * sizes), 1e-7)
            descent = descent._replace(rows=compress(emphasise(rows, emphasis), self._bins))
            values = descent(values, steps=3)
            if descent.penalty:
                if (passive := descent.without_gain(values)) is None:
                    break
                descent, values = passive
        return best

    @property
    def _bins(self) -> int:
        return max(_BINS_PER_TERM * len(self._formula.kinds), 192)

    def _ranked_attempts(self, fits: Sequence[Fit]) -> list[Floats]:
        formula, (start, low, high) = self._formula, self._holds[:3]
        descent = self._descent._replace(rows=compress(self._rows, self._bins))
        is_placed = (formula.names == "resonance_frequency") & ~np.isnan(start)
        reach = np.clip(np.outer([1 - _REACH, 1 + _REACH], start), low, high)
        low, high = np.where(is_placed, reach, [low, high])
        if is_placed.any():  # an overdamped term is no longer a line at its start
            *_, centre, damping = formula.terms(start)
            least, most = formula.terms(low)[-1], formula.terms(high)[-1]
            widest = 2 * np.maximum(centre, np.nan_to_num(damping))
            most[:] = np.fmin(most, np.maximum(widest, least))
        near = descent._replace(low=low, high=high)

        def rank(values: Floats) -> tuple[int, float]:
            has_left = near.on_limit(values) & ~descent.on_limit(values)
            is_idle = (formula.names == "strength") & (np.abs(values) < 1e-6)
            return int(np.sum(has_left | is_idle)), near.cost(values)

        starts = (values for fit in fits for values in self._arranged(fit))
        attempts = (each for values in starts for each in self._attempts(near, values, is_placed))
        return sorted(attempts, key=rank)

    def _attempts(self, near: Descent, values: Floats, is_placed: Mask) -> Iterator[Floats]:
        formula, start = self._formula, self._holds.start
        is_linear = np.isin(formula.names, LINEAR)

        def descended(descent: Descent, values: Floats, only: Mask | bool = True) -> Floats:
            return descent(values, only, steps=40, tolerance=1e-4)

        starts = [np.where(np.isnan(start), values, start)]
        yield descended(near, starts[0])
        for width in _WIDTHS if is_placed.any() else ():
            starts.append(starts[0].copy())
            *_, centre, damping = formula.terms(starts[-1])
            damping[:] = np.where(formula.terms(is_placed)[-2], width * centre, damping)
        # Peaks stand out most under uniform weights.
        rows = near.rows
        uniform = near._replace(rows=Rows(rows.omega, rows.chi, np.ones(len(rows))))
        for each in starts:
            yield descended(near, descended(near, each, is_linear))
            if is_placed.any() and self._options.weighting != "uniform":
                yield descended(near, descended(uniform, descended(uniform, each, is_linear)))

    def _values_of(self, fit: Fit) -> Floats:
        return np.append(fit.eps_inf, self._formula.values(fit.sections)[1:])

    def _arranged(self, fit: Fit) -> Iterator[Floats]:
        """Yield the parameters of a fit, first with each term where the user's nearest is."""
        formula, values = self._formula, self._values_of(fit)
        nearest = self._pairing(values) if formula.by_term else np.empty(0, dtype=int)
        has_places = not np.isnan(self._holds.start[np.isin(formula.names, _POSITIONS)]).any()
        is_open = self._holds.keeps_order and formula.n_terms <= _PERMUTED and not has_places
        for order in permutations(nearest) if is_open else [nearest]:
            arranged = values.copy()
            formula.terms(arranged)[:] = formula.terms(values)[:, list(order)]
            yield self._in_their_turn(arranged)

    def _in_their_turn(self, values: Floats) -> Floats:
        turns = np.nan_to_num(np.round((self._middles - values) / (2 * np.pi)))
        return values + 2 * np.pi * turns

    def _pairing(self, values: Floats) -> Indices:
        """Return, for each of the user's terms, the free fit's term that is most like it."""
        formula = self._formula
        start, low, high, middles = (
            formula.terms(each)[:, :, None] for each in (*self._holds[:3], self._middles)
        )
        free = formula.terms(values)[:, None, :]
        free = free + 2 * np.pi * np.nan_to_num(np.round((middles - free) / (2 * np.pi)))
        wanted = np.where(np.isnan(start), np.clip(free, low, high), start)
        distance = np.abs(free - wanted) / (np.abs(free) + np.abs(wanted) + 1e-300)
        # The position of a term identifies it best. Where nothing does, the terms ascend.
        cost = np.tensordot(np.where(np.isin(formula.by_term, _POSITIONS), 10.0, 1.0), distance, 1)
        ranks = np.argsort(np.argsort(self._rates(values)))
        order = np.outer(np.arange(formula.n_terms), ranks)
        return linear_sum_assignment(np.sqrt(cost) - 1e-4 * order / order.size)[1]

    def _rates(self, values: Floats) -> Floats:
        """Return the frequency of each term, by which the terms are sorted."""
        terms = self._formula.terms(values)
        if "phase" in self._formula.by_term:
            return np.hypot(terms[-2], terms[-1])
        return terms[-2] if "damping" in self._formula.by_term else 1 / terms[-1]

    def _as_fit(self, values: Floats) -> Fit:
        formula, free, rows = self._formula, self._free, self._stated
        values = self._in_their_turn(values)
        if formula.by_term and not self._holds.keeps_order:
            order = np.argsort(self._rates(values), kind="stable")
            formula.terms(values)[:] = formula.terms(values)[:, order]
        sections = formula.sections(values).separated()
        if free.fixed_eps_inf:
            sections = replace(sections, constant=0.0)
        # The phase of a term that has no strength, and its turn, are not in the sections.
        offsets = np.where(formula.names == "phase", values - formula.values(sections), 0.0)
        fit = replace(
            free,
            sections=sections,
            at_limit=np.zeros(free.coordinates.shape, dtype=bool),
            misses=None,
            is_fixed=self._holds.low == self._holds.high,
            is_bounded=self._descent.on_limit(values),
            offsets=offsets,
            keeps_order=self._holds.keeps_order,
        )
        return replace(fit, error=rows.error(fit.chi(rows.omega), self._options.norm))
