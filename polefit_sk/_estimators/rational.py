"""The general pole-residue estimator."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

from polefit_sk._checks import check_choice, check_integer, check_number
from polefit_sk._estimators.base import (
    MAX_PAIRS,
    ONLY_INIT,
    FittedByEngine,
    Outcome,
    wants_lossless,
)
from polefit_sk._estimators.diagnosis import POOR_ERROR, advice
from polefit_sk._samples import Samples
from polefit_sk.fitting._paper import fit_paper
from polefit_sk.fitting._refined import fit_sections
from polefit_sk.fitting._rows import Rows
from polefit_sk.fitting._search import Options, default_hunt
from polefit_sk.fitting._sections import GENERAL, SIGNED_LORENTZ, UNDAMPED, Kind


@dataclass(**ONLY_INIT)
class RationalSusceptibility(FittedByEngine):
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
        it fits noise, and warns.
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
    weighting : {"uniform", "relative"}, default="uniform"
        ``"relative"`` divides each residual by max(abs(ε), 1). Use it on wide spectra of metals.
    loss_weight : float, default=1.0
        Factor on the residual of Im χ, against that of Re χ. Refined method only.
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

    Attributes
    ----------
    model_ : PoleResidueModel
        The fitted formula.
    poles_, amplitudes_ : ndarray of complex
        Every Ω and A, mirror images too, by falling abs(A), in the unit of X and with e^{+iωt}.
    eps_inf_ : float
        ε∞.
    error_2_, error_inf_, error_pointwise_ : float
        Errors as fractions, without weights, on the rows that were fitted.
    error_k_transparent_ : float
        Largest error of k on rows with k ≤ 1e-6; NaN if there are none.
    J_, J_p_ : int
        Pairs hunted, and pairs in the model. A pair that would add nothing is left out.
    n_parameters_ : int
        Number of real parameters that were fitted.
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

    J: int | None = None
    J_p: int | None = None
    _: KW_ONLY
    method: str = "refined"
    tol: float = 0.01
    max_J_p: int = 8
    lossless: bool | str = "auto"
    relative_degree: int = 0

    _kind: ClassVar[Kind] = GENERAL

    def _engine_options(self) -> Options:
        check_choice("method", self.method, ("refined", "paper"))
        check_choice("lossless", self.lossless, ("auto", True, False))
        check_number("tol", self.tol, 0, inclusive=True)
        check_integer("max_J_p", self.max_J_p, 1, MAX_PAIRS)
        for name, pairs in (("J", self.J), ("J_p", self.J_p)):
            if pairs is not None:
                check_integer(name, pairs, 1, MAX_PAIRS)
        check_integer("relative_degree", self.relative_degree, 0, 2 * (self.J or MAX_PAIRS))
        if self.method == "refined" and self.relative_degree:
            raise ValueError(
                "relative_degree belongs to method='paper'. For a refined model whose "
                "numerator has the lower degree, set eps_inf=1."
            )
        if self.method == "paper" and (
            self.loss_weight != 1 or self.lossless not in ("auto", False)
        ):
            raise ValueError("loss_weight and lossless=True need method='refined'.")
        return replace(super()._engine_options(), hunted_pairs=self.J)

    def _fit_rows(self, rows: Rows, samples: Samples, options: Options) -> Outcome:
        most = min(self.J_p or self.max_J_p, self.J or MAX_PAIRS)
        if self.method == "paper":
            outcome = self._fit_paper(rows, options, most)
            chosen = self.J_p is None or self.J is None
        else:
            outcome = self._fit_refined(rows, options, most)
            chosen = self.J_p is None
        pairs = (outcome.poles.size + 1) // 2
        outcome = replace(outcome, attributes=outcome.attributes | {"J_p_": pairs})
        if not chosen or outcome.error <= self.tol:
            return outcome
        verdict = "The fit is poor" if outcome.error > POOR_ERROR else "The fit falls short"
        concern = (
            f"{verdict}: its error is {100 * outcome.error:.3g} % with J_p = "
            f"{pairs}, and tol = {100 * self.tol:.3g} % is out of reach of "
            f"up to {most} pairs without fitting noise. {advice(rows.chi)} Or raise tol."
        )
        return replace(outcome, concern=concern)

    def _fit_refined(self, rows: Rows, options: Options, most: int) -> Outcome:
        kind = self._kind
        if wants_lossless(self.lossless, rows.chi):
            kind = replace(UNDAMPED, signed=not self.passive)
        solution = fit_sections(rows, [kind] * most, options, None if self.J_p else self.tol)
        return Outcome.of(solution, J_=self.J or default_hunt(len(solution.sections)))

    def _fit_paper(self, rows: Rows, options: Options, most: int) -> Outcome:
        eps_inf = options.eps_inf or 1.0
        kept = [most] if self.J_p else range(1, most + 1)
        found = fit_paper(rows, eps_inf, self.J, kept, self.relative_degree, self.tol, options.norm)
        attributes = {"J_": found.hunted}
        n_parameters = 2 * found.poles.size
        return Outcome(
            found.poles, found.amplitudes, eps_inf, found.error, n_parameters, attributes
        )


class SignedLorentzBudget(RationalSusceptibility):
    """The same choice of order among signed Lorentz terms, the widest family that Meep takes."""

    _kind = SIGNED_LORENTZ
