"""Checks of arrays, with messages that name the argument and what it accepts."""

from typing import Any

import numpy as np

from polefit_sk._utils.typing import Complexes, Floats


def bare(values: Any) -> Any:
    """Return the numbers of a pint quantity, which may be inside a DataArray."""
    inner = values.data if hasattr(values, "dims") else values
    return getattr(inner, "magnitude", values)


def complex_vector(name: str, values: Any) -> Complexes:
    """Copy a scalar, a sequence or a single column into a one-dimensional array."""
    values = bare(values)
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(complex), np.nan)
        array = np.array(values, dtype=complex, ndmin=1)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}.") from None
    if array.ndim == 2 and array.shape[1] == 1:
        return array[:, 0]
    if array.ndim != 1:
        raise ValueError(
            f"{name} must have shape (n,) or (n, 1); got {array.shape}. "
            "Pass one spectrum at a time, or use fit_many."
        )
    return array


def real_vector(name: str, values: Any) -> Floats:
    """Like `complex_vector`, for a quantity that has no imaginary part."""
    array = complex_vector(name, values)
    if np.any(np.abs(array.imag) > 0):
        raise ValueError(f"{name} must be real, but it has complex values.")
    return array.real.copy()


def check_same_length(**vectors: Floats | Complexes) -> None:
    """Refuse vectors of different lengths."""
    if len({len(vector) for vector in vectors.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(vector)}" for name, vector in vectors.items())
        raise ValueError(f"The lengths differ: {lengths} rows. Give one value per frequency.")


def check_weight(name: str, weight: Floats) -> Floats:
    """Refuse weights that are negative or not finite."""
    if not np.all(np.isfinite(weight)):
        raise ValueError(f"{name} holds NaN or infinity. Give a row weight 0 to leave it out.")
    if np.any(weight < 0):
        raise ValueError(f"{name} holds negative values. Give a row weight 0 to leave it out.")
    return weight
