"""Tabu search for a k-colouring (TabuCol, after Hertz and de Werra).

The state is any assignment of k colours, and its cost the number of edges inside a class. A move recolours one
*conflicted* vertex, which has such an edge. With counts[c, v] the number of v's neighbours of colour c, a move's
effect is one subtraction. A colour is *closed* to a vertex from when it takes that colour until a while after it
has left it, which adds a large number to the count.

A move changes two rows of `counts`, and choosing one reads the columns of the conflicted vertices. So each of those
has a *slot* with a copy of its column as a row, and both steps are vector passes.
"""

from collections.abc import Iterator
from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bnp.coloring.heuristics.classes import as_colors, as_result, largest_classes
from bnp.coloring.heuristics.propagation import find_coloring
from bnp.kernels.arrays import fill
from bnp.kernels.bits import ONE, clear, contains, insert, remove
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper, kernel
from bnp.kernels.intrinsics import common, members, stopped, trailing_zeros
from bnp.kernels.packing import empty_rows, pack
from bnp.kernels.randomness import RandomState, random_below, random_state
from bnp.kernels.vectors import (
    aligned_zeros,
    lanes_equal,
    least_lane,
    load,
    minimum,
    minus,
    ones_at,
    plus,
    store,
    whole_vectors,
)
from bnp.masters.cover.contracts import HeuristicResult, HeuristicState

Counts = Annotated[NDArray[np.uint16], 2]
Indices = Bitset  # unsigned, so that indexing by them needs no test

MOVES_PER_VERTEX = 50
SLICE_WORK = 5_000_000
USUAL_TENURE, LONGEST_TENURE = 10, 1000
LANES = 32
CLOSED = 1 << 15  # more than any count, since a formulation has fewer items
NO_MOVE = 1 << 30
NEVER = -1


class TabuStart:
    """Runs DSATUR, and then tabu search for one colour fewer until that fails."""

    when = "start"
    capabilities = ("node_reductions", "threads")
    needs_only_conflicts = True

    def run(self, state: HeuristicState) -> HeuristicResult:
        size, count = len(state.items), len(state.incumbent)
        everything = pack([range(size)], size)[0]
        best = find_coloring(state.adjacency, everything, empty_rows(0, size), count, size, state.seed, state.stop)
        best = as_colors(state.incumbent, size) if best is None else best
        random = random_state(state.seed)
        while (count := int(np.count_nonzero(np.bincount(best))) - 1) >= state.lower_bound:
            colors = largest_classes(best, count)
            tabu = Tabu.allocate(state.adjacency, count, random)
            if min(minimize_conflicts(tabu, colors, MOVES_PER_VERTEX * size, state.stop))[0] > 0:
                break
            best = colors
        return as_result(best)


class Tabu(NamedTuple):
    adjacency: BitMatrix
    colors: Indices
    classes: BitMatrix
    counts: Counts
    slots: Counts
    slot_vertices: Indices
    vertex_slots: Integers  # -1 for none
    choices: Integers  # scratch, for the slots or colours that tie
    # The colours that open at move m are a linked list from first_opening[m % length]. An entry is c·2³² + v.
    first_opening: Integers
    openings: Integers
    next_opening: Integers
    changed: Bitset  # since the best assignment was last saved
    tenure: int  # the most moves that a colour stays closed, beside those for the number of conflicted vertices
    random: RandomState

    @classmethod
    def allocate(cls, adjacency: BitMatrix, colors: int, random: RandomState) -> Self:
        size = len(adjacency)
        wheel = 1 << (size + LONGEST_TENURE).bit_length()
        return cls(
            adjacency=adjacency,
            colors=np.zeros(size, np.uint64),
            classes=empty_rows(colors, size),
            # With an odd number of cache lines in a row, a column spreads over the whole cache.
            counts=aligned_zeros((colors, 64 * adjacency.shape[1] + LANES), np.uint16),
            slots=aligned_zeros((size, whole_vectors(colors, np.uint16)), np.uint16),
            slot_vertices=np.zeros(size, np.uint64),
            vertex_slots=np.zeros(size, np.int64),
            choices=np.zeros(max(size, colors) + 1, np.int64),
            first_opening=np.zeros(wheel, np.int64),
            openings=np.zeros(wheel, np.int64),
            next_opening=np.zeros(wheel, np.int64),
            changed=empty_rows(1, size)[0],
            tenure=USUAL_TENURE,
            random=random,
        )


