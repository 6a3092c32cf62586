"""The resource-constrained shortest path pricer for a master."""

import copy
import hashlib
import math
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import compress, pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bnp import Column, InputError, MasterPricingProblem, PricingResult
from bnp.provisional import Integers, common_unit, fingerprint, pack

from .arithmetic import in_units, target_of, values_of
from .labeling import (
    ARC_COST,
    DONE,
    FULL,
    HEAD,
    LARGEST_COST,
    NEVER,
    OVERFLOW,
    PARENT,
    TAIL,
    TIME,
    TOTAL,
    Labels,
    Network,
    Scratch,
    extend_all,
    find_routes,
    mark_useful_arcs,
)
from .network import Arcs, Windows
from .network import Resource as Resource

ROUTES_PER_CALL = 50
FIRST_ROOM = 256  # labels at each vertex
ROOM_FOR_FIXING = 4  # times what pricing has needed
COST_BITS = 59
VISITS_PER_VERTEX = 4  # room for the cost of a route that has cycles


class _Priced(NamedTuple):
    """A network with prices in its costs, and without the arcs that are too dear for any route."""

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
    """

    def __init__(self, costs: Any, resources: Sequence[Resource], *, neighbors: int = 8, depot: Hashable = 0) -> None:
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
        self._vertices, self._arc_keys = arcs.vertices, tuple(compress(arcs.keys, is_arc))
        self._cost_of = dict(zip(self._arc_keys, self._costs.tolist(), strict=True))
        self._places = {vertex: place for place, vertex in enumerate(self._vertices) if place}
        self._neighbors = pack(arcs.nearest(neighbors), len(self._vertices)).view(np.int64)
        self._middle = int(self._lower[0, 0] + self._upper[0, 0]) // 2
        self._is_exact, self._room = True, FIRST_ROOM
        self.capabilities = ("key_bounds", "subset_rows", "threads", *["real_data"] * bool(arcs.is_real))

    @property
    def cost_unit(self) -> float:
        return common_unit(self._cost_of.values())

    @property
    def identity(self) -> str:
        """By which a checkpoint knows this network again."""
        return str(fingerprint([self.identity_by_position, self._neighbors.tolist(), self._cost_of]))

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
        (network, _, cutoff, unit), middle = self._priced(problem), self._middle
        forward = self._labels(network, middle, problem.stop)
        backward = self._labels(_mirrored(network), -middle - 1, problem.stop)
        if forward is None or backward is None:
            return PricingResult([])
        self._balance(forward, backward)
        routes = np.full((ROUTES_PER_CALL, 3), cutoff, np.int64)
        find_routes(network, forward, backward, middle, routes)
        found = sorted(routes[routes[:, TOTAL] < cutoff].tolist())
        columns = [self._column(_path(forward, first)[::-1] + _path(backward, last)) for _, first, last in found]
        return PricingResult(columns, bound=-unit * int(routes[:, TOTAL].min()) if self._is_exact else None)

    def useless_keys(self, problem: MasterPricingProblem) -> list[Hashable]:
        """The arcs of no route above the threshold. If that takes too many labels, subset rows are left out."""
        whole_network, kept, cutoff, _ = self._priced(problem)
        plain = whole_network._replace(rows=whole_network.rows[:, :0].copy())
        for network in [whole_network, plain][: self._is_exact * (1 + bool(problem.subset_rows))]:
            forward = self._labels(network, NEVER - 1, problem.stop, ROOM_FOR_FIXING * self._room)
            backward = forward and self._labels(_mirrored(network), NEVER - 1, problem.stop, forward.room)
            if forward and backward:
                mark_useful_arcs(network, forward, backward, cutoff, marks := np.zeros(len(kept), np.int64))
                useless = np.setdiff1d(np.arange(len(self._arcs)), kept[marks == 1], assume_unique=True)
                return [self._arc_keys[arc] for arc in useless.tolist()]
        return []

    def _priced(self, problem: MasterPricingProblem) -> _Priced:
        size, subset_rows = len(self._vertices), sorted(problem.subset_rows, key=lambda row: -row[1])
        on_arcs = values_of(problem, self._arc_keys, self._costs, self._largest_cost)
        losses = np.array(
            [-penalty for _, penalty in subset_rows], on_arcs.dtype
        )  # the dearest end a comparison soonest
        values = np.concatenate([on_arcs, problem.price_array(self._vertices) * (np.arange(size) > 0), losses])
        values, unit = in_units(values, float(abs(values).max()) * VISITS_PER_VERTEX * size, COST_BITS)
        on_arcs, on_vertices, losses = np.split(values, [len(on_arcs), len(on_arcs) + size])
        # Half of a vertex's price goes to each of its arcs, so that it looks the same from both ends.
        costs = -on_arcs - on_vertices[self._arcs[:, HEAD]] // 2 - (on_vertices[self._arcs[:, TAIL]] + 1) // 2
        cutoff = -min(target_of(problem.threshold, unit, 1 - NEVER), NEVER - 1)
        most_arcs = int(self._upper[:, 0].max() - self._lower[:, 0].min()) // self._step + 2
        kept = np.flatnonzero(costs < cutoff - most_arcs * int(costs.min(initial=0)))
        arcs, lower, upper = self._arcs, self._lower, self._upper
        if counters := self._counters(problem):
            arcs, lower, upper = Windows.beside([Windows(arcs, lower, upper), *counters])
        arcs = arcs[kept]
        arcs[:, ARC_COST] = costs[kept]
        rows: list[list[int]] = [[] for _ in self._vertices]
        for number, (keys, _) in enumerate(subset_rows):
            for vertex in self._places.keys() & keys:
                rows[self._places[vertex]].append(number)
        words = pack(rows, len(subset_rows)).view(np.int64)
        return _Priced(Network(arcs, lower, upper, self._neighbors, words, -losses, self._step), kept, cutoff, unit)

    def _counters(self, problem: MasterPricingProblem) -> list[Windows]:
        """A resource for each of the key bounds."""
        counters, size = [], len(self._vertices)
        for key, (least, most) in problem.key_bounds.items():
            is_counted = self._arcs[:, HEAD] == self._places.get(key, -1)
            if key in self._cost_of:
                is_counted[self._arc_keys.index(key)] = True
            uses = is_counted.astype(np.int64)
            counters += [Windows.at_least(uses, math.ceil(least), size)] if least > 0 else []
            counters += [Windows.up_to(uses, math.floor(most), size)] if most < math.inf else []
        return counters

    def _labels(self, network: Network, horizon: int, stop: Integers, room: int | None = None) -> Labels | None:
        """None if the run stops, or if a given room is not enough."""
        size = len(self._vertices)
        width = TIME + sum(each.shape[1] for each in (network.lower, network.neighbors, network.rows))
        while True:
            each = room or self._room
            labels = Labels(np.empty((size * each, width), np.int64), np.empty(size, np.int64), each)
            cursors, order = np.empty(len(network.arcs), np.int64), np.empty(8 * each, np.int64)
            scratch = Scratch(cursors, np.empty((len(order), width), np.int64), order)
            outcome = extend_all(network, labels, scratch, horizon, self._is_exact, stop)
            if outcome == OVERFLOW:
                raise InputError("the costs and prices along a route could overflow; use coarser units")
            if outcome != FULL or room:
                return labels if outcome == DONE else None
            self._room *= 4

    def _balance(self, forward: Labels, backward: Labels) -> None:
        """Move the middle towards the side with more labels, since work grows faster than their number."""
        ahead, behind = int(forward.counts.sum()), int(backward.counts.sum())
        start, end = int(self._lower[0, 0]), int(self._upper[0, 0])
        shift = (end - start) * (behind - ahead) // (10 * (ahead + behind))
        self._middle = min(max(self._middle + shift, start), end)

    def _column(self, places: list[int]) -> Column:
        depot, visits = self._vertices[0], [self._vertices[place] for place in places]
        arcs = list(pairwise([depot, *visits, depot]))
        return Column(sum(map(self._cost_of.__getitem__, arcs)), Counter([*visits, *arcs]), data=visits)


def _clock(first: Windows, free_heads: Integers) -> Windows:
    """Labelling needs a resource that every arc raises. Here an arc that uses none of the first takes one tick."""
    ticks = len(np.unique(free_heads)) + 1  # for one unit of the first resource
    span = int(first.upper.max() - first.lower.min())
    return Windows.up_to(np.maximum(first.uses * ticks, 1), span * ticks + ticks + 1, len(first.lower))


def _mirrored(network: Network) -> Network:
    arcs = network.arcs[np.argsort(network.arcs[:, TAIL].astype(np.min_scalar_type(len(network.lower))), kind="stable")]
    arcs[:, [TAIL, HEAD]] = arcs[:, [HEAD, TAIL]]
    return network._replace(arcs=arcs, lower=-network.upper, upper=-network.lower)


def _path(labels: Labels, line: int) -> list[int]:
    """From a label's vertex back to the depot, which is left out."""
    visits = []
    while line:
        visits.append(line // labels.room)
        line = labels.fields.item(line, PARENT)
    return visits
