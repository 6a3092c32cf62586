"""Seeded masters with built-in pricers, and seeded block models. The oracle is a compact model in SCIP."""

import math
import random
from fractions import Fraction
from itertools import pairwise, permutations, product

import networkx as nx
from master_support import compare
from pyscipopt import Model, quicksum

import bnp
from pricers.knapsack import Knapsack
from pricers.shortest_path import Resource, ShortestPath
from pricers.stable_set import StableSet

KEYS = range(1, 5)


def knapsack(draw, unit):
    sizes, limit = {key: draw.randint(1, 7) for key in KEYS}, draw.choice([1, 1, 2, 5])
    capacity, cost, costs = draw.randint(5, 14), draw.randint(0, 9), {key: draw.randint(-3, 6) for key in KEYS}
    conflicts = [tuple(draw.sample(KEYS, 2))] * (draw.random() < 0.3)
    packings = (dict(zip(KEYS, amounts, strict=True)) for amounts in product(range(limit + 1), repeat=len(KEYS)))
    columns = [
        (cost + sum(costs[key] * each[key] for key in KEYS), each)
        for each in packings
        if sum(sizes[key] * each[key] for key in KEYS) <= capacity
        and not any(each[a] and each[b] for a, b in conflicts)
    ]
    scaled = {key: each * unit for key, each in costs.items()}
    return Knapsack(sizes, capacity, cost=cost * unit, costs=scaled, limits=limit, conflicts=conflicts), columns


def stable_set(draw, unit):
    graph = nx.relabel_nodes(nx.gnp_random_graph(len(KEYS), 0.4, draw.randrange(999)), lambda vertex: vertex + 1)
    cost, costs = draw.randint(0, 9), {key: draw.randint(-2, 4) for key in KEYS}
    sets = [[], *nx.enumerate_all_cliques(nx.complement(graph))]
    columns = [(cost + sum(map(costs.get, each)), dict.fromkeys(each, 1)) for each in sets]
    return StableSet(graph, cost=cost * unit, costs={key: each * unit for key, each in costs.items()}), columns


def shortest_path(draw, unit):
    costs = {arc: draw.randint(0, 9) for arc in permutations([0, *KEYS], 2) if 0 in arc or draw.random() < 0.7}
    loads, capacity, least = [0, *(draw.randint(0, 4) for _ in KEYS)], draw.randint(4, 9), draw.choice([0, 0, 3])
    routes = (route for size in KEYS for route in permutations(KEYS, size))
    columns = [
        (sum(map(costs.get, pairwise([0, *route, 0]))), dict.fromkeys(route, 1))
        for route in routes
        if all(arc in costs for arc in pairwise(route)) and least <= sum(loads[key] for key in route) <= capacity
    ]
    scaled = {arc: cost * unit for arc, cost in costs.items()}
    return ShortestPath(scaled, [Resource(loads, 0, capacity, least)]), columns


class BuiltInCase:
    """A small master with whole numbers, whose costs and rows bnp gets multiplied by factors from 10⁻³ to 10¹²."""

    def __init__(self, seed):
        draw = random.Random(seed)
        self.maximize, self.unit = draw.random() < 0.4, draw.choice([1, 1, 1, 10**6, 10**12, 0.001, 0.37])
        self.master, self.sources, self.rows = bnp.Master(maximize=self.maximize), [], []
        for _ in range(draw.randint(1, 3)):
            pricer, columns = draw.choice([knapsack, knapsack, stable_set, shortest_path])(draw, self.unit)
            can_be_endless = not self.maximize and min((cost for cost, _ in columns), default=0) > 0
            most = draw.choice([1, 2, 4, None if can_be_endless else 3])
            integer_keys = draw.sample(KEYS, draw.randint(0, 3)) if draw.random() < 0.12 and most else None
            self.sources.append((columns, least := draw.choice([0, 0, 1]), most, integer_keys))
            self.master.add_subproblem(pricer, at_least=least, at_most=most, integer_keys=integer_keys)
        for _ in range(draw.choice([0, 0, 1, 2])):
            cost, amounts, is_integer = (
                draw.randint(-5, 20),
                {draw.choice(KEYS): draw.choice([1, 2, -1])},
                draw.random() < 0.7,
            )
            self.sources.append(([(cost, amounts)], 0, 3, None if is_integer else []))
            self.master.add_column(bnp.Column(cost * self.unit, amounts), at_most=3, integer=is_integer)
        planted = [
            draw.choice(columns)[1] for columns, _, most, _ in self.sources for _ in range(min(most or 3, 2)) if columns
        ]
        for key in draw.sample(KEYS, draw.randint(1, 4)):
            terms = (
                {key: 1}
                if draw.random() < 0.6
                else {key: draw.randint(1, 4), draw.choice(KEYS): draw.choice([-2, 1, 3])}
            )
            side = sum(factor * each.get(name, 0) for name, factor in terms.items() for each in planted) + draw.choice(
                [0, 0, 0, 1, -1]
            )
            self.rows.append((terms, sense := draw.choice(["==", ">=", "<="]), side))
            factor = draw.choice([1, 1, 1, 1, 1, 10**7 + 19, 10**12, Fraction(1, 1000), 0.1] if seed % 3 == 0 else [1])
            self.master.add_row({name: each * factor for name, each in terms.items()}, sense, side * factor)

    def optimum(self, relaxed=False):
        """None if there is no solution."""
        model, chosen = Model(), []
        model.hideOutput()
        model.setParam("misc/usesymmetry", 0)
        for columns, least, most, integer_keys in self.sources:
            kind = "I" if integer_keys is None and not relaxed else "C"
            own = [(amounts, model.addVar(vtype=kind, obj=cost)) for cost, amounts in columns]
            model.addCons(least <= (quicksum(count for _, count in own) <= (most or 1000)))
            for key in () if relaxed else integer_keys or ():
                model.addCons(
                    quicksum(amounts.get(key, 0) * count for amounts, count in own) == model.addVar(vtype="I")
                )
            chosen += own
        for terms, sense, side in self.rows:
            total = quicksum(
                factor * amounts.get(key, 0) * count for key, factor in terms.items() for amounts, count in chosen
            )
            model.addCons(compare(total, sense, side))
        model.setMaximize() if self.maximize else model.setMinimize()
        model.optimize()
        return model.getObjVal() * self.unit if model.getStatus() == "optimal" else None

    def check(self, **options):
        result, optimum = self.master.solve(**options), self.optimum()
        assert result.status == ("infeasible" if optimum is None else "optimal"), (result, optimum)
        if optimum is not None:
            assert result.lower_bound == result.upper_bound
            assert math.isclose(result.upper_bound, optimum, rel_tol=2e-6, abs_tol=1e-6 * self.unit), (result, optimum)
            for terms, sense, side in self.rows:
                total = sum(
                    terms.get(key, 0) * amount * count
                    for column, count in result.solution
                    for key, amount in column.amounts.items()
                )
                assert compare(round(total, 4), sense, side)
        return result


