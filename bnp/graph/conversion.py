"""Takes a caller's graph apart into labels and edges. It imports no library to recognise that library's graphs."""

import os
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError
from bnp.graph.containers import (
    EXPECTED,
    are_neighbor_lists,
    as_mapping,
    from_edges,
    from_mapping,
    from_neighbor_lists,
    refuse_separations,
)
from bnp.graph.frames import from_frame
from bnp.graph.numbering import Numbered, number_ends, number_integers
from bnp.graph.parallel import Repeats


class Parts(NamedTuple):
    """The parts of a graph are its labels, and its edges as pairs of positions among them."""

    labels: Sequence[Hashable]
    edges: NDArray[np.int64]
    columns: Sequence[Hashable] | None = None
    """For a matrix, whose rows have the labels and whose entries are the edges."""
    repeats: Repeats = "arcs"


def take_apart(graph: Any, conflicts: str = "adjacent") -> Parts:
    wants_matrix = conflicts in ("columns", "rows")
    if "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph):
        refuse_separations(data for _, _, data in graph.edges(data=True))
        return Parts(*number_ends(graph.edges(), graph), repeats="arcs" if graph.is_directed() else "edges")
    if hasattr(graph, "get_edgelist") and hasattr(graph, "vcount"):
        refuse_separations([graph.edge_attributes()])
        return Parts(*_igraph(graph), repeats="arcs" if graph.is_directed() else "edges")
    if hasattr(graph, "edge_list") and hasattr(graph, "node_indices"):  # rustworkx, whose own colourings are by index
        is_directed = hasattr(graph, "in_degree")
        return Parts(*number_ends(graph.edge_list(), graph.node_indices()), repeats="arcs" if is_directed else "edges")
    if hasattr(graph, "tocoo"):
        return _sparse_matrix(graph)
    if isinstance(graph, np.ndarray):
        array = np.asarray(np.ma.filled(graph, 0))
        return Parts(*_edge_array(array)) if not wants_matrix and _holds_edges(array) else _dense_matrix(array)
    if isinstance(graph, str | bytes | os.PathLike):
        raise InputError(f"{EXPECTED}, not {type(graph).__name__}; bnp.read_graph reads a file")
    if hasattr(graph, "columns") and hasattr(graph, "to_numpy"):
        return _data_frame(graph, wants_matrix)
    if isinstance(graph, Mapping) and not isinstance(graph, Set):  # networkx's view of the edges is both
        return Parts(*from_mapping(graph), repeats="lists")
    if hasattr(graph, "columns") or not isinstance(graph, Iterable):
        raise InputError(f"{EXPECTED}, not {type(graph).__name__}")
    items = list(graph)
    is_series = (
        hasattr(graph, "to_dict") and hasattr(graph, "index") and not any(isinstance(each, tuple) for each in items)
    )
    if lists := as_mapping(list(graph.items()) if is_series else items):  # type: ignore[attr-defined]
        return Parts(*from_mapping(lists), repeats="lists")
    if (first := are_neighbor_lists(items)) is not None:
        return Parts(*from_neighbor_lists(items, first), repeats="lists")
    return Parts(*from_edges(items))


def _igraph(graph: Any) -> Numbered:
    names = graph.vs["name"] if "name" in graph.vertex_attributes() else []
    labels = names if len(set(names)) == graph.vcount() else range(graph.vcount())
    return labels, np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)


def _data_frame(frame: Any, wants_matrix: bool) -> Parts:
    """A matrix if its rows and columns have the same labels, and otherwise edges, neighbours or enrolments."""
    columns, rows = list(frame.columns), list(getattr(frame, "index", range(len(frame))))
    if not columns or len(set(columns)) < len(columns):
        raise InputError("two of the frame's columns have the same label" if columns else "the frame has no columns")
    if wants_matrix or (set(rows) == set(columns) and columns != [0, 1]):
        if len(set(rows)) < len(rows):
            raise InputError("two of the matrix's rows have the same label")
        columns = columns if wants_matrix else rows
        return _dense_matrix(np.column_stack([frame[name].to_numpy() for name in columns]))._replace(
            labels=rows, columns=columns
        )
    if columns == [0, 1] == rows:
        return take_apart(frame.to_numpy())
    numbered, repeats = from_frame(frame)
    return Parts(*numbered, repeats=repeats)


def _holds_edges(array: NDArray[Any]) -> bool:
    if array.shape != (2, 2) or array.dtype.kind in "OSU":
        return array.ndim == 2 and array.shape[1] == 2 and array.dtype.kind != "b"
    if array.dtype.kind in "iu" and array.max() > 1 and (array[0, 1] != array[1, 0] or array.diagonal().any()):
        raise InputError(
            "a 2 × 2 array may be a matrix or two edges; pass `array != 0` for a matrix, or a list of tuples for edges"
        )
    return False


def _edge_array(array: NDArray[Any]) -> Numbered:
    if array.dtype.kind in "fc":
        if not ((np.abs(array) < 2**53) & (array == np.round(array.real))).all():
            raise InputError("an m × 2 array lists edges, but this one holds NaN or other values that are not whole")
        array = array.real.astype(np.int64)
    if np.can_cast(array.dtype, np.int64):
        return number_integers(array.astype(np.int64))
    return from_edges([tuple(edge) for edge in array.tolist()])


def _dense_matrix(matrix: NDArray[Any]) -> Parts:
    _check_matrix(matrix.shape, matrix)
    return Parts(range(len(matrix)), np.argwhere(matrix), range(matrix.shape[1]))


def _sparse_matrix(matrix: Any) -> Parts:
    entries = matrix.tocoo(copy=True)
    _check_matrix(entries.shape, entries.data)
    entries.sum_duplicates()
    places = np.column_stack([entries.row, entries.col])[entries.data != 0].astype(np.int64)
    return Parts(range(entries.shape[0]), places, range(entries.shape[1]))


def _check_matrix(shape: tuple[int, ...], values: NDArray[Any]) -> None:
    if len(shape) != 2:
        raise InputError(f"an adjacency matrix is square, and an array of edges is m × 2; this has the shape {shape}")
    if values.dtype.kind not in "biufc":
        raise InputError(f"an adjacency matrix holds numbers, not {values.dtype}")
    if values.dtype.kind in "fc" and np.isnan(values).any():
        raise InputError("the adjacency matrix holds NaN; if that means no edge, pass numpy.nan_to_num(matrix)")
