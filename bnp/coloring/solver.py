"""Colours one graph: first bounds, then the engine, then a checked result."""

import logging
import math
from typing import cast

import numpy as np

from bnp.coloring.backtracking import run_dsatur
from bnp.coloring.bounds.claims import Bound
from bnp.coloring.context import Context
from bnp.coloring.covering import reporting_search
from bnp.coloring.parts import Part
from bnp.coloring.portfolio.strategy import run_portfolio
from bnp.coloring.presolve.decomposition import leaves
from bnp.coloring.question import Question
from bnp.coloring.start import Start
from bnp.kernels.compiler import Integers
from bnp.masters.cover.background import close_gap_with_background
from bnp.masters.cover.formulation import MAXIMUM_ITEMS
from bnp.masters.cover.outcome import outcome
from bnp.outputs.certificate import Certificate
from bnp.outputs.results import Result
from bnp.storage.writer import Writer


class Solver:
    """One way to answer a question. This base watches the limits, and checks the result."""

    def __init__(self, question: Question, context: Context) -> None:
        self.question, self.context, self.runtime = question, context, context.runtime

    def standing(self) -> tuple[Bound, Integers, str]:
        """The best bound, each item's colour, and the method that found those."""
        raise NotImplementedError

    def search(self) -> None:
        """Improve the standing."""

    def solve(self) -> None:
        events, (bound, colors, _) = self.runtime.events, self.standing()
        events.lower_bound, events.upper_bound = bound.value, len(np.unique(colors))
        events.coloring = lambda: self.question.labelled(self.standing()[1])
        with self.runtime.limits.watched():
            events.emit("incumbent")
            self.search()

    def write_bound(self, writer: Writer) -> int:
        return self.standing()[0].write(writer)

    def conclude(self, writer: Writer, root: int) -> None:
        bound, colors, _ = self.standing()
        writer.conclude(bound.value, root, colors[np.argsort(self.question.items.numbers)])

    def result(self, certificate: Certificate | None) -> Result:
        question, items, (bound, colors, colored_by) = self.question, self.question.items, self.standing()
        upper = len(np.unique(colors))
        if not question.accepts(colors) or not bound.value <= upper <= self.runtime.events.upper_bound:
            raise RuntimeError("the final check of the colouring failed; please report this")
        ending = outcome(self.context.setup, bound.value == upper, decided=question.is_decided(bound.value, upper))
        is_allowed, is_infeasible = upper <= items.most_colors, bound.value > items.most_colors
        if is_infeasible:
            ending["status"] = "infeasible"
        return Result(
            lower_bound=cast(int, math.inf if is_infeasible else bound.value),
            upper_bound=cast(int, upper if is_allowed else None),
            lower_bound_method=bound.method,
            upper_bound_method=colored_by if is_allowed else "none",
            colorable=question.colorable(bound.value, upper),
            coloring=question.labelled(colors) if is_allowed else {},
            vertices=len(items.graph),
            edges=items.graph.edge_count,
            certificate=certificate,
            unchecked_pricers=bound.unchecked,
            _problem=items.problem,
            _k=question.k,
            **ending,
        )


class ColoringSolver(Solver):
    """Has the chosen engine work on the parts of the question's graph."""

    def __init__(self, question: Question, context: Context) -> None:
        super().__init__(question, context)
        graph, start = question.graph, Start(question.graph, context)
        self.whole = Part(start, graph, np.arange(len(graph)), start.colors, start.clique, question.target)
        if self.whole.colored_by == "greedy":  # and not from a checkpoint
            self.whole.colored_by = start.colored_by

    def standing(self) -> tuple[Bound, Integers, str]:
        return self.whole.bound, self.question.item_colors(self.whole.coloring()), self.whole.colored_by

    def search(self) -> None:
        self.whole.publish = self._hear
        self._hear(self.whole)
        self.run_engine()

    def run_engine(self) -> None:
        {"bnp": self._branch_and_price, "dsatur": self._dsatur}.get(self.context.engine, self._portfolio)()

    def _portfolio(self) -> None:
        run_portfolio(self.whole)
        if self.whole.is_open and not self.runtime.limits.token.cancelled:
            logging.getLogger("bnp").warning("what remains after reductions is too large for the exact methods")
            self.runtime.halt("memory_limit")

    def _dsatur(self) -> None:
        for part in leaves(self.whole):
            self.runtime.admit_size(len(part.graph), MAXIMUM_ITEMS, "DSATUR")
            while part.needs_work:
                run_dsatur(part)

    def _branch_and_price(self) -> None:
        searches = []
        # Heuristics go first everywhere, so that one hard part does not hold up the upper bound.
        for part in leaves(self.whole):
            if self.runtime.admit_size(len(part.graph), MAXIMUM_ITEMS, "the search"):
                search = reporting_search(part)
                search.run_start_heuristics()
                searches += [] if search.is_finished else [(part, search)]
        for part, search in sorted(searches, key=lambda pair: -pair[0].upper):
            search.bounds.target = part.target
            close_gap_with_background(search, self.context.options.seconds_between_saves / 2)

    def _hear(self, whole: Part) -> None:
        if self.context.saved_parts and whole.upper < self.runtime.events.upper_bound:
            whole.colors = whole.coloring()  # the checkpointer's thread must not compose the parts' colourings
        self.runtime.events.announce(whole.lower, whole.upper)
        # Cancelling reaches every method, even inside a kernel.
        if self.question.is_decided(whole.lower, whole.upper):
            self.runtime.halt("decided")
        elif not whole.is_open and self.context.engine != "bnp":
            self.runtime.token.cancel()
