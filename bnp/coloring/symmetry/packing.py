"""The root LP of a symmetric graph, and the search for a heavy stable set under symmetry.

Averaging optimal duals over the automorphisms keeps them optimal. So the *orbit LP* needs one row for each orbit, and
a column only counts a stable set's vertices in each. Under such weights, a stable set that meets the orbit of v has an
image as heavy that holds v. So the search takes v, or else leaves out its whole orbit. Each node has its own group.
"""

from typing import NamedTuple

import numpy as np

from bnp.coloring.symmetry.finder import GroupFinder
from bnp.coloring.symmetry.groups import orbit_leaders
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import IntegerMatrix, Integers
from bnp.kernels.matrices import Sparse
from bnp.kernels.packing import incidence
from bnp.lp.elastic import ElasticLP
from bnp.masters.cover.columns import Columns, Solution
from bnp.masters.cover.pricing import PricingRound
from bnp.masters.cover.search import CoverSearch
from bnp.runtime.pausing import pause
from bnp.storage.writer import Writer

FEW_VERTICES = 40  # a plain search is then quicker than finding the group
NODE_WORK = 1_000_000


class OrbitLP:
    """Its columns come from the heuristic pricers of a search."""

    def __init__(self, covering: CoverSearch, generators: IntegerMatrix) -> None:
        self._covering = covering
        _, self._orbits, sizes = np.unique(orbit_leaders(generators), return_inverse=True, return_counts=True)
        self._program = ElasticLP(sizes.astype(float), np.full(len(sizes), np.inf), covering.runtime.stop)
        self._columns = covering.bounds.cover[:0]
        self.add(covering.bounds.cover)

    def add(self, columns: Columns) -> None:
        rows, vertices = incidence(columns.items, len(self._orbits)).nonzero()
        entries, counts = np.unique(rows * self._program.size + self._orbits[vertices], return_counts=True)
        rows, orbits = np.divmod(entries, self._program.size)
        self._program.append(
            Sparse(np.searchsorted(rows, range(len(columns) + 1)), orbits, counts.astype(float)), np.ones(len(columns))
        )
        self._columns += columns

    def heaviest(self, weights: Integers) -> int:
        """Of the columns."""
        return int(self._columns.weigh(weights).max())

    def converge(self) -> Integers | None:
        """The duals as weights of the vertices, once no heuristic improves on them. None if the LP fails."""
        program, covering = self._program, self._covering
        while program.solve(np.zeros(program.size), np.ones(program.size)):
            solution = Solution(program.value, program.duals[self._orbits], self._columns, program.values())
            pricing = PricingRound(covering.chain, covering.singles, solution)
            pricing.seek_columns(covering.chain.cheap, pricing.improving)
            if not pricing.buffer.count:
                return pricing.item_weights
            self.add(pricing.buffer.columns)
            pause(NODE_WORK + 100 * len(self._columns) * program.size)
        return None


class Choice(NamedTuple):
    """A node of the search that has children, as the certificate needs it."""

    vertex: int
    generators: IntegerMatrix


class PackingSearch:
    """Decides whether a stable set outweighs a limit."""

    def __init__(self, graph: Graph, weights: Integers, covering: CoverSearch, finder: GroupFinder) -> None:
        self._graph, self._weights, self._covering, self._finder = graph, weights, covering, finder
        self.vertices = np.flatnonzero(weights)
        self.tree: list[Choice | None] = []
        """The nodes in preorder, with the child that takes the vertex first. None is a leaf."""

    def heavier_set(self, limit: int) -> list[int] | None:
        """None proves that there is none, unless the run has stopped."""
        waiting: list[tuple[Integers, list[int]]] = [(self.vertices, [])]
        while waiting and not self._covering.runtime.stopped:
            remaining, taken = waiting.pop()
            if (room := limit - int(self._weights[taken].sum())) < 0:
                return taken
            graph = self._graph.subgraph(remaining)
            choice, orbit = self._choose(graph, self._weights[remaining], room)
            self.tree.append(choice)
            if choice:
                ruled_out = np.append(graph.neighbors_of(choice.vertex), choice.vertex)
                waiting.append((np.delete(remaining, orbit), taken))
                waiting.append((np.delete(remaining, ruled_out), [*taken, int(remaining[choice.vertex])]))
            elif rest := self._search_plainly(remaining, room):
                return taken + rest
            pause(NODE_WORK + 200 * len(graph.neighbors))
        return None

    def _choose(self, graph: Graph, weights: Integers, room: int) -> tuple[Choice | None, Integers]:
        if len(graph) <= FEW_VERTICES or weights.sum() <= room:
            return None, weights[:0]
        generators = self._finder.generators(graph, weights)
        leaders = orbit_leaders(generators)
        sizes = np.bincount(leaders, minlength=len(graph))
        vertex = int(np.lexsort((graph.degrees(), sizes))[-1])
        return Choice(vertex, generators) if sizes[vertex] > 1 else None, np.flatnonzero(leaders == vertex)

    def _search_plainly(self, remaining: Integers, room: int) -> list[int] | None:
        weights = np.zeros_like(self._weights)
        weights[remaining] = self._weights[remaining]
        return self._covering.chain.heavier_set(self._covering.singles, weights, room)


def write_packing(vertices: Integers, weights: Integers, limit: int, tree: list[Choice | None], writer: Writer) -> int:
    waiting = [root := writer.packing(vertices, weights, limit)]
    for choice in tree:
        node = waiting.pop()
        waiting += writer.choice(node, *choice)[::-1] if choice else []
    return root
