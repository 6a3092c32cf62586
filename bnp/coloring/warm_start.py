"""Checks the colouring and the columns that a caller starts a run with."""

from collections.abc import Collection, Hashable, Iterable, Mapping

import numpy as np

from bnp.errors import InputError
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers
from bnp.model.options import numbered_sets


def checked_colors(graph: Graph, coloring: Mapping[Hashable, Hashable]) -> Integers:
    for label in graph.labels:
        if label not in coloring:
            raise InputError(f"initial_coloring has no colour for vertex {label!r}")
        if not isinstance(coloring[label], Hashable):
            raise InputError(f"initial_coloring uses the colour {coloring[label]!r}, which is not hashable")
    numbers: dict[Hashable, int] = {}
    colors = np.array([numbers.setdefault(coloring[label], len(numbers)) for label in graph.labels], np.int64)
    edges = graph.edges()
    for edge in edges[colors[edges[:, 0]] == colors[edges[:, 1]]]:
        first, second = (graph.labels[vertex] for vertex in edge)
        raise InputError(f"initial_coloring gives the adjacent vertices {first!r} and {second!r} one colour")
    return colors


def checked_stable_sets(graph: Graph, sets: Iterable[Collection[Hashable]] | None) -> list[list[int]]:
    columns = numbered_sets(graph.labels, sets)
    for column in columns:
        inside = set(column)
        for vertex in column:
            for other in inside.intersection(graph.neighbors_of(vertex)):
                first, second = graph.labels[vertex], graph.labels[other]
                raise InputError(f"a set in initial_columns holds the adjacent vertices {first!r} and {second!r}")
    return columns
