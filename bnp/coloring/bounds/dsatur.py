"""Exact DSATUR: branch and bound over partial colourings.

The next vertex is the one whose neighbours show the most colours, and on a tie the one with the most
uncoloured neighbours. It tries each colour in use and then one new colour, always staying below the
*limit*, which is the size of the best colouring so far. An exhausted search proves that the limit is needed.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.graph.batch import Batch
from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, degree_of, neighbors_of
from bnp.kernels.arrays import copy, fill
from bnp.kernels.compiler import IntegerMatrix, Integers, Table, helper, interpreted, kernel

TINY_GRAPH_MOVES = 5000  # a millisecond or two, after which the other methods do better
PYTHON_STEPS = 150_000  # about 40 ms, which is a tenth of importing Numba
NO_COLOR_LEFT = -1
AT_LIMIT = -2
_DEPTH, _LIMIT = range(2)


class _State(NamedTuple):
    colors: Integers
    best: Integers
    sightings: Table
    """How many neighbours of each vertex have each colour."""
    urgency: Integers
    """Colours among the neighbours × vertices + uncoloured neighbours."""
    path: Integers
    used: Integers
    """The number of colours, at each depth."""
    cursor: Integers

    @classmethod
    def allocate(cls, size: int, limit: int) -> Self:
        colors, best, urgency = np.zeros((3, size), np.int64)
        path, used = np.zeros((2, size + 1), np.int64)
        return cls(colors, best, np.zeros((size, limit), np.int32), urgency, path, used, np.zeros(2, np.int64))


class Dsatur:
    def __init__(self, graph: Graph, clique: Integers, limit: int) -> None:
        self._graph, self._clique = Adjacency.of(graph), clique
        self._state = _State.allocate(len(graph), limit)
        _begin(self._graph, self._state, limit)

    @property
    def limit(self) -> int:
        return int(self._state.cursor[_LIMIT])

    @property
    def is_exhausted(self) -> bool:
        return bool(self._state.cursor[_DEPTH] < 0)

    @property
    def best(self) -> Integers:
        """A colouring with `limit` colours, once that has fallen."""
        return self._state.best.copy()

    def advance(self, count: int, target: int) -> IntegerMatrix:
        """Make some moves, and return them as (vertex, colour). A negative colour says why it stepped back."""
        moves = np.empty((count, 2), np.int64)
        return moves[: _advance(self._graph, self._clique, self._state, target, moves)]


def color_batch(batch: Batch, limit: int, target: int, in_python: bool = False) -> tuple[Integers, IntegerMatrix]:
    """Each graph's chromatic number and an optimal colouring. The number is -1 where the moves ran out.

    The limit stands for any number from there up, without a colouring. Any colouring within the target will do.
    """
    counts, colorings = np.empty(len(batch), np.int64), np.empty((len(batch), batch.size), np.int64)
    most_moves = (
        PYTHON_STEPS * batch.size // (batch.size**2 + 6 * len(batch.neighbors)) if in_python else TINY_GRAPH_MOVES
    )
    state, moves = (
        _State.allocate(batch.size, batch.size + 1),
        np.empty((min(TINY_GRAPH_MOVES, most_moves), 2), np.int64),
    )
    color_each = interpreted(_color_each) if in_python else _color_each
    color_each(Adjacency(batch.starts, batch.neighbors), state, moves, limit, target, counts, colorings)
    return counts, colorings


@helper
def _most_urgent(state: _State) -> int:
    chosen, highest = -1, -1
    for vertex in range(len(state.colors)):
        if state.colors[vertex] < 0 and state.urgency[vertex] > highest:
            chosen, highest = vertex, state.urgency[vertex]
    return chosen


@helper
def _next_color(state: _State, vertex: int, end: int) -> int:
    for color in range(state.colors[vertex] + 1, end):
        if state.sightings[vertex, color] == 0:
            return color
    return NO_COLOR_LEFT


@helper
def _tell(neighbors: Integers, state: _State, color: int, change: int) -> None:
    """A vertex takes the colour (1) or gives it up (-1)."""
    for neighbor in neighbors:
        before = state.sightings[neighbor, color]
        state.sightings[neighbor, color] = before + change
        is_news = before == 0 or before + change == 0
        state.urgency[neighbor] += change * (is_news * len(state.colors) - 1)


@kernel
def _begin(graph: Adjacency, state: _State, limit: int) -> None:
    for vertex in range(len(state.colors)):
        state.colors[vertex] = -1
        state.urgency[vertex] = degree_of(graph, vertex)
        fill(state.sightings[vertex, :limit], 0)
    state.path[0], state.cursor[_DEPTH], state.cursor[_LIMIT] = -1, 0, limit


@kernel
def _advance(graph: Adjacency, clique: Integers, state: _State, target: int, moves: IntegerMatrix) -> int:
    depth, limit, count = state.cursor[_DEPTH], state.cursor[_LIMIT], 0
    while count < len(moves) and depth >= 0 and limit > target:
        vertex, used, color = state.path[depth], state.used[depth], AT_LIMIT
        if depth == len(state.colors):
            limit = used
            copy(state.best, state.colors)
        if used < limit:
            if vertex < 0:
                vertex = state.path[depth] = clique[depth] if depth < len(clique) else _most_urgent(state)
            color = _next_color(state, vertex, min(used + 1, limit - 1))
        moves[count, 0], moves[count, 1] = vertex, color
        count += 1
        if vertex >= 0 and state.colors[vertex] >= 0:
            _tell(neighbors_of(graph, vertex), state, state.colors[vertex], -1)
            state.colors[vertex] = -1
        if color < 0:
            depth -= 1
        else:
            _tell(neighbors_of(graph, vertex), state, color, 1)
            state.colors[vertex] = color
            depth += 1
            state.path[depth], state.used[depth] = -1, max(used, color + 1)
    state.cursor[_DEPTH], state.cursor[_LIMIT] = depth, limit
    return count


@kernel
def _color_each(
    batch: Adjacency,
    state: _State,
    moves: IntegerMatrix,
    limit: int,
    target: int,
    counts: Integers,
    colorings: IntegerMatrix,
) -> None:
    size = len(state.colors)
    for graph in range(len(counts)):
        own = Adjacency(batch.starts[graph * size : (graph + 1) * size + 1], batch.neighbors)
        _begin(own, state, limit)
        _advance(own, own.neighbors[:0], state, target, moves)
        counts[graph] = state.cursor[_LIMIT] if state.cursor[_DEPTH] < 0 or state.cursor[_LIMIT] <= target else -1
        copy(colorings[graph], state.best)


@kernel
def are_proper(starts: Integers, neighbors: Integers, counts: Integers, colorings: IntegerMatrix) -> bool:
    """The final check of a batch: each graph that has a count has a proper colouring with no more colours."""
    for graph in range(len(counts)):
        colors, first = colorings[graph], graph * colorings.shape[1]
        for vertex in range(len(colors) if counts[graph] >= 0 else 0):
            is_faulty = not 0 <= colors[vertex] < counts[graph]
            for arc in range(starts[first + vertex], starts[first + vertex + 1]):
                is_faulty |= colors[neighbors[arc]] == colors[vertex]
            if is_faulty:
                return False
    return True
