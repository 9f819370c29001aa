"""The general pole-residue estimator."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import xarray as xr
from sklearn.base import clone

from polefit_sk._estimators.base import FittedByEngine, wants_lossless
from polefit_sk._fitting import (
    GENERAL,
    GOOD_ERROR,
    UNDAMPED,
    Options,
    Outcome,
    Table,
    Task,
    default_hunt,
    each_order,
)
from polefit_sk._spectrum.samples import Samples
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.options import (
    MAX_PAIRS,
    ONLY_INIT,
    RationalOptions,
    chooses_floor,
)
from polefit_sk._utils.public import public


@public
@dataclass(**ONLY_INIT)
class RationalSusceptibility(RationalOptions, FittedByEngine):
    """Fit χ(ω) = ε∞ − 1 + Σ A/(ω − Ω) with a few pairs of complex poles.

    A pair is a pole Ω and its mirror image −Ω̄, or two poles on the imaginary axis as in a Drude
    term. A row is one frequency of the data, with its value.

    Parameters
    ----------
    J : int, optional
        The number of pairs that the paper's linear solve finds, at most 50. It decides the result
        of ``method="paper"``. For the refined method it only sets one of several starting points.
        If None, it is chosen.
    J_p : int, optional
        The number of pairs in the model, at most 50 and at most `J`. If None, `tol` chooses it.
    method : {"refined", "paper"}, default="refined"
        ``"refined"`` searches for the best passive model with `J_p` pairs. ``"paper"`` runs the
        published procedure, which guarantees neither causality nor passivity.
    weighting : {"uniform", "relative", "optical", "std"}, default="uniform"
        ``"optical"`` minimises `~polefit_sk.metrics.error_optical`, which fits k on a logarithmic
        scale. Use it for a simulation; it needs the refined method. ``"uniform"`` is the paper's
        2-norm, and ``"relative"`` divides each residual by max(abs(ε), 1). ``"std"`` minimises χ²
        under the data's own ``n_std`` and ``k_std``.
    tol : float or "auto", default="auto"
        How `J_p` is chosen. ``"auto"`` adds pairs while they lower the leave-one-out error, and
        stops at an error of 1 %, which can leave out a weak line. To go on, give `J_p` or a smaller
        number. The fit then takes the fewest pairs whose `error_minimised_` is within it, and warns
        if none are. For the paper's loop over `J`, ``"auto"`` means 0.01.

    Other Parameters
    ----------------
    max_J_p : int, default=8
        The most pairs that may be chosen.
    lossless : {"auto", True, False}, default="auto"
        Use undamped poles outside the band, so that Im χ is exactly 0. ``"auto"``: when the
        data have no loss. Refined method only.
    relative_degree : int, default=0
        How far the degree of the paper's numerator lies below its denominator's, 2J. Paper
        method only.
    norm : {2, "inf"}, default=2
        The norm of the error that is minimised, and compared with `tol`. The paper's solve always
        uses least squares.
    loss_weight : float, default=1.0
        A factor on the residual of Im χ, relative to that of Re χ. Refined method only.
    loss_floor : float or "auto", default="auto"
        The least loss that matters to the optical error, as a fraction of max(abs(ε), 1). With
        optical weights, ``"auto"`` tries the decades from 1e-4 to 1, and keeps the model with the
        best `accuracy_`. With other weights it is 1e-4.
    eps_inf : float, optional
        A fixed ε∞. If None, it is fitted and is at least 1; in the paper's method it is 1.
    passive : bool, default=True
        False allows gain. The refined method's poles stay causal.
    convention : {"auto", "engineering", "physics"}, default="auto"
        Sign of the given χ: e^{+iωt}, e^{−iωt}, or the one that makes it lossy. With
        ``passive=False``, ``"auto"`` fits both and keeps the lossy reading unless the other
        halves the error.
    max_pole_ratio : float, default=10.0
        Bound on the frequency and damping of a pair, as a multiple of the highest fitted ω.
        Far poles force small time steps. The default yields to a metal that a solver needs tame.
        Refined method only.
    n_restarts : int, default=0
        The number of further searches from random poles. They lower the error a little in about
        one fit in twenty. Refined method only.
    random_state : int, RandomState or None, default=0
        Seed of those starts. Without them a fit uses no random numbers.
    warm_start : bool, default=False
        Start the next `fit` from this model's poles, which is many times faster than a search.
        If those poles do not suit the new data, a full search runs. Refined method only.

    Attributes
    ----------
    model_ : PoleResidueModel
        The fitted formula.
    poles_, amplitudes_ : ndarray of complex
        Every Ω and A, mirror images too, by falling abs(A), in the unit of X and with e^{+iωt}.
    poles_std_ : ndarray of complex
        Standard errors of their real and imaginary parts. The error is infinite for a part that is
        on a bound, or that the data do not determine, and `poles_status_` says which.
    poles_status_ : ndarray of str
        ``"ok"``, ``"on a bound"`` or ``"undetermined"``.
    std_caveat_ : str or None
        Why the standard errors are too small, if they are. Asking for them then warns.
    reduced_chi2_ : float
        χ² per degree of freedom with ``weighting="std"``, and otherwise NaN.
    warm_started_ : bool
        Whether the fit started from the previous model's poles, and ran no search.
    eps_inf_ : float
        ε∞.
    accuracy_ : dict
        The RMS errors that a simulation would show. ``"index"`` is that of n + ik, as a fraction
        of max(abs(n + ik), 1). ``"reflectance"`` is that of a half-space, and ``"absorptance"``
        that of layers of 0.05, 1 and 20 wavelengths, as fractions of the incident power.
        ``"group_index"`` is NaN unless the material is transparent and its rows can show it.
    error_2_, error_inf_, error_pointwise_, error_optical_ : float
        Errors as fractions, without weights, on the rows that were fitted.
    error_minimised_ : float
        The error in the norm and with the weights of the fit, which is compared with `tol`.
    error_expected_ : float
        The leave-one-out error in the same norm and weights, estimated from the linearised fit.
        It is the error to expect between the rows. NaN for the paper's method.
    order_path_ : xarray.Dataset or None
        Where the order was chosen: ``error_minimised``, ``error_expected`` and the figures of
        `accuracy_` over the ``J_p`` that were tried, and the attribute ``chosen``. With
        ``tol="auto"`` the other orders come from a quick search, so a full one may do better.
    loss_floor_ : float
        The loss floor of the fit, and of `error_optical_`.
    error_k_transparent_ : float
        Largest error of k on rows with k ≤ 1e-6; NaN if there are none.
    J_, J_p_ : int
        The values of `J` and `J_p` that were used. A pair that adds nothing is left out.
    n_parameters_ : int
        Number of real parameters that were fitted.
    diagnoses_ : tuple of (cause, message)
        What there is to know of the fit, as named tuples of text. The manual lists the causes.
        `fit` warns of them, but not of a miss that follows from `J_p` and uniform weights.
    convention_ : str
        The sign convention of the data, which `predict` returns.

    References
    ----------
    M. Garcia-Vergara, G. Demésy and F. Zolla, "Extracting an accurate model for permittivity
    from experimental data: hunting complex poles from the real line", arXiv:1612.01876.

    Examples
    --------
    >>> import numpy as np
    >>> omega = np.linspace(1, 5, 40)
    >>> chi = 18 / (9 - omega**2 - 0.2j * omega)
    >>> RationalSusceptibility(J_p=1).fit(omega, chi).predict([2.0]).round(3)
    array([3.577+0.286j])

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

    @property
    def _chooses_order(self) -> bool:
        return not self.J_p or (self.method == "paper" and not self.J)

    @property
    def _chosen_causes(self) -> tuple[str, ...]:
        is_chosen = self.weighting == "uniform" and self.J_p
        return ("loss", "uneven", "poor", "tol", "scatter") if is_chosen else ()

    @property
    def _size_option(self) -> str:
        if self._most_pairs < (self.J_p or self.max_J_p):
            return "J"
        return "J_p" if self.J_p else "max_J_p"

    def _unused_options(self) -> dict[str, str]:
        """Return the options that would have no effect, each with the one that overrides it."""
        unused = {}
        if not self._chooses_order:
            unused["tol"] = "J_p="
        if self.J_p:
            unused["max_J_p"] = "J_p="
        if self.method == "paper":
            unused |= dict.fromkeys(("n_restarts", "max_pole_ratio"), "method='paper'")
        return unused

    def _caveats(self, samples: Samples, table: Table) -> Iterator[Diagnosis]:
        for name, other in self._unused_options().items():
            if getattr(self, name) != getattr(RationalOptions, name):
                yield Diagnosis("unused", f"{name}= has no effect beside {other}. Leave it out.")

    def _task(self, table: Table) -> Task:
        kind = GENERAL
        if self.method != "paper" and wants_lossless(self.lossless, table.chi):
            kind = replace(UNDAMPED, signed=not self.passive)
        tol = GOOD_ERROR if self.method == "paper" else None
        if self.tol != "auto" and "tol" not in self._unused_options():
            tol = float(self.tol)
        return Task(
            table, Options.of(self), ((kind,) * self._most_pairs,), self._chooses_order, tol
        )

    def _store_own(self, outcome: Outcome, samples: Samples) -> None:
        self.order_path_ = None
        self.J_p_ = outcome.n_terms
        self.J_ = outcome.hunted
        if outcome.fit:
            self.J_ = self.J or default_hunt(len(outcome.fit.sections))
        if outcome.path:
            steps = [
                {"error_minimised": error, "error_expected": expected, **accuracy}
                for error, expected, accuracy in outcome.path
            ]
            self.order_path_ = xr.Dataset(
                {name: ("J_p", [step[name] for step in steps]) for name in steps[0]},
                {"J_p": range(1, len(steps) + 1)},
                {"chosen": max(outcome.n_terms, 1)},
            )


def fit_each_order(
    template: RationalSusceptibility, samples: Samples, orders: Sequence[int]
) -> Iterator[RationalSusceptibility]:
    """Yield what `fit` would give for each J_p, from one search where that is possible."""
    copies = [clone(template).set_params(J_p=order) for order in orders]
    if template.method == "paper" or not template.passive or chooses_floor(template):
        yield from (copy.fit(samples.labelled_omega(), samples.chi) for copy in copies)
        return
    samples = samples.for_fitting()
    convention = samples.convention(template.convention)
    table = template._table(samples, convention)
    task = max(copies, key=lambda copy: copy.J_p)._task(table)
    outcomes = each_order(task, [copy._most_pairs for copy in copies])
    for copy, outcome in zip(copies, outcomes, strict=True):
        copy._store_fit(samples, convention, table, outcome)
        yield copy
