"""A local search that learns which vertices are hard. It works on sparse storage.

The state is a proper k-colouring of some of the vertices. A move takes an uncoloured vertex, gives it the
colour whose neighbours weigh least, and uncolours those. Then the vertex gains weight, so that one which
keeps coming back is disturbed ever less.

The first attempt at each k starts from the incumbent without its smallest classes. Later ones start from
nothing, in one of three ways:

- *Growing* keeps half of the weights, takes the hardest vertices first, and takes the next only once all
  before it have a colour. A graph of overlapping cliques is then coloured outwards from its tightest region.
- *Flooding* forgets the weights and puts all vertices in play at once, which lets a planted colouring emerge.
- *Spreading* forgets them too, and takes the vertices breadth first from a random one. A large mesh then gets one
  pattern throughout, where patterns from several places would not fit together.
"""

from collections.abc import Iterator
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.arrays import fill
from bnp.kernels.compiler import Integers, helper, kernel
from bnp.kernels.randomness import RandomState, draw, random_below, random_state
from bnp.runtime.pausing import SLICE

Restart = Literal["growing", "flooding", "spreading"]

WORK_PER_ARC = {"growing": 400, "flooding": 2000, "spreading": 20}  # in the shortest attempt
REPAIR_WORK = 50_000_000
HEAVIEST_HUB = 1000
MEMORY = 0.7  # of a vertex's hardness outlasts an attempt


class _State(NamedTuple):
    graph: Adjacency
    weights: Integers
    colors: Integers  # k for none
    penalties: Integers  # for each colour and for none
    pool: Integers  # the uncoloured vertices that are in play
    queue: Integers  # the order in which vertices come into play
    random: RandomState


def repair(graph: Graph, colors: Integers, k: int, seed: int) -> bool:
    """Try briefly to colour the few vertices that hold k. Hubs start heavy, since moving one sets off an avalanche."""
    size, uncolored = len(graph), np.flatnonzero(colors == k)
    weights = 1 + np.minimum(graph.degrees() / k, HEAVIEST_HUB) ** 3
    pool, penalties = np.resize(uncolored, size), np.empty(k + 1, np.int64)
    state = _State(Adjacency.of(graph), weights.astype(np.int64), colors, penalties, pool, pool, random_state(seed))
    return _run(state, len(uncolored), size, REPAIR_WORK)[0] == 0


def attempts(graph: Graph, colors: Integers, k: int, restart: Restart, seed: int) -> Iterator[tuple[int, bool]]:
    """Work on `colors`, in place. Yields the work of each slice, and whether they are a k-colouring by then."""
    size = len(graph)
    weights, penalties, pool = np.ones(size, np.int64), np.empty(k + 1, np.int64), np.empty(size, np.int64)
    state = _State(Adjacency.of(graph), weights, colors, penalties, pool, np.arange(size), random_state(seed))
    for attempt, (pooled, queued) in enumerate(_starts(state, restart), 1):
        budget = WORK_PER_ARC[restart] * len(graph.neighbors) * luby(attempt)
        while budget >= 0:
            pooled, queued, spent = _run(state, pooled, queued, min(SLICE, budget + 1))
            yield spent, pooled == 0 and queued == size
            budget -= spent


def _starts(state: _State, restart: Restart) -> Iterator[tuple[int, int]]:
    """Prepare each attempt, and yield how many vertices are in the pool and how many have left the queue."""
    size, none = len(state.colors), len(state.penalties) - 1
    hardness = np.zeros(size)
    for attempt in count():
        if attempt:
            state.colors[:] = none
        if attempt and restart == "spreading":
            state.weights[:] = 1
            _queue_breadth_first(state, np.zeros(size, np.int64))
            yield 0, 0
        elif attempt and restart == "growing":
            hardness = MEMORY * hardness + state.weights / state.weights.max()
            state.queue[:] = state.queue[np.argsort(-hardness[state.queue], kind="stable")]
            state.weights[:] = (state.weights + 1) // 2
            yield 0, 0
        else:
            uncolored = np.flatnonzero(state.colors == none)
            state.pool[: len(uncolored)], state.weights[:] = uncolored, 1
            yield len(uncolored), size


def luby(number: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, …: restarts of these lengths are within a log factor of the best fixed length."""
    while number & (number + 1):
        number -= (1 << (number.bit_length() - 1)) - 1
    return (number + 1) // 2


@kernel
def _queue_breadth_first(state: _State, is_queued: Integers) -> None:
    size = len(state.queue)
    root, queued = random_below(state.random, size), 0
    for place in range(size):
        if place == queued:  # a new component
            while is_queued[root]:
                root = (root + 1) % size
            state.queue[queued], is_queued[root], queued = root, True, queued + 1
        for neighbor in neighbors_of(state.graph, state.queue[place]):
            if not is_queued[neighbor]:
                state.queue[queued], is_queued[neighbor], queued = neighbor, True, queued + 1


@helper
def weigh_colors(vertices: Integers, colors: Integers, weights: Integers, totals: Integers) -> None:
    fill(totals, 0)
    for vertex in vertices:  # unsigned indices need no test for a negative one
        totals[np.uint64(colors[np.uint64(vertex)])] += weights[np.uint64(vertex)]


@helper
def _lightest_color(state: _State, around: Integers) -> int:
    """The first free colour, or else any of the lightest."""
    penalties = state.penalties
    weigh_colors(around, state.colors, state.weights, penalties)
    best, ties = 0, 1
    for color in range(1, len(penalties) - 1):
        if penalties[color] < penalties[best]:
            best, ties = color, 1
        elif penalties[color] == penalties[best] > 0:
            ties += 1
            best = color if random_below(state.random, ties) == 0 else best
    return best


@helper
def _evict(state: _State, around: Integers, color: int, pooled: int) -> int:
    for neighbor in around:
        if state.colors[np.uint64(neighbor)] == color:
            state.colors[neighbor], state.pool[pooled] = len(state.penalties) - 1, neighbor
            pooled += 1
    return pooled


@kernel
def _run(state: _State, pooled: int, queued: int, work: int) -> tuple[int, int, int]:
    """Go on for a slice. Returns the new counts of the pool and the queue, and the work in rough nanoseconds."""
    spent = 0
    while spent < work and (pooled > 0 or queued < len(state.queue)):
        if pooled == 0:
            state.pool[0], pooled, queued = state.queue[queued], 1, queued + 1
        vertex, pooled = draw(state.random, state.pool, pooled), pooled - 1
        around = neighbors_of(state.graph, vertex)
        color = _lightest_color(state, around)
        if state.penalties[color] > 0:
            pooled = _evict(state, around, color, pooled)
        state.colors[vertex] = color
        state.weights[vertex] += 1
        spent += 30 + 2 * (len(state.penalties) + len(around))
    return pooled, queued, spent
