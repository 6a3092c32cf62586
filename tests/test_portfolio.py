"""The scheduler, and the methods that only it runs."""

import random
import threading
from collections import Counter
from fractions import Fraction
from itertools import combinations, count, islice

import networkx as nx
import numpy as np
import pytest
from oracles import assert_certified, assert_valid, brute_chromatic_number, shuffled

import bnp
from bnp.api.cover_setup import cover_run
from bnp.coloring.context import Context
from bnp.coloring.parts import Step
from bnp.coloring.portfolio import stability, strategy
from bnp.coloring.portfolio.conflicts import edge_weighting, long_tabu
from bnp.coloring.portfolio.weighting import between_bounds, weighting
from bnp.coloring.question import Question
from bnp.coloring.solver import ColoringSolver
from bnp.graph.generators import mycielski, queen
from bnp.graph.inputs import as_graph
from bnp.graph.items import Items
from bnp.masters.cover import generation
from bnp.model.options import Options
from bnp.runtime import scheduler
from bnp.runtime.pausing import SLICE, in_slices, pause
from bnp.runtime.scheduler import Outlook, Scheduler, Task

pytestmark = pytest.mark.usefixtures("without_dsatur")


def part_of(graph, **options):
    options = Options(**options)
    with cover_run(options, "coloring") as setup:
        return ColoringSolver(Question(Items(as_graph(graph)), options.k), Context(options, setup, {})).whole


def planted(size, colors, density, seed):
    generator, graph = random.Random(seed), nx.empty_graph(size)
    pairs = (pair for pair in combinations(graph, 2) if (pair[0] - pair[1]) % colors)
    graph.add_edges_from(pair for pair in pairs if generator.random() < density)
    return graph


def test_time_follows_the_shares_and_then_the_progress():
    part = part_of(nx.cycle_graph(101))
    part.colors, part.upper = np.arange(101), 101

    def steps(improving):
        for step in count():
            colors = np.arange(101) % (part.upper - 1) if improving and step >= 100 and step % 20 == 0 else None
            yield Step(SLICE, colors)

    tasks = [Task("steady", part, steps(False), 1, exact=True), Task("late", part, steps(True), 0.25)]
    names = [task.name for task, _, _ in islice(Scheduler(iter([tasks])).turns(), 1000)]
    early, late = Counter(names[50:300]), Counter(names[700:])
    assert (early["steady"], early["late"]) == (200, 50)
    assert late["late"] == pytest.approx(2 * late["steady"], abs=3)


def test_a_paused_function_is_unwound_and_its_exception_is_passed_on():
    log = []

    def function():
        try:
            for step in range(3):
                log.append(step)
                pause(SLICE)
            raise LookupError
        finally:
            log.append("end")

    slices = in_slices(function)
    assert (next(slices), log) == (SLICE, [0])
    slices.close()
    assert log == [0, "end"]
    with pytest.raises(LookupError):
        list(in_slices(function))


@pytest.mark.parametrize("threads", [1, 2, 6])
def test_random_graphs(threads):
    for seed in range(12):
        graph = nx.gnp_random_graph(32, 0.2 + seed % 6 / 10, seed)
        result = bnp.solve(graph, threads=threads, seed=seed, certificate=True)
        assert_certified(graph, result, brute_chromatic_number(graph))


def test_one_thread_repeats_a_run_in_which_every_method_has_turns():
    def history(**options):
        events = []
        result = bnp.solve(nx.gnp_random_graph(110, 0.12, 2), observer=events.append, **options)
        assert result.stats["methods"].keys() >= {"weighting", "mycielski", "branch-and-price", "sat", "cores"}
        return result.coloring, [(event.kind, event.lower_bound, event.lp_value, event.columns) for event in events]

    assert history() == history(certificate=True)


@pytest.mark.parametrize("threads", [1, 3])
def test_observers_run_in_the_callers_thread_and_nothing_is_left_running(threads, new_children):
    before, seen = threading.active_count(), set()

    def observer(event):
        seen.add(threading.current_thread())
        if event.pricing_rounds > 10:
            raise LookupError

    with pytest.raises(LookupError):
        bnp.solve(nx.gnp_random_graph(200, 0.5, 1), threads=threads, observer=observer)
    assert seen == {threading.current_thread()}
    assert threading.active_count() <= before
    assert not new_children()


def test_a_long_pricing_call_does_not_hold_up_the_other_methods():
    """The exact pricer would take years on this graph, and with no heuristics only SAT can colour it."""
    graph = planted(700, 3, 0.05, 1)
    assert_certified(graph, bnp.solve(graph, heuristic="none", certificate=True), 3)


@pytest.mark.parametrize(
    ("graph", "colors", "method"),
    [
        (
            nx.cartesian_product(nx.complete_graph(30), nx.complete_graph(30)),
            30,
            lambda part: weighting(part, True, "growing"),
        ),
        (planted(450, 10, 0.2, 1), 10, lambda part: weighting(part, True, "flooding")),
        (planted(300, 20, 0.6, 1), 20, long_tabu),
        (nx.cartesian_product(nx.complete_graph(12), nx.complete_graph(12)), 12, edge_weighting),
    ],
    ids=["growing", "flooding", "tabu", "edge weighting"],
)
def test_a_local_search_finds_a_known_coloring(graph, colors, method):
    graph = shuffled(graph, 1)
    part = part_of(graph, k=colors)
    assert part.upper > colors
    assert any(part.take(step, "") and part.upper <= colors for step in islice(method(part), 3000))
    assert all(part.colors[first] != part.colors[second] for first, second in graph.edges)


def test_the_numbers_between_the_bounds_are_tried():
    part = part_of(shuffled(nx.circulant_graph(1000, range(1, 7)), 1))
    assert part.target == 7 and part.upper > 10
    assert any(part.take(step, "") and part.upper <= 9 for step in islice(between_bounds(part), 1000))


