"""The best colouring and the best bound of one run, and the first ones."""

import math
from collections.abc import Callable, Generator
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from bnp.coloring.context import Context
from bnp.coloring.costs.colorings import NONE, completed, cost_of, is_valid, tidied
from bnp.coloring.costs.counting import Leaf, clique_levels, first_leaves, level_leaves
from bnp.coloring.costs.levels import Levels
from bnp.coloring.costs.reductions import Core
from bnp.coloring.warm_start import checked_colors_under, checked_stable_sets
from bnp.graph.posing import Posed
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
    """The best colouring. Without one, its cost is more than that of any."""

    cost: int
    colors: Integers | None
    method: str


class Standing:
    """What the methods work on together. One thread changes it, and others may read any attribute."""

    def __init__(self, posed: Posed, context: Context) -> None:
        assert posed.terms is not None
        graph, terms = posed.items.graph, posed.terms
        self.graph, self.terms, self.context, self.runtime = graph, terms, context, context.runtime
        self.incumbent = Incumbent(terms.ceiling + 1, None, "none")
        self.bound = CostBound(0, "clique", lambda _writer: 0)
        self.levels = Levels()
        self.settled_core: Core | None = None
        """The one for the exact methods, once the levels are final."""
        self.publish: Callable[[], None] = lambda: None
        """Hears of better bounds."""
        self.initial_columns = checked_stable_sets(graph, context.options.initial_columns)
        if context.options.initial_coloring is not None:
            self.offer_coloring(checked_colors_under(posed, context.options.initial_coloring), "initial")
        self.offer_coloring(completed(graph, terms, np.full(terms.offsets[-1], NONE), self._first_order()), "greedy")
        for leaf in first_leaves(graph, terms, self.runtime.stop):
            self._offer_leaf(leaf)
        self.offer_levels(clique_levels(graph, terms, self.runtime.stop))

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
        self.levels = levels
        for leaf in level_leaves(self.terms, levels):
            self._offer_leaf(leaf)

    def _offer_leaf(self, leaf: Leaf) -> None:
        value = min(leaf.bound(self.terms), self.incumbent.cost)
        self.offer_bound(CostBound(value, leaf.method, cache(partial(leaf.write, self.terms))))

    def _first_order(self) -> Integers:
        terms, degrees = self.terms, self.graph.degrees()
        if terms.problem == "lists":
            return np.argsort(terms.lists.sum(axis=1) - degrees, kind="stable")
        return np.lexsort([-degrees, -terms.sizes, -terms.demands, -terms.weights, terms.lists.sum(axis=1)])
