"""Weighted colouring, list colouring and multicolouring, against brute force."""

import math
import random

import networkx as nx
import pytest
from cost_oracles import PROBLEMS, TREE, cost_of, least_cost, random_question
from plugin_support import example

import bnp
from bnp.graph.generators import kneser, mycielski

SETTINGS = {"default": {}, "scip": TREE, "native": TREE | {"host": "native"}, "threads": {"threads": 2}}


def joined_cycles(problem):
    """A question that needs a tree."""
    graph = nx.full_join(nx.cycle_graph(5), nx.cycle_graph(range(5, 10)))
    terms = {
        "weights": {"weights": {vertex: 5 + vertex % 2 for vertex in graph}},
        "lists": {"lists": {vertex: range(7) for vertex in graph}, "color_costs": dict.fromkeys(range(7), 2)},
        "demands": {"demands": dict.fromkeys(graph, 2) | {0: 3, 5: 3}},
    }[problem]
    return graph, terms


def assert_settled(graph, terms, result, optimum):
    verdict = bnp.verify(graph, result.certificate, **terms)
    assert (verdict.reason, verdict.lower_bound, result.lower_bound) == (None, optimum, optimum)
    if optimum == math.inf:
        assert (result.status, result.upper_bound, result.coloring) == ("infeasible", None, {})
    else:
        assert (result.status, result.upper_bound, verdict.upper_bound) == ("optimal", optimum, optimum)
        assert cost_of(graph, result.coloring, **terms) == optimum


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_answer_is_that_of_brute_force(problem, setting):
    for seed in range(15):
        graph, terms = random_question(problem, seed)
        result = bnp.solve(graph, **terms, **SETTINGS[setting], certificate=True)
        assert_settled(graph, terms, result, least_cost(graph, **terms))


@pytest.mark.parametrize("seed", range(0, 12, 3))
def test_sat_alone_settles_weights(methods, seed):
    methods("sat")
    graph, terms = random_question("weights", seed)
    assert_settled(graph, terms, bnp.solve(graph, **terms, certificate=True), least_cost(graph, **terms))


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_local_search_alone_finds_the_optimum(methods, problem):
    methods("local-search")
    for seed in range(12):
        graph, terms = random_question(problem, seed)
        if (optimum := least_cost(graph, **terms)) < math.inf:
            result = bnp.solve(graph, **terms, k=optimum)
            assert result.colorable and cost_of(graph, result.coloring, **terms) == optimum


@pytest.mark.parametrize("host", ["native", "scip"])
@pytest.mark.parametrize("largest", [10**7, 10**8, 10**9])
def test_large_weights_are_settled_exactly(largest, host):
    for seed in range(8):
        generator, graph = random.Random(seed), nx.mycielski_graph(4)
        terms = {"weights": {vertex: generator.randint(1, largest) for vertex in graph}}
        assert_settled(graph, terms, bnp.solve(graph, **terms, host=host, certificate=True), least_cost(graph, **terms))


@pytest.mark.parametrize("problem", PROBLEMS)
def test_k_asks_about_the_cost(problem):
    for seed in (1, 3, 6):
        graph, terms = random_question(problem, seed)
        optimum = min(least_cost(graph, **terms), 1000)
        result = bnp.solve(graph, **terms, k=optimum - 1, certificate=True)
        assert result.colorable is False
        assert bnp.verify(graph, result.certificate, **terms).lower_bound >= optimum
        assert bnp.is_colorable(graph, optimum, **terms) == (optimum < 1000)


@pytest.mark.parametrize(("demand", "colors"), [(1, 3), (2, 5), (3, 8), (4, 10)])
def test_the_petersen_graph_has_stahls_multichromatic_numbers(demand, colors):
    graph = kneser(5, 2)
    terms = {"demands": dict.fromkeys(graph, demand)}
    assert_settled(graph, terms, bnp.solve(graph, **terms, **TREE, certificate=True), colors)


def test_demands_above_1_are_branched_on():
    """A join needs the sum of its sides, so two 5-cycles with a demand of 3 need 8 + 8 colours. The LP has only 15."""
    graph = nx.full_join(nx.cycle_graph(5), nx.cycle_graph(range(5, 10)))
    terms = {"demands": dict.fromkeys(graph, 3)}
    result = bnp.solve(graph, **terms, **TREE, certificate=True)
    assert_settled(graph, terms, result, 16)
    assert result.stats["nodes"] > 1


def test_large_demands_are_not_copies():
    graph = mycielski(5)
    terms = {"demands": dict.fromkeys(graph, 1000)}
    assert_settled(graph, terms, bnp.solve(graph, **terms, certificate=True), math.ceil(1000 * 941 / 290))


