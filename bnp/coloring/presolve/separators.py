"""Cuts a graph at cliques, into *atoms* that can be coloured one by one.

Number the vertices, and let C(v) be v's component among v and all later vertices. These sets are the
subtrees of the *elimination tree*. If the neighbours of C(v) form a clique, that clique separates it.
Any numbering gives true cuts, and finds the components. Maximum cardinality search also finds the cut
vertices, and its slower form MCS-M (Berry, Blair, Heggernes and Peyton) finds every clique separator.
"""

from typing import NamedTuple

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.arrays import find_root
from bnp.kernels.compiler import IntegerMatrix, Integers, helper, kernel
from bnp.kernels.intrinsics import stopped

MOST_THOROUGH_STEPS = 20_000_000  # MCS-M takes vertices × arcs


class _Buckets(NamedTuple):
    """The unnumbered vertices, in one doubly linked list for each label."""

    labels: Integers
    first: Integers
    after: Integers
    before: Integers


class _Reach(NamedTuple):
    """One step's search: a stack for each label, and the vertices whose labels will rise."""

    top: Integers
    below: Integers
    seen_from: Integers
    rising: Integers


class _Tree(NamedTuple):
    """The elimination tree of an order, with the places where a clique cuts the graph."""

    places: Integers
    parents: Integers
    cuts: Integers  # the vertex itself while it may be a cut, else an ancestor
    visited_by: Integers
    adjacent_to: Integers
    last_entry: Integers  # each vertex's boundary is a linked list of entries
    previous_entry: Integers
    entry_vertex: Integers
    entry_owner: Integers


def cardinality_order(graph: Graph, stop: Integers, thorough: bool = False) -> Integers | None:
    """Maximum cardinality search; None if stopped. First fit in it is optimal on chordal and bipartite graphs."""
    size = len(graph)
    order = np.empty(size, np.int64)
    buckets = _Buckets(np.zeros(size, np.int64), *np.full((3, size + 1), -1))
    _number(Adjacency.of(graph), thorough, buckets, _Reach(*np.full((4, size + 1), -1)), order, stop)
    return None if stop[0] else order


def latest_clique(graph: Graph, order: Integers) -> Integers:
    """The vertex with the most earlier neighbours, and those, if they form a clique. In a chordal graph they do."""
    places, tails = np.argsort(order), graph.tails()
    earlier = places[graph.neighbors] < places[tails]
    vertex = np.bincount(tails[earlier], minlength=1).argmax()
    vertices = np.sort(np.append(graph.neighbors[earlier & (tails == vertex)], vertex))
    return vertices if graph.is_clique(vertices) else vertices[:0]