def block_model(seed):
    """A model with bounded variables, and the names of each block's constraints."""
    draw, model, blocks, variables = random.Random(seed), Model(), [], []
    model.hideOutput()
    kinds = draw.choice(["B", "B", "I", "BC", "BIC"])
    cost_unit, row_unit = draw.choice([1, 1, 0.001, 2.5, 10**6]), draw.choice([1, 1, 1, 0.01, 1000])

    def add_variable(name, own, kind):
        lower, upper = (0, 1) if kind == "B" else (own.choice([0, 0, 0, -2]), own.randint(1, 5))
        variables.append(variable := model.addVar(name, kind, lower, upper, own.randint(-6, 6) * cost_unit))
        return variable, own.randint(lower, upper)

    def add_constraint(name, own, terms, senses):
        side = sum(factor * planted for factor, (_, planted) in terms) + own.choice([0, 0, 0, 1, 2, -1])
        total = quicksum(factor * row_unit * variable for factor, (variable, _) in terms)
        model.addCons(compare(total, own.choice(senses), side * row_unit), name)
        return name

    linking = [add_variable("link", draw, draw.choice(kinds))] * (draw.random() < 0.25)
    are_identical, is_plain, size, members = draw.random() < 0.4, draw.random() < 0.4, draw.randint(2, 4), []
    for number in range(draw.randint(2, 4)):
        own = random.Random(seed * 10 + number * (not are_identical))
        members.append([add_variable(f"x_{number}_{place}", own, own.choice(kinds)) for place in range(size)])
        factors, senses = ([1, 2, 3, 5], ["<="]) if is_plain else ([-3, -1, 1, 2, 4], ["<=", "<=", ">=", "=="])
        blocks.append(
            [
                add_constraint(
                    f"block_{number}_{row}",
                    own,
                    [(own.choice(factors), each) for each in members[-1] + linking],
                    senses,
                )
                for row in range(1 if is_plain else own.randint(1, 2))
            ]
        )
    alone = [add_variable(f"own_{place}", draw, draw.choice("IC")) for place in range(draw.choice([0, 0, 1, 2]))]
    for row in range(draw.randint(1, 3)):
        shared = [draw.choice([0, 1, 1, 2, -1]) for _ in range(size)]
        terms = [
            (shared[place] if are_identical else draw.choice([0, 1, 1, 2, -1]), each)
            for block in members
            for place, each in enumerate(block)
        ]
        add_constraint(
            f"master_{row}",
            draw,
            terms + [(draw.choice([-1, 0, 1]), each) for each in alone + linking],
            ["<=", ">=", "=="],
        )
    model.addObjoffset(draw.choice([0, 0, 7]) * cost_unit)
    model.setMaximize() if draw.random() < 0.5 else model.setMinimize()
    return model, blocks


def check_block_model(seed, method="branch-and-price"):
    model, blocks = block_model(seed)
    result, solution = bnp.decompose(model, blocks).solve(method=method, time_limit=30), model.createSol()
    for variable in model.getVars() if result.values else ():
        solution[variable] = result.values[variable.name]
    assert result.values is None or model.checkSol(solution, original=True)
    largest = max(abs(variable.getObj()) for variable in model.getVars())
    model.optimize()
    assert result.status == model.getStatus(), (result, model.getStatus())
    if result.values:
        assert math.isclose(result.lower_bound, model.getObjVal(), rel_tol=1e-5, abs_tol=1e-5 * largest), (
            result,
            model.getObjVal(),
        )
        assert result.lower_bound == result.upper_bound
    return result
