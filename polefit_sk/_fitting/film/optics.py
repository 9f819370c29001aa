"""R and T of a coherent film on a thick substrate, at normal incidence, with e^{−iωt}.

The waves add up in amplitude within the film, by Airy's formula. They add up in power within the
substrate, whose fringes no instrument resolves. The light enters through the film.
"""

from typing import NamedTuple

import numpy as np

from polefit_sk._utils.typing import Complexes, Floats


class Substrate(NamedTuple):
    """At each vacuum wavelength in µm: the index n + ik, and the power left after one pass."""

    wavelength: Floats
    nk: Complexes
    passed: Floats

    def powers(self, epsilon: Complexes, thickness: Floats | float) -> Floats:
        """Return R and T (..., 2, n) of films with an ε (..., n) and a thickness in µm."""
        film = np.sqrt(epsilon)
        film = np.where(film.imag < 0, -film, film)  # the wave that decays
        front, back = (1 - film) / (1 + film), (film - self.nk) / (film + self.nk)
        one_way = np.exp(2j * np.pi * film * thickness / self.wavelength)
        round_trip = one_way**2
        echoes = _power(1 + front * back * round_trip)
        from_air = _power(front + back * round_trip) / echoes
        from_substrate = _power(back + front * round_trip) / echoes
        inwards = _power((1 + front) * (1 + back) * one_way) / echoes

        of_rear = (self.nk - 1) / (self.nk + 1)
        returned = _power(of_rear) * self.passed**2
        entering = inwards / (1 - from_substrate * returned)
        # The amplitude that leaves through the film is the index times that which enters.
        reflectance = from_air + entering * returned * inwards * _power(self.nk)
        transmittance = entering * self.passed * _power(1 + of_rear)
        return np.stack([reflectance, transmittance], axis=-2)

    def bare(self) -> Floats:
        """Return R and T (2, n) without a film."""
        return self.powers(np.ones(self.wavelength.size, dtype=complex), 0.0)


def _power(amplitude: Complexes) -> Floats:
    return amplitude.real**2 + amplitude.imag**2
