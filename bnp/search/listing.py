"""Lists every maximal stable set that reaches a given weight.

This is the search of Bron and Kerbosch. A frame holds a stable set, the *candidates* that could join
it, and the *tried* vertices that could too but whose sets are listed already. Two sets of candidates
each meet every wanted extension, and the search branches on the smaller: those that a clique cover
within the missing weight leaves out, and the closed neighbourhood of any one candidate or tried vertex.
"""

from typing import NamedTuple

import numpy as np

from bnp.kernels.bits import assign, count_common, first_member, insert, intersect, last_member, subtract
from bnp.kernels.clique_cover import CoverScratch, cover
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper, kernel
from bnp.kernels.frames import descend
from bnp.kernels.intrinsics import members, stopped
from bnp.kernels.packing import empty_rows, pack, renumbered


class _Stack(NamedTuple):
    chosen: BitMatrix
    candidates: BitMatrix
    tried: BitMatrix
    branches: BitMatrix
    weight: Integers


def list_heavy_sets(
    adjacency: BitMatrix, weights: Integers, least: int, most_sets: int, most_steps: int, stop: Integers
) -> BitMatrix | None:
    """All maximal stable sets of weight `least` or more, or None if a budget or the stop flag ends the search."""
    size = len(weights)
    order = np.argsort(np.bitwise_count(adjacency).sum(axis=1, dtype=np.float64) * weights, kind="stable")
    ordered = renumbered(adjacency[order], np.argsort(order), size)
    chosen, candidates, tried, branches = (empty_rows(size + 1, size) for _ in range(4))
    candidates[0] = pack([range(size)], size)[0]
    stack = _Stack(chosen, candidates, tried, branches, np.zeros(size + 1, np.int64))
    found = empty_rows(most_sets, size)
    count = _search(ordered, weights[order], least, stack, CoverScratch.allocate(size), found, most_steps, stop)
    return None if count < 0 else renumbered(found[:count], order, size)


@helper
def _narrow_by_pivot(adjacency: BitMatrix, candidates: Bitset, tried: Bitset, branches: Bitset) -> None:
    fewest, pivot, pivot_is_candidate = count_common(branches, branches), -1, 0
    for is_candidate in range(2):
        for vertex in members(candidates if is_candidate else tried):
            count = count_common(adjacency[vertex], candidates) + is_candidate
            if count < fewest:
                fewest, pivot, pivot_is_candidate = count, vertex, is_candidate
    if pivot >= 0:
        intersect(branches, candidates, adjacency[pivot])
        if pivot_is_candidate:
            insert(branches, pivot)


@kernel
def _search(
    adjacency: BitMatrix,
    weights: Integers,
    least: int,
    stack: _Stack,
    scratch: CoverScratch,
    found: BitMatrix,
    steps: int,
    stop: Integers,
) -> int:
    depth = count = 0
    for _ in range(steps):
        if stopped(stop) or count == len(found):
            break
        candidates, tried, branches = stack.candidates[depth], stack.tried[depth], stack.branches[depth]
        missing = least - stack.weight[depth]
        if missing <= 0 and first_member(candidates) < 0 and first_member(tried) < 0:
            assign(found[count], stack.chosen[depth])
            count += 1
        assign(branches, candidates)
        cover(adjacency, weights, missing - 1, branches, scratch)
        if first_member(branches) >= 0:
            _narrow_by_pivot(adjacency, candidates, tried, branches)
        vertex = last_member(branches)
        while vertex < 0:
            depth -= 1
            if depth < 0:
                return count
            vertex = last_member(stack.branches[depth])
        descend(adjacency, weights, stack, depth, vertex)
        subtract(stack.tried[depth + 1], stack.tried[depth], adjacency[vertex])
        insert(stack.tried[depth], vertex)
        depth += 1
    return -1
