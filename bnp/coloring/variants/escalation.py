"""From a question's first bounds to the full search, if the limits leave room to build its graph."""

import logging

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.context import Context
from bnp.coloring.question import MOST_CONFLICTS, Question
from bnp.coloring.solver import ColoringSolver, Solver
from bnp.coloring.start import count_colors
from bnp.kernels.compiler import Integers
from bnp.runtime.memory import has_room

# Building a graph and its first bounds cannot be stopped, so the cost for each edge is foreseen.
BYTES_PER_CONFLICT = 120
SECONDS_PER_CONFLICT = 5e-7


class FirstBounds(Solver):
    """Bounds from the user's own graph, without the larger one that the search needs."""

    def __init__(self, question: Question, context: Context, bound: Bound, colors: Integers, colored_by: str) -> None:
        """`colors` are for the vertices of that larger graph."""
        super().__init__(question, context)
        self.bound, self.colors, self.colored_by = bound, colors, colored_by

    def standing(self) -> tuple[Bound, Integers, str]:
        return self.bound, self.question.item_colors(self.colors), self.colored_by


def escalated(first: FirstBounds, what: str) -> Solver:
    """`what` names the graph that the search would need."""
    question, context, runtime = first.question, first.context, first.runtime
    bound, colors = first.bound, first.colors
    lower, upper, conflicts = bound.value, count_colors(colors), question.added_edges
    if lower == upper or runtime.stopped:
        return first
    if question.is_decided(lower, upper):
        runtime.halt("decided")
    elif conflicts > MOST_CONFLICTS or not has_room(BYTES_PER_CONFLICT * conflicts, context.options.memory_limit):
        logging.getLogger("bnp").warning("%s is too large for the exact methods, with %s edges", what, f"{conflicts:,}")
        runtime.halt("memory_limit")
    elif not runtime.has_time_for(SECONDS_PER_CONFLICT * conflicts):
        runtime.halt("time_limit")
    else:
        try:
            solver = ColoringSolver(question, context)
        except KeyboardInterrupt:
            runtime.halt("interrupted")
            return first
        solver.whole.offer_coloring(colors, first.colored_by)
        solver.whole.offer_bound(bound)
        return solver
    return first
