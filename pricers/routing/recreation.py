"""The ruin-and-recreate heuristic, for a master whose only subproblem is a `ShortestPath`."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnp import Column, MasterNode
from bnp.provisional import IntegerMatrix, random_state

from .annealing import ABSENT, EARLIEST, NEXT, NO_ARC, PREVIOUS, ROUTE, Area, Plans, anneal
from .fleet import Fleet, fleet_of

MOST_VERTICES = 1500  # the arcs are in full matrices
LEAST_STEPS, MOST_STEPS = 30, 2000  # for each vertex
WORTH_A_RUN = 0.3  # estimated seconds, between the root's rounds
START_OF_RUN = (2, 0, 1, 0, 0)  # the LP, the best solution, nothing
HOT, WARM, COLD = 3.0, 0.6, 0.08  # temperatures, in typical costs of a customer's cheapest arcs
PENALTY = 30  # likewise
NEAREST = 3
STEP = 8e-8  # seconds, for each vertex


class RuinAndRecreate:
    """Runs start in turn from the LP's surest routes, from the best solution, and from nothing."""

    capabilities, when, share = ("threads",), ("round", "node"), 0.3

    def __init__(self) -> None:
        self._runs = 0

    def run(self, node: MasterNode) -> list[tuple[Column, int]] | None:
        if not node.is_solved and node.cutoff < math.inf and node.effort_left < WORTH_A_RUN:
            return None
        if (fleet := fleet_of(node)) is None or not fleet.customers or len(fleet.roads.vertices) > MOST_VERTICES:
            node.spend(math.inf)
            return None
        (area, typical), size = _area(fleet, node), len(fleet.roads.vertices)
        surest = sorted(zip(node.values, node.columns, strict=True), key=lambda pair: -pair[0])
        starts = [column for _, column in surest], [column for column, _ in node.incumbent or ()], list[Column]()
        start, self._runs = starts[START_OF_RUN[self._runs % len(START_OF_RUN)]], self._runs + 1
        plan = _plan(fleet, start, int(min(node.subproblems[0].at_most, len(fleet.customers))))
        plans = Plans(plan, plan.copy(), plan.copy(), *np.zeros((2, len(plan)), np.int64))
        steps = np.clip(node.effort_left / (STEP * size), LEAST_STEPS * size, MOST_STEPS * size)
        node.spend(STEP * size * steps)
        temperatures = (WARM if start else HOT) * typical, COLD * typical
        if anneal(area, plans, int(steps), *temperatures, random_state(node.seed), node.stop) >= NO_ARC:
            return None
        found = [(replace(fleet.column(each), subproblem=0), 1) for each in _routes(plans.best, size) if each]
        return found if all(row.admits(found) for row in node.rows) else None


def _plan(fleet: Fleet, columns: list[Column], routes: int) -> IntegerMatrix:
    """With those of the columns that share no customer with an earlier one."""
    size, resources = fleet.roads.windows.lower.shape
    plan = np.full((size + routes, EARLIEST + 2 * resources), ABSENT)
    plan[size:, [NEXT, PREVIOUS, ROUTE]] = np.arange(size, len(plan))[:, None]
    free, depot = {fleet.roads.vertices[customer]: customer for customer in fleet.customers}, size
    for column in columns:
        if depot < len(plan) and 0 < len(column.sequence) == len(free.keys() & column.sequence):
            cycle = np.array([depot, *map(free.pop, column.sequence)])
            plan[cycle, NEXT], plan[cycle, PREVIOUS], plan[cycle, ROUTE] = np.roll(cycle, -1), np.roll(cycle, 1), depot
            depot += 1
    return plan


def _area(fleet: Fleet, node: MasterNode) -> tuple[Area, float]:
    """With the typical cost."""
    (uses, lower, upper), size, customers = fleet.roads.windows, len(fleet.roads.vertices), np.array(fleet.customers)
    arcs = fleet.roads.tails * size + fleet.roads.heads
    costs, all_uses = np.full(size * size, NO_ARC), np.zeros((size * size, uses.shape[1]), np.int64)
    costs[0], costs[arcs], all_uses[arcs] = 0, node.cost_sign * fleet.roads.costs, uses
    distances = np.minimum(costs.reshape(size, size), costs.reshape(size, size).T)
    inner = distances[np.ix_(customers, customers)]
    nearest = np.sort(distances[customers], axis=1)[:, :NEAREST]
    typical = float(abs(nearest[nearest < NO_ARC]).sum() / nearest.size) or 1.0
    np.fill_diagonal(inner, -np.inf)
    demands = np.zeros(lower.shape)
    np.maximum.at(demands, fleet.roads.heads, uses)
    ranks = np.array(
        [-distances[0], distances[0], *-demands.T, *(upper - lower).T[(upper - lower).std(axis=0) > 0]], float
    )
    penalty = PENALTY * typical + 2 * float(abs(fleet.roads.costs).max(initial=0))
    adjacent = np.ascontiguousarray(customers[np.argsort(inner, axis=1, kind="stable")])
    return Area(costs, all_uses, lower, upper, adjacent, ranks, int(node.subproblems[0].at_least), penalty), typical


def _routes(plan: IntegerMatrix, size: int) -> Iterator[list[int]]:
    for depot in range(size, len(plan)):
        visits = [depot]
        while (place := plan.item(visits[-1], NEXT)) != depot:
            visits.append(place)
        yield visits[1:]
