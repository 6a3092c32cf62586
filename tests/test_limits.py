"""However a run is cut short, its bounds hold and it never claims more than it proved."""

import os
import pickle
import signal
import threading
from itertools import count

import networkx as nx
import pytest
from oracles import PLAIN, assert_optimal, assert_valid

import bnp
from bnp.graph.generators import mycielski, queen
from bnp.runtime.cancellation import CancelToken

pytestmark = pytest.mark.usefixtures("without_dsatur")
CASES = {
    "a tree above the root's bound": (mycielski(4), 4, PLAIN),
    "a first colouring that is too large": (queen(5), 5, PLAIN),
    "heuristics": (queen(6), 7, {"engine": "bnp"}),
    "the portfolio": (queen(6), 7, {}),
    "every node in SCIP": (mycielski(4), 4, {"pricer": "exact", "scip_parameters": {"display/freq": 1}}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_limit_at_every_look_at_the_clock(name, monkeypatch):
    graph, chromatic_number, options = CASES[name]
    stopped = CancelToken.cancelled.fget
    for strike in count():
        looks = count()

        def striking(token, looks=looks, strike=strike):
            if threading.current_thread() is threading.main_thread() and next(looks) == strike:
                token.root.cancel("time_limit")
            return stopped(token)

        monkeypatch.setattr(CancelToken, "cancelled", property(striking))
        result = bnp.solve(graph, **options)
        assert_valid(graph, result, chromatic_number)
        assert result.status in ("time_limit", "optimal")
        if next(looks) <= strike:
            break
    assert strike > 3
    assert result.status == "optimal"


@pytest.mark.parametrize("seconds", [0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3])
def test_real_time_limits(seconds):
    for graph, chromatic_number in [(mycielski(7), 7), (queen(13), 13)]:
        result = bnp.solve(graph, engine="bnp", time_limit=seconds, threads=2)
        assert_valid(graph, result, chromatic_number)
        assert result.status == "time_limit"


def test_node_limits():
    graph = mycielski(5)
    for limit in (0, 1, 2, 3, 10):
        result = bnp.solve(graph, node_limit=limit, engine="auto" if limit else "bnp")
        assert_valid(graph, result, 5)
        assert (result.status, result.stats["nodes"]) == ("node_limit", limit)
        assert result.lower_bound == (4 if limit else 2)


def test_a_node_limit_that_suffices_changes_nothing():
    graph = mycielski(4)
    nodes = bnp.solve(graph, engine="bnp").stats["nodes"]
    assert_optimal(graph, bnp.solve(graph, engine="bnp", node_limit=nodes), 4)


def test_a_bound_claimed_after_the_stop_is_ignored():
    def gives_up(problem):
        problem.stop[0] = 1
        return bnp.PricingResult([], bound=int(problem.weights.max()))

    graph = queen(5)
    assert_valid(graph, bnp.solve(graph, pricer=gives_up, **PLAIN), 5)


def test_chromatic_number_raises_with_the_bounds():
    with pytest.raises(bnp.LimitReached, match="between 4 and 5") as caught:
        bnp.chromatic_number(mycielski(5), engine="bnp", node_limit=1)
    assert pickle.loads(pickle.dumps(caught.value)).result.upper_bound == 5


def test_ctrl_c_reaches_into_a_kernel():
    """One exact search on this graph would run for years."""
    graph = nx.gnp_random_graph(600, 0.05, 1)

    def presses_ctrl_c_and_searches(problem):
        from pricers.exact import ExactPricer

        problem.weights[:], problem.threshold, problem.exact = 1, 0, True
        threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
        return ExactPricer().price(problem)

    result = bnp.solve(graph, pricer=presses_ctrl_c_and_searches, **PLAIN)
    assert result.status == "interrupted"
    assert all(result.coloring[first] != result.coloring[second] for first, second in graph.edges)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_run_outside_the_main_thread():
    results = []
    thread = threading.Thread(target=lambda: results.append(bnp.solve(mycielski(7), engine="bnp", time_limit=0.1)))
    thread.start()
    thread.join()
    assert results[0].status == "time_limit"


def test_a_memory_limit_ends_the_run_with_its_bounds():
    graph = mycielski(8)
    result = bnp.solve(graph, engine="bnp", memory_limit=1)
    assert_valid(graph, result, 8)
    assert result.status == "memory_limit"
    assert_optimal(mycielski(4), bnp.solve(mycielski(4), memory_limit=10**6), 4)
