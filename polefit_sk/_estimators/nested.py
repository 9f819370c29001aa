"""Parameters at any depth of a pipeline or a search."""

from typing import Any

import numpy as np
from sklearn.base import clone


def with_warm_start(estimator: Any) -> Any:
    """Return an unfitted copy that starts warm wherever it can, in a pipeline too."""
    estimator = clone(estimator)
    if "paper" in parameters_named(estimator, "method").values():
        return estimator
    return estimator.set_params(**dict.fromkeys(parameters_named(estimator, "warm_start"), True))


def are_alike(first: Any, second: Any) -> bool:
    """Say whether two estimators are of one type, with equal parameters at every depth."""

    def settings(estimator: Any) -> dict[str, Any]:
        parameters = {"": estimator} | estimator.get_params()
        return {
            path: type(value) if hasattr(value, "get_params") else value
            for path, value in parameters.items()
            if path.rpartition("__")[2] != "steps"  # which are listed one by one
        }

    ours, theirs = settings(first), settings(second)
    return ours.keys() == theirs.keys() and all(np.all(ours[k] == theirs[k]) for k in ours)


def parameters_named(estimator: Any, option: str) -> dict[str, Any]:
    """Return the parameters of this name, at any depth of a pipeline or search."""
    parameters = estimator.get_params().items()
    return {path: value for path, value in parameters if path.rpartition("__")[2] == option}