def atoms(graph: Graph, stop: Integers) -> tuple[Integers, Integers]:
    """Atom i has the ascending vertices members[starts[i]:starts[i + 1]], and meets the earlier ones in a clique."""
    size, arcs = len(graph), len(graph.neighbors)
    whole = np.array([0, size]), np.arange(size)
    order = cardinality_order(graph, stop, thorough=size * arcs <= MOST_THOROUGH_STEPS)
    if order is None:
        return whole
    places, (parents, *scratch) = np.argsort(order), np.full((5, size), -1)
    tree = _Tree(places, parents, *scratch, *np.empty((3, size + arcs // 2), np.int64))
    count = _find_cuts(Adjacency.of(graph), order, tree, stop)
    if count < 0:
        return whole
    owners, boundary = tree.entry_owner[:count], tree.entry_vertex[:count]
    kept = tree.cuts[owners] == owners
    codes = np.concatenate([places[tree.cuts] * size + np.arange(size), (places[owners] * size + boundary)[kept]])
    atom_of, members = np.divmod(np.sort(codes), size)
    return np.append(np.flatnonzero(np.diff(atom_of, prepend=-1)), len(members)), members


def glued_colors(size: int, starts: Integers, members: Integers, atom_colors: Integers) -> Integers:
    """One colouring from a colour for each entry of `members`, with as many colours as the worst atom has."""
    colors = np.full(size, -1)
    _glue(starts, members, atom_colors, np.full((3, atom_colors.max(initial=0) + 1), -1), colors)
    return colors


@helper
def _link(buckets: _Buckets, vertex: int) -> None:
    following = buckets.first[buckets.labels[vertex]]
    buckets.first[buckets.labels[vertex]] = vertex
    buckets.after[vertex], buckets.before[vertex] = following, -1
    buckets.before[following] = vertex  # the spare last element takes the write for -1


@helper
def _unlink(buckets: _Buckets, vertex: int) -> None:
    preceding, following = buckets.before[vertex], buckets.after[vertex]
    buckets.before[following] = preceding
    if preceding < 0:
        buckets.first[buckets.labels[vertex]] = following
    else:
        buckets.after[preceding] = following


@helper
def _find_rising(graph: Adjacency, thorough: bool, labels: Integers, reach: _Reach, source: int) -> int:
    """The unnumbered neighbours of `source`. If `thorough`, also those that it reaches through lower labels."""
    vertex, level, count, waiting = source, -1, 0, 0
    while True:
        for neighbor in neighbors_of(graph, vertex):
            if labels[neighbor] >= 0 and reach.seen_from[neighbor] != source:
                reach.seen_from[neighbor], reach.rising[count] = source, neighbor
                count += labels[neighbor] > level
                if thorough:
                    stack = max(labels[neighbor], level)
                    reach.below[neighbor], reach.top[stack] = reach.top[stack], neighbor
                    waiting += 1
        if waiting == 0:
            return count
        while level < 0 or reach.top[level] < 0:
            level += 1
        vertex = reach.top[level]
        reach.top[level] = reach.below[vertex]
        waiting -= 1


@kernel
def _number(
    graph: Adjacency, thorough: bool, buckets: _Buckets, reach: _Reach, order: Integers, stop: Integers
) -> None:
    for vertex in range(len(order)):
        _link(buckets, vertex)
    highest = 0
    for place in range(len(order)):
        if stopped(stop):
            return
        while buckets.first[highest] < 0:
            highest -= 1
        order[place] = vertex = buckets.first[highest]
        _unlink(buckets, vertex)
        buckets.labels[vertex] = -1
        for other in reach.rising[: _find_rising(graph, thorough, buckets.labels, reach, vertex)]:
            _unlink(buckets, other)
            buckets.labels[other] += 1
            _link(buckets, other)
        highest += 1


@helper
def _build_tree(graph: Adjacency, order: Integers, tree: _Tree) -> None:
    for place in range(len(order) - 1, -1, -1):
        vertex = order[place]
        tree.cuts[vertex] = vertex
        for neighbor in neighbors_of(graph, vertex):
            root = find_root(tree.cuts, neighbor) if tree.places[neighbor] > place else vertex
            if root != vertex:
                tree.parents[root] = tree.cuts[root] = vertex
    for vertex in range(len(order)):
        tree.cuts[vertex] = vertex


@helper
def _extend_boundary(tree: _Tree, cut: int, vertex: int, count: int) -> int:
    """Add `vertex` to the boundary of `cut`, or give the cut up. Returns the new number of entries."""
    entry = tree.last_entry[cut]
    while entry >= 0 and tree.adjacent_to[tree.entry_vertex[entry]] == vertex:
        entry = tree.previous_entry[entry]
    if entry >= 0 or count == len(tree.entry_vertex):
        tree.cuts[cut] = tree.parents[cut]
        return count
    tree.entry_vertex[count], tree.entry_owner[count] = vertex, cut
    tree.previous_entry[count], tree.last_entry[cut] = tree.last_entry[cut], count
    return count + 1


@kernel
def _find_cuts(graph: Adjacency, order: Integers, tree: _Tree, stop: Integers) -> int:
    """Point each vertex to its nearest cut. Returns the number of entries, or -1 if stopped."""
    _build_tree(graph, order, tree)
    count = 0
    for place in range(len(order) - 1, -1, -1):
        if stopped(stop):
            return -1
        vertex = order[place]
        for neighbor in neighbors_of(graph, vertex):
            tree.adjacent_to[neighbor] = vertex
        # The vertex borders each subtree on the way up from a later neighbour.
        for neighbor in neighbors_of(graph, vertex):
            cut = find_root(tree.cuts, neighbor)
            while tree.places[cut] > place and tree.visited_by[cut] != vertex:
                tree.visited_by[cut] = vertex
                count = _extend_boundary(tree, cut, vertex, count)
                cut = find_root(tree.cuts, tree.parents[cut])
    for vertex in range(len(order)):
        tree.cuts[vertex] = find_root(tree.cuts, vertex)
    return count


@kernel
def _glue(starts: Integers, members: Integers, atom_colors: Integers, scratch: IntegerMatrix, colors: Integers) -> None:
    """Rename each atom's colours so that it agrees with the earlier atoms. `scratch` is three rows of -1."""
    renamed, renamed_in, taken_in = scratch[0], scratch[1], scratch[2]
    for atom in range(len(starts) - 1):
        for entry in range(starts[atom], starts[atom + 1]):
            color = colors[members[entry]]
            if color >= 0:
                renamed[atom_colors[entry]], renamed_in[atom_colors[entry]], taken_in[color] = color, atom, atom
        free = 0
        for entry in range(starts[atom], starts[atom + 1]):
            if renamed_in[atom_colors[entry]] != atom:
                while taken_in[free] == atom:
                    free += 1
                renamed[atom_colors[entry]], renamed_in[atom_colors[entry]], taken_in[free] = free, atom, atom
            colors[members[entry]] = renamed[atom_colors[entry]]
