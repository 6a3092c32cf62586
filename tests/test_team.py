"""One tree in several threads."""

import threading

import networkx as nx
import pytest
from oracles import NEEDS_BRANCHING, PLAIN, assert_certified, assert_valid

import bnp
from bnp.graph.generators import mycielski, queen
from bnp.tree import team
from branching.strong import StrongBranching


@pytest.fixture(autouse=True)
def short_loans(monkeypatch):
    for name, value in {"LOAN_SECONDS": 0.01, "HOST_SECONDS": 0.01, "FIRST_NODES": 0, "GOOD_PACE": 0}.items():
        monkeypatch.setattr(team, name, value)


@pytest.fixture
def watched():
    class Watched(StrongBranching):
        threads = set()  # noqa: RUF012

        def choose(self, node):
            self.threads.add(threading.current_thread())
            return super().choose(node)

    return Watched


@pytest.mark.parametrize("host", ["native", "scip"])
@pytest.mark.parametrize("threads", [2, 4])
def test_the_pieces_join_into_one_certificate(watched, host, threads):
    for graph, colors in [(mycielski(5), 5), (queen(8), 9), *list(NEEDS_BRANCHING.values())[:2]]:
        result = bnp.solve(graph, branching=watched, host=host, threads=threads, certificate=True, **PLAIN)
        assert_certified(graph, result, colors)
    assert len(watched.threads) > 1


def test_auto_shares_its_tree(only, monkeypatch, watched, without_dsatur):
    only("branch-and-price")
    monkeypatch.setitem(bnp.api.cover_setup.COLORING_DEFAULTS, "branching", watched)
    assert_certified(mycielski(5), bnp.solve(mycielski(5), threads=3, certificate=True), 5)
    assert len(watched.threads) > 1


def test_a_plugin_that_does_not_declare_threads_stays_in_the_callers(watched):
    watched.capabilities = ()
    assert bnp.chromatic_number(mycielski(5), branching=watched, threads=3, **PLAIN) == 5
    assert watched.threads == {threading.current_thread()}


def test_a_helpers_exception_reaches_the_caller_and_no_thread_is_left():
    caller, before = threading.current_thread(), threading.active_count()

    class Failing(StrongBranching):
        def choose(self, node):
            if threading.current_thread() is not caller:
                raise LookupError
            return super().choose(node)

    with pytest.raises(LookupError):
        bnp.solve(mycielski(6), branching=Failing, threads=2, **PLAIN)
    assert threading.active_count() <= before


def test_a_proof_that_is_stopped_again_and_again_stays_whole(tmp_path):
    graph, runs = nx.mycielski_graph(5), 0
    options = {"threads": 3, "host": "native", "node_limit": 40, "checkpoint": tmp_path / "checkpoint", **PLAIN}
    while (result := bnp.solve(graph, certificate=True, **options)).status != "optimal":
        assert_valid(graph, result, 5)
        runs += 1
    assert_certified(graph, result, 5)
    assert runs > 1
