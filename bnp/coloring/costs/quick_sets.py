"""Heavy stable sets for many kinds in one call, by short tabu searches.

A move adds the vertex whose weight most exceeds that of its neighbours in the set, and drops those. They may not come
back for a few moves. The best set is then made maximal.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.kernels.bits import assign, clear, insert, remove, subtract
from bnp.kernels.columns import take_in_turn
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper, kernel
from bnp.kernels.intrinsics import common, members
from bnp.kernels.randomness import RandomState, random_below, random_state

LEAST_MOVES = 20
MOVES_PER_MEMBER = 4
TENURE = 7
NEVER = -(1 << 62)


class Walk(NamedTuple):
    adjacency: BitMatrix
    weights: Integers
    gains: Integers
    free_at: Integers
    chosen: Bitset
    candidates: Bitset
    random: RandomState

    @classmethod
    def allocate(cls, adjacency: BitMatrix, weights: Integers, seed: int) -> Self:
        numbers, sets = np.empty((2, len(weights)), np.int64), np.empty((2, adjacency.shape[1]), np.uint64)
        return cls(adjacency, weights, numbers[0], numbers[1], sets[0], sets[1], random_state(seed))


@helper
def _tell_neighbors(walk: Walk, vertex: int, change: int) -> None:
    for neighbor in common(walk.adjacency[vertex], walk.candidates):
        walk.gains[neighbor] += change


@helper
def _next_vertex(walk: Walk, move: int, count: int) -> int:
    """The first is a random one."""
    best, most, skipped = -1, NEVER, random_below(walk.random, count) if move == 0 else -1
    for vertex in members(walk.candidates):
        gain = walk.gains[vertex] if walk.free_at[vertex] <= move else NEVER
        if skipped == 0:
            return vertex
        best, most, skipped = vertex if gain > most else best, max(most, gain), skipped - 1
    return best


@helper
def _search(walk: Walk, allowed: Bitset, best: Bitset) -> int:
    clear(walk.chosen)
    clear(walk.candidates)
    clear(best)
    count = weight = heaviest = move = size = largest = 0
    for vertex in members(allowed):
        if walk.weights[vertex] > 0:
            insert(walk.candidates, vertex)
            walk.gains[vertex], walk.free_at[vertex], count = walk.weights[vertex], 0, count + 1
    while move < min(LEAST_MOVES + MOVES_PER_MEMBER * largest, 2 * count):
        vertex, move = _next_vertex(walk, move, count), move + 1
        if vertex < 0:
            continue
        weight, size = weight + walk.gains[vertex], size + 1
        for neighbor in common(walk.adjacency[vertex], walk.chosen):
            remove(walk.chosen, neighbor)
            _tell_neighbors(walk, neighbor, walk.weights[neighbor])
            walk.free_at[neighbor], size = move + 1 + random_below(walk.random, TENURE), size - 1
        insert(walk.chosen, vertex)
        _tell_neighbors(walk, vertex, -walk.weights[vertex])
        walk.free_at[vertex], largest = -NEVER, max(largest, size)
        if weight > heaviest:
            heaviest = weight
            assign(best, walk.chosen)
    return heaviest


@kernel
def search_each(walk: Walk, allowed: BitMatrix, sets: BitMatrix, weights: Integers) -> None:
    """For each row of allowed vertices, fill in a set and its weight."""
    for row in range(len(allowed)):
        weights[row] = _search(walk, allowed[row], sets[row])


@kernel
def fill_up(walk: Walk, allowed: BitMatrix, sets: BitMatrix) -> None:
    """Make each set maximal among its row of allowed vertices, from a random vertex on."""
    for row in range(len(sets)):
        subtract(walk.candidates, allowed[row], sets[row])
        for vertex in members(sets[row]):
            subtract(walk.candidates, walk.candidates, walk.adjacency[vertex])
        first = random_below(walk.random, len(walk.weights))
        take_in_turn(sets[row], walk.adjacency, walk.candidates, first, len(walk.weights))
