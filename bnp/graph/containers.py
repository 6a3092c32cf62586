"""Graphs in Python's own containers: a mapping to neighbours, lists of neighbours, or edges."""

import reprlib
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cache
from numbers import Integral, Number
from typing import Any, NamedTuple

import numpy as np

from bnp.errors import InputError
from bnp.graph.headings import CHANGES_THE_QUESTION, SEPARATION, end_columns, enrolment_columns
from bnp.graph.parallel import Repeats
from bnp.graph.sparse import Indices, Numbered, number_ends
from bnp.graph.spelling import are_one_series

EXPECTED = "expected a graph, an adjacency matrix, a mapping to neighbours or an iterable of edges"
_PARTS_OF_A_GRAPH = ("source", "target", "from", "to", "src", "dst", "nodes", "vertices", "edges", "links", "graph")


class Parts(NamedTuple):
    """A graph's labels, and its edges as pairs of positions among them."""

    labels: Sequence[Hashable]
    edges: Indices
    repeats: Repeats = "arcs"
    columns: Sequence[Hashable] | None = None
    """For a matrix, whose rows have the labels and whose entries are the edges."""


class TwoSides(InputError):
    """Labels on two sides, with none in common, may be a bipartite graph, or groups whose members conflict."""

    ADVICE = (
        "this may be a bipartite graph, or students and their exams; pass a list of pairs for the first, "
        "or a DataFrame with the columns 'student' and 'exam' for the second"
    )


def from_mapping(graph: Mapping[Any, Any]) -> Parts:
    """From each vertex to its neighbours, or from each edge to its weight or attributes."""
    if graph and all(_is_edge_entry(key, value) for key, value in graph.items()):
        refuse_separations(value for value in graph.values() if isinstance(value, Mapping))
        return from_edges(list(graph))._replace(repeats="lists")
    lists = {vertex: _neighbors(vertex, others, graph) for vertex, others in graph.items()}
    rows = list(lists.values())
    if len(rows) > 2 and all(len(row) == len(rows) for row in rows) and _are_bits(rows):
        raise InputError("these lists are rows of a matrix; pass a NumPy array or a DataFrame")
    # JSON turns keys into text, and leaves the numbers in the lists.
    names = {str(other): other for row in rows for other in row if isinstance(other, Integral) and other not in lists}
    lists = {names.get(vertex, vertex): others for vertex, others in lists.items()}
    labels, ends = _numbered([(vertex, other) for vertex, others in lists.items() for other in others], lists)
    if len(ends) and ends[:, 1].min() >= len(lists):
        for word in (key for key in lists if str(key).lower() in _PARTS_OF_A_GRAPH):
            raise InputError(f"{word!r} seems to name a part of a graph, not a vertex; pass just the edges")
        if any(len(row) > 1 for row in rows) and not are_one_series(labels):
            raise TwoSides(f"no neighbour is a key of the mapping, so {TwoSides.ADVICE}")
    return Parts(labels, ends, "lists")


def from_iterable(graph: Any) -> Parts:
    """From vertices with their neighbours, lists of neighbours, or edges."""
    items, is_series = list(graph), hasattr(graph, "to_dict") and hasattr(graph, "index")
    has_keys = is_series and not any(isinstance(each, tuple) for each in items)
    if lists := _as_mapping(list(graph.items()) if has_keys else items):
        return from_mapping(lists)
    return _from_neighbor_lists(items) or from_edges(items)


def _as_mapping(pairs: list[Any]) -> dict[Any, Any] | None:
    """The mapping, if each pair is a vertex and its list of neighbours, as `dict.items` gives them."""
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        return None
    if not all(isinstance(others, tuple | list | set) and not _is_collection(vertex) for vertex, others in pairs):
        return None
    vertices = {vertex for vertex, _ in pairs if isinstance(vertex, Hashable)}
    is_closed = all(isinstance(other, Hashable) and other in vertices for _, others in pairs for other in others)
    return dict(pairs) if len(vertices) == len(pairs) and is_closed else None


def _from_neighbor_lists(rows: list[Any]) -> Parts | None:
    """If row v lists the neighbours of v, counted from 0 or from 1, and each of them lists v."""
    if not rows or not all(_is_collection(row) and hasattr(row, "__len__") for row in rows):
        return None
    if (are_pairs := all(len(row) == 2 for row in rows)) and not isinstance(rows[0], list):
        return None
    if hasattr(rows[0], "_fields") or not all(isinstance(other, Integral) for row in rows for other in row):
        return None
    for first in (0, 1):
        vertices = range(first, first + len(rows))
        listed = ((vertex, other - first) for vertex, row in enumerate(rows, first) for other in row)
        if not all(0 <= place < len(rows) and vertex in rows[place] for vertex, place in listed):
            continue
        arcs = [(vertex, other) for vertex, row in enumerate(rows, first) for other in row]
        counts = Counter(arcs)
        if all(tail != head and counts[head, tail] == count for (tail, head), count in counts.items()):
            if are_pairs and not all(tuple(row) in counts for row in rows):
                raise InputError("these lists may be edges or each vertex's two neighbours; pass tuples, or a mapping")
            return None if are_pairs else Parts(vertices, np.array(arcs, np.int64).reshape(-1, 2) - first, "lists")
    return None