@pytest.mark.parametrize("strategy", ["largest_first", lambda graph, colors: graph], ids=["largest first", "as given"])
def test_the_first_coloring_never_loses_to_a_plain_greedy_one(strategy):
    path = nx.path_graph(6)
    for graph in [
        nx.strong_product(nx.strong_product(path, path), path),
        *(nx.gnp_random_graph(80, 0.5, seed) for seed in range(9)),
    ]:
        assert bnp.solve(graph, time_limit=0).upper_bound <= 1 + max(nx.greedy_color(graph, strategy).values())


def test_the_stability_number_bounds_a_dense_graph(only, monkeypatch):
    only("stability-number")
    monkeypatch.setattr(strategy, "SLOW_ROOT", 0)
    monkeypatch.setattr(stability, "WALKS", 1)
    monkeypatch.setattr(stability, "walk_cliques", lambda *arguments: [0])  # so that the exact search must correct it
    graph = nx.gnp_random_graph(90, 0.7, 1)
    result, alpha = bnp.solve(graph, certificate=True), max(map(len, nx.find_cliques(nx.complement(graph))))
    assert (result.lower_bound, result.lower_bound_method) == (-(-90 // alpha), "stability-number")
    assert bnp.verify(graph, result.certificate).lower_bound == result.lower_bound


def test_others_give_way_to_a_task_that_is_closing_in():
    part = part_of(nx.cycle_graph(101))
    part.upper = 101
    settings = {
        "good": {"outlook": lambda: Outlook.GOOD},
        "fair": {},
        "firm": {"gives_way": False},
        "idle": {"is_ready": bool},
    }
    tasks = [Task(name, part, (Step(SLICE) for _ in count()), exact=True, **each) for name, each in settings.items()]
    turns = Counter(task.name for task, _, _ in islice(Scheduler(iter([tasks])).turns(), 100, 1800))
    assert turns == pytest.approx({"good": 800, "fair": 100, "firm": 800}, abs=3)


def test_a_planted_coloring_proves_itself():
    graph = planted(300, 20, 0.6, 1)
    result = bnp.solve(graph, initial_coloring={vertex: vertex % 20 for vertex in graph}, certificate=True)
    assert_certified(graph, result, 20)
    assert (result.lower_bound_method, result.upper_bound_method) == ("class-weights", "initial")


def test_a_dense_core_bounds_a_graph_that_is_too_large_for_the_lp(monkeypatch):
    monkeypatch.setattr(strategy, "find_cadical", lambda: None)
    graph, generator = nx.disjoint_union(queen(8), nx.random_regular_graph(10, 2000, 1)), random.Random(1)
    graph.add_edges_from((vertex, generator.randrange(64, 2064)) for vertex in range(64))
    result = bnp.solve(graph, certificate=True)
    assert_certified(graph, result, 9)
    assert "cores" in result.stats["methods"] and "branch-and-price" not in result.stats["methods"]


def test_heuristics_alone_give_up_in_the_end(monkeypatch):
    monkeypatch.setattr(strategy, "_bounds", lambda *arguments, **keywords: [])
    monkeypatch.setattr(strategy, "_symmetric_methods", lambda shared: [])
    monkeypatch.setattr(scheduler, "LAST_CHANCE", 0)
    result = bnp.solve(mycielski(5))
    assert_valid(mycielski(5), result, 5)
    assert result.status == "memory_limit"


def test_a_large_mesh_gets_one_pattern_throughout():
    graph = shuffled(nx.power(nx.grid_graph([16, 16, 16]), 2), 1)  # x + 2y + 3z modulo 7 colours it
    part = part_of(graph, k=7)
    assert any(part.take(step, "") and part.upper == 7 for step in islice(weighting(part, True, "spreading"), 500))
    assert all(part.colors[first] != part.colors[second] for first, second in graph.edges)


def test_an_equitable_coloring_is_found(only):
    """Each vertex has five neighbours in each other class of ten."""
    only("equitable-classes")
    graph, generator = nx.empty_graph(280), random.Random(1)
    for first, second in combinations(range(0, 280, 10), 2):
        tails, heads = generator.sample(range(first, first + 10), 10), generator.sample(range(second, second + 10), 10)
        shifts = generator.sample(range(10), 5)
        graph.add_edges_from((tails[place], heads[(place + shift) % 10]) for place in range(10) for shift in shifts)
    result = bnp.solve(graph := shuffled(graph, 1), k=28)
    assert (result.colorable, result.upper_bound_method) == (True, "equitable-classes")
    assert all(result.coloring[first] != result.coloring[second] for first, second in graph.edges)


def test_the_lp_of_a_core_bounds_a_sparse_graph(only):
    only("core-lps")
    graph = nx.gnp_random_graph(150, 0.15, 1)
    result = bnp.solve(graph, certificate=True)
    assert (
        result.lower_bound == bnp.verify(graph, result.certificate).lower_bound > max(map(len, nx.find_cliques(graph)))
    )


def test_a_slow_exact_pricer_is_put_off_and_gives_the_same_bounds(monkeypatch):
    monkeypatch.setattr(generation, "SLOW_SEARCH", 0)
    monkeypatch.setattr(generation, "INSISTENCE", 3)
    for seed in range(10):
        graph = nx.gnp_random_graph(36, 0.3 + seed % 5 / 10, seed)
        result = bnp.solve(graph, engine="bnp", heuristic="none", certificate=True)
        assert_certified(graph, result, brute_chromatic_number(graph))
    graph = nx.kneser_graph(8, 3)
    assert bnp.fractional_chromatic_number(graph) == Fraction(8, 3)
