"""Zeros of a sum of partial fractions, without forming its polynomial."""

import numpy as np

from polefit_sk._utils.typing import Complexes

_EPSILON = np.finfo(float).eps
_MOST_CORRECTIONS = 100


def finite_zeros(constant: complex, residues: Complexes, poles: Complexes) -> Complexes:
    """Return the finite zeros of constant + Σ r/(z − p), whose poles may repeat or be idle."""
    poles, same = np.unique(poles, return_inverse=True)
    merged = np.zeros_like(poles)
    np.add.at(merged, same, residues)
    poles, merged = poles[merged != 0], merged[merged != 0]
    if poles.size == 0:
        return poles
    scale = np.abs(poles).max() or np.abs(merged).max()
    found = partial_fraction_zeros(constant, merged / scale, poles / scale)
    # Without a constant some zeros lie at infinity, and round-off leaves them beyond this.
    farthest = np.inf if constant else 1e6
    return np.asarray(scale * found[np.abs(found) < farthest])


def partial_fraction_zeros(constant: complex, residues: Complexes, poles: Complexes) -> Complexes:
    """Return the zeros of constant + Σ r/(z − p). Any that lie at infinity come back huge.

    In the variable 1/(z − shift) they are the eigenvalues of a diagonal plus a rank-one matrix.
    Those lose digits where the poles span decades or their terms cancel, so Aberth's iteration
    then corrects them until the sum is zero to round-off.
    """
    sizes = np.abs(poles[poles != 0]) if poles.any() else np.abs(residues)
    # The shift lies off both axes, because the poles and zeros gather on them.
    shift = np.sqrt(sizes.min() * sizes.max()) * np.exp(2j)
    inverse = 1 / (poles - shift)
    at_shift = constant - np.sum(residues * inverse)
    if at_shift == 0:  # the terms cancel everywhere
        return np.empty(0, dtype=complex)
    values = np.linalg.eigvals(np.diag(inverse) + (residues * inverse**2 / at_shift)[:, None])
    values = values[np.argsort(np.abs(values))]
    if constant == 0:  # one zero then lies exactly at infinity
        values = values[1:]
    zeros = shift + 1 / np.where(values == 0, _EPSILON / shift, values)

    with np.errstate(all="ignore"):  # a zero may sit on a pole, or run off to infinity
        for _ in range(_MOST_CORRECTIONS):
            to_poles = 1 / (zeros[:, None] - poles)
            value = constant + to_poles @ residues
            noise = abs(constant) + np.abs(to_poles) @ np.abs(residues)
            to_others = 1 / (zeros[:, None] - zeros)
            to_others[~np.isfinite(to_others)] = 0.0
            slope = to_poles.sum(axis=1) - to_poles**2 @ residues / value
            step = 1 / (slope - to_others.sum(axis=1))
            moving = (np.abs(value) > 4 * _EPSILON * noise) & np.isfinite(step)
            moving &= np.abs(step) > 16 * _EPSILON * np.abs(zeros)
            if not moving.any():
                break
            zeros[moving] -= step[moving]
    return zeros
