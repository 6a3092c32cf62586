"""Decides whether some stable set outweighs a limit, and lists the maximal ones that do.

A graph is a weight for each vertex and an m × 2 array of edges, with repeats allowed but no loops.
"""

from collections.abc import Iterator

import numpy as np

from bnp.checker import kernels, limits
from bnp.checker.elimination import heaviest_by_elimination
from bnp.checker.kernels import Words
from bnp.checker.limits import require
from bnp.graph.sparse import Indices

_NO_LISTING = np.zeros((0, 0), np.uint64)


def outweighs(weights: list[int], edges: Indices, limit: int, stop: Indices) -> bool:
    """Whether a stable set weighs more than `limit`. The weights may have any size."""
    for part, part_edges, is_last in _components(weights, edges):
        if limit < 0 or stop[0]:
            break
        # The others use up part of the limit, so only the last can do without its exact weight.
        limit -= _heaviest(part, part_edges, limit if is_last else 0, limit, stop)
    return limit < 0


def arrange(weights: Indices, edges: Indices) -> tuple[Indices, Words]:
    """The vertices in the order of the search, and the bit matrix in that order."""
    size = len(weights)
    require(size <= limits.SEARCH_VERTICES, f"a search passes the limit of {limits.SEARCH_VERTICES} vertices")
    degrees = np.bitwise_count(bit_matrix(size, edges)).sum(axis=1, dtype=np.int64)
    scaled = weights >> max(0, int(weights.max(initial=0)).bit_length() - 40)
    order = np.argsort(degrees * scaled, kind="stable")
    return order, bit_matrix(size, kernels.renumber(edges, np.argsort(order)))


def list_maximal(rows: Words, weights: Indices, limit: int, stop: Indices) -> Words:
    """All maximal stable sets that weigh more than `limit`."""
    found = np.empty((family_limit(rows), rows.shape[1]), np.uint64)  # pages cost nothing until written
    count = kernels.search(rows, weights, limit, limit, found, stop)
    require(count >= 0, f"the stable sets to list pass the limit of {len(found)}")
    return found[:count].copy()


def family_limit(rows: Words) -> int:
    return min(limits.FAMILY_SETS, limits.FAMILY_WORDS // int(rows.shape[1]))


def bit_matrix(size: int, edges: Indices) -> Words:
    rows = np.zeros((size, max(1, (size + 63) // 64)), np.uint64)
    kernels.add_edges(rows, edges)
    return rows


def _components(weights: list[int], edges: Indices) -> Iterator[tuple[list[int], Indices, bool]]:
    """The components that the vertices of positive weight induce, smallest first, and which is last."""
    positive = np.array([weight > 0 for weight in weights], bool)
    weights = [weight for weight in weights if weight > 0]
    edges = kernels.renumber(edges, np.where(positive, np.cumsum(positive) - 1, -1))
    leaders = np.arange(len(weights))
    kernels.unite(leaders, edges)
    sizes = np.bincount(leaders)[leaders]
    if len(weights) and sizes[0] == len(weights):
        yield weights, edges, True
        return
    order = np.lexsort((leaders, sizes))
    edges = kernels.renumber(edges, np.argsort(order))
    edges = edges[np.argsort(edges[:, 0])]
    first_edges = np.searchsorted(edges[:, 0], np.arange(len(weights) + 1))
    start = 0
    while start < len(weights):
        end = start + int(sizes[order[start]])
        part = [weights[vertex] for vertex in order[start:end].tolist()]
        yield part, edges[first_edges[start] : first_edges[end]] - start, end == len(weights)
        start = end


def _heaviest(weights: list[int], edges: Indices, least: int, ceiling: int, stop: Indices) -> int:
    """A connected graph's heaviest stable weight, except that it may be raised to `least`, and that any
    value above `ceiling` stands for all such."""
    size, total = len(weights), sum(weights)
    if size <= 2 or total <= least:
        return max(least, *weights)
    # Clique covers are weak on long thin graphs, whose tables are small.
    if size > 64 and len(edges) <= 3 * size:
        heaviest = heaviest_by_elimination(weights, edges, min(18, size // 10), stop)
        if heaviest is not None:
            return heaviest
    if total >= limits.MACHINE_INTEGER:
        return _heaviest_by_rounding(weights, edges, stop)
    array = np.array(weights, np.int64)
    order, rows = arrange(array, edges)
    return kernels.search(rows, array[order], least, min(ceiling, total), _NO_LISTING, stop)


def _heaviest_by_rounding(weights: list[int], edges: Indices, stop: Indices) -> int:
    """Rounding up adds less than a unit a vertex. So the truly heaviest set, once rounded, comes within
    fewer units of the rounded optimum than there are vertices."""
    unit = 1 << (sum(weights).bit_length() - 61)
    rounded = np.array([-(-weight // unit) for weight in weights], np.int64)
    order, rows = arrange(rounded, edges)
    optimum = kernels.search(rows, rounded[order], 0, limits.MACHINE_INTEGER, _NO_LISTING, stop)
    exact = np.array(weights, object)[order]
    heaviest = 0
    for members in list_maximal(rows, rounded[order], optimum - len(weights), stop):
        if stop[0]:
            break
        bits = np.unpackbits(members.astype("<u8").view(np.uint8), bitorder="little")
        heaviest = max(heaviest, exact[np.flatnonzero(bits)].sum())
    return heaviest
