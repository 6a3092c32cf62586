"""Vertex colouring with many preset colours. Their clique has quadratic size, so it is built only if it must be."""

import numpy as np

from bnp.coloring.bounds.claims import clique_bound
from bnp.coloring.context import Context
from bnp.coloring.heuristics.greedy import color_greedily, greedy_clique, smallest_last_order
from bnp.coloring.question import Question
from bnp.coloring.solver import ColoringSolver, Solver
from bnp.coloring.variants.escalation import FirstBounds, escalated

FEW_PRESETS = 100  # colours


def vertex_solver(question: Question, context: Context) -> Solver:
    if question.preset_count <= FEW_PRESETS:
        return ColoringSolver(question, context)
    return escalated(_first_bounds(question, context), "the clique of the preset colours")


def _first_bounds(question: Question, context: Context) -> FirstBounds:
    """A greedy colouring, and the preset colours with a clique of vertices that see them all."""
    graph, count = question.graph_without_clique(), question.preset_count
    free, order = len(graph) - count, smallest_last_order(graph)
    colors = color_greedily(graph, order[order < free], np.append(np.full(free, -1), np.arange(count)))
    seen = np.bincount(graph.tails()[graph.neighbors >= free], minlength=len(graph))
    joined = np.flatnonzero(seen[:free] == count)
    around = graph.subgraph(joined)
    clique = joined[greedy_clique(around, smallest_last_order(around), len(around), context.runtime.stop)]
    bound = clique_bound(np.append(clique, np.arange(free, len(graph))))
    return FirstBounds(question, context, bound, colors, "greedy")
