"""The methods that use a part's automorphisms: tiling and quotients for colourings, and the orbit LP for bounds."""

import threading
from collections import Counter
from collections.abc import Callable, Generator, Hashable
from contextlib import closing, nullcontext
from functools import partial
from typing import TypeVar

import numpy as np

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.covering import covering_search
from bnp.coloring.heuristics.weighting import luby
from bnp.coloring.parts import Part, Step, Steps
from bnp.coloring.symmetry.finder import GroupFinder, count_distinguishable
from bnp.coloring.symmetry.groups import orbit_leaders, small_subgroups
from bnp.coloring.symmetry.packing import OrbitLP, PackingSearch, write_packing
from bnp.coloring.symmetry.quotient import color_orbits, quotient, random_color_action
from bnp.coloring.symmetry.tiling import tile
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import BitMatrix, IntegerMatrix
from bnp.kernels.packing import empty_rows, incidence, pack, pack_pairs
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.heavy_sets import heavy_sets_in_slices
from bnp.runtime.pausing import SLICE, in_slices, pause

MOST_VERTICES, MOST_EDGES = 3000, 1_000_000
MOST_TILED_VERTICES = 1000
MOST_ORBITS_PER_VERTEX = 0.6  # a group with more only swaps a few twins
MOST_ROWS = 300
MOST_CLIQUES = 5000
CLIQUE_STEPS = 500_000
HEAD_START = 100_000_000  # of the other methods, since most graphs need no group
FIRST_BUDGET = 40_000_000
GROWTH = 1.5
TILING_FACTOR = 8  # most listings are cut short, and use far less
MOVES_PER_ORBIT = 100  # in the first try of an action on the colours
PROMISING = 1  # orbits without a colour, after which the action gets a full budget
DRAW_WORK = 1_000_000

Found = TypeVar("Found")


class Symmetry:
    """Holds what these methods share about one part. It finds the generators when they are first wanted."""

    def __init__(self, part: Part, finder: GroupFinder) -> None:
        self.part, self.finder = part, finder
        self._generators: IntegerMatrix | None = None
        self._lock = threading.Lock()

    def if_any(self, method: Callable[["Symmetry"], Steps]) -> Steps:
        """The method's steps, if the group is large enough to help."""
        yield Step(HEAD_START)
        if len(self.generators):
            yield from method(self)

    def is_free(self) -> bool:
        """False while one method waits for the generators, so that no second thread does."""
        return not self._lock.locked()

    @property
    def generators(self) -> IntegerMatrix:
        graph, most = self.part.graph, MOST_ORBITS_PER_VERTEX * len(self.part.graph)
        with self._lock if self._generators is None else nullcontext():
            if self._generators is None:
                none = np.empty((0, len(graph)), np.int64)
                found = self.finder.generators(graph) if count_distinguishable(graph) <= most else none
                self._generators = found if len(np.unique(orbit_leaders(found))) <= most else none
        return self._generators


