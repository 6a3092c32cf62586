"""Removes vertices that never need a colour of their own, and finds the components of a graph or its complement.

With k colours known to be needed, a vertex can go if it has fewer than k neighbours, or if it is
*dominated*: some non-neighbour is adjacent to all of its neighbours. Coloured greedily in reverse
order of removal, neither kind takes a colour beyond the first k and those in use.
"""

import numpy as np

from bnp.coloring.heuristics.greedy import color_greedily
from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.arrays import holds
from bnp.kernels.compiler import Integers, helper, kernel
from bnp.kernels.intrinsics import stopped

PASSES = 20  # of the domination test; what later passes would find is left to the search


class Reduced:
    """What remains of a graph after the removals, with the way back to a colouring of the whole."""

    def __init__(self, whole: Graph, colors_needed: int, stop: Integers, passes: int = PASSES) -> None:
        self._whole = whole
        self._removed = removable(whole, colors_needed, stop, passes)
        self.vertices = np.delete(np.arange(len(whole)), self._removed)
        self.graph = whole.subgraph(self.vertices)

    def extended(self, colors: Integers) -> Integers:
        whole_colors = np.full(len(self._whole), -1)
        whole_colors[self.vertices] = colors
        return color_greedily(self._whole, self._removed[::-1].copy(), whole_colors)


def removable(graph: Graph, colors_needed: int, stop: Integers, passes: int = PASSES) -> Integers:
    """Vertices that can be removed, in that order."""
    removed = np.empty(len(graph), np.int64)
    return removed[: _reduce(Adjacency.of(graph), graph.degrees(), colors_needed, passes, removed, stop)]


def components(graph: Graph, removed: Integers) -> list[Integers]:
    """The ascending vertices of each component that remains."""
    component_of = np.zeros(len(graph), np.int64)
    component_of[removed] = -1
    _label(Adjacency.of(graph), component_of, np.empty(len(graph), np.int64))
    return _grouped(np.argsort(component_of, kind="stable")[len(removed) :], component_of)


def join_sides(graph: Graph) -> list[Integers]:
    """The components of the complement, each ascending, with the single vertices gathered into one clique."""
    size, degrees = len(graph), graph.degrees()
    if 2 * degrees.max(initial=0) < size:
        return [np.arange(size)]
    side_of = np.empty(size, np.int64)
    _label_complement(Adjacency.of(graph), side_of, np.arange(size), np.full(size, -1))
    side_of[degrees == size - 1] = -1
    return _grouped(np.argsort(side_of, kind="stable"), side_of)


def _grouped(order: Integers, keys: Integers) -> list[Integers]:
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else []


@helper
def _dominates(others: Integers, own: Integers, degrees: Integers) -> bool:
    for neighbor in own:
        if degrees[neighbor] >= 0 and not holds(others, neighbor):
            return False
    return True


@helper
def _is_dominated(graph: Adjacency, degrees: Integers, vertex: int) -> bool:
    own = neighbors_of(graph, vertex)
    rarest = -1  # every dominator is among its neighbours
    for neighbor in own:
        if degrees[neighbor] >= 0 and (rarest < 0 or degrees[neighbor] < degrees[rarest]):
            rarest = neighbor
    if rarest < 0:
        return False
    for other in neighbors_of(graph, rarest):
        eligible = other != vertex and degrees[other] >= degrees[vertex] and not holds(own, other)
        if eligible and _dominates(neighbors_of(graph, other), own, degrees):
            return True
    return False


@helper
def _remove(graph: Adjacency, degrees: Integers, least: int, removed: Integers, count: int) -> int:
    """Remove removed[count], then all that fall below the degree `least`. Removed vertices have degree -1."""
    degrees[removed[count]] = -1
    end = count + 1
    while count < end:
        for neighbor in neighbors_of(graph, removed[count]):
            if degrees[neighbor] >= 0:
                degrees[neighbor] -= 1
                if degrees[neighbor] < least:
                    degrees[neighbor], removed[end] = -1, neighbor
                    end += 1
        count += 1
    return end


@kernel
def _reduce(graph: Adjacency, degrees: Integers, least: int, passes: int, removed: Integers, stop: Integers) -> int:
    count = 0
    for sweep in range(passes + 1):  # the first only peels, which is much cheaper
        before = count
        for vertex in range(len(degrees)):
            if degrees[vertex] < 0 or stopped(stop):
                continue
            if degrees[vertex] < least or (sweep > 0 and _is_dominated(graph, degrees, vertex)):
                removed[count] = vertex
                count = _remove(graph, degrees, least, removed, count)
        if sweep > 0 and count == before:
            break
    return count


@kernel
def _label(graph: Adjacency, component_of: Integers, queue: Integers) -> None:
    """Number the components of the vertices marked 0, from 1."""
    count = 0
    for first in range(len(component_of)):
        if component_of[first] != 0:
            continue
        count += 1
        component_of[first], queue[0] = count, first
        head, tail = 0, 1
        while head < tail:
            for neighbor in neighbors_of(graph, queue[head]):
                if component_of[neighbor] == 0:
                    component_of[neighbor], queue[tail] = count, neighbor
                    tail += 1
            head += 1


@kernel
def _label_complement(graph: Adjacency, side_of: Integers, queue: Integers, adjacent_to: Integers) -> None:
    """`queue` holds all vertices, and those from `reached` on are unlabelled. Each that stays so costs an edge."""
    side = reached = 0
    for head in range(len(queue)):
        if head == reached:
            side, reached = side + 1, reached + 1
        vertex = queue[head]
        side_of[vertex] = side
        for neighbor in neighbors_of(graph, vertex):
            adjacent_to[neighbor] = vertex
        for place in range(reached, len(queue)):
            if adjacent_to[queue[place]] != vertex:
                queue[reached], queue[place] = queue[place], queue[reached]
                reached += 1
