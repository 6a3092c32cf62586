"""A plan means what it says, and a mistake in it is reported with its key before anything runs."""

import gzip

import networkx as nx
import pytest
from oracles import dimacs_text

from bnp.cli import main
from bnp.experiments.plan import read_plan

TRIANGLE = 'graphs = [{ generator = "gnp", vertices = 3, density = 1 }]'


def plan_text(top=TRIANGLE, configuration=""):
    return f"format_version = 1\n{top}\n[defaults]\ntime_limit = 60\n[configurations.a]\n{configuration}\n"


@pytest.fixture
def read(tmp_path):
    def plan_of(*parts):
        (tmp_path / "plan.toml").write_text(plan_text(*parts))
        return read_plan(tmp_path / "plan.toml")

    return plan_of


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (plan_text().replace("= 1\n", "= 2\n", 1), "format_version: this bnp reads version 1, not 2"),
        (plan_text().replace("format_version = 1", ""), "format_version: begin the plan with"),
        (plan_text().replace("time_limit = 60", ""), "configurations.a.time_limit: this key is missing"),
        (plan_text(""), "graphs: this key is missing"),
        (plan_text(TRIANGLE + "\nseed = 3"), "seed: unknown key; try 'seeds'"),
        (plan_text(TRIANGLE + "\nseeds = [1, 1]"), "seeds: expected a count"),
        (plan_text(TRIANGLE + "\nseeds = true"), "seeds: expected a whole number, found True"),
        (plan_text(TRIANGLE + "\ntime_limit = 5"), "time_limit: this key belongs under [defaults]"),
        (plan_text('graphs = ["gone.col"]'), "gone.col: no such file"),
        (plan_text('graphs = ["$NO_SUCH_FOLDER/a"]'), "graphs[1]: the environment variable NO_SUCH_FOLDER is not set"),
        (plan_text('graphs = [{ generator = "queens" }]'), "graphs[1].generator: unknown generator 'queens'; try"),
        (plan_text('graphs = [{ generator = "queen", size = 0 }]'), "graphs[1].size: must be at least 1"),
        (plan_text('graphs = [{ generator = "queen", size = [4, 4] }]'), "two graphs have the name 'queen-4'"),
        (plan_text(TRIANGLE.replace("= 1", "= 50")), "graphs[1]: density must be from 0 to 1"),
        (plan_text(configuration="[configurations.a]"), "('configurations', 'a') twice"),
        (plan_text(configuration="threads =\xa02"), r"(at line 6, column 10): 'threads =\xa02'"),
        (plan_text(configuration="treshold = 1"), "configurations.a.treshold: unknown key; try 'threshold'"),
        (plan_text(configuration="time_limit = inf"), "configurations.a.time_limit: must be finite"),
        (plan_text(configuration='engine = "fast"'), "configurations.a.engine: engine must be"),
        (plan_text(configuration="sweep.threads = 2"), "configurations.a.sweep.threads: expected a list"),
        (plan_text(configuration="sweep.threads = [1, 1]"), "two are named 'a threads=1'"),
        (plan_text(configuration="sweep.pricer.depth = [1]"), "sweep.pricer: only a plugin that this configuration"),
        (plan_text(configuration='threshold = { plugin = "tau3", phi9 = 1 }'), "a.threshold: threshold 'tau3' cannot"),
        (plan_text(configuration="seed = 1"), "configurations.a.seed: a configuration does not take"),
        (plan_text(configuration="seeds = 3"), "it belongs at the top of the plan"),
        (plan_text(configuration="initial_coloring = { 0 = 0 }"), "a: initial_coloring has no colour for vertex 1"),
        (plan_text(configuration="initial_columns = [[0, 2]]"), "holds the adjacent vertices 0 and 2"),
        (plan_text(configuration='command = "true --in={grap}"'), "unknown placeholder {grap}; try 'graph'"),
        (plan_text(configuration='trace = "t.csv"'), "configurations.a.trace: expected true or false"),
        (plan_text(configuration="precolor = { 7 = 0 }"), "configurations.a: precolor names '7'"),
        (plan_text(configuration='pricer = "gone.py:A"'), "configurations.a.pricer: cannot read"),
        (plan_text(configuration='pricer = "broken.py:A"'), "configurations.a.pricer: ZeroDivisionError"),
        (plan_text(configuration='engine = "dsatur"\npreset = "paper"'), "configurations.a: the option 'preset'"),
        (plan_text(configuration='command = "no-such-solver"'), "configurations.a.command: the program"),
        (plan_text(configuration='command = "{python} gone.py"'), "configurations.a.command: cannot read"),
        (plan_text(configuration='command = "true {grap}"'), "unknown placeholder {grap}; try 'graph'"),
        (plan_text(configuration='command = "true"\nread = "(?P<low>.)"'), "configurations.a.read: "),
        (plan_text(configuration='command = "true"\nsuccess = "("'), "configurations.a.success: "),
        (plan_text(configuration='command = "true"\nthreads = 2'), "configurations.a.threads: unknown key"),
    ],
    ids=lambda text: "" if "\n" in text else text,
)
def test_a_mistake_is_named_before_anything_runs(tmp_path, capsys, text, message):
    (tmp_path / "plan.toml").write_text(text)
    (tmp_path / "broken.py").write_text("1 / 0")
    assert main(["experiment", str(tmp_path / "plan.toml"), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not any(path.read_bytes() for path in tmp_path.glob("out/*"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_plan_may_come_from_windows(tmp_path, encoding):
    (tmp_path / "plan.toml").write_bytes(plan_text().replace("\n", "\r\n").encode(encoding))
    assert [cell.key for cell in read_plan(tmp_path / "plan.toml").cells()] == [("gnp-3-1-0", "a", 0)]


def test_files_folders_patterns_and_variables(read, tmp_path, monkeypatch):
    (folder := tmp_path / "my [graphs]").mkdir()
    monkeypatch.setenv("GRAPHS", str(folder))
    (folder / "README").write_text("Three graphs.")
    (folder / "cycle.5.col.gz").write_bytes(gzip.compress(dimacs_text(nx.cycle_graph(5)).encode()))
    (folder / "two.g6").write_bytes(b"".join(nx.to_graph6_bytes(nx.path_graph(n), header=False) for n in (2, 4)))
    (tmp_path / "pair.csv").write_text("a,b\n")
    plan = read('graphs = ["$GRAPHS", { path = "*.csv", header = false }, { path = "pair.csv", name = "again" }]')
    sizes = [(each.name, len(each.edges)) for each in plan.instances]
    assert sizes == [("cycle.5", 5), ("two#1", 1), ("two#2", 3), ("pair", 1), ("again", 1)]


def test_generators(read):
    plan = read("""graphs = [
        { generator = "kneser", ground = 5, subset = 2 },
        { generator = "mycielski", chromatic_number = 3 },
        { generator = "queen", size = 2 },
        { generator = "gnp", vertices = 4, density = [0, 1] },
    ]""")
    expected = [nx.petersen_graph(), nx.cycle_graph(5), nx.complete_graph(4), nx.empty_graph(4), nx.complete_graph(4)]
    for instance, graph in zip(plan.instances, expected, strict=True):
        assert nx.is_isomorphic(instance.graph().to_networkx(), graph)


def test_a_random_graph_never_changes_and_relabelling_keeps_it(read):
    [instance] = read('graphs = [{ generator = "gnp", vertices = 60, density = 0.5 }]').instances
    assert instance.hash.startswith("5f821fd961f0a684")
    first, again, second = (instance.relabelled(seed) for seed in (0, 0, 1))
    assert first.dimacs() == again.dimacs() != second.dimacs()
    assert nx.utils.graphs_equal(first.graph().to_networkx(), instance.graph().to_networkx())


def test_a_sweep_makes_a_configuration_for_each_combination(read):
    own = """
        pricer = ["exact", { plugin = "module:Mine", width = 3 }]
        threshold = "tau3"
        sweep = { host = ["scip", "native"], pricer.depth = [1], "threshold.phi1" = [1.5, 2] }
    """
    configurations = read(TRIANGLE, own).configurations
    assert [each.name for each in configurations] == [
        f"a host={host} depth=1 phi1={phi}" for host in ("scip", "native") for phi in (1.5, 2)
    ]
    assert configurations[-1].options == {
        "pricer": ["exact", {"plugin": "module:Mine", "width": 3, "depth": 1}],
        "threshold": {"plugin": "tau3", "phi1": 2},
        "host": "native",
    }
