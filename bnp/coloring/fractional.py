"""The fractional chromatic number χ_f, which is the optimum of the root LP.

A *fractional clique* bounds it from below: vertex weights, over a limit that no stable set exceeds.
A *fractional colouring* bounds it from above: stable sets with multiplicities, over the least number
of times that they cover a vertex.
"""

import dataclasses
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from bnp.coloring.exact_fraction import exact_bounds
from bnp.coloring.reductions import removable
from bnp.coloring.start import Start
from bnp.errors import InputError, LimitReached
from bnp.graph.sparse import Graph, as_graph
from bnp.kernels.packing import incidence
from bnp.options import Options
from bnp.proof.writer import Writer, certifying
from bnp.results import FractionalResult
from bnp.run import Run
from bnp.search.driver import solve_relaxation
from bnp.search.problem import MAXIMUM_ITEMS
from bnp.search.relaxation import RelaxationSearch
from bnp.simplex.rational import FractionalCover, Scaled
from bnp.toolkit import Toolkit

if TYPE_CHECKING:
    import networkx as nx

MOST_VERTICES_FOR_FRACTION = 5000  # the basis is a dense matrix
RESOLUTION = 2**44  # for floating-point LP values as integers


def fractional_chromatic_number(graph: "nx.Graph", **options: Any) -> Fraction:
    """χ_f, proven from both sides. Takes the options of `solve`, and raises `LimitReached` at a limit."""
    settings = Options.from_keywords(options)
    if settings.certificate is True:
        raise InputError("certificate must be a path here, since only the number is returned")
    result = solve_fractional_with(lambda: as_graph(graph), settings)
    if result.fractional_chromatic_number is None:
        raise LimitReached(result)
    return result.fractional_chromatic_number


def solve_fractional_with(load: Callable[[], Graph], options: Options, exact: bool = True) -> FractionalResult:
    options.refuse(["node_limit", "branching"], "the root LP needs no tree")
    if exact:
        options.refuse(["scip_parameters"], "the exact fraction needs no SCIP")
    if options.heuristic is None:
        options = dataclasses.replace(options, heuristic=[])
    run = Run(options, Toolkit.for_coloring(options))
    solver = FractionalSolver(load(), run, exact)
    with certifying(options.certificate, solver.graph, "fractional") as writer:
        with run.active():
            solver.solve()
        if writer:
            solver.conclude(writer)
    return solver.result(writer)


class FractionalSolver:
    def __init__(self, graph: Graph, run: Run, exact: bool) -> None:
        self.graph = graph
        self.run = run
        self.exact = exact
        self.start = Start(graph, run)
        self._converged = False
        self._unchecked: tuple[str, ...] = ()
        self._removed = np.empty(0, np.int64)
        self._core = np.arange(len(graph))
        self._weights = Scaled(np.bincount(self.start.clique, minlength=len(graph)).tolist(), 1)
        self._sets = np.arange(run.upper_bound)[:, None] == self.start.colors
        """A row of flags for each set, with a column for each vertex of the graph, or else of the core."""
        self._multiplicities = Scaled([1] * len(self._sets), 1)

    @property
    def proven(self) -> bool:
        return self._weights.total() == self._multiplicities.total()

    def solve(self) -> None:
        self.run.emit("incumbent")
        if self.proven:
            return
        if self.run.options.reduce:  # only dominated vertices go: each can join every set that holds its dominator
            self._removed = removable(self.graph, 0, self.run.limits.flag)
            self._core = np.delete(self._core, self._removed)
        if len(self._core) > (MOST_VERTICES_FOR_FRACTION if self.exact else MAXIMUM_ITEMS):
            self.run.limits.halt("memory_limit")
            return
        search = self.start.search(RelaxationSearch, self._core, self._show)
        search.prepare(len(self.start.clique), needs_basis=self.exact)
        try:
            search.start()
            program = solve_relaxation(search)
        finally:
            self._take_floats(search)
        if self.exact and search.solved and not self.proven:
            if program is None:
                raise RuntimeError("the simplex method failed on rounding errors; please report this")
            for cover, weights in exact_bounds(search, program):
                self._take(cover, weights)
                if self.proven:
                    break

    def conclude(self, writer: Writer) -> None:
        graph, holds = self.graph, self._sets.T.copy()
        if len(holds) < len(graph):
            holds = np.zeros((len(graph), len(self._sets)), bool)
            holds[self._core] = self._sets.T
            for vertex in self._removed[::-1].tolist():
                holds[vertex] = ~holds[graph.neighbors[graph.starts[vertex] : graph.starts[vertex + 1]]].any(axis=0)
        writer.conclude_fractional(*self._weights, [row.nonzero()[0] for row in holds.T], *self._multiplicities)

    def result(self, writer: Writer | None) -> FractionalResult:
        lower, upper = self._weights.total(), self._multiplicities.total()
        return FractionalResult(
            lower_bound=float(lower),
            upper_bound=float(upper),
            fractional_chromatic_number=lower if self.exact and self.proven else None,
            certificate=writer.certificate if writer else None,
            unchecked_pricers=self._unchecked,
            **self.run.outcome(self.proven or (self._converged and not self.exact)),
        )

    def _show(self, search: RelaxationSearch) -> None:
        self.run.lower_bound, self.run.upper_bound = search.lp_bound, min(search.lp_upper, search.upper)

    def _take_floats(self, search: RelaxationSearch) -> None:
        self._converged = search.solved
        self._take((incidence(search.cover, len(self._core)), Scaled([1] * search.upper, 1)), None)
        if search.solution is not None:
            amounts = np.rint(search.solution.values * RESOLUTION).astype(np.int64)
            sets, amounts = incidence(search.solution.columns[amounts > 0], len(self._core)), amounts[amounts > 0]
            self._take((sets, Scaled(amounts.tolist(), int((amounts @ sets).min()))), None)
        # A user's pricer may have claimed too much, and the exact phase has its own search.
        if search.best_weights is not None and not (self.exact and search.solved and search.unchecked):
            self._take(None, Scaled(search.best_weights[0].tolist(), search.best_weights[1]))
            self._unchecked = tuple(sorted(search.unchecked))

    def _take(self, cover: FractionalCover | None, weights: Scaled | None) -> None:
        """Keep what is better. Both are in the core's numbers."""
        if cover and cover[1].total() < self._multiplicities.total():
            self._sets, self._multiplicities = cover[0].astype(bool), cover[1]
        if weights and weights.total() > self._weights.total():
            by_vertex = np.zeros(len(self.graph), object)
            by_vertex[self._core] = weights.numerators
            self._weights = Scaled(by_vertex.tolist(), weights.denominator)
