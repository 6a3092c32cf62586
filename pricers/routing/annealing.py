"""The kernels of ruin and recreate (Christiaens and Vanden Berghe, 2020).

A step removes strings of customers from a few routes near one customer, and puts each back where it costs least,
overlooking a place now and then. Simulated annealing decides whether the step stays.

A plan has a line for each vertex, and after those one for each route's depot. Each route is a cycle through its own
depot. A line has the earliest level of each resource, and the latest one from which the rest of the route keeps its
windows. A customer that fits nowhere is *absent*, at a penalty, as is each route that the plan has too few.
"""

import math
from typing import NamedTuple

from bnp.provisional import (
    FloatMatrix,
    Floats,
    IntegerMatrix,
    Integers,
    RandomState,
    helper,
    kernel,
    random_below,
    stopped,
)

NEXT, PREVIOUS, ROUTE, EARLIEST = range(4)
ABSENT = -1
NO_ARC = 1e30
MEAN_REMOVED = 10
LONGEST_STRING = 10
BLINK = 100  # one place in so many is overlooked


class Area(NamedTuple):
    """The arc from i to j is at i·n + j. The depot is vertex 0, and has a free loop."""

    costs: Floats
    uses: IntegerMatrix
    lower: IntegerMatrix
    upper: IntegerMatrix
    adjacent: IntegerMatrix
    """For each customer, all customers from the nearest on."""
    ranks: FloatMatrix
    """Some orders in which customers may be put back, as a key for each vertex."""
    least_routes: int
    penalty: float


class Plans(NamedTuple):
    current: IntegerMatrix
    trial: IntegerMatrix
    best: IntegerMatrix
    waiting: Integers
    is_ruined: Integers
    """For each line of a depot."""


@helper
def _vertex(area: Area, line: int) -> int:
    return line if line < len(area.lower) else 0


@helper
def _arc(area: Area, tail: int, head: int) -> int:
    return _vertex(area, tail) * len(area.lower) + _vertex(area, head)


@helper
def _refresh(area: Area, plan: IntegerMatrix, depot: int) -> bool:
    """Compute a route's levels. False if it breaks a window, or lacks an arc."""
    resources, is_feasible = area.lower.shape[1], True
    for resource in range(resources):
        line, level = depot, area.lower[0, resource]
        while True:
            plan[line, EARLIEST + resource], head = level, plan[line, NEXT]
            arc, vertex = _arc(area, line, head), _vertex(area, head)
            line, level = head, max(level + area.uses[arc, resource], area.lower[vertex, resource])
            is_feasible &= level <= area.upper[vertex, resource] and area.costs[arc] < NO_ARC
            if line == depot:
                break
        level = area.upper[0, resource]
        while True:
            plan[line, EARLIEST + resources + resource], tail = level, plan[line, PREVIOUS]
            level = min(level - area.uses[_arc(area, tail, line), resource], area.upper[_vertex(area, tail), resource])
            line = tail
            if line == depot:
                break
    return is_feasible


@helper
def _remove(plan: IntegerMatrix, customer: int) -> None:
    plan[plan[customer, PREVIOUS], NEXT] = plan[customer, NEXT]
    plan[plan[customer, NEXT], PREVIOUS] = plan[customer, PREVIOUS]
    plan[customer, ROUTE] = ABSENT


@helper
def _remove_string(area: Area, plan: IntegerMatrix, customer: int, length: int, state: RandomState) -> None:
    """One that has this customer. Half of the time, a part in its middle stays."""
    depot, spared = plan[customer, ROUTE], random_below(state, 2) * (1 + random_below(state, LONGEST_STRING))
    for _ in range(random_below(state, length + spared)):
        customer = customer if plan[customer, PREVIOUS] == depot else plan[customer, PREVIOUS]
    first_spared = 1 + random_below(state, length)
    for place in range(length + spared):
        if customer == depot:
            break
        if not first_spared <= place < first_spared + spared:
            _remove(plan, customer)
        customer = plan[customer, NEXT]
    while not _refresh(area, plan, depot) and plan[depot, NEXT] != depot:
        _remove(plan, plan[depot, NEXT])


@helper
def _count_routes(area: Area, plan: IntegerMatrix) -> int:
    routes = 0
    for depot in range(len(area.lower), len(plan)):
        routes += plan[depot, NEXT] != depot
    return routes


