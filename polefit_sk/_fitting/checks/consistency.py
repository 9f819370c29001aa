"""Whether any causal, passive medium could have given a spectrum, and if not, why.

1. Fit the nearest such medium. Its residual is partly noise, which changes from row to row, and
   partly inconsistency, which neighbouring rows share.
2. If the inconsistency is large, undo each gross fault in turn, such as swapped columns. A fault is
   named as the cause if undoing it removes most of the inconsistency.
3. Otherwise try a step in ñ at every gap between rows. A step that removes most of the
   inconsistency is a seam, as between the ranges of two instruments.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from polefit_sk._conventions.signs import is_lossless, local_scale
from polefit_sk._fitting.checks import noise
from polefit_sk._fitting.checks.kramers_kronig import Nearest, nearest_passive
from polefit_sk._utils.typing import Complexes, Floats

FEWEST_ROWS, MOST_ROWS = 12, 5000

# An inconsistency below this passes, as does one that noise could mimic.
_TOLERATED = 0.004
# A fault must be this large for a swap or a wrong axis to be its cause.
_GROSS = 0.02
_ROWS_FOR_A_CAUSE = 150
# A cause must account for all but this share of the inconsistency.
_EXPLAINED = 0.6
# A seam is a step in ñ between these sizes, and of this many standard errors.
_LEAST_STEP = 0.01
_LARGEST_STEP = 0.5
_SIGNIFICANT = 6.0


class Verdict(NamedTuple):
    """The result of the check.

    `residual` is the model less the data, over max(|ε|, 1). `row` is where the fault is worst, and
    `step` is the relative size of a seam.
    """

    residual: Complexes
    inconsistency: float
    noise: float
    consistent: bool
    cause: str
    row: int
    step: float = 0.0


def judge(omega: Floats, chi: Complexes) -> Verdict:
    """Test rows at ascending ω, in the package's sign."""
    nearest = nearest_passive(omega, chi)
    verdict = _measure(nearest)
    if verdict.inconsistency > _GROSS and not verdict.consistent:
        few = slice(None, None, 1 + omega.size // _ROWS_FOR_A_CAUSE)
        remaining, cause = min(
            (_measure(nearest_passive(*rows)).inconsistency, name)
            for name, rows in _undone(omega[few], chi[few])
        )
        if remaining < _EXPLAINED / 2 * verdict.inconsistency:
            return verdict._replace(cause=cause)
    row, step = _best_step(chi, nearest)
    if abs(step) > _LEAST_STEP and _is_seam(omega, chi, row, step, verdict.inconsistency):
        return verdict._replace(consistent=False, cause="seam", row=row, step=abs(step))
    if is_lossless(chi) and not verdict.consistent:
        return verdict._replace(cause="no loss")
    return verdict


def _is_seam(omega: Floats, chi: Complexes, row: int, step: float, inconsistency: float) -> bool:
    """Say whether a step in ñ is a seam.

    Removing the step must remove much of the inconsistency. The table must then be consistent, or
    else the step must be visible as a jump between its two rows.
    """
    if not 0 < row < omega.size - 2 or abs(step) > _LARGEST_STEP:
        return False
    levelled = np.where(np.arange(omega.size) > row, (chi + 1) * (1 + step) ** 2 - 1, chi)
    after = _measure(nearest_passive(omega, levelled))
    if not after.inconsistency < _EXPLAINED * inconsistency:
        return False
    if after.consistent:
        return True
    log_index = np.log(np.abs(chi[row - 1 : row + 3] + 1) + 1e-300) / 2
    before, across, beyond = np.diff(log_index)
    jump = across - (before + beyond) / 2
    return bool(abs(jump + step) < abs(step) / 3)


def _measure(nearest: Nearest) -> Verdict:
    """Split the residual into the part that neighbours share and the part that they do not."""
    residual = nearest.residual
    shared, white, chance = noise.split(residual.view(float).reshape(-1, 2))
    consistent = bool(shared <= _TOLERATED**2 + chance)
    # The fit has absorbed a share of the noise.
    absorbed = nearest.freedom.shape[1] / (2 * residual.size)
    scatter = np.sqrt(white / max(1 - absorbed, 0.1))
    worst = int(np.abs(uniform_filter1d(residual, 5)).argmax())
    cause = "" if consistent else "unknown"
    return Verdict(residual, shared**0.5, float(scatter), consistent, cause, worst)


def _undone(omega: Floats, chi: Complexes) -> Iterator[tuple[str, tuple[Floats, Complexes]]]:
    """Yield each gross fault, with the rows as they would be without it."""
    yield "swap", (omega, -(chi + 1).conj() - 1)
    yield "axis", (omega, chi[::-1].copy())
    if omega[0] > 0:
        yield "axis", (1 / omega[::-1], chi[::-1].copy())


def _best_step(chi: Complexes, nearest: Nearest) -> tuple[int, float]:
    """Return the row below the likeliest step in ñ, and the relative change that removes it.

    A step at each gap is one more column of the linear fit, so its size and its effect follow from
    the part of that column which the fit cannot already absorb. A step that may be chance is 0.
    """
    shape = (2 * (chi + 1) / local_scale(chi)).view(float)  # how a factor on ñ moves each row
    residual = nearest.residual.view(float)
    freedom = nearest.freedom

    def sums_above_each_gap(values: Floats) -> Floats:
        from_the_top = np.cumsum(values[::-1], axis=0)[::-1]
        return from_the_top[2::2]  # each row has two parts

    absorbed = sums_above_each_gap(shape[:, None] * freedom)
    squared_norm = sums_above_each_gap(shape**2) - np.vecdot(absorbed, absorbed)
    squared_norm = np.maximum(squared_norm, 1e-3)
    projection = sums_above_each_gap(shape * residual)
    row = int(np.argmax(projection**2 / squared_norm))
    step = projection[row] / squared_norm[row]

    column = np.where(np.arange(shape.size) >= 2 * row + 2, shape, 0.0)
    remaining = residual - step * (column - freedom @ absorbed[row])
    variance = remaining @ remaining / max(remaining.size - freedom.shape[1], 1)
    is_significant = step**2 * squared_norm[row] > _SIGNIFICANT**2 * variance
    return row, float(step) if is_significant else 0.0
