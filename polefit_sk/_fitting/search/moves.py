"""Ways to propose starts for the poles: adding, relocating and redrawing sections."""

from dataclasses import replace

import numpy as np

from polefit_sk._fitting.local.domain import Domain
from polefit_sk._fitting.local.problem import Candidates, basis
from polefit_sk._fitting.rows import Rows
from polefit_sk._fitting.search.catalogue import Catalogue
from polefit_sk._fitting.search.starts import hunted_sections, prune, usefulness, vector_fit
from polefit_sk._fitting.sections import Kind, Layout
from polefit_sk._utils.typing import Floats

_SURPLUS_SECTIONS = 5
_SHARE_VECTOR_FITTED = 0.4
# γ and w of overdamped sections whose slow pole lies low, or midway, in the band.
_RELAXATIONS = ((2.0, 0.3), (3.0, 1.2))


class Moves:
    """Proposes stacks of starts, as coordinates (B, 2, J), for one set of rows."""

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

    def relocate(self, layout: Layout, best: Candidates, count: int) -> Floats:
        """Put each of the best candidate's least useful sections where it would do most."""
        places = _by_usefulness(layout, best)[:count]
        starts = []
        for place in places:
            others = np.delete(best.coordinates[0], place, axis=1)
            starts.append(self.insert(layout, others, place, count=1))
        return np.concatenate(starts)

    def rearrange(self, layout: Layout, best: Candidates) -> Floats:
        """Change two of the best candidate's sections at once, in ways that no single move reaches.

        In some starts the least useful section is placed on a strong line, to split it. In the
        others the lowest section becomes a conductor and the broadest becomes a relaxation, so that
        these two large terms can offset each other.
        """
        gamma, w2 = self._domain.decode(best.coordinates[0], layout)
        idle, *useful = _by_usefulness(layout, best)
        strongest = useful[::-1][:2]
        # Each change maps the places of sections to their new γ and w.
        changes = [{idle: (0.7 * gamma[at], np.sqrt(w2[at]) + 0.2 * gamma[at])} for at in strongest]
        lowest, *others = np.argsort(w2).tolist()
        if others:
            broadest = max(others, key=gamma.item)
            conductor = (self._domain.bottom / 30, 0.0)
            changes += [{lowest: conductor, broadest: broad} for broad in _RELAXATIONS]
        starts = np.repeat(best.coordinates[:1], len(changes), axis=0)
        for start, change in zip(starts, changes, strict=True):
            new_gamma, new_w = np.transpose(list(change.values()))
            start[:, list(change)] = self._domain.encode(new_gamma, new_w**2)
        return starts

    def vector_fitted(self, layout: Layout, coordinates: Floats, rounds: int) -> Floats:
        """Move all the sections at once by vector fitting."""
        gamma, w2 = self._domain.decode(coordinates, layout)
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

    def redraw(self, layout: Layout, starts: Floats, random: np.random.Generator) -> Floats:
        """Replace a random share of each start's sections with random ones."""
        starts = starts.copy()
        for start in starts:
            places = random.permutation(len(layout))
            count = random.integers(len(layout)) + 1
            for place in places[:count]:
                catalogue = self._catalogue(layout.kinds[place])
                start[:, place] = random.choice(catalogue.starts)[:, 0]
            if random.random() < _SHARE_VECTOR_FITTED:
                start[:] = self.vector_fitted(layout, start, rounds=2)[0]
        return starts

    def _catalogue(self, kind: Kind) -> Catalogue:
        if kind not in self._catalogues:
            self._catalogues[kind] = Catalogue(self.rows, self._domain, kind)
        return self._catalogues[kind]

    def _stack(self, gamma: Floats, w2: Floats) -> Floats:
        # The sections are sorted by w, because a family's Drude term comes first.
        return self._domain.encode(gamma, w2)[None, :, np.argsort(w2)]


def _by_usefulness(layout: Layout, best: Candidates) -> list[int]:
    """Return the places of the best candidate's sections, the least useful first."""
    gram = best.gram[0, : layout.n_linear, : layout.n_linear]
    return np.argsort(usefulness(gram, gram @ best.linear[0])).tolist()
