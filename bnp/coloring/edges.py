"""Edge colouring. The line graph is built only if the first bounds leave the question open."""

import logging

from bnp.coloring.bounds import Bound
from bnp.coloring.edge_bounds import color_edges, degree_bound, overfull_bound
from bnp.coloring.question import MOST_CONFLICTS, Question
from bnp.coloring.solver import ColoringSolver, Solver
from bnp.coloring.start import count_colors
from bnp.kernels.compiler import Integers
from bnp.run import Run


def edge_solver(question: Question, run: Run) -> Solver:
    first = _FirstBounds(question, run)
    lower, upper = first.bound.value, count_colors(first.colors)
    if lower == upper or run.limits.stopped:
        return first
    if question.colorable(lower, upper) is not None:
        run.limits.halt("decided")
        return first
    if question.added_edges > MOST_CONFLICTS:
        logging.getLogger("bnp").warning("the line graph is too large for the exact methods")
        run.limits.halt("memory_limit")
        return first
    solver = ColoringSolver(question, run)
    solver.whole.offer_coloring(first.colors, "vizing")
    if first.bound.method == "overfull":
        solver.whole.offer_bound(first.bound)
    return solver


class _FirstBounds(Solver):
    def __init__(self, question: Question, run: Run) -> None:
        super().__init__(question, run)
        graph = question.items.graph
        self.bound = degree_bound(graph)
        with run.limits.watched():
            self.colors = question.vertex_colors(color_edges(graph, run.limits.flag))
            if run.engine == "auto" and count_colors(self.colors) > self.bound.value and not run.limits.stopped:
                self.bound = overfull_bound(graph, run.limits.flag) or self.bound

    def standing(self) -> tuple[Bound, Integers, str]:
        return self.bound, self.question.item_colors(self.colors), "vizing"

    def solve(self) -> None:
        with self.running():
            pass
