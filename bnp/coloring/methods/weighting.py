"""A local search that learns which vertices, or which edges, are hard. It works on sparse storage.

The state is a proper k-colouring of some of the vertices. A move takes an uncoloured vertex, gives it the
colour whose neighbours weigh least, and uncolours those. Then the vertex gains weight, or else the edges
to those neighbours do, so that what keeps coming back is disturbed ever less.

The first attempt at each k starts from the incumbent without its smallest class. Later ones halve the
weights and start from nothing. They take the heaviest vertices first, and the next only once all before it
have a colour, so that the colouring grows outwards from the hardest region instead of meeting itself there.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from bnp.coloring.greedy import smallest_last_order
from bnp.coloring.parts import Part
from bnp.coloring.reductions import Reduced
from bnp.coloring.scheduler import Step, Steps
from bnp.kernels.compiler import Integers, helper, kernel
from bnp.kernels.randomness import RandomState, random_below, random_state
from bnp.pausing import SLICE

WORK_PER_ARC = 2  # in rough nanoseconds, for each neighbour of a vertex that moves
SWEEPS = 300  # over all arcs, in the shortest attempt
MEMORY = 0.7  # of a vertex's hardness outlasts an attempt


class _State(NamedTuple):
    starts: Integers
    neighbors: Integers
    by_edge: bool
    twins: Integers  # for each arc, the opposite one
    weights: Integers  # by arc, or by vertex
    colors: Integers  # k for none
    penalties: Integers  # for each colour and for none
    pool: Integers  # the uncoloured vertices that are in play
    queue: Integers  # the vertices in the order in which they come into play
    random: RandomState


def weighting(part: Part, by_edge: bool) -> Steps:
    while True:
        yield from _seek(part, by_edge)


def _seek(part: Part, by_edge: bool) -> Steps:
    """Until the part has fewer colours, by whichever method."""
    incumbent = part.colors
    upper = int(incumbent.max()) + 1
    k = upper - 1 if part.run.options.k is None else part.enough
    reduced = Reduced(part.graph, k, part.run.limits.flag, passes=0)
    graph = reduced.graph
    size, arcs = len(graph), len(graph.neighbors)
    ranks = np.argsort(np.argsort(-np.bincount(incumbent[reduced.vertices], minlength=upper), kind="stable"))
    state = _State(
        starts=graph.starts,
        neighbors=graph.neighbors,
        by_edge=by_edge,
        twins=np.argsort(graph.neighbors * size + graph.tails()) if by_edge else ranks[:0],
        weights=np.ones(arcs if by_edge else size, np.int64),
        colors=np.minimum(ranks[incumbent[reduced.vertices]], k),
        penalties=np.empty(k + 1, np.int64),
        pool=np.empty(size, np.int64),
        queue=smallest_last_order(graph),
        random=random_state(part.run.next_seed()),
    )
    uncolored = np.flatnonzero(state.colors == k)
    state.pool[: len(uncolored)] = uncolored
    pooled, queued, hardness = len(uncolored), size, np.zeros(size)
    work = 200_000 + (50 if by_edge else 10) * len(part.graph.neighbors)
    for attempt in count(1):
        budget = SWEEPS * WORK_PER_ARC * arcs * _luby(attempt)
        while budget >= 0:
            pooled, queued, spent = _run(state, pooled, queued, min(SLICE, budget + 1))
            is_done = pooled == 0 and queued == size
            yield Step(work + spent, reduced.extended(state.colors) if is_done else None)
            if is_done or not part.enough <= k < part.upper:
                return
            budget, work = budget - spent, 0
        by_vertex = np.add.reduceat(state.weights, graph.starts[:-1]) if by_edge else state.weights
        hardness = MEMORY * hardness + by_vertex / by_vertex.max()
        state.queue[:] = state.queue[np.argsort(-hardness[state.queue], kind="stable")]
        state.weights[:], state.colors[:] = (state.weights + 1) // 2, k
        pooled, queued, work = 0, 0, 100_000 + 100 * size


def _luby(number: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, …: restarts of these lengths are within a log factor of the best fixed length."""
    while number & (number + 1):
        number -= (1 << (number.bit_length() - 1)) - 1
    return (number + 1) // 2


@helper
def _lightest_color(state: _State, vertex: int) -> int:
    """The first free colour, or else any of the lightest."""
    penalties = state.penalties
    for color in range(len(penalties)):
        penalties[color] = 0
    for arc in range(state.starts[vertex], state.starts[vertex + 1]):
        neighbor = np.uint64(state.neighbors[np.uint64(arc)])  # unsigned, so that indexing needs no test
        penalties[np.uint64(state.colors[neighbor])] += state.weights[np.uint64(arc) if state.by_edge else neighbor]
    best, ties = 0, 1
    for color in range(1, len(penalties) - 1):
        if penalties[color] < penalties[best]:
            best, ties = color, 1
        elif penalties[color] == penalties[best] > 0:
            ties += 1
            best = color if random_below(state.random, ties) == 0 else best
    return best


@helper
def _evict(state: _State, vertex: int, color: int, pooled: int) -> int:
    for arc in range(state.starts[vertex], state.starts[vertex + 1]):
        neighbor = state.neighbors[np.uint64(arc)]
        if state.colors[np.uint64(neighbor)] == color:
            state.colors[neighbor], state.pool[pooled] = len(state.penalties) - 1, neighbor
            pooled += 1
            if state.by_edge:
                state.weights[arc] += 1
                state.weights[state.twins[arc]] += 1
    return pooled


@kernel
def _run(state: _State, pooled: int, queued: int, work: int) -> tuple[int, int, int]:
    """Go on for a slice. Returns the size of the pool, how many vertices have left the queue, and the work."""
    spent = 0
    while spent < work and (pooled > 0 or queued < len(state.queue)):
        if pooled == 0:
            state.pool[0], pooled, queued = state.queue[queued], 1, queued + 1
        place = random_below(state.random, pooled)
        vertex, pooled = state.pool[place], pooled - 1
        state.pool[place] = state.pool[pooled]
        color = _lightest_color(state, vertex)
        if state.penalties[color] > 0:
            pooled = _evict(state, vertex, color, pooled)
        state.colors[vertex] = color
        if not state.by_edge:
            state.weights[vertex] += 1
        spent += 30 + WORK_PER_ARC * (len(state.penalties) + state.starts[vertex + 1] - state.starts[vertex])
    return pooled, queued, spent
