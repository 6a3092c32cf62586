"""First bounds on the chromatic index, which need no line graph.

The largest degree Δ is a lower bound, and Δ + 1 colours always suffice (Vizing). A matching holds at most
⌊n / 2⌋ edges, so an *overfull* subgraph, with more than Δ·⌊n / 2⌋ edges, needs Δ + 1.

Edges get the first free colour below Δ. For one that finds none, swapping two colours along a path often frees
one, and always in a bipartite graph (Kőnig). The rest get theirs by the fans of Misra and Gries. With parallel
edges there are no fans, and the rest get the first free colour.
"""

from typing import NamedTuple

import numpy as np

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.presolve.reductions import Reduced, components
from bnp.graph.conflicts import edge_of_each_arc
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers, helper, kernel
from bnp.kernels.intrinsics import stopped

QUICK_WORK = 200_000_000


class _Painting(NamedTuple):
    starts: Integers
    neighbors: Integers
    edges: Integers
    """Of each arc."""
    colors: Integers
    """Of each edge, or -1."""
    marks: Integers
    """For each colour. All zero between uses."""


def degree_bound(graph: Graph) -> Bound:
    degrees = graph.degrees()
    star = np.union1d(graph.neighbors_of(int(degrees.argmax())), degrees.argmax()) if len(graph) else degrees
    return Bound.of(int(degrees.max(initial=0)), "clique", lambda writer: writer.overfull(star))


