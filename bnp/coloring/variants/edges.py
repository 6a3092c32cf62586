"""Edge colouring. The line graph is built only if the first bounds leave the question open."""

from bnp.coloring.context import Context
from bnp.coloring.question import Question
from bnp.coloring.solver import Solver
from bnp.coloring.start import count_colors
from bnp.coloring.variants.edge_bounds import color_edges, degree_bound, overfull_bound
from bnp.coloring.variants.escalation import FirstBounds, escalated


def edge_solver(question: Question, context: Context) -> Solver:
    return escalated(_DegreeBounds(question, context), "the line graph")


class _DegreeBounds(FirstBounds):
    """These bounds come from the degrees and from Vizing's colouring."""

    colored_by = "vizing"

    def __init__(self, question: Question, context: Context) -> None:
        super().__init__(question, context)
        graph, runtime = question.items.graph, context.runtime
        self.bound = degree_bound(graph)
        with runtime.limits.watched():
            self.colors = question.vertex_colors(color_edges(graph, runtime.stop))
            if context.engine == "auto" and count_colors(self.colors) > self.bound.value and not runtime.stopped:
                self.bound = overfull_bound(graph, runtime.stop) or self.bound
