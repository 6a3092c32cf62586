"""What a pricer's author reaches for: problems of their own, recordings, and what a run tells of its nodes."""

import dataclasses
import gzip
import inspect
import json
import pickle
import random
from pathlib import Path

import networkx as nx
import pytest
from oracles import PLAIN, dimacs_text
from plugin_support import heaviest, honest, silent

import bnp
from bnp.api.keywords import SolveKeywords
from bnp.cli import main
from bnp.graph.generators import mycielski
from bnp.model.options import Options

FIXTURES = Path(__file__).parent / "fixtures"
GROTZSCH = mycielski(4)


def test_a_registered_plugin_comes_new_each_time_and_takes_parameters():
    first, second = bnp.get_plugin("pricer", "exact"), bnp.get_plugin("pricer", "exact")
    assert first is not second and type(first) is type(second)
    assert bnp.get_plugin("threshold", "tau3", phi1=3.0).phi1 == 3.0
    with pytest.raises(bnp.InputError, match="'prizer'"):
        bnp.get_plugin("prizer", "exact")
    with pytest.raises(bnp.PluginError, match="unknown pricer 'exakt'"):
        bnp.get_plugin("pricer", "exakt")
    with pytest.raises(bnp.PluginError, match="phi9"):
        bnp.solve(GROTZSCH, threshold={"plugin": "tau3", "phi9": 1})


@pytest.mark.parametrize("seed", range(20))
def test_stable_sets_and_cliques_match_networkx(seed):
    generator = random.Random(seed)
    graph = nx.relabel_nodes(nx.gnp_random_graph(2 * seed, generator.random(), seed), "v{}".format)
    for vertex in list(graph)[1:]:  # the first has no weight, and so weighs 1
        graph.nodes[vertex]["cost"] = generator.choice([0, 1, 7.0, 2**40])
    weights = {vertex: int(cost) for vertex, cost in graph.nodes(data="cost", default=1)}
    complement = nx.complement(graph)
    nx.set_node_attributes(complement, weights, "cost")
    vertices, weight = bnp.max_weight_stable_set(graph, "cost")
    assert weight == sum(map(weights.get, vertices)) == nx.max_weight_clique(complement, "cost")[1]
    assert not graph.subgraph(vertices).edges
    clique = bnp.max_clique(graph)
    assert len(clique) == nx.max_weight_clique(graph, None)[1] and not complement.subgraph(clique).edges
    for given in (weights, list(weights.values())):
        problem = pickle.loads(pickle.dumps(bnp.PricingProblem.from_graph(graph, given)))
        assert bnp.get_plugin("pricer", "exact").price(problem).bound == weight
        assert list(problem.groups) == [(vertex,) for vertex in graph]
        found = bnp.get_plugin("pricer", "local-search").price(problem).columns
        assert all(not problem.graph.subgraph(column).edges for column in found)


def test_an_unfinished_stable_set_search_raises():
    with pytest.raises(bnp.LimitReached, match="time_limit") as caught:
        bnp.max_weight_stable_set(nx.gnp_random_graph(400, 0.1, 1), time_limit=0.05)
    assert caught.value.result.lower_bound == len(caught.value.result.vertices)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 2], "one for each of the 3"),
        ({0: 1, 1: 1}, "no weight for the vertex 2"),
        ([1, 0.5, 1], "weight of 1 must be a whole number"),
        ([1, 1, -1], "weight of 2"),
        ([float("nan"), 1, 1], "weight of 0"),
        (["1", 1, 1], "weight of 0"),
        ([2**53, 0, 0], "2\\^53"),
    ],
)
def test_bad_weights_are_named(weights, message):
    with pytest.raises(bnp.InputError, match=message):
        bnp.PricingProblem.from_graph(nx.path_graph(3), weights)


@pytest.mark.parametrize("host", ["scip", "native"])
def test_a_problem_knows_its_place_its_lp_and_the_users_attributes(host):
    graph, problems = mycielski(5), []
    nx.set_node_attributes(graph, {vertex: -vertex for vertex in graph}, "rank")
    bnp.solve(graph, pricer=lambda problem: problems.append(problem) or honest(problem), host=host, **PLAIN)
    assert problems[0].depth == problems[0].round == 0 < problems[-1].depth
    assert max(problem.round for problem in problems) > 1
    for problem in map(pickle.loads, map(pickle.dumps, problems)):
        assert problem.depth >= len(graph) - len(problem.groups)
        assert len(problem.values) == len(problem.columns)
        assert sum(problem.values) == pytest.approx(problem.lp_value, abs=1e-4)
        assert problem.weights.sum() / problem.scale == pytest.approx(problem.lp_value, abs=1e-4)  # LP duality
        assert problem.attributes == dict(graph.nodes(data=True))


