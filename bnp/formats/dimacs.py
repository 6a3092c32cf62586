"""DIMACS: a line `p edge VERTICES EDGES`, then `e U V` for each edge. PACE has `p tw`, and no `e`."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from bnp.formats.numbered import VERTEX, EdgeLines
from bnp.formats.source import Source, coordinates, quote
from bnp.graph.headings import CHANGES_THE_QUESTION
from bnp.graph.sparse import Graph

# The word after "p", and the mark that begins each edge line.
PROBLEMS = {
    **dict.fromkeys(["edge", "edges", "col", "clq", "band", "graph"], "e"),
    **dict.fromkeys(["tw", "td", "tdp", "tww", "vc", "ds", "cep"], ""),
    "sp": "a",
}
_SKIPPED = ("n", "d", "v", "x")  # vertex weights, and the geometry and parameters that a graph was made from
_BAND = re.compile(r"^\W*+p\W++band\W", re.IGNORECASE | re.MULTILINE)
_SEPARATION = re.compile(r"^\W*+e\W++([0-9]++)\W++(?!\1\b)[0-9]++[ \t,;]++(?!1\b)[0-9]", re.IGNORECASE | re.MULTILINE)
_WHOLE = re.compile(VERTEX)
_SEPARATORS = str.maketrans(',;"', "   ")
_PREAMBLE_LENGTH = re.compile(rb" *([0-9]{1,9}) *\n")
_BINARY_HEADER = re.compile(rb"^p[ \t]+[a-z]+[ \t]+([0-9]{1,18})[ \t]+([0-9]{1,18})", re.MULTILINE)


def read(source: Source) -> Iterator[Graph]:
    edges, mark = EdgeLines(source), None
    header_end, attributes = 0, defaultdict[Hashable, dict[str, float]](dict)
    for line in edges.other_lines():
        kind, *fields = line.lower().translate(_SEPARATORS).split() or ["c"]
        if kind == "p":
            if mark is not None:
                raise edges.error("a second 'p' line; a file holds one graph")
            mark, header_end = _read_header(edges, fields), edges.position
        elif kind in ("e", mark):
            if mark is None:
                raise edges.error("an edge comes before the 'p edge VERTICES EDGES' line")
            _read_edge(edges, fields, kind)
        elif kind.isdigit():
            if mark is None:
                raise edges.error("an edge comes before the 'p' line; if there is none, give --format edgelist")
            _read_edge(edges, [kind, *fields], "e")
        elif kind == "n" and len(fields) == 2 and all(map(_WHOLE.fullmatch, fields)):
            attributes[int(fields[0])]["weight"] = int(fields[1])
        elif kind == "v" and len(fields) > 2 and _WHOLE.fullmatch(fields[0]):
            attributes[int(fields[0])] |= coordinates(fields[1], fields[2])
        # Any text before the header is a title.
        elif mark is not None and kind not in _SKIPPED and kind[0] not in "c#%":
            raise edges.error(f"expected a 'c', 'p' or 'e' line, found {quote(line)}")
    if mark is None:
        raise edges.error("the file ends without a 'p edge VERTICES EDGES' line")
    graph = source.graph(*edges.finish("'p' line"))
    if graph.edge_count > edges.declared:
        source.warn(f"read {graph.edge_count} edges, though the 'p' line says {edges.declared}")
    if _BAND.search(source.text, 0, header_end) and (separation := _SEPARATION.search(source.text)):
        # The COLOR02 collection puts separations and demands into one file, from which each question takes its part.
        if not any("weight" in data for data in attributes.values()):
            source.object(f"the separation {CHANGES_THE_QUESTION}", source.line_at(separation.end() - 1))
        source.account.append("without the separations on its `e` lines")
    yield replace(graph, attributes=dict(attributes))


def _read_header(edges: EdgeLines, fields: list[str]) -> str:
    if len(fields) < 3 or fields[0] not in PROBLEMS:
        raise edges.error("the 'p' line must read 'p edge VERTICES EDGES'")
    mark = PROBLEMS[fields[0]]
    start = rf"(?i:{mark})[ \t]++" if mark else ""
    edges.declare(fields[1], fields[2], rf"{start}{VERTEX}[ \t]++{VERTEX}(?:[ \t]++[-.0-9]++)?+", len(mark))
    return mark


def _read_edge(edges: EdgeLines, fields: list[str], mark: str) -> None:
    if len(fields) < 2:
        raise edges.error("an edge line needs two vertices")
    if mark in fields:
        raise edges.error("two edges on one line; each needs a line of its own")
    edges.add(fields[0], fields[1])


def read_binary(source: Source) -> Iterator[Graph]:
    """A line with the preamble's length, the preamble, then each row of the lower triangle as bits."""
    content = source.content()
    if not (length := _PREAMBLE_LENGTH.match(content)):
        raise source.error("binary DIMACS begins with the length of its preamble", 1)
    position = length.end() + int(length[1])
    if not (header := _BINARY_HEADER.search(content, length.end(), position)):
        raise source.error("the preamble has no 'p edge VERTICES EDGES' line")
    size, declared = int(header[1]), int(header[2])
    source.check("vertices", size)
    source.check("edges", declared)
    octets, rest = divmod(size, 8)
    needed = position + (4 * octets + rest) * (octets + 1)
    if len(content) < needed or content[needed:].strip():
        fault = "is cut short" if len(content) < needed else "is too long"
        raise source.error(f"the file {fault}: {size:,} vertices need {needed:,} bytes, not {len(content):,}")
    source.check("edges", int(np.bitwise_count(np.frombuffer(content, np.uint8)[position:needed]).sum()))
    edges = [np.empty((0, 2), np.int64)]
    for vertex in range(size):
        row = np.frombuffer(content, np.uint8, vertex // 8 + 1, position)
        neighbors = np.flatnonzero(np.unpackbits(row, count=vertex + 1))
        edges.append(np.column_stack([np.full(len(neighbors), vertex), neighbors]))
        position += len(row)
    graph = source.graph(range(1, size + 1), np.concatenate(edges))
    if declared not in (graph.edge_count, 2 * graph.edge_count):
        source.warn(f"read {graph.edge_count} edges, though the 'p' line says {declared}")
    yield graph
