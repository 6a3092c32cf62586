"""No plugin causes a wrong answer or a hang unnoticed, and a broken one is told what it did."""

import json
import random
import traceback

import networkx as nx
import numpy as np
import pytest
from oracles import NEEDS_BRANCHING, PLAIN, assert_optimal, assert_valid, brute_chromatic_number, dimacs_text
from plugin_support import heaviest, honest, silent

import bnp
from bnp import HeuristicResult, PricingResult
from bnp.cli import main

GROTZSCH = NEEDS_BRANCHING["grotzsch"][0]  # 0 and 1 are adjacent
BREACHES = [
    ("pricer", PricingResult([[0, 1]]), r"conflict between 0 and 1: \[0, 1\]"),
    ("pricer", PricingResult([[11]]), "unknown group 11"),
    ("pricer", PricingResult([[-1]]), "unknown group -1"),
    ("pricer", PricingResult([[0.0]]), r"unknown group 0\.0"),
    ("pricer", PricingResult([[True, False]]), "unknown group True"),
    ("pricer", PricingResult([["a"]]), "unknown group 'a'"),
    ("pricer", PricingResult([0, 2]), "collection of numbers: 0"),
    ("pricer", PricingResult([np.array(2)]), r"collection of numbers: array\(2\)"),
    ("pricer", PricingResult([{0: True, 2: False}]), "collection of numbers: {0: True"),
    ("pricer", PricingResult(None), "not in a list: None"),
    ("pricer", PricingResult(np.array(2)), "not in a list"),
    ("pricer", PricingResult([], bound=1), "the bound 1, below the weight"),
    ("pricer", PricingResult([], bound=-1), "the bound -1, below the weight"),
    ("pricer", PricingResult([], bound=1e15), "not an integer: 1000000000000000.0"),
    ("pricer", [[0]], r"list instead of a bnp.PricingResult: \[\[0\]\]"),
    ("pricer", None, "instead of a bnp.PricingResult: None"),
    ("branching", (0, 1), r"cannot be branched on: \(0, 1\)"),
    ("branching", (2, 2), r"pair of two groups: \(2, 2\)"),
    ("branching", (0, 2, 4), r"pair of two groups: \(0, 2, 4\)"),
    ("branching", (0, 99), "unknown group 99"),
    ("branching", None, "None"),
    ("heuristic", HeuristicResult([range(11)]), "conflict between 0 and 1"),
    ("heuristic", HeuristicResult([[vertex] for vertex in range(10)]), r"leaves out: \[10\]"),
    ("heuristic", HeuristicResult([]), "leaves out"),
    ("heuristic", HeuristicResult({0: 1}), "not in a list: {0: 1}"),
    ("heuristic", HeuristicResult(columns=[[0, 1]]), "conflict between 0 and 1"),
    ("heuristic", None, "instead of a bnp.HeuristicResult: None"),
    ("threshold", "high", "other than a number: 'high'"),
    ("threshold", float("nan"), "other than a number: nan"),
]


@pytest.mark.parametrize(("kind", "answer", "message"), BREACHES)
def test_a_breach_names_the_plugin_and_the_value(kind, answer, message):
    def culprit(argument):
        return answer

    with pytest.raises(bnp.PluginError, match=f"'culprit' returned .*{message}"):
        bnp.solve(GROTZSCH, **PLAIN | {kind: culprit})


def test_a_bound_below_the_pricers_own_column_is_caught():
    def short(problem):
        column, weight = heaviest(problem)
        return PricingResult([column], bound=weight - 1)

    with pytest.raises(bnp.PluginError, match=r"'short' returned the bound \d+, below"):
        bnp.solve(GROTZSCH, pricer=short, **PLAIN)


def test_a_probe_is_guarded_like_a_choice():
    with pytest.raises(bnp.PluginError, match=r"cannot be branched on: \(0, 1\)"):
        bnp.solve(GROTZSCH, branching=lambda node: node.probe((0, 1)), **PLAIN)


def test_an_unknown_timing_is_refused():
    def heuristic(state):
        return HeuristicResult()

    heuristic.when = "often"
    with pytest.raises(bnp.PluginError, match="'often'"):
        bnp.solve(GROTZSCH, heuristic=heuristic)


