"""Binary DIMACS: a line with the preamble's length, the preamble, then each row of the lower triangle as bits."""

import re
from collections.abc import Iterator

import numpy as np

from bnp.formats.source import Source
from bnp.graph.sparse import Graph

_LENGTH = re.compile(rb" *([0-9]{1,9}) *\n")
_HEADER = re.compile(rb"^p[ \t]+[a-z]+[ \t]+([0-9]{1,18})[ \t]+([0-9]{1,18})", re.MULTILINE)


def read(source: Source) -> Iterator[Graph]:
    content = source.content()
    if not (length := _LENGTH.match(content)):
        raise source.error("binary DIMACS begins with the length of its preamble", 1)
    position = length.end() + int(length[1])
    if not (header := _HEADER.search(content, length.end(), position)):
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
