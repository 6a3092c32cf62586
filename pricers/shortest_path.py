"""The resource-constrained shortest path pricer for a master."""

import copy
import hashlib
import math
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from functools import partial
from itertools import compress, pairwise, zip_longest
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bnp import Column, ColumnArrays, InputError, MasterPricingProblem, PricingResult
from bnp.provisional import IntegerMatrix, Integers, common_unit, fingerprint, pack

from .arithmetic import in_units, target_of, values_of
from .routing.labeling import ARC_COST, HEAD, LARGEST_COST, NEVER, USE, Network
from .routing.neighborhoods import Neighborhoods
from .routing.network import Arcs, Roads, Windows
from .routing.network import Resource as Resource
from .routing.searches import Labeler, Route, Useful, all_routes, with_cheapest_arcs, with_time_alone

CAPABILITIES = ("enumeration", "key_bounds", "limited_memory", "relaxed", "subset_rows", "threads")
COST_BITS = 59
VISITS_PER_VERTEX = 4  # room for the cost of a route that has cycles
QUICK_SEARCHES = ((6, 2), (16, 12))  # the arcs at each vertex and the beam, until some route is found
PATIENCE = 10  # calls with all resources, once one of the later ones has mattered
ARC = 1e-7  # seconds, to price it
OVERHEAD = 2e-3  # seconds, for a search
WORTH_A_HEURISTIC = 6  # times its effort, for the exact search
STEERING_EFFORT = 0.4  # seconds, for a search whose bound is not needed
PAUSE = 10  # such searches, after one has given up
WORTH_A_ROUND = 5  # routes from a quick search. With fewer, the exact one gets further
MOST_MARKS = 256
MOST_REMEMBERED = 2000
LARGEST_EXACT_SUM = 2**53  # in floats


class _Priced(NamedTuple):
    """A network with prices in its costs, and without the arcs that are forbidden."""

    network: Network
    kept: NDArray[np.intp]
    cutoff: int
    """A route's cost here is minus its value, in units. Wanted are those below this."""
    unit: Any


