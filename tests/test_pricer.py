"""The stable set pricers against networkx, and the thresholds against the paper's formulae."""

import random
from dataclasses import replace

import networkx as nx
import pytest

import bnp
from bnp.graph.generators import mycielski
from bnp.masters.cover.contracts import PastRound


def price(graph, weights, threshold=0, pricer="exact", **changes):
    problem = bnp.PricingProblem.from_graph(graph, weights, threshold)
    return bnp.get_plugin("pricer", pricer).price(replace(problem, **changes))


def heaviest_weight(graph, weights):
    total = 0
    for component in nx.connected_components(graph):
        complement = nx.complement(graph.subgraph(component))
        nx.set_node_attributes(complement, dict(enumerate(weights)), "weight")
        total += nx.max_weight_clique(complement)[1]
    return total


def best_column(graph, weights, result):
    assert all(graph.subgraph(column).number_of_edges() == 0 for column in result.columns)
    return max((sum(weights[vertex] for vertex in column) for column in result.columns), default=0)


def assert_exact(graph, weights, heaviest, threads=1):
    result = price(graph, weights, threads=threads)
    assert best_column(graph, weights, result) == result.bound == heaviest
    if heaviest:
        above = price(graph, weights, heaviest - 1, exact=False, threads=threads)
        assert best_column(graph, weights, above) == heaviest
        assert above.bound in (None, heaviest)
    assert price(graph, weights, heaviest, exact=False, threads=threads).bound == heaviest


def random_weights(size, seed):
    generator = random.Random(seed)
    largest = generator.choice([1, 3, 100, 2**45])
    return [generator.randint(0, largest) for _ in range(size)]


@pytest.mark.parametrize("size", [1, 2, 63, 64, 65, 127, 128, 129])
@pytest.mark.parametrize("threads", [1, 3])
def test_around_word_boundaries(size, threads, monkeypatch):
    monkeypatch.setattr("pricers.exact.WORK_ALONE", 2)
    for seed, density in enumerate([0.01, 0.6, 0.7, 0.9, 1]):
        graph = nx.gnp_random_graph(size, density, seed)
        for weights in (random_weights(size, seed), [1 + vertex for vertex in range(size)]):
            assert_exact(graph, weights, heaviest_weight(graph, weights), threads)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("size", [36, 140, 330], ids=["one word", "two words", "compact graphs within each other"])
def test_a_search_in_single_steps(size, threads, monkeypatch):
    for name, value in {"SLICE": 1, "WORK_ALONE": 1, "SLICES_TOGETHER": 50_000}.items():
        monkeypatch.setattr(f"pricers.exact.{name}", value)
    for seed, density in enumerate([0.1, 0.3, 0.5, 0.7, 0.9, 1] * 2 if size < 64 else [0.8, 0.9]):
        graph, weights = nx.gnp_random_graph(size, density, seed), random_weights(size, seed)
        assert_exact(graph, weights, heaviest_weight(graph, weights), threads)


@pytest.mark.parametrize("density", [0.05, 0.1, 0.15, 0.2, 0.3])
def test_small_sparse_graphs(density):
    for seed in range(25):
        graph, weights = nx.gnp_random_graph(30, density, seed), random_weights(30, seed)
        assert_exact(graph, weights, heaviest_weight(graph, weights))


def test_large_graphs_that_defeat_a_plain_clique_cover():
    assert_exact(nx.disjoint_union_all([nx.cycle_graph(5)] * 60), [1] * 300, 120)
    assert_exact(nx.disjoint_union_all([mycielski(6)] * 8), [1] * 376, 8 * 23)
    assert_exact(nx.cycle_graph(1001), [7] * 1001, 3500)
    assert_exact(mycielski(8), [1] * 191, 95)


def test_a_stopped_search_claims_no_bound():
    for density in (0.02, 0.5):
        problem = bnp.PricingProblem.from_graph(nx.gnp_random_graph(70, density, 1), [1] * 70)
        problem.stop[0] = 1
        assert bnp.get_plugin("pricer", "exact").price(problem).bound is None


@pytest.mark.parametrize("size", [63, 64, 65, 128])
def test_local_search_returns_many_distinct_heavy_sets(size):
    graph, weights = nx.gnp_random_graph(size, 0.6, size), [100 + vertex % 7 for vertex in range(size)]
    result = price(graph, weights, 450, "local-search", exact=False, seed=1)
    assert result.bound is None
    assert best_column(graph, weights, result) == heaviest_weight(graph, weights)
    assert len({tuple(column) for column in result.columns}) == len(result.columns) > 10
    assert all(sum(weights[vertex] for vertex in column) > 450 for column in result.columns)


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [([], (3, 3, 3)), ([6], (3, 2, 2)), ([6, 8], (3, 1.5, 1.2)), ([10, 4], (3, 3, 3)), ([6, 11], (3, 12 / 11, 1))],
)
def test_thresholds(bounds, expected):
    rounds = [*(PastRound(20, 20 / bound, bound, True) for bound in bounds), PastRound(13, 13, 1, False)]
    history = bnp.PricingHistory(lp_value=12, known_bound=4, rounds=rounds)
    rules = [bnp.get_plugin("threshold", name) for name in ("tau1", "tau2", "tau3")]
    assert [rule.threshold(history) for rule in rules] == pytest.approx(expected)
