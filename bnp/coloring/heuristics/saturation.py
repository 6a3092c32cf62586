"""Greedy DSATUR with a fixed palette, in linear time, for graphs too large for local search.

The next vertex is the one with the fewest colours left, and on a tie the one of higher degree. It takes the colour
that costs its neighbours the fewest choices. If it has none left, a short local search makes room afterwards. That
seldom works for a hub, but hubs come early, so a fresh attempt with some of them in another order costs little.

The queue is a set of the integers (colours left)·n + (place in the order): a bitset under a tree of
summaries, in which bit i of one level says that word i of the level below is not empty.
"""

import numpy as np

from bnp.coloring.heuristics.weighting import repair
from bnp.graph.sparse import Graph
from bnp.kernels.bits import ZERO, first_member, insert, remove
from bnp.kernels.compiler import Bitset, Integers, helper, kernel
from bnp.kernels.intrinsics import stopped

MOST_COLORS = 62  # the colours that a vertex sees are one integer
ATTEMPTS = 64
FULL_ATTEMPTS = 4
HUB = 6  # neighbours for each colour
SHUFFLED = 2000  # of the first vertices


def color_by_saturation(graph: Graph, k: int, seed: int, stop: Integers) -> Integers | None:
    size, degrees, random = len(graph), graph.degrees(), np.random.default_rng(seed)
    order = np.argsort(-degrees, kind="stable")
    places, first, words = np.argsort(order), order[:SHUFFLED].copy(), [(k + 1) * size // 64 + 1]
    while words[-1] > 1:
        words.append(words[-1] // 64 + 1)
    levels, steps = np.cumsum([0, *words]), 0
    for attempt in range(ATTEMPTS):
        colors, seen, queue = np.full(size, -1), np.zeros(size, np.int64), np.zeros(levels[-1], np.uint64)
        done = _attempt(graph.starts, graph.neighbors, order, k * size + places, seen, colors, k, queue, levels, stop)
        if done == size and repair(graph, colors, k, seed + attempt):
            return colors
        if stop[0] or (steps := steps + done) >= FULL_ATTEMPTS * size:
            break
        order[:SHUFFLED] = first[np.argsort(-degrees[first] * random.uniform(1, 2, len(first)))]
        places[order[:SHUFFLED]] = np.arange(len(first))
    return None


@helper
def _push(queue: Bitset, levels: Integers, key: int) -> None:
    for level in range(len(levels) - 1):
        insert(queue[levels[level] :], key)
        key >>= 6


@helper
def _drop(queue: Bitset, levels: Integers, key: int) -> None:
    for level in range(len(levels) - 1):
        remove(queue[levels[level] :], key)
        key >>= 6
        if queue[levels[level] + key] != ZERO:
            break


@helper
def _least(queue: Bitset, levels: Integers) -> int:
    key = 0
    for level in range(len(levels) - 2, -1, -1):
        word = levels[level] + key
        key = 64 * key + first_member(queue[word : word + 1])
    return key


@helper
def _cheapest_color(around: Integers, seen: Integers, taken: int, k: int) -> int:
    """Or k, if all are taken."""
    best, least = k, len(around) + 1
    for color in range(k):
        if not taken >> color & 1:
            cost = 0
            for neighbor in around:
                cost += ~seen[neighbor] >> color & 1
            if cost < least:
                best, least = color, cost
    return best


@kernel
def _attempt(
    starts: Integers,
    neighbors: Integers,
    order: Integers,
    keys: Integers,
    seen: Integers,
    colors: Integers,
    k: int,
    queue: Bitset,
    levels: Integers,
    stop: Integers,
) -> int:
    """Returns how many vertices had their turn. `seen` has the colours around each vertex, and all bits after that."""
    size = len(order)
    for key in keys:
        _push(queue, levels, key)
    for step in range(size):
        key = _least(queue, levels)
        _drop(queue, levels, key)
        vertex = order[key % size]
        around = neighbors[starts[vertex] : starts[vertex + 1]]
        color = _cheapest_color(around, seen, seen[vertex], k)
        if stopped(stop) or (color == k and len(around) > HUB * k):
            return step
        colors[vertex], seen[vertex] = color, -1
        for neighbor in around:
            if color < k and not seen[neighbor] >> color & 1:
                seen[neighbor] |= 1 << color
                _drop(queue, levels, keys[neighbor])
                keys[neighbor] -= size
                _push(queue, levels, keys[neighbor])
    return size
