"""Fixing, listing, limited memories, growing neighbourhoods and capacity cuts keep the optimum of brute force."""

import math
import pickle
import random
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import bnp
from bnp.testing import ConformanceError, check_master_pricer
from pricers.knapsack import Knapsack
from pricers.shortest_path import Resource, ShortestPath


@dataclass
class Deliveries:
    """Short routes and a few side rows, so that the root seldom settles it."""

    seed: int
    customers: int = 10

    def __post_init__(self):
        draw, size = random.Random(self.seed), self.customers + 1
        self.is_undirected, self.sign = self.seed % 3 == 0, -1 if self.seed % 7 == 6 else 1
        self.costs = np.array([[draw.randint(10, 99) for _ in range(size)] for _ in range(size)], float)
        self.costs = np.minimum(self.costs, self.costs.T) if self.seed % 2 else self.costs
        self.costs[0] += 60
        self.times = np.array([[draw.randint(self.seed % 5 != 0, 9) for _ in range(size)] for _ in range(size)])
        self.costs *= 0.25 if self.seed % 5 == 4 else 1
        for _ in range(size):
            self.costs[draw.randrange(1, size), draw.randrange(1, size)] = math.inf
        self.demands, self.capacity = [0, *(draw.randint(3, 7) for _ in range(self.customers))], draw.randint(15, 19)
        self.least_load = 11 * (self.seed % 6 == 5)
        self.ready = [0, *(draw.randint(0, 12) for _ in range(self.customers))]
        self.due = [60, *(each + draw.randint(9, 30) for each in self.ready[1:])]
        self.neighbors, self.fleet = draw.randint(0, 3), draw.choice([(0, None), (0, 4), (4, 4), (5, None)])
        arcs = [self.key(draw.sample(range(size), 2)) for _ in range(6)]
        self.rows = [({customer: 1}, "==", 1) for customer in range(1, size)]
        self.rows += [(dict.fromkeys(arcs, 1), draw.choice([">=", "<=", "=="]), 1)] * (self.seed % 4 == 1)

    def key(self, arc):
        return tuple(sorted(arc) if self.is_undirected else arc)

    def pricer(self, kind=ShortestPath):
        resources = [
            Resource(self.times, self.ready, self.due),
            Resource(self.demands, 0, self.capacity, self.least_load),
        ]
        return kind(self.costs, resources, neighbors=self.neighbors, undirected=self.is_undirected)

    def routes(self, visits=(), time=0, may_repeat=False):
        last = visits[-1] if visits else 0
        load = sum(map(self.demands.__getitem__, visits))
        if visits and time + self.times[last, 0] <= self.due[0] and load >= self.least_load:
            arcs = list(pairwise([0, *visits, 0]))
            cost = sum(self.costs[arc] for arc in arcs).item()
            yield bnp.Column(cost, Counter([*visits, *map(self.key, arcs)]), sequence=visits)
        for head in range(1, self.customers + 1):
            arrival = max(time + self.times[last, head], self.ready[head])
            is_open = head != last and (may_repeat or head not in visits) and self.costs[last, head] < math.inf
            if is_open and arrival <= self.due[head] and load + self.demands[head] <= self.capacity:
                yield from self.routes((*visits, head), arrival, may_repeat)

    def optimum(self, extra=0):
        routes, (least, most) = list(self.routes()), self.fleet
        rows = [bnp.Row(*row) for row in self.rows]
        matrix = [*([row.coefficient(route) for route in routes] for row in rows), [1] * len(routes)]
        sides = np.array([*(row.sides for row in rows), (least, most or math.inf)]).T
        costs = [self.sign * (route.cost + extra * len(route.sequence) ** 2) for route in routes]
        best = milp(costs, constraints=LinearConstraint(matrix, *sides), integrality=1, options={"mip_rel_gap": 0})
        return None if best.fun is None else self.sign * round(4 * best.fun) / 4

    def master(self, pricer=None):
        master, routes = bnp.Master(maximize=self.sign < 0), self.pricer()
        for row in self.rows:
            master.add_row(*row)
        chain = pricer or ([routes.heuristic(), routes] if self.seed % 2 else routes)
        master.add_subproblem(chain, at_least=self.fleet[0], at_most=self.fleet[1])
        return master

    def assert_solved(self, result, extra=0):
        optimum = self.optimum(extra)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert optimum is None or result.lower_bound == result.upper_bound == pytest.approx(optimum)


