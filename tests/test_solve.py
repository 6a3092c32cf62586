"""The chromatic number against brute force and theorems."""

from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import NEEDS_BRANCHING, PLAIN, assert_optimal, brute_chromatic_number, shuffled, supergraph

import bnp
from bnp.graph.generators import mycielski, queen

pytestmark = pytest.mark.usefixtures("without_dsatur")
METHODS = {"default": {}, "plain": PLAIN, "paper": {"preset": "paper", **PLAIN}}
each_method = pytest.mark.parametrize("options", METHODS.values(), ids=METHODS)


@st.composite
def graphs(draw):
    graph = nx.empty_graph(draw(st.integers(0, 16)))
    graph.add_edges_from(pair for pair in combinations(graph, 2) if draw(st.booleans()))
    return graph


@each_method
def test_every_atlas_graph(options):
    for graph in nx.graph_atlas_g():
        assert_optimal(graph, bnp.solve(graph, **options), brute_chromatic_number(graph))


@each_method
@settings(max_examples=60)
@given(graph=graphs())
def test_arbitrary_small_graphs(options, graph):
    assert_optimal(graph, bnp.solve(graph, **options), brute_chromatic_number(graph))


@each_method
@pytest.mark.parametrize("density", [0.15, 0.3, 0.5, 0.7])
def test_random_graphs(options, density):
    for seed in range(6):
        graph = nx.gnp_random_graph(28, density, seed)
        assert_optimal(graph, bnp.solve(graph, seed=seed, **options), brute_chromatic_number(graph))


@each_method
@pytest.mark.parametrize("name", NEEDS_BRANCHING)
def test_a_gap_to_the_lp_is_closed_by_branching(name, options):
    graph, chromatic_number = NEEDS_BRANCHING[name]
    result = bnp.solve(graph, **options | {"engine": "bnp"})
    assert_optimal(graph, result, chromatic_number)
    assert result.stats["nodes"] >= 3


@each_method
@pytest.mark.parametrize("name", NEEDS_BRANCHING)
def test_supergraphs_of_those(name, options):
    branched = 0
    is_slow = name == "myciel4" and "preset" in options
    for seed in range(1 if is_slow else 5):
        graph = supergraph(NEEDS_BRANCHING[name][0], seed)
        result = bnp.solve(graph, **options | {"engine": "bnp"})
        assert_optimal(graph, result, brute_chromatic_number(graph))
        branched += result.stats["nodes"] >= 3
    assert branched


def test_a_gap_of_two_takes_two_trees():
    graph = nx.full_join(mycielski(4), mycielski(4), rename=("a", "b"))  # χ_f = 5.8
    assert_optimal(graph, bnp.solve(graph, engine="bnp"), 8)


@pytest.mark.parametrize(("size", "chromatic_number"), [(5, 5), (6, 7), (7, 7), (8, 9), (9, 10)])
def test_queen_graphs(size, chromatic_number):
    graph = shuffled(queen(size), size)
    assert_optimal(graph, bnp.solve(graph), chromatic_number)


@pytest.mark.parametrize(
    "options",
    [
        *({"threshold": threshold} for threshold in (1, 1.1, 50, "tau1", "tau2", "tau3")),
        {"pricer": "exact"},
        {"pricer": "local-search"},
        {"branching": "most-fractional"},
        {"branching": "dual-weight"},
        {"branching": "strong", "preset": "paper"},
        {"threads": 3},
    ],
    ids=str,
)
def test_each_setting_gives_the_same_answer(options):
    for graph, chromatic_number in [*NEEDS_BRANCHING.values(), (queen(6), 7)]:
        assert_optimal(graph, bnp.solve(graph, **PLAIN, **options), chromatic_number)


def test_the_hardest_component_decides():
    parts = [nx.cycle_graph(7), mycielski(5), nx.complete_graph(4), mycielski(4), nx.path_graph(9), queen(3)]
    graph = shuffled(nx.disjoint_union_all(parts), 1)
    assert_optimal(graph, bnp.solve(graph), 5)


def test_any_labels_and_graph_classes_are_answered_in_kind():
    labels = [0, "0", (1, 2), frozenset("ab"), 2.5]
    graph = nx.freeze(nx.MultiDiGraph([*zip(labels, labels[1:] + labels[:1], strict=True), (0, "0")]))
    assert_optimal(graph, bnp.solve(graph), 3)


def test_a_loop_is_dropped_with_a_warning(caplog):
    graph = nx.path_graph(300)
    graph.add_edge(257, 257)
    assert bnp.chromatic_number(graph) == 2
    assert "loop on vertex 257" in caplog.text
    assert graph.has_edge(257, 257)


def test_one_thread_and_one_seed_repeat_a_run():
    def history(seed):
        events = []
        result = bnp.solve(nx.gnp_random_graph(60, 0.5, 3), seed=seed, observer=events.append)
        return result.coloring, [(event.kind, event.lp_value, event.columns) for event in events]

    assert history(5) == history(5) != history(6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limit": -1}, "time_limit must be"),
        ({"time_limit": float("nan")}, "time_limit must be"),
        ({"threads": 0}, "threads must be"),
        ({"node_limit": 1.5}, "node_limit must be a whole number"),
        ({"engine": "magic"}, "engine must be"),
        ({"timelimit": 1}, "try 'time_limit'"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(bnp.InputError, match=message):
        bnp.solve(nx.petersen_graph(), **options)


def test_a_path_is_not_a_graph():
    with pytest.raises(bnp.InputError, match="read_graph"):
        bnp.solve("graph.col")


def test_a_coloring_worse_than_the_claimed_bound_fails_the_final_check(monkeypatch):
    monkeypatch.setattr("bnp.coloring.parts.Part.coloring", lambda part: part.vertices)
    with pytest.raises(RuntimeError, match="final check"):
        bnp.solve(nx.path_graph(4))
