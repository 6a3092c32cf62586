"""The runner catches what goes wrong, and loses or doubles nothing. Tiny shell scripts play the external solvers."""

import csv
import json
import random
import signal
import subprocess
import sys
import time
from itertools import product

import networkx as nx
import psutil
import pytest
from oracles import brute_chromatic_number, dimacs_text
from plugin_support import EXAMPLES

import bnp
from bnp.cli import main
from bnp.experiments.checks import certificate_failure
from bnp.experiments.plan import read_plan
from bnp.experiments.results import load_results
from bnp.experiments.runner import run_plan, seconds_left
from bnp.runtime.cluster import connected

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the scripts need Linux")

TRIANGLE = 'graphs = [{ generator = "gnp", vertices = 3, density = 1, name = "triangle" }]'
READERS = [r"bounds (?P<lower>\S+) (?P<upper>\S+)", r"^(?P<vertex>\d+):(?P<color>\d+)$"]
HONEST = r"printf 'bounds 3 3\n1:0\n2:1\n3:2'"
PATIENCE = 120
BNP = [sys.executable, "-m", "bnp"]


def script(text, more=""):
    return f"command = {json.dumps(['sh', '-c', text.replace('$', '$$')])}\nread = {json.dumps(READERS)}\n{more}"


class Experiment:
    def __init__(self, folder):
        self.folder, self.plan, self.out = folder, folder / "plan.toml", folder / "out"
        self.results = self.out / "results.jsonl"
        self.words = ["experiment", str(self.plan), "--out", str(self.out)]
        self.started = []

    def write(self, top=TRIANGLE, **configurations):
        tables = "".join(f"[configurations.{name}]\n{body}\n" for name, body in configurations.items())
        self.plan.write_text(f"format_version = 1\n{top}\n[defaults]\ntime_limit = 600\n{tables}")
        return self

    def run(self, *flags):
        return main([*self.words, *flags])

    def start(self, *flags):
        self.started.append(subprocess.Popen([*BNP, *self.words, "--quiet", *flags]))
        return self.started[-1]

    def rows(self):
        return bnp.read_results(self.out)

    def count(self):
        return self.results.read_bytes().count(b"\n") if self.results.exists() else 0


@pytest.fixture
def experiment(tmp_path):
    yield (made := Experiment(tmp_path))
    for process in made.started:
        process.kill()
        process.wait()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def noted_process(note):
    return int(wait_for(lambda: note.exists() and note.read_text()))


def has_ended(number):
    try:
        return psutil.Process(number).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_bnp_is_run_traced_and_verified(experiment):
    (experiment.folder / "rules.py").write_text("def low(history): return 1.0\ndef fatal(state): raise OSError('oh')")
    experiment.write(
        'graphs = [{ generator = "mycielski", chromatic_number = 4 }]\nrelabel = true',
        solve='threshold = "rules.py:low"\ntrace = true\ncertificate = true',
        fraction='task = "fractional"\ncertificate = true',
        preset="precolor = { 0 = 5, 2 = 9 }",
        edges='edges = true\nprecolor = { "1 0" = 2 }',
        faulty='branching = "rules:fatal"\npreset = "paper"\nreduce = false\npricer = "rules:fatal"',
    )
    assert experiment.run("--jobs", "2") == 0
    rows = {row["configuration"]: row for row in experiment.rows()}
    assert [rows[name]["upper_bound"] for name in ("solve", "fraction", "preset", "edges")] == [4, 2.9, 4, 5]
    assert rows["fraction"]["fraction"] == "29/10"
    assert rows["solve"]["check_seconds"] > 0 and rows["fraction"]["check_seconds"] > 0
    rounds = csv.DictReader((experiment.out / rows["solve"]["trace"]).read_text().splitlines())
    assert len(list(rounds)) == rows["solve"]["pricing_rounds"]
    assert (rows["faulty"]["status"], rows["faulty"]["message"]) == ("crash", "exit status 1: OSError: oh")
    assert f"bnp {bnp.__version__}" in rows["solve"]["software"]


