"""Reads the arcs and the resources of a routing problem, from matrices, mappings or a networkx graph."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from bnp import InputError
from bnp.provisional import IntegerMatrix, Integers

from ..arithmetic import Numbers, checked_numbers, in_whole_units


class Resource(NamedTuple):
    """A resource, such as time or load, has a level that each arc raises and that each vertex keeps in a window.

    A level below the window is raised to it, as by waiting. The depot's window is for both ends of a route. Each field
    but the last is one number, an array, a mapping, or the name of an attribute in a networkx graph.
    """

    use: Any
    """By arc, as `use[i][j]` or `use[i, j]`. One number for each vertex is for the arcs into it."""
    lower: Any = 0
    upper: Any = math.inf
    """Without one, the level stays within what a route can use that visits no vertex twice."""
    least: float = 0
    """Every route uses at least this much in all, as for a least load."""


class Windows(NamedTuple):
    """Each resource is a column: its use by arc, and its sides by vertex."""

    uses: IntegerMatrix
    lower: IntegerMatrix
    upper: IntegerMatrix

    @classmethod
    def beside(cls, parts: Sequence["Windows"]) -> "Windows":
        return cls(*map(np.column_stack, zip(*parts, strict=True)))

    @classmethod
    def up_to(cls, uses: Integers, most: int, size: int) -> "Windows":
        return cls(uses, np.zeros(size, np.int64), np.full(size, most))

    @classmethod
    def at_least(cls, uses: Integers, least: int, size: int) -> "Windows":
        """A level that falls with each use. It starts at 0, and must end at -`least`."""
        is_depot = np.arange(size) == 0
        return cls(-uses, np.where(is_depot, 0, -least), np.where(is_depot, -least, 0))


class Roads(NamedTuple):
    """A pricer's network in whole numbers, without the arcs that no route can use. The depot is vertex 0."""

    vertices: tuple[Hashable, ...]
    keys: tuple[Hashable, ...]
    """Of each arc."""
    tails: Integers
    heads: Integers
    costs: Numbers
    windows: Windows


