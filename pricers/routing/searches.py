"""Runs the labelling kernels on a priced network: for its cheapest routes, its useful arcs, and all its routes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnp import InputError, MasterPricingProblem
from bnp.provisional import Floats, Integers

from .enumeration import ARC, IS_DROPPED, NONE, Exits, Paths, list_paths, trace_routes
from .labeling import (
    DONE,
    FULL,
    HEAD,
    NEVER,
    OVERFLOW,
    PARENT,
    TAIL,
    TIME,
    TOTAL,
    USE,
    Labels,
    Network,
    Pruning,
    Scratch,
    extend_all,
    find_routes,
    mark_cheapest_arcs,
    mark_useful_arcs,
)

FIRST_ROOM = 256  # labels at each vertex
FIXING = 10  # times the effort of pricing, at most
LEAST_EFFORT = 0.03
LEAST_ROUTES = 5
PATHS_PER_ROUTE = 5
PATHS_PER_LABEL = 30  # a guess, which spares hopeless attempts
COMPARISON = 7e-9  # seconds
PATH = 1e-6
NO_LABELS = Labels(np.empty((0, 0), np.int64), np.empty(0, np.int64), 0)


class Route(NamedTuple):
    cost: int
    visits: list[int]


class Useful(NamedTuple):
    """The arcs of the routes below a cutoff, and the backward labels of those routes."""

    arcs: Integers
    backward: Labels


@dataclass
class Labeler:
    """Remembers the time at which both sides have equal work, and how much room they need."""

    middle: int
    room: int = FIRST_ROOM
    effort: float = math.inf
    """That of the latest search for routes."""
    _spent: float = 0

    def cheapest_routes(
        self, network: Network, cutoff: int, problem: MasterPricingProblem, beam: int = NEVER, most_effort: float = 1e9
    ) -> list[Route] | None:
        """From the cheapest up. None if the run has stopped, or if one side takes more than the effort."""
        middle, self._spent, self.effort = self.middle, 0, math.inf
        pruning = Pruning(middle, beam, NO_LABELS, NEVER, 0, int(most_effort / COMPARISON))
        forward = self._labels(network, pruning, problem)
        backward = forward and self._labels(_mirrored(network), pruning._replace(horizon=-middle - 1), problem)
        if forward is None or backward is None:
            return None
        self._balance(network, forward, backward)
        self.effort = self._spent
        routes = np.full((len(network.lower), 3), cutoff, np.int64)
        find_routes(network, forward, backward, middle, routes, problem.stop)
        found = sorted(routes[routes[:, TOTAL] < cutoff].tolist())[: max(problem.most_columns, LEAST_ROUTES)]
        return [Route(cost, _path(forward, first)[::-1] + _path(backward, last)) for cost, first, last in found]

    def useful(self, network: Network, cutoff: int, problem: MasterPricingProblem) -> Useful | None:
        """None if that takes too many labels."""
        mirrored, middle, most = _mirrored(network), self.middle, FIXING * max(min(self.effort, 1e6), LEAST_EFFORT)
        pruning = Pruning(NEVER - 1, NEVER, NO_LABELS, NEVER, cutoff, int(most / COMPARISON))
        half = self._labels(mirrored, pruning._replace(horizon=-middle - 1), problem)
        forward = half and self._labels(network, pruning._replace(opposite=half, known_after=middle), problem)
        backward = forward and self._labels(mirrored, pruning._replace(opposite=forward, known_after=-NEVER), problem)
        if forward is None or backward is None:
            return None
        mark_useful_arcs(network, forward, backward, cutoff, marks := np.zeros(len(network.arcs), np.int64))
        return Useful(np.flatnonzero(marks), backward)

    def _labels(self, network: Network, pruning: Pruning, problem: MasterPricingProblem) -> Labels | None:
        size, width = len(network.lower), _width(network)
        while True:
            each = self.room
            labels, fronts = (
                Labels(np.empty((size * each, fields), np.int64), np.empty(size, np.int64), each)
                for fields in (width, 3)
            )
            cursors, order = np.empty(len(network.arcs), np.int64), np.empty(8 * each, np.int64)
            scratch = Scratch(
                cursors,
                np.empty((len(order), width), np.int64),
                order,
                fronts,
                np.empty(size, np.int64),
                np.zeros(1, np.int64),
            )
            outcome = extend_all(network, labels, scratch, pruning, problem.stop)
            problem.spend(effort := COMPARISON * scratch.comparisons.item())
            self._spent += effort
            if outcome == OVERFLOW:
                raise InputError("the costs and prices along a route could overflow; use coarser units")
            if outcome != FULL:
                return labels if outcome == DONE else None
            self.room *= 4

    def _balance(self, network: Network, forward: Labels, backward: Labels) -> None:
        """Move the middle towards the side with more labels, since work grows faster than their number."""
        ahead, behind = int(forward.counts.sum()), int(backward.counts.sum())
        start, end = int(network.lower[0, 0]), int(network.upper[0, 0])
        shift = (end - start) * (behind - ahead) // (10 * (ahead + behind))
        self.middle = min(max(self.middle + shift, start), end)


def all_routes(
    network: Network, backward: Labels, cutoff: int, costs: Floats, marks: Integers, problem: MasterPricingProblem
) -> tuple[Integers, Integers] | None:
    """Where each starts, and their arcs. The `marks` are spare bits of the memories."""
    size, room = len(network.lower), PATHS_PER_ROUTE * problem.most_columns + len(network.lower)
    if backward.counts.sum() * PATHS_PER_LABEL > room:
        return None
    network = network._replace(neighbors=np.full_like(network.neighbors, -1))
    order = np.argsort(network.arcs[:, TAIL], kind="stable")
    starts = np.searchsorted(network.arcs[order, TAIL], np.arange(size + 1))
    exits = Exits(starts, order, costs, marks)
    labels, links = np.empty((room, _width(network)), np.int64), np.empty((room, 3), np.int64)
    paths = Paths(labels, np.empty(room), links, np.full(1 << room.bit_length(), NONE))
    count = list_paths(network, backward, cutoff, exits, paths, problem.stop)
    problem.spend(PATH * (room if count == NONE else count))
    if count == NONE:
        return None
    routes = 1 + np.flatnonzero((network.arcs[links[1:count, ARC], HEAD] == 0) & (links[1:count, IS_DROPPED] == 0))
    if len(routes) > problem.most_columns:
        return None
    trace_routes(paths, routes, starts := np.zeros(len(routes) + 1, np.int64), routes[:0])
    trace_routes(paths, routes, starts, arcs := np.empty(starts[-1], np.int64))
    return starts, arcs


def with_cheapest_arcs(network: Network, most: int) -> Network:
    """So many into each vertex and out of it."""
    marks = np.zeros(len(network.arcs), np.int64)
    for end in TAIL, HEAD:
        mark_cheapest_arcs(network.arcs, end, np.full((len(network.lower), most), NEVER), marks)
    return network._replace(arcs=network.arcs[marks > 0])


def with_time_alone(network: Network) -> Network:
    arcs = np.delete(network.arcs, slice(USE + 1, USE + network.lower.shape[1]), axis=1)
    return network._replace(arcs=arcs.copy(), lower=network.lower[:, :1].copy(), upper=network.upper[:, :1].copy())


def _width(network: Network) -> int:
    return TIME + sum(each.shape[1] for each in (network.lower, network.neighbors, network.rows))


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
