"""Side conditions in any combination, against a compact model in SCIP, with both checkers."""

import copy
import math
import random
from collections import Counter

import networkx as nx
import pytest
from certificate_tools import read, write
from combined_oracle import PARTS, SUBSETS, Question, random_question
from cost_oracles import TREE
from plugin_support import example
from test_checker_costs import edited

import bnp
from bnp import standalone
from bnp.graph.inputs import as_graph
from bnp.graph.posing import pose
from bnp.outputs.conversion import converted

SETTINGS = [{}, TREE | {"host": "native"}, TREE, {"threads": 2}, {"engine": "bnp"}]
PATH = nx.path_graph("abcd")


def by_standalone(path, graph, certificate, question):
    """Its bounds, or None if it refuses."""
    path.write_text(converted(pose(as_graph(graph), {}, **question))[0])
    try:
        return standalone.proven(str(path), certificate)[1:]
    except (standalone.InvalidError, standalone.UnsupportedError):
        return None


def assert_settled(graph, question, result, path):
    optimum, verdict = Question(graph, **question).least_cost(), bnp.verify(graph, result.certificate, **question)
    assert (verdict.reason, verdict.lower_bound, result.lower_bound) == (None, optimum, optimum)
    assert by_standalone(path, graph, result.certificate, question) == (optimum, optimum)
    if optimum == math.inf:
        assert (result.status, result.upper_bound, verdict.upper_bound, result.coloring) == (
            "infeasible",
            None,
            None,
            {},
        )
    else:
        assert result.status == "optimal"
        assert (
            Question(graph, **question).cost_of(result.coloring) == result.upper_bound == verdict.upper_bound == optimum
        )


def neighbors(question):
    """Questions that differ in one condition."""
    for part in (part for part in PARTS if question.get(part)):
        dropped = {
            name: value for name, value in question.items() if name != part and (name, part) != ("sizes", "capacity")
        }
        yield from [dropped] * (part in ("max_colors", "capacity", "weights"))
        yield from [question | {part: question[part] + 1}] if part in ("max_colors", "capacity") else []
    for part in question.keys() & {"weights", "demands", "sizes"} if len(question) > 1 else ():
        item, number = next(iter(question[part].items()))
        yield question | {part: question[part] | {item: number + 1}}


@pytest.mark.parametrize("group", range(8))
def test_every_subset_is_answered_and_certified(tmp_path, group):
    for number, parts in list(enumerate(SUBSETS))[group::8]:
        graph, question = random_question(parts, 0, edges=number % 7 == 3)
        result = bnp.solve(graph, **question, **SETTINGS[number % 5], certificate=True, explain=True)
        assert_settled(graph, question, result, tmp_path / "graph.col")
        assert set(result.explanation.vertices) <= set(graph)
        for other in neighbors(question):
            assert not bnp.verify(graph, result.certificate, **other)
            assert by_standalone(tmp_path / "graph.col", graph, result.certificate, other) is None


def test_a_changed_list_preset_or_cost_is_another_question():
    question = {
        "lists": {"a": ["x", "y"], "d": ["x", "z"]},
        "precolor": {"b": "z"},
        "color_costs": dict.fromkeys("xyz", 2),
    }
    certificate = bnp.solve(PATH, **question, certificate=True).certificate
    for part, change in {"lists": {"c": ["x", "y"]}, "precolor": {"c": "x"}, "color_costs": {"y": 3}}.items():
        assert "another question" in bnp.verify(PATH, certificate, **question | {part: question[part] | change}).reason


