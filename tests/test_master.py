"""The general master agrees with an integer program that has every column, wherever a limit strikes."""

import itertools
import math
import os
import signal

import pytest
from master_support import TRIANGLE, Case, Listed, any_rows, are_true, assert_solved, assignment, partitioning
from plugin_support import example

import bnp
from bnp import Column
from bnp.storage.trace import read_trace
from pricers.knapsack import Knapsack

CAPABILITIES = [("ryan_foster",), ("ryan_foster", "subset_rows")]


@pytest.mark.parametrize("seeds", [range(start, start + 20) for start in range(0, 100, 20)], ids=str)
def test_any_rows_and_signs(seeds):
    for seed in seeds:
        assert_solved(any_rows(seed))


def test_the_random_masters_have_every_ending():
    optima = [any_rows(seed).optimum() for seed in range(40)]
    assert min(optima) < 0 < max(set(optima) - {math.inf}) and math.inf in optima


@pytest.mark.parametrize("capabilities", CAPABILITIES, ids=" ".join)
@pytest.mark.parametrize("seeds", [range(30), range(80, 100), range(130, 150)], ids=str)
def test_identical_subproblems(seeds, capabilities):
    results = [assert_solved(partitioning(seed, capabilities), heuristic="none") for seed in seeds]
    assert any(result.stats["cuts" if "subset_rows" in capabilities else "nodes"] > 1 for result in results)


@pytest.mark.parametrize("seed", range(12))
def test_columns_that_no_key_tells_apart_give_true_bounds(seed):
    case = any_rows(seed, named=False)
    case.check(case.master().solve(node_limit=50), case.optimum())


@pytest.mark.parametrize("options", [{}, {"heuristic": "none"}, {"stabilizer": "none"}, {"threads": 2}], ids=str)
@pytest.mark.parametrize("seed", range(2))
def test_assignment_with_reduced_cost_fixing(seed, options):
    master, optimum = assignment(4, 24, seed)
    result = master.solve(**options)
    assert (result.status, result.upper_bound, result.unchecked_pricers) == ("optimal", optimum, ())


def test_where_no_rule_applies_the_run_says_why():
    """The LP takes half of each edge of two triangles: three columns in all, and every total is whole."""
    members = ["ab", "bc", "ac", "de", "ef", "df", *"abcdef"]
    columns = [Column(2, dict.fromkeys(each, 1)) for each in members]
    result = Case([({item: 1}, "==", 1) for item in "abcdef"], [(columns, 0, None)]).master().solve()
    assert (result.status, result.lower_bound, result.upper_bound) == ("stalled", 6, 8)
    assert all(words in result.reason for words in ("subproblem 0", "of the key", "ryan_foster", "integer_keys"))


def test_fixed_columns_and_payloads():
    master = bnp.Master()
    master.add_row({"wood": 1}, "==", 7)
    master.add_subproblem(Listed([Column(5, {"wood": 3}, data="plank")]))
    slack = master.add_column(Column(4, {"wood": 1}, data="bought"), at_most=2)
    result = master.solve()
    assert [(column.data, column.subproblem, count) for column, count in result.solution] == [
        ("plank", 0, 2),
        ("bought", slack, 1),
    ]
    assert (result.status, result.upper_bound) == ("optimal", 14)


@pytest.mark.parametrize(("side", "status"), [(0, "optimal"), (1, "infeasible")])
def test_a_master_with_no_subproblem(side, status):
    master = bnp.Master()
    master.add_row({"a": 1}, "==", side)
    assert master.solve().status == status


def test_guessing_cutoffs_ends_on_a_master_with_no_solution():
    class Fixing(Listed):
        def useless_keys(self, problem):
            return []

    columns = [Column(9, dict.fromkeys(members, 1)) for members in ("ab", "bc", "ac")]
    master = Case(TRIANGLE.rows, [(columns, 0, 1)] * 2).master(lambda pricer: Fixing(pricer.columns))
    assert master.solve(node_limit=500).status == "infeasible"


def test_an_equation_with_no_whole_solution_ends_at_once():
    columns = [Column(1, {"a": 1}), Column(1, {"a": -1})]
    assert Case([({"a": 2}, "==", 1)], [(columns, 0, None)]).master().solve(node_limit=9).status == "infeasible"


