"""The ranking. Each demand on a model has a price, and the lowest sum of the prices wins.

Prices are on the scale of a natural logarithm: a demand with the price 0.1 is worth a miss that is
a tenth larger. Where no source is named, a value was chosen with ``examples/benchmarks``. A draft
pays only for what its search has settled, and not for what a later refit can mend.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polefit_sk._fitting.choosing.candidate import Candidate
from polefit_sk._fitting.choosing.verdict import FAR_OFF, GOOD, GOOD_COST, term_cost
from polefit_sk._fitting.grid.precision import fine_cell, rounding_error
from polefit_sk._model.staircase import staircase_error

# A lower price is not worth the time of a refit.
_SLIGHT = 0.1
# These outweigh every miss, and each outweighs the one before.
_MISSED_TOL = 1e2
_UNSTABLE = 1e3
_UNUSABLE = 1e6
# Under weights that the user has fixed, errors well below this one count as equal.
_SMALL_ERROR = 1e-3
# The price of a term that a scene's media share: a quarter of the usual one, as for four media.
_SHARED_TERM = 0.015
# A draft counts as far off at this share of a limit, since finishing it can raise a miss.
_NEARLY = 0.8
# The price of needing a cell that is e times finer than usual.
_FINER_CELL = 0.3
# A model for the user's cell may have this many times the error that it has on finer ones.
_STILL_ACCURATE = 1.5
# A smaller relative change of ε moves a reflectance by less than 0.001.
_HARMLESS_ROUNDING = 0.002
# A real line has wings, without which the error on the other rows would rise by this factor.
_WINGS = 1.5
# gprMax refuses a pulse whose spectrum reaches a sharp line. These γ/w allow short and long pulses.
LEAST_WIDTHS = (0.03, 0.01)
# A medium that can diverge in a PML is worse than a close one whose miss is twice as large.
_WILD = 0.9
# A pole within this factor of the band, and of this quality w/γ, is a sharp resonance beside it.
_BESIDE = 1.5
_SHARP_QUALITY = 30
# Such a pole stays only if it saves a fifth of the miss, as it does at a steep edge.
_RESONANCE = 0.2
# The judge's cost rises by about this much from an exact model to one that is far off.
_FAR_OFF_MISS = float(np.log1p(FAR_OFF.power / GOOD.power))


class Demand(NamedTuple):
    """What a model pays for falling short in one respect, and a price that needs no mending."""

    price: Callable[[Candidate], float]
    affordable: float = _SLIGHT


def cost(candidate: Candidate) -> float:
    """Return the number by which all candidates are ranked. The lowest wins."""
    return sum(price_of(candidate, demand) for demand in _DEMANDS)


def is_good_enough(candidate: Candidate, demand: Demand) -> bool:
    """Say whether a candidate needs no further proposal on behalf of a demand."""
    return price_of(candidate, demand) < demand.affordable


def price_of(candidate: Candidate, demand: Demand) -> float:
    """Return what a candidate pays for one demand."""
    if demand not in candidate.prices:
        candidate.prices[demand] = demand.price(candidate)
    return candidate.prices[demand]


def _miss(candidate: Candidate) -> float:
    task, fit = candidate.task, candidate.fit
    # A draft would escape this price by a higher floor, under which any `tol` is easy to meet.
    price = _MISSED_TOL if _misses_tol(candidate) and not candidate.is_draft else 0.0
    if task.has_staircase and not candidate.is_draft:
        return price + candidate.verdict.cost(_staircase_error(candidate, None))
    if task.options.chooses_floor or task.matched_grid:
        return price + candidate.verdict.cost()
    return price + np.log1p(fit.error / _SMALL_ERROR) + np.log(task.judge.excess(fit.chi))


def _misses_tol(candidate: Candidate) -> bool:
    return candidate.task.tol is not None and candidate.fit.error > candidate.task.tol


def _terms(candidate: Candidate) -> float:
    n_terms = candidate.fit.n_terms
    return _SHARED_TERM * n_terms if candidate.is_shared else term_cost(n_terms)


def _misfit(candidate: Candidate) -> float:
    """Charge for a warning that further terms might avoid."""
    task = candidate.task
    if not (task.is_free_in_size and task.options.weighting == "optical") or task.table.is_assumed:
        return 0.0
    verdict = candidate.verdict
    names = set(verdict.far_off(_NEARLY))
    if task.solver and task.solver.has_only_positive_terms and verdict.absorbs_too_much:
        names.discard("absorptance")  # no number of positive terms can follow an edge
    return 0.0 if all(map(verdict.is_scatter, names)) else _SLIGHT


def _oscillators(candidate: Candidate) -> float:
    """Take oscillators only where relaxations are far off, or miss `tol`."""
    will_do = not (candidate.fit.layout.has_w.any() or _misses_tol(candidate))
    return _FAR_OFF_MISS if candidate.task.prefers_relaxations and not will_do else 0.0


def _stray_lines(candidate: Candidate) -> float:
    """Take back the gain from lines that rest on two rows, unless their wings show on others."""
    fit, rows, sections = candidate.fit, candidate.rows, candidate.fit.sections
    if candidate.is_draft or not candidate.task.is_free_in_size:
        return 0.0
    centres, widths = np.sqrt(sections.w2), sections.gamma
    places = [centres - widths, centres, centres + widths]
    below, at, above = np.searchsorted(rows.omega / fit.scale, places)
    is_narrow = (above - below <= 2) & (at > 0) & (at < len(rows))
    if not is_narrow.any():
        return 0.0
    others = replace(sections, a=sections.a * ~is_narrow, b=sections.b * ~is_narrow)
    without = replace(fit, sections=others)
    predicted, under_lines = without.chi(rows.omega), [at[is_narrow] - 1, at[is_narrow]]
    before, after = (
        np.delete(rows.sizes(chi - rows.chi), under_lines).sum()
        for chi in (fit.chi(rows.omega), predicted)
    )
    if after > _WINGS * before:
        return 0.0
    without = replace(without, error=rows.error(predicted, candidate.task.options.norm))
    return _SLIGHT + max(_miss(replace(candidate, fit=without)) - _miss(candidate), 0.0)


def _ringing(candidate: Candidate) -> float:
    grid, sections = candidate.task.grid, candidate.fit.sections
    if candidate.is_draft or grid is None or grid.recursion != "by poles":
        return 0.0
    w = np.sqrt(sections.w2)
    is_near = (sections.gamma > 0) & (w > 0) & (w < 2)
    sharpest = np.min(sections.gamma[is_near] / w[is_near], initial=1.0)
    return _SLIGHT * sum(sharpest < 0.99 * width for width in LEAST_WIDTHS)


def _wild(candidate: Candidate) -> float:
    """Charge for a medium that is not tame. A miss that is large already may grow less for it."""
    if candidate.is_draft or not (candidate.task.can_be_tame and candidate.wild_frequencies.size):
        return 0.0
    return _WILD / (1 + candidate.verdict.cost() / 2)


def _resonance(candidate: Candidate) -> float:
    """Charge for a sharp pole beside the band, which no row has seen and which rings for long."""
    task, sections = candidate.task, candidate.fit.sections
    if candidate.is_draft or not task.absorbs_in_time_domain:
        return 0.0
    w, bottom = np.sqrt(sections.w2), candidate.rows.omega[0] / candidate.fit.scale
    is_beside = ((w > 1) & (w < _BESIDE)) | ((w < bottom) & (w > bottom / _BESIDE))
    is_sharp = (sections.gamma < w / _SHARP_QUALITY) & ((sections.a != 0) | (sections.b != 0))
    return _RESONANCE if np.any(is_beside & is_sharp) else 0.0


def _rounding(candidate: Candidate) -> float:
    grid = candidate.task.grid
    if grid is None or grid.recursion is None:
        return 0.0
    cell = min(fine_cell(candidate.model), candidate.task.wanted_cell)
    rounding = rounding_error(candidate.model, grid, cell)
    return float(np.log1p(_SLIGHT * rounding / _HARMLESS_ROUNDING))


def _cell(candidate: Candidate) -> float:
    task = candidate.task
    if candidate.is_draft or task.grid is None:
        return 0.0
    if candidate.cell == 0 or is_spoiled(candidate):
        return _UNUSABLE
    shortfall = float(np.log(task.wanted_cell / min(candidate.cell, task.wanted_cell)))
    if task.cell and shortfall:
        return _UNSTABLE * (1 + shortfall)
    return _FINER_CELL * shortfall


def is_spoiled(candidate: Candidate) -> bool:
    """Say whether the user's cell has cost so much accuracy that a refusal serves them better."""
    task, verdict = candidate.task, candidate.verdict
    if task.cell is None or candidate.replaced_error is None:
        return False
    allowed = max(_STILL_ACCURATE * candidate.replaced_error, task.goal_on(candidate.rows))
    if candidate.stated_error <= allowed or task.tol is not None:
        return candidate.stated_error > allowed
    if candidate.needed_cell is not None:
        return verdict.index.rms > FAR_OFF.index and not verdict.is_mirror(task.cell)
    # A trace of loss in a window raises the weighted error far more than the judge's cost.
    return verdict.cost() >= GOOD_COST


