"""The weighted rows that a fit sees."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from polefit_sk._utils.typing import Complexes, Floats, Indices

# An error at which a fit is good. Few tables are known any better.
GOOD_ERROR = 0.01
# Errors below this, and differences between errors, are round-off.
ROUND_OFF = 1e-8


@dataclass(frozen=True)
class Rows:
    """Samples of χ at ascending ω, with cost = Σ weight·((Re r)² + (loss_weight·Im r)²).

    r is the residual. If `phase` is given, r is first multiplied by it, which makes the errors of
    its two parts independent. An error is relative to `reference` if that is given, and otherwise
    to the weighted data. If the data have error bars, `variance` (n, 2) is the variance that they
    give to each weighted part.
    """

    omega: Floats
    chi: Complexes
    weight: Floats
    loss_weight: Floats | float = 1.0
    phase: Complexes | None = None
    reference: Floats | None = None
    variance: Floats | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle of release 0.2, which had other names for two fields."""
        renamed = {"turn": "phase", "yardstick": "reference"}
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})

    def __len__(self) -> int:
        return self.omega.size

    @cached_property
    def s(self) -> Complexes:
        return self.omega * np.complex128(1j)

    @cached_property
    def factor(self) -> Floats | Complexes:
        """What multiplies a residual before `as_real` splits it."""
        root = np.sqrt(self.weight)
        return root if self.phase is None else root * self.phase

    @cached_property
    def target(self) -> Floats:
        return self.as_real(self.chi * self.factor)

    @cached_property
    def _part_weights(self) -> Floats | None:
        if np.all(self.loss_weight == 1):
            return None
        return np.column_stack(np.broadcast_arrays(np.ones(len(self)), self.loss_weight)).ravel()

    def take(self, chosen: Indices) -> "Rows":
        """Return some of the rows."""
        columns = (getattr(self, field.name) for field in fields(self))
        return Rows(*(column[chosen] if np.ndim(column) else column for column in columns))

    def as_real(self, values: Complexes) -> Floats:
        """Interleave the real and the weighted imaginary parts along the last axis."""
        parts = values.view(float)
        return parts if self._part_weights is None else parts * self._part_weights

    def residual(self, predicted: Complexes) -> Floats:
        """Return the two weighted parts (n, 2) of each row's residual."""
        return self.as_real((predicted - self.chi) * self.factor).reshape(-1, 2)

    def sizes(self, residual: Complexes) -> Floats:
        """Return the weighted size of each row's residual."""
        rotated = residual if self.phase is None else residual * self.phase
        return np.sqrt(self.weight) * np.hypot(rotated.real, self.loss_weight * rotated.imag)

    def error(self, predicted: Complexes, norm: float) -> float:
        """Return the weighted error of a prediction, as a fraction."""
        reference = self.sizes(self.chi) if self.reference is None else self.reference
        size = np.linalg.norm(reference, norm)
        return float(np.linalg.norm(self.sizes(predicted - self.chi), norm) / (size or 1.0))
