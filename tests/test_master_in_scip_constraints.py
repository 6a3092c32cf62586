"""Each kind of constraint that PySCIPOpt can add, beside bnp's pricer, against brute force."""

import itertools
import math
import random
from functools import cache

import pytest
from master_support import Listed
from pyscipopt import Model, exp, quicksum

import bnp
from pricers.knapsack import Knapsack

ITEMS = range(5)


def is_sos2(values):
    used = [place for place, value in enumerate(values) if value]
    return not used or used[-1] - used[0] <= 1


def fits_in_time(starts):
    tasks = list(zip(starts, (2, 1, 2), (2, 2, 1), strict=True))
    return all(sum(load for start, length, load in tasks if start <= time < start + length) <= 3 for time in range(6))


def algebraic(relation, **flags):
    return lambda model, x, y: model.addCons(relation(x, y), **flags), relation


# How to state each on four binaries x and three integers y from 0 to 3, and what it means.
CONSTRAINTS = {
    "linear": algebraic(lambda x, y: x[0] + 2 * y[0] - y[1] <= 1),
    "lazy": algebraic(lambda x, y: x[0] + y[0] + y[1] <= 1, initial=False, removable=True),
    "convex": algebraic(lambda x, y: y[0] ** 2 + y[1] ** 2 + x[0] <= 5),
    "bilinear": algebraic(lambda x, y: y[0] * y[1] + x[0] * x[1] >= 2),
    "exponential": (lambda model, x, y: model.addCons(exp(y[0]) + y[1] <= 8), lambda x, y: math.exp(y[0]) + y[1] <= 8),
    "SOS1": (lambda model, x, y: model.addConsSOS1([x[0], *y[:2]]), lambda x, y: sum(map(bool, [x[0], *y[:2]])) <= 1),
    "SOS2": (lambda model, x, y: model.addConsSOS2([x[0], *y], [1, 2, 3, 4]), lambda x, y: is_sos2([x[0], *y])),
    "and": (lambda model, x, y: model.addConsAnd(x[:2], x[2]), lambda x, y: all(x[:2]) == x[2]),
    "or": (lambda model, x, y: model.addConsOr(x[:2], x[2]), lambda x, y: any(x[:2]) == x[2]),
    "xor": (lambda model, x, y: model.addConsXor(x[:3], True), lambda x, y: sum(x[:3]) % 2),
    "logicor": (lambda model, x, y: model.addConsLogicor(x[:2]), lambda x, y: any(x[:2])),
    "knapsack": (
        lambda model, x, y: model.addConsKnapsack(x, [1, 2, 3, 4], 5),
        lambda x, y: x[0] + 2 * x[1] + 3 * x[2] + 4 * x[3] <= 5,
    ),
    "indicator": (
        lambda model, x, y: model.addConsIndicator(y[0] + y[1] <= 1, x[0]),
        lambda x, y: not x[0] or y[0] + y[1] <= 1,
    ),
    "negated indicator": (
        lambda model, x, y: model.addConsIndicator(y[0] >= 2, x[0], activeone=False),
        lambda x, y: x[0] or y[0] >= 2,
    ),
    "disjunction": (
        lambda model, x, y: model.addConsDisjunction([y[0] + x[0] <= 0, y[1] + y[2] >= 3]),
        lambda x, y: y[0] + x[0] <= 0 or y[1] + y[2] >= 3,
    ),
    "cumulative": (
        lambda model, x, y: model.addConsCumulative(y, [2, 1, 2], [2, 2, 1], 3),
        lambda x, y: fits_in_time(y),
    ),
}


