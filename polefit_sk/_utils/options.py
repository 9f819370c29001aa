"""The options of a fit, each declared once with its default, its check and its line of help.

Estimators inherit them as parameters, the engine reads them, and the command shows them as flags.
`RationalSusceptibility` documents them. Nothing here imports NumPy, so that ``--help`` is quick.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import partial
from typing import Any

from polefit_sk._utils.checks import check_choice, check_integer, check_number

MAX_PAIRS = 50
MAX_CHOSEN_PAIRS = 8
MAX_RESTARTS = 10_000
LOSS_FLOOR = 1e-4
LEAST_POLE_RATIO = 1.2
MATCHED_DIRECTIONS = ("1d", "2d", "3d")

# A generated __init__ only stores, as scikit-learn asks, and lets subclasses share parameters.
ONLY_INIT: dict[str, Any] = {"repr": False, "eq": False}

_Check = Callable[[str, Any], object]


def _option(default: Any, check: _Check | None, help: str | None = None) -> Any:
    """Declare an option. One without `help` has no flag, and a default of None is always valid."""
    return field(default=default, metadata={"check": check, "help": help})


def _choice(default: str, *others: str, help: str | None = None) -> Any:
    """Declare an option that is one of a few words."""
    choices = (default, *others)
    return field(
        default=default, metadata={"check": _one_of(*choices), "help": help, "choices": choices}
    )


def _one_of(*choices: object) -> _Check:
    return lambda name, value: check_choice(name, value, choices)


def _integer(lowest: int, highest: int) -> _Check:
    return lambda name, value: check_integer(name, value, lowest, highest)


_positive = partial(check_number, lowest=0)
_not_negative = partial(check_number, lowest=0, inclusive=True)


def _auto_or(check: _Check) -> _Check:
    def either(name: str, value: Any) -> None:
        if not isinstance(value, str):
            check(name, value)
        elif value != "auto":
            raise ValueError(f"{name} must be a number or 'auto'; got {value!r}.")

    return either


def _pole_ratio(name: str, value: Any) -> None:
    if not LEAST_POLE_RATIO <= check_number(name, value, 0) <= 1e6:
        raise ValueError(f"{name} must be from {LEAST_POLE_RATIO} to 1e6; got {value!r}.")


def _seed(name: str, value: Any) -> None:
    if not (value is None or hasattr(value, "randint")):
        check_integer(name, value, 0, 2**32 - 1)


@dataclass(**ONLY_INIT, kw_only=True)
class FitOptions:
    """What every family takes."""

    norm: int | str = _option(2, _one_of(2, "inf", math.inf), "The norm of the error to minimise.")
    weighting: str = _choice(
        "uniform",
        "relative",
        "optical",
        "std",
        help="optical fits k on a logarithmic scale; std uses the error bars.",
    )
    loss_weight: float = _option(1.0, _positive, "Weight of the loss, relative to the real part.")
    loss_floor: float | str = _option(
        "auto",
        _auto_or(_positive),
        "The least loss that matters to optical weights, as Im eps / |eps|.",
    )
    eps_inf: float | None = _option(None, _positive, "Fix the permittivity at infinity.")
    passive: bool = _option(True, _one_of(True, False), "Forbid gain at every frequency.")
    convention: str = _choice("auto", "engineering", "physics")
    max_pole_ratio: float = _option(
        10.0, _pole_ratio, "Keep the poles below this multiple of the highest frequency."
    )
    n_restarts: int = _option(0, _integer(0, MAX_RESTARTS), "Extra rounds of random starts.")
    random_state: Any = _option(0, _seed, "Seed of those starts.")
    warm_start: bool = _option(False, _one_of(True, False))


@dataclass(**ONLY_INIT)
class RationalOptions(FitOptions):
    """What `RationalSusceptibility` takes."""

    J: int | None = _option(
        None, _integer(1, MAX_PAIRS), "Pairs of poles that the paper's linear solve finds."
    )
    J_p: int | None = _option(
        None, _integer(1, MAX_PAIRS), "Pairs of poles, or a solver's terms. Default: chosen."
    )
    _: KW_ONLY
    method: str = _choice(
        "refined", "paper", help="The passive fit, or the paper's procedure as published."
    )
    tol: float | str = _option(
        "auto",
        _auto_or(_not_negative),
        "Error to reach, as a fraction. auto: add pairs while they help.",
    )
    max_J_p: int = _option(
        MAX_CHOSEN_PAIRS, _integer(1, MAX_PAIRS), "The most pairs that may be chosen."
    )
    lossless: bool | str = _option(
        "auto",
        _one_of("auto", True, False),
        "Use undamped poles. Default: if the data have no loss.",
    )
    relative_degree: int = _option(
        0, _integer(0, 2 * MAX_PAIRS), "Lower the degree of the paper's numerator by this much."
    )


@dataclass(**ONLY_INIT, kw_only=True)
class SolverOptions(RationalOptions):
    """What `SolverSusceptibility` takes. Its default weights suit a simulation."""

    weighting: str = _choice("optical", "uniform", "relative", "std")


def check_options(options: FitOptions) -> None:
    """Refuse values that are out of range, or that contradict each other."""
    for option in fields(options):
        value, check = getattr(options, option.name), option.metadata.get("check")
        if check and not (value is None and option.default is None):
            check(option.name, value)
    if isinstance(options, RationalOptions):
        _check_method(options)


def _check_method(options: RationalOptions) -> None:
    check_integer("relative_degree", options.relative_degree, 0, 2 * (options.J or MAX_PAIRS))
    if options.method == "refined" and options.relative_degree:
        raise ValueError(
            "relative_degree= belongs to method='paper'. For a refined model whose numerator "
            "has the lower degree, set eps_inf=1."
        )
    if options.method != "paper":
        return
    if options.loss_weight != 1 or options.lossless not in ("auto", False) or options.warm_start:
        raise ValueError("loss_weight=, lossless=True and warm_start need method='refined'.")
    if options.weighting not in ("uniform", "relative"):
        raise ValueError(
            f"weighting={options.weighting!r} needs method='refined': the paper's solve has "
            "one weight for both parts of a row."
        )


def chooses_floor(options: Any) -> bool:
    """Say whether the fit is to try several loss floors."""
    return options.weighting == "optical" and options.loss_floor == "auto"


def lowest_floor(options: Any) -> float:
    """Return the loss floor, or the one that ``"auto"`` starts from."""
    return LOSS_FLOOR if options.loss_floor == "auto" else float(options.loss_floor)


def norm_of(options: FitOptions) -> float:
    """Return the norm as NumPy names it."""
    return 2 if options.norm == 2 else math.inf
