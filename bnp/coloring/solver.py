"""Colours one graph: first bounds, reductions, then a covering search for each component that needs one."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

import numpy as np

from bnp.coloring.greedy import color_greedily
from bnp.coloring.reductions import components, removable
from bnp.coloring.start import Start, count_colors
from bnp.coloring.two_colors import two_coloring_or_odd_cycle
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers
from bnp.proof.writer import Writer, certifying
from bnp.results import Result
from bnp.run import Run
from bnp.search.driver import close_gap
from bnp.search.problem import MAXIMUM_ITEMS
from bnp.search.state import Search


class ColoringSolver:
    def __init__(self, graph: Graph, run: Run) -> None:
        self.graph = graph
        self.run = run
        self.start = Start(graph, run)
        self.lower = len(self.start.clique)
        self._writer: Writer | None = None
        self._proving_tree = 0
        self._unchecked: tuple[str, ...] = ()
        self._removed = np.empty(0, np.int64)
        self._parts = [np.arange(len(graph))]
        self._part_colors = self.start.colors.copy()
        self._part_sizes = [count_colors(self._part_colors)]
        run.coloring = self._labelled_coloring

    @contextmanager
    def running(self) -> Iterator[None]:
        """Watch the limits, and end the certificate with the bounds that the block reaches."""
        with certifying(self.run.options.certificate, self.graph, "chromatic") as self._writer:
            if self._writer:
                self._proving_tree = self._writer.even_weights(self.start.clique, 1)
            with self.run.active():
                self.run.emit("incumbent")
                yield
            if self._writer:
                self._writer.conclude(self.lower, self._proving_tree, self._whole_coloring())

    def record(self, search: Search, part: int) -> None:
        if self._writer:
            search.proof = self._writer.recorder(self._parts[part])

    def solve(self) -> None:
        if self.lower == 2 < self.run.upper_bound and self.run.options.engine == "auto" and not self.run.toolkit.named:
            self._try_two_colors()
        if self.run.options.reduce and self.lower < self.run.upper_bound and not self.run.limits.stopped:
            self._reduce()
        searches = []
        # Heuristics go first everywhere, so that one hard component does not hold up the upper bound.
        for search in self._searches():
            search.start()
            if not search.finished:
                searches.append(search)
        for search in sorted(searches, key=lambda search: -search.upper):
            search.lower = self.lower
            close_gap(search)

    def search_part(self, part: int) -> Search:
        return self.start.search(Search, self._parts[part], lambda search: self._hear(part, search))

    def result(self) -> Result:
        colors = self._whole_coloring()
        upper = count_colors(colors)
        if (colors[self.graph.tails()] == colors[self.graph.neighbors]).any() or self.lower > upper:
            raise RuntimeError("the final check of the colouring failed; please report this")
        return Result(
            lower_bound=self.lower,
            upper_bound=upper,
            coloring=dict(zip(self.graph.labels, colors.tolist(), strict=True)),
            vertices=len(self.graph),
            edges=self.graph.edge_count,
            certificate=self._writer.certificate if self._writer else None,
            unchecked_pricers=self._unchecked,
            **self.run.outcome(self.lower == upper),
        )

    def _try_two_colors(self) -> None:
        colors, cycle = two_coloring_or_odd_cycle(self.graph)
        if colors is not None:
            self._part_colors, self._part_sizes = colors, [2]
            self._update_upper_bound()
            return
        if self._writer:
            self._proving_tree = self._writer.even_weights(cycle, len(cycle) // 2)
        self.run.lower_bound = self.lower = 3
        self.run.emit("bound")

    def _reduce(self) -> None:
        removed = removable(self.graph, self.lower, self.run.limits.flag)
        parts = components(self.graph, removed)
        self._part_sizes = _renumber_by_part(self._part_colors, parts)
        self._parts, self._removed = parts, removed
        self._update_upper_bound()

    def _searches(self) -> Iterator[Search]:
        for part, vertices in enumerate(self._parts):
            if self._part_sizes[part] <= self.lower or self.run.limits.stopped:
                continue
            if self.run.admit_size(len(vertices), MAXIMUM_ITEMS, "the search"):
                search = self.search_part(part)
                self.record(search, part)
                yield search

    def _hear(self, part: int, search: Search) -> None:
        if search.upper < self._part_sizes[part]:
            self._part_colors[self._parts[part]], self._part_sizes[part] = search.classes, search.upper
            self._update_upper_bound()
        if search.lower > self.lower:
            self._unchecked, self._proving_tree = tuple(sorted(search.unchecked)), search.proving_tree
            self.run.lower_bound = self.lower = search.lower
            self.run.emit("bound")

    def _update_upper_bound(self) -> None:
        upper = max([self.lower, *self._part_sizes])
        if upper < self.run.upper_bound:
            self.run.upper_bound = upper
            self.run.emit("incumbent")

    def _whole_coloring(self) -> Integers:
        colors = self._part_colors.copy()
        colors[self._removed] = -1
        color_greedily(self.graph, self._removed[::-1].copy(), colors)
        return min(np.unique(colors, return_inverse=True)[1], self.start.colors, key=count_colors)

    def _labelled_coloring(self) -> dict[Hashable, int]:
        return dict(zip(self.graph.labels, self._whole_coloring().tolist(), strict=True))


def _renumber_by_part(colors: Integers, parts: list[Integers]) -> list[int]:
    """Number each part's colours from 0, in place, and return how many it has."""
    if not parts:
        return []
    vertices, owners = np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
    used, ranks = np.unique(owners * len(colors) + colors[vertices], return_inverse=True)
    counts = np.bincount(used // len(colors))
    colors[vertices] = ranks - (np.cumsum(counts) - counts)[owners]
    return counts.tolist()