def from_edges(items: list[Any]) -> Parts:
    """Each is a pair, perhaps followed by a weight, a text, or attributes. pandas puts a row's `Index` before it."""
    if _is_matrix(items):
        raise InputError("these lists may be a matrix or edges; pass a NumPy array for a matrix, or pairs as tuples")
    rows = [_fields(item) for item in items]
    labels, ends = _numbered([row[:2] for row in rows], ())
    if thirds := [row[2] for row in rows if len(row) == 3]:
        _check_thirds(thirds, list(labels), ends)
    return Parts(labels, ends)


def _numbered(edges: Iterable[Any], vertices: Iterable[Any]) -> Numbered:
    try:
        labels, ends = number_ends(edges, vertices)
    except TypeError as error:
        raise InputError(f"a vertex label must be hashable ({error})") from None
    if any(label is None or (isinstance(label, float | np.floating) and np.isnan(label)) for label in labels):
        raise InputError("an edge has NaN or None as an end")
    return labels, ends


def _fields(edge: Any) -> tuple[Any, ...]:
    names = getattr(edge, "_fields", ())
    if names and (ends := _named_ends(names)):
        return edge[ends[0]], edge[ends[1]]
    fields = tuple(edge)[names[:1] == ("Index",) and len(names) > 2 :] if _is_collection(edge) else ()
    if len(fields) == 2:
        return fields
    if len(fields) in (3, 4) and isinstance(fields[-1], Mapping):
        refuse_separations([fields[-1]])
        return fields[:2]
    if len(fields) == 3 and isinstance(fields[2], Number | str | None) and not isinstance(edge, set | frozenset):
        return fields
    raise InputError(f"{EXPECTED}, but {reprlib.repr(edge)} is not a pair of vertices; a matrix must be a NumPy array")


@cache
def _named_ends(names: tuple[str, ...]) -> tuple[int, int] | None:
    refuse_separations([names])
    if enrolment_columns(names) and not end_columns(names):
        raise InputError("these rows are enrolments, not edges; pass them as a DataFrame")
    return end_columns(names)


def refuse_separations(attributes: Iterable[Iterable[Any]]) -> None:
    """From each edge's attributes, or their names."""
    for name in {name for data in attributes for name in data}:
        if SEPARATION.fits(str(name)):
            raise InputError(f"the edges' {name!r} {CHANGES_THE_QUESTION}; remove it for plain colouring")


def _check_thirds(thirds: list[Any], labels: list[Any], ends: Any) -> None:
    """The third fields must not be vertices, as they are after a row's number, in a clique or in a triple."""
    tails, heads = ([labels[end] for end in side] for side in ends.T.tolist())
    if any(isinstance(third, str) for third in thirds):
        are_triples = set(tails).isdisjoint(heads) and len(set(thirds)) == len(thirds)
        are_labels = are_triples or not set(labels).isdisjoint(thirds)
    else:
        is_counted = len(tails) > 2 and tails in (list(range(len(tails))), list(range(1, len(tails) + 1)))
        are_labels = is_counted and heads[:-1] != tails[1:] and 2 * len(set(heads) & set(thirds)) > len(set(heads)) > 1
        are_labels |= is_counted and set(heads) == set(thirds)
    if are_labels:
        cause = f"{reprlib.repr((tails[0], heads[0], thirds[0]))} is not a pair of vertices"
        raise InputError(f"{cause}, and its third field may be a vertex too; pass just the pairs")


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _is_edge_entry(key: Any, value: Any) -> bool:
    has_attributes = isinstance(value, Mapping) and all(isinstance(name, str) for name in value)
    return isinstance(key, tuple) and len(key) == 2 and (isinstance(value, Number) or has_attributes)


def _neighbors(vertex: Any, others: Any, graph: Mapping[Any, Any]) -> list[Any]:
    if not _is_collection(others) and not isinstance(others, Mapping):
        raise InputError(f"{EXPECTED}, but {vertex!r} has {reprlib.repr(others)} in the place of its neighbours")
    if isinstance(others, Mapping):
        if any(isinstance(each, Number) and not each for each in others.values()):
            raise InputError(f"a zero at {vertex!r} may be a weight or no edge; list only the neighbours")
        edges = [(other, edge) for other, data in others.items() for edge in _copies(data)]
        refuse_separations(edge for _, edge in edges if isinstance(edge, Mapping))
        others = [other for other, _ in edges]
    return [other[0] if _is_weighted(other, graph) else other for other in others]


def _copies(data: Any) -> list[Any]:
    """A networkx multigraph has the attributes of each parallel edge under a key."""
    is_keyed = isinstance(data, Mapping) and data and all(isinstance(each, Mapping) for each in data.values())
    return list(data.values()) if is_keyed else [data]


def _is_weighted(other: Any, vertices: Mapping[Any, Any]) -> bool:
    is_pair = isinstance(other, tuple | list) and len(other) == 2 and isinstance(other[1], Number)
    return is_pair and not isinstance(next(iter(vertices)), tuple)


def _are_bits(rows: list[Any]) -> bool:
    return all(isinstance(value, int | float) and value in (0, 1) for row in rows for value in row)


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