def test_k33_is_not_2_choosable():
    graph, pairs = nx.complete_bipartite_graph(3, 3), ["ab", "ac", "bc"]
    lists = {vertex: list(pairs[vertex % 3]) for vertex in graph}
    result = bnp.solve(graph, lists=lists, certificate=True)
    assert_settled(graph, {"lists": lists}, result, math.inf)
    with pytest.raises(bnp.InputError, match="allow no colouring"):
        bnp.chromatic_number(graph, lists=lists)


def test_an_empty_list_is_infeasible_and_named():
    graph, terms = nx.path_graph("abc"), {"lists": {"a": [1], "b": []}}
    result = bnp.solve(graph, **terms, certificate=True)
    assert_settled(graph, terms, result, math.inf)
    assert str(result).startswith("infeasible: the list of vertex 'b' is empty")


def test_a_vertex_without_a_list_takes_any_listed_colour():
    assert bnp.solve(nx.path_graph("abc"), lists={"a": ["x"], "c": ["y", "x"]}).coloring == {
        "a": "x",
        "b": "y",
        "c": "x",
    }


def test_terms_may_be_attributes():
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, {0: 9, 1: 1, 2: 1, 3: 9}, "size")
    result = bnp.solve(graph, weights="size", certificate=True)
    assert result.upper_bound == bnp.verify(graph, result.certificate, weights="size").lower_bound == 11
    assert bnp.chromatic_number(graph, demands="size") == 10


@pytest.mark.parametrize("terms", [{"weights": {}}, {"lists": {}}, {"demands": {}}])
def test_the_empty_graph_costs_nothing(terms):
    assert_settled(nx.Graph(), terms, bnp.solve(nx.Graph(), **terms, certificate=True), 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weights": {0: -1}}, "weight of vertex 0 must be a whole number"),
        ({"weights": {0: 1.5}}, "not 1.5"),
        ({"demands": {0: math.nan}}, "demand of vertex 0"),
        ({"demands": {9: 1}}, "vertex 9, which is not in the graph"),
        ({"weights": "size"}, "no vertex has"),
        ({"weights": [1, 2]}, "must be a mapping"),
        ({"lists": {0: "red"}}, "collection of colours"),
        ({"lists": {0: ["red"]}, "color_costs": {"Red": 2}}, "no cost is given for colour 'red'"),
        ({"demands": {}, "balance": True}, "one colour for each vertex"),
    ],
)
def test_bad_terms_are_named(options, cause):
    with pytest.raises(bnp.InputError, match=cause):
        bnp.solve(nx.path_graph(2), **options)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_users_pricer_serves(problem):
    graph, terms = joined_cycles(problem)
    options = TREE | {"pricer": example("networkx_pricer")["CliquePricer"], "certificate": True}
    result = bnp.solve(graph, **terms, **options)
    assert_settled(graph, terms, result, least_cost(graph, **terms))
    assert result.stats["pricers"]["CliquePricer"]["calls"]
    assert result.stats["audits"]["CliquePricer"]["calls"] and result.unchecked_pricers == ()
    assert bnp.solve(graph, **terms, **options, audit=False).unchecked_pricers == ("CliquePricer",)


def test_an_audit_exposes_a_false_bound():
    def lazy(problem):
        return bnp.PricingResult([], bound=max(problem.threshold, int(problem.weights.max())))

    graph = mycielski(4)
    with pytest.raises(bnp.PluginError, match="lazy"):
        bnp.solve(graph, demands=dict.fromkeys(graph, 7), **TREE, pricer=lazy)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_proof_survives_many_stops(tmp_path, problem):
    graph, terms = joined_cycles(problem)
    optimum, options = least_cost(graph, **terms), TREE | {"checkpoint": tmp_path / "saved", "certificate": True}
    for _ in range(300):
        result = bnp.solve(graph, **terms, **options, node_limit=2)
        verdict = bnp.verify(graph, result.certificate, **terms)
        assert verdict.lower_bound == result.lower_bound <= optimum
        if result.status != "node_limit":
            break
    assert_settled(graph, terms, result, optimum)
    with pytest.raises(bnp.InputError, match="another graph or question"):
        bnp.solve(graph, checkpoint=tmp_path / "saved")


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_first_bounds_are_certified(problem):
    graph, terms = random_question(problem, 4)
    result = bnp.solve(graph, **terms, time_limit=0, certificate=True)
    verdict = bnp.verify(graph, result.certificate, **terms)
    assert (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound)
    assert result.lower_bound <= least_cost(graph, **terms)


def test_one_thread_repeats_a_run():
    graph = nx.gnp_random_graph(35, 0.5, 1)
    weights = {vertex: random.Random(vertex).randint(1, 20) for vertex in graph}
    first, second = (bnp.solve(graph, weights=weights, engine="bnp", host="native") for _ in range(2))
    assert (first.coloring, first.stats["columns"]) == (second.coloring, second.stats["columns"])
