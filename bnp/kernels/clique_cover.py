"""The bound that stable set searches prune with.

Cliques C with prices y(C) cover a vertex v once the prices of the cliques that hold v add up to
w(v). A stable set meets each clique at most once, so its covered vertices weigh at most Σy. If Σy is
within the gap to the target, any better stable set holds a vertex that is not covered.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.kernels.bits import ONE, assign, clear
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper
from bnp.kernels.intrinsics import members, trailing_zeros

SIX, LOW_SIX = np.uint64(6), np.uint64(63)


class CoverScratch(NamedTuple):
    unpaid: Integers
    clique: Bitset  # a list of vertices, unsigned so that indexing by them needs no test
    affordable: Bitset

    @classmethod
    def allocate(cls, size: int) -> Self:
        return cls(np.empty(size, np.int64), np.empty(size, np.uint64), np.empty((size + 63) >> 6, np.uint64))


@helper
def _grow_clique(adjacency: BitMatrix, gap: int, scratch: CoverScratch) -> tuple[int, int]:
    """Its size and price. One word at a time, so that the eligible vertices stay in a register."""
    unpaid, clique, affordable = scratch
    size, price = 0, gap
    for word in range(len(affordable)):
        eligible, position = affordable[word], 0
        while eligible and position < size:
            eligible &= adjacency[clique[position], word]
            position += 1
        while eligible:
            vertex = np.uint64(64 * word + trailing_zeros(eligible))
            if unpaid[vertex] > gap:
                affordable[word] &= ~(ONE << (vertex & LOW_SIX))
                eligible &= eligible - ONE
            else:
                clique[np.uint64(size)] = vertex
                size += 1
                price = min(price, unpaid[vertex])
                eligible &= adjacency[vertex, word]
    return size, price


@helper
def cover(adjacency: BitMatrix, weights: Integers, gap: int, uncovered: Bitset, scratch: CoverScratch) -> None:
    """Remove from `uncovered` the vertices that greedy cliques, priced `gap` in all, can cover."""
    unpaid, clique, affordable = scratch
    total = 0
    for vertex in members(uncovered):
        unpaid[vertex] = weights[vertex]
        total += weights[vertex]
    if total <= gap:
        clear(uncovered)
        return
    assign(affordable, uncovered)
    while gap > 0:
        size, price = _grow_clique(adjacency, gap, scratch)
        if size == 0:
            return
        gap -= price
        for position in range(size):
            member = clique[position]
            unpaid[member] -= price
            # Without a branch, which the processor would often mispredict.
            staying = ~(np.uint64(unpaid[member] == 0) << (member & LOW_SIX))
            uncovered[member >> SIX] &= staying
            affordable[member >> SIX] &= staying
