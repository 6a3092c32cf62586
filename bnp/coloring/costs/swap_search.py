"""A local search for a capacity that leaves little room, where only exchanges of vertices can even out the loads.

`SlotSearch` chooses the slots' colours and weights. Then every vertex goes into one of those slots, and the search here
lowers a penalty: the price of each edge within a slot, plus each slot's price for each unit of its overflow. A step
takes a vertex that bears some penalty, and makes its best move or exchange unless that is worse. If it is no better,
the prices that the vertex bears rise. Now and then all prices fall back halfway.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.coloring.costs.reductions import Core
from bnp.coloring.costs.slot_search import NONE, SlotSearch
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.compiler import IntegerMatrix, Integers, MaskMatrix, helper, kernel
from bnp.kernels.randomness import RandomState, random_below

MOST_VERTICES = 1500  # there is a price for each pair
TURNS = 6  # of this search, for each of the other
FIRST_PRICE = 4
EDGE_SHARE = 0.1  # an edge's price counts like an overflow of so much of the mean size
RISES_BETWEEN_FALLS = 5000
TENURE = 3
NEVER = 1 << 62
STEPS, RISES, CAPACITY, EDGE_UNIT = range(4)


class _Swaps(NamedTuple):
    graph: Adjacency
    allowed: MaskMatrix  # by vertex and slot
    sizes: Integers
    slots: Integers
    loads: Integers
    slot_prices: Integers
    edge_prices: IntegerMatrix
    clashes: IntegerMatrix  # by vertex and slot: the prices of its edges into the slot
    free_at: Integers
    troubled: Integers
    tally: Integers
    random: RandomState


class SwapSearch:
    """Takes turns with a `SlotSearch`, and starts afresh from each of its states."""

    def __init__(self, slots: SlotSearch, capacity: int) -> None:
        self._slots, self._capacity = slots, capacity
        self._swaps: _Swaps | None = None
        self._turns = self._budget = 0

    @classmethod
    def starting_from(cls, core: Core, known: Integers | None, budget: int, seed: int) -> Self:
        return cls(SlotSearch.starting_from(core, known, budget, seed), core.terms.capacity or 0)

    def advance(self, budget: int, work: int) -> Integers | None:
        """A colouring within the budget, if this much work finds one."""
        if self._swaps and self._turns and budget == self._budget:
            self._turns -= 1
            return self._slots.coloring(self._swaps.slots) if _run(self._swaps, work) else None
        colors = self._slots.advance(budget, work)
        self._swaps, self._turns, self._budget = self._start() if colors is None else None, TURNS, budget
        return colors

    def _start(self) -> _Swaps | None:
        """None if some vertex fits no slot."""
        given = self._slots
        allowed = (
            given.lists[:, given.slot_colors] & (given.slot_colors != NONE) & (given.weights[:, None] <= given.heaviest)
        )
        if not allowed.any(axis=1).all():
            return None
        (size, count), unit = allowed.shape, max(int(EDGE_SHARE * given.sizes.mean()), 1)
        slots = np.where(given.slots == NONE, allowed.argmax(axis=1), given.slots)
        np.add.at(loads := np.zeros(count, np.int64), slots, given.sizes)
        edge_prices, (free_at, troubled) = np.zeros((size, size), np.int64), np.zeros((2, size), np.int64)
        edge_prices[np.repeat(np.arange(size), np.diff(given.graph.starts)), given.graph.neighbors] = unit * FIRST_PRICE
        prices = np.full(count, FIRST_PRICE), edge_prices, np.zeros((size, count), np.int64)
        tally = np.array([0, RISES_BETWEEN_FALLS, self._capacity, unit])  # the first fall fills in the clashes
        state = (
            np.ascontiguousarray(allowed),
            given.sizes,
            slots,
            loads,
            *prices,
            free_at,
            troubled,
            tally,
            given.random,
        )
        return _Swaps(given.graph, *state)


@helper
def _let_prices_fall(state: _Swaps) -> None:
    first = FIRST_PRICE * state.tally[EDGE_UNIT]
    for vertex in range(len(state.slots)):
        for slot in range(len(state.loads)):
            state.clashes[vertex, slot] = 0
        for other in neighbors_of(state.graph, vertex):
            state.edge_prices[vertex, other] = (state.edge_prices[vertex, other] + first) // 2
            state.clashes[vertex, state.slots[other]] += state.edge_prices[vertex, other]
    for slot in range(len(state.loads)):
        state.slot_prices[slot] = (state.slot_prices[slot] + FIRST_PRICE) // 2
    state.tally[RISES] = 0


@helper
def _raise_prices(state: _Swaps, vertex: int, slot: int) -> None:
    state.slot_prices[slot] += state.loads[slot] > state.tally[CAPACITY]
    unit = state.tally[EDGE_UNIT]
    for other in neighbors_of(state.graph, vertex)[: len(state.slots) if state.clashes[vertex, slot] else 0]:
        if state.slots[other] == slot:
            state.edge_prices[vertex, other] += unit
            state.edge_prices[other, vertex] += unit
            state.clashes[vertex, slot] += unit
            state.clashes[other, slot] += unit
    state.tally[RISES] += 1


@helper
def _overflow_change(state: _Swaps, slot: int, added: int) -> int:
    excess = state.loads[slot] - state.tally[CAPACITY]
    return state.slot_prices[slot] * (max(excess + added, 0) - max(excess, 0))


@helper
def _change(state: _Swaps, vertex: int, slot: int, partner: int) -> int:
    """Of the penalty, if the vertex goes to the slot, and its partner from there, if any, takes its place."""
    own, moved = state.slots[vertex], state.sizes[vertex]
    change = state.clashes[vertex, slot] - state.clashes[vertex, own]
    if partner != NONE:
        change += state.clashes[partner, own] - state.clashes[partner, slot] - 2 * state.edge_prices[vertex, partner]
        moved -= state.sizes[partner]
    return change + _overflow_change(state, own, -moved) + _overflow_change(state, slot, moved)


@helper
def _best_move(state: _Swaps, vertex: int) -> tuple[int, int, int]:
    """Its change, slot and partner."""
    own, least, best_slot, best_partner, ties = state.slots[vertex], NEVER, NONE, NONE, 0
    for option in range(-len(state.loads), len(state.slots)):
        partner = max(option, NONE)
        slot = state.slots[option] if option >= 0 else -1 - option
        is_willing = partner == NONE or (state.allowed[partner, own] and state.free_at[partner] <= state.tally[STEPS])
        if is_willing and slot != own and state.allowed[vertex, slot]:
            change = _change(state, vertex, slot, partner)
            if change <= least:
                ties = ties + 1 if change == least else 1
                if ties == 1 or random_below(state.random, ties) == 0:
                    least, best_slot, best_partner = change, slot, partner
    return least, best_slot, best_partner


@helper
def _put(state: _Swaps, vertex: int, slot: int) -> None:
    old = state.slots[vertex]
    state.loads[old] -= state.sizes[vertex]
    state.loads[slot] += state.sizes[vertex]
    state.slots[vertex], state.free_at[vertex] = slot, state.tally[STEPS] + TENURE
    for other in neighbors_of(state.graph, vertex):
        state.clashes[other, old] -= state.edge_prices[vertex, other]
        state.clashes[other, slot] += state.edge_prices[vertex, other]


@kernel
def _run(state: _Swaps, work: int) -> bool:
    while work > 0:
        if state.tally[RISES] >= RISES_BETWEEN_FALLS:
            _let_prices_fall(state)
        count = 0
        for vertex in range(len(state.slots)):
            state.troubled[count], own = vertex, state.slots[vertex]
            count += (state.clashes[vertex, own] > 0) | (state.loads[own] > state.tally[CAPACITY])
        if count == 0:
            return True
        vertex = state.troubled[random_below(state.random, count)]
        own = state.slots[vertex]
        change, slot, partner = _best_move(state, vertex)
        if change >= 0:
            _raise_prices(state, vertex, own)
        if change <= 0:
            _put(state, vertex, slot)
            if partner != NONE:
                _put(state, partner, own)
        state.tally[STEPS] += 1
        work -= 100 + 8 * len(state.slots)
    return False
