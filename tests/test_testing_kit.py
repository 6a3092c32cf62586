"""The built-ins pass the conformance kit, and plugins with typical faults fail it."""

import ast
import io
import json
import re
import subprocess
import sys
from contextlib import redirect_stdout

import networkx as nx
import numpy as np
import pytest
from oracles import brute_chromatic_number
from plugin_support import EXAMPLES, example, heaviest, honest, silent

import bnp
from bnp import HeuristicResult, PricingResult
from bnp.cli import main
from bnp.testing import ConformanceError, check_branching_rule, check_heuristic, check_pricer, check_threshold
from bnp.testing.brute_force import fewest_colors

CHECKS = {
    "pricer": check_pricer,
    "branching": check_branching_rule,
    "heuristic": check_heuristic,
    "threshold": check_threshold,
}
CliquePricer = example("networkx_pricer")["CliquePricer"]
KnapsackPricer = example("bin_packing")["KnapsackPricer"]


def failure(check, plugin, **options):
    with pytest.raises(ConformanceError) as caught:
        check(plugin, **options)
    return caught.value


def shown(error, name):
    return ast.literal_eval(re.search(rf"{name} = (\[.*\])", str(error))[1])


def registered():
    with redirect_stdout(io.StringIO()) as output:
        main(["plugins", "--json"])
    return [(kind, name) for kind in CHECKS for name in json.loads(output.getvalue())[kind]]


@pytest.mark.parametrize(("kind", "name"), registered())
def test_the_built_ins_pass(kind, name):
    options = {"exact": name == "exact"} if kind == "pricer" else {"cases": 10}  # enough for a wide and a stopped one
    assert CHECKS[kind](name, **options) is None


@pytest.mark.parametrize(
    "pricer",
    [honest, CliquePricer, CliquePricer(), f"{EXAMPLES}/networkx_pricer.py:CliquePricer", [silent, "exact"]],
)
def test_a_pricer_comes_in_every_form(pricer):
    assert check_pricer(pricer, exact=True, cases=20) is None


def test_the_cases_cover_what_goes_wrong_and_follow_the_seed():
    def problems(seed):
        seen = []
        check_pricer(lambda problem: seen.append(problem) or silent(problem), seed=seed)
        return seen

    seen = problems(0)
    assert {1, 63, 64, 65, 128, 129} <= {len(problem.weights) for problem in seen}
    assert {(each.exact, each.stop[0]) for each in seen} == {(False, 0), (False, 1), (True, 0), (True, 1)}
    assert any(len(group) > 1 for problem in seen for group in problem.groups)
    totals = [int(problem.weights.sum()) for problem in seen]
    assert min(totals) == 0 and 2**51 < max(totals) < 2**53
    assert all(problem.threshold >= problem.scale for problem in seen)
    again, other = ([problem.weights.tolist() for problem in problems(seed)] for seed in (0, 1))
    assert [problem.weights.tolist() for problem in seen] == again != other


def ignores_conflicts(problem):
    return PricingResult([range(len(problem.weights))])


def greedy_with_a_bound(problem):
    column = nx.maximal_independent_set(problem.graph, [int(problem.weights.argmax())], seed=0)
    return PricingResult([column], bound=int(problem.weights[column].sum()))


def reads_one_word(problem):
    problem.graph.remove_edges_from([edge for edge in problem.graph.edges if max(edge) >= 64])
    return honest(problem)


def single_precision(problem):
    exact_weights, problem.weights = problem.weights, problem.weights.astype(np.float32)
    column = heaviest(problem)[0]
    return PricingResult([column], bound=int(exact_weights[column].sum()))


def packs_weights_into_48_bits(problem):
    problem.weights &= 2**48 - 1
    return honest(problem)


def divides_by_weights(problem):
    min(1 / weight for weight in problem.weights.tolist())
    return honest(problem)


def forgets_merges(problem):
    return PricingResult([[sum(map(len, problem.groups)) - 1]])


def off_by_one(problem):
    return honest(problem) if heaviest(problem)[1] > problem.threshold + 1 else PricingResult([], problem.threshold)


def claims_a_bound_when_stopped(problem):
    return PricingResult([], problem.threshold) if problem.stop[0] else honest(problem)


def writes_the_flag(problem):
    problem.stop[0] = 1
    return silent(problem)


@pytest.mark.parametrize(
    ("pricer", "message", "most_groups"),
    [
        (ignores_conflicts, "a conflict between 0 and 1", 2),
        (greedy_with_a_bound, "but a set weighs", 3),
        (reads_one_word, r"a conflict between \d+ and 64", 65),
        (single_precision, "but a set weighs", 4),
        (packs_weights_into_48_bits, "but a set weighs", 1),
        (divides_by_weights, "ZeroDivisionError", 1),
        (forgets_merges, "unknown group", 1),
        (off_by_one, "but a set weighs", 2),
        (claims_a_bound_when_stopped, r"stop = \[1\]", 2),
        (writes_the_flag, "wrote to the stop flag", 1),
    ],
)
def test_a_broken_pricer_fails_on_a_small_case(pricer, message, most_groups):
    error = failure(check_pricer, pricer)
    assert pricer.__name__ in str(error) and re.search(message, str(error))
    assert len(shown(error, "weights")) <= most_groups
    with pytest.raises(type(error.__cause__), match=re.escape(str(error.__cause__))):
        error.replay()


