"""Who runs the tree, and that a comparison of plugins compares nothing else."""

import json
import subprocess
import sys
import time
import traceback

import networkx as nx
import numba
import pytest
from oracles import PLAIN, assert_certified, assert_optimal, brute_chromatic_number, dimacs_text
from plugin_support import honest
from pyscipopt import SCIP_EVENTTYPE, Eventhdlr, Nodesel

import bnp
from bnp.cli import main
from bnp.graph.generators import mycielski, queen
from bnp.lp.simplex import CoveringLP
from bnp.provisional import SLICE, pause
from bnp.runtime.pausing import in_slices
from bnp.runtime.stats import Stats

MYCIEL4 = mycielski(5)
HOSTS = ["scip", "native"]


def scip_callbacks():
    """The names of those on the call stack."""
    codes = (frame.f_code for frame, _ in traceback.walk_stack(None))
    return {code.co_name for code in codes if code.co_filename.endswith("adapters.py")} - {"call", "<lambda>"}


def course(graph, **options):
    events = []
    result = bnp.solve(graph, observer=events.append, **options)
    steps = [(each.kind, each.node, each.decisions, each.lp_value, each.columns, each.upper_bound) for each in events]
    return steps, result.coloring


@pytest.mark.parametrize("options", [{}, {"enumeration": True}, {"preset": "paper"}, {"threads": 2}])
def test_scip_calls_the_pricers_below_the_root_and_every_branching_rule(options):
    exact, strong = bnp.get_plugin("pricer", "exact"), bnp.get_plugin("branching", "strong")
    priced, branched, rounds = [], [], []

    def pricer(problem):
        priced.extend([scip_callbacks()] * bool(problem.depth))
        return exact.price(problem)

    def rule(node):
        branched.append(scip_callbacks())
        return strong.choose(node)

    def observer(event):
        rounds.extend([scip_callbacks()] * bool(event.kind == "round" and event.depth))

    result = bnp.solve(MYCIEL4, engine="bnp", pricer=pricer, branching=rule, observer=observer, **options)
    assert_optimal(MYCIEL4, result, 5)
    assert result.stats["host"] == "scip" and result.stats["fallbacks"] == {}
    assert bool(priced) != result.stats["enumeration"]  # the pool takes the pricer's place, in the same callback
    assert rounds and all(each == {"pricerredcost"} for each in priced + rounds)
    assert branched and all(each == {"branchexeclp"} for each in branched)


def test_the_native_host_never_enters_scip():
    seen = set()
    options = {"pricer": honest, "host": "native", "observer": lambda event: seen.update(scip_callbacks())}
    result = bnp.solve(MYCIEL4, certificate=True, **options)
    assert_certified(MYCIEL4, result, 5)
    assert (seen, result.stats["host"]) == (set(), "native")


@pytest.mark.parametrize(
    ("flags", "engine", "host"),
    [
        ([], "auto", "native"),
        (["--host", "scip"], "auto", "scip"),
        (["--engine", "bnp"], "bnp", "scip"),
        (["--engine", "bnp", "--host", "native"], "bnp", "native"),
        (["--node-limit", "100"], "bnp", "scip"),
        (["--pricer", "exact"], "bnp", "scip"),
        (["--engine", "dsatur"], "dsatur", None),
    ],
)
def test_the_statistics_name_the_engine_and_the_host(flags, engine, host, tmp_path, capsys):
    (tmp_path / "graph.col").write_text(dimacs_text(mycielski(4)))
    assert main(["solve", str(tmp_path / "graph.col"), "--json", "--quiet", *flags]) == 0
    stats = json.loads(capsys.readouterr().out)["stats"]
    assert (stats["engine"], stats["host"]) == (engine, host)


@pytest.mark.parametrize(
    "options",
    [
        {"host": "gurobi"},
        {"host": "scip", "engine": "sat"},
        {"enumeration": False, "engine": "dsatur"},
        {"host": "native", "scip_parameters": {"lp/pricing": "s"}},
        {"node_reductions": True, "scip_parameters": {"lp/pricing": "s"}},
        {"enumeration": "yes"},
    ],
)
def test_a_switch_that_would_do_nothing_is_refused(options):
    with pytest.raises(bnp.InputError, match=next(iter(options))):
        bnp.solve(MYCIEL4, **options)


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("enumeration", [False, True])
@pytest.mark.parametrize("node_reductions", [False, True])
def test_every_combination_of_switches_matches_brute_force(host, enumeration, node_reductions):
    options = {"host": host, "enumeration": enumeration, "node_reductions": node_reductions, **PLAIN}
    nodes = 0
    for seed in range(12):
        graph = nx.gnp_random_graph(34, 0.2 + seed % 4 / 10, seed)
        result = bnp.solve(graph, seed=seed, certificate=True, **options)
        assert_certified(graph, result, brute_chromatic_number(graph))
        assert (result.stats["enumeration"], result.stats["node_reductions"]) == (enumeration, node_reductions)
        nodes += result.stats["nodes"]
    assert nodes > 20


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("switch", ["enumeration", "node_reductions"])
def test_each_switch_changes_the_course(host, switch):
    assert course(MYCIEL4, engine="bnp", host=host) != course(MYCIEL4, engine="bnp", host=host, **{switch: False})


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("pricer", ["exact"]),
        ("pricer", ["local-search", "exact"]),
        ("branching", ["strong"]),
        ("heuristic", ["tabu", "evolution", "partition", "augmented", "diving"]),
        ("threshold", ["tau3"]),
    ],
)
def test_a_subclass_takes_the_course_of_its_built_in(kind, names, host):
    subclasses = [type("Mine", (type(bnp.get_plugin(kind, name)),), {}) for name in names]
    for graph in (MYCIEL4, queen(6)):
        assert course(graph, host=host, **{kind: subclasses}) == course(graph, host=host, **{kind: names})


