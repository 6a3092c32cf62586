"""A local search for multicolouring, which learns which vertices are hard.

The state is a budget's number of stable sets, which hold some vertices less often than they demand. A move adds such a
vertex to the class where its neighbours have the least *hardness*, and drops those. Then the vertex grows harder. In a
class it keeps the hardness that it came with.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.coloring.costs.reductions import Core
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.compiler import Integers, Table, helper, kernel
from bnp.kernels.randomness import RandomState, draw, random_below, random_state

MOST_CELLS = 20_000_000  # vertices × classes
HARDEST = 1 << 30  # for all vertices together, so that the tables do not overflow
POOLED, CLASSES = range(2)


class DemandSearch(NamedTuple):
    graph: Adjacency
    hardness: Integers
    held: Table  # for each vertex and class: its hardness there, or 0
    penalties: Table  # likewise, the sum over its neighbours
    pool: Integers  # each vertex once for each colour that it lacks
    tally: Integers
    random: RandomState

    @classmethod
    def starting_from(cls, core: Core, colors: Integers | None, budget: int, seed: int) -> Self:
        """The largest classes stay."""
        assert colors is not None
        graph, owners, random = core.graph, core.terms.owners, np.random.default_rng(seed)
        sizes = np.bincount(colors)
        colors = np.argsort(np.lexsort([random.random(len(sizes)), -sizes]))[colors]
        held, penalties = np.zeros((2, len(graph), budget), np.int32)
        pool, tally = np.resize(owners[colors >= budget], len(owners)), np.array([(colors >= budget).sum(), budget])
        hardness = np.ones(len(graph), np.int64)
        state = cls(Adjacency.of(graph), hardness, held, penalties, pool, tally, random_state(seed))
        _fill(state, owners[colors < budget], colors[colors < budget])
        return state

    def advance(self, budget: int, work: int) -> Integers | None:
        """A colouring within the budget, if this much work finds one."""
        return self.held[:, :budget].nonzero()[1] if _run(self, budget, work) else None


@helper
def _hold(state: DemandSearch, vertex: int, color: int, hardness: int) -> None:
    change = hardness - state.held[vertex, color]
    state.held[vertex, color] = hardness
    for neighbor in neighbors_of(state.graph, vertex):
        state.penalties[np.uint64(neighbor), np.uint64(color)] += change


@helper
def _drop(state: DemandSearch, vertex: int, color: int) -> None:
    if state.held[np.uint64(vertex), np.uint64(color)]:
        _hold(state, vertex, color, 0)
        state.pool[state.tally[POOLED]] = vertex
        state.tally[POOLED] += 1


@helper
def _lightest_class(state: DemandSearch, vertex: int, count: int) -> int:
    """The first from a random start."""
    held, penalties, least = state.held[vertex], state.penalties[vertex], np.int32(HARDEST)
    for color in range(count):
        least = min(least, np.int32(HARDEST) if held[color] else penalties[color])
    color = random_below(state.random, count)
    while held[color] or penalties[color] != least:
        color = color + 1 if color + 1 < count else 0
    return color


@kernel
def _fill(state: DemandSearch, vertices: Integers, colors: Integers) -> None:
    for place in range(len(vertices)):
        _hold(state, vertices[place], colors[place], 1)


@kernel
def _run(state: DemandSearch, budget: int, work: int) -> bool:
    """The budget never rises, and is at least each demand."""
    while state.tally[CLASSES] > budget:
        state.tally[CLASSES] -= 1
        for vertex in range(len(state.hardness)):
            _drop(state, vertex, state.tally[CLASSES])
    while work > 0 and state.tally[POOLED]:
        vertex = draw(state.random, state.pool, state.tally[POOLED])
        state.tally[POOLED] -= 1
        color, around = _lightest_class(state, vertex, budget), neighbors_of(state.graph, vertex)
        for neighbor in around:
            _drop(state, neighbor, color)
        state.hardness[vertex] = min(state.hardness[vertex] + 1, HARDEST // len(state.hardness))
        _hold(state, vertex, color, state.hardness[vertex])
        work -= 50 + budget + 4 * len(around)
    return state.tally[POOLED] == 0
