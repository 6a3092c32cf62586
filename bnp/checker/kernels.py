"""The compiled loops, in one file because Numba's cache does not notice edits to a callee's file.

A set is a row of 64-bit words, and `rows[v]` holds the neighbours of v. Weights are non-negative and sum to
less than 2^62. Callers check every index. Once `stop[0]` is set, results mean nothing.

The search. A level has a stable set, the `candidates` that may join it, and the `excluded` vertices that
could join it but whose turn is over. It branches on a part of the candidates that every wanted set meets:

- Cover. Give cliques amounts that sum to at most a budget. A vertex is covered if the amounts of its cliques
  reach its weight. A stable set meets each clique at most once, so its covered vertices weigh at most the
  budget. To add more than the budget, it needs a vertex that is not covered.
- Pivot. A maximal set holds any given candidate or excluded vertex, or else a neighbour of that vertex.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp.checker.compiler import count_ones, helper, kernel, read_flag, trailing_zeros
from bnp.graph.sparse import Indices

Words = NDArray[np.uint64]

_ONE = np.uint64(1)


@helper
def _bit(vertex: int) -> Any:
    return _ONE << np.uint64(vertex & 63)


@helper
def _holds(members: Words, vertex: int) -> Any:
    return members[vertex >> 6] & _bit(vertex) != 0


@helper
def _insert(members: Words, vertex: int) -> None:
    members[vertex >> 6] |= _bit(vertex)


@helper
def _remove(members: Words, vertex: int) -> None:
    members[vertex >> 6] &= ~_bit(vertex)


@helper
def _copy(target: Words, source: Words) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@helper
def _first(members: Words) -> int:
    """The least vertex, or -1."""
    for index in range(len(members)):
        if members[index]:
            return 64 * index + trailing_zeros(members[index])
    return -1


@helper
def _last(members: Words) -> int:
    """The greatest vertex, or -1."""
    for index in range(len(members) - 1, -1, -1):
        word = members[index]
        if word:
            while word & (word - _ONE):
                word &= word - _ONE
            return 64 * index + trailing_zeros(word)
    return -1


@helper
def _count_common(first: Words, second: Words) -> int:
    total = 0
    for index in range(len(first)):
        total += count_ones(first[index] & second[index])
    return total


@helper
def _weigh(members: Words, weights: Indices) -> int:
    total = 0
    for index in range(len(members)):
        word = members[index]
        while word:
            total += weights[64 * index + trailing_zeros(word)]
            word &= word - _ONE
    return total


@helper
def _grow_clique(rows: Words, pool: Words, clique: Indices) -> int:
    """Fill `clique` greedily from `pool`, which is used up, and return its size."""
    size = 0
    for index in range(len(pool)):
        while pool[index]:
            vertex = 64 * index + trailing_zeros(pool[index])
            clique[size] = vertex
            size += 1
            for later in range(index, len(pool)):
                pool[later] &= rows[vertex, later]
    return size


@helper
def _remove_covered(
    rows: Words, weights: Indices, budget: int, uncovered: Words, owed: Indices, clique: Indices, pool: Words
) -> None:
    for index in range(len(uncovered)):
        word = uncovered[index]
        while word:
            vertex = 64 * index + trailing_zeros(word)
            word &= word - _ONE
            owed[vertex] = weights[vertex]
            if weights[vertex] == 0:
                _remove(uncovered, vertex)
    while budget > 0:
        _copy(pool, uncovered)
        size = _grow_clique(rows, pool, clique)
        if size == 0:
            return
        amount = budget
        for place in range(size):
            amount = min(amount, owed[clique[place]])
        budget -= amount
        for place in range(size):
            owed[clique[place]] -= amount
            if owed[clique[place]] == 0:
                _remove(uncovered, clique[place])


@helper
def _prefer_pivot(rows: Words, candidates: Words, excluded: Words, branches: Words) -> None:
    """Replace `branches` by a pivot's, if some pivot has fewer."""
    fewest, pivot = _count_common(branches, branches), -1
    for index in range(len(candidates)):
        word = candidates[index] | excluded[index]
        while word and fewest:
            vertex = 64 * index + trailing_zeros(word)
            word &= word - _ONE
            count = _count_common(rows[vertex], candidates) + _holds(candidates, vertex)
            if count < fewest:
                fewest, pivot = count, vertex
    if pivot >= 0:
        _copy(branches, rows[pivot])
        _insert(branches, pivot)
        for index in range(len(branches)):
            branches[index] &= candidates[index]


