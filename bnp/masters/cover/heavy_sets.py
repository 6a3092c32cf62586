"""Enumerates every maximal stable set that reaches a given weight.

This is the search of Bron and Kerbosch. A frame holds a stable set, the *candidates* that could join
it, and the *tried* vertices that could too but whose sets are found already. Two sets of candidates
each meet every wanted extension, and the search branches on the smaller: those that a clique cover
within the missing weight leaves out, and the closed neighbourhood of any one candidate or tried vertex.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from bnp.kernels.bits import assign, count_common, first_member, insert, intersect, last_member, subtract
from bnp.kernels.clique_cover import CoverScratch, cover
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper, kernel
from bnp.kernels.frames import descend
from bnp.kernels.intrinsics import members, stopped
from bnp.kernels.packing import empty_rows, pack, renumbered

STEPS_PER_SLICE = 100_000
_EXHAUSTED = -1


class _Stack(NamedTuple):
    """Holds one frame of the search in each row."""

    chosen: BitMatrix
    candidates: BitMatrix
    tried: BitMatrix
    branches: BitMatrix
    weight: Integers


def heavy_sets(
    adjacency: BitMatrix, weights: Integers, least: int, most_sets: int, most_steps: int, stop: Integers
) -> BitMatrix | None:
    """All maximal stable sets of weight `least` or more, or None if a budget or the stop flag ends the search."""
    slices = heavy_sets_in_slices(adjacency, weights, least, most_sets, most_steps, stop)
    try:
        while True:
            next(slices)
    except StopIteration as end:
        return end.value


def heavy_sets_in_slices(
    adjacency: BitMatrix, weights: Integers, least: int, most_sets: int, most_steps: int, stop: Integers
) -> Generator[None, None, BitMatrix | None]:
    """Likewise, for a caller that must pause."""
    size = len(weights)
    order = np.argsort(np.bitwise_count(adjacency).sum(axis=1, dtype=np.float64) * weights, kind="stable")
    ordered = renumbered(adjacency[order], np.argsort(order), size), weights[order]
    chosen, candidates, tried, branches = (empty_rows(size + 1, size) for _ in range(4))
    candidates[0] = pack([range(size)], size)[0]
    stack = _Stack(chosen, candidates, tried, branches, np.zeros(size + 1, np.int64))
    scratch, found, depth, count = CoverScratch.allocate(size), empty_rows(most_sets, size), 0, 0
    for steps_left in range(most_steps, 0, -STEPS_PER_SLICE):
        steps = min(steps_left, STEPS_PER_SLICE)
        depth, count = _search(*ordered, least, stack, scratch, found, depth, count, steps, stop)
        if depth == _EXHAUSTED:
            return renumbered(found[:count], order, size)
        if stop[0] or count == most_sets:
            break
        yield
    return None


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
    depth: int,
    count: int,
    steps: int,
    stop: Integers,
) -> tuple[int, int]:
    """Go on from `depth`, with `count` sets found. Returns both as they then are."""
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
                return _EXHAUSTED, count
            vertex = last_member(stack.branches[depth])
        descend(adjacency, weights, stack, depth, vertex)
        subtract(stack.tried[depth + 1], stack.tried[depth], adjacency[vertex])
        insert(stack.tried[depth], vertex)
        depth += 1
    return depth, count
