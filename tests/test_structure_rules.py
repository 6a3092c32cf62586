"""The rules of version 5 in both checkers, and the methods that use them, against brute force and theorems."""

import random
from collections import Counter
from itertools import combinations, count, product

import networkx as nx
import pytest
from certificate_tools import read, write
from oracles import (
    NEEDS_BRANCHING,
    assert_certified,
    brute_chromatic_number,
    dimacs_text,
    is_colorable,
    shuffled,
    supergraph,
)
from test_checker_symmetry import certificate, clique_steps

import bnp
from bnp import standalone

pytestmark = pytest.mark.usefixtures("without_dsatur")
CYCLE = nx.cycle_graph(5)


@pytest.fixture
def accepts(tmp_path):
    """Whether these lines are a valid certificate, on which both checkers must agree."""

    def check(graph, lines):
        (tmp_path / "graph.col").write_text(dimacs_text(graph))
        verdict = bnp.verify(graph, path := write(tmp_path / "proof.gz", lines))
        try:
            bounds = standalone.proven(str(tmp_path / "graph.col"), str(path))[1:]
        except standalone.InvalidError:
            bounds = None
        assert bounds == ((verdict.lower_bound, verdict.upper_bound) if verdict else None), verdict.reason
        return verdict.valid

    return check


def exhaust_steps(node, vertices, weights=None):
    search = {"rule": "exhaust", "node": node, "weights": weights or [1] * len(vertices)}
    return [{"rule": "subgraph", "node": node, "vertices": list(vertices)}, search]


def shift_graph(points):
    graph = nx.Graph([((first, second), (second, third)) for first, second, third in combinations(range(points), 3)])
    return shuffled(graph, 1)


def test_an_exhaust_step_is_accepted_exactly_if_it_is_true(accepts):
    generator = random.Random(0)
    for seed in range(60):
        graph = nx.gnp_random_graph(generator.randint(5, 14), generator.uniform(0.3, 0.8), seed)
        weights = [generator.randint(0, generator.choice([0, 1, 9, 2**36])) for _ in graph]
        opening, search = exhaust_steps(0, graph, weights)
        heaviest = max(sum(weights[vertex] for vertex in each) for each in nx.find_cliques(nx.complement(graph)))
        floors = [{"rule": "floor", "node": 0, "weights": weights, "heaviest": heaviest}] * (seed % 2)
        colors = brute_chromatic_number(graph)
        for bound in {max(colors, 2), min(colors + 1, len(graph))}:
            assert accepts(graph, certificate(graph, bound, [opening, *floors, search], 5)) == (bound <= colors)


@pytest.mark.parametrize("host", ["native", "scip"])
def test_backtracking_settles_enumerated_nodes(accepts, monkeypatch, host):
    monkeypatch.setattr("bnp.masters.cover.exhaustion.SMALL_TREE", 1)
    settled = 0
    for (base, _), seed in product(NEEDS_BRANCHING.values(), range(5)):
        graph = shuffled(supergraph(base, seed), seed)
        result = bnp.solve(graph, engine="bnp", host=host, heuristic="none", reduce=bool(seed % 2), certificate=True)
        assert_certified(graph, result, brute_chromatic_number(graph))
        lines = read(result.certificate)
        if any(line.get("rule") == "exhaust" for line in lines):
            assert lines[0]["version"] == 5 and accepts(graph, lines)
            assert not accepts(graph, [lines[0] | {"version": 4}, *lines[1:]])
            settled += 1
    assert settled > 3


def test_any_vertex_sets_are_accepted_as_palettes_only_for_a_true_bound(accepts):
    generator, tally = random.Random(0), Counter()
    for seed in range(200):
        graph = nx.gnp_random_graph(6, generator.uniform(0.5, 0.9), seed)
        sets = [generator.sample(range(6), generator.randint(0, 3)) for _ in range(generator.randint(2, 6))]
        step, bound = {"rule": "palettes", "node": 0, "vertices": list(graph), "sets": sets}, generator.randint(2, 3)
        tally[is_valid := accepts(graph, certificate(graph, bound, [step], 5))] += 1
        if is_valid:
            assert not is_colorable(graph, bound - 1)
            colors = nx.greedy_color(graph)
            assert len({frozenset(map(colors.get, each)) for each in sets}) == len(sets) > 2 ** (bound - 1)
    assert tally[True] > 10 < tally[False]


