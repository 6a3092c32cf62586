"""The DIMACS text format: a line `p edge VERTICES EDGES`, then a line `e U V` for each edge."""

import logging
import re

import numpy as np

from bnp.errors import InputError
from bnp.graph.sparse import Graph, Indices

MAXIMUM_VERTICES = 50_000_000

_PLAIN_EDGE_LINES = re.compile(r"(?:e[ \t]++[0-9]{1,9}+[ \t]++[0-9]{1,9}+[ \t]*+\n)++")
_SEPARATORS = str.maketrans(",;", "  ")


def parse_dimacs(text: str, name: str) -> Graph:
    return _Parser(name).parse(text)


class _Parser:
    def __init__(self, name: str) -> None:
        self.name = name
        self.line = 0
        self.vertices: int | None = None
        self.declared_edges = 0
        self.blocks: list[Indices] = []
        self.single_edges: list[tuple[int, int]] = []

    def parse(self, text: str) -> Graph:
        position = 0
        while position < len(text):
            # Nearly all of a file is plain edge lines, which NumPy converts in bulk.
            if self.vertices is not None and (block := _PLAIN_EDGE_LINES.match(text, position)):
                self._read_block(block.group(), self.vertices)
                position = block.end()
            else:
                end = text.find("\n", position) + 1 or len(text)
                self._read_line(text[position:end])
                position = end
        return self._finish()

    def _read_block(self, block: str, vertices: int) -> None:
        edges = np.fromstring(block.replace("e", " "), dtype=np.int64, sep=" ").reshape(-1, 2)
        if edges.min() >= 1 and edges.max() <= vertices:
            self.blocks.append(edges)
            self.line += len(edges)
        else:
            for line in block.splitlines():
                self._read_line(line)

    def _read_line(self, line: str) -> None:
        self.line += 1
        kind, *fields = line.lower().translate(_SEPARATORS).split() or ["c"]
        if kind == "p":
            self._read_header(fields)
        elif kind == "e":
            self._read_edge(fields)
        elif kind != "n" and kind[0] not in "c#%":  # "n" lines hold vertex weights
            raise self._error(f"expected a 'c', 'p' or 'e' line, found {line.strip()[:40]!r}")

    def _read_header(self, fields: list[str]) -> None:
        if self.vertices is not None:
            raise self._error("a second 'p' line; a file holds one graph")
        if len(fields) < 3 or fields[0] not in ("edge", "edges", "col", "clq", "band"):
            raise self._error("the 'p' line must read 'p edge VERTICES EDGES'")
        self.vertices, self.declared_edges = self._number(fields[1]), self._number(fields[2])
        if self.vertices > MAXIMUM_VERTICES:
            raise self._error(f"{self.vertices:,} vertices are over the limit of {MAXIMUM_VERTICES:,}")

    def _read_edge(self, fields: list[str]) -> None:
        if self.vertices is None:
            raise self._error("an edge comes before the 'p edge VERTICES EDGES' line")
        if len(fields) < 2:
            raise self._error("an 'e' line needs two vertices")
        if "e" in fields:
            raise self._error("two edges on one line; each needs a line of its own")
        edge = self._number(fields[0]), self._number(fields[1])
        for vertex in edge:
            if not 1 <= vertex <= self.vertices:
                raise self._error(f"vertex {vertex} is outside the declared range 1 to {self.vertices}")
        self.single_edges.append(edge)

    def _number(self, field: str) -> int:
        if not (field.isascii() and field.isdigit() and len(field) < 19):
            raise self._error(f"expected a whole number, found {field[:40]!r}")
        return int(field)

    def _finish(self) -> Graph:
        if self.vertices is None:
            raise self._error("the file ends without a 'p edge VERTICES EDGES' line")
        edges = np.concatenate([*self.blocks, np.array(self.single_edges, np.int64).reshape(-1, 2)])
        if len(edges) < self.declared_edges:
            raise self._error(
                f"the file ends after {len(edges)} of its {self.declared_edges} edges; "
                "if it is not cut short, correct the 'p' line"
            )
        graph = Graph.from_edges(range(1, self.vertices + 1), edges - 1)
        if graph.edge_count > self.declared_edges:
            logging.getLogger("bnp").warning(
                "%s: read %d edges, though the 'p' line says %d",
                self.name,
                graph.edge_count,
                self.declared_edges,
            )
        return graph

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.name}, line {max(self.line, 1)}: {cause}")
