"""A backtracking search for a k-colouring, with propagation.

Each uncoloured vertex has a domain: the colours that no neighbour has. The search colours a vertex
with the smallest domain next, as DSATUR does, and opens one new colour at a time, which breaks the
symmetry between colours. It backtracks when a domain is empty, or when the uncoloured vertices of
a clique have fewer colours between them than there are vertices.
"""

from typing import NamedTuple

import numpy as np

from bnp.kernels.bits import (
    assign,
    clear,
    contains,
    count_common,
    first_member,
    insert,
    intersect,
    meets,
    remove,
    subtract,
    unite,
)
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper, kernel
from bnp.kernels.intrinsics import common, members, stopped
from bnp.kernels.packing import empty_rows, pack


class Partial(NamedTuple):
    adjacency: BitMatrix
    cliques: BitMatrix
    priority: Integers  # breaks ties between equal domains
    uncolored: Bitset
    colors: Integers
    domains: BitMatrix
    domain_sizes: Integers
    vertex_at: Integers  # by depth
    opened: Integers  # by depth: how many colours are in use
    narrowed: BitMatrix  # by depth: the vertices that lost that depth's colour
    offered: Bitset


def find_coloring(
    adjacency: BitMatrix, vertices: Bitset, cliques: BitMatrix, colors: int, steps: int, seed: int, stop: Integers
) -> Integers | None:
    """Colour `vertices` with `colors` colours in at most `steps` assignments. The others get -1."""
    size = len(adjacency)
    degrees = np.bitwise_count(adjacency & vertices).sum(axis=1, dtype=np.int64)
    partial = Partial(
        adjacency=adjacency,
        cliques=cliques,
        priority=degrees * size + np.random.default_rng(seed).permutation(size),
        uncolored=vertices.copy(),
        colors=np.full(size, -1),
        domains=pack([range(colors)], max(colors, 1)).repeat(size, axis=0),
        domain_sizes=np.full(size, colors),
        vertex_at=np.zeros(size + 1, np.int64),
        opened=np.zeros(size + 1, np.int64),
        narrowed=empty_rows(size, size),
        offered=empty_rows(1, max(colors, 1))[0],
    )
    return partial.colors if _search(partial, steps, stop) else None


def cover_edges(adjacency: BitMatrix, least_size: int, stop: Integers) -> BitMatrix:
    """Greedy cliques over the edges, at most one for each vertex. Small ones would never prune, and are left out."""
    cliques = empty_rows(len(adjacency), len(adjacency))
    _grow_cliques(adjacency, adjacency.copy(), cliques, empty_rows(1, len(adjacency))[0], stop)
    return cliques[np.bitwise_count(cliques).sum(axis=1) >= least_size]


@kernel
def _grow_cliques(
    adjacency: BitMatrix, uncovered: BitMatrix, cliques: BitMatrix, eligible: Bitset, stop: Integers
) -> None:
    for start in range(len(adjacency)):
        vertex = first_member(uncovered[start])
        if vertex < 0 or stopped(stop):
            continue
        assign(eligible, adjacency[start])
        insert(cliques[start], start)
        while vertex >= 0:
            insert(cliques[start], vertex)
            intersect(eligible, eligible, adjacency[vertex])
            vertex = first_member(eligible)
        for vertex in members(cliques[start]):
            subtract(uncovered[vertex], uncovered[vertex], cliques[start])


@helper
def _paint(partial: Partial, depth: int, vertex: int, color: int) -> None:
    partial.colors[vertex] = color
    partial.opened[depth + 1] = max(partial.opened[depth], color + 1)
    remove(partial.uncolored, vertex)
    for neighbor in common(partial.adjacency[vertex], partial.uncolored):
        if contains(partial.domains[neighbor], color):
            remove(partial.domains[neighbor], color)
            partial.domain_sizes[neighbor] -= 1
            insert(partial.narrowed[depth], neighbor)


@helper
def _unpaint(partial: Partial, depth: int, vertex: int) -> None:
    for neighbor in members(partial.narrowed[depth]):
        insert(partial.domains[neighbor], partial.colors[vertex])
        partial.domain_sizes[neighbor] += 1
    clear(partial.narrowed[depth])
    insert(partial.uncolored, vertex)


@helper
def _cliques_fit(partial: Partial, narrowed: Bitset) -> bool:
    for row in range(len(partial.cliques)):
        if meets(partial.cliques[row], narrowed):
            clear(partial.offered)
            needed = 0
            for vertex in common(partial.cliques[row], partial.uncolored):
                unite(partial.offered, partial.offered, partial.domains[vertex])
                needed += 1
            if count_common(partial.offered, partial.offered) < needed:
                return False
    return True


@helper
def _most_constrained(partial: Partial) -> int:
    best, best_score = -1, -(1 << 62)
    for vertex in members(partial.uncolored):
        score = partial.priority[vertex] - (partial.domain_sizes[vertex] << 32)
        if score > best_score:
            best, best_score = vertex, score
    return best


@helper
def _next_color(partial: Partial, depth: int, vertex: int) -> int:
    for color in members(partial.domains[vertex]):
        if color > partial.colors[vertex]:
            return color if color <= partial.opened[depth] else -1
    return -1


@kernel
def _search(partial: Partial, steps: int, stop: Integers) -> bool:
    depth = 0
    partial.vertex_at[0] = _most_constrained(partial)
    while partial.vertex_at[depth] >= 0:
        vertex = partial.vertex_at[depth]
        if partial.colors[vertex] >= 0:
            _unpaint(partial, depth, vertex)
        color = _next_color(partial, depth, vertex)
        if color < 0:
            partial.colors[vertex] = -1
            depth -= 1
        else:
            _paint(partial, depth, vertex, color)
            steps -= 1
            if _cliques_fit(partial, partial.narrowed[depth]):
                depth += 1
                partial.vertex_at[depth] = _most_constrained(partial)
        if depth < 0 or steps < 0 or stopped(stop):
            return False
    return True
