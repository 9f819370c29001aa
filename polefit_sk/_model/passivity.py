"""Where a pole-residue model has gain, decided for all frequencies at once.

With u = ω², the loss −Im χ/ω of a Hermitian model is the rational function Σ iA/(u − Ω²). Its
sign changes only at its zeros and poles, so a probe between each two of them settles it.
"""

import numpy as np

from polefit_sk._model.zeros import partial_fraction_zeros
from polefit_sk._utils.typing import Complexes, Floats, Mask

# A sum this small beside its terms has no sign that double precision can tell.
_ROUND_OFF = 16 * np.finfo(float).eps
_BISECTIONS = 64


def probe_gain(poles: Complexes, amplitudes: Complexes) -> tuple[Floats, Mask]:
    """Return ascending frequencies that sample every interval of one sign, and which have gain."""
    poles, amplitudes = _dissipative(poles, amplitudes)
    if poles.size == 0:
        return np.empty(0), np.empty(0, dtype=bool)
    scale = np.abs(poles).max() or 1.0
    poles, amplitudes = poles / scale, amplitudes / np.abs(amplitudes).max()

    smallest = np.abs(poles[poles != 0]).min(initial=1.0)
    zeros = partial_fraction_zeros(0.0, 1j * amplitudes, poles**2).real
    # Complex zeros count too: round-off can turn two close real zeros into a conjugate pair.
    edges = [np.sqrt(zeros[np.isfinite(zeros) & (zeros > 0)]), np.array([smallest, 1.0])]
    edges += [np.abs(poles.real + side * poles.imag) for side in (-1, 0, 1)]
    breaks = np.unique(np.concatenate(edges))
    breaks = breaks[(breaks > 1e-30 * smallest) & (breaks < 1e30)]
    between = np.sqrt(breaks[:-1] * breaks[1:])
    probes = np.sort(np.concatenate([[breaks[0] / 3], breaks, between, [breaks[-1] * 3]]))

    loss, size = _loss(probes, poles, amplitudes)
    decided = np.abs(loss) > _ROUND_OFF * size
    return scale * probes[decided], loss[decided] < 0


def gain_bands(poles: Complexes, amplitudes: Complexes) -> list[tuple[float, float]]:
    """Return the intervals of ω ≥ 0 on which Im χ > 0, in the unit of the poles."""
    probes, gain = probe_gain(poles, amplitudes)
    changes = np.flatnonzero(gain[:-1] != gain[1:])
    low, high = probes[changes], probes[changes + 1]
    dissipative = _dissipative(poles, amplitudes)
    for _ in range(_BISECTIONS):
        if not changes.size:
            break
        middle = np.sqrt(low * high)
        like_low = (_loss(middle, *dissipative)[0] < 0) == gain[changes]
        low, high = np.where(like_low, middle, low), np.where(like_low, high, middle)
    edges = low.tolist()
    if gain.size and gain[0]:
        edges.insert(0, 0.0)
    if gain.size and gain[-1]:
        edges.append(np.inf)
    bands = list(zip(edges[::2], edges[1::2], strict=True))

    # An undamped pole absorbs or emits at its own frequency alone, by the sign of its amplitude.
    for line in np.unique(poles[(poles.imag == 0) & (poles.real > 0)]):
        if amplitudes[poles == line].sum().real > 0:
            bands.append((float(line.real), float(line.real)))
    return sorted(bands)


def _dissipative(poles: Complexes, amplitudes: Complexes) -> tuple[Complexes, Complexes]:
    """Drop the terms that are real at every real frequency."""
    kept = ((poles.imag != 0) | (amplitudes.imag != 0)) & (amplitudes != 0)
    return poles[kept], amplitudes[kept]


def _loss(omega: Floats, poles: Complexes, amplitudes: Complexes) -> tuple[Floats, Floats]:
    """Return −Im χ/ω, and the sum of the sizes of its terms."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a probe on an undamped pole
        terms = 1j * amplitudes / ((omega[:, None] - poles) * (omega[:, None] + poles))
        return terms.real.sum(axis=1), np.abs(terms).sum(axis=1)
