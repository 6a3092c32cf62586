"""Turns edge colouring and preset colours into plain colouring, and the answer back.

Edges that share an end are adjacent in the *line graph*. All items with one preset colour become one
vertex, and those vertices a clique: any colouring of that graph can be renamed to keep the presets.
"""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.graph.conflicts import count_pairs, meeting_edges
from bnp.graph.items import UNSET, Items, named
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers
from bnp.outputs.results import EdgeColoring

MOST_CONFLICTS = 50_000_000  # edges that a question may add; building a graph takes about 100 bytes for each


class Question:
    """A question asks how many colours some items need, or whether `k` suffice."""

    def __init__(self, items: Items, k: int | None) -> None:
        self.items, self.k = items, k
        is_free = items.presets == UNSET
        self._free, self._preset = np.flatnonzero(is_free), np.flatnonzero(~is_free)
        self._palette, firsts, classes = np.unique(items.presets[self._preset], return_index=True, return_inverse=True)
        self._representatives = np.concatenate([self._free, self._preset[firsts]])
        self._vertex_of = np.empty(len(items), np.int64)
        self._vertex_of[self._free] = np.arange(len(self._free))
        self._vertex_of[self._preset] = len(self._free) + classes

    @property
    def target(self) -> int:
        """A colouring with so many colours ends the search."""
        return int(min(self.k or 0, self.items.most_colors))

    @property
    def added_edges(self) -> int:
        meetings = count_pairs(self.items.graph.degrees()) if self.items.are_edges else 0
        return meetings + math.comb(len(self._palette), 2)

    @cached_property
    def graph(self) -> Graph:
        """The one whose vertices the solver colours."""
        items = self.items
        if not (items.are_edges or items.has_presets):
            return items.graph
        if self.added_edges > MOST_CONFLICTS:
            raise InputError(f"this question needs {self.added_edges:,} edges, over the limit of {MOST_CONFLICTS:,}")
        conflicts = self._vertex_of[meeting_edges(items.graph) if items.are_edges else items.graph.edges()]
        clique = np.column_stack(np.triu_indices(len(self._palette), 1)) + len(self._free)
        labels = [items.labels[item] for item in self._representatives.tolist()]
        return Graph.from_edges(labels, np.concatenate([conflicts, clique]))

    @property
    def preset_count(self) -> int:
        """The last vertices of `graph` are so many preset colours."""
        return len(self._palette)

    def graph_without_clique(self) -> Graph:
        """For vertex colouring: `graph`, but with no edges between the preset colours."""
        return Graph.from_edges(range(len(self._representatives)), self._vertex_of[self.items.graph.edges()])

    def numbers(self) -> Integers:
        """A certificate's number for each vertex of `graph`."""
        ranks = np.argsort(np.argsort(self.items.numbers[self._free]))
        return np.concatenate([ranks, np.arange(len(self._free), len(self._representatives))])

    def vertex_colors(self, item_colors: Integers) -> Integers:
        """From a proper colouring that ignores the presets. A preset class that does not fit in gets a new colour."""
        colors, classes = item_colors[self._representatives], self._vertex_of[self._preset]
        misfits = np.zeros(len(colors), bool)
        misfits[len(self._free) :] = True
        misfits[len(self._free) + np.unique(colors[len(self._free) :], return_index=True)[1]] = False
        misfits[classes[item_colors[self._preset] != colors[classes]]] = True
        colors[misfits] = len(item_colors) + np.arange(np.count_nonzero(misfits))
        return np.unique(colors, return_inverse=True)[1] if misfits.any() else colors

    def item_colors(self, colors: Integers) -> Integers:
        """From colours of `graph` that run from 0. Those that are not preset become the smallest unused numbers."""
        if not self.items.has_presets:
            return colors
        count, fixed = int(colors.max()) + 1, colors[len(self._free) :]
        names = np.empty(count, np.int64)
        names[fixed] = self._palette
        others = np.setdiff1d(np.arange(count), fixed)
        names[others] = np.setdiff1d(np.arange(count), self._palette)[: len(others)]
        return names[colors[self._vertex_of]]

    def labelled(self, item_colors: Integers) -> dict[Hashable, Any]:
        colors = named(item_colors, self.items.preset_names)
        return (EdgeColoring if self.items.are_edges else dict)(zip(self.items.labels, colors, strict=True))

    def colorable(self, lower: int, upper: int) -> bool | None:
        return suffices(None if self.k is None else min(self.k, self.items.most_colors), lower, upper)

    def is_decided(self, lower: int, upper: int) -> bool:
        """Whether these bounds answer the question `k`, or show that the limit on the colours is too low."""
        return self.colorable(lower, upper) is not None or lower > self.items.most_colors

    def accepts(self, item_colors: Integers) -> bool:
        """Checked against the user's own graph and presets."""
        keeps_presets = (item_colors[self._preset] == self.items.presets[self._preset]).all()
        return bool(keeps_presets and item_colors.min(initial=0) >= 0 and not self.items.clash(item_colors))


def suffices(k: float | None, lower: float, upper: float) -> bool | None:
    """The answer to the question `k`, if there is one and these bounds settle it."""
    return None if k is None or lower <= k < upper else bool(upper <= k)
