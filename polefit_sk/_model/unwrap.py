"""Finding the fitted model inside a pipeline or a search."""

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias

from polefit_sk._model import PoleResidueModel
from polefit_sk._model.report import Report


class Estimator(Protocol):
    """An estimator of this package, or a pipeline or search that ends in one."""

    def get_params(self, deep: bool = True) -> dict[str, Any]: ...


# What an exporter takes: one model or fit, or those of a crystal's axes, or of ε and μ.
Fitted: TypeAlias = PoleResidueModel | Estimator
FittedMaterial: TypeAlias = Fitted | Mapping[str, Fitted]


def unwrap(estimator: Any) -> tuple[list[Any], Any]:
    """Return the steps that X passes through, and the estimator that it then reaches."""
    steps: list[Any] = []
    while not hasattr(estimator, "model_"):
        if hasattr(estimator, "steps"):
            *before, estimator = (step for _, step in estimator.steps)
            steps += [step for step in before if step not in (None, "passthrough")]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            break
    return steps, estimator


def simulated(estimator: Any, X: Any) -> Any:
    """Return the χ that a simulation sees, which differs from `predict` for a matched model."""
    steps, final = unwrap(estimator)
    if getattr(getattr(final, "model_", None), "matched_grid", None) is None:
        return estimator.predict(X)
    for step in steps:
        X = step.transform(X)
    return final._simulated(X)


def final_estimator(estimator: Any) -> Any:
    """Return the fitted estimator that holds `model_`."""
    final = unwrap(estimator)[1]
    if not hasattr(final, "model_"):
        raise ValueError(
            f"This {type(estimator).__name__} holds no fitted model. Pass a PoleResidueModel, "
            "or an estimator of polefit_sk after its fit."
        )
    return final


def model_of(source: Any) -> PoleResidueModel:
    """Return a model as it is, or that of a fitted estimator, pipeline or search."""
    return source if isinstance(source, PoleResidueModel) else final_estimator(source).model_


def report_of(source: Any) -> Report:
    """Return what is known of a model, or of that of a fitted estimator, pipeline or search."""
    return model_of(source)._report
