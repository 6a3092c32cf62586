"""Seeks a larger clique, by tabu search and by an exact search in turn, until the exact one ends."""

from bnp.coloring.clique_search import search_cliques
from bnp.coloring.clique_walk import walk_cliques
from bnp.coloring.greedy import smallest_last_order
from bnp.coloring.parts import Part
from bnp.coloring.scheduler import Step, Steps
from bnp.pausing import SLICE


def cliques(part: Part) -> Steps:
    graph = part.graph
    for clique in search_cliques(graph, smallest_last_order(graph), lambda: len(part.clique), SLICE):
        yield Step(SLICE, clique=clique)
        yield Step(SLICE, clique=walk_cliques(graph, part.run.next_seed(), SLICE))
