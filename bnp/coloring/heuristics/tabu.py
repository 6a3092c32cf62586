"""Tabu search for a k-colouring (TabuCol, after Hertz and de Werra).

The state is any assignment of k colours, and its cost the number of edges inside a class. A move
recolours one vertex that has such an edge, and bars its old colour for a while. With
neighbors_in[v, c] counting v's neighbours of colour c, a move's effect is one subtraction.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from bnp.coloring.heuristics.classes import as_classes, as_colors, largest_classes
from bnp.coloring.heuristics.propagation import find_coloring
from bnp.kernels.bits import clear, insert, remove
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, Table, helper, kernel
from bnp.kernels.intrinsics import members, stopped
from bnp.kernels.packing import empty_rows, pack
from bnp.kernels.randomness import RandomState, random_below, random_state
from bnp.model.contracts import HeuristicResult, HeuristicState

MOVES_PER_VERTEX = 50
SLICE_WORK = 5_000_000
COLOR_BITS = 15
NO_MOVE = np.int32(2**31 - 1)


class TabuStart:
    """The tabu start runs DSATUR, and then tabu search for one colour fewer until that fails."""

    when = "start"
    capabilities = ("node_reductions",)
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
        classes = as_classes(best)
        return HeuristicResult(classes, classes)


class Tabu(NamedTuple):
    """A tabu search's state is an assignment of colours, with the tables that price and bar its moves."""

    adjacency: BitMatrix
    color_count: int
    colors: Integers
    neighbors_in: Table
    barred_until: Table
    conflicted: Bitset
    random: RandomState

    @classmethod
    def allocate(cls, adjacency: BitMatrix, colors: int, random: RandomState) -> Self:
        size = len(adjacency)
        tables = np.empty((2, size, (colors + 7) & -8), np.int32)
        return cls(adjacency, colors, np.empty(size, np.int64), tables[0], tables[1], empty_rows(1, size)[0], random)


def minimize_conflicts(tabu: Tabu, colors: Integers, moves: int, stop: Integers) -> Iterator[tuple[int, int]]:
    """Turn `colors` into the best assignment within `moves` moves. Vertices marked -1 get a colour first.

    After each slice it yields the cost of `colors`, and the slice's work in rough nanoseconds.
    """
    cost = least = _load(tabu, colors)
    colors[:], move = tabu.colors, 0
    yield least, len(colors) ** 2
    while least > 0 and move < moves and not stop[0]:
        cost, least, move, work = _run(tabu, colors, cost, least, move, moves, stop)
        yield least, work


@kernel
def _load(tabu: Tabu, colors: Integers) -> int:
    """Take over a colouring, give each vertex marked -1 its least bad colour, and return the cost."""
    size, count = len(colors), tabu.color_count
    for vertex in range(size):
        for color in range(tabu.neighbors_in.shape[1]):  # padded to whole vectors
            tabu.neighbors_in[vertex, color] = 0 if color < count else size
            tabu.barred_until[vertex, color] = 0
    cost = 0
    for placing_marked in range(2):
        first = random_below(tabu.random, size)
        for offset in range(size):
            vertex = (first + offset) % size
            color = colors[vertex]
            if (color < 0) != placing_marked:
                continue
            if color < 0:
                color = random_below(tabu.random, count)
                for other in range(count):
                    if tabu.neighbors_in[vertex, other] < tabu.neighbors_in[vertex, color]:
                        color = other
            tabu.colors[vertex] = color
            cost += tabu.neighbors_in[vertex, color]
            for neighbor in members(tabu.adjacency[vertex]):
                tabu.neighbors_in[neighbor, color] += 1
    clear(tabu.conflicted)
    for vertex in range(size):
        if tabu.neighbors_in[vertex, tabu.colors[vertex]] > 0:
            insert(tabu.conflicted, vertex)
    return cost


@helper
def _best_color(tabu: Tabu, vertex: int, move: int, record: int) -> tuple[int, int]:
    """The colour with the fewest neighbours, and their number. A barred colour needs fewer than `record`."""
    counts, barred_until, own = tabu.neighbors_in[vertex], tabu.barred_until[vertex], np.int32(tabu.colors[vertex])
    # One integer holds the count and the colour, so that the loop is a vector minimum. The salt breaks ties.
    salt, now, below = np.int32(random_below(tabu.random, 1 << COLOR_BITS)), np.int32(move), np.int32(record)
    best = NO_MOVE
    for color in range(len(counts)):
        allowed = ((barred_until[color] <= now) | (counts[color] < below)) & (np.int32(color) != own)
        best = min(best, np.int32(counts[color] << COLOR_BITS | color ^ salt) if allowed else NO_MOVE)
    return int((best ^ salt) & (1 << COLOR_BITS) - 1), int(best >> COLOR_BITS)


@helper
def _best_move(tabu: Tabu, move: int, record_change: int) -> tuple[int, int, int]:
    """The vertex (-1 if all moves are barred) and its new colour, and how many vertices have conflicts."""
    best_vertex, best_color, best_change, ties, conflicted = -1, -1, 1 << 30, 0, 0
    for vertex in members(tabu.conflicted):
        conflicted += 1
        current = tabu.neighbors_in[vertex, tabu.colors[vertex]]
        color, count = _best_color(tabu, vertex, move, current + record_change)
        change = count - current
        if change <= best_change and count < len(tabu.colors):
            ties = ties + 1 if change == best_change else 1
            if ties == 1 or random_below(tabu.random, ties) == 0:
                best_vertex, best_color, best_change = vertex, color, change
    return best_vertex, best_color, conflicted


@helper
def _recolor(tabu: Tabu, vertex: int, color: int) -> None:
    old = tabu.colors[vertex]
    tabu.colors[vertex] = color
    for neighbor in members(tabu.adjacency[vertex]):
        tabu.neighbors_in[neighbor, old] -= 1
        tabu.neighbors_in[neighbor, color] += 1
        if tabu.colors[neighbor] == color:
            insert(tabu.conflicted, neighbor)
        elif tabu.colors[neighbor] == old and tabu.neighbors_in[neighbor, old] == 0:
            remove(tabu.conflicted, neighbor)
    if tabu.neighbors_in[vertex, color] == 0:
        remove(tabu.conflicted, vertex)


@kernel
def _run(
    tabu: Tabu, best: Integers, cost: int, least: int, move: int, last_move: int, stop: Integers
) -> tuple[int, int, int, int]:
    """Go on for a slice of work. Returns the cost, the least cost, the next move's number, and the work."""
    work = 0
    while cost > 0 and move < last_move and work < SLICE_WORK and not stopped(stop):
        vertex, color, conflicted = _best_move(tabu, move, least - cost)
        work += conflicted * (30 + tabu.color_count // 4) + 2 * len(best)
        move += 1
        if vertex < 0:
            continue
        old = tabu.colors[vertex]
        cost += tabu.neighbors_in[vertex, color] - tabu.neighbors_in[vertex, old]
        tabu.barred_until[vertex, old] = move + random_below(tabu.random, 10) + 6 * conflicted // 10
        _recolor(tabu, vertex, color)
        # Of equally good assignments a late one is the more varied, but copying each would take too long.
        if cost < least or (cost == least and move % 16 == 0):
            least = cost
            for other in range(len(best)):
                best[other] = tabu.colors[other]
    return cost, least, move, work
