"""The resource-constrained shortest path pricer for the general master."""

import copy
import hashlib
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnp import Column, InputError, MasterPricingProblem, PricingResult
from bnp.provisional import IntegerMatrix, Integers, fingerprint, pack, whole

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
    USE,
    Labels,
    Network,
    Scratch,
    extend_all,
    find_routes,
    mark_useful_arcs,
)

ROUTES_PER_CALL = 50
FIRST_ROOM = 256  # labels at each vertex
ROOM_FOR_FIXING = 4  # times what pricing has needed
TOO_LARGE = "the costs and prices along a route could overflow; use coarser units"


class Resource(NamedTuple):
    """A resource, such as time or load, has a level that each arc raises and that each vertex keeps in a window.

    A level below the window is raised to it, as by waiting. The depot's window is for both ends of a route.
    """

    use: ArrayLike
    """`use[i][j]` for the arc from i to j. One number for each vertex is for the arcs into it."""
    lower: ArrayLike
    upper: ArrayLike
    """For each vertex, or one for all."""


class ShortestPath:
    """The columns are the routes from the depot, vertex 0, and back that keep within all windows.

    A route's keys are its other vertices and its arcs (i, j), and its data is the list of those vertices. It may come
    back to a vertex only after one that does not have it among its nearest `neighbors` (an ng-route), so the master
    must say how often a vertex is visited. Every arc between those vertices must use some of the first resource.
    """

    capabilities = ("subset_rows", "threads")

    def __init__(self, costs: ArrayLike, resources: Sequence[Resource], *, neighbors: int = 8) -> None:
        size = len(np.atleast_1d(costs))
        if np.shape(costs) != (size, size) or not resources or isinstance(resources, Resource):
            raise InputError("a shortest path pricer takes a square matrix of costs, and a list of resources")
        if not isinstance(neighbors, int) or neighbors < 0:
            raise InputError(f"neighbors must be a whole number of at least 0, not {neighbors!r}")
        self._costs = _integers(costs, (size, size), "cost")
        uses = np.stack([_integers(each.use, (size, size), "use") for each in resources], axis=-1)
        self._lower = np.stack([_integers(each.lower, (size,), "lower side") for each in resources], axis=-1)
        self._upper = np.stack([_integers(each.upper, (size,), "upper side") for each in resources], axis=-1)
        is_open = np.asarray((self._lower <= self._upper).all(axis=1))
        is_arc = (self._lower[:, None] + uses <= self._upper).all(axis=2) & is_open & is_open[:, None]
        heads, tails = np.nonzero((is_arc & ~np.eye(size, dtype=bool)).T)
        self._arcs = np.column_stack([tails, heads, self._costs[tails, heads], uses[tails, heads]])
        self._step = _least_step(self._arcs)
        self._arc_keys, self._vertices = tuple(zip(tails.tolist(), heads.tolist(), strict=True)), tuple(range(size))
        nearest = np.argsort(self._costs[:, 1:] + self._costs.T[:, 1:] - NEVER * np.eye(size, dtype=int)[:, 1:]) + 1
        self._neighbors = pack(nearest[:, : neighbors + 1].tolist(), size).view(np.int64)
        self._middle = int(self._lower[0, 0] + self._upper[0, 0]) // 2
        self._is_exact, self._room = True, FIRST_ROOM

    @property
    def identity(self) -> str:
        """By which a checkpoint knows this network again."""
        return str(fingerprint([self.identity_by_position, self._neighbors.tolist()]))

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
        cutoff, middle = _cutoff(problem), self._middle
        network, _ = self._network(problem, cutoff)
        forward = self._labels(network, middle, problem.stop)
        backward = self._labels(_mirrored(network), -middle - 1, problem.stop)
        if forward is None or backward is None:
            return PricingResult([])
        self._balance(forward, backward)
        routes = np.full((ROUTES_PER_CALL, 3), cutoff, np.int64)
        find_routes(network, forward, backward, middle, routes)
        found = sorted(routes[routes[:, TOTAL] < cutoff].tolist())
        columns = [self._column(_path(forward, first)[::-1] + _path(backward, last)) for _, first, last in found]
        return PricingResult(columns, bound=-int(routes[:, TOTAL].min()) if self._is_exact else None)

    def useless_keys(self, problem: MasterPricingProblem) -> list[Hashable]:
        """The arcs of no route above the threshold. If that takes too many labels, subset rows are left out."""
        cutoff = _cutoff(problem)
        whole_network, kept = self._network(problem, cutoff)
        plain = whole_network._replace(rows=whole_network.rows[:, :0].copy())
        for network in [whole_network, plain][: self._is_exact * (1 + bool(problem.subset_rows))]:
            forward = self._labels(network, NEVER - 1, problem.stop, ROOM_FOR_FIXING * self._room)
            backward = forward and self._labels(_mirrored(network), NEVER - 1, problem.stop, forward.room)
            if forward and backward:
                mark_useful_arcs(network, forward, backward, cutoff, marks := np.zeros(len(kept), np.int64))
                useless = np.setdiff1d(np.arange(len(self._arcs)), kept[marks == 1], assume_unique=True)
                return [self._arc_keys[arc] for arc in useless.tolist()]
        return []

    def _network(self, problem: MasterPricingProblem, cutoff: int) -> tuple[Network, NDArray[np.intp]]:
        """With prices in its costs, and without the arcs that are too dear for any route. Also returns the others."""
        if problem.cost_scale * int(abs(self._costs).max()) > LARGEST_COST:
            raise InputError(TOO_LARGE)
        vertex_prices = problem.price_array(self._vertices) * (np.arange(len(self._vertices)) > 0)
        costs = problem.cost_scale * self._arcs[:, ARC_COST] - problem.price_array(self._arc_keys)
        # Half of a vertex's price goes to each of its arcs, so that it looks the same from both ends.
        costs -= vertex_prices[self._arcs[:, HEAD]] // 2 + (vertex_prices[self._arcs[:, TAIL]] + 1) // 2
        most_arcs = int(self._upper[:, 0].max() - self._lower[:, 0].min()) // self._step + 2
        kept = np.flatnonzero(costs < cutoff - most_arcs * int(costs.min(initial=0)))
        arcs = self._arcs[kept]
        arcs[:, ARC_COST] = costs[kept]
        rows: list[list[int]] = [[] for _ in self._vertices]
        subset_rows = sorted(problem.subset_rows, key=lambda row: -row[1])  # the dearest end a comparison soonest
        for number, (keys, _) in enumerate(subset_rows):
            for vertex in set(keys).intersection(self._vertices[1:]):
                rows[vertex].append(number)
        words = pack(rows, len(subset_rows)).view(np.int64)
        penalties = np.array([penalty for _, penalty in subset_rows], np.int64)
        return Network(arcs, self._lower, self._upper, self._neighbors, words, penalties, self._step), kept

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
                raise InputError(TOO_LARGE)
            if outcome != FULL or room:
                return labels if outcome == DONE else None
            self._room *= 4

    def _balance(self, forward: Labels, backward: Labels) -> None:
        """Move the middle towards the side with more labels, since work grows faster than their number."""
        ahead, behind = int(forward.counts.sum()), int(backward.counts.sum())
        start, end = int(self._lower[0, 0]), int(self._upper[0, 0])
        shift = (end - start) * (behind - ahead) // (10 * (ahead + behind))
        self._middle = min(max(self._middle + shift, start), end)

    def _column(self, visits: list[int]) -> Column:
        arcs = list(pairwise([0, *visits, 0]))
        return Column(sum(map(self._costs.item, arcs)), Counter([*visits, *arcs]), data=visits)


def _cutoff(problem: MasterPricingProblem) -> int:
    """A route's cost, with the prices in it, is minus its value."""
    return min(max(-problem.threshold, -NEVER + 1), NEVER - 1)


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


def _least_step(arcs: IntegerMatrix) -> int:
    inner = arcs[(arcs[:, TAIL] > 0) & (arcs[:, HEAD] > 0)]
    for tail, head, _, use, *_ in inner[inner[:, USE] <= 0][:1].tolist():
        raise InputError(f"the arc {tail, head} uses {use} of the first resource; put first one that every arc raises")
    for tail, head, *_ in arcs[arcs[:, USE] < 0][:1].tolist():
        raise InputError(f"the arc {tail, head} lowers the first resource; put first one that no arc lowers")
    return int(inner[:, USE].min(initial=LARGEST_COST))


def _integers(given: Any, shape: tuple[int, ...], what: str) -> NDArray[np.int64]:
    try:
        numbers = np.broadcast_to(given, shape)
    except ValueError:
        raise InputError(f"each {what} needs the shape {shape}, or one that NumPy can stretch to it") from None
    for number in np.unique(numbers).tolist():
        whole(number, f"some {what}", "all numbers of its kind")
    return numbers.astype(np.int64)
