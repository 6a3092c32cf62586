"""The SAT engine with either solver, with a broken one, and with none."""

import importlib.util
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import combinations

import networkx as nx
import numpy as np
import psutil
import pytest
from oracles import NEEDS_BRANCHING, assert_certified, assert_valid, brute_chromatic_number, dimacs_text, is_colorable
from pysat.solvers import Cadical195

import bnp
from bnp.coloring.portfolio import sat, strategy
from bnp.coloring.sat.direct import DirectFormula
from bnp.coloring.sat.formula import Formula, as_dimacs
from bnp.graph.generators import mycielski, queen
from bnp.graph.inputs import as_graph

pytestmark = pytest.mark.usefixtures("without_dsatur")


@pytest.fixture
def without_library(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "pysat" else find(name))


@pytest.fixture
def install(without_library, monkeypatch, tmp_path):
    """Make this shell script the only SAT solver."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(script):
        (tmp_path / "cadical").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "cadical").chmod(0o755)

    return install


@pytest.fixture(params=["library", "program"])
def solver(request):
    if request.param == "program":
        request.getfixturevalue("without_library")
        if not shutil.which("cadical"):
            pytest.skip("needs the cadical program")


@pytest.mark.parametrize("encoding", [Formula, DirectFormula])
def test_the_formula_is_satisfiable_just_if_the_graph_is_colorable(encoding):
    for seed in range(60):
        graph, clique = nx.gnp_random_graph(9, 0.5, seed), seed % 4
        graph.add_edges_from(combinations(range(clique), 2))
        for colors in range(max(clique, 1), 7):
            formula = encoding(as_graph(graph), clique, colors)
            lines = b"".join(map(as_dimacs, formula.blocks())).splitlines()
            assert len(lines) == formula.count_clauses()
            with Cadical195(bootstrap_with=[[int(word) for word in line.split()[:-1]] for line in lines]) as library:
                assert library.solve() == is_colorable(graph, colors)
                if library.get_status():
                    coloring = formula.coloring(np.array(library.get_model()))
                    assert max(coloring) < colors and all(
                        coloring[one] != coloring[other] for one, other in graph.edges
                    )


def test_answers_and_certificates(solver, new_children):
    cases = [*NEEDS_BRANCHING.values(), (mycielski(6), 6), (queen(5), 5)]
    cases += [
        (graph, brute_chromatic_number(graph)) for graph in map(nx.gnp_random_graph, [25, 30], [0.5, 0.3], [1, 2])
    ]
    methods = set()
    for graph, colors in cases:
        result = bnp.solve(graph, engine="sat", heuristic="none", certificate=True)
        assert_certified(graph, result, colors)
        methods |= {("lower", result.lower_bound_method), ("upper", result.upper_bound_method)}
    assert methods >= {("lower", "sat"), ("upper", "sat")}
    assert not new_children()


def test_the_direct_encoding_has_a_certificate(monkeypatch):
    monkeypatch.setattr(Formula, "most_clauses", 10)
    assert_certified(queen(6), bnp.solve(queen(6), engine="sat", certificate=True), 7)


def test_a_proof_in_many_pieces(monkeypatch):
    monkeypatch.setattr(sat, "CHUNK_BYTES", 101)
    assert_certified(mycielski(5), bnp.solve(mycielski(5), engine="sat", certificate=True, threads=2), 5)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_time_limit_leaves_true_bounds_and_no_child(solver, threads, new_children):
    graph = mycielski(9)
    result = bnp.solve(graph, engine="sat", time_limit=0.7, threads=threads, certificate=True)
    assert_valid(graph, result, 9)
    assert (result.status, bnp.verify(graph, result.certificate).lower_bound) == ("time_limit", result.lower_bound)
    assert not new_children()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_child_outlives_a_signal(tmp_path, number):
    path = tmp_path / "graph.col"
    path.write_text(dimacs_text(mycielski(9)))
    command = [sys.executable, "-m", "bnp", "solve", str(path), "--engine", "sat", "--json", "-k", "8"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, process_group=0) as run:
        assert any(line.startswith("bounds") for line in run.stderr)
        while not (children := psutil.Process(run.pid).children()):
            time.sleep(0.01)
        os.killpg(run.pid, number)
        output = run.stdout.read()
    if number == signal.SIGINT:
        assert (run.returncode, json.loads(output)["colorable"]) == (130, None)
    alive = psutil.wait_procs(children, timeout=0)[1]
    for _ in range(3000):
        alive = [child for child in alive if child.is_running() and child.status() != psutil.STATUS_ZOMBIE]
        time.sleep(0.01 if alive else 0)
    assert not alive


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo out of memory >&2; exit 1", "out of memory"),
        ("echo s UNSATISFIABLE; exit 20", "lacks the empty clause"),
        ("exit 20", "exit status 20"),
        ("echo s UNSATISFIABLE; kill -9 $$", "exit status -9"),
        ("echo s SATISFIABLE; echo v 1 0; exit 10", "not a proper colouring"),
    ],
)
def test_a_broken_solver_proves_nothing(install, caplog, monkeypatch, script, cause):
    monkeypatch.setattr(sat, "START_WORK", 0)  # so that SAT goes ahead of branch-and-price
    install(script)
    with pytest.raises(bnp.InputError, match=cause):
        bnp.solve(mycielski(5), engine="sat")
    assert bnp.chromatic_number(mycielski(5), mycielski="none") == 5
    assert cause in caplog.text


def test_without_a_solver_auto_works_and_says_once_what_would_help(install, caplog):
    strategy._recommend_sat.cache_clear()
    assert [bnp.chromatic_number(graph) for graph in (queen(6), mycielski(6))] == [7, 6]
    assert caplog.text.count('pip install ".[sat]"') == 1
    with pytest.raises(bnp.InputError, match="pip install"):
        bnp.solve(queen(6), engine="sat")


def test_a_process_with_many_open_files():
    if resource.getrlimit(resource.RLIMIT_NOFILE)[0] < 1200:
        pytest.skip("the limit on open files is too low")
    with ExitStack() as files:
        for _ in range(1100):
            files.enter_context(open(os.devnull))
        assert bnp.chromatic_number(mycielski(5), engine="sat") == 5
        assert bnp.solve(mycielski(9), engine="sat", memory_limit=1).status == "memory_limit"


def test_a_formula_that_is_too_large_gives_bounds(monkeypatch, caplog):
    monkeypatch.setattr(Formula, "most_clauses", 10)
    monkeypatch.setattr(DirectFormula, "most_clauses", 10)
    result = bnp.solve(mycielski(5), engine="sat", heuristic="none")
    assert_valid(mycielski(5), result, 5)
    assert result.status == "memory_limit" and "too large" in caplog.text


@pytest.mark.parametrize("options", [{"pricer": "exact"}, {"preset": "paper"}, {"node_limit": 1}], ids=str)
def test_options_of_branch_and_price_are_refused(options):
    with pytest.raises(bnp.InputError, match="engine 'sat'"):
        bnp.solve(queen(5), engine="sat", **options)
