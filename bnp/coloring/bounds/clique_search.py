"""An exact search for a largest clique, on sparse storage.

In smallest-last order a vertex has few earlier neighbours, and each clique is some vertex with some of
those. So only one small neighbourhood at a time becomes a bit matrix. It holds the complement, where
cliques are stable sets and the usual branch and bound with clique covers applies.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, degree_of, neighbors_of
from bnp.kernels.bits import assign, clear, first_member, insert, last_member, remove
from bnp.kernels.clique_cover import CoverScratch, cover
from bnp.kernels.compiler import BitMatrix, Integers, helper, kernel
from bnp.kernels.frames import descend
from bnp.kernels.intrinsics import members
from bnp.kernels.packing import empty_rows


class _State(NamedTuple):
    earlier: Adjacency
    positions: Integers  # in the current neighbourhood, or -1
    complement: BitMatrix
    ones: Integers
    chosen: BitMatrix
    weight: Integers
    candidates: BitMatrix
    branches: BitMatrix
    best: Integers


def search_cliques(graph: Graph, order: Integers, known: Callable[[], int], work: int) -> Iterator[Integers | None]:
    """After each share of work, a clique larger than `known()`, or None. `order` is smallest-last."""
    ordered = graph.renumbered(order)
    tails = ordered.tails()
    backward = ordered.neighbors < tails
    starts = np.searchsorted(tails[backward], np.arange(len(graph) + 1))
    most = int(np.diff(starts).max()) + 1
    earlier, positions = Adjacency(starts, ordered.neighbors[backward]), np.full(len(graph), -1)
    complement, chosen, candidates, branches = (empty_rows(most, most) for _ in range(4))
    ones, weight, best = np.ones((3, most), np.int64)
    state = _State(earlier, positions, complement, ones, chosen, weight, candidates, branches, best)
    scratch, root, depth = CoverScratch.allocate(most), -1, -1
    while root < len(graph):
        size = known()
        root, depth, found = _search(state, scratch, root, depth, size, work)
        yield np.sort(order[best[:found]]) if found > size else None


@helper
def _load(state: _State, root: int) -> int:
    """Set up the search among the earlier neighbours of `root`, and return the work."""
    around = neighbors_of(state.earlier, root)
    clear(state.candidates[0])
    for position in range(len(around)):
        state.positions[around[position]] = position
        insert(state.candidates[0], position)
    work = 0
    for position in range(len(around)):
        vertex = around[position]
        assign(state.complement[position], state.candidates[0])
        remove(state.complement[position], position)
        work += 20 + 3 * degree_of(state.earlier, vertex)
        for neighbor in neighbors_of(state.earlier, vertex):
            other = state.positions[neighbor]
            if other >= 0:
                remove(state.complement[position], other)
                remove(state.complement[other], position)
    for vertex in around:
        state.positions[vertex] = -1
    return work


@helper
def _keep(state: _State, root: int, depth: int) -> int:
    state.best[0], size = root, 1
    for position in members(state.chosen[depth]):
        state.best[size] = neighbors_of(state.earlier, root)[position]
        size += 1
    return size


@kernel
def _search(state: _State, scratch: CoverScratch, root: int, depth: int, size: int, work: int) -> tuple[int, int, int]:
    """Go on from `root` and `depth`, which is -1 between roots. Returns both, and the best clique's size."""
    while work > 0:
        if depth < 0:
            root += 1
            if root == len(state.positions):
                break
            if degree_of(state.earlier, root) < size:
                continue
            work, depth = work - _load(state, root), 0
        if state.weight[depth] > size and first_member(state.candidates[depth]) < 0:
            size = _keep(state, root, depth)
        assign(state.branches[depth], state.candidates[depth])
        cover(state.complement, state.ones, max(size - state.weight[depth], 0), state.branches[depth], scratch)
        work -= 200 + 20 * size * state.complement.shape[1]
        while depth >= 0 and first_member(state.branches[depth]) < 0:
            depth -= 1
        if depth >= 0:
            descend(state.complement, state.ones, state, depth, last_member(state.branches[depth]))
            depth += 1
    return root, depth, size
