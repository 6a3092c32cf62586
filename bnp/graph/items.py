"""The things that get a colour: a graph's vertices, or its edges."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from itertools import count, islice
from numbers import Integral, Number
from typing import Any, cast

import numpy as np

from bnp.errors import InputError
from bnp.graph.identity import canonical_numbers, sort_key
from bnp.graph.sparse import Graph, Indices

UNSET = -1
COLOR_LIMIT = 2**62


def problem_name(are_edges: bool, has_presets: bool) -> str:
    """The problem's name in certificates and results."""
    return ("precolored " if has_presets else "") + ("edges" if are_edges else "chromatic")


def named(colors: Indices, names: Sequence[Hashable]) -> list[Any]:
    """The first colours have these names. The others get the smallest numbers that are no name."""
    if not names:
        return list(colors.tolist())
    taken = set(names)
    spare = islice((number for number in count() if number not in taken), int(colors.max(initial=-1)) + 1)
    return list(map([*names, *spare].__getitem__, colors.tolist()))


class Items:
    """A graph's vertices or edges, in its own order. `presets` has each one's colour, or UNSET."""

    def __init__(
        self,
        graph: Graph,
        edges: bool = False,
        precolor: Mapping[Any, Hashable] | None = None,
        max_colors: int | None = None,
    ) -> None:
        self.graph = graph
        self.are_edges = edges
        self.most_colors: float = math.inf if max_colors is None else int(max_colors)
        self.conditions: dict[str, int | str] = {} if max_colors is None else {"max_colors": int(max_colors)}
        """What a certificate's first line says of the question, beside the graph."""
        self.presets = np.full(graph.edge_count if edges else len(graph), UNSET)
        self.preset_names: Sequence[Hashable] = ()
        """Unless the presets are all numbers, their names in sorted order. `presets` then has places in this list."""
        if graph.is_multigraph and (precolor or not edges):
            cause = "a multigraph is for edge colouring (--edges), without presets"
            raise InputError(f"{cause}; with --no-multigraph, parallel edges count once")
        if precolor:
            self._preset(precolor)
        self.has_presets = bool((self.presets != UNSET).any())

    def __len__(self) -> int:
        return len(self.presets)

    @property
    def problem(self) -> str:
        return problem_name(self.are_edges, self.has_presets)

    @cached_property
    def labels(self) -> Sequence[Hashable]:
        if not self.are_edges:
            return self.graph.labels
        names, ends = np.fromiter(self.graph.labels, object, len(self.graph)), self.graph.edges()
        if not self.graph.is_multigraph:
            return list(zip(*names[ends.T], strict=True))
        codes = ends[:, 0] * len(names) + ends[:, 1]
        return list(zip(*names[ends.T], (np.arange(len(codes)) - np.searchsorted(codes, codes)).tolist(), strict=True))

    @cached_property
    def vertex_numbers(self) -> Indices:
        return canonical_numbers(self.graph)

    @cached_property
    def numbers(self) -> Indices:
        """Each item's number in a certificate."""
        if not self.are_edges:
            return self.vertex_numbers
        ends = self.vertex_numbers[self.graph.edges()]
        return np.argsort(np.lexsort([ends.max(axis=1), ends.min(axis=1)]))

    def clash(self, colors: Indices) -> tuple[int, int] | None:
        """Two items that must differ and have one colour."""
        pairs = ends = self.graph.edges()
        if self.are_edges:
            ranks = colors if colors.max(initial=0) < len(colors) else np.unique(colors, return_inverse=True)[1]
            sightings = (ends * len(colors) + ranks[:, None])[colors != UNSET].ravel()
            ascending = np.sort(sightings)
            repeated = ascending[1:][ascending[1:] == ascending[:-1]][:1]
            clashing = np.flatnonzero(np.isin(sightings, repeated))[:2] // 2
            pairs = np.flatnonzero(colors != UNSET)[clashing].reshape(-1, 2)
        first, second = colors[pairs].T
        for one, other in pairs[(first == second) & (first != UNSET)][:1].tolist():
            return one, other
        return None

    @property
    def noun(self) -> str:
        return "edge" if self.are_edges else "vertex"

    def by_place(self, given: Mapping[Any, Any], option: str) -> dict[int, Any]:
        """An option's values by the items' places. An edge may be either way round, and stands for its parallels."""
        places, values = dict[Hashable, list[int]](), dict[int, Any]()
        for place, label in enumerate(cast(Sequence[Any], self.labels)):
            for key in {label[:2], label[1::-1], label} if self.are_edges else [label]:
                places.setdefault(key, []).append(place)
        for label, value in given.items():
            if label not in places:
                raise InputError(f"{option} names the {self.noun} {label!r}, which is not in the graph")
            for place in places[label]:
                if (earlier := values.setdefault(place, value)) is not value and earlier != value:
                    raise InputError(f"{option} gives the edge {label!r} both {earlier!r} and {value!r}")
        return values

    def _preset(self, precolor: Mapping[Any, Hashable]) -> None:
        colors = self.by_place(precolor, "precolor")
        for place, color in colors.items():
            check_preset(color, self.noun, self.labels[place])
        if not all(isinstance(color, Integral) for color in colors.values()):
            self.preset_names = sorted(set(colors.values()), key=sort_key)
            numbers = {name: number for number, name in enumerate(self.preset_names)}
            colors = {place: numbers[color] for place, color in colors.items()}
        self.presets[list(colors)] = list(colors.values())


def check_preset(color: object, noun: str, label: Hashable) -> None:
    is_number = isinstance(color, Integral) and not isinstance(color, bool) and 0 <= int(color) < COLOR_LIMIT
    if not is_number and (isinstance(color, Number | None) or not isinstance(color, Hashable)):
        cause = f"must be a name or a whole number from 0, not {color!r}"
        raise InputError(f"the preset colour of {noun} {label!r} {cause}")