def test_a_plugin_declares_what_may_run_beside_it():
    def pricer(problem):
        return honest(problem)

    def heuristic(state):
        return bnp.HeuristicResult()

    stats = bnp.solve(mycielski(4), pricer=pricer, heuristic=heuristic).stats
    assert not stats["enumeration"] and not stats["node_reductions"]
    pricer.capabilities, heuristic.capabilities = {"enumeration"}, {"node_reductions"}
    stats = bnp.solve(mycielski(4), pricer=pricer, heuristic=heuristic).stats
    assert stats["enumeration"] and stats["node_reductions"]


@pytest.mark.parametrize("watcher", ["trace", "record"])
@pytest.mark.parametrize("engine", ["auto", "bnp"])
def test_watching_a_run_does_not_change_it(engine, watcher, tmp_path, without_dsatur):
    options = {"engine": engine} | ({"mycielski": "none"} if engine == "auto" else {})
    assert course(MYCIEL4, **options, **{watcher: tmp_path / "file"}) == course(MYCIEL4, **options)
    assert (tmp_path / "file").stat().st_size > 200


class Breadth(Nodesel):
    def nodeselect(self):
        return {
            "selnode": min((node for nodes in self.model.getOpenNodes() for node in nodes), key=self.key, default=None)
        }

    def nodecomp(self, first, second):
        return self.key(first) - self.key(second)

    def key(self, node):
        return node.getNumber()


class Depths(Eventhdlr):
    def eventinit(self):
        self.seen = []
        self.model.catchEvent(SCIP_EVENTTYPE.NODEFOCUSED, self)

    def eventexec(self, event):
        self.seen.append(self.model.getDepth())


@pytest.mark.parametrize(
    ("prepare", "is_breadth_first"),
    [
        (lambda model: None, False),
        (lambda model: model.includeNodesel(Breadth(), "mine", "", 1, 1), True),
        (lambda model: model.setParam("nodeselection/breadthfirst/stdpriority", 0), True),
    ],
)
def test_a_users_node_selector_takes_effect(prepare, is_breadth_first):
    with bnp.scip_model(MYCIEL4, node_limit=40) as session:
        session.model.includeEventhdlr(depths := Depths(), "depths", "")
        prepare(session.model)
        session.optimize()
    assert len(depths.seen) > 20 and (depths.seen == sorted(depths.seen)) == is_breadth_first


def test_one_failure_of_the_dense_simplex_costs_one_node(monkeypatch):
    solve, calls, in_scip = CoveringLP.solve, iter(range(10**6)), set()
    monkeypatch.setattr(CoveringLP, "solve", lambda program: next(calls) != 30 and solve(program))

    def observer(event):
        in_scip.update([event.node] * bool(scip_callbacks() and event.node))

    result = bnp.solve(MYCIEL4, host="native", observer=observer, certificate=True, **PLAIN)
    assert_certified(MYCIEL4, result, 5)
    assert result.stats["fallbacks"] == {"the dense simplex failed": 1}
    assert len(in_scip) == 1 < result.stats["nodes"]


def test_the_papers_method_has_no_odd_cycle_bound():
    assert bnp.solve(nx.cycle_graph(7), preset="paper").lower_bound_method == "branch-and-price"


def test_a_plugins_seconds_leave_out_its_pauses(monkeypatch):
    clock, stats = [0.0], Stats()
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    def plugin(_argument):
        clock[0] += 1
        pause(SLICE)

    for _ in in_slices(lambda: stats.timed("pricer", "mine", plugin, None)):
        clock[0] += 100
    assert stats.usage("pricer", "mine")["seconds"] == 1


def test_a_plugin_is_not_charged_for_its_warm_up_or_for_numbas_compiler(monkeypatch):
    clock, calls = [0.0], []
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    def slow_to_compile():
        raise NotImplementedError

    @numba.extending.overload(slow_to_compile)
    def implement():
        clock[0] = 1100
        return lambda: 0

    class Pricer:
        kernel = staticmethod(numba.njit(lambda: slow_to_compile()))

        def warm_up(self):
            calls.append("warm_up")
            clock[0] = 1000

        def price(self, problem):
            calls.append("price")
            self.kernel()
            return honest(problem)

    result = bnp.solve(mycielski(4), pricer=Pricer)
    usage = result.stats["pricers"]["Pricer"]
    assert calls == ["warm_up"] + ["price"] * usage["calls"]
    assert (usage["seconds"], usage["compile_seconds"], result.seconds) == (0, 100, 100)


def test_colouring_loads_no_kernel_of_the_general_master():
    program = "import bnp, sys; bnp.solve([(0, 1)], engine='bnp'); print('bnp.kernels.sparse' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"
