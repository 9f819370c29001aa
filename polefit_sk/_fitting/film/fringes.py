"""What the fringes of a film say before any fit: its optical thickness, and the level of T."""

import numpy as np
from scipy.ndimage import median_filter

from polefit_sk._fitting.film.readings import Readings
from polefit_sk._utils.typing import Floats

# The periodogram takes at most this many rows, and looks for up to this many fringes among them.
_MOST_ROWS = 1000
_MOST_FRINGES = 60
# Fringes are real if one period explains this share of what a cubic leaves.
_EXPLAINED = 0.25
# Their peak must lie this many steps of the periodogram from its start.
_CLEAR = 3
# A maximum of T touches the bare substrate's T within this fraction.
_TOUCHING = 0.02


def optical_path(readings: Readings) -> float:
    """Return 2nd in µm, from the period of the fringes on the red part of the band; 0 for none."""
    binned = readings.binned(_MOST_ROWS)
    channel = int(np.isfinite(binned.std[1]).any())
    omega, std = binned.omega, binned.std[channel]
    rows = np.flatnonzero((omega <= omega[0] + np.ptp(omega) / 2) & np.isfinite(std))
    if rows.size < 16:
        return 0.0
    omega, root = omega[rows], 1 / np.maximum(std[rows], np.median(std[rows]))
    values = binned.values[channel, rows]
    left = root * (values - np.polynomial.Polynomial.fit(omega, values, 3, w=root)(omega))
    highest = min(_MOST_FRINGES / np.ptp(omega), 0.4 / np.median(np.diff(omega)))
    paths = np.arange(2 / np.ptp(omega), highest, 0.1 / np.ptp(omega))
    powers = np.abs(np.exp(2j * np.pi * np.outer(paths, omega)) @ (root * left)) ** 2
    is_real = 2 * powers.max(initial=0) > _EXPLAINED * (root @ root) * (left @ left)
    # A highest power at the longest period is only the rest of a smooth curve.
    return float(paths[powers.argmax()]) if is_real and powers.argmax() > _CLEAR else 0.0


def highest_level(readings: Readings) -> float:
    """Return the level at which the highest T would be that of the bare substrate."""
    is_sure = readings.std[1] < 3 * np.median(readings.std[1][np.isfinite(readings.std[1])])
    shares = (readings.values[1] / readings.substrate.bare()[1])[is_sure]
    return float(median_filter(shares, 3, mode="mirror").max())


def touches_substrate(transmittance: Floats, bare: Floats) -> bool:
    """Say whether the highest fringe of a smooth T reaches the bare substrate's, and no higher."""
    shares = transmittance / np.maximum(bare, 1e-9)
    is_peak = (shares[1:-1] > shares[:-2]) & (shares[1:-1] > shares[2:])
    return bool(abs(shares[1:-1][is_peak].max(initial=0) - 1) < _TOUCHING)
