"""Each kind of constraint that PySCIPOpt can add, beside bnp's pricer, against the model with all columns."""

import itertools
import math
import random

import pytest
from master_support import Listed
from pyscipopt import SCIP_PARAMSETTING, Model, exp, quicksum

import bnp
from pricers.knapsack import Knapsack


def indicator(model, draw, binaries, numbers):
    model.addConsIndicator(quicksum(numbers[:2]) <= draw.randint(0, 2), binaries[0], activeone=draw.random() < 0.5)
    model.addConsIndicator(-numbers[2] <= -draw.randint(1, 2), binaries[1])


def disjunction(model, draw, binaries, numbers):
    model.addConsDisjunction([numbers[0] + binaries[0] <= 0, numbers[1] + numbers[2] >= draw.randint(1, 4)])


def cumulative(model, draw, binaries, numbers):
    starts = [number for number in numbers if number.vtype() != "CONTINUOUS"] + binaries[:1]
    model.addConsCumulative(starts, [draw.randint(1, 2) for _ in starts], [draw.randint(1, 2) for _ in starts], 3)


CONSTRAINTS = {
    "linear": lambda model, draw, x, y: model.addCons(x[0] + 2 * y[0] - y[1] <= draw.randint(0, 3)),
    "SOS1": lambda model, draw, x, y: [model.addConsSOS1(draw.sample(x + y, draw.randint(2, 3))) for _ in range(2)],
    "SOS2": lambda model, draw, x, y: model.addConsSOS2(draw.sample(x + y, 4)),
    "cardinality": lambda model, draw, x, y: model.addConsCardinality(draw.sample(x + y, 4), draw.randint(1, 2)),
    "and": lambda model, draw, x, y: model.addConsAnd(x[:2], x[2]),
    "or": lambda model, draw, x, y: model.addConsOr(x[:2], x[2]),
    "xor": lambda model, draw, x, y: model.addConsXor(x[:3], draw.random() < 0.5),
    "logicor": lambda model, draw, x, y: model.addConsLogicor(x[:2]),
    "knapsack": lambda model, draw, x, y: model.addConsKnapsack(x, [draw.randint(1, 5) for _ in x], 5),
    "indicator": indicator,
    "disjunction": disjunction,
    "cumulative": cumulative,
    "convex": lambda model, draw, x, y: model.addCons(y[0] ** 2 + y[1] ** 2 + x[0] <= draw.randint(1, 8)),
    "bilinear": lambda model, draw, x, y: model.addCons(y[0] * y[1] + x[0] * x[1] >= draw.randint(1, 3)),
    "exponential": lambda model, draw, x, y: model.addCons(exp(y[0]) + y[1] <= draw.randint(2, 9)),
    "lazy": lambda model, draw, x, y: model.addCons(x[0] + y[0] + y[1] <= 1, initial=False, removable=True),
    "offset": lambda model, draw, x, y: model.addObjoffset(draw.choice([0.5, -7.25, 3])),
}


def solved(kind, seed, is_compact):
    draw, model, items = random.Random(seed), Model(), range(5)
    model.hideOutput()
    binaries = [model.addVar(vtype="B", obj=draw.randint(-9, 9)) for _ in range(4)]
    numbers = [model.addVar(vtype=each, ub=3, obj=draw.randint(-5, 9)) for each in ("I", "I", draw.choice("IIC"))]
    sets = [each for size in (1, 2, 3) for each in itertools.combinations(items, size)]
    columns = [bnp.Column(draw.randint(2, 9), dict.fromkeys(each, 1) | {each: 1}) for each in draw.sample(sets, 12)]
    counts = [model.addVar(vtype="I", obj=column.cost) for column in columns] if is_compact else []
    rows = {}
    for item in items:
        own = quicksum(draw.choice([1, 1, 2, -1]) * each for each in draw.sample(binaries + numbers, draw.randint(1, 2)))
        total = own + quicksum(count for column, count in zip(columns, counts, strict=False) if item in column.amounts)
        side = draw.randint(1, 3)
        rows[item] = model.addCons(total == side if draw.random() < 0.6 else total >= side, modifiable=not is_compact)
    for each in kind.split(" and ") if kind != "and" else [kind]:
        CONSTRAINTS[each](model, draw, draw.sample(binaries, 4), draw.sample(numbers, 3))
    if is_compact:
        model.setPresolve(SCIP_PARAMSETTING.OFF)
    else:
        bnp.include_branch_and_price(model, rows, [bnp.Subproblem(Listed(columns))])
    model.optimize()
    return model.getStatus(), model.getObjVal() if model.getNSols() else math.inf


@pytest.mark.parametrize("kind", [*CONSTRAINTS, "SOS1 and indicator and bilinear"])
def test_a_constraint_of_any_kind_leaves_the_optimum_right(kind):
    for seed in range(15):
        status, optimum = solved(kind, seed, is_compact=True)
        assert solved(kind, seed, is_compact=False) == (status, pytest.approx(optimum, abs=1e-3)), seed


def packing(sizes):
    model = Model()
    model.hideOutput()
    rows = {item: model.addCons(model.addVar(vtype="B", obj=7) == 1, modifiable=True) for item in range(len(sizes))}
    return model, rows
