"""Sets aside the vertices that any colouring of the others can take in at no cost.

A vertex's *room* is the number of classes that allow it and are paid for in any case: those whose floor is at least its
weight, the colours on its list that cost nothing, or the lower bound of a multicolouring. It is set aside if that is
enough for its own demand and its neighbours'. Combined conditions leave no such room. Without a capacity, a
vertex that can copy another's colours is set aside too.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.coloring.costs.colorings import AMPLE, NONE, completed, tidied
from bnp.coloring.costs.levels import Levels
from bnp.graph.sparse import Graph
from bnp.graph.terms import Terms
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.compiler import Integers, kernel

MOST_FOR_DOMINATION = 2000  # vertices, since it compares all pairs
ROUNDS = 10


class Core(NamedTuple):
    """What remains of a graph, with the heaviest vertices first."""

    vertices: Integers
    graph: Graph
    terms: Terms
    levels: Levels
    removed: Integers
    """In the order of their removal."""

    @classmethod
    def of(cls, graph: Graph, terms: Terms, levels: Levels, lower_bound: int, reduces: bool) -> Self:
        room = _room(terms, levels, lower_bound) if reduces else np.zeros(len(graph), np.int64)
        room[(terms.demands == 0) | ((terms.weights == 0) & (terms.problem == "weighted"))] = AMPLE
        kept, removed = np.arange(len(graph)), [np.empty(0, np.int64)]
        for _ in range(ROUNDS):
            removed.append(kept[_peeled(graph.subgraph(kept), terms.demands[kept], room[kept])])
            kept = np.setdiff1d(kept, removed[-1], assume_unique=True)
            if not reduces or terms.capacity is not None or len(kept) > MOST_FOR_DOMINATION:
                break
            removed.append(kept[_dominated(graph.subgraph(kept), terms.of(kept))])
            kept = np.setdiff1d(kept, removed[-1], assume_unique=True)
            if not len(removed[-1]):
                break
        return cls.on(graph, terms, levels, np.concatenate(removed))

    @classmethod
    def on(cls, graph: Graph, terms: Terms, levels: Levels, removed: Integers) -> Self:
        kept = np.setdiff1d(np.arange(len(graph)), removed, assume_unique=True)
        subgraph = graph.subgraph(kept)
        order = np.lexsort([-subgraph.degrees(), -terms.weights[kept]])
        return cls(kept[order], subgraph.renumbered(order), terms.of(kept[order]), levels, removed)

    def extended(self, graph: Graph, terms: Terms, core_colors: Integers) -> Integers:
        """A colouring of the whole graph."""
        colors = np.full(terms.offsets[-1], NONE)
        colors[terms.places(self.vertices)] = tidied(self.terms, core_colors)
        whole = completed(graph, terms, colors, self.removed[::-1].copy())
        assert whole is not None
        return whole


def _room(terms: Terms, levels: Levels, lower_bound: int) -> Integers:
    if terms.may_be_infeasible:
        return terms.lists.sum(axis=1, where=terms.color_costs == 0) * (terms.problem == "lists")
    if terms.problem == "demands":
        return np.full(len(terms.demands), lower_bound)
    return np.searchsorted(-levels.floors, -terms.weights, side="right")


def _peeled(graph: Graph, demands: Integers, room: Integers) -> Integers:
    loads = demands + np.bincount(graph.tails(), demands[graph.neighbors], len(graph)).astype(np.int64)
    first = np.flatnonzero(loads <= room)
    queue = np.resize(first, len(graph))
    return queue[: _peel(Adjacency.of(graph), demands, loads - room, queue, len(first))]


@kernel
def _peel(graph: Adjacency, demands: Integers, excesses: Integers, queue: Integers, count: int) -> int:
    done = 0
    while done < count:
        vertex, done = queue[done], done + 1
        for neighbor in neighbors_of(graph, vertex):
            if 0 < excesses[neighbor] <= demands[vertex]:
                queue[count], count = neighbor, count + 1
            excesses[neighbor] -= demands[vertex]
    return count


def _dominated(graph: Graph, terms: Terms) -> Integers:
    """Those for which another has all their neighbours, at least their weight and demand, and no further colour."""
    adjacency = np.zeros((len(graph), len(graph)), np.float32)
    adjacency[graph.tails(), graph.neighbors] = 1
    may_copy = adjacency @ (1 - adjacency) == 0
    may_copy &= (terms.weights[:, None] <= terms.weights) & (terms.demands[:, None] <= terms.demands)
    np.fill_diagonal(may_copy, False)
    removed, lists = [], np.packbits(terms.lists, axis=1)
    if terms.list_cells:  # one colour of each list rules out most pairs
        may_copy &= terms.lists[:, terms.lists.argmax(axis=1)] | ~lists.any(axis=1)
    for vertex in np.flatnonzero(may_copy.any(axis=1)).tolist():
        if not (lists[may_copy[vertex]] & ~lists[vertex]).any(axis=1).all():
            removed.append(vertex)
            may_copy[:, vertex] = False
    return np.array(removed, np.int64)
