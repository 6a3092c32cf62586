"""Each feature of the engine with each kind of problem, against brute force."""

import csv
import os
import random
import time
import traceback
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import pytest
from combined_oracle import Question
from cost_oracles import PROBLEMS, TREE, cost_of, least_cost, random_question
from master_support import Case, Listed, are_true
from oracles import brute_chromatic_number
from plugin_support import brute_minimum_cover

import bnp
from bnp.runtime.cluster import connected
from bnp.tree import processes

GROTZSCH = nx.mycielski_graph(4)
CONE = nx.Graph([*GROTZSCH.edges, *(("apex", vertex) for vertex in GROTZSCH)])


class Problem(NamedTuple):
    """Each problem needs branching."""

    solve: Callable
    optimum: int
    start_from: Callable
    """From a result, the keywords of a warm start."""
    columns_of: Callable
    """From a result, its solution's columns."""
    pricer: object = "exact"
    """For a replay."""


def from_coloring(result):
    return {"initial_coloring": result.coloring}


def classes_of(result):
    held = {vertex: colors if isinstance(colors, list) else [colors] for vertex, colors in result.coloring.items()}
    return [[vertex for vertex in held if color in held[vertex]] for color in set().union(*held.values())]


def plain():
    return Problem(partial(bnp.solve, GROTZSCH, **TREE), brute_chromatic_number(GROTZSCH), from_coloring, classes_of)


def with_terms(graph=GROTZSCH, **terms):
    solve = partial(bnp.solve, graph, **terms, **TREE)
    return Problem(solve, least_cost(graph, **terms), from_coloring, classes_of)


def combined():
    question = {"weights": {vertex: 5 + vertex % 3 for vertex in GROTZSCH}, "precolor": {0: "x"}, "capacity": 4}
    solve = partial(bnp.solve, GROTZSCH, **question, **TREE)
    return Problem(solve, Question(GROTZSCH, **question).least_cost(), from_coloring, classes_of)


def is_small(items):
    return len(items) <= 4


class SmallSets:
    capabilities = ("threads",)

    def price(self, problem):
        sets = (
            list(groups)
            for size in range(1, 5)
            for groups in combinations(problem.graph, size)
            if not any(problem.graph.has_edge(*pair) for pair in combinations(groups, 2))
            and sum(len(problem.groups[group]) for group in groups) <= 4
        )
        best = max(sets, key=lambda groups: problem.weights[groups].sum())
        return bnp.PricingResult([best], bound=int(problem.weights[best].sum()))


def cover():
    def from_cover(result):
        return {"initial_coloring": {item: name for name, items in enumerate(result.cover) for item in items}}

    items, conflicts = list(GROTZSCH), list(GROTZSCH.edges)
    solve = partial(bnp.minimum_cover, items, is_feasible=is_small, pricer=SmallSets, conflicts=conflicts)
    optimum = brute_minimum_cover(items, is_small, conflicts)
    return Problem(solve, optimum, from_cover, lambda result: result.cover, SmallSets)


