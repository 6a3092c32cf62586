"""A tabu search for large cliques, on sparse storage.

A move adds a vertex that is adjacent to the whole clique, or else swaps one in for its only
non-neighbour there, which may then not return for a while. A walk that has no move, or has gone on
long target, gives way to one from a random vertex.
"""

from typing import NamedTuple

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers, helper, kernel
from bnp.kernels.randomness import RandomState, random_below, random_state

MEMBER = (
    1 << 40
)  # a member counts for this plus its number, so that one sum tells how many are adjacent, and who is not
TENURE = 7
MOVES_PER_NEIGHBOR = 4  # of the walk's first vertex


class _Walk(NamedTuple):
    """A walk is a tabu search's current clique, with the counts that tell which vertices could join it."""

    starts: Integers
    neighbors: Integers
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
    walk = _Walk(graph.starts, graph.neighbors, sums, barred_until, clique, moves, best, random_state(seed))
    return np.sort(best[: _run(walk, work)])


@helper
def _count(walk: _Walk, vertex: int, sign: int) -> int:
    """Count a vertex in or out. Returns the work."""
    for neighbor in walk.neighbors[walk.starts[vertex] : walk.starts[vertex + 1]]:
        walk.sums[np.uint64(neighbor)] += sign * (MEMBER + vertex)
    return 20 + 2 * (walk.starts[vertex + 1] - walk.starts[vertex])


@helper
def _choose(walk: _Walk, size: int, move: int) -> int:
    """A vertex to add or to swap in, or -1. Any such is adjacent to one of the first two members."""
    count = 0
    for member in walk.clique[: min(size, 2)]:
        for vertex in walk.neighbors[walk.starts[member] : walk.starts[member + 1]]:
            if walk.sums[np.uint64(vertex)] >= (size - 1) * MEMBER and walk.barred_until[vertex] <= move:
                if walk.sums[vertex] < size * MEMBER:
                    walk.moves[count] = vertex
                    count += 1
                else:
                    return _choose_addition(walk, size, move)
    return walk.moves[random_below(walk.random, count)] if count else -1


@helper
def _choose_addition(walk: _Walk, size: int, move: int) -> int:
    count, member = 0, walk.clique[0]
    for vertex in walk.neighbors[walk.starts[member] : walk.starts[member + 1]]:
        if walk.sums[np.uint64(vertex)] >= size * MEMBER and walk.barred_until[vertex] <= move:
            walk.moves[count] = vertex
            count += 1
    return walk.moves[random_below(walk.random, count)]


@kernel
def _run(walk: _Walk, work: int) -> int:
    best_size = move = 0
    while work > 0:
        vertex, size, total = random_below(walk.random, len(walk.sums)), 0, 0
        end = move + 1 + MOVES_PER_NEIGHBOR * (walk.starts[vertex + 1] - walk.starts[vertex])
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
                for position in range(size):
                    walk.best[position] = walk.clique[position]
            vertex = _choose(walk, size, move)
        for member in walk.clique[:size]:
            work -= _count(walk, member, -1)
            walk.barred_until[member] = 0
    return best_size
