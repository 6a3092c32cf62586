"""The first bounds on a graph, and the covering problem of a part of it."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar

import numpy as np

from bnp.coloring.greedy import color_greedily, greedy_clique, smallest_last_order
from bnp.coloring.warm_start import checked_colors, checked_stable_sets
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers
from bnp.kernels.packing import pack, pack_pairs
from bnp.run import Run
from bnp.search.problem import CoveringProblem
from bnp.search.state import Search

WORTH_WATCHING = 200_000  # edges; with fewer, the clique takes no time

SearchKind = TypeVar("SearchKind", bound=Search)


class Start:
    """A greedy colouring and a clique, so that there is a result whenever the run ends."""

    def __init__(self, graph: Graph, run: Run) -> None:
        self.graph = graph
        self.run = run
        given_columns = run.options.initial_columns
        self._warm_columns = checked_stable_sets(graph, () if given_columns is None else given_columns)
        order = smallest_last_order(graph)
        self.colors = color_greedily(graph, order, np.full(len(graph), -1))
        self.colored_by = "greedy"
        if run.options.initial_coloring is not None:
            given = checked_colors(graph, run.options.initial_coloring)
            if count_colors(given) <= count_colors(self.colors):
                self.colors, self.colored_by = given, "initial"
        with run.limits.watched() if graph.edge_count > WORTH_WATCHING else nullcontext():
            self.clique = np.empty(0, np.int64)  # in case of a second Ctrl-C
            self.clique = greedy_clique(graph, order, count_colors(self.colors), run.limits.flag)
        run.lower_bound, run.upper_bound = len(self.clique), count_colors(self.colors)
        run.coloring = lambda: dict(zip(graph.labels, self.colors.tolist(), strict=True))

    def search(
        self, kind: type[SearchKind], vertices: Integers, colors: Integers, publish: Callable[[SearchKind], None]
    ) -> SearchKind:
        """The search that covers `vertices` with stable sets, starting from their `colors`."""
        subgraph = self.graph.subgraph(vertices)
        size = len(subgraph)
        problem = CoveringProblem(subgraph.labels, pack_pairs(subgraph.tails(), subgraph.neighbors, size, size))
        search = kind(problem, self.run, colors, publish)
        search.lower = len(self.clique)
        search.lp_bound = max(1, len(set(self.clique.tolist()).intersection(vertices.tolist())))
        columns = [np.flatnonzero(np.isin(vertices, column)).tolist() for column in self._warm_columns]
        search.columns = pack(columns, size)
        return search


def count_colors(colors: Integers) -> int:
    return int(colors.max(initial=-1)) + 1
