"""JSON, and the same written as a Python literal: networkx's layouts, a mapping to neighbours, or a list of edges."""

import ast
import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx

from bnp.errors import InputError
from bnp.formats.labels import is_missing
from bnp.formats.source import Source, placed
from bnp.formats.tables import choice
from bnp.graph.containers import TwoSides
from bnp.graph.headings import end_columns
from bnp.graph.inputs import take_apart
from bnp.graph.sparse import Graph
from bnp.graph.spelling import two_spellings

_EDGES, _NODES = ("edges", "links", "arcs"), ("nodes", "vertices")
_COMMENT_OR_FENCE = re.compile(r"^[ \t]*+(?://|```).*", re.MULTILINE)


def read(source: Source) -> Iterator[Graph]:
    document = _parsed(source)
    rows = _rows(document)
    try:
        with source.naming():
            parts = None if rows and _needs_a_reading(document, rows) else take_apart(_graph_in(source, document))
    except InputError:
        raise
    except (nx.NetworkXError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise source.error(f"this JSON has the layout of a graph only in part: {error!r}") from None
    if parts is None:
        _replace_text(source, rows)
        source.account.clear()
        yield from choice.read(source)
        return
    if parts.columns is not None:
        yield source.matrix(parts.labels, parts.columns, parts.edges)
        return
    graph = source.graph(parts.labels, parts.edges, repeats=parts.repeats)
    nodes = document.get("nodes") if isinstance(document, dict) else None
    is_listed = isinstance(nodes, list) and len(nodes) == len(graph) and all(isinstance(node, dict) for node in nodes)
    yield placed(graph, map(_place, nodes)) if is_listed else graph  # type: ignore[arg-type]


def as_table(source: Source) -> None:
    """Replace the source's text by a table with the same rows."""
    if not (rows := _rows(_parsed(source))):
        raise source.error("this JSON is no table: that is a list of rows, or an object of lists")
    _replace_text(source, rows)


def _replace_text(source: Source, rows: list[list[Any]]) -> None:
    csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(rows)
    source.name, source.text = f"{source.name} (as a table)", text.getvalue()


def _rows(document: Any) -> list[list[Any]]:
    """The rows of a list of rows or records, or of an object of lists. Empty unless all cells are text or numbers."""
    rows: list[list[Any]] = []
    if isinstance(document, dict) and not document.keys().isdisjoint(_EDGES):
        return []
    if isinstance(document, dict) and all(isinstance(each, list | tuple | set) for each in document.values()):
        rows = [["column 1", "column 2"], *([key, cell] for key, cells in document.items() for cell in cells or [None])]
    elif isinstance(document, list) and all(isinstance(each, dict) for each in document):
        keys = list({key: None for record in document for key in record})
        rows = [keys, *([_cell(record.get(key)) for key in keys] for record in document)]
    elif isinstance(document, list) and all(isinstance(each, list | tuple) for each in document):
        rows = list(map(list, document))
    return rows if all(isinstance(cell, str | int | float | None) for row in rows for cell in row) else []


def _cell(value: Any) -> Any:
    return ";".join(map(str, value)) if isinstance(value, list) else value


def _needs_a_reading(document: Any, rows: list[list[Any]]) -> bool:
    """Whether the rows could be something other than edges, or have labels that could be one or be missing."""
    if isinstance(document, dict):
        try:
            labels = set(take_apart(document).labels)
        except TwoSides:
            return True
    elif isinstance(document[0], dict):
        if not (ends := end_columns(list(map(str, rows[0])))):
            return True
        labels = {row[at] for row in rows[1:] for at in ends}
    elif {*map(len, rows)} != {2} or (end_columns(list(map(str, rows[0]))) and len(str(rows[0][0])) > 1):
        return True
    else:
        labels = {cell for row in rows for cell in row}
    return two_spellings(labels) is not None or any(is_missing(str(label)) for label in labels)


def _place(node: dict[str, Any]) -> tuple[Any, Any]:
    place = node.get("pos")
    return (place[0], place[1]) if isinstance(place, list) and len(place) > 1 else (node.get("x"), node.get("y"))


def _parsed(source: Source) -> Any:
    text = _COMMENT_OR_FENCE.sub("", source.text)
    try:
        return json.loads(text, object_pairs_hook=partial(_without_repeats, source))
    except InputError:
        raise
    except (ValueError, RecursionError) as fault:
        try:
            for each in ast.walk(tree := ast.parse(text.strip(), mode="eval")):
                if isinstance(each, ast.Dict):
                    _without_repeats(source, [(ast.literal_eval(key), None) for key in each.keys if key])
            return ast.literal_eval(tree)
        except InputError:
            raise
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            cause = f"this is neither JSON nor a Python literal, or is cut short: {getattr(fault, 'msg', 'too deep')}"
            raise source.error(cause, getattr(fault, "lineno", None)) from None


def _without_repeats(source: Source, pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    if len(record := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise source.error(f"an object has the key {key!r} twice; join its two values", str(key))
    return record


def _graph_in(source: Source, document: Any) -> Any:
    """The document as an object that the Python functions take as a graph."""
    if not isinstance(document, dict):
        rows = list(document)
        if rows and all(isinstance(row, dict) and "data" in row for row in rows):
            return _graph_in(source, {"elements": rows})
        return _edges(source, rows)
    elements = document.get("elements")
    if isinstance(elements, list) or (isinstance(elements, dict) and "nodes" in elements):
        groups = elements.values() if isinstance(elements, dict) else [elements]  # Cytoscape has both layouts
        records = [element["data"] for group in groups for element in group]
        named, links = ([each for each in records if ("source" in each) == is_edge] for is_edge in (False, True))
        node_link = {"directed": document.get("directed", True), "nodes": named, "edges": _by_id(named, links)}
        return _graph_in(source, node_link)
    if len(document) == 1 and isinstance(inner := next(iter(document.values())), dict) and len(inner) > 1:
        return _graph_in(source, inner)
    if "nodes" in document and "adjacency" in document:
        return nx.adjacency_graph(document, multigraph=False)
    edges, nodes = (next((document[key] for key in keys if key in document), None) for keys in (_EDGES, _NODES))
    if not isinstance(edges, list) or not all(isinstance(edge, dict | list | tuple) for edge in edges):
        return document
    graph = nx.MultiDiGraph() if document.get("directed", True) else nx.MultiGraph()
    graph.add_nodes_from(_names([] if nodes is None or isinstance(nodes, int) else nodes))
    ends = [tuple(map(_hashable, edge[:2])) for edge in _edges(source, edges)]
    if len(graph) and (strangers := [end for edge in ends for end in edge if end not in graph]):
        names = list(graph)  # D3 may give the ends as positions
        are_positions = all(end in range(len(names)) for edge in ends for end in edge)
        if not are_positions or any(isinstance(name, int) for name in names):
            raise InputError(f"an edge names {strangers[0]!r}, which is no node")
        ends = [(names[tail], names[head]) for tail, head in ends]
    graph.add_edges_from(ends)
    return nx.Graph(graph) if document.get("multigraph") is False and not graph.is_directed() else graph


def _names(nodes: Any) -> list[Any]:
    names = [
        _hashable(each.get("id", each.get("key", each.get("name", at))) if isinstance(each, dict) else each)
        for at, each in enumerate(nodes)
    ]
    return names if len(set(names)) == len(names) else list(range(len(names)))


def _by_id(nodes: list[dict[str, Any]], edges: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """networkx writes a node's id as text, and the ends of its edges as they are. The node's `value` has both."""
    names = {str(node["id"]): node.get("value", node["id"]) for node in nodes}
    is_own = all(str(_hashable(name)) == text for text, name in names.items())
    for node in nodes:
        node["id"] = names[str(node["id"])] if is_own else str(node["id"])
    ends = ({end: str(_hashable(edge[end])) for end in ("source", "target")} for edge in edges)
    return [
        edge | {end: names.get(text, text) if is_own else text for end, text in pair.items()}
        for edge, pair in zip(edges, ends, strict=True)
    ]


def _edges(source: Source, edges: list[Any]) -> list[Any]:
    """Records become pairs."""
    names: dict[tuple[Any, ...], tuple[Any, Any]] = {}
    for keys in {tuple(edge) for edge in edges if isinstance(edge, dict)}:
        if not (ends := end_columns(list(map(str, keys)))):
            raise InputError(f"an edge needs the keys 'source' and 'target', and this one has {list(keys)[:5]}")
        names[keys] = keys[ends[0]], keys[ends[1]]
        for key in keys:
            source.check_attribute(str(key))
    return [tuple(edge[key] for key in names[tuple(edge)]) if isinstance(edge, dict) else edge for edge in edges]


def _hashable(label: Any) -> Any:
    """JSON writes a tuple as a list."""
    return tuple(map(_hashable, label)) if isinstance(label, list) else label
