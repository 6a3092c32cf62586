"""The things that get a colour: a graph's vertices, or its edges."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.graph.identity import canonical_numbers
from bnp.graph.sparse import Graph, Indices

UNSET = -1
COLOR_LIMIT = 2**62


def problem_name(are_edges: bool, has_presets: bool) -> str:
    """The problem's name in certificates and results."""
    return ("precolored " if has_presets else "") + ("edges" if are_edges else "chromatic")


class Items:
    """A graph's vertices or edges, in its own order. `presets` has each one's colour, or UNSET."""

    def __init__(self, graph: Graph, edges: bool = False, precolor: Mapping[Any, int] | None = None) -> None:
        self.graph = graph
        self.are_edges = edges
        self.presets = np.full(graph.edge_count if edges else len(graph), UNSET)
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

    def _preset(self, precolor: Mapping[Any, int]) -> None:
        noun, plural = ("edge", "edges") if self.are_edges else ("vertex", "vertices")
        places = {label: place for place, label in enumerate(self.labels)}
        for label, color in precolor.items():
            place = places.get(label, places.get(label[::-1]) if self.are_edges and type(label) is tuple else None)
            if place is None:
                raise InputError(f"precolor names the {noun} {label!r}, which is not in the graph")
            if isinstance(color, bool) or not (isinstance(color, Integral) and 0 <= color < COLOR_LIMIT):
                raise InputError(f"the preset colour of {noun} {label!r} must be a whole number from 0, not {color!r}")
            if self.presets[place] not in (UNSET, color):
                raise InputError(f"the edge {label!r} is preset to both {self.presets[place]} and {color}")
            self.presets[place] = color
        if pair := self.clash(self.presets):
            first, second = (self.labels[place] for place in pair)
            color = self.presets[pair[0]]
            raise InputError(f"the presets clash: the adjacent {plural} {first!r} and {second!r} both have {color}")
