"""A run keeps its limits while it sets up, and survives full disks, kills, and systems that lack something."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pytest
from oracles import dimacs_text

import bnp
from bnp.cli import main
from bnp.experiments.process import BNP
from bnp.experiments.tables import as_latex
from bnp.graph.generators import mycielski
from bnp.runtime.cluster import connected, submit

needs_cadical = pytest.mark.skipif(not shutil.which("cadical"), reason="needs the cadical program")


@pytest.fixture
def graph_file(tmp_path):
    (tmp_path / "graph.col").write_text(dimacs_text(mycielski(5)))
    return str(tmp_path / "graph.col")


def command(*words, prelude="", **environment):
    program = f"import sys\n{prelude}\nfrom bnp.cli import main\nsys.exit(main({list(map(str, words))}))"
    return subprocess.run([sys.executable, "-c", program], env=os.environ | environment, capture_output=True)


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"time_limit": 0.3}, {"memory_limit": 300}], ids=str)
def test_edge_colouring_keeps_the_degree_bound_at_any_limit(limit):
    result = bnp.solve(nx.complete_graph(200), edges=True, **limit)
    assert 199 <= result.lower_bound <= result.upper_bound <= 2 * 199


@pytest.mark.parametrize("multigraph", [False, True])
def test_a_dense_graph_has_a_proper_edge_colouring_at_once(monkeypatch, multigraph):
    monkeypatch.setattr("bnp.coloring.variants.edge_bounds.QUICK_WORK", 0)
    edges = list(nx.gnp_random_graph(30, 0.5, 1).edges) * 2
    result = bnp.solve(edges, edges=True, multigraph=multigraph, time_limit=0)
    seen = [(end, color) for edge, color in result.coloring.items() for end in edge[:2]]
    assert len(set(seen)) == len(seen) == len(edges) * (1 + multigraph)


def test_reading_keeps_the_memory_limit(tmp_path, capsys):
    (tmp_path / "huge.col").write_text("p edge 50000000 1\ne 1 2\n")
    assert main(["solve", str(tmp_path / "huge.col"), "--memory-limit", "3000"]) == 2
    assert "line 1: 50,000,000 vertices would take about" in capsys.readouterr().err


def test_running_out_of_memory_is_one_line(graph_file, monkeypatch, capsys):
    monkeypatch.setattr("bnp.graph.sparse.Graph.from_edges", lambda *_, **__: np.empty(2**58))
    assert main(["solve", graph_file]) == 2
    assert capsys.readouterr().err.startswith("bnp: error: out of memory")


@pytest.mark.parametrize("hubs", [0, 2])
def test_many_preset_colours_need_no_clique(hubs):
    """That clique would be over the limit on edges."""
    graph = nx.full_join(nx.path_graph(24_000), nx.complete_graph(range(-hubs, 0)))
    result = bnp.solve(graph, precolor={vertex: vertex for vertex in range(24_000) if hubs or vertex % 2})
    assert result.chromatic_number == (24_002 if hubs else 12_000)


def test_many_preset_colours_are_certified():
    graph, presets = nx.full_join(nx.empty_graph(120), nx.cycle_graph("abcde")), {each: each for each in range(120)}
    result = bnp.solve(graph, precolor=presets, certificate=True)
    assert result.chromatic_number == bnp.verify(graph, result.certificate, precolor=presets).lower_bound == 123


def test_odd_cycles_need_no_lp(tmp_path):
    never = {"observer": lambda event: pytest.fail("it priced") if event.kind == "round" else None}
    assert bnp.fractional_chromatic_number(nx.cycle_graph(20_001), **never) == Fraction(20_001, 10_000)
    graph = nx.disjoint_union_all([nx.cycle_graph(length) for length in (9, 7, 4, 7, 21)])
    assert bnp.fractional_chromatic_number(graph, certificate=tmp_path / "proof", **never) == Fraction(7, 3)
    assert bnp.verify(graph, tmp_path / "proof").optimal


def test_the_next_run_clears_a_killed_runs_drafts(tmp_path, graph_file):
    (tmp_path / "hard.col").write_text(dimacs_text(nx.gnp_random_graph(300, 0.5, 0)))
    with subprocess.Popen([*BNP, "solve", tmp_path / "hard.col", "--certificate", tmp_path / "proof"]) as run:
        while not list(tmp_path.glob(".*.part")):
            time.sleep(0.01)
        main(["solve", graph_file, "--output", str(tmp_path / "colours.txt")])
        assert list(tmp_path.glob(".*.part"))  # whose writer is alive
        run.kill()
    main(["solve", graph_file, "--output", str(tmp_path / "colours.txt")])
    assert not list(tmp_path.glob(".*.part"))


@pytest.mark.skipif(psutil.cpu_count() < 2, reason="one core compiles alone")
def test_the_helper_compiler_ends_with_its_parent(tmp_path, graph_file):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen([*BNP, "solve", graph_file, "--engine", "bnp"], env=environment) as run:
        while not (helpers := psutil.Process(run.pid).children()):
            time.sleep(0.01)
        run.kill()
    while helpers[0].is_running() and helpers[0].status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.01)
    assert not list(tmp_path.glob("*/*dense_search*"))  # the first module that it would have compiled


def test_a_full_checkpoint_disk_costs_no_certificate(tmp_path, graph_file, monkeypatch, capsys):
    def full(_spool):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("bnp.storage.container.Spool._flush", full)
    flags = ["--checkpoint", str(tmp_path / "saved"), "--certificate", str(tmp_path / "proof"), "--engine", "bnp"]
    assert main(["solve", graph_file, *flags]) == 2
    assert "No space left" in capsys.readouterr().err
    assert bnp.verify(bnp.read_graph(graph_file), tmp_path / "proof").optimal


def test_a_task_needs_no_bnp_on_the_scheduler():
    class Client:
        def submit(self, *task, pure):
            return pytest.importorskip("cloudpickle").dumps(task)

    program = (
        "import pickle, sys; sys.modules['bnp'] = None\n"
        "call, *arguments = pickle.load(sys.stdin.buffer); print('unpickled', flush=True); call(*arguments)"
    )
    run = subprocess.run([sys.executable, "-c", program], input=submit(Client(), mycielski, 3), capture_output=True)
    assert run.stdout == b"unpickled\n" and b"ModuleNotFoundError" in run.stderr


def test_a_workers_lack_of_bnp_is_named():
    with connected("local", 1) as client:
        client.run(exec, "import sys; sys.modules['bnp.tree.cluster'] = None")
        with pytest.raises(bnp.InputError, match="a Dask worker lacks the module 'bnp"):
            bnp.solve(mycielski(5), scheduler=client)


@needs_cadical
def test_an_old_python_sat_gives_way_to_the_program(tmp_path, graph_file):
    (tmp_path / "pysolvers.py").write_text("")
    run = command("solve", graph_file, "--engine", "sat", PYTHONPATH=str(tmp_path))
    assert b"chromatic number 5 (optimal)" in run.stdout


@needs_cadical
def test_cadical_gets_a_real_path_as_macos_needs(tmp_path, graph_file):
    wrapper = tmp_path / "cadical"
    wrapper.write_text(f'#!/bin/sh\ncase "$*" in */dev/fd/*) exit 1;; esac\nexec {shutil.which("cadical")} "$@"\n')
    wrapper.chmod(0o755)
    (temporary := tmp_path / "temporary").mkdir()
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "TMPDIR": str(temporary)}
    run = command("solve", graph_file, "--engine", "sat", prelude="sys.modules['pysat'] = None", **environment)
    assert b"chromatic number 5 (optimal)" in run.stdout and not list(temporary.iterdir())


def test_what_windows_lacks_is_not_needed(tmp_path, monkeypatch):
    for module, name in (os, "pwrite"), (os, "pread"):
        monkeypatch.delattr(module, name)
    for _ in range(2):
        result = bnp.solve(mycielski(5), checkpoint=tmp_path / "saved", certificate=True, engine="bnp")
        assert bnp.verify(mycielski(5), result.certificate).optimal
    monkeypatch.setattr("bnp.runtime.cluster.signal", type("signal", (), {"SIGINT": signal.SIGINT}))
    with connected("local", 1) as client:
        assert client.submit(abs, -1).result() == 1


def test_a_pipe_in_a_code_page_takes_any_label(tmp_path):
    (tmp_path / "file").write_text("α β\nβ γ\n", "utf-8")
    run = command("solve", tmp_path / "file", "--output", "-", PYTHONIOENCODING="cp1252")
    assert run.stdout.decode().split()[::2] == ["α", "β", "γ"]


def test_a_no_is_said_beside_a_printed_colouring(graph_file, capsys):
    assert main(["solve", graph_file, "-k", "3", "--output", "-", "--quiet"]) == 0
    assert "3-colourable: no" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["colours.gml", "colours.xls", "colours.csv.gz", "colours.PNG"])
def test_an_extension_that_would_lie_is_refused(tmp_path, name):
    with pytest.raises(bnp.InputError, match="cannot be written as"):
        bnp.solve([(0, 1)], output=tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_labels_survive_in_dot_and_latex(tmp_path):
    bnp.solve([("%1", "b")], output=tmp_path / "graph.dot")
    assert 'label="%1"' in Path(tmp_path / "graph.dot").read_text()
    assert r"$\alpha$$\Lambda$ é {\ifdefined\Umathcode Ж\else U+0416\fi}" in as_latex([{"graph": "αΛ é Ж"}])


def test_large_demands_take_a_step_for_each_run_of_colours():
    cycle = nx.cycle_graph(5)
    result = bnp.solve(cycle, demands=dict.fromkeys(cycle, 200_000), time_limit=200)
    assert result.chromatic_number == 500_000  # a class holds two of the five
    assert all(len({*result.coloring[tail], *result.coloring[head]}) == 400_000 for tail, head in cycle.edges)


def test_tables_that_would_pass_the_memory_limit_are_not_made(monkeypatch):
    for module in ("memory", "limits"):
        monkeypatch.setattr(f"bnp.runtime.{module}.resident_megabytes", lambda *_children: 0)
    cycle = nx.cycle_graph(5001)
    with pytest.raises(bnp.InputError, match="over the memory limit"):
        bnp.solve(cycle, demands=dict.fromkeys(cycle, 1500), memory_limit=100)
    lists = {vertex: range(4 * vertex, 4 * vertex + 5) for vertex in cycle}  # 100 MB, and more for the search
    with pytest.raises(bnp.InputError, match="over the memory limit"):
        bnp.solve(cycle, lists=lists, memory_limit=50)
    result = bnp.solve(cycle, lists=lists, memory_limit=150)
    assert result.status == "memory_limit" and all(result.coloring[vertex] in lists[vertex] for vertex in cycle)


def test_the_checker_needs_no_clique_of_the_preset_colours():
    """That clique would be over its limit on conflicts."""
    graph, presets = nx.full_join(nx.empty_graph(24_000), nx.path_graph("ab")), {each: each for each in range(24_000)}
    result = bnp.solve(graph, precolor=presets, certificate=True)
    assert bnp.verify(graph, result.certificate, precolor=presets).lower_bound == 24_002
    del presets[0]  # the colouring keeps the others, but the proof's vertices are no clique any more
    assert not bnp.verify(graph, result.certificate, precolor=presets)
