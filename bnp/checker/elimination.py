"""The heaviest stable set of a tree-like graph, by dynamic programming in Python integers.

Vertices are eliminated one by one, and the remaining neighbours of each, its scope, become mutually linked.
The vertex leaves a table: for each choice of vertices in its scope, the most weight that it and the vertices
behind it can add. The first of the scope to be eliminated takes that table into its own.
"""

import heapq
from collections import defaultdict
from typing import Any

import numpy as np

from bnp.graph.sparse import Indices


def heaviest_by_elimination(weights: list[int], edges: Indices, widest: int, stop: Indices) -> int | None:
    """None if some scope would have more than `widest` vertices."""
    neighbors: list[set[int]] = [set() for _ in weights]
    for tail, head in edges.tolist():
        neighbors[tail].add(head)
        neighbors[head].add(tail)
    scopes = _scopes([set(each) for each in neighbors], widest, stop)
    if scopes is None:
        return None
    turns = {vertex: turn for turn, vertex in enumerate(scopes)}
    waiting: dict[int, list[tuple[set[int], Any]]] = defaultdict(list)
    total = 0
    for vertex, scope in scopes.items():
        if stop[0]:
            break
        axes = [vertex, *sorted(scope, key=turns.__getitem__)]
        table = np.zeros((2,) * len(axes), object)
        table[1] = weights[vertex]
        for earlier_scope, earlier in waiting.pop(vertex, []):
            table += earlier.reshape([2 if axis in earlier_scope else 1 for axis in axes])
        for neighbor in scope & neighbors[vertex]:
            # No entry is negative, so a zero never beats leaving the vertex out.
            table[tuple(1 if axis in (vertex, neighbor) else slice(None) for axis in axes)] = 0
        if scope:
            waiting[axes[1]].append((scope, table.max(axis=0)))
        else:
            total += table.max()
    return total


def _scopes(links: list[set[int]], widest: int, stop: Indices) -> dict[int, set[int]] | None:
    """Each vertex's scope, in the order of elimination: fewest links first."""
    scopes: dict[int, set[int]] = {}
    queue = sorted((len(linked), vertex) for vertex, linked in enumerate(links))
    while queue and not stop[0]:
        degree, vertex = heapq.heappop(queue)
        if vertex in scopes or degree != len(links[vertex]):
            continue
        if degree > widest:
            return None
        scopes[vertex] = links[vertex]
        for other in links[vertex]:
            links[other] |= links[vertex]
            links[other] -= {vertex, other}
            heapq.heappush(queue, (len(links[other]), other))
    return scopes