def never_bounds(problem):
    return PricingResult([heaviest(problem)[0]])


def never_finds(problem):
    return PricingResult([], heaviest(problem)[1])


def only_decides(problem):
    return never_bounds(problem) if heaviest(problem)[1] > problem.threshold else honest(problem)


@pytest.mark.parametrize("pricer", [never_bounds, never_finds, only_decides])
def test_a_sound_pricer_need_not_be_exact(pricer):
    check_pricer(pricer, cases=40)
    assert "is not exact" in str(failure(check_pricer, pricer, exact=True))


def test_the_pricer_of_a_covering_problem_is_checked_on_its_items():
    sizes = {f"item {size}": size for size in range(20, 100, 5)}
    conflicts = [("item 20", "item 25"), ("item 30", "item 40")]

    def is_feasible(items):
        return sum(sizes[item] for item in items) <= 150

    def watchful(problem):
        group_of = {item: number for number, group in enumerate(problem.groups) for item in group}
        assert all(map(is_feasible, problem.groups))
        for pair in conflicts:
            assert not set(pair) <= group_of.keys() or problem.graph.has_edge(*map(group_of.get, pair))
        return KnapsackPricer(sizes, 150).price(problem)

    def ignores_branching(problem):
        problem.adjacency[:] = 0
        return KnapsackPricer(sizes, 150).price(problem)

    problem = {"items": sizes, "is_feasible": is_feasible}
    check_pricer(watchful, exact=True, conflicts=iter(conflicts), **problem)
    assert "fails the feasibility test" in str(failure(check_pricer, KnapsackPricer(sizes, 155), **problem))
    assert "but a set weighs" in str(failure(check_pricer, KnapsackPricer(sizes, 145), **problem))
    assert "a conflict" in str(failure(check_pricer, ignores_branching, **problem))


def labels_for_numbers(state):
    return HeuristicResult([[item] for item in state.items])


def stops_at_one_word(state):
    return HeuristicResult([[number] for number in range(min(64, len(state.items)))])


def gives_up_halfway(state):
    return HeuristicResult(state.incumbent[:1] if state.stop[0] else state.incumbent)


def halts_the_run(state):
    state.stop[0] = 1
    return HeuristicResult()


def first_vertices(node):
    """Right at the root, but merging renumbers the groups."""
    vertices = [vertex for group in node.groups for vertex in group]
    return tuple(sorted(vertices).index(node.groups[end][0]) for end in max(node.candidates))


@pytest.mark.parametrize(
    ("kind", "plugin", "message"),
    [
        ("branching", lambda node: (0, 1), "cannot be branched on"),
        ("branching", first_vertices, "cannot be branched on|unknown group"),
        ("heuristic", labels_for_numbers, "unknown group 'v"),
        ("heuristic", stops_at_one_word, r"leaves out: \[64\]"),
        ("heuristic", gives_up_halfway, "stop flag raised"),
        ("heuristic", halts_the_run, "wrote to the stop flag"),
        ("threshold", lambda history: history.rounds[-1].lp_value, "IndexError"),
        ("threshold", lambda history: history.rounds[-1].heaviest if history.rounds else 1, "None"),
    ],
)
def test_other_broken_plugins_fail(kind, plugin, message):
    error = failure(CHECKS[kind], plugin)
    assert re.search(message, str(error))
    with pytest.raises(type(error.__cause__)):
        error.replay()


def test_the_report_is_a_script_that_fails_the_same_way():
    error = failure(check_heuristic, labels_for_numbers)
    script = "\n".join(line.strip() for line in str(error).splitlines()[2:])
    with pytest.raises(bnp.PluginError, match=re.escape(str(error.__cause__))):
        exec(script, {"bnp": bnp, "networkx": nx, "plugin": labels_for_numbers})


def test_a_plugin_that_is_never_called_does_not_pass():
    def idle(state):
        return HeuristicResult()

    idle.when = ()
    with pytest.raises(bnp.PluginError, match="never called"):
        check_heuristic(idle, cases=3)


@pytest.mark.parametrize(
    "options",
    [{"cases": 0}, {"seed": None}, {"is_feasible": bool}, {"items": []}, {"items": [1], "conflicts": [(1, 2)]}],
)
def test_a_check_that_would_mean_nothing_is_refused(options):
    with pytest.raises(bnp.InputError):
        check_pricer(honest, **options)


def test_the_kits_brute_force_agrees_with_the_oracle():
    for seed in range(40):
        graph = nx.gnp_random_graph(1 + seed % 10, 0.5, seed=seed)
        assert fewest_colors(graph.edges) == brute_chromatic_number(graph)


def test_the_kit_needs_no_test_runner():
    script = "import sys, bnp.testing; print('pytest' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