class Case:
    """Five rows, each with some of the user's seven variables and with columns."""

    def __init__(self, kinds, seed):
        draw, sets = random.Random(seed), [each for size in (1, 2, 3) for each in itertools.combinations(ITEMS, size)]
        self.costs, self.offset = [draw.randint(-7, 9) for _ in range(7)], draw.choice([0, 0.5, -7.25])
        self.columns = [
            bnp.Column(draw.randint(2, 9), dict.fromkeys([*each, each], 1)) for each in draw.sample(sets, 12)
        ]
        self.rows = [
            (
                {place: draw.choice([1, 1, 2, -1]) for place in draw.sample(range(7), 2)},
                draw.randint(1, 3),
                draw.random() < 0.6,
            )
            for _ in ITEMS
        ]
        self.constraints = [
            (CONSTRAINTS[kind], draw.sample(range(4), 4), draw.sample(range(4, 7), 3)) for kind in kinds
        ]

    def solved(self):
        model = Model()
        model.hideOutput()
        own = [
            model.addVar(vtype="BI"[place > 3], ub=3 if place > 3 else 1, obj=cost)
            for place, cost in enumerate(self.costs)
        ]
        model.addObjoffset(self.offset)
        rows = {}
        for item, (factors, side, is_equation) in enumerate(self.rows):
            total = quicksum(factor * own[place] for place, factor in factors.items())
            rows[item] = model.addCons(total == side if is_equation else total >= side, modifiable=True)
        for (add, _), x, y in self.constraints:
            add(model, [own[place] for place in x], [own[place] for place in y])
        bnp.include_branch_and_price(model, rows, [bnp.Subproblem(Listed(self.columns))])
        model.optimize()
        return model.getStatus(), model.getObjVal() if model.getNSols() else math.inf

    def optimum(self):
        @cache
        def cheapest_columns(wanted):
            if any(amount < 0 for amount in wanted):
                return math.inf
            if (first := next((item for item in ITEMS if wanted[item]), None)) is None:
                return 0
            useful = [column for column in self.columns if first in column.amounts]
            options = (
                each.cost + cheapest_columns(left([wanted[item] - (item in each.amounts) for item in ITEMS]))
                for each in useful
            )
            return min(options, default=math.inf)

        def left(amounts):
            return tuple(amount if row[2] else max(amount, 0) for amount, row in zip(amounts, self.rows, strict=True))

        def cost(values):
            if not all(
                holds([values[at] for at in x], [values[at] for at in y]) for (_, holds), x, y in self.constraints
            ):
                return math.inf
            wanted = [
                side - sum(factor * values[at] for at, factor in factors.items()) for factors, side, _ in self.rows
            ]
            return self.offset + sum(map(int.__mul__, self.costs, values)) + cheapest_columns(left(wanted))

        return min(map(cost, itertools.product(*[range(2)] * 4, *[range(4)] * 3)))


@pytest.mark.parametrize("kind", [*CONSTRAINTS, "any three"])
def test_a_constraint_of_any_kind_leaves_the_optimum_right(kind):
    for seed in range(10 if kind in CONSTRAINTS else 40):
        case = Case([kind] if kind in CONSTRAINTS else random.Random(seed).sample(list(CONSTRAINTS), 3), seed)
        optimum = case.optimum()
        assert case.solved() == ("optimal" if optimum < math.inf else "infeasible", pytest.approx(optimum, abs=1e-4))


def packing(sizes):
    """An item may be left out for 7, and a bin costs 8."""
    model = Model()
    model.hideOutput()
    rows = {item: model.addCons(model.addVar(vtype="B", obj=7) == 1, modifiable=True) for item in range(len(sizes))}
    return model, lambda: bnp.include_branch_and_price(model, rows, [bnp.Subproblem(Knapsack(sizes, 100, cost=8))])


@pytest.mark.parametrize("is_added_later", [False, True])
def test_a_cardinality_constraint_is_refused_by_name(is_added_later):
    model, include = packing([40, 50, 60])
    plugin = include() if is_added_later else None
    model.addConsCardinality(model.getVars(), 1, name="few")
    with pytest.raises(bnp.InputError, match="the cardinality constraint 'few' is refused"):
        plugin = plugin or include()
        model.optimize()
        plugin.solution()


def test_the_propagation_that_spoils_sos1_stays_off():
    model, include = packing([40, 50, 60])
    plugin = include()
    model.setParam("constraints/SOS1/implprop", True)
    with pytest.raises(bnp.InputError, match="implprop"):
        model.optimize()
        plugin.solution()


def test_optimize_goes_on_after_time_limits():
    sizes = [25, 35, 40] * 10  # which fill ten bins exactly
    for step in (0.0005, 0.002, 0.005, 0.02):
        model, include = packing(sizes)
        plugin = include()
        for limit in (step, 2 * step, 3 * step, 1e6):
            model.setParam("limits/time", limit)
            model.optimize()
            assert model.getDualbound() <= 80 + 1e-6
        assert (model.getStatus(), round(model.getObjVal()), plugin.reason) == ("optimal", 80, None)