def overfull_bound(graph: Graph, stop: Integers) -> Bound | None:
    """Tries each component of the core, without its poorest vertex if the count is even."""
    largest = int(graph.degrees().max())
    core = Reduced(graph, largest // 2 + 1, stop, passes=0)
    degrees = core.graph.degrees()
    for members in components(core.graph, np.empty(0, np.int64)):
        count = int(degrees[members].sum()) // 2
        if len(members) % 2 == 0:
            count, members = count - int(degrees[members].min()), np.delete(members, degrees[members].argmin())
        if count > largest * (len(members) // 2):
            return _overfull(core.vertices[members], count)
    return None


def _overfull(vertices: Integers, edges: int) -> Bound:
    return Bound.of(-(-edges // (len(vertices) // 2)), "overfull", lambda writer: writer.overfull(vertices))


def color_edges(graph: Graph, stop: Integers) -> Integers:
    """With at most Δ + 1 colours, unless it is stopped or the graph has parallel edges."""
    degrees = graph.degrees()
    largest = int(degrees.max(initial=0))
    colors, (marks, scratch) = np.full(graph.edge_count, -1), np.zeros((2, 2 * largest + 1), np.int64)
    painting = _Painting(graph.starts, graph.neighbors, edge_of_each_arc(graph), colors, marks)
    order = np.argsort(-degrees, kind="stable")
    # First fit costs each edge its smaller degree. Where that is little, it may end even after the run has stopped.
    is_quick = np.minimum(degrees[graph.tails()], degrees[graph.neighbors]).sum() <= QUICK_WORK
    patient_stop = np.zeros_like(stop) if is_quick else stop
    _first_fit(painting, order, largest, scratch, patient_stop)
    _finish(painting, False, scratch, stop)
    if not graph.is_multigraph:
        _finish(painting, True, scratch, stop)
    if (colors < 0).any():
        _first_fit(painting, order, 2 * largest, np.zeros_like(scratch), patient_stop)
    if (is_left := colors < 0).any():
        colors[is_left] = 2 * largest + _round_robin(graph.edges()[is_left])
    return (np.cumsum(np.bincount(colors) > 0) - 1)[colors]


def _round_robin(ends: Integers) -> Integers:
    """At once, with a colour for each vertex: edges at one vertex differ in the sum of their ends, modulo n."""
    is_end = np.bincount(ends.ravel()) > 0
    ranks, size = (np.cumsum(is_end) - 1)[ends], int(is_end.sum())
    codes = ranks[:, 0] * size + ranks[:, 1]
    copies = np.arange(len(codes)) - np.searchsorted(codes, codes)  # of parallel edges
    return ranks.sum(axis=1) % size + size * copies


@helper
def _mark(painting: _Painting, vertex: int, marks: Integers, value: int) -> None:
    for edge in painting.edges[painting.starts[vertex] : painting.starts[vertex + 1]]:
        if painting.colors[edge] >= 0:
            marks[painting.colors[edge]] = value


@helper
def _free_color(painting: _Painting, vertex: int) -> int:
    _mark(painting, vertex, painting.marks, 1)
    color = 0
    while painting.marks[color]:
        color += 1
    _mark(painting, vertex, painting.marks, 0)
    return color


@helper
def _arc_with(painting: _Painting, vertex: int, color: int, other_than: int) -> int:
    """The arc from `vertex` with that colour, not counting one edge; or -1."""
    for arc in range(painting.starts[vertex], painting.starts[vertex + 1]):
        if painting.colors[painting.edges[arc]] == color and painting.edges[arc] != other_than:
            return arc
    return -1


@kernel
def _swap_along_path(painting: _Painting, vertex: int, first: int, second: int) -> int:
    """From a vertex that lacks the colour `second`. Returns the path's other end."""
    arc = _arc_with(painting, vertex, first, -1)
    while arc >= 0:
        vertex = painting.neighbors[arc]
        painting.colors[painting.edges[arc]] = second
        first, second = second, first
        arc = _arc_with(painting, vertex, first, painting.edges[arc])
    return vertex


@helper
def _color_by_swap(painting: _Painting, center: int, arc: int) -> None:
    other = painting.neighbors[arc]
    wanted, spare = _free_color(painting, center), _free_color(painting, other)
    if wanted == spare or _swap_along_path(painting, other, wanted, spare) != center:
        painting.colors[painting.edges[arc]] = wanted


@helper
def _color_by_fan(painting: _Painting, center: int, arc: int, fan: Integers) -> None:
    """Each arc of the fan has a colour that is free at the head of the one before."""
    size = color = 0
    while arc >= 0 and arc not in fan[:size]:
        fan[size] = arc
        size += 1
        color = _free_color(painting, painting.neighbors[arc])
        arc = _arc_with(painting, center, color, -1)
    _swap_along_path(painting, center, color, _free_color(painting, center))
    place = 0
    while _arc_with(painting, painting.neighbors[fan[place]], color, -1) >= 0:
        painting.colors[painting.edges[fan[place]]] = painting.colors[painting.edges[fan[place + 1]]]
        place += 1
    painting.colors[painting.edges[fan[place]]] = color


@kernel
def _first_fit(painting: _Painting, order: Integers, palette: int, taken: Integers, stop: Integers) -> None:
    """Hubs come first, so that each edge costs only its smaller degree."""
    for center in order:
        if stopped(stop):
            return
        _mark(painting, center, taken, 1)
        lowest = 0
        for arc in range(painting.starts[center], painting.starts[center + 1]):
            if painting.colors[painting.edges[arc]] < 0:
                while taken[lowest]:
                    lowest += 1
                _mark(painting, painting.neighbors[arc], painting.marks, 1)
                color = lowest
                while taken[color] or painting.marks[color]:
                    color += 1
                _mark(painting, painting.neighbors[arc], painting.marks, 0)
                if color < palette:
                    painting.colors[painting.edges[arc]], taken[color] = color, 1
        _mark(painting, center, taken, 0)


@kernel
def _finish(painting: _Painting, by_fans: bool, fan: Integers, stop: Integers) -> None:
    for center in range(len(painting.starts) - 1):
        for arc in range(painting.starts[center], painting.starts[center + 1]):
            if painting.colors[painting.edges[arc]] < 0 and not stopped(stop):
                if by_fans:
                    _color_by_fan(painting, center, arc, fan)
                else:
                    _color_by_swap(painting, center, arc)
