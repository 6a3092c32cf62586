"""The terms of weighted colouring, list colouring and multicolouring, checked and in arrays.

All three ask for the cheapest colour classes that hold each vertex as often as it demands. A class is of some *kind*,
which fixes its cost and the vertices that it allows:

- With weights, each distinct weight is a kind. It costs that much, and allows the vertices that are no heavier.
- With lists, each colour is a kind, of which there is at most one class.
- With demands, there is one kind, which costs 1.
"""

import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError
from bnp.graph.identity import sort_key
from bnp.graph.sparse import Graph, Indices
from bnp.runtime.memory import check_room

LARGEST_NUMBER = 10**9
MOST_DEMAND = 10**7  # in total, since the answer lists every colour of every vertex
BYTES_PER_DEMAND = 80  # for the colourings in arrays, and the answer in lists
MOST_LIST_CELLS = 2 * 10**8  # colours × vertices

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Terms:
    """What the classes of one graph may hold, and what they cost.

    A colouring is one array: the colours of the first vertex, then those of the second, and so on.
    """

    problem: str
    """"weighted", "lists" or "demands"."""
    costs: Indices
    """Of each kind."""
    weights: Indices
    demands: Indices
    lists: Mask | None = None
    """For each colour, the vertices that may take it. In memory, each vertex's list lies together."""
    color_names: Sequence[Hashable] = ()

    @cached_property
    def offsets(self) -> Indices:
        """Where each vertex's colours start in a colouring."""
        return np.append(0, np.cumsum(self.demands))

    @cached_property
    def owners(self) -> Indices:
        """The vertex at each place of a colouring."""
        return np.repeat(np.arange(len(self.demands)), self.demands)

    @property
    def by_vertex(self) -> Mask:
        """For each vertex, the colours on its list."""
        assert self.lists is not None
        return self.lists.T

    @property
    def list_cells(self) -> int:
        return 0 if self.lists is None else self.lists.size

    def of(self, vertices: Indices) -> Self:
        """For a subgraph, with the same kinds."""
        lists = None if self.lists is None else self.by_vertex[vertices].T
        return replace(self, weights=self.weights[vertices], demands=self.demands[vertices], lists=lists)

    def places(self, vertices: Indices) -> Indices:
        """The places of these vertices' colours in a colouring."""
        counts = self.demands[vertices]
        return np.repeat(self.offsets[vertices] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def read_terms(
    graph: Graph,
    attributes: Mapping[Hashable, Mapping[str, Any]],
    weights: Any = None,
    lists: Any = None,
    color_costs: Any = None,
    demands: Any = None,
    memory_limit: float | None = None,
) -> Terms | None:
    """Each of the four terms is None, a mapping, or for vertices the name of an attribute. None if all are None."""
    check_combination(weights, lists, color_costs, demands)
    zeros, ones = np.zeros(len(graph), np.int64), np.ones(len(graph), np.int64)
    if weights is not None:
        numbers = _numbers(graph, _by_vertex(graph, attributes, weights, "weights"), "weight")
        return Terms("weighted", np.unique(numbers), numbers, ones)
    if demands is not None:
        numbers = _numbers(graph, _by_vertex(graph, attributes, demands, "demands"), "demand")
        if numbers.sum() > MOST_DEMAND:
            raise InputError(f"the demands add up to {numbers.sum():,}, over the limit of {MOST_DEMAND:,}")
        check_room(f"{numbers.sum():,} colours of vertices", BYTES_PER_DEMAND * int(numbers.sum()), memory_limit)
        return Terms("demands", np.ones(1, np.int64), zeros, numbers)
    if lists is not None:
        names, matrix = _list_matrix(graph, _by_vertex(graph, attributes, lists, "lists"), memory_limit)
        costs = _color_costs(names, {} if color_costs is None else color_costs)
        return Terms("lists", costs, zeros, ones, matrix, names)
    return None


def check_combination(weights: Any, lists: Any, color_costs: Any, demands: Any) -> None:
    questions = {"weights": weights, "lists": lists, "demands": demands}
    if len(asked := [name for name, given in questions.items() if given is not None]) > 1:
        raise InputError(f"the options {asked[0]!r} and {asked[1]!r} do not combine: each asks a question of its own")
    if color_costs is not None and lists is None:
        raise InputError("the option 'color_costs' needs 'lists', which name the colours")


def _by_vertex(graph: Graph, attributes: Mapping[Hashable, Any], given: Any, option: str) -> dict[int, Any]:
    if isinstance(given, str):
        name, given = given, {label: data[given] for label, data in attributes.items() if given in data}
        if len(graph) and not given:
            raise no_attribute(option, name, attributes)
    if not hasattr(given, "items"):
        raise InputError(f"{option} must be a mapping from vertices or an attribute's name, not {reprlib.repr(given)}")
    places = {label: place for place, label in enumerate(graph.labels)}
    try:
        return {places[label]: value for label, value in given.items()}
    except KeyError as error:
        raise InputError(f"{option} names the vertex {error.args[0]!r}, which is not in the graph") from None


def no_attribute(option: str, name: str, attributes: Mapping[Hashable, Mapping[str, Any]]) -> InputError:
    others = sorted({repr(other) for data in attributes.values() for other in data})
    hint = f"; they have {', '.join(others[:10])}" if others else ""
    return InputError(f"{option} names the attribute {name!r}, which no vertex has{hint}")


def _numbers(graph: Graph, given: dict[int, Any], noun: str) -> Indices:
    numbers = np.empty(len(graph), np.int64)
    for vertex, number in given.items():
        numbers[vertex] = _whole(number, f"the {noun} of vertex", graph.labels[vertex])
    _refuse_missing(noun, "vertex", [label for vertex, label in enumerate(graph.labels) if vertex not in given])
    return numbers


def _refuse_missing(noun: str, owner: str, missing: list[Hashable]) -> None:
    if missing:
        others = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise InputError(f"no {noun} is given for {owner} {missing[0]!r}{others}; every {owner} needs one")


def _whole(number: Any, what: str, owner: Hashable) -> int:
    is_number = isinstance(number, Real) and not isinstance(number, bool)
    if not is_number or not 0 <= float(number) <= LARGEST_NUMBER or number % 1:
        raise InputError(f"{what} {owner!r} must be a whole number from 0 to 10^9, not {number!r}")
    return round(float(number))


def _list_matrix(graph: Graph, given: dict[int, Any], memory_limit: float | None) -> tuple[list[Hashable], Mask]:
    lists = {vertex: _colors(graph.labels[vertex], colors) for vertex, colors in given.items()}
    names = sorted(set().union(*lists.values()), key=sort_key)
    if len(graph) and not lists:
        raise InputError("lists has no list, so there is no colour to take")
    if len(names) * len(graph) > MOST_LIST_CELLS:
        raise InputError(f"{len(names):,} colours × {len(graph):,} vertices are over the limit of {MOST_LIST_CELLS:,}")
    check_room(f"the lists of {len(names):,} colours", len(names) * len(graph), memory_limit)
    numbers, by_vertex = {name: number for number, name in enumerate(names)}, np.zeros((len(graph), len(names)), bool)
    by_vertex[np.setdiff1d(np.arange(len(graph)), list(lists))] = True
    owners = np.repeat(list(lists), list(map(len, lists.values()))).astype(np.int64)
    by_vertex[owners, np.fromiter((numbers[color] for colors in lists.values() for color in colors), np.int64)] = True
    return names, by_vertex.T


def _colors(label: Hashable, colors: Any) -> set[Hashable]:
    with suppress(TypeError):  # from a colour that cannot be hashed
        if isinstance(colors, Iterable) and not isinstance(colors, str | bytes):
            return {color.item() if isinstance(color, np.generic) else color for color in colors}
    raise InputError(f"the list of vertex {label!r} must be a collection of colours, not {reprlib.repr(colors)}")


def _color_costs(names: list[Hashable], given: Any) -> Indices:
    if not hasattr(given, "items"):
        raise InputError(f"color_costs must be a mapping from colours, not {reprlib.repr(given)}")
    costs = {name: _whole(cost, "the cost of colour", name) for name, cost in given.items()}
    _refuse_missing("cost", "colour", [name for name in names if costs and name not in costs])
    return np.array([costs.get(name, 1) for name in names], np.int64)
