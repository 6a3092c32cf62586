"""The stable set pricer for the general master."""

import hashlib
from typing import Any

import networkx as nx
import numpy as np

from bnp import Column, InputError, MasterPricingProblem, PricingResult
from bnp.provisional import BitMatrix, fingerprint, incidence, pack_pairs, whole

from .exact import heaviest_stable_sets
from .merging import Merging

LARGEST_TOTAL = 1 << 53
COLUMNS_PER_CALL = 10


class StableSet:
    """The columns are the stable sets of a networkx graph, the empty one included.

    The keys are the vertices, and every column has the same `cost`. The search is that of colouring's exact pricer.
    """

    capabilities = ("ryan_foster", "threads")

    def __init__(self, graph: nx.Graph, *, cost: int = 1) -> None:
        if not isinstance(graph, nx.Graph):
            raise InputError(f"a stable set pricer takes a networkx graph, not a {type(graph).__name__}")
        for vertex in nx.nodes_with_selfloops(graph):
            raise InputError(f"the vertex {vertex!r} has a loop, so it is in no stable set")
        self._keys, self._cost = tuple(graph), whole(cost, "the cost", "every cost")
        self._places = {key: place for place, key in enumerate(self._keys)}
        self._edges = np.array([[self._places[end] for end in edge] for edge in graph.edges()], np.int64).reshape(-1, 2)
        self._latest: tuple[Any, Merging, BitMatrix] | None = None

    @property
    def identity(self) -> str:
        """By which a checkpoint knows this graph again, in whatever order it has its vertices."""
        edges = {frozenset([self._keys[tail], self._keys[head]]) for tail, head in self._edges.tolist()}
        return str(fingerprint([self._cost, set(self._keys), edges]))

    @property
    def identity_by_position(self) -> str:
        """The one in checkpoints of version 1."""
        edges = sorted(np.sort(self._edges).tolist())
        return hashlib.sha256(repr((self._cost, len(self._keys), edges)).encode()).hexdigest()

    def price(self, problem: MasterPricingProblem) -> PricingResult:
        merging, adjacency = self._merged(problem)
        weights = merging.sums(problem.price_array(self._keys)).clip(0) * merging.is_usable
        if weights.sum(dtype=np.float64) >= LARGEST_TOTAL:
            raise InputError("the prices of the vertices add up to more than 2^53; use smaller costs")
        base = -problem.cost_scale * self._cost
        if not weights.any():
            return PricingResult([Column(self._cost, {})], bound=base)
        threshold = min(max(problem.threshold - base, 0), LARGEST_TOTAL)
        sets, heaviest = heaviest_stable_sets(adjacency, weights, threshold, problem.stop)
        members = incidence(sets, len(weights))
        best = members[np.argsort(members @ -weights, kind="stable")[:COLUMNS_PER_CALL]]
        vertices = (np.flatnonzero(line[merging.groups]).tolist() for line in best)
        columns = [Column(self._cost, {self._keys[place]: 1 for place in places}) for places in vertices]
        return PricingResult(columns, bound=None if heaviest is None else base + heaviest)

    def _merged(self, problem: MasterPricingProblem) -> tuple[Merging, BitMatrix]:
        """The groups and their adjacency, which all rounds of a node share."""
        decisions, latest = (list(problem.together), list(problem.apart)), self._latest
        if latest is None or latest[0] != decisions:
            merging = Merging.of(problem, self._places, self._edges)
            count, ends = len(merging.is_usable), merging.conflicts
            self._latest = latest = decisions, merging, pack_pairs(ends.ravel(), ends[:, ::-1].ravel(), count, count)
        return latest[1:]
