"""`minimum_cover` against brute force, and what it refuses."""

import random
from itertools import combinations

import numpy as np
import pytest
from oracles import NEEDS_BRANCHING
from plugin_support import assert_partition, brute_minimum_cover, honest, silent

import bnp


def enumerating(is_feasible):
    """An exact pricer for any small problem."""

    def enumerate_sets(problem):
        sets = [[]]
        for group in np.flatnonzero(problem.weights).tolist():
            larger = ([*each, group] for each in sets if problem.graph[group].keys().isdisjoint(each))
            sets += [each for each in larger if is_feasible([x for g in each for x in problem.groups[g]])]
        best = max(sets, key=lambda each: problem.weights[each].sum())
        return bnp.PricingResult([best], bound=problem.weights[best].sum())

    return enumerate_sets


def at_most_three(items):
    return len(items) <= 3


def cover(items=range(7), is_feasible=at_most_three, **options):
    options.setdefault("pricer", enumerating(is_feasible))
    return bnp.minimum_cover(items, is_feasible=is_feasible, **options)


def hypergraph(seed):
    """Colour a hypergraph: no class may hold a whole triple. Pairs cannot express that."""
    generator = random.Random(seed)
    items = [f"item {number}" for number in range(generator.randint(5, 9))]
    triples = [set(triple) for triple in combinations(items, 3) if generator.random() < 0.6]
    conflicts = [pair for pair in combinations(items, 2) if generator.random() < seed % 3 / 5]
    return items, lambda subset: not any(triple.issubset(subset) for triple in triples), conflicts


@pytest.mark.parametrize("options", [{}, {"heuristic": "none", "threshold": "tau3"}], ids=["default", "plain"])
@pytest.mark.parametrize("seed", range(25))
def test_covers_match_brute_force(seed, options):
    items, is_feasible, conflicts = hypergraph(seed)
    result = cover(iter(items), is_feasible, conflicts=iter(conflicts), **options)
    assert_partition(result, items, is_feasible, conflicts)
    assert result.status == "optimal"
    assert result.lower_bound == result.upper_bound == brute_minimum_cover(items, is_feasible, conflicts)


@pytest.mark.parametrize("name", ["grotzsch", "two 5-cycles joined"])
def test_branching_works_through_the_feasibility_test_alone(name):
    graph, chromatic_number = NEEDS_BRANCHING[name]

    def is_stable(vertices):
        return not any(graph.has_edge(*pair) for pair in combinations(vertices, 2))

    def pricer(problem):
        assert all(map(is_stable, problem.groups))
        return enumerating(is_stable)(problem)

    result = cover(graph, is_stable, pricer=pricer)
    assert_partition(result, graph, is_stable)
    assert (result.status, result.upper_bound) == ("optimal", chromatic_number)
    assert any(usage["calls"] for usage in result.stats["branching"].values())
    assert result.stats["pricers"].keys() == {"pricer"} and result.unchecked_pricers == ("pricer",)
    assert result.stats["heuristics"].keys() == {"diving", "ip"}


def test_no_items_need_no_sets():
    result = cover([])
    assert (result.status, result.lower_bound, result.upper_bound, result.cover) == ("optimal", 0, 0, [])


def test_items_are_any_hashable_values():
    items = [None, (1, 2), "x", frozenset(), 2.5]
    result = cover(items, conflicts=[(None, "x")])
    assert_partition(result, items, at_most_three, [(None, "x")])
    assert result.upper_bound == 2


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"node_limit": 0}, "node_limit"),
        ({"observer": lambda event: event.stop()}, "stopped"),
    ],
)
def test_a_limit_gives_bounds_and_a_cover(options, status):
    result = cover(**options)
    assert_partition(result, range(7), at_most_three)
    assert result.status == status and result.lower_bound <= 3 <= result.upper_bound


def test_observers_and_traces_follow_the_run(tmp_path):
    events = []
    start = {item: item for item in range(7)}
    result = cover(observer=events.append, trace=tmp_path / "trace.csv", initial_coloring=start)
    incumbents = [event.upper_bound for event in events if event.kind == "incumbent"]
    assert (incumbents[0], incumbents[-1], events[-1].lower_bound) == (7, 3, 3)
    assert events[-1].coloring() == {item: i for i, subset in enumerate(result.cover) for item in subset}
    assert len((tmp_path / "trace.csv").read_text().splitlines()) == 1 + result.stats["pricing_rounds"] > 1


