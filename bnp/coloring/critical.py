"""Which vertices and edges a subgraph cannot lose without needing fewer colours.

With k + 1 colours needed, a k-colouring of all but one vertex, the *hole*, shows that it is critical. If just one
of its neighbours has some colour, the edge between them is critical too. The hole can then take that colour and move
on to the neighbour. So one colouring often shows many critical vertices, all the more if free vertices change their
colours on the way.
"""

from typing import NamedTuple

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency
from bnp.kernels.arrays import fill
from bnp.kernels.compiler import Integers, helper, kernel
from bnp.kernels.randomness import RandomState, random_below, random_state

STEPS_PER_VERTEX = 300  # without a new find


class _Walk(NamedTuple):
    graph: Adjacency
    colors: Integers  # k for the hole
    counts: Integers  # of each colour around one vertex
    last_arcs: Integers  # from that vertex to each colour
    holes: Integers  # these two mark what is critical
    arcs: Integers
    random: RandomState


def critical_arcs(graph: Graph, colors: Integers, hole: int, k: int, seed: int) -> tuple[Integers, Integers]:
    """From k colours on the others: some critical vertices, and some critical edges as places in `graph.neighbors`."""
    holes, arcs, colors = np.zeros(len(graph), np.int64), np.zeros(len(graph.neighbors), np.int64), colors.copy()
    colors[hole] = k
    counts, last_arcs = np.empty((2, k + 1), np.int64)
    _run(_Walk(Adjacency.of(graph), colors, counts, last_arcs, holes, arcs, random_state(seed)), hole)
    return np.flatnonzero(holes), np.flatnonzero(arcs)


@helper
def _survey(graph: Adjacency, colors: Integers, vertex: int, counts: Integers, last_arcs: Integers) -> None:
    fill(counts, 0)
    for arc in range(graph.starts[vertex], graph.starts[vertex + 1]):
        counts[colors[graph.neighbors[arc]]] += 1
        last_arcs[colors[graph.neighbors[arc]]] = arc


@helper
def _any_color_with(counts: Integers, count: int, random: RandomState) -> int:
    """Or -1. The last entry is the hole's, and no colour."""
    chosen, ties = -1, 0
    for color in range(len(counts) - 1):
        if counts[color] == count:
            ties += 1
            chosen = color if random_below(random, ties) == 0 else chosen
    return chosen


@kernel
def _run(walk: _Walk, hole: int) -> None:
    graph, colors, counts, last_arcs, holes, arcs, random = walk
    holes[hole], patience = 1, STEPS_PER_VERTEX * len(colors)
    while patience > 0:
        vertex, patience = hole if patience % 2 else random_below(random, len(colors)), patience - 1
        _survey(graph, colors, vertex, counts, last_arcs)
        color = _any_color_with(counts, 1 if vertex == hole else 0, random)
        if color < 0:
            continue
        colors[vertex] = color
        if vertex == hole:
            hole = graph.neighbors[last_arcs[color]]
            patience = patience if arcs[last_arcs[color]] else STEPS_PER_VERTEX * len(colors)
            colors[hole], holes[hole], arcs[last_arcs[color]] = len(counts) - 1, 1, 1
