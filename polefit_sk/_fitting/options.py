"""The engine's own copy of the options."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

from polefit_sk._utils.options import RationalOptions, chooses_floor, lowest_floor, norm_of


@dataclass(frozen=True)
class Options:
    """The options that `RationalSusceptibility` documents, as they were when a fit began."""

    norm: float = 2
    weighting: str = RationalOptions.weighting
    loss_weight: float = RationalOptions.loss_weight
    loss_floor: float | str = RationalOptions.loss_floor
    eps_inf: float | None = RationalOptions.eps_inf
    passive: bool = RationalOptions.passive
    max_pole_ratio: float = RationalOptions.max_pole_ratio
    n_restarts: int = RationalOptions.n_restarts
    random_state: Any = RationalOptions.random_state
    J: int | None = RationalOptions.J
    J_p: int | None = RationalOptions.J_p
    method: str = RationalOptions.method
    lossless: bool | str = RationalOptions.lossless
    relative_degree: int = RationalOptions.relative_degree
    parameter_unit: str | None = None

    @classmethod
    def of(cls, estimator: Any) -> Self:
        """Copy those of the options that an estimator has."""
        names = (field.name for field in fields(cls) if hasattr(estimator, field.name))
        given = {name: getattr(estimator, name) for name in names}
        return replace(cls(**given), norm=norm_of(estimator))

    @property
    def chooses_floor(self) -> bool:
        return chooses_floor(self)

    @property
    def lowest_floor(self) -> float:
        return lowest_floor(self)
