"""The resolution at which Meep's update of a medium is stable."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from polefit_sk._utils.checks import check_choice, check_number
from polefit_sk._utils.typing import Floats
from polefit_sk.export._meep_terms import MeepTerms, meep_terms
from polefit_sk.export._prepare import prepare

# Growth of the amplitude, per period of the highest fitted frequency, that passes for none.
_NEGLIGIBLE_GROWTH = 1e-4
_WAVENUMBERS = 400
# That growth falls as Δt². It is looked for up to this multiple of the least resolution.
_FINEST, _RUNGS = 64, 16


def meep_min_resolution(
    model: Any,
    dimensions: int = 3,
    courant: float = 0.5,
    *,
    length_unit: str = "1um",
    omega_unit: str | None = None,
    allow_gain: bool = False,
) -> int:
    """Return the least resolution at which Meep is stable in this medium.

    Stability is not accuracy: a metal's skin depth usually needs more.

    Parameters
    ----------
    model : PoleResidueModel or fitted estimator
        One that `meep_source` takes.
    dimensions : {1, 2, 3}, default=3
        Of the simulation.
    courant : float, default=0.5
        Meep's ``Courant``, S = Δt·resolution.
    length_unit : str, default="1um"
        Meep's unit of length a.
    omega_unit : str, optional
        Unit of a model that was fitted to bare numbers.
    allow_gain : bool, default=False
        Accept a model that is not passive. Its own growth is not counted as instability.

    Returns
    -------
    int
        Pixels per a.

    Notes
    -----
    With x = 2πfΔt for each term's frequency f, Meep's documented limit x < 2 is too weak. The
    shortest wave on the grid also needs

        ε∞ − Σ_Lorentz σx²/(4 − x²) − Σ_Drude σx²/4 ≥ dimensions·S².

    Where some σ is negative, discrete time can also turn a loss of exactly zero into a slight
    gain. The roots of the discrete dispersion relation are then checked too, at 400 wavenumbers:
    no wave may grow by more than 1e-4 per period of the highest fitted frequency.

    Examples
    --------
    >>> from polefit_sk.published import barchiesi_grosges_gold
    >>> meep_min_resolution(barchiesi_grosges_gold(), dimensions=1)
    6
    """
    check_choice("dimensions", dimensions, (1, 2, 3))
    model = prepare(model, omega_unit, allow_gain)
    terms = meep_terms(model, length_unit)
    return least_resolution(
        terms, dimensions, check_number("courant", courant, 0), model.is_passive
    )


def least_resolution(terms: MeepTerms, dimensions: int, courant: float, passive: bool) -> int:
    """Return the least stable number of pixels per unit of length."""
    floor = dimensions * courant**2
    if floor > terms.eps_inf or (floor == terms.eps_inf and terms.a.size):
        raise ValueError(
            f"With eps_inf = {terms.eps_inf:g} in {dimensions} dimensions no resolution is stable "
            f"at courant = {courant:g}. It must be below {(terms.eps_inf / dimensions) ** 0.5:.3g}."
        )

    def per_step(resolution: int) -> tuple[Floats, Floats, Floats]:
        step = 2 * math.pi * courant / resolution
        return terms.a * step**2, terms.gamma * step, terms.w2 * step**2

    def shortest_wave_is_stable(resolution: int) -> bool:
        a, _, w2 = per_step(resolution)
        return bool(np.all(w2 < 4) and terms.eps_inf - np.sum(a / (4 - w2)) >= floor)

    high = 1
    while not shortest_wave_is_stable(high):
        high *= 2
    least = _bisect(shortest_wave_is_stable, high // 2, high)
    if not (passive and np.any(terms.a < 0)):
        return least

    top = terms.band[1] if terms.band else np.sqrt(np.abs(terms.a).max())

    def all_waves_are_stable(resolution: int) -> bool:
        growth = _growth(terms.eps_inf, *per_step(resolution), floor)
        return growth * resolution / (courant * top) <= _NEGLIGIBLE_GROWTH

    # From above: a coarse grid can be stable only because it cannot carry the growing wave.
    ladder = np.unique(np.geomspace(least, _FINEST * least, _RUNGS).round()).astype(int).tolist()
    for coarse, fine in reversed(list(pairwise(ladder))):
        if not all_waves_are_stable(coarse):
            return _bisect(all_waves_are_stable, coarse, fine)
    return least


def _growth(eps_inf: float, a: Floats, gamma: Floats, w2: Floats, floor: float) -> float:
    """Return the fastest growth per step of any plane wave; frequencies are per step too."""
    # The state is D and each P, now and one step ago. E = (D − ΣP)/ε∞, and `curl` is (cΔtk)².
    lowest = min(np.min(w2 + gamma**2), 1.0) * 1e-4
    curl = np.geomspace(lowest, 4 * floor * (1 - 1e-9), _WAVENUMBERS)
    size = 1 + a.size
    field = np.append(1.0, -np.ones(a.size)) / eps_inf
    drive = np.column_stack([-curl, np.broadcast_to(a, (curl.size, a.size))])
    damping = np.append(0.0, gamma / 2)
    update = np.zeros((curl.size, 2 * size, 2 * size))
    now = drive[:, :, None] * field + np.diag(2 - np.append(0.0, w2))
    update[:, :size, :size] = now / (1 + damping[:, None])
    update[:, :size, size:] = np.diag((damping - 1) / (1 + damping))
    update[:, size:, :size] = np.eye(size)
    return float(np.abs(np.linalg.eigvals(update)).max() - 1)


def _bisect(holds: Callable[[int], bool], low: int, high: int) -> int:
    """Return the least integer at which a condition holds, given that it fails at `low`."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
