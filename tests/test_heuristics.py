"""Each heuristic improves on the greedy colouring by itself."""

import dataclasses
import time

import networkx as nx
import numpy as np
import pytest
from oracles import NEEDS_BRANCHING, assert_optimal, assert_valid, is_colorable, shuffled

import bnp
from bnp.coloring.heuristics.propagation import cover_edges, find_coloring
from bnp.graph.generators import mycielski, queen
from bnp.masters.cover import heavy_sets
from bnp.provisional import pack
from bnp.runtime.cancellation import CancelToken


@pytest.mark.parametrize("name", ["tabu", "augmented", "augmented-paper", "ip", "diving"])
def test_it_beats_the_greedy_colouring_without_a_tree(name):
    graph = shuffled(queen(8), 2)
    greedy = bnp.solve(graph, heuristic="none", node_limit=0)
    result = bnp.solve(graph, heuristic=name, node_limit=1)
    assert_valid(graph, result, 9)
    assert result.upper_bound < greedy.upper_bound
    assert result.stats["heuristics"][name]["calls"] > 0


def test_augmented_pricing_keeps_the_priced_column_and_feeds_its_classes_back():
    successes = []

    class Watched(type(bnp.get_plugin("heuristic", "augmented"))):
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


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("name", "size", "colors"), [("evolution", 8, 9), ("partition", 11, 11)])
def test_a_background_heuristic_finds_an_optimal_coloring(name, size, colors, threads):
    """The pricer is stuck (on two threads) or slow (on one), so only the heuristic can end the run."""

    def stuck(problem):
        while threads > 1 and not problem.stop[0]:
            time.sleep(0.001)
        return bnp.PricingResult([])

    graph = shuffled(queen(size), 1)
    graph.add_edges_from(nx.complete_graph(range(-colors, 0)).edges)
    result = bnp.solve(graph, heuristic=["tabu", name][name == "evolution" :], pricer=stuck, threads=threads)
    assert_optimal(graph, result, colors)
    assert result.stats["heuristics"][name]["calls"] > 0


def test_an_exception_in_a_background_thread_reaches_the_caller():
    def fails(_state):
        raise ZeroDivisionError

    fails.when = "background"
    with pytest.raises(ZeroDivisionError):
        bnp.solve(mycielski(8), engine="bnp", heuristic=fails, threads=2)


def test_fixing_classes_leaves_the_lp_of_the_rest():
    values = []

    def fixes_one_cycle(state):
        rest = state.fix([[0, 2], [1, 3], [4]])
        values.extend([state.values.sum(), rest.values.sum(), rest.fix([[5, 7]]).values.sum()])
        return bnp.HeuristicResult()

    fixes_one_cycle.when = "root"
    bnp.solve(NEEDS_BRANCHING["two 5-cycles joined"][0], heuristic=fixes_one_cycle)
    assert values == pytest.approx([5, 2.5, 2])


def test_a_heuristic_cannot_reorder_the_labels():
    def sorts(state):
        state.items.reverse()

    with pytest.raises(AttributeError):
        bnp.solve(mycielski(4), heuristic=sorts)


def test_fix_is_refused_in_the_background():
    def dives(state):
        state.fix([[0]])

    dives.when = "background"
    with pytest.raises(bnp.PluginError, match="in the background"):
        bnp.solve(mycielski(8), heuristic=dives, threads=2)


def test_the_partition_search_prepares_in_slices(monkeypatch):
    """Each call must be short, or the methods that take turns with it would wait."""
    search, steps, states = heavy_sets._search, [], []
    monkeypatch.setattr(heavy_sets, "_search", lambda *given: steps.append(given[-2]) or search(*given))

    def spy(state):
        states.append(state)
        return bnp.HeuristicResult()

    spy.when = "start"
    bnp.solve(nx.gnp_random_graph(300, 0.1, 1), heuristic=spy, node_limit=0)
    state, partition = dataclasses.replace(states[0], _token=CancelToken()), bnp.get_plugin("heuristic", "partition")
    for calls in range(1, 4):
        partition.run(state)
        assert steps == [heavy_sets.STEPS_PER_SLICE] * calls
