"""Fractional colourings in integers, and how those of the components join into one of the whole graph."""

import math
from bisect import bisect_right
from itertools import accumulate, pairwise

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers
from bnp.kernels.packing import incidence
from bnp.lp.rational import FractionalCover, Scaled
from bnp.model.columns import Solution

RESOLUTION = 2**44


def from_colors(colors: Integers) -> FractionalCover:
    used = np.flatnonzero(np.bincount(colors))
    return (used[:, None] == colors).view(np.uint8), Scaled([1] * len(used), 1)


def from_solution(solution: Solution) -> FractionalCover:
    """Rounded, and scaled up until it covers every vertex, whatever the LP's tolerances."""
    amounts = np.rint(solution.values * RESOLUTION).astype(np.int64)
    sets, amounts = incidence(solution.columns.items[amounts > 0], len(solution.duals)), amounts[amounts > 0]
    least = int((amounts @ sets).min())
    return sets, Scaled([-(-amount * RESOLUTION // least) for amount in amounts.tolist()], RESOLUTION)


def joined(
    graph: Graph, parts: list[Integers], covers: list[FractionalCover], dominated: Integers
) -> tuple[list[Integers], Scaled]:
    """Lay each part's sets end to end on one line. Between two neighbouring ends lies one set of the whole."""
    denominator = math.lcm(*(values.denominator for _, values in covers))
    ends = [
        list(accumulate(value * (denominator // values.denominator) for value in values.numerators))
        for _, values in covers
    ]
    segments = list(pairwise(sorted({0}.union(*ends))))
    holds = np.zeros((len(graph), len(segments)), bool)
    for vertices, (sets, _), own_ends in zip(parts, covers, ends, strict=True):
        positions = [bisect_right(own_ends, start) for start, end in segments if end <= own_ends[-1]]
        holds[vertices, : len(positions)] = sets[positions].T
    for vertex in dominated[::-1].tolist():  # each fits into every set that holds its dominator
        holds[vertex] = ~holds[graph.neighbors[graph.starts[vertex] : graph.starts[vertex + 1]]].any(axis=0)
    return [row.nonzero()[0] for row in holds.T], Scaled([end - start for start, end in segments], denominator)
