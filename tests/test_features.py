"""Each feature of the engine with each kind of problem, against brute force."""

import csv
import random
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import pytest
from cost_oracles import PROBLEMS, TREE, cost_of, least_cost, random_question
from master_support import Case
from oracles import brute_chromatic_number
from plugin_support import brute_minimum_cover

import bnp

GROTZSCH = nx.mycielski_graph(4)


class Problem(NamedTuple):
    """Each problem needs branching."""

    solve: Callable
    optimum: int
    start_from: Callable
    """From a result, the keywords of a warm start."""


def from_coloring(result):
    return {"initial_coloring": result.coloring}


def plain():
    return Problem(partial(bnp.solve, GROTZSCH, **TREE), brute_chromatic_number(GROTZSCH), from_coloring)


def with_terms(**terms):
    return Problem(partial(bnp.solve, GROTZSCH, **terms, **TREE), least_cost(GROTZSCH, **terms), from_coloring)


def is_small(items):
    return len(items) <= 4


def best_small_set(problem):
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
    solve = partial(bnp.minimum_cover, items, is_feasible=is_small, pricer=best_small_set, conflicts=conflicts)
    return Problem(solve, brute_minimum_cover(items, is_small, conflicts), from_cover)


def master():
    """Pairs are cheap, and each of three groups has an odd number of items."""
    draw, items = random.Random(0).randint, range(9)
    columns = [bnp.Column(draw(9, 12), {item: 1}) for item in items] + [
        bnp.Column(draw(9, 12) + 9 * (first // 3 != second // 3), {first: 1, second: 1})
        for first, second in combinations(items, 2)
    ]
    case = Case([({item: 1}, "==", 1) for item in items], [(columns, 0, None)], ("ryan_foster",))
    return Problem(
        lambda **options: case.master().solve(**options),
        case.optimum(),
        lambda result: {"initial_solution": result.solution},
    )


KINDS = {
    "colouring": plain,
    "weights": partial(with_terms, weights={vertex: 5 + vertex % 3 for vertex in GROTZSCH}),
    "lists": partial(
        with_terms,
        lists={vertex: [color for color in range(6) if color != vertex] for vertex in GROTZSCH},
        color_costs={color: 3 + color % 2 for color in range(6)},
    ),
    "demands": partial(with_terms, demands=dict.fromkeys(GROTZSCH, 1) | {0: 0, 3: 2, 10: 2}),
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


def test_a_checkpoint_resumes(problem, tmp_path):
    first = problem.solve(checkpoint=tmp_path / "checkpoint", node_limit=1)
    assert first.lower_bound <= problem.optimum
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
    assert all(event.lower_bound <= problem.optimum <= event.upper_bound for event in events)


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
