"""What a solver asks of a model, beyond passivity."""

from dataclasses import dataclass
from typing import NamedTuple

from polefit_sk._fitting.sections import Kind

# At 2 an oscillator itself diverges.
HIGHEST_W_PER_STEP = 1.5


class Stability(NamedTuple):
    """The shortest wave on an FDTD grid must not grow, which is linear in the amplitudes:

        Σ a/(4/step² − w²) ≤ headroom + eps_inf_weight·(ε∞ − 1)

    `step` is the time step, in the reciprocal of the unit of ω.
    """

    step: float
    headroom: float
    eps_inf_weight: float


class LeastDamping(NamedTuple):
    """The floors on a section's γ."""

    in_band: float = 0.5  # in spacings of the rows
    guards_ends: bool = False  # whether that floor fades over a whole spacing beyond each end
    nearby: float = 0.0  # relative to w, up to twice the top of the band
    # At w = 0, where the amplitudes of the two poles grow as 1/γ and cancel; over the bottom.
    drude: float = 1e-4


@dataclass(frozen=True)
class Restrictions:
    """`simpler` are the kinds that a section may turn into, where the data call for one.

    A term whose real part is as large as the data's is charged the fraction `size_ridge` of the
    cost, which holds back terms that cancel and yet keeps exact data exact.
    """

    simpler: tuple[Kind, ...] = ()
    size_ridge: float = 0.0
    stability: Stability | None = None
    damping: LeastDamping = LeastDamping()  # noqa: RUF009  (it is immutable)
