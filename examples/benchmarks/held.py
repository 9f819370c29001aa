"""Time a fit with held parameters over the free one, on oscillators with 1 % noise."""

import timeit
import warnings
from functools import partial

import numpy as np

from polefit_sk import Lorentz


def main():
    warnings.simplefilter("ignore")
    print("   rows  terms  hold     seconds  over free")
    for rows, terms in (1_000_000, 4), (1000, 40):
        omega, centres = np.linspace(0.5, 11, rows), np.linspace(1, 10, terms)
        chi = sum(w / (w**2 - omega**2 + 0.1j * omega) for w in centres)
        chi *= 1 + 0.01 * np.random.default_rng(0).standard_normal((rows, 2)) @ [0.7, 0.7j]
        holds = {
            "none": {},
            "fixed": {"fixed": {"damping": 0.11}},
            "bounds": {"bounds": {"strength": (0, 0.5)}},
            "start": {"start": {"resonance_frequency": 1.005 * centres}},
        }
        seconds = {}
        for name, hold in holds.items():
            fit = partial(Lorentz(terms, **hold).fit, omega, chi)
            seconds[name] = min(timeit.repeat(fit, number=1, repeat=2))
            ratio = seconds[name] / seconds["none"]
            print(f"{rows:7} {terms:6}  {name:7} {seconds[name]:8.2f} {ratio:10.2f}")


if __name__ == "__main__":
    main()
