"""A local search for list colouring, which learns which vertices are hard.

The state is a proper colouring of some vertices whose colours cost no more than a budget. Each class sits in a *slot*,
and may change its colour. A move gives an uncoloured vertex a slot, and that slot its own or an unused colour. It
uncolours the vertex's neighbours there and those who lack the colour, and if the budget breaks, the lightest other
classes. The move is the one that uncolours the least *hardness*, and then the vertex grows harder.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.coloring.costs.reductions import Core
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.arrays import fill
from bnp.kernels.compiler import Integers, MaskMatrix, Table, helper, kernel
from bnp.kernels.randomness import RandomState, random_below, random_state

NONE = -1
NEVER = 1 << 60
HARDEST = 1 << 30  # for all vertices together, so that the tables do not overflow
TABLE_BYTES = 4  # at most, for each vertex and colour
POOLED, COST = range(2)


class ListSearch(NamedTuple):
    graph: Adjacency
    lists: MaskMatrix  # by vertex
    costs: Integers
    hardness: Integers
    slots: Integers  # of each vertex
    slot_colors: Integers
    is_used: Integers  # by colour
    loads: Integers  # the hardness in each slot
    misfits: Table  # the hardness in each slot that lacks each colour
    penalties: Integers  # for each slot, and at the end for none
    choices: Integers  # the unused colours of the vertex in hand
    pool: Integers
    tally: Integers
    random: RandomState

    @classmethod
    def starting_from(cls, core: Core, _colors: Integers | None, _budget: int, seed: int) -> Self:
        """From nothing, since a dearer colouring has the wrong colours."""
        graph, terms = core.graph, core.terms
        size, colors = len(graph), len(terms.costs)
        slots = min(size, colors)
        return cls(
            graph=Adjacency.of(graph),
            lists=terms.by_vertex,
            costs=terms.costs,
            hardness=np.ones(size, np.int64),
            slots=np.full(size, NONE),
            slot_colors=np.full(slots, NONE),
            is_used=np.zeros(colors, np.int64),
            loads=np.zeros(slots, np.int64),
            misfits=np.zeros((slots, colors), np.int32),
            penalties=np.zeros(slots + 1, np.int64),
            choices=np.empty(colors, np.int64),
            pool=np.arange(size),
            tally=np.array([size, 0]),
            random=random_state(seed),
        )

    def advance(self, budget: int, work: int) -> Integers | None:
        """A colouring within the budget, if this much work finds one."""
        return self.slot_colors[self.slots] if _run(self, budget, work) else None


@helper
def _count(state: ListSearch, vertex: int, sign: int) -> None:
    misfits, own = state.misfits[state.slots[vertex]], state.lists[vertex]
    change = np.int32(sign * state.hardness[vertex])
    for color in range(len(own)):
        misfits[color] += change * np.int32(not own[color])


@helper
def _recolor(state: ListSearch, slot: int, color: int) -> None:
    old = state.slot_colors[slot]
    if old != NONE:
        state.is_used[old] = 0
        state.tally[COST] -= state.costs[old]
    if color != NONE:
        state.is_used[color] = 1
        state.tally[COST] += state.costs[color]
    state.slot_colors[slot] = color


@helper
def _uncolor(state: ListSearch, vertex: int) -> None:
    _count(state, vertex, -1)
    state.loads[state.slots[vertex]] -= state.hardness[vertex]
    state.slots[vertex], state.pool[state.tally[POOLED]] = NONE, vertex
    state.tally[POOLED] += 1


@helper
def _lightest_slot(state: ListSearch, spared: int) -> int:
    """Of those that cost something."""
    best = NONE
    for slot in range(len(state.loads)):
        if slot != spared and state.slot_colors[slot] != NONE and state.costs[state.slot_colors[slot]]:
            best = slot if best == NONE or state.loads[slot] < state.loads[best] else best
    return best


@helper
def _keep_budget(state: ListSearch, budget: int, spared: int) -> None:
    while state.tally[COST] > budget:
        slot = _lightest_slot(state, spared)
        slot = spared if slot == NONE else slot
        for vertex in range(len(state.slots)):
            if state.slots[vertex] == slot:
                _uncolor(state, vertex)
        _recolor(state, slot, NONE)


@helper
def _best_slot(state: ListSearch, vertex: int) -> tuple[int, int]:
    """Without a change of colour. Also returns the hardness that it uncolours."""
    best, least, ties = NONE, NEVER, 0
    for slot in range(len(state.loads)):
        color, penalty = state.slot_colors[slot], state.penalties[slot]
        if color != NONE and penalty <= least and state.lists[vertex, color]:
            ties = ties + 1 if penalty == least else 1
            if ties == 1 or random_below(state.random, ties) == 0:
                best, least = slot, penalty
    return best, least


@helper
def _best_change(state: ListSearch, choices: Integers, budget: int, least: int) -> tuple[int, int]:
    """A slot and a new colour that uncolour no more than `least`. `misfits` must leave the vertex's neighbours out."""
    best_slot, best_color, ties, has_empty = NONE, NONE, 1, False
    lightest = _lightest_slot(state, NONE)
    for slot in range(len(state.loads)):
        old = state.slot_colors[slot]
        if state.penalties[slot] > least or (old == NONE and has_empty):
            continue
        has_empty |= old == NONE
        victim = lightest if slot != lightest else _lightest_slot(state, slot)
        affordable = budget - state.tally[COST] + (0 if old == NONE else state.costs[old])
        relief = NEVER if victim == NONE else state.loads[victim]
        for color in choices:
            penalty = state.penalties[slot] + state.misfits[slot, color] + relief * (state.costs[color] > affordable)
            if penalty <= least and penalty < NEVER:
                ties = ties + 1 if penalty == least else 1
                if ties == 1 or random_below(state.random, ties) == 0:
                    best_slot, best_color, least = slot, color, penalty
    return best_slot, best_color


