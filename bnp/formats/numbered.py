"""What the formats with a header and then an edge a line share: the vertices 1 to n, and a count to check."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from bnp.errors import InputError
from bnp.formats.source import Source
from bnp.graph.sparse import Indices

VERTEX = r"[0-9]{1,18}+"
_MOST_BULK = 1 << 20
_LEAST_BULK = 200
_LEAST_ORDERED_EDGES = 10


class EdgeLines:
    """Goes through the lines and collects edges: runs of plain lines in bulk, the others from `add`."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.line = 0
        self.position = 0
        self.vertices = 0
        self.declared = 0
        self.ends = array("q")
        self.plain: re.Pattern[str] | None = None
        self.columns = (0, 1)
        self.zero_line = 0

    def declare(self, vertices: str, edges: str, plain_line: str, first_column: int = 0) -> None:
        self.vertices, self.declared = self.number(vertices), self.number(edges)
        self.source.check("vertices", self.vertices, self.line)
        self.source.check("edges", self.declared, self.line)
        self.plain = re.compile(rf"(?:[ \t]*+(?:{plain_line}[ \t]*+)?+\n)++")
        self.columns = (first_column, first_column + 1)

    def other_lines(self) -> Iterator[str]:
        text, careful_until = self.source.text, 0
        while (start := self.position) < len(text):
            if self.plain and start >= careful_until and (run := self.plain.match(text, start, start + _MOST_BULK)):
                if len(run.group()) >= _LEAST_BULK and self._add_run(run.group()):
                    self.position = run.end()
                    continue
                careful_until = run.end()
            self.line += 1
            self.position = text.find("\n", start) + 1 or len(text)
            yield text[start : self.position]

    def _add_run(self, run: str) -> bool:
        if run.isspace():
            self.line += run.count("\n")
            return True
        edges = np.loadtxt(run.split("\n"), np.int64, usecols=self.columns, ndmin=2)
        if edges.max() > self.vertices or not (self.zero_line or edges.all()):
            return False  # taken singly, the lines tell which one it is
        self.ends.frombytes(edges.tobytes())
        self.line += run.count("\n")
        return True

    def number(self, field: str) -> int:
        return self.source.whole_number(field, self.line)

    def add(self, tail: str, head: str) -> None:
        for vertex in self.number(tail), self.number(head):
            if vertex > self.vertices:
                raise self.error(f"vertex {vertex} is outside the declared range 1 to {self.vertices}")
            if vertex == 0:
                self.zero_line = self.zero_line or self.line
            self.ends.append(vertex)

    def error(self, cause: str) -> InputError:
        return self.source.error(cause, max(self.line, 1))

    def finish(self, header: str) -> tuple[range, Indices]:
        """The labels, and the edges by position. A file that uses vertex 0 and not vertex n counts from 0."""
        edges = np.frombuffer(self.ends, np.int64).reshape(-1, 2)
        if len(edges) < self.declared:
            cause = f"the file ends after {len(edges)} of its {self.declared} edges"
            raise self.error(f"{cause}; if it is not cut short, correct the {header}")
        if self.zero_line and edges.max() == self.vertices:
            raise self.source.error(f"vertex 0 is outside the declared range 1 to {self.vertices}", self.zero_line)
        first = 0 if self.zero_line else 1
        check_last_line(self.source, edges, self.vertices)
        return range(first, first + self.vertices), edges - first


def check_last_line(source: Source, edges: Indices, largest: int) -> None:
    """A file that is cut within its last number has the right count of edges. Only a broken pattern shows it."""
    last_line = source.text[source.text.rfind("\n") + 1 :]
    if not len(edges) or not 0 < edges[-1, 1] <= largest // 10:
        return
    if not re.search(rf"(?<![0-9]){edges[-1, 0]}\W+{edges[-1, 1]}$", last_line[-100:]):
        return
    tails, heads = edges.T
    ascending = (tails[1:] != tails[:-1]) | (heads[1:] > heads[:-1])
    patterns = tails < heads, ascending & (tails[1:] >= tails[:-1]), heads[1:] >= heads[:-1]
    if len(edges) > _LEAST_ORDERED_EDGES and any(kept[:-1].all() and not kept[-1] for kept in patterns):
        cause = "the last line has no line end and breaks the order of the edges"
        raise source.error(f"{cause}; if it is not cut short, end the line", source.last_line)
