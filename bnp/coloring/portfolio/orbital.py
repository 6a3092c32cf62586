"""Orbital branching: two vertices share a colour, or else no pair in their orbit does.

Each child is a graph of its own. It is reduced and taken apart like any other, and the usual methods get a try at its
parts. One that they leave open is branched on in turn, with its own group, for as long as that has long orbits.
"""

import math
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.parts import Part, Step, Steps, within
from bnp.coloring.portfolio.derived import derived_part
from bnp.coloring.portfolio.symmetry import Symmetry
from bnp.coloring.presolve.decomposition import leaves
from bnp.coloring.start import WORTH_WATCHING
from bnp.coloring.symmetry.finder import GroupFinder
from bnp.coloring.symmetry.groups import pair_orbits
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import IntegerMatrix, Integers
from bnp.kernels.packing import pack_pairs
from bnp.runtime.scheduler import SECOND, Scheduler, Task
from bnp.storage.writer import Writer

MOST_VERTICES = math.isqrt(2 * WORTH_WATCHING)
MOST_DEPTH = 60
SHORTEST_ORBIT = 2
TRY_WORK = SECOND  # for a node, divided by the length of its orbit
NODE_WORK = 3_000_000


class _Branching(NamedTuple):
    """An orbit of pairs, whose first is the one to merge, with the generators of the group."""

    orbit: IntegerMatrix
    generators: IntegerMatrix


def orbital_branching(tasks_for: Callable[[Part], list[Task]], symmetry: Symmetry) -> Steps:
    part, search = symmetry.part, _Search(symmetry.finder, tasks_for)
    while branching := _choose(part.graph, symmetry.generators):
        colors = part.target
        with closing(search.branch(part, branching, depth=0)) as steps:
            for step in steps:
                yield step
                if part.target > colors:
                    break


def _choose(graph: Graph, generators: IntegerMatrix) -> _Branching | None:
    pairs, leaders = pair_orbits(graph, generators)
    lengths = np.bincount(leaders, minlength=len(pairs))
    if lengths.max(initial=0) < SHORTEST_ORBIT:
        return None
    # Pairs with many common neighbours lie where the colours are scarce, so both children soon run out of them.
    firsts = np.flatnonzero(lengths >= SHORTEST_ORBIT)
    adjacency = pack_pairs(graph.tails(), graph.neighbors, len(graph), len(graph))
    shared = np.bitwise_count(adjacency[pairs[firsts, 0]] & adjacency[pairs[firsts, 1]]).sum(axis=1)
    return _Branching(pairs[leaders == firsts[np.lexsort((lengths[firsts], shared))[-1]]], generators)


class _Search:
    """The search goes depth first, and asks about one number of colours at each node."""

    def __init__(self, finder: GroupFinder, tasks_for: Callable[[Part], list[Task]]) -> None:
        self._finder, self._tasks_for = finder, tasks_for

    def branch(self, part: Part, branching: _Branching, depth: int) -> Steps:
        """The last step has a colouring that meets the part's target, or a bound above it."""
        (first, second), edges, colors, bounds = branching.orbit[0].tolist(), part.graph.edges(), part.target, []
        for is_merged in (True, False):
            derived = np.where(edges == second, first, edges) if is_merged else np.vstack([edges, branching.orbit])
            child = derived_part(part, Graph.from_edges(range(len(part.graph)), derived), colors)
            yield from self._decide(child, colors, depth + 1)
            if child.upper <= colors:
                coloring = child.coloring().copy()
                coloring[second] = coloring[first if is_merged else second]
                yield Step(0, coloring)
            if child.lower <= colors:
                return
            bounds.append(child.bound)
        write = partial(_write, part.vertices, [first, second], branching.generators, bounds)
        yield Step(0, bound=Bound.resting_on(bounds, colors + 1, "orbital-branching", write))

    def _decide(self, whole: Part, colors: int, depth: int) -> Steps:
        yield Step(NODE_WORK + 500 * len(whole.graph.neighbors))
        for part in leaves(whole) if whole.lower <= colors else []:
            while part.needs_work and whole.lower <= colors < whole.upper:
                yield from self._narrow_gap(part, depth)
            if not whole.lower <= colors < whole.upper:
                return

    def _narrow_gap(self, part: Part, depth: int) -> Steps:
        """Until the part meets its target, or needs more."""
        colors = part.target
        branching = _choose(part.graph, self._finder.generators(part.graph)) if depth < MOST_DEPTH else None
        with closing(Scheduler(iter([self._tasks_for(part)])).turns()) as turns:
            for step in within(
                (Step(turn.work) for turn in turns), TRY_WORK / len(branching.orbit) if branching else math.inf
            ):
                yield step
                if part.target > colors:
                    break
        for step in (
            self.branch(part, branching, depth) if branching and part.target == colors and part.needs_work else []
        ):
            part.take(step, "orbital-branching")
            yield Step(step.work)


def _write(vertices: Integers, pair: list[int], generators: IntegerMatrix, bounds: list[Bound], writer: Writer) -> int:
    same, differ = (bound.write(writer.restricted(vertices)) for bound in bounds)
    return writer.orbit(vertices, pair, generators, same, differ)
