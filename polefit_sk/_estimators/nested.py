"""Setting a parameter wherever it occurs in a pipeline or a search."""

from typing import Any

from sklearn.base import clone


def with_warm_start(estimator: Any) -> Any:
    """Return an unfitted copy that starts warm wherever it can, in a pipeline too."""
    estimator = clone(estimator)
    if "paper" in parameters_named(estimator, "method").values():
        return estimator
    return estimator.set_params(**dict.fromkeys(parameters_named(estimator, "warm_start"), True))


def parameters_named(estimator: Any, option: str) -> dict[str, Any]:
    """Return the parameters of this name, at any depth of a pipeline or search."""
    parameters = estimator.get_params().items()
    return {path: value for path, value in parameters if path.rpartition("__")[2] == option}
