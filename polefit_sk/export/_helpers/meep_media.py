"""What an export knows of its media, the grids that they need, and their twins."""

import copy
import itertools
import warnings
from typing import Any, NamedTuple, Optional

import meep as mp
import numpy as np

from polefit_sk.export._helpers.boxes import _Array
from polefit_sk.export._helpers.meep_shapes import _xyz

_COURANT = 0.5  # Meep's default, for which the export's resolutions hold


class _Facts(NamedTuple):
    """A medium carries these as its attribute `polefit`, so that any export can read them."""

    name: str = ""
    # Whether a face of it can run into a PML.
    is_tame: bool = False
    # The least stable resolution in 1, 2 and 3 dimensions.
    least: tuple[int, int, int] = (0, 0, 0)
    # If it is matched to a grid: the resolution, and the cell in the mean over the directions.
    matched: float = 0.0
    mean_cell: float = 0.0


def _facts(medium: Any) -> _Facts:
    return getattr(medium, "polefit", _Facts())


def true_index(medium: Any, frequency: Any) -> Any:
    """Return n + ik of the material that a medium stands for, with a last axis for a crystal.

    The frequency is in c/a, and may be an array. Only a matched medium differs from its material.
    """
    frequency, facts = np.asarray(frequency, dtype=float)[..., None], _facts(medium)
    epsilon = [medium.epsilon(each).diagonal() for each in frequency.ravel().tolist()]
    index = np.sqrt(np.reshape(epsilon, (*frequency.shape[:-1], 3)) + 0j)
    if facts.matched:
        in_space = np.pi * frequency * facts.mean_cell
        index = np.arcsin(index * np.sinc(frequency * _COURANT / facts.matched) * in_space)
        index /= in_space
    return index[..., 0][()] if np.all(index == index[..., :1]) else index


def _has_plain_terms(medium: Any) -> bool:
    """Say whether a medium has Lorentz or Drude terms, and no others."""
    kinds = {type(term) for term in [*medium.E_susceptibilities, *medium.H_susceptibilities]}
    return bool(kinds) and kinds <= {mp.LorentzianSusceptibility, mp.DrudeSusceptibility}


def _check_matched(sim: Any, resolution: float) -> None:
    if resolution and not np.allclose((sim.resolution, sim.Courant), (resolution, _COURANT), 1e-3):
        raise ValueError(
            f"These media are matched to resolution={resolution:g} and Courant={_COURANT}. Use "
            f"those, or export again with --resolution {sim.resolution:g}."
        )


def _stability(sim: Any, medium: Any, place: str, lowest: float) -> str:
    """Refuse a grid on which a medium diverges. Return a warning if only its faces might.

    Smoothing can lower its constant epsilon to the `lowest` of the scene.
    """
    facts, dimensions = _facts(medium), int(np.count_nonzero(_xyz(sim.cell_size))) or 1
    own = _xyz(medium.epsilon_diag)

    def is_stable(resolution: float, epsilon: Any) -> bool:
        for term in medium.E_susceptibilities:
            x = 2 * np.pi * term.frequency * sim.Courant / resolution
            room = 4 if isinstance(term, mp.DrudeSusceptibility) else 4 - x**2
            epsilon = epsilon - (_xyz(term.sigma_diag) * x**2 / room if room > 0 else np.inf)
        return bool(np.min(epsilon) >= dimensions * sim.Courant**2)

    on_face = np.minimum(lowest, own) if sim.eps_averaging else own
    # The export's limit also bounds the slow growth that terms of both signs allow.
    least = facts.least[dimensions - 1] * sim.Courant / _COURANT if sim.eps_averaging else 0
    if sim.resolution >= least and is_stable(sim.resolution, on_face):
        return ""
    trials = np.ceil(max(least, sim.resolution) * np.geomspace(1, 100, 200))
    enough = next((each for each in trials if is_stable(each, on_face)), None)
    advice = f"Use resolution={enough:g} or more, or lower Courant." if enough else "Lower Courant."
    name = f"The medium {facts.name!r}" if facts.name else f"The medium of {place}"
    if not is_stable(sim.resolution, own):
        raise ValueError(f"{name} diverges on this grid. {advice}")
    return f"{name} can diverge on this grid, most of all on a curved face. {advice}"


def _warn_of_cylinder(matched: list[Any], band: _Array) -> None:
    """Warn that matched media are off where the wave travels round the axis."""
    error = 0.0
    for medium in matched:
        frequency = np.clip(band, *medium.valid_freq_range).max()
        own = np.sqrt(medium.epsilon(frequency).diagonal() + 0j)
        error = max(error, np.max(abs(own / true_index(medium, frequency) - 1)))
    _warn(
        "A cylindrical cell has no grid round its axis, so there a matched medium has no error to "
        f"cancel. A frequency can be off by up to {_rounded_up(100 * error):g} %. Export again "
        "without --match-grid."
    )


def _source_band(sim: Any) -> _Array:
    """Return the ends of the band of each source that names its frequency."""
    ends = []
    for wave in (source.src for source in sim.sources):
        centre = getattr(wave, "frequency", 0) or getattr(wave, "center_frequency", 0)
        width = 1 / wave.width if getattr(wave, "width", 0) else getattr(wave, "fwidth", 0)
        spread = min(width / 2, 0.9 * centre)
        ends += [centre - spread, centre + spread] if centre else []
    return np.array(ends)


def _twin(medium: Any, ends: _Array) -> Optional[tuple[Any, float]]:
    """Return a medium without terms that is like this one amid a band; None for a metal.

    Also return the largest amplitude that their joint reflects on the band.
    """
    ends = np.clip(ends, *medium.valid_freq_range)
    band = np.linspace(ends.min(), ends.max(), 9)
    frequency = band[4]
    twin = copy.copy(medium)
    twin.E_susceptibilities, twin.H_susceptibilities = [], []
    for name, flux in ("epsilon", "D"), ("mu", "B"):
        tensor = getattr(medium, name)(frequency)
        if np.linalg.eigvalsh(tensor.real).min() < 0.9:
            return None
        loss = np.maximum(tensor.diagonal().imag / tensor.diagonal().real, 0)
        setattr(twin, f"{name}_diag", mp.Vector3(*tensor.diagonal().real))
        setattr(twin, f"{name}_offdiag", mp.Vector3(*tensor.real[[0, 0, 1], [1, 2, 2]]))
        setattr(twin, f"{flux}_conductivity_diag", mp.Vector3(*2 * np.pi * frequency * loss))
    reflected = 0.0
    for at, name in itertools.product(band, ("epsilon", "mu")):
        own, other = (np.sqrt(getattr(each, name)(at).diagonal() + 0j) for each in (medium, twin))
        reflected = max(reflected, np.max(abs((own - other) / (own + other))))
    return twin, reflected


def _rounded_up(number: float) -> float:
    """Return a bound with two digits."""
    unit = 10.0 ** (np.floor(np.log10(max(number, 1e-9))) - 1)
    return float(np.ceil(number / unit) * unit)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)
