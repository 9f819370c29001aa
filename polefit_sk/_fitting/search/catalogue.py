"""A catalogue of single sections, ranked by how much of a residual each would explain."""

import numpy as np

from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.local.problem import basis
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.sections import Kind, Layout
from polefit_sk._utils.typing import Complexes, Floats

# Two sections are too alike to try both below this pseudo-hyperbolic distance of their poles.
_ALIKE = 0.8


class Catalogue:
    """Sections of one kind, spread over all the places and widths that the rows can resolve."""

    def __init__(self, rows: Rows, domain: Domain, kind: Kind) -> None:
        self._kind = kind
        layout = Layout((kind,), fit_constant=False)
        gamma, w = _spread(rows, domain, kind)
        starts = domain.confine(domain.encode(gamma[:, None], w[:, None] ** 2), layout)[0]
        self.starts = starts
        gamma, w2 = domain.decode(starts, layout)
        columns = rows.as_real(basis(rows, gamma.T, w2.T)[0][0, 1:]).reshape(2, len(starts), -1)
        columns = columns[[kind.has_a or not kind.has_b, kind.has_b]]  # one even if neither is free
        # Orthonormal within each section, which keeps the ranking well conditioned.
        for index, column in enumerate(columns):
            if index:
                column -= np.vecdot(column, columns[0])[:, None] * columns[0]
            column /= np.sqrt(np.vecdot(column, column) + 1e-300)[:, None]
        self._columns = columns
        self._poles = _in_half_plane(gamma[:, 0], w2[:, 0])

    def best(self, held: Floats, residual: Floats, count: int) -> Floats:
        """Return starts (count, 2, 1) of unlike sections that add most to the `held` columns."""
        orthonormal = np.linalg.qr(held.T)[0]
        residual = residual - orthonormal @ (residual @ orthonormal)
        flat = self._columns.reshape(-1, residual.size)
        overlap = (flat @ orthonormal).reshape(*self._columns.shape[:2], -1)
        pull = (flat @ residual).reshape(self._columns.shape[:2])
        novelty = 1 + 1e-10 - np.vecdot(overlap, overlap)
        gain = pull[0] ** 2 / novelty[0]
        if len(pull) == 2:
            shared = np.vecdot(overlap[0], overlap[1]) / novelty[0]
            gain += (pull[1] + shared * pull[0]) ** 2 / np.abs(novelty[1] - shared**2 * novelty[0])
        elif not self._kind.signed:
            gain *= np.where(pull[0] > 0, 1.0, 1e-6)

        chosen = []
        for _ in range(count):
            chosen.append(index := int(gain.argmax()))
            pole = self._poles[index]
            near = np.abs(self._poles - pole) < _ALIKE * np.abs(self._poles - pole.conjugate())
            gain[near] = -1.0
        return self.starts[chosen]


def _in_half_plane(gamma: Floats, w2: Floats) -> Complexes:
    """Place each section in the upper half plane, where distance says how unlike two are."""
    return np.sqrt(w2) + 1j * (gamma / 2 + 0.1 * np.sqrt(w2) * (gamma == 0))


def _spread(rows: Rows, domain: Domain, kind: Kind) -> tuple[Floats, Floats]:
    """Return γ and w for the catalogue."""
    bottom, ceiling = domain.bottom, domain.ceiling
    rates = np.geomspace(bottom / 100, ceiling, 12 + int(2 * np.log10(1 / bottom)))
    if not kind.has_w:
        return rates, np.zeros_like(rates)
    outside = np.concatenate([bottom * np.array([0.1, 0.5, 0.8]), np.geomspace(1.1, ceiling, 6)])
    if not kind.has_gamma:
        outside = np.concatenate([outside, [0.0, 0.95 * bottom, 1.02]])
        return np.zeros_like(outside), outside
    omega = np.maximum(rows.omega, bottom)
    spacing = np.gradient(omega) if len(rows) > 1 else omega / 10
    beside_ends = np.array([bottom, 1.0]) + spacing[[0, -1]] * [-0.1, 0.1]
    broad = np.concatenate([np.geomspace(bottom, 1, len(rates) - 4), outside])
    groups = [
        (rates, np.zeros_like(rates)),
        (1.5 * spacing, omega),
        (5 * spacing[1::3], omega[1::3]),
        (15 * spacing[3::7], omega[3::7]),
        (0.02 * outside, outside),
        (0.1 * spacing[[0, -1]], beside_ends),
        (0.4 * broad, broad),
        (1.5 * broad, broad),
    ]
    gamma, w = (np.concatenate(part) for part in zip(*groups, strict=True))
    return gamma, w
