"""A local search under any conditions, which learns which vertices are hard.

The state is a colouring of some vertices that keeps all conditions and a budget. Each class sits in a *slot*, and may
change its colour. A move gives an uncoloured vertex a slot, and that slot its own or an unused colour. It uncolours the
vertex's neighbours there, those who lack the colour, and enough others to keep the capacity. If the budget breaks,
other classes lose their heaviest vertices, which without weights is all of them. The move is the one that uncolours the
least *hardness*, and then the vertex grows harder.

A vertex that demands several colours is a clique here.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.coloring.costs.reductions import Core
from bnp.graph.conflicts import pairs_within
from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.arrays import fill
from bnp.kernels.bits import insert, remove
from bnp.kernels.compiler import BitMatrix, Integers, MaskMatrix, Table, helper, kernel
from bnp.kernels.intrinsics import members
from bnp.kernels.packing import empty_rows
from bnp.kernels.randomness import RandomState, random_below, random_state
from bnp.runtime import memory

NONE = -1
NEVER = 1 << 60
HARDEST = 1 << 30  # for all vertices together, so that the tables do not overflow
TABLE_BYTES = 4  # at most, for each vertex and colour
MOST_ARCS = 10_000_000  # once demands have become cliques
SPARE_SLOTS = 2
USUAL_STEP = 10
POOLED, COST, OPEN_COLOR, HAS_SIZES = range(4)


class SlotSearch(NamedTuple):
    graph: Adjacency
    owners: Integers  # the core's vertex for each one here
    lists: MaskMatrix
    weights: Integers
    sizes: Integers
    costs: Integers
    hardness: Integers
    steps: Integers  # by which each vertex grows harder
    slots: Integers  # of each vertex
    beside: Integers  # for each vertex, the latest neighbour in hand
    classes: BitMatrix
    slot_colors: Integers
    is_used: Integers  # by colour; never the open one
    heaviest: Integers  # the weight, in each slot
    loads: Integers  # the hardness of those heaviest vertices
    room: Integers
    misfits: Table  # the hardness in each slot that lacks each colour
    penalties: Integers  # for each slot, and at the end for none
    freed: Integers  # likewise, the room that the neighbours of the vertex in hand would leave
    choices: Integers  # the unused colours of that vertex
    pool: Integers
    tally: Integers
    random: RandomState

    @staticmethod
    def has_room(core: Core, memory_limit: float | None) -> bool:
        demands, graph = core.terms.demands, core.graph
        arcs = int(demands[graph.tails()] @ demands[graph.neighbors] + demands @ demands)
        needed = TABLE_BYTES * int(demands.sum()) * len(core.terms.color_costs)
        return (demands.max() == 1 or arcs <= MOST_ARCS) and memory.has_room(needed, memory_limit)

    @classmethod
    def starting_from(cls, core: Core, known: Integers | None, _budget: int, seed: int) -> Self:
        """From nothing, since a dearer colouring has the wrong colours."""
        terms, owners = core.terms, core.terms.owners
        size, colors = len(owners), len(terms.color_costs)
        slots, steps = min(size, terms.most_classes), _steps(core)[owners]
        if terms.is_open and known is not None:
            slots = min(slots, len(np.unique(known)) + SPARE_SLOTS)
        return cls(
            graph=Adjacency.of(core.graph if size == len(core.graph) else _with_cliques(core)),
            owners=owners,
            lists=terms.lists if size == len(core.graph) else terms.lists[owners],
            weights=terms.weights[owners],
            sizes=terms.sizes[owners],
            costs=terms.color_costs,
            hardness=steps.copy(),
            steps=steps,
            slots=np.full(size, NONE),
            beside=np.full(size, NONE),
            classes=empty_rows(slots, size),
            slot_colors=np.full(slots, NONE),
            is_used=np.zeros(colors, np.int64),
            heaviest=np.zeros(slots, np.int64),
            loads=np.zeros(slots, np.int64),
            room=np.full(slots, terms.capacity or 0),
            misfits=np.zeros((slots, colors), np.int32),
            penalties=np.zeros(slots + 1, np.int64),
            freed=np.zeros(slots + 1, np.int64),
            choices=np.empty(colors, np.int64),
            pool=np.arange(size),
            tally=np.array([size, 0, terms.named, terms.sizes.any()]),
            random=random_state(seed),
        )

    def advance(self, budget: int, work: int) -> Integers | None:
        """A colouring within the budget, if this much work finds one. No vertex may be larger than the capacity."""
        return self.coloring(self.slots) if _run(self, budget, work) else None

    def coloring(self, slots: Integers) -> Integers:
        colors = self.slot_colors[slots]
        colors += slots * (colors == self.tally[OPEN_COLOR])
        return colors[np.lexsort([colors, self.owners])]


def _steps(core: Core) -> Integers:
    """Under a capacity, it pays to guess which vertices are hard: large ones with many neighbours and few colours."""
    terms, degrees = core.terms, core.graph.degrees() + 1
    if not terms.sizes.any():
        return np.ones(len(degrees), np.int64)
    guesses = terms.sizes / np.sqrt(terms.lists.sum(axis=1)) * degrees
    return (USUAL_STEP * guesses / guesses.mean()).clip(1, USUAL_STEP**3).astype(np.int64)


def _with_cliques(core: Core) -> Graph:
    """It has a vertex for each place of a colouring."""
    terms, (tails, heads) = core.terms, core.graph.edges().T
    tails, heads = terms.places(tails), np.repeat(heads, terms.demands[tails])
    between = np.column_stack([np.repeat(tails, terms.demands[heads]), terms.places(heads)])
    return Graph.from_edges(range(len(terms.owners)), np.concatenate([between, pairs_within(terms.offsets)]))


@helper
def _count(state: SlotSearch, vertex: int, sign: int) -> None:
    misfits, own = state.misfits[state.slots[vertex]], state.lists[vertex]
    change = np.int32(sign * state.hardness[vertex])
    for color in range(len(own)):
        misfits[color] += change * np.int32(not own[color])


@helper
def _recolor(state: SlotSearch, slot: int, color: int) -> None:
    old = state.slot_colors[slot]
    if old != NONE:
        state.is_used[old] = 0
        state.tally[COST] -= state.costs[old]
    if color != NONE:
        state.is_used[color] = color != state.tally[OPEN_COLOR]
        state.tally[COST] += state.costs[color]
    state.slot_colors[slot] = color


@helper
def _weigh(state: SlotSearch, slot: int, vertex: int) -> None:
    """Count a member among the heaviest of its slot, if it is one."""
    rise = state.weights[vertex] - state.heaviest[slot]
    if rise > 0:
        state.tally[COST] += rise
        state.heaviest[slot], state.loads[slot] = state.weights[vertex], 0
    state.loads[slot] += state.hardness[vertex] * (rise >= 0)


@helper
def _uncolor(state: SlotSearch, vertex: int) -> None:
    slot = state.slots[vertex]
    _count(state, vertex, -1)
    remove(state.classes[slot], vertex)
    state.room[slot] += state.sizes[vertex]
    state.slots[vertex], state.pool[state.tally[POOLED]] = NONE, vertex
    state.tally[POOLED] += 1
    state.loads[slot] -= state.hardness[vertex] * (state.weights[vertex] == state.heaviest[slot])
    if state.loads[slot] == 0 and state.heaviest[slot]:
        state.tally[COST] -= state.heaviest[slot]
        state.heaviest[slot] = 0
        for member in members(state.classes[slot]):
            _weigh(state, slot, member)


@helper
def _lightest_slot(state: SlotSearch, spared: int) -> int:
    """Of those that cost something."""
    best = NONE
    for slot in range(len(state.loads)):
        color = state.slot_colors[slot]
        if slot != spared and color != NONE and state.costs[color] + state.heaviest[slot]:
            best = slot if best == NONE or state.loads[slot] < state.loads[best] else best
    return best


@helper
def _keep_budget(state: SlotSearch, budget: int, spared: int) -> None:
    while state.tally[COST] > budget:
        slot = _lightest_slot(state, spared)
        slot = spared if slot == NONE else slot
        heaviest = state.heaviest[slot]
        for vertex in members(state.classes[slot]):
            if state.weights[vertex] == heaviest:
                _uncolor(state, vertex)
        if state.loads[slot] == 0:
            _recolor(state, slot, NONE)


@helper
def _cheapest_leaver(state: SlotSearch, slot: int, need: int, vertex: int) -> tuple[int, int]:
    """Who should make some of the room for the vertex, and the hardness that making it all at that rate would take."""
    best, least, own = NONE, NEVER, state.classes[slot]
    for member in members(own):
        if state.sizes[member] and state.beside[member] != vertex and state.hardness[member] < least:
            rest, loss = need - state.sizes[member], state.hardness[member]
            if rest > 0:
                loss *= 2 * ((need - 1) // state.sizes[member] + 1)
                for other in members(own):  # two may do
                    if state.sizes[other] >= rest and other != member and state.beside[other] != vertex:
                        loss = min(loss, state.hardness[member] + state.hardness[other])
            if loss < least:
                best, least = member, loss
    return best, min(least, HARDEST)


@helper
def _add_overflows(state: SlotSearch, vertex: int, around: Integers) -> None:
    fill(state.freed, 0)
    for neighbor in around:
        state.freed[state.slots[neighbor]] += state.sizes[neighbor]
        state.beside[neighbor] = vertex
    for slot in range(len(state.loads)):
        need = state.sizes[vertex] - state.room[slot] - state.freed[slot]
        if need > 0:
            state.penalties[slot] += _cheapest_leaver(state, slot, need, vertex)[1]


@helper
def _relief(state: SlotSearch, slot: int, lightest: int) -> int:
    """The hardness that another slot would lose, if a move to this one broke the budget."""
    victim = lightest if slot != lightest else _lightest_slot(state, slot)
    return NEVER if victim == NONE else state.loads[victim]


@helper
def _best_slot(state: SlotSearch, vertex: int, budget: int) -> tuple[int, int]:
    """Without a change of colour. Also returns the hardness that it uncolours."""
    best, least, ties = NONE, NEVER - 1, 0
    lightest = _lightest_slot(state, NONE) if state.weights[vertex] else NONE
    for slot in range(len(state.loads)):
        color, penalty = state.slot_colors[slot], state.penalties[slot]
        if color != NONE and penalty <= least and state.lists[vertex, color]:
            if state.weights[vertex] - state.heaviest[slot] > budget - state.tally[COST]:
                penalty += _relief(state, slot, lightest)
            if penalty <= least:
                ties = ties + 1 if penalty == least else 1
                if ties == 1 or random_below(state.random, ties) == 0:
                    best, least = slot, penalty
    return best, least


@helper
def _best_change(state: SlotSearch, vertex: int, choices: Integers, budget: int, least: int) -> tuple[int, int]:
    """A slot and a new colour that uncolour no more than `least`. `misfits` must leave the vertex's neighbours out."""
    best_slot, best_color, ties, has_empty = NONE, NONE, 1, False
    lightest = _lightest_slot(state, NONE)
    for slot in range(len(state.loads)):
        old = state.slot_colors[slot]
        if state.penalties[slot] > least or (old == NONE and has_empty):
            continue
        has_empty |= old == NONE
        affordable = budget - state.tally[COST] + (0 if old == NONE else state.costs[old])
        affordable -= max(state.weights[vertex] - state.heaviest[slot], 0)
        relief = _relief(state, slot, lightest)
        for color in choices:
            penalty = state.penalties[slot] + state.misfits[slot, color] + relief * (state.costs[color] > affordable)
            if penalty <= least and penalty < NEVER:
                ties = ties + 1 if penalty == least else 1
                if ties == 1 or random_below(state.random, ties) == 0:
                    best_slot, best_color, least = slot, color, penalty
    return best_slot, best_color


