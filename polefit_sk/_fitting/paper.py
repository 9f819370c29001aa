"""The procedure of Garcia-Vergara, Demésy and Zolla (arXiv:1612.01876), as published."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from polefit_sk._fitting.rows import Rows
from polefit_sk._utils.typing import Complexes, Floats

# The published tables come from amplitudes fitted to P/Q on this grid, not to the data.
_GRID_POINTS = 4096
_GRID_REACH = 1.5
# The loop over J ends here, because higher powers of ω have lost all their digits.
_MOST_HUNTED = 20


class Truncated(NamedTuple):
    """The poles kept from a hunt of `hunted` pairs, and their error."""

    poles: Complexes
    amplitudes: Complexes
    eps_inf: float
    hunted: int
    error: float

    @property
    def is_causal(self) -> bool:
        return bool(np.all(self.poles.imag >= 0))


class Hunt(NamedTuple):
    """Poles with Re Ω ≥ 0 and their amplitudes, by falling |A|. Mirror images are implied."""

    poles: Complexes
    amplitudes: Complexes

    def truncate(self, pairs: int) -> tuple[Complexes, Complexes]:
        """Keep the 2·pairs strongest poles, mirror images too, and never half of a pair."""
        room = 2 * pairs
        kept = np.zeros(self.poles.size, dtype=bool)
        for index, pole in enumerate(self.poles):
            size = 1 if pole.real == 0 else 2
            if size <= room:
                kept[index] = True
                room -= size
        mirrored = kept & (self.poles.real != 0)
        return (
            np.concatenate([self.poles[kept], -self.poles[mirrored].conj()]),
            np.concatenate([self.amplitudes[kept], -self.amplitudes[mirrored].conj()]),
        )


def solve_polynomials(
    rows: Rows, pairs: int, relative_degree: int = 0
) -> tuple[Floats, Floats, float]:
    """Solve Ξ r = χ for P and Q in ascending powers of iω/scale; return them and the scale.

    Mirroring the data as χ(−ω) = conj χ(ω) makes the complex solution real, so this solves for
    real coefficients on the real and imaginary parts, which is the same problem.
    """
    n_numerator = 2 * pairs + 1 - relative_degree
    scale = float(rows.omega[0] + rows.omega[-1]) / 2
    chi = rows.chi
    powers = polynomial.polyvander(rows.s / scale, 2 * pairs)
    system = np.hstack([powers[:, :n_numerator], -chi[:, None] * powers[:, 1:], chi[:, None]])
    system *= rows.factor[:, None]
    system = np.vstack([system.real, system.imag])
    solution = np.linalg.lstsq(system[:, :-1], system[:, -1], rcond=np.finfo(float).eps)[0]
    return solution[:n_numerator], np.concatenate([[1.0], solution[n_numerator:]]), scale


def hunt(rows: Rows, pairs: int, relative_degree: int) -> Hunt:
    """Find up to 2·pairs poles and their amplitudes, in the unit of ω."""
    numerator, denominator, scale = solve_polynomials(rows, pairs, relative_degree)
    poles = -1j * polynomial.polyroots(denominator)

    reach = _GRID_REACH * rows.omega[-1] / scale
    grid = np.linspace(-reach, reach, _GRID_POINTS, endpoint=False)
    with np.errstate(all="ignore"):  # data without loss can put a pole on the grid
        s = 1j * grid
        ratio = polynomial.polyval(s, numerator) / polynomial.polyval(s, denominator)
        fractions = 1 / (grid[:, None] - poles)
    regular = np.isfinite(ratio) & np.isfinite(fractions).all(axis=1)
    amplitudes = np.linalg.lstsq(fractions[regular], ratio[regular])[0]

    # The grid is symmetric but for one point, so a pole on the axis gets a trace of real amplitude.
    amplitudes.real[poles.real == 0] = 0.0
    order = [index for index in np.argsort(-np.abs(amplitudes)) if poles[index].real >= 0]
    return Hunt(scale * poles[order], scale * amplitudes[order])


def fit_paper(
    rows: Rows,
    eps_inf: float,
    hunted: int | None,
    kept: Sequence[int],
    relative_degree: int,
    tol: float,
    norm: float,
) -> Truncated:
    """Run the paper's loop: for each number of pairs `kept`, raise J until the error meets `tol`.

    Truncations that are not causal are passed over. Where none meets `tol`, the best is returned,
    and it is causal if any was.
    """
    most = min(_MOST_HUNTED, len(rows) // 2)  # beyond it the solve has more unknowns than data
    resonant = replace(rows, chi=rows.chi - (eps_inf - 1))
    hunts: dict[int, Hunt] = {}
    tried = []
    for pairs in kept:
        fewest = max(pairs, (relative_degree + 1) // 2)
        sizes = range(fewest, max(most, fewest) + 1) if hunted is None else [hunted]
        for J in sizes:
            if J not in hunts:
                hunts[J] = hunt(resonant, J, relative_degree)
            poles, amplitudes = hunts[J].truncate(pairs)
            with np.errstate(divide="ignore", invalid="ignore"):  # a pole on a sample
                terms = amplitudes / (rows.omega[:, None] - poles)
                error = rows.error(terms.sum(axis=1) + (eps_inf - 1), norm)
            if not np.isfinite(error):
                error = np.inf
            tried.append(Truncated(poles, amplitudes, eps_inf, J, error))
            if tried[-1].is_causal and error <= tol:
                return tried[-1]
    return min(tried, key=lambda candidate: (not candidate.is_causal, candidate.error))