class Arcs:
    """The depot is vertex 0, and the arcs are in the order of their heads."""

    def __init__(self, costs: Any, depot: Hashable) -> None:
        self._graph = costs if isinstance(costs, nx.Graph) else None
        vertices, given = _costs_by_arc(costs)
        if depot not in vertices:
            raise InputError(f"the depot {depot!r} is not a vertex")
        self.vertices = (depot, *(vertex for vertex in vertices if vertex != depot))
        places = {vertex: place for place, vertex in enumerate(self.vertices)}
        arcs = [arc for arc, cost in given.items() if arc[0] != arc[1] and cost != math.inf]
        self.keys = sorted(arcs, key=lambda arc: (places[arc[1]], places[arc[0]]))
        self.tails, self.heads = (
            np.array([[places[tail], places[head]] for tail, head in self.keys], int).reshape(-1, 2).T
        )
        self.costs = checked_numbers(map(given.__getitem__, self.keys), "some cost")
        self.is_real = self.costs.dtype == float

    def windows(self, resource: Resource) -> tuple[Windows, Windows | None]:
        """The resource in whole numbers, and the one that stands for its least total."""
        uses = checked_numbers(self._numbers(resource.use, "use", by_arc=True), "some use")
        lower = checked_numbers(self._numbers(resource.lower, "lower side"), "some lower side")
        np.maximum.at(most_into := np.zeros(len(self.vertices), uses.dtype), self.heads, uses)
        unlimited = max(lower.max(), 0) + most_into.sum()
        sides = [unlimited if side == math.inf else side for side in self._numbers(resource.upper, "upper side")]
        numbers = np.concatenate([uses, lower, checked_numbers([*sides, resource.least], "some upper side")])
        self.is_real |= numbers.dtype == float
        *parts, (least,) = np.split(in_whole_units(numbers), np.cumsum([len(uses), len(lower), len(lower)]))
        if least > 0 > parts[0].min(initial=0):
            raise InputError("a resource with a least total must have no negative use")
        return Windows(*parts), Windows.at_least(parts[0], least, len(lower)) if least > 0 else None

    def nearest(self, count: int) -> list[list[int]]:
        """For each vertex but the depot: itself, and so many others to which a round trip is cheapest."""
        size, is_inner = len(self.vertices), (self.tails > 0) & (self.heads > 0)
        tails, heads, costs = self.tails[is_inner], self.heads[is_inner], self.costs[is_inner]
        pairs, inverse = np.unique(np.append(tails * size + heads, heads * size + tails), return_inverse=True)
        means = np.bincount(inverse, np.append(costs, costs)) / np.bincount(inverse)
        ordered = pairs[np.lexsort([means, pairs // size])]
        lists = np.split(ordered % size, np.searchsorted(ordered // size, np.arange(1, size)))
        adjacent, found = [others[:count].tolist() for others in lists], [list[int]()]
        for vertex in range(1, size):
            near = [vertex]
            for each in near:  # breadth first, where a vertex has too few arcs
                near += [other for other in adjacent[each] if other not in near][: count + 1 - len(near)]
            found.append(near)
        return found

    def _numbers(self, given: Any, what: str, by_arc: bool = False) -> list[Any]:
        if isinstance(given, str) and self._graph is not None:
            on_arcs = _edge_attribute(self._graph, given) if by_arc else {}
            given = on_arcs or nx.get_node_attributes(self._graph, given)
        is_matrix = False
        if not isinstance(given, Mapping):
            array = given.toarray() if hasattr(given, "toarray") else np.asarray(given)
            shape, is_matrix = (len(self.vertices),) * (1 + (by_arc and array.ndim > 1)), array.ndim > 1
            if array.ndim == 0:
                return [array.item()] * len(self.keys if by_arc else self.vertices)
            if set(self.vertices) != set(range(len(self.vertices))):
                raise InputError(f"the vertices are not numbered from 0, so each {what} needs a mapping, not an array")
            try:
                given = np.broadcast_to(array, shape)
            except ValueError:
                raise InputError(f"each {what} needs the shape {shape}, or one that NumPy can stretch to it") from None
        elif by_arc and self._graph is not None and not self._graph.is_directed():
            given = {arc[::-1]: use for arc, use in given.items() if isinstance(arc, tuple)} | dict(given)
        on_arcs_too = by_arc and (is_matrix or (isinstance(given, Mapping) and any(map(given.__contains__, self.keys))))
        wanted = self.keys if on_arcs_too else [head for _, head in self.keys] if by_arc else self.vertices
        if not isinstance(given, Mapping):
            return list(given[tuple(np.array(wanted, int).reshape(len(wanted), given.ndim).T)].tolist())
        for missing in (each for each in wanted if each not in given):
            raise InputError(f"there is no {what} for {missing!r}")
        return [given[each] for each in wanted]


def _costs_by_arc(costs: Any) -> tuple[list[Hashable], Mapping[tuple[Any, Any], Any]]:
    if isinstance(costs, nx.Graph):
        if costs.is_multigraph():
            raise InputError("an arc's key is its two ends, so the graph cannot have parallel arcs")
        for tail, head, _ in (edge for edge in costs.edges(data="weight") if edge[2] is None):
            raise InputError(f"the arc {tail, head} has no attribute 'weight'")
        return list(costs), _edge_attribute(costs, "weight")
    if isinstance(costs, Mapping) and not hasattr(costs, "todok"):
        if not all(isinstance(arc, tuple) and len(arc) == 2 for arc in costs):
            raise InputError("a mapping of costs is by arc, as in {(0, 1): 5}")
        return list(dict.fromkeys(vertex for arc in costs for vertex in arc)), costs
    matrix: Any = costs.tocoo() if hasattr(costs, "tocoo") else np.asarray(costs)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError("a shortest path pricer takes a square matrix of costs, a mapping from arcs, or a graph")
    is_sparse = hasattr(matrix, "tocoo")
    ends = (matrix.row, matrix.col) if is_sparse else np.indices(matrix.shape).reshape(2, -1)
    arcs = zip(*(each.tolist() for each in ends), strict=True)
    numbers = matrix.data if is_sparse else matrix.ravel()
    return list(range(matrix.shape[0])), dict(zip(arcs, numbers.tolist(), strict=True))


def _edge_attribute(graph: nx.Graph, name: str) -> dict[tuple[Any, Any], Any]:
    """An undirected edge is two arcs."""
    return {
        (tail, head): data[name] for tail, heads in graph.adjacency() for head, data in heads.items() if name in data
    }
