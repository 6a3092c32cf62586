"""The built-in pricers of the general master agree with brute force, and the kit finds the faults of others."""

import random
from collections import Counter
from itertools import combinations, pairwise, permutations, product

import networkx as nx
import numpy as np
import pytest
from master_support import Listed

from bnp import Column, InputError, PricingResult
from bnp.testing import ConformanceError, check_master_pricer
from pricers.knapsack import Knapsack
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


def keeps_within(arcs, use, lower, upper):
    level = lower[0]
    return all((level := max(level + use[arc], lower[arc[1]])) <= upper[arc[1]] for arc in arcs)


def network(seed, size=7):
    generator = np.random.default_rng(seed)
    costs, opening = generator.integers(1, 20, (size, size)), np.append(0, generator.integers(0, 40, size - 1))
    time = generator.integers(1, 15, (size, size)), opening, np.append(70, opening[1:] + 25)
    load = np.tile(np.append(0, generator.integers(0, 6, size - 1)), (size, 1)), [0] * size, [11] * size
    return costs, [Resource(*time), Resource(*load)]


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
        (lambda: Knapsack([1.5], 3), "not an integer"),
        (lambda: Knapsack([-1], 3), "negative"),
        (lambda: Knapsack([1, 2], 3, costs=[1]), "2 sizes, and 1 costs"),
        (lambda: Knapsack([1, 2], 3, conflicts=[(0, 5)]), "two different keys"),
        (lambda: ShortestPath([[0, 1]], [Resource(1, 0, 5)]), "square matrix"),
        (lambda: ShortestPath(np.ones((3, 3)), [Resource(0, 0, 5)]), "put first one that every arc raises"),
        (lambda: StableSet(nx.Graph([(1, 1)])), "has a loop"),
    ],
)
def test_bad_data_names_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


class Forgetful(Listed):
    """This pricer overlooks its last column while it seeks feasibility."""

    def price(self, problem):
        return Listed(self.columns if problem.cost_scale else self.columns[:-1]).price(problem)


class Deaf(Listed):
    """This pricer declares pairs, and ignores them."""

    def price(self, problem):
        return PricingResult([max(self.columns, key=problem.value)])


class Hasty(Listed):
    """This pricer calls every key useless that its best column lacks."""

    def useless_keys(self, problem):
        return set("abcde") - self.price(problem).columns[0].amounts.keys()


@pytest.mark.parametrize(
    ("pricer", "message"),
    [
        (Forgetful(COLUMNS), r"returned the bound .* has the value(.|\n)*cost_scale = 0"),
        (Deaf(COLUMNS, ("ryan_foster",)), "breaks a decision|is not exact"),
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
