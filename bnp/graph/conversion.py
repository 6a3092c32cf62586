"""Takes a caller's graph apart into labels and edges. It imports no library to recognise that library's graphs."""

import os
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError
from bnp.graph.containers import (
    END_NAMES,
    EXPECTED,
    are_neighbor_lists,
    as_mapping,
    from_edges,
    from_mapping,
    from_neighbor_lists,
    warn_of_sides,
)
from bnp.graph.numbering import Numbered, number_ends, number_integers


class Parts(NamedTuple):
    """The parts of a graph are its labels, and its edges as pairs of positions among them."""

    labels: Sequence[Hashable]
    edges: NDArray[np.int64]
    columns: Sequence[Hashable] | None = None
    """For a matrix, whose rows have the labels and whose entries are the edges."""
    listed_once: bool = True
    """Whether an edge that is there twice is two parallel edges."""


def take_apart(graph: Any, conflicts: str = "adjacent") -> Parts:
    wants_matrix = conflicts in ("columns", "rows")
    if "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph):
        return Parts(*number_ends(graph.edges(), graph))
    if hasattr(graph, "get_edgelist") and hasattr(graph, "vcount"):
        return Parts(*_igraph(graph))
    if hasattr(graph, "edge_list") and hasattr(graph, "node_indices"):  # rustworkx, whose own colourings are by index
        return Parts(*number_ends(graph.edge_list(), graph.node_indices()))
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
        return Parts(*from_mapping(graph), listed_once=False)
    if hasattr(graph, "columns") or not isinstance(graph, Iterable):
        raise InputError(f"{EXPECTED}, not {type(graph).__name__}")
    items = list(graph)
    is_series = (
        hasattr(graph, "to_dict") and hasattr(graph, "index") and not any(isinstance(each, tuple) for each in items)
    )
    if lists := as_mapping(list(graph.items()) if is_series else items):  # type: ignore[attr-defined]
        return Parts(*from_mapping(lists), listed_once=False)
    if (first := are_neighbor_lists(items)) is not None:
        return Parts(*from_neighbor_lists(items, first), listed_once=False)
    return Parts(*from_edges(items))


def _igraph(graph: Any) -> Numbered:
    names = graph.vs["name"] if "name" in graph.vertex_attributes() else []
    labels = names if len(set(names)) == graph.vcount() else range(graph.vcount())
    return labels, np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)


def _data_frame(frame: Any, wants_matrix: bool) -> Parts:
    """A matrix if its rows and columns have the same labels, and otherwise edges. A missing second end is no edge."""
    columns, rows = list(frame.columns), list(getattr(frame, "index", range(len(frame))))
    if wants_matrix or (set(rows) == set(columns) and columns != [0, 1]):
        if len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
            raise InputError("two of the matrix's rows or columns have the same label")
        columns = columns if wants_matrix else rows
        return _dense_matrix(np.column_stack([frame[name].to_numpy() for name in columns]))._replace(
            labels=rows, columns=columns
        )
    names = {str(name).lower(): name for name in columns}
    ends = next(([names[tail], names[head]] for tail, head in END_NAMES if {tail, head} <= names.keys()), None)
    if (ends is None and [name for name in list(names)[2:] if name != "weight"]) or len(names) < 2:
        raise InputError(
            f"cannot tell which of the columns {columns[:10]} hold an edge's ends; pass frame[[one, other]]"
        )
    if columns == [0, 1] == rows:
        return take_apart(frame.to_numpy())
    pairs = list(zip(*(frame[name].to_list() for name in ends or columns[:2]), strict=True))
    if any(isinstance(head, list | set) for _, head in pairs):
        return Parts(*from_mapping(dict(pairs)), listed_once=False)
    if any(_is_missing(tail) for tail, _ in pairs):
        raise InputError("an edge has a missing value as its first end")
    edges = [(tail, head) for tail, head in pairs if not _is_missing(head)]
    tails = dict.fromkeys(tail for tail, _ in pairs)
    if not any(head in tails for _, head in edges):
        warn_of_sides("the two columns share no label", len(edges))
    texts = set(map(str, tails))
    for head in (head for _, head in edges if head not in tails):
        if not texts.isdisjoint(part.strip() for part in str(head).split(",")):
            raise InputError(
                f"{head!r} names other vertices in another form; give both columns one type, or real lists"
            )
    return Parts(*number_ends(edges, tails))


def _is_missing(value: Any) -> bool:
    return value is None or str(value) in ("<NA>", "NaT", "") or value != value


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
