"""Takes a caller's graph apart into labels and edges. It imports neither networkx nor SciPy to recognise theirs."""

import os
import reprlib
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError

Parts = tuple[Sequence[Hashable], NDArray[np.int64]]

_EXPECTED = "expected a networkx graph, an adjacency matrix or an iterable of edges"


def take_apart(graph: Any) -> tuple[Sequence[Hashable], NDArray[np.int64], bool]:
    """The labels, the edges as pairs of positions among them, and whether the graph was a matrix."""
    if "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph):
        return *number_ends(graph.edges(), graph), False
    if hasattr(graph, "tocoo"):
        return *_sparse_matrix(graph), True
    if isinstance(graph, np.ndarray):
        array = np.asarray(np.ma.filled(graph, 0))
        return (*_edge_array(array), False) if _holds_edges(array) else (*_dense_matrix(array), True)
    if isinstance(graph, str | bytes | os.PathLike):
        raise InputError(f"{_EXPECTED}, not {type(graph).__name__}; bnp.read_graph reads a file")
    if isinstance(graph, dict) or hasattr(graph, "columns") or not isinstance(graph, Iterable):
        raise InputError(f"{_EXPECTED}, not {type(graph).__name__}")
    return *_edge_iterable(list(graph)), False


def number_ends(edges: Iterable[Iterable[Hashable]], vertices: Iterable[Hashable] = ()) -> Parts:
    """Number the labels in the order in which they first appear."""
    number = {label: vertex for vertex, label in enumerate(vertices)}
    ends = np.fromiter((number.setdefault(end, len(number)) for edge in edges for end in edge), np.int64)
    return list(number), ends.reshape(-1, 2)


def number_integers(edges: NDArray[np.int64]) -> Parts:
    """Number integer labels in ascending order."""
    if not len(edges) or int(edges.max()) - (least := int(edges.min())) > 4 * edges.size:
        labels, ends = np.unique(edges, return_inverse=True)
        return labels.tolist(), ends.reshape(-1, 2)
    edges = edges - least
    used = np.zeros(edges.max() + 1, bool)
    used[edges] = True
    if used.all():
        return range(least, least + len(used)), edges
    return (np.flatnonzero(used) + least).tolist(), (used.cumsum() - 1)[edges]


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
        return number_integers(array.astype(np.int64))
    return _edge_iterable([tuple(edge) for edge in array.tolist()])


def _dense_matrix(matrix: NDArray[Any]) -> Parts:
    _check_matrix(matrix.shape, matrix)
    return range(len(matrix)), np.argwhere(matrix)


def _sparse_matrix(matrix: Any) -> Parts:
    entries = matrix.tocoo(copy=True)
    _check_matrix(entries.shape, entries.data)
    entries.sum_duplicates()
    return range(entries.shape[0]), np.column_stack([entries.row, entries.col])[entries.data != 0].astype(np.int64)


def _check_matrix(shape: tuple[int, ...], values: NDArray[Any]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"an adjacency matrix is square, and an array of edges is m × 2; this has the shape {shape}")
    if values.dtype.kind not in "biufc":
        raise InputError(f"an adjacency matrix holds numbers, not {values.dtype}")
    if values.dtype.kind in "fc" and np.isnan(values).any():
        raise InputError("the adjacency matrix holds NaN; if that means no edge, pass numpy.nan_to_num(matrix)")


def _edge_iterable(items: list[Any]) -> Parts:
    edges = [_ends(item) for item in items]
    if _is_matrix(items):
        raise InputError("these lists may be a matrix or edges; pass a NumPy array for a matrix, or pairs as tuples")
    try:
        labels, ends = number_ends(edges)
    except TypeError as error:
        raise InputError(f"a vertex label must be hashable ({error})") from None
    if any(isinstance(label, float | np.floating) and np.isnan(label) for label in labels):
        raise InputError("an edge has NaN as an end")
    return labels, ends


def _ends(edge: Any) -> tuple[Any, ...]:
    """A pair, perhaps followed by a weight or by attributes, as networkx lists edges."""
    fields = tuple(edge) if isinstance(edge, Iterable) and not isinstance(edge, str | bytes | Mapping) else ()
    ordered = not isinstance(edge, set | frozenset)
    if len(fields) == 2 or (ordered and len(fields) == 3 and isinstance(fields[2], Number | Mapping | None)):
        return fields[:2]
    raise InputError(f"{_EXPECTED}, but {reprlib.repr(edge)} is not a pair of vertices; a matrix must be a NumPy array")


def _is_matrix(rows: list[Any]) -> bool:
    """Whether rows that pass for edges, or for edges with weights, are as likely to be a small matrix."""
    if not rows or not all(isinstance(row, list | tuple) and len(row) == len(rows) for row in rows):
        return False
    if not all(isinstance(value, Number) for row in rows for value in row):
        return False
    matrix = np.array(rows)
    if len(rows) == 2 and (isinstance(rows[0], tuple) or matrix.tolist() == [[0, 1], [1, 0]]):
        return False
    return bool(np.isin(matrix, (0, 1)).all() or ((matrix == matrix.T).all() and not matrix.diagonal().any()))
