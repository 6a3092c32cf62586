"""Seeks a larger clique, by tabu search and by an exact search in turn, until the exact one ends."""

from bnp.coloring.bounds.clique_search import search_cliques
from bnp.coloring.bounds.clique_walk import walk_cliques
from bnp.coloring.heuristics.greedy import smallest_last_order
from bnp.coloring.parts import Part, Step, Steps
from bnp.runtime.pausing import SLICE


def cliques(part: Part) -> Steps:
    graph = part.graph
    for clique in search_cliques(graph, smallest_last_order(graph), lambda: len(part.clique), SLICE):
        yield Step(SLICE, clique=clique)
        yield Step(SLICE, clique=walk_cliques(graph, part.runtime.next_seed(), SLICE))