@pytest.mark.parametrize("parts", [PARTS[-1:], PARTS[3:], ("lists", "demands", "capacity"), ("lists", "weights")])
def test_no_mutant_proves_a_false_bound(tmp_path, parts):
    generator, tally = random.Random(0), Counter()
    for seed in range(5):
        graph, question = random_question(parts, seed)
        result = bnp.solve(graph, **question, **TREE, host="native", certificate=True)
        original, optimum = read(result.certificate), Question(graph, **question).least_cost()
        for _ in range(30):
            lines = copy.deepcopy(original)
            for line in generator.choices(lines[1:], k=generator.randint(0, 2)):
                key = generator.choice(list(line))
                line[key] = edited(line[key], generator)
            if generator.random() < 0.6:  # then only the proof can expose the lie
                lines[-1] |= {"coloring": None, "lower_bound": lines[-1]["lower_bound"] + generator.randint(0, 1)}
                for line in (line for line in lines if line.get("rule") == "bound" and line["weights"]):
                    line["weights"][generator.randrange(len(line["weights"]))] += line["scale"] * generator.randint(
                        0, 1
                    )
            verdict = bnp.verify(graph, path := write(tmp_path / "proof", lines), **question)
            bounds = by_standalone(tmp_path / "graph.col", graph, path, question)
            tally[verdict.valid] += 1
            assert not verdict or verdict.lower_bound <= optimum <= (verdict.upper_bound or math.inf)
            assert not bounds or bounds[0] <= optimum <= bounds[1]
    assert min(tally[True], tally[False]) > 10


@pytest.mark.parametrize("seed", range(6))
def test_a_tight_packing_is_found_by_the_local_search_alone(methods, seed):
    """Each of ten bins is cut into pieces, and only pieces of different bins conflict."""
    methods("local-search")
    generator, sizes = random.Random(seed), {}
    for number in range(10):
        cuts = [0, *sorted(generator.sample(range(1, 100), 4)), 100]
        sizes |= {(number, piece): cuts[piece + 1] - cuts[piece] for piece in range(5)}
    graph = nx.empty_graph(sizes)
    graph.add_edges_from(
        (one, other) for one in sizes for other in sizes if one[0] < other[0] and generator.random() < 0.1
    )
    result = bnp.solve(graph, sizes=sizes, capacity=100)
    assert result.loads == dict.fromkeys(range(10), 100)
    assert Question(graph, sizes=sizes, capacity=100).cost_of(result.coloring) == 10


@pytest.mark.parametrize("scale", [1, 10**7 - 1])
def test_a_packing_that_needs_its_knapsack_is_proven(tmp_path, scale):
    """The sizes alone would fit into fewer bins. Large ones make the checker's table coarse."""
    graph, sizes = nx.cycle_graph(9), dict(enumerate([34, 35, 36, 37, 38, 39, 40, 41, 42]))
    question = {"sizes": {item: size * scale for item, size in sizes.items()}, "capacity": 100 * scale}
    result = bnp.solve(graph, **question, certificate=True)
    assert result.chromatic_number == bnp.verify(graph, result.certificate, **question).lower_bound == 5
    assert by_standalone(tmp_path / "graph.col", graph, result.certificate, question) == (5, 5)


def test_a_users_pricer_serves_under_a_capacity(tmp_path):
    graph, question = nx.mycielski_graph(4), {"capacity": 4, "precolor": {0: "x"}}
    options = TREE | {"pricer": example("networkx_pricer")["CliquePricer"], "certificate": True}
    assert_settled(graph, question, result := bnp.solve(graph, **question, **options), tmp_path / "graph.col")
    assert result.stats["pricers"]["CliquePricer"]["calls"]


@pytest.mark.parametrize("edges", [False, True])
def test_an_answer_serves_as_a_warm_start(edges):
    for seed in range(12):
        graph, question = random_question(("precolor", "weights", "demands", "capacity"), seed, edges)
        if (result := bnp.solve(graph, **question)).coloring:
            again = bnp.solve(graph, **question, initial_coloring=result.coloring, time_limit=0)
            assert (again.upper_bound, again.upper_bound_method) == (result.upper_bound, "initial")


@pytest.mark.parametrize(
    ("question", "words"),
    [
        (
            {"sizes": {"a": 1, "b": 7, "c": 1, "d": 1}, "capacity": 6},
            "b cannot be coloured: its size is 7, and the capacity 6",
        ),
        ({"precolor": {"c": "x"}, "lists": {"c": ["y"]}}, "c is preset to x, but its list lacks x"),
        (
            {"precolor": {"c": "x", "d": "x"}},
            "c and d cannot all be coloured: they conflict; c is preset to x; d is preset to x",
        ),
        ({"precolor": {"a": 0, "c": 0}, "capacity": 1}, "a is preset to 0; c is preset to 0; a class holds at most 1"),
        ({"max_colors": 1}, "they conflict; at most 1 colour may be used"),
        ({"max_colors": 2, "precolor": {"a": 0, "d": 0}}, "a, b, c and d cannot all be coloured"),
    ],
)
def test_the_reason_names_what_cannot_hold(tmp_path, question, words):
    result = bnp.solve(PATH, **question, certificate=True)
    assert_settled(PATH, question, result, tmp_path / "graph.col")
    assert words in result.reason


