"""Decides whether some stable set fits into a room and outweighs a limit.

The search takes the vertices in a fixed order. Two things bound what the later ones can add:

- A table of the most that the vertices from some place on weigh within some room, whatever their edges. Sizes and room
  are divided by a *grain* and rounded down, which lets through every set that truly fits.
- The candidates are sorted greedily into cliques. A stable set has at most one vertex of each, and so at most the
  heaviest.
"""

import numpy as np

from bnp.checker import kernels, limits
from bnp.checker.compiler import helper, kernel, read_flag, trailing_zeros
from bnp.checker.kernels import Words
from bnp.checker.limits import require
from bnp.checker.stable_sets import bit_matrix
from bnp.graph.sparse import Indices

TABLE_CELLS = 2**20
_ONE = np.uint64(1)


def packs_more(weights: Indices, sizes: Indices, edges: Indices, limit: int, room: int, stop: Indices) -> bool:
    useful = np.flatnonzero((weights > 0) & (sizes <= room))
    if limit < 0 or int(weights[useful].sum()) <= limit:
        return limit < 0
    require(len(useful) <= limits.SEARCH_VERTICES, f"a search passes the limit of {limits.SEARCH_VERTICES} vertices")
    order = useful[np.argsort(sizes[useful] / weights[useful], kind="stable")]
    places = np.full(len(weights), -1)
    places[order] = np.arange(len(order))
    grain = room * len(order) // TABLE_CELLS + 1
    table = np.zeros((len(order) + 1, room // grain + 1), np.int64)
    for place, vertex in reversed(list(enumerate(order.tolist()))):
        size, later = int(sizes[vertex]) // grain, table[place + 1]
        table[place] = later
        np.maximum(later[size:], later[: len(later) - size] + weights[vertex], out=table[place, size:])
    rows = bit_matrix(len(order), kernels.renumber(edges, places))
    return bool(_search(rows, weights[order], sizes[order], table, grain, limit, room, stop))


@helper
def _take_first(vertices: Words) -> int:
    """Remove the least vertex and return it, or -1."""
    for index in range(len(vertices)):
        word = vertices[index]
        if word:
            vertices[index] = word & (word - _ONE)
            return 64 * index + trailing_zeros(word)
    return -1


@helper
def _cliques_exceed(rows: Words, weights: Indices, candidates: Words, limit: int, left: Words, pool: Words) -> bool:
    for index in range(len(left)):
        left[index] = candidates[index]
    while limit >= 0:
        for index in range(len(left)):
            pool[index] = left[index]
        heaviest, vertex = 0, _take_first(pool)
        while vertex >= 0:
            heaviest = max(heaviest, weights[vertex])
            left[vertex >> 6] &= ~(_ONE << np.uint64(vertex & 63))
            for index in range(len(pool)):
                pool[index] &= rows[vertex, index]
            vertex = _take_first(pool)
        if heaviest == 0:
            return False
        limit -= heaviest
    return True


@kernel("boolean(uint64[:, ::1], int64[::1], int64[::1], int64[:, ::1], int64, int64, int64, int64[::1])")
def _search(
    rows: Words, weights: Indices, sizes: Indices, table: Indices, grain: int, limit: int, room: int, stop: Indices
) -> bool:
    size, words = rows.shape
    candidates, scratch = np.zeros((size + 1, words), np.uint64), np.zeros((2, words), np.uint64)
    needs, rooms = np.full(size + 1, limit), np.full(size + 1, room)
    for vertex in range(size):
        candidates[0, vertex >> 6] |= _ONE << np.uint64(vertex & 63)
    depth = 0
    while depth >= 0 and not read_flag(stop):
        vertex = _take_first(candidates[depth])
        if vertex < 0 or table[vertex, rooms[depth] // grain] <= needs[depth]:
            depth -= 1
        elif sizes[vertex] <= rooms[depth]:
            need, left = needs[depth] - weights[vertex], rooms[depth] - sizes[vertex]
            if need < 0:
                return True
            needs[depth + 1], rooms[depth + 1] = need, left
            for index in range(words):
                candidates[depth + 1, index] = candidates[depth, index] & ~rows[vertex, index]
            if table[vertex + 1, left // grain] > need:
                depth += _cliques_exceed(rows, weights, candidates[depth + 1], need, scratch[0], scratch[1])
    return False