@helper
def _best_move(state: SlotSearch, vertex: int, around: Integers, budget: int) -> tuple[int, int]:
    fill(state.penalties, 0)
    for neighbor in around:
        state.penalties[state.slots[neighbor]] += state.hardness[neighbor]
    if state.tally[HAS_SIZES]:
        _add_overflows(state, vertex, around)
    (slot, least), count = _best_slot(state, vertex, budget), 0
    for color in range(len(state.costs) if least else 0):
        state.choices[count] = color
        count += state.lists[vertex, color] & (state.is_used[color] == 0)
    other, color = NONE, NONE
    for sign in range(-1, 2 if count else -1, 2):
        for neighbor in around:
            if state.slots[neighbor] != NONE and state.penalties[state.slots[neighbor]] <= least:
                _count(state, neighbor, sign)
        if sign < 0:
            other, color = _best_change(state, vertex, state.choices[:count], budget, least)
    return (other, color) if other != NONE else (slot, state.slot_colors[slot])


@helper
def _move(state: SlotSearch, vertex: int, around: Integers, slot: int, color: int) -> None:
    for neighbor in around:
        if state.slots[neighbor] == slot:
            _uncolor(state, neighbor)
    if color != state.slot_colors[slot]:
        for member in members(state.classes[slot]):
            if not state.lists[member, color]:
                _uncolor(state, member)
    while state.room[slot] < state.sizes[vertex]:
        _uncolor(state, _cheapest_leaver(state, slot, state.sizes[vertex] - state.room[slot], vertex)[0])
    _recolor(state, slot, color)
    state.slots[vertex] = slot
    state.hardness[vertex] = min(state.hardness[vertex] + state.steps[vertex], HARDEST // len(state.slots))
    insert(state.classes[slot], vertex)
    state.room[slot] -= state.sizes[vertex]
    _weigh(state, slot, vertex)
    _count(state, vertex, 1)


@kernel
def _run(state: SlotSearch, budget: int, work: int) -> bool:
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
        work -= 10 * len(state.slots) * state.tally[HAS_SIZES]
    return state.tally[POOLED] == 0
