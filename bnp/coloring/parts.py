"""The standing of a graph, as a tree of parts.

A *part* is an induced subgraph with bounds and a colouring. Reductions split it into smaller parts, and
the methods work on the leaves. Bounds flow up the tree. What flows down is a *target* number of
colours: with fewer, a part would not help the answer.
"""

from collections.abc import Callable, Generator, Iterator
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from bnp.coloring.bounds.claims import Bound, Claim, clique_bound
from bnp.coloring.start import Start, count_colors
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers
from bnp.masters.cover.encoding import Standing
from bnp.storage.checkpointer import digest


class Step(NamedTuple):
    """A short piece of a method's work on a part, with whatever it has found."""

    work: int
    """In rough nanoseconds."""
    colors: Integers | None = None
    clique: Integers | None = None
    bound: Bound | None = None


Steps = Generator[Step, None, None]


def within(steps: Iterator[Step], budget: float) -> Steps:
    """The steps until their work has reached the budget."""
    for step in steps:
        yield step
        if (budget := budget - step.work) <= 0:
            return


class Decomposition(Protocol):
    """Holds the smaller parts that a part consists of."""

    @property
    def upper(self) -> int: ...

    def coloring(self) -> Integers: ...

    def children(self) -> Iterator["Part"]:
        """Those that may need work, each made when its turn comes."""

    def share_out(self) -> None:
        """Tell the children their targets."""


class Part:
    """An induced subgraph with bounds. One thread changes it, and others may read any one attribute."""

    def __init__(
        self, start: Start, graph: Graph, vertices: Integers, colors: Integers, clique: Integers, target: int
    ) -> None:
        self.start, self.context, self.runtime = start, start.context, start.context.runtime
        self.graph = graph
        self.vertices = vertices
        """Their numbers in the whole graph, ascending."""
        self.colors = colors
        """The best colouring, except that a decomposition may compose a better one."""
        self.upper = count_colors(colors)
        self.colored_by = "greedy"
        self.clique = clique
        self.bound = clique_bound(vertices[clique])
        self.target = max(target, self.lower)
        self.levels: dict[str, int] = {}
        """The target at each reduction. A resumed run reduces alike, so as to meet the same parts."""
        self.decomposition: Decomposition | None = None
        self.publish: Callable[[Part], None] = lambda _part: None
        """Hears of better bounds."""
        if self.context.saved_parts:
            self._restore(self.context.saved_parts.saved(self.key))
            self.context.saved_parts.follow(self.key, self._standing)

    @cached_property
    def key(self) -> str:
        """All that a checkpoint saves under it holds for the subgraph that these vertices induce."""
        return digest(self.vertices)

    @property
    def lower(self) -> int:
        return self.bound.value

    @property
    def is_open(self) -> bool:
        return self.upper > self.target

    @property
    def needs_work(self) -> bool:
        return self.is_open and not self.runtime.stopped

    def take(self, step: Step, task_name: str) -> bool:
        gap = self.upper - self.target
        if step.colors is not None:
            self.offer_coloring(step.colors, task_name)
        if step.clique is not None:
            self.offer_clique(step.clique)
        if step.bound is not None:
            self.offer_bound(step.bound)
        return self.upper - self.target < gap

    def level(self, reduction: str) -> int:
        self.levels[reduction] = min(self.levels.get(reduction, self.target), self.target)
        return self.levels[reduction]

    def coloring(self) -> Integers:
        if self.decomposition is None or count_colors(self.colors) <= self.upper:
            return self.colors
        return np.unique(self.decomposition.coloring(), return_inverse=True)[1]

    def offer_coloring(self, colors: Integers, method: str) -> None:
        used, colors = np.unique(colors, return_inverse=True)
        if len(used) < self.upper:
            self.colors = colors
            self.lower_upper_bound(len(used), method)

    def lower_upper_bound(self, upper: int, method: str) -> None:
        if upper < self.upper:
            self.upper, self.colored_by = upper, method
            self.publish(self)

    def offer_clique(self, clique: Integers) -> None:
        if len(clique) > len(self.clique):
            if not self.graph.is_clique(clique):
                raise RuntimeError("the check of a clique failed; please report this")
            self.clique = clique
            self.offer_bound(clique_bound(self.vertices[clique]))

    def offer_bound(self, bound: Bound) -> None:
        if bound.value > self.lower:
            self.bound = bound
            self.allow(bound.value)
            self.publish(self)

    def allow(self, colors: int) -> None:
        if colors > self.target:
            self.target = colors
            if self.decomposition:
                self.decomposition.share_out()

    def _restore(self, saved: Standing | None) -> None:
        if saved:
            self.levels |= saved.levels
            self.offer_coloring(saved.colors, saved.colored_by)
            self.offer_bound(Bound([Claim.of_written(written) for written in saved.claims]))

    def _standing(self) -> Standing:
        assert self.context.writer is not None
        claims = [claim.written(self.context.writer) for claim in self.bound.claims]
        return Standing(self.colors, self.colored_by, claims, self.levels.copy())