@pytest.fixture
def seen(monkeypatch):
    """What the pricer has been asked, and has listed."""
    counts, price, listed = Counter(), ShortestPath.price, ShortestPath.enumerate

    def pricing(self, problem):
        counts.update(memories=bool(problem.memories), unwanted=bool(problem.unwanted), fixed=bool(problem.forbidden))
        return price(self, problem)

    def listing(self, problem):
        found = None if counts["refuses"] > problem.depth else listed(self, problem)
        counts.update(listed=found is not None, listed_below_root=found is not None and problem.depth > 0)
        return found

    monkeypatch.setattr(ShortestPath, "price", pricing)
    monkeypatch.setattr(ShortestPath, "enumerate", listing)
    return counts


@pytest.mark.parametrize(
    ("options", "first_listed_depth", "expected"),
    [
        ({}, 0, ["listed"]),
        ({"host": "native", "heuristic": "none"}, 0, ["listed", "memories"]),
        ({"heuristic": "diving"}, 99, ["memories", "unwanted", "fixed"]),
        ({"separator": "none", "heuristic": "diving"}, 1, ["listed_below_root", "fixed"]),
    ],
)
def test_routing_against_all_routes(seen, options, first_listed_depth, expected):
    seen["refuses"] = first_listed_depth
    for seed in range(first_listed_depth, first_listed_depth + 14):
        case = Deliveries(seed)
        case.assert_solved(case.master().solve(seed=seed, threads=1, **options))
    assert [name for name in expected if seen[name]] == expected


def test_a_stop_within_any_call_leaves_true_bounds(monkeypatch):
    case, events, calls = Deliveries(1), [], Counter()
    optimum = case.optimum()

    def stopping(method):
        def call(self, problem):
            calls["made"] += 1
            if calls["made"] >= calls["allowed"] and events:
                events[-1].stop()
            return method(self, problem)

        return call

    for name in ("price", "enumerate", "useless_keys"):
        monkeypatch.setattr(ShortestPath, name, stopping(getattr(ShortestPath, name)))
    while calls["made"] >= calls["allowed"]:
        calls["made"], calls["allowed"], events[:] = 0, calls["allowed"] + 1 + calls["allowed"] // 8, []
        result = case.master().solve(threads=1, observer=events.append, host="native")
        assert (result.lower_bound or 0) <= optimum <= (result.upper_bound or math.inf)
    assert result.status == "optimal" and calls["allowed"] > 10


@pytest.mark.parametrize("seed", range(4))
def test_a_checkpoint_resumes_after_each_node(tmp_path, seed):
    case = Deliveries(seed, customers=12)
    for _ in range(100):
        result = case.master().solve(threads=1, checkpoint=tmp_path / "saved", node_limit=2, heuristic="none")
        if result.status != "node_limit":
            break
    case.assert_solved(result)


def test_a_node_travels_with_its_listing(monkeypatch):
    from bnp.masters.linear.search import LinearSearch

    copy, sizes = LinearSearch.copy, []

    def sent(self, node):
        sizes.append(len(node.listings))
        return copy(self, pickle.loads(pickle.dumps(node)))

    monkeypatch.setattr(LinearSearch, "copy", sent)
    for case in map(Deliveries, range(6)):
        case.assert_solved(case.master().solve(threads=1, host="native", separator="none"))
    assert any(sizes)


