"""Graphviz's DOT. Of the attributes only `pos` counts, and an edge to a subgraph goes to each of its nodes."""

import re
from array import array
from collections.abc import Iterator
from itertools import chain, pairwise, product

import numpy as np

from bnp.errors import InputError
from bnp.formats.source import Source, placed, quote
from bnp.graph.sparse import Graph

GAP = r"(?:[ \t\n\f\v]++|(?:#|//).*+|/\*(?s:.*?)\*/)*+"
_TOKEN = re.compile(
    rf'{GAP}(?:(?P<string>"(?:[^"\\]++|\\(?s:.))*+")'
    r"|(?P<word>[A-Za-z_\x80-\U0010ffff][\w\x80-\U0010ffff]*+|-?(?:\.[0-9]++|[0-9]++(?:\.[0-9]*+)?+))"
    r"|(?P<mark>--|->|.|\Z))"
)
_GLUED = re.compile(r"[\w.]|-[0-9.]")
_ANGLE = re.compile("[<>]")
_ESCAPE = re.compile(r"\\(?s:.)")
_UNESCAPED = {'\\"': '"', "\\\n": ""}
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
_NAME = "a name"
_END = ""

# A subgraph's nodes, and the subgraphs that are named in it, since a later statement may open them again.
Scope = tuple[set[int], dict[str, "Scope"]]


def read(source: Source) -> Iterator[Graph]:
    parser = _Parser(source)
    while True:
        try:
            yield parser.graph()
        except RecursionError:
            raise parser.error("the subgraphs are nested too deeply for Python") from None
        parser.accept(";")
        if parser.kind == _END:
            return


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.position = self.depth = 0
        self.kind = self.value = ""
        self.number: dict[str, int] = {}
        self.ends = array("q")
        self.places: dict[int, str] = {}
        self._advance()

    def graph(self) -> Graph:
        self.number, self.ends, self.places = {}, array("q"), {}
        is_strict = self.accept("strict")
        if not (is_directed := self.accept("digraph")):
            self._expect("graph")
        if self.kind == _NAME:
            self._name()
        self._block((set(), {}))
        edges = np.frombuffer(self.ends, np.int64).reshape(-1, 2)
        if is_strict:  # which has no parallel edges
            edges = np.unique(edges if is_directed else np.sort(edges), axis=0)
        graph = self.source.graph(list(self.number), edges, repeats="arcs" if is_directed else "edges")
        places = (self.places.get(vertex, "").rstrip("!").split(",") for vertex in range(len(graph)))
        return placed(graph, ((place[0], "".join(place[1:2])) for place in places))

    def _block(self, scope: Scope) -> None:
        self._expect("{")
        self.depth += 1
        if self.depth > self.source.reading.max_nesting:
            self.source.check("nesting", self.depth, self.source.line_at(self.position))
        while not self.accept("}"):
            sets_defaults = self.accept("graph") or self.accept("node") or self.accept("edge") or self.kind == ";"
            groups = [] if sets_defaults else self._statement(scope)
            if (place := self._place_in_attributes()) and len(groups) == 1:
                self.places |= dict.fromkeys(groups[0], place)
            self.accept(";")
        self.depth -= 1

    def _statement(self, scope: Scope) -> list[set[int]]:
        groups = [self._nodes(scope)]
        while self.accept("--") or self.accept("->"):
            groups.append(self._nodes(scope))
        for tails, heads in pairwise(groups):
            self.source.check("edges", len(self.ends) // 2 + len(tails) * len(heads))
            self.ends.extend(chain.from_iterable(product(tails, heads)))
        return groups

    def _nodes(self, scope: Scope) -> set[int]:
        members, named = scope
        nodes: set[int] = set()
        if self.accept("subgraph") or self.kind == "{":
            inner = named.setdefault(self._name(), (nodes, {})) if self.kind == _NAME else (nodes, {})
            self._block(inner)
            nodes = inner[0]
        else:
            while not nodes or self.accept(","):
                name = self._name()
                if self.accept("="):  # an attribute of the graph
                    self._name()
                    break
                nodes.add(self.number.setdefault(name, len(self.number)))
                while self.accept(":"):
                    self._name()
        members |= nodes
        return nodes

    def _place_in_attributes(self) -> str | None:
        """The value of `pos`. All others are skipped."""
        words = []
        while self.accept("["):
            while not self.accept("]"):
                if self.kind in (_END, "[", "{", "}", "--", "->", '"'):
                    self._expect("]")
                words.append(self.value)
                self._advance()
        for name in (name for name, mark in pairwise(words) if mark == "=" and name not in ("sep", "esep")):
            self.source.check_attribute(name)  # Graphviz's own `sep` is a margin
        return next((words[at + 2] for at in range(len(words) - 2) if words[at : at + 2] == ["pos", "="]), None)

    def _name(self) -> str:
        name, end = self.value, self.position
        if self.kind == _NAME and _GLUED.match(self.source.text, end) and self.source.text[end - 1] not in '">':
            raise self.error(f"the name that begins with {quote(name)} needs double quotes")
        self._expect(_NAME)
        while self.accept("+"):
            name += self.value
            self._expect(_NAME)
        return name

    def accept(self, kind: str) -> bool:
        if found := self.kind == kind:
            self._advance()
        return found

    def _expect(self, kind: str) -> None:
        if not self.accept(kind):
            found = "the end: the file is cut short" if self.kind == _END else quote(self.value)
            raise self.error(f"expected {kind if kind == _NAME else repr(kind)}, found {found}")

    def _advance(self) -> None:
        token = _TOKEN.match(self.source.text, self.position)
        assert token is not None
        self.position, self.kind, self.value = token.end(), _NAME, token[token.lastgroup or 0]
        if token.lastgroup == "string":
            self.value = _ESCAPE.sub(lambda escape: _UNESCAPED.get(escape[0], escape[0]), self.value[1:-1])
        elif self.value == "<":
            self.value = self._html()
        elif self.value == "/":
            raise self.error("a stray '/', or a comment that is never closed")
        elif token.lastgroup == "mark" or self.value.lower() in _KEYWORDS:
            self.kind = self.value.lower()

    def _html(self) -> str:
        start, depth = self.position, 1
        for angle in _ANGLE.finditer(self.source.text, start):
            depth += 1 if angle[0] == "<" else -1
            if depth == 0:
                self.position = angle.end()
                return self.source.text[start : angle.start()]
        raise self.error("the file is cut short: a '<' is never closed")

    def error(self, cause: str) -> InputError:
        return self.source.error(cause, self.source.line_at(self.position - 1))
