"""The standing of a graph, as a tree of parts.

A *part* is an induced subgraph with bounds and a colouring. Reductions split it into smaller parts, and
the methods work on the leaves. Bounds flow up the tree. What flows down is the number of colours that
is *enough*: with fewer, a part would not help the answer.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from bnp.coloring.bounds import Bound, clique_bound
from bnp.coloring.start import Start, count_colors
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers


class Split(Protocol):
    """The smaller parts that a part consists of."""

    @property
    def upper(self) -> int: ...

    def coloring(self) -> Integers: ...

    def children(self) -> Iterator["Part"]:
        """Those that may need work, each made when its turn comes."""

    def share_out(self) -> None:
        """Tell the children how many colours are enough."""


class Part:
    """Only one thread changes a part. Others may read any one attribute at any time."""

    def __init__(
        self, start: Start, graph: Graph, vertices: Integers, colors: Integers, clique: Integers, enough: int
    ) -> None:
        self.start = start
        self.run = start.run
        self.graph = graph
        self.vertices = vertices
        """Their numbers in the whole graph, ascending."""
        self.colors = colors
        """The best colouring, except that a split may compose a better one."""
        self.upper = count_colors(colors)
        self.colored_by = "greedy"
        self.clique = clique
        self.bound = clique_bound(vertices[clique])
        self.enough = max(enough, self.lower)
        self.levels: dict[str, int] = {}
        """What was enough at each reduction. A resumed run reduces alike, so as to meet the same parts."""
        self.split: Split | None = None
        self.publish: Callable[[Part], None] = lambda _part: None
        """Hears of better bounds."""

    @property
    def lower(self) -> int:
        return self.bound.value

    @property
    def is_open(self) -> bool:
        return self.upper > self.enough

    def level(self, reduction: str) -> int:
        self.levels[reduction] = min(self.levels.get(reduction, self.enough), self.enough)
        return self.levels[reduction]

    def coloring(self) -> Integers:
        if self.split is None or count_colors(self.colors) <= self.upper:
            return self.colors
        return np.unique(self.split.coloring(), return_inverse=True)[1]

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
        if colors > self.enough:
            self.enough = colors
            if self.split:
                self.split.share_out()
