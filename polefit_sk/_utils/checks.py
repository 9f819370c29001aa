"""Checks of single arguments, with messages that name the argument and what it accepts."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any


def check_choice(name: str, value: object, choices: Sequence[object]) -> None:
    """Refuse a value that is not among the choices."""
    is_scalar = isinstance(value, str | Real) or getattr(value, "shape", None) == ()
    if not (is_scalar and value in choices):
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")


def check_integer(name: str, value: Any, lowest: int, highest: int) -> int:
    """Return the value as an int, if it is a whole number within the limits."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be an integer from {lowest} to {highest}; got {value!r}.")
    if not lowest <= int(value) <= highest:
        raise ValueError(f"{name} must be an integer from {lowest} to {highest}; got {value}.")
    return int(value)


def check_number(name: str, value: Any, lowest: float, *, inclusive: bool = False) -> float:
    """Return the value as a float, if it is finite and above the limit."""
    if getattr(value, "shape", None) == ():  # such as an element of a DataArray
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > lowest or (inclusive and number == lowest)):
            return number
    relation = "of at least" if inclusive else "above"
    limit = f" {relation} {lowest:g}" if math.isfinite(lowest) else ""
    raise ValueError(f"{name} must be a finite number{limit}; got {value!r}.")
