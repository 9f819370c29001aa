"""The two sign conventions. Inside the package time goes as e^{+iωt}, and loss is Im χ < 0."""

from collections.abc import Iterator

import numpy as np

from polefit_sk._utils.checks import check_choice
from polefit_sk._utils.diagnoses import Diagnosis
from polefit_sk._utils.typing import Complexes, Floats, Mask

CONVENTIONS = ("engineering", "physics")

# An imaginary part this small beside |ε| comes from rounding and is neither loss nor gain.
_ROUND_OFF = 1e-14
# A spectrum is in the package's sign, unless its gain is this many times its loss. An offset in k
# never gives that much gain, but a noisy table of n − ik does.
KNOWN_SIGN = 10.0


def switch_convention(values: Complexes, convention: str) -> Complexes:
    """Take χ or ε from the package's sign to the named one, or back."""
    check_choice("convention", convention, CONVENTIONS)
    return np.conj(values) if convention == "physics" else values


def doubts_of_side(omega: Complexes, convention: str) -> Iterator[Diagnosis]:
    """Warn of imaginary frequencies, in the package's sign, that lie on the side of the poles."""
    if np.any((omega.real == 0) & (omega.imag > 0)):
        (other,) = set(CONVENTIONS) - {convention}
        yield Diagnosis(
            "side",
            f"In the {convention} convention, this imaginary frequency lies on the side of the "
            f"poles. For ε(iξ), pass convention={other!r} or change its sign.",
        )


def resolve_convention(chi: Complexes, convention: str, margin: float = 1.0) -> str:
    """Return the named convention, or for ``"auto"`` the one in which the data are lossy.

    The package's sign is kept unless the data would then have `margin` times more gain than loss.
    """
    check_choice("convention", convention, ("auto", *CONVENTIONS))
    if convention != "auto":
        return convention
    chi = chi[np.isfinite(chi)]
    # Each row's vote is relative to |ε|, so that one outlier cannot outvote the rest.
    votes = np.clip(chi.imag / local_scale(chi), -1, 1)
    gain, loss = votes[votes > 0].sum(), -votes[votes < 0].sum()
    return "physics" if gain > loss * margin else "engineering"


def to_package_sign(chi: Complexes, convention: str) -> Complexes:
    """Bring χ from the named convention, or for ``"auto"`` its lossy one, to the package's."""
    return switch_convention(chi, resolve_convention(chi, convention))


def local_scale(chi: Complexes) -> Floats:
    """Return max(|ε|, 1), the size that pointwise errors are measured against."""
    return np.maximum(np.abs(chi + 1), 1.0)


def distance_from_vacuum(omega: Floats, chi: Complexes) -> Floats:
    """Return the envelope of |χ| at ascending ω, which stays up where χ only passes through 0.

    It is the largest |χ| at any higher ω, and falls no faster than that of free electrons.
    """
    size, squares = np.abs(chi), (omega / omega[-1]) ** 2
    from_above = np.maximum.accumulate(size[::-1])[::-1]
    from_below = np.maximum.accumulate(size * squares) / np.where(squares > 0, squares, 1.0)
    return np.maximum(from_above, from_below)


def contrast_scale(omega: Floats, chi: Complexes) -> Floats:
    """Return `local_scale`, or less where the index is near 1 and only its difference matters."""
    distance = distance_from_vacuum(omega, chi)
    return np.minimum(local_scale(chi), np.where(distance > _ROUND_OFF, 3 * distance, 1.0))


def loss_scale(chi: Complexes, loss_floor: float) -> Floats:
    """Return |Im ε| + loss_floor·max(|ε|, 1), by which an error of the loss is divided."""
    return np.abs(chi.imag) + loss_floor * local_scale(chi)


def has_gain(chi: Complexes) -> Mask:
    """Say which rows have gain beyond round-off."""
    return chi.imag > _ROUND_OFF * local_scale(chi)


def is_lossless(chi: Complexes, within: float = _ROUND_OFF) -> bool:
    """Say whether no row has loss or gain beyond a fraction of max(|ε|, 1)."""
    return bool(np.all(np.abs(chi.imag) <= within * local_scale(chi)))


def is_transparent(chi: Complexes) -> bool:
    """Say whether a slab of 20 wavelengths would absorb at most a few percent, on every row."""
    return bool(np.all(np.abs(nk_from_chi(chi)[1]) <= 1e-4))


def chi_from_nk(n: Floats, k: Floats) -> Complexes:
    """Return χ from the index, with k > 0 for loss."""
    with np.errstate(invalid="ignore", over="ignore"):  # a missing value stays missing
        return (n - 1j * k) ** 2 - 1


def chi_from_loss_tangent(real_epsilon: Floats, loss_tangent: Floats) -> Complexes:
    """Return χ from ε′ and tan δ = ε″/ε′."""
    return np.asarray(real_epsilon * (1 - 1j * loss_tangent) - 1, dtype=complex)


def nk_from_chi(chi: Complexes) -> tuple[Floats, Floats]:
    """Return n ≥ 0 and k, which is negative only for gain."""
    index = np.sqrt(chi + 1)
    # The sign of k is taken from χ. For a real, negative ε, the root's sign would depend on ±0.
    return index.real, np.where(chi.imag > 0, -1.0, 1.0) * np.abs(index.imag)
