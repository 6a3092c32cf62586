"""The fractional chromatic number χ_f, which is the optimum of the root LP."""

import dataclasses
from collections.abc import Callable

import numpy as np

from bnp.coloring.reductions import removable
from bnp.coloring.start import Start
from bnp.graph.sparse import Graph
from bnp.options import Options
from bnp.results import FractionalResult
from bnp.run import Run
from bnp.search.driver import solve_relaxation
from bnp.search.problem import MAXIMUM_ITEMS
from bnp.search.relaxation import RelaxationSearch
from bnp.toolkit import Toolkit


def solve_fractional_with(load: Callable[[], Graph], options: Options) -> FractionalResult:
    options.refuse(["node_limit", "branching"], "the root LP needs no tree")
    if options.heuristic is None:
        options = dataclasses.replace(options, heuristic=[])
    run = Run(options, Toolkit.for_coloring(options))
    solver = FractionalSolver(load(), run)
    with run.active():
        solver.solve()
    return solver.result()


class FractionalSolver:
    def __init__(self, graph: Graph, run: Run) -> None:
        self.graph = graph
        self.run = run
        self.start = Start(graph, run)
        self.search: RelaxationSearch | None = None

    def solve(self) -> None:
        run = self.run
        if run.lower_bound == run.upper_bound:
            return
        # Only dominated vertices go: each can join every set that holds its dominator.
        removed = removable(self.graph, 0, run.limits.flag) if run.options.reduce else np.empty(0, np.int64)
        core = np.delete(np.arange(len(self.graph)), removed)
        if len(core) > MAXIMUM_ITEMS:
            run.limits.halt("memory_limit")
            return
        self.search = self.start.search(RelaxationSearch, core, self._hear)
        self.search.lp_bound = len(self.start.clique)
        self._hear(self.search)
        self.search.start()
        solve_relaxation(self.search)

    def result(self) -> FractionalResult:
        run, search = self.run, self.search
        return FractionalResult(
            lower_bound=float(run.lower_bound),
            upper_bound=float(max(run.upper_bound, run.lower_bound)),
            unchecked_pricers=tuple(sorted(search.unchecked)) if search else (),
            **run.outcome(search.solved if search else run.lower_bound == run.upper_bound),
        )

    def _hear(self, search: RelaxationSearch) -> None:
        self.run.lower_bound, self.run.upper_bound = search.lp_bound, min(search.lp_upper, search.upper)
