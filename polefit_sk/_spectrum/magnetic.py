"""A magnetic material: one spectrum, fit or model for ε, and one for μ."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

PARTS = ("epsilon", "mu")
JUDGED_APART = "The errors of epsilon are for mu = 1, and those of mu are for epsilon = 1."


def is_magnetic(source: Any) -> bool:
    """Say whether this is a mapping of ε and μ. One that has only one of them is refused."""
    if not isinstance(source, Mapping) or isinstance(source, xr.Dataset):
        return False
    if set(source) & set(PARTS) and set(source) != set(PARTS):
        raise ValueError(
            "A magnetic material needs the keys 'epsilon' and 'mu', and no others; got "
            f"{', '.join(map(repr, source))}."
        )
    return "mu" in source