class ShortestPath:
    """The columns are the routes from the depot and back that keep within all windows.

    `costs` is a matrix with ∞ for a missing arc, a SciPy sparse matrix, a mapping from arcs, or a networkx graph with
    the attribute "weight". A route's keys are its other vertices and its arcs (i, j), and its data is the list of those
    vertices. It may come back to a vertex only after one that does not have it among its nearest `neighbors` (an
    ng-route), so the master must say how often a vertex is visited. No arc may lower the first resource.

    With `undirected`, both directions of an arc have one key, which starts at the depot, or else at the vertex that is
    first in `costs`. That suits routes which can be reversed. As a master's only subproblem, it brings along the
    separator `capacity-cuts` and the heuristic `ruin-and-recreate`.
    """

    has_negative_amounts = False
    recommended_separators, recommended_heuristics = ("capacity-cuts",), ("ruin-and-recreate",)

    def __init__(
        self,
        costs: Any,
        resources: Sequence[Resource],
        *,
        neighbors: int = 8,
        depot: Hashable = 0,
        undirected: bool = False,
    ) -> None:
        if not resources or not all(isinstance(each, Resource) for each in resources):
            raise InputError("a shortest path pricer takes a square matrix of costs, and a list of resources")
        if not isinstance(neighbors, int) or neighbors < 0:
            raise InputError(f"neighbors must be a whole number of at least 0, not {neighbors!r}")
        arcs = Arcs(costs, depot)
        limits, totals = zip(*map(arcs.windows, resources), strict=True)
        uses, lower, upper = Windows.beside(limits)
        is_open = np.asarray((lower <= upper).all(axis=1))
        is_arc = (lower[arcs.tails] + uses <= upper[arcs.heads]).all(axis=1) & is_open[arcs.tails] & is_open[arcs.heads]
        is_inner = is_arc & (arcs.tails > 0) & (arcs.heads > 0)
        for arc in compress(arcs.keys, is_arc & (uses[:, 0] < 0)):
            raise InputError(f"the arc {arc} lowers the first resource; put first one that no arc lowers")
        clock = [_clock(limits[0], arcs.heads[is_inner & (uses[:, 0] == 0)])] if 0 in uses[is_inner, 0] else []
        uses, self._lower, self._upper = Windows.beside([*clock, *limits, *filter(None, totals)])
        self._costs, self._largest_cost = arcs.costs[is_arc], abs(arcs.costs).max(initial=0).item()
        self._arcs = np.column_stack([arcs.tails, arcs.heads, arcs.costs.astype(np.int64), uses])[is_arc]
        self._step = int(uses[is_inner, 0].min(initial=LARGEST_COST))
        self._vertices, tails, heads = arcs.vertices, arcs.tails[is_arc], arcs.heads[is_arc]
        directed = list(compress(arcs.keys, is_arc))
        self._cost_of = dict(zip(directed, self._costs.tolist(), strict=True))
        self._is_undirected, is_reversed = bool(undirected), ((tails > heads) & bool(undirected)).tolist()
        self._arc_keys = tuple(arc[::-1] if flag else arc for arc, flag in zip(directed, is_reversed, strict=True))
        self._numbers = {ends: arc for arc, ends in enumerate(zip(tails.tolist(), heads.tolist(), strict=True))}
        self._places = {vertex: place for place, vertex in enumerate(self._vertices) if place}
        self._neighborhoods = Neighborhoods(arcs.nearest(neighbors), self._places)
        self._labeler = Labeler(int(self._lower[0, 0] + self._upper[0, 0]) // 2)
        self._quick_labelers = [Labeler(self._labeler.middle, effort=0) for _ in QUICK_SEARCHES]
        self._is_exact, self._calls_with_all, self._pause = True, 0, 0
        self._members: dict[Collection[Hashable] | None, NDArray[np.bool_]] = {}
        self._latest: tuple[MasterPricingProblem, _Priced, Useful | None] | None = None
        windows = Windows(uses[is_arc], self._lower, self._upper)
        self.roads = Roads(self._vertices, self._arc_keys, tails, heads, self._costs, windows)
        self.capabilities = (*CAPABILITIES, *["real_data"] * bool(arcs.is_real))

    @property
    def cost_unit(self) -> float:
        return common_unit(self._cost_of.values())

    @property
    def identity(self) -> str:
        """By which a checkpoint knows this network again."""
        parts = [self.identity_by_position, self._neighborhoods.first.tolist(), self._cost_of]
        return str(fingerprint([*parts, "undirected"] if self._is_undirected else parts))

    @property
    def identity_by_position(self) -> str:
        """The one in checkpoints of version 1, which leaves out the neighbours."""
        network = repr([each.tolist() for each in (self._arcs, self._lower, self._upper)])
        return hashlib.sha256(network.encode()).hexdigest()

    def heuristic(self) -> Self:
        """A quick pricer that proves nothing, to put before this one: `[paths.heuristic(), paths]`."""
        quick = copy.copy(self)
        quick._is_exact = False
        return quick

    def price(self, problem: MasterPricingProblem) -> PricingResult:
        if any(most < 0 for _, most in problem.key_bounds.values()):
            return PricingResult([], bound=-math.inf)
        if not (self._is_exact or problem.is_last or self._labeler.effort > WORTH_A_HEURISTIC * OVERHEAD):
            return PricingResult([])
        network, _, cutoff, unit = self._priced(problem)
        if not self._is_exact:
            return PricingResult([self._column(route.visits) for route in self._some_routes(network, cutoff, problem)])
        if (routes := self._cheapest_routes(network, cutoff, problem)) is None:
            return PricingResult([])
        bound = -unit * min([cutoff, *(route.cost for route in routes)])
        return PricingResult([self._column(route.visits) for route in routes], bound=bound)

    def useless_keys(self, problem: MasterPricingProblem) -> list[Hashable]:
        """The arcs of no route above the threshold."""
        (_, kept, *_), useful = self._useful(problem)
        self._latest = None
        if useful is None:
            return []
        keys = {self._arc_keys[arc] for arc in kept[useful.arcs].tolist()}
        return [key for key in self._arc_keys if key not in keys]

    def enumerate(self, problem: MasterPricingProblem) -> ColumnArrays | None:
        """The routes above the threshold, if the master wants each vertex at most once."""
        is_exact = self._largest_cost * len(self._vertices) < LARGEST_EXACT_SUM and problem.cost_scale != 0
        if not (self._is_elementary(problem) and is_exact and problem.row_keys is not None and not problem.key_bounds):
            return None
        keys = (*self._places, *dict.fromkeys(self._arc_keys))
        if (marks := self._marks(problem)) is None or (useful := self._useful(problem)[1]) is None:
            return None
        network, kept, cutoff, _ = self._useful(problem)[0]
        network, kept = network._replace(arcs=network.arcs[useful.arcs]), kept[useful.arcs]
        costs = self._costs[kept] * math.copysign(1, problem.cost_scale)
        numbers = np.array([marks.get(self._arc_keys[arc], 0) for arc in kept.tolist()], np.int64)
        if (found := all_routes(network, useful.backward, cutoff, costs, numbers, problem)) is None:
            return None
        self._latest = None
        (starts, steps), places = found, {key: place for place, key in enumerate(keys)}
        arc_places = np.array([places[self._arc_keys[arc]] for arc in kept.tolist()], np.int64)
        members = np.column_stack([arc_places[steps], network.arcs[steps, HEAD] - 1]).ravel()
        totals = np.add.reduceat(self._costs[kept][steps], starts[:-1]) if len(steps) else self._costs[:0]
        return ColumnArrays(keys, 2 * starts - np.arange(len(starts)), members[members >= 0], totals, len(self._places))

    def cost_shares(self) -> dict[Hashable, float]:
        """Half of each vertex's cheapest arc in, and half of its cheapest arc out."""
        least = np.full((2, len(self._vertices)), np.inf)
        np.minimum.at(least[0], self.roads.tails, self._costs)
        np.minimum.at(least[1], self.roads.heads, self._costs)
        return dict(zip(self._places, least.mean(axis=0)[1:].tolist(), strict=True))

    def _column(self, places: Sequence[int]) -> Column:
        """The route through these places of `roads.vertices`."""
        visits = [self._vertices[place] for place in places]
        arcs = list(map(self._numbers.__getitem__, pairwise([0, *places, 0])))
        amounts = Counter([*visits, *map(self._arc_keys.__getitem__, arcs)])
        return Column(sum(map(self._costs.item, arcs)), amounts, data=visits, sequence=visits)

    def _is_elementary(self, problem: MasterPricingProblem) -> bool:
        return all(map(problem.unit_keys.__contains__, self._places))

    def _some_routes(self, network: Network, cutoff: int, problem: MasterPricingProblem) -> list[Route]:
        if problem.is_last and self._is_elementary(problem):
            network = network._replace(neighbors=np.full_like(network.neighbors, -1))
        for (arcs, beam), labeler in zip(QUICK_SEARCHES, self._quick_labelers, strict=True):
            if not (problem.is_last or self._labeler.effort > WORTH_A_HEURISTIC * (min(labeler.effort, 1) + OVERHEAD)):
                break
            routes = labeler.cheapest_routes(with_cheapest_arcs(network, arcs), cutoff, problem, beam) or []
            if len(routes) >= (1 if problem.is_last or self._labeler.effort > STEERING_EFFORT else WORTH_A_ROUND):
                return routes
        return []

    def _cheapest_routes(self, network: Network, cutoff: int, problem: MasterPricingProblem) -> list[Route] | None:
        """The later resources multiply the labels, and seldom matter. So it first tries without them."""
        self._calls_with_all, self._pause = self._calls_with_all - 1, self._pause - 1
        if self._pause > 0 and not problem.needs_bound:
            return None
        search = partial(self._labeler.cheapest_routes, most_effort=1e9 if problem.needs_bound else STEERING_EFFORT)
        is_relaxed = self._calls_with_all < 0 and network.lower.shape[1] > 1 and not problem.key_bounds
        routes = search(with_time_alone(network) if is_relaxed else network, cutoff, problem)
        if is_relaxed and routes and not self._fits(routes[0]):
            self._calls_with_all = PATIENCE
            routes = search(network, cutoff, problem)
        elif is_relaxed and routes:
            routes = list(filter(self._fits, routes))
        self._pause = PAUSE if routes is None else 0
        return routes

    def _fits(self, route: Route) -> bool:
        arcs = self._arcs[list(map(self._numbers.__getitem__, pairwise([0, *route.visits, 0])))]
        used = np.cumsum(arcs[:, USE:], axis=0)
        waits = np.maximum.accumulate(np.maximum(self._lower[arcs[:, HEAD]] - used, self._lower[0]), axis=0)
        return bool((used + waits <= self._upper[arcs[:, HEAD]]).all())

    def _useful(self, problem: MasterPricingProblem) -> tuple[_Priced, Useful | None]:
        """`useless_keys` gets the problem on which `enumerate` has given up."""
        if (latest := self._latest) is None or latest[0] is not problem:
            priced = self._priced(problem, len(self._marks(problem) or ()))
            useful = self._labeler.useful(priced.network, priced.cutoff, problem) if self._is_exact else None
            self._latest = latest = problem, priced, useful
        return latest[1:]

    def _marks(self, problem: MasterPricingProblem) -> dict[Hashable, int] | None:
        """A bit after the vertices' for each arc that tells two routes apart. None if they are too many."""
        keys = [key for key in dict.fromkeys(self._arc_keys) if key in (problem.row_keys or ())]
        return {key: bit for bit, key in enumerate(keys, len(self._vertices))} if len(keys) <= MOST_MARKS else None

    def _priced(self, problem: MasterPricingProblem, marks: int = 0) -> _Priced:
        size, subset_rows = len(self._vertices), list(zip_longest(problem.subset_rows, problem.memories))
        subset_rows.sort(key=lambda row: -row[0][1])  # the dearest end a comparison soonest
        on_arcs = values_of(problem, self._arc_keys, self._costs, self._largest_cost)
        losses = np.array([-penalty for (_, penalty), _ in subset_rows], on_arcs.dtype)
        values = np.concatenate([on_arcs, problem.price_array(self._vertices) * (np.arange(size) > 0), losses])
        values, unit = in_units(values, float(abs(values).max()) * VISITS_PER_VERTEX * size, COST_BITS)
        on_arcs, on_vertices, losses = np.split(values, [len(on_arcs), len(on_arcs) + size])
        # Half of a vertex's price goes to each of its arcs, so that it looks the same from both ends.
        tails, heads = self.roads.tails, self.roads.heads
        costs = -on_arcs - (on_vertices // 2)[heads] - ((on_vertices + 1) // 2)[tails]
        cutoff = -min(target_of(problem.threshold, unit, 1 - NEVER), NEVER - 1)
        is_closed = problem.forbidden_array(self._vertices) & (np.arange(size) > 0)
        kept = np.flatnonzero(~(problem.forbidden_array(self._arc_keys) | is_closed[heads] | is_closed[tails]))
        problem.spend(ARC * len(costs))
        arcs, lower, upper = self._arcs, self._lower, self._upper
        if counters := self._counters(problem):
            arcs, lower, upper = Windows.beside([Windows(arcs, lower, upper), *counters])
        arcs = arcs[kept]
        arcs[:, ARC_COST] = costs[kept]
        # In a row with a memory, only the keys of a route's sequence count.
        rows_on_arcs = [(number, keys) for number, ((keys, _), memory) in enumerate(subset_rows) if memory is None]
        if any(key not in self._places for _, keys in rows_on_arcs for key in keys):
            members = [
                [number for number, keys in rows_on_arcs if self._arc_keys[arc] in keys] for arc in kept.tolist()
            ]
            arcs = np.column_stack([arcs, pack(members, len(subset_rows)).view(np.int64)])
        rows = self._bits([tuple(keys) for (keys, _), _ in subset_rows])
        remembered = self._bits([memory for _, memory in subset_rows])
        neighbors = self._neighborhoods.grown(problem)
        if spare_words := (size + marks - 1) // 64 + 1 - neighbors.shape[1]:
            neighbors = np.pad(neighbors, [(0, 0), (0, spare_words)])
        network = Network(arcs, lower, upper, neighbors, rows, remembered, -losses, self._step)
        return _Priced(network, kept, cutoff, unit)

    def _bits(self, groups: Sequence[Collection[Hashable] | None]) -> IntegerMatrix:
        """For each vertex, the groups that it is in. None has all."""
        if len(self._members) > MOST_REMEMBERED:
            self._members = {}
        known, is_member = self._members, np.zeros((-(-len(groups) // 64) * 64, len(self._vertices)), bool)
        for number, keys in enumerate(groups):
            if keys not in known:
                known[keys] = np.array([False, *(keys is None or vertex in keys for vertex in self._places)])
            is_member[number] = known[keys]
        return np.ascontiguousarray(np.packbits(is_member.T, axis=1, bitorder="little")).view(np.int64)

    def _counters(self, problem: MasterPricingProblem) -> list[Windows]:
        """A resource for each of the key bounds."""
        counters, size = [], len(self._vertices)
        for key, (least, most) in problem.key_bounds.items():
            is_counted = self._arcs[:, HEAD] == self._places.get(key, -1)
            is_counted |= [each == key for each in self._arc_keys]
            uses = is_counted.astype(np.int64)
            counters += [Windows.at_least(uses, math.ceil(least), size)] if least > 0 else []
            counters += [Windows.up_to(uses, math.floor(most), size)] if most < math.inf else []
        return counters


def _clock(first: Windows, free_heads: Integers) -> Windows:
    """Labelling needs a resource that every arc raises. Here an arc that uses none of the first takes one tick."""
    ticks = len(np.unique(free_heads)) + 1  # for one unit of the first resource
    span = int(first.upper.max() - first.lower.min())
    return Windows.up_to(np.maximum(first.uses * ticks, 1), span * ticks + ticks + 1, len(first.lower))
