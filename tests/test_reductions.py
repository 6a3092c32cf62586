"""Reductions and the clique searches, against networkx, brute force and theorems."""

import random
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from oracles import assert_certified, brute_chromatic_number, shuffled

import bnp
from bnp.coloring.bounds.clique_search import search_cliques
from bnp.coloring.bounds.clique_walk import walk_cliques
from bnp.coloring.heuristics.greedy import smallest_last_order
from bnp.coloring.presolve import separators
from bnp.coloring.presolve.reductions import join_sides
from bnp.graph.generators import kneser, mycielski, queen
from bnp.graph.inputs import as_graph

pytestmark = pytest.mark.usefixtures("without_dsatur")
NEVER = np.zeros(1, np.int64)
RANDOM = [nx.gnp_random_graph(5 + seed % 9, 0.15 + seed % 8 / 10, seed) for seed in range(150)]


def atoms_of(graph):
    starts, members = separators.atoms(as_graph(graph), NEVER)
    return [set(members[start:end].tolist()) for start, end in pairwise(starts)]


def is_clique(graph, vertices):
    return all(graph.has_edge(*pair) for pair in combinations(vertices, 2))


def glued(pieces, generator):
    """Each piece shares a clique with the graph so far, so χ is the largest of theirs."""
    graph = nx.Graph(pieces[0])
    for piece in pieces[1:]:
        old, new = (generator.choice(list(nx.find_cliques(each))) for each in (graph, piece))
        names = {vertex: max(graph) + 1 + vertex for vertex in piece}
        names.update(list(zip(new, old, strict=False))[: generator.randint(1, 3)])
        graph.update(nx.relabel_nodes(piece, names))
    return shuffled(graph, 0)


@pytest.mark.parametrize("thorough", [True, False])
def test_atoms_hold_every_edge_and_meet_in_cliques(thorough, monkeypatch):
    monkeypatch.setattr(separators, "MOST_THOROUGH_STEPS", 10**9 if thorough else -1)
    for graph in RANDOM:
        atoms, earlier = atoms_of(graph), set()
        for atom in atoms:
            assert is_clique(graph, atom & earlier)
            earlier |= atom
            inside = graph.subgraph(atom)
            assert nx.is_connected(inside) and not list(nx.articulation_points(inside))
            for clique in nx.enumerate_all_cliques(inside) if thorough else ():
                assert nx.number_connected_components(graph.subgraph(atom - set(clique))) <= 1
        assert earlier == set(graph)
        assert all(any({first, second} <= atom for atom in atoms) for first, second in graph.edges)


def test_the_sides_of_a_join_are_the_components_of_the_complement():
    for graph in RANDOM:
        components = list(nx.connected_components(nx.complement(graph)))
        singles = frozenset(vertex for component in components if len(component) == 1 for vertex in component)
        expected = {frozenset(component) for component in components if len(component) > 1} | {singles}
        assert {frozenset(side.tolist()) for side in join_sides(as_graph(graph))} == expected - {frozenset()}


@pytest.mark.parametrize("density", [0.05, 0.3, 0.6, 0.9])
def test_both_clique_searches_find_a_largest_clique(density):
    for seed in range(4):
        graph = nx.gnp_random_graph(45 if density > 0.8 else 90, density, seed)
        compact, best = as_graph(graph), [[]]
        for clique in search_cliques(compact, smallest_last_order(compact), lambda best=best: len(best[-1]), 1000):
            best += [] if clique is None else [clique.tolist()]
        for clique in (best[-1], walk_cliques(compact, seed, 5_000_000).tolist()):
            assert is_clique(graph, clique)
            assert len(set(clique)) == nx.max_weight_clique(graph, weight=None)[1]


def test_chordal_and_bipartite_graphs_need_no_search():
    for seed in range(10):
        chordal = nx.complete_to_chordal_graph(nx.gnp_random_graph(50, 0.1, seed))[0]
        bipartite = nx.bipartite.random_graph(30, 40, 0.15, seed)
        for graph, colors in [(chordal, nx.chordal_graph_treewidth(chordal) + 1), (bipartite, 2)]:
            for engine in ("auto", "bnp", "sat"):
                result = bnp.solve(shuffled(graph, seed), engine=engine)
                assert (result.chromatic_number, result.stats["nodes"]) == (colors, 0)
                assert "methods" not in result.stats


@pytest.mark.parametrize("engine", ["auto", "bnp", "sat"])
def test_pieces_glued_along_cliques(engine):
    pieces = {3: nx.petersen_graph(), 4: mycielski(4), 5: queen(5), 6: kneser(8, 2), 7: queen(6)}
    for seed in range(4):
        generator = random.Random(seed)
        chosen = generator.choices(list(pieces), k=4)
        graph = glued([pieces[colors] for colors in chosen], generator)
        assert_certified(graph, bnp.solve(graph, engine=engine, certificate=True), max(chosen))


def test_the_bounds_of_a_join_add_up():
    nested = nx.disjoint_union(nx.full_join(nx.cycle_graph(5), mycielski(4), rename="ab"), queen(5))
    graph = nx.complete_graph(2)
    for side in (nested, queen(6), nx.cycle_graph(9), nx.empty_graph(3)):
        graph = shuffled(nx.full_join(graph, side, rename="ab"), 1)
    result = bnp.solve(graph, certificate=True)
    assert_certified(graph, result, 2 + 7 + 7 + 3 + 1)
    assert "odd-cycle" in result.lower_bound_method.split("+")


def test_random_nests_of_joins_and_unions():
    def nest(generator, depth):
        if depth == 0:
            graph = nx.gnp_random_graph(generator.randint(4, 13), 0.5, generator.randrange(1000))
            return graph, brute_chromatic_number(graph)
        (first, one), (second, other) = nest(generator, depth - 1), nest(generator, generator.randrange(depth))
        if generator.random() < 0.6:
            return nx.full_join(first, second, rename="ab"), one + other
        return nx.disjoint_union(first, second), max(one, other)

    for seed in range(25):
        graph, colors = nest(random.Random(seed), 3)
        assert_certified(graph, bnp.solve(graph, certificate=True), colors)
        assert bnp.is_colorable(graph, colors) and not bnp.is_colorable(graph, colors - 1)


def test_a_chain_too_long_for_a_matrix():
    piece = np.array(mycielski(4).edges)
    graph = nx.Graph(np.concatenate([piece + 10 * link for link in range(4000)]).tolist())
    assert_certified(graph, bnp.solve(graph, certificate=True), 4)


@pytest.mark.parametrize("seed", range(6))
def test_hubs_and_saturation_settle_large_attachment_graphs(seed, monkeypatch):
    monkeypatch.setattr("bnp.coloring.presolve.decomposition.LARGE", 100)
    monkeypatch.setattr("bnp.coloring.presolve.decomposition.MOST_TINY_VERTICES", 64)
    graph = shuffled(nx.barabasi_albert_graph(3000, 5, seed), seed)
    result = bnp.solve(graph, certificate=True)
    assert_certified(graph, result, result.upper_bound)
    assert "methods" not in result.stats
