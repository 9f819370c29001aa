"""Finding the fitted model inside a pipeline or a search."""

from typing import Any

from polefit_sk._model import PoleResidueModel


def final_estimator(estimator: Any) -> Any:
    """Return the fitted estimator that holds `model_`."""
    inner = estimator
    while not hasattr(inner, "model_"):
        if hasattr(inner, "steps"):
            inner = inner.steps[-1][1]
        elif hasattr(inner, "best_estimator_"):
            inner = inner.best_estimator_
        else:
            raise ValueError(
                f"This {type(estimator).__name__} holds no fitted model. Pass a "
                "PoleResidueModel, or an estimator of polefit_sk after its fit."
            )
    return inner


def model_of(source: Any) -> PoleResidueModel:
    """Return a model as it is, or that of a fitted estimator, pipeline or search."""
    return source if isinstance(source, PoleResidueModel) else final_estimator(source).model_
