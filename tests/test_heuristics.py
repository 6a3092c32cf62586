"""Each heuristic improves on the greedy colouring by itself."""

import networkx as nx
import numpy as np
import pytest
from oracles import assert_valid, is_colorable, shuffled

import bnp
from bnp.graph.generators import queen
from bnp.heuristics.propagation import cover_edges, find_coloring
from bnp.provisional import pack


@pytest.mark.parametrize("name", ["tabu", "augmented", "augmented-paper", "ip"])
def test_it_beats_the_greedy_colouring_without_a_tree(name):
    graph = shuffled(queen(8), 1)
    greedy = bnp.solve(graph, heuristic="none", node_limit=0)
    result = bnp.solve(graph, heuristic=name, node_limit=1)
    assert_valid(graph, result, 9)
    assert result.upper_bound < greedy.upper_bound
    assert result.stats["heuristics"][name]["calls"] > 0


def test_augmented_pricing_keeps_the_priced_column_and_feeds_its_classes_back():
    from bnp.heuristics.augmented import AugmentedPricing

    successes = []

    class Watched(AugmentedPricing):
        def run(self, state):
            result = super().run(state)
            if result.cover is not None:
                successes.append((state.last_column, len(state.incumbent), result))
            return result

    bnp.solve(shuffled(queen(8), 1), heuristic=Watched, node_limit=1)
    assert successes
    for column, before, result in successes:
        assert column in list(result.cover)
        assert list(result.columns) == list(result.cover)
        assert len(result.cover) < before


def test_the_propagating_search_is_complete():
    stop = np.zeros(1, np.int64)
    for seed in range(40):
        graph = nx.gnp_random_graph(14, 0.3 + seed / 80, seed)
        adjacency, everything = pack([list(graph[vertex]) for vertex in graph], 14), pack([graph], 14)[0]
        for count in range(9):
            colors = find_coloring(adjacency, everything, cover_edges(adjacency, 3, stop), count, 10**7, seed, stop)
            assert (colors is not None) == is_colorable(graph, count)
            if colors is not None:
                assert set(colors) <= set(range(count))
                assert all(colors[first] != colors[second] for first, second in graph.edges)
