"""Parallel edges, distance 2 and a matrix's columns give the colouring of a conflict graph that is built by hand."""

import json
import random
import re
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from oracles import brute_chromatic_number
from scipy import io, sparse

import bnp
from bnp.cli import main


def conflict_graph(items, conflict):
    graph = nx.empty_graph(items)
    graph.add_edges_from(pair for pair in combinations(items, 2) if conflict(*pair))
    return graph


def assert_proven(given, by_hand, **question):
    result = bnp.solve(given, certificate=True, **question)
    assert result.chromatic_number == brute_chromatic_number(by_hand)
    assert all(result.coloring[tail] != result.coloring[head] for tail, head in by_hand.edges)
    verdict = bnp.verify(given, result.certificate, **question)
    assert verdict.optimal and verdict.upper_bound == result.chromatic_number
    return result


@pytest.mark.parametrize("seed", range(25))
def test_parallel_edges(seed):
    generator = random.Random(seed)
    graph = nx.MultiGraph(generator.sample(range(3 + seed % 4), 2) for _ in range(generator.randint(2, 11)))
    conflicts = conflict_graph(list(graph.edges), lambda one, other: {*one[:2]} & {*other[:2]})
    is_simple = graph.size() == nx.Graph(graph).size()
    result = assert_proven(graph, conflicts, edges=True, multigraph=is_simple or None)
    assert bool(bnp.verify(graph, result.certificate, edges=True, multigraph=False)) == is_simple


def test_shannons_triangle_needs_all_its_edges():
    result = bnp.solve([(0, 1), (1, 2), (2, 0)] * 40, edges=True, multigraph=True, certificate=True)
    assert (result.chromatic_number, result.lower_bound_method) == (120, "overfull")


DOUBLED = nx.MultiGraph([(0, 1), (0, 1), (1, 2), (2, 0)])


@pytest.mark.parametrize(
    ("content", "colors"),
    [
        *(("\n".join(write(DOUBLED)), 4) for write in (nx.generate_graphml, nx.generate_gml, nx.generate_gexf)),
        ("\n".join(nx.generate_pajek(DOUBLED)), 4),
        (nx.to_sparse6_bytes(DOUBLED).decode(), 4),
        (json.dumps(nx.node_link_data(DOUBLED, edges="edges")), 4),
        ("graph { a -- b; b -- a; b -- c; c -- a }", 4),
        ("digraph { a -> b; a -> b; b -> c; c -> a }", 4),
        ("strict graph { a -- b; b -- a; b -- c; c -- a }", 3),
        ("digraph { a -> b; b -> a; b -> c; c -> b }", 2),
        ("1 2\n2 1\n2 3\n3 2\n", 2),
    ],
)
def test_parallel_edges_count_where_the_format_states_them(tmp_path, capsys, content, colors):
    (path := tmp_path / "file").write_text(content)
    assert main(["solve", str(path), "--edges"]) == 0
    assert f"chromatic index {colors} (optimal)" in capsys.readouterr().out
    assert bnp.chromatic_number(bnp.read_graph(path), edges=True) == colors


@pytest.mark.parametrize(
    "content", ["1 2\n1 2\n2 3\n", "p edge 3 3\ne 1 2\ne 2 1\ne 2 3\n", "digraph { a -> b -> a -> c }"]
)
def test_a_repeat_that_may_be_an_accident_needs_a_flag(tmp_path, capsys, content):
    (path := tmp_path / "file").write_text(content)
    assert main(["solve", str(path), "--edges"]) == 2
    assert re.search("--multigraph.*--no-multigraph", capsys.readouterr().err)
    for flags, answer in ("--edges --multigraph", "index 3"), ("--edges --no-multigraph", "index 2"), ("", "number 2"):
        main(["solve", str(path), *flags.split()])
        assert f"chromatic {answer} (optimal)" in capsys.readouterr().out


def test_parallel_edges_of_python_objects():
    for graph in DOUBLED, nx.MultiDiGraph(list(DOUBLED.edges())), list(DOUBLED.edges()):
        assert [bnp.chromatic_number(graph, edges=True, multigraph=way) for way in (None, False)] == [4, 3]
    assert bnp.chromatic_number(DOUBLED.to_directed(), edges=True) == 4
    with pytest.raises(bnp.InputError, match="multigraph=True or False"):
        bnp.solve(nx.DiGraph([(0, 1), (1, 0), (1, 2)]), edges=True)
    with pytest.raises(bnp.InputError, match="without presets"):
        bnp.solve(DOUBLED, edges=True, precolor={(1, 2): 0})


@pytest.mark.parametrize(
    ("graph", "options"), [([(0, 1)], {}), (np.ones((3, 3)), {"edges": True}), ({0: [1]}, {"edges": True})]
)
def test_multigraph_is_refused_where_it_could_do_nothing(graph, options):
    with pytest.raises(bnp.InputError, match="multigraph"):
        bnp.solve(graph, multigraph=True, **options)


@pytest.mark.parametrize("seed", range(6))
def test_distance_two(seed):
    graph = nx.gnm_random_graph(11, 11, seed)
    assert_proven(graph, nx.power(graph, 2), conflicts="distance-2")


@pytest.mark.parametrize("seed", range(8))
def test_columns_and_rows(tmp_path, seed):
    matrix = (np.random.default_rng(seed).random((2 + seed, 9 - seed)) < 0.35).astype(int)
    columns = conflict_graph(range(9 - seed), lambda one, other: matrix[:, one] @ matrix[:, other])
    assert_proven(matrix, columns, conflicts="columns")
    assert_proven(sparse.csr_array(matrix.T), columns, conflicts="rows")
    for form in matrix, sparse.coo_array(matrix):
        io.mmwrite(tmp_path / "matrix.mtx", form)
        found = bnp.read_graph(tmp_path / "matrix.mtx", conflicts="columns")
        assert nx.utils.graphs_equal(nx.relabel_nodes(found, lambda label: label - 1), columns)


def test_a_symmetric_file_has_both_triangles(tmp_path):
    io.mmwrite(
        tmp_path / "matrix.mtx", sparse.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(9, 9)), symmetry="symmetric"
    )
    assert bnp.chromatic_number(bnp.read_graph(tmp_path / "matrix.mtx", conflicts="columns")) == 3


def test_a_dense_row_is_announced():
    with pytest.raises(bnp.InputError, match="alone needs 20,000 colours"):
        bnp.solve(np.ones((1, 20_000)), conflicts="columns")
    with pytest.raises(bnp.InputError, match="needs a matrix"):
        bnp.solve(nx.path_graph(3), conflicts="rows")


@pytest.mark.parametrize("vertices", [3, 100])
def test_graph6_of_any_size_is_no_matrix(tmp_path, vertices):
    nx.write_graph6(nx.path_graph(vertices), tmp_path / "path.g6")
    with pytest.raises(bnp.InputError, match="needs a matrix"):
        bnp.read_graph(tmp_path / "path.g6", conflicts="columns")
