"""Edge colouring. The line graph is built only if the first bounds leave the question open."""

from bnp.coloring.context import Context
from bnp.coloring.question import Question
from bnp.coloring.solver import Solver
from bnp.coloring.start import count_colors
from bnp.coloring.variants.edge_bounds import color_edges, degree_bound, overfull_bound
from bnp.coloring.variants.escalation import FirstBounds, escalated


def edge_solver(question: Question, context: Context) -> Solver:
    graph, runtime = question.items.graph, context.runtime
    bound = degree_bound(graph)
    with runtime.limits.watched():
        colors = question.vertex_colors(color_edges(graph, runtime.stop))
        if context.engine == "auto" and count_colors(colors) > bound.value and not runtime.stopped:
            bound = overfull_bound(graph, runtime.stop) or bound
    return escalated(FirstBounds(question, context, bound, colors, "vizing"), "the line graph")