def minimize_conflicts(tabu: Tabu, colors: Integers, moves: int, stop: Integers) -> Iterator[tuple[int, int]]:
    """Turn `colors` into the best assignment within `moves` moves. Vertices marked -1 get a colour first.

    After each slice it yields the cost of `colors`, and the slice's work in rough nanoseconds.
    """
    cost, conflicted = _start(tabu, colors)
    least, move = cost, 0
    yield least, 20_000 + len(colors) ** 2 // 10
    while least > 0 and move < moves and not stop[0]:
        cost, least, conflicted, move, work = _run(tabu, colors, cost, least, conflicted, move, moves, stop)
        yield least, work


@helper
def _signed(number: np.uint64) -> int:
    return np.int64(number)  # type: ignore[return-value]


@helper
def _count_in(tabu: Tabu, vertex: int, color: int) -> None:
    counts, around = tabu.counts[color], tabu.adjacency[vertex]
    for word in range(len(around)):
        for half in range(2):
            start = 64 * word + LANES * half
            store(counts, start, plus(load(counts, start), ones_at(around[word] >> np.uint64(LANES * half), counts)))


@helper
def _move_counts(tabu: Tabu, vertex: int, old: int, new: int) -> None:
    losing, gaining, around = tabu.counts[old], tabu.counts[new], tabu.adjacency[vertex]
    for word in range(len(around)):
        for half in range(2):
            start, ones = 64 * word + LANES * half, ones_at(around[word] >> np.uint64(LANES * half), losing)
            store(losing, start, minus(load(losing, start), ones))
            store(gaining, start, plus(load(gaining, start), ones))


@helper
def _fill_slot(tabu: Tabu, slot: int, vertex: int) -> None:
    row = tabu.slots[slot]
    for color in range(len(tabu.counts)):
        row[color] = tabu.counts[color, np.uint64(vertex)]
    tabu.slot_vertices[slot], tabu.vertex_slots[vertex] = vertex, slot


@helper
def _free_slot(tabu: Tabu, slot: int, last: int) -> None:
    """The last slot takes its place."""
    for start in range(0, tabu.slots.shape[1], LANES):
        store(tabu.slots[slot], start, load(tabu.slots[last], start))
    leaving, staying = tabu.slot_vertices[slot], tabu.slot_vertices[last]
    tabu.slot_vertices[slot], tabu.vertex_slots[staying] = staying, slot
    tabu.vertex_slots[leaving] = -1


@helper
def _least_bad_color(tabu: Tabu, vertex: int) -> int:
    best = random_below(tabu.random, len(tabu.counts))
    for color in range(len(tabu.counts)):
        if tabu.counts[color, vertex] < tabu.counts[best, vertex]:
            best = color
    return best


@kernel
def _start(tabu: Tabu, colors: Integers) -> tuple[int, int]:
    """Take over a colouring, and complete it. Returns the cost, and the number of conflicted vertices."""
    size, count, cost, conflicted = len(colors), len(tabu.counts), 0, 0
    for color in range(count):
        clear(tabu.classes[color])
        fill(tabu.counts[color, :size], 0)
    for placing_marked in range(2):
        first = random_below(tabu.random, size)
        for offset in range(size):
            vertex = (first + offset) % size
            if (colors[vertex] < 0) == placing_marked:
                color = _least_bad_color(tabu, vertex) if placing_marked else colors[vertex]
                tabu.colors[vertex] = colors[vertex] = color
                cost += tabu.counts[color, vertex]
                insert(tabu.classes[color], vertex)
                _count_in(tabu, vertex, color)
    for vertex in range(size):
        tabu.counts[colors[vertex], vertex] += CLOSED
        tabu.vertex_slots[vertex] = -1
        fill(tabu.slots[vertex, count:], CLOSED)
        if tabu.counts[colors[vertex], vertex] > CLOSED:
            _fill_slot(tabu, conflicted, vertex)
            conflicted += 1
    fill(tabu.first_opening, NEVER)
    clear(tabu.changed)
    return cost, conflicted


@helper
def _best_slot(tabu: Tabu, conflicted: int) -> tuple[int, int]:
    """A random one of the slots with the best move, and that move's change in cost. It may be NO_MOVE."""
    best_change, changes = NO_MOVE, tabu.choices
    for slot in range(conflicted):
        row = tabu.slots[slot]
        least = load(row, 0)
        for start in range(LANES, len(row), LANES):
            least = minimum(least, load(row, start))
        count, own = least_lane(least), _signed(row[tabu.colors[tabu.slot_vertices[slot]]]) - CLOSED
        changes[slot] = count - own if count < CLOSED else NO_MOVE
        best_change = min(best_change, changes[slot])
    ties = np.uint64(0)
    for slot in range(conflicted):  # without a branch, which the processor would often mispredict
        is_tie, tabu.choices[ties] = changes[slot] == best_change, slot
        ties += np.uint64(is_tie)
    return tabu.choices[random_below(tabu.random, _signed(ties))], best_change


