"""A tabu search for heavy stable sets.

The one move forces a vertex v into the set S and evicts its neighbours. It gains w(v) - w(S ∩ N(v)),
which is kept for every vertex. An evicted vertex may not return for a few moves. Many short walks,
each with its own noise on the gains, give the master columns that are both heavy and unlike each other.

Gains are 32-bit approximations and the graph is a byte matrix, so that each move is a few vector
passes. A set's exact weight is tracked beside them.

Where stable sets are large, the duals swing widely from round to round, and the best columns for one
round are useless in the next. There the walks follow a running average of the duals first.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    incidence,
    insert,
    kernel,
    members,
    pack,
    pause,
    random_below,
    random_state,
    remove,
    stopped,
    weight_of,
)

Gains = Annotated[NDArray[np.int32], 1]
Masks = Annotated[NDArray[np.int8], 2]

TOTAL = 1 << 27  # what the approximate weights add up to
BARRED = 1 << 30  # taken off the gain of a vertex that may not enter
TENURES = 8
MOVES = 50
FEWEST_COLUMNS, MOST_COLUMNS = 100, 1000
MOST_ENTRIES = 100_000  # in all of a round's columns
MOST_FOR_MASKS = 2000  # groups; beyond, the byte matrix costs more than it saves
NOISE = 0.2
SMALL_SET, LARGE_SET = 6, 14
SMOOTHING = 0.8
ENOUGH_SMOOTHED = 10
WARM_PERCENT = 75  # of the walks start from a set of the LP solution


class LocalSearchPricer:
    """Finds many good columns a round by tabu search, and never a bound."""

    capabilities = ("enumeration", "threads")
    needs_only_conflicts = True

    def __init__(self) -> None:
        self._average = np.empty(0)

    def price(self, problem: PricingProblem) -> PricingResult:
        size, weights, known = len(problem.weights), problem.weights, problem.columns
        starts = known.rows if isinstance(known, PackedSets) else pack(known, size)
        set_size = max(int(np.bitwise_count(starts).sum()) // max(len(starts), 1), 1)
        count = max(FEWEST_COLUMNS, size if set_size < SMALL_SET else 2 * size)  # and as many walks
        count = min(count, MOST_COLUMNS, MOST_ENTRIES // set_size)
        if set_size >= LARGE_SET:
            previous = self._average if len(self._average) == size else weights
            self._average = SMOOTHING * previous + (1 - SMOOTHING) * weights
            smoothed = SMOOTHING * self._average + (1 - SMOOTHING) * weights
            found = _search(problem, smoothed.astype(np.int64), starts, count)
            if len(found) >= ENOUGH_SMOOTHED:
                return PricingResult(PackedSets(found))
        return PricingResult(PackedSets(_search(problem, weights, starts, count)))


def _search(problem: PricingProblem, weights: Integers, starts: BitMatrix, count: int) -> BitMatrix:
    """The heaviest sets by `weights`, among those that the problem's own weights call improving."""
    size = len(weights)
    walk = Walk(
        adjacency=problem.adjacency,
        masks=-incidence(problem.adjacency[: size if size <= MOST_FOR_MASKS else 0], size).view(np.int8),
        weights=weights,
        approximate=np.ceil(weights * (TOTAL / max(int(weights.sum()), 1))).astype(np.int32),
        gains=np.empty(size, np.int32),
        chosen=empty_rows(1, size)[0],
        tabu=empty_rows(TENURES, size),
        random=random_state(problem.seed),
    )
    kept = Kept(empty_rows(count, size), np.full(count, problem.scale), np.zeros(count, np.int64))
    run_walks(walk, starts, problem.weights, kept, problem.stop)
    pause(count * MOVES * (100 + size // 2))
    return kept.sets.compress(kept.weights > problem.scale, axis=0)


class Walk(NamedTuple):
    adjacency: BitMatrix
    masks: Masks  # -1 for a neighbour, else 0
    weights: Integers
    approximate: Gains
    gains: Gains
    chosen: Bitset
    tabu: BitMatrix  # row r holds the vertices that are freed at the next move numbered r modulo TENURES
    random: RandomState


class Kept(NamedTuple):
    """The heaviest distinct sets so far."""

    sets: BitMatrix
    weights: Integers
    hashes: Integers


@helper
def restart(walk: Walk) -> None:
    clear(walk.chosen)
    for row in range(TENURES):
        clear(walk.tabu[row])
    for vertex in range(len(walk.gains)):
        weight = walk.approximate[vertex]
        walk.gains[vertex] = weight + random_below(walk.random, int(NOISE * weight) + 2) if weight else -BARRED


@helper
def shift_neighbors(walk: Walk, vertex: int, amount: int) -> None:
    if len(walk.masks) == 0:
        for neighbor in members(walk.adjacency[vertex]):
            walk.gains[neighbor] += amount
        return
    gains, mask = walk.gains, walk.masks[vertex]
    for other in range(len(gains)):
        gains[other] += mask[other] & amount


@helper
def force_in(walk: Walk, vertex: int, move: int) -> int:
    """Returns the exact gain."""
    gain = walk.weights[vertex]
    for evicted in common(walk.chosen, walk.adjacency[vertex]):
        remove(walk.chosen, evicted)
        shift_neighbors(walk, evicted, walk.approximate[evicted])
        insert(walk.tabu[(move + 3 + random_below(walk.random, TENURES - 3)) % TENURES], evicted)
        gain -= walk.weights[evicted]
    insert(walk.chosen, vertex)
    walk.gains[vertex] -= BARRED
    shift_neighbors(walk, vertex, -walk.approximate[vertex])
    return gain


@helper
def best_move(walk: Walk, move: int) -> int:
    gains, freed = walk.gains, walk.tabu[move % TENURES]
    for vertex in members(freed):
        gains[vertex] += BARRED
    clear(freed)
    best_gain, best = np.int32(-BARRED // 2), np.int32(-1)
    for vertex in range(len(gains)):
        best_gain = max(best_gain, gains[vertex])
    for vertex in range(len(gains)):
        best = max(best, np.int32(vertex) if gains[vertex] == best_gain else np.int32(-1))
    return int(best)


@helper
def keep(kept: Kept, chosen: Bitset, weight: int) -> int:
    """Replace the lightest set, unless `chosen` is there already. Returns the weight to beat next."""
    digest = np.int64(0)
    for word in chosen:
        digest = digest * 0x2545F4914F6CDD1D + np.int64(word)
    known = False
    for row in range(len(kept.weights)):
        known |= kept.hashes[row] == digest
    if known:
        return 0
    lightest = kept.weights.argmin()
    floor = kept.weights[lightest]
    if weight > floor:
        assign(kept.sets[lightest], chosen)
        kept.weights[lightest], kept.hashes[lightest] = weight, digest
    return floor


@kernel
def run_walks(walk: Walk, starts: BitMatrix, true_weights: Integers, kept: Kept, stop: Integers) -> None:
    floor = improving = kept.weights[0]
    for _ in range(len(kept.weights)):
        if stopped(stop):
            return
        restart(walk)
        vertex, weight = random_below(walk.random, len(walk.gains)), 0
        if len(starts) and random_below(walk.random, 100) < WARM_PERCENT:
            for member in members(starts[random_below(walk.random, len(starts))]):
                if walk.approximate[member]:
                    weight += force_in(walk, member, 0)
        if walk.gains[vertex] < -BARRED // 2:
            vertex = best_move(walk, 0)
        for move in range(MOVES):
            if vertex < 0:
                break
            gain = force_in(walk, vertex, move)
            weight += gain
            vertex = best_move(walk, move + 1)
            is_peak = gain >= 0 and (vertex < 0 or walk.gains[vertex] < walk.approximate[vertex])
            if weight > floor and is_peak and weight_of(walk.chosen, true_weights) > improving:
                floor = max(floor, keep(kept, walk.chosen, weight))
