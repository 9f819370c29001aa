"""A finished model in the place of an estimator."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from polefit_sk._estimators.base import PoleEstimator
from polefit_sk._model import PoleResidueModel
from polefit_sk._spectrum.samples import read_samples
from polefit_sk._utils.options import ONLY_INIT


@dataclass(**ONLY_INIT)
class FixedModel(PoleEstimator):
    """An estimator whose `fit` only measures a given model against the data."""

    model: PoleResidueModel

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        samples = read_samples(X, y, sample_weight).for_fitting()
        model = self.model
        low, high = model.band or (0, np.inf)
        if samples.unit is None and (samples.omega[-1] < low or samples.omega[0] > high):
            raise ValueError(
                f"The model was made for ω from {low:.4g} to {high:.4g} {model.unit}, and these "
                "bare frequencies lie outside. Pass a spectrum with units."
            )
        # Mirror images repeat their numbers, and so do the two amplitudes of a Drude term.
        numbers = np.abs(np.concatenate([model.poles, model.amplitudes]).view(float))
        n_parameters = int(np.count_nonzero(np.unique(numbers)))
        if model.eps_inf != 1:
            n_parameters += 1
        self._store(model, samples, samples.convention("auto"), n_parameters)
        self.diagnoses_ = ()
        return self


def as_estimator(candidate: Any) -> Any:
    """Wrap a model; leave an estimator as it is."""
    return FixedModel(candidate) if isinstance(candidate, PoleResidueModel) else candidate
