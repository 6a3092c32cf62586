"""A local search for weighted colouring, which learns which vertices are hard. The heaviest vertices come first.

The state is a proper colouring of some vertices whose cost is within a budget, where each class costs at least its
floor. A move gives an uncoloured vertex a class, and uncolours its neighbours there. If that breaks the budget, other
classes lose their heaviest vertices. The class is the one for which the least *hardness* is uncoloured, and then the
vertex grows harder.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.coloring.costs.colorings import tidied
from bnp.coloring.costs.reductions import Core
from bnp.coloring.heuristics.weighting import weigh_colors
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.bits import first_member, insert, remove
from bnp.kernels.compiler import BitMatrix, Integers, helper, kernel
from bnp.kernels.intrinsics import members
from bnp.kernels.packing import pack_pairs
from bnp.kernels.randomness import RandomState, draw, random_below, random_state

SPARE_CLASSES = 2
NEVER = 1 << 60
POOLED, EXCESS = range(2)


class WeightedSearch(NamedTuple):
    graph: Adjacency
    weights: Integers  # and a 0 at the end, for an empty class
    hardness: Integers
    colors: Integers  # the number of classes for none
    classes: BitMatrix
    floors: Integers
    heaviest: Integers  # the weight, in each class
    penalties: Integers  # for each class and for none
    pool: Integers
    tally: Integers  # the pool's size, and the cost above the floors
    random: RandomState

    @classmethod
    def starting_from(cls, core: Core, colors: Integers | None, _budget: int, seed: int) -> Self:
        assert colors is not None
        graph, colors, floors = core.graph, tidied(core.terms, colors), core.levels.floors
        size, count = len(graph), max(int(colors.max()) + 1 + SPARE_CLASSES, len(floors))
        classes, weights = pack_pairs(colors, np.arange(size), count, size), np.append(core.terms.weights, 0)
        floors, heaviest = np.pad(floors, (0, count - len(floors))), np.zeros(count, np.int64)
        np.maximum.at(heaviest, colors, weights[:-1])
        scratch = np.zeros(count + 1, np.int64), np.empty(size, np.int64)
        tally = np.array([0, (heaviest - floors).clip(0).sum()])
        state = np.ones(size, np.int64), colors, classes, floors, heaviest, *scratch, tally, random_state(seed)
        return cls(Adjacency.of(graph), weights, *state)

    def advance(self, budget: int, work: int) -> Integers | None:
        """A colouring within the budget, if this much work finds one."""
        return self.colors.copy() if _run(self, budget - int(self.floors.sum()), work) else None


@helper
def _excess(state: WeightedSearch, color: int) -> int:
    return max(state.heaviest[color] - state.floors[color], 0)


@helper
def _set_heaviest(state: WeightedSearch, color: int, weight: int) -> None:
    state.tally[EXCESS] -= _excess(state, color)
    state.heaviest[color] = weight
    state.tally[EXCESS] += _excess(state, color)


@helper
def _uncolor(state: WeightedSearch, vertex: int) -> None:
    color = state.colors[vertex]
    remove(state.classes[color], vertex)
    state.colors[vertex], state.pool[state.tally[POOLED]] = len(state.floors), vertex
    state.tally[POOLED] += 1
    if state.weights[vertex] == state.heaviest[color]:
        _set_heaviest(state, color, state.weights[first_member(state.classes[color])])


@helper
def _cheapest_relief(state: WeightedSearch, need: int, spared: int) -> tuple[int, int]:
    """The class that should save some of `need`, and the hardness that saving it all at that rate would take."""
    best, least = -1, NEVER
    for color in range(len(state.floors)):
        saving = min(need, _excess(state, color))
        if saving > 0 and color != spared:
            loss = 0
            for vertex in members(state.classes[color]):
                if state.weights[vertex] <= state.heaviest[color] - saving or loss >= least:
                    break
                loss += state.hardness[vertex]
            loss = loss if saving == need else int(min(loss * (need / saving), NEVER // 2))
            if loss < least:
                best, least = color, loss
    return best, least


@helper
def _best_class(state: WeightedSearch, vertex: int, slack: int) -> int:
    penalties, weight = state.penalties, state.weights[vertex]
    weigh_colors(neighbors_of(state.graph, vertex), state.colors, state.hardness, penalties)
    best, least, ties = 0, NEVER, 0
    for color in range(len(state.floors)):
        penalty, rise = 2 * penalties[color], weight - max(state.heaviest[color], state.floors[color])
        if penalty > least or weight - state.floors[color] > slack:
            continue
        if rise > 0:
            need = state.tally[EXCESS] + rise - slack
            penalty += 2 * _cheapest_relief(state, need, color)[1] if need > 0 else 1
        if penalty <= least:
            ties = ties + 1 if penalty == least else 1
            if ties == 1 or random_below(state.random, ties) == 0:
                best, least = color, penalty
    return best


@helper
def _sort_floors(state: WeightedSearch, color: int) -> None:
    """A class that has overtaken another takes its higher floor, which never costs more."""
    for other in range(len(state.floors)):
        if state.heaviest[other] < state.heaviest[color] and state.floors[other] > state.floors[color]:
            state.tally[EXCESS] -= _excess(state, color) + _excess(state, other)
            state.floors[color], state.floors[other] = state.floors[other], state.floors[color]
            state.tally[EXCESS] += _excess(state, color) + _excess(state, other)


@helper
def _keep_budget(state: WeightedSearch, slack: int, spared: int) -> None:
    while state.tally[EXCESS] > slack:
        need = state.tally[EXCESS] - slack
        color = _cheapest_relief(state, need, spared)[0]
        color = spared if color < 0 else color
        limit = state.heaviest[color] - min(need, _excess(state, color))
        while state.heaviest[color] > limit:
            _uncolor(state, first_member(state.classes[color]))


@kernel
def _run(state: WeightedSearch, slack: int, work: int) -> bool:
    """`slack` is the budget above the floors, and not negative."""
    _keep_budget(state, slack, -1)
    while work > 0 and state.tally[POOLED]:
        vertex = draw(state.random, state.pool, state.tally[POOLED])
        state.tally[POOLED] -= 1
        color, around = _best_class(state, vertex, slack), neighbors_of(state.graph, vertex)
        for neighbor in around[: len(around) if state.penalties[color] else 0]:
            if state.colors[np.uint64(neighbor)] == color:
                _uncolor(state, neighbor)
        insert(state.classes[color], vertex)
        state.colors[vertex] = color
        state.hardness[vertex] += 1
        if state.weights[vertex] > state.heaviest[color]:
            _set_heaviest(state, color, state.weights[vertex])
            _sort_floors(state, color)
            _keep_budget(state, slack, color)
        work -= 50 + 2 * len(around) + 10 * len(state.floors)
    return state.tally[POOLED] == 0
