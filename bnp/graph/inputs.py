"""Turns a caller's graph into the compact form. It imports no library to recognise that library's graphs."""

import os
import sys
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError
from bnp.graph.conflicts import MEANINGS, matrix_graph, square
from bnp.graph.containers import EXPECTED, Parts, from_edges, from_iterable, from_mapping, refuse_separations
from bnp.graph.frames import from_frame
from bnp.graph.parallel import posed_graph
from bnp.graph.sparse import Graph, number_ends, number_integers


def as_graph(
    given: object,
    strict: bool = False,
    multigraph: bool | None = False,
    conflicts: str = "adjacent",
    memory_limit: float | None = None,
) -> Graph:
    """The caller's graph is left as it is. If `multigraph` is None, it keeps the parallel edges that it has."""
    if isinstance(given, Graph):
        return given
    if conflicts != "adjacent" and conflicts not in MEANINGS:
        raise InputError(f"conflicts must be adjacent or {' or '.join(MEANINGS)}, not {conflicts!r}")
    parts = take_apart(given, conflicts)
    if parts.columns is not None:
        graph = matrix_graph(parts.labels, parts.columns, parts.edges, conflicts, strict, multigraph, memory_limit)
    elif conflicts in ("columns", "rows"):
        raise InputError(f"conflicts={conflicts!r} needs a matrix: a NumPy array, a SciPy matrix or a DataFrame")
    else:
        graph = posed_graph(parts.labels, parts.edges, parts.repeats, strict, multigraph, ask=True)
    graph.warn_of_loops()
    return square(graph, memory_limit) if conflicts == "distance-2" else graph


def take_apart(graph: Any, conflicts: str = "adjacent") -> Parts:
    wants_matrix = conflicts in ("columns", "rows")
    if "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph):
        refuse_separations(data for _, _, data in graph.edges(data=True))
        return Parts(*number_ends(graph.edges(), graph), "arcs" if graph.is_directed() else "edges")
    if hasattr(graph, "get_edgelist") and hasattr(graph, "vcount"):
        return _igraph(graph)
    if hasattr(graph, "edge_list") and hasattr(graph, "node_indices"):  # rustworkx, whose own colourings are by index
        is_directed = hasattr(graph, "in_degree")
        return Parts(*number_ends(graph.edge_list(), graph.node_indices()), "arcs" if is_directed else "edges")
    if hasattr(graph, "tocoo"):
        return _sparse_matrix(graph)
    if isinstance(graph, np.ndarray):
        array = np.asarray(np.ma.filled(graph, 0))
        return _edge_array(array) if not wants_matrix and _holds_edges(array) else _dense_matrix(array)
    if isinstance(graph, str | bytes | os.PathLike):
        raise InputError(f"{EXPECTED}, not {type(graph).__name__}; bnp.read_graph reads a file")
    if hasattr(graph, "columns") and hasattr(graph, "to_numpy"):
        return _data_frame(graph, wants_matrix)
    if isinstance(graph, Mapping) and not isinstance(graph, Set):  # networkx's view of the edges is both
        return from_mapping(graph)
    if hasattr(graph, "columns") or not isinstance(graph, Iterable):
        raise InputError(f"{EXPECTED}, not {type(graph).__name__}")
    return from_iterable(graph)


def _igraph(graph: Any) -> Parts:
    refuse_separations([graph.edge_attributes()])
    names = graph.vs["name"] if "name" in graph.vertex_attributes() else []
    labels = names if len(set(names)) == graph.vcount() else range(graph.vcount())
    edges = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    return Parts(labels, edges, "arcs" if graph.is_directed() else "edges")


def _data_frame(frame: Any, wants_matrix: bool) -> Parts:
    """A matrix if its rows and columns have the same labels, and otherwise edges, neighbours or enrolments."""
    columns, rows = list(frame.columns), list(getattr(frame, "index", range(len(frame))))
    if not columns or len(set(columns)) < len(columns):
        raise InputError("two of the frame's columns have the same label" if columns else "the frame has no columns")
    if wants_matrix or (set(rows) == set(columns) and columns != [0, 1]):
        if len(set(rows)) < len(rows):
            raise InputError("two of the matrix's rows have the same label")
        columns = columns if wants_matrix else rows
        matrix = np.column_stack([frame[name].to_numpy() for name in columns])
        return _dense_matrix(matrix)._replace(labels=rows, columns=columns)
    return take_apart(frame.to_numpy()) if columns == [0, 1] == rows else from_frame(frame)


def _holds_edges(array: NDArray[Any]) -> bool:
    if array.shape != (2, 2) or array.dtype.kind in "OSU":
        return array.ndim == 2 and array.shape[1] == 2 and array.dtype.kind != "b"
    if array.dtype.kind in "iu" and array.max() > 1 and (array[0, 1] != array[1, 0] or array.diagonal().any()):
        raise InputError(
            "a 2 × 2 array may be a matrix or two edges; pass `array != 0` for a matrix, or a list of tuples for edges"
        )
    return False


def _edge_array(array: NDArray[Any]) -> Parts:
    if array.dtype.kind in "fc":
        if not ((np.abs(array) < 2**53) & (array == np.round(array.real))).all():
            raise InputError("an m × 2 array lists edges, but this one holds NaN or other values that are not whole")
        array = array.real.astype(np.int64)
    if np.can_cast(array.dtype, np.int64):
        return Parts(*number_integers(array.astype(np.int64)))
    return from_edges([tuple(edge) for edge in array.tolist()])


def _dense_matrix(matrix: NDArray[Any]) -> Parts:
    _check_matrix(matrix.shape, matrix)
    return Parts(range(len(matrix)), np.argwhere(matrix), columns=range(matrix.shape[1]))


def _sparse_matrix(matrix: Any) -> Parts:
    entries = matrix.tocoo(copy=True)
    _check_matrix(entries.shape, entries.data)
    entries.sum_duplicates()
    places = np.column_stack([entries.row, entries.col])[entries.data != 0].astype(np.int64)
    return Parts(range(entries.shape[0]), places, columns=range(entries.shape[1]))


def _check_matrix(shape: tuple[int, ...], values: NDArray[Any]) -> None:
    if len(shape) != 2:
        raise InputError(f"an adjacency matrix is square, and an array of edges is m × 2; this has the shape {shape}")
    if values.dtype.kind not in "biufc":
        raise InputError(f"an adjacency matrix holds numbers, not {values.dtype}")
    if values.dtype.kind in "fc" and np.isnan(values).any():
        raise InputError("the adjacency matrix holds NaN; if that means no edge, pass numpy.nan_to_num(matrix)")
