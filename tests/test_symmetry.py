"""Each method that uses symmetry, on its own, against theorems and brute force."""

import random
import sys
from collections import Counter
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from certificate_tools import read
from oracles import assert_certified, assert_valid, brute_chromatic_number, is_colorable, shuffled

import bnp
from bnp.coloring.portfolio import orbital, strategy, symmetry
from bnp.coloring.symmetry import finder, packing
from bnp.coloring.symmetry.groups import orbit_leaders, small_subgroups
from bnp.graph.generators import kneser, mycielski, queen
from bnp.graph.inputs import as_graph

pytestmark = pytest.mark.usefixtures("without_dsatur")


def hamming(length, letters):
    words = list(product(range(letters), repeat=length))
    return nx.Graph(pair for pair in combinations(words, 2) if sum(map(int.__ne__, *pair)) == 1)


def latin_square(size):
    cells = [(row, column, (row + column) % size) for row, column in product(range(size), repeat=2)]
    return nx.Graph(pair for pair in combinations(cells, 2) if any(map(int.__eq__, *pair)))


def circulant(seed):
    generator = random.Random(seed)
    size = generator.randint(11, 19)
    return shuffled(nx.circulant_graph(size, generator.sample(range(1, size // 2 + 1), generator.randint(2, 4))), seed)


def test_orbits_are_the_components_of_the_generators():
    for seed in range(30):
        generator, generators = np.random.default_rng(seed), np.tile(np.arange(40), (seed % 4, 1))
        for images in generators:
            moved = generator.choice(40, 15, replace=False)
            images[moved] = generator.permutation(moved)
        graph = nx.empty_graph(40)
        graph.add_edges_from(edge for images in generators.tolist() for edge in enumerate(images))
        assert orbit_leaders(generators).tolist() == [
            min(nx.node_connected_component(graph, each)) for each in range(40)
        ]


def test_small_subgroups_and_their_subgroups_are_closed():
    swap, rotation = [1, 0, 2, 3, 4, 5], [1, 2, 3, 4, 5, 0]
    groups, orders = small_subgroups(np.array([swap, rotation]), np.random.default_rng(0)), set()
    for _, group in zip(range(25), groups, strict=False):
        orders.add(len(group))
        for subgroup in group.subgroups:
            members = group.elements[subgroup]
            assert {tuple(first[second]) for first, second in product(members, repeat=2)} == set(map(tuple, members))
    assert len(orders) > 3 and all(720 % order == 0 for order in orders)


def test_refinement_tells_the_vertices_of_a_random_graph_apart_and_never_splits_an_orbit():
    assert finder.count_distinguishable(as_graph(nx.gnp_random_graph(60, 0.2, 1))) == 60
    assert finder.count_distinguishable(as_graph(shuffled(queen(8), 1))) == 10
    assert finder.count_distinguishable(as_graph(nx.path_graph(9))) == 5


@pytest.mark.parametrize(("graph", "colors"), [(queen(12), 12), (queen(13), 13), (latin_square(9), 9)])
def test_a_symmetric_coloring_is_found(only, graph, colors):
    only("tiling")
    result = bnp.solve(graph := shuffled(graph, 1), certificate=True)
    assert_certified(graph, result, colors)
    assert result.upper_bound_method == "tiling"


@pytest.mark.parametrize(("graph", "colors"), [(queen(7), 7), (latin_square(7), 7)])
def test_a_coloring_of_whole_orbits_is_found(only, graph, colors):
    only("quotient")
    result = bnp.solve(graph := shuffled(graph, 1), certificate=True)
    assert_certified(graph, result, colors)
    assert result.upper_bound_method == "quotient"


@pytest.mark.parametrize("method", ["tiling", "quotient"])
def test_a_failed_search_under_symmetry_is_no_bound(only, method):
    only(method)
    result = bnp.solve(queen(6), time_limit=0.7)
    assert_valid(queen(6), result, 7)
    assert result.lower_bound == 6


@pytest.mark.parametrize(
    ("graph", "colors"),
    [
        (nx.line_graph(nx.complete_graph(15)), 15),  # a matching has 7 of the 105 edges
        (nx.lexicographic_product(nx.cycle_graph(5), nx.complete_graph(10)), 25),
        (queen(6), 7),
    ],
    ids=["line graph", "lexicographic product", "several orbits"],
)
def test_the_orbit_lp_reaches_the_fractional_chromatic_number(only, monkeypatch, graph, colors):
    only("orbit-lp", "evolution")
    monkeypatch.setattr(packing, "FEW_VERTICES", 5)
    result = bnp.solve(graph := shuffled(graph, 2), certificate=True)
    assert_certified(graph, result, colors)
    assert result.lower_bound_method == "orbit-lp"
    lines = read(result.certificate)
    assert lines[0]["version"] == 3 and any(line.get("rule") == "choice" for line in lines)


@pytest.mark.parametrize("options", [{}, {"reduce": False}, {"threads": 2}], ids=str)
def test_orbital_branching_agrees_with_brute_force(only, monkeypatch, options):
    only("orbital-branching")
    monkeypatch.setattr(orbital, "TRY_WORK", 0)
    monkeypatch.setattr(strategy, "find_cadical", lambda: None)
    methods = Counter()
    for seed in range(3):
        sides = circulant(seed), circulant(seed + 10)
        combine, total = (nx.full_join, sum) if seed == 2 else (nx.union, max)
        graph, colors = combine(*sides, rename="ab"), total(map(brute_chromatic_number, sides))
        result = bnp.solve(graph, certificate=True, **options)
        assert_certified(graph, result, colors)
        methods[result.lower_bound_method] += 1
    assert methods["orbital-branching"]


def test_orbital_branching_proves_lovasz_theorem_and_a_checkpoint_keeps_the_proof(only, tmp_path):
    only("orbital-branching")
    graph, checkpoint = shuffled(kneser(9, 2), 1), tmp_path / "checkpoint"
    assert bnp.solve(graph, mycielski="none", checkpoint=checkpoint).root is None  # a child's LP is not the graph's
    only()
    result = bnp.solve(graph, checkpoint=checkpoint, certificate=True)
    assert_certified(graph, result, 7)
    assert result.lower_bound_method == "orbital-branching"


def test_orbital_branching_decides_a_number_of_colors(only):
    only("orbital-branching")
    for seed in range(4):
        graph = circulant(seed + 30)
        colors = brute_chromatic_number(graph) - seed % 2
        assert bnp.is_colorable(graph, colors) == is_colorable(graph, colors)


def test_a_certificate_without_the_newest_rules_keeps_the_older_version():
    assert read(bnp.solve(mycielski(4), engine="bnp", certificate=True).certificate)[0]["version"] == 2


@pytest.mark.parametrize("script", ["pass", "import time; time.sleep(100)"], ids=["dies", "hangs"])
def test_a_failing_group_finder_only_costs_the_symmetry(only, monkeypatch, new_children, script):
    only("orbit-lp", "evolution")
    monkeypatch.setattr(finder, "CHILD", [sys.executable, "-c", script])
    result = bnp.solve(queen(6), time_limit=0.5)
    assert_valid(queen(6), result, 7)
    assert result.lower_bound == 6 and not new_children()
    assert result.stats["fallbacks"] == ({"no group was found in time": 1} if script == "pass" else {})


def test_a_false_automorphism_is_caught(only, monkeypatch):
    only("orbit-lp")
    monkeypatch.setattr(finder.GroupFinder, "_ask", lambda self, graph, colors: np.roll(np.arange(len(graph)), 1)[None])
    with pytest.raises(RuntimeError, match="automorphism"):
        bnp.solve(queen(6))


def test_without_igraph_auto_works_and_says_once_what_would_help(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "igraph", None)
    monkeypatch.setattr(symmetry, "HEAD_START", 0)
    finder._has_igraph.cache_clear()
    assert [bnp.chromatic_number(queen(8)) for _ in range(2)] == [9, 9]
    finder._has_igraph.cache_clear()
    assert caplog.text.count('pip install ".[symmetry]"') == 1