def test_a_weak_or_invalid_certificate_fails():
    verdict = {"valid": True, "lower_bound": 3, "upper_bound": 4}
    assert certificate_failure(verdict, 3, 4) is None
    assert "proves only 3 to 4" in certificate_failure(verdict, 4, 4)
    assert "line 2" in certificate_failure({"valid": False, "reason": "line 2"}, 4, 4)


@pytest.mark.parametrize(
    ("output", "failure"),
    [
        ("bounds 3 3\n1:0\n2:1\n3:1", "2 and 3 have the same colour"),
        ("bounds 3 3\n1:0\n2:1", "not of the graph's 3 vertices"),
        ("bounds 3 3", "not of the graph's 3 vertices"),
        ("bounds 2 2\n1:0\n2:1\n3:2", "has 3 colours"),
        ("bounds 4 3\n1:0\n2:1\n3:2", "has 3 colours, but the lower bound is 4"),
        ("bounds 4 3", "lower bound 4 is above its own"),
        ("bounds many 3", "cannot be read"),
        ("bounds 4 5", "the lower bound 4 is above the upper bound 3 (triangle, honest, seed 0)"),
    ],
)
def test_a_wrong_answer_fails_loudly(experiment, capsys, output, failure):
    assert experiment.write(honest=script(HONEST), wrong=script(f"echo '{output}'")).run() == 1
    assert failure in capsys.readouterr().out


@pytest.mark.parametrize(
    ("reader", "failure"),
    [
        (r"bound (?P<upper>3)", "the lower bound 3 is above the upper bound 2"),
        (r"bound (?P<lower>3)", "the lower bound 3 is above the upper bound 2"),
        (r"(?P<lower>1):", "the upper bound 1 is below the lower bound 2"),
        (READERS[1], "the lower bound 3 is above the upper bound 2"),
        (r"time (?P<seconds>\S+)", "a time of -1 s"),
    ],
)
def test_a_claim_of_success_is_checked_and_harms_no_verified_run(experiment, reader, failure):
    command = json.dumps(["printf", "1:0\n2:1\n3:2\nbound 3 time -1 done"])
    experiment.write(
        'graphs = [{ generator = "gnp", vertices = 3, density = 0.5 }]',
        verified="certificate = true",
        boastful=f"command = {command}\nread = '{reader}'\nsuccess = 'done'",
    )
    assert experiment.run() == 1
    verified, boastful = experiment.rows()
    assert verified["failure"] is None and failure in boastful["failure"]


def test_a_plan_needs_no_extra(experiment, tmp_path, monkeypatch):
    extras = ["dask", "distributed", "matplotlib", "pysat"]
    (tmp_path / "sitecustomize.py").write_text(f"import sys\nsys.modules.update(dict.fromkeys({extras}))")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    assert experiment.write(default="").start().wait() == 0
    assert experiment.rows()[0]["status"] == "optimal"


@pytest.mark.parametrize(
    ("task", "known", "status"),
    [
        ("solve", "instance,lower,upper\ntriangle,3,", 0),
        ("solve", "\ufeffInstance;lower;upper\r\ntriangle;4;5", 1),
        ("solve", "instance,lower,upper\ntriangle,2,2", 1),
        ("solve", "instance,lp_value\ntriangle,2.5", 0),
        ("solve", "instance,lp_value\ntriangle,3.5", 1),
        ("float", "instance,lp_value\ntriangle,3.0001", 0),
        ("float", "instance,lp_value\ntriangle,2.5", 1),
        ("float", "instance,lower,upper\ntriangle,4,4", 0),
        ("float", "instance,lower,upper\ntriangle,2,2", 1),
    ],
)
def test_bounds_are_checked_against_known_values(experiment, tmp_path, task, known, status):
    (tmp_path / "known.csv").write_text(known)
    experiment.write(peer=script(HONEST, f'task = "{task}"'))
    assert experiment.run("--known", str(tmp_path / "known.csv")) == status