@helper
def _descend(rows: Words, vertex: int, depth: int, chosen: Words, candidates: Words, excluded: Words) -> None:
    """The next level takes the vertex, and this level is done with it."""
    _remove(candidates[depth], vertex)
    for index in range(rows.shape[1]):
        chosen[depth + 1, index] = chosen[depth, index]
        candidates[depth + 1, index] = candidates[depth, index] & ~rows[vertex, index]
        excluded[depth + 1, index] = excluded[depth, index] & ~rows[vertex, index]
    _insert(chosen[depth + 1], vertex)
    _insert(excluded[depth], vertex)


@kernel("int64(uint64[:, ::1], int64[::1], int64, int64, uint64[:, ::1], int64[::1])")
def search(rows: Words, weights: Indices, limit: int, ceiling: int, found: Words, stop: Indices) -> int:
    """Look for stable sets that outweigh `limit`.

    If `found` has rows, write the maximal ones there and return their number, or -1 if they do not fit.
    If not, return the greatest weight (`limit` if there is no such set), or the first one above `ceiling`.
    """
    size, words = rows.shape
    chosen, candidates = np.zeros((size + 1, words), np.uint64), np.zeros((size + 1, words), np.uint64)
    excluded, branches = np.zeros((size + 1, words), np.uint64), np.zeros((size + 1, words), np.uint64)
    owed, clique, pool = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(words, np.uint64)
    reached = np.zeros(size + 1, np.int64)
    for vertex in range(size):
        _insert(candidates[0], vertex)
    listing = len(found) > 0
    depth = count = 0
    while not read_flag(stop):
        if reached[depth] > limit and not listing:
            limit = reached[depth]
            if limit > ceiling:
                break
        elif reached[depth] > limit and _first(candidates[depth]) < 0 and _first(excluded[depth]) < 0:
            if count == len(found):
                return -1
            _copy(found[count], chosen[depth])
            count += 1
        _copy(branches[depth], candidates[depth])
        if reached[depth] <= limit:
            _remove_covered(rows, weights, limit - reached[depth], branches[depth], owed, clique, pool)
        if listing:
            _prefer_pivot(rows, candidates[depth], excluded[depth], branches[depth])
        while depth >= 0 and _first(branches[depth]) < 0:
            depth -= 1
        if depth < 0:
            break
        vertex = _last(branches[depth])
        _remove(branches[depth], vertex)
        _descend(rows, vertex, depth, chosen, candidates, excluded)
        reached[depth + 1] = reached[depth] + weights[vertex]
        depth += 1
    return count if listing else limit


@kernel("void(uint64[:, ::1], int64[::1], int64[::1])")
def weigh_each(sets: Words, weights: Indices, totals: Indices) -> None:
    for place in range(len(sets)):
        totals[place] = _weigh(sets[place], weights)


@helper
def _is_maximal(members: Words, rows: Words) -> bool:
    dominated = 0
    for column in range(len(members)):
        reach = members[column]
        for index in range(len(members)):
            word = members[index]
            while word:
                reach |= rows[64 * index + trailing_zeros(word), column]
                word &= word - _ONE
        dominated += count_ones(reach)
    return dominated == len(rows)


