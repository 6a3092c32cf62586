"""The fractional chromatic number χ_f, which is the optimum of the root LP.

A *fractional clique* bounds it from below: vertex weights, over a limit that no stable set exceeds.
A *fractional colouring* bounds it from above: stable sets with multiplicities, over the least number
of times that they cover a vertex.
"""

import dataclasses
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bnp.coloring.exact_fraction import exact_bounds
from bnp.coloring.fractional_coloring import from_colors, from_solution, joined
from bnp.coloring.reductions import components, removable
from bnp.coloring.start import Start
from bnp.errors import InputError, LimitReached
from bnp.files import WriteError
from bnp.graph.items import Items
from bnp.graph.sparse import Graph, as_graph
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


def fractional_chromatic_number(graph: "nx.Graph", **options: Any) -> Fraction:
    """χ_f, proven from both sides. Takes the options of `solve`, and raises `LimitReached` at a limit."""
    settings = Options.from_keywords(options)
    if settings.certificate is True:
        raise InputError("certificate must be a path here, since only the number is returned")
    result = solve_fractional_with(lambda: as_graph(graph, settings.strict), settings)
    if result.fractional_chromatic_number is None:
        raise LimitReached(result)
    return result.fractional_chromatic_number


def solve_fractional_with(
    load: Callable[[], Graph], options: Options, exact: bool = True, reading_seconds: float = 0
) -> FractionalResult:
    options.refuse(["node_limit", "branching"], "the root LP needs no tree")
    options.refuse(["k"], "it is for the chromatic number")
    options.refuse_all_but_plain_search("it is for the chromatic number")
    if exact:
        options.refuse(["scip_parameters"], "the exact fraction needs no SCIP")
    if options.heuristic is None:
        options = dataclasses.replace(options, heuristic=[])
    run = Run(options, Toolkit.for_coloring(options))
    run.limits.restart_clock(reading_seconds)
    solver = FractionalSolver(load(), run, exact)
    try:
        with certifying(options.certificate, Items(solver.graph), "fractional") as writer:
            with run.active():
                solver.solve()
            if writer:
                solver.conclude(writer)
    except WriteError as error:
        error.result = solver.result(None) if run.has_ended else None
        raise
    return solver.result(writer)


class FractionalSolver:
    """χ_f is the largest of the components' values, so each is solved only until it cannot be that one."""

    def __init__(self, graph: Graph, run: Run, exact: bool) -> None:
        self.graph = graph
        self.run = run
        self.exact = exact
        self.start = Start(graph, run)
        self._unchecked: tuple[str, ...] = ()
        self._weighted, self._weights = self.start.clique, Scaled([1] * len(self.start.clique), 1)
        self._dominated = np.empty(0, np.int64)
        self._parts = [np.arange(len(graph))] if len(graph) else []
        self._covers = [from_colors(self.start.colors)] if len(graph) else []
        self._converged = False

    @property
    def lower(self) -> Fraction:
        return self._weights.total()

    @property
    def upper(self) -> Fraction:
        return max((values.total() for _, values in self._covers), default=Fraction(0))

    def solve(self) -> None:
        self.run.emit("incumbent")
        if self.run.options.reduce and self.lower < self.upper:
            dominated = removable(self.graph, 0, self.run.limits.flag)
            parts = components(self.graph, dominated)
            covers = [from_colors(self.start.colors[vertices]) for vertices in parts]
            self._dominated, self._parts, self._covers = dominated, parts, covers
        order = sorted(range(len(self._parts)), key=lambda part: -len(self._covers[part][0]))
        self._converged = all(self._is_below_bound(part) or self._solve_part(part) for part in order)

    def conclude(self, writer: Writer) -> None:
        weights = np.zeros(len(self.graph), object)
        weights[self._weighted] = self._weights.numerators
        sets, values = joined(self.graph, self._parts, self._covers, self._dominated)
        writer.conclude_fractional(weights.tolist(), self._weights.denominator, sets, *values)

    def result(self, writer: Writer | None) -> FractionalResult:
        lower, upper = self.lower, self.upper
        return FractionalResult(
            lower_bound=float(lower),
            upper_bound=float(upper),
            fractional_chromatic_number=lower if self.exact and lower == upper else None,
            certificate=writer.certificate if writer else None,
            unchecked_pricers=self._unchecked,
            **self.run.outcome(lower == upper or (self._converged and not self.exact)),
        )

    def _is_below_bound(self, part: int) -> bool:
        return self._covers[part][1].total() <= self.lower

    def _solve_part(self, part: int) -> bool:
        """False if a limit stopped it."""
        run, vertices = self.run, self._parts[part]
        most, purpose = (MOST_VERTICES_FOR_FRACTION, "an exact fraction") if self.exact else (MAXIMUM_ITEMS, "the LP")
        if run.limits.stopped or not run.admit_size(len(vertices), most, purpose):
            return False
        others = (values.total() for other, (_, values) in enumerate(self._covers) if other != part)
        publish = partial(self._show, float(max(others, default=0)))
        search = self.start.search(RelaxationSearch, vertices, self.start.colors[vertices], publish)
        search.prepare(float(self.lower), needs_basis=self.exact)
        try:
            search.start()
            program = solve_relaxation(search)
        finally:
            self._take_floats(part, search)
        if not (self.exact and search.solved) or self._is_below_bound(part):
            return search.solved
        if program is None:
            raise RuntimeError("the simplex method failed on rounding errors; please report this")
        for cover, weights in exact_bounds(search, program):
            self._take(part, cover, weights)
            if self._is_below_bound(part):
                return True
        return False

    def _show(self, upper_elsewhere: float, search: RelaxationSearch) -> None:
        self.run.lower_bound = search.lp_bound
        self.run.upper_bound = max(min(search.lp_upper, search.upper), upper_elsewhere)

    def _take_floats(self, part: int, search: RelaxationSearch) -> None:
        self._take(part, from_colors(search.classes), None)
        if search.solution is not None:
            self._take(part, from_solution(search.solution), None)
        # A user's pricer may have claimed too much, and the exact phase has its own search.
        if search.best_weights is not None and not (self.exact and search.solved and search.unchecked):
            self._take(part, None, Scaled(search.best_weights[0].tolist(), search.best_weights[1]))
            self._unchecked = tuple(sorted(search.unchecked))

    def _take(self, part: int, cover: FractionalCover | None, weights: Scaled | None) -> None:
        if cover and cover[1].total() < self._covers[part][1].total():
            self._covers[part] = cover
        if weights and weights.total() > self.lower:
            self._weighted, self._weights = self._parts[part], weights
