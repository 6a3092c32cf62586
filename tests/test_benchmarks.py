"""The benchmark runner must catch what goes wrong, and get its figures right. Tiny scripts play the peers."""

import importlib
import json
import shlex
import sys
from pathlib import Path

import psutil
import pytest
from oracles import dimacs_text

from bnp.graph.generators import mycielski

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the runner needs Linux")

BENCHMARKS = Path(__file__).parent.parent / "benchmarks"
READERS = [r"bounds (?P<lower>\S+) (?P<upper>\S+)", r"^(?P<vertex>\d+):(?P<color>\d+)$"]
HONEST = r"print('bounds 3 3\n1:0\n2:1\n3:2')"


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


@pytest.fixture
def race(module, tmp_path):
    """Runs scripts on a triangle, and returns the exit status and the rows."""

    def run(*flags, **scripts):
        words = ["gnp:3:1", "--json", str(tmp_path / "rows.json"), *flags]
        for name, script in scripts.items():
            words += ["--peer", f"{name}={shlex.join([sys.executable, '-c', script, '{graph}'])}"]
            words += [f"--read={name}={reader}" for reader in READERS]
        status = module("run").main(words)
        saved = json.loads((tmp_path / "rows.json").read_text())
        assert saved["format_version"] == 1
        return status, saved["rows"]

    return run


def test_an_honest_peer_passes(race):
    status, rows = race("--seeds", "2", peer=HONEST)
    assert status == 0
    assert [(row["seed"], row["status"], row["upper"]) for row in rows] == [(0, "optimal", 3), (1, "optimal", 3)]


def test_bnp_is_run_traced_and_verified(module, tmp_path):
    instance, path = module("graphs").random_instance("gnp:3:1"), tmp_path / "triangle.col"
    path.write_text(instance.dimacs())
    trial = module("contenders").Trial(instance, path, seed=0, time_limit=5, grace=300, memory_limit=4096)
    flags = ["--threads", "1", "--certificate", "{certificate}", "--trace", "{trace}"]
    row = module("contenders").Bnp("bnp", "solve", flags).run(trial)
    assert (row.status, row.lower, row.upper, row.failures) == ("optimal", 3, 3, [])
    assert row.lower_bound_seconds <= row.seconds < row.wall_seconds
    assert row.check_seconds > 0


@pytest.mark.parametrize(
    ("output", "failure"),
    [
        ("bounds 3 3\n1:0\n2:1\n3:1", "2 and 3 have the same colour"),
        ("bounds 3 3\n1:0\n2:1", "vertices are not 1 to 3"),
        ("bounds 3 3", "vertices are not 1 to 3"),
        ("bounds 2 2\n1:0\n2:1\n3:2", "has 3 colours"),
        ("bounds 4 3\n1:0\n2:1\n3:2", "lower bound 4 is above"),
        ("bounds many 3", "cannot be read"),
    ],
)
def test_a_wrong_answer_fails_loudly(race, capsys, output, failure):
    status, _ = race(peer=f"print({output!r})")
    printed = capsys.readouterr().out
    assert status == 1
    assert "0/1 FAILED" in printed
    assert failure in printed


def test_bounds_are_checked_against_other_runs(race):
    status, rows = race(honest=HONEST, wrong="print('bounds 4 5')")
    assert status == 1
    assert rows[1]["failures"] == ["the lower bound 4 is above the upper bound 3 (gnp:3:1, seed 0, honest)"]


@pytest.mark.parametrize(
    ("task", "columns", "values", "status"),
    [
        ("solve", "lower,upper", "3,", 0),
        ("solve", "lower,upper", "4,5", 1),
        ("solve", "lower,upper", "2,2", 1),
        ("solve", "lp_value", "2.5", 0),
        ("solve", "lp_value", "3.5", 1),
        ("float", "lp_value", "3.0001", 0),
        ("float", "lp_value", "2.5", 1),
        ("float", "lower,upper", "4,4", 0),
    ],
)
def test_bounds_are_checked_against_known_values(race, tmp_path, task, columns, values, status):
    known = tmp_path / "known.csv"
    known.write_text(f"instance,{columns}\ngnp:3:1,{values}\n")
    assert race("--task", task, "--known", str(known), peer=HONEST)[0] == status