def test_the_cutting_stock_order_with_1313_pieces():
    demands = {45: 97, 36: 610, 31: 395, 14: 211}
    result = example("cutting_stock")["cutting_master"](100, demands).solve()
    assert (result.status, result.upper_bound) == ("optimal", 453)  # Chvátal, Linear Programming, chapter 13


class Interrupting:
    """This pricer presses Ctrl-C in one call of the run, and then returns a false bound, as one cut short may."""

    def __init__(self, pricer, calls, fatal):
        self.pricer, self.calls, self.fatal, self.capabilities = pricer, calls, fatal, pricer.capabilities

    def price(self, problem):
        if next(self.calls) != self.fatal:
            return self.pricer.price(problem)
        os.kill(os.getpid(), signal.SIGINT)
        while not problem.stop[0]:
            pass
        return bnp.PricingResult([], bound=problem.threshold)


@pytest.mark.parametrize("case", [any_rows(12), partitioning(5), partitioning(11, CAPABILITIES[1])])
def test_a_limit_at_every_stage_leaves_true_bounds(case):
    optimum, calls = case.optimum(), itertools.count()
    case.master(lambda pricer: Interrupting(pricer, calls, -1)).solve()
    total, statuses = next(calls), set()
    for fatal in range(0, total, max(total // 12, 1)):
        calls = itertools.count()
        result = case.master(lambda pricer: Interrupting(pricer, calls, fatal)).solve()  # noqa: B023
        case.check(result, optimum)
        statuses.add(result.status)
    assert "interrupted" in statuses


def test_a_node_limit_leaves_true_bounds():
    master, optimum = assignment(4, 30, 2)
    for limit in (2**power for power in itertools.count()):
        result = master.solve(node_limit=limit, heuristic="none")
        assert are_true(result, optimum)
        assert result.stats["nodes"] <= limit
        if result.status != "node_limit":
            break
    assert result.status == "optimal" and limit > 2


def test_no_time_leaves_no_claim():
    result = any_rows(1).master().solve(time_limit=0)
    assert (result.status, result.lower_bound, result.upper_bound) == ("time_limit", None, None)


def test_observers_and_the_trace_see_true_bounds(tmp_path):
    (master, optimum), events = assignment(4, 30, 2), []
    master.solve(observer=events.append, trace=tmp_path / "trace.csv")
    assert {"round", "node", "bound", "incumbent"} <= {event.kind for event in events}
    assert all(are_true(event, optimum) for event in events)
    assert len(read_trace(tmp_path / "trace.csv")) == sum(event.kind == "round" for event in events)


def test_an_initial_solution_is_the_first_incumbent():
    start = [(Column(2, {item: 1}), 1) for item in "abc"]
    assert TRIANGLE.master().solve(initial_solution=start, time_limit=0).upper_bound == 6
    with pytest.raises(bnp.InputError, match="initial_solution: the solution breaks"):
        TRIANGLE.master().solve(initial_solution=start[1:])


def test_a_seed_repeats_a_run():
    master, _ = assignment(4, 30, 3)
    first, second = (master.solve(seed=5).stats for _ in range(2))
    assert all(first[name] == second[name] for name in ("nodes", "columns", "pricing_rounds"))


def test_a_knapsack_with_conflicts_colours_a_graph():
    master, conflicts = bnp.Master(), [(vertex, (vertex + 1) % 7) for vertex in range(7)]
    for vertex in range(7):
        master.add_row({vertex: 1}, "==", 1)
    master.add_subproblem(Knapsack([1] * 7, 7, cost=1, conflicts=conflicts))
    assert master.solve().lower_bound == 3


@pytest.mark.parametrize("seed", range(12))
def test_the_native_host_reaches_the_same_optimum(seed):
    case = partitioning(seed, ("ryan_foster", "subset_rows")) if seed % 2 else any_rows(seed)
    assert assert_solved(case, host="native").stats["host"] == "native"


def test_the_native_host_fixes_keys_and_guesses_cutoffs():
    master, optimum = assignment(4, 30, 2)
    result = master.solve(host="native", heuristic="none")
    assert (result.status, result.upper_bound) == ("optimal", optimum)
