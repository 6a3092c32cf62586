"""Fractional colourings in integers, and how those of the components join into one of the whole graph."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers
from bnp.kernels.packing import incidence
from bnp.lp.rational import Scaled
from bnp.masters.cover.columns import Solution

RESOLUTION = 2**44

FractionalCover = tuple[np.typing.NDArray[np.uint8], Scaled]
"""A row of zeros and ones for each set, and the sets' values."""


def from_colors(colors: Integers) -> FractionalCover:
    used = np.flatnonzero(np.bincount(colors))
    return (used[:, None] == colors).view(np.uint8), Scaled([1] * len(used), 1)


def from_solution(solution: Solution) -> FractionalCover:
    """Rounded, and scaled up until it covers every vertex, whatever the LP's tolerances."""
    amounts = np.rint(solution.values * RESOLUTION).astype(np.int64)
    sets, amounts = incidence(solution.columns.items[amounts > 0], len(solution.duals)), amounts[amounts > 0]
    least = int((amounts @ sets).min())
    return sets, Scaled([-(-amount * RESOLUTION // least) for amount in amounts.tolist()], RESOLUTION)


def of_odd_cycle(graph: Graph) -> FractionalCover | None:
    """If the connected graph is a cycle of length 2k + 1, the rotations of a largest stable set, at 1/k each."""
    if len(graph) % 2 == 0 or (graph.degrees() != 2).any():
        return None
    neighbors, walk = graph.neighbors.reshape(-1, 2).tolist(), [0, int(graph.neighbors[0])]
    while len(walk) < len(graph):
        walk.append(sum(neighbors[walk[-1]]) - walk[-2])
    rotations: Any = _Rotations(np.argsort(walk))
    return rotations, Scaled([1] * len(graph), len(graph) // 2)


@dataclass(frozen=True)
class _Rotations:
    """Stands for a matrix with a stable set in each row, which only a certificate needs in full."""

    places: Integers
    """Of the vertices, along the cycle."""

    def __getitem__(self, shifts: list[int]) -> Any:
        return (self.places - np.array(shifts, np.int64)[:, None]) % len(self.places) % 2 == 1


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
        holds[vertex] = ~holds[graph.neighbors_of(vertex)].any(axis=0)
    return [row.nonzero()[0] for row in holds.T], Scaled([end - start for start, end in segments], denominator)