@helper
def _ruin(area: Area, plan: IntegerMatrix, is_ruined: Integers, state: RandomState) -> None:
    longest = max(min(len(area.adjacent) // max(_count_routes(area, plan), 1), LONGEST_STRING), 1)
    strings = 1 + random_below(state, max(4 * MEAN_REMOVED // (1 + longest) - 1, 1))
    for line in range(len(area.lower), len(plan)):
        is_ruined[line] = 0
    for customer in area.adjacent[random_below(state, len(area.adjacent))]:
        if plan[customer, ROUTE] != ABSENT and not is_ruined[plan[customer, ROUTE]]:
            is_ruined[plan[customer, ROUTE]], strings = 1, strings - 1
            _remove_string(area, plan, customer, 1 + random_below(state, longest), state)
            if strings == 0:
                break


@helper
def _fits(area: Area, plan: IntegerMatrix, tail: int, customer: int) -> bool:
    resources, head = area.lower.shape[1], plan[tail, NEXT]
    into, out_of = _arc(area, tail, customer), _arc(area, customer, head)
    for resource in range(resources):
        level = max(plan[tail, EARLIEST + resource] + area.uses[into, resource], area.lower[customer, resource])
        if level > min(
            area.upper[customer, resource], plan[head, EARLIEST + resources + resource] - area.uses[out_of, resource]
        ):
            return False
    return True


@helper
def _insert(area: Area, plan: IntegerMatrix, customer: int, lacks_routes: bool, state: RandomState) -> bool:
    """Where it costs least, if anywhere. True if that begins a route."""
    best, least = ABSENT, NO_ARC / 2
    for tail in range(1, len(plan)):
        if plan[tail, ROUTE] != ABSENT:
            head = plan[tail, NEXT]
            cost = area.costs[_arc(area, tail, customer)] + area.costs[_arc(area, customer, head)]
            cost -= area.penalty * lacks_routes if head == tail else area.costs[_arc(area, tail, head)]
            if cost < least and _fits(area, plan, tail, customer) and random_below(state, BLINK):
                best, least = tail, cost
    if best == ABSENT:
        return False
    head = plan[best, NEXT]
    plan[customer, PREVIOUS], plan[customer, NEXT], plan[customer, ROUTE] = best, head, plan[best, ROUTE]
    plan[best, NEXT] = plan[head, PREVIOUS] = customer
    _refresh(area, plan, plan[best, ROUTE])
    return head == best


@helper
def _recreate(area: Area, plan: IntegerMatrix, waiting: Integers, state: RandomState) -> None:
    order, count = random_below(state, 3 * len(area.ranks) // 2), 0
    for customer in area.adjacent[0]:
        if plan[customer, ROUTE] == ABSENT:
            place = random_below(state, count + 1) if order >= len(area.ranks) else count
            waiting[count] = waiting[place]
            while (
                order < len(area.ranks)
                and place
                and area.ranks[order, waiting[place - 1]] > area.ranks[order, customer]
            ):
                waiting[place], place = waiting[place - 1], place - 1
            waiting[place], count = customer, count + 1
    routes = _count_routes(area, plan)
    for customer in waiting[:count]:
        routes += _insert(area, plan, customer, routes < area.least_routes, state)


@helper
def _cost(area: Area, plan: IntegerMatrix) -> tuple[float, int]:
    """With the number of penalties."""
    cost, flaws = 0.0, max(area.least_routes - _count_routes(area, plan), 0)
    for line in range(1, len(plan)):
        if plan[line, ROUTE] != ABSENT:
            cost += area.costs[_arc(area, line, plan[line, NEXT])]
    for customer in area.adjacent[0]:
        flaws += plan[customer, ROUTE] == ABSENT
    return cost + area.penalty * flaws, flaws


@helper
def _copy(target: IntegerMatrix, source: IntegerMatrix) -> None:
    targets, sources = target.reshape(-1), source.reshape(-1)
    for place in range(len(sources)):
        targets[place] = sources[place]


@kernel
def anneal(
    area: Area, plans: Plans, steps: int, first: float, last: float, state: RandomState, stop: Integers
) -> float:
    """From the current plan, between two temperatures. Returns the least cost without a penalty, or NO_ARC."""
    current, trial = plans.current, plans.trial
    for depot in range(len(area.lower), len(current)):
        while not _refresh(area, current, depot) and current[depot, NEXT] != depot:
            _remove(current, current[depot, NEXT])
    cost, least = _cost(area, current)[0], NO_ARC
    for step in range(steps):
        if stopped(stop):
            break
        _copy(trial, current)
        _ruin(area, trial, plans.is_ruined, state)
        _recreate(area, trial, plans.waiting, state)
        (found, flaws), temperature = _cost(area, trial), first * (last / first) ** (step / steps)
        if found < least and not flaws:
            least = found
            _copy(plans.best, trial)
        if step == 0 or found < cost - temperature * math.log((1 + random_below(state, 1 << 30)) / (1 << 30)):
            current, trial, cost = trial, current, found
    return least
