"""A long tabu search for one colour fewer, as a method among others."""

from itertools import cycle

from bnp.coloring.heuristics.classes import largest_classes
from bnp.coloring.heuristics.tabu import Tabu, minimize_conflicts
from bnp.coloring.parts import Part, Step, Steps
from bnp.kernels.packing import pack_pairs
from bnp.kernels.randomness import random_state

TENURES = (10, 30, 10, 100, 300)
MOVES_PER_VERTEX = 500
HEAD_START = 200_000_000  # of the other methods, which colour most graphs by then


def long_tabu(part: Part) -> Steps:
    """Its tenure varies, since structured graphs have wide plateaus that a short one never leaves."""
    yield Step(HEAD_START)
    graph, size = part.graph, len(part.graph)
    adjacency, random = pack_pairs(graph.tails(), graph.neighbors, size, size), random_state(part.runtime.next_seed())
    while (k := int(part.colors.max())) > 1:
        tabu, colors = Tabu.allocate(adjacency, k, random), largest_classes(part.colors, k)
        searches = (
            minimize_conflicts(tabu._replace(tenure=tenure), colors, MOVES_PER_VERTEX * size, part.runtime.stop)
            for tenure in cycle(TENURES)
        )
        for cost, work in (progress for search in searches for progress in search):
            yield Step(work, None if cost else colors)
            if part.upper <= k or cost == 0:
                break