@pytest.mark.parametrize("points", [9, 17, 33])
def test_shift_graphs_need_the_logarithm_of_their_points(accepts, only, points):
    only("palettes", "weighting")
    graph, colors = shift_graph(points), (points - 1).bit_length()  # by Erdős and Hajnal
    result = bnp.solve(graph, certificate=True, explain=True)
    assert_certified(graph, result, colors)
    *others, step, conclusion = lines = read(result.certificate)
    assert result.lower_bound_method == step["rule"] == "palettes" and accepts(graph, lines)
    assert f"{points} sets" in result.explanation.text
    for sets in step["sets"][1:], [*step["sets"][1:], step["sets"][1]]:
        assert not accepts(graph, [*others, step | {"sets": sets}, conclusion])


def test_a_modules_step_is_accepted_exactly_if_it_is_true(accepts):
    generator, tally = random.Random(0), Counter()
    for seed in range(60):
        outer, inner = (nx.gnp_random_graph(size, 0.6, seed + size) for size in (3, 4))
        graph = nx.convert_node_labels_to_integers(nx.lexicographic_product(outer, inner), ordering="sorted")
        needed, is_broken = brute_chromatic_number(inner), seed % 4 == 0
        if is_broken:
            (graph.remove_edge if graph.has_edge(1, 9) else graph.add_edge)(1, 9)
        bounds = [generator.randint(1, min(needed + 1, 4)) for _ in range(2)]
        rest = graph.subgraph([*range(bounds[0]), *range(4, 4 + bounds[1]), *range(8, 12)]).copy()
        rest.add_edges_from([*combinations(range(bounds[0]), 2), *combinations(range(4, 4 + bounds[1]), 2)])
        bound = max(brute_chromatic_number(rest) + (seed % 5 == 0), 2)
        step = {"rule": "modules", "node": 0, "vertices": list(graph), "sizes": [4, 4], "parts": [1, 2]}
        steps = [
            step | {"bounds": bounds, "rest": 3},
            *(each for node in (1, 2, 3) for each in exhaust_steps(node, graph)),
        ]
        is_true = not is_broken and max(bounds) <= needed and not is_colorable(rest, bound - 1)
        assert accepts(graph, certificate(graph, bound, steps, 5)) == is_true
        assert not (is_true and is_colorable(graph, bound - 1))
        tally[is_true] += 1
    assert tally[True] > 10 < tally[False]


def test_a_module_gets_no_credit_for_a_clique_outside_it(accepts):
    graph = nx.disjoint_union(nx.empty_graph(3), nx.complete_graph(3))
    step = {"rule": "modules", "node": 0, "vertices": list(graph), "sizes": [3], "parts": [1], "bounds": [3], "rest": 2}
    assert not accepts(
        graph, certificate(graph, 3, [step, *clique_steps(1, [3, 4, 5]), *clique_steps(2, [0, 1, 2])], 5)
    )


def test_the_lexicographic_cube_of_a_cycle(accepts):
    graph = shuffled(nx.lexicographic_product(CYCLE, nx.lexicographic_product(CYCLE, CYCLE)), 1)
    result = bnp.solve(graph, threads=2, certificate=True, explain=True)
    assert_certified(graph, result, 20)  # by Stahl, C5 needs ⌈5b / 2⌉ colours for b at each vertex: 3, 8, 20
    assert result.lower_bound_method == "modules" and accepts(graph, read(result.certificate))
    assert "replaced by a clique" in result.explanation.text


def test_random_graphs_with_modules(accepts, only):
    only("modules")
    methods = Counter()
    for seed in range(12):
        graph = nx.gnp_random_graph(9, 0.5, seed)
        for vertex, start in zip(range(2), count(10, 10)):
            module = nx.cycle_graph(range(start, start + 5))
            graph.add_edges_from([*module.edges, *((one, other) for one in module for other in graph[vertex])])
            graph.remove_node(vertex)
        graph = shuffled(graph, seed)
        result = bnp.solve(graph, certificate=True, seed=seed)
        assert result.lower_bound <= brute_chromatic_number(graph) <= result.upper_bound
        assert accepts(graph, read(result.certificate))
        methods[result.lower_bound_method] += 1
    assert methods["modules"]
