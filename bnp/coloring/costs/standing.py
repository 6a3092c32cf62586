"""The best colouring and the best bound of one run, and the first ones."""

import math
from collections.abc import Callable, Generator
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from bnp.coloring.bounds.claims import clique_bound
from bnp.coloring.context import Context
from bnp.coloring.costs.cliques import GreedyCliques
from bnp.coloring.costs.colorings import NONE, completed, cost_of, is_valid, tidied
from bnp.coloring.costs.levels import Level, Levels
from bnp.coloring.costs.reductions import Core
from bnp.coloring.warm_start import checked_colors_under, checked_stable_sets
from bnp.graph.sparse import Graph
from bnp.graph.terms import Terms
from bnp.kernels.compiler import Integers
from bnp.storage.writer import Writer


class CostBound(NamedTuple):
    """Says that no colouring is cheaper, and knows how to write its proof."""

    value: int
    method: str
    write: Callable[[Writer], int]
    """Writes what is missing of the proof, once, and returns its root."""
    unchecked: tuple[str, ...] = ()


class CostStep(NamedTuple):
    """A short piece of a method's work, with whatever it has found."""

    work: int
    """In rough nanoseconds."""
    colors: Integers | None = None
    bound: CostBound | None = None
    levels: Levels | None = None


CostSteps = Generator[CostStep, None, None]


class Incumbent(NamedTuple):
    """The best colouring. Without one, its cost is more than that of all colours together."""

    cost: int
    colors: Integers | None
    method: str


class Standing:
    """What the methods work on together. One thread changes it, and others may read any attribute."""

    def __init__(self, graph: Graph, terms: Terms, context: Context) -> None:
        self.graph, self.terms, self.context, self.runtime = graph, terms, context, context.runtime
        self.incumbent = Incumbent(int(terms.costs.sum()) + 1 if terms.lists is not None else 2**62, None, "none")
        self.bound = CostBound(0, "clique", lambda _writer: 0)
        self.levels = Levels()
        self.settled_core: Core | None = None
        """The one for the exact methods, once the levels are final."""
        self.publish: Callable[[], None] = lambda: None
        """Hears of better bounds."""
        self.initial_columns = checked_stable_sets(graph, context.options.initial_columns)
        if context.options.initial_coloring is not None:
            self.offer_coloring(checked_colors_under(terms, graph, context.options.initial_coloring), "initial")
        order = np.lexsort([-graph.degrees(), -terms.demands, -terms.weights])
        if terms.lists is not None:
            order = np.argsort(terms.lists.sum(axis=0) - graph.degrees(), kind="stable")
        self.offer_coloring(completed(graph, terms, np.full(terms.offsets[-1], NONE), order), "greedy")
        self._bound_by_empty_list()
        self._bound_by_cliques()

    @cached_property
    def core(self) -> Core:
        """The one for the local search."""
        return self.new_core()

    @property
    def cutoff(self) -> int:
        """Only a colouring that is cheaper than this is of use."""
        return int(min(self.incumbent.cost, math.inf if self.context.options.k is None else self.context.options.k + 1))

    @property
    def is_open(self) -> bool:
        k = self.context.options.k
        return self.bound.value < self.cutoff and (k is None or self.incumbent.cost > k)

    @property
    def needs_work(self) -> bool:
        return self.is_open and not self.runtime.stopped

    def new_core(self) -> Core:
        return Core.of(self.graph, self.terms, self.levels, self.bound.value, self.context.options.reduce)

    def take(self, step: CostStep, task_name: str) -> bool:
        before = self.incumbent.cost, self.bound.value
        self.offer_coloring(step.colors, task_name)
        if step.levels is not None:
            self.offer_levels(step.levels)
        if step.bound is not None:
            self.offer_bound(step.bound)
        return before != (self.incumbent.cost, self.bound.value)

    def offer_coloring(self, colors: Integers | None, method: str) -> None:
        if colors is not None and (cost := cost_of(self.terms, colors)) < self.incumbent.cost:
            if not is_valid(self.graph, self.terms, colors):
                raise RuntimeError("the check of a colouring failed; please report this")
            self.incumbent = Incumbent(cost, tidied(self.terms, colors), method)
            self.publish()

    def offer_bound(self, bound: CostBound) -> None:
        if bound.value > self.bound.value:
            self.bound = bound
            self.publish()

    def offer_levels(self, levels: Levels) -> None:
        self.levels, terms = levels, self.terms
        if not levels:
            return
        floors, count, surplus = [level.cost for level in levels], levels[-1].classes, list[int]()
        if terms.problem == "weighted":
            value, multipliers = int(levels.floors.sum()), (-np.diff([*floors, 0])).tolist()
        else:  # each class is charged the cost of the last of the cheapest ones, and a cheaper colour gives some back
            cheapest = np.sort(terms.costs)[:count] if terms.lists is not None else np.ones(count, np.int64)
            charge = int(cheapest[-1]) if len(cheapest) == count else int(terms.costs.sum()) + 1
            value, multipliers = int(cheapest.sum()) + charge * (count - len(cheapest)), [charge]
            surplus = [] if terms.lists is None else (charge - terms.costs).clip(0).tolist()
        write = partial(_write_leaf, np.empty(0, np.int64), levels, multipliers, 1, surplus)
        self.offer_bound(CostBound(min(value, self.incumbent.cost), levels.method, cache(write)))

    def _bound_by_empty_list(self) -> None:
        if self.terms.lists is not None and len(empty := np.flatnonzero(~self.terms.lists.any(axis=0))):
            write = partial(_write_leaf, empty[:1], Levels(), [], 0, [0] * len(self.terms.costs))
            self.offer_bound(CostBound(self.incumbent.cost, "empty-list", cache(write)))

    def _bound_by_cliques(self) -> None:
        terms = self.terms
        if not len(self.graph):
            return
        cliques = GreedyCliques(self.graph, terms.weights + terms.demands, self.runtime.stop)
        if terms.problem == "demands":
            clique = cliques.clique(int(cliques.totals.argmax()))
            write = partial(_write_leaf, clique, Levels(), [], 1, [])
            self.offer_bound(CostBound(int(terms.demands[clique].sum()), "clique", cache(write)))
            return
        everything, records = np.arange(len(self.graph)), np.diff(np.maximum.accumulate(cliques.sizes), prepend=0)
        self.offer_levels(
            Levels.of(
                Level.of(int(terms.weights[cliques.order[place]]), clique_bound(cliques.clique(place)), everything)
                for place in np.flatnonzero(records).tolist()
                if terms.weights[cliques.order[place]] or terms.lists is not None
            )
        )


def _write_leaf(
    vertices: Integers, levels: Levels, multipliers: list[int], scale: int, surplus: list[int], writer: Writer
) -> int:
    """A tree of one node, in which each of the vertices has the weight 1."""
    root = writer.classes(vertices, levels.written(writer))
    writer.bound(root, [1] * len(vertices), multipliers, scale, surplus)
    return root
