"""Checks the colouring and the columns that a caller starts a run with."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.graph.sparse import Graph
from bnp.graph.terms import Terms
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
        raise _clash(graph, *edge)
    return colors


def checked_colors_under(terms: Terms, graph: Graph, coloring: Mapping[Hashable, Any]) -> Integers:
    """In the form that `Terms` describes."""
    if terms.problem == "demands":
        return _checked_multicoloring(graph, terms.demands, coloring)
    colors = checked_colors(graph, coloring)
    if terms.lists is None:
        return colors
    numbers = {name: color for color, name in enumerate(terms.color_names)}
    for vertex, label in enumerate(graph.labels):
        if (color := numbers.get(coloring[label])) is None or not terms.lists[color, vertex]:
            raise InputError(f"initial_coloring gives vertex {label!r} {coloring[label]!r}, which is not on its list")
        colors[vertex] = color
    return colors


def _checked_multicoloring(graph: Graph, demands: Integers, coloring: Mapping[Hashable, Any]) -> Integers:
    numbers: dict[Hashable, int] = {}
    held = []
    for label, demand in zip(graph.labels, demands.tolist(), strict=True):
        given = coloring.get(label)
        is_list = isinstance(given, list | tuple | set) and all(isinstance(color, Hashable) for color in given)
        held.append({numbers.setdefault(color, len(numbers)) for color in coloring[label]} if is_list else set())
        if not is_list or len(held[-1]) != demand:
            raise InputError(f"initial_coloring must give vertex {label!r} a list of {demand} different colours")
    for first, second in graph.edges().tolist():
        if not held[first].isdisjoint(held[second]):
            raise _clash(graph, first, second)
    return np.array([color for colors in held for color in sorted(colors)], np.int64)


def _clash(graph: Graph, first: int, second: int) -> InputError:
    pair = f"{graph.labels[first]!r} and {graph.labels[second]!r}"
    return InputError(f"initial_coloring gives the adjacent vertices {pair} one colour")


def checked_stable_sets(graph: Graph, sets: Iterable[Collection[Hashable]] | None) -> list[list[int]]:
    columns = numbered_sets(graph.labels, sets)
    for column in columns:
        inside = set(column)
        for vertex in column:
            for other in inside.intersection(graph.neighbors_of(vertex)):
                first, second = graph.labels[vertex], graph.labels[other]
                raise InputError(f"a set in initial_columns holds the adjacent vertices {first!r} and {second!r}")
    return columns