def test_crashes_and_overruns_are_rows(experiment, tmp_path):
    ballast = f"{sys.executable} -c \"import time; ballast = b'x' * 100_000_000; time.sleep(600)\""
    experiment.write(
        broken=script("echo no licence >&2; exit 3"),
        killed=script("kill -TERM 0"),
        slow=script(
            f"echo bounds 2 9; (setsid sleep 600 & echo $! > {tmp_path}/note); sleep 600", "time_limit = 1\ngrace = 0"
        ),
        large=script(f"{ballast} & wait", "memory_limit = 60"),
        honest=script(HONEST),
    )
    assert experiment.run() == 0
    assert [(row["status"], row["message"], row["upper_bound"]) for row in experiment.rows()] == [
        ("crash", "exit status 3: no licence", None),
        ("crash", "signal 15", None),
        ("timeout", "timeout", 9),
        ("out_of_memory", "out_of_memory", None),
        ("optimal", None, 3),
    ]
    assert has_ended(noted_process(tmp_path / "note"))


@pytest.mark.parametrize(
    ("number", "status", "flags"),
    [(signal.SIGKILL, -9, []), (signal.SIGINT, 130, []), (signal.SIGKILL, -9, ["--scheduler", "local"])],
)
def test_a_runner_has_its_folder_alone_and_no_child_outlives_it(experiment, tmp_path, capsys, number, status, flags):
    runner = experiment.write(slow=script(f"setsid sleep 600 & echo $! > {tmp_path}/note; wait")).start(*flags)
    noted_process(tmp_path / "note")
    descendants = [process.pid for process in psutil.Process(runner.pid).children(recursive=True)]
    assert experiment.run() == 2
    assert "another experiment is writing" in capsys.readouterr().err
    runner.send_signal(number)
    assert runner.wait(PATIENCE) == status
    wait_for(lambda: all(map(has_ended, descendants)))
    assert experiment.rows() == []


def test_kill_9_loses_and_doubles_no_row(experiment):
    experiment.write(TRIANGLE + "\nseeds = 12", one=script(HONEST), two=script(HONEST))
    generator, kept = random.Random(0), b""
    for _ in range(4):
        runner, before = experiment.start("--jobs", "2"), experiment.count()
        wait_for(lambda before=before, runner=runner: experiment.count() > before or runner.poll() is not None)
        time.sleep(generator.uniform(0, 0.1))
        runner.kill()
        runner.wait()
        assert experiment.results.read_bytes().startswith(kept)
        kept = b"".join(experiment.results.read_bytes().rpartition(b"\n")[:2])
    assert experiment.run("--jobs", "2") == 0
    assert experiment.results.read_bytes().startswith(kept)
    rows = list(map(json.loads, experiment.results.read_text().splitlines()))
    assert sorted((row["configuration"], row["seed"]) for row in rows) == list(product(["one", "two"], range(12)))
    assert {row["status"] for row in rows} == {"optimal"}


@pytest.mark.parametrize(("kept", "padding"), [(1, b""), (100, b""), (-1, b""), (0, b"\0" * 50)])
def test_a_torn_last_line_is_repaired(experiment, kept, padding):
    experiment.write(TRIANGLE + "\nseeds = 2", peer=script(HONEST)).run()
    first, second = experiment.results.read_bytes().splitlines(keepends=True)
    experiment.results.write_bytes(first + second[:kept] + padding)
    assert experiment.write(TRIANGLE + "\nseeds = 3", peer=script(HONEST)).run() == 0
    assert [json.loads(line)["seed"] for line in experiment.results.read_text().splitlines()] == [0, 1, 2]


@pytest.mark.parametrize("content", ["my notes", '{"format_version": 1, "gr\n{}\n', '{"format_version": 2}\n'])
def test_other_content_is_refused_and_left_alone(experiment, capsys, content):
    experiment.out.mkdir()
    experiment.results.write_text(content)
    assert experiment.write(peer=script(HONEST)).run() == 2
    assert "line 1" in capsys.readouterr().err
    assert experiment.results.read_text() == content


