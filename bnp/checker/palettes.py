"""Checks that no two of some vertex sets can have the same set of colours. k colours have only 2^k subsets.

A vertex that is adjacent to all members of a set has a colour which that set lacks.
"""

from functools import reduce
from operator import and_

from bnp.checker import limits
from bnp.checker.limits import require
from bnp.checker.steps import Array, Palettes
from bnp.graph.sparse import Graph, Indices


def check_palettes(subgraph: Graph, step: Palettes, stop: Indices) -> None:
    size = len(subgraph)
    require(max(size, len(step.sets)) <= limits.SEARCH_VERTICES, f"past the limit of {limits.SEARCH_VERTICES}")
    rows = [_bits(subgraph.neighbors_of(vertex)) for vertex in range(size)]
    earlier: list[tuple[int, int]] = []
    for number, positions in enumerate(step.sets):
        require(not stop[0], "the check was stopped")
        members, common = _bits(positions), reduce(and_, (rows[vertex] for vertex in positions.tolist()), -1)
        differs = all(members & other_common or others & common for others, other_common in earlier)
        require(differs, f"set {number} could have the colours of an earlier one")
        earlier.append((members, common))


def _bits(vertices: Array) -> int:
    return sum(1 << vertex for vertex in vertices.tolist())
