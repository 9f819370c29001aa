"""Candidates that keep ε in ε∞, for a solver that smooths only that (`_model.staircase`).

A search puts most of a dielectric's ε into one far pole, which costs nothing in the fit. A nearer
pole gives the same slope with less strength, and a term below the band, whose χ is negative,
cancels what is left. Two kinds of candidate do this:

- A transparent medium gets the poles of `shared_poles`.
- Any other dielectric is refitted with a Drude term more, and with ε∞ held near the mean of ε′.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from polefit_sk._fitting.choosing.candidate import Candidate, cheapest
from polefit_sk._fitting.choosing.contest import keeping_lines_broad
from polefit_sk._fitting.choosing.floors import FloorSearch
from polefit_sk._fitting.choosing.shared_poles import fits_on_shared_poles
from polefit_sk._fitting.result import Fit
from polefit_sk._fitting.sections import DRUDE, SIGNED_LORENTZ, UNDAMPED, Kind, Layout, Sections
from polefit_sk._model.staircase import staircase_error
from polefit_sk._utils.options import lowest_floor

# ε∞ is moved by these fractions of its distance from the mean of ε′, while the cost falls.
_STEPS = (0.75, 0.9, 1.0)
# A refit is tried only if, with no loss of accuracy, it would lower the judge's cost this much.
_WORTH_A_REFIT = 0.15
# A grid's target falls towards the top of the band, which takes a pole this near above it.
_NEAR = 1.3


@dataclass(frozen=True)
class Smoothing:
    """Prices and varies the candidates of one search."""

    search: FloorSearch

    def priced(self, candidate: Candidate) -> Candidate:
        """Return a candidate that pays for its staircase."""
        return candidate._replace(staircase=self._staircase(candidate.fit, candidate.fit.eps_inf))

    def shared(self) -> Candidate | None:
        """Return the cheapest stable model on the shared poles, if the medium is transparent."""
        search, task = self.search, self.search.task
        if not any(UNDAMPED in family for family in task.families):
            return None
        floor = lowest_floor(task.options)
        rows = search.rows(floor)
        fits = fits_on_shared_poles(rows, search.table.band, task)
        candidates = [self.priced(Candidate(fit, rows, floor, is_shared=True)) for fit in fits]
        candidates.sort(key=lambda candidate: candidate.cost(search.judge))
        best = next((each for each in candidates if search.is_allowed(each)), None)
        if best is None or not task.chooses_order:
            return best
        by_order = {each.fit.n_terms: each.fit for each in reversed(candidates)}
        orders = range(1, max(by_order) + 1)
        return best._replace(
            drafts=[by_order.get(order, best.fit) for order in orders] or [best.fit]
        )

    def refits(self, start: Candidate) -> Iterator[Candidate]:
        """Yield a priced candidate refitted with a higher and higher ε∞, while that is cheaper."""
        judge, fit = self.search.judge, start.fit
        mean = float(np.mean(fit.chi(self.search.table.omega).real)) + 1
        at_best = start._replace(staircase=self._staircase(fit, mean))
        if mean < 1 or start.cost(judge) - at_best.cost(judge) < _WORTH_A_REFIT:
            return
        task = keeping_lines_broad(self.search.task, fit, start.rows)
        search = replace(self.search, task=task)
        best, poles = start, self._with_more_terms(fit)
        for step in _STEPS:
            eps_inf = fit.eps_inf + step * (mean - fit.eps_inf)
            moved = search.moved(start._replace(fit=poles), eps_inf=eps_inf)
            if moved is None or not search.is_allowed(moved):
                return
            moved = self.priced(search.restated(moved))
            if cheapest([best, moved], judge) is best:
                return
            best, poles = moved, moved.fit
            yield best

    def _staircase(self, fit: Fit, eps_inf: float) -> float:
        omega = self.search.table.omega
        return staircase_error(omega, fit.chi(omega) + 1, eps_inf, self.search.task.cell)

    def _with_more_terms(self, fit: Fit) -> Fit:
        """Return a start with a term below the band and one near above it, where there is room."""
        task, omega = self.search.task, self.search.table.omega / fit.scale
        w = np.sqrt(fit.sections.w2)
        is_lossless = fit.layout.has_undamped
        added: list[tuple[Kind, float, float]] = []
        if omega[0] > 0 and not np.any(w < omega[0] / 2):
            low = omega[0] / 10
            added.append((UNDAMPED, 0, low**2) if is_lossless else (DRUDE, low / 100, 0))
        if self.search.judge.grid:
            added.append((UNDAMPED if is_lossless else SIGNED_LORENTZ, 1e-3, _NEAR**2))
        room = 0 if task.tol is not None else task.most_terms - len(fit.layout)
        for kind, gamma, w2 in added[:room]:
            old = fit.sections
            parts = map(np.append, (old.a, old.b, old.gamma, old.w2), (0, 0, gamma, w2))
            layout = Layout((*fit.layout.kinds, kind), fit.layout.fit_constant)
            fit = replace(fit, sections=Sections(old.constant, *parts), layout=layout)
        return fit
