"""What a certificate is about: colouring vertices or edges, with or without preset colours.

The colouring is checked on the items themselves. Lower bounds are proven on the *conflict graph*, and each
proper colouring of the items that keeps the presets is one of that graph, with as many colours.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnp.checker import limits
from bnp.checker.limits import require
from bnp.checker.lines import Line
from bnp.graph.sparse import Graph, Indices


@dataclass(frozen=True)
class Problem:
    graph: Graph  # in canonical numbers
    are_edges: bool
    presets: Indices  # -1 for an item that has none

    @property
    def size(self) -> int:
        """The conflict graph's number of vertices."""
        return int(np.count_nonzero(self.presets < 0)) + len(np.unique(self.presets[self.presets >= 0]))

    def count_colors(self, line: Line) -> int:
        """Of the conclusion's colouring, which must be proper and keep the presets."""
        colors, edges = np.array(line.integers("coloring"), np.int64), self.graph.edges()
        noun = "edge" if self.are_edges else "vertex"
        line.require(len(colors) == len(self.presets), f"there must be a colour for each {noun}")
        changed = np.flatnonzero((self.presets >= 0) & (colors != self.presets))
        line.require(len(changed) == 0, f"{noun} {changed[:1].sum()} does not have its preset colour")
        used, ranks = np.unique(colors, return_inverse=True)
        if self.are_edges:
            sightings = np.sort(edges * len(used) + ranks[:, None], axis=None)
            repeated = sightings[1:][sightings[1:] == sightings[:-1]] // max(len(used), 1)
            line.require(len(repeated) == 0, f"two edges at vertex {repeated[:1].sum()} have the same colour")
        else:
            clashes = edges[colors[edges[:, 0]] == colors[edges[:, 1]]]
            line.require(len(clashes) == 0, f"the ends of edge {clashes[:1].ravel().tolist()} have the same colour")
        return len(used)

    @cached_property
    def conflict_graph(self) -> Graph:
        """The items without a preset, in order; then one vertex for each preset colour, ascending."""
        return self._conflicts(with_palette=True)

    def is_clique(self, vertices: Indices) -> bool:
        """For distinct vertices of the conflict graph. It does without the edges among the preset colours."""
        free_count, members = int(np.count_nonzero(self.presets < 0)), np.sort(vertices)
        ends = members[self._conflicts(with_palette=False).subgraph(members).edges()]
        presets = int(np.count_nonzero(members >= free_count))
        missing = (len(members) * (len(members) - 1) - presets * (presets - 1)) // 2
        return bool(np.count_nonzero(ends[:, 0] < free_count) == missing)

    def _conflicts(self, with_palette: bool) -> Graph:
        is_free = self.presets < 0
        if is_free.all() and not self.are_edges:
            return self.graph
        palette, free_count = np.unique(self.presets[~is_free]), int(is_free.sum())
        vertices = np.where(is_free, np.cumsum(is_free) - 1, free_count + np.searchsorted(palette, self.presets))
        cliques = [free_count + np.arange(len(palette) * with_palette)[None]]
        cliques += [vertices[each] for each in (self._stars() if self.are_edges else [self.graph.edges()])]
        added = sum(each.size * (each.shape[1] - 1) // 2 for each in cliques)
        require(added <= limits.CONFLICTS + self.graph.edge_count, f"past the limit of {limits.CONFLICTS} conflicts")
        pairs = [each[:, np.transpose(np.triu_indices(each.shape[1], 1))].reshape(-1, 2) for each in cliques]
        return Graph.from_edges(range(self.size), np.concatenate(pairs))

    def overfull_bound(self, vertices: Indices) -> int:
        """The edges at one vertex differ, and a colour class holds at most one edge for every two vertices."""
        require(self.are_edges, "the rule is for edge colouring")
        subgraph = self.graph.subgraph(np.sort(vertices))
        return max(int(subgraph.degrees().max(initial=0)), -(-subgraph.edge_count // max(len(subgraph) // 2, 1)))

    def _stars(self) -> list[Indices]:
        """For each degree, a row of edges for each vertex of that degree."""
        by_vertex, degrees = np.argsort(self.graph.edges().ravel(), kind="stable") // 2, self.graph.degrees()
        return [
            by_vertex[self.graph.starts[:-1][degrees == degree, None] + np.arange(degree)]
            for degree in np.unique(degrees).tolist()
        ]
