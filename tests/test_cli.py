"""The command line, in this process where that suffices and in a fresh one where it does not."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from oracles import dimacs_text

from bnp.cli import main

BNP = [sys.executable, "-m", "bnp"]


@pytest.fixture
def write(tmp_path):
    def write(graph):
        path = tmp_path / "graph.col"
        path.write_text(dimacs_text(graph))
        return str(path)

    return write


def test_the_default_answer_is_short(write, capsys):
    assert main(["solve", write(nx.mycielski_graph(4))]) == 0
    first, second, third = capsys.readouterr().out.splitlines()
    assert (first, third) == ("chromatic number 4 (optimal)", "read as DIMACS")
    assert second.startswith("11 vertices, 20 edges")


def test_json_is_keyed_by_the_files_labels(write, capsys):
    assert main(["solve", write(nx.cycle_graph(5)), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    expected = {"status": "optimal", "chromatic_number": 3, "lower_bound": 3, "upper_bound": 3, "vertices": 5}
    assert answer.items() >= expected.items()
    assert all(answer["coloring"][str(vertex)] != answer["coloring"][str(vertex % 5 + 1)] for vertex in range(1, 6))
    assert answer["stats"].keys() >= {"nodes", "columns", "pricing_rounds"}


def test_bounds_at_a_limit_are_an_answer(write, capsys):
    assert main(["solve", write(nx.mycielski_graph(5)), "--engine", "bnp", "--node-limit", "1"]) == 0
    assert "between 4 and 5 (node limit reached)" in capsys.readouterr().out


@pytest.mark.parametrize("threshold", ["1", "1.1", "tau1", "tau2", "tau3"])
def test_the_root_lp_and_its_trace(write, capsys, tmp_path, threshold):
    trace = tmp_path / "trace.csv"
    flags = ["--float", "--json", "--threshold", threshold, "--pricer", "exact", "--trace", str(trace)]
    assert main(["fractional", write(nx.mycielski_graph(5)), *flags]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["status"], answer["fractional_chromatic_number"]) == ("optimal", None)
    assert answer["lower_bound"] - 1e-12 <= 941 / 290 <= answer["upper_bound"] + 1e-12
    assert answer["upper_bound"] - answer["lower_bound"] <= 1e-6
    rows = list(csv.DictReader(trace.read_text().splitlines()))
    assert len(rows) == answer["stats"]["pricing_rounds"]
    assert all(float(row["lp_bound"] or 0) <= 941 / 290 + 1e-12 <= float(row["lp_value"]) + 1e-9 for row in rows)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.col"], "missing.col: No such file"),
        (["."], "Is a directory"),
        (["broken.col"], "broken.col, line 2: vertex 9 is outside"),
        (["graph.col", "--time-limit", "-1"], "time_limit must be"),
        (["graph.col", "--pricer", "nonesuch"], "unknown pricer 'nonesuch'"),
        (["graph.col", "--trace", "no/folder.csv"], "cannot write no/folder.csv"),
        (["graph.col", "--trace", "graph.col"], "would overwrite the graph"),
        (["\x1b[2J"], r"\x1b[2J"),
    ],
)
def test_a_users_error_is_one_line(write, capsys, monkeypatch, arguments, message):
    monkeypatch.chdir(Path(write(nx.mycielski_graph(4))).parent)
    Path("broken.col").write_text("p edge 2 1\ne 1 9\n")
    assert main(["solve", *arguments]) == 2
    output = capsys.readouterr()
    assert output.out == ""
    (line,) = output.err.splitlines()
    assert message in line


def test_a_fresh_process_runs_from_the_warm_cache():
    """A cached kernel can crash where a freshly compiled one does not."""
    for _ in range(2):
        run = subprocess.run(
            [*BNP, "solve", "-", "--json"],
            input=dimacs_text(nx.mycielski_graph(5)),
            capture_output=True,
            text=True,
            check=True,
        )
        assert json.loads(run.stdout)["chromatic_number"] == 5
    assert "compiling" not in run.stderr


def test_help_loads_nothing_heavy():
    run = subprocess.run([sys.executable, "-X", "importtime", *BNP[1:], "--help"], capture_output=True, text=True)
    assert "solve" in run.stdout
    assert not any(module in run.stderr for module in ("numpy", "numba", "networkx", "pyscipopt", "rich"))


def test_ctrl_c_still_prints_the_bounds(write):
    command = [*BNP, "solve", write(nx.mycielski_graph(8)), "--engine", "bnp", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("bounds") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.stdout.read())
    assert (process.returncode, answer["status"]) == (130, "interrupted")
    assert answer["lower_bound"] < answer["upper_bound"] == 8


def test_a_terminal_gets_one_live_line(write):
    screen, terminal = os.openpty()
    command = [*BNP, "solve", write(nx.mycielski_graph(8)), "--engine", "bnp"]
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(terminal)
        shown = b""
        while shown.count(b"nodes") < 2:
            shown += os.read(screen, 4096)
        run.terminate()
    os.close(screen)
    assert b"\r" in shown[shown.index(b"nodes") : shown.rindex(b"nodes")]


def test_a_users_own_pricers_and_branching_files_hide_nothing(write, tmp_path):
    (tmp_path / "pricers.py").write_text("import bnp\ndef mine(problem):\n    return bnp.PricingResult([])\n")
    (tmp_path / "branching.py").write_text("raise SystemExit('this is not for bnp to import')")
    command = [*BNP, "solve", write(nx.mycielski_graph(4)), "--pricer", "pricers:mine", "--json"]
    answer = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert answer["chromatic_number"] == 4 and answer["unchecked_pricers"] == []
    assert answer["stats"]["pricers"].keys() == {"pricers:mine", "exact"}


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("command", ["solve", "fractional"])
@pytest.mark.parametrize("flag", ["--trace", "--certificate"])
def test_a_full_disk_does_not_cost_the_answer(write, capsys, command, flag):
    assert main([command, write(nx.mycielski_graph(5)), flag, "/dev/full"]) == 2
    output = capsys.readouterr()
    assert "(optimal)" in output.out
    assert "error: cannot write /dev/full: No space left" in output.err


@pytest.mark.parametrize("action", ["raise BrokenPipeError", "raise SystemExit(0)"])
def test_a_plugin_cannot_end_the_command_silently(write, capsys, tmp_path, action):
    (tmp_path / "quits.py").write_text(f"def price(problem):\n    {action}\n")
    assert main(["solve", write(nx.mycielski_graph(4)), "--pricer", f"{tmp_path}/quits.py:price"]) == 2
    assert "Traceback" in capsys.readouterr().err


def test_a_plugins_output_stays_out_of_the_json(write, capfd, tmp_path):
    (tmp_path / "noisy.py").write_text("import os\ndef threshold(history):\n    return os.write(1, b'x')\n")
    assert main(["solve", write(nx.mycielski_graph(4)), "--json", "--threshold", f"{tmp_path}/noisy.py:threshold"]) == 0
    assert json.loads(capfd.readouterr().out)["chromatic_number"] == 4


def test_a_failed_certificate_fails_with_nobody_reading(write, tmp_path):
    (tmp_path / "empty.cert").write_text("")
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*BNP, "verify", write(nx.mycielski_graph(4)), tmp_path / "empty.cert"], stdout=writer)
    os.close(writer)
    assert run.returncode == 1


@pytest.mark.parametrize("spoiled", [[0, 0, 1], [0, 1, 3], [0, 1, -1]])
def test_the_shortcut_for_tiny_graphs_checks_its_coloring(spoiled, write, monkeypatch, capsys):
    monkeypatch.setattr("bnp.coloring.bounds.dsatur.color_batch", lambda *_: (np.array([3]), np.array([spoiled])))
    assert main(["solve", str(write(nx.complete_graph(3)))]) == 2
    printed = capsys.readouterr()
    assert not printed.out and "final check of the colouring failed" in printed.err


def test_a_plugin_takes_arguments(tmp_path, capsys):
    (tmp_path / "graph.col").write_text(dimacs_text(nx.mycielski_graph(4)))
    (tmp_path / "a,b.py").write_text(
        "import bnp\n"
        "class Pricer:\n"
        "    def __init__(self, **arguments): print(arguments)\n"
        "    def price(self, problem): return bnp.PricingResult([])\n"
    )
    pricer = f"{tmp_path}/a,b.py:Pricer,rounds=3,sizes=[1,2],greedy=false,mode=fast"
    assert main(["solve", str(tmp_path / "graph.col"), "--pricer", pricer, "--threshold", "tau3,phi1=1.5"]) == 0
    assert "{'rounds': 3, 'sizes': [1, 2], 'greedy': False, 'mode': 'fast'}" in capsys.readouterr().err
    assert main(["solve", str(tmp_path / "graph.col"), "--threshold", "tau3,phi=1.5"]) == 2
    assert "cannot be built with {'phi': 1.5}" in capsys.readouterr().err