def test_a_plan_may_grow_shrink_and_move(experiment, tmp_path):
    (tmp_path / "solver.sh").write_text(f"echo ran >> {tmp_path}/log")
    experiment.write(one='command = "sh solver.sh"').run()
    experiment.write(TRIANGLE + "\nseeds = 2", one='command = "sh solver.sh"', two='command = "sh solver.sh"').run()
    (moved := tmp_path / "moved").mkdir()
    for name in ("solver.sh", "out"):
        (tmp_path / name).rename(moved / name)
    assert Experiment(moved).write(two='command = "sh solver.sh"').run() == 0
    assert (tmp_path / "log").read_text() == "ran\n" * 4
    assert main(["report", str(moved / "out")]) == 0
    assert "does not have them: 3 of the rows" in (moved / "out" / "report" / "report.md").read_text()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("plan.toml", "= 600", "= 60", "time_limit was 600.0, not 60.0"),
        ("plan.toml", "vertices = 3", "vertices = 4", "'triangle' was another graph"),
        ("plan.toml", "graphs =", "relabel = true\ngraphs =", "relabel: "),
        ("solver.sh", "true", "false", "configurations.peer: "),
    ],
)
def test_an_old_name_cannot_change_its_meaning(experiment, tmp_path, capsys, name, old, new, message):
    (tmp_path / "solver.sh").write_text("true")
    experiment.write(peer='command = "sh solver.sh"').run()
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    assert experiment.run() == 2
    assert message in capsys.readouterr().err


def test_a_file_that_changes_on_the_way_stops_the_experiment(experiment, tmp_path, capsys):
    (tmp_path / "solver.sh").write_text('echo "# more" >> "$0"\n')
    assert experiment.write(TRIANGLE + "\nseeds = 2", peer='command = "sh solver.sh"').run() == 2
    assert "is not as it was at the start" in capsys.readouterr().err
    assert experiment.count() == 1


def test_the_forecast_goes_by_like_runs(experiment):
    experiment.write(peer=script(HONEST)).run()
    [row] = load_results(experiment.out, []).rows
    cells = list(read_plan(experiment.write(TRIANGLE + "\nseeds = 6", peer=script(HONEST)).plan).cells())
    assert seconds_left([], cells, [], slots=2) == 1800
    assert seconds_left([row], cells, [], slots=2) == pytest.approx(3 * row.wall_seconds)
    assert seconds_left([row], [], [(cells[0], 590)], slots=2) == 10


def test_a_grid_on_dask_survives_a_killed_worker(experiment, tmp_path):
    # Only the first run of `victim` sleeps, and its worker is killed meanwhile.
    sleepy = f"mkdir {tmp_path}/once && echo $$ > {tmp_path}/note && sleep 600; echo bounds 1 12"
    graphs = {f"random{seed}": nx.gnp_random_graph(12, 0.5, seed) for seed in (1, 2)}
    for name, graph in graphs.items():
        (tmp_path / f"{name}.col").write_text(dimacs_text(graph))
    experiment.write('graphs = ["*.col"]\nrelabel = true', victim=script(sleepy), bnp="trace = true")
    killed = []

    def kill_the_worker(_progress):
        if not killed:
            killed.append(sleeper := noted_process(tmp_path / "note"))
            [worker] = [each for each in psutil.Process(sleeper).parents() if each.pid in workers]
            worker.kill()

    with connected("local", 2) as client:
        workers = list(client.run(lambda: psutil.Process().pid).values())
        run_plan(read_plan(experiment.plan), experiment.out, None, client, kill_the_worker)
    rows = {(row["graph"], row["configuration"]): row for row in experiment.rows()}
    assert len(rows) == experiment.count() == 4
    for name, graph in graphs.items():
        row = rows[name, "bnp"]
        assert row["lower_bound"] == row["upper_bound"] == brute_chromatic_number(graph)
        assert (experiment.out / row["trace"]).is_file()
        assert rows[name, "victim"]["status"] == "unsolved"
    wait_for(lambda: has_ended(killed[0]))