class _Attempts:
    """The attempts of each kind get budgets that grow now and then, until one shows that the kind is hopeless."""

    def __init__(self) -> None:
        self.hopeless: set[Hashable] = set()
        self._counts: Counter[Hashable] = Counter()
        self._refusals = 0

    def budget(self, kind: Hashable) -> int:
        """0 for a hopeless kind."""
        self._counts[kind] += 1
        self._refusals = self._refusals + 1 if kind in self.hopeless else 0
        return 0 if self._refusals else int(FIRST_BUDGET * luby(self._counts[kind]) ** GROWTH)

    def draw(self, graph: Graph) -> Step:
        """Draws seem dearer while all are hopeless, which leaves the time to other methods."""
        return Step((DRAW_WORK + 10 * len(graph.neighbors)) * (1 + self._refusals // 10))


def tiling(symmetry: Symmetry) -> Steps:
    part, graph, attempts = symmetry.part, symmetry.part.graph, _Attempts()
    cliques = yield from _large_cliques(part)
    colors = int((sizes := Columns(cliques).sizes()).max(initial=0))
    if colors < part.target or not incidence(cliques[sizes == colors], len(graph)).any(axis=0).all():
        return
    random = np.random.default_rng(part.runtime.next_seed())
    for group in small_subgroups(symmetry.generators, random):
        yield attempts.draw(graph)
        if colors < part.target:
            return
        if len(group) > 1 and (budget := attempts.budget(kind := group.shape(graph))):
            coloring, is_impossible = yield from _as_steps(tile(graph, cliques, group, TILING_FACTOR * budget, random))
            attempts.hopeless |= {kind} if is_impossible else set()
            yield Step(0, coloring)


def quotients(symmetry: Symmetry) -> Steps:
    part, graph, attempts = symmetry.part, symmetry.part.graph, _Attempts()
    random = np.random.default_rng(part.runtime.next_seed())
    for group in small_subgroups(symmetry.generators, random):
        yield attempts.draw(graph)
        colors = int(random.choice([part.target, part.upper - 1]))
        if len(group) > 1 and (start := quotient(graph, group, random_color_action(group, colors, random), random)):
            state, uncolored = start
            move_work = 50 + 4 * (len(graph.neighbors) // len(graph) + colors + len(group))
            work = move_work * MOVES_PER_ORBIT * uncolored
            uncolored, fewest = color_orbits(state, uncolored, work // move_work)
            yield Step(work, None if uncolored else state.colors)
            budget = attempts.budget(group.shape(graph)) if fewest <= PROMISING else 0
            while uncolored and budget > 0 and colors < part.upper:
                uncolored, budget = color_orbits(state, uncolored, SLICE // move_work)[0], budget - SLICE
                yield Step(SLICE, None if uncolored else state.colors)


def orbit_lp(symmetry: Symmetry) -> Steps:
    if len(np.unique(orbit_leaders(symmetry.generators))) <= MOST_ROWS:
        bounds = [Bound([])]
        with closing(in_slices(partial(_bound_by_orbits, symmetry, bounds.append))) as slices:
            for work in slices:
                yield Step(work, bound=bounds[-1])


def _bound_by_orbits(symmetry: Symmetry, publish: Callable[[Bound], None]) -> None:
    """Raise the bound one at a time, since each step is much harder than the last."""
    part, covering, proven = symmetry.part, covering_search(symmetry.part), 0
    program = OrbitLP(covering, symmetry.generators)
    while (weights := program.converge()) is not None:
        total = int(weights.sum())
        limit = (total - 1) // max(part.target, proven)
        if limit < program.heaviest(weights):
            return
        limit -= limit % int(np.gcd.reduce(weights))  # no set weighs anything in between
        search = PackingSearch(part.graph, weights, covering, symmetry.finder)
        if heavier := search.heavier_set(limit):
            program.add(Columns.of_sets([heavier], len(part.graph)))
        elif not covering.runtime.stopped:
            claim = part.vertices[search.vertices], weights[search.vertices], limit, search.tree
            publish(Bound.of(proven := -(-total // limit), "orbit-lp", partial(write_packing, *claim)))
            pause(0, at_once=True)


def _large_cliques(part: Part) -> Generator[Step, None, BitMatrix]:
    """The maximal ones with more vertices than half the target, or none if they are too many."""
    graph, size = part.graph, len(part.graph)
    tails, heads = np.append(graph.tails(), range(size)), np.append(graph.neighbors, range(size))
    complement, ones = pack([range(size)], size) & ~pack_pairs(tails, heads, size, size), np.ones(size, np.int64)
    for least in (part.target // 2 + 1, part.target):
        listing = heavy_sets_in_slices(complement, ones, least, MOST_CLIQUES, CLIQUE_STEPS, part.runtime.stop)
        if (cliques := (yield from _as_steps(listing))) is not None:
            return cliques
    return empty_rows(0, size)


def _as_steps(slices: Generator[int | None, None, Found]) -> Generator[Step, None, Found]:
    while True:
        try:
            work = next(slices)
        except StopIteration as end:
            return end.value
        yield Step(SLICE if work is None else work)