@helper
def _random_color_with(tabu: Tabu, slot: int, count: int) -> int:
    row, ties = tabu.slots[slot], 0
    for start in range(0, len(row), LANES):
        matches = lanes_equal(load(row, start), count)
        while matches:
            tabu.choices[ties], matches = start + trailing_zeros(matches), matches & matches - ONE
            ties += 1
    return tabu.choices[random_below(tabu.random, ties)]


@helper
def _recolor(tabu: Tabu, slot: int, new: int, conflicted: int) -> int:
    """Returns the new number of conflicted vertices."""
    vertex = _signed(tabu.slot_vertices[slot])
    old, around = _signed(tabu.colors[vertex]), tabu.adjacency[vertex]
    _move_counts(tabu, vertex, old, new)
    tabu.colors[vertex] = new
    tabu.counts[new, vertex] += CLOSED
    tabu.slots[slot, new] += CLOSED
    remove(tabu.classes[old], vertex)
    insert(tabu.classes[new], vertex)
    insert(tabu.changed, vertex)
    for other in range(conflicted):
        is_neighbor = contains(around, _signed(tabu.slot_vertices[other]))
        tabu.slots[other, np.uint64(old)] -= is_neighbor
        tabu.slots[other, np.uint64(new)] += is_neighbor
    if tabu.counts[new, vertex] == CLOSED:
        conflicted -= 1
        _free_slot(tabu, slot, conflicted)
    for neighbor in common(around, tabu.classes[old]):
        if tabu.counts[old, neighbor] == CLOSED:
            conflicted -= 1
            _free_slot(tabu, tabu.vertex_slots[neighbor], conflicted)
    for neighbor in common(around, tabu.classes[new]):
        if tabu.vertex_slots[neighbor] < 0:
            _fill_slot(tabu, conflicted, neighbor)
            conflicted += 1
    return conflicted


@helper
def _open_later(tabu: Tabu, vertex: int, color: int, move: int, tenure: int) -> None:
    wrap = len(tabu.openings) - 1
    entry, when = move & wrap, move + tenure & wrap
    tabu.openings[entry], tabu.next_opening[entry] = color << 32 | vertex, tabu.first_opening[when]
    tabu.first_opening[when] = entry


@helper
def _open_due_colors(tabu: Tabu, move: int) -> None:
    now = move & len(tabu.openings) - 1
    entry, tabu.first_opening[now] = tabu.first_opening[now], NEVER
    while entry != NEVER:
        color, vertex = tabu.openings[entry] >> 32, tabu.openings[entry] & 0xFFFFFFFF
        tabu.counts[color, vertex] -= CLOSED
        if tabu.vertex_slots[vertex] >= 0:
            tabu.slots[tabu.vertex_slots[vertex], color] -= CLOSED
        entry = tabu.next_opening[entry]


@kernel
def _run(
    tabu: Tabu, best: Integers, cost: int, least: int, conflicted: int, move: int, last_move: int, stop: Integers
) -> tuple[int, int, int, int, int]:
    """Go on for a slice of work. Returns `cost` to `move` as they then are, and the work."""
    work, count = 0, len(tabu.counts)
    while cost > 0 and move < last_move and work < SLICE_WORK and not stopped(stop):
        work += 80 + count + len(best) // 16 + conflicted * (3 + count // 64)
        move += 1
        _open_due_colors(tabu, move)
        slot, change = _best_slot(tabu, conflicted)
        if change == NO_MOVE:
            continue
        vertex = _signed(tabu.slot_vertices[slot])
        old = _signed(tabu.colors[vertex])
        new = _random_color_with(tabu, slot, _signed(tabu.slots[slot, old]) - CLOSED + change)
        _open_later(tabu, vertex, old, move, 1 + random_below(tabu.random, tabu.tenure) + 6 * conflicted // 10)
        conflicted = _recolor(tabu, slot, new, conflicted)
        cost += change
        if cost <= least:  # of equally good assignments, a late one is the more varied
            least = cost
            for other in members(tabu.changed):
                best[other] = tabu.colors[other]
            clear(tabu.changed)
    return cost, least, conflicted, move, work
