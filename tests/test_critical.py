"""Critical subgraphs, against brute force."""

import json

import networkx as nx
import pytest
from oracles import brute_chromatic_number, dimacs_text, is_colorable

import bnp
from bnp.cli import main
from bnp.graph.generators import mycielski, queen


@pytest.mark.parametrize("edge_critical", [False, True])
@pytest.mark.parametrize("seed", range(14))
def test_nothing_more_can_go(seed, edge_critical):
    graph = nx.relabel_nodes(nx.gnp_random_graph(seed + seed // 2, 0.45, seed), str)
    result, colors = bnp.critical_subgraph(graph, edge_critical=edge_critical), brute_chromatic_number(graph)
    subgraph = nx.Graph(result.edges)
    subgraph.add_nodes_from(result.vertices)
    assert (result.critical, result.chromatic_number, brute_chromatic_number(subgraph)) == (True, colors, colors)
    assert all(is_colorable(nx.restricted_view(subgraph, [vertex], []), colors - 1) for vertex in subgraph)
    if edge_critical:
        assert all(is_colorable(nx.restricted_view(subgraph, [], [edge]), colors - 1) for edge in subgraph.edges)
        assert all(graph.has_edge(*edge) for edge in subgraph.edges)
    else:
        assert nx.utils.edges_equal(subgraph.edges, graph.subgraph(result.vertices).edges)


def test_a_mycielski_graph_is_edge_critical():
    result = bnp.critical_subgraph(graph := mycielski(5), edge_critical=True)
    assert (len(result.vertices), len(result.edges)) == (len(graph), graph.size())


def test_at_a_limit_the_subgraph_still_has_its_bound():
    result = bnp.critical_subgraph(graph := queen(6), time_limit=0)
    assert (result.status, result.critical, result.chromatic_number) == ("time_limit", False, None)
    assert not is_colorable(graph.subgraph(result.vertices), result.lower_bound - 1)


@pytest.mark.parametrize("suffix", ["col", "txt", "csv", "graphml", "g6"])
def test_the_file_holds_the_subgraph(tmp_path, capsys, suffix):
    graph, output = nx.disjoint_union(nx.path_graph(3), nx.cycle_graph(5)), tmp_path / f"core.{suffix}"
    (path := tmp_path / "graph.col").write_text(dimacs_text(graph))
    assert main(["critical", str(path), "--json", "--output", str(output)]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["critical"], answer["vertices"]) == (True, ["4", "5", "6", "7", "8"])
    assert nx.is_isomorphic(bnp.read_graph(output), nx.cycle_graph(5))
