"""Checks the colouring and the columns that a caller starts a run with."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.graph.posing import Posed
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
        raise _clash(graph, *edge)
    return colors


def checked_colors_under(posed: Posed, coloring: Mapping[Hashable, Any]) -> Integers:
    """In the form that `Terms` describes."""
    graph, terms = posed.items.graph, posed.terms
    given = posed.given.by_place(coloring, "initial_coloring") if posed.given.are_edges else _known(posed, coloring)
    assert terms is not None
    demands = terms.demands[: len(posed.given)].copy()
    demands[list(posed.copied)] += terms.demands[len(demands) :]
    held = [_own_colors(posed, given, item, demand) for item, demand in enumerate(demands.tolist())]
    for copy, item in enumerate(posed.copied, len(held)):
        held.append(held[item].intersection(posed.presets[copy]))
        held[item] -= held[copy]
    numbers, loads = {name: color for color, name in enumerate(terms.color_names)}, Counter[Hashable]()
    for vertex, (label, names) in enumerate(zip(graph.labels, held, strict=True)):
        if len(names) != terms.demands[vertex]:
            raise InputError(f"initial_coloring must give vertex {str(label)!r} its presets")
        for name in names:
            color = min(numbers.setdefault(name, len(numbers)), terms.named)
            if color == len(terms.color_costs) or not terms.lists[vertex, color]:
                raise InputError(f"initial_coloring gives vertex {label!r} {name!r}, which is not on its list")
            loads[name] += int(terms.sizes[vertex])
    for name in (name for name, load in loads.items() if load > (terms.capacity or 0)):
        raise InputError(f"initial_coloring gives the colour {name!r} a load of {loads[name]}, over the capacity")
    if len(loads) > terms.most_classes:
        raise InputError(f"initial_coloring has {len(loads)} colours, over the limit of {terms.max_colors}")
    for first, second in graph.edges().tolist():
        if not held[first].isdisjoint(held[second]):
            raise _clash(graph, first, second)
    return np.array([color for names in held for color in sorted(map(numbers.__getitem__, names))], np.int64)


def _known(posed: Posed, coloring: Mapping[Hashable, Any]) -> dict[int, Any]:
    """The colouring may be of a larger graph."""
    return {item: coloring[label] for item, label in enumerate(posed.given.labels) if label in coloring}


def _own_colors(posed: Posed, given: dict[int, Any], item: int, demand: int) -> set[Hashable]:
    label = posed.given.labels[item]
    if item not in given:
        raise InputError(f"initial_coloring has no colour for {posed.given.noun} {label!r}")
    colors = given[item] if posed.has_demands else [given[item]]
    is_list = isinstance(colors, list | tuple | set) and all(isinstance(color, Hashable) for color in colors)
    if not is_list or len(set(colors)) != demand:
        wanted = f"a list of {demand} different colours" if posed.has_demands else "a colour that is hashable"
        raise InputError(f"initial_coloring must give {posed.given.noun} {label!r} {wanted}")
    return set(colors)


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
