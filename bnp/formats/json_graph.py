"""JSON, and the same written as a Python literal: networkx's layouts, a mapping to neighbours, or a list of edges."""

import ast
import json
import re
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from bnp.errors import InputError
from bnp.formats.coordinates import placed
from bnp.formats.source import Source
from bnp.graph.containers import END_NAMES
from bnp.graph.conversion import take_apart
from bnp.graph.sparse import Graph

_EDGES, _NODES = ("edges", "links", "arcs"), ("nodes", "vertices")
_COMMENT_OR_FENCE = re.compile(r"^[ \t]*+(?://|```).*", re.MULTILINE)


def read(source: Source) -> Iterator[Graph]:
    document = _parsed(source)
    try:
        with source.naming():
            parts = take_apart(_graph_in(document))
    except InputError:
        raise
    except (nx.NetworkXError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise source.error(f"this JSON has the layout of a graph only in part: {error!r}") from None
    if parts.columns is not None:
        yield source.matrix(parts.labels, parts.columns, parts.edges)
        return
    graph = source.graph(parts.labels, parts.edges, listed_once=parts.listed_once)
    nodes = document.get("nodes") if isinstance(document, dict) else None
    is_listed = isinstance(nodes, list) and len(nodes) == len(graph) and all(isinstance(node, dict) for node in nodes)
    yield placed(graph, map(_place, nodes)) if is_listed else graph  # type: ignore[arg-type]


def _place(node: dict[str, Any]) -> tuple[Any, Any]:
    place = node.get("pos")
    return (place[0], place[1]) if isinstance(place, list) and len(place) > 1 else (node.get("x"), node.get("y"))


def _parsed(source: Source) -> Any:
    text = _COMMENT_OR_FENCE.sub("", source.text)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as fault:
        try:
            return ast.literal_eval(text.strip())
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            cause = f"this is neither JSON nor a Python literal, or is cut short: {getattr(fault, 'msg', 'too deep')}"
            raise source.error(cause, getattr(fault, "lineno", None)) from None


def _graph_in(document: Any) -> Any:
    """Something that the Python functions take."""
    if not isinstance(document, dict):
        rows = list(document)
        rows = rows[1:] if rows and isinstance(rows[0], list) and tuple(rows[0][:2]) in END_NAMES else rows
        is_matrix = len(rows) > 2 and all(isinstance(row, list) and len(row) == len(rows) for row in rows)
        return np.array(rows) if is_matrix and np.isin(rows, (0, 1)).all() else list(map(_edge, rows))
    if "elements" in document and "nodes" in document["elements"]:
        return nx.cytoscape_graph({"data": [], "multigraph": True, **document})
    if len(document) == 1 and isinstance(inner := next(iter(document.values())), dict) and len(inner) > 1:
        return _graph_in(inner)
    if "nodes" in document and "adjacency" in document:
        return nx.adjacency_graph(document, multigraph=False)
    edges, nodes = (next((document[key] for key in keys if key in document), None) for keys in (_EDGES, _NODES))
    if not isinstance(edges, list) or not all(isinstance(edge, dict | list | tuple) for edge in edges):
        return document
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(_names([] if nodes is None or isinstance(nodes, int) else nodes))
    ends = [tuple(map(_hashable, _edge(edge)[:2])) for edge in edges]
    if len(graph) and not all(end in graph for edge in ends for end in edge):
        names = list(graph)  # D3 may give the ends as positions
        if any(isinstance(name, int) for name in names) or not all(
            end in range(len(names)) for edge in ends for end in edge
        ):
            raise InputError(
                f"an edge names {next(end for edge in ends for end in edge if end not in graph)!r}, which is no node"
            )
        ends = [(names[tail], names[head]) for tail, head in ends]
    graph.add_edges_from(ends)
    return graph


def _names(nodes: Any) -> list[Any]:
    names = [
        _hashable(each.get("id", each.get("key", each.get("name", at))) if isinstance(each, dict) else each)
        for at, each in enumerate(nodes)
    ]
    return names if len(set(names)) == len(names) else list(range(len(names)))


def _edge(edge: Any) -> Any:
    if not isinstance(edge, dict):
        return edge
    for tail, head in END_NAMES:
        if tail in edge and head in edge:
            return edge[tail], edge[head]
    raise InputError(f"an edge needs the keys 'source' and 'target', and this one has {list(edge)[:5]}")


def _hashable(label: Any) -> Any:
    """JSON writes a tuple as a list."""
    return tuple(map(_hashable, label)) if isinstance(label, list) else label
