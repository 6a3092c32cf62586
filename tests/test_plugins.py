"""The four contracts, the ways to name a plugin, chains of pricers and warm starts."""

import json
import logging
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from oracles import NEEDS_BRANCHING, PLAIN, assert_optimal, brute_chromatic_number, dimacs_text, supergraph
from plugin_support import heaviest, honest, silent

import bnp
from bnp.cli import main

GROTZSCH = NEEDS_BRANCHING["grotzsch"][0]
CONTRACTS = {
    "pricer": ("bnp.pricers", "price", "bnp.PricingResult([])"),
    "branching": ("bnp.branching", "choose", "next(iter(argument.candidates))"),
    "heuristic": ("bnp.heuristics", "run", "bnp.HeuristicResult()"),
    "threshold": ("bnp.thresholds", "threshold", "1.25"),
}
SOURCE = """
import pathlib
import bnp

def function(argument):
    pathlib.Path(__file__).with_name("called").touch()
    return {answer}

class Mine:
    def {method}(self, argument):
        return function(argument)
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a module `my_plugin` on the path, with the metadata that registers its class."""

    def install(kind, name="mine"):
        group, method, answer = CONTRACTS[kind]
        (tmp_path / "my_plugin.py").write_text(SOURCE.format(method=method, answer=answer))
        metadata = tmp_path / "my_plugin-1.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: my-plugin\nVersion: 1\n")
        (metadata / "entry_points.txt").write_text(f"[{group}]\n{name} = my_plugin:Mine\n")
        monkeypatch.syspath_prepend(tmp_path)
        return __import__("my_plugin")

    yield install
    sys.modules.pop("my_plugin", None)


@pytest.mark.parametrize("form", ["object", "class", "function", "name", "module", "file"])
@pytest.mark.parametrize("kind", CONTRACTS)
def test_every_kind_of_plugin_comes_in_every_form(kind, form, install, tmp_path):
    module = install(kind)
    plugin = {
        "object": module.Mine(),
        "class": module.Mine,
        "function": module.function,
        "name": "mine",
        "module": "my_plugin:Mine",
        "file": f"{module.__file__}:Mine",
    }[form]
    assert_optimal(GROTZSCH, bnp.solve(GROTZSCH, **{kind: plugin}), 4)
    assert (tmp_path / "called").exists()


