"""Heavy stable sets for many kinds in one call, by short tabu searches.

A move adds the vertex whose weight most exceeds that of its neighbours in the set, and drops those. While the set
exceeds the capacity, it also drops the member that weighs least for its size. They may not come back for a few moves.
The best set is then made maximal.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.kernels.bits import assign, clear, contains, insert, remove, subtract
from bnp.kernels.columns import take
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
    sizes: Integers
    capacity: int
    gains: Integers
    free_at: Integers
    chosen: Bitset
    candidates: Bitset
    random: RandomState

    @classmethod
    def allocate(cls, adjacency: BitMatrix, weights: Integers, sizes: Integers, capacity: int, seed: int) -> Self:
        numbers, sets = np.empty((2, len(weights)), np.int64), np.empty((2, adjacency.shape[1]), np.uint64)
        return cls(adjacency, weights, sizes, capacity, numbers[0], numbers[1], sets[0], sets[1], random_state(seed))


@helper
def _tell_neighbors(walk: Walk, vertex: int, change: int) -> None:
    for neighbor in common(walk.adjacency[vertex], walk.candidates):
        walk.gains[neighbor] += change


@helper
def _next_vertex(walk: Walk, move: int, count: int, room: int, rate: float) -> int:
    """The first is a random one. `rate` is what each unit of size beyond the room would lose."""
    best, most, skipped = -1, NEVER, random_below(walk.random, count) if move == 0 else -1
    for vertex in members(walk.candidates):
        gain = walk.gains[vertex] if walk.free_at[vertex] <= move else NEVER
        if skipped == 0:
            return vertex
        if gain > most and walk.sizes[vertex] > room:
            gain -= int(min(rate * (walk.sizes[vertex] - room), -NEVER / 2))
        best, most, skipped = vertex if gain > most else best, max(most, gain), skipped - 1
    return best


@helper
def _least_dense(walk: Walk, spared: int) -> tuple[int, float]:
    """The member that weighs least for its size, and that ratio."""
    best, least = -1, np.inf
    for member in members(walk.chosen):
        if member != spared and walk.sizes[member] and walk.weights[member] / walk.sizes[member] < least:
            best, least = member, walk.weights[member] / walk.sizes[member]
    return best, least


@helper
def _drop(walk: Walk, member: int, move: int) -> None:
    remove(walk.chosen, member)
    _tell_neighbors(walk, member, walk.weights[member])
    walk.free_at[member] = move + 1 + random_below(walk.random, TENURE)


@helper
def _search(walk: Walk, allowed: Bitset, best: Bitset) -> int:
    clear(walk.chosen)
    clear(walk.candidates)
    clear(best)
    count = weight = heaviest = move = size = largest = 0
    room = walk.capacity
    for vertex in members(allowed):
        if walk.weights[vertex] > 0:
            insert(walk.candidates, vertex)
            walk.gains[vertex], walk.free_at[vertex], count = walk.weights[vertex], 0, count + 1
    while move < min(LEAST_MOVES + MOVES_PER_MEMBER * largest, 2 * count):
        rate = _least_dense(walk, -1)[1] if room < walk.capacity else 0.0
        vertex, move = _next_vertex(walk, move, count, room, rate), move + 1
        if vertex < 0:
            continue
        weight, size, room = weight + walk.gains[vertex], size + 1, room - walk.sizes[vertex]
        for neighbor in common(walk.adjacency[vertex], walk.chosen):
            _drop(walk, neighbor, move)
            size, room = size - 1, room + walk.sizes[neighbor]
        insert(walk.chosen, vertex)
        _tell_neighbors(walk, vertex, -walk.weights[vertex])
        while room < 0:
            member = _least_dense(walk, vertex)[0]
            _drop(walk, member, move)
            weight, size, room = weight - walk.weights[member], size - 1, room + walk.sizes[member]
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
        room = walk.capacity
        for vertex in members(sets[row]):
            subtract(walk.candidates, walk.candidates, walk.adjacency[vertex])
            room -= walk.sizes[vertex]
        for first in (random_below(walk.random, len(walk.weights)), 0):
            for vertex in members(walk.candidates):
                if vertex >= first and contains(walk.candidates, vertex) and walk.sizes[vertex] <= room:
                    take(sets[row], walk.adjacency, walk.candidates, vertex)
                    room -= walk.sizes[vertex]
