"""Colours a dense graph one class at a time, each as large a stable set as a tabu search can find.

Recolouring single vertices misses a planted colouring whose classes are only a little larger than the
stable sets that arise by chance. This finds it. Each pass searches twice as long as the one before,
and keeps the classes of that pass which it cannot beat.
"""

from itertools import count

import numpy as np

from bnp.coloring.bounds.clique_walk import walk_cliques
from bnp.coloring.parts import Part, Step, Steps
from bnp.runtime.pausing import SLICE

FIRST_WORK_PER_ARC = 10


def extraction(part: Part) -> Steps:
    complement = part.graph.complement()
    previous = part.colors
    for doublings in count():
        colors, left = np.full(len(complement), -1), np.arange(len(complement))
        while len(left):
            graph = complement.subgraph(left)
            best = np.flatnonzero(previous[left] == np.bincount(previous[left]).argmax())
            budget = (FIRST_WORK_PER_ARC << doublings) * (len(graph.neighbors) + 1)
            yield Step(100_000 + 10 * len(complement.neighbors) * len(left) // len(complement))
            for spent in range(0, budget, SLICE):
                work = min(budget - spent, SLICE)
                best = max(best, walk_cliques(graph, part.runtime.next_seed(), work), key=len)
                yield Step(work)
            colors[left[best]], left = colors.max() + 1, np.delete(left, best)
        yield Step(0, colors)
        previous = colors
