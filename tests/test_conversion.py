"""The kinds of graph that the Python functions take."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
from scipy import sparse

import bnp
from bnp import InputError

PATH = np.array([[0, 1, 0], [1, 0, 2], [0, 2, 0]])


def edges_of(graph):
    return set(map(frozenset, bnp.solve(graph, edges=True, multigraph=False).coloring))


def labels_of(graph):
    return list(bnp.solve(graph).coloring)


@pytest.mark.parametrize(
    "graph",
    [
        nx.freeze(nx.MultiGraph([(0, 1), (0, 1), (1, 2)])),
        nx.MultiDiGraph([(0, 1), (1, 0), (2, 1)]),
        nx.path_graph(3).edges,
        nx.path_graph(3).edges(data=True),
        PATH,
        PATH != 0,
        np.triu(PATH) + np.eye(3),
        np.ma.masked_equal(np.where(PATH, PATH, 9), 9),
        np.array([[0, 1], [1, 2], [2, 1]], np.uint8),
        np.array([[0.0, 1], [1, 2], [2, 1]]),
        [(0, 1), (1, 2)],
        [[0, 1, 0.5], [1, 2, 0.5]],
        {frozenset([0, 1]), frozenset([1, 2])},
        {0: [1], 1: [2]},
        {0: {1: {}}, 1: {0: {}, 2: {}}, 2: {1: {}}},
        {0: [(1, 2.5)], 1: [(2, 1)]},
        {(0, 1): 5, (1, 2): 7},
        nx.path_graph(3).adj,
        dict(nx.path_graph(3).edges),
        {"0": [1], "1": [0, 2], "2": [1]},
        [(0, (1,)), (1, (0, 2)), (2, (1,))],
        pd.Series({0: [1], 1: [0, 2], 2: [1]}),
        pd.DataFrame({"w": [7, 8], "source": [0, 1], "target": [1, 2]}).itertuples(index=False),
        [[1], [0, 2], [1]],
        [(0, 1, "road"), (1, 2, "rail")],
        pd.DataFrame({"weight": [5, 5], "Target": [1, 2], "Source": [0, 1]}),
        pd.DataFrame({"left": [0, 1], "right": [1, 2]}).itertuples(),
        pd.DataFrame({"vertex": [0, 1], "neighbours": [[1], [2]]}),
        pd.DataFrame(PATH)[[2, 0, 1]],
        pd.DataFrame({"term": 1, "course": [0, 1, 1, 2, None], "student_id": [*"aabbc"]}),
        pd.DataFrame({"student": [7, 8], "exams": [[0, 1], [1, 2]]}),
        igraph.Graph([(0, 1), (1, 2)]),
        rustworkx.generators.path_graph(3),
        zip(range(2), range(1, 3), strict=True),
    ],
)
def test_each_kind_gives_the_same_graph_without_a_warning(graph, caplog):
    assert edges_of(graph) == {frozenset([0, 1]), frozenset([1, 2])}
    assert not caplog.text


def test_neighbour_lists_are_not_edges_with_weights():
    assert bnp.solve([[other for other in range(4) if other != vertex] for vertex in range(4)]).edges == 6


def test_an_attribute_that_no_vertex_has_is_refused():
    graph = nx.path_graph(3)
    assert bnp.max_weight_stable_set(graph)[1] == 2
    nx.set_node_attributes(graph, {0: 1, 1: 9, 2: 1}, "hours")
    assert bnp.max_weight_stable_set(graph, weight="hours") == ([1], 9)
    with pytest.raises(InputError, match="'Hours', which no vertex has; they have 'hours'"):
        bnp.max_weight_stable_set(graph, weight="Hours")
    with pytest.raises(InputError, match="no weight is given for vertex 2"):
        bnp.solve(graph, weights={0: 1, 1: 9})


def test_names_and_islands_are_kept():
    assert labels_of(igraph.Graph.TupleList([("a", "b")])) == ["a", "b"]
    frame = bnp.solve(pd.DataFrame({"from": ["a", "c"], "to": ["b", None]}))
    assert (set(frame.coloring), frame.edges) == (set("abc"), 1)


def test_labels_of_mixed_types_are_kept():
    edges = [(1, "1"), ("1", (2, 3))]
    assert labels_of(edges) == labels_of(nx.Graph(edges)) == [1, "1", (2, 3)]


def test_a_sparse_matrix_is_left_as_it_is():
    matrix = sparse.coo_array(([1, 1, -1, 0, 5], ([0, 1, 1, 0, 2], [1, 2, 2, 2, 2])), shape=(4, 4))
    for form in (matrix, matrix.tocsr(), sparse.lil_matrix(matrix.copy()), matrix.copy().todok()):
        assert len(labels_of(form)) == 4
        assert edges_of(form) == {frozenset([0, 1])}
    assert matrix.data.tolist() == [1, 1, -1, 0, 5]


@pytest.mark.parametrize("graph", [nx.Graph([(257, 257)]), [(257, 257)], np.array([[257, 257]])])
def test_a_loop_is_dropped_with_a_warning_or_refused(graph, caplog):
    assert bnp.solve(graph).edges == 0
    assert "dropped the loop on vertex 257" in caplog.text
    with pytest.raises(InputError, match="loop on vertex 257"):
        bnp.solve(graph, strict=True)


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        ("graph.col", "read_graph"),
        (7, "not int"),
        ({"nodes": [1, 2], "edges": [(1, 2)]}, "a part of a graph"),
        (pd.DataFrame({"source": [1, 2], "target": ["2", "1"]}), "in another form"),
        ([[1, 3], [0, 2], [1, 3], [0, 2]], "edges or each vertex's two neighbours"),
        ({0: 1}, "in the place of its neighbours"),
        ({"a": [0, 1, 1], "b": [1, 0, 0], "c": [1, 0, 0]}, "rows of a matrix"),
        ({"a": {"a": 0, "b": 1}}, "may be a weight or no edge"),
        ([(0, 7, 8), (1, 8, 9), (2, 9, 7)], "third field may be a vertex"),
        ([("a", "knows", "b"), ("b", "knows", "c")], "third field may be a vertex"),
        (pd.DataFrame({"year": [1], "left": [2], "right": [3]}), "which of the columns"),
        ({"s1": ["art", "law"], "s2": ["law"]}, "students and their exams"),
        (pd.DataFrame({"who": ["s1", "s1"], "what": ["art", "law"]}), "share no label"),
        (pd.DataFrame({"wer": [1, 1, 2], "was": [2, 3, 3]}), "one kind of thing or two"),
        (pd.DataFrame({"student": [1, 2], "exam": ["a;b", "b;c"]}), "no student has two exams"),
        (pd.DataFrame({"student": ["Ann", "ann", "Ann"], "exam": [*"abc"]}), "may be one label or two"),
        (pd.DataFrame({"student": [1, 1], "exam": [*"ab"]}).itertuples(), "enrolments"),
        (pd.DataFrame({"from": [0, 1], "to": [1, 2], "shared": [3, 0]}), "may be a weight or no edge"),
        (pd.DataFrame({"from": [0], "to": [1], "separation": [3]}), "some way apart"),
        (nx.Graph([(0, 1, {"min_separation": 3})]), "some way apart"),
        ([(0, 1, {"separation": 3})], "some way apart"),
        ([(0, None)], "None"),
        (["ab", "bc"], "not a pair"),
        ([("a", "b", "c")], "not a pair"),
        ([([0], 1)], "hashable"),
        ([(0, float("nan"))], "NaN"),
        (PATH.tolist(), "may be a matrix"),
        (np.array([[0, 1], [1, 2]]), "may be a matrix"),
        (np.zeros((3, 4)), "square"),
        (np.full((3, 3), np.nan), "NaN"),
        (np.full((3, 2), 0.5), "not whole"),
    ],
)
def test_what_is_no_graph_or_is_ambiguous_is_refused(graph, cause):
    with pytest.raises(InputError, match=cause):
        bnp.solve(graph)
