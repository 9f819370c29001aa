"""The general pole-residue estimator."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from sklearn.base import clone

from polefit_sk._conventions.signs import resolve_convention
from polefit_sk._estimators.base import FittedByEngine, rows_of, wants_lossless
from polefit_sk._estimators.diagnosis import POOR_ERROR, Shortfall
from polefit_sk._fitting import (
    GENERAL,
    UNDAMPED,
    Fit,
    Fitter,
    Rows,
    Truncated,
    default_hunt,
    fit_paper,
)
from polefit_sk._spectrum.samples import Samples
from polefit_sk._utils.options import MAX_PAIRS, ONLY_INIT, RationalOptions, norm_of


@dataclass(**ONLY_INIT)
class RationalSusceptibility(RationalOptions, FittedByEngine):
    """Fit χ(ω) = ε∞ − 1 + Σ A/(ω − Ω) with a few pairs of complex poles.

    A pair is a mirror pair (Ω, −Ω̄), or two poles on the imaginary axis as in a Drude term.

    Parameters
    ----------
    J : int, optional
        Pairs hunted by the paper's linear solve, at most 50. It decides the result of
        ``method="paper"``, and only offers a start to the refined method. None: chosen.
    J_p : int, optional
        Pairs kept, at most 50. A value above `J` keeps `J`. None: the fewest that meet `tol`.
    method : {"refined", "paper"}, default="refined"
        The best passive model with `J_p` pairs, or the published procedure and nothing more.
    tol : float, default=0.01
        The error to reach when `J_p` (or the paper's `J`) is chosen, as a fraction, in the
        norm and with the weights of the fit. Where it is out of reach, the search stops before
        it fits noise, and warns. With optical weights the default warns only above 5 %, and not
        if the fit has reached the scatter of the data.
    max_J_p : int, default=8
        The most pairs that may be chosen.
    lossless : {"auto", True, False}, default="auto"
        Use undamped poles outside the band, so that Im χ is exactly 0. ``"auto"``: when the
        data have no loss. Refined method only.
    relative_degree : int, default=0
        How far the degree of the paper's numerator lies below its denominator's, 2J. Paper
        method only.
    norm : {2, "inf"}, default=2
        The error that is minimised and held against `tol`. The paper's solve is always one
        of least squares.
    weighting : {"uniform", "relative", "optical", "std"}, default="uniform"
        ``"optical"`` minimises `~polefit_sk.metrics.error_optical`, and so follows the loss
        through all its decades. Use it for a simulation; it needs the refined method. Where the
        loss is lost in noise, it is held against the noise instead. ``"uniform"`` is the paper's
        2-norm, and ``"relative"`` divides each residual by max(abs(ε), 1). ``"std"`` minimises χ²
        under the data's own ``n_std`` and ``k_std``, and the default `tol` then means a χ² near 1.
    loss_weight : float, default=1.0
        Factor on the residual of Im χ, against that of Re χ. Refined method only.
    loss_floor : float, default=1e-4
        The least loss that matters to the optical error, as a fraction of max(abs(ε), 1).
    eps_inf : float, optional
        A fixed ε∞. None: fitted and at least 1; the paper's method has 1.
    passive : bool, default=True
        False allows gain. The refined method's poles stay causal.
    convention : {"auto", "engineering", "physics"}, default="auto"
        Sign of the given χ: e^{+iωt}, e^{−iωt}, or the one that makes it lossy. With
        ``passive=False``, ``"auto"`` fits both and keeps the lossy reading unless the other
        halves the error.
    max_pole_ratio : float, default=10.0
        Bound on the frequency and damping of a pair, as a multiple of the highest fitted ω.
        Far poles force small time steps. Refined method only.
    n_restarts : int, default=0
        Extra rounds of random starts, for the last percent. Refined method only.
    random_state : int, RandomState or None, default=0
        Seed of those starts. Without them a fit uses no random numbers.
    warm_start : bool, default=False
        Start the next `fit` from this model's poles, which is many times faster than a search.
        Where they do not suit the new data, the search runs all the same. Refined method only.

    Attributes
    ----------
    model_ : PoleResidueModel
        The fitted formula.
    poles_, amplitudes_ : ndarray of complex
        Every Ω and A, mirror images too, by falling abs(A), in the unit of X and with e^{+iωt}.
    poles_std_ : ndarray of complex
        Standard errors of their real and imaginary parts. A part that sits on a bound, or that the
        data do not determine, has infinity, and `poles_status_` says which.
    poles_status_ : ndarray of str
        ``"ok"``, ``"on a bound"`` or ``"undetermined"``.
    std_caveat_ : str or None
        Why the standard errors are too small, if they are. Asking for them then warns.
    reduced_chi2_ : float
        χ² per degree of freedom with ``weighting="std"``, and otherwise NaN.
    warm_started_ : bool
        Whether the last model's poles served, so that there was no search.
    eps_inf_ : float
        ε∞.
    error_2_, error_inf_, error_pointwise_, error_optical_ : float
        Errors as fractions, without weights, on the rows that were fitted.
    error_minimised_ : float
        The error in the norm and with the weights of the fit, which is held against `tol`.
    error_k_transparent_ : float
        Largest error of k on rows with k ≤ 1e-6; NaN if there are none.
    J_, J_p_ : int
        Pairs hunted, and pairs in the model. A pair that would add nothing is left out.
    n_parameters_ : int
        Number of real parameters that were fitted.
    diagnoses_ : tuple of (cause, message)
        What `fit` warned of, as named tuples of text. The manual lists the causes.
    convention_ : str
        The sign convention of the data, which `predict` returns.

    References
    ----------
    M. Garcia-Vergara, G. Demésy and F. Zolla, "Extracting an accurate model for permittivity
    from experimental data: hunting complex poles from the real line", arXiv:1612.01876.

    Examples
    --------
    >>> from polefit_sk import load_material
    >>> gold = load_material("main/Au/Johnson")
    >>> fit = RationalSusceptibility(J_p=2).fit(gold)
    >>> round(100 * fit.error_2_, 2), fit.model_.is_passive
    (1.26, True)
    >>> paper = RationalSusceptibility(J=8, J_p=2, method="paper").fit(gold)
    >>> round(100 * paper.error_2_, 2)
    3.01
    """

    @property
    def _most_pairs(self) -> int:
        return min(self.J_p or self.max_J_p, self.J or MAX_PAIRS)

    def _fit_rows(self, rows: Rows) -> Fit | Truncated:
        most = self._most_pairs
        if self.method == "paper":
            kept = [most] if self.J_p else range(1, most + 1)
            eps_inf = self.eps_inf or 1.0
            return fit_paper(
                rows, eps_inf, self.J, kept, self.relative_degree, self.tol, norm_of(self)
            )
        fitter, order = self._fitter(rows)
        return fitter.fit(order) if order else fitter.fewest(self._goal(rows))

    def _goal(self, rows: Rows) -> float:
        """Return `tol`; with error bars its default gives way to the error of a χ² near 1."""
        if self.weighting != "std" or self.tol != RationalOptions.tol:
            return self.tol
        chi2 = 2 * len(rows) * (1 + 1 / np.sqrt(len(rows)))
        return float(np.sqrt(chi2) / (np.linalg.norm(rows.sizes(rows.chi)) or 1.0))

    def _accepts(self, found: Fit, previous: Fit, rows: Rows) -> bool:
        return (
            bool(self.J_p) or found.error <= self._goal(rows) or previous.error > self._goal(rows)
        )

    def _fitter(self, rows: Rows) -> tuple[Fitter, int | None]:
        kind = GENERAL
        if wants_lossless(self.lossless, rows.chi):
            kind = replace(UNDAMPED, signed=not self.passive)
        most = self._most_pairs
        return Fitter(rows, [kind] * most, self, self.J), most if self.J_p else None

    def _store_own(self, found: Fit | Truncated, samples: Samples) -> None:
        self.J_p_ = (self.poles_.size + 1) // 2
        if isinstance(found, Truncated):
            self.J_ = found.hunted
        else:
            self.J_ = self.J or default_hunt(len(found.sections))

    def _shortfall(self, found: Fit | Truncated, rows: Rows) -> Shortfall:
        if self.J_p and (self.J or self.method == "refined"):
            mend = "Raise J_p=, narrow the band, or test the data with check_spectrum."
            return Shortfall(max(POOR_ERROR, self.tol), "poor", mend)
        limit, goal = self.tol, f"tol = {100 * self.tol:.3g} %"
        if self.weighting == "optical" and self.tol == RationalOptions.tol:
            limit = POOR_ERROR  # few measured losses are known to the default 1 %
        elif self._goal(rows) != self.tol:
            limit, goal = 2 * self._goal(rows), "the error bars"
        most = self._most_pairs
        if isinstance(found, Fit) and len(found.sections) == most < MAX_PAIRS:
            cap = "max_J_p" if most == self.max_J_p else "J"
            explanation = (
                f"The cap of {most} pairs stopped it while more still helped, and left {goal} "
                f"out of reach. Raise {cap}=, or narrow the band."
            )
            return Shortfall(limit, "cap", explanation)
        explanation = (
            f"More than {self.J_p_} pairs do not help, which leaves {goal} out of reach. "
            "Raise tol=, narrow the band, or test the data with check_spectrum."
        )
        return Shortfall(limit, "tol", explanation)


def fit_each_order(
    template: RationalSusceptibility, samples: Samples, orders: Sequence[int]
) -> Iterator[RationalSusceptibility]:
    """Yield what `fit` would give for each J_p, from one search where that is possible."""
    copies = [clone(template).set_params(J_p=order) for order in orders]
    if template.method == "paper" or not template.passive:
        yield from (copy.fit(samples.labelled_omega(), samples.chi) for copy in copies)
        return
    samples = samples.for_fitting()
    convention = resolve_convention(samples.chi, template.convention)
    rows = rows_of(samples, convention, template)
    fitter = max(copies, key=lambda copy: copy.J_p)._fitter(rows)[0]
    for copy in copies:
        copy._store_fit(samples, convention, rows, fitter.fit(copy._most_pairs))
        yield copy
