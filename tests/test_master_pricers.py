"""The built-in pricers of the general master agree with brute force, and the kit finds the faults of others."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import combinations, pairwise, permutations, product

import networkx as nx
import numpy as np
import pytest
import random_masters
from master_support import Listed
from pyscipopt import Model, quicksum

import bnp
from bnp import Column, InputError, PricingResult
from bnp.testing import ConformanceError, check_master_pricer
from pricers.knapsack import Knapsack
from pricers.mip import Mip
from pricers.shortest_path import Resource, ShortestPath
from pricers.stable_set import StableSet

COLUMNS = [Column(3 + len(each), dict.fromkeys(each, 1)) for size in (1, 2, 3) for each in combinations("abcde", size)]


def packings(sizes, capacity, cost, costs, limits, conflicts):
    for amounts in product(*(range(limit + 1) for limit in limits)):
        if np.dot(amounts, sizes) <= capacity and not any(amounts[one] and amounts[other] for one, other in conflicts):
            yield Column(cost + int(np.dot(amounts, costs)), {key: each for key, each in enumerate(amounts) if each})


@pytest.mark.parametrize("unit", [1, 10**6], ids=["table", "too large for a table"])
@pytest.mark.parametrize("conflict_count", [0, 4])
@pytest.mark.parametrize("most", [1, 3])
@pytest.mark.parametrize("seed", range(2))
def test_the_knapsack(seed, most, conflict_count, unit):
    generator, count = random.Random(seed), 8 if most == 1 else 5
    sizes = [generator.randint(0, 9 * unit) for _ in range(count)]
    options = {
        "cost": generator.randint(0, 5),
        "costs": [generator.randint(-3, 9) for _ in sizes],
        "limits": [generator.choice([0, 1, most, most, most]) for _ in sizes],
        "conflicts": generator.sample(list(combinations(range(count), 2)), conflict_count),
    }
    columns = packings(sizes, 17 * unit, **options)
    check_master_pricer(Knapsack(sizes, 17 * unit, **options), range(count), columns=columns, exact=True, cases=60)


def routes(costs, resources):
    """All that visit no vertex twice."""
    for visits in (each for size in range(1, len(costs)) for each in permutations(range(1, len(costs)), size)):
        arcs = list(pairwise([0, *visits, 0]))
        if all(keeps_within(arcs, *resource) for resource in resources):
            yield Column(sum(int(costs[arc]) for arc in arcs), Counter([*visits, *arcs]))


def keeps_within(arcs, use, lower, upper, least):
    level = lower[0]
    is_within = all((level := max(level + use[arc], lower[arc[1]])) <= upper[arc[1]] for arc in arcs)
    return is_within and sum(use[arc] for arc in arcs) >= least


def network(seed, size=7):
    generator = np.random.default_rng(seed)
    costs, opening = generator.integers(1, 20, (size, size)), np.append(0, generator.integers(0, 40, size - 1))
    time = generator.integers(1, 15, (size, size)), opening, np.append(70, opening[1:] + 25)
    load = np.tile(np.append(0, generator.integers(0, 6, size - 1)), (size, 1)), [0] * size, [11] * size
    return costs, [Resource(*time), Resource(*load, least=4 * (seed == 2))]


@pytest.mark.parametrize("seed", range(3))
def test_the_shortest_path_is_elementary_where_all_are_neighbours(seed):
    costs, resources = network(seed)
    paths = ShortestPath(costs, resources, neighbors=6)
    check_master_pricer([paths.heuristic(), paths], range(1, 7), columns=routes(costs, resources), exact=True, cases=80)


@pytest.mark.parametrize("neighbors", [0, 2])
def test_few_neighbours_only_add_routes(neighbors):
    costs, resources = network(1)
    paths, elementary = ShortestPath(costs, resources, neighbors=neighbors), list(routes(costs, resources))

    def bound_alone(problem):
        return PricingResult([], bound=paths.price(problem).bound)

    bound_alone.capabilities = paths.capabilities
    check_master_pricer(bound_alone, range(1, 7), columns=elementary, cases=80)
    check_master_pricer(paths, range(1, 7), exact=True, cases=40)


@pytest.mark.parametrize("seed", range(4))
def test_the_stable_set(seed):
    graph = nx.gnp_random_graph(9, 0.4, seed)
    sets = [[], *nx.enumerate_all_cliques(nx.complement(graph))]
    columns = [Column(3, dict.fromkeys(members, 1)) for members in sets]
    check_master_pricer(StableSet(graph, cost=3), graph, columns=columns, exact=True, cases=80)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Knapsack([np.nan], 3), "not a finite number"),
        (lambda: Knapsack([1], 3, limits=1.5), "whole numbers"),
        (lambda: Knapsack([-1], 3), "negative"),
        (lambda: Knapsack([1, 2], 3, costs=[1]), "2 keys, and 1 costs"),
        (lambda: Knapsack([1, 2], 3, conflicts=[(0, 5)]), "two different keys"),
        (lambda: ShortestPath([[0, 1]], [Resource(1, 0, 5)]), "square matrix"),
        (lambda: ShortestPath(np.ones((3, 3)), [Resource(-1, 0, 5)]), "put first one that no arc lowers"),
        (lambda: ShortestPath([[0, np.nan], [1, 0]], [Resource(1)]), "not a finite number"),
        (lambda: ShortestPath(nx.path_graph(3), [Resource(1)]), "no attribute 'weight'"),
        (lambda: ShortestPath({("a", "b"): 1}, [Resource(1)]), "depot 0 is not a vertex"),
        (lambda: ShortestPath({(0, 1): 1, (1, 0): 1}, [Resource({(0, 1): 2})]), r"no use for \(1, 0\)"),
        (lambda: StableSet(nx.Graph([(1, 1)])), "has a loop"),
    ],
)
def test_bad_data_names_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("unit", [1, 0.37, 10**12])
@pytest.mark.parametrize("build", [random_masters.knapsack, random_masters.stable_set])
def test_sets_with_any_costs(build, unit, maximize):
    pricer, listed = build(random.Random(3), unit)
    columns = [Column(cost * unit, amounts) for cost, amounts in listed]
    check_master_pricer(pricer, random_masters.KEYS, columns=columns, exact=True, maximize=maximize, cases=60)


def test_a_knapsack_takes_decimal_sizes_exactly():
    master = bnp.Master(maximize=True)
    master.add_subproblem(
        Knapsack([0.1, Decimal("0.2"), Fraction(1, 3)], 0.3, costs=[1, 1, 5], required=[0]), at_most=1
    )
    assert master.solve().lower_bound == 2


@pytest.mark.parametrize("form", ["graph", "mapping", "matrix", "sparse"])
def test_a_sparse_network_with_decimal_times(form):
    """A wheel without one spoke. The customer 2 has no demand, and times add up to their limit exactly."""
    graph = nx.wheel_graph(6)
    graph.remove_edge(0, 3)
    for tail, head, data in graph.edges(data=True):
        data.update(weight=1.5 + (tail * head) % 4, time=0.1 * (1 + (tail + head) % 2))
    nx.set_node_attributes(graph, dict(enumerate([0, 2, 0, 1, 2, 1])), "load")
    costs, times = (nx.to_numpy_array(graph, weight=name, nonedge=np.inf) for name in ("weight", "time"))
    loads = [load for _, load in graph.nodes(data="load")]
    columns = []
    for visits in (each for size in range(1, 6) for each in permutations(range(1, 6), size)):
        arcs = list(pairwise([0, *visits, 0]))
        if sum(times[arc] for arc in arcs) < 0.61 and 1 <= sum(loads[vertex] for vertex in visits) <= 3:
            columns.append(Column(sum(costs[arc] for arc in arcs), Counter([*visits, *arcs])))
    given = {
        "graph": graph,
        "mapping": {arc: costs[arc] for arc in nx.DiGraph(graph).edges},
        "matrix": costs,
        "sparse": nx.to_scipy_sparse_array(graph),
    }
    uses = ("load", "time") if form == "graph" else (dict(enumerate(loads)), times)
    paths = ShortestPath(given[form], [Resource(uses[0], 0, 3, least=1), Resource(uses[1], upper=0.6)])
    check_master_pricer(paths, range(1, 6), columns=columns, exact=True, cases=60)


def test_a_route_has_the_graphs_labels():
    graph = nx.Graph([("yard", "Ann", {"weight": 2}), ("Ann", "Ben", {"weight": 1}), ("Ben", "yard", {"weight": 2})])
    master = bnp.Master()
    for customer in ("Ann", "Ben"):
        master.add_row({customer: 1}, "==", 1)
    master.add_subproblem(ShortestPath(graph, [Resource(1)], depot="yard"))
    ((route, _),) = master.solve().solution
    assert (route.cost, sorted(route.data)) == (5, ["Ann", "Ben"])


def small_model():
    """Two general integers and a binary, with all their solutions."""
    model = Model()
    x, y, z = model.addVar("x", "I", ub=3), model.addVar("y", "I", lb=-1, ub=2), model.addVar("z", "B")
    model.addCons(2 * x + 3 * y - 4 * z <= 4)
    model.setObjective(3 * x - y + 2.5 * z + 1)
    points = [(a, b, c) for a in range(4) for b in range(-1, 3) for c in range(2) if 2 * a + 3 * b - 4 * c <= 4]
    columns = [Column(3 * a - b + 2.5 * c + 1, {"x": a, "y": b, "sum": a + 2 * c + 1}) for a, b, c in points]
    return model, {"x": x, "y": y, "sum": x + 2 * z + 1}, columns


@pytest.mark.parametrize("maximize", [False, True])
def test_the_mip_pricer(maximize):
    model, keys, columns = small_model()
    check_master_pricer(Mip(model, keys), keys, columns=columns, exact=True, maximize=maximize, cases=80)
    model.hideOutput()
    model.optimize()
    assert model.getObjVal() == min(column.cost for column in columns)  # the user's model is as it was


def test_the_mip_pricer_honours_pairs():
    model, sizes = Model(), [3, 4, 5, 6, 2, 7, 4]
    holds = [model.addVar(vtype="B") for _ in sizes]
    model.addCons(quicksum(size * held for size, held in zip(sizes, holds, strict=True)) <= 12)
    model.addObjoffset(1)
    pricer, columns = Mip(model, dict(enumerate(holds))), packings(sizes, 12, 1, [0] * 7, [1] * 7, [])
    assert "ryan_foster" in pricer.capabilities
    check_master_pricer(pricer, range(7), columns=columns, exact=True, cases=60)


def test_an_unbounded_mip_is_refused_by_name():
    model, master = Model("endless"), bnp.Master()
    master.add_row({"x": 1}, ">=", 5)
    master.add_subproblem(Mip(model, {"x": model.addVar(vtype="I", obj=1)}), at_most=1)
    with pytest.raises(InputError, match="'endless' of subproblem 0 is unbounded"):
        master.solve()


def test_a_mip_names_a_key_that_it_cannot_use():
    model, keys, _ = small_model()
    with pytest.raises(InputError, match="the key 'square' must be a variable or a linear expression"):
        Mip(model, {"square": keys["x"] * keys["x"]})
    with pytest.raises(InputError, match="belongs to another model"):
        Mip(Model(), keys)


class Forgetful(Listed):
    """This pricer overlooks its last column while it seeks feasibility."""

    def price(self, problem):
        return Listed(self.columns if problem.cost_scale else self.columns[:-1]).price(problem)


class Deaf(Listed):
    """This pricer declares pairs, and ignores them."""

    def price(self, problem):
        return PricingResult([max(self.columns, key=problem.value)])


class Terse(Listed):
    """This pricer enumerates only its best column."""

    def enumerate(self, problem):
        return self.price(problem).columns


class Hasty(Listed):
    """This pricer calls every key useless that its best column lacks."""

    def useless_keys(self, problem):
        return set("abcde") - self.price(problem).columns[0].amounts.keys()


@pytest.mark.parametrize(
    ("pricer", "message"),
    [
        (Forgetful(COLUMNS), r"returned the bound .* has the value(.|\n)*cost_scale = 0"),
        (Deaf(COLUMNS, ("ryan_foster",)), "breaks a decision|is not exact"),
        (Deaf(COLUMNS, ("key_bounds",)), "breaks a decision|is not exact"),
        (Deaf(COLUMNS, ("only_forbids",)), "breaks a decision|is not exact"),
        (Terse(COLUMNS, ("enumeration",)), "does not enumerate"),
        (Hasty(COLUMNS), "calls the key . ?.*useless"),
        (Listed([*COLUMNS, Column(0, {"a": 1})]), "not among the subproblem's columns"),
        (lambda problem: PricingResult([]), "is not exact"),
    ],
)
def test_the_kit_finds_a_fault(pricer, message):
    with pytest.raises(ConformanceError, match=message):
        check_master_pricer(pricer, "abcde", columns=COLUMNS, exact=True)


def test_the_kit_needs_no_list_of_columns():
    check_master_pricer(Listed(COLUMNS, ("ryan_foster", "subset_rows")), "abcde", exact=True)
    with pytest.raises(ConformanceError, match="returned the bound"):
        check_master_pricer(Forgetful(COLUMNS), "abcde")