def test_a_crash_is_a_row(race):
    status, rows = race(broken="raise SystemExit('no licence')", honest=HONEST)
    assert status == 0
    assert [(row["status"], row["complaint"]) for row in rows] == [
        ("crash", "exit status 1: no licence"),
        ("optimal", None),
    ]


def test_a_timeout_kills_the_whole_group(race, tmp_path):
    note = tmp_path / "child"
    script = f"import os, pathlib, time\nif child := os.fork(): pathlib.Path({str(note)!r}).write_text(str(child))\n"
    _, [row] = race("--time-limit", "1", "--grace", "0", peer=script + "time.sleep(30)")
    assert row["status"] == "timeout"
    assert 1 <= row["wall_seconds"] < 5
    child = int(note.read_text())
    assert any(_has_ended(child) for _ in range(100_000))


def _has_ended(number):
    try:
        return psutil.Process(number).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_memory_overrun_in_a_child_is_caught(race):
    script = "import os, time\nballast = b'' if os.fork() else b'x' * 100_000_000\ntime.sleep(30)"
    _, [row] = race("--memory-limit", "60", peer=script)
    assert row["status"] == "out_of_memory"
    assert row["megabytes"] > 60


def test_relabelling_keeps_the_graph_and_follows_the_seed(module):
    instance = module("graphs").random_instance("gnp:30:0.3")
    first, again, second = (instance.relabelled(seed) for seed in (0, 0, 1))
    assert first.dimacs() == again.dimacs() != second.dimacs()
    degrees = [sorted(degree for _, degree in each.graph().to_networkx().degree) for each in (instance, first)]
    assert degrees[0] == degrees[1]


def test_medians_ratios_and_means(module):
    times = {("a", "one"): [1, 1, 7], ("a", "two"): [2, 2, 2], ("b", "one"): [7, 7, 7], ("b", "two"): [1, None, None]}
    rows = [
        module("rows").Row(
            instance=instance,
            contender=contender,
            seed=seed,
            status="optimal" if seconds else "crash",
            seconds=seconds,
            wall_seconds=9,
        )
        for (instance, contender), runs in times.items()
        for seed, seconds in enumerate(runs)
    ]
    text = " ".join(module("report").Report(rows, time_limit=56, clock="own").markdown().split())
    assert "| a | one | 3/3 | ? | 1 | 7 | 1 | 9 |" in text
    assert "| b | two | 1/3 crash | ? | 56 | 56 | 8 | 9 |" in text
    assert "| one | 6/6 | 3 |" in text  # √(2 · 8) - 1
    assert "| two | 4/6 | 12.1 | 4 | 2 to 8 |" in text  # √(3 · 57) - 1, and √(2 · 8)


def test_the_comparison_takes_the_faster_rival_and_counts_a_miss_as_the_limit(module):
    times = {"first": {"a": 1, "b": 3}, "one": {"a": 3, "b": 0.5}, "other": {"a": 1, "c": 8}}
    text = module("cactus").comparison(times, ["one", "other"], limit=26)
    assert "5 s for first, and 2 s for the faster" in text  # the cube roots of 2·4·27 and 2·1.5·9, less 1
    assert text.count("Beyond") == 1 and "b, 3 s against 0.5 s" in text


def test_the_sat_baseline_is_right(module, tmp_path):
    path = tmp_path / "graph.col"
    path.write_text(dimacs_text(mycielski(5)))
    command = [sys.executable, str(BENCHMARKS / "baselines.py"), "sat", str(path), "600"]
    assert module("process").run_process(command, 600, 2048).output.startswith("chromatic number 5 ")
