"""Measure time and memory against the numbers of rows and pairs, on oscillators with 1 % noise."""

import time
import tracemalloc

import numpy as np

from polefit_sk import RationalSusceptibility


def measure(rows, pairs):
    """Return the seconds and the peak megabytes that a fit allocates, and its error."""
    omega, random = np.linspace(0.5, 11, rows), np.random.default_rng(0)
    chi = sum(w / (w**2 - omega**2 + 0.2j * omega) for w in np.linspace(1, 10, pairs))
    chi *= 1 + 0.01 * random.standard_normal((rows, 2)) @ [0.7, 0.7j]
    estimator, times = RationalSusceptibility(J_p=pairs), []
    for _ in range(3):
        start = time.perf_counter()
        estimator.fit(omega, chi)
        times.append(time.perf_counter() - start)
    tracemalloc.start()  # in a separate fit, because tracing slows a fit down
    estimator.fit(omega, chi)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.median(times), peak / 1e6, estimator.error_2_


def main():
    print("   rows  pairs   seconds  ratio        MB  ratio  error %")
    for sizes in (
        [(rows, 4) for rows in (1000, 10_000, 100_000, 1_000_000)],
        [(1000, pairs) for pairs in (2, 5, 10, 20, 50)],
        [(100_000, 20)],
    ):
        before = np.full(2, np.nan)
        for rows, pairs in sizes:
            seconds, megabytes, error = measure(rows, pairs)
            slower, larger = np.array([seconds, megabytes]) / before
            before = np.array([seconds, megabytes])
            print(
                f"{rows:7} {pairs:6} {seconds:9.3f} {slower:6.1f} {megabytes:9.1f} {larger:6.1f} "
                f"{100 * error:8.3f}".replace("nan", "  -")
            )


if __name__ == "__main__":
    main()
