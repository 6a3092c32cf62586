"""A local search that learns which edges are hard. It works on sparse storage.

The state is any assignment of k colours, and its cost the weight of the *conflicts*, the edges inside a class. A move
takes a random conflict, and gives one of its ends the other colour that leaves the least cost. Then the conflicts
that this has made gain weight. The weights carry over from one number of colours to the next.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.arrays import fill
from bnp.kernels.compiler import Integers, helper, kernel
from bnp.kernels.randomness import RandomState, draw, random_below, random_state


class EdgeWeighting(NamedTuple):
    """An edge has an arc in each direction, and both carry its weight."""

    starts: Integers
    neighbors: Integers
    reverses: Integers  # of each arc
    weights: Integers
    colors: Integers
    pool: Integers  # one arc of each conflict, and some that have ceased to be one
    is_pooled: Integers  # by the lower of an edge's arcs
    random: RandomState

    @classmethod
    def allocate(cls, graph: Graph, seed: int) -> Self:
        reverses, arcs = np.argsort(graph.neighbors, kind="stable"), len(graph.neighbors)
        weights, colors, pool, is_pooled = (np.ones(size, np.int64) for size in (arcs, len(graph), arcs // 2, arcs))
        return cls(graph.starts, graph.neighbors, reverses, weights, colors, pool, is_pooled, random_state(seed))

    def start_from(self, colors: Integers) -> int:
        """Returns the number of conflicts."""
        self.colors[:] = colors
        is_conflict = np.repeat(colors, np.diff(self.starts)) == colors[self.neighbors]
        self.is_pooled[:] = is_conflict & (np.arange(len(self.reverses)) < self.reverses)
        conflicts = np.flatnonzero(self.is_pooled)
        self.pool[: len(conflicts)] = conflicts
        return len(conflicts)


@helper
def _weigh_colors(state: EdgeWeighting, vertex: int, penalties: Integers) -> None:
    fill(penalties, 0)
    for arc in range(np.uint64(state.starts[vertex]), np.uint64(state.starts[vertex + 1])):
        penalties[np.uint64(state.colors[np.uint64(state.neighbors[arc])])] += state.weights[arc]


@helper
def _best_move(state: EdgeWeighting, first: int, second: int, penalties: Integers) -> tuple[int, int]:
    own, best_vertex, best_color, best_change, ties = state.colors[first], first, 0, 1 << 62, 0
    for vertex in (first, second):
        _weigh_colors(state, vertex, penalties)
        for color in range(len(penalties)):
            change = penalties[color] - penalties[own]
            if change <= best_change and color != own:
                ties = ties + 1 if change == best_change else 1
                if ties == 1 or random_below(state.random, ties) == 0:
                    best_vertex, best_color, best_change = vertex, color, change
    return best_vertex, best_color


@helper
def _recolor(state: EdgeWeighting, vertex: int, color: int, pooled: int) -> int:
    state.colors[vertex] = color
    for arc in range(state.starts[vertex], state.starts[vertex + 1]):
        if state.colors[np.uint64(state.neighbors[np.uint64(arc)])] == color:
            lower = min(arc, state.reverses[arc])
            state.weights[arc] += 1
            state.weights[state.reverses[arc]] += 1
            if not state.is_pooled[lower]:
                state.pool[pooled], state.is_pooled[lower] = lower, 1
                pooled += 1
    return pooled


@kernel
def resolve_conflicts(state: EdgeWeighting, penalties: Integers, pooled: int, work: int) -> int:
    """Go on for so much work, with one of `penalties` for each colour. Returns the pool's size, which ends at 0."""
    while pooled > 0 and work > 0:
        arc = draw(state.random, state.pool, pooled)
        pooled, state.is_pooled[arc] = pooled - 1, 0
        first, second = state.neighbors[arc], state.neighbors[state.reverses[arc]]
        if state.colors[first] == state.colors[second]:
            vertex, color = _best_move(state, first, second, penalties)
            pooled = _recolor(state, vertex, color, pooled)
            work -= 100 + 4 * (len(penalties) + state.starts[vertex + 1] - state.starts[vertex])
    return pooled
