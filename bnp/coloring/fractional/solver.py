"""The fractional chromatic number χ_f, which is the optimum of the root LP.

A *fractional clique* bounds it from below: vertex weights, over a limit that no stable set exceeds.
A *fractional colouring* bounds it from above: stable sets with multiplicities, over the least number
of times that they cover a vertex.
"""

import math
from fractions import Fraction
from functools import partial
from itertools import pairwise

import numpy as np

from bnp.coloring.context import Context
from bnp.coloring.fractional.covers import FractionalCover, from_colors, from_solution, joined, of_odd_cycle
from bnp.coloring.fractional.exact import exact_bounds
from bnp.coloring.presolve.reductions import components, removable
from bnp.coloring.start import Start
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers
from bnp.lp.rational import Scaled
from bnp.masters.cover.bounds import CoverBounds
from bnp.masters.cover.columns import Solution
from bnp.masters.cover.formulation import MAXIMUM_ITEMS
from bnp.masters.cover.outcome import outcome
from bnp.model.nodes import Node
from bnp.outputs.results import FractionalResult
from bnp.storage.writer import Writer
from bnp.tree.processor import NodeProcessor
from bnp.tree.team import Team

MOST_VERTICES_FOR_FRACTION = 5000  # the basis is a dense matrix
ACCURACY = 5e-7


class RootOptimum(CoverBounds):
    """A goal that is reached when the root LP has converged, or cannot beat a bound that is known from elsewhere."""

    def __init__(self, classes: Integers, target: int, known_bound: float, needs_basis: bool) -> None:
        """With `needs_basis`, it takes an optimal basis, and bounds that merely agree are not enough."""
        super().__init__(classes, target, known_bound)
        self.best_weights: tuple[Integers, int] | None = None
        """The weights behind `lp_bound`, and the limit on a column's weight."""
        self.lp_upper = math.inf
        self._known_bound, self._needs_basis, self._converged = known_bound, needs_basis, False

    @property
    def cutoff(self) -> int:
        return self.size + 1

    @property
    def is_reached(self) -> bool:
        lower = self._known_bound if self._needs_basis else self.lp_bound
        return self._converged or self.upper <= self._known_bound or self.lp_upper - lower <= ACCURACY

    def closes(self, node: Node) -> bool:
        return self.is_reached

    def settles(self, node: Node, solution: Solution) -> bool:
        return self.is_reached

    def wants_lp_bound(self, bound: float) -> bool:
        return bound > self.lp_bound

    def note_solution(self, solution: Solution) -> None:
        self.lp_upper = solution.value
        self.publish()

    def note_root_bound(self, root: Node, weights: Integers, heaviest: int, converged: bool) -> None:
        if (bound := int(weights.sum()) / heaviest) > self.lp_bound:
            self.lp_bound, self.best_weights = bound, (weights, heaviest)
        self._converged = converged
        self.publish()


class FractionalSolver:
    """Takes one component after another, each only until it cannot have the largest χ_f."""

    def __init__(self, graph: Graph, context: Context, exact: bool) -> None:
        self.graph, self.context, self.runtime, self.exact = graph, context, context.runtime, exact
        self.start = Start(graph, context)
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
        events = self.runtime.events
        events.lower_bound, events.upper_bound = int(self.lower), int(self.upper)
        events.coloring = lambda: dict(zip(self.graph.labels, self.start.colors.tolist(), strict=True))
        events.emit("incumbent")
        if self.context.options.reduce and self.lower < self.upper:
            dominated = removable(self.graph, 0, self.runtime.stop)
            parts = components(self.graph, dominated)
            covers = [from_colors(self.start.colors[vertices]) for vertices in parts]
            self._dominated, self._parts, self._covers = dominated, parts, covers
        order = sorted(range(len(self._parts)), key=lambda part: -len(self._covers[part][0]))
        done = Fraction(0)  # the largest cover among the parts so far
        for part, following in pairwise([*order, None]):
            assert part is not None
            elsewhere = max(done, Fraction(0) if following is None else self._covers[following][1].total())
            if not (self._is_below_bound(part) or self._solve_part(part, float(elsewhere))):
                return
            done = max(done, self._covers[part][1].total())
        self._converged = True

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
            **outcome(self.context.setup, lower == upper or (self._converged and not self.exact)),
        )

    def _is_below_bound(self, part: int) -> bool:
        return self._covers[part][1].total() <= self.lower

    def _solve_part(self, part: int, upper_elsewhere: float) -> bool:
        """False if a limit stopped it."""
        runtime, options, vertices = self.runtime, self.context.options, self._parts[part]
        may_skip_lp = options.reduce and options.chosen_engine == "auto"
        if may_skip_lp and (cover := of_odd_cycle(self.graph.subgraph(vertices))):
            self._take(part, cover, Scaled([1] * len(vertices), len(vertices) // 2))
            return True
        most, purpose = (MOST_VERTICES_FOR_FRACTION, "an exact fraction") if self.exact else (MAXIMUM_ITEMS, "the LP")
        if runtime.stopped or not runtime.admit_size(len(vertices), most, purpose):
            return False
        bounds = RootOptimum(self.start.colors[vertices], len(self.start.clique), float(self.lower), self.exact)
        bounds.publish = partial(self._show, upper_elsewhere, bounds)
        search, master = self.start.search(vertices, bounds), None
        try:
            search.run_start_heuristics()
            if self.exact and not search.is_finished:  # the fraction starts from the dense simplex's basis
                master = NodeProcessor(search).begin(search.new_root()).run_on_dense_simplex()
            if not search.is_finished:
                Team(helpers=0).search_tree(search)
        finally:
            self._take_floats(part, bounds)
        if not (self.exact and bounds.is_reached) or self._is_below_bound(part):
            return bounds.is_reached
        if master is None:
            raise RuntimeError("the simplex method failed on rounding errors; please report this")
        for cover, weights in exact_bounds(search, master.program):
            self._take(part, cover, weights)
            if self._is_below_bound(part):
                return True
        return False

    def _show(self, upper_elsewhere: float, bounds: RootOptimum) -> None:
        self.runtime.events.lower_bound = bounds.lp_bound
        self.runtime.events.upper_bound = max(min(bounds.lp_upper, bounds.upper), upper_elsewhere)

    def _take_floats(self, part: int, bounds: RootOptimum) -> None:
        self._take(part, from_colors(bounds.classes), None)
        if bounds.root_solution is not None:
            self._take(part, from_solution(bounds.root_solution), None)
        # A user's pricer may have claimed too much, and the exact phase has its own search.
        if bounds.best_weights is not None and not (self.exact and bounds.is_reached and bounds.unchecked):
            self._take(part, None, Scaled(bounds.best_weights[0].tolist(), bounds.best_weights[1]))
            self._unchecked = tuple(sorted(bounds.unchecked))

    def _take(self, part: int, cover: FractionalCover | None, weights: Scaled | None) -> None:
        if cover and cover[1].total() < self._covers[part][1].total():
            self._covers[part] = cover
        if weights and weights.total() > self.lower:
            self._weighted, self._weights = self._parts[part], weights
