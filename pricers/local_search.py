"""A tabu search for heavy stable sets.

The one move forces a vertex v into the set S and evicts its neighbours. It gains w(v) - w(S ∩ N(v)),
which is kept for every vertex. An evicted vertex may not return for a few moves. Many short walks
from different vertices give the master columns that are both heavy and unlike each other.
"""

from typing import NamedTuple

import numpy as np

from bnp import PricingProblem, PricingResult
from bnp.provisional import (
    BitMatrix,
    Bitset,
    Integers,
    PackedSets,
    RandomState,
    assign,
    clear,
    common,
    empty_rows,
    helper,
    insert,
    kernel,
    members,
    random_below,
    random_state,
    remove,
    stopped,
)

BARRED = 1 << 56  # taken off the gain of a vertex that may not enter; exceeds any sum of weights
TENURES = 8
WALKS = 100
MOVES = 60


class LocalSearchPricer:
    """Tabu search: many good columns a round, and never a bound."""

    def price(self, problem: PricingProblem) -> PricingResult:
        size = len(problem.weights)
        walk = Walk(
            adjacency=problem.adjacency,
            weights=problem.weights,
            gains=np.empty(size, np.int64),
            chosen=empty_rows(1, size)[0],
            tabu=empty_rows(TENURES, size),
            random=random_state(problem.seed),
        )
        found = empty_rows(WALKS, size)
        count = run_walks(walk, MOVES, problem.scale, found, problem.stop)
        return PricingResult(PackedSets(found[:count]))


class Walk(NamedTuple):
    adjacency: BitMatrix
    weights: Integers
    gains: Integers
    chosen: Bitset
    tabu: BitMatrix  # row r holds the vertices that are freed at the next move numbered r modulo TENURES
    random: RandomState


@helper
def restart(walk: Walk) -> None:
    clear(walk.chosen)
    for row in range(TENURES):
        clear(walk.tabu[row])
    for vertex in range(len(walk.weights)):
        walk.gains[vertex] = walk.weights[vertex] if walk.weights[vertex] > 0 else -BARRED


@helper
def shift_neighbors(walk: Walk, vertex: int, amount: int) -> None:
    for neighbor in members(walk.adjacency[vertex]):
        walk.gains[neighbor] += amount


@helper
def force_in(walk: Walk, vertex: int, move: int) -> None:
    for evicted in common(walk.chosen, walk.adjacency[vertex]):
        remove(walk.chosen, evicted)
        shift_neighbors(walk, evicted, walk.weights[evicted])
        insert(walk.tabu[(move + 3 + random_below(walk.random, TENURES - 3)) % TENURES], evicted)
    insert(walk.chosen, vertex)
    walk.gains[vertex] -= BARRED
    shift_neighbors(walk, vertex, -walk.weights[vertex])


@helper
def best_move(walk: Walk, move: int) -> int:
    freed = walk.tabu[move % TENURES]
    for vertex in members(freed):
        walk.gains[vertex] += BARRED
    clear(freed)
    best, best_gain = -1, -BARRED // 2
    for vertex in range(len(walk.gains)):
        if walk.gains[vertex] > best_gain:
            best, best_gain = vertex, walk.gains[vertex]
    return best


@kernel
def run_walks(walk: Walk, moves: int, wanted: int, found: BitMatrix, stop: Integers) -> int:
    """Keep in `found` the best set of each walk that outweighs `wanted`, and return their number."""
    count = 0
    for _ in range(len(found)):
        if stopped(stop):
            break
        restart(walk)
        vertex = random_below(walk.random, len(walk.weights))
        weight, best = 0, wanted
        walk.gains[vertex] = walk.weights[vertex]
        for move in range(moves):
            weight += walk.gains[vertex]
            force_in(walk, vertex, move)
            if weight > best:
                best = weight
                assign(found[count], walk.chosen)
            vertex = best_move(walk, move + 1)
            if vertex < 0:
                break
        count += best > wanted
    return count
