"""The bound that stable set searches prune with.

Cliques C with prices y(C) cover a vertex v once the prices of the cliques that hold v add up to
w(v). A stable set meets each clique at most once, so its covered vertices weigh at most Σy. If Σy is
within the gap to the target, any better stable set holds a vertex that is not covered.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.kernels.bits import assign, first_member, intersect, remove
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper
from bnp.kernels.intrinsics import members
from bnp.kernels.packing import empty_rows


class CoverScratch(NamedTuple):
    unpaid: Integers
    clique: Integers
    eligible: Bitset
    affordable: Bitset

    @classmethod
    def allocate(cls, size: int) -> Self:
        sets = empty_rows(2, size)
        return cls(np.empty(size, np.int64), np.empty(size, np.int64), sets[0], sets[1])


@helper
def cover(adjacency: BitMatrix, weights: Integers, gap: int, uncovered: Bitset, scratch: CoverScratch) -> None:
    """Remove from `uncovered` the vertices that greedy cliques, priced `gap` in all, can cover."""
    unpaid, clique, eligible, affordable = scratch
    for vertex in members(uncovered):
        unpaid[vertex] = weights[vertex]
    assign(affordable, uncovered)
    while gap > 0:
        assign(eligible, affordable)
        size, price = 0, gap
        vertex = first_member(eligible)
        if vertex < 0:
            return
        while vertex >= 0:
            if unpaid[vertex] > gap:
                remove(affordable, vertex)
                remove(eligible, vertex)
            else:
                clique[size] = vertex
                size += 1
                price = min(price, unpaid[vertex])
                intersect(eligible, eligible, adjacency[vertex])
            vertex = first_member(eligible)
        gap -= price
        for position in range(size):
            vertex = clique[position]
            unpaid[vertex] -= price
            if unpaid[vertex] == 0:
                remove(uncovered, vertex)
                remove(affordable, vertex)
