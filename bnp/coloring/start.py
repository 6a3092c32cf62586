"""The first bounds on a graph, and the covering problem of a part of it."""

from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np

from bnp.coloring.context import Context
from bnp.coloring.heuristics.greedy import color_greedily, greedy_clique, smallest_last_order
from bnp.coloring.warm_start import checked_colors, checked_stable_sets
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers
from bnp.masters.cover.bounds import CoverBounds
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.formulation import Formulation
from bnp.masters.cover.search import CoverSearch

WORTH_WATCHING = 200_000  # edges; with fewer, the clique takes no time


class Start:
    """A greedy colouring and a clique, so that there is a result whenever the run ends."""

    def __init__(self, graph: Graph, context: Context) -> None:
        self.graph, self.context, options, runtime = graph, context, context.options, context.runtime
        self._warm_columns = checked_stable_sets(graph, options.initial_columns)
        order = smallest_last_order(graph)
        self.colors = color_greedily(graph, order, np.full(len(graph), -1))
        self.colored_by = "greedy"
        given = None if options.initial_coloring is None else checked_colors(graph, options.initial_coloring)
        with runtime.limits.watched() if graph.edge_count > WORTH_WATCHING else nullcontext():
            self.clique = np.empty(0, np.int64)  # in case of a second Ctrl-C
            self.clique = greedy_clique(graph, order, count_colors(self.colors), runtime.stop)
        for order in _plain_orders(graph):
            if count_colors(self.colors) > len(self.clique):
                self.colors = min(self.colors, color_greedily(graph, order, np.full(len(graph), -1)), key=count_colors)
        if given is not None and count_colors(given) <= count_colors(self.colors):
            self.colors, self.colored_by = given, "initial"

    def search(self, vertices: Integers, bounds: CoverBounds) -> CoverSearch:
        """The search that covers `vertices` with stable sets."""
        formulation = Formulation.of_graph(self.graph.subgraph(vertices), self.context.attributes)
        search = CoverSearch(formulation, bounds, self.context.setup)
        columns = [np.flatnonzero(np.isin(vertices, column)).tolist() for column in self._warm_columns]
        search.root_columns = Columns.of_sets(columns, len(vertices))
        return search


def _plain_orders(graph: Graph) -> Iterator[Integers]:
    """The input's own order, which suits grids, and the largest degrees first."""
    yield np.arange(len(graph))
    yield np.argsort(-graph.degrees(), kind="stable")


def count_colors(colors: Integers) -> int:
    return int(colors.max(initial=-1)) + 1
