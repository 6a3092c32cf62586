"""The kinds of graph that the Python functions take."""

import networkx as nx
import numpy as np
import pytest

from bnp import InputError
from bnp.graph.sparse import as_graph

PATH = np.array([[0, 1, 0], [1, 0, 2], [0, 2, 0]])


def edges_of(graph):
    compact = as_graph(graph)
    return {frozenset(compact.labels[end] for end in edge) for edge in compact.edges().tolist()}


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
        zip(range(2), range(1, 3), strict=True),
    ],
)
def test_each_kind_gives_the_same_graph_without_a_warning(graph, caplog):
    assert edges_of(graph) == {frozenset([0, 1]), frozenset([1, 2])}
    assert not caplog.text


def test_labels_of_mixed_types_are_kept():
    edges = [(1, "1"), ("1", (2, 3))]
    assert as_graph(edges).labels == as_graph(nx.Graph(edges)).labels == [1, "1", (2, 3)]


def test_a_sparse_matrix_is_left_as_it_is():
    sparse = pytest.importorskip("scipy.sparse")
    matrix = sparse.coo_array(([1, 1, -1, 0, 5], ([0, 1, 1, 0, 2], [1, 2, 2, 2, 2])), shape=(4, 4))
    for form in (matrix, matrix.tocsr(), sparse.lil_matrix(matrix.copy()), matrix.copy().todok()):
        assert len(as_graph(form)) == 4
        assert edges_of(form) == {frozenset([0, 1])}
    assert matrix.data.tolist() == [1, 1, -1, 0, 5]


@pytest.mark.parametrize("graph", [nx.Graph([(257, 257)]), [(257, 257)], np.array([[257, 257]])])
def test_a_loop_is_dropped_with_a_warning_or_refused(graph, caplog):
    assert as_graph(graph).edge_count == 0
    assert "dropped the loop on vertex 257" in caplog.text
    with pytest.raises(InputError, match="loop on vertex 257"):
        as_graph(graph, strict=True)


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        ("graph.col", "read_graph"),
        (7, "not int"),
        ({(0, 1): [(1, 2)]}, "not dict"),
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
        as_graph(graph)
