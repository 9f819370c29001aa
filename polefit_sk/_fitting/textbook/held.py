"""A family's fit from the user's start, with some of its parameters fixed or bounded.

This is bounded least squares in the textbook parameters. Whatever the user does not give starts
from the free fit. A narrow line that misses its peak has no slope to follow, so lines are also
started broad. They are kept near their start until the best of these attempts has been chosen.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, linear_sum_assignment

from polefit_sk._fitting.local.certify import gain_frequencies
from polefit_sk._fitting.local.minimax import emphasise
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import Layout
from polefit_sk._fitting.textbook.formula import Formula
from polefit_sk._utils.options import FitOptions, norm_of
from polefit_sk._utils.typing import Complexes, Floats, Indices, Mask

_LINEAR = ("eps_inf", "strength", "conductivity")
_PLAIN = ("eps_inf", "strength", "phase")
_POSITIONS = ("resonance_frequency", "relaxation_time")
# The dampings that lines start with, and how far they may move at first, as fractions of ω₀.
_WIDTHS, _REACH = (0.02, 0.08), 0.1
# The loss is held above this share of the losses of the terms, by a penalty of rising weight.
_MARGIN, _PENALTIES = 1e-4, np.geomspace(1e-3, 1e5, 9)
_LAWSON_ROUNDS = 40
_FIRST_STEP = 0.1
_SETTINGS = {"gtol": 1e-14, "ftol": 1e-10, "xtol": 1e-10, "max_nfev": 300}


class Holds(NamedTuple):
    """For each entry of a `Formula`: its start or NaN, and its limits, which are equal if fixed."""

    start: Floats
    low: Floats
    high: Floats
    keeps_order: bool


class _Descent(NamedTuple):
    """Least squares within limits. `gain` has the ω at which gain is penalised, if any."""

    formula: Formula
    rows: Rows
    low: Floats
    high: Floats
    gain: Floats | None = None
    penalty: float = 0.0

    def chi(self, values: Floats) -> Complexes:
        omega = self.rows.omega
        return self.formula.sections(values).chi(np.maximum(omega, 1e-30 * omega[-1]))

    def sizes(self, values: Floats) -> Floats:
        """Return the size of each parameter, or a typical one where it is near 0."""
        names, omega = self.formula.names, self.rows.omega
        least = np.where(names == "relaxation_time", 0.0, 1e-3 * omega[omega > 0][0])
        return np.maximum(np.abs(values), np.where(np.isin(names, _PLAIN), 1.0, least))

    def on_limit(self, values: Floats) -> Mask:
        room = np.minimum(values - self.low, self.high - values)
        return (self.low < self.high) & (room < 1e-6 * self.sizes(values))

    def misses(self, values: Floats) -> Floats:
        residual = self.rows.residual(self.chi(values)).ravel()
        residual /= np.linalg.norm(self.rows.target) or 1.0
        if self.gain is None:
            return residual
        model, s = self.formula.sections(values), 1j * self.gain[:, None]
        parts = ((model.a + model.b * s) / ((s + model.gamma) * s + model.w2)).imag
        share = parts.sum(axis=1) / (np.abs(parts).sum(axis=1) + 1e-300)
        return np.append(residual, self.penalty * np.maximum(share + _MARGIN, 0))

    def __call__(self, values: Floats, only: Mask | bool = True) -> Floats:
        """Return the minimum nearest to some values, with all that is free or `only` a part."""
        values = np.clip(values, self.low, self.high)
        varied = (self.low < self.high) & only
        # Short first steps keep the descent in its own valley. A line moves by a part of its width.
        steps = _FIRST_STEP * self.sizes(values)
        if "damping" in self.formula.by_term:
            *_, of_centre, of_damping = self.formula.terms(steps)
            of_centre[:] = np.clip(of_damping, 1e-3 * of_centre, of_centre)
        origin, steps = values[varied], steps[varied]

        def misses(moves: Floats) -> Floats:
            values[varied] = origin + moves * steps
            return self.misses(values)

        if varied.any():
            bounds = [(limit[varied] - origin) / steps for limit in (self.low, self.high)]
            # SciPy's first trust radius is the norm of its start, so the start is moved to ones.
            found = least_squares(
                lambda x: misses(x - 1), np.ones(origin.size), bounds=np.add(bounds, 1), **_SETTINGS
            )
            misses(found.x - 1)
        return np.clip(values, self.low, self.high)


def held_fit(free: Fit, rows: Rows, holds: Holds, options: FitOptions) -> Fit:
    """Return the fit that obeys the holds, which are in the unit of the rows."""
    formula = Formula(free.layout.kinds)
    descent = _Descent(formula, rows, holds.low, holds.high)
    values = descent(_best_near_start(descent, free, holds))

    emphasis = np.ones(len(rows))
    for _ in range(0 if norm_of(options) == 2 else _LAWSON_ROUNDS):
        emphasis *= rows.sizes(descent.chi(values) - rows.chi) + 1e-300
        emphasis = np.maximum(emphasis / emphasis.max(), 1e-7)
        descent = descent._replace(rows=emphasise(rows, emphasis))
        values = descent(values)
    if options.passive:
        values = _without_gain(descent, values)

    if formula.by_term and not holds.keeps_order:
        formula.terms(values)[:] = formula.terms(values)[:, np.argsort(_rates(formula, values))]
    return Fit(
        formula.sections(values).rescaled(1 / free.scale).separated(),
        Layout(formula.kinds, fit_constant=True),
        free.coordinates,
        rows.error(descent.chi(values), norm_of(options)),
        free.scale,
        at_limit=np.zeros(free.coordinates.shape, dtype=bool),
        is_fixed=holds.low == holds.high,
        is_bounded=descent.on_limit(values),
    )


def _best_near_start(descent: _Descent, free: Fit, holds: Holds) -> Floats:
    formula, rows, start = descent.formula, descent.rows, holds.start
    values = formula.values(free.sections.rescaled(free.scale))
    values[0] = free.eps_inf
    if formula.by_term:
        formula.terms(values)[:] = formula.terms(values)[:, _pairing(formula, values, holds)]
    starts = [np.where(np.isnan(start), values, start)]
    is_placed = (formula.names == "resonance_frequency") & ~np.isnan(start)
    for width in _WIDTHS if is_placed.any() else ():
        starts.append(starts[0].copy())
        *_, centre, damping = formula.terms(starts[-1])
        damping[:] = np.where(formula.terms(is_placed)[-2], width * centre, damping)

    reach = np.clip(np.outer([1 - _REACH, 1 + _REACH], start), holds.low, holds.high)
    low, high = np.where(is_placed, reach, [holds.low, holds.high])
    if is_placed.any():  # an overdamped term is no longer a line at its start
        *_, centre, damping = formula.terms(start)
        least, most = formula.terms(low)[-1], formula.terms(high)[-1]
        most[:] = np.fmin(most, np.maximum(2 * np.maximum(centre, np.nan_to_num(damping)), least))
    near = descent._replace(low=low, high=high)
    is_linear = np.isin(formula.names, _LINEAR)
    attempts = [near(starts[0]), *(near(near(each, is_linear)) for each in starts)]
    if is_placed.any():  # peaks stand out most under uniform weights
        uniform = near._replace(rows=Rows(rows.omega, rows.chi, np.ones(len(rows))))
        attempts += [near(uniform(uniform(each, is_linear))) for each in starts]

    def rank(values: Floats) -> tuple[int, float]:
        has_left = near.on_limit(values) & ~descent.on_limit(values)
        is_idle = (formula.names == "strength") & (np.abs(values) < 1e-6)
        return int(np.sum(has_left | is_idle)), float(np.linalg.norm(near.misses(values)))

    return min(attempts, key=rank)


def _without_gain(descent: _Descent, values: Floats) -> Floats:
    omega = descent.rows.omega[descent.rows.omega > 0]
    gain = np.geomspace(1e-4 * omega[0], 1e4 * omega[-1], 300)
    for penalty in _PENALTIES:
        missed = gain_frequencies(descent.formula.sections(values).separated())
        if not missed.size:
            return values
        gain = np.append(gain, missed)
        values = descent._replace(gain=gain, penalty=penalty)(values)
    raise ValueError(
        "No passive model was found with these fixed= and bounds=. Free a parameter, or allow gain "
        "with passive=False."
    )


def _rates(formula: Formula, values: Floats) -> Floats:
    """Return the frequency of each term, by which the terms are sorted."""
    terms = formula.terms(values)
    return terms[-2] if "damping" in formula.by_term else 1 / terms[-1]


def _pairing(formula: Formula, values: Floats, holds: Holds) -> Indices:
    """Return, for each of the user's terms, the free fit's term that is most like it."""
    free, start, low, high = (formula.terms(each)[:, :, None] for each in (values, *holds[:3]))
    free = free.transpose(0, 2, 1)
    wanted = np.where(np.isnan(start), np.clip(free, low, high), start)
    distance = np.abs(free - wanted) / (np.abs(free) + np.abs(wanted) + 1e-300)
    # The position of a term identifies it best. Where nothing does, the terms ascend.
    cost = np.tensordot(np.where(np.isin(formula.by_term, _POSITIONS), 10.0, 1.0), distance, 1)
    ranks = np.argsort(np.argsort(_rates(formula, values)))
    return linear_sum_assignment(cost - 0.02 * np.outer(np.arange(formula.n_terms), ranks))[1]
