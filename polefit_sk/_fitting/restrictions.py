"""What a solver asks of a model, beyond passivity."""

from dataclasses import dataclass
from typing import NamedTuple

from polefit_sk._fitting.sections import Kind

# The limit on w·Δt. At 2, the recursion of an oscillator diverges by itself.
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

    # Inside the band, in spacings of the rows.
    in_band: float = 0.5
    # Whether that floor fades over a whole spacing beyond each end of the band.
    guards_ends: bool = False
    # As a fraction of w, for w up to twice the top of the band.
    nearby: float = 0.0
    # As a fraction of w, outside the band.
    outside: float = 0.0
    # At w = 0, as a fraction of the lowest ω. The two amplitudes of a Drude term grow as 1/γ.
    drude: float = 1e-4


@dataclass(frozen=True)
class Restrictions:
    """What the search must respect.

    `simpler` are the kinds that a section may turn into, if the data call for one.

    `size_ridge` is a penalty on terms that cancel. A term whose real part is as large as that of
    the data adds this fraction to the cost. The penalty vanishes with the cost, so exact data are
    still fitted exactly. `is_tame` is imposed by a refit alone (`local.taming`).
    """

    simpler: tuple[Kind, ...] = ()
    size_ridge: float = 0.0
    stability: Stability | None = None
    damping: LeastDamping = LeastDamping()  # noqa: RUF009  (it is immutable)
    is_tame: bool = False