@pytest.mark.parametrize("columns", [[[0, 1, 2, 2], [3, 4, 5]], np.array([[0, 1, 2], [3, 4, 5]])])
def test_a_run_starts_from_columns(columns):
    states = []

    def watch(state):
        states.append(state)
        return bnp.HeuristicResult()

    watch.when = "round", "node"
    start = {item: item for item in range(6)}
    assert cover(range(6), initial_columns=columns, initial_coloring=start, heuristic=watch).upper_bound == 2
    assert all(len(state.incumbent) == 2 for state in states)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pricer": "exact"}, "built-in pricer 'exact' is for colouring"),
        ({"pricer": ["local-search", honest]}, "built-in pricer 'local-search' is for colouring"),
        ({"pricer": None}, "at least one plugin"),
        ({"heuristic": "tabu"}, "built-in heuristic 'tabu' is for colouring"),
        ({"audit": True}, "'audit' does not apply"),
        ({"certificate": True}, "'certificate' does not apply"),
        ({"reduce": False}, "'reduce' does not apply"),
        ({"is_feasible": lambda items: 4 not in items}, "item 4 is infeasible on its own"),
        ({"is_feasible": None}, "must be a function"),
        ({"items": 7}, "items must be a collection"),
        ({"items": [1, 1]}, "listed twice"),
        ({"items": [([],)]}, "not hashable"),
        ({"conflicts": None}, "conflicts must be a collection"),
        ({"conflicts": [(0, 9)]}, r"conflict \(0, 9\)"),
        ({"conflicts": [(0, 0)]}, r"conflict \(0, 0\)"),
        ({"conflicts": [(0, [])]}, r"conflict \(0, \[\]\)"),
        ({"conflicts": [0, 1]}, "conflict 0"),
        ({"initial_columns": [range(4)]}, r"infeasible set \[0, 1, 2, 3\]"),
        ({"initial_coloring": dict.fromkeys(range(7), 0)}, "infeasible set"),
        ({"initial_coloring": {0: 0}}, "no class for the item 1"),
        ({"initial_coloring": {item: [] for item in range(7)}}, "not hashable"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(bnp.InputError, match=message):
        cover(**options)


@pytest.mark.parametrize(
    ("pricer", "message"),
    [
        (honest, "'honest' returned a set that fails the feasibility test"),
        (silent, "'silent' must be exact"),
        (lambda problem: bnp.PricingResult([[0]], bound=10**18), "must be exact"),
    ],
)
def test_a_pricer_that_is_not_exact_is_an_error_and_no_hang(pricer, message):
    with pytest.raises(bnp.PluginError, match=message):
        cover(pricer=pricer, time_limit=60)


def test_a_cheap_pricer_may_precede_the_exact_one():
    result = cover(pricer=[silent, enumerating(at_most_three)])
    assert (result.status, result.upper_bound) == ("optimal", 3)
    assert result.stats["pricers"]["silent"]["calls"] and result.unchecked_pricers == ("enumerate_sets",)


def test_a_test_that_rejects_subsets_never_yields_an_infeasible_cover():
    def is_feasible(items):
        return len(items) in (1, 3)

    def overlapping(state):
        return bnp.HeuristicResult([[0, 1, 2], [2, 3, 4]])

    overlapping.when = "start"
    with pytest.raises(bnp.InputError, match=r"rejects \[3, 4\], a subset of a set that it accepted"):
        cover(range(5), is_feasible, heuristic=overlapping, node_limit=0)


def stable_in(graph):
    return lambda vertices: not graph.subgraph(vertices).edges


@pytest.mark.parametrize("host", ["scip", "native"])
def test_a_cover_is_proven_in_stages(host, tmp_path):
    graph, chromatic_number = NEEDS_BRANCHING["grotzsch"]
    options = {"checkpoint": tmp_path / "saved", "node_limit": 2, "heuristic": "none", "host": host}
    pricer, results = enumerating(stable_in(graph)), []
    while not results or results[-1].status == "node_limit":
        results.append(cover(graph, stable_in(graph), pricer=pricer, **options))
        assert len(results) < 50
    assert len(results) > 2 and results[-1].lower_bound == results[-1].upper_bound == chromatic_number
    assert_partition(results[-1], graph, stable_in(graph))
    again = cover(graph, stable_in(graph), pricer=pricer, **options)
    assert (again.status, again.stats["nodes"], again.unchecked_pricers) == ("optimal", 0, ("enumerate_sets",))


@pytest.mark.parametrize("change", [{"is_feasible": lambda items: len(items) <= 4}, {"conflicts": [(0, 1)]}])
def test_a_checkpoint_of_another_covering_problem_is_refused(change, tmp_path):
    assert cover(checkpoint=tmp_path / "saved").lower_bound == 3
    with pytest.raises(bnp.InputError, match="for another"):
        cover(checkpoint=tmp_path / "saved", **change)