def _staircase(candidate: Candidate) -> float:
    """Charge for the part of a staircase that a higher ε∞ could remove. `_miss` has the rest."""
    if candidate.is_draft or not candidate.task.has_staircase:
        return 0.0
    errors = (_staircase_error(candidate, each) for each in (candidate.fit.eps_inf, None))
    own, least = map(candidate.verdict.cost, errors)
    return own - least


def _staircase_error(candidate: Candidate, eps_inf: float | None) -> float:
    """Return the error at a face for some ε∞, or with None for the mean of ε′."""
    omega = candidate.rows.omega
    epsilon = candidate.fit.chi(omega) + 1
    return staircase_error(
        omega, epsilon, eps_inf or float(np.mean(epsilon.real)), candidate.task.cell
    )


MISS = Demand(_miss, GOOD_COST)
TERMS = Demand(_terms)
MISFIT = Demand(_misfit)
OSCILLATORS = Demand(_oscillators)
STRAY_LINES = Demand(_stray_lines)
RINGING = Demand(_ringing)
WILD = Demand(_wild)
RESONANCE = Demand(_resonance)
ROUNDING = Demand(_rounding)
CELL = Demand(_cell)
STAIRCASE = Demand(_staircase, _SLIGHT / 2)
_DEMANDS = (
    *(MISS, TERMS, MISFIT, OSCILLATORS, STRAY_LINES),
    *(RINGING, WILD, RESONANCE, ROUNDING, CELL, STAIRCASE),
)