@helper
def _passes(members: Words, floor_weights: Indices, floors: Indices) -> bool:
    place = len(floors) - 1  # the latest floor is the likeliest to fail
    while place >= 0 and _weigh(members, floor_weights[place]) >= floors[place]:
        place -= 1
    return place < 0


@kernel(
    "int64(uint64[:, ::1], uint64[:, ::1], boolean, uint64[:, ::1], int64[:, ::1], int64[::1],"
    " uint64[:, ::1], int64[::1])"
)
def split_sets(
    sets: Words,
    pair: Words,
    merge: bool,
    rows: Words,
    floor_weights: Indices,
    floors: Indices,
    found: Words,
    stop: Indices,
) -> int:
    """Write a child's family to `found`, which has room for twice `sets`, and return its size.

    `pair` holds the two groups, and `rows` the child's graph.
    """
    count = 0
    for place in range(len(sets)):
        if read_flag(stop):
            break
        members = sets[place]
        held = (_count_common(members, pair[0]) > 0) + (_count_common(members, pair[1]) > 0)
        if held != (1 if merge else 2):
            _copy(found[count], members)
            count += 1
            continue
        for side in range(2):
            if _count_common(members, pair[side]):
                for index in range(len(members)):
                    found[count, index] = members[index] & ~pair[side, index]
                count += _is_maximal(found[count], rows) and _passes(found[count], floor_weights, floors)
    return count


@kernel("void(uint64[:, ::1], uint64[::1], uint64[::1])")
def join(rows: Words, first: Words, second: Words) -> None:
    """Add every edge between two disjoint sets."""
    for vertex in range(len(rows)):
        for index in range(len(first)):
            if _holds(first, vertex):
                rows[vertex, index] |= second[index]
            if _holds(second, vertex):
                rows[vertex, index] |= first[index]


@kernel("void(uint64[:, ::1], int64[:, ::1])")
def add_edges(rows: Words, edges: Indices) -> None:
    for edge in range(len(edges)):
        _insert(rows[edges[edge, 0]], edges[edge, 1])
        _insert(rows[edges[edge, 1]], edges[edge, 0])


@kernel("int64[:, ::1](int64[:, ::1], int64[::1])")
def renumber(edges: Indices, numbers: Indices) -> Indices:
    """The edges with their ends renumbered, less those with an end whose number is negative."""
    kept = np.zeros((len(edges), 2), np.int64)
    count = 0
    for edge in range(len(edges)):
        kept[count, 0], kept[count, 1] = numbers[edges[edge, 0]], numbers[edges[edge, 1]]
        count += kept[count, 0] >= 0 and kept[count, 1] >= 0
    return kept[:count]


@helper
def _leader(leaders: Indices, vertex: int) -> int:
    while leaders[vertex] != vertex:
        leaders[vertex] = leaders[leaders[vertex]]
        vertex = leaders[vertex]
    return vertex


@kernel("void(int64[::1], int64[:, ::1])")
def unite(leaders: Indices, edges: Indices) -> None:
    """Turn `leaders` from 0, 1, 2, ... into one name for each connected component."""
    for edge in range(len(edges)):
        leaders[_leader(leaders, edges[edge, 0])] = _leader(leaders, edges[edge, 1])
    for vertex in range(len(leaders)):
        leaders[vertex] = _leader(leaders, vertex)


@kernel("boolean(int64[::1], int64[::1], int64[:, ::1], int64[::1], int64, int64)")
def are_adjacent(starts: Indices, neighbors: Indices, added: Indices, groups: Indices, first: int, second: int) -> bool:
    """Whether an edge of the subgraph, or an added one, joins the groups `first` and `second`."""
    for vertex in range(len(groups)):
        if groups[vertex] == first:
            for arc in range(starts[vertex], starts[vertex + 1]):
                if groups[neighbors[arc]] == second:
                    return True
    for edge in range(len(added)):
        tail, head = groups[added[edge, 0]], groups[added[edge, 1]]
        if (tail == first and head == second) or (tail == second and head == first):
            return True
    return False