class Surcharged(ShortestPath):
    """Its columns are dearer than those which its base class would list or build."""

    def price(self, problem):
        routes = [replace(each, cost=each.cost + 3 * len(each.sequence) ** 2) for each in self.all_routes]
        best = max(filter(problem.allows, routes), key=problem.value, default=None)
        return bnp.PricingResult([best] if best else [], bound=problem.value(best) if best else -math.inf)


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_subclass_with_other_costs_inherits_no_listing_and_no_heuristic(seed):
    case = Deliveries(seed, customers=8)
    pricer = case.pricer(Surcharged)
    pricer.all_routes = list(case.routes())
    case.assert_solved(case.master(pricer).solve(threads=1), extra=3)


class Catalogue:
    """A user's pricer with a list of its columns."""

    capabilities, has_negative_amounts = ("enumeration", "subset_rows"), False

    def __init__(self, columns):
        self.columns, self.listings = columns, 0

    def price(self, problem):
        best = max(self.columns, key=problem.value)
        return bnp.PricingResult([best], bound=problem.value(best))

    def enumerate(self, problem):
        self.listings += 1
        return (column for column in self.columns if problem.value(column) > problem.threshold)


def test_a_users_pricer_is_replaced_by_its_listing():
    listings = 0
    for seed in (0, 1, 2, 3, 7, 8):
        case = Deliveries(seed, customers=8)
        pricer = Catalogue([replace(each, cost=int(each.cost)) for each in case.routes()])
        case.assert_solved(case.master(pricer).solve(threads=1))
        listings += pricer.listings
    assert listings


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"members": np.array([0, 5])}, "position in the keys"),
        ({"starts": np.array([0, 3])}, "rise from 0"),
        ({"costs": [1]}, "NumPy arrays"),
        ({"keys": (1, 1)}, "different keys"),
    ],
)
def test_broken_arrays_are_named(change, message):
    class Broken(Catalogue):
        price = Catalogue.price

        def enumerate(self, problem):
            return replace(bnp.ColumnArrays((1, 2), np.array([0, 2]), np.array([0, 1]), np.array([1])), **change)

    master = bnp.Master()
    for key in range(3):
        master.add_row({key: 1}, "==", 1)
    pairs = [bnp.Column(20, {key: 1, (key + 1) % 3: 1}) for key in range(3)]
    master.add_subproblem(Broken([*pairs, bnp.Column(19, {0: 1})]))
    with pytest.raises(bnp.PluginError, match=message):
        master.solve(threads=1, separator="none")


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_shortest_path_pricer_conforms(seed):
    case = Deliveries(seed, customers=5)
    case.neighbors = 0
    columns = list(case.routes(may_repeat=True))
    check_master_pricer(case.pricer(), range(1, 6), columns=columns, exact=True, maximize=case.sign < 0, cases=120)


class Forgetful(ShortestPath):
    def price(self, problem):
        return super().price(replace(problem, memories=()))


class Thrifty(ShortestPath):
    def enumerate(self, problem):
        return super().enumerate(replace(problem, row_keys=problem.row_keys and range(1, 6)))


@pytest.mark.parametrize(("kind", "message"), [(Forgetful, "returned the bound"), (Thrifty, "does not enumerate")])
def test_the_kit_finds_a_capability_that_is_not_kept(kind, message):
    case = Deliveries(2, customers=5)
    case.neighbors = 0
    with pytest.raises(ConformanceError, match=message):
        check_master_pricer(case.pricer(kind), range(1, 6), columns=case.routes(may_repeat=True), cases=600)


def test_a_subset_row_forgets_outside_its_memory():
    row = bnp.SubsetRow("abc", memory="x")
    columns = [bnp.Column(0, Counter(keys), sequence=keys) for keys in ("axb", "ayb", "aybc", "abyac")]
    assert [row.coefficient(column) for column in columns] == [1, 0, 1, 2]
    assert row.coefficient(bnp.Column(0, Counter("ayb"))) == 1


