"""Mycielski bounds, against Stiebitz's theorem and brute force."""

import random

import networkx as nx
import pytest
from oracles import assert_certified, brute_chromatic_number, shuffled

import bnp
from bnp.graph.generators import mycielski

pytestmark = pytest.mark.usefixtures("without_dsatur")


def cone(base, layers):
    graph = nx.relabel_nodes(base, lambda vertex: (vertex, 0))
    for layer in range(1, layers):
        graph.add_edges_from(((one, layer), (other, layer - 1)) for one in base for other in base[one])
    graph.add_edges_from(("apex", (vertex, layers - 1)) for vertex in base)
    return nx.convert_node_labels_to_integers(graph)


def iterated(clique, *layers):
    graph = nx.complete_graph(clique)
    for count in layers:
        graph = cone(graph, count)
    return graph


@pytest.mark.parametrize(
    "recipe",
    [(2, 2, 2, 2, 2, 2, 2), (2, 3, 3, 3, 3), (2, 6, 6, 6), (2, 2, 5, 2, 3), (5, 2, 3, 2), (4, 3, 3, 3)],
    ids=str,
)
def test_iterated_graphs_however_labelled(recipe):
    graph = shuffled(iterated(*recipe), 1)
    result = bnp.solve(graph, certificate=True)
    assert_certified(graph, result, recipe[0] + len(recipe) - 1)
    assert "mycielski" in result.lower_bound_method


@pytest.mark.parametrize("recipe", [(2, 2, 2, 2, 2, 2), (2, 4, 4, 4)], ids=str)
def test_one_that_sits_in_a_larger_graph(recipe):
    hidden, generator, colors = iterated(*recipe), random.Random(1), recipe[0] + len(recipe) - 1
    graph = nx.disjoint_union(hidden, nx.bipartite.gnmk_random_graph(300, 300, 3000, seed=1))
    graph.add_edges_from((vertex, generator.randrange(len(hidden), len(graph))) for vertex in [*hidden, *hidden])
    graph = shuffled(graph, 2)
    result = bnp.solve(graph, k=colors - 1, certificate=True)
    assert (result.colorable, "mycielski" in result.lower_bound_method) == (False, True)
    assert bnp.verify(graph, result.certificate).lower_bound == colors


def test_a_graph_that_lacks_one_edge_gets_no_such_bound():
    """These graphs are critical: without any one edge, they need a colour less."""
    for graph, colors in [(mycielski(5), 5), (iterated(2, 3, 3), 4)]:
        for edge in random.Random(1).sample(list(graph.edges), 6):
            smaller = nx.restricted_view(graph, [], [edge])
            assert brute_chromatic_number(smaller) == colors - 1
            assert_certified(smaller, bnp.solve(smaller, heuristic="none", certificate=True), colors - 1)


def test_the_option_narrows_the_search():
    def method(graph, choice):
        return bnp.solve(graph, mycielski=choice).lower_bound_method

    assert method(iterated(2, 3, 3), "generalized") == "generalized-mycielski"
    assert method(iterated(2, 3, 3), "ordinary") in ("sat", "branch-and-price")
    assert method(mycielski(5), "ordinary") == "mycielski"
    assert method(mycielski(5), "none") in ("sat", "branch-and-price")
    with pytest.raises(bnp.InputError, match="only the engine 'auto'"):
        bnp.solve(mycielski(4), engine="bnp", mycielski="none")
