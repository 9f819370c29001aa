"""ε as one formula."""

from typing import NamedTuple

from polefit_sk._conventions.signs import CONVENTIONS
from polefit_sk._model.terms import Terms, terms_of
from polefit_sk._model.unwrap import Fitted
from polefit_sk._utils.checks import check_choice
from polefit_sk.export._prepare import prepare, single


class Dialect(NamedTuple):
    """How a language writes ω, the imaginary unit, a square and a quotient."""

    omega: str
    i: str
    squared: str
    over: str = "/"


_DIALECTS = {
    "python": Dialect("omega", "1j", "**2"),
    "matlab": Dialect("omega", "1i", ".^2", "./"),
    "comsol": Dialect("(2*pi*freq[1/Hz])", "i", "^2"),
}


def expression(
    model: Fitted,
    dialect: str = "python",
    *,
    convention: str = "engineering",
    unit: str = "rad/s",
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> str:
    """Return the relative permittivity ε as one formula.

    Parameters
    ----------
    model : PoleResidueModel or fitted estimator
    dialect : {"python", "matlab", "comsol"}, default="python"
        The first two are in the variable ``omega``, which may be an array. COMSOL's is in its own
        ``freq``.
    convention : {"engineering", "physics"}, default="engineering"
        e^{+iωt} with loss Im ε < 0, as COMSOL has it, or e^{−iωt} with loss Im ε > 0.
    unit : str, default="rad/s"
        Unit of ``omega``, such as ``"eV"``. Not for COMSOL.
    omega_unit, allow_gain
        As for every exporter; see `polefit_sk.export`.

    Examples
    --------
    >>> from polefit_sk import PoleResidueModel
    >>> expression(PoleResidueModel([2j], [-3j], eps_inf=4, unit="eV"), "matlab", unit="eV")
    '4.0 + 3.0 ./ (2.0 + 1i*omega)'
    """
    check_choice("dialect", dialect, tuple(_DIALECTS))
    check_choice("convention", convention, CONVENTIONS)
    if dialect == "comsol" and (convention, unit) != ("engineering", "rad/s"):
        raise ValueError(
            "COMSOL has its own sign and its own freq. Leave the sign and the unit out."
        )
    terms = terms_of(prepare(single(model), omega_unit, allow_gain).to_unit(unit))
    return formula(terms, _DIALECTS[dialect], 1 if convention == "engineering" else -1)


def formula(terms: Terms, dialect: Dialect, sign: int = 1, between: str = "") -> str:
    """Write the terms with s = sign·iω. `between` goes before each term and each denominator."""

    def plus(number: float, of: str = "") -> str:
        return f" {'-' if number < 0 else '+'} {abs(number)!r}{of}"

    omega, s = dialect.omega, f"*{dialect.i}*{dialect.omega}"
    text = repr(terms.eps_inf)
    for a, b, gamma, w2 in terms.oscillators:
        numerator = f" + ({a!r}{plus(sign * b, s)})" if b else plus(a)
        damping = plus(sign * gamma, s) if gamma else ""
        denominator = f"({w2!r} - {omega}{dialect.squared}{damping})"
        text += f"{between}{numerator}{between} {dialect.over} {denominator}"
    for strength, rate in terms.relaxations:
        denominator = f"({rate!r} {'+' if sign > 0 else '-'} {s[1:]})"
        text += f"{between}{plus(strength)} {dialect.over} {denominator}"
    return text
