"""Greedy DSATUR with a fixed palette, in linear time, for graphs too large for local search.

The next vertex is the one with the fewest colours left, and on a tie the one of higher degree. It takes the colour
that costs its neighbours the fewest choices. If it has none left, a short local search makes room afterwards. That
seldom works for a hub, but hubs come early, so a fresh attempt with some of them in another order costs little.

The queue is a set of the integers (colours left)·n + (place in the order): a bitset under a tree of
summaries, in which bit i of one level says that word i of the level below is not empty.
"""

from typing import NamedTuple

import numpy as np

from bnp.coloring.heuristics.weighting import repair
from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.bits import ZERO, first_member, insert, remove
from bnp.kernels.compiler import Bitset, Integers, helper, kernel
from bnp.kernels.intrinsics import stopped

MOST_COLORS = 62  # the colours that a vertex sees are one integer
ATTEMPTS = 64
FULL_ATTEMPTS = 4
HUB = 6  # neighbours for each colour
SHUFFLED = 2000  # of the first vertices


class _Queue(NamedTuple):
    words: Bitset
    levels: Integers  # the first word of each
    keys: Integers  # by vertex


def color_by_saturation(graph: Graph, k: int, seed: int, stop: Integers) -> Integers | None:
    size, degrees, random = len(graph), graph.degrees(), np.random.default_rng(seed)
    order = np.argsort(-degrees, kind="stable")
    places, first, words = np.argsort(order), order[:SHUFFLED].copy(), [(k + 1) * size // 64 + 1]
    while words[-1] > 1:
        words.append(words[-1] // 64 + 1)
    levels, steps = np.cumsum([0, *words]), 0
    for attempt in range(ATTEMPTS):
        colors, queue = np.full(size, -1), _Queue(np.zeros(levels[-1], np.uint64), levels, k * size + places)
        done = _attempt(Adjacency.of(graph), order, queue, np.zeros(size, np.int64), colors, k, stop)
        if done == size and repair(graph, colors, k, seed + attempt):
            return colors
        if stop[0] or (steps := steps + done) >= FULL_ATTEMPTS * size:
            break
        order[:SHUFFLED] = first[np.argsort(-degrees[first] * random.uniform(1, 2, len(first)))]
        places[order[:SHUFFLED]] = np.arange(len(first))
    return None


@helper
def _push(queue: _Queue, key: int) -> None:
    for level in range(len(queue.levels) - 1):
        insert(queue.words[queue.levels[level] :], key)
        key >>= 6


@helper
def _drop(queue: _Queue, key: int) -> None:
    for level in range(len(queue.levels) - 1):
        remove(queue.words[queue.levels[level] :], key)
        key >>= 6
        if queue.words[queue.levels[level] + key] != ZERO:
            break


@helper
def _least(queue: _Queue) -> int:
    key = 0
    for level in range(len(queue.levels) - 2, -1, -1):
        word = queue.levels[level] + key
        key = 64 * key + first_member(queue.words[word : word + 1])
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
    graph: Adjacency, order: Integers, queue: _Queue, seen: Integers, colors: Integers, k: int, stop: Integers
) -> int:
    """Returns how many vertices had their turn. `seen` has the colours around each vertex, and all bits after that."""
    size, keys = len(order), queue.keys
    for key in keys:
        _push(queue, key)
    for step in range(size):
        key = _least(queue)
        _drop(queue, key)
        vertex = order[key % size]
        around = neighbors_of(graph, vertex)
        color = _cheapest_color(around, seen, seen[vertex], k)
        if stopped(stop) or (color == k and len(around) > HUB * k):
            return step
        colors[vertex], seen[vertex] = color, -1
        for neighbor in around:
            if color < k and not seen[neighbor] >> color & 1:
                seen[neighbor] |= 1 << color
                _drop(queue, keys[neighbor])
                keys[neighbor] -= size
                _push(queue, keys[neighbor])
    return size
