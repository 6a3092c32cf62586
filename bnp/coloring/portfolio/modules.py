"""Replaces each module, whose vertices have the same neighbours outside it, by a clique of its chromatic number.

The new graph needs just as many colours. The modules that avoid one vertex are found by refinement: start from that
vertex and the rest, and split a block for as long as its members differ in their neighbours outside it.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial

import numpy as np

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.parts import Part, Step, Steps
from bnp.coloring.portfolio.derived import derived_part
from bnp.coloring.presolve.decomposition import leaves, subpart
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import Integers
from bnp.runtime.scheduler import Scheduler, Task
from bnp.storage.writer import Writer

PIVOTS = 2  # a module is missed if it holds the pivot
MOST_ROUNDS = 12  # of refinement; a graph that needs more is long and thin
LEAST_SHARE = 0.05  # of the vertices must be in modules, or the new graph would be no easier


def modules(tasks_for: Callable[[Part], list[Task]], part: Part) -> Steps:
    random = np.random.default_rng(part.runtime.next_seed())
    for pivot in random.permutation(len(part.graph))[:PIVOTS].tolist():
        found = yield from _modules_avoiding(part.graph, pivot, random)
        if sum(map(len, found)) > LEAST_SHARE * len(part.graph):
            yield from _Replacement(part, found).solve(tasks_for)
            return


def _modules_avoiding(graph: Graph, pivot: int, random: np.random.Generator) -> Generator[Step, None, list[Integers]]:
    """The maximal ones, without those that are cliques."""
    size, tails, heads = len(graph), graph.tails(), graph.neighbors
    blocks, names = (np.arange(size) == pivot).astype(np.int64), random.integers(1 << 32, size=size)
    for _ in range(MOST_ROUNDS):
        yield Step(100_000 + 15 * len(heads))
        is_inner = blocks[tails] == blocks[heads]
        signatures = np.bincount(tails, np.where(is_inner, 0, names[heads]), size)
        refined = np.unique(np.unique(signatures, return_inverse=True)[1] * size + blocks, return_inverse=True)[1]
        if refined.max() in (blocks.max(), size - 1):
            break
        blocks = refined
    if refined.max() > blocks.max():
        return []
    sizes = np.bincount(blocks)
    is_sparse = np.bincount(blocks[tails[is_inner]], minlength=len(sizes)) < sizes * (sizes - 1)
    members = np.split(np.argsort(blocks, kind="stable"), np.cumsum(sizes))
    return [members[block] for block in np.flatnonzero(is_sparse) if _is_module(graph, members[block])]


def _is_module(graph: Graph, members: Integers) -> bool:
    """Equal signatures only make that likely."""
    first, *others = (np.setdiff1d(graph.neighbors_of(vertex), members, assume_unique=True) for vertex in members)
    return all(np.array_equal(first, other) for other in others)


class _Replacement:
    """A module's clique is on its first vertices, and its other vertices lose their edges."""

    def __init__(self, part: Part, members: list[Integers]) -> None:
        self._part, self._members = part, members
        self._modules: list[Part] = []

    def solve(self, tasks_for: Callable[[Part], list[Task]]) -> Steps:
        part = self._part
        for members in self._members:
            self._modules.append(module := subpart(part, members, part.colors[members], 0))
            yield Step(1_000_000)
            with closing(Scheduler(map(tasks_for, leaves(module))).turns()) as turns:
                yield from (Step(turn.work) for turn in turns)
            if module.is_open:
                return
        rest = derived_part(part, self._graph_with_cliques(), part.target)
        with closing(Scheduler(map(tasks_for, leaves(rest))).turns()) as turns:
            for turn in turns:
                yield self._findings(rest, turn.work)
                rest.allow(part.target)
        yield self._findings(rest, 1_000_000)

    def _graph_with_cliques(self) -> Graph:
        edges, is_kept, cliques = self._part.graph.edges(), np.ones(len(self._part.graph), bool), []
        for members, module in zip(self._members, self._modules, strict=True):
            is_kept[members[module.upper :]] = False
            cliques.append(members[np.transpose(np.triu_indices(module.upper, 1))])
        return Graph.from_edges(range(len(is_kept)), np.concatenate([edges[is_kept[edges].all(axis=1)], *cliques]))

    def _findings(self, rest: Part, work: int) -> Step:
        colors, bound = None, None
        if rest.upper < self._part.upper:
            colors = rest.coloring().copy()
            for members, module in zip(self._members, self._modules, strict=True):
                colors[members] = colors[members[module.coloring()]]
        if rest.lower > self._part.lower:
            premises = [rest.bound, *(module.bound for module in self._modules)]
            bound = Bound.resting_on(premises, rest.lower, "modules", partial(self._write, rest.bound))
        return Step(work, colors, bound=bound)

    def _write(self, rest: Bound, writer: Writer) -> int:
        vertices, inside = self._part.vertices, np.concatenate(self._members)
        parts, bounds = [each.bound.write(writer) for each in self._modules], [each.lower for each in self._modules]
        ordered = np.append(vertices[inside], np.delete(vertices, inside))
        sizes = [len(members) for members in self._members]
        return writer.modules(ordered, sizes, parts, bounds, rest.write(writer.restricted(vertices)))