@helper
def _best_move(state: ListSearch, vertex: int, around: Integers, budget: int) -> tuple[int, int]:
    fill(state.penalties, 0)
    for neighbor in around:
        state.penalties[state.slots[neighbor]] += state.hardness[neighbor]
    (slot, least), count = _best_slot(state, vertex), 0
    for color in range(len(state.costs) if least else 0):
        state.choices[count] = color
        count += state.lists[vertex, color] & (state.is_used[color] == 0)
    other, color = NONE, NONE
    for sign in range(-1, 2 if count else -1, 2):
        for neighbor in around:
            if state.slots[neighbor] != NONE and state.penalties[state.slots[neighbor]] <= least:
                _count(state, neighbor, sign)
        if sign < 0:
            other, color = _best_change(state, state.choices[:count], budget, least)
    return (other, color) if other != NONE else (slot, state.slot_colors[slot])


@helper
def _move(state: ListSearch, vertex: int, around: Integers, slot: int, color: int) -> None:
    for neighbor in around:
        if state.slots[neighbor] == slot:
            _uncolor(state, neighbor)
    for member in range(len(state.slots) if state.misfits[slot, color] else 0):
        if state.slots[member] == slot and not state.lists[member, color]:
            _uncolor(state, member)
    _recolor(state, slot, color)
    state.slots[vertex], state.hardness[vertex] = slot, min(state.hardness[vertex] + 1, HARDEST // len(state.slots))
    state.loads[slot] += state.hardness[vertex]
    _count(state, vertex, 1)


@kernel
def _run(state: ListSearch, budget: int, work: int) -> bool:
    _keep_budget(state, budget, NONE)
    while work > 0 and state.tally[POOLED]:
        place = random_below(state.random, state.tally[POOLED])
        vertex = state.pool[place]
        around = neighbors_of(state.graph, vertex)
        slot, color = _best_move(state, vertex, around, budget)
        if slot != NONE:
            state.tally[POOLED] -= 1
            state.pool[place] = state.pool[state.tally[POOLED]]
            _move(state, vertex, around, slot, color)
            _keep_budget(state, budget, slot)
        work -= 100 + 4 * (len(state.loads) + len(state.costs)) + len(around) * (4 + len(state.costs) // 8)
    return state.tally[POOLED] == 0
