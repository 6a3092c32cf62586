"""Colours one graph: first bounds, then the engine, then a checked result and the end of the certificate."""

import logging
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

import numpy as np

from bnp.coloring.covering import reporting_search
from bnp.coloring.parts import Part
from bnp.coloring.portfolio import run_portfolio
from bnp.coloring.splits import leaves
from bnp.coloring.start import Start, count_colors
from bnp.graph.sparse import Graph
from bnp.limits import SETTLED
from bnp.proof.writer import certifying
from bnp.results import Result
from bnp.run import Run
from bnp.search.driver import close_gap
from bnp.search.problem import MAXIMUM_ITEMS


class ColoringSolver:
    def __init__(self, graph: Graph, run: Run) -> None:
        self.graph = graph
        self.run = run
        start = Start(graph, run)
        self.whole = Part(start, graph, np.arange(len(graph)), start.colors, start.clique, int(run.options.k or 0))
        self.whole.colored_by, self.whole.publish = start.colored_by, self._hear
        run.coloring = self._labelled_coloring

    @property
    def colorable(self) -> bool | None:
        """The answer to the question `k`, if there is one."""
        k = self.run.options.k
        return None if k is None or self.whole.lower <= k < self.whole.upper else bool(self.whole.upper <= k)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Watch the limits, and end the certificate with the bounds that the block reaches."""
        run, whole = self.run, self.whole
        with certifying(run.options.certificate, self.graph, "chromatic") as run.writer:
            with run.active():
                run.emit("incumbent")
                self._hear(whole)
                yield
            if run.writer:
                run.writer.conclude(whole.lower, whole.bound.write(run.writer), whole.coloring())

    def solve(self) -> None:
        if self.run.engine == "bnp":
            self._branch_and_price()
            return
        run_portfolio(self.whole)
        if self.whole.is_open and not self.run.limits.stopped:
            logging.getLogger("bnp").warning("what remains after reductions is too large for the exact methods")
            self.run.limits.halt("memory_limit")

    def result(self) -> Result:
        whole, colors = self.whole, self.whole.coloring()
        upper = count_colors(colors)
        if not (self.graph.is_proper(colors) and whole.lower <= upper <= whole.upper):
            raise RuntimeError("the final check of the colouring failed; please report this")
        whole.upper = upper
        return Result(
            lower_bound=whole.lower,
            upper_bound=upper,
            lower_bound_method=whole.bound.method,
            upper_bound_method=whole.colored_by,
            colorable=self.colorable,
            coloring=dict(zip(self.graph.labels, colors.tolist(), strict=True)),
            vertices=len(self.graph),
            edges=self.graph.edge_count,
            certificate=self.run.writer.certificate if self.run.writer else None,
            unchecked_pricers=whole.bound.unchecked,
            **self.run.outcome(whole.lower == upper, decided=self.colorable is not None),
        )

    def _branch_and_price(self) -> None:
        searches = []
        # Heuristics go first everywhere, so that one hard part does not hold up the upper bound.
        for part in leaves(self.whole):
            if self.run.admit_size(len(part.graph), MAXIMUM_ITEMS, "the search"):
                search = reporting_search(part)
                search.start()
                searches += [] if search.finished else [(part, search)]
        for part, search in sorted(searches, key=lambda pair: -pair[0].upper):
            search.lower = part.enough
            close_gap(search)

    def _hear(self, whole: Part) -> None:
        run = self.run
        if whole.upper < run.upper_bound:
            run.upper_bound = whole.upper
            run.emit("incumbent")
        if whole.lower > run.lower_bound:
            run.lower_bound = whole.lower
            run.emit("bound")
        # A halt reaches every method, even inside a kernel.
        if self.colorable is not None:
            run.limits.halt("decided")
        elif not whole.is_open and run.engine != "bnp":
            run.limits.halt(SETTLED)

    def _labelled_coloring(self) -> dict[Hashable, int]:
        return dict(zip(self.graph.labels, self.whole.coloring().tolist(), strict=True))