@pytest.mark.parametrize("kind", CONTRACTS)
def test_the_command_line_lists_and_runs_a_registered_plugin(kind, install, tmp_path, capsys):
    install(kind)
    assert main(["plugins", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[kind]["mine"] == "my_plugin:Mine"
    assert main(["plugins"]) == 0
    assert "my_plugin:Mine" in capsys.readouterr().out
    (tmp_path / "graph.col").write_text(dimacs_text(GROTZSCH))
    assert main(["solve", str(tmp_path / "graph.col"), f"--{kind}", "mine", "--json", "--quiet"]) == 0
    assert json.loads(capsys.readouterr().out)["chromatic_number"] == 4
    assert (tmp_path / "called").exists()


def test_a_built_in_name_cannot_be_taken_over(install, tmp_path):
    install("pricer", name="exact")
    assert_optimal(GROTZSCH, bnp.solve(GROTZSCH, pricer="exact"), 4)
    assert not (tmp_path / "called").exists()


def test_built_ins_work_by_the_addresses_that_are_listed(capsys):
    main(["plugins", "--json"])
    listed = json.loads(capsys.readouterr().out)
    assert listed.keys() == {*CONTRACTS, "stabilizer"} and all(listed.values())
    for kind, addresses in listed.items():
        for address in addresses.values():
            assert_optimal(GROTZSCH, bnp.solve(GROTZSCH, **{kind: address}), 4)


class NeedsArguments:
    def __init__(self, depth):
        self.depth = depth

    def price(self, problem):
        return silent(problem)


@pytest.mark.parametrize(
    ("pricer", "message"),
    [
        ("exakt", "unknown pricer 'exakt'.*exact"),
        ("no_such_module:Pricer", "no module named 'no_such_module'"),
        ("no_such_file.py:Pricer", "no such file"),
        ("json:Pricer", "json has no 'Pricer'"),
        (object(), r"needs a method price\(\)"),
        (NeedsArguments, "pass an instance"),
    ],
)
def test_a_plugin_that_cannot_be_loaded_is_explained(pricer, message):
    with pytest.raises(bnp.PluginError, match=message):
        bnp.solve(GROTZSCH, pricer=pricer)


def test_a_warning_says_that_a_plugin_was_not_needed(caplog):
    with caplog.at_level(logging.WARNING, "bnp"):
        bnp.solve(nx.complete_graph(3), pricer=silent)
    assert "before the pricer 'silent' was called" in caplog.text


def test_a_pricing_problem_describes_its_node():
    graph = nx.relabel_nodes(NEEDS_BRANCHING["myciel4"][0], lambda vertex: f"v{vertex}")
    problems = []

    def pricer(problem):
        problems.append(problem)
        return honest(problem)

    assert_optimal(graph, bnp.solve(graph, pricer=pricer, time_limit=600, **PLAIN), 5)
    assert any(len(problem.groups) < len(graph) for problem in problems)
    for problem in problems:
        assert sorted(vertex for group in problem.groups for vertex in group) == sorted(graph)
        group_of = {vertex: number for number, group in enumerate(problem.groups) for vertex in group}
        assert all(problem.graph.has_edge(group_of[first], group_of[second]) for first, second in graph.edges)
        for group in problem.graph:
            assert int(problem.adjacency[group, 0]) == sum(1 << other for other in problem.graph[group])
        assert problem.weights.dtype == np.int64 and problem.weights.shape == (len(problem.groups),)
        assert problem.weights.min() >= 0 and problem.weights.sum() < 2**53
        assert problem.threshold >= problem.scale and 0 <= problem.seed < 2**31
        assert 0 < problem.seconds_left <= 600 and not problem.stop[0]


def test_a_plugin_may_ruin_its_own_copies():
    def vandal(problem):
        result = honest(problem)
        problem.weights[:] = problem.adjacency[:] = 0
        problem.graph.clear()
        return result

    assert_optimal(GROTZSCH, bnp.solve(GROTZSCH, pricer=vandal, **PLAIN), 4)


@pytest.mark.parametrize("seed", range(8))
def test_any_pair_that_can_share_a_class_is_a_valid_choice(seed):
    def arbitrary(node):
        assert all(0 < value < 1 and not node.graph.has_edge(*pair) for pair, value in node.candidates.items())
        assert len(node.duals) == len(node.groups)
        pairs = list(nx.non_edges(node.graph))
        pair = pairs[node.seed % len(pairs)]
        assert len(node.probe(pair)) == 2
        return pair

    graph = supergraph(GROTZSCH, seed)
    result = bnp.solve(graph, branching=arbitrary, seed=seed, **PLAIN)
    assert_optimal(graph, result, brute_chromatic_number(graph))


def test_probing_a_node_after_its_call_is_an_error():
    """In a process of its own, since the node's LP has been freed by then."""
    script = """
import networkx, bnp
nodes = []
def rule(node):
    nodes.append(node)
    return next(iter(node.candidates))
bnp.solve(networkx.mycielski_graph(4), branching=rule)
try:
    nodes[0].probe(next(iter(nodes[0].candidates)))
except bnp.PluginError:
    print("refused")
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "refused\n"


@pytest.mark.parametrize("when", ["start", "round", "root", "node"])
def test_a_heuristic_runs_when_it_says(when):
    states = []

    def heuristic(state):
        states.append(state)
        return bnp.HeuristicResult()

    heuristic.when = when
    bnp.solve(GROTZSCH, heuristic=heuristic, reduce=False)
    assert states
    assert all(bool(len(state.columns)) == (when != "start") for state in states)
    assert any(state.depth for state in states) == (when == "node") or when == "round"
    for state in states:
        assert list(state.items) == list(GROTZSCH) and len(state.values) == len(state.columns)
        assert sorted(number for members in state.incumbent for number in members) == list(range(11))
        assert all(map(state.is_feasible, [*state.incumbent, *state.columns]))
        assert not state.is_feasible(next(iter(state.graph.edges)))
        assert when != "round" or state.is_feasible(state.last_column)


def planted(seed):
    """A graph that first fit colours badly, and its colouring with 4 colours."""
    graph = nx.gnp_random_graph(60, 0.3, seed=seed)
    graph.remove_edges_from([(first, second) for first, second in graph.edges if (first - second) % 4 == 0])
    graph.add_edges_from(nx.complete_graph(4).edges)
    assert bnp.solve(graph, node_limit=0, **PLAIN).upper_bound > 4
    return graph, {vertex: "abcd"[vertex % 4] for vertex in graph}


def test_a_cover_from_a_heuristic_becomes_the_answer():
    graph, coloring = planted(0)

    def oracle(state):
        numbers = range(len(state.items))
        return bnp.HeuristicResult([[i for i in numbers if coloring[state.items[i]] == c] for c in "abcd"])

    oracle.when = "start"
    assert_optimal(graph, bnp.solve(graph, heuristic=oracle, node_limit=0, reduce=False), 4)


@pytest.mark.parametrize("threshold", [-1, 1, 1.1, "1.5", 1e300, lambda history: float("inf")])
def test_no_threshold_changes_the_answer(threshold):
    for graph, chromatic_number in (NEEDS_BRANCHING["grotzsch"], NEEDS_BRANCHING["kneser(7,2)"]):
        assert_optimal(graph, bnp.solve(graph, threshold=threshold, **PLAIN), chromatic_number)


def test_a_threshold_sees_bounds_that_hold():
    histories = []
    bnp.solve(GROTZSCH, threshold=lambda history: histories.append(history) or 1.2, node_limit=1, **PLAIN)
    assert any(history.rounds for history in histories)
    for history in histories:  # χ_f is 29/10
        assert 1 <= history.known_bound <= 2.9 <= history.lp_value + 1e-6
        assert all(past.bound is None or past.bound <= 2.9 + 1e-6 for past in history.rounds)


def test_a_chain_reports_on_each_of_its_pricers():
    calls = []

    def cheap(problem):
        calls.append("cheap")
        return silent(problem)

    def thorough(problem):
        calls.append("thorough")
        return honest(problem)

    result = bnp.solve(GROTZSCH, pricer=[cheap, thorough, silent], **PLAIN)
    assert_optimal(GROTZSCH, result, 4)
    usage = result.stats["pricers"]
    assert calls[:2] == ["cheap", "thorough"]
    for name in ("cheap", "thorough"):
        assert usage[name]["calls"] == calls.count(name) and 0 < usage[name]["seconds"] < result.seconds
    assert usage["cheap"]["columns"] == 0 < usage["thorough"]["columns"]
    assert usage["silent"]["calls"] == 0 and "exact" not in usage


def test_pricers_of_one_class_are_reported_apart():
    class Pricer:
        def price(self, problem):
            return silent(problem)

    usage = bnp.solve(GROTZSCH, pricer=[Pricer(), Pricer()], **PLAIN).stats["pricers"]
    assert len(usage.keys() - {"exact"}) == 2


def test_the_built_in_pricer_supplies_missing_bounds():
    result = bnp.solve(GROTZSCH, pricer=lambda problem: bnp.PricingResult([heaviest(problem)[0]]), **PLAIN)
    assert_optimal(GROTZSCH, result, 4)
    assert result.stats["pricers"]["exact"]["calls"] and result.unchecked_pricers == ()


def test_a_run_starts_from_a_coloring():
    graph, coloring = planted(0)
    assert_optimal(graph, bnp.solve(graph, initial_coloring=coloring, node_limit=0, **PLAIN), 4)


@pytest.mark.parametrize("container", [list, iter, np.array])
def test_a_run_starts_from_columns(container):
    graph, _ = planted(0)
    columns, events = container([list(range(first, 60, 4)) for first in range(4)]), []
    result = bnp.solve(graph, initial_columns=columns, observer=events.append, **PLAIN)
    assert_optimal(graph, result, 4)
    assert all(event.lp_value < 4.001 for event in events if event.lp_value is not None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial_coloring": {0: 0}}, "no colour for vertex 1"),
        ({"initial_coloring": dict.fromkeys(GROTZSCH, 0)}, "adjacent vertices 0 and 1"),
        ({"initial_coloring": {vertex: [vertex] for vertex in GROTZSCH}}, r"\[0\].*not hashable"),
        ({"initial_coloring": [0, 1]}, "must be a mapping"),
        ({"initial_columns": [[0, 1]]}, "adjacent vertices 0 and 1"),
        ({"initial_columns": [["nobody"]]}, "'nobody'"),
        ({"initial_columns": [3]}, "list of sets"),
    ],
)
def test_a_bad_warm_start_is_an_input_error(options, message):
    with pytest.raises(bnp.InputError, match=message):
        bnp.solve(GROTZSCH, **options)
