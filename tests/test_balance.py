"""Balancing keeps the answer, and evens out the classes."""

from collections import Counter

import networkx as nx
import pytest
from cost_oracles import cost_of, least_cost, random_question
from oracles import assert_optimal, brute_chromatic_number
from plugin_support import example

import bnp


def assert_sizes(result):
    sizes = sorted(Counter(result.coloring.values()).values(), reverse=True)
    assert result.class_sizes == sizes
    assert result.is_perfectly_balanced == (sizes[0] - sizes[-1] <= 1)


@pytest.mark.parametrize("seed", range(8))
def test_the_colouring_stays_optimal(seed):
    graph = nx.gnp_random_graph(25, 0.2, seed)
    result = bnp.solve(graph, balance=True)
    assert_optimal(graph, result, brute_chromatic_number(graph))
    assert_sizes(result)


def test_a_map_is_evened_out():
    assert bnp.solve(example("balanced_map")["random_map"](120, side=80), balance=True).class_sizes == [30] * 4


def test_whole_components_swap_their_colours():
    stars = nx.disjoint_union_all([nx.star_graph(5)] * 4)
    assert bnp.solve(stars, balance=True).class_sizes == [12, 12]


def test_a_star_cannot_be_balanced_and_says_no_more_than_it_knows():
    result = bnp.solve(nx.star_graph(5), balance=True)
    assert "class sizes 5, 1 (the most even found)" in str(result)


def test_presets_stay():
    graph = nx.empty_graph(9)
    graph.add_edge(0, 1)
    presets = dict.fromkeys([0, 2, 3, 4, 5, 6], 7)
    result = bnp.solve(graph, precolor=presets, balance=True)
    assert result.coloring.items() >= presets.items() and result.class_sizes == [6, 3]


def test_edge_classes_can_always_be_even():
    """By a theorem of de Werra."""
    graph = nx.gnp_random_graph(20, 0.3, 1)
    result = bnp.solve(graph, edges=True, balance=True)
    assert result.is_perfectly_balanced
    assert all(len({result.coloring[edge] for edge in graph.edges(vertex)}) == graph.degree[vertex] for vertex in graph)


@pytest.mark.parametrize("problem", ["weights", "lists"])
def test_lists_and_costs_stay(problem):
    for seed in range(12):
        graph, terms = random_question(problem, seed)
        if (result := bnp.solve(graph, **terms, balance=True)).status != "infeasible":
            assert cost_of(graph, result.coloring, **terms) == least_cost(graph, **terms)
            assert_sizes(result)