@pytest.mark.parametrize("seed", range(4))
def test_a_knapsack_with_a_large_capacity(seed):
    generator = np.random.default_rng(seed)
    sizes, capacity = generator.integers(10**6, 4 * 10**6, 9), 10**7
    amounts = [[subset >> key & 1 for key in range(9)] for subset in range(2**9)]
    columns = [
        bnp.Column(1, dict(enumerate(each))) for each in amounts if sizes @ each <= capacity and not all(each[:2])
    ]
    check_master_pricer(
        Knapsack(sizes, capacity, cost=1, conflicts=[(0, 1)]), range(9), columns=columns, exact=True, cases=40
    )


def test_the_auction_has_a_solution_before_the_root_ends():
    """The items fill their bins, so their total size bounds the optimum."""
    draw, master, sizes = random.Random(0).randint, bnp.Master(), []
    for _ in range(250):
        sizes += [first := draw(20, 60), second := draw(20, 60), 150 - first - second]
    for item in range(len(sizes)):
        master.add_row({item: 1}, "==", 1)
    master.add_subproblem(Knapsack(sizes, 150, cost=1))
    result = master.solve(threads=1, heuristic="auction", gap=0.05)
    assert result.lower_bound == 250 <= result.upper_bound <= 262 and result.stats["nodes"] == 1
    assert sorted(item for column, count in result.solution for item in [*column.amounts] * count) == list(range(750))


def test_the_neighborhood_improves_a_poor_solution():
    case = Deliveries(2)
    case.fleet = 0, None

    class Slow(Catalogue):
        capabilities = ()

        def price(self, problem):
            problem.spend(0 if any(problem.prices.values()) else 3)  # so that the run seems long
            return super().price(problem)

    columns = [replace(each, cost=int(each.cost)) for each in case.routes()]
    alone = [(column, 1) for column in columns if len(column.sequence) == 1]
    costs = []
    result = case.master(Slow(columns)).solve(
        threads=1,
        heuristic="neighborhood",
        initial_solution=alone,
        observer=lambda event: costs.append(event.upper_bound) if event.kind == "round" else None,
    )
    assert costs[5] < sum(column.cost for column, _ in alone)
    case.assert_solved(result)


def test_a_negative_amount_that_has_not_shown_yet_keeps_a_route_with_a_cycle():
    """The route 0-1-2-1-0 costs 4, and the transfer takes its second visit to 1 back for 60."""
    transfer, master = bnp.Column(60, {1: -1, "crew": 1}), bnp.Master()
    for customer in (1, 2):
        master.add_row({customer: 1}, "==", 1)
    master.add_row({"crew": 1}, "<=", 1)
    arcs = dict.fromkeys([(0, 1), (1, 2), (2, 1), (1, 0)], 1)
    master.add_subproblem(ShortestPath(arcs, [Resource(1, 0, 4)], neighbors=0))
    master.add_column(bnp.Column(100, {2: 1}))

    def price(problem):
        value = problem.value(transfer)
        return bnp.PricingResult([transfer] * (value > problem.threshold), bound=max(value, problem.threshold))

    master.add_subproblem(price)
    assert master.solve(threads=1).summary().items() >= {"status": "optimal", "upper_bound": 64}.items()


@pytest.mark.parametrize("seed", [2, 3])
def test_subset_rows_may_have_arcs(seed):
    case = Deliveries(seed, customers=5)
    case.neighbors, arcs = 0, [case.key(arc) for arc in [(0, 1), (1, 2), (2, 3), (3, 1), (4, 2), (5, 0)]]
    check_master_pricer(
        case.pricer(), [*range(1, 6), *arcs], columns=case.routes(may_repeat=True), exact=True, cases=150
    )


def test_the_auction_gives_up_on_a_key_that_nobody_takes():
    master, prices = bnp.Master(), []
    knapsack = Knapsack([60] * 710 + [151], 150, cost=1)
    for item in range(711):
        master.add_row({item: 1}, "==", 1)

    def price(problem):
        prices.append(problem.prices[710])
        return knapsack.price(problem)

    master.add_subproblem(price)
    assert master.solve(threads=1, heuristic="auction").status == "infeasible"
    assert min(prices) > -(2**60) and len(prices) < 30_000
