"""The long local searches that keep all vertices coloured, as methods among others. Each seeks one colour fewer."""

from itertools import cycle

import numpy as np

from bnp.coloring.heuristics.classes import largest_classes
from bnp.coloring.heuristics.edge_weighting import EdgeWeighting, resolve_conflicts
from bnp.coloring.heuristics.tabu import Tabu, minimize_conflicts
from bnp.coloring.parts import Part, Step, Steps
from bnp.kernels.packing import pack_pairs
from bnp.kernels.randomness import random_state
from bnp.runtime.pausing import SLICE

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


def edge_weighting(part: Part) -> Steps:
    yield Step(HEAD_START)
    state = EdgeWeighting.allocate(part.graph, part.runtime.next_seed())
    while (k := int(part.colors.max())) > 1:
        pooled, penalties = state.start_from(largest_classes(part.colors, k).clip(0)), np.empty(k, np.int64)
        yield Step(10 * len(state.neighbors))
        while part.upper > k:
            pooled = resolve_conflicts(state, penalties, pooled, SLICE)
            yield Step(SLICE, None if pooled else state.colors)
