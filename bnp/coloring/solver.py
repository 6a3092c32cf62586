"""Colours one graph: first bounds, then the engine, then a checked result and the end of the certificate."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bnp.coloring.bounds import Bound
from bnp.coloring.covering import reporting_search
from bnp.coloring.methods.dsatur import run_dsatur
from bnp.coloring.parts import Part
from bnp.coloring.portfolio import run_portfolio
from bnp.coloring.proving import proving
from bnp.coloring.question import Question
from bnp.coloring.splits import leaves
from bnp.coloring.start import Start
from bnp.kernels.compiler import Integers
from bnp.limits import SETTLED
from bnp.results import Result
from bnp.run import Run
from bnp.search.driver import close_gap
from bnp.search.problem import MAXIMUM_ITEMS


class Solver:
    """What holds for any way to an answer: the limits, the certificate and the result."""

    def __init__(self, question: Question, run: Run) -> None:
        self.question = question
        self.run = run

    def solve(self) -> None:
        raise NotImplementedError

    def standing(self) -> tuple[Bound, Integers, str]:
        """The best bound, each item's colour, and the method that found those."""
        raise NotImplementedError

    @contextmanager
    def running(self) -> Iterator[None]:
        run = self.run
        run.coloring = lambda: self.question.labelled(self.standing()[1])
        with proving(self.question, run, self.standing), run.active():
            self.prepare()
            run.emit("incumbent")
            yield

    def prepare(self) -> None:
        """Once the proof and the checkpoint are open."""
        bound, colors, _ = self.standing()
        self.run.lower_bound, self.run.upper_bound = bound.value, len(np.unique(colors))

    def result(self) -> Result:
        return self.question.result(*self.standing())


class ColoringSolver(Solver):
    def __init__(self, question: Question, run: Run) -> None:
        super().__init__(question, run)
        graph, start = question.graph, Start(question.graph, run)
        self.whole = Part(start, graph, np.arange(len(graph)), start.colors, start.clique, int(run.options.k or 0))
        self.whole.colored_by = start.colored_by

    def standing(self) -> tuple[Bound, Integers, str]:
        return self.whole.bound, self.question.item_colors(self.whole.coloring()), self.whole.colored_by

    def result(self) -> Result:
        bound, colors, colored_by = self.standing()
        if len(np.unique(colors)) > self.whole.upper:
            raise RuntimeError("the final check of the colouring failed; please report this")
        return self.question.result(bound, colors, colored_by)

    def prepare(self) -> None:
        if self.run.checkpoint:
            self.run.checkpoint.follow(self.whole)
        self.run.lower_bound, self.run.upper_bound = self.whole.lower, self.whole.upper
        self.whole.publish = self._hear
        self._hear(self.whole)

    def solve(self) -> None:
        with self.running():
            {"bnp": self._branch_and_price, "dsatur": self._dsatur}.get(self.run.engine, self._portfolio)()

    def _portfolio(self) -> None:
        run_portfolio(self.whole)
        if self.whole.is_open and not self.run.limits.stopped:
            logging.getLogger("bnp").warning("what remains after reductions is too large for the exact methods")
            self.run.limits.halt("memory_limit")

    def _dsatur(self) -> None:
        for part in leaves(self.whole):
            self.run.admit_size(len(part.graph), MAXIMUM_ITEMS, "DSATUR")
            while part.is_open and not self.run.limits.stopped:
                run_dsatur(part)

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
            if run.checkpoint:  # its thread must not compose the parts' colourings
                whole.colors = whole.coloring()
            run.upper_bound = whole.upper
            run.emit("incumbent")
        if whole.lower > run.lower_bound:
            run.lower_bound = whole.lower
            run.emit("bound")
        # A halt reaches every method, even inside a kernel.
        if self.question.colorable(whole.lower, whole.upper) is not None:
            run.limits.halt("decided")
        elif not whole.is_open and run.engine != "bnp":
            run.limits.halt(SETTLED)