@pytest.mark.parametrize("seed", range(8))
def test_an_explanation_of_lists_is_minimal(seed):
    """K3,3 is not 2-choosable, and a larger clique beside it has lists to spare."""
    graph = nx.disjoint_union(nx.complete_bipartite_graph(3, 3), nx.complete_graph(5))
    graph.add_edges_from(nx.gnp_random_graph(11, 0.15, seed).edges - nx.complete_graph(6).edges)
    lists = {vertex: list(["ab", "ac", "bc"][vertex % 3] if vertex < 6 else "abcdefghijk") for vertex in graph}
    assert bnp.solve(graph, lists=lists, explain=True).explanation.vertices == list(range(6))


def test_a_limit_on_the_colours_keeps_the_methods_of_plain_colouring():
    graph = nx.mycielski_graph(8)
    result = bnp.solve(graph, max_colors=7, certificate=True, time_limit=1)
    assert (result.status, result.lower_bound_method) == ("infeasible", "mycielski")
    assert bnp.verify(graph, result.certificate, max_colors=7).lower_bound == math.inf
    assert "--max-colors 7" in bnp.verify(graph, result.certificate).reason
    assert bnp.is_colorable(graph, 9, max_colors=8) and not bnp.is_colorable(nx.cycle_graph(5), 9, max_colors=2)


def test_conditions_hold_for_edges_and_conflicts():
    graph = nx.star_graph(3)
    nx.set_edge_attributes(graph, {(0, 1): "1:30", (0, 2): "0:45", (0, 3): 10}, "time")
    assert bnp.chromatic_number(graph, edges=True, weights="time") == 90 + 45 + 10
    assert bnp.solve(graph, edges=True, capacity=5, precolor={(2, 0): "x"}).coloring[2, 0] == "x"
    assert (
        bnp.chromatic_number(nx.MultiGraph([(0, 1), (1, 0), (2, 3)]), edges=True, demands={(0, 1): 2, (2, 3): 1}) == 4
    )
    assert bnp.chromatic_number(nx.path_graph(7), conflicts="distance-2", capacity=2) == 4


def test_balance_keeps_combined_conditions():
    for seed in range(12):
        graph, question = random_question(("precolor", "lists", "weights"), seed)
        if (result := bnp.solve(graph, **question, balance=True)).coloring:
            assert Question(graph, **question).cost_of(result.coloring) == result.upper_bound


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"sizes": dict.fromkeys(PATH, 1)}, "needs 'capacity'"),
        ({"sizes": dict.fromkeys(PATH, -1), "capacity": 3}, "size of vertex 'a' must be a whole number"),
        ({"sizes": {"a": 1}, "capacity": 3}, "no size is given for vertex 'b' and 2 more"),
        ({"capacity": 2.5}, "the capacity must be a whole number"),
        ({"max_colors": -1}, "max_colors"),
        ({"weights": dict.fromkeys(PATH, "1:75")}, "not '1:75'"),
        ({"demands": dict.fromkeys(PATH, 1), "precolor": {"a": [1, 2]}}, "more presets than its demand of 1"),
        ({"demands": dict.fromkeys(PATH, 10**5), "capacity": 2}, "limit of 100,000 for combined conditions"),
        ({"capacity": 2, "balance": True}, "could break the capacity"),
        ({"capacity": 1, "initial_coloring": dict(zip(PATH, "xyxy", strict=True))}, "load of 2, over the capacity"),
        ({"capacity": 2, "edges": True, "precolor": {("a", "c"): 1}}, "edge .* is not in the graph"),
    ],
)
def test_bad_conditions_are_named(question, cause):
    with pytest.raises(bnp.InputError, match=cause):
        bnp.solve(PATH, **question)