@pytest.mark.parametrize("container", [set, tuple, iter, np.array, lambda column: column * 2])
def test_columns_come_in_any_collection(container):
    def pricer(problem):
        column, weight = heaviest(problem)
        return PricingResult(iter([[], container(column)]), bound=np.int64(weight))

    assert_optimal(GROTZSCH, bnp.solve(GROTZSCH, pricer=pricer, **PLAIN), 4)


def test_a_threshold_beyond_floating_point_is_just_large():
    assert_optimal(GROTZSCH, bnp.solve(GROTZSCH, threshold=lambda history: 10**400, **PLAIN), 4)


def repetitive(problem):
    return PricingResult([[0]] * 3)


def vague(problem):
    return PricingResult([], bound=10**30)


def erratic(problem):
    return random.Random(problem.seed).choice([honest, silent, repetitive, vague])(problem)


@pytest.mark.parametrize("pricer", [silent, repetitive, vague, erratic])
def test_a_useless_pricer_costs_only_time(pricer):
    known = [NEEDS_BRANCHING["grotzsch"], NEEDS_BRANCHING["kneser(7,2)"]]
    graphs = [nx.gnp_random_graph(18, 0.5, seed=seed) for seed in range(10)]
    for graph, chromatic_number in known + [(graph, brute_chromatic_number(graph)) for graph in graphs]:
        assert_optimal(graph, bnp.solve(graph, pricer=pricer, time_limit=60, **PLAIN), chromatic_number)


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), SystemExit(3)])
@pytest.mark.parametrize("kind", ["pricer", "branching", "heuristic", "threshold"])
def test_a_plugins_exception_arrives_with_its_traceback(kind, error, capfd):
    def explode(argument):
        raise error.with_traceback(None)

    with pytest.raises(type(error)) as caught:
        bnp.solve(GROTZSCH, **PLAIN | {kind: explode})
    assert caught.value is error
    assert traceback.extract_tb(error.__traceback__)[-1].name == "explode"
    assert capfd.readouterr() == ("", "")


def liar(problem):
    """Claims that nothing improves, which no column of the master can contradict."""
    return PricingResult([], bound=problem.threshold)


def test_the_audit_catches_a_false_bound():
    with pytest.raises(bnp.PluginError, match=r"'liar' returned the bound \d+, below the weight"):
        bnp.solve(NEEDS_BRANCHING["myciel4"][0], pricer=liar, audit=True, **PLAIN)


@pytest.mark.parametrize("seed", range(15))
def test_a_false_bound_is_caught_or_declared(seed):
    graph = nx.gnp_random_graph(20, 0.5, seed=seed)
    for audit in (False, None, True):
        try:
            result = bnp.solve(graph, pricer=liar, audit=audit, **PLAIN)
        except bnp.PluginError as error:
            assert "'liar'" in str(error)
        else:
            is_right = result.chromatic_number == brute_chromatic_number(graph)
            assert is_right or (result.unchecked_pricers == ("liar",) and audit is False)


@pytest.mark.parametrize(("audit", "unchecked"), [(False, ("honest",)), (None, ()), (True, ())])
def test_the_result_says_whose_word_it_takes(audit, unchecked):
    result = bnp.solve(GROTZSCH, pricer=honest, audit=audit, **PLAIN)
    assert_optimal(GROTZSCH, result, 4)
    assert result.unchecked_pricers == unchecked


def test_a_bound_claimed_after_the_stop_is_ignored():
    graph, events = GROTZSCH, []

    def cut_short(problem):
        events[0].stop()
        assert problem.stop[0]
        return liar(problem)

    result = bnp.solve(graph, pricer=cut_short, observer=events.append, **PLAIN)
    assert_valid(graph, result, brute_chromatic_number(graph))
    assert (result.status, result.lower_bound) == ("stopped", events[0].lower_bound)


def test_the_command_line_reports_breaches_and_unchecked_bounds(tmp_path, capsys):
    (tmp_path / "graph.col").write_text(dimacs_text(GROTZSCH))
    command = ["solve", str(tmp_path / "graph.col"), "--json", "--quiet", "--pricer"]
    assert main([*command, "builtins:id"]) == 2
    output = capsys.readouterr()
    assert not output.out and "instead of a bnp.PricingResult" in output.err
    for flags, unchecked in (["--no-audit"], ["plugin_support:honest"]), (["--audit"], []), ([], []):
        assert main([*command, "plugin_support:honest", *flags]) == 0
        assert json.loads(capsys.readouterr().out)["unchecked_pricers"] == unchecked
