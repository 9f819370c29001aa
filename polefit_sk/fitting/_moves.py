"""Ways to propose shapes: adding, relocating and redrawing sections."""

from dataclasses import replace

import numpy as np

from polefit_sk._typing import Floats
from polefit_sk.fitting._catalogue import Catalogue
from polefit_sk.fitting._domain import Domain
from polefit_sk.fitting._problem import Candidates, basis
from polefit_sk.fitting._rows import Rows
from polefit_sk.fitting._sections import Kind, Layout
from polefit_sk.fitting._starts import hunted_sections, prune, usefulness, vector_fit

_SURPLUS_SECTIONS = 5
_SHARE_VECTOR_FITTED = 0.4
# γ and w of overdamped sections whose slow pole lies low, or midway, in the band.
_RELAXATIONS = ((2.0, 0.3), (3.0, 1.2))


class Moves:
    """Proposes stacks of shapes (B, 2, J) for one set of rows."""

    def __init__(self, rows: Rows, domain: Domain) -> None:
        self.rows, self._domain = rows, domain
        self._catalogues: dict[Kind, Catalogue] = {}

    def insert(
        self, layout: Layout, others: Floats, place: int, count: int, *, mobile: bool = False
    ) -> Floats:
        """Complete `others` with each of the most promising sections for `place`.

        With `mobile`, the ranking lets the others shift as well, which favours splitting a line.
        """
        rest = replace(layout, kinds=layout.kinds[:place] + layout.kinds[place + 1 :])
        columns, inverse = basis(self.rows, *self._domain.decode(others[None], rest))
        held = columns[0, rest.free[: rest.n_linear]]
        if mobile:
            held = np.vstack([held, columns[0, 1:] * np.tile(inverse[0], (2, 1))])
        catalogue = self._catalogue(layout.kinds[place])
        added = catalogue.best(self.rows.as_real(held), self.rows.target, count)
        stack = np.broadcast_to(others, (count, *others.shape))
        return np.concatenate([stack[:, :, :place], added, stack[:, :, place:]], axis=2)

    def relocate(self, layout: Layout, leaders: Candidates, count: int) -> Floats:
        """Put each of the leader's least useful sections where it would do most."""
        places = _by_usefulness(layout, leaders)[:count]
        return np.concatenate(
            [self.insert(layout, np.delete(leaders.shape[0], at, 1), at, 1) for at in places]
        )

    def rearrange(self, layout: Layout, leaders: Candidates) -> Floats:
        """Change two of the leader's sections at once, in ways that no single move reaches.

        The least useful section splits a strong line. Or the lowest becomes a conductor and the
        broadest a relaxation, whose large terms then offset each other.
        """
        gamma, w2 = self._domain.decode(leaders.shape[0], layout)
        idle, *useful = _by_usefulness(layout, leaders)
        changes = [
            {idle: (0.7 * gamma[at], np.sqrt(w2[at]) + 0.2 * gamma[at])} for at in useful[:-3:-1]
        ]
        lowest, *others = np.argsort(w2).tolist()
        if others:
            broadest, conductor = max(others, key=gamma.item), (self._domain.bottom / 30, 0.0)
            changes += [{lowest: conductor, broadest: broad} for broad in _RELAXATIONS]
        shapes = np.repeat(leaders.shape[:1], len(changes), axis=0)
        for shape, change in zip(shapes, changes, strict=True):
            new_gamma, new_w = np.transpose(list(change.values()))
            shape[:, list(change)] = self._domain.encode(new_gamma, new_w**2)
        return shapes

    def vector_fitted(self, layout: Layout, shape: Floats, rounds: int) -> Floats:
        """Move all the sections at once by vector fitting."""
        gamma, w2 = self._domain.decode(shape, layout)
        return self._stack(*vector_fit(self.rows, self._domain, gamma, w2, rounds))

    def overfitted(self, order: int) -> Floats:
        """Vector-fit too many sections from an even spread, and keep the most useful."""
        count = order + _SURPLUS_SECTIONS
        w = np.quantile(self.rows.omega, (np.arange(count) + 0.5) / count)
        w = np.maximum(w, self._domain.bottom)
        found = vector_fit(self.rows, self._domain, w / 10, w**2, rounds=4)
        return self._stack(*prune(self.rows, *found, order))

    def hunted(self, order: int, pairs: int) -> Floats:
        """Keep the most useful of the pairs that the paper's solve finds, if it finds enough."""
        gamma, w2 = hunted_sections(self.rows, pairs)
        if gamma.size < order:
            return np.empty((0, 2, order))
        return self._stack(*prune(self.rows, *self._domain.clip(gamma, w2), order))

    def redraw(self, layout: Layout, shapes: Floats, random: np.random.Generator) -> Floats:
        """Replace a random share of each shape's sections with random ones."""
        shapes = shapes.copy()
        for shape in shapes:
            for place in random.permutation(len(layout))[: random.integers(len(layout)) + 1]:
                shape[:, place] = random.choice(self._catalogue(layout.kinds[place]).shapes)[:, 0]
            if random.random() < _SHARE_VECTOR_FITTED:
                shape[:] = self.vector_fitted(layout, shape, rounds=2)[0]
        return shapes

    def _catalogue(self, kind: Kind) -> Catalogue:
        if kind not in self._catalogues:
            self._catalogues[kind] = Catalogue(self.rows, self._domain, kind)
        return self._catalogues[kind]

    def _stack(self, gamma: Floats, w2: Floats) -> Floats:
        # By rising w, since a family's Drude term comes first.
        return self._domain.encode(gamma, w2)[None, :, np.argsort(w2)]


def _by_usefulness(layout: Layout, leaders: Candidates) -> list[int]:
    """Return the places of the leader's sections, the least useful first."""
    gram = leaders.gram[0, : layout.n_linear, : layout.n_linear]
    return np.argsort(usefulness(gram, gram @ leaders.linear[0])).tolist()
