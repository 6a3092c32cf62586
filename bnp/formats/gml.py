"""GML: nested lists of keys and values. The vertices are named by `label` if each has its own, and else by `id`."""

import html
import re
from collections.abc import Hashable, Iterator

from bnp.formats.source import Source, placed, quote
from bnp.graph.sparse import Graph, number_ends

_GAP = r"(?:\s++|#.*+)*+"
_ITEM = re.compile(rf'{_GAP}(?:(\])|([^\W\d][-\w.]*+){_GAP}(\[|"(?:\\"(?=[^"\n]*+")|[^"])*+"|[^\s\[\]"]++)|(\S.*+)|\Z)')
_ENTITY = re.compile(r"&#?\w{1,32};")
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")

Record = dict[str, str]
Records = list[tuple[Record, int]]  # each with its position in the text


def read(source: Source) -> Iterator[Graph]:
    path: list[str] = []
    records: dict[str, Records] = {"node": [], "edge": []}
    record: Record = {}
    found = is_directed = False
    for item in _ITEM.finditer(source.text):
        close, key, value, stray = item.groups()
        if stray or (close and not path):
            raise source.error(f"expected a key and a value, found {quote(stray or close)}", source.line_at(item.end()))
        if close:
            if path.pop() == "graph" and not path:
                yield _graph(source, records["node"], records["edge"], is_directed)
                records, found, is_directed = {"node": [], "edge": []}, True, False
        elif value == "[":
            path.append(key.lower())
            if len(path) > source.reading.max_nesting:
                source.check("nesting", len(path), source.line_at(item.end() - 1))
            if len(path) == 2:
                record = {}
            if path[-1] in records and path[0] == "graph":
                if len(path) == 2:
                    records[path[1]].append((record, item.end() - 1))
                elif path[-2] == "graph":
                    raise source.error("a graph within a graph is not supported", source.line_at(item.end() - 1))
        elif key and len(path) == 1:
            is_directed |= key.lower() == "directed" and value == "1"
        elif key and (len(path) == 2 or (path[2:] == ["graphics"] and key.lower() in ("x", "y"))):
            record[key.lower()] = value
    if path or not found:
        cause = "the file is cut short: a '[' is never closed" if path else "the file ends without a 'graph [ ... ]'"
        raise source.error(cause, source.last_line)


def _graph(source: Source, nodes: Records, edges: Records, is_directed: bool) -> Graph:
    def vertex(record: Record, key: str, position: int) -> Hashable:
        if key not in record:
            raise source.error(f"a node or an edge has no {key!r}", source.line_at(position))
        text = _text(record[key])
        return int(text) if _INTEGER.fullmatch(record[key]) or text in integers else text

    integers = {node["id"] for node, _ in nodes if _INTEGER.fullmatch(node.get("id", ""))}
    labels: dict[Hashable, str | None] = {}
    for node, position in nodes:
        if (name := vertex(node, "id", position)) in labels:
            raise source.error(f"a second node with the id {quote(str(name))}", source.line_at(position))
        labels[name] = _text(node["label"]) if "label" in node else None
    pairs = [(vertex(edge, "source", position), vertex(edge, "target", position)) for edge, position in edges]
    names, ends = number_ends(pairs, labels)
    if len(names) > len(labels):
        position = edges[int((ends >= len(labels)).any(axis=1).argmax())][1]
        raise source.error(f"no node has the id {quote(str(names[len(labels)]))}", source.line_at(position))
    for key in {key for edge, _ in edges for key in edge}:
        source.check_attribute(key)
    names = list(labels.values()) if len({*labels.values()} - {None}) == len(names) else names
    graph = source.graph(names, ends, repeats="arcs" if is_directed else "edges")
    return placed(graph, ((node.get("x"), node.get("y")) for node, _ in nodes))


def _text(value: str) -> str:
    return _ENTITY.sub(_character, value[1:-1]) if value[0] == '"' else value


def _character(entity: re.Match[str]) -> str:
    """HTML drops or replaces the control characters, which networkx writes by their numbers."""
    number = entity[0][2:-1]
    is_control = entity[0][1] == "#" and number.isdecimal() and int(number) < 160
    return chr(int(number)) if is_control else html.unescape(entity[0])
