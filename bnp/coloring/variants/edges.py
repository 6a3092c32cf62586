"""Edge colouring. The line graph is built only if the first bounds leave the question open."""

import logging

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.context import Context
from bnp.coloring.question import MOST_CONFLICTS, Question
from bnp.coloring.solver import ColoringSolver, Solver
from bnp.coloring.start import count_colors
from bnp.coloring.variants.edge_bounds import color_edges, degree_bound, overfull_bound
from bnp.kernels.compiler import Integers


def edge_solver(question: Question, context: Context) -> Solver:
    first, runtime = _FirstBounds(question, context), context.runtime
    lower, upper = first.bound.value, count_colors(first.colors)
    if lower == upper or runtime.stopped:
        return first
    if question.colorable(lower, upper) is not None:
        runtime.halt("decided")
        return first
    if question.added_edges > MOST_CONFLICTS:
        logging.getLogger("bnp").warning("the line graph is too large for the exact methods")
        runtime.halt("memory_limit")
        return first
    solver = ColoringSolver(question, context)
    solver.whole.offer_coloring(first.colors, "vizing")
    if first.bound.method == "overfull":
        solver.whole.offer_bound(first.bound)
    return solver


class _FirstBounds(Solver):
    """The first bounds come from the degrees and from Vizing's colouring, and need no line graph."""

    def __init__(self, question: Question, context: Context) -> None:
        super().__init__(question, context)
        graph, runtime = question.items.graph, context.runtime
        self.bound = degree_bound(graph)
        with runtime.limits.watched():
            self.colors = question.vertex_colors(color_edges(graph, runtime.stop))
            if context.engine == "auto" and count_colors(self.colors) > self.bound.value and not runtime.stopped:
                self.bound = overfull_bound(graph, runtime.stop) or self.bound

    def standing(self) -> tuple[Bound, Integers, str]:
        return self.bound, self.question.item_colors(self.colors), "vizing"
