"""Seeks a colouring in which each vertex's neighbours are spread evenly over the other classes.

Such classes occur in colourings that meet Hoffman's bound, and in flat graphs, which hide them from local search. Two
members of one have fewer common neighbours than chance gives, so a beam search on that deficit meets many of them.
A set's *surprise* is the number of vertices that would, by chance, have more neighbours in it than any really has.
Mostly no set is surprising, and the method ends at once.
"""

import math
from collections.abc import Generator

import numpy as np

from bnp.coloring.parts import Part, Step, Steps
from bnp.kernels.compiler import FloatMatrix, Floats, Integers, Mask
from bnp.kernels.packing import incidence, pack_pairs

MOST_VERTICES = 1500
SURPRISING = 25
HOPELESS = 1.1  # times the incumbent's colours
WIDTHS = (1000, 4000, 8000)  # of the beam, in one attempt after another
COPIES = 4  # a set is reached from several of its subsets


def equitable_classes(part: Part) -> Steps:
    search = _Search(part)
    for width in WIDTHS:
        colors = np.full(len(part.graph), -1)
        while len(left := np.flatnonzero(colors < 0)):
            sets = yield from search.maximal_sets(left, width)
            surprises = search.surprises(sets)
            if (len(left) == len(colors) and surprises.max() < SURPRISING) or colors.max() > HOPELESS * part.upper:
                return
            for members in sets[np.argsort(-surprises)[: max(np.count_nonzero(surprises >= SURPRISING), 1)]]:
                if (colors[members] < 0).all():
                    colors[members] = colors.max() + 1
        yield Step(0, colors)


class _Search:
    def __init__(self, part: Part) -> None:
        graph, size = part.graph, len(part.graph)
        self._adjacency, degrees = pack_pairs(graph.tails(), graph.neighbors, size, size), graph.degrees()
        self._density, self._random = degrees.mean() / size, np.random.default_rng(part.runtime.next_seed())
        shared = np.array([np.bitwise_count(self._adjacency & row).sum(axis=1) for row in self._adjacency])
        self._are_adjacent = incidence(self._adjacency, size)
        excess = shared - np.outer(degrees, degrees) / size
        self._costs: FloatMatrix = np.where(self._are_adjacent | np.eye(size, dtype=bool), np.inf, excess)

    def maximal_sets(self, vertices: Integers, width: int) -> Generator[Step, None, Mask]:
        """Among these vertices. The beam has stable sets of one size, whose pairs cost the least together."""
        costs, names = self._costs[np.ix_(vertices, vertices)], self._random.integers(1 << 62, size=len(vertices))
        sets = np.eye(len(self._costs), dtype=bool)[vertices]
        totals, hashes, additions, finished = np.zeros(len(vertices)), names, costs, []
        while len(sets):
            yield Step(200_000 + 10 * additions.size)
            finished.append(sets[additions.min(axis=1) == np.inf])
            rows, columns = np.nonzero(additions < np.inf)
            sums = totals[rows] + additions[rows, columns]
            best = np.argsort(sums)[: COPIES * width]
            best = best[np.sort(np.unique(hashes[rows[best]] ^ names[columns[best]], return_index=True)[1])[:width]]
            rows, columns, totals = rows[best], columns[best], sums[best]
            sets, hashes, additions = sets[rows], hashes[rows] ^ names[columns], additions[rows] + costs[columns]
            sets[np.arange(len(rows)), vertices[columns]] = True
        return np.concatenate(finished)

    def surprises(self, sets: Mask) -> Floats:
        """By the normal approximation."""
        means = sets.sum(axis=1) * self._density
        most = np.array([self._are_adjacent[members].sum(axis=0).max() for members in sets])
        deviations = (most + 0.5 - means) / np.sqrt(2 * means * (1 - self._density))
        return np.array([len(self._costs) * math.erfc(each) / 2 for each in deviations])
