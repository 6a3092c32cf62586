"""Capacitated lot sizing with set-up times: make several items on one machine, at the least cost of set-ups and stock.

A column is one item's plan for all periods. The best solution may lie between such plans, so they blend, and only the
set-ups must be whole.
"""

import random
from typing import NamedTuple

from pyscipopt import Model, quicksum

import bnp
from pricers.mip import Mip


class Item(NamedTuple):
    demands: list[int]
    setup_cost: int
    setup_time: int
    holding_cost: int


def as_mip(item: Item) -> Mip:
    model, keys, stock, costs = Model(), {}, 0, []
    for period, demand in enumerate(item.demands):
        made, setup = model.addVar(ub=sum(item.demands[period:])), model.addVar(vtype="B")
        model.addCons(made <= sum(item.demands[period:]) * setup)
        model.addCons((stock := stock + made - demand) >= 0)
        costs.append(item.setup_cost * setup + item.holding_cost * stock)
        keys |= {("setup", period): setup, ("hours", period): made + item.setup_time * setup}
    model.setObjective(quicksum(costs))
    return Mip(model, keys)


def by_dynamic_programming(item: Item):
    """Some best plan makes a lot only when the stock is empty (Wagner and Whitin). A set-up may also stand idle."""

    def price(problem: bnp.MasterPricingProblem) -> bnp.PricingResult:
        prices, scale, periods = problem.prices, problem.cost_scale, range(len(item.demands))
        setups = [prices["setup", t] + item.setup_time * prices["hours", t] - scale * item.setup_cost for t in periods]
        best = [(0.0, {})]  # for so many first periods: a value, and the lots
        for end in periods:
            options = [best[end]] * (item.demands[end] == 0)
            for start in range(end + 1):
                lot, stock = (
                    sum(item.demands[start : end + 1]),
                    sum(item.demands[t] * (t - start) for t in range(start, end + 1)),
                )
                value = min(setups[start], 0) + prices["hours", start] * lot - scale * item.holding_cost * stock
                options.append((best[start][0] + value, best[start][1] | {start: (lot, stock)}))
            best.append(max(options, key=lambda option: option[0]))
        lots = {t: (0, 0) for t in periods if setups[t] > 0} | best[-1][1]
        amounts = {("setup", t): 1 for t in lots} | {
            ("hours", t): lot + item.setup_time for t, (lot, _) in lots.items()
        }
        column = bnp.Column(sum(item.setup_cost + item.holding_cost * stock for _, stock in lots.values()), amounts)
        return bnp.PricingResult([column], bound=problem.value(column))

    price.capabilities = ("threads",)
    return price


def lot_sizing_master(items: list[Item], capacity: int, new_pricer=by_dynamic_programming) -> bnp.Master:
    master, periods = bnp.Master(), range(len(items[0].demands))
    for period in periods:
        master.add_row({("hours", period): 1}, "<=", capacity)
    for item in items:
        master.add_subproblem(new_pricer(item), at_least=1, at_most=1, integer_keys=[("setup", t) for t in periods])
    return master


def random_instance(count: int, periods: int, seed: int, load: float = 0.75) -> tuple[list[Item], int]:
    """`load` is the share of the capacity that a lot for each demand would take."""
    draw, items = random.Random(seed), []
    for _ in range(count):
        demands = [draw.randint(40, 160) * (period > 3 or draw.random() > 0.25) for period in range(periods)]
        items.append(Item(demands, draw.randint(200, 1000), draw.randint(10, 50), draw.randint(1, 5)))
    hours = sum(sum(item.demands) + item.setup_time * periods for item in items) / periods
    return items, round(hours / load)


if __name__ == "__main__":
    for pricer in (by_dynamic_programming, as_mip):
        result = lot_sizing_master(*random_instance(4, 6, seed=0), pricer).solve()
        print(result.status, round(result.upper_bound, 2))
