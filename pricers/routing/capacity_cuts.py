"""Rounded capacity cuts: a set S of customers is entered at least ⌈demand(S) / capacity⌉ times.

The entries are the visits to S less the arcs within it, so the cut is linear in the keys. Any resource that no arc
lowers has such cuts, where a customer's demand is the least use of an arc into it.

A set grows from each customer, by the customer most closely tied to it. At each size, the set is also tried with one
customer more or less, since the rounding makes the sets just above a multiple of the capacity the promising ones.
"""

from typing import NamedTuple

import numpy as np

from bnp import MasterNode, Row
from bnp.provisional import (
    FloatMatrix,
    Floats,
    IntegerMatrix,
    Integers,
    RandomState,
    helper,
    kernel,
    random_below,
    random_state,
)

from .fleet import fleet_of
from .network import Roads

LEAST_VIOLATION = 0.02
MOST_CUSTOMERS = 1000  # the flows are in a full matrix
STARTS = 400
NOISE = 0.3
CUTS_PER_ROUND = 30
MOST_OVERLAP = 0.8  # with a set that is chosen already


class Flows(NamedTuple):
    """Between each two customers in both directions, and into each customer."""

    ties: FloatMatrix
    visits: Floats
    demands: Integers
    capacity: int


class CapacityCuts:
    """For a master whose only subproblem is a `ShortestPath`."""

    capabilities = ("threads",)

    def separate(self, node: MasterNode) -> list[Row]:
        if (fleet := fleet_of(node)) is None or not 1 < len(fleet.customers) <= MOST_CUSTOMERS:
            return []
        roads, customers = fleet.roads, np.array(fleet.customers)
        demands, capacity = _tightest_resource(roads, customers)
        if not 0 < capacity < demands.sum():
            return []
        places = {roads.vertices[customer]: place for place, customer in enumerate(fleet.customers)}
        ties = np.zeros((len(places), len(places)))
        for key, total in node.totals.items():
            if key not in places and isinstance(key, tuple) and all(map(places.__contains__, key)):
                ties[places[key[0]], places[key[1]]] = total
        flows = Flows(ties + ties.T, np.array([node.totals[vertex] for vertex in places], float), demands, capacity)
        sets, violations = np.zeros((STARTS, len(places)), np.int64), np.zeros(STARTS)
        _find_sets(
            flows, random_state(node.seed), np.empty(len(places), np.int64), np.empty(len(places)), sets, violations
        )
        chosen = _different(sets[violations > LEAST_VIOLATION] > 0, violations[violations > LEAST_VIOLATION])
        return [_cut(roads, customers[members], -(-int(demands[members].sum()) // capacity)) for members in chosen]


def _tightest_resource(roads: Roads, customers: Integers) -> tuple[Integers, int]:
    """The customers' demands and the capacity, for the resource that needs the most routes."""
    uses, lower, upper = roads.windows
    np.minimum.at(least := np.full(lower.shape, uses.max(initial=0)), roads.heads, uses)
    capacities = upper[0] - lower[0]
    routes = least[customers].sum(axis=0) / np.maximum(capacities, 1) * (uses >= 0).all(axis=0)
    best = routes.argmax()
    return least[customers, best], int(capacities[best]) if routes[best] > 0 else 0


def _different(sets: np.ndarray, violations: Floats) -> list[np.ndarray]:
    chosen: list[np.ndarray] = []
    for members in sets[np.lexsort([sets.sum(axis=1), -violations.round(3)])]:
        if all((members & other).sum() <= MOST_OVERLAP * (members | other).sum() for other in chosen):
            chosen.append(members)
            if len(chosen) == CUTS_PER_ROUND:
                break
    return chosen


def _cut(roads: Roads, members: Integers, routes: int) -> Row:
    is_member = np.bincount(members, minlength=len(roads.vertices)) > 0
    inner = np.flatnonzero(is_member[roads.tails] & is_member[roads.heads]).tolist()
    visits = dict.fromkeys(map(roads.vertices.__getitem__, members.tolist()), 1)
    return Row(visits | dict.fromkeys(map(roads.keys.__getitem__, inner), -1), ">=", routes)


@helper
def _best_variant(flows: Flows, members: Integers, ties: Floats, entries: float, demand: int) -> tuple[float, int]:
    """The greatest violation with one customer added or removed, and that customer."""
    best, changed = 0.0, 0
    for customer in range(len(members)):
        sign = 1 - 2 * members[customer]
        routes = np.ceil((demand + sign * flows.demands[customer]) / flows.capacity)
        violation = routes - entries - sign * (flows.visits[customer] - ties[customer])
        if violation > best:
            best, changed = violation, customer
    return best, changed


@helper
def _closest(members: Integers, ties: Floats, noise: float, state: RandomState) -> int:
    best, closest = 0.0, -1
    for customer in range(len(members)):
        if ties[customer] > 0 and not members[customer]:
            tie = ties[customer] + noise * random_below(state, 1024) / 1024
            if tie > best:
                best, closest = tie, customer
    return closest


@kernel
def _find_sets(
    flows: Flows, state: RandomState, members: Integers, ties: Floats, sets: IntegerMatrix, violations: Floats
) -> None:
    """For each start, the most violated set on its way. The first start from each customer has no noise."""
    size = len(members)
    for start in range(len(sets)):
        for customer in range(size):
            members[customer], ties[customer] = 0, 0.0
        added, entries, demand = start % size if size <= len(sets) else random_below(state, size), 0.0, 0
        while added >= 0:
            members[added], demand = 1, demand + flows.demands[added]
            entries += flows.visits[added] - ties[added]
            for customer in range(size):
                ties[customer] += flows.ties[added, customer]
            violation, changed = _best_variant(flows, members, ties, entries, demand)
            if violation > violations[start] + LEAST_VIOLATION:
                violations[start] = violation
                for customer in range(size):
                    sets[start, customer] = members[customer] ^ (customer == changed)
            added = _closest(members, ties, NOISE * (start >= size), state)