def test_a_swept_parameter_reaches_the_plugin_and_the_report_says_what_ran(tmp_path, capsys):
    source = """
import bnp
class Mine:
    def __init__(self, finds):
        self.finds = finds
    def price(self, problem):
        return bnp.get_plugin("pricer", "exact").price(problem) if self.finds else bnp.PricingResult([])
"""
    plan = """
        format_version = 1
        graphs = [{ generator = "mycielski", chromatic_number = 4 }]
        [configurations.mine]
        time_limit = 60
        pricer = "mine.py:Mine"
        sweep.pricer.finds = [true, false]
    """
    (tmp_path / "mine.py").write_text(source)
    (tmp_path / "plan.toml").write_text(plan)
    assert main(["experiment", str(tmp_path / "plan.toml"), "--out", str(tmp_path / "out"), "--quiet"]) == 0
    capsys.readouterr()
    assert main(["report", str(tmp_path / "out"), "--json"]) == 0
    tables = json.loads(capsys.readouterr().out)
    assert [(line["configuration"], line["pricer"], line["columns"] > 0) for line in tables["pricers"]] == [
        ("mine finds=true", "mine.py:Mine", True),
        ("mine finds=false", "mine.py:Mine", False),
        ("mine finds=false", "exact", True),
    ]
    assert {line["search"] for line in tables["summary"]} == {"bnp, scip, node reductions"}
    for line in tables["details"]:  # χ is 4, and χ_f is 2.9
        assert 2 < line["root bound"] <= 2.9 and line["processor"] > 0
        assert line["root gap, %"] == pytest.approx(100 * (1 - line["root bound"] / 4))


PACKING = f"""
import runpy
import bnp
from pricers.knapsack import Knapsack

KnapsackPricer = runpy.run_path({str(EXAMPLES / "bin_packing.py")!r})["KnapsackPricer"]

def read(path):
    return dict(enumerate(map(int, path.read_text().split())))

def cover(path, capacity=10):
    sizes = read(path)
    fits = lambda items: sum(sizes[item] for item in items) <= capacity
    return dict(items=sizes, is_feasible=fits, pricer=KnapsackPricer(sizes, capacity))

def master(path):
    sizes, model = read(path), bnp.Master()
    for item in sizes:
        model.add_row({{item: 1}}, ">=", 1)
    model.add_subproblem(Knapsack(list(sizes.values()), 10, cost=1))
    return model
"""
COVER = 'task = "cover"\nmodel = "packing.py:cover"\n'


@pytest.fixture
def packing(experiment):
    """Two bins of size 10 suffice, and first fit takes three."""
    (experiment.folder / "bins.txt").write_text("4 4 3 3 3 3")
    (experiment.folder / "packing.py").write_text(PACKING)
    return lambda **configurations: experiment.write('instances = ["bins.txt"]', **configurations)


def test_a_plan_compares_a_cover_with_a_master(packing):
    experiment = packing(
        cover=COVER + 'branching = "most-fractional"\nthreshold = "tau1"\ntrace = true',
        master='model = "packing.py:master"',
        untold='model = "packing.py:cover"',
    )
    assert experiment.run() == 0
    cover, master, untold = experiment.rows()
    for row in cover, master:
        assert (row["status"], row["lower_bound"], row["upper_bound"], row["problem"]) == ("optimal", 2, 2, "master")
    assert "KnapsackPricer" in cover["pricers"] and (experiment.out / cover["trace"]).is_file()
    assert untold["status"] == "crash" and 'task = "cover"' in untold["message"]


def test_covers_that_disagree_fail_their_checks(packing):
    experiment = packing(a=COVER + "sweep.model.capacity = [10, 20]")
    assert experiment.run() == 1
    assert [row["configuration"] for row in experiment.rows() if row["failure"]] == ["a capacity=10"]


@pytest.mark.parametrize(
    ("configuration", "message"),
    [
        (COVER + 'pricer = "exact"', "a: the built-in pricer 'exact' is for colouring"),
        (COVER + 'branching = "keys"', "a.branching: unknown branching 'keys'"),
        (COVER + 'separator = "none"', "a: the option 'separator' does not apply"),
        ('model = "packing.py:master"\nthreshold = 1', "a: the option 'threshold' does not apply"),
        ('model = "packing.py:master"\ntask = "solve"', "a.task: 'solve' is for a plan with `graphs`"),
    ],
)
def test_an_option_of_another_task_is_refused_before_anything_runs(packing, capsys, configuration, message):
    assert packing(a=configuration).run() == 2
    assert message in capsys.readouterr().err