def master():
    """Pairs are cheap, and each of three groups has an odd number of items."""
    draw, items = random.Random(0).randint, range(9)
    columns = [bnp.Column(draw(9, 12), {item: 1}) for item in items] + [
        bnp.Column(draw(9, 12) + 9 * (first // 3 != second // 3), {first: 1, second: 1})
        for first, second in combinations(items, 2)
    ]
    case = Case([({item: 1}, "==", 1) for item in items], [(columns, 0, None)], ("ryan_foster", "threads"))
    return Problem(
        lambda **options: case.master().solve(**options),
        case.optimum(),
        lambda result: {"initial_solution": result.solution},
        lambda result: [column for column, _ in result.solution],
        Listed(columns),
    )


KINDS = {
    "colouring": plain,
    "weights": partial(with_terms, weights={vertex: 5 + vertex % 3 for vertex in GROTZSCH}),
    "lists": partial(
        with_terms,
        lists={vertex: [color for color in range(6) if color != vertex] for vertex in GROTZSCH},
        color_costs={color: 3 + color % 2 for color in range(6)},
    ),
    "demands": partial(with_terms, CONE, demands=dict.fromkeys(GROTZSCH, 1) | {"apex": 3}),
    "combined": combined,
    "cover": cover,
    "master": master,
}


@pytest.fixture(params=KINDS, scope="module")
def problem(request):
    return KINDS[request.param]()


def solved(problem, **options):
    result = problem.solve(**options)
    assert (result.status, result.lower_bound, result.upper_bound) == ("optimal", problem.optimum, problem.optimum)
    return result


@pytest.mark.parametrize("host", ["scip", "native"])
def test_hosts(problem, host):
    assert solved(problem, host=host).stats["host"] == host


@pytest.mark.parametrize("host", ["scip", "native"])
@pytest.mark.parametrize("order", ["depth-first", "best-bound"])
def test_node_selection(problem, host, order):
    assert solved(problem, host=host, node_selection=order).stats["nodes"] > 1


@pytest.mark.parametrize("host", ["scip", "native"])
def test_a_stabilizer_chooses_the_duals(problem, host):
    def halfway(state):
        return state.duals if state.failures else (state.duals + state.center) / 2

    assert solved(problem, host=host, stabilizer=halfway).stats["stabilizers"]["halfway"]["calls"] > 0
    assert solved(problem, host=host, stabilizer="none").stats["stabilizers"] == {}
    solved(problem, host=host, stabilizer="smoothing")


@pytest.mark.parametrize("host", ["scip", "native"])
def test_threads(problem, host, monkeypatch, caplog):
    """The leader waits for a helper process and shares each node, or it would be done before anyone could help."""
    start = processes._Helpers._start_processes

    def start_and_wait(helpers):
        start(helpers)
        while not (helpers._pool.ready or helpers._pool.is_lost):
            time.sleep(0.01)

    monkeypatch.setattr(processes._Helpers, "_start_processes", start_and_wait)
    monkeypatch.setattr(processes, "PATIENCE", 0)
    monkeypatch.setattr("bnp.tree.team.HOST_SECONDS", 0)
    monkeypatch.setattr("bnp.tree.team.Team.spare_cores", 1)
    assert solved(problem, host=host, threads=2).stats.get("tasks") != 0
    assert "going on without" not in caplog.text


@pytest.fixture(scope="module")
def client():
    with connected("local", 1) as client:
        client.run(exec, f"import sys; sys.path.append({os.path.dirname(__file__)!r})")
        yield client


@pytest.mark.parametrize("host", ["scip", "native"])
def test_a_cluster_shares_the_tree_and_its_events(problem, host, client, monkeypatch):
    monkeypatch.setattr("bnp.tree.team.HOST_SECONDS", 0)
    events = []
    stats = solved(problem, host=host, scheduler=client, observer=events.append).stats
    assert stats["tasks"] > 0 and stats["fallbacks"] == {}
    assert any(event.kind == "node" and event.depth for event in events)


def test_a_recording_is_replayed(problem, tmp_path):
    solved(problem, record=tmp_path / "problems.gz")
    (row,) = bnp.replay(tmp_path / "problems.gz", problem.pricer)
    assert row["calls"] == len(list(bnp.read_pricing_problems(tmp_path / "problems.gz"))) > 0
    assert row["wrong_bounds"] == 0 and row["improved"] + row["proved"] >= row["calls"]


def test_initial_columns_reach_the_first_lp(problem):
    events = []
    solved(problem, initial_columns=problem.columns_of(solved(problem)), observer=events.append, host="native")
    assert next(event.lp_value for event in events if event.kind == "round") <= problem.optimum + 1e-6


@pytest.mark.parametrize("host", ["scip", "native"])
def test_the_statistics_add_up_to_the_run(problem, host):
    result = solved(problem, host=host)
    sections = ("lp", "pricers", "audits", "heuristics", "branching", "separators", "stabilizers", "thresholds")
    rows = [row for section in sections for row in result.stats[section].values()]
    timed = sum(row["seconds"] + row["compile_seconds"] for row in rows)
    assert all(result.stats[section] for section in ("lp", "pricers", "branching"))
    assert result.stats["other_seconds"] > 0 and timed + result.stats["other_seconds"] == pytest.approx(result.seconds)


def test_scip_solves_the_roots_lp(problem):
    assert problem.solve(host="scip", node_limit=1).stats["lp"]["scip"]["calls"] > 0
    assert "scip" not in problem.solve(host="native", node_limit=1).stats["lp"]


def test_a_checkpoint_resumes(problem, tmp_path):
    first = problem.solve(checkpoint=tmp_path / "checkpoint", node_limit=1)
    assert are_true(first, problem.optimum)
    assert (tmp_path / "checkpoint").exists()
    solved(problem, checkpoint=tmp_path / "checkpoint")


def test_a_warm_start_is_the_first_incumbent(problem):
    start = problem.start_from(solved(problem))
    assert problem.solve(node_limit=0, **start).upper_bound == problem.optimum
    solved(problem, **start)


def test_an_observer_sees_true_bounds(problem):
    events = []
    solved(problem, observer=events.append)
    assert any(event.kind == "round" for event in events)
    assert all(are_true(event, problem.optimum) for event in events)


def test_a_trace_has_a_row_for_each_round(problem, tmp_path):
    events = []
    solved(problem, trace=tmp_path / "trace.csv", observer=events.append)
    with (tmp_path / "trace.csv").open() as file:
        assert len(list(csv.DictReader(file))) == sum(event.kind == "round" for event in events) > 0


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_warm_start_under_terms_is_certified(kind, seed):
    graph, terms = random_question(kind, seed)
    if not (start := bnp.solve(graph, **terms).coloring):
        return
    result = bnp.solve(graph, **terms, **TREE, initial_coloring=start, certificate=True)
    assert result.upper_bound_method == "initial"
    assert result.lower_bound == cost_of(graph, result.coloring, **terms) == least_cost(graph, **terms)
    assert bnp.verify(graph, result.certificate, **terms).optimal


@pytest.mark.parametrize(
    ("terms", "start", "cause"),
    [
        ({"weights": {"a": 1, "b": 2}}, {"a": 0, "b": 0}, "adjacent vertices 'a' and 'b'"),
        ({"lists": {"a": ["red"], "b": ["red", "blue"]}}, {"a": "blue", "b": "red"}, "not on its list"),
        ({"lists": {"a": ["red"], "b": ["red", "blue"]}}, {"a": "red", "b": "green"}, "not on its list"),
        ({"demands": {"a": 2, "b": 1}}, {"a": [0, 1], "b": [1]}, "adjacent vertices 'a' and 'b'"),
        ({"demands": {"a": 2, "b": 1}}, {"a": [0, 0], "b": [1]}, "2 different colours"),
        ({"demands": {"a": 2, "b": 1}}, {"a": [0, 1], "b": 2}, "vertex 'b' a list"),
    ],
)
def test_a_warm_start_must_keep_the_terms(terms, start, cause):
    with pytest.raises(bnp.InputError, match=cause):
        bnp.solve([("a", "b")], **terms, initial_coloring=start)


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("weights", {"branching": "strong"}, "'branching' does not apply.*A pricer or a stabilizer does"),
        ("lists", {"heuristic": "tabu"}, "'heuristic' does not apply.*bnp.Master takes every kind"),
        ("demands", {"threshold": "tau1"}, "'threshold' does not apply"),
        ("colouring", {"separator": "subset-row"}, "'separator' does not apply: it is for a bnp.Master"),
        ("colouring", {"pricer": Listed([])}, "'Listed' is written for a bnp.Master"),
        ("cover", {"heuristic": "tabu"}, "'tabu' is for colouring"),
        ("master", {"threshold": 1.1}, "a master has a stabilizer"),
        ("master", {"branching": bnp.get_plugin("branching", "strong")}, "is written for colouring"),
    ],
)
def test_a_plugin_that_cannot_apply_is_named(kind, options, words):
    with pytest.raises((bnp.InputError, bnp.PluginError), match=words):
        KINDS[kind]().solve(**options)


def test_scip_prices_a_root_that_needs_no_branching():
    def pricer(problem):
        callers.update(frame.f_code.co_name for frame, _ in traceback.walk_stack(None))
        return bnp.get_plugin("pricer", "exact").price(problem)

    callers = set()
    result = bnp.solve(nx.cycle_graph(7), pricer=pricer, **TREE)
    assert (result.chromatic_number, result.stats["nodes"]) == (3, 1) and "pricerredcost" in callers