@pytest.mark.parametrize("host", ["scip", "native"])
def test_events_describe_one_binary_tree(host):
    graph, events = nx.relabel_nodes(mycielski(5), "v{}".format), []
    result = bnp.solve(graph, observer=events.append, host=host, **PLAIN)
    nodes = {event.node: event for event in events if event.kind == "node"}
    assert sorted(nodes) == list(range(1, result.stats["nodes"] + 1))
    assert {event.node for event in events if event.kind == "round"} <= nodes.keys()
    for event in nodes.values():
        assert len(event.decisions) == event.depth and (event.parent is None) == (event.depth == 0)
        if event.depth:
            *above, (first, second, _) = event.decisions
            assert tuple(above) == nodes[event.parent].decisions and not graph.has_edge(first, second)
            siblings = [each.decisions[-1] for each in nodes.values() if each.parent == event.parent]
            assert sorted(siblings) == [(first, second, False), (first, second, True)]


@pytest.mark.parametrize("host", ["scip", "native"])
def test_the_result_has_the_root_lp(host):
    graph = nx.relabel_nodes(GROTZSCH, "v{}".format)
    result = pickle.loads(pickle.dumps(bnp.solve(graph, host=host, **PLAIN)))
    root = result.root
    assert result.stats["root_bound"] == root.bound <= 2.9 + 1e-9 <= root.value + 1e-6  # χ_f is 29/10
    assert sum(root.duals.values()) == pytest.approx(root.value) == sum(root.values)
    for vertex in graph:
        assert sum(value for value, column in zip(root.values, root.columns, strict=True) if vertex in column) > 0.9999
    assert all(sum(map(root.duals.get, column)) < 1.0001 for column in root.columns)
    assert not any(graph.subgraph(column).edges for column in root.columns)
    assert bnp.solve(nx.complete_graph(3)).root is None


def test_a_recording_holds_the_problems_that_the_pricer_saw(tmp_path):
    def facts(problem):
        plain = {each.name: getattr(problem, each.name) for each in dataclasses.fields(problem) if each.name[0] != "_"}
        views = [problem.groups, list(problem.graph.edges), problem.attributes]
        return plain | {"weights": problem.weights.tolist(), "columns": list(problem.columns)}, views

    graph, seen = nx.relabel_nodes(GROTZSCH, lambda vertex: ("v", vertex)), []
    graph.nodes["v", 0]["name"] = "=Zoë"
    bnp.solve(graph, pricer=lambda problem: seen.append(facts(problem)) or honest(problem), record=tmp_path / "r")
    assert list(map(facts, bnp.read_pricing_problems(tmp_path / "r"))) == seen
    assert any(fields["depth"] for fields, _ in seen)


def test_a_replay_compares_pricers_and_exposes_a_false_bound():
    def liar(problem):
        return bnp.PricingResult([], bound=problem.threshold)

    path = FIXTURES / "grotzsch.v1.recording"
    problems = list(bnp.read_pricing_problems(path))
    improvable = sum(heaviest(problem)[1] > problem.threshold for problem in problems)
    rows = {row["pricer"]: row for row in bnp.replay(path, ["exact", honest, silent, liar])}
    assert 0 < improvable < len(problems)
    assert all(row["calls"] == len(problems) for row in rows.values())
    assert [row["improved"] for row in rows.values()] == [improvable, improvable, 0, 0]
    assert (rows["honest"]["heaviest"], rows["honest"]["proved"]) == (improvable, len(problems))
    assert [row["wrong_bounds"] for row in rows.values()] == [0, 0, 0, improvable]


def test_the_command_line_records_and_replays(tmp_path, capsys):
    graph, recording = str(tmp_path / "graph.col"), str(tmp_path / "recording")
    Path(graph).write_text(dimacs_text(GROTZSCH))
    assert main(["fractional", graph, "--quiet", "--record", recording]) == 0
    capsys.readouterr()
    assert main(["replay", recording, "--pricer", "exact", "--pricer", "local-search", "--json"]) == 0
    exact, local = json.loads(capsys.readouterr().out)["pricers"]
    assert exact["calls"] == local["calls"] > 0 == local["proved"] < exact["proved"]
    assert main(["replay", recording, "--pricer", "exact"]) == 0
    assert "wrong bounds" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace(b'"version":1', b'"version":3'), "format version 3"),
        (lambda text: text[: len(text) // 2] + b"\0", "damaged"),
        (lambda text: text.replace(b'"conflicts":[[1,', b'"conflicts":[[99999,'), "damaged"),
        (lambda text: b'{"format":"bnp certificate","version":2}\n', "not a recording"),
        (lambda text: b"", "not a recording"),
    ],
)
def test_a_bad_recording_is_named(damage, message, tmp_path):
    text = gzip.decompress((FIXTURES / "grotzsch.v1.recording").read_bytes())
    (tmp_path / "recording").write_bytes(gzip.compress(damage(text)))
    with pytest.raises(bnp.InputError, match=message):
        bnp.replay(tmp_path / "recording", "exact")


def test_every_option_is_typed_and_shown_by_help():
    names = {field.name for field in dataclasses.fields(Options)}
    assert SolveKeywords.__annotations__.keys() == names == inspect.signature(bnp.solve).parameters.keys() - {"graph"}
    assert all(f"`{name}`" in bnp.solve.__doc__ for name in names)
    assert "time_limit" in inspect.signature(bnp.minimum_cover).parameters
