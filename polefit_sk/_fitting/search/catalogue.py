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
        coordinates = domain.encode(gamma[:, None], w[:, None] ** 2)
        self.starts = domain.confine(coordinates, layout)[0]
        gamma, w2 = domain.decode(self.starts, layout)

        # The columns of a and of b, as (2, sections, 2n). A kind with neither keeps that of a.
        with_constant = basis(rows, gamma.T, w2.T)[0][0]
        columns = rows.as_real(with_constant[1:]).reshape(2, len(self.starts), -1)
        columns = columns[[kind.has_a or not kind.has_b, kind.has_b]]
        # Making each section's columns orthonormal keeps the ranking well conditioned.
        for index, column in enumerate(columns):
            if index:
                column -= np.vecdot(column, columns[0])[:, None] * columns[0]
            column /= np.sqrt(np.vecdot(column, column) + 1e-300)[:, None]
        self._columns = columns
        self._poles = _in_half_plane(gamma[:, 0], w2[:, 0])

    def best(self, held: Floats, residual: Floats, count: int) -> Floats:
        """Return starts (count, 2, 1) of dissimilar sections that add most to the `held` columns.

        This is a step of orthogonal matching pursuit. A column lowers the cost by its squared
        projection on the residual, over the squared norm of its part outside the held columns.
        """
        orthonormal = np.linalg.qr(held.T)[0]
        residual = residual - orthonormal @ (residual @ orthonormal)
        flat = self._columns.reshape(-1, residual.size)
        overlap = (flat @ orthonormal).reshape(*self._columns.shape[:2], -1)
        projection = (flat @ residual).reshape(self._columns.shape[:2])
        outside = 1 + 1e-10 - np.vecdot(overlap, overlap)
        gain = projection[0] ** 2 / outside[0]
        if len(projection) == 2:  # add what the second column gives beyond the first
            shared = np.vecdot(overlap[0], overlap[1]) / outside[0]
            second_outside = np.abs(outside[1] - shared**2 * outside[0])
            gain += (projection[1] + shared * projection[0]) ** 2 / second_outside
        elif not self._kind.signed:  # a section that would need a negative amplitude comes last
            gain *= np.where(projection[0] > 0, 1.0, 1e-6)

        chosen = []
        for _ in range(count):
            index = int(gain.argmax())
            chosen.append(index)
            pole = self._poles[index]
            near = np.abs(self._poles - pole) < _ALIKE * np.abs(self._poles - pole.conjugate())
            gain[near] = -1.0
        return self.starts[chosen]


def _in_half_plane(gamma: Floats, w2: Floats) -> Complexes:
    """Place each section in the upper half plane, where distance says how unlike two are."""
    w = np.sqrt(w2)
    return w + 1j * np.where(gamma == 0, 0.1 * w, gamma / 2)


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
        (rates, np.zeros_like(rates)),  # Drude terms
        (1.5 * spacing, omega),  # lines of three widths in the band
        (5 * spacing[1::3], omega[1::3]),
        (15 * spacing[3::7], omega[3::7]),
        (0.02 * outside, outside),  # sharp lines outside it
        (0.1 * spacing[[0, -1]], beside_ends),
        (0.4 * broad, broad),  # broad lines anywhere
        (1.5 * broad, broad),
    ]
    gamma, w = (np.concatenate(part) for part in zip(*groups, strict=True))
    return gamma, w
