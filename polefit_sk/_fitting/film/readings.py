"""A film's measured R and T: their noise, the steps between detectors, and their means in bins."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from polefit_sk._fitting.film.optics import Substrate
from polefit_sk._utils.typing import Floats

# No spectrophotometer is trusted more closely than this, as a fraction of the incident power.
_LEAST_NOISE = 1e-3
# The noise round a row is a median over this many rows. That scatters, so it counts only where it
# is this many times the noise of the whole scan.
_NEAR = 15
_NOISIER = 2.5
# The median size of a fourth difference, for noise of size 1.
_MEDIAN_SIZE = 0.6745 * 70**0.5
# A row is a spike if it stands out by this many standard deviations.
_SPIKE = 15
# A step is sought with a quartic through this many bins on each side. It counts above this many
# standard errors, and must explain most of what the quartic alone leaves.
_SIDE = 10
_SIGNIFICANT = 6
_EXPLAINED = 0.6


class Readings(NamedTuple):
    """R and T (2, n) at ascending ω, with their standard errors. One that is missing has inf."""

    substrate: Substrate
    values: Floats
    std: Floats

    @classmethod
    def of(cls, substrate: Substrate, values: Floats) -> "Readings":
        """Return the readings, each with the noise round it. One that is missing is NaN."""
        return cls(substrate, np.nan_to_num(values), np.array([*map(local_noise, values)]))

    @property
    def omega(self) -> Floats:
        """ω in units of 2πc/µm."""
        return 1 / self.substrate.wavelength

    def up_to(self, omega: float) -> "Readings":
        """Return the readings without any weight above some ω."""
        return self._replace(std=np.where(self.omega <= omega, self.std, np.inf))

    def binned(self, count: int) -> "Readings":
        """Return the means in at most this many bins, which are even in ω as fringes are."""
        omega = self.omega
        edges = np.linspace(omega[0], omega[-1], count + 1)[1:-1]
        label = np.unique(np.digitize(omega, edges), return_inverse=True)[1]

        def total(values: Floats) -> Floats:
            return np.asarray(np.bincount(label, values), dtype=float)

        sizes, (_, index, passed) = total(np.ones(omega.size)), self.substrate
        nk = np.asarray(total(index.real) + 1j * total(index.imag), dtype=complex) / sizes
        substrate = Substrate(sizes / total(omega), nk, total(passed) / sizes)
        weight = np.array([total(each) for each in self.std**-2])
        sums = np.array([total(each) for each in self.values / self.std**2])
        with np.errstate(divide="ignore"):
            return Readings(substrate, sums / np.maximum(weight, 1e-300), weight**-0.5)

    def steps(self) -> list[tuple[int, float]]:
        """Return the channel and the ω of the clearest step in each, as between two detectors."""
        found = []
        for channel, (values, std) in enumerate(zip(self.values, self.std, strict=True)):
            rows = np.flatnonzero(np.isfinite(std))
            if rows.size < 4 * _SIDE:
                continue
            omega, values, std = (
                sliding_window_view(each[rows], 2 * _SIDE) for each in (self.omega, values, std)
            )
            x = (omega - omega[:, :1]) / np.ptp(omega, axis=1, keepdims=True) - 0.5
            jump = np.broadcast_to(np.arange(2 * _SIDE) >= _SIDE, x.shape)
            design = np.stack([x**0, x, x**2, x**3, x**4, jump], axis=-1) / std[..., None]
            parts = np.einsum("wrc,wr->wc", np.linalg.qr(design)[0], values / std)
            left = np.sum((values / std) ** 2, axis=1) - np.sum(parts[:, :-1] ** 2, axis=1)
            gained = np.where(parts[:, -1] ** 2 > _EXPLAINED * left, np.abs(parts[:, -1]), 0)
            if gained.max() > _SIGNIFICANT:
                found.append((channel, float(omega[gained.argmax(), _SIDE - 1 : _SIDE + 1].mean())))
        return found


def local_noise(values: Floats) -> Floats:
    """Return the standard deviation of the noise on each row, and inf where there is no value.

    It comes from fourth differences, which a smooth curve lacks.
    """
    noise, rows = np.where(np.isnan(values), np.inf, _LEAST_NOISE), np.isfinite(values)
    if rows.sum() < _NEAR + 5:
        return noise
    sizes = np.abs(np.diff(values[rows], 4))
    near = median_filter(np.pad(sizes, 2, mode="reflect"), _NEAR, mode="mirror") / _MEDIAN_SIZE
    usual = max(np.median(sizes) / _MEDIAN_SIZE, _LEAST_NOISE)
    # A noisy stretch reaches a little further than its median shows.
    near = maximum_filter1d(np.where(near > _NOISIER * usual, near, usual), _NEAR // 2)
    # Each difference that holds a spike is at least as large as the spike.
    spike = minimum_filter1d(np.pad(sizes, 2, constant_values=np.inf), 5)
    noise[rows] = np.where(spike > _SPIKE * near, spike, near)
    return noise
