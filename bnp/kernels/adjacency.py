"""The form in which kernels take a sparse graph."""

from typing import Any, NamedTuple, Self

from bnp.kernels.compiler import Integers, helper, slicing_helper


class Adjacency(NamedTuple):
    starts: Integers
    neighbors: Integers

    @classmethod
    def of(cls, graph: Any) -> Self:
        """From a `Graph`, which lies in a higher layer."""
        return cls(graph.starts, graph.neighbors)


@slicing_helper
def neighbors_of(graph: Adjacency, vertex: int) -> Integers:
    return graph.neighbors[graph.starts[vertex] : graph.starts[vertex + 1]]


@helper
def degree_of(graph: Adjacency, vertex: int) -> int:
    return graph.starts[vertex + 1] - graph.starts[vertex]
