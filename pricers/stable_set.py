"""The stable set pricer for a master."""

import hashlib
import math
from collections.abc import Hashable, Iterable

import networkx as nx
import numpy as np

from bnp import InputError, MasterPricingProblem, PricingResult
from bnp.provisional import BitMatrix, IntegerMatrix, fingerprint, incidence, pack_pairs

from .arithmetic import in_units, target_of
from .catalogue import ByKey, Catalogue
from .exact import heaviest_stable_sets

WEIGHT_BITS = 52
COLUMNS_PER_CALL = 10


class StableSet:
    """The columns are the independent (stable) sets of a networkx graph, the empty one included.

    The keys are the vertices. A set costs `cost`, plus `costs[vertex]` for each of its vertices, and has all of
    `required`. The search is that of colouring's exact pricer.
    """

    has_negative_amounts = False

    def __init__(
        self, graph: nx.Graph, *, cost: float = 1, costs: ByKey | None = None, required: Iterable[Hashable] = ()
    ) -> None:
        if not isinstance(graph, nx.Graph):
            raise InputError(f"a stable set pricer takes a networkx graph, not a {type(graph).__name__}")
        for vertex in nx.nodes_with_selfloops(graph):
            raise InputError(f"the vertex {vertex!r} has a loop, so it is in no stable set")
        self._catalogue, self._limits = (
            Catalogue(graph, cost, costs, graph.edges(), required),
            np.ones(len(graph), np.int64),
        )
        self.capabilities = ("key_bounds", "ryan_foster", "threads", *["real_data"] * self._catalogue.is_real)
        self._latest: tuple[IntegerMatrix, BitMatrix] | None = None

    @property
    def cost_unit(self) -> float:
        return self._catalogue.cost_unit

    @property
    def identity(self) -> str:
        """By which a checkpoint knows this graph again, in whatever order it has its vertices."""
        catalogue, keys = self._catalogue, self._catalogue.keys
        edges = {frozenset([keys[tail], keys[head]]) for tail, head in catalogue.conflicts.tolist()}
        costs = dict(zip(keys, catalogue.costs.tolist(), strict=True))
        return str(fingerprint([catalogue.cost, costs, edges, catalogue.required]))

    @property
    def identity_by_position(self) -> str:
        """The one in checkpoints of version 1."""
        edges = sorted(np.sort(self._catalogue.conflicts).tolist())
        return hashlib.sha256(repr((self._catalogue.cost, len(self._limits), edges)).encode()).hexdigest()

    def price(self, problem: MasterPricingProblem) -> PricingResult:
        if (choice := self._catalogue.choice(problem, self._limits)) is None:
            return PricingResult([], bound=-math.inf)
        values = choice.values.clip(0) * choice.limits
        weights, unit = in_units(values, values.astype(float).sum(), WEIGHT_BITS)
        least = self._catalogue.column(choice, np.zeros_like(weights))
        if not weights.any():
            return PricingResult([least], bound=choice.base)
        threshold = min(target_of(problem.threshold - choice.base, unit, 0), 2 << WEIGHT_BITS)
        adjacency = self._adjacency(choice.conflicts, len(weights))
        sets, heaviest = heaviest_stable_sets(adjacency, weights, threshold, problem.stop)
        members = incidence(sets, len(weights)) * (weights > 0).astype(np.int64)
        best = members[np.argsort(members @ -weights, kind="stable")[:COLUMNS_PER_CALL]]
        columns = [self._catalogue.column(choice, line) for line in best]
        return PricingResult(columns, bound=None if heaviest is None else choice.base + unit * heaviest)

    def _adjacency(self, ends: IntegerMatrix, count: int) -> BitMatrix:
        """All rounds of a node share it."""
        if (latest := self._latest) is None or latest[0] is not ends:
            self._latest = latest = ends, pack_pairs(ends.ravel(), ends[:, ::-1].ravel(), count, count)
        return latest[1]
