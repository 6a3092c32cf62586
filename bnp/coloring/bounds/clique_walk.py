"""A tabu search for large cliques, on sparse storage.

A move adds a vertex that is adjacent to the whole clique, or else swaps one in for its only
non-neighbour there, which may then not return for a while. A walk that has no move, or has gone on
long enough, gives way to one from a random vertex.
"""

from typing import NamedTuple

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, degree_of, neighbors_of
from bnp.kernels.arrays import copy
from bnp.kernels.compiler import Integers, helper, kernel
from bnp.kernels.randomness import RandomState, random_below, random_state

# A member counts for this plus its number, so that one sum tells how many are adjacent, and who is not.
MEMBER = 1 << 40
TENURE = 7
MOVES_PER_NEIGHBOR = 4  # of the walk's first vertex


class _Walk(NamedTuple):
    graph: Adjacency
    sums: Integers  # over each vertex's neighbours in the clique
    barred_until: Integers
    clique: Integers
    moves: Integers
    best: Integers
    random: RandomState


def walk_cliques(graph: Graph, seed: int, work: int) -> Integers:
    """The largest clique met within so much work. The graph must have a vertex."""
    sums, barred_until, clique, best = np.zeros((4, len(graph)), np.int64)
    moves = np.empty(2 * len(graph) + 1, np.int64)
    walk = _Walk(Adjacency.of(graph), sums, barred_until, clique, moves, best, random_state(seed))
    return np.sort(best[: _run(walk, work)])


@helper
def _count(walk: _Walk, vertex: int, sign: int) -> int:
    """Count a vertex in or out. Returns the work."""
    for neighbor in neighbors_of(walk.graph, vertex):
        walk.sums[np.uint64(neighbor)] += sign * (MEMBER + vertex)
    return 20 + 2 * degree_of(walk.graph, vertex)


@helper
def _choose(walk: _Walk, size: int, move: int) -> int:
    """A vertex to add, or else to swap in, or -1. Any such is adjacent to one of the first two members."""
    count, least, to_add = 0, (size - 1) * MEMBER, size * MEMBER
    for member in walk.clique[: min(size, 2)]:
        for vertex in neighbors_of(walk.graph, member):
            if walk.sums[np.uint64(vertex)] >= least and walk.barred_until[vertex] <= move:
                if least < to_add <= walk.sums[vertex]:
                    count, least = 0, to_add
                walk.moves[count] = vertex
                count += 1
        if least == to_add:
            break
    return walk.moves[random_below(walk.random, count)] if count else -1


@kernel
def _run(walk: _Walk, work: int) -> int:
    best_size = move = 0
    while work > 0:
        vertex, size, total = random_below(walk.random, len(walk.sums)), 0, 0
        end = move + 1 + MOVES_PER_NEIGHBOR * degree_of(walk.graph, vertex)
        while vertex >= 0 and move < end and work > 0:
            place = size
            if walk.sums[vertex] < size * MEMBER:
                evicted, place = total - walk.sums[vertex] - MEMBER, 0
                while walk.clique[place] != evicted:
                    place += 1
                work -= _count(walk, evicted, -1)
                walk.barred_until[evicted] = move + TENURE + random_below(walk.random, TENURE)
                size, total = size - 1, total - MEMBER - evicted
            work -= _count(walk, vertex, 1)
            walk.clique[place], walk.barred_until[vertex] = vertex, 1 << 62
            size, total, move = size + 1, total + MEMBER + vertex, move + 1
            if size > best_size:
                best_size = size
                copy(walk.best, walk.clique[:size])
            vertex = _choose(walk, size, move)
        for member in walk.clique[:size]:
            work -= _count(walk, member, -1)
            walk.barred_until[member] = 0
    return best_size
